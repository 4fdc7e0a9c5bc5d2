//! The piece of a curve between two nodes, and points on it.

use super::{Curve, Node, correct};
use crate::numeric::find_zero;
use crate::numeric::newton::Newton;
use crate::numeric::vector::{distance, dot, moved, normalise, unit};

/// Points this far beyond a bound still count as inside, since solutions often lie on one.
const MARGIN: f64 = 1e-9;
/// Solutions closer than this are one. It is 1000 times the corrector's tolerance, which leaves room for its noise.
const SAME: f64 = 1e-8;

/// Whether `y` is beyond any of `bounds`, which cover its leading entries.
pub(crate) fn outside(bounds: &[[f64; 2]], y: &[f64]) -> bool {
    bounds.iter().zip(y).any(|([low, high], y)| *y < low - MARGIN || *y > high + MARGIN)
}

/// The Hermite cubic through two nodes with their tangents, for `u` from 0 to 1.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Segment<'a> {
    pub from: &'a Node,
    pub to: &'a Node,
    pub length: f64,
}

impl<'a> Segment<'a> {
    pub fn new(from: &'a Node, to: &'a Node) -> Self {
        Self { from, to, length: distance(&from.y, &to.y) }
    }

    /// Entry `k` of the chord and the two tangents, combined with the given weights.
    fn blend(&self, k: usize, [chord, first, second]: [f64; 3]) -> f64 {
        chord * (self.to.y[k] - self.from.y[k])
            + self.length * (first * self.from.tangent[k] + second * self.to.tangent[k])
    }

    pub fn entry(&self, k: usize, u: f64) -> f64 {
        self.from.y[k] + self.blend(k, [u * u * (3.0 - 2.0 * u), u * (1.0 - u) * (1.0 - u), u * u * (u - 1.0)])
    }

    pub fn slope(&self, k: usize, u: f64) -> f64 {
        self.blend(k, [6.0 * u * (1.0 - u), (1.0 - u) * (1.0 - 3.0 * u), u * (3.0 * u - 2.0)])
    }

    pub fn point(&self, u: f64) -> Vec<f64> {
        (0..self.from.y.len()).map(|k| self.entry(k, u)).collect()
    }

    pub fn direction(&self, u: f64) -> Vec<f64> {
        let mut direction: Vec<f64> = (0..self.from.y.len()).map(|k| self.slope(k, u)).collect();
        if normalise(&mut direction) { direction } else { self.from.tangent.clone() }
    }

    pub fn fraction(&self, y: &[f64]) -> f64 {
        let along = |k: usize| (y[k] - self.from.y[k]) * (self.to.y[k] - self.from.y[k]);
        (0..y.len()).map(along).sum::<f64>() / (self.length * self.length).max(f64::MIN_POSITIVE)
    }

    /// The point of the true curve at `u`.
    pub fn node(&self, curve: &mut dyn Curve, u: f64) -> Option<Node> {
        correct(curve, self.point(u), &self.direction(u), Newton::strict(0.05 * self.length + SAME)).ok()
    }

    /// The node at which `test` is zero, given its values of opposite sign at the ends.
    pub fn locate<C: Curve>(
        &self,
        curve: &mut C,
        ends: [f64; 2],
        mut test: impl FnMut(&mut C, &Node) -> Option<f64>,
    ) -> Option<Node> {
        let value = |u| self.node(curve, u).and_then(|node| test(curve, &node));
        let u = find_zero(value, (0.0, ends[0]), (1.0, ends[1]), 1e-13 / self.length)?;
        self.node(curve, u)
    }

    /// The node at which entry `k` equals `value`, which lies between those of the ends.
    pub fn crossing(&self, curve: &mut dyn Curve, k: usize, value: f64) -> Node {
        let gap = |u| self.entry(k, u) - value;
        // A segment that starts on `value` and turns back to it crosses it after the turn.
        let slopes = [0.0, 1.0].map(|u| (u, self.slope(k, u)));
        let turns = slopes[0].1 * gap(1.0) < 0.0 && slopes[0].1 * slopes[1].1 < 0.0;
        let turn = turns.then(|| find_zero(|u| Some(self.slope(k, u)), slopes[0], slopes[1], 1e-6));
        let start = turn.flatten().filter(|u| gap(*u).abs() > MARGIN).unwrap_or(0.0);
        let u = if gap(start) * gap(1.0) < 0.0 {
            find_zero(|u| Some(gap(u)), (start, gap(start)), (1.0, gap(1.0)), 1e-14)
        } else {
            None
        };
        let u = u.unwrap_or(if gap(0.0).abs() <= gap(1.0).abs() { 0.0 } else { 1.0 });
        let (mut y, tangent) = (self.point(u), self.direction(u));
        y[k] = value;
        let normal = moved(&vec![0.0; y.len()], tangent[k].signum(), &unit(y.len(), k));
        // At a singular point the cubic is the better answer.
        let mut node = correct(curve, y.clone(), &normal, Newton::strict(0.01 * self.length))
            .ok()
            .filter(|node| dot(&node.tangent, &tangent) > 0.99)
            .unwrap_or(Node { y, tangent, determinant: self.from.determinant, error: self.from.error });
        node.y[k] = value;
        node
    }

    /// Where the segment first leaves `bounds`, if its end is outside, and the entry that leaves.
    pub fn exit(&self, curve: &mut dyn Curve, bounds: &[[f64; 2]]) -> Option<(Node, usize)> {
        let leaving = (0..bounds.len()).filter(|&k| outside(&bounds[k..=k], &self.to.y[k..=k]));
        let exits = leaving.map(|k| (self.crossing(curve, k, self.to.y[k].clamp(bounds[k][0], bounds[k][1])), k));
        exits.min_by(|a, b| self.fraction(&a.0.y).total_cmp(&self.fraction(&b.0.y)))
    }

    /// The last node that `is_within` a region which the segment leaves.
    pub fn last_within(&self, curve: &mut dyn Curve, is_within: &mut dyn FnMut(&[f64]) -> bool) -> Node {
        let (mut last, mut bracket) = (self.from.clone(), [0.0_f64, 1.0]);
        while (bracket[1] - bracket[0]) * self.length > 1e-12 {
            let u = bracket[0].midpoint(bracket[1]);
            match self.node(curve, u).filter(|node| is_within(&node.y)) {
                Some(node) => (last, bracket[0]) = (node, u),
                None => bracket[1] = u,
            }
        }
        last
    }

    /// Whether the solution `y` lies on this piece of the curve, and not merely near it.
    pub fn holds(&self, curve: &mut dyn Curve, y: &[f64]) -> bool {
        if distance(y, &self.from.y) > self.length + SAME {
            return false;
        }
        let u = self.fraction(y);
        if !(0.0..=1.0).contains(&u) {
            return distance(y, if u < 0.0 { &self.from.y } else { &self.to.y }) <= SAME;
        }
        let (near, normal) = (self.point(u), self.direction(u));
        let near = moved(&near, dot(y, &normal) - dot(&near, &normal), &normal);
        // The cubic is within a small share of its length from the curve, so only a near point is worth a correction.
        match distance(&near, y) {
            gap if gap <= SAME => true,
            gap if gap > 0.02 * self.length => false,
            gap => match correct(curve, near, &normal, Newton::strict(0.05 * self.length)) {
                Ok(node) => distance(&node.y, y) <= SAME + 10.0 * node.error,
                Err(_) => gap <= 1e-4 * self.length,
            },
        }
    }
}
