//! Traces each curve of bifurcations in a plane once, from the points at which slices cross it.

use rustc_hash::FxHashMap;

use super::defining::{Condition, DefiningSystem, FREQUENCY_WEIGHT};
use super::events::{CurvePoint, scan};
use super::touching;
use crate::analysis::diagram::traced::TracedEnd;
use crate::analysis::diagram::{BranchKind, EndReason, SpecialKind};
use crate::base::control::Control;
use crate::field::{Field, Scaled};
use crate::numeric::vector::{distance, dot};
use crate::solver::continuation::{Curve, Lookahead, Move, Node, Segment, StepLimits, VisitedSegments, Walk, outside};

/// A little bolder than on a branch of equilibria, since each step costs more.
const STEP_LIMITS: StepLimits = StepLimits { first: 1e-3, longest: 0.03, turn: 0.15, rough: false };
/// A curve across the plane takes some tens of steps, so one that needs these is going nowhere.
const MOST_STEPS: usize = 5000;
/// A plane with more curves could not be read.
pub(super) const MOST_CURVES: usize = 500;
/// A Hopf curve is followed down to this share of `unit_frequency`, and then ends at its Bogdanov-Takens point.
const SLOWEST: f64 = 2e-3;

pub(super) struct TracedCurve {
    pub kind: BranchKind,
    /// Each with its place among the special points, if it is one.
    pub points: Vec<(CurvePoint, Option<usize>)>,
    pub ends: [TracedEnd; 2],
    /// Whether the run control stopped its tracing.
    pub is_interrupted: bool,
}

/// The curves and points of codimension two found so far. All is in scaled units.
pub(super) struct CurveTracer {
    pub field: Scaled,
    /// Of the states and both parameters.
    pub bounds: Vec<[f64; 2]>,
    pub curves: Vec<TracedCurve>,
    pub specials: Vec<(SpecialKind, CurvePoint)>,
    /// Seeds from which no curve could be started.
    pub failures: Vec<Vec<f64>>,
    /// Whether a curve was left out, because there were too many.
    pub is_full: bool,
    pub control: Control,
    /// A typical frequency of the plane's Hopf points.
    unit_frequency: f64,
    visited: FxHashMap<Condition, VisitedSegments>,
}

impl CurveTracer {
    pub fn new(field: Scaled, bounds: Vec<[f64; 2]>, unit_frequency: f64, control: &Control) -> Self {
        let (curves, specials, failures, visited) = Default::default();
        Self {
            field,
            bounds,
            curves,
            specials,
            failures,
            is_full: false,
            control: control.clone(),
            unit_frequency,
            visited,
        }
    }

    fn visited(&mut self, condition: Condition) -> &mut VisitedSegments {
        self.visited.entry(condition).or_default()
    }

    /// Traces the curve through `z`, unless it is traced, and says whether it now is. `z` was found along the parameter
    /// `along`.
    pub fn explore(&mut self, condition: Condition, z: &[f64], frequency: f64, along: usize) -> bool {
        if self.control.should_stop() {
            return false;
        }
        let mut defining = DefiningSystem::new(condition, self.field.clone(), self.unit_frequency);
        defining.across = [0, 1].map(|k| f64::from(u8::from(k == along)));
        let y = defining.unknowns(z, frequency);
        let start = defining.choose_borders(&y).and_then(|()| Node::near(&mut defining, &y, 0.01));
        let Some(start) = start else { return self.visited(condition).passes(&y, 1e-3) };
        if self.visited(condition).holds(&mut defining.clone(), &start.y)
            || self.visited(condition).passes(&start.y, 1e-6)
        {
            return true;
        }
        if condition == Condition::Fold && touching::is_branch_point(defining.clone(), &start) {
            return self.explore(Condition::BranchPoint, z, 0.0, along);
        }
        if self.curves.len() == MOST_CURVES {
            self.is_full = true;
            return false;
        }
        let (ahead, last_end) = self.follow(defining.clone(), start.clone());
        let (behind, first_end) = if last_end.0 == EndReason::Closed {
            (Vec::new(), last_end)
        } else {
            self.follow(defining, start.reversed())
        };
        let points: Vec<_> = behind.into_iter().skip(1).rev().chain(ahead).collect();
        let ends = [first_end, last_end];
        if points.len() <= 1 {
            return ends.iter().all(|end| end.0 != EndReason::Stalled);
        }
        self.curves.push(TracedCurve {
            kind: condition.kind(),
            points,
            ends,
            is_interrupted: self.control.has_stopped(),
        });
        true
    }

