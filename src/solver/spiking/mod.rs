//! Steps a network of conductance-based integrate-and-fire cells. `docs/spiking.md` has the equations.
//!
//! A [`NetworkPlan`] compiles a protocol, and a [`NetworkRun`] is one trial under it. Units are ms, mV, nS, pF and Hz.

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
pub(crate) use state::UNSTABLE_STIFFNESS;
