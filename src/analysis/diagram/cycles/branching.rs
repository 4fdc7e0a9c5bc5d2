//! Branch points of cycles: where they are, and the first orbits of the branches that leave them.
//!
//! The equations are singular there, and a mesh that lacks the orbit's symmetry pulls the branches apart. So no orbit is
//! solved for at a branch point, or very near one.

use super::branch::{CycleBranch, Ending};
use super::events::{CLEAR_SLOPE, slope};
use super::orbit::BranchOrbit;
use super::{endings, starts};
use crate::analysis::diagram::{EndReason, SpecialKind};
use crate::numeric::newton::Newton;
use crate::numeric::vector::{add_scaled, moved};
use crate::solver::continuation::{Curve, Node, Segment, correct};
use crate::solver::periodic::{Collocation, Cycle, Floquet, is_real};

/// The spacings along the branch of the orbits from which a branch point is interpolated. The closer ones are for a
/// point with another bifurcation beside it.
const SPACINGS: [f64; 3] = [2e-3, 2e-4, 2e-5];
/// The distances from a branch point at which a first orbit is tried.
const OFFSETS: [f64; 5] = [0.03, 0.01, 3e-3, 1e-3, 3e-4];
/// A branch starts and ends within this share of the parameter's range from a branch point.
const NEAR: f64 = 5e-4;
/// And within this distance of it, by their fingerprints.
const REACH: f64 = 0.1;

/// The branch point near the place `u` of a step, interpolated from two orbits to each side of it.
pub(super) fn locate(curve: &mut Collocation, segment: Segment, u: f64) -> Option<BranchOrbit> {
    let (centre, tangent) = (segment.point(u), segment.direction(u));
    let mut around = |spacing: f64| {
        let mut solve = |steps: f64| {
            let guess = moved(&centre, steps * spacing, &tangent);
            let node = correct(curve, guess, &tangent, Newton::strict(0.5 * spacing)).ok()?;
            curve.linearise(&node.y, &tangent, &mut vec![0.0; centre.len()]).then_some(())?;
            Some((curve.solution(node.clone())?.floquet.test(1.0), node.y))
        };
        let near = [solve(-2.0)?, solve(-1.0)?, solve(1.0)?, solve(2.0)?];
        let [a, b, c, d] = near.each_ref().map(|(test, _)| *test);
        let is_straight = [b - a, d - c].iter().all(|rise| (2.0 * rise / (c - b) - 1.0).abs() < 0.1);
        (a * d < 0.0 && is_straight).then_some(near)
    };
    let (near, mut y) = (SPACINGS.into_iter().find_map(&mut around)?, vec![0.0; centre.len()]);
    for (own, point) in &near {
        let others = near.iter().filter(|(other, _)| other != own);
        add_scaled(&mut y, others.map(|(other, _)| other / (other - own)).product(), point);
    }
    curve.linearise(&y, &tangent, &mut vec![0.0; y.len()]).then_some(())?;
    BranchOrbit::at(curve, &Node { y, tangent, error: 0.0, ..segment.from.clone() })
}

/// The logarithm of the positive multiplier that is nearest to 1.
fn nearest_to_one(floquet: &Floquet) -> Option<f64> {
    let positive = floquet.logarithms.iter().filter(|logarithm| is_real(logarithm) && logarithm.im.cos() > 0.0);
    positive.map(|logarithm| logarithm.re).min_by(|a, b| a.abs().total_cmp(&b.abs()))
}

/// If a step is nearing the tip of a pitchfork from one of its prongs, a cycle of the branch that runs through that tip.
///
/// At a fold, the parameter's slope and a multiplier's logarithm vanish together and linearly. At a tip, the logarithm
/// vanishes as the slope's square. `spare` solves for the cycle just beyond, where a fold would have none.
pub(super) fn through_tip(
    curve: &Collocation,
    spare: &mut Collocation,
    segment: Segment,
    [from, to]: [&BranchOrbit; 2],
) -> Option<Cycle> {
    let ([first, last], [before, now]) =
        ([0.0, 1.0].map(|u| slope(segment, u)), [nearest_to_one(&from.floquet)?, nearest_to_one(&to.floquet)?]);
    let ratio = Some(last / first).filter(|ratio| (0.0..0.9).contains(ratio) && last.abs() > CLEAR_SLOPE)?;
    let ahead = segment.length * ratio / (1.0 - ratio);
    let is_square = ((now / before).ln() / ratio.ln() - 2.0).abs() < 0.4;
    let (gap, is_whole) = (0.5 * last * ahead, endings::size(&to.cycle) > 3.0 * ahead);
    (is_square && is_whole && now.abs() < 0.3 && gap.abs() < NEAR && ahead < 0.5 * REACH).then_some(())?;
    let mut guess = curve.cycle(&moved(&segment.to.y, ahead, &segment.to.tangent));
    guess.par = to.cycle.par + gap + (4.0 * NEAR).copysign(gap);
    let beyond = starts::through(spare, &guess)?.orbits.pop()?;
    (beyond.fingerprint.distance(&to.fingerprint) < REACH).then_some(beyond.cycle)
}

/// Whether an end of `branch` is at the branch point `point`.
pub(super) fn ends_at(branch: &CycleBranch, side: usize, point: &BranchOrbit) -> bool {
    let end = branch.end(side);
    branch.ends[side].reason() == EndReason::BranchPoint
        && (end.cycle.par - point.cycle.par).abs() < 4.0 * NEAR
        && end.fingerprint.distance(&point.fingerprint) < REACH
}

/// Whether two orbits are one branch point, as two branches that cross there have found it.
pub(super) fn is_same(a: &BranchOrbit, b: &BranchOrbit) -> bool {
    (a.cycle.par - b.cycle.par).abs() < 1e-5 && a.fingerprint.distance(&b.fingerprint) < 3.0 * a.fingerprint.precision
}

pub(super) fn points(branches: &[CycleBranch]) -> impl Iterator<Item = &BranchOrbit> {
    branches
        .iter()
        .flat_map(|branch| &branch.orbits)
        .filter(|orbit| orbit.special == Some(SpecialKind::CycleBranchPoint))
}

/// The two halves of the other branch through a branch point, each so far one orbit.
pub(super) fn leaving(curve: &mut Collocation, point: &BranchOrbit) -> Option<[CycleBranch; 2]> {
    let (base, across) = (&point.cycle, curve.kernel(&point.cycle, point.heading.as_ref()?)?);
    let mut half = |sign: f64| {
        let across = if sign > 0.0 { across.clone() } else { across.reversed() };
        let (node, offset) = OFFSETS.into_iter().find_map(|offset| {
            let node = curve.solve_from(&base.moved(offset, &across), &across, 0.05)?;
            let cycle = curve.cycle(&node.y);
            ((cycle.par - base.par).abs() < NEAR && (cycle.period / base.period).ln().abs() < 0.01)
                .then_some((node, offset))
        })?;
        let solution = curve.solution(node)?;
        Some(starts::born(curve, solution, Ending::Final(EndReason::BranchPoint, None), offset))
    };
    Some([half(1.0)?, half(-1.0)?])
}
