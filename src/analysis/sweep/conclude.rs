//! A sweep's warnings and best cells. They are derived from the cells alone, so that merged shards give the same.

use indexmap::IndexMap;

use super::grid::describe;
use super::{BestCell, Cell, Sweep, SweepOptions};
use crate::analysis::record::Record;
use crate::analysis::trials::Estimate;
use crate::base::error::clipped;
use crate::base::text::counted;

/// Cells tie if they differ by at most this many standard errors of their difference.
const TIE: f64 = 2.0;

impl Sweep {
    pub(super) fn empty(record: Record, options: SweepOptions, initial: IndexMap<String, f64>) -> Self {
        Self { record, options, initial, cells: Vec::new(), cells_left: 0, best: Vec::new() }
    }

    pub(super) fn conclude(&mut self) {
        self.best = self.best_cells();
        self.record.partial |= self.cells_left > 0 || self.cells.iter().any(|cell| cell.partial);
        self.record.warnings.extend(self.concluded_warnings());
    }

    /// The warnings that follow from the cells. Those that differ only in their numbers are given once, with a count.
    pub(super) fn concluded_warnings(&self) -> Vec<String> {
        let mut kinds: IndexMap<String, (usize, &Cell, &str)> = IndexMap::new();
        for cell in &self.cells {
            for warning in &cell.warnings {
                let kind = warning.chars().filter(|c| c.is_alphabetic()).collect();
                kinds.entry(kind).or_insert((0, cell, warning)).0 += 1;
            }
        }
        let word = |(count, first, warning): (usize, &Cell, &str)| match count - 1 {
            0 => format!("at {}: {warning}", describe(&first.set)),
            more => {
                format!("at {} (and {}): {warning}", describe(&first.set), counted(more, "more cell", "more cells"))
            }
        };
        let unranked = self.options.best.as_ref().filter(|_| self.best.is_empty() && !self.cells.is_empty());
        let unranked = unranked.map(|name| format!("no cell has a value of `{}`, so none is best", clipped(name)));
        let left = (self.cells_left > 0).then(|| {
            format!(
                "only {} of {} cells were computed",
                self.cells.len(),
                self.cells.len().saturating_add(self.cells_left)
            )
        });
        kinds.into_values().map(word).chain(unranked).chain(left).collect()
    }

    fn best_cells(&self) -> Vec<BestCell> {
        let Some(name) = &self.options.best else { return Vec::new() };
        let Some(against) = &self.options.against else {
            return self.best_by(None, |cell| cell.statistics.get(name)).into_iter().collect();
        };
        let best = |(k, value): (usize, &f64)| self.best_by(Some(*value), |cell| cell.against.get(k)?.get(name));
        against.values.iter().enumerate().filter_map(best).collect()
    }

    /// The cell with the best `estimate`, and each parameter's range over the cells that tie with it.
    fn best_by(&self, against: Option<f64>, estimate: impl Fn(&Cell) -> Option<&Estimate>) -> Option<BestCell> {
        let sign = if self.options.lowest { -1.0 } else { 1.0 };
        let scored =
            || self.cells.iter().filter_map(|cell| Some((sign * estimate(cell)?.value?, *estimate(cell)?, cell)));
        let (top, statistic, best) = scored().reduce(|best, next| if next.0 > best.0 { next } else { best })?;
        let error = |other: &Estimate| statistic.se.unwrap_or(0.0).hypot(other.se.unwrap_or(0.0));
        let tied: Vec<&Cell> =
            scored().filter(|(score, other, _)| top - score <= TIE * error(other)).map(|tie| tie.2).collect();
        let range = |(name, own): (&String, &f64)| {
            let values = tied.iter().filter_map(|cell| cell.set.get(name));
            (name.clone(), values.fold([*own; 2], |[low, high], value| [low.min(*value), high.max(*value)]))
        };
        Some(BestCell { against, set: best.set.clone(), statistic, ties: best.set.iter().map(range).collect() })
    }
}
