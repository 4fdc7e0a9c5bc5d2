//! Adaptive integration on diffsol: Tsitouras's explicit method, then BDF once the system proves stiff.

use std::cell::RefCell;
use std::ops::ControlFlow;

use diffsol::{NalgebraLU, NalgebraMat, NalgebraVec, OdeBuilder, OdeEquations, OdeSolverMethod, OdeSolverStopReason};

use crate::base::limits::DENSE_STATES;
use crate::field::Field;
use crate::numeric::vector::{all_finite, largest};

/// A state this many times its unit has blown up.
const HUGE: f64 = 1e12;

/// What to integrate. The field's states should be in units of their box.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Integration {
    /// Negative to go back in time. Times are reported as positive either way.
    pub duration: f64,
    /// The error allowed in a step, relative to the state or to a hundredth of its unit.
    pub tolerance: f64,
    pub most_steps: usize,
}

impl Integration {
    pub fn reversed(self) -> Self {
        Self { duration: -self.duration, ..self }
    }
}

/// Why integration ended, and when.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Halt {
    Finished,
    /// The watcher ended it.
    Stopped,
    BlewUp(f64),
    /// The field is NaN beyond.
    Undefined(f64),
    /// Steps became too short, as they do when a trajectory slides along a jump.
    Stalled(f64),
    StepLimit(f64),
    /// Events come ever faster, and infinitely many would fire before some time.
    PiledUp(f64),
}

impl Halt {
    /// The same for a stretch that began at `origin`.
    pub fn after(self, origin: f64) -> Self {
        match self {
            Self::Finished | Self::Stopped => self,
            Self::BlewUp(time) => Self::BlewUp(origin + time),
            Self::Undefined(time) => Self::Undefined(origin + time),
            Self::Stalled(time) => Self::Stalled(origin + time),
            Self::StepLimit(time) => Self::StepLimit(origin + time),
            Self::PiledUp(time) => Self::PiledUp(origin + time),
        }
    }
}

/// What the stretches of one trajectory share.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Run {
    /// The entry of `z` that is time, if one is.
    pub time: Option<usize>,
    /// Whether steps may be very short, as they are when an exponential spike nears its reset.
    pub has_events: bool,
    pub steps: usize,
    /// The checks in a row that have found the system stiff.
    stiff_checks: usize,
}

impl Run {
    pub fn new(time: Option<usize>, has_events: bool) -> Self {
        Self { time, has_events, ..Self::default() }
    }

    /// Stability limits the explicit method to steps of about 3 time constants. Steps of over 2 at four checks in a row
    /// mean stiffness.
    fn is_stiff(&self) -> bool {
        self.stiff_checks >= 4
    }
}

pub(crate) struct Step<'a> {
    pub start: f64,
    pub end: f64,
    /// The state at the end.
    pub state: &'a [f64],
    /// Appends the state at a time, and says whether it could.
    pub(super) interpolate: &'a dyn Fn(f64, &mut Vec<f64>) -> bool,
}

impl<'a> Step<'a> {
    pub fn new([start, end]: [f64; 2], state: &'a [f64], interpolate: &'a dyn Fn(f64, &mut Vec<f64>) -> bool) -> Self {
        Self { start, end, state, interpolate }
    }

    /// The state at a time within the step.
    pub fn at(&self, time: f64) -> Vec<f64> {
        let mut state = Vec::with_capacity(self.state.len());
        self.write_at(time, &mut state);
        state
    }

    /// As `at`, into a vector that is used again.
    pub fn write_at(&self, time: f64, state: &mut Vec<f64>) {
        state.clear();
        if time >= self.end || !(self.interpolate)(time.max(self.start), state) {
            state.extend(self.state);
        }
    }
}

/// The field as the solver's closures share it.
struct Shared<'a> {
    field: &'a mut dyn Field,
    /// The states last evaluated, then the parameters.
    z: Vec<f64>,
    sign: f64,
    /// The Jacobian, and the states at which it holds.
    jacobian: (Vec<f64>, Vec<f64>),
    met_nan: bool,
}

