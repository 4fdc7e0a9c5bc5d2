//! Each kind of result as a table, as CSV and as a figure.

mod activity;
mod attractors;
mod basins;
mod bump;
mod caption;
mod curves;
mod diagram;
mod equilibria;
mod portrait;
mod prc;
mod sweep;
mod time_course;
mod trials;
