//! Which cells a sweep has, which shard computes each, and with what seed.

use std::fmt;

use indexmap::IndexMap;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::SweepOptions;
use crate::base::error::{Error, Result, clipped, unknown};
use crate::base::text::significant;
use crate::model::System;
use crate::numeric::random::mix;

/// Limits on input: a sweep holds all its cells in memory, each with its statistics for every value of `against`.
const MOST_CELLS: usize = 1_000_000;
const MOST_AGAINST: usize = 1000;

/// The values of the swept parameters in one cell.
pub(super) type CellValues = IndexMap<String, f64>;

/// A parameter and the values that it takes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Grid {
    /// The parameter.
    pub name: String,
    /// Its values.
    pub values: Vec<f64>,
}

impl Grid {
    /// These values, in this order.
    pub fn of(name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        Self { name: name.into(), values: values.into_iter().collect() }
    }

    /// `count` evenly spaced values, both ends included. Round values are exact: 0.3, not 0.30000000000000004.
    pub fn even(name: &str, first: f64, last: f64, count: usize) -> Result<Self> {
        let (fewest, shown) = (if first == last { 1 } else { 2 }, clipped(name));
        if !(fewest..=MOST_CELLS).contains(&count) {
            return Err(Error::input(format!(
                "the grid of `{shown}` must have from {fewest} to {MOST_CELLS} values, but it has {count}"
            )));
        }
        if !(last - first).is_finite() {
            return Err(Error::input(format!("the range of `{shown}` is not finite")));
        }
        // Values keep 14 digits of the larger end, since rounding error scales with the ends even near zero.
        let decimals = (13.0 - first.abs().max(last.abs()).log10().floor()).clamp(0.0, 340.0) as usize;
        let value = |k: usize| match k {
            _ if k == 0 || first == last => first,
            _ if k == count - 1 => last,
            _ => {
                let value = first + (last - first) * (k as f64 / (count - 1) as f64);
                format!("{value:.decimals$}").parse().unwrap_or(value)
            }
        };
        Ok(Self::of(name, (0..count).map(|k| value(k) + 0.0)))
    }

    fn check(&self) -> Result<()> {
        if self.values.is_empty() || self.values.iter().any(|value| !value.is_finite()) {
            return Err(Error::input(format!("`{}` needs one or more values, all finite", clipped(&self.name))));
        }
        Ok(())
    }
}

/// One of several shares of a sweep's cells.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Shard {
    /// Which share, counted from 0.
    pub index: usize,
    /// The number of shares.
    pub count: usize,
}

