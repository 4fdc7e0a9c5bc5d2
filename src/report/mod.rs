//! Results as tables, files and figures. Nothing is computed here.
//!
//! A kind of result implements [`Present`] in a file of its own, and has a line in the list in `saved.rs`.

mod figure;
mod file;
mod results;
mod saved;
mod sheet;

use std::fmt;
use std::io::{self, BufWriter, Write};
use std::path::Path;

pub use file::check_destination;
pub use saved::Saved;

use crate::analysis::record::Record;
use crate::base::error::{Error, Result};
use figure::Figure;
use file::Format;
use sheet::Sheet;

/// A result that can be printed, drawn and saved. Only foldline's own results implement it.
///
/// ```
/// use foldline::{Report, Saved, System, equilibria};
///
/// let result = equilibria(&System::open("rate_1d")?, &Default::default())?;
/// assert_eq!(Saved::from_json(&result.json()?)?.svg()?, result.svg()?);
/// # Ok::<(), foldline::Error>(())
/// ```
pub trait Report: sealed::Sealed {
    /// The system, its parameter values and any warnings.
    fn record(&self) -> &Record {
        self.view().0.record()
    }

    /// A file name, without extension, that tells this result from others. It is safe whatever the system is called.
    fn file_stem(&self) -> String {
        let record = self.record();
        file::stem(&[&record.system.name, &record.command, &self.view().0.variant()])
    }

    /// A short summary for a terminal.
    fn table(&self) -> String {
        fmt::from_fn(|f| self.view().0.summarise(f)).to_string()
    }

    /// The data, a row for each point, under one row of headings.
    fn csv(&self) -> Result<String> {
        in_memory(|out| sheet::write(self.view().0, out))
    }

    /// The whole result, as [`Saved`] reads it.
    fn json(&self) -> Result<String> {
        in_memory(|out| self.write_json(out))
    }

    /// Writes the same JSON through a buffer, without holding it all in memory.
    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut buffered = BufWriter::with_capacity(1 << 16, out);
        self.view().0.serialise(&mut buffered)?;
        buffered.write_all(b"\n")?;
        buffered.flush()
    }

    /// The figure, as the text of an SVG file.
    fn svg(&self) -> Result<String> {
        self.view().0.figure().svg().map_err(Error::Input)
    }

    /// The figure, as the bytes of a PNG file.
    fn png(&self) -> Result<Vec<u8>> {
        self.view().0.figure().png().map_err(Error::Input)
    }

    /// Writes a `.svg`, `.png`, `.csv` or `.json` file, by its extension. After an error an old file is unchanged.
    fn save(&self, path: impl AsRef<Path>) -> Result<()>
    where
        Self: Sized,
    {
        save(self, path.as_ref())
    }
}

fn save(result: &dyn Report, path: &Path) -> Result<()> {
    let write_bytes = |bytes: &[u8]| file::replace(path, |out| out.write_all(bytes));
    match Format::of(path)? {
        Format::Svg => write_bytes(result.svg()?.as_bytes()),
        Format::Png => write_bytes(&result.png()?),
        Format::Csv => file::replace(path, |out| sheet::write(result.view().0, out)),
        Format::Json => file::replace(path, |out| result.write_json(out)),
    }
}

/// How one kind of result is shown. A result's fields are public, so none of these may count on their agreeing.
trait Present: Stored {
    /// What tells this result from others of the same system and command, such as the varied parameter.
    fn variant(&self) -> String {
        String::new()
    }

    fn summarise(&self, f: &mut fmt::Formatter) -> fmt::Result;

    fn fill(&self, sheet: &mut Sheet) -> io::Result<()>;

    fn figure(&self) -> Figure;
}

/// What all kinds of result do alike. The list in `saved.rs` implements it.
trait Stored {
    fn record(&self) -> &Record;

    fn serialise(&self, out: &mut BufWriter<&mut dyn Write>) -> io::Result<()>;
}

mod sealed {
    pub trait Sealed {
        fn view(&self) -> View<'_>;
    }

    /// Keeps `Present`, and the figure types that it names, out of the public API.
    pub struct View<'a>(pub(super) &'a dyn super::Present);
}

fn in_memory(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<String> {
    let mut bytes = Vec::new();
    let text = write(&mut bytes).and_then(|()| String::from_utf8(bytes).map_err(io::Error::other));
    text.map_err(|cause| Error::input(format!("cannot write the result: {cause}")))
}
