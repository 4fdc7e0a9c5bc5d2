//! Runs of spiking networks, alone and beside their mean field.

mod activity;
mod result;
mod states;

pub use activity::simulate_network;
pub use result::{Activity, Period, PoolActivity, SpaceTime};
pub use states::{StatesOptions, simulate_states};
