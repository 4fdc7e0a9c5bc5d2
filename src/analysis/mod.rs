//! What foldline computes. Each analysis takes a system and options, and owns the type of its result.

pub(crate) mod attractors;
pub(crate) mod basins;
pub(crate) mod bump;
pub(crate) mod curves;
pub(crate) mod diagram;
pub(crate) mod equilibria;
pub(crate) mod held;
pub(crate) mod network;
pub(crate) mod portrait;
pub(crate) mod prc;
pub(crate) mod record;
mod reduced;
pub(crate) mod simulation;
pub(crate) mod sweep;
pub(crate) mod trials;
