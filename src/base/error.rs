//! The error type, and helpers that build its messages.

use std::path::{Path, PathBuf};

use super::text::{print_number, significant};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a request could not be carried out.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A fault at a place in a system file or a formula.
    #[error("{report}")]
    #[non_exhaustive]
    Source {
        /// The line, counted from 1.
        line: usize,
        /// The column in characters, counted from 1.
        column: usize,
        /// The cause alone.
        message: String,
        /// The cause, with the file's name and the marked line.
        report: String,
    },
    /// A name, value or option that cannot be used.
    #[error("{0}")]
    Input(String),
    /// A file that could not be read or written.
    #[error("cannot {action} {}: {cause}", path.display())]
    #[non_exhaustive]
    File {
        /// `read` or `write`.
        action: &'static str,
        /// The file.
        path: PathBuf,
        /// What the operating system said.
        #[source]
        cause: std::io::Error,
    },
    /// The input was valid, but the analysis gave no result.
    #[error("{0}")]
    Analysis(String),
}

// `fn main() -> Result<()>` prints errors with `Debug`, which should be as readable as `Display`.
impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

impl Error {
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::Input(message.into())
    }

    pub(crate) fn reading(path: &Path, cause: std::io::Error) -> Self {
        Self::File { action: "read", path: path.into(), cause }
    }

    pub(crate) fn writing(path: &Path, cause: std::io::Error) -> Self {
        Self::File { action: "write", path: path.into(), cause }
    }
}

/// Text from the user, short enough and plain enough to quote in a message.
pub(crate) fn clipped(text: &str) -> String {
    const LONGEST: usize = 60;
    let mut shown: String = text.chars().take(LONGEST).map(|c| if c.is_control() { '\u{fffd}' } else { c }).collect();
    if text.chars().nth(LONGEST).is_some() {
        shown.push_str("...");
    }
    shown
}

/// "; did you mean `x`?" for the closest of `known`, if one is close.
pub(crate) fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let name = clipped(name);
    let wanted = name.to_lowercase();
    // One edit in three letters still looks like a typing slip.
    let allowed = wanted.chars().count().div_ceil(3);
    let (distance, _, closest) = known
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(wanted.len()) <= 2 * allowed)
        // An edit distance costs about the square of the length. This caps the total, which could take seconds.
        .take(20_000_000 / (1 + wanted.len()).pow(2))
        .map(|candidate| {
            let distance = strsim::osa_distance(&wanted, &candidate.to_lowercase());
            (distance, strsim::osa_distance(&name, candidate), candidate)
        })
        .min()?;
    (distance <= allowed && distance < wanted.chars().count()).then(|| format!("; did you mean `{closest}`?"))
}

/// An error for a `kind` of name that is not among `known`.
pub(crate) fn unknown<'a>(kind: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Error {
    let known: Vec<&str> = known.into_iter().collect();
    let hint = suggestion(name, known.iter().copied()).unwrap_or_else(|| match known.len() {
        0 => "; there are none".into(),
        _ => format!("; choose from {}", listed(&known)),
    });
    Error::input(format!("unknown {kind} `{}`{hint}", clipped(name)))
}

/// Names joined by commas, cut short when there are many.
pub(crate) fn listed(names: &[impl AsRef<str>]) -> String {
    const MOST: usize = 20;
    let shown: Vec<String> = names.iter().take(MOST).map(|name| clipped(name.as_ref())).collect();
    shown.join(", ") + if names.len() > MOST { ", ..." } else { "" }
}

/// A number to six digits, for a message.
pub(crate) fn rounded(value: f64) -> String {
    significant(value, 6)
}

/// Checks that `value` is positive and finite.
pub(crate) fn positive(what: &str, value: f64) -> Result<f64> {
    let fault = || Error::input(format!("{what} must be positive, but it is {value}"));
    (value > 0.0 && value.is_finite()).then_some(value).ok_or_else(fault)
}

/// Checks that `[low, high]` can serve as the range of `name`.
pub(crate) fn check_range(name: &str, [low, high]: [f64; 2]) -> Result<[f64; 2], String> {
    let (shown_low, shown_high) = (print_number(low), print_number(high));
    // A range must hold millions of distinct numbers, and the square of its width must not underflow.
    let fault = if !(high - low).is_finite() {
        "is not finite".into()
    } else if low > high {
        format!("is reversed; write {shown_high}:{shown_low}")
    } else if low == high {
        "is empty".into()
    } else if high - low < 1e-9 * low.abs().max(high.abs()) || high - low < 1e-150 {
        "is too narrow for double precision".into()
    } else {
        return Ok([low, high]);
    };
    Err(format!("the range {shown_low}:{shown_high} of `{}` {fault}", clipped(name)))
}
