//! Locates the branch points at which a mode breaks the symmetry of the states.
//!
//! An eigenvalue may be too near zero to be judged, and so count as neutral, all along a stretch of a branch. Its
//! crossing then shows only where that stretch ends, and is looked for among the points behind.

use super::SpecialKind;
use super::events::Bifurcation;
use super::traced::TracedPoint;
use crate::field::{Field, Mode};
use crate::numeric::vector::{difference, dot};
use crate::solver::continuation::{FieldCurve, Node, Segment};

/// The real part of the mode's eigenvalue at `y`.
pub(super) fn growth_rate(field: &mut dyn Field, y: &[f64], Mode { block, rank }: Mode) -> Option<f64> {
    Some(field.symmetry()?.growth_rates(y, block)?[rank])
}

/// The last zero of a mode's growth rate before the point `ahead`, and the index at which it belongs among `points`.
/// The search goes back to the last point with no more `neutral` eigenvalues than `ahead` has.
pub(super) fn crossing_behind(
    curve: &mut FieldCurve,
    points: &[TracedPoint],
    ahead: &[f64],
    neutral: usize,
) -> Option<(usize, Bifurcation)> {
    let first = points.iter().rposition(|point| point.special.is_none() && point.neutral <= neutral).unwrap_or(0);
    let mode = curve.field.symmetry()?.crossing_mode(&points[first].y, ahead)?;
    let (mut after, mut after_rate) = (ahead, growth_rate(&mut curve.field, ahead, mode)?);
    for (place, point) in points.iter().enumerate().skip(first).rev() {
        let rate = growth_rate(&mut curve.field, &point.y, mode)?;
        if rate * after_rate < 0.0 {
            let chord = difference(after, &point.y);
            let mut node = |y: &[f64]| {
                Node::near(curve, y, 1e-3)
                    .map(|node| if dot(&node.tangent, &chord) < 0.0 { node.reversed() } else { node })
            };
            let (from, to) = (node(&point.y)?, node(after)?);
            let test = |curve: &mut FieldCurve, node: &Node| growth_rate(&mut curve.field, &node.y, mode);
            let y = Segment::new(&from, &to).locate(curve, [rate, after_rate], test)?.y;
            return Some((
                place + 1,
                Bifurcation { mode: Some(mode), ..Bifurcation::new(SpecialKind::BranchPoint, y, 1) },
            ));
        }
        (after, after_rate) = (&point.y, rate);
    }
    None
}
