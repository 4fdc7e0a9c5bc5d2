//! The wording that the tables and figures of all results share.

use std::fmt::{self, Formatter};

use crate::analysis::record::{Record, State};
use crate::analysis::trials::Estimate;
use crate::base::error::clipped;
use crate::base::text::{printable, round_to, significant};
use crate::numeric::Sort;
use crate::report::figure::{Figure, Panel};

/// A table on the terminal is cut to about a screen. CSV and JSON have every row.
pub(super) const MOST_ROWS: usize = 40;

impl Record {
    pub(super) fn state_names(&self) -> impl Iterator<Item = &str> {
        self.bounds.keys().map(String::as_str)
    }

    /// The states that a table has room for: all of a small system's, or else the first few.
    pub(super) fn leading_states(&self) -> impl Iterator<Item = &str> {
        self.state_names().take(if self.bounds.len() <= 6 { 6 } else { 3 })
    }

    /// A value for each of `state_names`, even if `state` was edited to have others.
    pub(super) fn state_values(&self, state: &State) -> impl Iterator<Item = Option<f64>> {
        let mut own = state.iter();
        self.state_names().map(move |name| match own.next() {
            Some((own_name, value)) if own_name == name => Some(value),
            _ => state.get(name),
        })
    }

    /// A polyline over the named `axes`, with a gap wherever an angle comes round to the other end of its turn.
    pub(super) fn broken(&self, axes: [&str; 2], points: impl IntoIterator<Item = [f64; 2]>) -> Vec<[f64; 2]> {
        let (turns, mut line) = (axes.map(|name| self.angles.get(name)), Vec::<[f64; 2]>::new());
        for point in points {
            let wraps =
                |last: &[f64; 2]| (0..2).any(|k| turns[k].is_some_and(|turn| (point[k] - last[k]).abs() > 0.6 * turn));
            line.extend(line.last().is_some_and(wraps).then_some([f64::NAN; 2]));
            line.push(point);
        }
        line
    }

    /// "mu0 (Hz)".
    pub(super) fn with_unit(&self, name: &str) -> String {
        match self.system.units.get(name) {
            Some(unit) => format!("{} ({})", clipped(name), clipped(unit)),
            None => clipped(name),
        }
    }

    /// "mu0 = 40 Hz".
    pub(super) fn setting(&self, name: &str, value: f64) -> String {
        let unit = self.system.units.get(name).map(|unit| format!(" {}", clipped(unit))).unwrap_or_default();
        format!("{} = {}{unit}", clipped(name), significant(value, 10))
    }

    /// "time (ms)".
    pub(super) fn time_label(&self) -> String {
        self.in_time("time")
    }

    /// `quantity`, followed by the unit of time if there is one.
    pub(super) fn in_time(&self, quantity: &str) -> String {
        match &*self.system.time_unit {
            "" => quantity.into(),
            unit => format!("{quantity} ({})", clipped(unit)),
        }
    }

    /// `quantity`, followed by the unit of a rate if time has a unit.
    pub(super) fn per_time(&self, quantity: &str) -> String {
        match &*self.system.time_unit {
            "" => quantity.into(),
            unit => format!("{quantity} (1/{})", clipped(unit)),
        }
    }

    /// The values of the notable parameters, but for those that are `varied`, and of what else was held.
    fn settings(&self, varied: &[&str]) -> String {
        /// As many as fit in a subtitle of a few lines.
        const MOST: usize = 12;
        let mut fixed = self.system.notable.iter().filter(|name| !varied.contains(&name.as_str()));
        let mut chosen: Vec<_> = fixed.by_ref().take(MOST).filter_map(|name| self.parameters.get_full(name)).collect();
        // In the file's order, so that figures at different settings read alike.
        chosen.order_by_key(|(place, ..)| *place);
        let mut shown: Vec<String> = chosen.iter().map(|(_, name, value)| self.setting(name, brief(**value))).collect();
        shown.extend(fixed.next().map(|_| "...".into()));
        let held = &self.held;
        shown.extend(held.time.map(|time| format!("t = {}", significant(time, 10))));
        shown.extend(held.frozen.iter().take(MOST).map(|(name, value)| self.setting(name, brief(*value))));
        shown.extend(held.totals.iter().filter(|total| !total.varies).take(3).map(ToString::to_string));
        shown.join(", ")
    }

    /// The first lines of a table.
    pub(super) fn write_heading(&self, f: &mut Formatter, varied: &[&str]) -> fmt::Result {
        let (title, settings) = (&self.system.title, self.settings(varied));
        let separator = if title.is_empty() { "" } else { ": " };
        writeln!(f, "{}{separator}{}", clipped(&self.system.name), sentence(title))?;
        if !settings.is_empty() {
            writeln!(f, "{settings}")?;
        }
        if self.partial {
            writeln!(f, "This result is partial; see the warnings.")?;
        }
        Ok(())
    }

    /// Puts panels under the system's title and parameter values.
    pub(super) fn titled(&self, varied: &[&str], panels: Vec<Panel>, columns: usize) -> Figure {
        let title = if self.system.title.is_empty() { &self.system.name } else { &self.system.title };
        Figure { is_partial: self.partial, ..Figure::grid(title, self.settings(varied), panels, columns) }
    }
}

/// A value that somebody typed keeps its digits. One that a formula gave, such as pi/10, keeps six.
fn brief(value: f64) -> f64 {
    if round_to(value, 12) == value { value } else { round_to(value, 6) }
}

/// Prose from a file or a result, fit for a terminal.
pub(super) fn sentence(text: &str) -> String {
    /// Five lines of a terminal.
    const LONGEST_BYTES: usize = 400;
    let shown = &text[..text.floor_char_boundary(LONGEST_BYTES)];
    printable(shown) + if shown.len() < text.len() { "..." } else { "" }
}

/// Says how many of `total` items a list leaves out after the first `shown`.
pub(super) fn write_omitted(f: &mut Formatter, total: usize, shown: usize) -> fmt::Result {
    if total > shown {
        writeln!(f, "  ... and {} more; --json gives them all", total - shown)?;
    }
    Ok(())
}

/// "0.803 ± 0.023", or nothing.
pub(super) fn with_error(estimate: Option<&Estimate>) -> String {
    match estimate.map_or((None, None), |estimate| (estimate.value, estimate.se)) {
        (Some(value), Some(se)) if se > 0.0 => {
            let decimals = (1.0 - se.log10().floor()).clamp(0.0, 8.0) as usize;
            format!("{value:.decimals$} ± {se:.decimals$}")
        }
        (Some(value), _) => significant(value, 4),
        (None, _) => String::new(),
    }
}
