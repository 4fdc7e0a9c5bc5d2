//! Puts parameter values into a network's formulas.

use crate::base::error::{Error, Result, clipped, listed};
use crate::formula::Evaluator;
use crate::formula::ast::{Expr, Role};
use crate::model::definition::network::Pool;
use crate::model::definition::{Definition, StateFamily};
use crate::model::{Formula, Inputs, Network, System};

/// The upper bound of a pool's rate in Hz, unless the file gives another.
const HIGHEST_RATE: f64 = 200.0;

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

    /// The network at the current parameter values, which `check_network` checks whenever they change.
    pub(crate) fn network(&self) -> Result<Network> {
        Ok(self.network_family(&[])?.at(&[]).clone())
    }

    /// The network as a function of the parameters at the indices `free`.
    pub(crate) fn network_family(&self, free: &[usize]) -> Result<NetworkFamily> {
        let missing = || Error::input(format!("{} is no spiking network: it has no `network`", clipped(self.name())));
        let mut written = self.definition.network.clone().ok_or_else(missing)?;
        let mut formulas = Vec::new();
        written.visit(&mut |formula| formulas.push(formula.clone()));
        let (graph, nodes) =
            self.build(Inputs { parameters: free, ..Inputs::default() }, |builder| builder.formulas(&formulas))?;
        if graph.inputs_of(&nodes).iter().any(|input| *input < self.states.len()) {
            return Err(self.impossible_network("its formulas may use parameters, but not the pools' rates"));
        }
        Ok(NetworkFamily {
            formulas: Evaluator::of(&graph, self.states.len() + free.len(), &nodes),
            unused: vec![0.0; self.states.len()],
            network: written.map(&mut |_| f64::NAN),
        })
    }

    pub(super) fn check_network(&self) -> Result<()> {
        if self.is_network() {
            self.network()?.check().map_err(|cause| self.impossible_network(&cause))
        } else {
            Ok(())
        }
    }

    pub(crate) fn impossible_network(&self, cause: &str) -> Error {
        Error::input(format!("{}: impossible network: {cause}", self.source.origin))
    }
}

impl Definition {
    /// Makes this a network's definition, with a state for each pool. Bounds that the file gave them are kept.
    pub(crate) fn set_network(&mut self, network: Network<Formula>) -> Result<(), String> {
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
        let state = |(pool, stem): (&Pool<Formula>, String)| {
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
