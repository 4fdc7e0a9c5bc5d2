//! Joins the shards of a sweep.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{Cell, Sweep, SweepOptions};
use crate::analysis::record::Record;
use crate::base::control::Control;
use crate::base::error::{Error, Result, clipped};

/// Joins shards, in any order, into exactly the result of the unsharded sweep.
///
/// Each comes with a name for messages, such as that of its file. Repeated and mismatched shards are errors.
/// If some are missing or were stopped early, the result is partial, and a warning names them.
///
/// ```
/// use foldline::{Grid, Shard, SweepOptions, System, merge, sweep};
///
/// let (system, mut options) = (System::open("two_population")?, SweepOptions::default());
/// (options.grids, options.trials.count) = (vec![Grid::even("E", 0.0, 0.3, 4)?], Some(20));
/// let mut shards = Vec::new();
/// for index in 0..2 {
///     options.shard = Some(Shard::new(index, 2));
///     shards.push(sweep(&system, &options)?);
/// }
/// assert_eq!(merge(["even", "odd"].into_iter().zip(&shards))?.cells.len(), 4);
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn merge<'a>(shards: impl IntoIterator<Item = (&'a str, &'a Sweep)>) -> Result<Sweep> {
    let shards: Vec<_> = shards.into_iter().collect();
    let &(first_name, first) = shards.first().ok_or_else(|| Error::input("there are no shards to merge"))?;
    let (expected, mut names, mut faults) = (identity(first), BTreeMap::new(), Vec::new());
    for &(name, sweep) in &shards {
        let shard = sweep.options.shard_or_whole();
        if let Err(fault) = check_cells(sweep) {
            faults.push(format!("{name} is damaged: {fault}"));
        } else if let Some(difference) = difference("", &identity(sweep), &expected) {
            faults.push(format!("{name} (shard {shard}) does not match {first_name}: they differ in {difference}"));
        } else if let Some(earlier) = names.insert(shard.index, name) {
            faults.push(format!("shard {shard} is repeated: it is in both {earlier} and {name}"));
        }
    }
    if !faults.is_empty() {
        return Err(Error::Input(faults.join("\n")));
    }
    let cells: BTreeMap<usize, &Cell> = shards.iter().flat_map(|(_, sweep)| numbered_cells(sweep)).collect();
    let cells_left = shards.iter().map(|(_, sweep)| sweep.cells_left).sum();
    let mut whole = Sweep { cells: cells.into_values().cloned().collect(), cells_left, ..blank(first) };
    whole.conclude();
    let count = first.options.shard_or_whole().count;
    let missing: Vec<usize> = (0..count).filter(|index| !names.contains_key(index)).collect();
    match missing[..] {
        [] => {}
        [index] => whole.record.fall_short(format!("shard {index}/{count} is missing")),
        _ => whole.record.fall_short(format!("shards {} of {count} are missing", as_ranges(&missing))),
    }
    let stopped = shards.iter().filter(|(_, sweep)| sweep.cells_left > 0);
    let mut stopped: Vec<usize> = stopped.map(|(_, sweep)| sweep.options.shard_or_whole().index).collect();
    stopped.sort_unstable();
    match stopped[..] {
        [] => {}
        [index] => whole.record.fall_short(format!("shard {index}/{count} was stopped early; run it again to resume")),
        _ => whole.record.fall_short(format!(
            "shards {} of {count} were stopped early; run them again to resume",
            as_ranges(&stopped)
        )),
    }
    Ok(whole)
}

/// A shard's cells with their numbers in the whole sweep, as far as they are its own and in order.
fn numbered_cells(shard: &Sweep) -> impl Iterator<Item = (usize, &Cell)> {
    let mut own = shard.options.own_cells();
    shard
        .cells
        .iter()
        .map_while(move |cell| Some((own.find(|number| shard.options.cell_values(*number) == cell.set)?, cell)))
}

/// The unsharded sweep before any cell was computed.
fn blank(shard: &Sweep) -> Sweep {
    let concluded = shard.concluded_warnings();
    let is_shared = |warning: &&String| !concluded.contains(warning) && !Control::is_shortfall(warning);
    let warnings = shard.record.warnings.iter().filter(is_shared).cloned().collect();
    let record = Record { warnings, partial: false, ..shard.record.clone() };
    Sweep::empty(record, SweepOptions { shard: None, ..shard.options.clone() }, shard.initial.clone())
}

/// What all shards of one sweep share. Warnings are left out, as they may quote a path that differs by machine.
fn identity(shard: &Sweep) -> Value {
    let mut sweep = blank(shard);
    sweep.record.warnings.clear();
    sweep.record.system.notable.clear();
    sweep.record.system.changes = None;
    let mut identity = json!(sweep);
    identity["number of shards"] = json!(shard.options.shard_or_whole().count);
    identity
}

fn check_cells(sweep: &Sweep) -> Result<()> {
    let options = &sweep.options;
    options.check()?;
    let expected = options.own_cells().count().checked_sub(sweep.cells_left);
    if expected == Some(sweep.cells.len()) && numbered_cells(sweep).count() == sweep.cells.len() {
        return Ok(());
    }
    Err(Error::input(format!("its cells are not those of shard {}", options.shard_or_whole())))
}

/// The first field in which two values differ, with both values if they are short.
fn difference(path: &str, own: &Value, other: &Value) -> Option<String> {
    let within = |key: &String| difference(&format!("{path}.{}", clipped(key)), &own[key], &other[key]);
    let shown = path.trim_start_matches('.');
    match (own, other) {
        _ if own == other => None,
        (Value::Object(own), Value::Object(other)) => own.keys().chain(other.keys()).find_map(within),
        _ => match [own, other].map(Value::to_string) {
            [own, other] if own.len().max(other.len()) <= 40 => Some(format!("{shown} ({own} against {other})")),
            _ => Some(shown.into()),
        },
    }
}

/// Numbers in the form "1,4-6", as job schedulers take them.
fn as_ranges(ascending: &[usize]) -> String {
    let word = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run.iter().map(usize::to_string).collect(),
    };
    ascending.chunk_by(|before, after| before + 1 == *after).map(word).collect::<Vec<_>>().join(",")
}
