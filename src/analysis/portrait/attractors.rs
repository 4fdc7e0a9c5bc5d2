//! The attractors of a field in any number of states, and which of them a start reaches.
//!
//! Nothing counts as an attractor for being slow: each is polished, and its stability is checked. The field should be
//! in units of its box.

use std::f64::consts::TAU;

use super::cycle::{Cycle, Miss, Section};
use super::logarithmic::Lines;
use super::motion::{Motion, Step, Tracking};
use crate::base::control::Control;
use crate::field::{Field, Spectrum};
use crate::numeric::random::Stream;
use crate::numeric::vector::{add_scaled, difference, distance, moved, norm, normalise, scaled, unit};
use crate::numeric::{SparseLu, eigenvalues};
use crate::solver::continuation::outside;
use crate::solver::flow::Halt;
use crate::solver::roots::MULTIPLE_ROOT_ERROR;

/// A trajectory this many box widths away is not waited for.
const FAR: f64 = 20.0;
pub(super) const MOST_CYCLES: usize = 64;
/// The search for attractors ends after this many loops have proved not to be attracting cycles.
const MOST_FALSE_LEADS: usize = 60;

#[derive(Debug, Clone)]
pub(crate) enum Attractor {
    /// Whatever comes within `trap` of it is caught.
    Point {
        y: Vec<f64>,
        trap: f64,
    },
    Cycle(Cycle),
}

/// Where a trajectory ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Outcome {
    /// A place in [`Attractors::list`].
    Attractor(usize),
    /// It diverges, or settles outside the box.
    Leaves,
    Undecided,
}

#[derive(Debug, Clone)]
pub(crate) struct Attractors {
    /// Each with whether it touches the box. The others only serve to end trajectories early.
    found: Vec<(Attractor, bool)>,
    bounds: Vec<[f64; 2]>,
    equilibria: Vec<Vec<f64>>,
    motion: Tracking,
    control: Control,
    /// A point on each closed orbit that could not be listed, and why.
    misses: Vec<(Vec<f64>, Miss)>,
    /// Whether a loop was passed over because of the limit on cycles.
    pub is_full: bool,
}

impl Attractors {
    /// The stable ones among `equilibria`, and whatever else is reached from beside the others or from `starts`.
    /// With a `motion` back in time, these are the repellers.
    pub fn find(
        field: &mut dyn Field,
        motion: Motion,
        bounds: &[[f64; 2]],
        equilibria: &[Vec<f64>],
        starts: impl IntoIterator<Item = Vec<f64>>,
    ) -> Self {
        Self::find_under(&Control::new(), field, motion.beside(Lines::default()), bounds, equilibria, starts)
    }

    /// As `find`, until `control` says to stop. Each start counts as a unit of work.
    pub fn find_under(
        control: &Control,
        field: &mut dyn Field,
        motion: Tracking,
        bounds: &[[f64; 2]],
        equilibria: &[Vec<f64>],
        starts: impl IntoIterator<Item = Vec<f64>>,
    ) -> Self {
        let (found, misses, is_full) = Default::default();
        let mut known = Self {
            found,
            bounds: bounds.to_vec(),
            equilibria: equilibria.to_vec(),
            motion,
            control: control.clone(),
            misses,
            is_full,
        };
        let (mut beside, direction) = (Vec::new(), Stream::new(0, 0).direction(field.states()));
        for y in equilibria.iter().take_while(|_| !control.should_stop()) {
            if !known.add_point(field, y) {
                beside.extend([1e-3, -1e-3].map(|push| moved(y, push, &direction)));
            }
        }
        // Those beside equilibria come last, as they are the slowest to get anywhere.
        let mut false_leads = 0;
        for start in starts.into_iter().chain(beside).take_while(|_| !control.should_stop()) {
            control.advance(1);
            if false_leads < MOST_FALSE_LEADS || known.is_beside_equilibrium(&start) {
                false_leads += usize::from(!known.explore(field, start));
            }
        }
        known
    }

