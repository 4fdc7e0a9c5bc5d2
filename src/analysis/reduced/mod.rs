//! Makes a model fit for a search of its equilibria or cycles, and brings the findings back to the user's states.
//!
//! Time is held, or becomes the phase of a periodic forcing. Frozen states become parameters. Constant states, those that
//! conserved totals fix and those that nothing reads are taken out. `structure` finds these, and `report` tells of them.

mod forcing;
mod report;
mod spent;
mod structure;
mod timers;

use indexmap::IndexMap;

use crate::base::error::{Error, Result, clipped};
use crate::formula::Evaluator;
use crate::model::{Inputs, Rewrite, StateRole, System, Time, Varied};
use crate::solver::region::amounts;
use structure::Structure;

/// States are given by their indices in the user's system.
#[derive(Debug, Clone, Default)]
pub(crate) struct Request<'a> {
    /// The time to hold. Without one it is 0, unless cycles follow a periodic forcing.
    pub at_time: Option<f64>,
    pub freeze: Vec<(usize, f64)>,
    /// The parameters and frozen states that vary, with their ranges.
    pub varied: Vec<(String, [f64; 2])>,
    /// Whether it is for cycles, which follow a forcing and go through events.
    pub for_cycles: bool,
    /// The period of the forcing, where it cannot be read off.
    pub period: Option<&'a str>,
    /// The states that must stay, and those that should if there is a choice.
    pub needed: Vec<usize>,
    pub preferred: Vec<usize>,
    /// The states that the analysis freezes itself, so that no total that holds one is conserved.
    pub apart: Vec<usize>,
    /// States that nothing reads stay, if fewer than this many would be left without them.
    pub least_states: usize,
    /// Whether a total must be conserved by the noise too.
    pub noisy: bool,
}

pub(crate) struct Reduced {
    pub system: System,
    pub varied: Vec<Varied>,
    /// Whether the rates depend on a time that is held.
    pub holds_time: bool,
    /// Why cycles cannot be traced through the events, if they cannot.
    pub obstacle: Option<String>,
    /// The states that are frozen at zero since they decay to it.
    spent: Vec<usize>,
}

/// The states that `--freeze` names, each at its value or else its initial one.
pub(crate) fn frozen_states(system: &System, freeze: &IndexMap<String, Option<f64>>) -> Result<Vec<(usize, f64)>> {
    let entry = |(name, value): (&String, &Option<f64>)| {
        let state = system.state_index(name)?;
        match value.unwrap_or(system.states()[state].initial) {
            value if value.is_finite() => Ok((state, value)),
            value => Err(Error::input(format!("`{}` is {value}, not a finite number", clipped(name)))),
        }
    };
    freeze.iter().map(entry).collect()
}

