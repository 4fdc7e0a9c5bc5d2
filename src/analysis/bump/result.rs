//! A predicted bump as plain data.

use serde::{Deserialize, Serialize};

use crate::analysis::record::Record;
use crate::field::ring::shape::Bump;

/// The bumps and the uniform states of a ring.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BumpPrediction {
    /// The system, its parameter values and any warnings.
    #[serde(flatten)]
    pub record: Record,
    /// What was asked, with every default filled in.
    pub options: BumpOptions,
    /// The shape of the first of `solutions`, or `None` if the ring has no bump.
    pub bump: Option<Bump>,
    /// Whether there is a bump, and the full model holds it.
    pub stable: bool,
    /// The outcome in a sentence.
    pub verdict: String,
    /// Every bump found: the stable ones first, and then the highest.
    pub solutions: Vec<BumpSolution>,
    /// Roots of the self-consistency equations with no bump of the full model behind them.
    pub false_roots: Vec<Bump>,
    /// The states in which all units have one rate, rising.
    pub uniform: Vec<UniformState>,
    /// What the spiking ring itself does, once `simulate` has been called.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub simulated: Option<crate::analysis::bump::SimulatedBump>,
}

/// Options of [`predict_bump`](crate::predict_bump).
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct BumpOptions {
    /// The number of sampling points, with the peak and the trough. The default is 4, which has exact roots.
    pub points: Option<usize>,
    /// The heights of the points on the flank, as shares of g1, in place of those that `points` implies.
    pub heights: Vec<f64>,
    /// Centres the full solution between two units, and not on one.
    pub between_units: bool,
    /// The seed of a fit's further starting points. A prediction makes no random choice.
    pub seed: u64,
}

/// One bump, with the ansatz and without it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BumpSolution {
    /// The generalised Gaussian.
    pub ansatz: Ansatz,
    /// The rate of every unit.
    pub full: FullBump,
    /// The root mean square difference between the two over all units, in Hz.
    pub rmse: f64,
    /// The largest difference, in Hz.
    pub largest_error: f64,
    /// Whether no mode of the full solution grows, the translation apart.
    pub stable: bool,
    /// The number of modes that do.
    pub unstable_directions: usize,
    /// Eigenvalues of the map from rates to the rates that they cause. A mode grows if its gain is above 1.
    pub gains: Modes,
    /// The same as rates of growth. The mean field of a spiking ring has no dynamics, and so has none.
    pub eigenvalues: Option<Modes>,
}

/// A solution of the self-consistency equations.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Ansatz {
    /// Its shape.
    pub bump: Bump,
    /// False if the equations have no root near the full solution, so that `bump` is only fitted to that.
    pub self_consistent: bool,
    /// The sampling points, from the peak to the trough.
    pub points: Vec<SamplingPoint>,
    /// The rate of a spiking ring's interneurons, in Hz.
    #[serde(rename = "nu_I")]
    pub nu_i: Option<f64>,
    /// Their mean voltage, in mV.
    #[serde(rename = "V_I")]
    pub v_i: Option<f64>,
}

/// An angle at which a bump must reproduce itself.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SamplingPoint {
    /// In rad from the peak.
    pub angle: f64,
    /// The bump's rate there, in Hz.
    pub rate: f64,
    /// That rate less the one that the bump causes there.
    pub error: f64,
    /// The mean voltage of a spiking cell there, in mV.
    pub voltage: Option<f64>,
}

/// A bump without the ansatz.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FullBump {
    /// The rate at the centre, in Hz.
    pub peak: f64,
    /// The rate opposite.
    pub trough: f64,
    /// The rate of a spiking ring's interneurons.
    #[serde(rename = "nu_I")]
    pub nu_i: Option<f64>,
    /// `[angle, rate]` of each unit, from -pi upwards.
    pub profile: Vec<[f64; 2]>,
}

/// The leading modes of a bump, falling.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Modes {
    /// Those that keep its mirror symmetry.
    pub even: Vec<f64>,
    /// Those that break it, without the translation.
    pub odd: Vec<f64>,
    /// The shift along the ring. It is neutral, but for a pull towards or away from the nearest unit.
    pub translation: f64,
}

/// A state in which all units have one rate.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UniformState {
    /// In Hz.
    pub rate: f64,
    /// Whether no mode grows.
    pub stable: bool,
    /// The gain of the mode with one peak.
    pub gain: f64,
    /// That mode's rate of growth, in a rate ring.
    pub growth: Option<f64>,
    /// The mean voltage of a spiking ring's cells, in mV.
    pub voltage: Option<f64>,
    /// The rate of its interneurons, in Hz.
    #[serde(rename = "nu_I")]
    pub nu_i: Option<f64>,
    /// Their mean voltage.
    #[serde(rename = "V_I")]
    pub v_i: Option<f64>,
}
