//! The theory of a ring, of rate units or of spiking cells.

pub(crate) mod field;
pub(crate) mod gains;
pub(crate) mod lattice;
pub(crate) mod mean_field;
pub(crate) mod model;
pub(crate) mod nmda;
pub(crate) mod reduced;
pub(crate) mod shape;
pub(crate) mod states;
pub(crate) mod uniform;
