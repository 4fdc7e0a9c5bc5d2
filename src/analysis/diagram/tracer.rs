//! Traces the branches of equilibria through given solutions, and all that are connected to them.
//!
//! A branch is followed in both directions from its seed. Each step is scanned for bifurcations, and each branch point
//! queues the branches that leave it. All lengths are in units of the box.

use std::collections::VecDeque;

use super::events::{Bifurcation, FINE, Finding, scan};
use super::modes::crossing_behind;
use super::narrows::Narrows;
use super::switching::{self, KnownBranchPoint};
use super::traced::{TracedBranch, TracedEnd, TracedPoint, Unlisted};
use super::trend::{EigenvalueTrend, NodeWithSpectrum};
use super::{EndReason, SpecialKind};
use crate::base::control::Control;
use crate::field::{Field, Spectrum};
use crate::numeric::vector::{difference, distance, dot, moved, normalise};
use crate::solver::continuation::{FieldCurve, Move, Node, Segment, StepLimits, VisitedSegments, Walk, outside};
use crate::solver::roots::{Checker, MULTIPLE_ROOT_ERROR, Root};

/// A step this short that still lands on a traced branch has really joined it. Ends this near a bound are on it.
const TOUCHING: f64 = 1e-6;
/// The operations that a diagram's steps may cost in all, which is some minutes.
const MOST_WORK: usize = 300_000_000_000;

/// Each time that the branches are traced anew mends at least one jump, and mostly all.
const MOST_RETRACES: usize = 3;

/// The branches and special points found so far, and the starts that are still to be traced.
pub(super) struct BranchTracer {
    pub curve: FieldCurve,
    pub bounds: Vec<[f64; 2]>,
    pub branches: Vec<TracedBranch>,
    pub specials: Vec<Bifurcation>,
    /// Branch points whose side branches could not all be told apart.
    pub unresolved: Vec<usize>,
    /// Where stability changes with no special point, and why.
    pub unlisted: Vec<(Unlisted, Vec<f64>)>,
    /// Seeds from which no branch could be traced.
    pub strays: Vec<Root>,
    pub steps_left: usize,
    pub step_limits: StepLimits,
    pub control: Control,
    checker: Checker,
    visited: VisitedSegments,
    branch_points: Vec<KnownBranchPoint>,
    /// Starts of branches still to trace, each with the known branch point that it leaves.
    pending: VecDeque<(Node, Option<usize>)>,
    /// The solutions from which branches were traced.
    seeds: Vec<Vec<f64>>,
    /// Where a smooth step has run into a traced branch.
    joins: Vec<Vec<f64>>,
    narrows: Narrows,
    retraces: usize,
}

/// One direction of a branch from its seed, while it is traced.
struct HalfBranch {
    walk: Walk,
    start: Node,
    here: NodeWithSpectrum,
    trend: EigenvalueTrend,
    points: Vec<TracedPoint>,
}

impl BranchTracer {
    pub fn new(curve: FieldCurve, bounds: Vec<[f64; 2]>, control: &Control) -> Self {
        // The eigenvalues, and about four iterations of the corrector.
        let (states, pattern) = (curve.field.states(), curve.field.pattern());
        let eigenvalues =
            if pattern.is_large_and_narrow() { 3000 * states + 50 * pattern.solve_cost() } else { 10 * states.pow(3) };
        let step_cost = eigenvalues + 4 * curve.field.cost() + 1;
        let steps_left = (MOST_WORK / step_cost).clamp(2_000, 200_000);
        let checker = Checker::new(&curve.field, &bounds);
        let (branches, specials, unresolved, unlisted, strays, step_limits, visited, branch_points, pending) =
            Default::default();
        Self {
            curve,
            bounds,
            branches,
            specials,
            unresolved,
            unlisted,
            strays,
            checker,
            steps_left,
            step_limits,
            control: control.clone(),
            visited,
            branch_points,
            pending,
            seeds: Vec::new(),
            joins: Vec::new(),
            narrows: Narrows::default(),
            retraces: 0,
        }
    }

