//! One run of a network, with its pools' rates counted as it goes.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::engine::Engine;
use super::frames::Camera;
use super::plan::Plan;
use super::rules::Rules;
use crate::base::control::Control;
use crate::solver::ensemble::Trial;

pub(crate) struct Run<'a> {
    pub engine: Engine,
    plan: &'a Plan,
    control: &'a Control,
    /// Whether the run control has asked it to stop.
    pub is_stopped: bool,
    /// The spikes of each pool so far.
    totals: Vec<u64>,
    /// The totals at the start of the window, and at each look since.
    history: VecDeque<Vec<u64>>,
}

/// The totals at some step.
pub(crate) struct Mark(u64, Vec<u64>);

/// A finished trial.
pub(crate) struct Observed {
    /// Its state holds the last rates, then the mean rates of each named phase.
    pub trial: Trial,
    pub stiffness: f64,
    /// The mean of a ring's centred frames, in Hz.
    pub profile: Option<Vec<f64>>,
}

impl<'a> Run<'a> {
    pub fn new(plan: &'a Plan, seed: u64, trial: u64, control: &'a Control) -> Self {
        let totals = vec![0; plan.rules().pools.len()];
        let history = vec![totals.clone(); plan.window + 1].into();
        Self { engine: Engine::new(plan.rules(), seed, trial), plan, control, is_stopped: false, totals, history }
    }

    /// Takes a step, and says whether it is time to look at the rates.
    pub fn step(&mut self, rules: &Rules) -> bool {
        self.engine.step(rules);
        self.totals.iter_mut().zip(self.engine.fired()).for_each(|(total, fired)| *total += fired.len() as u64);
        let is_look = self.engine.clock.is_multiple_of(self.plan.look);
        if is_look {
            self.history[0].copy_from_slice(&self.totals);
            self.history.rotate_left(1);
            self.is_stopped = self.control.should_stop();
        }
        is_look
    }

    /// Each pool's rate in the window before the last look.
    pub fn rates(&self) -> Vec<f64> {
        let window = self.plan.window;
        self.rates_between(&self.history[0], &self.history[window], window as u64 * self.plan.look)
    }

    pub fn mark(&self) -> Mark {
        Mark(self.engine.clock, self.totals.clone())
    }

    pub fn rates_since(&self, Mark(clock, totals): &Mark) -> Vec<f64> {
        self.rates_between(totals, &self.totals, self.engine.clock - clock)
    }

    fn rates_between(&self, before: &[u64], after: &[u64], steps: u64) -> Vec<f64> {
        let (pools, time) = (self.plan.rules().pools.iter().enumerate(), steps as f64 * self.plan.dt);
        pools.map(|(k, pool)| 1000.0 * (after[k] - before[k]) as f64 / (pool.size as f64 * time)).collect()
    }

    /// Goes through the plan. The outcomes given are those of a trial that has no other, and of one that diverges.
    /// A trial that is stopped gives nothing.
    pub fn trial(mut self, timeout: usize, diverged: usize) -> Option<Observed> {
        let plan = self.plan;
        let steps_of = |first: usize, end: usize| plan.stages[first..end].iter().map(|stage| stage.steps).sum::<u64>();
        let (mut zero, mut decided, mut means, mut profile) = (0, None, Vec::new(), None);
        for (place, stage) in plan.stages.iter().enumerate() {
            if place <= plan.clock && decided.is_none() {
                zero = self.engine.clock + steps_of(place, plan.clock);
            }
            let (start, mut tests) = (self.mark(), stage.tests.clone());
            let frames = plan.frames.filter(|frames| frames.stage == place);
            let mut camera = frames.map(|frames| Camera::new(frames, plan.rules().pools[0].size, plan.dt));
            for _ in 0..stage.steps {
                if self.engine.has_diverged() || (decided.is_some() && place >= plan.needed) {
                    break;
                }
                (!self.is_stopped).then_some(())?;
                let is_look = self.step(&stage.rules);
                camera.iter_mut().zip(self.engine.fired()).for_each(|(camera, fired)| camera.expose(fired));
                let Some(tests) = tests.as_mut().filter(|_| is_look && decided.is_none()) else { continue };
                let rates = self.rates();
                let mut holds = tests.run(&[&rates]).map(|value| value != 0.0 && !value.is_nan());
                if holds.next() == Some(true) {
                    let Some(first) = holds.position(|holds| holds) else { break };
                    decided = Some((stage.outcomes[first], self.engine.clock, rates.clone()));
                }
            }
            means.extend(if stage.is_named { self.rates_since(&start) } else { Vec::new() });
            profile = profile.or(camera.and_then(Camera::mean));
        }
        let (outcome, clock, mut state) = match decided {
            _ if self.engine.has_diverged() => {
                means.fill(f64::NAN);
                profile = None;
                (diverged, zero + steps_of(plan.clock, plan.stages.len()), vec![f64::NAN; self.totals.len()])
            }
            Some(decided) => decided,
            None => (timeout, self.engine.clock, self.rates()),
        };
        state.extend(means);
        let trial = Trial { outcome, time: (clock as f64 - zero as f64) * plan.dt, state, path: Vec::new() };
        Some(Observed { trial, stiffness: self.engine.stiffness, profile })
    }
}

/// The results of the trials from 0 up to `count`, as far as none was stopped. Threads take them in order, so a stop
/// loses only those that are under way.
pub(crate) fn in_order<T: Send>(count: usize, control: &Control, trial: impl Fn(usize) -> Option<T> + Sync) -> Vec<T> {
    let counted = |number: usize| Some((number, trial(number).inspect(|_| control.advance(1))?));
    let numbers = (0..count).take_while(|_| !control.should_stop());
    let mut done: Vec<(usize, T)> = numbers.par_bridge().filter_map(counted).collect();
    done.sort_by_key(|(number, _)| *number);
    (0..).zip(done).map_while(|(place, (number, result))| (place == number).then_some(result)).collect()
}
