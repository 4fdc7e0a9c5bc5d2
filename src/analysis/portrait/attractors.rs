//! The attractors of a field in any number of states, and which of them a start reaches.
//!
//! Slow motion alone proves nothing, so each attractor is solved for and its stability is checked. Each gets a trap: a
//! neighbourhood whose sampled rim is drawn inwards. The field should be in units of its box.

use std::f64::consts::TAU;
use std::ops::ControlFlow::{Break, Continue};

use super::cycle::{Cycle, CycleSolver, Miss, SMALLEST, Verdict};
use super::dynamics::{Dynamics, Step, chart_from, follow};
use super::irregular::Irregular;
use crate::base::control::Control;
use crate::field::angle::wrap;
use crate::field::{Angle, Field, Scaled, Spectrum};
use crate::numeric::newton::Newton;
use crate::numeric::random::Stream;
use crate::numeric::vector::{distance, moved, scaled, unit};
use crate::numeric::{SparseLu, eigenvalues};
use crate::solver::continuation::outside;
use crate::solver::ensemble::Bundle;
use crate::solver::flow::{Halt, Integration};
use crate::solver::periodic::Recurrence;
use crate::solver::roots::MULTIPLE_ROOT_ERROR;

/// A trajectory this many box widths away is not waited for. A spike in a box made for rest can go a thousand and return.
const FAR: f64 = 1e6;
/// The same where there are angles, which spin ever faster out there, and cost some steps in each turn.
const FAR_WITH_ANGLES: f64 = 100.0;
/// A figure could not tell more cycles apart.
pub(super) const MOST_CYCLES: usize = 64;
/// After this many trajectories have kept moving with no attractor, as in a family of closed orbits, only the starts
/// beside equilibria are still tried.
const MOST_UNSETTLED: usize = 60;
/// The search for a periodic return starts after this many steps, by which most trajectories are in a trap.
const TRANSIENT_STEPS: usize = 100;
/// A trajectory is given up after this many steps, which hold two laps of a stiff relaxation cycle.
const MOST_STEPS: usize = 6000;
/// A trajectory belongs to an irregular attractor once it is near it at this many looks in a row, so many steps apart.
/// That is some twenty laps.
const LOOKS: usize = 16;
const STEPS_BETWEEN_LOOKS: usize = 25;
/// The steps of one or two laps.
const STEPS_IN_LAP: f64 = 40.0;
/// A trajectory that is undecided is given this many times the steps, as a slow passage or a weak attractor needs.
const PATIENCE: usize = 20;
/// The long trajectories that may find nothing, before the rest are left undecided.
const MOST_FRUITLESS: usize = 3;
/// Below this share of the box, the absolute error of a step exceeds a thousandth of the state.
const TROUGH: f64 = 1e-5;
/// Enough to draw a cycle, and to measure distances from it.
const POINTS_ON_CYCLE: usize = 200;

#[derive(Debug, Clone)]
pub(crate) enum Attractor {
    /// Whatever comes within `trap` of it is caught.
    Point {
        y: Vec<f64>,
        trap: f64,
    },
    Cycle(Box<Cycle>),
    Irregular(Box<Irregular>),
}

