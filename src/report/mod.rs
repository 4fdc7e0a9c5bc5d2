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

pub use figure::{FigureOptions, Picture};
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
        write_json(self.view().0, out)
    }

    /// The figure with a title, labels, ranges or a size of one's own.
    ///
    /// ```
    /// use foldline::{FigureOptions, Report, System, diagram};
    ///
    /// let mut options = FigureOptions::default();
    /// (options.size, options.xlabel) = (Some([85.0, 70.0]), Some(r"threshold \theta_0".into()));
    /// let picture = diagram(&System::open("rate_1d")?, &Default::default())?.picture(&options)?;
    /// assert!(picture.svg().contains("threshold θ₀"));
    /// # Ok::<(), foldline::Error>(())
    /// ```
    fn picture(&self, options: &FigureOptions) -> Result<Picture> {
        self.view().0.figure().picture(options)
    }

    /// The figure, as the text of an SVG file.
    fn svg(&self) -> Result<String> {
        Ok(self.picture(&FigureOptions::default())?.svg())
    }

    /// The figure, as the bytes of a PNG file.
    fn png(&self) -> Result<Vec<u8>> {
        self.picture(&FigureOptions::default())?.png()
    }

    /// Writes a `.svg`, `.pdf`, `.png`, `.csv` or `.json` file, by its extension. After an error an old file is unchanged.
    fn save(&self, path: impl AsRef<Path>) -> Result<()>
    where
        Self: Sized,
    {
        self.save_with(path.as_ref(), &FigureOptions::default()).map(drop)
    }

    /// The same with options for the figure. It gives the figure's [warnings](Picture::warnings).
    fn save_with(&self, path: &Path, options: &FigureOptions) -> Result<Vec<String>> {
        save(self.view().0, path, options)
    }
}

fn save(result: &dyn Present, path: &Path, options: &FigureOptions) -> Result<Vec<String>> {
    let draw = |encode: fn(&Picture) -> Result<Vec<u8>>| {
        let picture = result.figure().picture(options)?;
        let bytes = encode(&picture)?;
        file::replace(path, |out| out.write_all(&bytes)).map(|()| picture.warnings().to_vec())
    };
    match Format::of(path)? {
        Format::Svg => draw(|picture| Ok(picture.svg().into_bytes())),
        Format::Pdf => draw(Picture::pdf),
        Format::Png => draw(Picture::png),
        Format::Csv => file::replace(path, |out| sheet::write(result, out)).map(|()| Vec::new()),
        Format::Json => file::replace(path, |out| write_json(result, out)).map(|()| Vec::new()),
    }
}

fn write_json(result: &dyn Present, out: &mut dyn Write) -> io::Result<()> {
    let mut buffered = BufWriter::with_capacity(1 << 16, out);
    result.serialise(&mut buffered)?;
    buffered.write_all(b"\n")?;
    buffered.flush()
}

/// The figure's layers as JSON, with labels placed for `frames` of these sizes in pixels.
pub(crate) fn scene(result: &dyn Report, options: &FigureOptions, frames: &[[f64; 2]]) -> Result<String> {
    Ok(result.view().0.figure().scene(options, frames)?.to_string())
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
