//! Statistics over a grid of parameter values, in shards that resume and merge.
//!
//! Only `trial_cells` and `bump_cells` know what a cell is. Each prepares a [`Sweep`] with no cells, which goes
//! to `run::complete` with a function that measures one.

mod bump_cells;
mod compare;
mod conclude;
mod grid;
mod journal;
mod merge;
mod result;
mod run;
mod trial_cells;

pub use compare::{ComparedCell, ComparedModel, Comparison, compare};
pub use grid::{Grid, Shard};
pub use journal::Journal;
pub use merge::merge;
pub use result::{BestCell, Cell, Progress, Sweep, SweepOptions};

use crate::base::error::Result;
use crate::model::System;

/// Runs noisy trials in each cell of a grid. A cell's result depends on the seed and its parameter values alone.
///
/// A ring's cells hold its predicted bump, unless the options ask for trials.
///
/// A cell that cannot be computed is kept with the reason, and makes the result partial. After a stop by the run
/// control, the result has the cells that were finished.
///
/// ```
/// use foldline::{Grid, SweepOptions, System, sweep};
///
/// let mut options = SweepOptions::default();
/// options.grids.push(Grid::even("E", 0.0, 0.3, 4)?);
/// options.trials.count = Some(100);
/// let result = sweep(&System::open("two_population")?, &options)?;
/// assert_eq!(result.cells[1].set["E"], 0.1);
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn sweep(system: &System, options: &SweepOptions) -> Result<Sweep> {
    sweep_any(system, options, None, &mut |_| ())
}

/// As [`sweep`], but takes finished cells from `journal` and adds each new one to it.
///
/// `progress` is called once all input is checked, and after each cell.
pub fn sweep_resumable(
    system: &System,
    options: &SweepOptions,
    journal: &mut Journal,
    mut progress: impl FnMut(Progress) + Send,
) -> Result<Sweep> {
    sweep_any(system, options, Some(journal), &mut progress)
}

fn sweep_any(
    system: &System,
    options: &SweepOptions,
    journal: Option<&mut Journal>,
    progress: &mut (dyn FnMut(Progress) + Send),
) -> Result<Sweep> {
    if let Some(statistics) = bump_cells::statistics(system, options) {
        let blank = bump_cells::prepare(system, options, statistics)?;
        return run::complete(system, blank, &|task| bump_cells::measure(task, statistics), journal, progress);
    }
    let blank = trial_cells::prepare(system, options)?;
    let options = blank.options.clone();
    run::complete(system, blank, &|task| trial_cells::measure(&options, task), journal, progress)
}
