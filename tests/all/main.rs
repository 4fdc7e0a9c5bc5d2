//! The integration tests, in one crate so that they link once.

mod bundled;
mod cli;
mod common;
mod hard_cases;
mod models;
mod proofs;
mod properties;
mod reference;
mod time_courses;
