//! A system as its file states it, before any parameter has been put in.

use crate::expr::ast::{Equation, Expr, Span};

#[derive(Debug, Clone, Default)]
pub(crate) struct Definition {
    pub name: String,
    pub title: String,
    /// The publication that the model comes from.
    pub citation: String,
    pub time_unit: String,
    pub parameters: Vec<Parameter>,
    pub states: Vec<StateFamily>,
    pub equations: Vec<Equation>,
    /// Quantities that can be plotted, but that no equation can use.
    pub outputs: Vec<Output>,
    pub defaults: Defaults,
    pub ignores_case: bool,
    /// Whether a zero divisor becomes a tiny one, as in XPPAUT.
    pub nudges_zero_divisors: bool,
}

/// A parameter of a system.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// The name in formulas and on the command line.
    pub name: String,
    /// The current value.
    pub value: f64,
    /// The range that a diagram covers unless it is given another.
    pub range: Option<[f64; 2]>,
    /// The unit, or nothing.
    pub unit: String,
    /// What it means, or nothing.
    pub about: String,
    pub(crate) at: usize,
}

/// One state, or a family of them.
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

/// What commands use when the command line is silent.
#[derive(Debug, Clone, Default)]
pub(crate) struct Defaults {
    /// The parameter of a diagram.
    pub par: Option<String>,
    /// The vertical axis of a diagram.
    pub y: Option<String>,
}
