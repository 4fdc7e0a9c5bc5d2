//! The branches of a ring without the ansatz.

use std::f64::consts::E;

use super::assemble::{Assembler, Event, Reading, end};
use super::{Setting, both_ways};
use crate::analysis::bump::track::{Ending, Track, full_equations, short_of_uniform};
use crate::analysis::diagram::{End, EndReason};
use crate::field::ring::gains::{NEUTRAL, Spectrum};
use crate::field::ring::lattice::Lattice;
use crate::field::ring::shape::Bump;
use crate::field::ring::uniform::Flat;
use crate::numeric::vector::{distance, dot};
use crate::solver::bumps::profile;
use crate::solver::continuation::{Node, StepLimits};

/// The leading modes of each parity that are watched along a bump's branch.
const WATCHED: usize = 12;
/// With up to this many units, the spectra of a whole branch take about a second.
const QUICK_UNITS: usize = 256;

/// A curve of bumps, and for each end the place where it leaves a uniform state, if it does.
pub(super) struct BumpCurve<'a> {
    pub nodes: Vec<Node>,
    endings: [Ending; 2],
    onsets: [Option<&'a Event>; 2],
}

impl Setting {
    pub fn lattice(&self, par: f64) -> Option<Lattice> {
        Some(Lattice::new(&self.model(par)?, self.size, false))
    }

