//! Watches a trajectory for a return to where it has been, and makes a rough cycle of that.

use super::chart::Chart;
use super::cycle::Cycle;
use super::mesh::most_intervals;
use super::profile::Profile;
use crate::numeric::random::golden_fraction;
use crate::numeric::vector::{add_scaled, distance, dot};

/// The most spikes in a burst that can be recognised.
const MOST_PEAKS: usize = 300;
/// A state has returned if it is within this share of its own range. A slow state drifts by all of its range
/// between two spikes of a burst.
const OWN_SHARE: f64 = 0.02;

/// How closely a trajectory must return, as a share of its extent, for each try at a cycle. Chaos also returns now and
/// then, so the last try waits until it has returned at `STREAK` peaks in a row.
const CLOSENESS: [f64; 4] = [3e-3, 6e-4, 1e-4, 1e-3];
const STREAK: usize = 30;

/// A time, and the coordinates then.
type Point = (f64, Vec<f64>);

/// A maximum of a weighted sum of the coordinates.
struct Peak {
    /// Its place in the path.
    place: usize,
    time: f64,
    coordinates: Vec<f64>,
    state: Vec<f64>,
    /// Each state's range since the peak before.
    hull: Vec<[f64; 2]>,
}

/// The points of a trajectory so far, in the coordinates of a chart. Returns are sought from peak to peak.
pub(crate) struct Recurrence {
    chart: Chart,
    par: f64,
    /// The extent below which a loop does not count.
    smallest: f64,
    weights: Vec<f64>,
    path: Vec<Point>,
    /// The states at the last point.
    pub state: Vec<f64>,
    peaks: Vec<Peak>,
    hull: Vec<[f64; 2]>,
    closeness: f64,
    /// The rough cycles given so far, and the peaks in a row at which it has returned.
    tries: usize,
    streak: usize,
}

const EMPTY: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

impl Recurrence {
    pub fn new(chart: Chart, par: f64, smallest: f64) -> Self {
        // A logarithm peaks with its state, but would drown the others on its way to extinction.
        let weight =
            |(k, logarithm): (usize, &f64)| (0.3 + golden_fraction(k)) * if *logarithm == 0.0 { 1.0 } else { 0.1 };
        let (weights, hull) = (chart.0.iter().enumerate().map(weight).collect(), vec![EMPTY; chart.0.len()]);
        Self {
            chart,
            par,
            smallest,
            weights,
            path: Vec::new(),
            state: Vec::new(),
            peaks: Vec::new(),
            hull,
            closeness: CLOSENESS[0],
            tries: 0,
            streak: 0,
        }
    }

    /// Adds the trajectory's next point. Gives a rough cycle if that completes a return.
    pub fn push(&mut self, time: f64, coordinates: Vec<f64>) -> Option<Cycle> {
        self.state.clone_from(&coordinates);
        self.chart.leave(&mut self.state);
        self.hull.iter_mut().zip(&self.state).for_each(|([low, high], x)| (*low, *high) = (low.min(*x), high.max(*x)));
        self.path.push((time, coordinates));
        let (time, coordinates) = peak(self.path.last_chunk()?, &self.weights)?;
        let (mut state, hull) = (coordinates.clone(), std::mem::replace(&mut self.hull, vec![EMPTY; self.state.len()]));
        self.chart.leave(&mut state);
        self.peaks.push(Peak { place: self.path.len(), time, coordinates, state, hull });
        let (last, earlier) = self.peaks.split_last()?;
        let mut hull = last.hull.clone();
        for first in earlier.iter().rev().take(MOST_PEAKS) {
            if self.has_returned(first, last, &hull) {
                self.streak += 1;
                let is_due = self.tries + 1 < CLOSENESS.len() || self.streak >= STREAK;
                let cycle = is_due.then(|| self.cycle(first, last))?;
                (self.tries, self.streak) = (self.tries + 1, 0);
                self.closeness = CLOSENESS.get(self.tries).copied().unwrap_or(0.0);
                return Some(cycle);
            }
            hull.iter_mut().zip(&first.hull).for_each(|(all, own)| *all = [all[0].min(own[0]), all[1].max(own[1])]);
        }
        self.streak = 0;
        None
    }

