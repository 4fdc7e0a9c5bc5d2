//! How a system is turned into one that an analysis can work on: with time held or made an angle, and with fewer states.
//!
//! The rewritten system has the kept states, and then the phase of the forcing if there is one. It has the file's
//! parameters, then time, then the frozen states.

use super::definition::StateVariable;
use crate::formula::{Graph, NodeId};

#[derive(Debug, Clone)]
pub(crate) struct Rewrite {
    /// For each state of the file.
    pub roles: Vec<StateRole>,
    pub time: Time,
    /// Holds the nodes in `roles` and `time`. Its inputs are the parameters of the rewritten system.
    pub graph: Graph,
    /// The states in conserved totals that cannot be negative.
    pub amounts: Vec<usize>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum StateRole {
    Kept,
    /// It is the time of an event. Only its distance from the present matters, so it runs back while time stands still.
    Stamp,
    /// It is a parameter, with this value.
    Frozen(f64),
    /// Nothing reads it, so it is left at its initial value.
    Unread,
    /// It times an event that is long past. The rates read this far value, and it is listed at its initial one.
    Expired(f64),
    /// Its sum with these weighted states keeps its initial value. With none of them, it is constant.
    Dependent(Vec<(usize, NodeId)>),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Time {
    /// It is the file's starting time plus a parameter, which a run moves on from 0.
    Running,
    /// It is a parameter, with this value.
    Held(f64),
    /// It is this period times the phase, an angle whose turn is 1.
    Periodic(NodeId),
}

impl Rewrite {
    /// Keeps all of a system's `states`.
    pub fn keeping(states: usize, time: Time) -> Self {
        Self { roles: vec![StateRole::Kept; states], time, graph: Graph::default(), amounts: Vec::new() }
    }

    /// The indices of the states that remain states.
    pub fn kept(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.roles.len()).filter(|&k| matches!(self.roles[k], StateRole::Kept | StateRole::Stamp))
    }

    pub fn frozen(&self) -> impl Iterator<Item = (usize, f64)> {
        let value =
            |(k, role): (usize, &StateRole)| if let StateRole::Frozen(value) = role { Some((k, *value)) } else { None };
        self.roles.iter().enumerate().filter_map(value)
    }

    pub fn is_periodic(&self) -> bool {
        matches!(self.time, Time::Periodic(_))
    }
}

/// A rewrite, with what it needs of the system that it was applied to.
#[derive(Debug)]
pub(crate) struct Rewritten {
    pub rewrite: Rewrite,
    /// All states of the file, with the caller's bounds and initial values.
    pub whole: Vec<StateVariable>,
    /// For each, whether the caller has set where it starts. Otherwise that may depend on a varied parameter.
    pub(super) has_own_initial: Vec<bool>,
    /// For each, its index among the kept states.
    pub places: Vec<Option<usize>>,
    /// The number of states after the rewrite.
    pub(super) states: usize,
}
