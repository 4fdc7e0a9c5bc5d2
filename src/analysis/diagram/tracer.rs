//! Traces the branches of equilibria through given solutions, and all that are connected to them.

use std::collections::VecDeque;

use super::events::{Event, FINE, Mark, scan};
use super::junction::{self, Junction};
use super::modes::crossing_behind;
use super::sample::{Sample, Trend};
use super::{EndReason, SpecialKind};
use crate::base::control::Control;
use crate::field::{Field, Spectrum};
use crate::numeric::vector::{difference, distance, dot, moved, normalise};
use crate::solver::continuation::{FieldCurve, Move, Node, Segment, StepLimits, Stop, VisitedSegments, Walk, outside};
use crate::solver::roots::{Checker, MULTIPLE_ROOT_ERROR, Root};

/// A point of a branch, in scaled units.
#[derive(Debug, Clone)]
pub(super) struct Station {
    pub y: Vec<f64>,
    pub unstable: usize,
    pub stable: bool,
    pub special: Option<usize>,
    /// How many eigenvalues are on the imaginary axis, to rounding.
    pub neutral: usize,
    /// Whether that rounding is so coarse that it may be well off the axis.
    pub is_blurred: bool,
}

impl Station {
    fn plain(y: &[f64], spectrum: &Spectrum) -> Self {
        Self {
            y: y.to_vec(),
            unstable: spectrum.unstable,
            stable: spectrum.is_stable(),
            special: None,
            neutral: spectrum.neutral,
            is_blurred: spectrum.blur().is_some(),
        }
    }

    fn special(y: &[f64], special: usize) -> Self {
        Self { y: y.to_vec(), unstable: 0, stable: false, special: Some(special), neutral: 1, is_blurred: false }
    }
}

/// Why a branch ends, and which unknown reached its bound if one did.
pub(super) type Ending = (EndReason, Option<usize>);

#[derive(Debug, Clone)]
pub(super) struct Traced {
    pub stations: Vec<Station>,
    pub ends: [Ending; 2],
}

impl Traced {
    /// The points at a value of the parameter, roughly, each with whether it is stable.
    pub fn crossings(&self, par: f64) -> impl Iterator<Item = (Vec<f64>, bool)> {
        self.stations.array_windows().filter_map(move |[from, to]| {
            let [first, last] = [from, to].map(|station| station.y[station.y.len() - 1] - par);
            let stable = [from, to].iter().all(|station| station.stable || station.special.is_some())
                && (from.stable || to.stable);
            ((first < 0.0) != (last < 0.0))
                .then(|| (moved(&from.y, first / (first - last), &difference(&to.y, &from.y)), stable))
        })
    }
}

impl From<Stop> for EndReason {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Discontinuity => Self::Discontinuity,
            Stop::Undefined => Self::Undefined,
            Stop::Stalled => Self::Stalled,
        }
    }
}

/// Why a change of stability is listed as no special point.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Doubt {
    /// The field has a quotient 0/0 there, and no Jacobian.
    Indeterminate,
    /// An eigenvalue passes through infinity.
    Pole,
    /// An eigenvalue has crossed the axis somewhere in a stretch where rounding hid its sign.
    Blur,
}

pub(super) struct Tracer {
    pub curve: FieldCurve,
    pub bounds: Vec<[f64; 2]>,
    pub branches: Vec<Traced>,
    pub specials: Vec<Event>,
    /// Branch points whose side branches could not all be told apart.
    pub unresolved: Vec<usize>,
    pub doubts: Vec<(Doubt, Vec<f64>)>,
    /// Seeds from which no branch could be traced.
    pub strays: Vec<Root>,
    pub steps_left: usize,
    pub step_limits: StepLimits,
    pub control: Control,
    checker: Checker,
    visited: VisitedSegments,
    junctions: Vec<Junction>,
    /// Starts of branches still to trace, each with the junction that it leaves.
    pending: VecDeque<(Node, Option<usize>)>,
}

/// One direction of a branch while it is traced.
struct Leg {
    walk: Walk,
    start: Node,
    here: Sample,
    trend: Trend,
    stations: Vec<Station>,
}

