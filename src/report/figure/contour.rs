//! Level curves by marching squares.

use std::collections::BTreeMap;

use super::scale::Scale;
use super::ticks::Ticks;
use super::{Axis, Contours};
use crate::numeric::Sort;

/// A grid edge, as the indices of the values at its ends, lower first.
type Edge = [usize; 2];

/// The levels asked for, or else round numbers strictly between the extreme values.
pub(super) fn levels(contours: &Contours) -> Vec<f64> {
    if !contours.levels.is_empty() {
        return contours.levels.iter().copied().filter(|level| level.is_finite()).collect();
    }
    let scale = Scale::fit(&Axis::default(), &[], &contours.values);
    let round = Ticks::new(scale, 6).major.into_iter().map(|(level, _)| level);
    round.filter(|&level| scale.from < level && level < scale.to).collect()
}

/// The curves at one level. A closed one ends on its first point; cells with a value that is not finite are skipped.
pub(super) fn trace(xs: &[f64], ys: &[f64], values: &[f64], level: f64) -> Vec<Vec<[f64; 2]>> {
    let n = xs.len();
    // Segments all keep the higher ground on one side, so each crossed edge has at most one successor.
    let mut next: BTreeMap<Edge, Edge> = BTreeMap::new();
    for first in (1..ys.len()).flat_map(|j| (1..n).map(move |i| (j - 1) * n + i - 1)) {
        let corners = [first, first + 1, first + n + 1, first + n];
        let heights = corners.map(|corner| values.get(corner).copied().unwrap_or(f64::NAN));
        if !heights.iter().all(|height| height.is_finite()) {
            continue;
        }
        let high = |corner: usize| heights[corner % 4] >= level;
        let edge = |side: usize| {
            let (a, b) = (corners[side % 4], corners[(side + 1) % 4]);
            [a.min(b), a.max(b)]
        };
        // In a saddle cell, the centre's height decides which corners are joined.
        let order = if heights.iter().map(|height| height / 4.0).sum::<f64>() >= level { [1, 2, 3] } else { [3, 2, 1] };
        for side in (0..4).filter(|&side| high(side) && !high(side + 1)) {
            if let Some(exit) = order.into_iter().map(|turn| side + turn).find(|&s| !high(s) && high(s + 1)) {
                next.insert(edge(side), edge(exit));
            }
        }
    }

    let point = |[a, b]: Edge| {
        let t = (level / 2.0 - values[a] / 2.0) / (values[b] / 2.0 - values[a] / 2.0);
        [xs[a % n] + t * (xs[b % n] - xs[a % n]), ys[a / n] + t * (ys[b / n] - ys[a / n])]
    };
    let mut entered: Vec<Edge> = next.values().copied().collect();
    entered.order_by(Ord::cmp);
    // Open curves go first, so that none is started in its middle.
    let mut starts: Vec<Edge> = next.keys().copied().collect();
    starts.order_by_key(|edge| entered.binary_search(edge).is_ok());
    let follow = |start| std::iter::successors(Some(start), |edge| next.remove(edge)).map(point).collect::<Vec<_>>();
    starts.into_iter().map(follow).filter(|curve| curve.len() > 1).collect()
}
