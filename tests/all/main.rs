//! The integration tests, as one crate so that they are linked once.

mod cli;
mod common;
