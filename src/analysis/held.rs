//! What an analysis held fixed, as plain data.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::base::error::clipped;
use crate::base::text::significant;

/// Time, the states and the totals that did not change in an analysis.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Held {
    /// The time, if the rates depend on it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<f64>,
    /// The states that were frozen on request, but for one that a diagram varies.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub frozen: IndexMap<String, f64>,
    /// The states whose rates are zero.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub constant: IndexMap<String, f64>,
    /// The states that nothing reads, and the timers of events. They need not come to rest, and are listed at these initial values.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub unread: IndexMap<String, f64>,
    /// The conserved totals, with the values that the initial state gives them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub totals: Vec<Total>,
}

/// A weighted sum of states that the flow does not change.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Total {
    /// The weight of each of its states.
    pub weights: IndexMap<String, f64>,
    /// Its value.
    pub value: f64,
    /// Whether the weights or the value follow a diagram's parameter. They are then given at its value from before.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub varies: bool,
}

impl Held {
    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

/// Such as `a + 2*b = 1`.
impl std::fmt::Display for Total {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        /// As many as fit in a line.
        const SHOWN: usize = 8;
        for (place, (name, weight)) in self.weights.iter().take(SHOWN).enumerate() {
            let sign = [["", "-"], [" + ", " - "]][usize::from(place > 0)][usize::from(*weight < 0.0)];
            let size = Some(significant(weight.abs(), 6)).filter(|size| size != "1");
            write!(f, "{sign}{}{}", size.map_or_else(String::new, |size| size + "*"), clipped(name))?;
        }
        write!(f, "{} = {}", if self.weights.len() > SHOWN { " + ..." } else { "" }, significant(self.value, 10))
    }
}
