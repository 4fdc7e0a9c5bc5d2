//! Carries a curve of folds across the points where it touches a curve of branch points.
//!
//! Branch points solve the equations of a fold too, so these are singular there, and Newton's method is slow and noisy
//! nearby. What tells the two apart is the pull: the rates' derivative by the parameters along the left null vector,
//! which is zero at a branch point. That zero is passed by one step that is centred on it, and located on the step's
//! interpolating cubic.

use super::defining::DefiningSystem;
use super::events::CurvePoint;
use crate::numeric::newton::Newton;
use crate::numeric::vector::{distance, dot, norm};
use crate::solver::continuation::{Node, correct};

/// The longest step across. Its cubic is then right to about 1e-8, and its ends are clear of the noise.
pub(super) const SPAN: f64 = 0.01;

/// Whether the pull reverses between two points.
pub(super) fn lies_between(from: &CurvePoint, to: &CurvePoint) -> bool {
    dot(&from.pull, &to.pull) < 0.0
}

/// Whether the pull vanishes just beyond `at`, going by its change over a step of `length`.
pub(super) fn is_beside(at: &CurvePoint, from: &CurvePoint, to: &CurvePoint, length: f64) -> bool {
    length * norm(&at.pull) < 0.25 * SPAN * distance(&from.pull, &to.pull)
}

/// Whether a step has landed on the branch points. No step that keeps clear of them loses so much of the pull.
pub(super) fn has_slipped(from: &CurvePoint, to: &CurvePoint) -> bool {
    norm(&to.pull) < 1e-4 * norm(&from.pull)
}

/// Limits the step after the one of `length` from `before` to `now`, so that a zero of the pull, extrapolated linearly,
/// falls in the middle of a step. `stride` is the continuation's own step, and `limit` the bound from other tests.
pub(super) fn next_step(before: &CurvePoint, now: &CurvePoint, length: f64, stride: f64, limit: f64) -> f64 {
    let kept = dot(&before.pull, &now.pull) / dot(&before.pull, &before.pull);
    let (ahead, span) = (length * kept / (1.0 - kept), stride.min(SPAN));
    match ahead {
        _ if !(0.0 < kept && kept < 1.0) => limit,
        _ if ahead <= 0.5 * span => 2.0 * ahead,
        _ => limit.min(ahead - 0.4 * span),
    }
}

/// Whether a solution of the equations of a fold, where `defining` was last linearised, is a branch point instead.
pub(super) fn is_branch_point(mut defining: DefiningSystem, node: &Node) -> bool {
    let [right, left] = defining.vectors.clone();
    let curvature: Vec<f64> = defining.second_derivative(&node.y, &left, &right).iter().map(|entry| entry.re).collect();
    let pull = norm(&defining.pull(&node.y, &left));
    // The ratio is about the distance to the branch points.
    if pull > 1e-4 * norm(&curvature) {
        return false;
    }
    // Further corrections leave a fold where it is. They creep on towards a branch point, which is a multiple root.
    let again = |node: Node, _| correct(&mut defining, node.y, &node.tangent, Newton::patient(1e-3)).ok();
    (0..12).try_fold(node.clone(), again).is_none_or(|last| norm(&defining.pull(&last.y, &left)) <= 0.5 * pull)
}
