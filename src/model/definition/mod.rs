//! A system as its file states it, before any parameter has been put in.

pub(super) mod event;
pub(super) mod network;
mod network_check;
pub(super) mod protocol;
pub(super) mod table;

use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::formula::ast::{Equation, Expr, Span};

/// Stands for an infinite constant, which JSON cannot hold. Formulas read it as infinity.
pub(super) const STORED_INFINITY: f64 = f64::MAX;

#[derive(Debug, Clone, Default)]
pub(crate) struct Definition {
    pub name: String,
    pub title: String,
    /// The publication that the model comes from.
    pub citation: String,
    pub time_unit: String,
    pub parameters: Vec<Parameter>,
    pub states: Vec<StateFamily>,
    pub noises: Vec<Noise>,
    pub protocols: indexmap::IndexMap<String, super::Protocol>,
    pub equations: Vec<Equation>,
    pub events: Vec<event::Event>,
    pub tables: Vec<table::Table>,
    /// A spiking network, in place of differential equations.
    pub network: Option<super::Network<super::Formula>>,
    /// Quantities that can be plotted, but that no equation can use.
    pub outputs: Vec<Output>,
    pub defaults: Defaults,
    /// A ring of rate units, from which the states and the last equations were written out.
    pub ring: Option<RateRing>,
    /// The parameters that a fit varies, with their bounds.
    pub fit: indexmap::IndexMap<String, [f64; 2]>,
    pub ignores_case: bool,
    /// Whether a zero divisor becomes a tiny one, as in XPPAUT.
    pub has_xppaut_division: bool,
    /// The index at which XPPAUT stores each constant, by its name in lower case. Its `shift` counts along that list.
    pub constant_places: FxHashMap<String, i64>,
    /// What the reader found doubtful, each with its line.
    pub warnings: Vec<String>,
}

/// A source of noise, or a family of them. It is 0 in the vector field.
///
/// White noise enters as a term of a derivative, `x' = f + sigma*w`.
#[derive(Debug, Clone, Default)]
pub(crate) struct Noise {
    pub name: String,
    pub span: Option<Span>,
    /// For Ornstein-Uhlenbeck noise, tau and sigma of `d eta = -eta*dt/tau + sigma*dW`.
    pub filter: Option<[Expr; 2]>,
    pub at: usize,
}

/// A parameter of a system.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// The name in formulas and on the command line.
    pub name: String,
    /// The current value. An `.ode` file's `inf` is held as `f64::MAX`, which formulas read as infinity.
    pub value: f64,
    /// The range that a diagram covers unless it is given another.
    pub range: Option<[f64; 2]>,
    /// The unit, or nothing.
    pub unit: String,
    /// What it means, or nothing.
    pub about: String,
    pub(crate) at: usize,
}

/// One state, or with a `span` a family of them such as `x[1..n]`. Here and elsewhere, `at` is a byte offset in the
/// file.
#[derive(Debug, Clone, Default)]
pub(crate) struct StateFamily {
    pub stem: String,
    pub span: Option<Span>,
    pub bounds: Option<[Expr; 2]>,
    pub initial: Option<Expr>,
    pub unit: String,
    pub about: String,
    pub at: usize,
}

/// A state variable of a system.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct StateVariable {
    /// The name in formulas and results.
    pub name: String,
    /// The range that is searched and plotted. Without one, analyses infer it.
    pub bounds: Option<[f64; 2]>,
    /// Where trajectories start.
    pub initial: f64,
    /// The unit, or nothing.
    pub unit: String,
    /// What it means, or nothing.
    pub about: String,
}

#[derive(Debug, Clone)]
pub(crate) struct Output {
    pub name: String,
    pub body: Expr,
}

/// What commands use unless told otherwise: the `@` options of an `.ode` file, or a native file's `hints` and
/// `diagram`. It serialises as the `hints`.
#[derive(Debug, Clone, Default, Serialize)]
#[serde(rename = "Hints")]
pub(crate) struct Defaults {
    /// The parameter of a diagram.
    #[serde(skip)]
    pub par: Option<String>,
    /// The vertical axis of a diagram.
    #[serde(skip)]
    pub y: Option<String>,
    /// States with ranges in which they are plotted. A state may have several.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub windows: Vec<(String, [f64; 2])>,
    /// The two states of a phase plane.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub plane: Option<[String; 2]>,
    /// The range over which the file's author varies a parameter.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub par_range: Option<[f64; 2]>,
    /// The magnitude past which a trajectory counts as diverged.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bound: Option<f64>,
    /// The time at which a trajectory starts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start: Option<f64>,
    /// The duration of a trajectory.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub total: Option<f64>,
    /// The time step of a trajectory.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dt: Option<f64>,
    /// The states that are angles.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub angles: Vec<String>,
    /// The period of the angles, where it is not a full turn of 2 pi.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub period: Option<f64>,
}

/// A ring of rate units: `s[j]' = -s[j]/tau + mean over i of kernel(distance from i to j)*transfer(s[i])`.
#[derive(Debug, Clone)]
pub(crate) struct RateRing {
    pub size: Expr,
    pub tau: Expr,
    /// A formula of the distance `d`.
    pub kernel: Expr,
    /// A formula of the input `s`.
    pub transfer: Expr,
    /// The number of equations that the file has itself. Those of the ring follow them.
    pub own_equations: usize,
}
