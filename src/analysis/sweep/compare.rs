//! Sets the sweeps of several models side by side.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{Cell, Sweep};
use crate::analysis::record::Record;
use crate::analysis::trials::Estimate;
use crate::base::error::{Error, Result, clipped, unknown};
use crate::numeric::Sort;

/// The same statistics of several models against one parameter.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The first model's record, with the warnings of all.
    #[serde(flatten)]
    pub record: Record,
    /// The parameter that all sweeps vary.
    pub par: String,
    /// The statistics that are compared.
    pub statistics: Vec<String>,
    /// The models, in the order given.
    pub models: Vec<ComparedModel>,
}

/// One sweep of a comparison.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ComparedModel {
    /// The system's name, or the sweep's if several share a system.
    pub label: String,
    /// The sweep's record.
    pub record: Record,
    /// The number of trials in each cell.
    pub trials: Option<usize>,
    /// Its cells, by rising parameter.
    pub cells: Vec<ComparedCell>,
}

/// One model at one value of the parameter.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ComparedCell {
    /// The parameter's value.
    pub par: f64,
    /// The statistics.
    pub statistics: IndexMap<String, Estimate>,
    /// Each statistic minus the first model's. Empty for the first model, and where that has no cell.
    pub differences: IndexMap<String, Estimate>,
}

/// Compares named sweeps over one parameter with the first of them, in `statistics` or else in all that they share.
///
/// The errors of the differences take the sweeps as independent.
///
/// ```
/// use foldline::{Grid, SweepOptions, System, compare, sweep};
///
/// let mut options = SweepOptions::default();
/// options.grids.push(Grid::even("E", 0.0, 0.3, 2)?);
/// options.trials.count = Some(50);
/// let four = sweep(&System::open("four_population_b")?, &options)?;
/// let two = sweep(&System::open("two_population")?, &options)?;
/// let result = compare([("four", &four), ("two", &two)], &["accuracy".into()])?;
/// assert!(result.models[1].cells[1].differences["accuracy"].value.unwrap().abs() < 0.2);
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn compare<'a>(
    sweeps: impl IntoIterator<Item = (&'a str, &'a Sweep)>,
    statistics: &[String],
) -> Result<Comparison> {
    let sweeps: Vec<(&str, &Sweep)> = sweeps.into_iter().collect();
    let [(_, first), _, ..] = sweeps[..] else { return Err(Error::input("a comparison needs at least two sweeps")) };
    let par = &first.options.grids.first().ok_or_else(|| Error::input("the first sweep varies nothing"))?.name;
    if let Some((name, _)) =
        sweeps.iter().find(|(_, sweep)| !matches!(&sweep.options.grids[..], [grid] if grid.name == *par))
    {
        return Err(Error::input(format!(
            "{name} is not a sweep over `{}` alone, so it cannot be compared",
            clipped(par)
        )));
    }
    let names = first.cells.iter().flat_map(|cell| cell.statistics.keys().map(String::as_str));
    let has = |sweep: &Sweep, name: &str| sweep.cells.iter().any(|cell| cell.statistics.contains_key(name));
    let mut shared: indexmap::IndexSet<&str> = names.collect();
    shared.retain(|name| sweeps.iter().all(|(_, sweep)| has(sweep, name)));
    if let Some(name) = statistics.iter().find(|name| !shared.contains(name.as_str())) {
        return Err(unknown("shared statistic", name, shared));
    }
    if shared.is_empty() {
        return Err(Error::input("these sweeps have no statistic in common"));
    }
    let statistics =
        if statistics.is_empty() { shared.into_iter().map(String::from).collect() } else { statistics.to_vec() };

    let mut record = Record { command: "compare".into(), warnings: Vec::new(), ..first.record.clone() };
    let mut models = Vec::new();
    for (place, (name, sweep)) in sweeps.iter().enumerate() {
        let system = &sweep.record.system.name;
        let is_unique = sweeps.iter().filter(|(_, other)| other.record.system.name == *system).count() == 1;
        let label = if is_unique { system.clone() } else { name.to_string() };
        sweep.record.warnings.iter().for_each(|warning| record.warn(format!("{}: {warning}", clipped(&label))));
        record.partial |= sweep.record.partial;
        for (parameter, value) in sweep.record.parameters.iter().filter(|(parameter, _)| *parameter != par) {
            let is_notable = [sweep, &first].iter().all(|sweep| sweep.record.system.notable.contains(parameter));
            if first.record.parameters.get(parameter).is_some_and(|own| own != value) && is_notable && is_unique {
                record.warn(format!("{} has another value of `{}`: {value}", clipped(&label), clipped(parameter)));
            }
        }
        // A title shows only the values that hold for all.
        record.system.notable.retain(|name| sweep.record.parameters.get(name) == first.record.parameters.get(name));
        let reference = if place == 0 { &[] } else { &first.cells[..] };
        let mut cells: Vec<_> =
            sweep.cells.iter().filter_map(|cell| compared(cell, reference, par, &statistics)).collect();
        cells.order_by(|a, b| a.par.total_cmp(&b.par));
        models.push(ComparedModel { label, record: sweep.record.clone(), trials: sweep.options.trials.count, cells });
    }
    Ok(Comparison { record, par: par.clone(), statistics, models })
}

fn compared(cell: &Cell, reference: &[Cell], par: &str, names: &[String]) -> Option<ComparedCell> {
    let at = *cell.set.get(par)?;
    let is_here = |other: &&Cell| other.set.get(par).is_some_and(|other| (other - at).abs() <= 1e-9 * at.abs());
    let reference = reference.iter().find(is_here);
    let own = |name: &String| Some((name.clone(), *cell.statistics.get(name)?));
    let difference = |(name, own): (String, Estimate)| {
        let other = reference?.statistics.get(&name)?;
        let se = own.se.zip(other.se).map(|(a, b)| a.hypot(b));
        Some((name, Estimate { value: Some(own.value? - other.value?), se }))
    };
    let statistics = names.iter().filter_map(own);
    Some(ComparedCell {
        par: at,
        differences: statistics.clone().filter_map(difference).collect(),
        statistics: statistics.collect(),
    })
}
