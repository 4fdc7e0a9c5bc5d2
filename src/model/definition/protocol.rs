//! A protocol of noisy trials, as a system file states it.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

/// A number, or the text of a formula.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a number, or a formula in quotes")]
pub(crate) enum Formula {
    Number(f64),
    Text(String),
}

/// The phases that a trial goes through, its possible outcomes, and the statistics of many trials.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Protocol {
    #[serde(skip_serializing_if = "String::is_empty")]
    pub about: String,
    /// The time step.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dt: Option<Formula>,
    /// States that start at rest, given the initial values of the others.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub equilibrate: Vec<String>,
    /// Kinds of trial. Each gets the full number of trials. In formulas, its name is 1 in those trials and else 0.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub conditions: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub carry_over: Option<CarryOver>,
    pub phases: Vec<Phase>,
    /// The phase at whose start `time` is 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub clock: Option<String>,
    /// The outcome of a trial in which no other occurs.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub otherwise: Option<String>,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub rewards: IndexMap<String, Formula>,
    /// Measures a spiking ring's bump, which adds its shape to the statistics.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bump: Option<Frames>,
    pub statistics: IndexMap<String, Statistic>,
}

/// Windows of length `frame` that start `every` apart, in which each cell's rate is counted. As many are taken as fit
/// into the phase.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Frames {
    pub phase: String,
    pub frame: Formula,
    pub every: Formula,
}

/// Trials come in runs, and each starts where the one before ended.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CarryOver {
    /// The time that a run spends under the first phase's settings before its first trial.
    pub settle: Formula,
    pub trials: usize,
}

/// A stretch of a trial in which the parameters are constant.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Phase {
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub name: String,
    pub duration: Formula,
    /// Parameters that have another value in this phase.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub set: IndexMap<String, Formula>,
    /// A condition that is tested after each step.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub until: Option<Formula>,
    /// When `until` is met, the first of these that holds is the outcome. If none does, the next phase starts.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub outcomes: IndexMap<String, Formula>,
    /// Whether the trial runs to its end after its outcome.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub runs_on: bool,
}

/// A summary over trials. `given` restricts it to the trials in which a condition holds.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) enum Statistic {
    Mean {
        of: Formula,
        #[serde(default)]
        given: Option<Formula>,
    },
    Sd {
        of: Formula,
        #[serde(default)]
        given: Option<Formula>,
    },
    Quantile {
        at: f64,
        of: Formula,
        #[serde(default)]
        given: Option<Formula>,
    },
    /// A formula of the statistics above it, and of parameters.
    Derived(Formula),
}

pub(crate) const DIVERGED: &str = "diverged";
pub(crate) const BUMP_STATISTICS: [&str; 4] = ["g0", "g1", "g_sigma", "g_r"];

impl Phase {
    pub fn lasting(duration: f64) -> Self {
        let (name, set, until, outcomes, runs_on) = Default::default();
        Self { name, duration: Formula::Number(duration), set, until, outcomes, runs_on }
    }
}

impl Protocol {
    /// The names of all outcomes: those of the phases, then `timeout()`, then `DIVERGED`.
    pub fn outcomes(&self) -> Vec<String> {
        let named = self.phases.iter().flat_map(|phase| phase.outcomes.keys().map(String::as_str));
        let all: indexmap::IndexSet<&str> = named.chain([self.timeout(), DIVERGED]).collect();
        all.into_iter().map(String::from).collect()
    }

    /// The indices of `timeout()` and of `DIVERGED` in `outcomes()`.
    pub fn fallbacks(&self) -> [usize; 2] {
        let outcomes = self.outcomes();
        [outcomes.iter().position(|name| name == self.timeout()).unwrap_or(0), outcomes.len() - 1]
    }

    /// The names of all statistics. Those of `bump` come first.
    pub fn statistic_names(&self) -> impl Iterator<Item = &str> + Clone {
        self.bump.iter().flat_map(|_| BUMP_STATISTICS).chain(self.statistics.keys().map(String::as_str))
    }

    /// The formulas that statistics evaluate in each trial.
    pub fn trial_formulas(&self) -> impl Iterator<Item = &Formula> {
        let formulas = self.statistics.values().flat_map(|statistic| match statistic {
            Statistic::Mean { of, given } | Statistic::Sd { of, given } | Statistic::Quantile { of, given, .. } => {
                [Some(of), given.as_ref()]
            }
            Statistic::Derived(_) => [None, None],
        });
        formulas.flatten()
    }

    /// The outcome of a trial that has no other.
    pub fn timeout(&self) -> &str {
        self.otherwise.as_deref().unwrap_or("timeout")
    }

    /// The names that a statistic's formulas may use in any kind of model, besides the states.
    pub fn trial_variables(&self) -> Vec<String> {
        ["time".into(), "reward".into()].into_iter().chain(self.outcomes()).chain(self.conditions.clone()).collect()
    }
}
