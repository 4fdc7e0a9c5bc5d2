//! Checks a portrait's options, and settles which states are shown, frozen and slaved.

use indexmap::IndexMap;

use super::{FlowStyle, PortraitOptions};
use crate::analysis::reduced::{Reduced, Request};
use crate::base::error::{Error, Result, clipped};
use crate::model::System;

const RESOLUTIONS: std::ops::RangeInclusive<usize> = 2..=2000;
const MOST_STARTS: usize = 1000;

/// Which states are on the axes, frozen at a value, or slaved to their quasi-steady values, by their indices.
#[derive(Debug, Clone)]
pub(crate) struct Roles {
    /// Two states, or one for a phase line.
    pub axes: Vec<usize>,
    pub frozen: Vec<(usize, f64)>,
    pub slaved: Vec<usize>,
}

impl Roles {
    pub fn new(system: &System, options: &PortraitOptions) -> Result<Self> {
        let states = system.states();
        let fault = |state: usize, text: &str| Error::input(format!("`{}` {text}", clipped(&states[state].name)));
        let mut values = vec![None; states.len()];
        for (name, value) in &options.freeze {
            values[system.state_index(name)?] = Some(finite(name, *value)?);
        }
        let index = |name: &Option<String>| name.as_deref().map(|name| system.state_index(name)).transpose();
        let chosen = [index(&options.x)?, index(&options.y)?];
        if let Some(&state) = chosen.iter().flatten().find(|&&state| values[state].is_some()) {
            return Err(fault(state, "is on an axis, so it cannot be frozen"));
        }
        if let Some(state) = chosen[0].filter(|_| chosen[0] == chosen[1]) {
            return Err(fault(state, "is on both axes; give --x and --y different states"));
        }
        let hinted = system.definition().defaults.plane.iter().flatten().flat_map(|name| system.state_index(name));
        let mut axes = chosen;
        for state in hinted.chain(0..states.len()).filter(|&state| values[state].is_none()) {
            if let Some(free) = axes.iter().position(Option::is_none).filter(|_| !axes.contains(&Some(state))) {
                axes[free] = Some(state);
            }
        }
        let axes: Vec<usize> = match axes {
            [None, None] => return Err(Error::input("every state is frozen, which leaves nothing to draw")),
            [None, Some(state)] => return Err(fault(state, "is the only free state; leave out --y for a phase line")),
            _ => axes.into_iter().flatten().collect(),
        };
        let mut roles = Self { axes, frozen: Vec::new(), slaved: Vec::new() };
        for state in (0..states.len()).filter(|state| !roles.axes.contains(state)) {
            match values[state].or(options.freeze_others.then_some(states[state].initial)) {
                Some(value) => roles.frozen.push((state, value)),
                None => roles.slaved.push(state),
            }
        }
        Ok(roles)
    }

    /// The full state that a start names. `x` and `y` stand for the axes, unless states have those names.
    pub fn start(&self, system: &System, values: &IndexMap<String, f64>) -> Result<Vec<f64>> {
        let mut start = system.initial();
        for (name, value) in values {
            let alias = ["x", "y"].iter().zip(&self.axes).find(|(alias, _)| *alias == name).map(|(_, state)| *state);
            let state = system.state_index(name).or_else(|error| alias.ok_or(error))?;
            if !self.axes.contains(&state) {
                return Err(Error::input(format!("`{}` is not on an axis, so a start cannot set it", clipped(name))));
            }
            start[state] = finite(name, *value)?;
        }
        Ok(start)
    }
}

/// The system with time held, and without the states that need no axis and no slaving. With `noisy`, the totals that
/// it uses are conserved by the noise too.
pub(crate) fn reduced(system: &System, options: &PortraitOptions, noisy: bool) -> Result<Reduced> {
    let Roles { axes, frozen, .. } = Roles::new(system, options)?;
    let named = [&options.x, &options.y].into_iter().flatten().chain(options.starts.iter().flat_map(IndexMap::keys));
    let needed = named.filter_map(|name| system.state_index(name).ok()).collect();
    let apart = frozen.into_iter().map(|(state, _)| state).collect::<Vec<_>>();
    let least_states = 2 + apart.len();
    Reduced::new(
        system,
        &Request {
            at_time: options.at_time,
            needed,
            preferred: axes,
            apart,
            least_states,
            noisy,
            ..Request::default()
        },
    )
}

/// The options with every default filled in.
pub(super) fn completed(system: &System, roles: &Roles, options: &PortraitOptions) -> Result<PortraitOptions> {
    if !RESOLUTIONS.contains(&options.resolution) {
        let (least, most) = RESOLUTIONS.into_inner();
        return Err(Error::input(format!("the resolution must be from {least} to {most}, not {}", options.resolution)));
    }
    if let Some(time) = options.time.filter(|time| !time.is_finite() || *time <= 0.0) {
        return Err(Error::input(format!("the time must be a finite number above 0, not {time}")));
    }
    if options.starts.len() > MOST_STARTS {
        return Err(Error::input(format!("there are {} starts, and the limit is {MOST_STARTS}", options.starts.len())));
    }
    let name = |axis: usize| roles.axes.get(axis).map(|&state| system.states()[state].name.clone());
    // An overlay's paths follow the second setting, and would cut across the first one's flow.
    let flow = options.flow.unwrap_or(if options.overlay.is_some() { FlowStyle::None } else { FlowStyle::Streamlines });
    Ok(PortraitOptions { x: name(0), y: name(1), flow: Some(flow), ..options.clone() })
}

/// The system at an overlay's setting, reduced as the `first` is.
pub(super) fn overlaid(
    system: &System,
    first: &Reduced,
    options: &PortraitOptions,
    (name, value): (&str, f64),
) -> Result<Reduced> {
    let mut changed = system.clone();
    changed.set(name, value)?;
    if !changed.states().iter().map(|state| &state.name).eq(system.states().iter().map(|state| &state.name)) {
        return Err(Error::input(format!("`{}` sets the size of a family, so it cannot be overlaid", clipped(name))));
    }
    let second = reduced(&changed, options, false)?;
    if !second.is_like(first) {
        return Err(Error::input(format!(
            "`{}` changes which states are constant or conserved, so it cannot be overlaid",
            clipped(name)
        )));
    }
    Ok(second)
}

fn finite(name: &str, value: f64) -> Result<f64> {
    let fault = || Error::input(format!("`{}` is {value}, not a finite number", clipped(name)));
    crate::analysis::record::finite(value).ok_or_else(fault)
}
