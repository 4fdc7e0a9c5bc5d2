//! Checks a diagram's options, and fills in their defaults.

use super::{DiagramOptions, cycles, vertical};
use crate::analysis::reduced::{Reduced, Request, frozen_states};
use crate::base::error::{Error, Result, check_range, clipped, listed};
use crate::base::limits::DENSE_STATES;
use crate::model::System;
use crate::solver::subspaces::Subspaces;

/// Each doubling doubles the mesh, and the seventh of a cascade is within about 1e-4 of its end.
const MOST_DOUBLINGS: usize = 6;

/// What a diagram's axis varies.
struct Axis {
    name: String,
    range: [f64; 2],
    /// The state that is frozen for it, if it is one.
    state: Option<usize>,
}

/// Fills in what varies, and whether there are cycles. Gives what the model's equilibria need of it.
pub(super) fn resolve_parameters(system: &System, options: &mut DiagramOptions) -> Result<Request<'static>> {
    let mut axes = vec![axis(system, options.par.as_deref(), options.range)?];
    (options.par, options.range) = (Some(axes[0].name.clone()), Some(axes[0].range));
    if options.par2.is_some() {
        axes.push(axis(system, options.par2.as_deref(), options.range2)?);
        (options.par2, options.range2) = (Some(axes[1].name.clone()), Some(axes[1].range));
    }
    let y = options.y.as_deref().or(system.definition().defaults.y.as_deref());
    let reads_period = options.par2.is_none() && y.is_some_and(|y| vertical::reads_period(system, y));
    options.cycles = options.wants_cycles() || reads_period;
    options.trajectory |= options.time.is_some();
    options.prove |= options.proof_effort.is_some();
    let mut freeze = frozen_states(system, &options.freeze)?;
    let moves = |axis: &Axis| axis.state.is_some() || !system.defines(&axis.name);
    let fault = if options.par == options.par2 {
        "--par and --par2 must name different parameters".into()
    } else if let Some(axis) = axes.iter().find(|axis| freeze.iter().any(|(state, _)| Some(*state) == axis.state)) {
        format!("`{}` is varied, so --freeze cannot hold it", clipped(&axis.name))
    } else if options.at_time.is_some() && axes.iter().any(|axis| !system.defines(&axis.name)) {
        "time is varied, so --at-time cannot hold it".into()
    } else if options.trajectory && !axes.iter().any(moves) {
        "a trajectory is laid over a diagram against a state; name the slow one with --par STATE=LO:HI".into()
    } else if options.trajectory && reads_period {
        "a trajectory has no period, so it cannot be drawn on that axis".into()
    } else {
        freeze.extend(axes.iter().filter_map(|axis| axis.state).map(|state| (state, system.states()[state].initial)));
        let varied = axes.into_iter().map(|axis| (axis.name, axis.range)).collect();
        return Ok(Request { at_time: options.at_time, freeze, varied, ..Request::default() });
    };
    Err(Error::Input(fault))
}

/// Checks the other options for the `reduced` form of `system`, and fills in their defaults.
pub(super) fn resolve_others(
    system: &System,
    reduced: &Reduced,
    subspaces: &Subspaces,
    options: &mut DiagramOptions,
) -> Result<()> {
    let [low, high] = reduced.varied[0].range;
    // The file's choice is for the full model, in which that state moves.
    let is_shown =
        |y: &&str| Some(system.as_declared(y)) != options.par && vertical::require_value(system, reduced, y).is_ok();
    let y = options.y.as_deref().or(system.definition().defaults.y.as_deref().filter(is_shown));
    let y = match &subspaces.measures {
        Some(measures) => y.map_or(measures.main, str::trim).into(),
        None => system.as_declared(y.unwrap_or(&system.states()[reduced.first_moving()].name)),
    };
    vertical::require_value(system, reduced, options.y.insert(y))?;
    let fault = if options.cycles && subspaces.measures.is_some() {
        "this model's diagram has symmetric steady states only, so it has no cycles to trace".into()
    } else if options.ansatz && options.par2.is_some() {
        "the ansatz is traced against one parameter, so --ansatz cannot go with --par2".into()
    } else if !options.orbits.is_empty() && options.par2.is_some() {
        "an orbit is exported at a value of one parameter, so --orbit cannot go with --par2".into()
    } else if options.cycles && reduced.system.states().len() > cycles::MOST_STATES {
        format!("cycles are traced for at most {} states", cycles::MOST_STATES)
    } else if options.par2.is_some() && reduced.system.states().len() > DENSE_STATES {
        format!("curves in a plane are traced for at most {DENSE_STATES} states")
    } else if options.cycle_effort.is_some_and(|effort| !(effort > 0.0 && effort.is_finite())) {
        "--cycle-effort must be a positive number".into()
    } else if options.prove && options.par2.is_some() {
        "a proof is about the branches against one parameter, so --prove cannot go with --par2".into()
    } else if options.proof_effort.is_some_and(|effort| !(0.0..f64::INFINITY).contains(&effort)) {
        "--proof-effort must be 0 or more".into()
    } else if options.doublings > MOST_DOUBLINGS {
        format!("at most {MOST_DOUBLINGS} successive doublings can be followed")
    } else if let Some(value) = options.orbits.iter().find(|value| !(low < **value && **value < high)) {
        format!("the orbit at {value} is not inside the parameter's range")
    } else {
        return Ok(());
    };
    Err(Error::Input(fault))
}

/// The parameter, state or time that was asked for, or else the file's parameter, with its range.
fn axis(system: &System, name: Option<&str>, range: Option<[f64; 2]>) -> Result<Axis> {
    let (timed, parameters) = (system.timed(), system.parameters());
    let of_parameter = |index: usize| (&timed.parameters()[index].name, timed.parameters()[index].range, None);
    let (name, usual, state) = match name.or(system.definition().defaults.par.as_deref()) {
        Some(name) if let Ok(k) = system.state_index(name) => {
            (&system.states()[k].name, system.states()[k].bounds, Some(k))
        }
        Some(name) => of_parameter(timed.parameter_index(name)?),
        None if parameters.is_empty() => return Err(Error::input("this system has no parameter to vary")),
        None if parameters.len() == 1 => of_parameter(0),
        None => of_parameter(parameters.iter().position(|parameter| parameter.range.is_some()).ok_or_else(|| {
            let names: Vec<&str> = parameters.iter().map(|parameter| &*parameter.name).collect();
            Error::input(format!("name the parameter to vary with --par NAME=LO:HI; choose from {}", listed(&names)))
        })?),
    };
    let missing =
        || Error::input(format!("`{0}` has no range in the file; give one with --par {0}=LO:HI", clipped(name)));
    let range = check_range(name, range.or(usual).ok_or_else(missing)?).map_err(Error::Input)?;
    Ok(Axis { name: name.clone(), range, state })
}
