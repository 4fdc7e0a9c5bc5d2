//! Rates of escape, from trials that start on an attractor.
//!
//! A trial has escaped once it is near another attractor and out of its own basin. Crossing the boundary is not
//! enough: about half of the crossings turn straight back, and their number depends on how often one looks.

use rayon::prelude::*;

use super::Escape;
use super::classifier::BasinClassifier;
use crate::analysis::record::finite;
use crate::analysis::trials::Estimate;
use crate::solver::ensemble::{Ensemble, Job, Trial};

/// A state is near another attractor within this share of the gap between the two. The same share of the box's width is
/// the margin beyond which it is outside.
const NEAR: f64 = 0.2;
/// The number of samples of each trial's path, which sets the resolution of its time of escape.
const SAMPLES: u64 = 512;
/// Classifying a sample outside the box takes an integration, so only one in this many is classified.
const LOOKS_OUTSIDE_EVERY: usize = 8;
/// The paths in memory at once.
const BATCH: usize = 256;

#[derive(Clone, Copy, PartialEq)]
enum Event {
    Escaped,
    Diverged,
    Stayed,
}

/// After a stop the result means nothing.
pub(super) fn measure(classifier: &BasinClassifier, ensemble: Ensemble, home: usize, trials: usize) -> Escape {
    let ensemble = Ensemble { sample_every: Some(ensemble.plan.steps().div_ceil(SAMPLES)), ..ensemble };
    let others = (0..classifier.attractors()).filter(|other| *other != home);
    let reaches: Vec<(usize, f64)> = others.map(|other| (other, NEAR * classifier.gap(home, other))).collect();
    let mut events = Vec::new();
    ensemble.control.begin("running trials from an attractor", Some(trials));
    for first in (0..trials).step_by(BATCH).take_while(|_| !ensemble.control.should_stop()) {
        // The high bits keep these random streams apart from those of the trials from the grid.
        let job = |number| Job::single((home as u64 + 1) << 40 | (first + number) as u64, Some(classifier.home(home)));
        let done = ensemble.run(BATCH.min(trials - first), &job);
        events.par_extend(done.par_iter().map(|run| first_event(classifier, home, &reaches, &run[0])));
    }
    events.iter_mut().for_each(|(_, steps)| *steps *= ensemble.plan.dt);
    estimate(home, &events)
}

/// What happens first, and after how many steps.
fn first_event(classifier: &BasinClassifier, home: usize, reaches: &[(usize, f64)], trial: &Trial) -> (Event, f64) {
    let mut before = 0.0;
    for (look, (step, state)) in trial.path.iter().enumerate() {
        let is_near = |&(other, reach): &(usize, f64)| classifier.distance(other, state) <= reach;
        let is_outside = look % LOOKS_OUTSIDE_EVERY == 0 && classifier.is_beyond(state, NEAR);
        if is_outside || reaches.iter().any(is_near) {
            let outcome = classifier.outcome(state);
            if outcome != home && outcome <= classifier.leaves() {
                return (Event::Escaped, (*step as f64).midpoint(before));
            }
        }
        before = *step as f64;
    }
    if trial.state.iter().all(|value| value.is_finite()) {
        return (Event::Stayed, before);
    }
    // A true blow-up can happen between two samples. It is an escape, whereas a numerical divergence is not.
    let had_left = trial.path.last().is_some_and(|(_, state)| classifier.outcome(state) == classifier.leaves());
    (if had_left { Event::Escaped } else { Event::Diverged }, before)
}

/// Escapes over total time at risk is the maximum-likelihood rate of censored exponential times. The error is that of a
/// ratio of means, which holds for other distributions too.
fn estimate(outcome: usize, events: &[(Event, f64)]) -> Escape {
    let count = |kind: Event| events.iter().filter(|(event, _)| *event == kind).count();
    let (escaped, exposure) = (count(Event::Escaped), events.iter().map(|(_, time)| time).sum::<f64>());
    let rate = escaped as f64 / exposure;
    let residual = |&(event, time): &(Event, f64)| f64::from(u8::from(event == Event::Escaped)) - rate * time;
    let se = events.iter().map(|event| residual(event).powi(2)).sum::<f64>().sqrt() / exposure;
    Escape {
        outcome,
        trials: events.len(),
        escaped,
        diverged: count(Event::Diverged),
        exposure,
        rate: if escaped > 0 { Estimate { value: finite(rate), se: finite(se) } } else { Estimate::default() },
        // A Poisson count is 0 with probability exp(-rate*exposure), which is 5% at this rate.
        upper_bound: finite(-(0.05_f64.ln()) / exposure).filter(|_| escaped == 0),
    }
}
