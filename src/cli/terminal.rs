//! Standard output and standard error, without the panics of `println!`.

use std::io::{self, ErrorKind, Write};

use foldline::{Error, Result};
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

/// Writes to standard output. A reader that stops early, as `head` does, is no error.
pub(super) fn emit(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = io::stdout().lock();
    match write(&mut out).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::Input(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

pub(super) fn print(text: &str) -> Result<()> {
    emit(|out| out.write_all(harmless(text).as_bytes()))
}

pub(super) fn print_json(value: &impl Serialize) -> Result<()> {
    emit(|out| out.write_all((serde_json::to_string_pretty(value)? + "\n").as_bytes()))
}

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
pub(super) fn note(text: &str) {
    io::stderr().write_all((harmless(text) + "\n").as_bytes()).ok();
}

/// A bar on standard error, which is drawn only if that is a terminal.
pub(super) fn progress_bar(total: usize, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(total as u64).with_style(style)
}

/// Text from a file may hold control characters, which a terminal would obey.
fn harmless(text: &str) -> String {
    text.replace(|c: char| c.is_control() && !matches!(c, '\n' | '\t'), "\u{fffd}")
}
