//! The integration tests, in one crate so that they link once.

mod bundled;
mod hard_cases;
mod models;
mod properties;
