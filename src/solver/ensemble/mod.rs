//! Runs many noisy trials by the Euler-Maruyama method. A [`Bundle`] uses the same lanes for paths without noise.
//!
//! An [`SdePlan`] compiles a protocol, and an [`Ensemble`] runs [`Job`]s under it. Each thread steps a block of jobs
//! together, one in each lane of its vectors, and a lane that finishes takes the next job. A job's random numbers
//! depend on the seed and on its own number alone, so nothing depends on which lane or thread runs it.

mod bundle;
mod fuse;
mod kernel;
mod plan;
mod program;
mod pulses;
mod start;
mod step;

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::base::control::Control;
use crate::formula::Evaluator;
use crate::numeric::Sort;
use crate::numeric::lanes::{Generators, LANES, Row};
pub(crate) use bundle::Bundle;
use kernel::{LaneBlock, advance};
pub(super) use plan::steps;
pub(crate) use plan::{NO_NOISE, SdePlan, condition_flags};
pub(crate) use start::free_protocol;

/// The steps between checks of a trial, so that one that has diverged does not run on.
const CHECK_EVERY: u64 = 4096;
/// A request to stop is looked for after about this many vector instructions, which take some milliseconds.
const ROWS_BETWEEN_POLLS: usize = 1 << 18;
/// A state above this size has diverged: no model has such values, and their products are still finite.
const DIVERGED: f64 = 1e30;

/// One trial, or a run of trials whose state carries over.
#[derive(Debug, Clone)]
pub(crate) struct Job {
    /// The number of its stream of random numbers.
    pub stream: u64,
    pub condition: usize,
    pub trials: usize,
    /// A state to start from, in place of the plan's.
    pub start: Option<Vec<f64>>,
}

impl Job {
    pub fn single(stream: u64, start: Option<Vec<f64>>) -> Self {
        Self { stream, condition: 0, trials: 1, start }
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Trial {
    pub outcome: usize,
    /// When the outcome came, on the protocol's clock. A trial that diverged is timed as one with no outcome.
    pub time: f64,
    /// The state then.
    pub state: Vec<f64>,
    /// If asked for: the steps since the trial's start, with the state there and the parameters that events set.
    pub path: Vec<(u64, Vec<f64>)>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Ensemble<'a> {
    pub plan: &'a SdePlan,
    pub seed: u64,
    /// The steps between samples of each trial's path, if paths are kept.
    pub sample_every: Option<u64>,
    /// Whether to share the jobs among threads. A caller that is parallel itself says no.
    pub parallel: bool,
    /// Stops the work, and counts the finished jobs.
    pub control: &'a Control,
}

impl Ensemble<'_> {
    /// The trials of each of `count` jobs. After a stop, only the jobs before the first unfinished one are kept, since
    /// the later ones that have finished are biased towards short trials.
    pub fn run(&self, count: usize, job: &(dyn Fn(usize) -> Job + Sync)) -> Vec<Vec<Trial>> {
        let next = AtomicUsize::new(0);
        let take = || {
            Some(next.fetch_add(1, Ordering::Relaxed))
                .filter(|number| *number < count)
                .map(|number| (number, job(number)))
        };
        let work = |_| Worker::new(*self).run(&take, false).0;
        let workers =
            if self.parallel && count > LANES { rayon::current_num_threads().min(count.div_ceil(LANES)) } else { 1 };
        let mut done: Vec<_> =
            if workers == 1 { work(0) } else { (0..workers).into_par_iter().flat_map_iter(work).collect() };
        done.order_by_key(|(number, _)| *number);
        let unbroken = done.into_iter().enumerate().take_while(|(index, (number, _))| index == number);
        unbroken.map(|(_, (_, trials))| trials).collect()
    }

    /// One trial, whose steps the control counts. After a stop, the error is its path so far.
    pub fn run_one(&self, job: Job) -> Result<Trial, Trial> {
        let job = Cell::new(Some((0, job)));
        let (done, cut) = Worker::new(*self).run(&|| job.take(), true);
        done.into_iter().flat_map(|(_, trials)| trials).next().ok_or(cut)
    }
}

/// A job in progress. Times are readings of the block's clock.
struct Lane {
    number: usize,
    job: Job,
    finished: Vec<Trial>,
    /// `None` while a run settles before its first trial.
    phase: Option<usize>,
    phase_end: u64,
    trial_start: u64,
    /// The steps from the trial's start to time 0.
    zero: u64,
    next_sample: u64,
    /// The current trial. Its `state` is empty until it has an outcome.
    trial: Trial,
}

/// One thread's block of lanes.
struct Worker<'a> {
    ensemble: Ensemble<'a>,
    plan: &'a SdePlan,
    block: LaneBlock,
    tests: Evaluator,
    opening: Evaluator,
}

