//! Finds the linear conservation laws of a set of rates, from their terms.
//!
//! A law is a linear dependence among the rates, as rows of coefficients with a column for each monomial. Gaussian
//! elimination finds it. An entry counts as zero only against the two numbers whose difference it is, so the scale of no
//! rate, state or reaction matters.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::expansion::{Term, expand};
use super::{Evaluator, Graph, NodeId};
use crate::numeric::Sort;

/// Numbers cancel if less than this share is left. Folded constants and a chain of eliminations round to about 1e-14.
const ROUNDING: f64 = 1e-12;
/// Terms this much smaller than the next must cancel among themselves, since the rounding of the rest would hide them.
const GAP: f64 = 1e-9;
/// The entries that elimination may update, which takes about a second.
const BUDGET: usize = 20_000_000;

/// A state plus weighted other states keeps its value.
#[derive(Debug, Clone)]
pub(crate) struct Law {
    pub state: usize,
    /// Each other state, with its weight as a node and at the first sample of the parameters.
    pub others: Vec<(usize, NodeId, f64)>,
}

/// A function of the parameters, with its values at two samples of them.
#[derive(Debug, Clone, Copy)]
struct Coefficient {
    node: NodeId,
    values: [f64; 2],
}

type Row = BTreeMap<usize, Coefficient>;

/// A row after elimination, with the multiples of earlier ones that were subtracted from it.
struct Pivot {
    state: usize,
    column: usize,
    row: Row,
    multipliers: Row,
}

impl Graph {
    /// The laws among `rates` that involve only the states in `order`. Each is solved for the last of its states there.
    ///
    /// Weights may depend on the `parameters`, which are inputs. Each has two values in general position.
    pub fn conservation_laws(
        &mut self,
        rates: &[NodeId],
        order: &[usize],
        parameters: &[(usize, [f64; 2])],
    ) -> Vec<Law> {
        let Some(terms) = expand(self, rates, &|input| parameters.iter().any(|own| own.0 == input)) else {
            return Vec::new();
        };
        let candidates = with_partners(&terms, order);
        let scales = self.sampled(candidates.iter().flat_map(|&k| terms[k].iter()).map(|term| term.scale), parameters);
        let values = |term: &Term| scales[&term.scale].map(|scale| term.factor * scale);
        let mut ahead = FxHashMap::<usize, usize>::default();
        candidates.iter().flat_map(|&k| terms[k].iter()).for_each(|term| *ahead.entry(term.monomial).or_default() += 1);
        let mut elimination =
            Elimination { graph: self, pivots: Vec::new(), columns: FxHashMap::default(), ahead, work: 0 };
        let mut laws = Vec::new();
        for state in candidates {
            let mut row = Row::new();
            for term in terms[state].iter() {
                elimination.ahead.entry(term.monomial).and_modify(|count| *count -= 1);
                let node = elimination.graph.scale(term.factor, term.scale);
                elimination.add(&mut row, term.monomial, Coefficient { node, values: values(term) });
            }
            let Some(weights) = elimination.dependence(state, row) else { continue };
            let own = terms[state].iter().map(|term| (term.monomial, values(term)));
            let weighted = weights.iter().flat_map(|(k, weight)| {
                terms[*k].iter().map(move |term| (term.monomial, [0, 1].map(|j| weight.values[j] * values(term)[j])))
            });
            if cancel(own.chain(weighted).collect()) {
                let others = weights.into_iter().map(|(k, weight)| (k, elimination.simplest(weight), weight.values[0]));
                laws.push(Law { state, others: others.collect() });
            }
        }
        laws
    }

    fn sampled(
        &self,
        nodes: impl Iterator<Item = NodeId>,
        parameters: &[(usize, [f64; 2])],
    ) -> FxHashMap<NodeId, [f64; 2]> {
        let mut nodes: Vec<NodeId> = nodes.collect();
        nodes.sort_unstable();
        nodes.dedup();
        let mut z = vec![0.0; parameters.iter().map(|own| own.0 + 1).max().unwrap_or(0)];
        let mut evaluator = Evaluator::<f64>::of(self, z.len(), &nodes);
        let [first, second] = [0, 1].map(|sample| {
            parameters.iter().for_each(|(input, values)| z[*input] = values[sample]);
            evaluator.run(&[&z]).collect::<Vec<f64>>()
        });
        nodes.into_iter().zip(first.into_iter().zip(second).map(Into::into)).collect()
    }
}

