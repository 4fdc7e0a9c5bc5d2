//! The result of a search for equilibria.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::analysis::record::{Record, State};
use crate::field::EquilibriumKind;

/// Every equilibrium in the box.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Equilibria {
    /// The system, its parameter values and any warnings.
    #[serde(flatten)]
    pub record: Record,
    /// What was asked.
    pub options: EquilibriaOptions,
    /// The equilibria, ordered by their states.
    pub equilibria: Vec<Equilibrium>,
    /// How sure it is that there are no others.
    pub completeness: Completeness,
    /// What the completeness rests on, in words.
    pub completeness_note: String,
}

/// Options of [`equilibria`](crate::equilibria()).
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct EquilibriaOptions {
    /// The seed of the search's starting points.
    pub seed: u64,
    /// The work allowed for a proof, as a multiple of the usual limit of some seconds. 0 asks for none.
    pub proof_effort: Option<f64>,
    /// The time at which a model that reads `t` is held. The default is 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at_time: Option<f64>,
    /// States to hold fixed, each at a value or else at its initial one.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub freeze: IndexMap<String, Option<f64>>,
}

/// A state at which nothing changes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Equilibrium {
    /// Where it is.
    pub state: State,
    /// Whether every eigenvalue has a negative real part.
    pub stable: bool,
    /// The number of eigenvalues with a positive real part.
    pub unstable_directions: usize,
    /// Its type, by its eigenvalues.
    #[serde(rename = "type")]
    pub kind: EquilibriumKind,
    /// The Jacobian's eigenvalues as `[re, im]`, by falling real part.
    pub eigenvalues: Vec<[f64; 2]>,
    /// False for a sample from a continuum of equilibria.
    pub isolated: bool,
}

/// How sure it is that a list of equilibria is whole.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Completeness {
    /// Interval arithmetic shows that the box holds these and no others.
    Proved,
    /// A search from many starts found no others.
    Searched,
    /// As `Proved`, but for tiny boxes round a diagram's branch points and kinks.
    ProvedOutside,
}
