//! Intervals that stay exact wherever a formula's operands are single numbers.
//!
//! They tell whether a switch changes sign on a stretch of a trajectory. Rounded outwards, the difference of two steps
//! that are both on would seem to change sign for ever.

use super::{Binary, Operand, Unary};
use crate::numeric::Interval;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Extent(pub Interval);

impl Extent {
    pub fn between(a: f64, b: f64) -> Self {
        Self(Interval::new(a.min(b), a.max(b)))
    }

    fn number(self) -> Option<f64> {
        (self.0.low == self.0.high).then_some(self.0.low)
    }

    /// Whether it has values both below zero and not. The allowance is for the outward rounding of an exact zero.
    pub fn changes_sign(self) -> bool {
        self.0.low < -1e-290 && self.0.high >= 0.0
    }
}

impl Operand for Extent {
    fn constant(value: f64) -> Self {
        Self(if value.is_nan() { Interval::EMPTY } else { Interval::new(value, value) })
    }

    fn unary(op: Unary, x: Self) -> Self {
        x.number().map_or_else(|| Self(Interval::unary(op, x.0)), |x| Self::constant(f64::unary(op, x)))
    }

    fn binary(op: Binary, a: Self, b: Self) -> Self {
        match (op, a.number(), b.number()) {
            (_, Some(a), Some(b)) => Self::constant(f64::binary(op, a, b)),
            (Binary::Multiply, Some(0.0), _) | (Binary::Multiply, _, Some(0.0)) => Self::constant(0.0),
            _ => Self(Interval::binary(op, a.0, b.0)),
        }
    }

    fn select(switch: Self, then: Self, otherwise: Self) -> Self {
        match switch.0 {
            _ if switch.changes_sign() => Self(then.0.hull(otherwise.0)),
            Interval { high: 0.0.., .. } => then,
            _ => otherwise,
        }
    }

    fn entry(table: &[f64], index: Self) -> Self {
        let is_one = index.0.low.round() == index.0.high.round();
        if is_one {
            Self::constant(f64::entry(table, index.0.low.round()))
        } else {
            Self(Interval::entry(table, index.0))
        }
    }
}
