//! A periodic orbit as piecewise polynomials on a mesh of [0, 1].

use crate::numeric::find_least;

/// The degree of each piece, and its number of collocation points.
pub(crate) const DEGREE: usize = 4;
/// The Gauss-Legendre points of [0, 1], with their weights.
pub(super) const GAUSS: [(f64, f64); DEGREE] = [
    (0.069_431_844_202_973_71, 0.173_927_422_568_726_92),
    (0.330_009_478_207_571_87, 0.326_072_577_431_273_1),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273_1),
    (0.930_568_155_797_026_3, 0.173_927_422_568_726_92),
];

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
pub(crate) struct Profile {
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

    /// The interval that holds `time`, and the share of it that has passed.
    pub fn place(&self, time: f64) -> (usize, f64) {
        let time = time.rem_euclid(1.0);
        let interval = self.mesh.partition_point(|point| *point <= time).clamp(1, self.intervals()) - 1;
        (interval, (time - self.mesh[interval]) / self.width(interval))
    }

    pub fn write_at(&self, time: f64, state: &mut [f64]) {
        let (interval, u) = self.place(time);
        self.combine(interval, &basis(u)[0], state);
    }

    pub fn at(&self, time: f64) -> Vec<f64> {
        let mut state = vec![0.0; self.states];
        self.write_at(time, &mut state);
        state
    }

    pub fn nodes(&self) -> impl Iterator<Item = (f64, &[f64])> + Clone {
        let time = |k: usize| self.mesh[k / DEGREE] + self.width(k / DEGREE) * (k % DEGREE) as f64 / DEGREE as f64;
        self.values.chunks_exact(self.states).enumerate().map(move |(k, state)| (time(k), state))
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

    /// The length of the closed polygon through the nodes.
    pub fn length(&self) -> f64 {
        let nodes = self.values.chunks_exact(self.states);
        nodes.clone().zip(nodes.cycle().skip(1)).map(|(from, to)| crate::numeric::vector::distance(from, to)).sum()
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

    /// The same orbit on a mesh that spans one period from any time, which becomes time 0.
    pub fn on(&self, mesh: &[f64]) -> Self {
        let moved = mesh[..mesh.len() - 1].iter().map(|time| time - mesh[0]).chain([1.0]).collect();
        Self::sampled(moved, self.states, |time| self.at(mesh[0] + time))
    }

    /// At each mesh point, the difference from the same orbit a share of its period later. Its length is the root mean
    /// square.
    pub fn difference_from_shifted(&self, shift: f64) -> Vec<f64> {
        let (mut gaps, weight) = (vec![0.0; self.intervals() * self.states], 1.0 / (self.intervals() as f64).sqrt());
        for (interval, gap) in gaps.chunks_exact_mut(self.states).enumerate() {
            self.write_at(self.mesh[interval] + shift, gap);
            gap.iter_mut().zip(self.node(interval, 0)).for_each(|(later, now)| *later = weight * (now - *later));
        }
        gaps
    }
}