impl Tracer {
    pub fn new(curve: FieldCurve, bounds: Vec<[f64; 2]>, control: &Control) -> Self {
        let step_cost = 10 * curve.field.states().pow(3) + 4 * curve.field.cost() + 1;
        let steps_left = (300_000_000_000 / step_cost).clamp(2_000, 200_000);
        let checker = Checker::new(&curve.field, &bounds);
        let (branches, specials, unresolved, doubts, strays, step_limits, visited, junctions, pending) =
            Default::default();
        Self {
            curve,
            bounds,
            branches,
            specials,
            unresolved,
            doubts,
            strays,
            checker,
            steps_left,
            step_limits,
            control: control.clone(),
            visited,
            junctions,
            pending,
        }
    }

    /// Whether the solution `y` is on a traced branch. A `rough` one need only be near. One that has no Jacobian is
    /// noted, and needs no branch.
    pub fn covers(&mut self, y: &[f64], rough: bool) -> bool {
        if self.checker.is_indeterminate(y) {
            self.doubts.push((Doubt::Indeterminate, y.to_vec()));
            return true;
        }
        // Within a junction's sphere the branches are only chords. A wide sphere may hold other solutions too.
        let is_in = |junction: &Junction| {
            let gap = distance(&junction.y, y);
            gap < 2.0 * junction.radius && (gap < 10.0 * MULTIPLE_ROOT_ERROR || self.visited.passes(y, 0.3 * gap))
        };
        self.junctions.iter().any(is_in)
            || if rough {
                self.visited.passes(y, 3.0 * MULTIPLE_ROOT_ERROR)
            } else {
                self.visited.holds(&mut self.curve, y)
            }
    }

    /// Traces the branch through the solution `y`, and those that it leads to.
    pub fn explore(&mut self, y: &[f64]) {
        self.pending.extend(Node::near(&mut self.curve, y, 10.0 * MULTIPLE_ROOT_ERROR).map(|node| (node, None)));
        while let Some((node, junction)) = self.pending.pop_front() {
            let is_new = !outside(&self.bounds, &node.y) && !self.visited.holds(&mut self.curve, &node.y);
            if self.steps_left > 0
                && is_new
                && self.checker.is_root(&node.y)
                && !self.checker.is_indeterminate(&node.y)
                && !self.control.should_stop()
            {
                self.trace(node, junction);
            }
        }
    }

    fn trace(&mut self, node: Node, junction: Option<usize>) {
        let Some(start) = Sample::new(&mut self.curve, node) else { return };
        let first = junction.map_or(self.step_limits.first, |junction| self.junctions[junction].radius);
        let (ahead, last_end) = self.follow(start.clone(), first);
        let (mut stations, first_end) = match junction {
            Some(junction) => (vec![self.link(junction, &start.node.reversed())], (EndReason::BranchPoint, None)),
            None if last_end.0 == EndReason::Closed => (Vec::new(), last_end),
            None => {
                let (behind, end) = self.follow(start.reversed(), first);
                (behind.into_iter().skip(1).rev().collect(), end)
            }
        };
        stations.extend(ahead);
        if stations.len() == 1 {
            self.visited.add(&start.node, &start.node);
        }
        self.branches.push(Traced { stations, ends: [first_end, last_end] });
    }

    /// Joins `node`, which heads for a junction, to it.
    fn link(&mut self, junction: usize, node: &Node) -> Station {
        let Junction { y, special, .. } = &self.junctions[junction];
        self.visited.add(node, &Node { y: y.clone(), ..node.clone() });
        Station::special(y, *special)
    }

    fn follow(&mut self, start: Sample, first: f64) -> (Vec<Station>, Ending) {
        let mut leg = Leg {
            walk: Walk::new(start.node.clone(), StepLimits { first, ..self.step_limits }),
            stations: vec![Station::plain(&start.node.y, &start.spectrum)],
            start: start.node.clone(),
            here: start,
            trend: Trend::unknown(),
        };
        loop {
            if let Some(ending) = self.step(&mut leg) {
                return (leg.stations, ending);
            }
        }
    }