/// The states in `order` that may be in a law. One with a monomial that no other term has is in none.
fn with_partners(terms: &[std::rc::Rc<[Term]>], order: &[usize]) -> Vec<usize> {
    let (mut states, mut counts) = (order.to_vec(), FxHashMap::<usize, usize>::default());
    order.iter().flat_map(|&k| terms[k].iter()).for_each(|term| *counts.entry(term.monomial).or_default() += 1);
    // Further rounds would only save the elimination some work.
    for _ in 0..8 {
        states.retain(|&k| {
            let has_partners = terms[k].iter().all(|term| counts[&term.monomial] > 1);
            for term in terms[k].iter().filter(|_| !has_partners) {
                counts.entry(term.monomial).and_modify(|count| *count -= 1);
            }
            has_partners
        });
    }
    states
}

/// Whether the terms of each monomial add up to zero, at each of their orders of magnitude.
fn cancel(mut terms: Vec<(usize, [f64; 2])>) -> bool {
    (0..2).all(|sample| {
        terms.order_by(|a, b| a.0.cmp(&b.0).then(b.1[sample].abs().total_cmp(&a.1[sample].abs())));
        terms.chunk_by(|a, b| a.0 == b.0 && b.1[sample].abs() >= GAP * a.1[sample].abs()).all(|group| {
            group.iter().map(|term| term.1[sample]).sum::<f64>().abs() <= ROUNDING * group[0].1[sample].abs()
        })
    })
}

struct Elimination<'a> {
    graph: &'a mut Graph,
    pivots: Vec<Pivot>,
    /// From a column to the pivot that has it.
    columns: FxHashMap<usize, usize>,
    /// For each column, its terms in the rows that are still to come.
    ahead: FxHashMap<usize, usize>,
    work: usize,
}

impl Elimination<'_> {
    fn add(&mut self, row: &mut Row, column: usize, addend: Coefficient) {
        self.work += 1;
        let old = row.remove(&column).unwrap_or(Coefficient { node: NodeId::ZERO, values: [0.0; 2] });
        let values = [0, 1].map(|k| old.values[k] + addend.values[k]);
        if !(0..2).all(|k| values[k].abs() <= ROUNDING * addend.values[k].abs()) {
            row.insert(column, Coefficient { node: self.graph.add(old.node, addend.node), values });
        }
    }

    fn subtract(&mut self, row: &mut Row, multiplier: Coefficient, other: &Row) {
        let negated = self.graph.scale(-1.0, multiplier.node);
        for (&column, entry) in other {
            let values = [0, 1].map(|k| -multiplier.values[k] * entry.values[k]);
            let node = self.graph.multiply(negated, entry.node);
            self.add(row, column, Coefficient { node, values });
        }
    }

    /// A constant if the parameters have cancelled.
    fn simplest(&mut self, Coefficient { node, values: [a, b] }: Coefficient) -> NodeId {
        if (a - b).abs() <= ROUNDING * a.abs() { self.graph.constant(a) } else { node }
    }

    /// The weights with which earlier rates cancel `row`. If there are none, it becomes a pivot.
    fn dependence(&mut self, state: usize, mut row: Row) -> Option<Row> {
        let (mut multipliers, pivots) = (Row::new(), std::mem::take(&mut self.pivots));
        while let Some(place) = row.keys().filter_map(|column| self.columns.get(column).copied()).min()
            && self.work < BUDGET
        {
            let pivot = &pivots[place];
            let [above, below] = [row[&pivot.column], pivot.row[&pivot.column]];
            let values = [0, 1].map(|k| above.values[k] / below.values[k]);
            let node = self.graph.divide(above.node, below.node);
            let multiplier = Coefficient { node: self.simplest(Coefficient { node, values }), values };
            self.subtract(&mut row, multiplier, &pivot.row);
            self.work += row.len();
            row.remove(&pivot.column);
            multipliers.insert(place, multiplier);
        }
        // A law is the row less multiples of pivots, each of which is a rate less multiples of earlier pivots.
        let mut weights = Row::new();
        while let Some((place, multiplier)) = row.is_empty().then(|| multipliers.pop_last()).flatten() {
            let (node, values) = (self.graph.scale(-1.0, multiplier.node), multiplier.values.map(|value| -value));
            weights.insert(pivots[place].state, Coefficient { node, values });
            self.subtract(&mut multipliers, multiplier, &pivots[place].multipliers);
        }
        self.pivots = pivots;
        // A pivot that few later rows have keeps the rows of a line of cells short.
        let Some(&column) = row.keys().rev().min_by_key(|column| self.ahead.get(column)) else { return Some(weights) };
        if self.work < BUDGET {
            self.columns.insert(column, self.pivots.len());
            self.pivots.push(Pivot { state, column, row, multipliers });
        }
        None
    }
}