    /// Whether a traced curve with a zero eigenvalue passes through `z`.
    pub fn has_zero_at(&self, z: &[f64]) -> bool {
        [Condition::Fold, Condition::BranchPoint].into_iter().any(|condition| {
            let y = DefiningSystem::new(condition, self.field.clone(), self.unit_frequency).unknowns(z, 0.0);
            self.visited.get(&condition).is_some_and(|visited| visited.passes(&y, 1e-5))
        })
    }

    /// Traces the kinks that take over where other curves end at a corner of the field.
    pub fn explore_corners(&mut self) {
        let ends =
            self.curves.iter().flat_map(|curve| curve.ends.iter().zip([curve.points.first(), curve.points.last()]));
        let corners = ends.filter(|(end, _)| end.0 == EndReason::Discontinuity).filter_map(|(_, point)| point);
        for z in corners.map(|(at, _)| at.z.clone()).collect::<Vec<_>>() {
            if !self.visited(Condition::Kink).passes(&z, 1e-4) {
                self.explore(Condition::Kink, &z, 0.0, 0);
            }
        }
    }

    /// The points of a curve in one direction from `start`, and why it ends.
    fn follow(&mut self, mut defining: DefiningSystem, start: Node) -> (Vec<(CurvePoint, Option<usize>)>, TracedEnd) {
        let (mut points, n) = (Vec::new(), self.bounds.len() - 2);
        let mut bounds = self.bounds.clone();
        if defining.condition.has_added_unknown() {
            bounds.insert(n, [f64::NEG_INFINITY, f64::INFINITY]);
        }
        let Some(mut here) = CurvePoint::at(&mut defining, &start.y) else {
            return (points, (EndReason::Stalled, None));
        };
        points.push((here.clone(), None));
        let (mut walk, mut lookahead, mut limit) =
            (Walk::new(start.clone(), STEP_LIMITS), Lookahead::new(2e-4), f64::INFINITY);
        // The unknown that reaches its bound, without the added one.
        let at_bound = |unknown: usize, added: usize| match unknown {
            _ if unknown < n => (EndReason::Box, Some(unknown)),
            _ => (EndReason::Range, Some(unknown - added)),
        };
        let added = bounds.len() - self.bounds.len();
        for _ in 0..MOST_STEPS {
            if self.control.should_stop() {
                break;
            }
            self.control.advance(1);
            let proposal = walk.propose(&mut defining, limit);
            let is_leap = matches!(proposal, Move::Leap(_));
            let node = match proposal {
                Move::Smooth(node) => node,
                Move::Corner(exits) | Move::Leap(exits) => {
                    let way_on = exits.into_iter().find_map(|exit| {
                        defining.linearise(&exit.y, &exit.tangent, &mut vec![0.0; exit.y.len()]).then_some(())?;
                        let point = CurvePoint::at(&mut defining, &exit.y)?;
                        (!is_leap || !touching::has_slipped(&here, &point)).then_some((exit, point))
                    });
                    let Some((exit, point)) = way_on else { return (points, (EndReason::Stalled, None)) };
                    if let Some(unknown) = (0..bounds.len()).find(|&k| outside(&bounds[k..=k], &exit.y[k..=k])) {
                        return (points, at_bound(unknown, added));
                    }
                    // What lies within a leap cannot be located, but must not go unlisted.
                    if is_leap && here.differs_from(&point) {
                        points.push((here.clone(), Some(self.register(SpecialKind::Unclassified, here.clone()))));
                    }
                    if self.visited(defining.condition).holds(&mut defining, &exit.y) {
                        return (points, (EndReason::Joined, None));
                    }
                    (here, lookahead, limit) = (point, Lookahead::new(2e-4), f64::INFINITY);
                    walk.turn_to(exit);
                    continue;
                }
                Move::Stop(stop) => return (points, (stop.into(), None)),
            };
            // The imperfection `y[n]` is no longer zero, so the branch points do not persist, as beyond a corner that
            // ends a symmetry.
            if defining.condition == Condition::BranchPoint && node.y[n].abs() > 1e-9 {
                let has_turned = points.last().is_some_and(|(last, _)| last.z != here.z);
                return (points, (if has_turned { EndReason::Discontinuity } else { EndReason::Stalled }, None));
            }
            let (next, eigenvectors) = (CurvePoint::at(&mut defining, &node.y), defining.vectors.clone());
            let (segment, next) =
                (Segment::new(&walk.at, &node), next.filter(|next| !touching::has_slipped(&here, next)));
            let Some((events, next)) = next.and_then(|next| Some((scan(&mut defining, segment, &here, &next)?, next)))
            else {
                walk.refuse();
                continue;
            };
            if next.is_idle {
                if segment.length < 1e-6 {
                    return (points, (EndReason::Joined, None));
                }
                walk.refuse();
                continue;
            }
            let closes = walk.length > 1e-6
                && dot(&node.tangent, &start.tangent) > 0.0
                && segment.holds(&mut defining, &start.y);
            for (kind, mut point) in events {
                // Folds often touch branch points on a face of the box, where rounding must not decide the side.
                for (k, [low, high]) in self.bounds.iter().enumerate().take(n) {
                    let face = next.z[k].clamp(*low, *high);
                    if face != next.z[k] && (point.z[k] - face).abs() < 1e-6 {
                        point.z[k] = face;
                    }
                }
                if !outside(&self.bounds, &point.z) && self.field.admits(&point.z) {
                    let special = Some(self.register(kind, point.clone()));
                    // The last step of a closed curve runs past its start.
                    let is_repeat = closes && points.iter().any(|(_, known)| *known == special);
                    points.extend((!is_repeat).then_some((point, special)));
                }
            }
            let mut exit = segment.exit(&mut defining, &bounds).map(|(last, unknown)| (last, at_bound(unknown, added)));
            let states = |y: &[f64]| [&y[..n], &y[y.len() - 2..]].concat();
            if !self.field.admits(&states(exit.as_ref().map_or(&node.y, |(last, _)| &last.y))) {
                let last =
                    segment.last_within(&mut defining, &mut |y| self.field.limit_passed(&states(y), 0.0).is_none());
                exit = Some((last, (EndReason::Box, None)));
            }
            let joins = exit.is_none()
                && !closes
                && segment.length > 1e-6
                && self.visited(defining.condition).holds(&mut defining, &node.y);
            if joins && segment.length > 1e-5 {
                walk.refuse();
                continue;
            }
            self.visited(defining.condition).add(&walk.at, exit.as_ref().map_or(&node, |(last, _)| last));
            if let Some((last, end)) = exit {
                let is_new = |at: &CurvePoint| {
                    points.last().is_none_or(|(known, special)| {
                        distance(&known.z, &at.z) > if special.is_some() { 1e-6 } else { 1e-9 }
                    })
                };
                let point = CurvePoint::at(&mut defining, &last.y).filter(is_new);
                points.extend(point.map(|point| (point, None)));
                return (points, end);
            }
            if closes || joins {
                points.extend(closes.then(|| points[0].clone()));
                return (points, (if closes { EndReason::Closed } else { EndReason::Joined }, None));
            }
            points.push((next.clone(), None));
            // The arclength at which a Hopf curve's frequency would reach zero.
            let mut to_zero_frequency = f64::INFINITY;
            if defining.condition == Condition::Hopf && node.tangent[n] < 0.0 {
                to_zero_frequency = -node.y[n] / node.tangent[n];
                // A frequency that is merely low, and far from its zero, ends nothing.
                if node.y[n] < SLOWEST * FREQUENCY_WEIGHT && to_zero_frequency < STEP_LIMITS.longest {
                    points
                        .extend(self.takens_point(&next.z).map(|place| (self.specials[place].1.clone(), Some(place))));
                    return (points, (EndReason::BogdanovTakens, None));
                }
            }
            let length = segment.length;
            lookahead.update(&here.watched(), &next.watched(), length);
            // `across` becomes the curve's normal in the plane, on the same side as before.
            let heading = [node.tangent[node.y.len() - 1], -node.tangent[node.y.len() - 2]];
            let side = dot(&heading, &defining.across).signum() / heading[0].hypot(heading[1]);
            defining.across = if side.is_finite() { heading.map(|entry| side * entry) } else { defining.across };
            defining.vectors = eigenvectors;
            defining.update_borders();
            walk.accept(node);
            limit =
                touching::next_step(&here, &next, length, walk.stride(), lookahead.limit.min(0.7 * to_zero_frequency));
            here = next;
        }
        (points, (EndReason::Limit, None))
    }

    /// The place of a special point in the list, to which it is added unless another curve has met it.
    fn register(&mut self, kind: SpecialKind, point: CurvePoint) -> usize {
        let known = self.specials.iter().position(|(own, known)| *own == kind && distance(&known.z, &point.z) < 1e-5);
        known.unwrap_or_else(|| {
            self.specials.push((kind, point));
            self.specials.len() - 1
        })
    }

    /// The Bogdanov-Takens point at which a Hopf curve ends. It is located on the curve of folds through it.
    fn takens_point(&mut self, z: &[f64]) -> Option<usize> {
        let nearest = |tracer: &Self| {
            tracer
                .specials
                .iter()
                .position(|(kind, known)| *kind == SpecialKind::BogdanovTakens && distance(&known.z, z) < 2e-3)
        };
        nearest(self).or_else(|| {
            self.explore(Condition::Fold, z, 0.0, 0);
            nearest(self)
        })
    }
}
