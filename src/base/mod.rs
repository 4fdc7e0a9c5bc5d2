//! What every layer uses: errors, the run control, limits on input, and plain text.

pub(crate) mod control;
pub(crate) mod error;
pub(crate) mod limits;
pub(crate) mod text;

/// The version of the result format that this program writes.
pub(crate) const RESULT_FORMAT: u32 = 1;

/// Something that the reader of a result must be told.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Caveat {
    pub words: String,
    /// Whether it makes the result partial.
    pub falls_short: bool,
}

impl Caveat {
    pub fn warning(words: impl Into<String>) -> Self {
        Self { words: words.into(), falls_short: false }
    }

    pub fn shortfall(words: impl Into<String>) -> Self {
        Self { words: words.into(), falls_short: true }
    }
}
