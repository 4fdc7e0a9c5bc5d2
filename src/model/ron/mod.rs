//! The native system file.

pub(super) mod reader;
mod ring;
pub(super) mod writer;
