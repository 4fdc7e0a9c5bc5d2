//! The native system file.

mod events;
mod hints;
pub(super) mod reader;
mod ring;
mod tables;
pub(super) mod writer;