    /// Those that touch the box, each with the number that outcomes give it.
    pub fn list(&self) -> impl Iterator<Item = (usize, &Attractor)> {
        self.found.iter().enumerate().filter(|(_, found)| found.1).map(|(index, found)| (index, &found.0))
    }

    /// All cycles, with those that do not touch the box.
    pub fn cycles(&self) -> impl Iterator<Item = &Cycle> {
        self.found.iter().filter_map(|found| if let Attractor::Cycle(cycle) = &found.0 { Some(cycle) } else { None })
    }

    /// A point in the box on a closed orbit that is not listed, for the given reason.
    pub fn missed(&self, field: &mut dyn Field, reason: Miss) -> Option<&[f64]> {
        let misses = self.misses.iter().filter(|(y, miss)| *miss == reason && !outside(&self.bounds, y));
        // Another start may have resolved the same orbit.
        misses.map(|(y, _)| &y[..]).find(|y| !matches!(self.outcome(field, y), Outcome::Attractor(_)))
    }

    pub fn outcome(&self, field: &mut dyn Field, start: &[f64]) -> Outcome {
        self.outcome_given(field, start, |_| None).0
    }

    /// The outcome and the steps that it took. The trajectory ends early at a state whose outcome is `known`.
    pub fn outcome_given(
        &self,
        field: &mut dyn Field,
        start: &[f64],
        known: impl Fn(&[f64]) -> Option<Outcome>,
    ) -> (Outcome, usize) {
        let (mut outcome, mut steps, mut last_inside) = (None, 0, 0);
        let halt = self.motion.run(field, start, |before, step| {
            steps += 1;
            last_inside = if outside(&self.bounds, step.state) { last_inside } else { steps };
            outcome = self.capture(before, step).or_else(|| known(step.state));
            outcome.is_none()
        });
        let has_left = match halt {
            Halt::BlewUp(_) => true,
            // It may be on a loop that is only partly outside.
            Halt::StepLimit(_) => 2 * last_inside < steps,
            _ => last_inside < steps,
        };
        (outcome.unwrap_or(if has_left { Outcome::Leaves } else { Outcome::Undecided }), steps)
    }

    /// When the trajectory from `start` is caught by an attractor, if it is.
    pub fn arrival(&self, field: &mut dyn Field, start: &[f64]) -> Option<f64> {
        let mut end = None;
        self.motion.run(field, start, |before, step| {
            end = self.capture(before, step).map(|outcome| (outcome, step.end));
            end.is_none()
        });
        end.filter(|(outcome, _)| *outcome != Outcome::Leaves).map(|(_, time)| time)
    }

    fn capture(&self, before: &[f64], step: &Step) -> Option<Outcome> {
        let catches = |(attractor, _): &(Attractor, bool)| match attractor {
            Attractor::Point { y, trap } => distance(y, step.state) <= *trap,
            Attractor::Cycle(cycle) => cycle.section.crossing(before, step, cycle.trap).is_some(),
        };
        let is_far = |([low, high], y): (&[f64; 2], &f64)| *y < low - FAR || *y > high + FAR;
        match self.found.iter().position(catches) {
            Some(index) if self.found[index].1 => Some(Outcome::Attractor(index)),
            Some(_) => Some(Outcome::Leaves),
            None => self.bounds.iter().zip(step.state).any(is_far).then_some(Outcome::Leaves),
        }
    }

    fn is_beside_equilibrium(&self, y: &[f64]) -> bool {
        self.equilibria.iter().any(|known| distance(known, y) < 2e-3)
    }

