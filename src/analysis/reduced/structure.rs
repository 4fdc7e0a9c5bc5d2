//! Reads off a model's formulas which states are constant, which conserved totals fix, and which nothing reads.

use super::Request;
use crate::base::error::{Result, clipped};
use crate::formula::{Graph, Law, NodeId};
use crate::model::{EventNodes, Inputs, Rewrite, StateRole, System, Varied};
use crate::numeric::Interval;
use crate::numeric::Sort;

/// Two places in a parameter's range at which nothing holds by chance.
const SHARES: [f64; 2] = [0.618_034, 0.271_828];
/// Each round drops the states that only those of the round before read. No chain of read-outs is longer.
const ROUNDS: usize = 20;

/// A model's formulas. The graph's inputs are the states that are not frozen, time, and then the varied parameters.
pub(super) struct Structure {
    pub graph: Graph,
    pub rates: Vec<NodeId>,
    /// The events that can fire.
    pub events: Vec<EventNodes>,
    /// The period that the caller gave.
    pub period: Option<NodeId>,
    /// For each input that is a state, its index in the user's system.
    pub states: Vec<usize>,
    initial: Vec<f64>,
    /// The parameters after time, and the range of time if that is varied.
    pub varied: Vec<Varied>,
    pub time_range: Option<[f64; 2]>,
    time_index: usize,
    /// The inputs after the parameters, which are sources of noise.
    pub noises: usize,
    has_lost_term: bool,
}

impl Structure {
    /// `held` has its frozen states and time as parameters.
    pub fn of(held: &System, varied: &[Varied], request: &Request) -> Result<Self> {
        let time_index = held.time_index().unwrap_or_default();
        let (time, varied): (Vec<Varied>, Vec<Varied>) = varied.iter().partition(|varied| varied.index == time_index);
        let free: Vec<usize> = [time_index].into_iter().chain(varied.iter().map(|varied| varied.index)).collect();
        let inputs = Inputs { parameters: &free, noisy: request.noisy, locals: &[] };
        let (graph, (rates, events, period, has_lost_term)) = held.build(inputs, |builder| {
            let rates = builder.rates()?;
            let has_use = request.for_cycles || !held.definition().events.is_empty();
            let events = if has_use { builder.events(&rates, &free)? } else { Vec::new() };
            Ok((rates, events, request.period.map(|text| builder.text(text)).transpose()?, builder.has_lost_term()))
        })?;
        Ok(Self {
            states: held.rewrite().iter().flat_map(|rewrite| rewrite.kept()).collect(),
            initial: held.initial(),
            time_range: time.first().map(|time| time.range),
            noises: if request.noisy { held.noise_count() } else { 0 },
            graph,
            rates,
            events,
            period,
            varied,
            time_index,
            has_lost_term,
        })
    }

    /// The input that is time.
    pub fn clock(&self) -> usize {
        self.rates.len()
    }

    /// Two settings of the varied parameters.
    pub fn samples(&self) -> [Vec<f64>; 2] {
        // Each parameter has shares of its own, so that two with one range are not equal.
        let value = |share: f64, (k, Varied { range: [low, high], .. }): (usize, &Varied)| {
            low + (share + 0.1 * k as f64) * (high - low)
        };
        SHARES.map(|share| self.varied.iter().enumerate().map(|varied| value(share, varied)).collect())
    }

    /// The inputs up to the varied parameters: any state and time, and the whole ranges.
    pub fn everywhere(&self) -> Vec<Interval> {
        let ranges = self.varied.iter().map(|varied| Interval::new(varied.range[0], varied.range[1]));
        vec![Interval::UNKNOWN; self.clock() + 1].into_iter().chain(ranges).collect()
    }

    pub fn initial(&self) -> &[f64] {
        &self.initial
    }

    /// Copies nodes that depend on parameters alone into the graph of `rewrite`.
    pub fn export(&self, nodes: &[NodeId], rewrite: &mut Rewrite) -> Vec<NodeId> {
        let parameters = [self.time_index].into_iter().chain(self.varied.iter().map(|varied| varied.index));
        let mut inputs = vec![NodeId::ZERO; self.clock()];
        inputs.extend(parameters.map(|index| rewrite.graph.input(index)));
        rewrite.graph.import(&self.graph, nodes, &inputs)
    }

    /// Whether each state is read by a rate, or by an event that sets a state which is. Those that are `needed` count so.
    pub fn read_states(&self, needed: &[usize]) -> Vec<bool> {
        let mut is_read = vec![true; self.rates.len()];
        for _ in 0..ROUNDS {
            let (rates, events) = self.within(&is_read);
            let mut inputs = self.graph.inputs_of(
                &[rates, events.iter().flat_map(|event| event.roots().skip(event.states.len())).collect()].concat(),
            );
            // A counter reads itself in its own assignment alone.
            for (state, value) in events.iter().flat_map(|event| &event.states) {
                inputs.extend(self.graph.inputs_of(&[*value]).into_iter().filter(|input| input != state));
            }
            let mut next: Vec<bool> = self.states.iter().map(|state| needed.contains(state)).collect();
            inputs.into_iter().filter(|input| *input < self.clock()).for_each(|input| next[input] = true);
            if std::mem::replace(&mut is_read, next) == is_read {
                break;
            }
        }
        is_read
    }

