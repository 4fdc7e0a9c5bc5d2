//! The list of the kinds of result, and reading any of them back from JSON.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;

use serde::Deserialize;
use serde_json::Value;

use super::sealed::{Sealed, View};
use super::{Report, Stored};
use crate::analysis::record::Record;
use crate::base::RESULT_FORMAT;
use crate::base::error::{Error, Result, clipped};
use crate::base::text::printable;

/// Declares each type a [`Report`] and a variant of [`Saved`], for the JSON of the commands named.
macro_rules! results {
    ($($kind:ident: $command:pat,)*) => {
        /// A result of any kind, read from its JSON.
        ///
        /// ```no_run
        /// use foldline::{Report, Saved};
        ///
        /// Saved::open("diagram.json")?.save("diagram.png")?;
        /// # Ok::<(), foldline::Error>(())
        /// ```
        #[derive(Debug, Clone, PartialEq)]
        #[non_exhaustive]
        #[allow(clippy::large_enum_variant, reason = "results are read one at a time, and a box would hinder matching")]
        pub enum Saved {
            $(#[doc = concat!("See [`", stringify!($kind), "`](crate::", stringify!($kind), ").")]
            $kind(crate::$kind),)*
        }

        impl Saved {
            fn of_command(command: &str, text: &str) -> Option<serde_json::Result<Self>> {
                match command {
                    $($command => Some(serde_json::from_str(text).map(Self::$kind)),)*
                    _ => None,
                }
            }
        }

        impl Sealed for Saved {
            fn view(&self) -> View<'_> {
                match self {
                    $(Self::$kind(result) => View(result),)*
                }
            }
        }

        $(impl Report for crate::$kind {}

        impl Sealed for crate::$kind {
            fn view(&self) -> View<'_> {
                View(self)
            }
        }

        impl Stored for crate::$kind {
            fn record(&self) -> &Record {
                &self.record
            }

            fn serialise(&self, out: &mut BufWriter<&mut dyn Write>) -> io::Result<()> {
                Ok(serde_json::to_writer(out, self)?)
            }
        })*
    };
}

results! {
    Curves: "curves",
    Diagram: "diagram",
    Equilibria: "equilibria",
    TimeCourse: "simulate",
    Activity: "simulate_network",
    Comparison: "compare",
    Trials: "trials",
    Sweep: "sweep",
    Portrait: "portrait",
    Basins: "basins",
    BumpPrediction: "bump predict",
    BumpFit: "bump fit",
    Attractors: "attractors",
    PhaseResponse: "prc",
    OverlaidDiagrams: "overlay",
}

impl Report for Saved {}

/// The fields that say how to read the rest.
#[derive(Deserialize)]
struct Header {
    format: Option<Value>,
    command: Option<Value>,
}

const NOT_A_RESULT: &str = "is not a foldline result; make one with `-o RESULT.json`";

impl Saved {
    /// Reads a result's file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let bytes = read_if_object(path).map_err(|cause| Error::reading(path, cause))?;
        // A byte order mark overrides UTF-8: PowerShell's `>` writes UTF-16.
        let (text, encoding, is_malformed) = encoding_rs::UTF_8.decode(&bytes);
        if is_malformed {
            let (path, encoding) = (path.display(), encoding.name());
            return Err(Error::input(format!("{path} is damaged: it is not valid {encoding}; save it as UTF-8")));
        }
        Self::parse(&text).map_err(|fault| Error::input(format!("{} {fault}", path.display())))
    }

    /// Reads a result's text.
    pub fn from_json(text: &str) -> Result<Self> {
        Self::parse(text).map_err(|fault| Error::input(format!("this text {fault}")))
    }

    fn parse(text: &str) -> Result<Self, String> {
        if !text.trim_start().starts_with('{') {
            return Err(NOT_A_RESULT.into());
        }
        let Header { format, command } = serde_json::from_str(text).map_err(damaged)?;
        match format.as_ref().and_then(Value::as_u64) {
            None if format.is_some() && command.is_some() => {
                return Err("is damaged: its `format` is not written as a whole number".into());
            }
            None | Some(0) => return Err(NOT_A_RESULT.into()),
            Some(format) if format > u64::from(RESULT_FORMAT) => {
                return Err(format!(
                    "has format {format}, but this foldline reads format {RESULT_FORMAT}; upgrade foldline"
                ));
            }
            Some(_) => {}
        }
        let command = command.as_ref().and_then(Value::as_str).ok_or(NOT_A_RESULT)?;
        let unknown = || format!("is a result of `{}`, which this foldline does not know", clipped(command));
        Self::of_command(command, text).ok_or_else(unknown)?.map_err(damaged)
    }
}

/// Reads no further than the first block of what is plainly not JSON, which may be huge or endless.
fn read_if_object(path: &Path) -> io::Result<Vec<u8>> {
    let (mut file, mut bytes) = (BufReader::new(File::open(path)?), Vec::new());
    let (start, ..) = encoding_rs::UTF_8.decode(file.fill_buf()?);
    if start.trim_start().starts_with('{') {
        file.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

fn damaged(error: serde_json::Error) -> String {
    if error.is_eof() {
        return "is damaged: it is cut short".into();
    }
    // The message quotes the offending value, whatever its length.
    format!("is damaged: {}", printable(&error.to_string()).chars().take(300).collect::<String>())
}
