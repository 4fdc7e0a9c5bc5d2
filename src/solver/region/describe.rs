//! The warnings that say which box was inferred, what it leaves out, and where a branch still leaves it.

use super::Region;
use crate::base::error::{clipped, rounded};
use crate::model::System;

/// How the line about an inferred box begins.
pub(crate) const INFERRED: &str = "no bounds were given, so this box was inferred:";
/// The characters that the ranges may take, which keeps the warning to one short line.
const MOST_CHARACTERS: usize = 64;

#[derive(Debug, Clone, Copy)]
pub(super) struct Exit {
    state: usize,
    side: usize,
    searched: Option<f64>,
}

impl Region {
    /// Notes that a branch still leaves through an inferred side. Wider boxes showed nothing new as far as `searched`;
    /// without that, they kept showing more.
    pub fn note_exit(&mut self, state: usize, side: usize, searched: Option<f64>) {
        self.exit = Some(Exit { state, side, searched });
    }

    /// The warning for a branch that leaves through an inferred side, and whether more may lie beyond it.
    pub fn describe_exit(&self, system: &System) -> Option<(String, bool)> {
        let Exit { state, side, searched } = self.exit?;
        let (name, side) = (clipped(&system.states()[state].name), ["lower", "upper"][side]);
        let exit = format!("a branch leaves the inferred box through the {side} side of {name}");
        Some(match searched.map(rounded) {
            Some(value) => (format!("{exit}; it shows nothing new as far as {name} = {value}"), false),
            None => (format!("{exit}, and wider boxes keep showing more; choose one with --box"), true),
        })
    }

    /// The inferred ranges, in the form that overrides them.
    pub fn describe(&self, system: &System) -> String {
        let name = |k: usize| clipped(&system.states()[k].name);
        let left_out = self.left_out(name);
        let (mut options, mut shown) = (String::new(), 0);
        for &k in &self.inferred {
            let option = format!(" --box {}={}", name(k), self.ranges[k].map(rounded).join(":"));
            if shown > 0 && options.len() + option.len() + left_out.len() / 2 > MOST_CHARACTERS {
                break;
            }
            (options, shown) = (options + &option, shown + 1);
        }
        let more = self.inferred.len() - shown;
        let more = if more > 0 { format!(" and {more} more (see --json)") } else { String::new() };
        format!("{INFERRED}{options}{more}{left_out}")
    }

    /// The first of the barriers that may have equilibria beyond them.
    fn left_out(&self, name: impl Fn(usize) -> String) -> String {
        let sides = self.inferred.iter().flat_map(|&k| [(k, 0), (k, 1)]);
        let mut cuts = sides.filter_map(|(k, side)| Some((k, side, self.barriers.cut(k, side)?)));
        let Some((k, side, level)) = cuts.next() else { return String::new() };
        let others = if cuts.next().is_some() { " etc." } else { "" };
        format!("; it omits the unreachable {} {} {}{others}", name(k), ["<", ">"][side], rounded(level))
    }
}