    /// Adds the attractor that `start` reaches, if it is new. False if the trajectory keeps moving without one.
    fn explore(&mut self, field: &mut dyn Field, mut start: Vec<f64>) -> bool {
        for most_steps in [400, 1600] {
            // A long step marks a straight stretch, which is a good place for a section.
            let (mut steps, mut longest, mut section, mut last) = (0, 0.0, None, start.clone());
            let halt = Tracking { most_steps, ..self.motion }.run(field, &start, |before, step| {
                steps += 1;
                last.copy_from_slice(step.state);
                let mut normal = difference(step.state, before);
                // The return map is differenced on both sides of the anchor, which must not reach across a line.
                let clearance = self.motion.lines.gap(before).min(self.motion.lines.gap(step.state)).min(0.05);
                if 2 * steps > most_steps && norm(&normal) * clearance > longest {
                    longest = norm(&normal) * clearance;
                    normalise(&mut normal);
                    section = Some(Section {
                        anchor: step.at(step.start.midpoint(step.end)),
                        normal,
                        control: self.control.clone(),
                    });
                }
                self.capture(before, step).is_none() && !self.control.should_stop()
            });
            if !matches!(halt, Halt::Finished | Halt::StepLimit(_)) {
                return true;
            }
            let is_new = |y: &Vec<f64>| self.equilibria.iter().all(|known| distance(known, y) > MULTIPLE_ROOT_ERROR);
            if let Some(y) = polish_point(field, last.clone()).filter(is_new) {
                self.add_point(field, &y);
                self.equilibria.push(y);
            }
            if halt == Halt::Finished || section.is_some_and(|section| self.add_cycle(field, section)) {
                return true;
            }
            start = last;
        }
        false
    }

    /// False unless there is an attracting cycle near `section`, new or not.
    fn add_cycle(&mut self, field: &mut dyn Field, section: Section) -> bool {
        self.is_full |= self.cycles().count() >= MOST_CYCLES;
        if field.states() == 1 || self.is_full {
            return false;
        }
        let anchor = section.anchor.clone();
        let cycle = match Cycle::polish(field, self.motion, section) {
            Ok(cycle) => cycle,
            Err(miss) => {
                self.misses.extend((miss != Miss::NoCycle && !self.control.has_stopped()).then_some((anchor, miss)));
                return false;
            }
        };
        let duration = (1.5 * cycle.period).copysign(self.motion.duration);
        let mut is_inside = false;
        let motion = Tracking { duration, tolerance: 1e-9, most_steps: 30_000, ..self.motion };
        let halt = motion.run(field, &cycle.section.anchor, |before, step| {
            is_inside |= !outside(&self.bounds, step.state);
            self.capture(before, step).is_none()
        });
        if halt == Halt::Finished {
            self.found.push((Attractor::Cycle(cycle), is_inside));
        }
        true
    }

    /// Adds the equilibrium `y` if it attracts. Its trap grows for as long as starts on the rim come nearer.
    fn add_point(&mut self, field: &mut dyn Field, y: &[f64]) -> bool {
        let (sense, size) = (self.motion.duration.signum(), y.len());
        let jacobian = scaled(&field.jacobian(y), sense);
        let spectrum = eigenvalues(field.pattern(), &jacobian).map(Spectrum::of);
        let Some(slowest) = spectrum.filter(Spectrum::is_stable).map(|spectrum| spectrum.values[0]) else {
            return false;
        };
        // A weak focus shows its pull only after whole turns.
        let duration = sense * (TAU / slowest.im.abs()).min(3.0 / slowest.re.abs());
        let mut stream = Stream::new(0, 0);
        let axes = (0..size).step_by(size.div_ceil(16)).map(|k| unit(size, k));
        let directions: Vec<Vec<f64>> = axes.chain((0..size.min(8)).map(|_| stream.direction(size))).collect();
        let mut comes_nearer = |direction: &[f64], push: f64| {
            let motion = Tracking { duration, tolerance: 1e-6 * push.abs().max(1e-5), most_steps: 2000, ..self.motion };
            let mut state = moved(y, push, direction);
            (0..4).any(|_| {
                motion.run(field, &state.clone(), |_, step| {
                    state.copy_from_slice(step.state);
                    distance(&state, y) > 0.3 * push.abs()
                });
                distance(&state, y) < (1.0 - 1e-5) * push.abs()
            })
        };
        let gaps = self.equilibria.iter().map(|other| distance(other, y)).filter(|gap| *gap > 0.0);
        let widest = 0.5 * gaps.fold(0.1, f64::min);
        let radii = (0..9).rev().map(|shrinks| widest / 3_f64.powi(shrinks)).filter(|r| *r >= widest.min(1e-5));
        let mut holds =
            |radius: &f64| directions.iter().all(|way| comes_nearer(way, *radius) && comes_nearer(way, -radius));
        let Some(radius) = radii.take_while(&mut holds).last() else { return false };
        self.found.push((Attractor::Point { y: y.to_vec(), trap: 0.5 * radius }, !outside(&self.bounds, y)));
        true
    }
}

