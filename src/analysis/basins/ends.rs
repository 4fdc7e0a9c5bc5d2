//! Runs noisy trials from every start, and counts the basins in which they end.

use rayon::prelude::*;

use super::classifier::BasinClassifier;
use super::starts::StartGrid;
use crate::analysis::record::Record;
use crate::base::error::Result;
use crate::model::System;
use crate::solver::ensemble::{Ensemble, Job, SdePlan};

/// The trials in memory at once.
const BATCH: usize = 8192;
/// A trial's final state is integrated on without noise until it is in an attractor's trap, the neighbourhood that is
/// known to converge: up to `ROUNDS` times, each for this share of the trial's length.
const ROUND_SHARE: f64 = 1.0 / 32.0;
const ROUNDS: usize = 16;

/// For each outcome, the number of trials from each start that had it. After a stop the counts mean nothing.
pub(super) fn count(
    system: &System,
    classifier: &BasinClassifier,
    grid: &StartGrid,
    ensemble: Ensemble,
    per_start: usize,
    record: &mut Record,
) -> Result<Vec<Vec<usize>>> {
    let plan = ensemble.plan;
    let rest = SdePlan::free(system, (plan.steps() as f64 * ROUND_SHARE).ceil() * plan.dt, Some(plan.dt), 0.0)?;
    let cells: Vec<usize> = (0..grid.states.len()).filter(|&cell| grid.states[cell].is_some()).collect();
    let (mut counts, total) = (vec![vec![0; grid.states.len()]; classifier.outcomes()], cells.len() * per_start);
    let control = ensemble.control;
    control.begin("running trials from the starts", Some(total));
    for first in (0..total).step_by(BATCH).take_while(|_| !control.should_stop()) {
        let cell = |number: usize| cells[(first + number) / per_start];
        let job = |number: usize| Job::single((first + number) as u64, grid.states[cell(number)].clone());
        let ends = final_states(ensemble, BATCH.min(total - first), &job);
        if first == 0 && !control.has_stopped() {
            record
                .note_all(plan.step_caveats(system, ends.iter().step_by(ends.len().div_ceil(16)).map(Vec::as_slice))?);
        }
        let outcomes = classify(classifier, Ensemble { plan: &rest, control: &control.for_part(), ..ensemble }, &ends);
        outcomes.into_iter().enumerate().for_each(|(number, outcome)| counts[outcome][cell(number)] += 1);
    }
    Ok(counts)
}

fn final_states(ensemble: Ensemble, count: usize, job: &(dyn Fn(usize) -> Job + Sync)) -> Vec<Vec<f64>> {
    ensemble.run(count, job).into_iter().flatten().map(|trial| trial.state).collect()
}

/// Most final states lie just outside a trap, and vectorised Euler steps bring them in sooner than the adaptive solver.
fn classify(classifier: &BasinClassifier, rest: Ensemble, ends: &[Vec<f64>]) -> Vec<usize> {
    let mut outcomes: Vec<Option<usize>> = ends.iter().map(|end| classifier.immediate_outcome(end)).collect();
    let mut open: Vec<(usize, Vec<f64>)> =
        (0..ends.len()).filter(|&trial| outcomes[trial].is_none()).map(|trial| (trial, ends[trial].clone())).collect();
    for _ in 0..if classifier.has_points() { ROUNDS } else { 0 } {
        let later = final_states(rest, open.len(), &|number| Job::single(0, Some(open[number].1.clone())));
        open = open.iter().map(|(trial, _)| *trial).zip(later).collect();
        open.retain(|(trial, state)| {
            let outcome = classifier.immediate_outcome(state);
            // Divergence here may be the fixed step's fault, so the adaptive solver has the last word.
            outcomes[*trial] = outcome.filter(|outcome| *outcome != classifier.diverged());
            outcome.is_none()
        });
    }
    outcomes.par_iter().zip(ends).map(|(outcome, end)| outcome.unwrap_or_else(|| classifier.outcome(end))).collect()
}
