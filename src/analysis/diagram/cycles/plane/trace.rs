//! Follows one curve of bifurcations of cycles to both of its ends.

use super::locus::{Condition, Locus, Orbit};
use crate::analysis::diagram::cycles::endings::{EndDetector, size};
use crate::analysis::diagram::{BranchKind, EndReason};
use crate::numeric::newton::Newton;
use crate::numeric::vector::{distance, dot, norm, scaled};
use crate::solver::continuation::{Curve, FieldCurve, Move, Node, Segment, StepLimits, Walk, correct};

/// The turn is that within the surface of cycles. `BULGE` limits it in the plane.
const STEP_LIMITS: StepLimits = StepLimits { first: 5e-3, longest: 0.08, turn: 0.3, rough: true };
/// The most that a step moves the parameters, and that the curve strays from its chord, in shares of their ranges.
const STRIDE: f64 = 0.03;
const BULGE: f64 = 1e-4;
/// The parameters change roles when the held one moves by less than this share of the free one.
const ASLANT: f64 = 0.5;
/// Parameters that move by less than this, for a unit change of the orbit, are standing still.
const STILL: f64 = 1e-3;
/// A curve across the plane takes about a hundred steps.
const MOST_STEPS: usize = 1500;
/// A cycle this small is at the end of its curve, on one of equilibria.
const SMALL: f64 = 4e-3;
/// A long period stands for an infinite one while an e-fold more would move the curve by less than the second of these.
/// Below the first, it is longer than it need be.
const DRIFT: [f64; 2] = [1e-10, 2e-6];
/// The same for the orbit's distance from its saddle, in amplitudes.
const GAP: [f64; 2] = [1e-5, 1e-2];
/// The most that a curve may move when every interval of the mesh is halved, which is checked after so many steps.
const MESH_ERROR: f64 = 5e-5;
const STEPS_BETWEEN_CHECKS: usize = 6;

pub(super) struct CurvePoint {
    pub kind: BranchKind,
    /// In shares of the ranges.
    pub place: [f64; 2],
    /// In the model's units: a point of the cycle, or the saddle of a loop.
    pub state: Vec<f64>,
    pub period: f64,
    /// The multipliers outside the unit circle, other than the critical ones.
    pub unstable: usize,
}

pub(super) struct TracedCurve {
    pub condition: Condition,
    pub points: Vec<CurvePoint>,
    pub ends: [EndReason; 2],
}

impl TracedCurve {
    /// The first point for side 0, and the last for side 1.
    pub fn end(&self, side: usize) -> &CurvePoint {
        &self.points[side * (self.points.len() - 1)]
    }
}

/// The curve through an orbit that is nearly on it.
pub(super) fn trace(locus: &Locus, seed: &Orbit) -> Option<TracedCurve> {
    let (condition, mut halves) = (locus.condition, Vec::new());
    for sign in [-1.0, 1.0] {
        // The way may have changed the held parameter, and the period that stands for an infinite one.
        let mut locus = locus.clone();
        let node = start_at(&mut locus, seed)?;
        let (points, end) = half(&mut locus, if sign < 0.0 { node.reversed() } else { node })?;
        if end == EndReason::Closed {
            return Some(TracedCurve { condition, points, ends: [end; 2] });
        }
        halves.push((points, end));
    }
    let ((ahead, last), (behind, first)) = (halves.pop()?, halves.pop()?);
    let mut points: Vec<CurvePoint> = behind.into_iter().skip(1).rev().chain(ahead).collect();
    absorb_flickers(&mut points);
    Some(TracedCurve { condition, points, ends: [first, last] })
}

/// Gives a stretch too short to see the kind of the one before. Where a homoclinic orbit turns into a SNIC, a cycle of
/// finite period passes for either.
fn absorb_flickers(points: &mut [CurvePoint]) {
    let mut before = None;
    for stretch in points.chunk_by_mut(|a, b| a.kind == b.kind) {
        let is_short = stretch.iter().all(|at| distance(&at.place, &stretch[0].place) < 10.0 * BULGE);
        let kind = *before.insert(before.filter(|_| is_short).unwrap_or(stretch[0].kind));
        stretch.iter_mut().for_each(|at| at.kind = kind);
    }
}