    fn step(&mut self, leg: &mut Leg) -> Option<Ending> {
        if self.steps_left == 0 || self.control.should_stop() {
            return Some((EndReason::Limit, None));
        }
        self.steps_left -= 1;
        self.control.advance(1);
        let mut limit = leg.trend.limit;
        // A known branch point is approached, never passed: what lies beyond is traced from it.
        for (index, junction) in self.junctions.iter().enumerate() {
            let gap = distance(&junction.y, &leg.here.node.y);
            if gap > 0.1 {
                continue;
            }
            let ahead = dot(&difference(&junction.y, &leg.here.node.y), &leg.here.node.tangent);
            if gap < 2.0 * junction.radius && ahead > 0.95 * gap {
                leg.stations.push(self.link(index, &leg.here.node));
                return Some((EndReason::BranchPoint, None));
            }
            if ahead > 0.9 * gap {
                limit = limit.min((0.85 * ahead).min(ahead - junction.radius).max(0.3 * junction.radius));
            }
        }
        match leg.walk.propose(&mut self.curve, limit) {
            Move::Smooth(node) => self.advance(leg, node).unwrap_or_else(|| {
                leg.walk.refuse();
                None
            }),
            Move::Corner(exits) => self.turn(leg, exits, true),
            Move::Leap(exits) => self.turn(leg, exits, false),
            Move::Stop(stop) => Some(self.bound_near(&leg.here.node.y).unwrap_or((stop.into(), None))),
        }
    }

    fn at_bound(&self, unknown: usize) -> Ending {
        (if unknown + 1 == self.bounds.len() { EndReason::Range } else { EndReason::Box }, Some(unknown))
    }

    fn bound_near(&self, y: &[f64]) -> Option<Ending> {
        let is_near = |k: &usize| self.bounds[*k].iter().any(|end| (y[*k] - end).abs() < 1e-6);
        (0..y.len()).rev().find(is_near).map(|k| self.at_bound(k))
    }

    /// Takes the smooth step to `node`, and says whether the branch ends in it. `None` refuses the step.
    fn advance(&mut self, leg: &mut Leg, node: Node) -> Option<Option<Ending>> {
        self.checker.is_root(&node.y).then_some(())?;
        let segment = Segment::new(&leg.here.node, &node);
        let length = segment.length;
        let closes = leg.walk.length > 1e-6
            && dot(&node.tangent, &leg.start.tangent) > 0.0
            && segment.holds(&mut self.curve, &leg.start.y);
        if !closes && length > 1e-7 && self.visited.holds(&mut self.curve, &node.y) {
            // A long step may have landed on a neighbour by mistake.
            return (length < 1e-6).then_some(Some((EndReason::Joined, None)));
        }
        let mut next = Sample::new(&mut self.curve, if closes { leg.start.clone() } else { node })?;
        let exchange = leg.trend.expects_exchange(&leg.here, length);
        let doubtful = (exchange && length > FINE)
            || (length > 0.1 * FINE && next.is_nearly_singular(&leg.here))
            || leg.trend.suspects_dip(&leg.here, &next, length);
        (closes || !doubtful).then_some(())?;
        let marks = scan(&mut self.curve, &leg.here, &next, exchange && !closes)?;
        if marks.is_empty() {
            next.inherit(&leg.here);
        }
        // The whole step is scanned, so that a special point exactly on a bound is kept.
        for mark in marks {
            match mark {
                Mark::Plain(y, spectrum) if !outside(&self.bounds, &y) => {
                    leg.stations.push(Station::plain(&y, &spectrum))
                }
                Mark::Event(event) if !outside(&self.bounds, &event.y) => {
                    if let Some(doubt) = self.doubt(&event, leg) {
                        // A pole on a bound, as at a time constant of zero, is not crossed.
                        if doubt != Doubt::Pole || self.bound_near(&event.y).is_none() {
                            self.doubts.push((doubt, event.y));
                        }
                        continue;
                    }
                    let has_flipped = leg.here.node.determinant.negative != next.node.determinant.negative;
                    let is_unexplained = event.mode.is_none()
                        && matches!(event.kind, SpecialKind::BranchPoint | SpecialKind::Unclassified)
                        && !has_flipped;
                    let behind = is_unexplained
                        .then(|| crossing_behind(&mut self.curve, &leg.stations, &next.node.y, next.spectrum.neutral));
                    let (place, event) = behind.flatten().unwrap_or((leg.stations.len(), event));
                    let beside = [&leg.here, &next].map(|end| &end.node.y);
                    let beside = beside[usize::from(distance(beside[0], &event.y) < distance(beside[1], &event.y))];
                    let station = self.register(event, beside);
                    leg.stations.insert(place, station);
                }
                _ => {}
            }
        }
        if let Some((last, unknown)) = Segment::new(&leg.here.node, &next.node).exit(&mut self.curve, &self.bounds) {
            self.visited.add(&leg.here.node, &last);
            if leg.stations.last().is_some_and(|station| distance(&station.y, &last.y) > 1e-9)
                && self.checker.is_root(&last.y)
            {
                let spectrum =
                    Spectrum::at(&mut self.curve.field, &last.y).unwrap_or_else(|| leg.here.spectrum.clone());
                leg.stations.push(Station::plain(&last.y, &spectrum));
            }
            return Some(Some(self.at_bound(unknown)));
        }
        self.visited.add(&leg.here.node, &next.node);
        leg.stations.push(Station::plain(&next.node.y, &next.spectrum));
        leg.trend.update(&leg.here, &next);
        leg.walk.accept(next.node.clone());
        leg.here = next;
        Some(closes.then_some((EndReason::Closed, None)))
    }

