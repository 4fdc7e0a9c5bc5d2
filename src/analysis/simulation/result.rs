//! A time course as plain data.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::analysis::record::{Record, State};

/// The states and outputs of one run, against time.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TimeCourse {
    /// The system, its parameter values and any warnings.
    #[serde(flatten)]
    pub record: Record,
    /// What was asked, with every default filled in.
    pub options: SimulateOptions,
    /// Where the run starts.
    pub initial: State,
    /// The times of the samples.
    pub time: Vec<f64>,
    /// The samples of every state, output, extra formula and changed parameter. `None` is undefined.
    pub series: IndexMap<String, Vec<Option<f64>>>,
    /// The least and the greatest value of each series, located between the samples.
    pub extremes: IndexMap<String, Extremes>,
    /// Why the run ends at the last of its times.
    pub end: RunEnd,
    /// The events that fired in a run without noise, up to a million of them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub events: Vec<FiredEvent>,
}

/// One firing of an event.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FiredEvent {
    /// When it fired.
    pub time: f64,
    /// Its place among the file's events, from 0, with families written out.
    pub event: usize,
}

/// Options of [`simulate`](crate::simulate()).
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct SimulateOptions {
    /// The duration. Without it, the file's is used, or ten times the slowest time scale at the start.
    pub time: Option<f64>,
    /// The time between samples. Without it, samples follow the solver's steps.
    pub sample: Option<f64>,
    /// Whether to start at the stable equilibrium nearest the initial state, before any change.
    pub rest: bool,
    /// Steps and pulses of parameters. Where they overlap, the one that starts later holds.
    pub changes: Vec<Change>,
    /// What to draw: states, outputs or formulas. Without any, the states are drawn.
    pub y: Vec<String>,
    /// Whether to add the system's noise, with fixed Euler-Maruyama steps. Extremes are then those of the samples.
    pub noise: bool,
    /// The step of a noisy run. Without it, that of the file's first protocol is used.
    pub dt: Option<f64>,
    /// A factor on the amplitude of all noise.
    pub noise_scale: Option<f64>,
    /// The protocol that a spiking network follows. Without it, and without `changes`, that is the file's first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub protocol: Option<String>,
    /// Whether a spiking network's CSV holds its pools' rates, in place of its spikes.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub rates: bool,
    /// The seed of all random choices.
    pub seed: u64,
}

/// Another value of a parameter, for a time.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Change {
    /// The parameter.
    pub parameter: String,
    /// Its value during the change.
    pub value: f64,
    /// When the change starts.
    pub start: f64,
    /// When it ends, if it does.
    pub end: Option<f64>,
}

impl Change {
    /// A change that lasts from `start` on.
    pub fn step(parameter: &str, value: f64, start: f64) -> Self {
        Self { parameter: parameter.into(), value, start, end: None }
    }

    /// A change that lasts from `start` to `end`.
    pub fn pulse(parameter: &str, value: f64, start: f64, end: f64) -> Self {
        Self { end: Some(end), ..Self::step(parameter, value, start) }
    }
}

/// The range of one series.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Extremes {
    /// The least value.
    pub min: f64,
    /// When it is taken.
    pub min_time: f64,
    /// The greatest value.
    pub max: f64,
    /// When it is taken.
    pub max_time: f64,
}

/// Why a run ends. All but `Finished` and `Event` make the result partial.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RunEnd {
    /// Its time is up.
    Finished,
    /// The solution goes to infinity.
    BlowUp,
    /// The vector field is not defined beyond.
    Undefined,
    /// The steps become too short.
    Stalled,
    /// It has taken too many steps. Only the results of earlier releases end so.
    StepLimit,
    /// The run control stopped it.
    Stopped,
    /// Events come ever faster, so that infinitely many would fire before some time.
    PileUp,
    /// An event that stops the run has fired.
    Event,
}
