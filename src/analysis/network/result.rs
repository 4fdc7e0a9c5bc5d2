//! A network's run as plain data. Times are in ms and rates in Hz.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::analysis::record::Record;
use crate::analysis::simulation::SimulateOptions;

/// The spikes and rates of one run of a network.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Activity {
    /// The system, its parameter values and any warnings.
    #[serde(flatten)]
    pub record: Record,
    /// What was asked, with every default filled in.
    pub options: SimulateOptions,
    /// The times at which the rates are sampled.
    pub time: Vec<f64>,
    /// Each pool by its name.
    pub pools: IndexMap<String, PoolActivity>,
    /// The stretches of time in which the parameters are constant.
    pub phases: Vec<Period>,
    /// A ring's rates against time and angle.
    pub ring: Option<SpaceTime>,
}

/// What one pool did.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PoolActivity {
    /// Its number of cells.
    pub size: usize,
    /// Its rate over the whole run.
    pub mean_rate: f64,
    /// Its rate in the window before each of [`Activity::time`].
    pub rate: Vec<f64>,
    /// The time of each spike, in order.
    pub spike_times: Vec<f64>,
    /// The cell of each spike, counted from 0 within the pool.
    pub spike_cells: Vec<u32>,
}

/// A phase of a run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Period {
    /// Its name in the protocol, or nothing.
    pub name: String,
    /// When it starts.
    pub start: f64,
    /// When it ends.
    pub end: f64,
    /// The mean rate of each pool.
    pub rates: IndexMap<String, f64>,
}

/// Rates in bins of time and angle.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SpaceTime {
    /// The middle of each bin of time.
    pub times: Vec<f64>,
    /// The middle of each bin of angle, in rad.
    pub angles: Vec<f64>,
    /// For each angle, the rate at each time.
    pub rates: Vec<Vec<f64>>,
}
