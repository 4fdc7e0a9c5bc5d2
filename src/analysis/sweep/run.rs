//! Computes the cells that a sweep still lacks, whatever a cell is.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::grid::{CellValues, cell_seed, digest};
use super::{Cell, Journal, Progress, Sweep, SweepOptions};
use crate::base::error::{Error, Result};
use crate::model::System;

/// With this many cells for each thread, little time is lost in waiting for the last, so each cell runs on one thread.
const CELLS_PER_THREAD: usize = 8;

pub(super) struct Task<'a> {
    /// The sweep's system, under a run control of the cell's own.
    pub system: &'a System,
    pub set: &'a CellValues,
    pub seed: u64,
    /// Whether to use all threads. The result must not depend on it.
    pub parallel: bool,
}

/// Gives `sweep` its cells and what follows from them. `measure` need not fill in a cell's `set` and `seed`.
pub(super) fn complete(
    system: &System,
    mut sweep: Sweep,
    measure: &(dyn Fn(&Task) -> Result<Cell> + Sync),
    mut journal: Option<&mut Journal>,
    report: &mut (dyn FnMut(Progress) + Send),
) -> Result<Sweep> {
    let (options, key) = (&sweep.options, key(&sweep)?);
    let mut kept = journal.as_mut().map(|journal| journal.resume(key)).unwrap_or_default();
    let slots: Vec<_> = options.own_cells().map(|number| (number, kept.remove(&number))).collect();
    let resumed = slots.iter().filter(|(_, cell)| cell.is_some()).count();
    let progress = Progress { done: resumed, resumed, total: slots.len() };
    report(progress);
    let control = system.control();
    control.begin("computing cells", Some(slots.len()));
    control.advance(resumed);

    let parallel = slots.len() - resumed < CELLS_PER_THREAD * rayon::current_num_threads();
    let shared = Mutex::new((journal, report, progress));
    let compute = |number: usize| {
        if control.should_stop() {
            return None;
        }
        let (set, mut system) = (options.cell_values(number), system.clone());
        system.set_control(control.for_part());
        let seed = cell_seed(options.trials.seed, &set);
        let measured = measure(&Task { system: &system, set: &set, seed, parallel }).unwrap_or_else(failed);
        if system.control().has_stopped() {
            return None;
        }
        let cell = Cell { set, seed, ..measured };
        let (journal, report, progress) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(journal) = journal {
            journal.append(number, &cell);
        }
        progress.done += 1;
        report(*progress);
        control.advance(1);
        Some(cell)
    };
    let cells = slots.into_par_iter().with_max_len(1).filter_map(|(number, cell)| cell.or_else(|| compute(number)));
    sweep.cells = cells.collect();
    sweep.cells_left = progress.total - sweep.cells.len();
    sweep.record.note_stop(system);
    sweep.conclude();
    Ok(sweep)
}

fn failed(error: Error) -> Cell {
    let reason = match error {
        Error::Source { message, .. } => message,
        other => other.to_string(),
    };
    Cell { warnings: vec![format!("no result: {reason}")], partial: true, ..Cell::default() }
}

/// A hash of everything that determines the cells, which names the journal. What is drawn or ranked is left out.
fn key(sweep: &Sweep) -> Result<u64> {
    let options = SweepOptions { statistics: Vec::new(), best: None, lowest: false, ..sweep.options.clone() };
    let text = serde_json::to_vec(&(&sweep.record, &options, &sweep.initial));
    text.map(|text| digest(0, &text)).map_err(|cause| Error::input(format!("cannot record the sweep: {cause}")))
}
