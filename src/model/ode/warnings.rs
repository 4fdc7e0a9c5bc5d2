//! What the reader tells the user about a file that it accepts.

use crate::model::source::Source;

/// Every result repeats the warnings, so only this many are kept.
const MOST: usize = 20;

#[derive(Default)]
pub(super) struct Warnings {
    found: Vec<(usize, String)>,
    overflowed: bool,
}

impl Warnings {
    /// Keeps one warning for each place, since an array repeats its line.
    pub fn add(&mut self, at: usize, message: impl ToString) {
        if self.found.iter().any(|(known, _)| *known == at) {
            return;
        }
        if self.found.len() < MOST {
            self.found.push((at, message.to_string()));
        } else {
            self.overflowed = true;
        }
    }

    /// The warnings in the order of the file, each with its line.
    pub fn worded(mut self, source: &Source) -> Vec<String> {
        self.found.sort();
        let word = |(at, message): &(usize, String)| source.remark(*at, message);
        let more = self.overflowed.then(|| format!("{}: only {MOST} of its warnings are shown", source.origin));
        self.found.iter().map(word).chain(more).collect()
    }
}
