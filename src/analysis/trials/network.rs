//! Many trials of a network under a protocol.

use super::{Design, Finished, TrialsOptions, bump_profile, chosen_protocol};
use crate::analysis::record::Record;
use crate::base::error::{Error, Result};
use crate::base::text::{counted, significant};
use crate::model::{Protocol, System};
use crate::solver::spiking::engine::UNSTABLE;
use crate::solver::spiking::plan::Plan;
use crate::solver::spiking::run::{Observed, Run, in_order};

/// A trial costs a thousand times one of a rate model, so fewer are run unless more are asked for.
const TRIALS: usize = 100;
/// The most numbers kept of all trials together.
const MOST_VALUES: usize = 200_000_000;

/// A network's protocol that is ready to run.
pub(crate) struct NetworkExperiment {
    protocol: Protocol,
    plan: Plan,
    options: TrialsOptions,
}

impl Design for NetworkExperiment {
    fn new(system: &System, options: &TrialsOptions) -> Result<Self> {
        refuse_noise_scale(options.noise_scale)?;
        let mut options = options.clone();
        let protocol = chosen_protocol(system, &mut options)?;
        let plan = Plan::new(system, &protocol, options.dt)?;
        options.dt = Some(plan.dt);
        let profile = plan.frames.map_or(0, |_| plan.rules().pools[0].size);
        let most = MOST_VALUES / (system.trial_variables(&protocol).len() + profile + 100);
        match *options.count.get_or_insert(TRIALS) {
            count if (1..=most).contains(&count) => Ok(Self { protocol, plan, options }),
            count => Err(Error::input(format!("the number of trials must be from 1 to {most}, but it is {count}"))),
        }
    }

    fn protocol(&self) -> &Protocol {
        &self.protocol
    }

    fn options(&self) -> &TrialsOptions {
        &self.options
    }

    fn start(&self) -> Vec<f64> {
        vec![0.0; self.plan.rules().pools.len()]
    }

    fn steps_like(&self, other: &Self) -> bool {
        self.plan.steps_like(&other.plan)
    }

    // A trial is so much work that it is always worth a task of its own.
    fn carry_out(&self, system: &System, seed: u64, _parallel: bool, record: &mut Record) -> Result<Finished> {
        let [timeout, diverged] = self.protocol.fallbacks();
        let (control, count) = (system.control(), self.options.count.unwrap_or(1));
        control.begin("running trials", Some(count));
        let trial = |number: usize| Run::new(&self.plan, seed, number as u64, control).trial(timeout, diverged);
        let mut observed: Vec<Observed> = in_order(count, control, trial);
        warn_of_step(&self.plan, observed.iter().map(|observed| observed.stiffness), record);
        let profile =
            self.plan.frames.filter(|_| !observed.is_empty()).map(|_| bump_profile::measure(&mut observed, record));
        Ok(Finished { runs: observed.into_iter().map(|observed| (0, vec![observed.trial])).collect(), profile })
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

/// Notes what the step rounds, and runs for which it was too long.
pub(crate) fn warn_of_step(plan: &Plan, stiffnesses: impl Iterator<Item = f64> + Clone, record: &mut Record) {
    plan.stages.iter().flat_map(|stage| stage.rules.roundings()).for_each(|note| record.warn(note));
    let diverged = stiffnesses.clone().filter(|stiffness| *stiffness > UNSTABLE).count();
    let largest = stiffnesses.fold(0.0, f64::max);
    if diverged > 0 {
        let runs = counted(diverged, "run", "runs");
        record.fall_short(format!("{runs} diverged, since the conductances outran the step; try a smaller --dt"));
    } else if largest > 0.5 * UNSTABLE {
        let time = significant(plan.dt / largest, 2);
        record.warn(format!("a membrane's time constant fell to {time} ms, below the step; try a smaller --dt"));
    }
}
