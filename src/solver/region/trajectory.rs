//! Follows a trajectory until it settles, however slow that is, to see how far each state goes.

use std::ops::ControlFlow;

use super::barriers::Barriers;
use super::hull::Hull;
use super::model::UnboundedModel;
use crate::field::angle::wrap;
use crate::field::{Field, Scaled};
use crate::numeric::vector::largest;
use crate::solver::flow::{Halt, Integration, Passage};

/// A trajectory lasts this many times the slowest time scale at its start. Steps grow fast once it has settled.
const SPANS: f64 = 1e4;
/// A rate below this share of the fastest sets no time scale.
const STIFFEST: f64 = 1e-12;
/// How many points of a trajectory are kept to test faces with.
const POINTS: usize = 16;
/// A trajectory that seems to run away gets this many times the steps, which hold several laps of a stiff cycle.
const PATIENCE: usize = 8;

#[derive(Default)]
pub(super) struct Excursion {
    /// `None` if it runs away.
    pub hull: Option<Hull>,
    /// Some of its points, with the parameters. If it crosses a barrier, the last is the one beyond.
    pub points: Vec<Vec<f64>>,
}

/// The trajectory from the initial state. It ends where it crosses a barrier, which the solver's error can make it do.
pub(super) fn follow(model: &mut UnboundedModel, barriers: &Barriers, setting: &[f64]) -> Excursion {
    let (first, has_run_out) = follow_for(model, barriers, setting, 1);
    // The first jump of a relaxation oscillation looks like a runaway, until the trajectory is seen to come back.
    if first.hull.is_none() && has_run_out { follow_for(model, barriers, setting, PATIENCE).0 } else { first }
}

/// With `patience` times the usual steps. It also tells whether those ran out.
fn follow_for(model: &mut UnboundedModel, barriers: &Barriers, setting: &[f64], patience: usize) -> (Excursion, bool) {
    let states = model.states();
    let mut start = [&model.initial[..], setting].concat();
    let on_pole =
        |k: &usize| barriers.edges[*k].iter().flatten().any(|edge| edge.is_singular && edge.level == start[*k]);
    for k in (0..states).filter(on_pole).collect::<Vec<_>>() {
        start[k] = model.generic_point(setting)[k];
    }
    let mut field = Scaled::new(model.field.fork(), model.units.iter().copied().chain(setting.iter().map(|_| 1.0)));
    let (y, scale) = (field.to_scaled(&start), field.scale.clone());
    let Some(duration) = duration(&mut field, &y) else { return Default::default() };
    let bounds = field.scaled_ranges(&(0..states).map(|k| barriers.range(k)).collect::<Vec<_>>());
    // About 3e7 operations, at ten evaluations and a share of a factorisation for each step.
    let most_steps = patience * (30_000_000 / (10 * field.cost() + states.pow(3) / 10 + 1)).clamp(20, 600);
    let (mut seen, mut spreads, mut path) = (Hull::at(&y[..states]), Vec::new(), vec![y[..states].to_vec()]);
    field.set_angles(&model.angles);
    let (angles, integration) = (field.angles.clone(), Integration { duration, tolerance: 1e-4, most_steps });
    let halt = model.hybrid.in_units(&scale).follow(&mut field, &mut y.clone(), integration, &mut |passage, y| {
        let (Passage::Step(step), mut state) = (passage, y[..states].to_vec()) else {
            return ControlFlow::Continue(());
        };
        wrap(&angles, &mut state);
        let has_crossed = state.iter().zip(&bounds).any(|(y, [low, high])| *y < low - 1e-3 || *y > high + 1e-3);
        path.push(state.clone());
        if has_crossed || model.control.should_stop() {
            return ControlFlow::Break(());
        }
        seen.include(&state);
        spreads.push((step.end, seen.0.iter().map(|[low, high]| high - low).fold(0.0, f64::max)));
        ControlFlow::Continue(())
    });
    // A large trajectory that still spreads in the second half of its time is on its way to infinity.
    let spread_by = |time: f64| spreads.iter().rev().find(|entry| entry.0 <= time).map_or(0.0, |entry| entry.1);
    let settles = spreads.last().is_some_and(|&(end, spread)| spread <= 1.3 * spread_by(0.5 * end) || spread < 10.0);
    let stays = settles && !matches!(halt, Halt::BlewUp(_));
    for (k, range) in seen.0.iter_mut().enumerate() {
        *range = range.map(|end| end.clamp(bounds[k][0], bounds[k][1]) * scale[k]);
    }
    let point = |y: &Vec<f64>| [&field.to_model(y)[..], setting].concat();
    let kept = path.iter().rev().step_by(path.len().div_ceil(POINTS)).rev();
    let points = kept.filter(|y| stays || largest(y) < 10.0).map(point).collect();
    (Excursion { hull: stays.then_some(seen), points }, matches!(halt, Halt::StepLimit(_)))
}

/// A time in which the slowest state settles, in whatever unit the model has. `None` if nothing moves.
fn duration(field: &mut Scaled, y: &[f64]) -> Option<f64> {
    let (mut speeds, mut jacobian) = (vec![0.0; field.states()], vec![0.0; field.pattern().entries.len()]);
    field.linearise(y, &mut speeds, &mut jacobian);
    speeds.iter().any(|speed| *speed != 0.0).then_some(())?;
    for (row, _, slope) in field.pattern().with(&jacobian).filter(|entry| entry.1 < field.states()) {
        speeds[row] = speeds[row].abs().max(if slope.is_finite() { slope.abs() } else { 0.0 });
    }
    let speeds = speeds.iter().map(|speed| speed.abs()).filter(|speed| speed.is_normal());
    let fastest = speeds.clone().reduce(f64::max)?;
    Some(SPANS / speeds.filter(|speed| *speed > STIFFEST * fastest).fold(fastest, f64::min))
}