impl Shared<'_> {
    fn set_time(&mut self, entry: Option<usize>, time: f64) {
        if let Some(entry) = entry.filter(|entry| self.z[*entry] != time) {
            self.z[entry] = time;
            self.jacobian.1.clear();
        }
    }

    fn rates(&mut self, states: &[f64], rates: &mut [f64]) {
        self.z[..states.len()].copy_from_slice(states);
        self.field.rates(&self.z, rates);
        for rate in rates {
            self.met_nan |= rate.is_nan();
            // The solver shortens a step for a huge error, but not for NaN.
            *rate = if rate.is_finite() { self.sign * *rate } else { 1e100 };
        }
    }

    fn jacobian_times(&mut self, states: &[f64], vector: &[f64]) -> Vec<f64> {
        if self.jacobian.1 != states {
            self.z[..states.len()].copy_from_slice(states);
            let entries = self
                .field
                .jacobian(&self.z)
                .into_iter()
                .map(|entry| if entry.is_finite() { self.sign * entry } else { 0.0 });
            self.jacobian = (entries.collect(), states.to_vec());
        }
        self.field.pattern().apply(&self.jacobian.0, vector)
    }

    /// Roughly the modulus of the fastest eigenvalue, by power iteration.
    fn fastest_rate(&mut self, states: &[f64]) -> f64 {
        let mut vector = crate::numeric::random::Stream::new(0, 7).direction(states.len());
        let mut growth = 1.0;
        for round in 0..8 {
            vector = self.jacobian_times(states, &vector);
            growth *= if round >= 4 { crate::numeric::vector::norm(&vector).powf(0.25) } else { 1.0 };
            crate::numeric::vector::normalise(&mut vector);
        }
        growth
    }
}

struct Progress<'a> {
    time: f64,
    state: Vec<f64>,
    run: &'a mut Run,
    integration: Integration,
    watch: &'a mut dyn FnMut(&Step) -> ControlFlow<()>,
}

/// Follows the trajectory from `z`, the states and then the field's parameters, and shows `watch` each step.
pub(crate) fn integrate(
    field: &mut dyn Field,
    z: &[f64],
    integration: Integration,
    watch: &mut dyn FnMut(&Step) -> ControlFlow<()>,
) -> Halt {
    continue_run(&mut Run::default(), field, z, integration, watch)
}

/// The same for a further stretch of a run, whose steps count together. The times of steps start from 0.
pub(super) fn continue_run(
    run: &mut Run,
    field: &mut dyn Field,
    z: &[f64],
    integration: Integration,
    watch: &mut dyn FnMut(&Step) -> ControlFlow<()>,
) -> Halt {
    let (clock, mut stiff, shortest) = (run.time, run.is_stiff(), if run.has_events { 1e-60 } else { 1e-18 });
    let (size, sign) = (field.states(), integration.duration.signum());
    let shared = RefCell::new(Shared { field, z: z.to_vec(), sign, jacobian: Default::default(), met_nan: false });
    let mut progress = Progress { time: 0.0, state: z[..size].to_vec(), run, integration, watch };
    shared.borrow_mut().rates(&progress.state, &mut vec![0.0; size]);
    if shared.borrow().met_nan {
        return Halt::Undefined(0.0);
    }
    let mut failed_at = f64::NAN;
    while progress.time < integration.duration.abs() {
        // Each restart has its own clock, so that a short step late in a long run is not lost to rounding.
        let (start, origin) = (progress.state.clone(), clock.map_or(0.0, |entry| z[entry]) + progress.time);
        let built = OdeBuilder::<NalgebraMat<f64>>::new()
            .rtol(integration.tolerance)
            .atol([0.01 * integration.tolerance])
            .rhs_implicit(
                |states, _, time, rates| {
                    let mut shared = shared.borrow_mut();
                    shared.set_time(clock, origin + time);
                    shared.rates(states, rates)
                },
                |states, _, time, vector, product| {
                    let mut shared = shared.borrow_mut();
                    shared.set_time(clock, origin + time);
                    product.copy_from_slice(&shared.jacobian_times(states, vector))
                },
            )
            .init(move |_, _, states| states.copy_from_slice(&start), size)
            .build();
        let Ok(mut problem) = built else { return Halt::Stalled(progress.time) };
        problem.ode_options.max_nonlinear_solver_failures = usize::MAX / 2;
        problem.ode_options.min_timestep = shortest * integration.duration.abs().min(1.0);
        let outcome = if stiff {
            problem.bdf::<NalgebraLU<f64>>().ok().and_then(|solver| progress.run(solver, None))
        } else {
            problem.tsit45().ok().and_then(|solver| progress.run(solver, Some(&shared)))
        };
        match outcome {
            Some(halt) => return halt,
            None if size > DENSE_STATES || (stiff && progress.time <= failed_at * (1.0 + 1e-9)) => break,
            None => (stiff, failed_at) = (true, progress.time),
        }
    }
    let mut shared = shared.borrow_mut();
    match progress.time {
        time if time >= integration.duration.abs() => Halt::Finished,
        time if largest(&progress.state) > 1e3
            || shared.fastest_rate(&progress.state) * time > 1e12 && !shared.met_nan =>
        {
            Halt::BlewUp(time)
        }
        time if shared.met_nan => Halt::Undefined(time),
        time => Halt::Stalled(time),
    }
}

