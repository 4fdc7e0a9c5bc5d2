//! Builds a system's rates, its noise and further formulas into one graph.

use crate::base::error::{Error, Result, clipped, unknown};
use crate::formula::{Dialect, Fault, Graph, NodeId, is_name, parse_formula};
use crate::model::System;
use crate::model::definition::protocol::{DIVERGED, Formula, Protocol, Statistic};
use crate::model::lowering::Lowering;
use crate::model::source::Source;

/// What a graph's inputs are. They come in this order, after the states.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Inputs<'a> {
    /// The places of the parameters that are left free.
    pub parameters: &'a [usize],
    /// Whether each source of noise is an input. Otherwise it is 0.
    pub noisy: bool,
    /// Further names, which hide the system's own.
    pub locals: &'a [String],
}

pub(crate) struct GraphBuilder<'a> {
    system: &'a System,
    lowering: Lowering<'a>,
    locals: Vec<(&'a str, NodeId)>,
}

impl System {
    /// Runs `work` on a fresh graph, and gives that graph with the result.
    pub(crate) fn build<R>(
        &self,
        inputs: Inputs,
        work: impl FnOnce(&mut GraphBuilder) -> Result<R>,
    ) -> Result<(Graph, R)> {
        self.require_continuous(inputs.parameters)?;
        let values = self.values();
        let mut lowering = Lowering::new(&self.definition, &self.symbols, &values, inputs.parameters);
        let noises = if inputs.noisy { self.symbols.noises.len() } else { 0 };
        (lowering.noisy, lowering.further_inputs) = (inputs.noisy, noises + inputs.locals.len());
        let first = self.states.len() + inputs.parameters.len() + noises;
        let locals = (first..).zip(inputs.locals).map(|(input, name)| (&**name, lowering.graph.input(input))).collect();
        lowering.quantities().map_err(|fault| self.source.error(fault))?;
        let mut builder = GraphBuilder { system: self, lowering, locals };
        let result = work(&mut builder)?;
        Ok((builder.lowering.graph, result))
    }

    /// The value of a formula of the parameters.
    pub(crate) fn number(&self, formula: &Formula) -> Result<f64> {
        Ok(self.build(Inputs::default(), |builder| builder.number(formula))?.1)
    }

    pub(crate) fn has_noise(&self) -> bool {
        !self.symbols.noises.is_empty()
    }

    /// The least time constant of the filtered noises whose time constants are fixed.
    pub(crate) fn shortest_noise_time(&self) -> Option<f64> {
        let (graph, noises) = self.build(Inputs::default(), |builder| builder.noises()).ok()?;
        noises.iter().flatten().filter_map(|[tau, _]| graph.value(*tau)).reduce(f64::min)
    }

    /// The protocol of that name, or else the file's first.
    pub(crate) fn protocol(&self, name: Option<&str>) -> Result<Option<(&String, &Protocol)>> {
        let all = &self.definition.protocols;
        match name {
            Some(name) => all
                .get_key_value(name)
                .map(Some)
                .ok_or_else(|| unknown("protocol", name, all.keys().map(String::as_str))),
            None => Ok(all.first()),
        }
    }

    pub(crate) fn check_protocols(&self) -> Result<()> {
        for (name, protocol) in &self.definition.protocols {
            self.check_protocol(protocol).map_err(|error| match error {
                Error::Input(message) => {
                    Error::input(format!("{}, protocol `{}`: {message}", self.source.origin, clipped(name)))
                }
                located => located,
            })?;
        }
        Ok(())
    }

