//! Chooses a cycle's mesh, so that every interval has about the same error of interpolation.

use super::corners::Crossing;
use super::cycle::Cycle;
use super::profile::DEGREE;
use crate::numeric::vector::distance;

/// The complexity of one interval at a fineness of 1, as `complexity` measures it. This leaves errors of about 1e-6 of
/// the amplitude between mesh points, and far less at them.
const SHARE: f64 = 0.7;
/// This many follow a sinusoid to that error.
const FEWEST: usize = 12;
/// A mesh whose coarsest interval should be split into more than this many is replaced.
pub(crate) const COARSE: f64 = 1.35;
/// The greatest fineness. It cuts a smooth field's error 65,000-fold, so what is left has another cause.
pub(crate) const FINEST: f64 = 4.0;

pub(crate) fn uniform_mesh() -> Vec<f64> {
    (0..=FEWEST).map(|k| k as f64 / FEWEST as f64).collect()
}

/// This keeps the linear equations of collocation within some hundred megabytes.
pub(super) fn most_intervals(states: usize) -> usize {
    (1_000_000 / (states * states)).clamp(150, 2000)
}

/// For each interval of a cycle, the number of intervals that should replace it. This need not be whole.
pub(super) struct Subdivision(Vec<f64>);

impl Subdivision {
    /// A `fineness` of 2 asks for twice the usual number.
    pub fn of(cycle: &Cycle, crossings: &[Crossing], fineness: f64) -> Self {
        let mut needs = complexity(cycle, crossings);
        let total = needs.iter().sum::<f64>().max(1.0);
        for (interval, need) in needs.iter_mut().enumerate() {
            // Slow stretches keep some intervals, since perturbations change there though the orbit does not.
            *need = (*need + 0.1 * total * cycle.profile.width(interval)) * fineness / SHARE;
        }
        let total: f64 = needs.iter().sum();
        let allowed = total.max(fineness * FEWEST as f64).min(most_intervals(cycle.profile.states) as f64);
        Self(needs.iter().map(|need| need * allowed / total).collect())
    }

    /// For a mesh that is to stay as fine as it is.
    pub fn none(intervals: usize) -> Self {
        Self(vec![1.0; intervals])
    }

    pub fn greatest(&self) -> f64 {
        crate::numeric::vector::largest(&self.0)
    }

    /// The mesh that subdivides `old` in this way, and has a point at each of `crossings`. It spans one period
    /// from the first of them.
    pub fn mesh(&self, old: &[f64], crossings: &[Crossing]) -> Vec<f64> {
        let mut sums = vec![0.0];
        self.0.iter().for_each(|need| sums.push(sums[sums.len() - 1] + need));
        let starts: Vec<f64> =
            if crossings.is_empty() { vec![0.0] } else { crossings.iter().map(|at| at.time).collect() };
        let (ends, mut mesh) = (starts[1..].iter().copied().chain([starts[0] + 1.0]), Vec::new());
        for (start, end) in starts.iter().zip(ends) {
            let [first, last] = [*start, end].map(|time| interpolated(old, &sums, time));
            // It takes two intervals to estimate an error.
            let count = (last - first - 1e-6).ceil().max(2.0);
            mesh.push(*start);
            mesh.extend(
                (1..count as usize).map(|k| interpolated(&sums, old, first + (last - first) * k as f64 / count)),
            );
        }
        mesh.push(starts[0] + 1.0);
        mesh.dedup();
        mesh
    }
}

/// The value at `x` of the rising polygon from (0, 0) through `xs` and `ys`, which is then repeated.
fn interpolated(xs: &[f64], ys: &[f64], x: f64) -> f64 {
    let last = xs.len() - 1;
    let (rounds, x) = (x.div_euclid(xs[last]), x.rem_euclid(xs[last]));
    let k = xs.partition_point(|known| *known <= x).clamp(1, last) - 1;
    rounds * ys[last] + ys[k] + (ys[k + 1] - ys[k]) * (x - xs[k]) / (xs[k + 1] - xs[k])
}

/// For each interval, its part of the integral of the fifth root of the fifth derivative (de Boor, 1973).
fn complexity(cycle: &Cycle, crossings: &[Crossing]) -> Vec<f64> {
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
        // A far shorter interval is left where two crossings have merged, and its derivatives are noise.
        if !(1e-3..1e3).contains(&(profile.width(j) / profile.width(next))) {
            return f64::NAN;
        }
        2.0 * distance(&fourths[j * n..][..n], &fourths[next * n..][..n]) / (profile.width(j) + profile.width(next))
    };
    let mut fifths: Vec<f64> = (0..count).map(fifth).collect();
    // At a corner the derivatives jump, which says nothing of the intervals beside it.
    crossings.iter().filter_map(|at| at.joint).for_each(|joint| fifths[(joint + count - 1) % count] = f64::NAN);
    let mean = |a: f64, b: f64| if (a + b).is_nan() { a.max(b).max(0.0) } else { a.midpoint(b) };
    (0..count).map(|j| profile.width(j) * mean(fifths[j], fifths[(j + count - 1) % count]).powf(0.2)).collect()
}
