//! Trajectories without noise.

mod integrate;

pub(crate) use integrate::{Course, Halt, Step, integrate};