impl Progress<'_> {
    /// Steps until the end, or gives `None` for a fresh start with BDF. An explicit solver passes `explicit`.
    fn run<'a, Equations: OdeEquations<T = f64, V = NalgebraVec<f64>> + 'a>(
        &mut self,
        mut solver: impl OdeSolverMethod<'a, Equations>,
        explicit: Option<&RefCell<Shared>>,
    ) -> Option<Halt> {
        let (origin, size, duration) = (self.time, self.state.len(), self.integration.duration.abs());
        let values = |vector: &NalgebraVec<f64>| (0..size).map(|k| vector[k]).collect::<Vec<f64>>();
        solver.set_stop_time(duration - origin).ok()?;
        let between = RefCell::new(solver.state().y.clone());
        loop {
            let finished = solver.step().ok()? == OdeSolverStopReason::TstopReached;
            let (start, state) = (self.time, values(solver.state().y));
            if !all_finite(&state) || largest(&state) > HUGE {
                return Some(Halt::BlewUp(start));
            }
            (self.time, self.state) = (if finished { duration } else { origin + solver.state().t }, state);
            self.run.steps += 1;
            let interpolate = |time: f64, state: &mut Vec<f64>| {
                let mut between = between.borrow_mut();
                solver
                    .interpolate_inplace(time - origin, &mut between)
                    .map(|()| state.extend((0..size).map(|k| between[k])))
                    .is_ok()
            };
            if (self.watch)(&Step { start, end: self.time, state: &self.state, interpolate: &interpolate }).is_break() {
                return Some(Halt::Stopped);
            }
            if finished {
                return Some(Halt::Finished);
            }
            if self.run.steps >= self.integration.most_steps {
                return Some(Halt::StepLimit(self.time));
            }
            // BDF factors a dense matrix, so a larger system stays with the explicit method.
            if let Some(shared) =
                explicit.filter(|_| self.run.steps.is_multiple_of(25) && self.state.len() <= DENSE_STATES)
            {
                let is_held_back = (self.time - start) * shared.borrow_mut().fastest_rate(&self.state) > 2.0;
                self.run.stiff_checks = if is_held_back { self.run.stiff_checks + 1 } else { 0 };
                (!self.run.is_stiff()).then_some(())?;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::System;

    /// The halt, the last state and the number of steps.
    fn run(equations: &str, start: &[f64], duration: f64) -> (Halt, Vec<f64>, usize) {
        let mut field = System::from_ode(equations).unwrap().field(&[]).unwrap();
        let (mut last, mut steps) = (start.to_vec(), 0);
        let integration = Integration { duration, tolerance: 1e-9, most_steps: 100_000 };
        let halt = integrate(&mut *field, start, integration, &mut |step| {
            (last, steps) = (step.state.to_vec(), steps + 1);
            ControlFlow::Continue(())
        });
        (halt, last, steps)
    }

    #[test]
    fn smooth_and_stiff_systems_are_accurate_in_few_steps() {
        let (halt, last, _) = run("x'=y\ny'=-x", &[0.0, 1.0], -20.0);
        assert!(halt == Halt::Finished && (last[0] + 20f64.sin()).abs() < 1e-7, "{halt:?} {last:?}");
        let (halt, last, steps) = run("x'=-x\ny'=1e7*(x-y)", &[1.0, 0.0], 3.0);
        assert!(
            halt == Halt::Finished && (last[1] - (-3f64).exp()).abs() < 1e-7 && steps < 1000,
            "{halt:?} {last:?} {steps}"
        );
    }

    #[test]
    fn each_way_of_failing_is_named_with_its_time() {
        for (equation, start, time) in [("x'=x^2", 0.5, 2.0), ("x'=x^7", 1.0, 1.0 / 6.0), ("x'=exp(x)", 0.0, 1.0)] {
            let halt = run(equation, &[start], 5.0).0;
            assert!(matches!(halt, Halt::BlewUp(at) if (at - time).abs() < 1e-6), "{equation}: {halt:?}");
        }
        let halt = run("x'=-1+1e-30*sqrt(x)", &[1.0], 5.0).0;
        assert!(matches!(halt, Halt::Undefined(at) if (at - 1.0).abs() < 1e-6), "{halt:?}");
        assert!(matches!(run("x'=0.5-heav(x)", &[1.0], 5.0).0, Halt::Stalled(at) | Halt::StepLimit(at) if at > 1.99));
    }
}
