//! Refines an approximate lap of a trajectory into a periodic orbit, and finds its trap: a disc of a Poincaré section
//! whose points converge to the orbit. The centred field has its origin moved to where the model's states are zero.

use super::dynamics::{Dynamics, Step, follow, to_state, zero_of};
use crate::base::control::Control;
use crate::field::Angle;
use crate::field::angle::wrap;
use crate::numeric::find_zero;
use crate::numeric::random::Stream;
use crate::numeric::vector::{difference, distance, dot, moved, normalise};
use crate::solver::flow::Integration;
use crate::solver::periodic::{self, Collocation, Fingerprint, Floquet, Precision, Solution};

/// A cycle with a multiplier nearer to 1 than this cannot be told from one of a family of closed orbits.
const NEUTRAL: f64 = 1e-4;
/// The blocks of collocation are dense, and take about a gigabyte at this many states.
const MOST_STATES: usize = 300;
/// Smaller loops cannot be told from the spiral into a focus.
pub(super) const SMALLEST: f64 = Precision::SINGLE.smallest;

/// A Poincaré section: a hyperplane transverse to the flow.
#[derive(Debug, Clone)]
pub(super) struct Section {
    anchor: Vec<f64>,
    /// Of unit length, in the direction of time that is followed.
    normal: Vec<f64>,
}

impl Section {
    fn height(&self, y: &[f64]) -> f64 {
        y.iter().zip(&self.anchor).zip(&self.normal).map(|((y, anchor), normal)| (y - anchor) * normal).sum()
    }

    /// Where a step from `before` crosses along the normal, if it does so within `radius` of the anchor.
    pub fn crossing(&self, before: &[f64], step: &Step, radius: f64) -> Option<Vec<f64>> {
        let (below, above) = (self.height(before), self.height(step.state));
        let is_near = || distance(before, &self.anchor) <= radius + 2.0 * distance(before, step.state);
        (below < 0.0 && above >= 0.0 && is_near()).then_some(())?;
        let height = |time| Some(self.height(&step.at(time)));
        let time = find_zero(height, (step.start, below), (step.end, above), 1e-12 * (step.end - step.start))?;
        Some(step.at(time)).filter(|place| distance(place, &self.anchor) <= radius)
    }

    /// Random unit vectors within the hyperplane: one for each of its dimensions, up to seven.
    fn directions(&self) -> Vec<Vec<f64>> {
        let mut stream = Stream::new(0, 0);
        let within = |_| {
            let direction = stream.direction(self.anchor.len());
            let mut within = moved(&direction, -dot(&direction, &self.normal), &self.normal);
            normalise(&mut within).then_some(within)
        };
        (1..self.anchor.len().min(8)).filter_map(within).collect()
    }
}

/// A cycle that attracts in the direction of time that is followed.
#[derive(Debug, Clone)]
pub(crate) struct Cycle {
    /// An orbit of the centred field, forward in time.
    orbit: periodic::Cycle,
    origin: Vec<f64>,
    angles: Vec<Angle>,
    fingerprint: Fingerprint,
    pub period: f64,
    /// The largest modulus of a Floquet multiplier other than the trivial one, forward in time.
    pub multiplier: f64,
    /// Its anchor is on the cycle.
    pub(super) section: Section,
    /// Whatever crosses the section this near to the anchor is caught.
    pub(super) trap: f64,
}

impl Cycle {
    /// The state after a share of the period, with each angle in its turn.
    pub fn at(&self, phase: f64) -> Vec<f64> {
        let mut state = self.unwrapped(phase);
        wrap(&self.angles, &mut state);
        state
    }

    /// The same with angles that do not jump.
    pub(super) fn unwrapped(&self, phase: f64) -> Vec<f64> {
        state_at(&self.orbit, &self.origin, phase)
    }

    /// The phases at which an angle leaves its turn.
    pub(super) fn seams(&self) -> Vec<f64> {
        let (phases, mut seams) = (self.phases(), Vec::new());
        for angle in &self.angles {
            for &[from, to] in phases.array_windows() {
                let value = |phase: f64| self.unwrapped(phase)[angle.state];
                let [first, last] = [from, to].map(|phase| angle.turns(value(phase)));
                let gap = |phase: f64| value(phase) - angle.low - first.max(last) * angle.turn;
                seams.extend(
                    (first != last)
                        .then(|| find_zero(|phase| Some(gap(phase)), (from, gap(from)), (to, gap(to)), 1e-14))
                        .flatten(),
                );
            }
        }
        seams
    }

    /// Phases from 0 to 1, crowded where the state changes quickly.
    pub fn phases(&self) -> Vec<f64> {
        self.orbit.profile.nodes().map(|(phase, _)| phase).chain([1.0]).collect()
    }
}

