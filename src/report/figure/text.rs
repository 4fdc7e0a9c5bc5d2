//! Measures, shortens and wraps text in the embedded font.

use std::sync::LazyLock;

use ttf_parser::Face;

use super::markup;

/// Line spacing, as a multiple of the font size.
pub(super) const LEADING: f64 = 1.3;

pub(super) static FACE: LazyLock<Face<'static>> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("the embedded font is valid"));

/// Collapses white space as an SVG viewer would, and drops the characters that XML forbids.
pub(super) fn clean(text: &str) -> String {
    let allowed = |c: &char| {
        let (plain, _) = markup::decode(*c);
        c.is_whitespace() || !(plain.is_control() || matches!(plain, '\u{fffe}' | '\u{ffff}'))
    };
    let text: String = text.chars().filter(allowed).collect();
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A character that the font lacks counts as one em wide, as an ideograph is in a viewer's fallback font.
pub(super) fn advance(c: char, size: f64) -> f64 {
    let (c, level) = markup::decode(c);
    let units = FACE.glyph_index(c).and_then(|glyph| FACE.glyph_hor_advance(glyph));
    level.scale() * size * units.map_or(1.0, |units| f64::from(units) / f64::from(FACE.units_per_em()))
}

pub(super) fn width(text: &str, size: f64) -> f64 {
    text.chars().map(|c| advance(c, size)).sum()
}

pub(super) fn widest<'a>(texts: impl IntoIterator<Item = &'a String>, size: f64) -> f64 {
    texts.into_iter().map(|text| width(text, size)).fold(0.0, f64::max)
}

pub(super) fn height(lines: &[String], size: f64) -> f64 {
    lines.len() as f64 * size * LEADING
}

/// The byte length of the longest prefix that fits, which is at least one character.
fn fitting(text: &str, size: f64, room: f64) -> usize {
    let mut used = 0.0;
    let overflow = text.char_indices().find(|&(i, c)| {
        used += advance(c, size);
        used > room && i > 0
    });
    overflow.map_or(text.len(), |(i, _)| i)
}

pub(super) fn shorten(text: &str, size: f64, room: f64) -> String {
    let text = clean(text);
    if width(&text, size) <= room {
        return text;
    }
    format!("{}…", text[..fitting(&text, size, room - advance('…', size))].trim_end())
}

/// Breaks text into at most `most` lines, and shortens the last if need be.
pub(super) fn wrap(text: &str, size: f64, room: f64, most: usize) -> Vec<String> {
    let text = clean(text);
    let mut rest = text.as_str();
    let mut lines = Vec::new();
    while !rest.is_empty() {
        let end = fitting(rest, size, room);
        if end == rest.len() || lines.len() + 1 >= most {
            lines.push(shorten(rest, size, room));
            break;
        }
        // A late comma is the best break: it keeps "name = value" on one line.
        let head = &rest[..end];
        let comma = head.rfind(", ").map(|i| i + 1).filter(|&i| 3 * i > 2 * end);
        let space = if rest[end..].starts_with(' ') { Some(end) } else { head.rfind(' ') };
        let (line, tail) = rest.split_at(comma.or(space).unwrap_or(end));
        lines.push(line.to_owned());
        rest = tail.trim_start();
    }
    lines
}
