//! A phase-independent fingerprint of a cycle, used to recognise orbits that are already traced.

use std::f64::consts::TAU;

use super::cycle::Cycle;
use super::profile::GAUSS;
use super::rule::Rule;
use crate::field::Angle;
use crate::numeric::vector::{difference, distance, dot, moved};

/// Weights of the area and the period's logarithm, such that one more spike in a burst is about one continuation step.
const AREA_WEIGHT: f64 = 0.1;
const PERIOD_WEIGHT: f64 = 0.3;

/// Each state's mean and standard deviation, a signed area that tells a wave from its reverse, the period and the
/// parameter. These change smoothly along a branch, even where the parameter stands still.
#[derive(Debug, Clone)]
pub(crate) struct Fingerprint {
    values: Vec<f64>,
    /// Two fingerprints of one orbit, from different meshes, are closer than this.
    pub precision: f64,
}

impl Fingerprint {
    pub fn of(cycle: &Cycle) -> Self {
        let (profile, n) = (cycle.plain(), cycle.profile.states);
        let (mut values, mut area, mut origin) = (vec![0.0; 2 * n], 0.0, profile.node(0, 0).to_vec());
        let (mut state, mut slope, amplitude) = (vec![0.0; n], vec![0.0; n], profile.amplitude().max(1e-12));
        let (angles, mut travel) = (profile.closure.angles(), vec![0.0; n + 1]);
        angles.iter().for_each(|angle| origin[angle.state] = 0.0);
        for interval in 0..profile.intervals() {
            for ([at, slopes], (_, weight)) in Rule::Gauss.table().iter().zip(GAUSS) {
                let share = weight * profile.width(interval);
                profile.combine(interval, at, &mut state);
                profile.combine(interval, slopes, &mut slope);
                // An angle is a point on a circle, whose two coordinates take the places of its mean and deviation.
                for &Angle { state: k, turn, .. } in &angles {
                    let (sine, cosine) = (TAU * state[k] / turn).sin_cos();
                    (state[k], slope[k]) = (sine * turn / TAU, cosine * slope[k]);
                    values[n + k] += share * (cosine * turn / TAU - state[k] * state[k]);
                }
                for (k, offset) in state.iter().zip(&origin).map(|(state, origin)| state - origin).enumerate() {
                    values[k] += share * offset;
                    values[n + k] += share * offset * offset;
                    area += slope.get(k + 1).map_or(0.0, |slope| weight * offset * slope);
                    travel[k] += weight * slope[k];
                }
            }
        }
        for (k, origin) in origin.iter().enumerate().filter(|(k, _)| angles.iter().all(|angle| angle.state != *k)) {
            (values[k], values[n + k]) = (origin + values[k], (values[n + k] - values[k].powi(2)).max(0.0).sqrt());
        }
        // Resets leave the path open, so its area depends on the origin. The mean is one that no phase changes.
        if !profile.closure.resets.is_empty() {
            area -= (0..n).map(|k| (values[k] - origin[k]) * travel[k + 1]).sum::<f64>();
        }
        values.extend([AREA_WEIGHT * area / amplitude, PERIOD_WEIGHT * cycle.period.ln(), cycle.par]);
        Self { values, precision: 2e-5 + 3e-4 * amplitude }
    }

    pub fn distance(&self, other: &Self) -> f64 {
        distance(&self.values, &other.values)
    }

    /// How far along the line from `from` to `to` this one is.
    pub fn fraction(&self, from: &Self, to: &Self) -> f64 {
        let chord = difference(&to.values, &from.values);
        dot(&difference(&self.values, &from.values), &chord) / dot(&chord, &chord).max(f64::MIN_POSITIVE)
    }

    /// Whether this one may lie on the arc of a step between two others.
    pub fn is_between(&self, from: &Self, to: &Self) -> bool {
        let nearest =
            moved(&from.values, self.fraction(from, to).clamp(0.0, 1.0), &difference(&to.values, &from.values));
        distance(&self.values, &nearest) < 0.3 * from.distance(to) + self.precision
    }
}