fn state_at(orbit: &periodic::Cycle, origin: &[f64], phase: f64) -> Vec<f64> {
    let mut state = orbit.profile.at(phase);
    to_state(&orbit.chart, origin, &mut state);
    state
}

/// The logarithm of the largest multiplier. A lone angle's rotation has none, and takes in every trajectory at once.
fn leading(floquet: &Floquet) -> f64 {
    floquet.logarithms.first().map_or(f64::NEG_INFINITY, |logarithm| logarithm.re)
}

/// A perturbation that is small against `orbit`, yet whose share `NEUTRAL` exceeds the integration error of a lap.
fn push_for(orbit: &periodic::Cycle) -> f64 {
    1e-3 * (2.0 * orbit.amplitude()).max(0.01)
}

/// Why a closed orbit is not listed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Miss {
    /// It does not measurably attract.
    Neutral,
    /// Collocation does not converge on it.
    Unresolved,
}

pub(super) enum Verdict {
    New(Box<Cycle>),
    Known,
    /// With a point on the orbit.
    Missed(Vec<f64>, Miss),
    /// It is part of a spiral, or of a cycle that repels.
    NoAttractor,
}

pub(super) struct CycleSolver {
    field: Box<dyn Dynamics>,
    collocation: Collocation,
    /// For the return map, which must be accurate enough to show a contraction by `NEUTRAL`.
    integration: Integration,
    control: Control,
}

impl CycleSolver {
    /// For the cycles that attract in the direction of `integration`.
    pub fn new(field: &dyn Dynamics, integration: Integration, control: &Control) -> Self {
        Self {
            field: field.copy(),
            collocation: Collocation::new(field.centred(), Precision::SINGLE),
            integration: Integration { tolerance: 1e-10, most_steps: 20_000, ..integration },
            control: control.clone(),
        }
    }

    /// `rough` is a lap of a trajectory of the centred field, in the direction of time that is followed.
    pub fn solve(&mut self, rough: periodic::Cycle, known: &[&Cycle]) -> Verdict {
        let sense = self.integration.duration.signum();
        let rough = if sense < 0.0 { rough.reversed() } else { rough };
        let decay = |solution: &Solution| -sense * leading(&solution.floquet);
        let solved = (self.field.states() <= MOST_STATES).then(|| self.collocation.solve_rough(&rough));
        let Some((solution, _)) = solved.flatten() else { return self.diagnose(&rough) };
        let fingerprint = Fingerprint::of(&solution.cycle);
        if decay(&solution) > NEUTRAL
            && known.iter().any(|it| it.fingerprint.distance(&fingerprint) < fingerprint.precision)
        {
            return Verdict::Known;
        }
        match self.collocation.converge(solution).and_then(|solution| self.with_hidden_jumps(solution)) {
            Some(solution) if decay(&solution) > NEUTRAL => Verdict::New(Box::new(self.attractor(solution))),
            Some(solution) if decay(&solution) < -NEUTRAL => Verdict::NoAttractor,
            // Within a family, Newton's method may have drifted far from the orbit that was met.
            Some(solution) => match self.diagnose(&rough) {
                Verdict::Missed(point, _) => Verdict::Missed(point, Miss::Neutral),
                _ => Verdict::Missed(self.section(&solution.cycle).anchor, Miss::Neutral),
            },
            None => self.diagnose(&rough),
        }
    }

    /// A planar multiplier comes from the integral of the divergence, which misses undeclared jumps of the field. Where
    /// there may be one, the slope of the return map is measured, and replaces the multiplier if they differ.
    fn with_hidden_jumps(&mut self, mut solution: Solution) -> Option<Solution> {
        if self.field.states() == 2 && self.field.may_hide_jumps() {
            let (section, sense) = (self.section(&solution.cycle), self.integration.duration.signum());
            let (across, push) = ([-section.normal[1], section.normal[0]], 0.1 * push_for(&solution.cycle));
            let [ahead, behind] = [push, -push].map(|push| self.lap(&section, &moved(&section.anchor, push, &across)));
            let (contraction, logarithm) =
                (distance(&ahead?, &behind?) / (2.0 * push), &mut solution.floquet.logarithms[0].re);
            if (contraction - (sense * *logarithm).exp()).abs() > NEUTRAL {
                *logarithm = sense * contraction.ln();
            }
        }
        Some(solution)
    }

