//! The theory of a ring, of rate units or of spiking cells.

pub(crate) mod mean_field;
pub(crate) mod model;
pub(crate) mod nmda;
