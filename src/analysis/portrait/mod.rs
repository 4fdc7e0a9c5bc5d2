//! Phase portraits: nullclines, manifolds, cycles and basins in two states of a system.
//!
//! Inside this module a plane's box is the unit square. Results are in the model's units.

pub(crate) mod attractors;
mod basins;
mod cycle;
pub(crate) mod dynamics;
mod fidelity;
mod frame;
mod geometry;
mod irregular;
mod line;
mod nullclines;
mod orbits;
mod path;
mod phase_plane;
mod plane;
mod request;
mod result;
mod samples;
mod slaving;
mod streamlines;
mod subsystem;
mod zeros;

pub(crate) use geometry::Point;
pub(crate) use phase_plane::PhasePlane;
pub(crate) use request::{Roles, reduced};
pub use result::{
    Basin, BasinMap, Fate, FlowStyle, Manifold, Overlay, PlanarCycle, Portrait, PortraitOptions, SamplePath, Trajectory,
};

use super::equilibria::{Equilibria, EquilibriaOptions, equilibria_as_is};
use super::record::Record;
use super::reduced::Reduced;
use crate::base::error::{Result, clipped, rounded};
use crate::model::System;
use crate::numeric::vector::all_finite;
use geometry::centres;

/// Arrows along each side of the box.
const ARROWS: usize = 21;

/// Draws the flow in two states of a system. The other states are slaved to their quasi-steady values, or frozen.
///
/// A portrait that falls short is still returned, with [`Record::partial`] set and the reason in its warnings.
///
/// ```
/// let system = foldline::System::open("wilson_cowan")?;
/// let portrait = foldline::portrait(&system, &Default::default())?;
/// assert!(portrait.cycles[0].stable && !portrait.nullclines["E"].is_empty());
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn portrait(system: &System, options: &PortraitOptions) -> Result<Portrait> {
    let (whole, reduced) = (system, reduced(system, options, false)?);
    let second =
        options.overlay.as_ref().map(|(name, value)| request::overlaid(whole, &reduced, options, (name, *value)));
    let (system, second) = (&reduced.system, second.transpose()?);
    let roles = Roles::new(system, options)?;
    let mut options = request::completed(system, &roles, options)?;
    let starts = options.starts.iter().map(|start| roles.start(system, start)).collect::<Result<Vec<_>>>()?;
    options.overlay.iter_mut().for_each(|(name, _)| *name = system.as_declared(name));
    let experiment = samples::experiment(whole, &options)?;

    let (found, mut phase_plane) = frame::framed(system, &roles, &options)?;
    let control = system.control();
    let Equilibria { mut record, mut equilibria, completeness, completeness_note, .. } = found;
    record.command = "portrait".into();

    phase_plane.warn_of_cycles(&mut record);
    fidelity::warn_of_slaved_cycles(system, &roles, &mut phase_plane, &mut record)?;
    let nullclines = phase_plane.nullclines(&mut record);
    let rate_curve = rate_curve(&mut phase_plane, &roles);
    let (manifolds, manifold_lines): (Vec<Manifold>, Vec<_>) = phase_plane.manifolds(&mut record).into_iter().unzip();
    let (cycles, mut landmarks): (Vec<_>, Vec<Vec<Point>>) = phase_plane.cycles().into_iter().unzip();
    landmarks.extend(phase_plane.rest_places().into_iter().map(|place| vec![place]));
    let (streamlines, arrows) = match options.flow {
        Some(FlowStyle::None) => Default::default(),
        _ if roles.axes.len() == 1 => (line::stretches(&rate_curve), Vec::new()),
        Some(FlowStyle::Arrows) => (Vec::new(), arrows(&mut phase_plane)),
        _ => {
            let drawn = [&manifold_lines[..], &landmarks].concat();
            let lines = streamlines::streamlines(&mut phase_plane.plane, phase_plane.integration, &drawn, control);
            (lines.iter().map(|line| phase_plane.to_model(line)).collect(), Vec::new())
        }
    };
    control.begin("following trajectories", Some(starts.len()));
    let follow = |start: &Vec<f64>| phase_plane.trajectory(phase_plane.plane.project(start), options.time, &mut record);
    let trajectories = starts.iter().take_while(|_| !control.should_stop()).map(follow).collect();
    landmarks.extend(manifolds.iter().zip(manifold_lines).filter(|(manifold, _)| manifold.stable).map(|pair| pair.1));
    let basins = (options.basins && !control.should_stop())
        .then(|| phase_plane.basins(&landmarks, options.resolution, &mut record));
    let second = second.filter(|_| !control.should_stop());
    let overlay = second.map(|second| overlay(second, &phase_plane, &roles, &options, &mut record)).transpose()?;
    let experiment = experiment.filter(|_| !control.should_stop());
    let trials = experiment.map(|it| samples::paths(whole, &it, &roles, &reduced, &mut record)).transpose()?;
    reduced.complete(equilibria.iter_mut().chain(&mut phase_plane.rest_points).map(|point| &mut point.state))?;
    reduced.report(&mut record)?;
    reduced.note_events("the equilibria and paths of a portrait ignore", &mut record);
    record.note_stop(system);

    let name = |state: usize| system.states()[state].name.clone();
    Ok(Portrait {
        record,
        options,
        slaved: roles.slaved.iter().copied().map(name).collect(),
        frozen: roles.frozen.iter().map(|&(state, value)| (name(state), value)).collect(),
        equilibria,
        completeness,
        completeness_note,
        rest_points: phase_plane.rest_points,
        nullclines,
        rate_curve,
        manifolds,
        cycles,
        streamlines,
        arrows,
        trajectories,
        trials: trials.unwrap_or_default(),
        basins,
        overlay,
    })
}