    /// The rates and the events, with nothing left of those of the states that are not wanted.
    pub fn within(&self, is_wanted: &[bool]) -> (Vec<NodeId>, Vec<EventNodes>) {
        let rates =
            self.rates.iter().zip(is_wanted).map(|(rate, is_wanted)| if *is_wanted { *rate } else { NodeId::ZERO });
        let mut events = self.events.clone();
        events.iter_mut().for_each(|event| event.states.retain(|(state, _)| is_wanted[*state]));
        events.retain(|event| !event.states.is_empty() || !event.parameters.is_empty() || event.stop != NodeId::ZERO);
        (rates.collect(), events)
    }

    /// Why no cycle can go through the events, if there is a reason.
    pub fn obstacle(&self, held: &System) -> Result<Option<String>> {
        if self.events.iter().any(|event| event.stop != NodeId::ZERO) {
            return Ok(Some("an event stops the run".into()));
        }
        let mut set: Vec<usize> =
            self.events.iter().flat_map(|event| &event.parameters).map(|(index, _)| *index).collect();
        set.sort_unstable();
        set.dedup();
        if set.is_empty() {
            return Ok(None);
        }
        let (graph, roots) = held.build(Inputs { parameters: &set, ..Inputs::default() }, |builder| {
            let rates = builder.rates()?;
            let events = builder.events(&rates, &set)?;
            let resets =
                events.iter().flat_map(|event| event.states.iter().map(|(_, value)| *value).chain([event.margin]));
            Ok(rates.into_iter().chain(resets).collect::<Vec<_>>())
        })?;
        let read = graph.inputs_of(&roots).into_iter().find_map(|input| input.checked_sub(self.clock()));
        let name = |place: usize| clipped(&held.parameters()[set[place]].name);
        Ok(read.map(|place| format!("an event sets the parameter `{}`; make it a state whose rate is 0", name(place))))
    }

    /// Takes out of `rewrite` the states that need not be unknowns. At least one stays.
    pub fn assign_roles(&mut self, rewrite: &mut Rewrite, request: &Request) {
        let (needed, before) = ([&request.needed[..], &request.apart].concat(), rewrite.roles.clone());
        let mut is_read = self.read_states(&needed);
        if is_read.iter().filter(|is_read| **is_read).count() < request.least_states.max(1) {
            is_read.fill(true);
        }
        (0..is_read.len()).filter(|&k| !is_read[k]).for_each(|k| rewrite.roles[self.states[k]] = StateRole::Unread);
        for Law { state, others } in self.laws(&is_read, request) {
            if !needed.contains(&self.states[state]) && others.iter().all(|other| is_read[other.0]) {
                let weights = self.export(&others.iter().map(|other| other.1).collect::<Vec<_>>(), rewrite);
                let others = others.iter().map(|other| self.states[other.0]).zip(weights).collect();
                rewrite.roles[self.states[state]] = StateRole::Dependent(others);
            }
        }
        if rewrite.kept().next().is_none() {
            rewrite.roles = before;
        }
    }

    /// The laws that the flow and the events keep. Each is solved for the state that is least wanted as an unknown.
    fn laws(&mut self, is_read: &[bool], request: &Request) -> Vec<Law> {
        // Each event is a further reaction, whose rate is an input of its own.
        let (mut changes, markers) = (self.rates.clone(), self.clock() + 1 + self.varied.len() + self.noises);
        for (marker, event) in (markers..).zip(&self.events) {
            for &(state, value) in &event.states {
                let [before, marker] = [state, marker].map(|input| self.graph.input(input));
                let jump = self.graph.subtract(value, before);
                let jump = self.graph.multiply(marker, jump);
                changes[state] = self.graph.add(changes[state], jump);
            }
        }
        let samples = self.samples();
        let parameters: Vec<_> =
            (0..self.varied.len()).map(|k| (self.clock() + 1 + k, [samples[0][k], samples[1][k]])).collect();
        let rank = |k: usize| match self.states[k] {
            state if request.needed.contains(&state) => 0,
            _ if !is_read[k] => 3,
            state if request.preferred.contains(&state) => 1,
            _ => 2,
        };
        let mut order: Vec<usize> = (0..changes.len()).filter(|&k| !request.apart.contains(&self.states[k])).collect();
        order.order_by_key(|&k| rank(k));
        let mut laws = self.graph.conservation_laws(&changes, &order, &parameters);
        // A leak that was lost in a sum of constants would pass for conservation.
        laws.retain(|law| law.others.is_empty() || !self.has_lost_term);
        if laws.iter().all(|law| law.others.is_empty()) {
            return laws;
        }
        // The largest part of a total is the one that loses no digits when it is computed from the rest.
        let mut shares = vec![0.0_f64; changes.len()];
        for law in &laws {
            let parts = law.others.iter().map(|&(k, _, weight)| (k, weight)).chain([(law.state, 1.0)]);
            let parts = parts.map(|(k, weight)| (k, (weight * self.initial[k]).abs()));
            let total: f64 = parts.clone().map(|part| part.1).sum();
            parts.for_each(|(k, part)| shares[k] = shares[k].max(part / total));
        }
        order.order_by(|&a, &b| rank(a).cmp(&rank(b)).then(shares[a].total_cmp(&shares[b])));
        self.graph.conservation_laws(&changes, &order, &parameters)
    }
}
