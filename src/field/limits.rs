//! The limits of the states that conserved totals fix. They cut the box of the other states along slanting faces.

use std::sync::Arc;

use crate::formula::{Evaluator, Graph, NodeId};
use crate::model::{StateRole, System};
use crate::numeric::Interval;

/// A state this share of its total beyond a limit still counts as within, since solutions often lie on one.
pub(crate) const LIMIT_SLACK: f64 = 1e-9;

#[derive(Debug, Clone)]
pub(crate) struct Limits {
    /// Each limited state of the file, with its range.
    ranges: Arc<[(usize, [f64; 2])]>,
    /// The value and the total of each.
    values: Evaluator,
    enclosures: Option<Evaluator<Interval>>,
}

impl Limits {
    /// `whole` has a node for each state of the file.
    pub fn of(system: &System, graph: &mut Graph, whole: &[NodeId], inputs: usize) -> Option<Self> {
        let rewrite = system.rewrite()?;
        let range = |(state, role): (usize, &StateRole)| {
            matches!(role, StateRole::Dependent(others) if !others.is_empty()).then_some(())?;
            let positive = rewrite.amounts.contains(&state).then_some([0.0, f64::INFINITY]);
            Some((state, system.whole_states()[state].bounds.or(positive)?))
        };
        let ranges: Arc<[_]> = rewrite.roles.iter().enumerate().filter_map(range).collect();
        let values: Vec<NodeId> = ranges.iter().map(|(state, _)| whole[*state]).collect();
        let totals = graph.substitute(&values, |input| (input < system.states().len()).then_some(NodeId::ZERO));
        let roots: Vec<NodeId> = values.into_iter().zip(totals).flat_map(<[NodeId; 2]>::from).collect();
        (!ranges.is_empty()).then(|| Self { ranges, values: Evaluator::of(graph, inputs, &roots), enclosures: None })
    }

    /// Whether some state is beyond a limit in all of `part`.
    pub fn rule_out(&mut self, part: &[Interval]) -> bool {
        let values = self.enclosures.get_or_insert_with(|| self.values.for_operand()).run(&[part]).step_by(2);
        values.zip(self.ranges.iter()).any(|(value, (_, [low, high]))| value.high < *low || value.low > *high)
    }

    /// A state that is beyond a limit by more than the share `slack`, with that limit.
    pub fn passed(&mut self, z: &[f64], slack: f64) -> Option<(usize, f64)> {
        let mut values = self.values.run(&[z]);
        self.ranges.iter().find_map(|&(state, [low, high])| {
            let (value, total) = (values.next()?, values.next()?);
            let room = slack * total.abs().max(if high.is_finite() { high - low } else { 0.0 });
            (value < low - room).then_some((state, low)).or((value > high + room).then_some((state, high)))
        })
    }
}
