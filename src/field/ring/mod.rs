//! The theory of a ring, of rate units or of spiking cells.
//!
//! A [`model`] says how one unit responds, and a [`lattice`] joins units into a ring. The ansatz replaces their rates
//! by a [`shape`] of four numbers, which must satisfy [`self_consistency`]. [`field`] presents either to the analyses,
//! for one family of [`states`].

pub(crate) mod field;
pub(crate) mod gains;
pub(crate) mod lattice;
pub(crate) mod mean_field;
pub(crate) mod model;
pub(crate) mod nmda;
pub(crate) mod self_consistency;
pub(crate) mod shape;
pub(crate) mod states;
pub(crate) mod uniform;
