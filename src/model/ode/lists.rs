//! Lists of `name=value`, and the numbers in them.

use super::lines::Line;
use super::warnings::Warnings;
use crate::base::error::clipped;
use crate::base::text::print_number;
use crate::formula::{Fault, number_length};
use crate::model::definition::STORED_INFINITY;

/// The strings are slices of the line.
pub(super) struct Item<'a> {
    pub name: &'a str,
    pub value: Option<&'a str>,
    /// Whether it is written `a= 2`, which XPPAUT reads as 0.
    pub is_detached: bool,
    /// Whether a `#` comes before it. XPPAUT reads on regardless.
    pub is_commented: bool,
}

fn separates(c: char) -> bool {
    c == ',' || c.is_whitespace()
}

/// The first word of `text`, and the rest.
fn word(text: &str, ends: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| separates(c) || c == '#' || ends(c)).unwrap_or(text.len()))
}

pub(super) fn items(mut rest: &str) -> impl Iterator<Item = Item<'_>> {
    let mut is_commented = false;
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(separates);
        if rest.starts_with('#') {
            is_commented = true;
            rest = rest.trim_start_matches(|c| separates(c) || c == '#');
        }
        if rest.is_empty() {
            return None;
        }
        let (name, after_name) = word(rest, |c| c == '=');
        let mut item = Item { name, value: None, is_detached: false, is_commented };
        rest = after_name;
        // In a comment, only what XPPAUT itself reads as a value counts as one.
        let skip_spaces = |text| if is_commented { text } else { str::trim_start(text) };
        if let Some(after_sign) = skip_spaces(after_name).strip_prefix('=') {
            let (value, after_value) = word(skip_spaces(after_sign), |_| false);
            let is_spaced = after_sign.starts_with(char::is_whitespace);
            let is_next_item = is_spaced && value.contains('=');
            (item.value, rest) =
                if is_next_item { (Some(&after_sign[..0]), after_sign) } else { (Some(value), after_value) };
            item.is_detached = is_spaced && !is_next_item && !value.is_empty() && after_name.starts_with('=');
        }
        Some(item)
    })
}

/// The number at the start of `text`, or 0: what XPPAUT makes of a value.
pub(super) fn leading_number(text: &str) -> f64 {
    let sign = usize::from(text.starts_with(['+', '-']));
    let length = sign + number_length(&text.as_bytes()[sign..]);
    text[..length].parse().unwrap_or(0.0)
}

/// `inf` or `-inf`, as the number that stands for it.
pub(super) fn infinity(text: &str) -> Option<f64> {
    let word = text.strip_prefix(['+', '-']).unwrap_or(text).trim_end_matches(';');
    let is_infinite = ["inf", "infinity"].iter().any(|known| known.eq_ignore_ascii_case(word));
    is_infinite.then_some(if text.starts_with('-') { -STORED_INFINITY } else { STORED_INFINITY })
}

/// The value of `name`, with a warning where it is not what the text seems to say.
pub(super) fn value(line: &Line, name: &str, text: &str, warnings: &mut Warnings) -> Result<f64, Fault> {
    let (at, text) = (line.offset_of(text), text.trim_end_matches(';'));
    let whole = text.parse::<f64>();
    let value = whole.clone().unwrap_or_else(|_| leading_number(text));
    if !value.is_finite() {
        return Err(Fault::new(at, format!("`{}` is {value}, not a finite number", clipped(name))));
    }
    if whole.is_err() {
        let cause = match text {
            "" => "the value is missing".into(),
            _ => format!("`{}` is not a plain number, and XPPAUT computes no formula here", clipped(text)),
        };
        warnings.add(at, format_args!("{cause}; using {} = {}", clipped(name), print_number(value)));
    }
    Ok(value)
}
