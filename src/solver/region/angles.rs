//! Finds the states that are angles: those that the file declares, and those after whose turn the field repeats.

use std::f64::consts::TAU;

use crate::field::{Angle, Field};
use crate::model::System;
use crate::numeric::random::Stream;

/// The turns that are tried where there are no formulas to read one from. One of these may be a multiple of it.
const USUAL_TURNS: [f64; 6] = [1.0, 2.0, 2.0 * TAU, 3.0 * TAU, 4.0 * TAU, 360.0];
/// Reading a turn off the formulas takes several passes over them for each state.
const READ_STATES: usize = 40;
/// A box that is typed as 0:6.28 means a whole turn.
const NEARLY: f64 = 1e-3;
/// A turn that starts at a bound starts this share earlier, so an equilibrium on that bound is inside, and only once.
const SEAM: f64 = 1e-4;

/// The turn of a state, if the field repeats after one at all of `points`. `width` is that of the state's box.
pub(super) fn turn_of(field: &mut dyn Field, points: &[Vec<f64>], state: usize, width: Option<f64>) -> Option<f64> {
    let others = match field.symbolic() {
        Some(symbolic) if field.states() <= READ_STATES && has_waves(symbolic) => {
            let samples: Vec<Vec<f64>> = points.iter().map(|point| point[field.states()..].to_vec()).collect();
            let mut graph = symbolic.graph.clone();
            let period = graph.period(&symbolic.rates, state, field.states(), &samples);
            Vec::from_iter(period.and_then(|node| graph.value(node)))
        }
        Some(_) => Vec::new(),
        None => USUAL_TURNS.to_vec(),
    };
    let mut change = |shift: f64, point: &[f64]| {
        let mut moved = point.to_vec();
        moved[state] += shift;
        let [here, there] = [point, &moved].map(|z| field.rates_at(z));
        here.iter().zip(there).map(|(here, there)| (here - there).abs()).collect::<Vec<f64>>()
    };
    // A state that nothing reads repeats after any shift, so the change is measured against that after part of a turn.
    [TAU].into_iter().chain(others).chain(width).find(|turn| {
        let mut is_read = false;
        let repeats = points.iter().all(|point| {
            let (whole, part) = (change(*turn, point), change(0.37 * turn, point));
            is_read |= part.iter().any(|change| *change > 0.0);
            whole.iter().zip(part).all(|(whole, part)| *whole <= 1e-8 * part)
        });
        repeats && is_read
    })
}

fn has_waves(symbolic: &crate::field::Symbolic) -> bool {
    use crate::formula::{Node, Unary};
    let is_wave =
        |id| matches!(symbolic.graph.node(id), Node::Unary(Unary::Sin | Unary::Cos | Unary::Tan | Unary::Floor, _));
    symbolic.graph.reachable(&symbolic.rates).into_iter().any(is_wave)
}

/// The turn of an angle that has no bounds. Equilibria at 0 and at half a turn are inside it.
pub(super) fn unbounded(state: usize, turn: f64) -> Angle {
    Angle { state, low: -3.0 * turn / TAU, turn }
}

fn samples(ranges: &[[f64; 2]], count: usize) -> Vec<Vec<f64>> {
    let mut stream = Stream::new(0, 11);
    (0..count).map(|_| ranges.iter().map(|[low, high]| stream.between(*low, *high)).collect()).collect()
}

/// The angles whose bounds span a turn. Wider bounds ask for several turns, unless the file declares the angle.
pub(super) fn bounded(system: &System, field: &dyn Field, ranges: &[[f64; 2]]) -> Vec<Angle> {
    let (declared, points) = (system.declared_angles(), samples(ranges, 2));
    let mut field = field.symbolic().is_some_and(has_waves).then(|| field.fork());
    let angle = |state: usize| {
        let [low, high] = system.states()[state].bounds?;
        let turn = match declared.iter().find(|angle| angle.0 == state) {
            _ if system.phase_index() == Some(state) => return Some(Angle { state, low, turn: high - low }),
            Some((_, turn)) => Some(*turn).filter(|turn| high - low > (1.0 - NEARLY) * turn),
            None => turn_of(&mut **field.as_mut()?, &points, state, None)
                .filter(|turn| ((high - low) / turn - 1.0).abs() < NEARLY),
        }?;
        Some(Angle { state, low: low - SEAM * turn, turn })
    };
    (0..system.states().len()).filter_map(angle).collect()
}

/// `known`, and the further states that are angles, though their ranges are not one turn.
pub(super) fn all(system: &System, field: &dyn Field, ranges: &[[f64; 2]], known: &[Angle]) -> Vec<Angle> {
    let (declared, points, mut field) = (system.declared_angles(), samples(ranges, 6), field.fork());
    let angle = |state: usize| {
        known.iter().find(|angle| angle.state == state).copied().or_else(|| {
            let ([low, high], stated) = (ranges[state], declared.iter().find(|angle| angle.0 == state));
            let turn =
                stated.map(|angle| angle.1).or_else(|| turn_of(&mut *field, &points, state, Some(high - low)))?;
            Some(Angle { state, low: low.midpoint(high) - 0.5 * turn, turn })
        })
    };
    (0..system.states().len()).filter_map(angle).collect()
}