    /// Traces every branch anew, with short steps near `places`. False if the steps were short there already.
    pub fn retrace(&mut self, places: Vec<Vec<f64>>) -> bool {
        if self.control.should_stop() || !self.narrows.add(places) {
            return false;
        }
        let fresh = Self::new(self.curve.clone(), self.bounds.clone(), &self.control);
        let old = std::mem::replace(self, fresh);
        (self.strays, self.step_limits, self.narrows, self.retraces) =
            (old.strays, old.step_limits, old.narrows, old.retraces + 1);
        // A jump may have been the only way to a branch, so the old ends are seeds too.
        let ends = old.branches.iter().flat_map(|branch| [branch.points.first(), branch.points.last()]).flatten();
        for y in old.seeds.iter().chain(ends.filter(|end| end.neutral == 0).map(|end| &end.y)) {
            if !self.covers(y, false) {
                self.explore(y);
            }
        }
        self.unlisted.extend(old.unlisted.into_iter().filter(|(why, _)| *why == Unlisted::Indeterminate));
        true
    }

    /// Smooth branches meet only at branch points. Where one has run into another, that one has jumped.
    pub fn mend_jumps(&mut self) {
        while self.retraces < MOST_RETRACES && self.retrace(self.joins.clone()) {}
    }

    /// Whether the solution `y` is on a traced branch. A `rough` one need only be near. One that has no Jacobian is
    /// noted, and needs no branch.
    pub fn covers(&mut self, y: &[f64], rough: bool) -> bool {
        if self.checker.is_indeterminate(y) {
            self.unlisted.push((Unlisted::Indeterminate, y.to_vec()));
            return true;
        }
        // Within the sphere on which a branch point's branches were found, they are only chords. A wide sphere may hold
        // other solutions too.
        let is_in = |known: &KnownBranchPoint| {
            let gap = distance(&known.y, y);
            gap < 2.0 * known.radius && (gap < 10.0 * MULTIPLE_ROOT_ERROR || self.visited.passes(y, 0.3 * gap))
        };
        self.branch_points.iter().any(is_in)
            || if rough {
                self.visited.passes(y, 3.0 * MULTIPLE_ROOT_ERROR)
            } else {
                self.visited.holds(&mut self.curve, y)
            }
    }

    /// Whether there is a regular solution at `y` that is on no traced branch.
    pub fn is_untraced_solution(&mut self, y: &[f64]) -> bool {
        let node = Node::near(&mut self.curve, y, TOUCHING);
        node.is_some_and(|node| {
            self.is_inside(&node.y) && self.checker.is_root(&node.y) && !self.covers(&node.y, false)
        })
    }

    /// Traces the branch through the solution `y`, and those that it leads to.
    pub fn explore(&mut self, y: &[f64]) {
        self.seeds.push(y.to_vec());
        self.pending.extend(Node::near(&mut self.curve, y, 10.0 * MULTIPLE_ROOT_ERROR).map(|node| (node, None)));
        while let Some((node, known)) = self.pending.pop_front() {
            let is_new = self.is_inside(&node.y) && !self.visited.holds(&mut self.curve, &node.y);
            if self.steps_left > 0
                && is_new
                && self.checker.is_root(&node.y)
                && !self.checker.is_indeterminate(&node.y)
                && !self.control.should_stop()
            {
                self.trace(node, known);
            }
        }
    }

    /// Traces one branch: both ways from `node`, or only onwards if it leaves a `known` branch point.
    fn trace(&mut self, node: Node, known: Option<usize>) {
        let Some(start) = NodeWithSpectrum::new(&mut self.curve, node) else { return };
        let first = known.map_or(self.step_limits.first, |known| self.branch_points[known].radius);
        let (ahead, last_end) = self.follow(start.clone(), first);
        let (mut points, first_end) = match known {
            Some(known) => (vec![self.link(known, &start.node.reversed())], (EndReason::BranchPoint, None)),
            None if last_end.0 == EndReason::Closed => (Vec::new(), last_end),
            None => {
                let (behind, end) = self.follow(start.reversed(), first);
                (behind.into_iter().skip(1).rev().collect(), end)
            }
        };
        points.extend(ahead);
        if points.len() == 1 {
            self.visited.add(&start.node, &start.node);
        }
        self.branches.push(TracedBranch { points, ends: [first_end, last_end] });
    }

    /// Joins `node`, which heads for a known branch point, to it.
    fn link(&mut self, known: usize, node: &Node) -> TracedPoint {
        let KnownBranchPoint { y, special, .. } = &self.branch_points[known];
        self.visited.add(node, &Node { y: y.clone(), ..node.clone() });
        TracedPoint::special(y, *special)
    }