impl Reduced {
    pub fn new(system: &System, request: &Request) -> Result<Self> {
        let varied_in = |system: &System| -> Result<Vec<Varied>> {
            request
                .varied
                .iter()
                .map(|(name, range)| Ok(Varied { index: system.parameter_index(name)?, range: *range }))
                .collect()
        };
        if let Some(time) = request.at_time.filter(|time| !time.is_finite()) {
            return Err(Error::input(format!("the time to hold is {time}, not a finite number")));
        }
        if !system.has_equations() || system.is_ring() {
            if !request.freeze.is_empty() || request.period.is_some() {
                return Err(Error::input(
                    "freezing a state and --period need a model that is written as differential equations",
                ));
            }
            let (varied, system) = (varied_in(system)?, system.clone());
            return Ok(Self { varied, system, holds_time: false, obstacle: None, spent: Vec::new() });
        }
        let mut rewrite = Rewrite::keeping(system.states().len(), Time::Held(request.at_time.unwrap_or(0.0)));
        request.freeze.iter().for_each(|&(state, value)| rewrite.roles[state] = StateRole::Frozen(value));
        if rewrite.kept().next().is_none() {
            return Err(Error::input("every state is frozen, which leaves nothing to analyse"));
        }
        let held = system.rewritten(rewrite.clone());
        let varied = varied_in(&held)?;
        let mut structure = Structure::of(&held, &varied, request)?;
        let timers = if request.for_cycles { Vec::new() } else { structure.expire_timers(request) };
        let holds_time = structure.settle_time(&mut rewrite, request)?;
        let spent = structure.spent_inputs(&[&request.needed[..], &request.apart].concat());
        if !spent.is_empty() {
            let freeze = request.freeze.iter().copied().chain(spent.iter().map(|&state| (state, 0.0))).collect();
            let without = Self::new(system, &Request { freeze, ..request.clone() })?;
            return Ok(Self { spent, holds_time, ..without });
        }
        let obstacle = structure.obstacle(&held)?;
        structure.assign_roles(&mut rewrite, request);
        timers.into_iter().for_each(|(state, value)| rewrite.roles[state] = StateRole::Expired(value));

        let mut members: Vec<usize> = Vec::new();
        for (state, role) in rewrite.roles.iter().enumerate() {
            if let StateRole::Dependent(others) = role {
                members.extend(others.iter().flat_map(|(other, _)| [*other, state]));
            }
        }
        if !members.is_empty() {
            let (ranges, states): (Vec<_>, _) = (varied.iter().map(|varied| varied.range).collect(), &structure.states);
            let found = amounts(&held, &*held.field(&varied)?, &ranges).into_iter().map(|place| states[place]);
            rewrite.amounts = found.filter(|state| members.contains(state)).collect();
        }
        Ok(Self { system: system.rewritten(rewrite), varied, holds_time, obstacle, spent })
    }

    pub fn is_forced(&self) -> bool {
        self.system.phase_index().is_some()
    }

    /// Whether both have the same states, with the same meaning.
    pub fn is_like(&self, other: &Self) -> bool {
        let has_stamps =
            |it: &Self| it.system.rewrite().is_some_and(|rewrite| rewrite.roles.contains(&StateRole::Stamp));
        self.kept() == other.kept() && has_stamps(self) == has_stamps(other) && self.is_forced() == other.is_forced()
    }

    /// Gives every state of the file from the kept ones and the varied parameters. `None` if all are kept.
    pub fn lift(&self) -> Result<Option<Evaluator>> {
        let (system, free) = (&self.system, self.varied.iter().map(|varied| varied.index).collect::<Vec<_>>());
        if system.rewrite().is_none_or(|rewrite| rewrite.kept().count() == rewrite.roles.len() && !self.is_forced()) {
            return Ok(None);
        }
        let (graph, whole) =
            system.build(Inputs { parameters: &free, ..Inputs::default() }, |builder| Ok(builder.whole_state()))?;
        Ok(Some(Evaluator::of(&graph, system.states().len() + free.len(), &whole)))
    }

    /// The indices among the user's states of those that are kept.
    pub fn kept(&self) -> Vec<usize> {
        self.system
            .rewrite()
            .map_or_else(|| (0..self.system.states().len()).collect(), |rewrite| rewrite.kept().collect())
    }

    /// The states of the file that nothing reads, and that therefore have no value to show.
    pub fn unread(&self) -> impl Iterator<Item = usize> {
        let roles = self.system.rewrite().into_iter().flat_map(|rewrite| rewrite.roles.iter().enumerate());
        roles.filter(|(_, role)| matches!(role, StateRole::Unread | StateRole::Expired(_))).map(|(state, _)| state)
    }

    /// The first state of the file that changes in the analysis.
    pub fn first_moving(&self) -> usize {
        let moves = |role: &StateRole| {
            *role == StateRole::Kept || matches!(role, StateRole::Dependent(others) if !others.is_empty())
        };
        self.system.rewrite().and_then(|rewrite| rewrite.roles.iter().position(moves)).unwrap_or(0)
    }
}
