//! Many trials of a network under a protocol.

use std::any::Any;

use super::{Experiment, FinishedTrials, NEEDS_TIME, TrialsOptions, bump_profile, check_count, chosen_protocol};
use crate::analysis::record::Record;
use crate::base::error::{Error, Result};
use crate::base::text::{counted, significant};
use crate::model::{Protocol, System};
use crate::solver::spiking::NetworkPlan;
use crate::solver::spiking::UNSTABLE_STIFFNESS;
use crate::solver::spiking::{NetworkRun, NetworkTrial, in_order};

/// A trial costs a thousand times one of a rate model, so fewer are run unless more are asked for.
const TRIALS: usize = 100;
/// The most numbers kept of all trials together, which take 1.6 GB.
const MOST_VALUES: usize = 200_000_000;

pub(super) struct NetworkExperiment {
    protocol: Protocol,
    plan: NetworkPlan,
    options: TrialsOptions,
}

impl NetworkExperiment {
    pub fn new(system: &System, options: &TrialsOptions) -> Result<Self> {
        refuse_noise_scale(options.noise_scale)?;
        let mut options = options.clone();
        let protocol = chosen_protocol(system, &mut options)?.ok_or_else(|| Error::input(NEEDS_TIME))?;
        let plan = NetworkPlan::new(system, &protocol, options.dt)?;
        options.dt = Some(plan.dt);
        let profile = plan.frames.map_or(0, |_| plan.constants().pools[0].size);
        let most = MOST_VALUES / (system.trial_variables(&protocol).len() + profile + 100);
        check_count(&mut options, TRIALS, most)?;
        Ok(Self { protocol, plan, options })
    }
}

impl Experiment for NetworkExperiment {
    fn protocol(&self) -> &Protocol {
        &self.protocol
    }

    fn options(&self) -> &TrialsOptions {
        &self.options
    }

    fn start(&self) -> Vec<f64> {
        vec![0.0; self.plan.constants().pools.len()]
    }

    fn steps_like(&self, other: &dyn Any) -> bool {
        other.downcast_ref::<Self>().is_some_and(|other| self.plan.steps_like(&other.plan))
    }

    // A trial is so much work that it is always worth a task of its own.
    fn run(&self, system: &System, seed: u64, _parallel: bool, record: &mut Record) -> Result<FinishedTrials> {
        let [timeout, diverged] = self.protocol.fallbacks();
        let (control, count) = (system.control(), self.options.count.unwrap_or(1));
        control.begin("running trials", Some(count));
        let trial = |number: usize| NetworkRun::new(&self.plan, seed, number as u64, control).trial(timeout, diverged);
        let mut observed: Vec<NetworkTrial> = in_order(count, control, trial);
        warn_of_step(&self.plan, observed.iter().map(|observed| observed.stiffness), record);
        let profile =
            self.plan.frames.filter(|_| !observed.is_empty()).map(|_| bump_profile::measure(&mut observed, record));
        Ok(FinishedTrials { runs: observed.into_iter().map(|observed| (0, vec![observed.trial])).collect(), profile })
    }
}

pub(crate) fn refuse_noise_scale(scale: Option<f64>) -> Result<()> {
    match scale {
        Some(scale) if scale != 1.0 => Err(Error::input(
            "a network's noise comes from its input rate and its size, so --noise-scale cannot change it",
        )),
        _ => Ok(()),
    }
}

/// Warns of sizes and times that were rounded, and of runs for which the step was too long. A run's stiffness is the
/// largest ratio of the step to a membrane's time constant.
pub(crate) fn warn_of_step(plan: &NetworkPlan, stiffnesses: impl Iterator<Item = f64> + Clone, record: &mut Record) {
    plan.phases.iter().flat_map(|phase| phase.constants.roundings()).for_each(|note| record.warn(note));
    let diverged = stiffnesses.clone().filter(|stiffness| *stiffness > UNSTABLE_STIFFNESS).count();
    let largest = stiffnesses.fold(0.0, f64::max);
    if diverged > 0 {
        let runs = counted(diverged, "run", "runs");
        record.fall_short(format!("{runs} diverged, since the conductances outran the step; try a smaller --dt"));
    } else if largest > 0.5 * UNSTABLE_STIFFNESS {
        let time = significant(plan.dt / largest, 2);
        record.warn(format!("a membrane's time constant fell to {time} ms, below the step; try a smaller --dt"));
    }
}
