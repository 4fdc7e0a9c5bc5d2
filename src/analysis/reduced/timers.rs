//! Finds the states that tell how long ago an event was, as a refractory period needs.
//!
//! A clock runs at a fixed rate and is set back by the event. A stamp stands still and is set to the time.

use super::Request;
use super::forcing::ANY_TIME;
use super::structure::Structure;
use crate::formula::NodeId;
use crate::model::{EventNodes, repeats};

/// Longer than any decay, and short enough for its square to be finite.
const LONG: f64 = 1e30;

impl Structure {
    /// Drops the events, and lets their timers run on, as they do while a model is at rest. Gives each of the user's states
    /// that is a timer, with the value that it tends to.
    pub fn expire_timers(&mut self, request: &Request) -> Vec<(usize, f64)> {
        let (rates, events) = self.within(&self.read_states(&request.needed));
        self.events.clear();
        let stamps = self.stamps(&rates, &events).filter(|_| self.time_range.is_none()).unwrap_or_default();
        let clock = |state: usize| {
            let mut setting = events.iter().filter(|event| event.states.iter().any(|own| own.0 == state)).peekable();
            setting.peek()?;
            // A clock that sets itself back never runs on.
            let rate = self.graph.value(rates[state]).filter(|rate| *rate != 0.0)?;
            setting
                .all(|event| !self.graph.inputs_of(&[event.margin]).contains(&state))
                .then_some((state, LONG.copysign(rate)))
        };
        let timers: Vec<(usize, f64)> =
            (0..rates.len()).filter_map(clock).chain(stamps.iter().map(|&k| (k, -LONG))).collect();
        let is_wanted =
            |(k, _): &(usize, f64)| request.needed.iter().chain(&request.apart).any(|state| *state == self.states[*k]);
        if timers.iter().any(is_wanted) || rates.len() < timers.len() + request.least_states.max(1) {
            return Vec::new();
        }
        for &(state, value) in &timers {
            let value = self.graph.constant(value);
            self.rates = self.graph.substitute(&self.rates, |input| (input == state).then_some(value));
            self.rates[state] = NodeId::ZERO;
        }
        if !stamps.is_empty() {
            self.hold(0.0);
        }
        timers.into_iter().map(|(k, value)| (self.states[k], value)).collect()
    }

    /// The states in which events note the time, if the model reads only how long ago those were.
    pub fn stamps(&self, rates: &[NodeId], events: &[EventNodes]) -> Option<Vec<usize>> {
        let assignments = || events.iter().flat_map(|event| &event.states);
        let notes_time = |value: &NodeId| self.graph.inputs_of(&[*value]).contains(&self.clock());
        let is_stamp = |state: &usize| {
            let mut own = assignments().filter(|assignment| assignment.0 == *state).peekable();
            self.rates[*state] == NodeId::ZERO && own.peek().is_some() && own.all(|(_, value)| notes_time(value))
        };
        let stamps: Vec<usize> = (0..self.clock()).filter(is_stamp).collect();
        let shifts: Vec<(usize, f64)> = stamps.iter().chain([&self.clock()]).map(|&input| (input, ANY_TIME)).collect();
        let flow = [rates, &[NodeId::ONE]].concat();
        (!stamps.is_empty() && repeats(&self.graph, &flow, events, &shifts, &self.samples()[0])).then_some(stamps)
    }
}
