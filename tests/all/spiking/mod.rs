//! Spiking networks, their mean field, and the two side by side.

mod commands;
mod mean_field;
mod refusals;
mod statistics;
