//! One noisy path, by the same steps as a trial.

use super::recorder::Recorder;
use super::schedule::Schedule;
use super::series::Series;
use super::{RunEnd, SimulateOptions};
use crate::analysis::record::Record;
use crate::base::error::Result;
use crate::model::{Formula, Phase, System};
use crate::solver::ensemble::{Ensemble, Job, SdePlan, free_protocol};

/// About this many samples are kept, unless their interval is given.
const SAMPLES: u64 = 5000;

pub(super) struct NoisyRun {
    plan: SdePlan,
    /// The step at which each phase ends, and its values of the changing parameters.
    phases: Vec<(u64, Vec<f64>)>,
    every: u64,
}

impl NoisyRun {
    pub fn new(system: &System, schedule: &Schedule, duration: f64, options: &SimulateOptions) -> Result<Self> {
        let plan_of = |phases: Vec<Phase>| {
            SdePlan::new(system, &free_protocol(system, phases)?, options.dt, options.noise_scale.unwrap_or(1.0))
        };
        let mut rounded = schedule.phases(system, duration);
        let (dt, mut time, mut step, mut phases) = (plan_of(rounded.clone())?.dt, 0.0, 0, Vec::new());
        // The times of the changes are rounded to steps, and not their distances, whose errors would add up.
        for phase in &mut rounded {
            let until = schedule.next_change(time).min(duration);
            let end = ((until / dt).round() as u64).max(step + 1);
            phase.duration = Formula::Number((end - step) as f64 * dt);
            phases.push((end, schedule.values_at(time)));
            (time, step) = (until, end);
        }
        let plan = plan_of(rounded)?;
        let every = options.sample.map_or(plan.steps() / SAMPLES, |sample| (sample / plan.dt).round() as u64).max(1);
        Ok(Self { plan, phases, every })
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
            let phase = self.phases.partition_point(|(end, _)| end <= step).min(self.phases.len() - 1);
            let (state, set_by_events) = state.split_at(initial.len());
            let mut row = [state, &self.phases[phase].1, set_by_events].concat();
            series.extend(&mut row, time);
            recorder.point(time, &row);
        }
        let visited = trial.path.iter().step_by(trial.path.len() / 16 + 1).map(|(_, state)| &state[..]);
        record.note_all(self.plan.step_caveats(system, visited)?);
        Ok(end)
    }
}
