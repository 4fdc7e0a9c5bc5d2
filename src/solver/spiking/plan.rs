//! A network's protocol, compiled for one set of parameter values.

use super::constants::StepConstants;
use crate::base::error::{Error, Result, clipped, rounded};
use crate::formula::Evaluator;
use crate::model::{Formula, Inputs, Phase, Protocol, System};
use crate::solver::ensemble::steps;

/// The time in ms between tests of the stopping condition on the pools' rates.
const TEST_EVERY: f64 = 1.0;
/// The most cells times steps in one trial, which is some hours of work.
const MOST_WORK: f64 = 1e13;
/// The most tests that a rate's window covers. A run keeps the spike counts at each of them.
const LONGEST_WINDOW: f64 = 1e5;

pub(crate) struct NetworkPlan {
    pub dt: f64,
    pub phases: Vec<NetworkPhase>,
    /// The index of the phase from whose start a trial's time is counted.
    pub clock: usize,
    /// The number of phases that a trial goes through even after its outcome, since statistics need their rates.
    pub measured_phases: usize,
    /// The steps between tests of the rates.
    pub test_every: u64,
    /// The window over which a rate is counted, in tests.
    pub window: usize,
    pub frames: Option<FrameSteps>,
}

pub(crate) struct NetworkPhase {
    pub constants: StepConstants,
    pub steps: u64,
    /// Whether statistics can refer to its mean rates.
    pub is_named: bool,
    /// Takes the pools' rates, and gives `until` and then the test of each outcome.
    pub tests: Option<Evaluator>,
    /// The indices of those outcomes among the protocol's.
    pub outcomes: Vec<usize>,
}

/// The phase in which a ring's profile is measured, the length of a frame, and the steps between two starts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct FrameSteps {
    pub phase: usize,
    pub length: u64,
    pub every: u64,
}

impl NetworkPlan {
    /// `dt` overrides the file's step.
    pub fn new(system: &System, protocol: &Protocol, dt: Option<f64>) -> Result<Self> {
        if (0..system.states().len()).any(|state| system.has_own_initial(state)) {
            return Err(Error::input(
                "a network starts from random voltages, so --init cannot set its rates; give it a stimulus",
            ));
        }
        let network = system.network()?;
        let dt = match (dt, &protocol.dt) {
            (Some(dt), _) => dt,
            (None, Some(formula)) => system.number(formula)?,
            (None, None) => network.dt,
        };
        network.check_step(dt).map_err(|cause| system.impossible_network(&cause))?;
        let compile = |phase| NetworkPhase::new(system, protocol, phase, dt);
        let phases: Vec<NetworkPhase> = protocol.phases.iter().map(compile).collect::<Result<_>>()?;
        let fixed_parts = |constants: &StepConstants| {
            let sizes: Vec<usize> = constants.pools.iter().map(|pool| pool.size).collect();
            (sizes, constants.delay, constants.network.window)
        };
        if phases.iter().any(|phase| fixed_parts(&phase.constants) != fixed_parts(&phases[0].constants)) {
            return Err(Error::input("the pools' sizes, the delay and the window cannot change during a run"));
        }
        let cells: usize = phases[0].constants.pools.iter().map(|pool| pool.size).sum();
        let total: f64 = phases.iter().map(|phase| phase.steps as f64).sum();
        // A step has overheads of its own, so a small network counts as 100 cells.
        if total * cells.max(100) as f64 > MOST_WORK {
            return Err(Error::input(format!(
                "{} steps of {cells} cells would take many hours; shorten the run or lengthen the step",
                rounded(total)
            )));
        }
        let test_every = (TEST_EVERY / dt).round().max(1.0);
        let window = (phases[0].constants.network.window / (test_every * dt)).round().max(1.0);
        if window > LONGEST_WINDOW {
            return Err(
                system.impossible_network(&format!("the window of the rates is longer than {LONGEST_WINDOW} ms"))
            );
        }
        let phase_index = |name: &String| protocol.phases.iter().position(|phase| phase.name == *name).unwrap_or(0);
        let mut frames = None;
        if let Some(bump) = &protocol.bump {
            let (phase, [length, every]) =
                (phase_index(&bump.phase), [&bump.frame, &bump.every].map(|time| steps(system, time, dt)));
            let (length, every) = (length?, every?);
            if length == 0 || every == 0 || length > phases[phase].steps || length / every > 100 {
                return Err(Error::input(format!(
                    "the bump's frames must fit into the phase `{}`, and start at least 1% of their length apart",
                    clipped(&bump.phase)
                )));
            }
            frames = Some(FrameSteps { phase, length, every });
        }
        Ok(Self {
            measured_phases: measured_phases(system, protocol)?.max(frames.map_or(0, |frames| frames.phase + 1)),
            clock: protocol.clock.as_ref().map_or(0, phase_index),
            test_every: test_every as u64,
            window: window as usize,
            dt,
            phases,
            frames,
        })
    }

    /// The constants of the first phase. The sizes are the same throughout.
    pub fn constants(&self) -> &StepConstants {
        &self.phases[0].constants
    }

    /// The steps in a trial that nothing stops.
    pub fn steps(&self) -> u64 {
        self.phases.iter().map(|phase| phase.steps).sum()
    }

    /// Whether both plans step in the same way.
    pub fn steps_like(&self, other: &Self) -> bool {
        let alike =
            |(a, b): (&NetworkPhase, &NetworkPhase)| a.steps == b.steps && a.constants.network == b.constants.network;
        (self.dt, self.frames) == (other.dt, other.frames) && self.phases.iter().zip(&other.phases).all(alike)
    }
}

impl NetworkPhase {
    fn new(system: &System, protocol: &Protocol, phase: &Phase, dt: f64) -> Result<Self> {
        let values = phase.set.iter().map(|(name, formula)| Ok((name.as_str(), system.number(formula)?)));
        let mut changed = system.clone();
        changed.set_all(values.collect::<Result<Vec<_>>>()?)?;
        let compile = |until: &Formula| -> Result<Evaluator> {
            let tests = [until].into_iter().chain(phase.outcomes.values());
            let (graph, nodes) = changed.build(Inputs::default(), |builder| builder.formulas(tests))?;
            Ok(Evaluator::of(&graph, system.states().len(), &nodes))
        };
        let all = protocol.outcomes();
        Ok(Self {
            constants: StepConstants::new(changed.network()?, dt).map_err(|cause| system.impossible_network(&cause))?,
            steps: steps(system, &phase.duration, dt)?,
            is_named: !phase.name.is_empty(),
            tests: phase.until.as_ref().map(compile).transpose()?,
            outcomes: phase.outcomes.keys().filter_map(|name| all.iter().position(|known| known == name)).collect(),
        })
    }
}

/// The number of phases up to the last whose mean rates a statistic reads.
fn measured_phases(system: &System, protocol: &Protocol) -> Result<usize> {
    let locals = system.trial_variables(protocol);
    let inputs = Inputs { locals: &locals, ..Inputs::default() };
    let (graph, nodes) = system.build(inputs, |builder| builder.formulas(protocol.trial_formulas()))?;
    // The inputs are the last rates, then the rates of each named phase.
    let named: Vec<usize> = (0..protocol.phases.len()).filter(|k| !protocol.phases[*k].name.is_empty()).collect();
    let phase = |input: usize| named.get((input / system.states().len()).checked_sub(1)?);
    Ok(graph.inputs_of(&nodes).into_iter().filter_map(phase).max().map_or(0, |last| last + 1))
}
