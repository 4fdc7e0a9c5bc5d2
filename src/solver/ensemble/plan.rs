//! A protocol compiled for one set of parameter values: the Euler-Maruyama step, and what happens when.

use super::program::Code;
use super::step::{ProtocolNodes, RowLayout, StepCompiler};
use super::{pulses, start};
use crate::base::Caveat;
use crate::base::error::{Error, Result, clipped, positive, rounded};
use crate::formula::{Evaluator, NodeId};
use crate::model::{Formula, Inputs, Phase, Protocol, System};

/// The most steps in one phase. More would take hours for a single trial.
const MOST_STEPS: f64 = 1e11;
pub(crate) const NO_NOISE: &str =
    "this system has no noise; declare some under `noise`, or with `wiener` in an .ode file";

/// A phase of the protocol, with its formulas evaluated.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct SdePhase {
    pub steps: u64,
    /// Whether it has a stopping condition, `until`.
    pub is_watched: bool,
    /// Whether a trial runs to its end after its outcome.
    pub runs_on: bool,
    /// Each possible outcome, with the index of its test among `SdePlan::tests`.
    pub outcomes: Vec<(usize, usize)>,
    /// For each condition, the values of the plan's `varied` parameters.
    pub parameters: Vec<Vec<f64>>,
    /// For each condition, the values of the program's settings: all that stays constant during the phase.
    pub settings: Vec<Vec<f64>>,
}

#[derive(Debug, Clone)]
pub(crate) struct SdePlan {
    pub dt: f64,
    /// The state from which trials start.
    pub start: Vec<f64>,
    /// The names of the outcomes. The last is that of a diverged trial.
    pub outcomes: Vec<String>,
    /// The index of the outcome of a trial that has no other.
    pub timeout: usize,
    /// The number of kinds of trial, at least 1.
    pub conditions: usize,
    /// The indices of the parameters that events set. A sample of a path has their values after the states.
    pub changing: Vec<usize>,
    /// The indices of those, then of the parameters that phases set, then of time.
    pub(super) varied: Vec<usize>,
    /// Gives all carried values at the start of a job. It takes the same as `tests`.
    pub(super) opening: Evaluator,
    /// What became of the step that was asked for, if a pulse was too short for it.
    pub(super) step_caveat: Option<Caveat>,
    pub(super) noises: usize,
    pub(super) phases: Vec<SdePhase>,
    /// The index of the phase from whose start a trial's time is counted.
    pub(super) clock: usize,
    /// The steps before the first trial of a run.
    pub(super) settle: u64,
    pub(super) layout: RowLayout,
    /// The instructions of even and of odd steps.
    pub(super) codes: [Code; 2],
    /// The tests of the outcomes. It takes the states, the parameters of a phase, the noises, and the conditions.
    pub(super) tests: Evaluator,
    /// Whether white noise enters other than linearly, so that there is no limit as the step shrinks.
    pub(super) is_nonlinear_in_noise: bool,
}

impl SdePlan {
    /// `dt` overrides the protocol's step, and `noise_scale` multiplies every amplitude.
    pub fn new(system: &System, protocol: &Protocol, dt: Option<f64>, noise_scale: f64) -> Result<Self> {
        if system.is_network() {
            return Err(Error::input("a network's mean field has no noise; run the network itself with `trials`"));
        }
        if !system.has_noise() {
            return Err(Error::input(NO_NOISE));
        }
        if !(0.0..f64::INFINITY).contains(&noise_scale) {
            return Err(Error::input(format!("the noise scale must be 0 or more, but it is {noise_scale}")));
        }
        let system = &system.timed();
        let changing = system.changing_parameters()?;
        let names = protocol.phases.iter().flat_map(|phase| phase.set.keys());
        let set = names.map(|name| system.parameter_index(name)).collect::<Result<indexmap::IndexSet<usize>>>()?;
        if let Some(&both) = changing.iter().find(|index| set.contains(*index)) {
            let name = clipped(&system.parameters()[both].name);
            return Err(Error::input(format!(
                "an event sets `{name}`, so a phase, step or pulse of a noisy run cannot"
            )));
        }
        let clock = system.time_index().filter(|_| !system.holds_time());
        let varied: Vec<usize> = changing.iter().copied().chain(set).chain(clock).collect();
        let values = |phase| phase_values(system, protocol, phase, &varied);
        let parameters: Vec<Vec<Vec<f64>>> = protocol.phases.iter().map(values).collect::<Result<_>>()?;
        let start = start::state(system, &protocol.equilibrate, &varied, &parameters[0][0])?;
        let dt = match (dt, &protocol.dt) {
            (Some(dt), _) => dt,
            (None, Some(formula)) => system.number(formula)?,
            (None, None) => start::default_step(system)?,
        };
        positive("the time step", dt)?;
        let (dt, step_caveat) = pulses::resolving_step(system, protocol, &varied, &start, &parameters, dt)?;
        let inputs = Inputs { parameters: &varied, noisy: true, locals: &protocol.conditions };
        let (mut graph, nodes) = system.build(inputs, |builder| {
            let untils = protocol.phases.iter().map(|phase| phase.until.as_ref());
            let untils = untils.map(|until| until.map(|until| builder.formula(until)).transpose());
            let untils = untils.collect::<Result<_>>()?;
            let tests = builder.formulas(protocol.phases.iter().flat_map(|phase| phase.outcomes.values()))?;
            let (rates, noises) = (builder.rates()?, builder.noises()?);
            Ok(ProtocolNodes { events: builder.events(&rates, &varied)?, untils, tests, rates, noises })
        })?;
        if nodes.events.iter().any(|event| event.stop != NodeId::ZERO) {
            return Err(Error::input(
                "an event that stops the run cannot end a noisy trial; use --until or a protocol",
            ));
        }
        let first_noise = start.len() + varied.len();
        let known = first_noise + nodes.noises.len() + protocol.conditions.len();
        let mut compiler = StepCompiler {
            graph: &mut graph,
            nodes: &nodes,
            changing: &changing,
            clock: clock.map(|_| first_noise - 1),
            first_noise,
            phase_input: known,
        };
        let is_nonlinear_in_noise = compiler.is_nonlinear_in_noise();
        let (program, layout, opening) = compiler.compile(dt, noise_scale);

        let outcomes = protocol.outcomes();
        let outcome_index = |name: &str| outcomes.iter().position(|known| known == name).unwrap_or(0);
        let mut settings = Evaluator::<f64>::of(&graph, known + 1, &program.settings);
        let (mut phases, mut tests) = (Vec::new(), 0..);
        for (index, (phase, parameters)) in protocol.phases.iter().zip(parameters).enumerate() {
            let of_condition = |(condition, values): (usize, &Vec<f64>)| {
                let (unused, flags) =
                    (vec![0.0; nodes.noises.len()], condition_flags(protocol.conditions.len(), condition));
                settings.run(&[&start, values, &unused, &flags, &[index as f64]]).collect()
            };
            phases.push(SdePhase {
                steps: steps(system, &phase.duration, dt)?,
                is_watched: phase.until.is_some(),
                runs_on: phase.runs_on,
                outcomes: phase.outcomes.keys().map(|name| outcome_index(name)).zip(&mut tests).collect(),
                settings: parameters.iter().enumerate().map(of_condition).collect(),
                parameters,
            });
        }
        Ok(Self {
            clock: protocol.phases.iter().position(|phase| Some(&phase.name) == protocol.clock.as_ref()).unwrap_or(0),
            settle: protocol.carry_over.as_ref().map_or(Ok(0), |carry| steps(system, &carry.settle, dt))?,
            codes: [program.code.clone(), program.swapped(layout.odd_offset, layout.carried)],
            opening: Evaluator::of(&graph, known, &opening),
            tests: Evaluator::of(&graph, known, &nodes.tests),
            conditions: protocol.conditions.len().max(1),
            timeout: outcome_index(protocol.timeout()),
            dt,
            start,
            outcomes,
            changing,
            varied,
            step_caveat,
            noises: nodes.noises.len(),
            phases,
            layout,
            is_nonlinear_in_noise,
        })
    }

