//! A sweep and its options as plain data.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{Grid, Shard};
use crate::analysis::record::Record;
use crate::analysis::trials::{Estimate, TrialsOptions};

/// The statistics of noisy trials over a grid of parameter values.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sweep {
    /// The system, its parameter values and any warnings.
    #[serde(flatten)]
    pub record: Record,
    /// What was asked, with the defaults filled in that all cells share.
    pub options: SweepOptions,
    /// The initial values that were given in place of the file's.
    pub initial: IndexMap<String, f64>,
    /// The cells in order. In a plane, the second grid's value changes fastest.
    pub cells: Vec<Cell>,
    /// The number of cells that a stop left undone, and that `cells` therefore lacks.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub cells_left: usize,
    /// The best cell if one was asked for, or the best for each value of [`SweepOptions::against`].
    pub best: Vec<BestCell>,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

/// Options of [`sweep`](crate::sweep()).
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct SweepOptions {
    /// One or two parameters, with their values.
    pub grids: Vec<Grid>,
    /// Moves two grids of equal length together, in place of taking every pair.
    pub line: bool,
    /// The trials of each cell.
    pub trials: TrialsOptions,
    /// The statistics to draw; all of them if it is empty. Cells always hold all.
    pub statistics: Vec<String>,
    /// Finds the cell in which this statistic is highest.
    pub best: Option<String>,
    /// Makes the lowest value the best.
    pub lowest: bool,
    /// Finds the best cell for each value of a parameter that only the statistics use, from the same trials.
    pub against: Option<Grid>,
    /// Computes only a share of the cells, for [`merge`](crate::merge()) to join.
    pub shard: Option<Shard>,
}

/// One point of a sweep.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cell {
    /// The values of the swept parameters.
    pub set: IndexMap<String, f64>,
    /// The seed with which [`trials`](crate::trials()) repeats this cell.
    pub seed: u64,
    /// The protocol's statistics; none if the cell failed.
    pub statistics: IndexMap<String, Estimate>,
    /// The number of trials with each outcome, over all conditions. Those that timed out or diverged are among them.
    pub outcomes: IndexMap<String, usize>,
    /// The statistics at each value of [`SweepOptions::against`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub against: Vec<IndexMap<String, Estimate>>,
    /// What the reader should know about this cell.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// Whether it failed or fell short. Its warnings say why.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub partial: bool,
}

/// The cell with the best value of a statistic.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BestCell {
    /// The value of [`SweepOptions::against`] for which it is best.
    pub against: Option<f64>,
    /// The values of the swept parameters.
    pub set: IndexMap<String, f64>,
    /// The statistic there. As the best of many noisy values, it errs on the good side.
    pub statistic: Estimate,
    /// Each parameter's range over the cells that differ from the best by at most two standard errors.
    pub ties: IndexMap<String, [f64; 2]>,
}

/// How far a sweep has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The cells that are finished, the resumed ones included.
    pub done: usize,
    /// The cells that were found in the journal.
    pub resumed: usize,
    /// The cells of this run.
    pub total: usize,
}
