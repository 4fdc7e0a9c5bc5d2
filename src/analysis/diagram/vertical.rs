//! The formula on a diagram's vertical axis, which may read a cycle's period.

use crate::analysis::reduced::Reduced;
use crate::base::error::{Error, Result, clipped};
use crate::formula::Evaluator;
use crate::model::System;

/// The name of the period. A file's own name hides it.
fn period_name(system: &System) -> [String; 1] {
    [if system.defines("period") { "the period".into() } else { "period".into() }]
}

/// `y` as a function of the states, the varied parameters and the period.
pub(super) fn compile(Reduced { system, varied, .. }: &Reduced, y: &str) -> Result<Evaluator> {
    let (graph, root) = system.observed(y, varied, &period_name(system))?;
    Ok(Evaluator::of(&graph, system.states().len() + varied.len() + 1, &[root]))
}

/// The inputs that `y` reads, among the states of the user's system and then the period.
fn inputs(system: &System, y: &str) -> Result<Vec<usize>> {
    let (graph, root) = system.timed().observed(y, &[], &period_name(system))?;
    Ok(graph.inputs_of(&[root]))
}

pub(super) fn reads_period(system: &System, y: &str) -> bool {
    !system.is_ring() && inputs(system, y).is_ok_and(|inputs| inputs.contains(&system.states().len()))
}

/// Refuses a formula of a state that has no value in the diagram.
pub(super) fn require_value(system: &System, reduced: &Reduced, y: &str) -> Result<()> {
    for state in reduced.unread() {
        if inputs(system, y)?.contains(&state) {
            let name = clipped(&system.states()[state].name);
            return Err(Error::input(format!(
                "nothing reads `{name}`, so it has no steady value to draw; choose another --y"
            )));
        }
    }
    Ok(())
}
