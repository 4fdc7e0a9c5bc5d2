//! Lowers the look-up of a table. A formula's values are computed where they are needed, so they follow the parameters.

use super::{Lowered, Lowering};
use crate::formula::{Binary, NodeId, Unary};
use crate::model::definition::table::{Interpolation, Table, Values};

impl<'a> Lowering<'a> {
    pub(super) fn look_up(&mut self, table: &'a Table, argument: NodeId, at: usize) -> Lowered {
        let (graph, [low, high], last) = (&mut self.graph, table.range, (table.count() - 1) as f64);
        let spacing = (high - low) / last;
        let [origin, unit, least, most, end] = [low, spacing, 0.5, last - 0.5, last].map(|value| graph.constant(value));
        let offset = graph.subtract(argument, origin);
        let place = graph.exact_quotient(offset, unit);
        // The place is held in mid-interval beyond the table, where its floor then has no jump.
        let held = graph.binary(Binary::Max, place, least);
        let held = graph.binary(Binary::Min, held, most);
        let interval = graph.unary(Unary::Floor, held);
        let share = graph.subtract(place, interval);
        let value = |lowering: &mut Self, step: f64| {
            let step = lowering.graph.constant(step);
            let index = lowering.graph.add(interval, step);
            match &table.values {
                Values::Listed(values) => Ok(lowering.graph.entry(values, index)),
                Values::Formula { argument, body, .. } => {
                    let offset = lowering.graph.scale(spacing, index);
                    let scope = [(argument.as_str(), lowering.graph.add(origin, offset))];
                    lowering.within(&table.name, at, |lowering| lowering.lower(body, &scope))
                }
            }
        };
        let [left, right] = [value(self, 0.0)?, value(self, 1.0)?];
        let rise = self.graph.subtract(right, left);
        let rise = self.graph.multiply(share, rise);
        let linear = self.graph.add(left, rise);
        // Another interpolation replaces the line between two places.
        let (inner, [from, to]) = match table.interpolation {
            Interpolation::Linear => return Ok(linear),
            Interpolation::Step => (left, [self.graph.constant(-1.0), end]),
            Interpolation::Cubic => {
                let values = [value(self, -1.0)?, left, right, value(self, 2.0)?];
                (self.cubic(values, share), [NodeId::ONE, self.graph.constant(last - 1.0)])
            }
        };
        let [past_start, past_end] = [from, to].map(|limit| self.graph.subtract(place, limit));
        let before_end = self.graph.select(past_end, linear, inner);
        Ok(self.graph.select(past_start, before_end, linear))
    }

    /// The polynomial through `values` at -1, 0, 1 and 2, at `u`.
    fn cubic(&mut self, values: [NodeId; 4], u: NodeId) -> NodeId {
        /// Six times the coefficients of Lagrange's polynomials, from the highest power down.
        const POWERS: [[f64; 4]; 4] =
            [[-1.0, 3.0, -3.0, 1.0], [3.0, -6.0, 3.0, 0.0], [-2.0, -3.0, 6.0, -1.0], [0.0, 6.0, 0.0, 0.0]];
        POWERS.iter().fold(NodeId::ZERO, |higher, weights| {
            let terms = [0, 1, 2, 3].map(|k| self.graph.scale(weights[k] / 6.0, values[k]));
            let (own, carried) = (self.graph.sum(&terms), self.graph.multiply(higher, u));
            self.graph.add(own, carried)
        })
    }
}
