//! Applies a rewrite to a system.

use std::sync::Arc;

use indexmap::IndexSet;

use super::{Inputs, System};
use crate::base::error::Result;
use crate::model::definition::{Parameter, StateVariable};
use crate::model::rewrite::{Rewrite, Rewritten, Time};

impl System {
    /// Whether its rates are formulas of its states, as those of a network and of a Rust function are not.
    pub(crate) fn has_equations(&self) -> bool {
        self.function.is_none() && !self.is_network()
    }

    /// This system, which must be the caller's own and have equations, with new states and parameters.
    pub(crate) fn rewritten(&self, rewrite: Rewrite) -> Self {
        let (mut system, mut places) = (self.clone(), vec![None; self.states.len()]);
        rewrite.kept().enumerate().for_each(|(place, state)| places[state] = Some(place));
        system.states = rewrite.kept().map(|state| self.states[state].clone()).collect();
        let phase =
            || StateVariable { name: "phase of the forcing".into(), bounds: Some([0.0, 1.0]), ..Default::default() };
        system.states.extend(rewrite.is_periodic().then(phase));
        let value = if let Time::Held(time) = rewrite.time { time } else { 0.0 };
        system.parameters.push(Parameter { name: "t".into(), value, ..Parameter::default() });
        for (state, value) in rewrite.frozen() {
            let StateVariable { name, bounds, .. } = self.states[state].clone();
            system.parameters.push(Parameter { name, value, range: bounds, ..Parameter::default() });
        }
        let has_own_initial = (0..self.states.len()).map(|state| self.has_own_initial(state)).collect();
        let (whole, states) = (self.states.clone(), system.states.len());
        system.rewritten = Some(Arc::new(Rewritten { rewrite, whole, has_own_initial, places, states }));
        system
    }

    /// This system with time as a further parameter, which starts at 0, unless it says already what time is.
    pub(crate) fn timed(&self) -> Self {
        match self.rewritten.is_none() && self.has_equations() {
            true => self.rewritten(Rewrite::keeping(self.states.len(), Time::Running)),
            false => self.clone(),
        }
    }

    /// The index of the parameter that is time, in a rewritten system.
    pub(crate) fn time_index(&self) -> Option<usize> {
        self.rewritten.as_ref().map(|_| self.definition.parameters.len())
    }

    /// Whether even a noisy run keeps time at its value.
    pub(crate) fn holds_time(&self) -> bool {
        self.rewrite().is_some_and(|rewrite| !matches!(rewrite.time, Time::Running))
    }

    /// The indices of the parameters that events set.
    pub(crate) fn changing_parameters(&self) -> Result<Vec<usize>> {
        if self.definition.events.is_empty() {
            return Ok(Vec::new());
        }
        let events = self.build(Inputs::default(), |builder| builder.own_events())?.1;
        let all: IndexSet<usize> = events.iter().flat_map(|event| &event.parameters).map(|(index, _)| *index).collect();
        Ok(all.into_iter().collect())
    }

    pub(crate) fn rewrite(&self) -> Option<&Rewrite> {
        self.rewritten.as_ref().map(|rewritten| &rewritten.rewrite)
    }

    /// The states of the file, with any that a rewrite has taken out.
    pub(crate) fn whole_states(&self) -> &[StateVariable] {
        self.rewritten.as_ref().map_or(&self.states, |rewritten| &rewritten.whole)
    }

    /// The index of the state that is the forcing's phase, if one is.
    pub(crate) fn phase_index(&self) -> Option<usize> {
        self.rewrite().filter(|rewrite| rewrite.is_periodic()).map(|_| self.states.len() - 1)
    }

    /// The states that the file declares to be angles, each with its turn.
    pub(crate) fn declared_angles(&self) -> Vec<(usize, f64)> {
        let defaults = &self.definition.defaults;
        let mut states: Vec<usize> = defaults.angles.iter().filter_map(|name| self.state_index(name).ok()).collect();
        states.sort_unstable();
        states.dedup();
        states.into_iter().map(|state| (state, defaults.period.unwrap_or(std::f64::consts::TAU))).collect()
    }

    /// Whether the file gives this name a value.
    pub(crate) fn defines(&self, name: &str) -> bool {
        self.symbols.value(name).is_some() || self.definition.outputs.iter().any(|it| self.symbols.same(&it.name, name))
    }
}
