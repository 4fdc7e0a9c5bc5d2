//! One noisy path, by the same steps as a trial.

use super::recorder::Recorder;
use super::{Change, RunEnd, Schedule, Series, SimulateOptions};
use crate::analysis::record::Record;
use crate::base::error::Result;
use crate::model::{Formula, Phase, System};
use crate::solver::ensemble::{Ensemble, Job, SdePlan, free_protocol};

/// About this many samples are kept, unless their interval is given.
const SAMPLES: u64 = 5000;

pub(super) struct NoisyRun<'a> {
    plan: SdePlan,
    schedule: &'a Schedule,
    every: u64,
}

impl<'a> NoisyRun<'a> {
    pub fn new(system: &System, schedule: &'a Schedule, duration: f64, options: &SimulateOptions) -> Result<Self> {
        let phases = schedule.phases(system, duration);
        let plan =
            SdePlan::new(system, &free_protocol(system, phases)?, options.dt, options.noise_scale.unwrap_or(1.0))?;
        let every = options.sample.map_or(plan.steps() / SAMPLES, |sample| (sample / plan.dt).round() as u64).max(1);
        Ok(Self { plan, schedule, every })
    }

    pub fn dt(&self) -> f64 {
        self.plan.dt
    }

    pub fn run(
        &self,
        system: &System,
        initial: &[f64],
        series: &mut Series,
        recorder: &mut Recorder,
        record: &mut Record,
    ) -> Result<RunEnd> {
        let control = system.control();
        control.begin("integrating", Some(self.plan.steps() as usize));
        let ensemble =
            Ensemble { plan: &self.plan, seed: record.seed, sample_every: Some(self.every), parallel: false, control };
        let (trial, end) = match ensemble.run_one(Job::single(0, Some(initial.to_vec()))) {
            Ok(trial) if trial.outcome == self.plan.diverged() => (trial, RunEnd::BlowUp),
            Ok(trial) => (trial, RunEnd::Finished),
            Err(trial) => (trial, RunEnd::Stopped),
        };
        for (step, state) in &trial.path {
            let time = *step as f64 * self.plan.dt;
            // The parameters are read in the middle of the next step, where rounding cannot put them across a change.
            let mut row = [&state[..], &self.schedule.values_at(time + 0.5 * self.plan.dt)].concat();
            series.extend(&mut row);
            recorder.point(time, &row);
        }
        let visited = trial.path.iter().step_by(trial.path.len() / 16 + 1).map(|(_, state)| &state[..]);
        record.warn_of_all(self.plan.step_warnings(system, visited.chain([initial]))?);
        Ok(end)
    }
}

/// A run as the phases of a protocol, one for each interval between changes of parameters.
pub(crate) fn changing_phases(system: &System, changes: &[Change], duration: f64) -> Result<Vec<Phase>> {
    Ok(Schedule::new(system, changes)?.phases(system, duration))
}

impl Schedule {
    fn phases(&self, system: &System, duration: f64) -> Vec<Phase> {
        let (mut phases, mut time) = (Vec::new(), 0.0);
        while time < duration {
            let until = self.next_change(time).min(duration);
            let names = self.varied.iter().map(|varied| system.parameters()[varied.index].name.clone());
            let set = names.zip(self.values_at(time).into_iter().map(Formula::Number)).collect();
            phases.push(Phase { set, ..Phase::lasting(until - time) });
            time = until;
        }
        phases
    }
}