impl<'a> Worker<'a> {
    fn new(ensemble: Ensemble<'a>) -> Self {
        let (plan, zeros) = (ensemble.plan, Row([0.0; LANES]));
        let (layout, generators) = (&plan.layout, Generators::new());
        let (rows, normals) = (vec![zeros; layout.rows], layout.carried..layout.odd_offset);
        let block = LaneBlock { rows, generators, normals, margin: layout.margin, armed: zeros, clock: 0 };
        Self { ensemble, plan, block, tests: plan.tests.clone(), opening: plan.opening.clone() }
    }

    /// Runs the jobs that `take` gives. Returns the finished ones by number, and after a stop the trial that the first
    /// lane was at. Progress is counted in jobs, or with `counts_steps` in steps.
    fn run(mut self, take: &dyn Fn() -> Option<(usize, Job)>, counts_steps: bool) -> (Vec<(usize, Vec<Trial>)>, Trial) {
        let (mut lanes, mut done): ([Option<Lane>; LANES], _) = (std::array::from_fn(|_| None), Vec::new());
        let (control, stride) = (self.ensemble.control, ROWS_BETWEEN_POLLS.div_ceil(self.plan.codes[0].len() + LANES));
        let (mut has_jobs, mut next_poll, mut counted) = (true, 0, (0, 0));
        loop {
            let mut until = u64::MAX;
            for (index, slot) in lanes.iter_mut().enumerate() {
                if let Some(lane) = slot {
                    self.update_lane(index, lane);
                }
                while slot.as_ref().map_or(has_jobs, |lane| lane.finished.len() >= lane.job.trials) {
                    done.extend(slot.take().map(|lane| (lane.number, lane.finished)));
                    *slot = take().map(|(number, job)| self.load(index, number, job));
                    has_jobs &= slot.is_some();
                }
                match slot {
                    Some(lane) => until = until.min(lane.phase_end).min(lane.next_sample),
                    None => self.block.armed.0[index] = 0.0,
                }
            }
            if until == u64::MAX {
                control.advance(done.len() - counted.0);
                return (done, Trial::default());
            }
            let now = self.block.clock;
            if now >= next_poll {
                if control.should_stop() {
                    return (done, lanes[0].take().map(|lane| lane.trial).unwrap_or_default());
                }
                control.advance(if counts_steps { (now - counted.1) as usize } else { done.len() - counted.0 });
                (next_poll, counted) = (now + stride as u64, (done.len(), now));
            }
            advance(&mut self.block, &self.plan.codes, until.min(next_poll));
        }
    }

    /// The rows of the states and the other carried values, which alternate between two places from step to step.
    fn carried(&mut self) -> &mut [Row] {
        let layout = &self.plan.layout;
        &mut self.block.rows[(self.block.clock % 2) as usize * layout.odd_offset..][..layout.carried]
    }

    fn state(&mut self, index: usize) -> Vec<f64> {
        let size = self.plan.start.len();
        self.carried()[..size].iter().map(|row| row.0[index]).collect()
    }

    /// The inputs of the tests at a state, with no noise.
    fn inputs(&self, state: &[f64], phase: usize, condition: usize) -> Vec<f64> {
        let (parameters, noises) = (&self.plan.phases[phase].parameters[condition], vec![0.0; self.plan.noises]);
        let flags = condition_flags(self.tests.inputs() - state.len() - parameters.len() - noises.len(), condition);
        [state, parameters, &noises, &flags].concat()
    }

    fn set_time(&mut self, index: usize, time: f64) {
        if let Some(row) = self.plan.layout.time {
            self.carried()[row].0[index] = time;
        }
    }

    fn load(&mut self, index: usize, number: usize, job: Job) -> Lane {
        let inputs = self.inputs(job.start.as_ref().unwrap_or(&self.plan.start), 0, job.condition);
        let start: Vec<f64> = self.opening.run(&[&inputs]).collect();
        self.carried().iter_mut().zip(start).for_each(|(row, value)| row.0[index] = value);
        self.set_time(index, -(self.plan.settle as f64) * self.plan.dt);
        self.block.generators.seed(index, self.ensemble.seed, job.stream);
        let (now, finished, trial) = (self.block.clock, Vec::with_capacity(job.trials), Trial::default());
        let phase_end = now + self.plan.settle;
        let mut lane = Lane {
            number,
            job,
            finished,
            phase: None,
            phase_end,
            trial_start: now,
            zero: 0,
            next_sample: phase_end,
            trial,
        };
        self.apply(index, &lane, 0, false);
        self.enter_next_phases(index, &mut lane);
        lane
    }

    /// Gives a lane the settings of a phase, and says whether to watch its stopping condition.
    fn apply(&mut self, index: usize, lane: &Lane, phase: usize, armed: bool) {
        let settings = &self.plan.phases[phase].settings[lane.job.condition];
        self.block.rows[self.plan.layout.first_setting..]
            .iter_mut()
            .zip(settings)
            .for_each(|(row, value)| row.0[index] = *value);
        self.block.armed.0[index] = f64::from(u8::from(armed));
    }

