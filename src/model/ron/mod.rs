//! The native system file.

mod hints;
pub(super) mod reader;
mod ring;
pub(super) mod writer;
