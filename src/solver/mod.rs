//! The numerical methods that the analyses share. They know fields, and no kind of result.

pub(crate) mod bumps;
pub(crate) mod continuation;
pub(crate) mod ensemble;
pub(crate) mod flow;
pub(crate) mod periodic;
pub(crate) mod region;
pub(crate) mod roots;
pub(crate) mod spiking;
pub(crate) mod subspaces;
