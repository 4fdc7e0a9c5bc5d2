//! Steps a network of integrate-and-fire cells.

mod constants;
mod convolution;
mod frames;
mod kernel;
mod plan;
mod run;
mod state;

pub(crate) use constants::angle;
pub(crate) use frames::first_mode;
pub(crate) use plan::NetworkPlan;
pub(crate) use run::{NetworkRun, NetworkTrial, in_order};
pub(crate) use state::UNSTABLE;
