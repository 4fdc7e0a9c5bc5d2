//! Estimates each state's typical size, its unit, from the equations, so that a box does not depend on their scaling.

use super::hull::Hull;
use super::model::UnboundedModel;
use crate::numeric::random::Stream;

/// An axis is scanned at this many powers of 4 to either side of its unit, which is 15 decades.
const POWERS: i32 = 25;
/// The operations allowed for all scans. A larger system does without them.
const SCAN_WORK: usize = 20_000_000;
/// A rate with more changes of sign along its own axis probably oscillates for ever.
const FEW_ZEROS: usize = 6;
/// A start below this may be what rounding or an earlier run has left of zero, so it is checked against the equations.
const TINY: f64 = 1e-9;
/// It is taken for zero if they give the state a size so many times larger.
const NEGLIGIBLE: f64 = 1e6;

/// Fills in the units of the states that start at zero, or as good as zero.
pub(super) fn complete(model: &mut UnboundedModel) {
    let (mut z, given) = ([&model.initial[..], &model.settings()[0]].concat(), model.units.clone());
    model.free().into_iter().filter(|&k| given[k] < TINY).for_each(|k| (model.units[k], z[k]) = (0.0, 0.0));
    let unknown = |model: &UnboundedModel| (0..model.states()).filter(|&k| model.units[k] == 0.0).collect::<Vec<_>>();
    // Each state that gets a size drives those downstream of it, so a cascade takes several rounds.
    let rounds = SCAN_WORK / (scan_cost(model) * unknown(model).len()).max(1);
    for _ in 0..rounds {
        let before = unknown(model);
        for &k in &before {
            let nonlinear = nonlinear_size(model, &mut z, k);
            // A zero this far below that size comes from the rounding of a constant term.
            let zeros =
                zeros(model, &mut z, k, 1.0).into_iter().filter(|at| at.abs() > 1e-10 * nonlinear.unwrap_or(0.0));
            if let Some(size) = zeros.min_by(|a, b| a.abs().total_cmp(&b.abs())).or(nonlinear) {
                // The state is put short of that zero, which may be a pole, and at which its rate would vanish.
                (model.units[k], z[k]) = (size.abs(), 0.7 * size.abs());
            }
        }
        by_coupling(model, &mut z);
        if unknown(model) == before {
            break;
        }
    }
    for (unit, given) in model.units.iter_mut().zip(given) {
        if *unit <= NEGLIGIBLE * given {
            *unit = if given > 0.0 { given } else { 1.0 };
        }
    }
}

fn scan_cost(model: &UnboundedModel) -> usize {
    6 * POWERS as usize * (model.field.cost() + model.states())
}

/// The hull of the places on each axis through the initial state at which that state's rate changes sign.
pub(super) fn reach(model: &mut UnboundedModel, setting: &[f64]) -> Hull {
    let (mut z, mut reach) = (model.generic_point(setting), Hull::at(&model.initial));
    for k in model.free().into_iter().take(SCAN_WORK / 10 / scan_cost(model)) {
        let zeros = zeros(model, &mut z, k, model.units[k]);
        for zero in zeros.iter().filter(|_| zeros.len() <= FEW_ZEROS) {
            reach.include_one(k, *zero);
        }
    }
    reach
}

/// The hull of the places at which each of `voltages` would rest, for some settings of the `gates`.
pub(super) fn gated(model: &mut UnboundedModel, voltages: &[usize], gates: &[usize], stream: &mut Stream) -> Hull {
    const SETTINGS: usize = 12;
    let (mut z, mut hull) = (model.generic_point(&model.settings()[0]), Hull::at(&model.initial));
    for &k in voltages.iter().take(SCAN_WORK / SETTINGS / scan_cost(model)) {
        for _ in 0..SETTINGS {
            // With every gate shut, the leak alone would balance the input, far beyond any spike.
            gates.iter().for_each(|&gate| z[gate] = stream.between(0.1, 0.9));
            let zeros = zeros(model, &mut z, k, model.units[k]);
            for zero in zeros.iter().filter(|zero| zero.abs() < 1e3 * model.units[k] && zeros.len() <= FEW_ZEROS) {
                hull.include_one(k, *zero);
            }
        }
    }
    hull
}

/// The values of state `k` at which its rate changes sign, each to a few percent.
fn zeros(model: &mut UnboundedModel, z: &mut [f64], k: usize, unit: f64) -> Vec<f64> {
    let mut zeros = Vec::new();
    for sign in [1.0, -1.0] {
        let mut last: Option<(f64, bool)> = None;
        for value in (-POWERS..=POWERS).map(|power| sign * unit * 4f64.powi(power)) {
            let rate = model.rates_with(z, k, value)[k];
            if rate.is_nan() || rate == 0.0 {
                continue;
            }
            if let Some((before, _)) = last.filter(|(_, was_positive)| *was_positive != (rate > 0.0)) {
                zeros.push(narrow(before, value, |value| model.rates_with(z, k, value)[k] * rate.signum() > 0.0));
            }
            last = Some((value, rate > 0.0));
        }
    }
    zeros
}

/// The size of state `k` at which the slope of its rate differs by half from that at zero.
fn nonlinear_size(model: &mut UnboundedModel, z: &mut [f64], k: usize) -> Option<f64> {
    let mut slope = |value: f64| {
        z[k] = value;
        let slope = model.own_slopes(z)[k];
        z[k] = 0.0;
        slope
    };
    let first = Some(slope(0.0)).filter(|slope| slope.is_normal())?;
    let mut differs = |value: f64| (slope(value) / first - 1.0).abs() > 0.5;
    // A slope that differs at once has a corner or a pole at zero, and no size of its own.
    let power = (-POWERS..=POWERS).find(|power| differs(4f64.powi(*power))).filter(|power| *power > -POWERS)?;
    Some(narrow(4f64.powi(power - 1), 4f64.powi(power), differs))
}

/// Bisects geometrically between a value that is not `beyond` and one that is.
fn narrow(mut near: f64, mut far: f64, mut beyond: impl FnMut(f64) -> bool) -> f64 {
    for _ in 0..6 {
        let middle = near * (far / near).sqrt();
        *(if beyond(middle) { &mut far } else { &mut near }) = middle;
    }
    far
}

/// Sizes each remaining state so that it matters as much to some rate as the states of known size do.
fn by_coupling(model: &mut UnboundedModel, z: &mut [f64]) {
    let (jacobian, states) = (model.field.jacobian(z), model.states());
    let mut terms: Vec<f64> = model.rates(z).iter().map(|rate| rate.abs()).collect();
    let entries = model.field.pattern().with(&jacobian).filter(|entry| entry.1 < states);
    entries.clone().for_each(|(row, column, slope)| terms[row] += slope.abs() * model.units[column]);
    let mut sizes = vec![f64::INFINITY; states];
    for (row, column, slope) in entries.filter(|entry| (terms[entry.0] / entry.2).is_normal()) {
        sizes[column] = sizes[column].min(terms[row] / slope.abs());
    }
    for (k, size) in sizes.into_iter().enumerate() {
        if model.units[k] == 0.0 && size.is_finite() {
            (model.units[k], z[k]) = (size, 0.7 * size);
        }
    }
}
