//! Standard output and standard error, without the panics of `println!`.

use std::io::{self, ErrorKind, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::{Error, Result};
use serde::Serialize;

/// Writes to standard output. A reader that stops early, as `head` does, is no error.
pub(super) fn emit(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    end_status();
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
    let mut status = status();
    replace_status(&mut status, "");
    io::stderr().write_all((harmless(text) + "\n").as_bytes()).ok();
}

/// The line of progress that standard error shows, or `None` once no more may be shown.
fn status() -> MutexGuard<'static, Option<String>> {
    static STATUS: Mutex<Option<String>> = Mutex::new(Some(String::new()));
    STATUS.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn show_status(line: &str) {
    // A line that wraps cannot be overwritten, and few terminals are narrower.
    const WIDEST: usize = 72;
    replace_status(&mut status(), &line[..line.floor_char_boundary(WIDEST)]);
}

/// Clears the line of progress for good.
pub(super) fn end_status() {
    let mut status = status();
    replace_status(&mut status, "");
    *status = None;
}

/// Uses no escape codes, so that any terminal will do.
fn replace_status(status: &mut Option<String>, line: &str) {
    let Some(shown) = status.as_mut().filter(|shown| *shown != line) else { return };
    // Two more columns, for the ^C that the terminal echoes.
    let blank = " ".repeat(shown.len() + 2);
    io::stderr().write_all(format!("\r{blank}\r{line}").as_bytes()).ok();
    *shown = line.into();
}

/// Text from a file may hold control characters, which a terminal would obey.
fn harmless(text: &str) -> String {
    text.replace(|c: char| c.is_control() && !matches!(c, '\n' | '\t'), "\u{fffd}")
}
