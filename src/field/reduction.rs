//! Eliminates states whose equations are linear in themselves, leaving fewer unknowns for root searches.

use super::Symbolic;
use crate::formula::{Evaluator, NodeId};
use crate::numeric::Interval;

/// A chain of linear states halves in each round, so these rounds remove a chain of about 64.
const ROUNDS: usize = 6;

/// A smaller system with the same equilibria.
#[derive(Debug, Clone)]
pub(crate) struct Reduction {
    /// The states that remain.
    pub kept: Vec<usize>,
    /// Its inputs are the kept states, then the free parameters.
    pub reduced: Symbolic,
    /// Every state of the full system at equilibrium, as a node of the reduced graph.
    pub states: Vec<NodeId>,
}

impl Reduction {
    /// Eliminates what can safely go within `region`, a range for every input. `protected` states stay.
    pub fn new(full: &Symbolic, region: &[[f64; 2]], protected: &[usize]) -> Option<Self> {
        let size = full.rates.len();
        let mut reduced = full.clone();
        let states = (0..size).map(|state| reduced.graph.input(state)).collect();
        let mut reduction = Self { kept: (0..size).collect(), reduced, states };
        for _ in 0..ROUNDS {
            let ranges = reduction.kept.iter().map(|&state| &region[state]).chain(&region[size..]);
            let ranges: Vec<Interval> = ranges.map(|&[low, high]| Interval::new(low, high)).collect();
            let solved = reduction.solvable(&ranges, protected);
            if solved.iter().all(Option::is_none) {
                break;
            }
            reduction = reduction.without(&solved)?;
        }
        Some(reduction)
    }

    /// The equilibrium value of each state that goes in this round. None of them uses another.
    fn solvable(&mut self, ranges: &[Interval], protected: &[usize]) -> Vec<Option<NodeId>> {
        let Symbolic { graph, rates, jacobian, pattern, inputs } = &mut self.reduced;
        let size = rates.len();
        let enclosures: Vec<Interval> = Evaluator::of(graph, *inputs, jacobian).run(&[ranges]).collect();
        let mut neighbours = vec![Vec::new(); size];
        let mut candidates = Vec::new();
        for (entry, &(row, column)) in pattern.entries.iter().enumerate().filter(|(_, place)| place.1 < size) {
            if row != column {
                neighbours[row].push(column);
                neighbours[column].push(row);
            } else if enclosures[entry].regular
                && !enclosures[entry].contains(0.0)
                && !protected.contains(&self.kept[row])
            {
                candidates.push((graph.reachable(&[rates[row]]).len(), row, jacobian[entry]));
            }
        }
        // Simple equations go first: what they put into the others stays simple.
        candidates.sort_unstable();
        let (mut solved, mut remaining) = (vec![None; size], size);
        for (_, state, slope) in candidates {
            if remaining == 1 || neighbours[state].iter().any(|&other| solved[other].is_some()) {
                continue;
            }
            // A jump in the state does not show in its slope.
            let mut nonlinear_parts = graph.switches(&[rates[state]]);
            nonlinear_parts.push(slope);
            if !graph.inputs_of(&nonlinear_parts).contains(&state) {
                // The rate is `at_zero + slope*state`, and the slope is nowhere zero in the region.
                let at_zero = graph.substitute(&[rates[state]], |input| (input == state).then_some(NodeId::ZERO))[0];
                let decay = graph.scale(-1.0, slope);
                solved[state] = Some(graph.divide(at_zero, decay));
                remaining -= 1;
            }
        }
        solved
    }

    /// Substitutes the `solved` states into the other equations, and renumbers the inputs.
    fn without(self, solved: &[Option<NodeId>]) -> Option<Self> {
        let Symbolic { mut graph, rates, inputs, .. } = self.reduced;
        let stays = |input: &usize| solved.get(*input).is_none_or(Option::is_none);
        let kept: Vec<usize> = (0..solved.len()).filter(stays).collect();
        let roots: Vec<NodeId> = kept.iter().map(|&state| rates[state]).chain(self.states).collect();
        let roots = graph.substitute(&roots, |input| solved.get(input).copied().flatten());
        let mut renumbered = vec![None; inputs];
        (0..inputs).filter(stays).enumerate().for_each(|(new, old)| renumbered[old] = Some(graph.input(new)));
        let mut rates = graph.substitute(&roots, |input| renumbered[input]);
        let states = rates.split_off(kept.len());
        let reduced = Symbolic::new(graph, inputs - solved.len() + kept.len(), rates)?;
        Some(Self { kept: kept.iter().map(|&state| self.kept[state]).collect(), reduced, states })
    }
}
