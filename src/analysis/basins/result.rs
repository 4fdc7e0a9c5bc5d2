//! Predicted basins and noisy trials as plain data. Points are `[x, y]` in the model's units; on a line, y is 0.

use serde::{Deserialize, Serialize};

use crate::analysis::record::{Record, State};
use crate::analysis::trials::Estimate;

/// Where starts across a plane end without noise, and where they end with it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Basins {
    /// The system, its parameter values and any warnings.
    #[serde(flatten)]
    pub record: Record,
    /// What was asked, with every default filled in.
    pub options: BasinsOptions,
    /// The attractors of the full system, then the other ways to end. Every outcome is a place in this list.
    pub outcomes: Vec<Destination>,
    /// The horizontal positions of the starts.
    pub xs: Vec<f64>,
    /// Their vertical positions.
    pub ys: Vec<f64>,
    /// The outcome of each start without noise, row by row from the bottom left. `None` if the start has no state.
    pub predicted: Vec<Option<usize>>,
    /// The stable manifolds and repelling cycles of the plane, in which the other states are slaved.
    pub separatrices: Vec<Vec<[f64; 2]>>,
    /// The points between neighbouring starts at which the full system's prediction changes.
    pub boundary: Vec<[f64; 2]>,
    /// What the trials did at each level of noise, from the weakest.
    pub agreement: Vec<Agreement>,
}

/// Options of [`basins`](crate::basins()).
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct BasinsOptions {
    /// The time at which a model that reads `t` is held, in the trials too. The default is 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at_time: Option<f64>,
    /// The state on the horizontal axis. The default is the file's, or else the first.
    pub x: Option<String>,
    /// The state on the vertical axis. A system with one state has none.
    pub y: Option<String>,
    /// The trials from each start at each level of noise. The default is 20, or 400 on a line.
    pub count: Option<usize>,
    /// The starts along each side of the box. The default is 20, or 40 on a line.
    pub resolution: Option<usize>,
    /// The length of a trial. The default is three times what three quarters of the starts need to settle.
    pub time: Option<f64>,
    /// The time step. The default is that of the file's first protocol.
    pub dt: Option<f64>,
    /// Factors on the amplitude of all noise. None means 0.1, 0.3, 1 and 3.
    pub noise_scales: Vec<f64>,
    /// The seed of the noise and of the searches.
    pub seed: u64,
}

/// One way for a trial to end.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Destination {
    /// Such as "equilibrium 3", numbered as by [`equilibria`](crate::equilibria()), "cycle 1" or "undecided".
    pub name: String,
    /// A state on it, if it is an attractor.
    pub state: Option<State>,
    /// Its period, if it is a cycle.
    pub period: Option<f64>,
    /// Its projection: one point, or one turn of a cycle.
    pub points: Vec<[f64; 2]>,
}

/// The trials at one level of noise.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Agreement {
    /// The factor on the model's noise.
    pub noise_scale: f64,
    /// The share of trials that end as predicted, among those from starts with a prediction.
    pub value: Option<f64>,
    /// Its standard error, for these starts.
    pub se: Option<f64>,
    /// The same for the starts of each predicted outcome.
    pub basins: Vec<BasinAgreement>,
    /// For each outcome, the number of trials from each start that had it.
    pub counts: Vec<Vec<usize>>,
    /// One for each attractor.
    pub escapes: Vec<Escape>,
}

/// The trials from the starts with one predicted outcome.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BasinAgreement {
    /// That outcome.
    pub outcome: usize,
    /// The number of such starts.
    pub starts: usize,
    /// The share of their trials that end as predicted. Undecided starts have none.
    pub agreement: Estimate,
    /// The number of their trials with each outcome.
    pub ends: Vec<usize>,
}

/// How soon trials that start on an attractor arrive at another, or leave.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Escape {
    /// The attractor.
    pub outcome: usize,
    /// The number of trials.
    pub trials: usize,
    /// Those that escaped.
    pub escaped: usize,
    /// Those that diverged first.
    pub diverged: usize,
    /// The time for which all were watched before they escaped, diverged or ended.
    pub exposure: f64,
    /// Escapes per unit of that time, if there were any.
    pub rate: Estimate,
    /// If there were none, the rate is below this with 95% confidence.
    pub upper_bound: Option<f64>,
}
