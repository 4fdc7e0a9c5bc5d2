//! Several diagrams on one pair of axes.

use serde::{Deserialize, Serialize};

use super::Diagram;
use crate::analysis::record::Record;
use crate::base::error::{Error, Result, clipped, rounded};

/// There are no more colours that a reader can tell apart.
const MOST_DIAGRAMS: usize = 8;

/// Diagrams to be drawn over one another.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OverlaidDiagrams {
    /// That of the first diagram, with the warnings of all.
    #[serde(flatten)]
    pub record: Record,
    /// What the legend calls each. They take the markup of [`FigureOptions`](crate::FigureOptions).
    pub labels: Vec<String>,
    /// The diagrams themselves.
    pub diagrams: Vec<Diagram>,
}

/// Lays diagrams over one another. Each is labelled by what tells it from the others, or else by its name.
///
/// ```
/// use foldline::{System, diagram, overlay};
///
/// let mut system = System::open("rate_1d")?;
/// let usual = diagram(&system, &Default::default())?;
/// system.set("a", 10.0)?;
/// let other = diagram(&system, &Default::default())?;
/// assert_eq!(overlay([("usual", &usual), ("other", &other)])?.labels[1], "a = 10");
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn overlay<'a>(diagrams: impl IntoIterator<Item = (&'a str, &'a Diagram)>) -> Result<OverlaidDiagrams> {
    let (names, diagrams): (Vec<&str>, Vec<Diagram>) =
        diagrams.into_iter().map(|(name, own)| (name, own.clone())).unzip();
    if !(1..=MOST_DIAGRAMS).contains(&diagrams.len()) {
        return Err(Error::input(format!("from 1 to {MOST_DIAGRAMS} diagrams can be laid over one another")));
    }
    let (first, labels) = (&diagrams[0], labels(&names, &diagrams));
    let mut record = Record { command: "overlay".into(), warnings: Vec::new(), ..first.record.clone() };
    for ((own, label), name) in diagrams.iter().zip(&labels).zip(&names) {
        if own.options.par2.is_some() != first.options.par2.is_some() {
            let (name, first) = (clipped(name), clipped(names[0]));
            return Err(Error::input(format!("of {name} and {first}, only one is a plane of two parameters")));
        }
        if (&own.options.par, &own.options.par2) != (&first.options.par, &first.options.par2) {
            record.warn("these diagrams vary different parameters, which now share an axis");
        }
        own.record.warnings.iter().for_each(|warning| record.warn(format!("{}: {warning}", clipped(label))));
        record.partial |= own.record.partial;
        // A title shows only what holds for all.
        record.system.notable.retain(|name| own.record.parameters.get(name) == first.record.parameters.get(name));
        if own.record.held != first.record.held {
            record.held = Default::default();
        }
    }
    Ok(OverlaidDiagrams { record, labels, diagrams })
}

fn labels(names: &[&str], diagrams: &[Diagram]) -> Vec<String> {
    /// More settings than this make no label.
    const MOST_SETTINGS: usize = 3;
    let differs =
        |value: &dyn Fn(&Diagram) -> Option<String>| diagrams.iter().any(|own| value(own) != value(&diagrams[0]));
    let by_settings = |own: &Diagram| {
        let value = |other: &Diagram, name: &str| {
            let is_fixed = ![&other.options.par, &other.options.par2].iter().any(|par| par.as_deref() == Some(name));
            other
                .record
                .parameters
                .get(name)
                .or(other.record.held.frozen.get(name))
                .filter(|_| is_fixed)
                .map(|x| rounded(*x))
        };
        let names = own.record.parameters.keys().chain(own.record.held.frozen.keys());
        let changed = names.filter(|name| differs(&|other| value(other, name)));
        let settings: Vec<String> =
            changed.filter_map(|name| Some(format!("{name} = {}", value(own, name)?))).collect();
        (settings.len() <= MOST_SETTINGS).then(|| settings.join(", "))
    };
    let by_system = |own: &Diagram| Some(own.record.system.name.clone());
    let by_height = |own: &Diagram| own.options.y.clone();
    let are_distinct = |labels: &Vec<String>| {
        labels.iter().enumerate().all(|(place, label)| !label.is_empty() && !labels[..place].contains(label))
    };
    type Labelling<'a> = &'a dyn Fn(&Diagram) -> Option<String>;
    let ways: [Labelling; 3] = [&by_system, &by_settings, &by_height];
    let mut tried = ways.into_iter().filter_map(|way| diagrams.iter().map(way).collect::<Option<Vec<String>>>());
    tried.find(are_distinct).unwrap_or_else(|| names.iter().map(ToString::to_string).collect())
}
