//! What a caller has changed in a system's states, and the way back from a result to its system.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{Language, Override, System};
use crate::base::error::{Error, Result, check_range};
use crate::model::source::{self, Source};
use crate::model::table_file::Place;

/// The bounds and initial values that were given in place of the file's.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct StateChanges {
    /// As by `--box`.
    #[serde(rename = "box", skip_serializing_if = "IndexMap::is_empty")]
    pub bounds: IndexMap<String, [f64; 2]>,
    /// As by `--init`.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub initial: IndexMap<String, f64>,
}

impl System {
    /// Reads a system again from the texts that a result holds.
    pub(crate) fn held(name: &str, language: Language, text: &str, tables: &IndexMap<String, String>) -> Result<Self> {
        let extension = match language {
            Language::Ron => "ron",
            Language::Ode => "ode",
            Language::Rust => return Err(Error::input("this result is of a Rust function, which it cannot hold")),
        };
        source::check_size(text.len()).map_err(|cause| Error::input(format!("this result's system {cause}")))?;
        Self::read(Source::new(&format!("{name}.{extension}"), text), name, language, Place::Held(tables))
    }

    pub(crate) fn state_changes(&self) -> StateChanges {
        let mut changes = StateChanges::default();
        for (name, change) in &self.overrides {
            match *change {
                Override::Bounds(bounds) => drop(changes.bounds.insert(self.as_declared(name), bounds)),
                Override::Initial(value) => drop(changes.initial.insert(self.as_declared(name), value)),
                Override::Assumed(_) => {}
            }
        }
        changes
    }

    pub(crate) fn change_states(&mut self, changes: &StateChanges) -> Result<()> {
        changes.bounds.iter().try_for_each(|(state, [low, high])| self.set_bounds(state, *low, *high))?;
        changes.initial.iter().try_for_each(|(state, value)| self.set_initial(state, *value))
    }

    /// As `set_bounds`, for bounds that an analysis has chosen. A result does not list them among the changes.
    pub(crate) fn assume_bounds(&mut self, state: &str, low: f64, high: f64) -> Result<()> {
        self.change_state(state, Override::Assumed(check_range(state, [low, high]).map_err(Error::Input)?))
    }
}
