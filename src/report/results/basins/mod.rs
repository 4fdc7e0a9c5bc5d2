//! Basins against noisy trials as a table and as CSV. The figure is in `figure.rs`.

mod figure;

use std::fmt::{self, Formatter};
use std::io;

use super::caption::{MOST_ROWS, write_omitted};
use crate::analysis::basins::{Agreement, Basins};
use crate::base::error::clipped;
use crate::base::text::{Table, counted, significant};
use crate::report::Present;
use crate::report::figure::Figure;
use crate::report::sheet::Sheet;

impl Present for Basins {
    fn summarise(&self, f: &mut Formatter) -> fmt::Result {
        self.record.write_heading(f, &[])?;
        let step = significant(self.options.dt.unwrap_or(f64::NAN), 6);
        writeln!(f, "{}, step {step}, seed {}", self.design(), self.record.seed)?;
        self.write_attractors(f)?;
        if self.agreement.is_empty() {
            return Ok(());
        }
        let (mut table, levels) = (Table::default(), self.agreement.iter().take(MOST_ROWS));
        table.numbers("noise scale", 4, levels.clone().map(|level| Some(level.noise_scale)));
        table.numbers("agreement", 4, levels.clone().map(|level| level.value));
        table.numbers("standard error", 2, levels.clone().map(|level| level.se));
        for (outcome, end) in self.outcomes.iter().enumerate().filter(|(_, end)| end.state.is_none()).take(3) {
            let total = |level: &Agreement| Some(level.counts.get(outcome)?.iter().map(|count| *count as f64).sum());
            table.numbers(&clipped(&end.name), 12, levels.clone().map(total));
        }
        write!(f, "\nTrials that end as predicted\n{table}")?;
        self.write_basins(f)?;
        self.write_escapes(f)
    }

    fn fill(&self, sheet: &mut Sheet) -> io::Result<()> {
        let axes = || self.options.x.iter().chain(&self.options.y).map(String::as_str);
        let outcomes = self.outcomes.iter().map(|end| end.name.as_str());
        sheet.headings(axes().chain(["noise_scale", "predicted"]).chain(outcomes))?;
        // A run that was stopped before its trials still has its predictions.
        for level in self.agreement.iter().map(Some).chain(self.agreement.is_empty().then_some(None)) {
            let places = self.ys.iter().flat_map(|y| self.xs.iter().map(move |x| [*x, *y]));
            for (cell, (place, predicted)) in places.zip(&self.predicted).enumerate() {
                sheet.numbers(
                    place.into_iter().take(axes().count()).map(Some).chain([level.map(|level| level.noise_scale)]),
                )?;
                sheet.text(predicted.map(|outcome| self.name(outcome)).unwrap_or_default())?;
                let count = |outcome: usize| Some(*level?.counts.get(outcome)?.get(cell)? as f64);
                sheet.numbers((0..self.outcomes.len()).map(count))?;
                sheet.end_row()?;
            }
        }
        Ok(())
    }

    fn figure(&self) -> Figure {
        let panels = self.panels();
        let columns = if panels.len() == 4 { 2 } else { 3 };
        let mut figure = self.record.titled(&[], panels, columns);
        let parts = [figure.subtitle, self.design()].into_iter().filter(|text| !text.is_empty());
        figure.subtitle = parts.collect::<Vec<_>>().join("; ");
        figure
    }
}

impl Basins {
    pub(super) fn name(&self, outcome: usize) -> String {
        self.outcomes.get(outcome).map(|end| clipped(&end.name)).unwrap_or_default()
    }

    /// "20 trials of 900 ms from each of 400 starts".
    fn design(&self) -> String {
        let Some(time) = self.options.time.filter(|_| !self.agreement.is_empty()) else { return "no trials".into() };
        let time = significant(time, 6);
        format!(
            "{} of length {} from each of {}",
            counted(self.options.count.unwrap_or(0), "trial", "trials"),
            format!("{time} {}", clipped(&self.record.system.time_unit)).trim_end(),
            counted(self.predicted.iter().flatten().count(), "start", "starts")
        )
    }

    fn write_attractors(&self, f: &mut Formatter) -> fmt::Result {
        let all = self.outcomes.iter().filter(|end| end.state.is_some());
        let (mut table, shown) = (Table::default(), all.clone().take(MOST_ROWS));
        table.words("attractor", shown.clone().map(|end| clipped(&end.name)));
        for name in self.options.x.iter().chain(&self.options.y) {
            table.numbers(&self.record.with_unit(name), 5, shown.clone().map(|end| end.state.as_ref()?.get(name)));
        }
        table.numbers(&self.record.in_time("period"), 6, shown.map(|end| end.period));
        write!(f, "\n{table}")?;
        write_omitted(f, all.count(), MOST_ROWS)
    }

    fn write_basins(&self, f: &mut Formatter) -> fmt::Result {
        let all = self.agreement.iter().flat_map(|level| level.basins.iter().map(|basin| (level.noise_scale, basin)));
        let (mut table, rows) = (Table::default(), all.clone().take(MOST_ROWS));
        table.numbers("noise scale", 4, rows.clone().map(|(scale, _)| Some(scale)));
        table.words("predicted", rows.clone().map(|(_, basin)| self.name(basin.outcome)));
        table.numbers("starts", 12, rows.clone().map(|(_, basin)| Some(basin.starts as f64)));
        table.numbers("agreement", 4, rows.clone().map(|(_, basin)| basin.agreement.value));
        table.numbers("standard error", 2, rows.map(|(_, basin)| basin.agreement.se));
        write!(f, "\nBy basin\n{table}")?;
        write_omitted(f, all.count(), MOST_ROWS)
    }

    fn write_escapes(&self, f: &mut Formatter) -> fmt::Result {
        let all = self.agreement.iter().flat_map(|level| level.escapes.iter().map(|it| (level.noise_scale, it)));
        let (mut table, rows) = (Table::default(), all.clone().take(MOST_ROWS));
        table.numbers("noise scale", 4, rows.clone().map(|(scale, _)| Some(scale)));
        table.words("from", rows.clone().map(|(_, escape)| self.name(escape.outcome)));
        table.words("escaped", rows.clone().map(|(_, escape)| format!("{} of {}", escape.escaped, escape.trials)));
        table.numbers(&self.record.per_time("rate"), 3, rows.clone().map(|(_, escape)| escape.rate.value));
        table.numbers("standard error", 2, rows.clone().map(|(_, escape)| escape.rate.se));
        table.numbers("95% upper bound", 2, rows.clone().map(|(_, escape)| escape.upper_bound));
        table.numbers("diverged", 12, rows.map(|(_, it)| (it.diverged > 0).then_some(it.diverged as f64)));
        write!(f, "\nEscapes\n{table}")?;
        write_omitted(f, all.count(), MOST_ROWS)
    }
}
