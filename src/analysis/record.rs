//! What every result holds besides its findings: enough to run it again.

use std::sync::Arc;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::held::Held;
use crate::base::Caveat;
use crate::base::RESULT_FORMAT;
use crate::base::error::Result;
use crate::field::Angle;
use crate::model::{Language, StateChanges, System};
use crate::solver::region::{INFERRED, Region};

/// The circumstances of a result.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Record {
    /// The version of the result format.
    pub format: u32,
    /// The version of foldline that computed it.
    pub version: String,
    /// The command that gives this kind of result.
    pub command: String,
    /// The model.
    pub system: SystemRecord,
    /// The value of every parameter. Those that the analysis varies have their value from before.
    pub parameters: IndexMap<String, f64>,
    /// The range of each state that was searched.
    #[serde(rename = "box")]
    pub bounds: IndexMap<String, [f64; 2]>,
    /// The states whose ranges in the box were inferred, since none were given.
    #[serde(default)]
    pub inferred: Vec<String>,
    /// The states whose ranges in the box are one turn of an angle, each with that turn.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub angles: IndexMap<String, f64>,
    /// What was held fixed.
    #[serde(default, skip_serializing_if = "Held::is_empty")]
    pub held: Held,
    /// The seed of all random choices.
    pub seed: u64,
    /// What the reader of the result should know about it.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// Whether the analysis fell short of what was asked. The warnings say how.
    #[serde(default)]
    pub partial: bool,
}

/// The model behind a result.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SystemRecord {
    /// Its name.
    pub name: String,
    /// Its title, or nothing.
    pub title: String,
    /// What its equations are written in.
    pub language: Language,
    /// The text of its file.
    pub source: String,
    /// The name and the text of each file from which a table was read.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub tables: IndexMap<String, String>,
    /// What was changed in its states. The earliest results do not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub changes: Option<StateChanges>,
    /// The unit of each state and parameter that has one.
    pub units: IndexMap<String, String>,
    /// The unit of time, or nothing.
    pub time_unit: String,
    /// The parameters that a figure's title shows: those that differ from the file's value, or have a range there.
    pub notable: Vec<String>,
}

impl Record {
    /// The system as the analysis got it, with its parameters' values, its box and its initial state.
    ///
    /// ```
    /// let mut system = foldline::System::open("rate_1d")?;
    /// system.set("a", 10.0)?;
    /// let found = foldline::equilibria(&system, &Default::default())?;
    /// assert_eq!(found.record.open_system()?.parameters(), system.parameters());
    /// # Ok::<(), foldline::Error>(())
    /// ```
    pub fn open_system(&self) -> Result<System> {
        let SystemRecord { name, language, source, tables, changes, .. } = &self.system;
        let mut system = System::held(name, *language, source, tables)?;
        system.set_all(self.parameters.iter().map(|(name, value)| (&**name, *value)))?;
        let changes = changes.clone().unwrap_or_else(|| {
            // The box then tells which bounds were given. A ring's holds its measures, which are no states.
            let is_given = |(name, bounds): &(&String, &[f64; 2])| {
                !self.inferred.contains(name) && system.state(name).is_ok_and(|state| state.bounds != Some(**bounds))
            };
            let bounds = self.bounds.iter().filter(is_given).map(|(name, bounds)| (name.clone(), *bounds)).collect();
            StateChanges { bounds, ..StateChanges::default() }
        });
        system.change_states(&changes)?;
        Ok(system)
    }

    pub(crate) fn new(command: &str, system: &System, bounds: &[[f64; 2]], seed: u64) -> Self {
        let (states, parameters) = (system.states(), &system.parameters()[..system.definition().parameters.len()]);
        let units = system.whole_states().iter().map(|state| (&state.name, &state.unit));
        let units = units.chain(parameters.iter().map(|parameter| (&parameter.name, &parameter.unit)));
        let with_defaults = || parameters.iter().zip(&system.definition().parameters);
        let changed = with_defaults().filter(|(now, before)| now.value != before.value);
        let ranged = with_defaults().filter(|(now, before)| now.value == before.value && now.range.is_some());
        Self {
            format: RESULT_FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            command: command.into(),
            system: SystemRecord {
                name: system.name().into(),
                title: system.title().into(),
                language: system.language(),
                source: system.source().into(),
                tables: system.table_texts().collect(),
                changes: Some(system.state_changes()),
                units: units
                    .filter(|(_, unit)| !unit.is_empty())
                    .map(|(name, unit)| (name.clone(), unit.clone()))
                    .collect(),
                time_unit: system.definition().time_unit.clone(),
                notable: changed.chain(ranged).map(|(parameter, _)| parameter.name.clone()).collect(),
            },
            parameters: parameters.iter().map(|parameter| (parameter.name.clone(), parameter.value)).collect(),
            bounds: states.iter().map(|state| state.name.clone()).zip(bounds.iter().copied()).collect(),
            inferred: Vec::new(),
            angles: IndexMap::new(),
            held: Held::default(),
            seed,
            warnings: system.warnings().to_vec(),
            partial: false,
        }
    }

