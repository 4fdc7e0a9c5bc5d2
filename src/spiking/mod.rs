//! Spiking networks and their mean field.
//!
//! The analyses reach a network at two places: [`mean_field`] is its vector field, and [`NetworkExperiment`] its trials.

mod activity;
mod bump;
mod convolution;
mod engine;
mod experiment;
mod kernel;
mod mean_field;
mod plan;
mod profile;
mod result;
mod rules;
mod run;
mod saturation;
pub(crate) mod siegert;
mod states;
mod transfer;

pub use activity::simulate_network;
pub use bump::SimulatedBump;
pub(crate) use experiment::NetworkExperiment;
pub(crate) use mean_field::mean_field;
pub use result::{Activity, Period, PoolActivity, SpaceTime};
pub(crate) use saturation::{review_diagram, review_states};
pub use states::{StatesOptions, simulate_states};
