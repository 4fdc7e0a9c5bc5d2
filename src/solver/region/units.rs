//! Reads the size of each state off the equations, so that a box does not depend on the states' units.

use super::hull::Hull;
use super::probe::Probe;
use crate::numeric::random::Stream;

/// An axis is scanned at this many powers of 4 to either side of its unit, which is 15 decades.
const POWERS: i32 = 25;
/// The operations allowed for all scans. A larger system does without them.
const SCAN_WORK: usize = 20_000_000;
/// A rate with more changes of sign along its own axis probably oscillates for ever.
const FEW_ZEROS: usize = 6;

/// Fills in the units that are zero, those of the states that start at zero.
pub(super) fn complete(probe: &mut Probe) {
    let mut z = [&probe.initial[..], &probe.settings()[0]].concat();
    let unknown = |probe: &Probe| (0..probe.states()).filter(|&k| probe.units[k] == 0.0).collect::<Vec<_>>();
    // Each state that gets a size drives those downstream of it, so a cascade takes several rounds.
    let rounds = SCAN_WORK / (scan_cost(probe) * unknown(probe).len()).max(1);
    for _ in 0..rounds {
        let before = unknown(probe);
        for &k in &before {
            let bend = bend(probe, &mut z, k);
            // A zero this far inside the bend comes from the rounding of a constant term.
            let zeros = zeros(probe, &mut z, k, 1.0).into_iter().filter(|at| at.abs() > 1e-10 * bend.unwrap_or(0.0));
            if let Some(size) = zeros.min_by(|a, b| a.abs().total_cmp(&b.abs())).or(bend) {
                // Short of the zero, which may be a pole, and where the rate would say nothing more.
                (probe.units[k], z[k]) = (size.abs(), 0.7 * size.abs());
            }
        }
        by_coupling(probe, &mut z);
        if unknown(probe) == before {
            break;
        }
    }
    unknown(probe).into_iter().for_each(|k| probe.units[k] = 1.0);
}

fn scan_cost(probe: &Probe) -> usize {
    6 * POWERS as usize * (probe.field.cost() + probe.states())
}

/// The hull of the places on each axis through the initial state at which that state's rate changes sign.
pub(super) fn reach(probe: &mut Probe, setting: &[f64]) -> Hull {
    let (mut z, mut reach) = (probe.generic_point(setting), Hull::at(&probe.initial));
    for k in probe.free().into_iter().take(SCAN_WORK / 10 / scan_cost(probe)) {
        let zeros = zeros(probe, &mut z, k, probe.units[k]);
        for zero in zeros.iter().filter(|_| zeros.len() <= FEW_ZEROS) {
            reach.include_one(k, *zero);
        }
    }
    reach
}

/// The hull of the places at which each of `voltages` would rest, for some settings of the `gates`.
pub(super) fn gated(probe: &mut Probe, voltages: &[usize], gates: &[usize], stream: &mut Stream) -> Hull {
    const SETTINGS: usize = 12;
    let (mut z, mut hull) = (probe.generic_point(&[]), Hull::at(&probe.initial));
    for &k in voltages.iter().take(SCAN_WORK / SETTINGS / scan_cost(probe)) {
        for _ in 0..SETTINGS {
            // With every gate shut, the leak alone would balance the input, far beyond any spike.
            gates.iter().for_each(|&gate| z[gate] = stream.between(0.1, 0.9));
            let zeros = zeros(probe, &mut z, k, probe.units[k]);
            for zero in zeros.iter().filter(|zero| zero.abs() < 1e3 * probe.units[k] && zeros.len() <= FEW_ZEROS) {
                hull.include_one(k, *zero);
            }
        }
    }
    hull
}

/// The values of state `k` at which its rate changes sign, each to a few percent.
fn zeros(probe: &mut Probe, z: &mut [f64], k: usize, unit: f64) -> Vec<f64> {
    let mut zeros = Vec::new();
    for sign in [1.0, -1.0] {
        let mut last: Option<(f64, bool)> = None;
        for value in (-POWERS..=POWERS).map(|power| sign * unit * 4f64.powi(power)) {
            let rate = probe.rates_with(z, k, value)[k];
            if rate.is_nan() || rate == 0.0 {
                continue;
            }
            if let Some((before, _)) = last.filter(|(_, was_positive)| *was_positive != (rate > 0.0)) {
                zeros.push(narrow(before, value, |value| probe.rates_with(z, k, value)[k] * rate.signum() > 0.0));
            }
            last = Some((value, rate > 0.0));
        }
    }
    zeros
}

/// The size of state `k` at which the slope of its rate differs by half from that at zero.
fn bend(probe: &mut Probe, z: &mut [f64], k: usize) -> Option<f64> {
    let mut slope = |value: f64| {
        z[k] = value;
        let slope = probe.own_slopes(z)[k];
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
fn by_coupling(probe: &mut Probe, z: &mut [f64]) {
    let (jacobian, states) = (probe.field.jacobian(z), probe.states());
    let mut terms: Vec<f64> = probe.rates(z).iter().map(|rate| rate.abs()).collect();
    let entries = probe.field.pattern().with(&jacobian).filter(|entry| entry.1 < states);
    entries.clone().for_each(|(row, column, slope)| terms[row] += slope.abs() * probe.units[column]);
    let mut sizes = vec![f64::INFINITY; states];
    for (row, column, slope) in entries.filter(|entry| (terms[entry.0] / entry.2).is_normal()) {
        sizes[column] = sizes[column].min(terms[row] / slope.abs());
    }
    for (k, size) in sizes.into_iter().enumerate() {
        if probe.units[k] == 0.0 && size.is_finite() {
            (probe.units[k], z[k]) = (size, 0.7 * size);
        }
    }
}