    /// Tells by integration whether the orbit near `rough` is closed, and whether its neighbours are closed too. The
    /// equations of collocation are singular on such a family.
    fn diagnose(&mut self, rough: &periodic::Cycle) -> Verdict {
        let (section, extent) = (self.section(rough), 2.0 * rough.amplitude());
        let Some(start) = self.lap(&section, &section.anchor) else { return Verdict::NoAttractor };
        // The slowest spiral that still counts as attracting comes this near to closing.
        let closed = self.lap(&section, &start).filter(|end| distance(end, &start) < 0.1 * NEUTRAL * extent);
        let Some(end) = closed else { return Verdict::NoAttractor };
        let push = push_for(rough);
        let keeps_apart = |direction: &Vec<f64>| {
            let beside = self.lap(&section, &moved(&start, push, direction));
            beside.is_some_and(|beside| (distance(&beside, &end) / push - 1.0).abs() <= NEUTRAL)
        };
        let is_family = section.directions().iter().any(keeps_apart);
        Verdict::Missed(start, if is_family { Miss::Neutral } else { Miss::Unresolved })
    }

    fn attractor(&mut self, Solution { cycle: orbit, floquet, .. }: Solution) -> Cycle {
        let section = self.section(&orbit);
        Cycle {
            // A wider trap could reach another stretch of this cycle, or its neighbour.
            trap: self.trap(&section, (0.2 * orbit.amplitude()).min(0.03)),
            section,
            origin: self.field.origin().to_vec(),
            fingerprint: Fingerprint::of(&orbit),
            period: orbit.period,
            angles: self.field.angles().to_vec(),
            multiplier: leading(&floquet).exp().min(f64::MAX),
            orbit,
        }
    }

    /// A section through the longest interval of the mesh, where the orbit is straight. Intervals beside an invariant
    /// line or the end of a turn count for less, since a trap must not reach across one.
    fn section(&self, orbit: &periodic::Cycle) -> Section {
        let (origin, invariant) = (self.field.origin(), self.field.invariant_states());
        let at = |interval: usize, share: f64| {
            state_at(orbit, origin, orbit.profile.mesh[interval] + share * orbit.profile.width(interval))
        };
        let wrapped = |interval: usize| {
            let mut middle = at(interval, 0.5);
            wrap(self.field.angles(), &mut middle);
            middle
        };
        let merit = |interval: usize| {
            let ends = [at(interval, 0.0), at(interval, 1.0)];
            let gaps = ends.iter().flat_map(|end| invariant.iter().map(|&k| (end[k] - zero_of(&*self.field, k)).abs()));
            let to_seam = |angle: &Angle| {
                0.5 * angle.turn - (wrapped(interval)[angle.state] - angle.low - 0.5 * angle.turn).abs()
            };
            let gaps = gaps.chain(self.field.angles().iter().map(to_seam));
            (distance(&ends[0], &ends[1]) * gaps.fold(0.05, f64::min), interval)
        };
        let best =
            (0..orbit.profile.intervals()).map(merit).max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |best| best.1);
        let ahead = 0.1_f64.copysign(self.integration.duration);
        let mut normal = difference(&at(best, 0.5 + ahead), &at(best, 0.5 - ahead));
        normalise(&mut normal);
        Section { anchor: wrapped(best), normal }
    }

    /// Where the trajectory from `start` returns to `section`, within a quarter of the distance that it has gone.
    fn lap(&mut self, section: &Section, start: &[f64]) -> Option<Vec<f64>> {
        let (mut end, mut extent) = (None, 0.0_f64);
        follow(&mut *self.field, self.integration, start, &mut |before, step| {
            let radius = 0.25 * extent + distance(start, &section.anchor);
            end = section.crossing(before, step, radius).filter(|end| distance(end, start) < 0.25 * extent);
            extent = extent.max(distance(start, step.state));
            // A lap of a slaved model can take seconds.
            end.is_none() && !self.control.should_stop()
        });
        end.filter(|_| extent > SMALLEST)
    }

    /// The radius of a trap, tripled while starts on its rim return nearer to the anchor within three laps.
    fn trap(&mut self, section: &Section, widest: f64) -> f64 {
        let (directions, mut trap) = (section.directions(), 0.5 * SMALLEST);
        while 3.0 * trap <= widest {
            let radius = 3.0 * trap;
            let mut comes_nearer = |direction: &[f64], push: f64| {
                let mut y = Some(moved(&section.anchor, push, direction));
                (0..3).any(|_| {
                    y = y.take().and_then(|y| self.lap(section, &y));
                    y.as_ref().is_some_and(|y| distance(y, &section.anchor) < (1.0 - 0.5 * NEUTRAL) * radius)
                })
            };
            if !directions.iter().all(|way| comes_nearer(way, radius) && comes_nearer(way, -radius)) {
                break;
            }
            trap = radius;
        }
        trap
    }
}
