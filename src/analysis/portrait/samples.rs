//! Noisy trials of the full system, projected on a portrait's axes.

use super::{PortraitOptions, Roles, SamplePath};
use crate::analysis::record::Record;
use crate::analysis::reduced::Reduced;
use crate::analysis::trials::{SdeExperiment, TrialsOptions};
use crate::base::error::{Error, Result};
use crate::field::angle::wrap;
use crate::model::System;
use crate::solver::ensemble::Trial;

const MOST_TRIALS: usize = 200;
/// The most points in all paths together, and in one path. They keep a figure's file small.
const POINTS: usize = 12_000;
const POINTS_OF_ONE: usize = 600;

/// The trials that `options` ask for, checked before any long work.
pub(super) fn experiment(system: &System, options: &PortraitOptions) -> Result<Option<SdeExperiment>> {
    if options.trials > MOST_TRIALS {
        return Err(Error::input(format!("a portrait can show {MOST_TRIALS} trials, not {}", options.trials)));
    }
    let trials = TrialsOptions { count: Some(options.trials), time: options.time, ..Default::default() };
    (options.trials > 0).then(|| SdeExperiment::new(system, &trials)).transpose()
}

pub(super) fn paths(
    system: &System,
    experiment: &SdeExperiment,
    roles: &Roles,
    reduced: &Reduced,
    record: &mut Record,
) -> Result<Vec<SamplePath>> {
    let SdeExperiment { plan, protocol, .. } = experiment;
    // Trials may end long before their time limit, so a first run finds how long they last.
    let rough = experiment.simulate(record.seed, true, Some(plan.steps().max(1)));
    let longest = rough.trials().filter_map(|(_, trial)| Some(trial.path.last()?.0)).max().unwrap_or(0);
    let points = (POINTS / rough.trials().count().max(1)).clamp(2, POINTS_OF_ONE);
    let finished = experiment.simulate(record.seed, true, Some(longest / points as u64 + 1));
    experiment.warn(system, &finished, record)?;
    if !roles.frozen.is_empty() {
        record.warn("the trials are those of the full system, in which no state is frozen");
    }
    if reduced.holds_time || !system.definition().events.is_empty() {
        record.warn("in the trials, time runs and events fire");
    }
    let (kept, angles) = (reduced.kept(), record.box_angles());
    let project = |state: &[f64]| {
        let mut state: Vec<f64> = kept.iter().map(|&k| state[k]).collect();
        wrap(&angles, &mut state);
        [0, 1].map(|axis| roles.axes.get(axis).map_or(0.0, |&k| state[k]))
    };
    let path = |(condition, trial): (usize, &Trial)| SamplePath {
        outcome: plan.outcomes[trial.outcome].clone(),
        condition: protocol.conditions.get(condition).cloned(),
        times: trial.path.iter().map(|(step, _)| *step as f64 * plan.dt).collect(),
        points: trial.path.iter().map(|(_, state)| project(state)).collect(),
    };
    Ok(finished.trials().map(path).collect())
}