    pub(crate) fn check_protocol(&self, protocol: &Protocol) -> Result<()> {
        let Protocol { phases, conditions, rewards, statistics, .. } = protocol;
        let (variables, outcomes) = (self.trial_variables(protocol), protocol.outcomes());
        self.check_network_protocol(protocol)?;
        let refuse = |message: String| Err(Error::input(message));
        if phases.is_empty() || protocol.carry_over.as_ref().is_some_and(|carry| carry.trials == 0) {
            return refuse("it needs at least one phase, and a run at least one trial".into());
        }
        if let Some(name) = variables.iter().chain(statistics.keys()).find(|name| !is_name(name)) {
            return refuse(format!("`{}` is not a name: use a letter, then letters, digits and _", clipped(name)));
        }
        let is_reserved = |name: &String| {
            name == DIVERGED
                && (protocol.timeout() == name || phases.iter().any(|phase| phase.outcomes.contains_key(name)))
        };
        if let Some((_, name)) =
            variables.iter().enumerate().find(|(k, name)| variables[..*k].contains(name) || is_reserved(name))
        {
            return refuse(format!("`{}` is taken, and cannot name an outcome or a condition", clipped(name)));
        }
        if let Some(clock) = protocol.clock.as_ref().filter(|clock| phases.iter().all(|phase| phase.name != **clock)) {
            return Err(unknown("phase", clock, phases.iter().map(|phase| &*phase.name)));
        }
        if let Some(name) = rewards.keys().find(|name| !outcomes.contains(name)) {
            return Err(unknown("outcome", name, outcomes.iter().map(String::as_str)));
        }
        if phases.iter().any(|phase| phase.until.is_none() && !phase.outcomes.is_empty()) {
            return refuse("a phase with `outcomes` needs `until`".into());
        }
        protocol.equilibrate.iter().try_for_each(|state| self.state_index(state).map(drop))?;
        phases.iter().flat_map(|phase| phase.set.keys()).try_for_each(|name| self.parameter_index(name).map(drop))?;
        let check = |locals: &[String], formulas: Vec<&Formula>| {
            let each =
                |builder: &mut GraphBuilder| formulas.iter().try_for_each(|formula| builder.formula(formula).map(drop));
            self.build(Inputs { locals, ..Inputs::default() }, each).map(drop)
        };
        let of_phases = phases.iter().flat_map(|phase| {
            phase.set.values().chain(phase.outcomes.values()).chain(&phase.until).chain([&phase.duration])
        });
        let settle = protocol.carry_over.iter().map(|carry| &carry.settle);
        check(conditions, of_phases.chain(rewards.values()).chain(&protocol.dt).chain(settle).collect())?;
        let mut of_trials = Vec::new();
        for (place, statistic) in statistics.values().enumerate() {
            match statistic {
                Statistic::Quantile { at, .. } if !(0.0..=1.0).contains(at) => {
                    return refuse(format!("a quantile is at 0 to 1, not {at}"));
                }
                Statistic::Mean { of, given } | Statistic::Sd { of, given } | Statistic::Quantile { of, given, .. } => {
                    of_trials.extend([of].into_iter().chain(given));
                }
                Statistic::Derived(formula) => {
                    check(&statistics.keys().take(place).cloned().collect::<Vec<_>>(), vec![formula])?
                }
            }
        }
        check(&variables, of_trials)
    }
}

impl GraphBuilder<'_> {
    pub fn rates(&mut self) -> Result<Vec<NodeId>> {
        let rates = self.system.lower_rates(&mut self.lowering);
        let checked = rates.and_then(|rates| self.lowering.require_autonomous(&rates).map(|()| rates));
        checked.map_err(|fault| self.system.source.error(fault))
    }

    /// For each source of noise, its time constant and amplitude, or `None` if it is white.
    pub fn noises(&mut self) -> Result<Vec<Option<[NodeId; 2]>>> {
        let system = self.system;
        let lower = |(_, instance): &(String, crate::model::lowering::symbols::Instance)| {
            let noise = &system.definition.noises[instance.equation];
            let Some([tau, sigma]) = &noise.filter else { return Ok(None) };
            let scope = self.lowering.index_scope(&noise.span, instance.index);
            let nodes = [self.lowering.lower(tau, &scope)?, self.lowering.lower(sigma, &scope)?];
            self.lowering.require_autonomous(&nodes).map(|()| Some(nodes))
        };
        system
            .symbols
            .noises
            .iter()
            .map(lower)
            .collect::<Result<_, Fault>>()
            .map_err(|fault| system.source.error(fault))
    }

    pub fn formula(&mut self, formula: &Formula) -> Result<NodeId> {
        match formula {
            Formula::Number(value) => Ok(self.lowering.graph.constant(*value)),
            Formula::Text(text) => self.text(text),
        }
    }

    pub(crate) fn expr(&mut self, expr: &crate::formula::ast::Expr) -> Result<NodeId, Fault> {
        let node = self.lowering.lower(expr, &self.locals)?;
        self.lowering.require_autonomous(&[node]).map(|()| node)
    }

    /// A formula from the file's protocols, or one that the user typed.
    pub fn text(&mut self, text: &str) -> Result<NodeId> {
        let (source, typed) = (&self.system.source, Source::new("formula", text));
        // Places in a typed formula come after those of the file, so a fault shows which text it is in.
        let beyond = source.text.len() + 1;
        let start = source.text.rfind(&format!("\"{text}\"")).map_or(beyond, |quote| quote + 1);
        let lowered = parse_formula(&typed.text, Dialect::Native, &|at| start + at).and_then(|expr| self.expr(&expr));
        lowered.map_err(|fault| match fault.at.checked_sub(beyond) {
            Some(at) => typed.error(Fault { at, ..fault }),
            None => source.error(fault),
        })
    }

    pub fn number(&mut self, formula: &Formula) -> Result<f64> {
        let node = self.formula(formula)?;
        self.lowering.graph.value(node).filter(|value| value.is_finite()).ok_or_else(|| {
            let shown = match formula {
                Formula::Number(value) => value.to_string(),
                Formula::Text(text) => clipped(text),
            };
            Error::input(format!("`{shown}` must be a finite number that depends on parameters alone"))
        })
    }
}
