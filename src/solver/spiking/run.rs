//! One run of a network, with its pools' rates counted as it goes.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::constants::StepConstants;
use super::frames::FrameCounter;
use super::plan::NetworkPlan;
use super::state::NetworkState;
use crate::base::control::Control;
use crate::field::pools::Sent;
use crate::numeric::Sort;
use crate::solver::ensemble::Trial;

pub(crate) struct NetworkRun<'a> {
    state: NetworkState,
    plan: &'a NetworkPlan,
    control: &'a Control,
    /// Whether the run control has asked it to stop.
    is_stopped: bool,
    /// The spikes of each pool so far.
    totals: Vec<u64>,
    /// The totals at the start of the window, and at each test since.
    history: VecDeque<Vec<u64>>,
}

/// A step, and the spikes of each pool until then.
pub(crate) struct SpikeCounts(u64, Vec<u64>);

pub(crate) struct NetworkTrial {
    /// Its state holds the last rates, then the mean rates of each named phase.
    pub trial: Trial,
    /// The largest ratio of the step to a membrane's time constant.
    pub stiffness: f64,
    /// The mean of a ring's centred frames, in Hz.
    pub profile: Option<Vec<f64>>,
}

impl<'a> NetworkRun<'a> {
    pub fn new(plan: &'a NetworkPlan, seed: u64, trial: u64, control: &'a Control) -> Self {
        let totals = vec![0; plan.constants().pools.len()];
        let history = vec![totals.clone(); plan.window + 1].into();
        Self {
            state: NetworkState::new(plan.constants(), seed, trial),
            plan,
            control,
            is_stopped: false,
            totals,
            history,
        }
    }

    /// Takes a step, and says whether the stopping condition is due to be tested on the windowed rates.
    pub fn step(&mut self, constants: &StepConstants) -> bool {
        self.state.step(constants);
        self.totals.iter_mut().zip(self.state.fired()).for_each(|(total, fired)| *total += fired.len() as u64);
        let is_test = self.state.clock.is_multiple_of(self.plan.test_every);
        if is_test {
            self.history[0].copy_from_slice(&self.totals);
            self.history.rotate_left(1);
            self.is_stopped = self.control.should_stop();
        }
        is_test
    }

    /// The steps taken.
    pub fn clock(&self) -> u64 {
        self.state.clock
    }

    /// The cells of each pool that spiked in the last step.
    pub fn fired(&self) -> impl Iterator<Item = &[u32]> {
        self.state.fired()
    }

    /// The largest ratio so far of the step to a membrane's time constant.
    pub fn stiffness(&self) -> f64 {
        self.state.stiffness
    }

    pub fn has_diverged(&self) -> bool {
        self.state.has_diverged()
    }

    pub fn is_stopped(&self) -> bool {
        self.is_stopped
    }

    /// Holds the recurrent input from each pool at fixed values, or with `None` lets it go.
    pub fn clamp(&mut self, sent: Option<Vec<Sent>>) {
        self.state.clamp = sent;
    }

    /// Each pool's rate in the window before the last test.
    pub fn rates(&self) -> Vec<f64> {
        let window = self.plan.window;
        self.rates_between(&self.history[0], &self.history[window], window as u64 * self.plan.test_every)
    }

    pub fn spike_counts(&self) -> SpikeCounts {
        SpikeCounts(self.state.clock, self.totals.clone())
    }

    pub fn rates_since(&self, SpikeCounts(clock, totals): &SpikeCounts) -> Vec<f64> {
        self.rates_between(totals, &self.totals, self.state.clock - clock)
    }

    fn rates_between(&self, before: &[u64], after: &[u64], steps: u64) -> Vec<f64> {
        let (pools, time) = (self.plan.constants().pools.iter().enumerate(), steps as f64 * self.plan.dt);
        pools.map(|(k, pool)| 1000.0 * (after[k] - before[k]) as f64 / (pool.size as f64 * time)).collect()
    }

    /// Goes through all phases. `timeout` is the outcome of a trial that has no other, and `diverged` that of one that
    /// diverges. A trial that is stopped gives nothing.
    pub fn trial(mut self, timeout: usize, diverged: usize) -> Option<NetworkTrial> {
        let plan = self.plan;
        let steps_of = |first: usize, end: usize| plan.phases[first..end].iter().map(|phase| phase.steps).sum::<u64>();
        // `zero` is the step at which time is 0, and `decided` holds the outcome with its step and rates.
        let (mut zero, mut decided, mut means, mut profile) = (0, None, Vec::new(), None);
        for (index, phase) in plan.phases.iter().enumerate() {
            if index <= plan.clock && decided.is_none() {
                zero = self.state.clock + steps_of(index, plan.clock);
            }
            let (start, mut tests) = (self.spike_counts(), phase.tests.clone());
            let frames = plan.frames.filter(|frames| frames.phase == index);
            let mut counter = frames.map(|frames| FrameCounter::new(frames, plan.constants().pools[0].size, plan.dt));
            for _ in 0..phase.steps {
                if self.state.has_diverged() || (decided.is_some() && index >= plan.measured_phases) {
                    break;
                }
                (!self.is_stopped).then_some(())?;
                let is_test = self.step(&phase.constants);
                counter.iter_mut().zip(self.state.fired()).for_each(|(counter, fired)| counter.count(fired));
                let Some(tests) = tests.as_mut().filter(|_| is_test && decided.is_none()) else { continue };
                let rates = self.rates();
                let mut holds = tests.run(&[&rates]).map(|value| value != 0.0 && !value.is_nan());
                if holds.next() == Some(true) {
                    let Some(first) = holds.position(|holds| holds) else { break };
                    decided = Some((phase.outcomes[first], self.state.clock, rates.clone()));
                }
            }
            means.extend(if phase.is_named { self.rates_since(&start) } else { Vec::new() });
            profile = profile.or(counter.and_then(FrameCounter::mean));
        }
        let (outcome, clock, mut state) = match decided {
            _ if self.state.has_diverged() => {
                means.fill(f64::NAN);
                profile = None;
                (diverged, zero + steps_of(plan.clock, plan.phases.len()), vec![f64::NAN; self.totals.len()])
            }
            Some(decided) => decided,
            None => (timeout, self.state.clock, self.rates()),
        };
        state.extend(means);
        let trial = Trial { outcome, time: (clock as f64 - zero as f64) * plan.dt, state, path: Vec::new() };
        Some(NetworkTrial { trial, stiffness: self.state.stiffness, profile })
    }
}

/// The results of the trials from 0 up to `count`, as far as none was stopped. Threads take them in order, so a stop
/// loses only those that are under way.
pub(crate) fn in_order<T: Send>(count: usize, control: &Control, trial: impl Fn(usize) -> Option<T> + Sync) -> Vec<T> {
    let counted = |number: usize| Some((number, trial(number).inspect(|_| control.advance(1))?));
    let numbers = (0..count).take_while(|_| !control.should_stop());
    let mut done: Vec<(usize, T)> = numbers.par_bridge().filter_map(counted).collect();
    done.order_by_key(|(number, _)| *number);
    (0..).zip(done).map_while(|(index, (number, result))| (index == number).then_some(result)).collect()
}
