//! Spiking networks and their mean field.

pub(crate) mod siegert;
