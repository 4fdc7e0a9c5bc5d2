//! The units of statistics, where their formulas make them plain.

use crate::analysis::record::Record;
use crate::model::{BUMP_STATISTICS, Formula, Protocol, Statistic, System};

/// Adds the units of a protocol's statistics to the record.
pub(crate) fn note_units(system: &System, protocol: &Protocol, record: &mut Record) {
    let of_bump = protocol.bump.iter().flat_map(|_| BUMP_STATISTICS.into_iter().zip(["Hz", "Hz", "rad"]));
    let mut units: Vec<(String, String)> = of_bump.map(|(name, unit)| (name.into(), unit.into())).collect();
    for (name, statistic) in &protocol.statistics {
        units.extend(unit(statistic, system, protocol, record).map(|unit| (name.clone(), unit)));
    }
    for (name, unit) in units {
        record.system.units.entry(name).or_insert(unit);
    }
}

/// The unit of a statistic of the time, a state or a phase's rate, or of `max` or `min` of one with 0 or a like unit.
fn unit(statistic: &Statistic, system: &System, protocol: &Protocol, record: &Record) -> Option<String> {
    let (Statistic::Mean { of, .. } | Statistic::Sd { of, .. } | Statistic::Quantile { of, .. }) = statistic else {
        return None;
    };
    let Formula::Text(text) = of else { return None };
    let of_name = |name: &str| match name {
        "time" => Some(record.system.time_unit.clone()).filter(|unit| !unit.is_empty()),
        _ if system.phase_rates(protocol).any(|rate| rate == name) => Some("Hz".into()),
        _ => record.system.units.get(name).cloned(),
    };
    let text = text.replace(' ', "");
    let pair = ["max(", "min("].iter().find_map(|start| text.strip_prefix(start)?.strip_suffix(')')?.split_once(','));
    match pair {
        Some((first, second)) => of_name(first).filter(|unit| second == "0" || of_name(second).as_ref() == Some(unit)),
        None => of_name(&text),
    }
}
