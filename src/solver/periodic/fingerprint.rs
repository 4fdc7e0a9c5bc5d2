//! A phase-independent fingerprint of a cycle, used to recognise orbits that are already traced.

use super::cycle::Cycle;
use super::profile::GAUSS;
use super::rule::Rule;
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
        let (mut values, mut area, origin) = (vec![0.0; 2 * n], 0.0, profile.node(0, 0));
        let (mut state, mut slope, amplitude) = (vec![0.0; n], vec![0.0; n], profile.amplitude().max(1e-12));
        for interval in 0..profile.intervals() {
            for ([at, slopes], (_, weight)) in Rule::Gauss.table().iter().zip(GAUSS) {
                profile.combine(interval, at, &mut state);
                profile.combine(interval, slopes, &mut slope);
                for (k, offset) in state.iter().zip(origin).map(|(state, origin)| state - origin).enumerate() {
                    values[k] += weight * profile.width(interval) * offset;
                    values[n + k] += weight * profile.width(interval) * offset * offset;
                    area += slope.get(k + 1).map_or(0.0, |slope| weight * offset * slope);
                }
            }
        }
        for (k, origin) in origin.iter().enumerate() {
            (values[k], values[n + k]) = (origin + values[k], (values[n + k] - values[k].powi(2)).max(0.0).sqrt());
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
