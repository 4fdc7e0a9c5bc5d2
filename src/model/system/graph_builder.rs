//! Builds a system's rates, its noise and further formulas into one graph.

use crate::base::error::{Error, Result, clipped};
use crate::formula::ast::Expr;
use crate::formula::{Dialect, Fault, Graph, NodeId, parse_formula};
use crate::model::System;
use crate::model::definition::protocol::Formula;
use crate::model::lowering::Lowering;
use crate::model::lowering::events::{EventNodes, repeats, wraps};
use crate::model::lowering::symbols::Instance;
use crate::model::source::Source;

/// What a graph's inputs are. They come in this order, after the states.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Inputs<'a> {
    /// The indices of the parameters that are left free.
    pub parameters: &'a [usize],
    /// Whether each source of noise is an input. Otherwise it is 0.
    pub noisy: bool,
    /// Further names, which hide the system's own.
    pub locals: &'a [String],
}

/// Adds a system's formulas to a graph. The other parameters become constants. Time is an error, unless the system is
/// a rewritten one.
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
        self.rewritten.iter().try_for_each(|it| lowering.rewrite(it)).map_err(|fault| self.source.error(fault))?;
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

    pub(crate) fn noise_count(&self) -> usize {
        self.symbols.noises.len()
    }

    pub(crate) fn has_noise(&self) -> bool {
        !self.symbols.noises.is_empty()
    }

    /// The least time constant of the filtered noises whose time constants are fixed.
    pub(crate) fn shortest_noise_time(&self) -> Option<f64> {
        let (graph, noises) = self.timed().build(Inputs::default(), |builder| builder.noises()).ok()?;
        noises.iter().flatten().filter_map(|[tau, _]| graph.value(*tau)).reduce(f64::min)
    }
}

impl GraphBuilder<'_> {
    /// The time derivative of each state.
    pub fn rates(&mut self) -> Result<Vec<NodeId>> {
        let rates = self.lowering.rates();
        let checked = rates.and_then(|rates| self.lowering.require_autonomous(&rates).map(|()| rates));
        checked.map_err(|fault| self.system.source.error(fault))
    }

    pub(super) fn own_events(&mut self) -> Result<Vec<EventNodes>> {
        self.lowering.events().map_err(|fault| self.system.source.error(fault))
    }

    /// The file's events, and then those that keep a declared angle within its turn, if `rates` or they depend on that.
    pub fn events(&mut self, rates: &[NodeId], free: &[usize]) -> Result<Vec<EventNodes>> {
        let mut events = self.own_events()?;
        let (system, graph) = (self.system, &mut self.lowering.graph);
        let mut values: Vec<f64> = free.iter().map(|&index| system.parameters[index].value).collect();
        values.resize(free.len() + self.lowering.further_inputs, 0.0);
        let mut angles = system.declared_angles();
        // All at once is quicker, and each turns another number of times so that no two make up for each other.
        let together: Vec<_> =
            (1..).zip(&angles).map(|(count, (state, turn))| (*state, f64::from(count) * turn)).collect();
        if !angles.is_empty() && !repeats(graph, rates, &events, &together, &values) {
            angles.retain(|angle| !repeats(graph, rates, &events, &[*angle], &values));
            events.extend(angles.into_iter().flat_map(|(state, turn)| wraps(graph, state, turn)));
        }
        Ok(events)
    }

    /// Every state of the file.
    pub fn whole_state(&mut self) -> Vec<NodeId> {
        (0..self.system.whole_states().len()).map(|state| self.lowering.listed_state(state)).collect()
    }

    /// Whether a constant was added to one so much larger that the sum hardly shows it.
    pub fn has_lost_term(&self) -> bool {
        self.lowering.has_lost_term
    }

    /// For each source of noise, its time constant and amplitude, or `None` if it is white.
    pub fn noises(&mut self) -> Result<Vec<Option<[NodeId; 2]>>> {
        let system = self.system;
        let lower = |(_, instance): &(String, Instance)| {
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

    pub fn formulas<'f>(&mut self, formulas: impl IntoIterator<Item = &'f Formula>) -> Result<Vec<NodeId>> {
        formulas.into_iter().map(|formula| self.formula(formula)).collect()
    }

    pub(super) fn expr(&mut self, expr: &Expr) -> Result<NodeId, Fault> {
        let node = self.lowering.lower(expr, &self.locals)?;
        self.lowering.require_autonomous(&[node]).map(|()| node)
    }

    /// A formula from the file's protocols, or one that the user typed.
    pub fn text(&mut self, text: &str) -> Result<NodeId> {
        let (source, typed) = (&self.system.source, Source::new("formula", text));
        // A formula that is not in the file gets offsets past its end, so a fault's offset tells which text to quote.
        let beyond = source.text.len() + 1;
        let start = source.text.rfind(&format!("\"{text}\"")).map_or(beyond, |quote| quote + 1);
        let lowered = parse_formula(&typed.text, Dialect::Native, &|at| start + at).and_then(|expr| self.expr(&expr));
        lowered.map_err(|fault| match fault.at.checked_sub(beyond) {
            Some(at) => typed.error(Fault { at, ..fault }),
            None => source.error(fault),
        })
    }

    fn number(&mut self, formula: &Formula) -> Result<f64> {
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
