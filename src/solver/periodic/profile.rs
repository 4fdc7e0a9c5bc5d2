//! A periodic orbit as piecewise polynomials on a mesh of [0, 1].

use super::closure::{Closure, Reset};
use crate::numeric::vector::{difference, distance, scaled};
use crate::numeric::{Sort, find_least};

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

pub(super) fn bisected(mesh: &[f64]) -> Vec<f64> {
    mesh.array_windows().flat_map(|[start, end]| [*start, start.midpoint(*end)]).chain([1.0]).collect()
}

#[derive(Debug, Clone)]
pub(crate) struct Profile {
    /// From 0 to 1.
    pub mesh: Vec<f64>,
    pub states: usize,
    /// The states at `DEGREE` equally spaced nodes of each interval. The node at 1 is the node at 0, up to whole turns.
    pub values: Vec<f64>,
    pub closure: Closure,
}

impl Profile {
    pub fn sampled(mesh: Vec<f64>, states: usize, mut state_at: impl FnMut(f64) -> Vec<f64>) -> Self {
        let times = mesh
            .windows(2)
            .flat_map(|ends| (0..DEGREE).map(|k| ends[0] + (ends[1] - ends[0]) * k as f64 / DEGREE as f64));
        Self { values: times.flat_map(&mut state_at).collect(), mesh, states, closure: Closure::default() }
    }

    /// Other values on the same mesh, such as a change of the orbit, which closes plainly.
    pub fn with_values(&self, values: Vec<f64>) -> Self {
        Self { mesh: self.mesh.clone(), states: self.states, values, closure: Closure::default() }
    }

    pub fn intervals(&self) -> usize {
        self.mesh.len() - 1
    }

    pub fn width(&self, interval: usize) -> f64 {
        self.mesh[interval + 1] - self.mesh[interval]
    }

    /// An interval starts after any reset, and ends before one. The last ends at the first node, without the turns.
    pub fn node(&self, interval: usize, k: usize) -> &[f64] {
        if let Some(reset) = self.closure.resets.iter().find(|reset| k == 0 && reset.joint == interval) {
            return &reset.after;
        }
        let start = (interval * DEGREE + k) * self.states;
        &self.values[if start == self.values.len() { 0 } else { start }..][..self.states]
    }

    /// The state at a mesh point, before any reset there.
    pub fn joint(&self, joint: usize) -> &[f64] {
        &self.values[joint * DEGREE * self.states..][..self.states]
    }

    /// Puts in a reset, with the state `before` it.
    pub(super) fn add_reset(&mut self, reset: Reset, before: &[f64]) {
        self.values[reset.joint * DEGREE * self.states..][..self.states].copy_from_slice(before);
        self.closure.resets.push(reset);
        self.closure.resets.order_by_key(|reset| reset.joint);
    }

