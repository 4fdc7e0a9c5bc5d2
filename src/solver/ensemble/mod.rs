//! Runs many noisy trials on lanes and threads. A lane that finishes takes the next job.
//!
//! A job's random numbers depend on the seed and on its own number alone, so nothing depends on who runs it.

mod fuse;
mod kernel;
mod plan;
mod program;
mod start;

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::base::control::Control;
use crate::formula::Evaluator;
use crate::numeric::lanes::{Generators, LANES, Row};
use kernel::{Machine, advance};
pub(crate) use plan::{NO_NOISE, SdePlan, condition_flags, steps};
pub(crate) use start::free_protocol;

/// A trial is looked at this often, so that one that has diverged does not run on.
const LOOK_EVERY: u64 = 4096;
/// The run control is asked after about this many rows have been computed, which takes some milliseconds.
const ROWS_BETWEEN_ASKING: usize = 1 << 18;
/// A state of this size has diverged.
const HUGE: f64 = 1e30;

/// One trial, or a run of trials whose state carries over.
#[derive(Debug, Clone)]
pub(crate) struct Job {
    /// Names its random numbers.
    pub stream: u64,
    pub condition: usize,
    pub trials: usize,
    /// Another start than the plan's.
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
    /// If asked for: the steps since the trial's start, with the state there.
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
    /// The trials of each of `count` jobs. After a stop, those of the jobs before the first unfinished one: the later
    /// ones that have finished are the quick ones.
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
        done.sort_unstable_by_key(|(number, _)| *number);
        let unbroken = done.into_iter().enumerate().take_while(|(place, (number, _))| place == number);
        unbroken.map(|(_, (_, trials))| trials).collect()
    }

    /// One trial, whose steps the control counts. After a stop, the error is its path so far.
    pub fn run_one(&self, job: Job) -> Result<Trial, Trial> {
        let job = Cell::new(Some((0, job)));
        let (done, cut) = Worker::new(*self).run(&|| job.take(), true);
        done.into_iter().flat_map(|(_, trials)| trials).next().ok_or(cut)
    }
}

/// A job in progress. Times are readings of the machine's clock.
struct Lane {
    number: usize,
    job: Job,
    finished: Vec<Trial>,
    /// `None` while the run settles.
    stage: Option<usize>,
    stage_end: u64,
    trial_start: u64,
    /// The steps from the trial's start to time 0.
    zero: u64,
    next_look: u64,
    /// The current trial, which has an outcome once it has a state.
    trial: Trial,
}

struct Worker<'a> {
    ensemble: Ensemble<'a>,
    plan: &'a SdePlan,
    machine: Machine,
    tests: Evaluator,
}

impl<'a> Worker<'a> {
    fn new(ensemble: Ensemble<'a>) -> Self {
        let (plan, zeros) = (ensemble.plan, Row([0.0; LANES]));
        let (layout, generators) = (&plan.layout, Generators::new());
        let (rows, normals) = (vec![zeros; layout.rows], layout.carried..layout.other_half);
        let machine = Machine { rows, generators, normals, margin: layout.margin, armed: zeros, clock: 0 };
        Self { ensemble, plan, machine, tests: plan.tests.clone() }
    }

    /// Gives the finished jobs by number, and after a stop the trial that the first lane was at.
    fn run(mut self, take: &dyn Fn() -> Option<(usize, Job)>, counts_steps: bool) -> (Vec<(usize, Vec<Trial>)>, Trial) {
        let (mut lanes, mut done): ([Option<Lane>; LANES], _) = (std::array::from_fn(|_| None), Vec::new());
        let (control, stride) = (self.ensemble.control, ROWS_BETWEEN_ASKING.div_ceil(self.plan.codes[0].len() + LANES));
        let (mut has_jobs, mut next_asking, mut counted) = (true, 0, (0, 0));
        loop {
            let mut until = u64::MAX;
            for (index, slot) in lanes.iter_mut().enumerate() {
                if let Some(lane) = slot {
                    self.attend(index, lane);
                }
                while slot.as_ref().map_or(has_jobs, |lane| lane.finished.len() >= lane.job.trials) {
                    done.extend(slot.take().map(|lane| (lane.number, lane.finished)));
                    *slot = take().map(|(number, job)| self.load(index, number, job));
                    has_jobs &= slot.is_some();
                }
                match slot {
                    Some(lane) => until = until.min(lane.stage_end).min(lane.next_look),
                    None => self.machine.armed.0[index] = 0.0,
                }
            }
            if until == u64::MAX {
                control.advance(done.len() - counted.0);
                return (done, Trial::default());
            }
            let now = self.machine.clock;
            if now >= next_asking {
                if control.should_stop() {
                    return (done, lanes[0].take().map(|lane| lane.trial).unwrap_or_default());
                }
                control.advance(if counts_steps { (now - counted.1) as usize } else { done.len() - counted.0 });
                (next_asking, counted) = (now + stride as u64, (done.len(), now));
            }
            advance(&mut self.machine, &self.plan.codes, until.min(next_asking));
        }
    }

    /// The rows of the states and filtered noises, which change sides at each step.
    fn carried(&mut self) -> &mut [Row] {
        let layout = &self.plan.layout;
        &mut self.machine.rows[(self.machine.clock % 2) as usize * layout.other_half..][..layout.carried]
    }

    fn state(&mut self, index: usize) -> Vec<f64> {
        let size = self.plan.start.len();
        self.carried()[..size].iter().map(|row| row.0[index]).collect()
    }

