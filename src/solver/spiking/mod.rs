//! Steps a network of integrate-and-fire cells.

mod convolution;
pub(crate) mod engine;
pub(crate) mod frames;
mod kernel;
pub(crate) mod plan;
pub(crate) mod rules;
pub(crate) mod run;