    /// Deals with what the last step brought about in one lane: divergence, a sample, an outcome or a new phase.
    fn update_lane(&mut self, index: usize, lane: &mut Lane) {
        let (now, margin) = (self.block.clock, self.block.rows[self.block.margin].0[index]);
        let alarm = self.block.armed.0[index] > 0.0 && (margin >= 0.0 || margin.is_nan());
        if !alarm && now < lane.phase_end.min(lane.next_sample) {
            return;
        }
        let state = self.state(index);
        if state.iter().any(|value| value.is_nan() || value.abs() > DIVERGED) {
            return self.abandon(lane, state);
        }
        if let Some(phase) = lane.phase {
            if now == lane.next_sample {
                self.sample(index, lane);
            }
            if alarm && margin >= 0.0 {
                self.pick_outcome(index, lane, phase, state);
            }
        }
        self.enter_next_phases(index, lane);
    }

    /// Adds to the trial's path if paths are kept, and sets the time of the next sample or check.
    fn sample(&mut self, index: usize, lane: &mut Lane) {
        let (now, size) = (self.block.clock, self.plan.start.len() + self.plan.changing.len());
        if self.ensemble.sample_every.is_some() {
            lane.trial
                .path
                .push((now - lane.trial_start, self.carried()[..size].iter().map(|row| row.0[index]).collect()));
        }
        lane.next_sample = now + self.ensemble.sample_every.unwrap_or(CHECK_EVERY).max(1);
    }

    fn time(&self, lane: &Lane) -> f64 {
        ((self.block.clock - lane.trial_start) as f64 - lane.zero as f64) * self.plan.dt
    }

    /// Picks the outcome, now that the phase's `until` holds.
    fn pick_outcome(&mut self, index: usize, lane: &mut Lane, phase_index: usize, state: Vec<f64>) {
        let (plan, mut inputs) = (self.plan, self.inputs(&state, phase_index, lane.job.condition));
        plan.layout.inputs.iter().zip(self.carried()).for_each(|(&input, row)| inputs[input] = row.0[index]);
        let (phase, holds): (_, Vec<f64>) = (&plan.phases[phase_index], self.tests.run(&[&inputs]).collect());
        let outcome = phase.outcomes.iter().find(|(_, test)| holds[*test] != 0.0 && !holds[*test].is_nan());
        if let Some(&(outcome, _)) = outcome {
            (lane.trial.outcome, lane.trial.time, lane.trial.state) = (outcome, self.time(lane), state);
            self.block.armed.0[index] = 0.0;
            if phase.runs_on {
                return;
            }
            lane.phase = Some(plan.phases.len() - 1);
        }
        lane.phase_end = self.block.clock;
    }

    /// Enters the next phase or trial for as long as the current phase is over.
    fn enter_next_phases(&mut self, index: usize, lane: &mut Lane) {
        let (plan, now) = (self.plan, self.block.clock);
        while lane.phase_end == now && lane.finished.len() < lane.job.trials {
            let mut next = lane.phase.map_or(0, |phase| phase + 1);
            if next == plan.phases.len() {
                let state = self.state(index);
                if lane.trial.path.last().is_some_and(|(step, _)| lane.trial_start + step < now) {
                    self.sample(index, lane);
                }
                if lane.trial.state.is_empty() {
                    (lane.trial.outcome, lane.trial.time, lane.trial.state) = (plan.timeout, self.time(lane), state);
                }
                lane.finished.push(std::mem::take(&mut lane.trial));
                next = 0;
            }
            if next == 0 {
                (lane.trial_start, lane.zero) = (now, plan.phases[..plan.clock].iter().map(|phase| phase.steps).sum());
                self.set_time(index, 0.0);
                self.sample(index, lane);
            }
            if next == plan.clock {
                lane.zero = now - lane.trial_start;
            }
            (lane.phase, lane.phase_end) = (Some(next), now + plan.phases[next].steps);
            self.apply(index, lane, next, plan.phases[next].is_watched && lane.trial.state.is_empty());
        }
    }

    /// Counts the current trial as diverged, and the rest of its run, which cannot go on.
    fn abandon(&self, lane: &mut Lane, state: Vec<f64>) {
        let time =
            self.plan.phases[self.plan.clock..].iter().map(|phase| phase.steps).sum::<u64>() as f64 * self.plan.dt;
        let mut diverged =
            Trial { outcome: self.plan.diverged(), time, state, path: std::mem::take(&mut lane.trial.path) };
        diverged.state.fill(f64::NAN);
        lane.finished.resize(lane.job.trials, diverged);
    }
}
