//! Widens the sides of a portrait's box that nobody gave, and that were therefore inferred, until it holds the cycles.

use super::dynamics::follow;
use super::geometry::{Point, UNIT_BOX, to_point};
use super::{PhasePlane, PortraitOptions, Roles, equilibria_of};
use crate::analysis::equilibria::Equilibria;
use crate::base::error::Result;
use crate::model::System;
use crate::solver::continuation::outside;
use crate::solver::flow::Integration;
use crate::solver::region::Region;

/// A wider box may bring a further cycle into reach. After this many, they probably go on for ever.
const MOST_GROWTHS: usize = 4;
/// The most equilibria from beside which a cycle is sought far outside the box. Each costs two long integrations.
const MOST_RESTS: usize = 12;
/// A trajectory's extent is compared between its last two windows of this many steps, each of which should hold a lap.
/// A relaxation cycle needs the longer.
const WINDOWS: [usize; 2] = [400, 3000];

/// The equilibria and the plane, in a box that holds the cycles as far as its sides were inferred.
pub(super) fn framed(system: &System, roles: &Roles, options: &PortraitOptions) -> Result<(Equilibria, PhasePlane)> {
    let mut found = equilibria_of(system, options)?;
    let mut phase_plane = PhasePlane::new(system, roles, &mut found)?;
    if roles.axes.len() < 2 || roles.axes.iter().all(|&state| system.states()[state].bounds.is_some()) {
        return Ok((found, phase_plane));
    }
    let mut inferred = None;
    for growth in 0..=MOST_GROWTHS {
        let points = points_of_cycles(&mut phase_plane);
        if points.iter().flatten().all(|share| (0.0..=1.0).contains(share)) || system.control().should_stop() {
            break;
        }
        let field = system.field(&[])?;
        let region: &mut Region = inferred.get_or_insert_with(|| Region::of(system, &*field, &[], options.seed));
        let mut has_grown = false;
        for (axis, &state) in roles.axes.iter().enumerate() {
            let values = points.iter().map(|point| phase_plane.plane.to_model(*point)[axis]);
            let extent = values.fold(region.ranges[state], |[low, high], value| [low.min(value), high.max(value)]);
            has_grown |= region.hold(state, extent);
        }
        if !has_grown {
            break;
        }
        if growth == MOST_GROWTHS {
            found.record.fall_short("more cycles keep turning up beyond the inferred box; choose one with --box");
            break;
        }
        let mut bounded = system.clone();
        for &state in &roles.axes {
            bounded.assume_bounds(&system.states()[state].name, region.ranges[state][0], region.ranges[state][1])?;
        }
        let mut wider = equilibria_of(&bounded, options)?;
        let wider_plane = PhasePlane::new(&bounded, roles, &mut wider)?;
        if system.control().has_stopped() {
            break;
        }
        (found, phase_plane, region.ranges) = (wider.clone(), wider_plane, wider.record.bounds.into_values().collect());
        found.record.note_box(system, region);
    }
    Ok((found, phase_plane))
}

/// Points that span the cycles, with those outside the box, in units of the box.
fn points_of_cycles(phase_plane: &mut PhasePlane) -> Vec<Point> {
    let mut points = phase_plane.points_of_known_cycles();
    if phase_plane.neutral_orbit().is_some() {
        // A family of closed orbits may fill the plane.
        return points;
    }
    // The search for attractors gives up at a fixed distance from the box, which may be tiny against the cycle.
    for [x, y] in phase_plane.rest_places().into_iter().take(MOST_RESTS) {
        for integration in [phase_plane.integration, phase_plane.integration.reversed()] {
            if !phase_plane.control.should_stop() {
                points.extend(lasting_extent(phase_plane, integration, [x + 1.3e-3, y + 0.7e-3]).into_iter().flatten());
            }
        }
    }
    points
}

/// Opposite corners of the region that the trajectory from `start` keeps going round, if it does.
fn lasting_extent(phase_plane: &mut PhasePlane, integration: Integration, start: Point) -> Option<[Point; 2]> {
    let (mut path, mut extent) = (Vec::new(), None);
    follow(
        &mut phase_plane.plane,
        Integration { most_steps: 3 * WINDOWS[1], ..integration },
        &start,
        &mut |_, step| {
            path.push(to_point(step.state));
            let Some(window) = WINDOWS.into_iter().find(|window| 3 * window == path.len()) else { return true };
            let [earlier, later] = [&path[window..2 * window], &path[2 * window..]].map(|part| {
                [f64::min, f64::max].map(|pick| [0, 1].map(|k| part.iter().map(|point| point[k]).fold(f64::NAN, pick)))
            });
            let repeats = |k: usize| {
                (0..2).all(|end| (later[end][k] - earlier[end][k]).abs() < 0.02 * (later[1][k] - later[0][k]))
            };
            extent = (repeats(0) && repeats(1)).then_some(later);
            extent.is_none() && later.iter().any(|corner| outside(&UNIT_BOX, corner))
        },
    );
    extent
}