    /// Writes the sum of an interval's nodes, with the given weights, to the start of `out`.
    pub fn combine(&self, interval: usize, weights: &[f64; DEGREE + 1], out: &mut [f64]) {
        out[..self.states].fill(0.0);
        for (k, weight) in weights.iter().enumerate() {
            out.iter_mut().zip(self.node(interval, k)).for_each(|(out, value)| *out += weight * value);
        }
        if interval + 1 == self.intervals() {
            self.closure.advance(weights[DEGREE], out);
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
        self.closure.advance(time.floor(), state);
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
            let values = self.values.iter().skip(k).step_by(self.states);
            let all = values.chain(self.closure.resets.iter().map(|reset| &reset.after[k]));
            all.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(*x), high.max(*x)])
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
        nodes.clone().zip(nodes.cycle().skip(1)).map(|(from, to)| distance(from, to)).sum()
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
            let least = value(share).min(sign * values[best]);
            sign * self.closure.resets.iter().fold(least, |least, reset| least.min(sign * f(&reset.after)))
        })
    }

    /// The same orbit on a mesh that spans one period from any time, which becomes time 0. The mesh must have a point at
    /// each reset.
    pub fn on(&self, mesh: &[f64]) -> Self {
        let moved = mesh[..mesh.len() - 1].iter().map(|time| time - mesh[0]).chain([1.0]).collect();
        // Whole periods are taken off, so that angles do not grow from mesh to mesh.
        let origin = if self.closure.winds() { mesh[0] - mesh[0].floor() } else { mesh[0] };
        let mut profile = Self::sampled(moved, self.states, |time| self.at(origin + time));
        profile.closure = self.closure.wound(|turns| turns);
        for reset in &self.closure.resets {
            let periods = |joint: usize| origin + profile.mesh[joint] - self.mesh[reset.joint];
            let gap = |joint: &usize| (periods(*joint) - periods(*joint).round()).abs();
            let joint = (0..profile.intervals()).min_by(|a, b| gap(a).total_cmp(&gap(b))).unwrap_or(0);
            let [mut before, mut after] = [self.joint(reset.joint), &reset.after].map(<[f64]>::to_vec);
            [&mut before, &mut after].into_iter().for_each(|state| self.closure.advance(periods(joint).round(), state));
            profile.add_reset(Reset { joint, after, ..reset.clone() }, &before);
        }
        profile
    }

    /// The orbit run twice.
    pub fn twice(&self) -> Self {
        let mesh = self.mesh.iter().map(|time| 0.5 * time).chain(self.mesh[1..].iter().map(|time| 0.5 + 0.5 * time));
        let (mut second, mut closure) = (self.values.clone(), self.closure.wound(|turns| 2 * turns));
        second.chunks_exact_mut(self.states).for_each(|node| self.closure.advance(1.0, node));
        closure.resets.clone_from(&self.closure.resets);
        for mut reset in self.closure.resets.iter().cloned() {
            self.closure.advance(1.0, &mut reset.after);
            closure.resets.push(Reset { joint: reset.joint + self.intervals(), ..reset });
        }
        Self { mesh: mesh.collect(), states: self.states, values: [&self.values[..], &second].concat(), closure }
    }

    /// The first of so many equal rounds. With resets, time 0 must be at one.
    pub(super) fn first_round(&self, rounds: usize) -> Self {
        let mut closure = self.closure.wound(|turns| turns / rounds as i32);
        let Some(next) = self.closure.resets.get(self.closure.resets.len() / rounds) else {
            let within = self.mesh.iter().map(|time| time * rounds as f64).take_while(|time| *time < 1.0 - 1e-6);
            let mesh = bisected(&within.chain([1.0]).collect::<Vec<_>>());
            return Self { closure, ..Self::sampled(mesh, self.states, |time| self.at(time / rounds as f64)) };
        };
        closure.resets = self.closure.resets.iter().filter(|reset| reset.joint < next.joint).cloned().collect();
        let mesh = self.mesh[..=next.joint].iter().map(|time| time / self.mesh[next.joint]).collect();
        Self { mesh, states: self.states, values: self.values[..next.joint * DEGREE * self.states].to_vec(), closure }
    }

    /// How the orbit differs from itself one of so many rounds later, at each mesh point or else at each reset. The length
    /// of this is the root mean square.
    pub fn difference_from_round(&self, rounds: usize) -> Vec<f64> {
        let (share, resets) = (1.0 / rounds as f64, &self.closure.resets);
        if !self.closure.may_repeat(rounds) {
            return vec![self.amplitude()];
        }
        // Just beside a reset the orbit and its shifted self lie on different sides of the jump, so resets are matched.
        let of_reset = |(k, reset): (usize, &Reset)| {
            let later = k + resets.len() / rounds;
            let (joint, periods) = (resets[later % resets.len()].joint, (later / resets.len()) as f64);
            let mut gap = difference(self.joint(reset.joint), self.joint(joint));
            self.closure.advance(share - periods, &mut gap);
            gap.push(self.amplitude() * (self.mesh[reset.joint] + share - self.mesh[joint] - periods));
            scaled(&gap, 1.0 / (resets.len() as f64).sqrt())
        };
        if !resets.is_empty() {
            return resets.iter().enumerate().flat_map(of_reset).collect();
        }
        let (mut gaps, weight) = (vec![0.0; self.intervals() * self.states], 1.0 / (self.intervals() as f64).sqrt());
        for (interval, gap) in gaps.chunks_exact_mut(self.states).enumerate() {
            self.write_at(self.mesh[interval] + share, gap);
            self.closure.advance(-share, gap);
            gap.iter_mut().zip(self.node(interval, 0)).for_each(|(later, now)| *later = weight * (now - *later));
        }
        gaps
    }
}