/// The node of the curve next to `orbit`, with no particular heading.
fn start_at(locus: &mut Locus, orbit: &Orbit) -> Option<Node> {
    let along = locus.heading_at(orbit)?;
    locus.rebase(orbit, &along)?;
    locus.linearise(&[0.0; 2], &[0.0, 1.0], &mut [0.0; 2]).then_some(())?;
    let heading = scaled(&[-locus.gradient[1], locus.gradient[0]], 1.0 / norm(&locus.gradient));
    correct(locus, vec![0.0; 2], &heading, Newton::patient(0.05)).ok()
}

/// Moves the tangent plane to `orbit`, and gives the node there that goes on as `tangent` did.
fn restart(locus: &mut Locus, orbit: &Orbit, tangent: &[f64]) -> Option<Node> {
    let (speed, free, along) = (locus.shift(tangent), locus.axes.along, locus.along());
    // The cycles at a held value are singular where the curve runs along the free parameter.
    if speed[1 - free].abs() < ASLANT * speed[free].abs() && norm(&speed) > STILL {
        let mut other = locus.clone();
        let orbit = other.swap(orbit);
        if let Some(node) = start_at(&mut other, &orbit) {
            *locus = other;
            return Some(if dot(&locus.shift(&node.tangent), &speed) < 0.0 { node.reversed() } else { node });
        }
    }
    locus.rebase(orbit, &along)?;
    correct(locus, vec![0.0; 2], tangent, Newton::patient(0.05)).ok()
}

fn half(locus: &mut Locus, node: Node) -> Option<(Vec<CurvePoint>, EndReason)> {
    let mut orbit = locus.orbit_at(&node.y)?;
    let (mut points, mut walk) = (vec![describe(locus, &orbit)], Walk::new(node, STEP_LIMITS));
    let end = loop {
        match advance(locus, &mut walk, &orbit, points.len()) {
            Ok((next, is_at_edge)) => {
                let mut point = describe(locus, &next);
                point.place = within_plane(points[points.len() - 1].place, point.place);
                points.push(point);
                let has_shrunk = size(&next.cycle) < SMALL.min(size(&orbit.cycle));
                orbit = next;
                if is_at_edge {
                    break EndReason::Range;
                } else if has_shrunk {
                    break shrunk_to(locus.condition, &orbit);
                }
            }
            Err(reason) => break explained(reason, locus, &walk, &orbit, &points),
        }
        if closes(&points) {
            let CurvePoint { kind, place, ref state, period, unstable } = points[0];
            points.push(CurvePoint { kind, place, state: state.clone(), period, unstable });
            break EndReason::Closed;
        } else if is_lengthening(locus, &walk, &points, 1e-4) {
            break EndReason::Period;
        } else if orbit.cycle.amplitude() > 50.0 {
            break EndReason::Box;
        } else if points.len() >= MOST_STEPS {
            break EndReason::Limit;
        }
    };
    Some((points, end))
}

/// Where a step leaves the plane, or else its end.
fn within_plane(from: [f64; 2], to: [f64; 2]) -> [f64; 2] {
    let share = |k: usize| {
        if (0.0..=1.0).contains(&to[k]) { 1.0 } else { (to[k].clamp(0.0, 1.0) - from[k]) / (to[k] - from[k]) }
    };
    [0, 1].map(|k| (from[k] + share(0).min(share(1)) * (to[k] - from[k])).clamp(0.0, 1.0))
}

fn shrunk_to(condition: Condition, orbit: &Orbit) -> EndReason {
    match condition {
        _ if orbit.cycle.amplitude() > 10.0 * size(&orbit.cycle) => EndReason::PeriodDoubling,
        Condition::Period(_) => EndReason::BogdanovTakens,
        _ => EndReason::Hopf,
    }
}

