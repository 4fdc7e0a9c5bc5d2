//! The segments of curve that are traced so far, so that none is traced twice.

use rustc_hash::FxHashMap;

use super::{Curve, Node, Segment};
use crate::numeric::vector::distance;

/// Segments are filed by their last unknown, in bins of this width. The longest usual step spans about six.
const BIN: f64 = 1.0 / 256.0;

#[derive(Debug, Default)]
pub(crate) struct VisitedSegments {
    segments: Vec<[Node; 2]>,
    bins: FxHashMap<i64, Vec<usize>>,
}

fn bin(value: f64) -> i64 {
    (value / BIN).floor() as i64
}

impl VisitedSegments {
    pub fn add(&mut self, from: &Node, to: &Node) {
        let last = from.y.len() - 1;
        // An arc whose tangent turns by up to 0.4 rad stays this near to its chord.
        let bulge = 0.05 * distance(&from.y, &to.y) + 1e-7;
        for bin in bin(from.y[last].min(to.y[last]) - bulge)..=bin(from.y[last].max(to.y[last]) + bulge) {
            self.bins.entry(bin).or_default().push(self.segments.len());
        }
        self.segments.push([from.clone(), to.clone()]);
    }

    fn candidates(&self, y: &[f64]) -> impl Iterator<Item = Segment<'_>> {
        let filed = self.bins.get(&bin(y[y.len() - 1])).into_iter().flatten();
        filed.map(|&index| Segment::new(&self.segments[index][0], &self.segments[index][1]))
    }

    /// Whether the solution `y` is on a traced piece.
    pub fn holds(&self, curve: &mut dyn Curve, y: &[f64]) -> bool {
        self.candidates(y).any(|segment| segment.holds(curve, y))
    }

    /// Whether a traced piece passes within `radius` of `y`. This serves points that are known only roughly.
    pub fn passes(&self, y: &[f64], radius: f64) -> bool {
        let near = |segment: Segment| distance(&segment.point(segment.fraction(y).clamp(0.0, 1.0)), y) <= radius;
        self.candidates(y).any(near)
    }
}
