//! Finds the inputs of a model that have died away, such as the concentration of a drug long after a dose.
//!
//! Such a state is zero in every equilibrium and on every cycle. If it stands under a root or a fractional power, the
//! rates have no derivative there, and no branch could be followed unless it is held at zero.

use super::structure::Structure;
use crate::formula::{Evaluator, NodeId};
use crate::numeric::Interval;
use crate::numeric::vector::all_finite;

/// Each state costs some passes over the formulas.
const MOST_STATES: usize = 200;

impl Structure {
    /// The user's states that decay to zero whatever the others do. There are none if the rates are defined below zero.
    pub fn spent_inputs(&mut self, needed: &[usize]) -> Vec<usize> {
        let (count, mut rates, mut spent) = (self.clock(), self.rates.clone(), Vec::new());
        let is_set = |k: usize| self.events.iter().flat_map(|event| &event.states).any(|(state, _)| *state == k);
        let mut open: Vec<usize> = (0..count).filter(|&k| !needed.contains(&self.states[k]) && !is_set(k)).collect();
        if count > MOST_STATES || !self.is_undefined_below_zero(&open) {
            return Vec::new();
        }
        while let Some(place) = open.iter().position(|&k| self.decays(k, rates[k])) {
            let state = open.remove(place);
            rates = self.graph.substitute(&rates, |input| (input == state).then_some(NodeId::ZERO));
            spent.push(state);
        }
        let matters = spent.len() < count && self.is_undefined_below_zero(&spent) && !self.is_undefined_below_zero(&[]);
        spent.into_iter().filter(|_| matters).map(|k| self.states[k]).collect()
    }

    /// Whether `rate` is the state times a number that is negative over the whole range of the parameters.
    fn decays(&mut self, state: usize, rate: NodeId) -> bool {
        let clock = self.clock();
        if self.graph.inputs_of(&[rate]).iter().any(|&input| input <= clock && input != state) {
            return false;
        }
        let slope = self.graph.directional(&[rate], |input| if input == state { NodeId::ONE } else { NodeId::ZERO });
        let at_zero = self.graph.substitute(&[rate], |input| (input == state).then_some(NodeId::ZERO))[0];
        let sides = self.everywhere();
        self.graph.value(at_zero) == Some(0.0)
            && self.graph.inputs_of(&[rate]).iter().all(|input| *input < sides.len())
            && !self.graph.inputs_of(&slope).contains(&state)
            && Evaluator::<Interval>::of(&self.graph, sides.len(), &slope).run(&[&sides]).all(|slope| slope.high < 0.0)
    }

    fn is_undefined_below_zero(&self, states: &[usize]) -> bool {
        let mut point = [self.initial(), &[0.0], &self.samples()[0], &vec![0.0; self.noises]].concat();
        states.iter().for_each(|&k| point[k] = -f64::EPSILON);
        !all_finite(&Evaluator::<f64>::of(&self.graph, point.len(), &self.rates).run(&[&point]).collect::<Vec<_>>())
    }
}
