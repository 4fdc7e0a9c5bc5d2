//! A periodic orbit as piecewise polynomials on a mesh of [0, 1], and the choice of that mesh.

use crate::numeric::find_least;

/// The degree of each piece, and its number of collocation points.
pub(super) const DEGREE: usize = 4;
/// The Gauss-Legendre points of [0, 1], with their weights.
pub(super) const GAUSS: [(f64, f64); DEGREE] = [
    (0.069_431_844_202_973_71, 0.173_927_422_568_726_92),
    (0.330_009_478_207_571_87, 0.326_072_577_431_273_1),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273_1),
    (0.930_568_155_797_026_3, 0.173_927_422_568_726_92),
];
/// The share of the orbit's complexity in one interval. This leaves errors of about 1e-6 of the amplitude
/// between mesh points, and far less at them.
const SHARE: f64 = 0.6;
const INTERVALS: [usize; 2] = [16, 400];

/// The values and slopes at `u` of the Lagrange polynomials on equally spaced nodes.
pub(super) const fn basis(u: f64) -> [[f64; DEGREE + 1]; 2] {
    let (mut table, mut i) = ([[0.0; DEGREE + 1]; 2], 0);
    while i <= DEGREE {
        let (mut value, mut slope, mut k) = (1.0, 0.0, 0);
        while k <= DEGREE {
            if k != i {
                let (gap, factor) = (i as f64 - k as f64, DEGREE as f64 * u - k as f64);
                (value, slope) = (value * factor / gap, (slope * factor + value * DEGREE as f64) / gap);
            }
            k += 1;
        }
        (table[0][i], table[1][i], i) = (value, slope, i + 1);
    }
    table
}

#[derive(Debug, Clone)]
pub(super) struct Profile {
    /// From 0 to 1.
    pub mesh: Vec<f64>,
    pub states: usize,
    /// The states at `DEGREE` equally spaced nodes of each interval. The node at 1 is the node at 0.
    pub values: Vec<f64>,
}

impl Profile {
    pub fn sampled(mesh: Vec<f64>, states: usize, mut state_at: impl FnMut(f64) -> Vec<f64>) -> Self {
        let times = mesh
            .windows(2)
            .flat_map(|ends| (0..DEGREE).map(|k| ends[0] + (ends[1] - ends[0]) * k as f64 / DEGREE as f64));
        Self { values: times.flat_map(&mut state_at).collect(), mesh, states }
    }

    pub fn uniform_mesh() -> Vec<f64> {
        (0..=INTERVALS[0]).map(|k| k as f64 / INTERVALS[0] as f64).collect()
    }

    pub fn intervals(&self) -> usize {
        self.mesh.len() - 1
    }

    pub fn width(&self, interval: usize) -> f64 {
        self.mesh[interval + 1] - self.mesh[interval]
    }

    pub fn node(&self, interval: usize, k: usize) -> &[f64] {
        let start = (interval * DEGREE + k) * self.states;
        &self.values[if start == self.values.len() { 0 } else { start }..][..self.states]
    }

    /// Writes the sum of an interval's nodes, with the given weights, to the start of `out`.
    pub fn combine(&self, interval: usize, weights: &[f64; DEGREE + 1], out: &mut [f64]) {
        out[..self.states].fill(0.0);
        for (k, weight) in weights.iter().enumerate() {
            out.iter_mut().zip(self.node(interval, k)).for_each(|(out, value)| *out += weight * value);
        }
    }

    pub fn at(&self, time: f64) -> Vec<f64> {
        let (time, mut state) = (time.rem_euclid(1.0), vec![0.0; self.states]);
        let interval = (self.mesh.partition_point(|point| *point <= time) - 1).min(self.intervals() - 1);
        self.combine(interval, &basis((time - self.mesh[interval]) / self.width(interval))[0], &mut state);
        state
    }

    /// Each node's time and state.
    pub fn nodes(&self) -> impl Iterator<Item = (f64, &[f64])> + Clone {
        let time = |k: usize| self.mesh[k / DEGREE] + self.width(k / DEGREE) * (k % DEGREE) as f64 / DEGREE as f64;
        self.values.chunks_exact(self.states).enumerate().map(move |(k, state)| (time(k), state))
    }

