//! Trajectories. `adaptive` integrates a smooth stretch, and `hybrid` joins such stretches across pulses and events.

mod adaptive;
mod drives;
mod hybrid;
mod locate;

pub(crate) use adaptive::{Halt, Integration, Step, integrate};
pub(crate) use drives::Drives;
pub(crate) use hybrid::{Hybrid, Passage};
