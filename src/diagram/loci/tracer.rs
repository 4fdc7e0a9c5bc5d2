//! Traces each curve of bifurcations once.

use super::events::{Reading, scan};
use super::system::{FREQUENCY_WEIGHT, Locus, has_added_unknown};
use crate::continuation::{Atlas, Curve, Lookahead, Move, Node, Pace, Segment, Walk, outside};
use crate::diagram::tracer::Ending;
use crate::numeric::vector::{distance, dot};
use crate::system::Scaled;
use crate::{BranchKind, EndReason, SpecialKind};

const PACE: Pace = Pace { first: 1e-3, longest: 0.03, turn: 0.15, rough: false };
const MOST_STEPS: usize = 5000;
const MOST_CURVES: usize = 500;
/// A Hopf curve is followed down to this share of the usual frequency.
const SLOWEST: f64 = 2e-3;

pub(super) struct Traced {
    pub kind: BranchKind,
    /// Each with its place among the special points, if it is one.
    pub points: Vec<(Reading, Option<usize>)>,
    pub ends: [Ending; 2],
}

pub(super) struct Tracer {
    pub field: Scaled,
    /// Of the states and both parameters.
    pub bounds: Vec<[f64; 2]>,
    pub curves: Vec<Traced>,
    pub specials: Vec<(SpecialKind, Reading)>,
    /// Seeds from which no curve could be started.
    pub failures: Vec<Vec<f64>>,
    unit_frequency: f64,
    atlases: [Atlas; 4],
}

fn shelf(kind: BranchKind) -> usize {
    [BranchKind::Fold, BranchKind::Hopf, BranchKind::Kink].iter().position(|known| *known == kind).unwrap_or(3)
}

impl Tracer {
    pub fn new(field: Scaled, bounds: Vec<[f64; 2]>, unit_frequency: f64) -> Self {
        let (curves, specials, failures, atlases) = Default::default();
        Self { field, bounds, curves, specials, failures, unit_frequency, atlases }
    }

    /// Traces the curve through `z`, unless it is traced. `z` was found along the parameter `along`.
    pub fn explore(&mut self, kind: BranchKind, z: &[f64], frequency: f64, along: usize) {
        let mut locus = Locus::new(kind, self.field.clone(), self.unit_frequency);
        locus.across = [0, 1].map(|k| f64::from(u8::from(k == along)));
        let y = locus.unknowns(z, frequency);
        let start = locus.anchor_at(&y).and_then(|()| Node::near(&mut locus, &y, 0.01));
        let Some(start) = start.filter(|_| self.curves.len() < MOST_CURVES) else {
            return self.failures.extend((!self.atlases[shelf(kind)].passes(&y, 1e-3)).then(|| z.to_vec()));
        };
        if self.atlases[shelf(kind)].holds(&mut locus.clone(), &start.y)
            || self.atlases[shelf(kind)].passes(&start.y, 1e-6)
        {
            return;
        }
        let (ahead, last_end) = self.follow(locus.clone(), start.clone());
        let (behind, first_end) =
            if last_end.0 == EndReason::Closed { (Vec::new(), last_end) } else { self.follow(locus, start.reversed()) };
        let points: Vec<_> = behind.into_iter().skip(1).rev().chain(ahead).collect();
        // A branch point that any change of the other parameter breaks lies on no curve.
        if points.len() > 1 {
            self.curves.push(Traced { kind, points, ends: [first_end, last_end] });
        }
    }

    /// Traces the kinks that take over where other curves end at a corner of the field.
    pub fn explore_corners(&mut self) {
        let ends =
            self.curves.iter().flat_map(|curve| curve.ends.iter().zip([curve.points.first(), curve.points.last()]));
        let corners = ends.filter(|(end, _)| end.0 == EndReason::Discontinuity).filter_map(|(_, point)| point);
        let failures = self.failures.len();
        for z in corners.map(|(at, _)| at.z.clone()).collect::<Vec<_>>() {
            if !self.atlases[shelf(BranchKind::Kink)].passes(&z, 1e-4) {
                self.explore(BranchKind::Kink, &z, 0.0, 0);
            }
        }
        self.failures.truncate(failures);
    }

