//! A periodic orbit, and a direction in which one changes. All is in scaled units.

use std::borrow::Cow;

use super::chart::Chart;
use super::profile::{DEGREE, Profile, basis};
use crate::field::angle::wrap;
use crate::numeric::vector::{add_scaled, dot, normalise, scaled};

#[derive(Debug, Clone)]
pub(crate) struct Cycle {
    /// In the coordinates of `chart`.
    pub profile: Profile,
    pub chart: Chart,
    pub period: f64,
    /// The free parameter.
    pub par: f64,
}

/// A change of a cycle, on its mesh. The mesh points move with the orbit.
#[derive(Debug, Clone)]
pub(crate) struct Direction {
    pub nodes: Vec<f64>,
    /// Of the logarithm of each interval's duration.
    pub log_durations: Vec<f64>,
    pub par: f64,
}

impl Cycle {
    pub fn duration(&self, interval: usize) -> f64 {
        self.profile.width(interval) * self.period
    }

    /// The profile with the states themselves at its nodes.
    pub fn plain(&self) -> Cow<'_, Profile> {
        let mut profile = Cow::Borrowed(&self.profile);
        if !self.chart.is_plain() {
            profile.to_mut().values.chunks_exact_mut(self.profile.states).for_each(|node| self.chart.leave(node));
        }
        profile
    }

    /// The states at a point in the cycle's coordinates, and then the parameter.
    pub fn states_at(&self, point: &[f64]) -> Vec<f64> {
        let mut z = [point, &[self.par]].concat();
        self.chart.leave(&mut z);
        z
    }

    /// With each angle in its turn.
    pub fn first_point(&self) -> Vec<f64> {
        let mut z = self.states_at(self.profile.node(0, 0));
        wrap(&self.profile.closure.angles(), &mut z);
        z
    }

    pub fn amplitude(&self) -> f64 {
        self.plain().amplitude()
    }

    /// The size against which each coordinate's errors count: half its range, or a tenth of the whole amplitude.
    pub fn scales(&self) -> Vec<f64> {
        let least = 0.1 * self.amplitude().max(1e-12);
        let scale = |([low, high], weight): ([f64; 2], &f64)| match weight {
            0.0 => (0.5 * (high - low)).max(least),
            // Errors in a logarithm are relative errors, however deep the trough.
            _ => 3.0 * weight.abs(),
        };
        self.profile.hull().into_iter().zip(self.chart.0.iter()).map(scale).collect()
    }

    /// The direction in which only the parameter changes. To solve across it holds the parameter fixed.
    pub fn along_parameter(&self, par: f64) -> Direction {
        let log_durations = vec![0.0; self.profile.intervals()];
        Direction { nodes: vec![0.0; self.profile.values.len()], log_durations, par }
    }

    /// The cycle that lies `length` along `direction`.
    pub fn moved(&self, length: f64, direction: &Direction) -> Self {
        let (mut cycle, mut period) = (self.clone(), 0.0);
        add_scaled(&mut cycle.profile.values, length, &direction.nodes);
        for (interval, stretch) in direction.log_durations.iter().enumerate() {
            period += self.duration(interval) * (length * stretch).exp();
            cycle.profile.mesh[interval + 1] = period;
        }
        cycle.profile.mesh.iter_mut().for_each(|time| *time /= period);
        Self { period, par: self.par + length * direction.par, ..cycle }
    }

    pub fn twice(&self) -> Self {
        Self { profile: self.profile.twice(), chart: self.chart.clone(), period: 2.0 * self.period, par: self.par }
    }

    /// For a cycle without resets.
    pub fn reversed(&self) -> Self {
        let mesh = self.profile.mesh.iter().rev().map(|time| 1.0 - time).collect();
        let mut profile = Profile::sampled(mesh, self.profile.states, |time| self.profile.at(1.0 - time));
        profile.closure = self.profile.closure.wound(|turns| -turns);
        Self { profile, chart: self.chart.clone(), ..*self }
    }

    /// This cycle and a `direction` on another mesh.
    pub fn on(&self, direction: &Direction, mesh: &[f64]) -> (Self, Direction) {
        let nodes = self.profile.with_values(direction.nodes.clone());
        let stretch = |[start, end]: &[f64; 2]| {
            let within = (0..DEGREE).map(|k| start + (end - start) * (k as f64 + 0.5) / DEGREE as f64);
            within.map(|time| direction.log_durations[self.profile.place(time).0]).sum::<f64>() / DEGREE as f64
        };
        let log_durations = mesh.array_windows().map(stretch).collect();
        let cycle = Self { profile: self.profile.on(mesh), chart: self.chart.clone(), ..*self };
        (cycle, Direction { nodes: nodes.on(mesh).values, log_durations, par: direction.par })
    }

    /// As `on`, with only the part of `direction` that changes the orbit and its period, and does not just move nodes
    /// along it.
    pub fn on_without_sliding(&self, direction: &Direction, mesh: &[f64]) -> (Self, Direction) {
        let (mut across, mut flow) = (direction.clone(), vec![0.0; self.profile.states]);
        for (k, change) in across.nodes.chunks_exact_mut(flow.len()).enumerate() {
            self.profile.combine(k / DEGREE, &basis((k % DEGREE) as f64 / DEGREE as f64)[1], &mut flow);
            if normalise(&mut flow) {
                add_scaled(change, -dot(change, &flow), &flow);
            }
        }
        let ((cycle, mut across), growth) = (self.on(&across, mesh), direction.lengthening(self).sum::<f64>());
        let count = cycle.profile.intervals();
        across.log_durations =
            (0..count).map(|interval| growth * cycle.profile.width(interval) * count as f64).collect();
        (cycle, across)
    }

    pub fn in_chart(&self, direction: &Direction, chart: Chart) -> (Self, Direction) {
        let (mut cycle, mut direction) = (Self { chart, ..self.clone() }, direction.clone());
        for (place, (value, change)) in cycle.profile.values.iter_mut().zip(&mut direction.nodes).enumerate() {
            let [new, derivative] = self.chart.convert(&cycle.chart, place % self.profile.states, *value);
            (*value, *change) = (new, *change * derivative);
        }
        (cycle, direction)
    }
}

impl Direction {
    /// Each interval's part of the change in the period's logarithm.
    pub fn lengthening<'a>(&'a self, cycle: &'a Cycle) -> impl Iterator<Item = f64> + 'a {
        self.log_durations.iter().enumerate().map(|(interval, stretch)| cycle.profile.width(interval) * stretch)
    }

    pub fn reversed(&self) -> Self {
        let [nodes, log_durations] = [&self.nodes, &self.log_durations].map(|part| scaled(part, -1.0));
        Self { nodes, log_durations, par: -self.par }
    }
}
