//! Coordinates in which a state that comes near zero is resolved in relative terms.
//!
//! A population may fall to 1e-30 of its peak and recover, and the time that this takes depends on its relative error.
//! Such a state is replaced by its logarithm. Periods and multipliers stay the same.

use std::sync::Arc;

use crate::field::{Field, Scaled};
use crate::numeric::Pattern;

/// A state below e to this power is evaluated there, short of underflow. Its per-capita rate is constant by then.
const LEAST_LOGARITHM: f64 = -600.0;

/// For each state, 0 if it is kept. Otherwise a weight `c` with the state's sign, and the coordinate is `|c| ln|x|`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Chart(pub Arc<[f64]>);

impl Chart {
    pub fn plain(states: usize) -> Self {
        Self(vec![0.0; states].into())
    }

    pub fn is_plain(&self) -> bool {
        self.logarithms().next().is_none()
    }

    /// The states that are replaced, with their weights.
    pub fn logarithms(&self) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.0.iter().copied().enumerate().filter(|(_, weight)| *weight != 0.0)
    }

    /// This chart if it holds `point`, and else the plain one: a logarithm keeps its state on one side of zero.
    pub fn if_it_holds(&self, point: &[f64]) -> Self {
        if self.logarithms().all(|(k, weight)| point[k] * weight > 0.0) {
            self.clone()
        } else {
            Self::plain(self.0.len())
        }
    }

    /// Turns coordinates into states.
    pub fn leave(&self, point: &mut [f64]) {
        self.logarithms().for_each(|(k, weight)| point[k] = (point[k] / weight.abs()).exp().copysign(weight));
    }

    /// Turns states into coordinates.
    pub fn enter(&self, point: &mut [f64]) {
        self.logarithms().for_each(|(k, weight)| point[k] = weight.abs() * point[k].abs().ln());
    }

    /// Coordinate `k` in another chart, and its derivative by `value`.
    pub fn convert(&self, other: &Self, k: usize, value: f64) -> [f64; 2] {
        match (self.0[k], other.0[k]) {
            (0.0, 0.0) => [value, 1.0],
            (0.0, new) => [new.abs() * value.abs().ln(), new.abs() / value],
            (old, 0.0) => [1.0, old.abs()].map(|divisor| (value / old.abs()).exp().copysign(old) / divisor),
            (old, new) => [value * new / old, new / old],
        }
    }
}

/// A field in the coordinates of a chart.
#[derive(Clone)]
pub(crate) struct Charted {
    pub plain: Scaled,
    pub chart: Chart,
    /// If set, no logarithm is evaluated below this. The ratio of two states that fall so far is then wrong, which does
    /// no harm to a path that is only drawn.
    pub floor: Option<f64>,
    /// The plain field's entries and the whole diagonal.
    pattern: Arc<Pattern>,
    /// Where each of the plain field's entries goes, if that differs.
    places: Option<Arc<[usize]>>,
    z: Vec<f64>,
    entries: Vec<f64>,
}

impl Charted {
    pub fn new(plain: Scaled) -> Self {
        let (own, n) = (&plain.pattern().entries, plain.states());
        let mut all: Vec<(usize, usize)> = own.iter().copied().chain((0..n).map(|k| (k, k))).collect();
        all.sort_unstable();
        all.dedup();
        let places =
            (all != *own).then(|| own.iter().map(|entry| all.partition_point(|other| other < entry)).collect());
        let (z, entries, pattern) = (plain.scale.clone(), vec![0.0; own.len()], Arc::new(Pattern::new(n, all)));
        Self { plain, chart: Chart::plain(n), floor: None, pattern, places, z, entries }
    }

    fn load(&mut self, u: &[f64]) {
        self.z.iter_mut().zip(u).for_each(|(z, u)| *z = *u);
        let mut underflows = 0;
        for (k, weight) in self.chart.logarithms() {
            let logarithm = u[k] / weight.abs();
            let logarithm = self.floor.map_or(logarithm, |floor| logarithm.max(floor));
            underflows += usize::from(logarithm < LEAST_LOGARITHM);
            // The ratio of two states that underflow may matter, and it is lost.
            self.z[k] = if underflows > 1 { f64::NAN } else { logarithm.max(LEAST_LOGARITHM).exp().copysign(weight) };
        }
    }
}

impl Field for Charted {
    fn pattern(&self) -> &Arc<Pattern> {
        &self.pattern
    }

    fn rates(&mut self, u: &[f64], rates: &mut [f64]) {
        self.load(u);
        self.plain.rates(&self.z, rates);
        self.chart.logarithms().for_each(|(k, weight)| rates[k] *= weight.abs() / self.z[k]);
    }

    fn linearise(&mut self, u: &[f64], rates: &mut [f64], jacobian: &mut [f64]) {
        self.load(u);
        if let Some(places) = &self.places {
            self.plain.linearise(&self.z, rates, &mut self.entries);
            jacobian.fill(0.0);
            places.iter().zip(&self.entries).for_each(|(place, entry)| jacobian[*place] = *entry);
        } else {
            self.plain.linearise(&self.z, rates, jacobian);
        }
        if self.chart.is_plain() {
            return;
        }
        let weight = |k: usize| self.chart.0.get(k).map_or(0.0, |weight| weight.abs());
        let stretch = |k: usize| if weight(k) == 0.0 { 1.0 } else { self.z[k] / weight(k) };
        for (&(row, column), entry) in self.pattern.entries.iter().zip(jacobian) {
            if row != column {
                *entry = *entry * stretch(column) / stretch(row);
            } else if weight(row) != 0.0 {
                *entry -= rates[row] / self.z[row];
            }
        }
        self.chart.logarithms().for_each(|(k, _)| rates[k] /= stretch(k));
    }

    fn jacobian_derivative(&mut self, u: &[f64], directions: &[&[f64]]) -> Vec<f64> {
        crate::field::differenced_jacobian(self, u, directions)
    }

    fn switches(&mut self, u: &[f64]) -> Vec<f64> {
        self.load(u);
        self.plain.switches(&self.z)
    }

    fn cost(&self) -> usize {
        self.plain.cost()
    }

    fn fork(&self) -> Box<dyn Field> {
        Box::new(self.clone())
    }
}