/// The simple equilibrium near `y`, by Newton's method.
fn polish_point(field: &mut dyn Field, mut y: Vec<f64>) -> Option<Vec<f64>> {
    let mut lu = SparseLu::new(field.pattern());
    let (mut step, mut jacobian) = (y.clone(), vec![0.0; field.pattern().entries.len()]);
    for _ in 0..10 {
        field.linearise(&y, &mut step, &mut jacobian);
        lu.factor(&jacobian, 0.0);
        lu.solve(&mut step);
        add_scaled(&mut y, -1.0, &step);
        if norm(&step) < 1e-11 {
            return Some(y);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::System;

    #[test]
    fn a_stiff_system_of_eleven_states_ends_where_its_plane_predicts() {
        let system = System::open("four_population_b").unwrap();
        let mut found = crate::analysis::equilibria::equilibria(&system, &Default::default()).unwrap();
        let roles = crate::analysis::portrait::Roles::new(&system, &Default::default()).unwrap();
        let mut scene = crate::analysis::portrait::Scene::new(&system, &roles, &mut found).unwrap();
        let ranges: Vec<[f64; 2]> = found.record.bounds.values().copied().collect();
        let mut full =
            crate::field::Scaled::new(system.field(&[]).unwrap(), ranges.iter().map(|[low, high]| high - low));
        let bounds = full.scaled_ranges(&ranges);
        let rests: Vec<_> = found.equilibria.iter().map(|point| full.to_scaled(point.state.values())).collect();
        let motion = Motion::endless(&mut full, &bounds);
        let attractors = Attractors::find(&mut full, motion, &bounds, &rests, []);
        assert_eq!(attractors.list().count(), 4);
        for (index, start) in [[0.1, 0.8], [0.05, 0.05], [0.8, 0.8], [0.8, 0.1]].into_iter().enumerate() {
            let state = full.to_scaled(&scene.plane.lift(start).unwrap());
            assert_eq!(attractors.outcome(&mut full, &state), Outcome::Attractor(index));
            assert_eq!(scene.attractors.outcome(&mut scene.plane, &start), Outcome::Attractor(index));
        }
    }

    #[test]
    fn a_cycle_and_a_point_are_told_apart_in_three_states() {
        // Rest attracts where z < 0, and the unit circle where z > 0.
        let equations = "x'=x*(z-x^2-y^2)-y\ny'=y*(z-x^2-y^2)+x\nz'=z-z^3";
        let mut field = System::from_ode(equations).unwrap().field(&[]).unwrap();
        let (field, bounds) = (&mut *field, [[-2.0, 2.0]; 3]);
        let starts = [[0.3, 0.1, 0.5], [1.5, -1.0, 1.7], [1.0, 1.0, -0.2]];
        let motion = Motion::endless(field, &bounds);
        let found = Attractors::find(field, motion, &bounds, &[], starts.map(Vec::from));
        let [(0, Attractor::Cycle(cycle)), (1, Attractor::Point { .. })] = found.list().collect::<Vec<_>>()[..] else {
            panic!("{found:?}");
        };
        assert!((cycle.period - TAU).abs() < 1e-7 && cycle.multiplier < 1e-4, "{cycle:?}");
        assert_eq!(starts.map(|start| found.outcome(field, &start)), [0, 0, 1].map(Outcome::Attractor));
        assert_eq!(found.outcome(field, &[0.0; 3]), Outcome::Undecided);
    }
}
