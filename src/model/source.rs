//! The text of a system file: decoding it, and pointing at places in it.

use std::io::Read;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::formula::Fault;

/// A file's text after `tidy`. The byte offsets of faults refer to this text, and not to the file.
#[derive(Debug, Clone, Default)]
pub(crate) struct Source {
    /// The path or name that messages show.
    pub origin: String,
    pub text: String,
}

impl Source {
    pub fn new(origin: &str, text: &str) -> Self {
        Self { origin: origin.into(), text: tidy(text) }
    }

    /// The line and column of a byte offset, counted from 1.
    pub fn position(&self, at: usize) -> (usize, usize) {
        let before = &self.text[..self.text.floor_char_boundary(at)];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        (before.matches('\n').count() + 1, before[line_start..].chars().count() + 1)
    }

    /// A message after the file's name and line.
    pub fn remark(&self, at: usize, message: &str) -> String {
        format!("{}:{}: {message}", self.origin, self.position(at).0)
    }

    /// The error for a fault, with its line quoted and a mark under the place.
    pub fn error(&self, fault: Fault) -> Error {
        // The characters shown on each side of the fault, so that a very long line does not fill the screen.
        const CONTEXT: usize = 70;
        let (line, column) = self.position(fault.at);
        let skipped = column.saturating_sub(CONTEXT);
        let whole = self.text.split('\n').nth(line - 1).unwrap_or_default();
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let shown: String = whole.chars().skip(skipped).take(2 * CONTEXT).map(printable).chain([' ']).collect();
        let (start, marked) = shown.char_indices().nth(column - 1 - skipped).unwrap_or((shown.len() - 1, ' '));
        let mark = AnnotationKind::Primary.span(start..start + marked.len_utf8());
        let heading = format!("{}:{line}:{column}: {}", self.origin, fault.message);
        let group = Level::ERROR
            .no_name()
            .primary_title(&heading)
            .element(Snippet::source(&shown).line_start(line).annotation(mark));
        let report = Renderer::plain().term_width(200).render(&[group]);
        Error::Source { line, column, message: fault.message, report }
    }
}

/// Reads a text file of at most `limits::FILE_BYTES`, in any of the encodings that editors save.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::reading(path, cause))?;
    decode(&bytes).map_err(|cause| Error::input(format!("{} {cause}", path.display())))
}

pub(super) fn check_size(bytes: usize) -> Result<(), String> {
    if bytes > limits::FILE_BYTES {
        return Err(format!("is larger than the limit of {} MB", limits::FILE_BYTES >> 20));
    }
    Ok(())
}

/// Guesses the encoding. An error is the rest of a sentence that begins with the file's name.
fn decode(bytes: &[u8]) -> Result<String, String> {
    check_size(bytes.len())?;
    for (magic, kind) in [
        (&b"\x1f\x8b"[..], "compressed with gzip"),
        (b"PK\x03\x04", "a zip archive or office document"),
        (b"%PDF", "a PDF"),
        (b"{\\rtf", "rich text"),
    ] {
        if bytes.starts_with(magic) {
            return Err(format!("is {kind}; save it as plain text"));
        }
    }
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err("is in UTF-32; save it as UTF-8".into());
    }
    // Without a byte-order mark, UTF-16 shows by the zero byte of each ASCII character.
    let unpadded = &bytes[..bytes.iter().rposition(|byte| *byte != 0).map_or(0, |last| bytes.len().min(last + 2))];
    let zeros_at = |parity: usize| unpadded.iter().skip(parity).step_by(2).filter(|byte| **byte == 0).count();
    let (encoding, start) = Encoding::for_bom(bytes).unwrap_or_else(|| match std::str::from_utf8(bytes) {
        _ if zeros_at(1) > unpadded.len() / 4 => (UTF_16LE, 0),
        _ if zeros_at(0) > unpadded.len() / 4 => (UTF_16BE, 0),
        Ok(_) => (UTF_8, 0),
        Err(_) => (WINDOWS_1252, 0),
    });
    let text = if encoding == UTF_8 || encoding == WINDOWS_1252 {
        // Files that passed through several editors mix the two, line by line.
        let line = |line| {
            std::str::from_utf8(line).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(line).0, Into::into)
        };
        bytes[start..].split_inclusive(|byte| matches!(byte, b'\n' | b'\r')).map(line).collect()
    } else {
        let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[start..]);
        text.ok_or("is damaged or cut short: it is not valid UTF-16")?.into_owned()
    };
    // Old editors pad with NUL or end with Ctrl-Z.
    let text = text.trim_end_matches(['\0', '\x1a']);
    if text.contains('\0') {
        return Err("holds NUL bytes, so it is not a text file".into());
    }
    if text.trim().is_empty() {
        return Err("is empty".into());
    }
    Ok(without_colour_codes(text))
}

/// Text saved from a terminal may hold codes such as `ESC[1;31m`.
fn without_colour_codes(text: &str) -> String {
    let mut parts = text.split("\x1b[");
    let mut plain = String::from(parts.next().unwrap_or_default());
    for part in parts {
        match part.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';').strip_prefix(['m', 'K']) {
            Some(rest) => plain.push_str(rest),
            None => plain.extend(["\x1b[", part]),
        }
    }
    plain
}

/// Unifies line ends, and replaces the look-alikes that come with text pasted from a paper.
pub(crate) fn tidy(text: &str) -> String {
    let mut tidied = String::with_capacity(text.len());
    let mut rest = text.chars().peekable();
    while let Some(c) = rest.next() {
        let before_number = rest.peek().is_some_and(|next| next.is_ascii_digit() || *next == '.');
        tidied.push(match c {
            '\r' => {
                // A file converted twice ends its lines with CR CR LF.
                if rest.clone().take(2).eq(['\r', '\n']) {
                    rest.next();
                }
                rest.next_if_eq(&'\n');
                '\n'
            }
            // In turn: Unicode's line ends, invisible characters, and minus signs and hyphens.
            '\u{85}' | '\u{2028}' | '\u{2029}' => '\n',
            '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{ad}' => continue,
            '\u{2212}' | '\u{2010}'..='\u{2012}' | '\u{fe63}' | '\u{ff0d}' => '-',
            // A dash before a number is a sign, unless it joins two page numbers.
            '–' | '—' if before_number && !tidied.ends_with(|c: char| c.is_ascii_digit()) => '-',
            // The micro sign becomes the Greek letter.
            '\u{b5}' => 'μ',
            _ if c.is_whitespace() && !matches!(c, '\n' | '\t') => ' ',
            _ => c,
        });
    }
    tidied
}
