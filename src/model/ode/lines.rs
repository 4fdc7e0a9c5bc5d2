//! Lines with their continuations joined, which still know where each character came from.

use super::lists::items;
use super::statement::Statement;
use super::warnings::Warnings;
use crate::formula::is_name;

#[derive(Debug, Clone, Default)]
pub(super) struct Line {
    pub text: String,
    /// The offset in the file of each byte. `limits::FILE_BYTES` keeps it within 32 bits.
    origins: Vec<u32>,
}

impl Line {
    /// The offset in the file of an offset in the line.
    pub fn locate(&self, offset: usize) -> usize {
        let past_end = || self.origins.last().map_or(0, |last| last + 1);
        self.origins.get(offset).copied().unwrap_or_else(past_end) as usize
    }

    pub fn start(&self) -> usize {
        self.locate(0)
    }

    /// The offset in the file of a slice of `text`.
    pub fn offset_of(&self, part: &str) -> usize {
        self.locate(self.offset(part))
    }

    fn offset(&self, part: &str) -> usize {
        (part.as_ptr() as usize).saturating_sub(self.text.as_ptr() as usize)
    }

    /// Appends a slice of the text of `from`.
    pub fn copy(&mut self, from: &Line, part: &str) {
        self.text.push_str(part);
        self.origins.extend(from.origins.iter().skip(from.offset(part)).take(part.len()));
    }

    /// Appends text that stands for what the file has at `at`.
    pub fn insert(&mut self, text: &str, at: usize) {
        self.text.push_str(text);
        self.origins.resize(self.text.len(), at as u32);
    }
}

pub(super) struct Lines<'a> {
    text: &'a str,
    next: usize,
    /// Whether a `\` joins lines.
    joins: bool,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, next: 0, joins: true }
    }

    pub fn never_joined(text: &'a str) -> Self {
        Self { joins: false, ..Self::new(text) }
    }

    /// The next line that is not blank, without its indentation.
    pub fn next(&mut self, warnings: &mut Warnings) -> Option<Line> {
        let is_at_start = self.next == 0;
        self.next = self.text.len() - self.text[self.next..].trim_start().len();
        let mut line = Line::default();
        let (mut start, mut physical) = self.physical()?;
        let statement = Statement::of(physical);
        let is_comment = physical.starts_with(['#', '"']) || (physical.starts_with('%') && !physical.contains('['));
        let is_formula = matches!(statement, Statement::Assignment(_) | Statement::Aux(_) | Statement::Derived(_));
        let is_first = is_at_start && !self.text[..start].contains('\n');
        loop {
            // XPPAUT refuses a comment after a formula, so a `\` in such a comment does not join lines.
            let is_live = |(kept, _): &(&str, &str)| self.joins && !(is_formula && kept.contains('#'));
            let (kept, dropped) = split_at_backslash(physical, is_comment).filter(is_live).unzip();
            let kept = kept.unwrap_or(physical);
            line.text.push_str(kept);
            line.origins.extend(start as u32..(start + kept.len()) as u32);
            let Some(dropped) = dropped else { break };
            if !is_comment && !dropped.trim_start_matches(['\\', ' ', '\t']).chars().take(1).all(|c| c == '#') {
                warnings.add(start + kept.len(), "the text after `\\` is dropped");
            }
            // XPPAUT joins nothing to the first line. A formula or a list that plainly goes on is joined all the same.
            if is_first && !is_formula && (is_comment || !self.continues_list()) {
                break;
            }
            let Some(following) = self.physical() else { break };
            (start, physical) = following;
            if is_comment && physical.trim_start().starts_with(|c| !matches!(c, '#' | '"' | '%')) {
                warnings.add(start, "this line is skipped, as in XPPAUT: a `\\` joins it to the comment above");
            }
        }
        Some(line)
    }

    /// Whether the next line holds nothing but items `name=value` with plain values.
    fn continues_list(&self) -> bool {
        let next = self.text[self.next..].split(['\n', '\\', '#']).next().unwrap_or_default();
        let is_option = self.text.starts_with('@');
        let is_plain = |value: &str| value.parse::<f64>().is_ok() || (is_option && is_name(value));
        items(next).all(|item| is_name(item.name) && item.value.is_some_and(is_plain))
    }

    /// The next line as the file has it, with its offset.
    fn physical(&mut self) -> Option<(usize, &'a str)> {
        let (start, line) = (self.next, self.text[self.next..].split_inclusive('\n').next()?);
        self.next += line.len();
        Some((start, line.trim_end()))
    }
}

/// The text before and after a `\` that joins lines. In Shift JIS and similar encodings, the second byte of some
/// letters is that of `\`, so in a comment one counts only after ASCII.
fn split_at_backslash(line: &str, is_comment: bool) -> Option<(&str, &str)> {
    let is_real = |at: &usize| !is_comment || line[..*at].ends_with(|c: char| c.is_ascii());
    let at = line.match_indices('\\').map(|(at, _)| at).find(is_real)?;
    Some((&line[..at], &line[at + 1..]))
}

/// `text` up to its comment. XPPAUT has no trailing comments, but people write them.
pub(super) fn before_comment(text: &str) -> &str {
    text.split('#').next().unwrap_or(text)
}
