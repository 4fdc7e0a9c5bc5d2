//! The integration tests, in one crate so that they link once.

mod basins;
mod bundled;
mod cli;
mod common;
mod cycles;
mod formats;
mod fuzz;
mod hard_cases;
mod limits;
mod manual;
mod models;
mod noisy_trials;
mod nullclines;
mod ode;
mod portraits;
mod proofs;
mod properties;
mod reference;
mod removable;
mod rings;
mod saved_files;
mod spiking;
mod sweeps;
mod time_courses;
mod two_parameters;