    pub fn is_spent(&self) -> bool {
        self.tries >= CLOSENESS.len()
    }

    /// Whether it has had a peak of some size in the last nine tenths of its time.
    pub fn still_swings(&self) -> bool {
        let swings = |peak: &&Peak| peak.hull.iter().any(|[low, high]| high - low > self.smallest);
        self.peaks.iter().rfind(swings).zip(self.path.last()).is_some_and(|(peak, last)| peak.time > 0.1 * last.0)
    }

    /// The share of its time that the second half of its steps has taken. It is small in sliding along a jump.
    pub fn late_progress(&self) -> f64 {
        self.path.last().map_or(1.0, |last| 1.0 - self.path[self.path.len() / 2].0 / last.0)
    }

    pub fn is_stuck(&self) -> bool {
        self.late_progress() < 0.01
    }

    fn has_returned(&self, first: &Peak, last: &Peak, hull: &[[f64; 2]]) -> bool {
        let extent = hull.iter().map(|[low, high]| (high - low).powi(2)).sum::<f64>().sqrt();
        let is_back = |((a, b), [low, high]): ((&f64, &f64), &[f64; 2])| {
            (a - b).abs() < OWN_SHARE * (high - low) + 0.1 * self.closeness * extent
        };
        extent > self.smallest
            && distance(&first.state, &last.state) < self.closeness * extent
            && first.state.iter().zip(&last.state).zip(hull).all(is_back)
    }

    /// The path between two peaks, on a mesh that follows the solver's steps.
    fn cycle(&self, first: &Peak, last: &Peak) -> Cycle {
        let (path, period, n) = (&self.path[first.place - 3..], last.time - first.time, self.weights.len());
        let phases =
            path.iter().map(|point| (point.0 - first.time) / period).filter(|phase| (1e-9..1.0 - 1e-9).contains(phase));
        let spacing = (path.len() / 100).clamp(2, 4).max(path.len().div_ceil(most_intervals(n)));
        let mesh = [0.0].into_iter().chain(phases.step_by(spacing).skip(1)).chain([1.0]).collect();
        // A state that is dying out does not come back in its logarithm. It is zero on the cycle.
        let dies = |(k, weight): &(usize, f64)| {
            first.coordinates[*k] - last.coordinates[*k] > 0.02 * weight.abs()
                && path.iter().all(|point| point.1[*k] < weight.abs() * self.smallest.ln())
        };
        let dying: Vec<usize> = self.chart.logarithms().filter(dies).map(|(k, _)| k).collect();
        let at = |phase: f64| {
            let time = first.time + phase * period;
            let k = path.partition_point(|point| point.0 < time).clamp(1, path.len() - 2);
            let mut coordinates = parabola([&path[k - 1], &path[k], &path[k + 1]], time);
            dying.iter().for_each(|k| coordinates[*k] = 0.0);
            coordinates
        };
        let chart = Chart((0..n).map(|k| if dying.contains(&k) { 0.0 } else { self.chart.0[k] }).collect());
        Cycle { profile: Profile::sampled(mesh, n, at), chart, period, par: self.par }
    }
}

/// The time and state of a maximum of the weighted sum, if the middle of three points is one, by a parabola.
fn peak([a, b, c]: &[Point; 3], weights: &[f64]) -> Option<Point> {
    let [first, middle, last] = [a, b, c].map(|point| dot(&point.1, weights));
    (first < middle && middle >= last).then_some(())?;
    let (rise, fall) = ((middle - first) / (b.0 - a.0), (middle - last) / (c.0 - b.0));
    let time = 0.5 * (a.0 + b.0) + 0.5 * (c.0 - a.0) * rise / (rise + fall);
    Some((time, parabola([a, b, c], time)))
}

fn parabola(points: [&Point; 3], time: f64) -> Vec<f64> {
    let mut state = vec![0.0; points[0].1.len()];
    for (k, (own, values)) in points.into_iter().enumerate() {
        let weight: f64 =
            [1, 2].map(|other| points[(k + other) % 3].0).iter().map(|other| (time - other) / (own - other)).product();
        add_scaled(&mut state, weight, values);
    }
    state
}