    pub fn bump_track(&self) -> Track<'_> {
        self.track_of_rates(full_equations(|par| self.lattice(par)), self.size / 2 + 1)
    }

    /// Adds the uniform branches, and gives the points at which their first mode is neutral.
    pub fn add_uniform(&self, assembler: &mut Assembler) -> Vec<Event> {
        let equations = |x: &[f64], par: f64, _| {
            let level = Flat::new(&self.model(par)?, self.size).map(x[0])?;
            Some((vec![level.response.rate - x[0]], vec![level.slope - 1.0]))
        };
        let read = |x: &[f64], par: f64| {
            let model = self.model(par)?;
            let flat = Flat::new(&model, self.size);
            let (level, rate) = (flat.map(x[0])?, x[0]);
            let gains = flat.gains(&level);
            let values = self.values(Bump::new(rate, 0.0, 0.0, 0.0), [rate, rate, rate, 0.0], level.inhibition.rate);
            let tests = gains.iter().map(|gain| gain - 1.0).collect();
            Some(Reading { values, unstable: flat.unstable_directions(&gains), tests, folding: 1 })
        };
        let mut track = self.track_of_rates(Box::new(equations), 1);
        let (mut curves, mut events): (Vec<Vec<Node>>, Vec<Event>) = Default::default();
        for (par, rate) in self.slices.iter().flat_map(|(par, found)| found.uniform.iter().map(|rate| (*par, *rate))) {
            if !curves.is_empty() && self.control.should_stop() {
                break;
            }
            assembler.diagram.audit.equilibria += 1;
            let Some(start) = track.node(&[rate], par) else {
                assembler.diagram.audit.unexplained += 1;
                continue;
            };
            if !curves.iter().any(|nodes| track.holds(nodes, &start.y)) {
                let (nodes, endings) = both_ways(&mut track, start, &|node| Some(0.01 * node.y[0].abs().max(1.0)));
                events.extend(assembler.add(&mut track, &nodes, endings.map(end), &read));
                curves.push(nodes);
            }
        }
        events.retain(|event| event.test == 1);
        events
    }

    /// The curves that leave the `onsets`, and those of any other bump that the slices hold.
    pub fn bump_curves<'a>(&self, onsets: &'a [Event], assembler: &mut Assembler) -> Vec<BumpCurve<'a>> {
        let (mut track, mut curves) = (self.bump_track(), Vec::<BumpCurve>::new());
        let onset_at = |track: &Track, node: &Node, ending: Ending| {
            let flat = |onset: &Event| track.point(&vec![onset.unknowns[0]; node.y.len() - 1], onset.point.par);
            let gaps = onsets.iter().map(|onset| (distance(&flat(onset), &node.y), onset));
            let nearest = gaps.min_by(|a, b| a.0.total_cmp(&b.0));
            nearest.filter(|(gap, _)| ending == Ending::Faded && *gap < 0.05).map(|(_, onset)| onset)
        };
        let is_used = |curves: &[BumpCurve], onset: &Event| {
            curves.iter().flat_map(|curve| curve.onsets).flatten().any(|used| std::ptr::eq(used, onset))
        };
        for onset in onsets {
            if is_used(&curves, onset) || self.control.should_stop() {
                continue;
            }
            let (rate, par) = (onset.unknowns[0], onset.point.par);
            // At a corner of the transfer function no small bump leaves; the slices then find the branch.
            let Some(start) = self.lattice(par).and_then(|lattice| track.leave_uniform(&lattice, rate, par)) else {
                continue;
            };
            let (nodes, ending) = track.follow(start, StepLimits::default(), &short_of_uniform);
            let onsets = [Some(onset), onset_at(&track, &nodes[nodes.len() - 1], ending)];
            curves.push(BumpCurve { nodes, endings: [Ending::Faded, ending], onsets });
        }
        for (par, full) in self.slices.iter().flat_map(|(par, found)| found.bumps.iter().map(|full| (*par, full))) {
            if self.control.should_stop() {
                break;
            }
            // These bumps are set against the full model's curves, which a diagram of the ansatz does not show.
            let (audit, counts) = (&mut assembler.diagram.audit, usize::from(!self.with_shape));
            audit.equilibria += counts;
            let rates = self.lattice(par).and_then(|lattice| lattice.solve(lattice.sample(|angle| full.rate(angle))));
            let Some(start) = rates.and_then(|rates| track.node(&rates, par)) else {
                audit.unexplained += counts;
                assembler.fall_short(par, "no branch could be started from a bump");
                continue;
            };
            if !curves.iter().any(|curve| track.holds(&curve.nodes, &start.y)) {
                let (nodes, endings) = both_ways(&mut track, start, &short_of_uniform);
                let onsets =
                    [onset_at(&track, &nodes[0], endings[0]), onset_at(&track, &nodes[nodes.len() - 1], endings[1])];
                curves.push(BumpCurve { nodes, endings, onsets });
                audit.added += counts;
            }
        }
        for onset in onsets.iter().filter(|onset| !is_used(&curves, onset)) {
            assembler.fall_short(onset.point.par, "the bumps that leave the uniform state could not be followed");
        }
        // A diagram of the ansatz is seeded from these curves, but does not show their ends.
        for curve in curves.iter().filter(|_| self.with_shape) {
            for (ending, node) in curve.endings.iter().zip([&curve.nodes[0], &curve.nodes[curve.nodes.len() - 1]]) {
                if matches!(end(*ending).reason, EndReason::Stalled | EndReason::Limit) {
                    assembler.fall_short(track.split(&node.y).1, "a branch of the full model's bumps was lost");
                }
            }
        }
        curves
    }

    pub fn add_bumps(&self, assembler: &mut Assembler, curves: Vec<BumpCurve>) {
        let read = |rates: &[f64], par: f64| {
            let lattice = self.lattice(par)?;
            let spectrum = Spectrum::of(&lattice, rates)?;
            let summary = summary(&lattice, rates);
            let values = self.values(Bump::of([0.0; 4]), summary, lattice.map(rates)?.inhibition.rate);
            let tests = [&spectrum.even, &spectrum.odd].into_iter().flat_map(|gains| gains.iter().take(WATCHED));
            let (unstable, folding) = (spectrum.unstable_directions(), spectrum.even.len().min(WATCHED));
            Some(Reading { values, unstable, tests: tests.map(|gain| gain - NEUTRAL).collect(), folding })
        };
        let mut track = self.bump_track();
        assembler.is_costly = self.size > QUICK_UNITS;
        self.control.begin("computing stability", Some(curves.iter().map(|curve| curve.nodes.len()).sum()));
        for BumpCurve { nodes, endings, onsets } in curves {
            let joined = End { reason: EndReason::BranchPoint, message: "meets the uniform state".into() };
            let ends = [0, 1].map(|k| onsets[k].map_or_else(|| end(endings[k]), |_| joined.clone()));
            assembler.add(&mut track, &nodes, ends, &read);
            if let Some(branch) = assembler.diagram.branches.last_mut() {
                branch.points.splice(..0, onsets[0].map(|onset| onset.point.clone()));
                let last = onsets[1].filter(|_| branch.ends[1].reason == EndReason::BranchPoint);
                branch.points.extend(last.map(|onset| onset.point.clone()));
            }
        }
    }
}

/// The peak, the trough, the mean, and the width at 1/e of the height, which is 2 g_sigma for a narrow bump.
pub(super) fn summary(lattice: &Lattice, rates: &[f64]) -> [f64; 4] {
    let (peak, trough) = (rates[0], rates[rates.len() - 1]);
    let (level, profile) = (trough + (peak - trough) / E, profile(lattice, rates));
    let crossing = profile.array_windows().find(|[from, to]| from[1] >= level && to[1] < level);
    let angle = crossing.map_or(0.0, |[from, to]| from[0] + (to[0] - from[0]) * (from[1] - level) / (from[1] - to[1]));
    [peak, trough, dot(rates, &lattice.shares), 2.0 * angle]
}