    /// The points in one direction from `start`, with a `first` step of this length, and why they end.
    fn follow(&mut self, start: NodeWithSpectrum, first: f64) -> (Vec<TracedPoint>, TracedEnd) {
        let mut half = HalfBranch {
            walk: Walk::new(start.node.clone(), StepLimits { first, ..self.step_limits }),
            points: vec![TracedPoint::plain(&start.node.y, &start.spectrum)],
            start: start.node.clone(),
            here: start,
            trend: EigenvalueTrend::unknown(),
        };
        loop {
            if let Some(ending) = self.step(&mut half) {
                return (half.points, ending);
            }
        }
    }

    /// Tries one step, and says why the branch ends if it does.
    fn step(&mut self, half: &mut HalfBranch) -> Option<TracedEnd> {
        if self.steps_left == 0 || self.control.should_stop() {
            return Some((EndReason::Limit, None));
        }
        self.steps_left -= 1;
        self.control.advance(1);
        let mut limit = half.trend.limit.min(self.narrows.limit(&half.here.node.y));
        // A known branch point is approached, never passed: what lies beyond is traced from it.
        for (index, known) in self.branch_points.iter().enumerate() {
            let gap = distance(&known.y, &half.here.node.y);
            if gap > 0.1 {
                continue;
            }
            let ahead = dot(&difference(&known.y, &half.here.node.y), &half.here.node.tangent);
            // Heading straight for it, the branch ends once it is at the sphere, and slows down before.
            if gap < 2.0 * known.radius && ahead > 0.95 * gap {
                half.points.push(self.link(index, &half.here.node));
                return Some((EndReason::BranchPoint, None));
            }
            if ahead > 0.9 * gap {
                limit = limit.min((0.85 * ahead).min(ahead - known.radius).max(0.3 * known.radius));
            }
        }
        match half.walk.propose(&mut self.curve, limit) {
            Move::Smooth(node) => self.advance(half, node).unwrap_or_else(|| {
                half.walk.refuse();
                None
            }),
            Move::Corner(exits) => self.turn(half, exits, true),
            Move::Leap(exits) => self.turn(half, exits, false),
            Move::Stop(stop) => Some(self.bound_near(&half.here.node.y).unwrap_or((stop.into(), None))),
        }
    }

    /// Whether `y` is in the box, and within the limits of the states that conserved totals fix.
    fn is_inside(&mut self, y: &[f64]) -> bool {
        !outside(&self.bounds, y) && self.curve.field.admits(y)
    }

    fn at_bound(&self, unknown: usize) -> TracedEnd {
        (if unknown + 1 == self.bounds.len() { EndReason::Range } else { EndReason::Box }, Some(unknown))
    }

    fn bound_near(&self, y: &[f64]) -> Option<TracedEnd> {
        let is_near = |k: &usize| self.bounds[*k].iter().any(|end| (y[*k] - end).abs() < TOUCHING);
        (0..y.len()).rev().find(is_near).map(|k| self.at_bound(k))
    }

