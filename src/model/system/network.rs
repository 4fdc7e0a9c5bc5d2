//! Puts parameter values into a network's formulas.

use crate::base::error::{Error, Result, clipped, listed};
use crate::formula::Evaluator;
use crate::formula::ast::{Expr, Role};
use crate::model::definition::{Definition, StateFamily};
use crate::model::{Formula, Inputs, Network, Protocol, System};

/// The top of a pool's box, unless the file gives another.
const HIGHEST_RATE: f64 = 200.0;
/// What a statistic calls a trial of a ring that holds no second bump.
const SINGLE_BUMP: &str = "single_bump";

/// A network as a function of some parameters. An evaluation allocates nothing.
#[derive(Debug, Clone)]
pub(crate) struct NetworkFamily {
    formulas: Evaluator,
    /// Stands for the states, which no formula reads.
    unused: Vec<f64>,
    network: Network,
}

impl NetworkFamily {
    /// The network at these values of the free parameters. Only [`Network::check`] says whether it can exist.
    pub fn at(&mut self, values: &[f64]) -> &Network {
        let mut numbers = self.formulas.run(&[&self.unused, values]);
        self.network.visit(&mut |slot| *slot = numbers.next().unwrap_or(f64::NAN));
        &self.network
    }
}

impl System {
    /// Whether the file describes a spiking network. Its states are then the rates of its pools.
    ///
    /// ```
    /// assert!(foldline::System::open("spiking_decision")?.is_network());
    /// # Ok::<(), foldline::Error>(())
    /// ```
    pub fn is_network(&self) -> bool {
        self.definition.network.is_some()
    }

    /// The network at the current parameter values, which are known to be possible.
    pub(crate) fn network(&self) -> Result<Network> {
        Ok(self.network_family(&[])?.at(&[]).clone())
    }

    /// The network as a function of the parameters at the places `free`.
    pub(crate) fn network_family(&self, free: &[usize]) -> Result<NetworkFamily> {
        let missing = || Error::input(format!("{} is no spiking network: it has no `network`", clipped(self.name())));
        let mut written = self.definition.network.clone().ok_or_else(missing)?;
        let mut formulas = Vec::new();
        written.visit(&mut |formula| formulas.push(formula.clone()));
        let (graph, nodes) = self.build(Inputs { parameters: free, ..Inputs::default() }, |builder| {
            formulas.iter().map(|formula| builder.formula(formula)).collect::<Result<Vec<_>>>()
        })?;
        if graph.inputs_of(&nodes).iter().any(|input| *input < self.states.len()) {
            return Err(self.impossible_network("its formulas may use parameters, but not the pools' rates"));
        }
        Ok(NetworkFamily {
            formulas: Evaluator::of(&graph, self.states.len() + free.len(), &nodes),
            unused: vec![0.0; self.states.len()],
            network: written.map(&mut |_| f64::NAN),
        })
    }

    pub(crate) fn check_network(&self) -> Result<()> {
        if self.is_network() {
            self.network()?.check().map_err(|cause| self.impossible_network(&cause))
        } else {
            Ok(())
        }
    }

    pub(crate) fn impossible_network(&self, cause: &str) -> Error {
        Error::input(format!("{}: impossible network: {cause}", self.source.origin))
    }

    /// The names of a network's mean rates in each named phase, such as `rest_nu_I`.
    pub(crate) fn phase_rates(&self, protocol: &Protocol) -> impl Iterator<Item = String> {
        let phases = protocol.phases.iter().filter(|phase| self.is_network() && !phase.name.is_empty());
        phases.flat_map(|phase| self.states.iter().map(|state| format!("{}_{}", phase.name, state.name)))
    }

    /// What a statistic knows of a trial besides its last state. What only a network has comes first.
    pub(crate) fn trial_variables(&self, protocol: &Protocol) -> Vec<String> {
        let single = protocol.bump.iter().map(|_| SINGLE_BUMP.into());
        self.phase_rates(protocol).chain(single).chain(protocol.trial_variables()).collect()
    }

    /// Refuses what only a network's protocol may have, and what it may not.
    pub(crate) fn check_network_protocol(&self, protocol: &Protocol) -> Result<()> {
        let network = self.definition.network.as_ref();
        if let Some(bump) = &protocol.bump {
            if network.and_then(Network::ring).is_none() {
                return Err(Error::input("`bump` needs a spiking network with a ring"));
            }
            let names = protocol.phases.iter().map(|phase| phase.name.as_str()).filter(|name| !name.is_empty());
            if names.clone().all(|name| name != bump.phase) {
                return Err(crate::base::error::unknown("phase", &bump.phase, names));
            }
        }
        if network.is_some()
            && (protocol.carry_over.is_some() || !protocol.conditions.is_empty() || !protocol.equilibrate.is_empty())
        {
            return Err(Error::input(
                "a network's trials all start afresh and alike, so it takes no `carry_over`, `conditions` or `equilibrate`",
            ));
        }
        Ok(())
    }
}

impl Definition {
    /// Makes this a network's definition, with a state for each pool. The file may have given some their boxes.
    pub(crate) fn adopt(&mut self, network: Network<Formula>) -> Result<(), String> {
        network.check_shape()?;
        if !self.noises.is_empty() || self.equations.iter().any(|equation| equation.role == Role::Derivative) {
            return Err("a system with a `network` has no `noise` and no differential equations of its own".into());
        }
        if !["", "ms"].contains(&&*self.time_unit) {
            return Err("a network's unit of time is ms".into());
        }
        let names: Vec<String> = network.pools.iter().map(|pool| pool.rate_name()).collect();
        if let Some(state) = self.states.iter().find(|state| state.span.is_some() || !names.contains(&state.stem)) {
            let (name, names) = (clipped(&state.stem), listed(&names));
            return Err(format!("`{name}` cannot be a state: those of this network are {names}, each named alone"));
        }
        let state = |(pool, stem): (&crate::model::definition::network::Pool<Formula>, String)| {
            let given = self.states.iter().find(|state| state.stem == stem);
            let mut state = given.cloned().unwrap_or(StateFamily { stem, ..StateFamily::default() });
            state.bounds.get_or_insert([0.0, HIGHEST_RATE].map(|end| Expr::number(end, 0)));
            if state.about.is_empty() {
                state.about = format!("rate of pool {}", pool.name);
            }
            StateFamily { unit: "Hz".into(), ..state }
        };
        self.states = network.pools.iter().zip(names).map(state).collect();
        (self.time_unit, self.network) = ("ms".into(), Some(network));
        Ok(())
    }
}