    /// The root mean square over the period of the distance from `other`, which is a function of time.
    pub fn distance_from(&self, mut other: impl FnMut(f64) -> Vec<f64>) -> f64 {
        let square = |(k, (time, state)): (usize, (f64, &[f64]))| {
            self.width(k / DEGREE) * crate::numeric::vector::distance(state, &other(time)).powi(2)
        };
        (self.nodes().enumerate().map(square).sum::<f64>() / DEGREE as f64).sqrt()
    }

    /// The least and the greatest of each state at the nodes.
    pub fn hull(&self) -> Vec<[f64; 2]> {
        let range = |k: usize| {
            self.values
                .iter()
                .skip(k)
                .step_by(self.states)
                .fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(*x), high.max(*x)])
        };
        (0..self.states).map(range).collect()
    }

    /// Half the diagonal of the hull.
    pub fn amplitude(&self) -> f64 {
        0.5 * self.hull().iter().map(|[low, high]| (high - low).powi(2)).sum::<f64>().sqrt()
    }

    /// The least and the greatest value of `f`, located between the nodes.
    pub fn extremes(&self, mut f: impl FnMut(&[f64]) -> f64) -> [f64; 2] {
        let values: Vec<f64> = self.values.chunks_exact(self.states).map(&mut f).collect();
        let (count, mut state) = (values.len(), vec![0.0; self.states]);
        [1.0, -1.0].map(|sign| {
            let best = (0..count).min_by(|a, b| (sign * values[*a]).total_cmp(&(sign * values[*b]))).unwrap_or(0);
            let mut value = |share: f64| {
                let place = (best + count - 1) as f64 + 2.0 * share;
                self.combine(place as usize % count / DEGREE, &basis((place / DEGREE as f64).fract())[0], &mut state);
                sign * f(&state)
            };
            let share = find_least(|share| Some(value(share)), 2e-3).unwrap_or(0.5);
            sign * value(share).min(sign * values[best])
        })
    }

    /// For each interval, its part of the integral of the fifth root of the fifth derivative (de Boor, 1973).
    fn complexity(&self) -> Vec<f64> {
        let (count, amplitude) = (self.intervals(), self.amplitude().max(1e-12));
        let fourth = |interval: usize| {
            let mut difference = vec![0.0; self.states];
            let factor = (DEGREE as f64 / self.width(interval)).powi(4) / amplitude;
            self.combine(interval, &[1.0, -4.0, 6.0, -4.0, 1.0].map(|weight| weight * factor), &mut difference);
            difference
        };
        let fourths: Vec<Vec<f64>> = (0..count).map(fourth).collect();
        let fifth = |j: usize| {
            2.0 * crate::numeric::vector::distance(&fourths[j], &fourths[(j + 1) % count])
                / (self.width(j) + self.width((j + 1) % count))
        };
        let fifths: Vec<f64> = (0..count).map(fifth).collect();
        let parts: Vec<f64> = (0..count)
            .map(|j| self.width(j) * (0.5 * (fifths[j] + fifths[(j + count - 1) % count])).powf(0.2))
            .collect();
        // Slow stretches keep some intervals, since perturbations change there though the orbit does not.
        let total = parts.iter().sum::<f64>().max(1.0);
        (0..count).map(|j| parts[j] + 0.15 * total * self.width(j)).collect()
    }

    /// Whether some interval holds far more than its share.
    pub fn is_coarse(&self) -> bool {
        let parts = self.complexity();
        let share = SHARE.max(parts.iter().sum::<f64>() / INTERVALS[1] as f64);
        parts.iter().any(|part| *part > 1.5 * share)
    }

    /// A mesh on which every interval has the same share.
    pub fn better_mesh(&self) -> Vec<f64> {
        let parts = self.complexity();
        let total: f64 = parts.iter().sum();
        let count = ((total / SHARE).ceil() as usize).clamp(INTERVALS[0], INTERVALS[1]);
        let (mut mesh, mut passed) = (vec![0.0], 0.0);
        for (interval, part) in parts.iter().enumerate() {
            while mesh.len() < count && total * (mesh.len() as f64 / count as f64) < passed + part {
                mesh.push(
                    self.mesh[interval]
                        + self.width(interval) * (total * (mesh.len() as f64 / count as f64) - passed) / part,
                );
            }
            passed += part;
        }
        mesh.push(1.0);
        mesh
    }

    pub fn on(&self, mesh: &[f64]) -> Self {
        Self::sampled(mesh.to_vec(), self.states, |time| self.at(time))
    }
}
