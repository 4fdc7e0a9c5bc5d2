//! Tells the user which box was inferred, what it leaves out, and where it could not be settled.

use super::Region;
use crate::error::{clipped, rounded};
use crate::{Record, System};

const OPENING: &str = "no bounds were given, so this box was inferred:";
/// The characters that the ranges may take, which keeps the warning to one short line.
const ROOM: usize = 64;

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

    /// Tells the user of inferred ranges, in the form that overrides them. A second call replaces the first's ranges.
    pub fn announce(&self, system: &System, record: &mut Record) {
        let name = |k: usize| clipped(&system.states()[k].name);
        record.inferred = self.inferred.iter().map(|&k| system.states()[k].name.clone()).collect();
        if self.inferred.is_empty() {
            return;
        }
        let line = self.line(name);
        match record.warnings.iter_mut().find(|warning| warning.starts_with(OPENING)) {
            Some(earlier) => *earlier = line,
            None => record.warn(line),
        }
        let Some(Exit { state, side, searched }) = self.exit else { return };
        let (name, side) = (name(state), ["lower", "upper"][side]);
        let exit = format!("a branch leaves the inferred box through the {side} side of {name}");
        match searched.map(rounded) {
            Some(value) => record.warn(format!("{exit}; it shows nothing new as far as {name} = {value}")),
            None => record.fall_short(format!("{exit}, and wider boxes keep showing more; choose one with --box")),
        }
    }

    fn line(&self, name: impl Fn(usize) -> String) -> String {
        let left_out = self.left_out(&name);
        let (mut options, mut shown) = (String::new(), 0);
        for &k in &self.inferred {
            let option = format!(" --box {}={}", name(k), self.ranges[k].map(rounded).join(":"));
            if shown > 0 && options.len() + option.len() + left_out.len() / 2 > ROOM {
                break;
            }
            (options, shown) = (options + &option, shown + 1);
        }
        let more = self.inferred.len() - shown;
        let more = if more > 0 { format!(" and {more} more (see --json)") } else { String::new() };
        format!("{OPENING}{options}{more}{left_out}")
    }

    /// The first of the limits that may have equilibria beyond them.
    fn left_out(&self, name: impl Fn(usize) -> String) -> String {
        let sides = self.inferred.iter().flat_map(|&k| [(k, 0), (k, 1)]);
        let mut cuts = sides.filter_map(|(k, side)| Some((k, side, self.limits.cut(k, side)?)));
        let Some((k, side, level)) = cuts.next() else { return String::new() };
        let others = if cuts.next().is_some() { " etc." } else { "" };
        format!("; it omits the unreachable {} {} {}{others}", name(k), ["<", ">"][side], rounded(level))
    }
}