    fn follow(&mut self, mut locus: Locus, start: Node) -> (Vec<(Reading, Option<usize>)>, Ending) {
        let (mut points, n) = (Vec::new(), self.bounds.len() - 2);
        let mut bounds = self.bounds.clone();
        if has_added_unknown(locus.kind) {
            bounds.insert(n, [f64::NEG_INFINITY, f64::INFINITY]);
        }
        let Some(mut here) = Reading::at(&mut locus, &start.y) else { return (points, (EndReason::Stalled, None)) };
        points.push((here.clone(), None));
        let (mut walk, mut lookahead, mut to_rest) =
            (Walk::new(start.clone(), PACE), Lookahead::new(2e-4), f64::INFINITY);
        for _ in 0..MOST_STEPS {
            let node = match walk.propose(&mut locus, lookahead.limit.min(to_rest)) {
                Move::Smooth(node) => node,
                Move::Corner(mut exits) | Move::Leap(mut exits) => {
                    let exit = exits.swap_remove(0);
                    let is_new =
                        !outside(&bounds, &exit.y) && !self.atlases[shelf(locus.kind)].holds(&mut locus, &exit.y);
                    let reading = locus
                        .linearise(&exit.y, &exit.tangent, &mut vec![0.0; exit.y.len()])
                        .then(|| Reading::at(&mut locus, &exit.y));
                    let Some(reading) = reading.flatten().filter(|_| is_new) else {
                        return (points, (EndReason::Joined, None));
                    };
                    (here, lookahead) = (reading, Lookahead::new(2e-4));
                    walk.turn_to(exit);
                    continue;
                }
                Move::Stop(stop) => return (points, (stop.into(), None)),
            };
            if locus.kind == BranchKind::BranchPoint && node.y[n].abs() > 1e-9 {
                return (points, (EndReason::Joined, None));
            }
            let (next, anchored) = (Reading::at(&mut locus, &node.y), locus.vectors.clone());
            let segment = Segment::new(&walk.at, &node);
            let Some((events, next)) = next.and_then(|next| Some((scan(&mut locus, segment, &here, &next)?, next)))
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
            for (kind, reading) in
                events.into_iter().filter(|(_, reading)| !outside(&self.bounds, &reading.z)).collect::<Vec<_>>()
            {
                points.push((reading.clone(), Some(self.register(kind, reading))));
            }
            let exit = segment.exit(&mut locus, &bounds);
            let closes =
                walk.length > 1e-6 && dot(&node.tangent, &start.tangent) > 0.0 && segment.holds(&mut locus, &start.y);
            let joins = exit.is_none()
                && !closes
                && segment.length > 1e-6
                && self.atlases[shelf(locus.kind)].holds(&mut locus, &node.y);
            if joins && segment.length > 1e-5 {
                walk.refuse();
                continue;
            }
            self.atlases[shelf(locus.kind)].add(&walk.at, exit.as_ref().map_or(&node, |(last, _)| last));
            if let Some((last, unknown)) = exit {
                points.extend(
                    Reading::at(&mut locus, &last.y)
                        .filter(|_| distance(&last.y, &walk.at.y) > 1e-9)
                        .map(|reading| (reading, None)),
                );
                let unknown = if unknown < n { unknown } else { unknown + self.bounds.len() - bounds.len() };
                return (points, (if unknown < n { EndReason::Box } else { EndReason::Range }, Some(unknown)));
            }
            if closes || joins {
                points.extend(closes.then(|| points[0].clone()));
                return (points, (if closes { EndReason::Closed } else { EndReason::Joined }, None));
            }
            points.push((next.clone(), None));
            if locus.kind == BranchKind::Hopf {
                let (height, slope) = (node.y[n], node.tangent[n]);
                if slope < 0.0 && height < SLOWEST * FREQUENCY_WEIGHT {
                    points
                        .extend(self.takens_point(&next.z).map(|place| (self.specials[place].1.clone(), Some(place))));
                    return (points, (EndReason::BogdanovTakens, None));
                }
                to_rest = if slope < 0.0 { -0.7 * height / slope } else { f64::INFINITY };
            }
            lookahead.update(&here.watched(), &next.watched(), segment.length);
            let heading = [node.tangent[node.y.len() - 1], -node.tangent[node.y.len() - 2]];
            let side = dot(&heading, &locus.across).signum() / heading[0].hypot(heading[1]);
            locus.across = if side.is_finite() { heading.map(|entry| side * entry) } else { locus.across };
            locus.vectors = anchored;
            locus.anchor();
            walk.accept(node);
            here = next;
        }
        (points, (EndReason::Limit, None))
    }

    fn register(&mut self, kind: SpecialKind, reading: Reading) -> usize {
        let known = self.specials.iter().position(|(own, known)| *own == kind && distance(&known.z, &reading.z) < 1e-5);
        known.unwrap_or_else(|| {
            self.specials.push((kind, reading));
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
            let failures = self.failures.len();
            self.explore(BranchKind::Fold, z, 0.0, 0);
            self.failures.truncate(failures);
            nearest(self)
        })
    }
}