    /// A plan with one phase, in which nothing stops a trial.
    pub fn free(system: &System, duration: f64, dt: Option<f64>, noise_scale: f64) -> Result<Self> {
        Self::new(system, &start::free_protocol(system, vec![Phase::lasting(duration)])?, dt, noise_scale)
    }

    /// The steps in a trial that nothing stops.
    pub fn steps(&self) -> u64 {
        self.phases.iter().map(|phase| phase.steps).sum()
    }

    /// Whether both plans step in the same way, so that they differ at most in what is made of their trials.
    pub fn steps_like(&self, other: &Self) -> bool {
        (self.dt, self.settle, &self.start, &self.phases, &self.codes)
            == (other.dt, other.settle, &other.start, &other.phases, &other.codes)
    }

    pub fn diverged(&self) -> usize {
        self.outcomes.len() - 1
    }
}

/// A 1 for `condition`, and 0 for the rest of `count`.
pub(crate) fn condition_flags(count: usize, condition: usize) -> Vec<f64> {
    crate::numeric::vector::unit(count, condition)
}

/// A duration as a whole number of steps.
pub(crate) fn steps(system: &System, duration: &Formula, dt: f64) -> Result<u64> {
    let duration = system.number(duration)?;
    match (duration / dt).round() {
        _ if duration < 0.0 => Err(Error::input(format!("a phase cannot last {}", rounded(duration)))),
        steps if steps > MOST_STEPS => Err(Error::input(format!(
            "a phase of {} takes more than {MOST_STEPS:e} steps of {}",
            rounded(duration),
            rounded(dt)
        ))),
        0.0 if duration > 0.0 => {
            Err(Error::input(format!("a phase of {} is shorter than half the step {}", rounded(duration), rounded(dt))))
        }
        steps => Ok(steps as u64),
    }
}

/// For each condition, the values in `phase` of the `varied` parameters.
fn phase_values(system: &System, protocol: &Protocol, phase: &Phase, varied: &[usize]) -> Result<Vec<Vec<f64>>> {
    let (graph, nodes) = system.build(Inputs { locals: &protocol.conditions, ..Inputs::default() }, |builder| {
        let node = |&index: &usize| {
            let set = phase.set.iter().find(|(name, _)| system.parameter_index(name).is_ok_and(|found| found == index));
            builder.formula(set.map_or(&Formula::Number(system.parameters()[index].value), |(_, formula)| formula))
        };
        varied.iter().map(node).collect::<Result<Vec<_>>>()
    })?;
    let (unknown, count) = (vec![f64::NAN; system.states().len()], protocol.conditions.len());
    let mut values = Evaluator::<f64>::of(&graph, unknown.len() + count, &nodes);
    let all: Vec<Vec<f64>> = (0..count.max(1))
        .map(|condition| values.run(&[&unknown, &condition_flags(count, condition)]).collect())
        .collect();
    if all.iter().flatten().all(|value| value.is_finite()) {
        return Ok(all);
    }
    Err(Error::input("what a phase sets must be finite, and depend on parameters and conditions alone"))
}