fn equilibria_of(system: &System, options: &PortraitOptions) -> Result<Equilibria> {
    equilibria_as_is(
        system,
        &EquilibriaOptions { seed: options.seed, proof_effort: options.proof_effort, ..Default::default() },
    )
}

fn rate_curve(phase_plane: &mut PhasePlane, roles: &Roles) -> Vec<Vec<Point>> {
    if roles.axes.len() == 1 { line::rate_curve(&mut phase_plane.plane) } else { Vec::new() }
}

fn arrows(phase_plane: &mut PhasePlane) -> Vec<[f64; 4]> {
    let arrow = |point: Point| {
        let ([x, y], [dx, dy]) = (phase_plane.plane.to_model(point), phase_plane.plane.model_velocity(point));
        [x, y, dx, dy]
    };
    centres(ARROWS).map(arrow).filter(|arrow| all_finite(arrow)).collect()
}

/// The plane of `first` at the second setting.
fn overlay(
    second: Reduced,
    first: &PhasePlane,
    roles: &Roles,
    options: &PortraitOptions,
    record: &mut Record,
) -> Result<Overlay> {
    let mut system = second.system.clone();
    for (state, (name, [low, high])) in record.bounds.iter().enumerate() {
        if roles.axes.contains(&state) || system.states()[state].bounds.is_none() {
            system.assume_bounds(name, *low, *high)?;
        }
    }
    let mut found = equilibria_of(&system, options)?;
    let mut phase_plane = PhasePlane::new(&system, roles, &mut found)?;
    phase_plane.warn_of_cycles(&mut found.record);
    fidelity::warn_of_slaved_cycles(&system, roles, &mut phase_plane, &mut found.record)?;
    let (nullclines, planar_equilibria) = (phase_plane.nullclines(&mut found.record), first.stable_places());
    let paths =
        planar_equilibria.iter().map(|&start| phase_plane.trajectory(start, options.time, &mut found.record)).collect();
    if planar_equilibria.is_empty() && !system.control().has_stopped() {
        record.warn("the first setting has no stable equilibrium in the box, so no path to the overlay is drawn");
    }
    let setting: String =
        options.overlay.iter().map(|(name, to)| format!("{} = {}", clipped(name), rounded(*to))).collect();
    // A stop is noted once, for the whole portrait.
    let stop = system.control().shortfall();
    for warning in found.record.warnings.iter().filter(|warning| Some(*warning) != stop.as_ref()) {
        let is_known = record.warnings.contains(warning);
        let warning = if is_known { warning.clone() } else { format!("at {setting}, {warning}") };
        if found.record.partial { record.fall_short(warning) } else { record.warn(warning) }
    }
    second.complete(found.equilibria.iter_mut().chain(&mut phase_plane.rest_points).map(|point| &mut point.state))?;
    Ok(Overlay {
        equilibria: found.equilibria,
        completeness: found.completeness,
        nullclines,
        rate_curve: rate_curve(&mut phase_plane, roles),
        cycles: phase_plane.cycles().into_iter().map(|(cycle, _)| cycle).collect(),
        rest_points: phase_plane.rest_points,
        paths,
    })
}