impl Shard {
    /// Share `index` of `count`, counted from 0.
    pub fn new(index: usize, count: usize) -> Self {
        Self { index, count }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl SweepOptions {
    /// These options with each parameter's name spelt as the system declares it.
    pub(super) fn spelt_as_declared(&self, system: &System) -> Result<Self> {
        let mut options = self.clone();
        for grid in options.grids.iter_mut().chain(&mut options.against) {
            grid.name.clone_from(&system.parameters()[system.parameter_index(&grid.name)?].name);
        }
        Ok(options)
    }

    /// Refuses to draw or rank a statistic that is not among `known`.
    pub(super) fn check_statistics<'a>(&self, known: impl Iterator<Item = &'a str> + Clone) -> Result<()> {
        let is_unknown = |name: &&String| known.clone().all(|known| known != *name);
        let wrong = self.statistics.iter().chain(&self.best).find(is_unknown);
        wrong.map_or(Ok(()), |name| Err(unknown("statistic", name, known)))
    }

    /// Checks all that can be checked without a model. The other methods count on it.
    pub(super) fn check(&self) -> Result<()> {
        let refuse = |message: String| Err(Error::Input(message));
        match (&self.grids[..], self.line) {
            ([], _) => return refuse("say what to sweep with --grid NAME=LO:HI:COUNT".into()),
            ([_], true) => return refuse("--line needs two grids".into()),
            ([first, second], true) if first.values.len() != second.values.len() => {
                let (first, second) = (first.values.len(), second.values.len());
                return refuse(format!(
                    "--line needs grids of equal length, but they have {first} and {second} values"
                ));
            }
            ([_] | [_, _], _) => {}
            _ => return refuse("a sweep takes one or two grids".into()),
        }
        let mut names = FxHashSet::default();
        for grid in self.grids.iter().chain(&self.against) {
            grid.check()?;
            if !names.insert(&grid.name) {
                return refuse(format!("`{}` is varied twice", clipped(&grid.name)));
            }
        }
        if self.cell_count() > MOST_CELLS {
            return refuse(format!("a sweep has at most {MOST_CELLS} cells, but this has {}", self.cell_count()));
        }
        let mut seen = FxHashSet::default();
        let bits = |set: &CellValues| set.values().map(|value| value.to_bits()).collect::<Vec<_>>();
        if let Some(set) = (0..self.cell_count()).map(|k| self.cell_values(k)).find(|set| !seen.insert(bits(set))) {
            return refuse(format!("the cell at {} occurs twice", describe(&set)));
        }
        if self.best.is_none() && (self.against.is_some() || self.lowest) {
            return refuse("--against and --lowest need --best STATISTIC".into());
        }
        if self.against.as_ref().is_some_and(|against| against.values.len() > MOST_AGAINST) {
            return refuse(format!("--against takes at most {MOST_AGAINST} values"));
        }
        match self.shard_or_whole() {
            Shard { index, count } if index < count && count <= MOST_CELLS => Ok(()),
            shard => {
                refuse(format!("there is no shard {shard}: in I/N, I is from 0 to N-1, and N at most {MOST_CELLS}"))
            }
        }
    }

    pub(super) fn cell_count(&self) -> usize {
        let axes = self.grids.iter().take(if self.line { 1 } else { 2 });
        axes.fold(1, |count, grid| count.saturating_mul(grid.values.len()))
    }

    /// The parameter values of the cell with this number.
    pub(super) fn cell_values(&self, cell: usize) -> CellValues {
        let places = match &self.grids[..] {
            [_, second] if !self.line => [cell / second.values.len(), cell % second.values.len()],
            _ => [cell, cell],
        };
        self.grids.iter().zip(places).map(|(grid, place)| (grid.name.clone(), grid.values[place] + 0.0)).collect()
    }

    pub(super) fn shard_or_whole(&self) -> Shard {
        self.shard.unwrap_or(Shard::new(0, 1))
    }

    /// The numbers of this shard's cells. They are dealt in turn, since neighbours cost about the same.
    pub(super) fn own_cells(&self) -> impl Iterator<Item = usize> + use<> {
        (self.shard_or_whole().index..self.cell_count()).step_by(self.shard_or_whole().count)
    }
}

/// A cell's seed. It depends on the cell's values and not its number, so a cell is the same in any grid that holds it.
pub(super) fn cell_seed(seed: u64, set: &CellValues) -> u64 {
    let each = set.iter().map(|(name, value)| mix(digest(seed, name.as_bytes()) ^ value.to_bits()));
    // 53 bits survive tools that read JSON numbers as doubles.
    mix(each.fold(0, u64::wrapping_add)) >> 11
}

/// A hash that is the same on every machine and with every compiler.
pub(super) fn digest(seed: u64, bytes: &[u8]) -> u64 {
    bytes.iter().fold(mix(seed), |hash, byte| mix(hash ^ u64::from(*byte)))
}

/// A cell's values for a message, as in "gammaE = 1, gammaI = 2".
pub(super) fn describe(set: &CellValues) -> String {
    let each = set.iter().map(|(name, value)| format!("{} = {}", clipped(name), significant(*value, 14)));
    each.collect::<Vec<_>>().join(", ")
}
