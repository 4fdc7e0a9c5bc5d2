//! Drives the binary as a user would, always from a folder outside the project.

mod bad_input;
mod commands;
mod files;
#[cfg(unix)]
mod overwriting;
mod plot;