    /// Takes the smooth step to `node`. `None` refuses the step, and `Some(None)` goes on after it.
    fn advance(&mut self, half: &mut HalfBranch, node: Node) -> Option<Option<TracedEnd>> {
        self.checker.is_root(&node.y).then_some(())?;
        let segment = Segment::new(&half.here.node, &node);
        let length = segment.length;
        let closes = half.walk.length > TOUCHING
            && dot(&node.tangent, &half.start.tangent) > 0.0
            && segment.holds(&mut self.curve, &half.start.y);
        if !closes && length > 1e-7 && self.visited.holds(&mut self.curve, &node.y) {
            // A long step may have landed on a neighbour by mistake.
            (length < TOUCHING).then_some(())?;
            self.joins.push(node.y);
            return Some(Some((EndReason::Joined, None)));
        }
        let mut next = NodeWithSpectrum::new(&mut self.curve, if closes { half.start.clone() } else { node })?;
        let exchange = half.trend.expects_exchange(&half.here, length);
        // The step is refused where it may hide bifurcations, or ends too near a branch point to be accurate.
        let doubtful = (exchange && length > FINE)
            || (length > 0.1 * FINE && next.is_nearly_singular(&half.here))
            || half.trend.suspects_dip(&half.here, &next, length);
        (closes || !doubtful).then_some(())?;
        let findings = scan(&mut self.curve, &half.here, &next, exchange && !closes)?;
        if findings.is_empty() {
            next.inherit(&half.here);
        }
        // The whole step is scanned, so that a special point exactly on a bound is kept.
        for finding in findings {
            match finding {
                Finding::Plain(y, spectrum) if self.is_inside(&y) => {
                    half.points.push(TracedPoint::plain(&y, &spectrum))
                }
                Finding::Bifurcation(event) if self.is_inside(&event.y) => {
                    if let Some(why_unlisted) = self.why_unlisted(&event, half) {
                        // A pole on a bound, as at a time constant of zero, is not crossed.
                        if why_unlisted != Unlisted::Pole || self.bound_near(&event.y).is_none() {
                            self.unlisted.push((why_unlisted, event.y));
                        }
                        continue;
                    }
                    // The determinant misses a crossing that breaks the symmetry, which may lie some steps back.
                    let has_flipped = half.here.node.determinant.negative != next.node.determinant.negative;
                    let is_unexplained = event.mode.is_none()
                        && matches!(event.kind, SpecialKind::BranchPoint | SpecialKind::Unclassified)
                        && !has_flipped;
                    let behind = is_unexplained
                        .then(|| crossing_behind(&mut self.curve, &half.points, &next.node.y, next.spectrum.neutral));
                    let (place, event) = behind.flatten().unwrap_or((half.points.len(), event));
                    // The end of the step that is further from the event.
                    let beside = [&half.here, &next].map(|end| &end.node.y);
                    let beside = beside[usize::from(distance(beside[0], &event.y) < distance(beside[1], &event.y))];
                    let point = self.register(event, beside);
                    half.points.insert(place, point);
                }
                _ => {}
            }
        }
        if let Some((last, end)) = self.exit(Segment::new(&half.here.node, &next.node)) {
            self.visited.add(&half.here.node, &last);
            if half.points.last().is_some_and(|point| distance(&point.y, &last.y) > 1e-9)
                && self.checker.is_root(&last.y)
            {
                let spectrum =
                    Spectrum::leading(&mut self.curve.field, &last.y).unwrap_or_else(|| half.here.spectrum.clone());
                half.points.push(TracedPoint::plain(&last.y, &spectrum));
            }
            return Some(Some(end));
        }
        self.visited.add(&half.here.node, &next.node);
        half.points.push(TracedPoint::plain(&next.node.y, &next.spectrum));
        half.trend.update(&half.here, &next);
        half.walk.accept(next.node.clone());
        half.here = next;
        Some(closes.then_some((EndReason::Closed, None)))
    }

    /// The last node of `segment` and why the branch ends there, if it leaves the box or the limits of a conserved total.
    fn exit(&mut self, segment: Segment) -> Option<(Node, TracedEnd)> {
        let exit = segment.exit(&mut self.curve, &self.bounds);
        if !self.curve.field.admits(exit.as_ref().map_or(&segment.to.y, |(last, _)| &last.y)) {
            let mut field = self.curve.field.clone();
            let last = segment.last_within(&mut self.curve, &mut |y| field.limit_passed(y, 0.0).is_none());
            return Some((last, (EndReason::Box, None)));
        }
        let ((last, unknown), par) = (exit?, self.bounds.len() - 1);
        // A branch that leaves through a corner has reached the end of the range, so a wider box would add nothing.
        let is_done = self.bounds[par].iter().any(|end| (last.y[par] - end).abs() < 1e-12);
        Some((last, self.at_bound(if is_done { par } else { unknown })))
    }

    /// Why an event in the next step of `half` is no special point, if it is none.
    fn why_unlisted(&mut self, event: &Bifurcation, half: &HalfBranch) -> Option<Unlisted> {
        if self.checker.is_indeterminate(&event.y) {
            return Some(Unlisted::Indeterminate);
        }
        if self.checker.is_at_pole(&event.y, &half.here.node.y) {
            return Some(Unlisted::Pole);
        }
        let is_blurred = half.points.last_chunk::<2>()?.iter().all(|point| point.is_blurred);
        (is_blurred && event.kind == SpecialKind::Unclassified).then_some(Unlisted::SignUnresolved)
    }

