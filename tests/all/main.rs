//! The integration tests, in one crate so that they link once.

mod bundled;
mod cli;
mod common;
mod hard_cases;
mod models;
mod nullclines;
mod portraits;
mod properties;
mod reference;