    fn load(&mut self, index: usize, number: usize, job: Job) -> Lane {
        let start = job.start.as_ref().unwrap_or(&self.plan.start).iter().copied().chain(std::iter::repeat(0.0));
        self.carried().iter_mut().zip(start).for_each(|(row, value)| row.0[index] = value);
        self.machine.generators.seed(index, self.ensemble.seed, job.stream);
        let (now, finished, trial) = (self.machine.clock, Vec::with_capacity(job.trials), Trial::default());
        let stage_end = now + self.plan.settle;
        let mut lane = Lane {
            number,
            job,
            finished,
            stage: None,
            stage_end,
            trial_start: now,
            zero: 0,
            next_look: stage_end,
            trial,
        };
        self.apply(index, &lane, 0, false);
        self.move_on(index, &mut lane);
        lane
    }

    fn apply(&mut self, index: usize, lane: &Lane, stage: usize, armed: bool) {
        let settings = &self.plan.stages[stage].settings[lane.job.condition];
        self.machine.rows[self.plan.layout.first_setting..]
            .iter_mut()
            .zip(settings)
            .for_each(|(row, value)| row.0[index] = *value);
        self.machine.armed.0[index] = f64::from(u8::from(armed));
    }

    /// Deals with whatever the last step brought about in one lane.
    fn attend(&mut self, index: usize, lane: &mut Lane) {
        let (now, margin) = (self.machine.clock, self.machine.rows[self.machine.margin].0[index]);
        let alarm = self.machine.armed.0[index] > 0.0 && (margin >= 0.0 || margin.is_nan());
        if !alarm && now < lane.stage_end.min(lane.next_look) {
            return;
        }
        let state = self.state(index);
        if state.iter().any(|value| value.is_nan() || value.abs() > HUGE) {
            return self.abandon(lane, state);
        }
        if let Some(stage) = lane.stage {
            if now == lane.next_look {
                self.look(lane, &state);
            }
            if alarm && margin >= 0.0 {
                self.judge(index, lane, stage, state);
            }
        }
        self.move_on(index, lane);
    }

    fn look(&self, lane: &mut Lane, state: &[f64]) {
        let now = self.machine.clock;
        lane.trial.path.extend(self.ensemble.sample_every.map(|_| (now - lane.trial_start, state.to_vec())));
        lane.next_look = now + self.ensemble.sample_every.unwrap_or(LOOK_EVERY).max(1);
    }

    fn time(&self, lane: &Lane) -> f64 {
        ((self.machine.clock - lane.trial_start) as f64 - lane.zero as f64) * self.plan.dt
    }

    /// Picks the outcome, now that the stage's `until` holds.
    fn judge(&mut self, index: usize, lane: &mut Lane, place: usize, state: Vec<f64>) {
        let (plan, condition) = (self.plan, lane.job.condition);
        let (stage, carried) = (&plan.stages[place], self.carried());
        let noises: Vec<f64> =
            plan.layout.noises.iter().map(|row| row.map_or(0.0, |row| carried[row].0[index])).collect();
        let flags = condition_flags(self.tests.inputs() - state.len() - plan.varied.len() - noises.len(), condition);
        let holds: Vec<f64> = self.tests.run(&[&state, &stage.parameters[condition], &noises, &flags]).collect();
        let outcome = stage.outcomes.iter().find(|(_, test)| holds[*test] != 0.0 && !holds[*test].is_nan());
        if let Some(&(outcome, _)) = outcome {
            (lane.trial.outcome, lane.trial.time, lane.trial.state) = (outcome, self.time(lane), state);
            self.machine.armed.0[index] = 0.0;
            if stage.runs_on {
                return;
            }
            lane.stage = Some(plan.stages.len() - 1);
        }
        lane.stage_end = self.machine.clock;
    }

    /// Enters the next stage or trial for as long as the current stage is over.
    fn move_on(&mut self, index: usize, lane: &mut Lane) {
        let (plan, now) = (self.plan, self.machine.clock);
        while lane.stage_end == now && lane.finished.len() < lane.job.trials {
            let mut next = lane.stage.map_or(0, |stage| stage + 1);
            if next == plan.stages.len() {
                let state = self.state(index);
                if lane.trial.path.last().is_some_and(|(step, _)| lane.trial_start + step < now) {
                    self.look(lane, &state);
                }
                if lane.trial.state.is_empty() {
                    (lane.trial.outcome, lane.trial.time, lane.trial.state) = (plan.timeout, self.time(lane), state);
                }
                lane.finished.push(std::mem::take(&mut lane.trial));
                next = 0;
            }
            if next == 0 {
                (lane.trial_start, lane.zero) = (now, plan.stages[..plan.clock].iter().map(|stage| stage.steps).sum());
                let state = self.state(index);
                self.look(lane, &state);
            }
            if next == plan.clock {
                lane.zero = now - lane.trial_start;
            }
            (lane.stage, lane.stage_end) = (Some(next), now + plan.stages[next].steps);
            self.apply(index, lane, next, plan.stages[next].is_watched && lane.trial.state.is_empty());
        }
    }

    /// Counts the current trial as diverged, and the rest of its run, which cannot go on.
    fn abandon(&self, lane: &mut Lane, state: Vec<f64>) {
        let time =
            self.plan.stages[self.plan.clock..].iter().map(|stage| stage.steps).sum::<u64>() as f64 * self.plan.dt;
        let mut diverged =
            Trial { outcome: self.plan.diverged(), time, state, path: std::mem::take(&mut lane.trial.path) };
        diverged.state.fill(f64::NAN);
        lane.finished.resize(lane.job.trials, diverged);
    }
}
