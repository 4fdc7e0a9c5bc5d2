//! Measurements of a spiking network, to set beside the diagram of its mean field.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::analysis::record::State;
use crate::analysis::trials::Estimate;

/// A stable state of the mean field, and the network's trials that started in it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SimulatedState {
    /// The parameter's value.
    pub par: f64,
    /// The rates in the mean field.
    pub theory: State,
    /// Their value on the vertical axis, where it is defined.
    pub theory_y: Option<f64>,
    /// The number of trials.
    pub trials: usize,
    /// The number of them that stayed in the state.
    pub held: usize,
    /// The rates in those trials.
    pub rates: IndexMap<String, Estimate>,
    /// Their value on the vertical axis.
    pub y: Estimate,
}
