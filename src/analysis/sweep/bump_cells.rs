//! The cells of a sweep over a ring model, each of which holds the predicted bump and runs no trials.

use indexmap::IndexMap;

use super::run::Task;
use super::{Cell, Sweep, SweepOptions};
use crate::analysis::bump::{BumpOptions, predict_bump};
use crate::analysis::record::Record;
use crate::analysis::trials::{Estimate, TrialsOptions};
use crate::base::error::{Error, Result};
use crate::model::System;

/// Each statistic with its unit. The last is for spiking rings.
const STATISTICS: [(&str, &str); 7] =
    [("width", "rad"), ("peak", "Hz"), ("g0", "Hz"), ("g1", "Hz"), ("g_sigma", "rad"), ("g_r", ""), ("nu_I", "Hz")];

type Statistics = &'static [(&'static str, &'static str)];

/// The statistics of the predicted bump, if that is what the sweep is of: on a ring, unless trials are asked for.
pub(super) fn statistics(system: &System, options: &SweepOptions) -> Option<Statistics> {
    let TrialsOptions { protocol, count, time, until, .. } = &options.trials;
    let counts_trials = count.is_some() && !system.definition().protocols.is_empty();
    let asks_for_trials = protocol.is_some() || time.is_some() || until.is_some() || counts_trials;
    (system.is_ring() && !asks_for_trials).then(|| &STATISTICS[..STATISTICS.len() - usize::from(!system.is_network())])
}

/// Checks all input, and gives the sweep with no cells yet.
pub(super) fn prepare(system: &System, options: &SweepOptions, statistics: Statistics) -> Result<Sweep> {
    if options.against.is_some() {
        return Err(Error::input("a bump has no trials for --against to reuse; use --grid"));
    }
    let mut options = options.spelt_as_declared(system)?;
    options.check()?;
    crate::analysis::bump::check(system)?;
    options.check_statistics(statistics.iter().copied().map(|(name, _)| name))?;
    if options.statistics.is_empty() && options.best.is_none() {
        options.statistics = vec!["width".into(), "peak".into()];
    }
    options.trials = TrialsOptions { seed: options.trials.seed, ..TrialsOptions::default() };
    let mut record = Record::new("sweep", system, &[], options.trials.seed);
    for (name, unit) in statistics.iter().copied().filter(|(_, unit)| !unit.is_empty()) {
        record.system.units.entry(name.into()).or_insert(unit.into());
    }
    Ok(Sweep::empty(record, options, IndexMap::new()))
}

/// Predicts the bump of one cell. Where there is no stable bump, the statistics have no values.
pub(super) fn measure(task: &Task, statistics: Statistics) -> Result<Cell> {
    let mut system = task.system.clone();
    system.set_all(task.set.iter().map(|(name, value)| (name.as_str(), *value)))?;
    let prediction = predict_bump(&system, &BumpOptions::default())?;
    let values = prediction.solutions.first().filter(|first| first.stable).map(|first| {
        let [g0, g1, g_sigma, g_r] = first.ansatz.bump.values();
        [2.0 * g_sigma, g0 + g1, g0, g1, g_sigma, g_r, first.ansatz.nu_i.unwrap_or(0.0)]
    });
    let estimate = |k: usize| Estimate { value: values.map(|all| all[k]), se: values.map(|_| 0.0) };
    let held = usize::from(values.is_some());
    Ok(Cell {
        statistics: statistics.iter().copied().enumerate().map(|(k, (name, _))| (name.into(), estimate(k))).collect(),
        outcomes: [("bump".into(), held), ("no_bump".into(), 1 - held)].into(),
        warnings: prediction.record.warnings,
        partial: prediction.record.partial,
        ..Cell::default()
    })
}
