//! Points within a continuation step: at a value of the parameter, and at the unfinished end of a traced branch.

use crate::numeric::find_zero;
use crate::numeric::newton::Newton;
use crate::solver::continuation::{Node, Segment, correct};
use crate::solver::periodic::{Collocation, Fingerprint};

/// The node at a value of the parameter that the step passes. The curve is left solved for it.
pub(super) fn at_parameter(curve: &mut Collocation, segment: Segment, value: f64) -> Option<Node> {
    let last = segment.to.y.len() - 1;
    let gap = |node: &Node| Some(node.y[last] - value).filter(|gap| gap.abs() > 1e-10).unwrap_or(0.0);
    let near = segment.crossing(curve, last, value);
    let exact = correct(curve, near.y, &near.tangent, Newton::strict(0.05 * segment.length)).ok();
    // At a fixed parameter the equations are singular beside a fold, so there the search is along the branch.
    let mut node = match exact.filter(|node| gap(node) == 0.0) {
        Some(node) => node,
        None => segment.locate(curve, [segment.from, segment.to].map(gap), |_, node| Some(gap(node)))?,
    };
    node.y[last] = value;
    Some(node)
}

/// The node at which a step, from one fingerprint to another, arrives at the `end` of a branch whose orbit before that
/// is `inner`. The curve is left solved for it.
pub(super) fn at_open_end(
    curve: &mut Collocation,
    segment: Segment,
    [from, to]: [&Fingerprint; 2],
    [inner, end]: &[Fingerprint; 2],
) -> Option<Node> {
    let (along, mut met) = (|fingerprint: &Fingerprint| fingerprint.fraction(from, to), None);
    // That branch must lie beyond its end, or this one is not its continuation.
    ((0.0..=1.0).contains(&along(end)) && along(inner) > along(end) && end.is_between(from, to)).then_some(())?;
    let gap = |u: f64| {
        let node = segment.node(curve, u)?;
        let fingerprint = Fingerprint::of(&curve.cycle(&node.y));
        let gap = along(&fingerprint) - along(end);
        met = Some((node, fingerprint));
        Some(if gap.abs() < 1e-4 { 0.0 } else { gap })
    };
    find_zero(gap, (0.0, -along(end)), (1.0, 1.0 - along(end)), 1e-5)?;
    Some(met.filter(|(_, own)| own.distance(end) < end.precision)?.0)
}