impl Attractor {
    /// Some of its points. A cycle's are evenly spaced along it, so that the jumps of a relaxation cycle have their share.
    pub fn shape(&self) -> Vec<Vec<f64>> {
        let cycle = match self {
            Self::Point { y, .. } => return vec![y.clone()],
            Self::Irregular(irregular) => return irregular.cloud.iter().step_by(4).cloned().collect(),
            Self::Cycle(cycle) => cycle,
        };
        let start = cycle.at(0.0);
        let (mut dense, mut length) = (vec![(0.0, start.clone())], 0.0);
        for [from, to] in cycle.phases().array_windows() {
            for part in 1..=8 {
                let y = cycle.at(from + (to - from) * f64::from(part) / 8.0);
                length += distance(&dense[dense.len() - 1].1, &y);
                dense.push((length, y));
            }
        }
        dense.dedup_by_key(|(along, _)| (*along / length * POINTS_ON_CYCLE as f64) as usize);
        dense.into_iter().map(|(_, y)| y).chain([start]).collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Outcome {
    /// The index of an attractor, as [`Attractors::list`] gives it.
    Attractor(usize),
    /// It diverges, or settles outside the box.
    Leaves,
    Undecided,
}

/// How long a trajectory has kept near each irregular attractor.
#[derive(Clone, Default)]
struct Looks {
    steps: usize,
    streaks: Vec<Streak>,
}

/// The looks in a row that have found one attractor near.
#[derive(Clone, Default)]
struct Streak {
    count: usize,
    has_touched: bool,
    /// The earliest time for the next.
    next: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Attractors {
    /// Each with whether it touches the box. The others only serve to end trajectories early.
    found: Vec<(Attractor, bool)>,
    bounds: Vec<[f64; 2]>,
    equilibria: Vec<Vec<f64>>,
    integration: Integration,
    control: Control,
    /// A point on each closed orbit that could not be listed, and why.
    misses: Vec<(Vec<f64>, Miss)>,
    /// Whether a loop was passed over because of the limit on cycles.
    pub is_full: bool,
    /// Whether attractors outside the box are outcomes too. Only a trajectory that is seen to diverge then leaves, unless
    /// it has been followed with patience.
    looks_beyond: bool,
}

impl Attractors {
    /// The stable ones among `equilibria`, and whatever else is reached from beside the others or from `starts`. If
    /// `integration` runs back in time, these are the repellers. Each start is a unit of work for `control`.
    pub fn find(
        field: &mut dyn Dynamics,
        integration: Integration,
        bounds: &[[f64; 2]],
        equilibria: &[Vec<f64>],
        starts: impl IntoIterator<Item = Vec<f64>>,
        control: &Control,
    ) -> Self {
        let (found, misses, is_full) = Default::default();
        let mut known = Self {
            found,
            bounds: bounds.to_vec(),
            equilibria: equilibria.to_vec(),
            integration,
            control: control.clone(),
            misses,
            is_full,
            looks_beyond: false,
        };
        let (mut beside, direction) = (Vec::new(), Stream::new(0, 0).direction(field.states()));
        for y in equilibria.iter().take_while(|_| !control.should_stop()) {
            if !known.add_point(field, y) {
                beside.extend([1e-3, -1e-3].map(|push| moved(y, push, &direction)));
            }
        }
        // Starts beside unstable equilibria come last, as they are the slowest to get anywhere.
        let (mut solver, mut unsettled) = (CycleSolver::new(field, integration, control), 0);
        for start in starts.into_iter().chain(beside).take_while(|_| !control.should_stop()) {
            control.advance(1);
            if unsettled < MOST_UNSETTLED || known.is_beside_equilibrium(&start) {
                unsettled += usize::from(!known.explore(field, &mut solver, &start));
            }
        }
        known
    }

    pub fn looking_beyond_the_box(self) -> Self {
        Self { looks_beyond: true, ..self }
    }

    /// Adds the attractors, irregular ones too, that are reached from those of `starts` that have no outcome yet.
    pub fn complete(&mut self, field: &mut dyn Dynamics, starts: &[&[f64]]) {
        let (mut solver, mut fruitless) = (CycleSolver::new(field, self.integration, &self.control), 0);
        for start in starts {
            if fruitless == MOST_FRUITLESS || self.found.len() >= MOST_CYCLES || self.control.should_stop() {
                break;
            }
            // Each try goes on from the one before, so that a long transient is left behind.
            let (mut y, mut lap) = (start.to_vec(), 0.0);
            let is_open = [1, PATIENCE].into_iter().all(|patience| {
                let integration =
                    Integration { most_steps: patience * self.integration.most_steps, ..self.integration };
                let (outcome, steps, (time, end)) = self.pursue(field, integration, &y, |_| None);
                (y, lap) = (end, STEPS_IN_LAP * time / steps as f64);
                let known = self.found.len();
                outcome == Outcome::Undecided && {
                    self.explore(field, &mut solver, &y);
                    self.found.len() == known
                }
            });
            if is_open {
                let mut is_caught = |before: &[f64], step: &Step| self.capture(before, step).is_some();
                match Irregular::from(field, &y, lap, &self.control, &mut is_caught) {
                    Some(found) => {
                        let is_inside = found.cloud.iter().any(|y| !outside(&self.bounds, y));
                        self.found.push((Attractor::Irregular(Box::new(found)), is_inside));
                    }
                    None => fruitless += 1,
                }
            }
        }
    }

    /// As `outcome`, with many more steps for a trajectory that needs them.
    pub fn patient_outcome(&self, field: &mut dyn Dynamics, start: &[f64]) -> Outcome {
        self.pursue(
            field,
            Integration { most_steps: PATIENCE * self.integration.most_steps, ..self.integration },
            start,
            |_| None,
        )
        .0
    }

    /// The attractors that touch the box, each with its index in [`Outcome::Attractor`].
    pub fn list(&self) -> impl Iterator<Item = (usize, &Attractor)> {
        self.found.iter().enumerate().filter(|(_, found)| found.1).map(|(index, found)| (index, &found.0))
    }

    /// All attractors in the order of their indices, each with whether it touches the box.
    pub fn all(&self) -> &[(Attractor, bool)] {
        &self.found
    }

    /// All cycles, with those that do not touch the box.
    pub fn cycles(&self) -> impl Iterator<Item = &Cycle> {
        self.found.iter().filter_map(|found| if let Attractor::Cycle(cycle) = &found.0 { Some(&**cycle) } else { None })
    }

    /// A point in the box on a closed orbit that is not listed, for the given reason.
    pub fn missed(&self, field: &mut dyn Dynamics, reason: Miss) -> Option<&[f64]> {
        let misses = self.misses.iter().filter(|(y, miss)| *miss == reason && !outside(&self.bounds, y));
        // Another start may have resolved the same orbit.
        misses.map(|(y, _)| &y[..]).find(|y| !matches!(self.outcome(field, y), Outcome::Attractor(_)))
    }

    pub fn outcome(&self, field: &mut dyn Dynamics, start: &[f64]) -> Outcome {
        self.outcome_given(field, start, |_| None).0
    }

    /// The outcome and the steps that it took. The trajectory ends early at a state whose outcome is `known`.
    pub fn outcome_given(
        &self,
        field: &mut dyn Dynamics,
        start: &[f64],
        known: impl Fn(&[f64]) -> Option<Outcome>,
    ) -> (Outcome, usize) {
        let (outcome, steps, _) = self.pursue(field, self.integration, start, known);
        (outcome, steps)
    }

    /// The same, with the time and the state at the end.
    fn pursue(
        &self,
        field: &mut dyn Dynamics,
        integration: Integration,
        start: &[f64],
        known: impl Fn(&[f64]) -> Option<Outcome>,
    ) -> (Outcome, usize, (f64, Vec<f64>)) {
        let (mut outcome, mut steps, mut last_inside, mut end) = (None, 0_usize, 0, (0.0, start.to_vec()));
        let (angles, mut looks) = (field.angles().to_vec(), Looks::default());
        let halt = follow(field, integration, start, &mut |before, step| {
            steps += 1;
            let is_outside =
                |k: usize| outside(&self.bounds[k..=k], &step.state[k..]) && angles.iter().all(|it| it.state != k);
            last_inside = if (0..start.len()).any(is_outside) { last_inside } else { steps };
            outcome = self.capture(before, step).or_else(|| known(step.state));
            outcome = outcome.or_else(|| self.look(&mut looks, &angles, step));
            end.0 = step.end;
            end.1.copy_from_slice(step.state);
            outcome.is_none()
        });
        let has_left = match halt {
            Halt::BlewUp(_) => true,
            Halt::Undefined(_) | Halt::Stalled(_) if self.looks_beyond => false,
            Halt::StepLimit(_) if self.looks_beyond && integration.most_steps == self.integration.most_steps => false,
            // A loop may lie partly outside, so it has left only if its whole second half was outside.
            Halt::StepLimit(_) => 2 * last_inside < steps,
            _ => last_inside < steps,
        };
        (outcome.unwrap_or(if has_left { Outcome::Leaves } else { Outcome::Undecided }), steps, end)
    }

    /// The outcome of each start that `bundle` brings to one, in the steps of `patience` usual trajectories.
    pub fn outcomes_in(&self, bundle: &Bundle, field: &Scaled, starts: &[Vec<f64>], patience: usize) -> Vec<Outcome> {
        let (mut outcomes, mut looks) = (vec![Outcome::Undecided; starts.len()], vec![Looks::default(); starts.len()]);
        bundle.follow(starts, patience * self.integration.most_steps, &self.control, &mut |number, before, step| {
            // The lanes take no logarithms, so they would lose a population in a deep trough.
            if field.invariant.iter().any(|&k| step.state[k].abs() < TROUGH) {
                return Break(());
            }
            let (step, angles) = (Step::plain(step), &field.angles);
            let outcome = self.capture(before, &step).or_else(|| self.look(&mut looks[number], angles, &step));
            outcome.map_or(Continue(()), |outcome| {
                outcomes[number] = outcome;
                Break(())
            })
        });
        outcomes
    }

    /// The outcome, once the trajectory has kept near an irregular attractor for long enough.
    fn look(&self, looks: &mut Looks, angles: &[Angle], step: &Step) -> Option<Outcome> {
        looks.steps += 1;
        looks.steps.is_multiple_of(STEPS_BETWEEN_LOOKS).then_some(())?;
        looks.streaks.resize(self.found.len(), Streak::default());
        self.found.iter().zip(&mut looks.streaks).enumerate().find_map(|(index, ((attractor, is_inside), streak))| {
            let Attractor::Irregular(irregular) = attractor else { return None };
            // Stiffness can make the steps far shorter than those that found the attractor.
            (step.end >= streak.next).then_some(())?;
            let count = if irregular.is_near(angles, step.state) { streak.count + 1 } else { 0 };
            let has_touched = count > 0 && (streak.has_touched || irregular.touches(angles, step.state));
            *streak = Streak { count, has_touched, next: step.end + 0.25 * irregular.stretch };
            let own = if *is_inside || self.looks_beyond { Outcome::Attractor(index) } else { Outcome::Leaves };
            (count >= LOOKS && has_touched).then_some(own)
        })
    }

    /// When the trajectory from `start` is caught by an attractor, if it is.
    pub fn arrival(&self, field: &mut dyn Dynamics, start: &[f64]) -> Option<f64> {
        let mut end = None;
        follow(field, self.integration, start, &mut |before, step| {
            end = self.capture(before, step).map(|outcome| (outcome, step.end));
            end.is_none()
        });
        end.filter(|(outcome, _)| *outcome != Outcome::Leaves).map(|(_, time)| time)
    }

    fn capture(&self, before: &[f64], step: &Step) -> Option<Outcome> {
        let catches = |(attractor, _): &(Attractor, bool)| match attractor {
            Attractor::Point { y, trap } => distance(y, step.state) <= *trap,
            Attractor::Cycle(cycle) => cycle.section.crossing(before, step, cycle.trap).is_some(),
            Attractor::Irregular(_) => false,
        };
        let far = if step.turns.is_empty() { FAR } else { FAR_WITH_ANGLES };
        let is_far = |([low, high], y): (&[f64; 2], &f64)| *y < low - far || *y > high + far;
        match self.found.iter().position(catches) {
            Some(index) if self.found[index].1 || self.looks_beyond => Some(Outcome::Attractor(index)),
            Some(_) => Some(Outcome::Leaves),
            None => self.bounds.iter().zip(step.state).any(is_far).then_some(Outcome::Leaves),
        }
    }

    fn is_beside_equilibrium(&self, y: &[f64]) -> bool {
        self.equilibria.iter().any(|known| distance(known, y) < 2e-3)
    }

    /// Adds the attractor that `start` reaches, if it is new. False if the trajectory keeps moving without one.
    fn explore(&mut self, field: &mut dyn Dynamics, solver: &mut CycleSolver, start: &[f64]) -> bool {
        let mut recurrence = Recurrence::new(chart_from(field, start), 0.0, SMALLEST, field.angles());
        let (known, mut last) = (self.cycles().collect::<Vec<_>>(), start.to_vec());
        let (mut steps, mut is_caught, mut is_full, mut verdict) = (0, false, false, Verdict::NoAttractor);
        let halt =
            follow(field, Integration { most_steps: MOST_STEPS, ..self.integration }, start, &mut |before, step| {
                steps += 1;
                last.copy_from_slice(step.state);
                is_caught = self.capture(before, step).is_some();
                if is_caught || steps < TRANSIENT_STEPS {
                    return !is_caught && !self.control.should_stop();
                }
                for time in recurrence.times([step.start, step.end], &step.coordinates_at(step.end)) {
                    let Some(rough) = recurrence.push(time, step.coordinates_at(time)) else { continue };
                    is_full = known.len() >= MOST_CYCLES;
                    if !is_full {
                        verdict = solver.solve(rough, &known);
                    }
                }
                // An orbit that is unresolved may yet be solved for from a later lap.
                let is_open = matches!(verdict, Verdict::NoAttractor | Verdict::Missed(_, Miss::Unresolved));
                let is_sliding = steps == MOST_STEPS / 3 && recurrence.is_stuck();
                is_open && !is_full && !is_sliding && !recurrence.is_spent() && !self.control.should_stop()
            });
        self.is_full |= is_full;
        match verdict {
            Verdict::New(cycle) => {
                let is_inside = cycle.phases().into_iter().any(|phase| !outside(&self.bounds, &cycle.at(phase)));
                self.found.push((Attractor::Cycle(cycle), is_inside));
                return true;
            }
            Verdict::Known => return true,
            Verdict::Missed(point, miss) if !self.control.has_stopped() => self.misses.push((point, miss)),
            _ => {}
        }
        if is_caught
            || self.control.has_stopped()
            || !matches!(halt, Halt::Finished | Halt::Stopped | Halt::StepLimit(_))
        {
            return true;
        }
        let is_new = |y: &Vec<f64>| self.equilibria.iter().all(|known| distance(known, y) > MULTIPLE_ROOT_ERROR);
        let mut found = equilibrium_near(field, last);
        found.iter_mut().for_each(|y| wrap(field.angles(), y));
        if let Some(y) = found.filter(is_new) {
            self.add_point(field, &y);
            self.equilibria.push(y);
        }
        halt == Halt::Finished
    }

    /// Adds the equilibrium `y` if it attracts. Its trap grows for as long as starts on the rim come nearer.
    fn add_point(&mut self, field: &mut dyn Dynamics, y: &[f64]) -> bool {
        let (sense, size) = (self.integration.duration.signum(), y.len());
        let jacobian = scaled(&field.jacobian(y), sense);
        let spectrum = eigenvalues(field.pattern(), &jacobian).map(Spectrum::of);
        let Some(slowest) = spectrum.filter(Spectrum::is_stable).map(|spectrum| spectrum.values[0]) else {
            return false;
        };
        // A weak focus contracts measurably only over whole turns. Otherwise three time constants are enough.
        let duration = sense * (TAU / slowest.im.abs()).min(3.0 / slowest.re.abs());
        // Off its plane, a push may first grow by more than a weak focus takes back in a few turns.
        let turns = if size > 2 { (3.0 / (slowest.re * duration).abs()).clamp(4.0, 1000.0) as usize } else { 4 };
        let mut stream = Stream::new(0, 0);
        let axes = (0..size).step_by(size.div_ceil(16)).map(|k| unit(size, k));
        let directions: Vec<Vec<f64>> = axes.chain((0..size.min(8)).map(|_| stream.direction(size))).collect();
        let mut comes_nearer = |direction: &[f64], push: f64| {
            let integration = Integration { duration, tolerance: 1e-6 * push.abs().max(1e-5), most_steps: 2000 };
            let mut state = moved(y, push, direction);
            (0..turns).any(|_| {
                follow(field, integration, &state.clone(), &mut |_, step| {
                    state.copy_from_slice(step.state);
                    distance(&state, y) > 0.3 * push.abs()
                });
                distance(&state, y) < (1.0 - 1e-5) * push.abs()
            })
        };
        let gaps = self.equilibria.iter().map(|other| distance(other, y)).filter(|gap| *gap > 0.0);
        // A trap must not reach another equilibrium. Its radius is tripled from about 1e-5.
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
fn equilibrium_near(field: &mut dyn Field, mut y: Vec<f64>) -> Option<Vec<f64>> {
    let mut lu = SparseLu::new(field.pattern());
    let (mut step, mut jacobian) = (y.clone(), vec![0.0; field.pattern().entries.len()]);
    let mut correction = |y: &mut [f64], step: &mut [f64]| {
        field.linearise(y, step, &mut jacobian);
        lu.factor(&jacobian, 0.0);
        lu.solve(step);
        Continue(())
    };
    Newton::full_steps(10, 1e-11).solve(&mut correction, &mut y, &mut step).ok().map(|()| y)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::portrait::dynamics::step_limited;
    use crate::model::System;

    #[test]
    fn a_stiff_system_of_eleven_states_ends_where_its_plane_predicts() {
        let system = System::open("four_population_b").unwrap();
        let mut found = crate::analysis::equilibria::equilibria(&system, &Default::default()).unwrap();
        let roles = crate::analysis::portrait::Roles::new(&system, &Default::default()).unwrap();
        let mut phase_plane = crate::analysis::portrait::PhasePlane::new(&system, &roles, &mut found).unwrap();
        let ranges: Vec<[f64; 2]> = found.record.bounds.values().copied().collect();
        let mut full = Scaled::new(system.field(&[]).unwrap(), ranges.iter().map(|[low, high]| high - low));
        let bounds = full.scaled_ranges(&ranges);
        let planar_equilibria: Vec<_> =
            found.equilibria.iter().map(|point| full.to_scaled(point.state.values())).collect();
        let integration = step_limited(&mut full, &bounds);
        let attractors = Attractors::find(&mut full, integration, &bounds, &planar_equilibria, [], &Control::new());
        assert_eq!(attractors.list().count(), 4);
        for (index, start) in [[0.1, 0.8], [0.05, 0.05], [0.8, 0.8], [0.8, 0.1]].into_iter().enumerate() {
            let state = full.to_scaled(&phase_plane.plane.lift(start).unwrap());
            assert_eq!(attractors.outcome(&mut full, &state), Outcome::Attractor(index));
            assert_eq!(phase_plane.attractors.outcome(&mut phase_plane.plane, &start), Outcome::Attractor(index));
        }
    }

    #[test]
    fn a_cycle_and_a_point_are_told_apart_in_three_states() {
        // The point (0, 0, -1) attracts where z < 0, and the unit circle where z > 0.
        let equations = "x'=x*(z-x^2-y^2)-y\ny'=y*(z-x^2-y^2)+x\nz'=z-z^3";
        let mut field = Scaled::new(System::from_ode(equations).unwrap().field(&[]).unwrap(), [1.0; 3]);
        let (field, bounds) = (&mut field, [[-2.0, 2.0]; 3]);
        let starts = [[0.3, 0.1, 0.5], [1.5, -1.0, 1.7], [1.0, 1.0, -0.2]];
        let integration = step_limited(field, &bounds);
        let found = Attractors::find(field, integration, &bounds, &[], starts.map(Vec::from), &Control::new());
        let [(0, Attractor::Cycle(cycle)), (1, Attractor::Point { .. })] = found.list().collect::<Vec<_>>()[..] else {
            panic!("{found:?}");
        };
        assert!((cycle.period - TAU).abs() < 1e-7 && cycle.multiplier < 1e-4, "{cycle:?}");
        assert_eq!(starts.map(|start| found.outcome(field, &start)), [0, 0, 1].map(Outcome::Attractor));
        assert_eq!(found.outcome(field, &[0.0; 3]), Outcome::Undecided);
    }
}
