//! The statistics of noisy trials as plain data.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::analysis::record::{Record, State};

/// The outcome of many noisy trials under one protocol.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trials {
    /// The system, its parameter values and any warnings.
    #[serde(flatten)]
    pub record: Record,
    /// What was asked, with every default filled in.
    pub options: TrialsOptions,
    /// Where each trial, or each run, starts.
    pub initial: State,
    /// The protocol's statistics.
    pub statistics: IndexMap<String, Estimate>,
    /// Each outcome that occurred, for each condition. Trials that timed out or diverged are among them.
    pub outcomes: Vec<OutcomeSummary>,
    /// Every trial.
    pub trials: TrialList,
    /// A spiking ring's bump, if the protocol measures it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub profile: Option<MeasuredBump>,
}

/// The rates around a spiking ring, from frames that are turned so that the bump is at 0.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MeasuredBump {
    /// The number of trials in the mean. Those with a second bump are left out.
    pub trials: usize,
    /// The angle of each cell, in rad.
    pub angles: Vec<f64>,
    /// The mean rate at each angle, in Hz.
    pub rates: Vec<f64>,
    /// `g0`, `g1`, `g_sigma` and `g_r` of the least-squares fit, with errors by the jackknife.
    pub bump: IndexMap<String, Estimate>,
}

/// Options of [`trials`](crate::trials()).
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct TrialsOptions {
    /// The number of trials of each condition; without it 1000, or 100 of a spiking network.
    pub count: Option<usize>,
    /// The name of a protocol in the file. Without it the first is used, unless `time` or `until` is given.
    pub protocol: Option<String>,
    /// Runs each trial for this long, in place of a protocol.
    pub time: Option<f64>,
    /// Stops each trial when this formula holds, in place of a protocol.
    pub until: Option<String>,
    /// The time step, in place of the protocol's.
    pub dt: Option<f64>,
    /// A factor on the amplitude of all noise.
    pub noise_scale: Option<f64>,
    /// The seed of the noise.
    pub seed: u64,
}

/// A statistic. Either part is `None` where too few trials define it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The estimate.
    pub value: Option<f64>,
    /// Its standard error.
    pub se: Option<f64>,
}

/// The trials of one condition that had one outcome.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OutcomeSummary {
    /// The outcome's name.
    pub outcome: String,
    /// The condition's name, if the protocol has conditions.
    pub condition: Option<String>,
    /// The number of such trials.
    pub count: usize,
    /// Their share of the condition's trials.
    pub share: Estimate,
    /// Their mean time.
    pub mean_time: Estimate,
    /// Quantiles of their times, with each time spread over the step that ends at it.
    pub quantiles: Vec<Quantile>,
    /// Vincent averages: the means of the ten deciles of each run's times, averaged over runs.
    pub vincent: Vec<Estimate>,
    /// The distribution of their times, unless they timed out or diverged.
    pub histogram: Option<Histogram>,
}

/// The time by which a share of trials have had their outcome.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quantile {
    /// The share.
    pub at: f64,
    /// The time.
    pub time: Estimate,
}

/// Counts in bins of equal width. A bin includes its upper edge.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Histogram {
    /// The lower edge of the first bin.
    pub start: f64,
    /// The width of a bin.
    pub width: f64,
    /// The count in each.
    pub counts: Vec<usize>,
}

/// Columns with an entry for each trial.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TrialList {
    /// The place of its condition and outcome in [`Trials::outcomes`].
    pub outcome: Vec<usize>,
    /// The time of its outcome on the protocol's clock.
    pub time: Vec<f64>,
    /// Its reward, if the protocol has rewards.
    pub reward: Vec<f64>,
    /// The number of its run, if state carries over.
    pub run: Vec<usize>,
}
