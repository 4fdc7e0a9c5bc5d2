//! Chooses a cycle's mesh, so that every interval has the same share of its complexity.

use super::cycle::Cycle;
use super::profile::DEGREE;
use crate::numeric::vector::distance;

/// The complexity of one interval at a fineness of 1. This leaves errors of about 1e-6 of the amplitude between mesh
/// points, and far less at them.
const SHARE: f64 = 0.7;
const FEWEST: usize = 12;

pub(super) fn uniform() -> Vec<f64> {
    (0..=FEWEST).map(|k| k as f64 / FEWEST as f64).collect()
}

/// Each interval halved.
pub(super) fn bisected(mesh: &[f64]) -> Vec<f64> {
    mesh.array_windows().flat_map(|[start, end]| [*start, start.midpoint(*end)]).chain([1.0]).collect()
}

/// The blocks of this many intervals take some hundred megabytes at most.
pub(super) fn most_intervals(states: usize) -> usize {
    (1_000_000 / (states * states)).clamp(150, 2000)
}

/// For each interval of a cycle, the number of intervals that it should be.
pub(super) struct Needs(Vec<f64>);

impl Needs {
    /// A `fineness` of 2 asks for twice the usual number.
    pub fn of(cycle: &Cycle, fineness: f64) -> Self {
        let mut needs = complexity(cycle);
        let total = needs.iter().sum::<f64>().max(1.0);
        for (interval, need) in needs.iter_mut().enumerate() {
            // Slow stretches keep some intervals, since perturbations change there though the orbit does not.
            *need = (*need + 0.1 * total * cycle.profile.width(interval)) * fineness / SHARE;
        }
        let total: f64 = needs.iter().sum();
        let allowed = total.max(fineness * FEWEST as f64).min(most_intervals(cycle.profile.states) as f64);
        Self(needs.iter().map(|need| need * allowed / total).collect())
    }

    /// The need of the coarsest interval.
    pub fn greatest(&self) -> f64 {
        crate::numeric::vector::largest(&self.0)
    }

    /// The mesh that meets the needs of the intervals of `old`.
    pub fn mesh(&self, old: &[f64]) -> Vec<f64> {
        let total: f64 = self.0.iter().sum();
        let count = (total - 1e-6).ceil();
        let (mut mesh, mut passed) = (vec![0.0], 0.0);
        for ([start, end], need) in old.array_windows().zip(&self.0) {
            while (mesh.len() as f64) < count && total * (mesh.len() as f64 / count) < passed + need {
                mesh.push(start + (end - start) * (total * (mesh.len() as f64 / count) - passed) / need);
            }
            passed += need;
        }
        mesh.push(1.0);
        mesh.dedup();
        mesh
    }
}

/// For each interval, its part of the integral of the fifth root of the fifth derivative (de Boor, 1973).
fn complexity(cycle: &Cycle) -> Vec<f64> {
    let (profile, scales) = (&cycle.profile, cycle.scales());
    let (count, n) = (profile.intervals(), profile.states);
    let mut fourths = vec![0.0; count * n];
    for (interval, fourth) in fourths.chunks_exact_mut(n).enumerate() {
        profile.combine(interval, &[1.0, -4.0, 6.0, -4.0, 1.0], fourth);
        let factor = (DEGREE as f64 / profile.width(interval)).powi(4);
        fourth.iter_mut().zip(&scales).for_each(|(value, scale)| *value *= factor / scale);
    }
    let fifth = |j: usize| {
        let next = (j + 1) % count;
        2.0 * distance(&fourths[j * n..][..n], &fourths[next * n..][..n]) / (profile.width(j) + profile.width(next))
    };
    let fifths: Vec<f64> = (0..count).map(fifth).collect();
    (0..count).map(|j| profile.width(j) * fifths[j].midpoint(fifths[(j + count - 1) % count]).powf(0.2)).collect()
}
