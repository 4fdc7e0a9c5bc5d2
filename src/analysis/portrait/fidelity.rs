//! Checks the cycles of a plane with slaved states against the model in which those states move.
//!
//! Slaving is exact at an equilibrium, but on a cycle only if the slaved states are much the faster.

use super::attractors::Attractors;
use super::cycle::Cycle;
use super::dynamics::step_limited;
use super::geometry::to_point;
use super::subsystem::Subsystem;
use super::{PhasePlane, Roles};
use crate::analysis::record::Record;
use crate::base::error::Result;
use crate::base::text::significant;
use crate::field::{Field, Scaled};
use crate::model::System;
use crate::solver::periodic::{self, Chart, Collocation, Precision, Profile};

/// A cycle stands for one of the full model if its period and its extent on each axis are right to this share.
const FAITHFUL: f64 = 0.05;
/// Each check is a long integration of the full model, so a plane with very many cycles has only its first checked.
const MOST_CHECKED: usize = 6;

/// The period of a cycle, and its range on each axis.
struct Outline(f64, Vec<[f64; 2]>);

impl Outline {
    fn of(period: f64, axes: usize, points: &[Vec<f64>]) -> Self {
        let range =
            |k: usize| [f64::min, f64::max].map(|pick| points.iter().map(|point| point[k]).fold(f64::NAN, pick));
        Self(period, (0..axes).map(range).collect())
    }

    fn of_attractor(cycle: &Cycle, axes: usize) -> Self {
        Self::of(cycle.period, axes, &cycle.phases().into_iter().map(|phase| cycle.at(phase)).collect::<Vec<_>>())
    }

    /// `wraps` says of an axis whether it is an angle, whose range says nothing.
    fn is_like(&self, other: &Self, wraps: &dyn Fn(usize) -> bool) -> bool {
        let agrees = |(k, ([low, high], other)): (usize, (&[f64; 2], &[f64; 2]))| {
            wraps(k) || (low - other[0]).abs().max((high - other[1]).abs()) <= FAITHFUL * (high - low) + 1e-6
        };
        (other.0 / self.0).ln().abs() <= FAITHFUL && self.1.iter().zip(&other.1).enumerate().all(agrees)
    }
}

pub(super) fn warn_of_slaved_cycles(
    system: &System,
    roles: &Roles,
    plane: &mut PhasePlane,
    record: &mut Record,
) -> Result<()> {
    let cycles: Vec<(bool, Cycle)> =
        plane.listed_cycles().take(MOST_CHECKED).map(|(stable, cycle)| (stable, cycle.clone())).collect();
    if roles.slaved.is_empty() || cycles.is_empty() {
        return Ok(());
    }
    // The axes come first, in units of their box, as they do in the plane.
    let (ranges, mut values): (Vec<[f64; 2]>, _) = (record.bounds.values().copied().collect(), system.initial());
    roles.frozen.iter().for_each(|&(state, value)| values[state] = value);
    let (moving, axes) = ([&roles.axes[..], &roles.slaved].concat(), roles.axes.len());
    let full = Subsystem::new(system.field(&[])?, &moving, moving.len(), &ranges, &values);
    let mut field = Scaled::new(Box::new(full.clone()), moving.iter().map(|_| 1.0));
    field.angles = super::plane::unit_angles(&moving, &record.box_angles());
    let angles = field.angles.clone();
    for (stable, cycle) in cycles {
        let mut lift =
            |phase: f64| plane.plane.lift(to_point(&cycle.unwrapped(phase))).map(|state| full.inputs_at(&state));
        let twin = if stable {
            lift(0.0).and_then(|start| settled(&mut field, start, axes, system))
        } else {
            solved(&field, &cycle, &mut lift, axes)
        };
        let wraps = |axis: usize| angles.iter().any(|angle| angle.state == axis);
        let is_faithful = twin.as_ref().is_some_and(|twin| Outline::of_attractor(&cycle, axes).is_like(twin, &wraps));
        if !is_faithful && !system.control().has_stopped() {
            let instead = twin.map_or_else(
                || "no cycle was found near it".into(),
                |twin| format!("the nearest has another shape, and period {}", significant(twin.0, 4)),
            );
            record.warn(format!(
                "the cycle of period {} belongs to the plane with the other states slaved, and is not one of the full model: there {instead}",
                significant(cycle.period, 4)
            ));
        }
    }
    Ok(())
}

/// The cycle that the trajectory from `start` settles on.
fn settled(field: &mut Scaled, start: Vec<f64>, axes: usize, system: &System) -> Option<Outline> {
    let bounds = vec![[0.0, 1.0]; field.states()];
    let integration = step_limited(field, &bounds);
    let found = Attractors::find(field, integration, &bounds, &[], [start], system.control());
    found.cycles().next().map(|cycle| Outline::of_attractor(cycle, axes))
}

/// The cycle that Newton's method reaches from the planar one, which need not attract.
fn solved(
    field: &Scaled,
    cycle: &Cycle,
    lift: &mut dyn FnMut(f64) -> Option<Vec<f64>>,
    axes: usize,
) -> Option<Outline> {
    let (size, mesh) = (field.states(), cycle.phases().into_iter().step_by(periodic::DEGREE).collect());
    let mut profile = Profile::sampled(mesh, size, |phase| lift(phase).unwrap_or_else(|| vec![f64::NAN; size]));
    let [first, last] = [lift(0.0)?, lift(1.0)?];
    let turns = |k: usize| (last[k] - first[k]).round() as i32;
    profile.closure.windings = field.angles.iter().map(|angle| (*angle, turns(angle.state))).collect();
    let rough = periodic::Cycle { profile, chart: Chart::plain(size), period: cycle.period, par: 0.0 };
    let (solution, _) = Collocation::new(field.clone(), Precision::SINGLE).solve_rough(&rough)?;
    let nodes: Vec<Vec<f64>> = solution.cycle.plain().nodes().map(|(_, node)| node.to_vec()).collect();
    Some(Outline::of(solution.cycle.period, axes, &nodes))
}