/// The next orbit after `orbit`, and whether it is on an edge of the plane.
fn advance(locus: &mut Locus, walk: &mut Walk, orbit: &Orbit, steps: usize) -> Result<(Orbit, bool), EndReason> {
    let node = restart(locus, orbit, &walk.at.tangent).ok_or(EndReason::Stalled)?;
    walk.restate(node);
    fit_period(locus, walk).ok_or(EndReason::Stalled)?;
    let (start, here) = (walk.at.clone(), locus.orbit_at(&walk.at.y).ok_or(EndReason::Stalled)?);
    let (place, speed) = (locus.place(&here), locus.shift(&start.tangent));
    // A step ends just short of an edge, since the model may make no sense beyond it.
    let to_edge = |k: usize| (if speed[k] > 0.0 { 1.0 - place[k] } else { place[k] }).max(0.0) / speed[k].abs();
    let limit = (STRIDE / norm(&speed)).min(0.5 * size(&here.cycle)).min(to_edge(0)).min(to_edge(1));
    loop {
        locus.refuel();
        let Move::Smooth(node) = walk.propose(locus, limit.max(1e-6)) else { return Err(EndReason::Stalled) };
        let next = locus.orbit_at(&node.y).ok_or(EndReason::Stalled)?;
        let (length, reached) = (Segment::new(&start, &node).length, locus.place(&next));
        // The chord leaves the tangent at its start by four times the bulge.
        let chord = [0, 1].map(|k| reached[k] - place[k]);
        let bulge = 0.25 * (chord[0] * speed[1] - chord[1] * speed[0]).abs() / norm(&speed);
        let meets_event = locus.curve.meets_event(&next.cycle);
        if (bulge > BULGE || meets_event) && length > 1e-4 {
            walk.refuse();
            continue;
        } else if meets_event {
            return Err(EndReason::Grazing);
        } else if !is_resolved(locus, &next, &node, steps) {
            return Err(EndReason::Stalled);
        }
        walk.accept(node);
        let is_at_edge = (0..2).any(|k| if speed[k] > 0.0 { reached[k] > 1.0 - 1e-6 } else { reached[k] < 1e-6 });
        return Ok((next, is_at_edge));
    }
}

/// How far the curve would move across itself in the plane, for a unit change of its test.
fn sensitivity(locus: &Locus, tangent: &[f64]) -> f64 {
    let (normal, along) =
        (locus.shift(&scaled(&locus.gradient, 1.0 / dot(&locus.gradient, &locus.gradient))), locus.shift(tangent));
    (normal[0] * along[1] - normal[1] * along[0]).abs() / norm(&along)
}

/// Lengthens a period that stands for an infinite one until the curve no longer depends on it, or shortens it.
fn fit_period(locus: &mut Locus, walk: &mut Walk) -> Option<()> {
    for round in 0..40 {
        let Condition::Period(period) = locus.condition else { break };
        // In a canard the parameters stand still far from any loop, so the period shrinks only beside a saddle.
        let gap = locus.orbit_at(&walk.at.y).and_then(|orbit| detector(locus).gap_to_saddle(&orbit.cycle));
        let drift = sensitivity(locus, &walk.at.tangent);
        let factors: &[f64] = match gap {
            // A curve may double back at a cusp, which moves with the period. It must be passed first.
            _ if norm(&locus.shift(&walk.at.tangent)) < STILL && drift < MESH_ERROR => break,
            _ if drift > DRIFT[1] || gap.is_some_and(|gap| gap > GAP[1]) => &[1.25, 1.05, 1.01],
            Some(gap) if gap < GAP[0] && drift < DRIFT[0] && round == 0 => &[0.9],
            _ => break,
        };
        let change = |factor: &f64| {
            let mut other = locus.clone();
            other.refuel();
            other.condition = Condition::Period(factor * period);
            let node = correct(&mut other, walk.at.y.clone(), &walk.at.tangent, Newton::patient(0.2)).ok()?;
            let orbit = other.orbit_at(&node.y)?;
            Some((restart(&mut other, &orbit, &node.tangent)?, other))
        };
        // Where the curve turns sharply, the period may have to wait for a later step.
        let Some((node, other)) = factors.iter().find_map(change) else { return (drift < MESH_ERROR).then_some(()) };
        *locus = other;
        walk.restate(node);
    }
    Some(())
}

