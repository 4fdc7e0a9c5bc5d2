//! Measurements of a spiking network, to set beside the diagram of its mean field.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::analysis::record::State;
use crate::analysis::trials::Estimate;

/// A stable state of the mean field, and the trials of the network that were started in it by
/// [`simulate_states`](crate::simulate_states()).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SimulatedState {
    /// The parameter's value.
    pub par: f64,
    /// Each pool's rate in the mean field, in Hz.
    pub theory: State,
    /// The quantity on the diagram's vertical axis at those rates, where it is defined.
    pub theory_y: Option<f64>,
    /// The number of trials.
    pub trials: usize,
    /// The number of trials whose rates stayed nearer to this state than to any other stable one.
    pub held: usize,
    /// Each pool's mean rate over the trials that held, with its standard error.
    pub rates: IndexMap<String, Estimate>,
    /// The mean of the quantity on the vertical axis over the same trials.
    pub y: Estimate,
}
