//! Many trials of stochastic differential equations under a protocol.

use std::any::Any;

use super::{Experiment, FinishedTrials, NEEDS_TIME, TrialsOptions, check_count, chosen_protocol};
use crate::analysis::record::Record;
use crate::base::control::Control;
use crate::base::error::{Error, Result};
use crate::base::text::counted;
use crate::model::{Protocol, System};
use crate::numeric::Sort;
use crate::numeric::lanes::LANES;
use crate::solver::ensemble::{Ensemble, Job, NO_NOISE, SdePlan};

/// The default number of trials of each condition.
const TRIALS: usize = 1000;
/// The most numbers kept of all trials together, which take 3.2 GB.
const MOST_VALUES: usize = 400_000_000;
/// The memory that a trial needs besides its state, counted in numbers.
const OVERHEAD: usize = 20;

pub(crate) struct SdeExperiment {
    pub protocol: Protocol,
    pub plan: SdePlan,
    options: TrialsOptions,
    control: Control,
}

impl SdeExperiment {
    pub fn new(system: &System, options: &TrialsOptions) -> Result<Self> {
        let mut options = options.clone();
        let missing = || Error::input(if system.has_noise() { NEEDS_TIME } else { NO_NOISE });
        let protocol = chosen_protocol(system, &mut options)?.ok_or_else(missing)?;
        let plan = SdePlan::new(system, &protocol, options.dt, *options.noise_scale.get_or_insert(1.0))?;
        options.dt = Some(plan.dt);
        check_count(&mut options, TRIALS, MOST_VALUES / (plan.conditions * (plan.start.len() + OVERHEAD)))?;
        Ok(Self { protocol, plan, options, control: system.control().clone() })
    }

    /// Runs the trials. With `sample_every`, each keeps its path, sampled that many steps apart.
    ///
    /// After a stop, the trials are those that a smaller count would have given.
    pub fn simulate(&self, seed: u64, parallel: bool, sample_every: Option<u64>) -> FinishedTrials {
        let count = self.options.count.unwrap_or(1);
        let length = self.protocol.carry_over.as_ref().map_or(1, |carry| carry.trials);
        let (conditions, control) = (self.plan.conditions, &self.control);
        let jobs = count.div_ceil(length) * conditions;
        // The conditions take turns, so that a stop leaves as many trials of each.
        let job = |number: usize| {
            let (condition, run) = (number % conditions, number / conditions);
            // The high bits keep the conditions' random streams apart, whatever the count.
            let stream = (condition as u64) << 48 | run as u64;
            Job { stream, condition, trials: length.min(count - run * length), start: None }
        };
        control.begin("running trials", Some(jobs));
        let mut done = Ensemble { plan: &self.plan, seed, sample_every, parallel, control }.run(jobs, &job);
        if done.len() < jobs {
            // The first unfinished trial tends to be slow, so cutting there favours quick ones. Whole blocks do not.
            done.truncate(done.len() / (LANES * conditions) * (LANES * conditions));
        }
        let mut runs: Vec<_> = (0..conditions).cycle().zip(done).collect();
        runs.order_by_key(|(condition, _)| *condition);
        FinishedTrials { runs, profile: None }
    }

    /// Notes an unstable step, and trials that diverged.
    pub fn warn(&self, system: &System, finished: &FinishedTrials, record: &mut Record) -> Result<()> {
        record.note_all(self.plan.step_caveats(system, finished.trials().map(|(_, trial)| &trial.state[..]))?);
        let diverged = finished.trials().filter(|(_, trial)| trial.outcome == self.plan.diverged()).count();
        if diverged > 0 {
            let trials = counted(diverged, "trial", "trials");
            record.fall_short(format!(
                "{trials} diverged or became NaN, and count as the outcome `diverged`; try a smaller --dt"
            ));
        }
        Ok(())
    }
}

impl Experiment for SdeExperiment {
    fn protocol(&self) -> &Protocol {
        &self.protocol
    }

    fn options(&self) -> &TrialsOptions {
        &self.options
    }

    fn start(&self) -> Vec<f64> {
        self.plan.start.clone()
    }

    fn steps_like(&self, other: &dyn Any) -> bool {
        other.downcast_ref::<Self>().is_some_and(|other| self.plan.steps_like(&other.plan))
    }

    fn run(&self, system: &System, seed: u64, parallel: bool, record: &mut Record) -> Result<FinishedTrials> {
        let finished = self.simulate(seed, parallel, None);
        self.warn(system, &finished, record).map(|()| finished)
    }
}