    /// For an analysis that searches nothing. A state with no bounds has them inferred.
    pub(crate) fn of_box(command: &str, system: &System, seed: u64) -> Result<Self> {
        let bounds = match system.states().iter().map(|state| state.bounds).collect::<Option<Vec<_>>>() {
            Some(bounds) => bounds,
            None => {
                let system = &system.timed();
                Region::of(system, &*system.field(&[])?, &[], seed).ranges
            }
        };
        Ok(Self::new(command, system, &bounds, seed))
    }

    /// Notes the box, and tells the user of the ranges that were inferred. A second call replaces the first's ranges.
    pub(crate) fn note_box(&mut self, system: &System, region: &Region) {
        self.bounds =
            system.states().iter().map(|state| state.name.clone()).zip(region.ranges.iter().copied()).collect();
        self.inferred = region.inferred.iter().map(|&k| system.states()[k].name.clone()).collect();
        let angles = region.angles.iter().filter(|angle| system.phase_index() != Some(angle.state));
        self.angles = angles.map(|angle| (system.states()[angle.state].name.clone(), angle.turn)).collect();
        if self.inferred.is_empty() {
            return;
        }
        match self.warnings.iter_mut().find(|warning| warning.starts_with(INFERRED)) {
            Some(earlier) => *earlier = region.describe(system),
            None => self.warn(region.describe(system)),
        }
        if let Some((exit, is_open)) = region.describe_exit(system) {
            if is_open { self.fall_short(exit) } else { self.warn(exit) }
        }
    }

    /// The angles among the states of the box.
    pub(crate) fn box_angles(&self) -> Vec<Angle> {
        let angle = |(name, turn): (&String, &f64)| {
            self.bounds.get_full(name).map(|(state, _, [low, _])| Angle { state, low: *low, turn: *turn })
        };
        self.angles.iter().filter_map(angle).collect()
    }

    pub(crate) fn note_all(&mut self, caveats: Vec<Caveat>) {
        caveats.iter().for_each(|caveat| self.note("", caveat));
    }

    /// Notes a caveat after the words of its `place`, unless it is noted already: one place is enough to name.
    pub(crate) fn note(&mut self, place: &str, Caveat { words, falls_short }: &Caveat) {
        if !self.warnings.iter().any(|known| known.ends_with(words)) {
            self.warnings.push(format!("{place}{words}"));
        }
        self.partial |= falls_short;
    }

    pub(crate) fn warn(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Notes a way in which the result is incomplete.
    pub(crate) fn fall_short(&mut self, warning: impl Into<String>) {
        self.warn(warning);
        self.partial = true;
    }

    /// Every analysis ends with this, which notes a stop by the system's run control.
    pub(crate) fn note_stop(&mut self, system: &System) {
        if let Some(warning) = system.control().shortfall() {
            self.fall_short(warning);
        }
    }
}

/// A value for each state variable, by name: `state["S1"]`. In JSON it is an object.
#[derive(Debug, Clone, PartialEq)]
pub struct State {
    names: Arc<[String]>,
    values: Vec<f64>,
}

/// Makes the states of one system, which share their names.
#[derive(Debug, Clone)]
pub(crate) struct StateNames(Arc<[String]>);

impl StateNames {
    pub fn of(system: &System) -> Self {
        Self(system.states().iter().map(|state| state.name.clone()).collect())
    }

    /// Those of the file, with any that a rewrite has taken out.
    pub fn whole(system: &System) -> Self {
        Self::new(system.whole_states().iter().map(|state| &*state.name))
    }

    pub fn new<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        Self(names.map(String::from).collect())
    }

    pub fn all(&self) -> &[String] {
        &self.0
    }

    /// The state at the start of `values`.
    pub fn state(&self, values: &[f64]) -> State {
        State { names: self.0.clone(), values: values[..self.0.len()].to_vec() }
    }
}

impl State {
    /// The value of one variable.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.iter().find(|(known, _)| *known == name).map(|(_, value)| value)
    }

    /// The values, in the system's order.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// Each name with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, f64)> {
        self.names.iter().map(String::as_str).zip(self.values.iter().copied())
    }
}

impl std::ops::Index<&str> for State {
    type Output = f64;

    /// Panics if there is no such variable; [`State::get`] does not.
    fn index(&self, name: &str) -> &f64 {
        let index = self.names.iter().position(|known| known == name);
        &self.values[index.unwrap_or_else(|| panic!("there is no state `{name}`"))]
    }
}

impl Serialize for State {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

impl<'de> Deserialize<'de> for State {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (names, values): (Vec<String>, _) = IndexMap::<String, f64>::deserialize(deserializer)?.into_iter().unzip();
        Ok(Self { names: names.into(), values })
    }
}

/// A number if JSON can hold it.
pub(crate) fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}