    /// Lists a special point unless it is known, and queues the branches that leave it.
    fn register(&mut self, event: Bifurcation, beside: &[f64]) -> TracedPoint {
        // A branch point is located less exactly than others, and again from each of its branches.
        let radius = if event.kind == SpecialKind::BranchPoint { 1e-6 } else { 3e-7 };
        let known =
            self.specials.iter().position(|known| known.kind == event.kind && distance(&known.y, &event.y) < radius);
        // Two folds can be very close on one branch, but no branch is traced twice to find one again.
        if let Some(known) = known.filter(|_| matches!(event.kind, SpecialKind::BranchPoint | SpecialKind::Kink)) {
            return TracedPoint::special(&self.specials[known].y, known);
        }
        let special = self.specials.len();
        // Branches that break the symmetry of the states are those of another subspace.
        if event.kind == SpecialKind::BranchPoint && event.mode.is_none() {
            let exits = switching::exits(&mut self.curve, &event.y, beside, event.critical);
            self.unresolved.extend(exits.unresolved.then_some(special));
            self.pending.extend(exits.nodes.into_iter().map(|node| (node, Some(self.branch_points.len()))));
            self.branch_points.push(KnownBranchPoint { y: event.y.clone(), radius: exits.radius, special });
        }
        self.specials.push(event);
        TracedPoint::special(&self.specials[special].y, special)
    }

    /// Goes on from a corner by the straightest way that is new, and queues the others. `at_switch` says that a formula
    /// switches there; otherwise the continuation has leapt over a point that it could not pass.
    fn turn(&mut self, half: &mut HalfBranch, offered: Vec<Node>, at_switch: bool) -> Option<TracedEnd> {
        let (corner, mut exits) = (half.here.clone(), Vec::<Node>::new());
        for exit in offered {
            let is_root = if at_switch { self.checker.is_exact(&exit.y) } else { self.checker.is_root(&exit.y) };
            // The tangents of two pieces can lead to the same way on, at different distances from the corner.
            let is_repeat = at_switch && exits.iter().any(|known| distance(&known.tangent, &exit.tangent) < 1e-5);
            if is_root && !is_repeat && self.is_inside(&exit.y) {
                exits.push(exit);
            }
        }
        if exits.is_empty() {
            return Some(self.bound_near(&corner.node.y).unwrap_or((EndReason::Stalled, None)));
        }
        let forks = exits.len() > 1;
        // After a sharp turn, the way on is still too near the way back to be told from it.
        let ahead = if at_switch { 3e-6 } else { 0.0 };
        let mut is_traced = |exit: &Node| {
            [0.0, ahead]
                .iter()
                .all(|length| self.visited.holds(&mut self.curve, &moved(&exit.y, *length, &exit.tangent)))
        };
        let mut fresh: VecDeque<Node> = exits.into_iter().filter(|exit| !is_traced(exit)).collect();
        let next = fresh.pop_front().and_then(|exit| NodeWithSpectrum::new(&mut self.curve, exit));
        self.pending.extend(fresh.into_iter().map(|exit| (exit, None)));
        let changes =
            |next: &NodeWithSpectrum| next.turned_since(&corner) || next.spectrum.unstable != corner.spectrum.unstable;
        if next.as_ref().is_some_and(changes) || (forks && at_switch) {
            // A Rust function does not say where its corners are, so a leap there is taken for one.
            let is_corner = at_switch || !self.curve.field.has_formulas();
            let kind = if is_corner { SpecialKind::Kink } else { SpecialKind::Unclassified };
            let point = self.register(Bifurcation::new(kind, corner.node.y.clone(), 0), &[]);
            half.points.push(point);
        }
        let Some(next) = next else {
            return Some((if at_switch { EndReason::Joined } else { EndReason::Stalled }, None));
        };
        let mut chord = difference(&next.node.y, &corner.node.y);
        normalise(&mut chord);
        let straight = |end: &NodeWithSpectrum| Node { tangent: chord.clone(), ..end.node.clone() };
        self.visited.add(&straight(&corner), &straight(&next));
        half.points.push(TracedPoint::plain(&next.node.y, &next.spectrum));
        half.walk.turn_to(next.node.clone());
        (half.here, half.trend) = (next, EigenvalueTrend::unknown());
        None
    }
}