    /// Why an event in the next step of `leg` is no special point, if it is none.
    fn doubt(&mut self, event: &Event, leg: &Leg) -> Option<Doubt> {
        if self.checker.is_indeterminate(&event.y) {
            return Some(Doubt::Indeterminate);
        }
        if self.checker.is_at_pole(&event.y, &leg.here.node.y) {
            return Some(Doubt::Pole);
        }
        let is_blurred = leg.stations.last_chunk::<2>()?.iter().all(|station| station.is_blurred);
        (is_blurred && event.kind == SpecialKind::Unclassified).then_some(Doubt::Blur)
    }

    /// Lists a special point unless it is known, and queues the branches that leave it.
    fn register(&mut self, event: Event, beside: &[f64]) -> Station {
        let radius = if event.kind == SpecialKind::BranchPoint { 1e-6 } else { 3e-7 };
        let known =
            self.specials.iter().position(|known| known.kind == event.kind && distance(&known.y, &event.y) < radius);
        // Two folds can be very close on one branch, but no branch is traced twice to find one again.
        if let Some(known) = known.filter(|_| matches!(event.kind, SpecialKind::BranchPoint | SpecialKind::Kink)) {
            return Station::special(&self.specials[known].y, known);
        }
        let special = self.specials.len();
        // Branches that break the symmetry of the states are those of another subspace.
        if event.kind == SpecialKind::BranchPoint && event.mode.is_none() {
            let exits = junction::exits(&mut self.curve, &event.y, beside, event.critical);
            self.unresolved.extend(exits.unresolved.then_some(special));
            self.pending.extend(exits.nodes.into_iter().map(|node| (node, Some(self.junctions.len()))));
            self.junctions.push(Junction { y: event.y.clone(), radius: exits.radius, special });
        }
        self.specials.push(event);
        Station::special(&self.specials[special].y, special)
    }

    /// Goes on from a corner by the straightest way that is new, and queues the others.
    fn turn(&mut self, leg: &mut Leg, offered: Vec<Node>, at_switch: bool) -> Option<Ending> {
        let (corner, mut exits) = (leg.here.clone(), Vec::<Node>::new());
        for exit in offered {
            let is_root = if at_switch { self.checker.is_exact(&exit.y) } else { self.checker.is_root(&exit.y) };
            // The tangents of two pieces can lead to the same way on, at different distances from the corner.
            let is_repeat = at_switch && exits.iter().any(|known| distance(&known.tangent, &exit.tangent) < 1e-5);
            if is_root && !is_repeat && !outside(&self.bounds, &exit.y) {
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
        let next = fresh.pop_front().and_then(|exit| Sample::new(&mut self.curve, exit));
        self.pending.extend(fresh.into_iter().map(|exit| (exit, None)));
        let changes = |next: &Sample| next.turned_since(&corner) || next.spectrum.unstable != corner.spectrum.unstable;
        if next.as_ref().is_some_and(changes) || (forks && at_switch) {
            // A Rust function does not say where its corners are, so a leap there is taken for one.
            let is_corner = at_switch || !self.curve.field.has_formulas();
            let kind = if is_corner { SpecialKind::Kink } else { SpecialKind::Unclassified };
            let station = self.register(Event::new(kind, corner.node.y.clone(), 0), &[]);
            leg.stations.push(station);
        }
        let Some(next) = next else {
            return Some((if at_switch { EndReason::Joined } else { EndReason::Stalled }, None));
        };
        let mut chord = difference(&next.node.y, &corner.node.y);
        normalise(&mut chord);
        let straight = |end: &Sample| Node { tangent: chord.clone(), ..end.node.clone() };
        self.visited.add(&straight(&corner), &straight(&next));
        leg.stations.push(Station::plain(&next.node.y, &next.spectrum));
        leg.walk.turn_to(next.node.clone());
        (leg.here, leg.trend) = (next, Trend::unknown());
        None
    }
}
