//! A sweep as a table and as CSV.

mod comparison;
mod figure;

use std::fmt::{self, Formatter};
use std::io;

use indexmap::{IndexMap, IndexSet};

use super::caption::{MOST_ROWS, write_omitted};
use crate::analysis::sweep::{Cell, Sweep};
use crate::analysis::trials::Estimate;
use crate::base::error::clipped;
use crate::base::text::{Table, counted, significant};
use crate::report::Present;
use crate::report::figure::Figure;
use crate::report::sheet::Sheet;

/// The statistics that a table or figure has room for, unless more are asked for.
const MOST_STATISTICS: usize = 9;

impl Present for Sweep {
    fn variant(&self) -> String {
        let shard = self.options.shard.map(|shard| format!("shard_{}_of_{}", shard.index, shard.count));
        self.swept().into_iter().chain(shard.as_deref()).collect::<Vec<_>>().join("_")
    }

    fn summarise(&self, f: &mut Formatter) -> fmt::Result {
        self.record.write_heading(f, &self.swept())?;
        let shard = self.options.shard.map(|shard| format!(" (shard {shard})")).unwrap_or_default();
        let cells = counted(self.cells.len(), "cell", "cells");
        match self.options.trials.count.map(|count| counted(count, "trial", "trials")) {
            Some(trials) => {
                writeln!(f, "{cells}{shard}, {trials} of each condition in each, seed {}\n", self.record.seed)?
            }
            None => writeln!(f, "{cells}{shard}, with the predicted bump in each\n")?,
        }
        let (mut table, cells) = (Table::default(), self.cells.iter().take(MOST_ROWS));
        for name in self.swept() {
            table.numbers(&self.record.with_unit(name), 10, cells.clone().map(|cell| cell.set.get(name).copied()));
        }
        for name in self.shown_statistics() {
            table.words(&self.record.with_unit(name), cells.clone().map(|cell| with_error(cell.statistics.get(name))));
        }
        table.words("note", cells.map(|cell| if cell.partial { "see the warnings" } else { "" }));
        write!(f, "{table}")?;
        write_omitted(f, self.cells.len(), MOST_ROWS)?;
        let total = |name: &str| {
            let count = self.cells.iter().filter_map(|cell| cell.outcomes.get(name)).map(|count| *count as u128);
            format!("{} {}", count.sum::<u128>(), clipped(name))
        };
        let totals: Vec<String> = self.outcome_names().into_iter().take(MOST_ROWS).map(total).collect();
        if !totals.is_empty() {
            writeln!(f, "\nOutcomes in all cells: {}", totals.join(", "))?;
        }
        self.write_best(f)
    }

    fn fill(&self, sheet: &mut Sheet) -> io::Result<()> {
        let (swept, statistics, outcomes) = (self.swept(), self.statistic_names(), self.outcome_names());
        let against = self.options.against.as_ref();
        let headings = swept.iter().map(|name| name.to_string()).chain(against.map(|grid| grid.name.clone()));
        let headings = headings.chain(statistics.iter().flat_map(|name| [name.to_string(), format!("{name}_se")]));
        sheet.headings(headings.chain(outcomes.iter().map(|name| format!("n_{name}"))).chain(["warnings".into()]))?;
        let mut row = |cell: &Cell, against: Option<f64>, values: Option<&IndexMap<String, Estimate>>| {
            sheet.numbers(swept.iter().map(|name| cell.set.get(*name).copied()).chain(against.map(Some)))?;
            let estimates = statistics.iter().map(|name| values.and_then(|all| all.get(*name).copied()));
            sheet
                .numbers(estimates.map(Option::unwrap_or_default).flat_map(|estimate| [estimate.value, estimate.se]))?;
            sheet.numbers(outcomes.iter().map(|name| cell.outcomes.get(*name).map(|count| *count as f64)))?;
            sheet.text(cell.warnings.join(". "))?;
            sheet.end_row()
        };
        self.cells.iter().try_for_each(|cell| match against {
            None => row(cell, None, Some(&cell.statistics)),
            Some(grid) => {
                (0..).zip(&grid.values).try_for_each(|(k, value)| row(cell, Some(*value), cell.against.get(k)))
            }
        })
    }

    fn figure(&self) -> Figure {
        figure::figure(self)
    }
}

impl Sweep {
    pub(super) fn swept(&self) -> Vec<&str> {
        self.options.grids.iter().take(2).map(|grid| grid.name.as_str()).collect()
    }

    /// Those asked for, or else the one that is ranked, or else all that there is room for.
    pub(super) fn shown_statistics(&self) -> Vec<&str> {
        let asked: IndexSet<&str> = self.options.statistics.iter().map(String::as_str).collect();
        match &self.options.best {
            _ if !asked.is_empty() => asked.into_iter().take(MOST_ROWS).collect(),
            Some(best) => vec![best],
            None => self.statistic_names().into_iter().take(MOST_STATISTICS).collect(),
        }
    }

    fn statistic_names(&self) -> IndexSet<&str> {
        self.cells.iter().flat_map(|cell| cell.statistics.keys().map(String::as_str)).collect()
    }

    fn outcome_names(&self) -> IndexSet<&str> {
        self.cells.iter().flat_map(|cell| cell.outcomes.keys().map(String::as_str)).collect()
    }

    fn write_best(&self, f: &mut Formatter) -> fmt::Result {
        let Some(statistic) = self.options.best.as_ref().filter(|_| !self.best.is_empty()) else { return Ok(()) };
        let (mut table, rows) = (Table::default(), self.best.iter().take(MOST_ROWS));
        if let Some(against) = &self.options.against {
            table.numbers(&self.record.with_unit(&against.name), 10, rows.clone().map(|best| best.against));
        }
        for name in self.swept() {
            table.numbers(&self.record.with_unit(name), 10, rows.clone().map(|best| best.set.get(name).copied()));
        }
        table.words(&self.record.with_unit(statistic), rows.clone().map(|best| with_error(Some(&best.statistic))));
        for name in self.swept() {
            let range = |[low, high]: &[f64; 2]| format!("{} to {}", significant(*low, 10), significant(*high, 10));
            let ties = rows.clone().map(|best| best.ties.get(name).filter(|[low, high]| low < high).map(range));
            table.words(&format!("ties in {}", clipped(name)), ties.map(Option::unwrap_or_default));
        }
        write!(f, "\n{} {}:\n{table}", if self.options.lowest { "Lowest" } else { "Highest" }, clipped(statistic))?;
        write_omitted(f, self.best.len(), MOST_ROWS)
    }
}

/// "0.892 ± 0.0022".
fn with_error(estimate: Option<&Estimate>) -> String {
    let Some(Estimate { value: Some(value), se }) = estimate else { return String::new() };
    let error = se.filter(|se| *se > 0.0).map(|se| format!(" ± {}", significant(se, 2)));
    significant(*value, 4) + &error.unwrap_or_default()
}