/// Whether the multipliers that define the curve can be trusted, and now and then whether a finer mesh agrees.
fn is_resolved(locus: &mut Locus, orbit: &Orbit, node: &Node, steps: usize) -> bool {
    let has_multiplier = !matches!(locus.condition, Condition::Period(_));
    if has_multiplier && !orbit.floquet.is_trusted() {
        return false;
    }
    let error = || {
        let finer = locus.curve.clone().refine(&orbit.cycle, &locus.along())?;
        let change = match has_multiplier {
            true => locus.test_of(&finer.floquet)? - locus.test_of(&orbit.floquet)?,
            false => (finer.cycle.period / orbit.cycle.period).ln(),
        };
        Some((finer.cycle.par - orbit.cycle.par).abs() + change.abs() * sensitivity(locus, &node.tangent))
    };
    steps % STEPS_BETWEEN_CHECKS != 1 || error().is_some_and(|error| error < MESH_ERROR)
}

/// Whether the period keeps growing while the parameters move by less than `still`, as towards a homoclinic orbit.
fn is_lengthening(locus: &Locus, walk: &Walk, points: &[CurvePoint], still: f64) -> bool {
    let Some([before, last]) = points.last_chunk() else { return false };
    !matches!(locus.condition, Condition::Period(_))
        && last.period > before.period
        && points.iter().any(|point| last.period > 1.5 * point.period)
        && norm(&locus.shift(&walk.at.tangent)) < still
}

/// A better `reason` for a curve that has stalled, if it has done so at a point where it should end.
fn explained(reason: EndReason, locus: &Locus, walk: &Walk, orbit: &Orbit, points: &[CurvePoint]) -> EndReason {
    let critical = locus.condition.critical(&orbit.floquet).map(|(place, _)| orbit.floquet.logarithms[place]);
    match reason {
        _ if locus.axes.system.control().has_stopped() => EndReason::Limit,
        EndReason::Stalled if points.len() > 1 => match locus.place(orbit) {
            place if place.iter().any(|share| !(1e-3..1.0 - 1e-3).contains(share)) => EndReason::Range,
            _ if size(&orbit.cycle) < 5.0 * SMALL => shrunk_to(locus.condition, orbit),
            _ if locus.condition == Condition::Torus && critical.is_some_and(|pair| pair.im.sin().abs() < 0.2) => {
                EndReason::Resonance
            }
            _ if is_lengthening(locus, walk, points, 1e-2) => EndReason::Period,
            // A loop that runs into a second one grows on while the parameters stay.
            _ if matches!(locus.condition, Condition::Period(_))
                && norm(&locus.shift(&walk.at.tangent)) < 0.2 * STILL =>
            {
                EndReason::Period
            }
            _ => reason,
        },
        _ => reason,
    }
}

/// Whether the last step has passed the first point, the same way.
fn closes(points: &[CurvePoint]) -> bool {
    let ([first, second, .., _, _], Some([before, last])) = (points, points.last_chunk()) else { return false };
    let way = |from: &CurvePoint, to: &CurvePoint| [0, 1].map(|k| to.place[k] - from.place[k]);
    let step = distance(&before.place, &last.place);
    distance(&before.place, &first.place) + distance(&first.place, &last.place) < 1.02 * step
        && dot(&way(first, second), &way(before, last)) > 0.0
        && (first.period / last.period).ln().abs() < 0.01 + (before.period / last.period).ln().abs()
}

fn detector(locus: &Locus) -> EndDetector<'static> {
    EndDetector { equilibria: FieldCurve::new(locus.curve.field.plain.clone()), known: &[] }
}

fn describe(locus: &Locus, orbit: &Orbit) -> CurvePoint {
    let (field, critical) = (&locus.curve.field.plain, locus.condition.critical(&orbit.floquet));
    let (kind, point) = match locus.condition {
        Condition::Multiplier(1.0) => (BranchKind::CycleFold, None),
        Condition::Multiplier(_) => (BranchKind::PeriodDoubling, None),
        Condition::Torus => (BranchKind::Torus, None),
        Condition::Period(_) => detector(locus).loop_of(&orbit.cycle),
    };
    let mut state = field.to_model(&point.unwrap_or_else(|| orbit.cycle.first_point()));
    state.pop();
    let least = critical.map_or(0.0, |(_, size)| size.abs()) + 1e-9;
    let unstable = orbit.floquet.logarithms.iter().filter(|logarithm| logarithm.re > least).count();
    CurvePoint { kind, place: locus.place(orbit), state, period: orbit.cycle.period, unstable }
}
