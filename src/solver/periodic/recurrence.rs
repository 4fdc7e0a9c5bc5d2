//! Watches a trajectory for a return to where it has been, and makes a rough cycle of that.

use std::f64::consts::TAU;

use super::chart::Chart;
use super::closure::{Closure, Reset};
use super::cycle::Cycle;
use super::mesh::most_intervals;
use super::profile::Profile;
use crate::field::Angle;
use crate::field::angle::beside;
use crate::numeric::Sort;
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
/// A trajectory that later misses its lap by this much was only passing the place of a cycle that has vanished.
const SLIP: f64 = 1e-2;

/// A time, and the coordinates then.
type Point = (f64, Vec<f64>);

/// An angle moves by at most this share of its turn from one point to the next, so that parabolas follow its sine.
const ANGLE_STEP: f64 = 1.0 / 12.0;

/// The firing of events. The path has a point before it and one after it, at the same time.
struct Firing {
    /// The place of the point after it.
    place: usize,
    /// `None` if several thresholds were crossed together, which no orbit can be continued with.
    trigger: Option<usize>,
    events: Vec<usize>,
}

/// A maximum of a weighted sum of the coordinates, or the moment after a reset.
struct Peak {
    is_reset: bool,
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
    angles: Vec<Angle>,
    path: Vec<Point>,
    firings: Vec<Firing>,
    /// The states at the last point.
    pub state: Vec<f64>,
    peaks: Vec<Peak>,
    hull: Vec<[f64; 2]>,
    closeness: f64,
    /// The rough cycles given so far, and the peaks in a row at which it has returned.
    tries: usize,
    streak: usize,
    /// The peaks in the last rough cycle, and whether a return has taken more since the tries were spent.
    lap: usize,
    has_slipped: bool,
}

const EMPTY: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

impl Recurrence {
    pub fn new(chart: Chart, par: f64, smallest: f64, angles: &[Angle]) -> Self {
        // A logarithm peaks with its state, but would drown the others on its way to extinction.
        let weight =
            |(k, logarithm): (usize, &f64)| (0.3 + golden_fraction(k)) * if *logarithm == 0.0 { 1.0 } else { 0.1 };
        let (weights, hull) = (chart.0.iter().enumerate().map(weight).collect(), vec![EMPTY; chart.0.len()]);
        Self {
            chart,
            par,
            smallest,
            weights,
            angles: angles.to_vec(),
            path: Vec::new(),
            firings: Vec::new(),
            state: Vec::new(),
            peaks: Vec::new(),
            hull,
            closeness: CLOSENESS[0],
            tries: 0,
            streak: 0,
            lap: 0,
            has_slipped: false,
        }
    }

    /// The times within a step at which to add its points. `end` has the coordinates at its end.
    pub fn times(&self, [from, to]: [f64; 2], end: &[f64]) -> impl Iterator<Item = f64> + use<> {
        let turns = |angle: &Angle| {
            self.path.last().map_or(0.0, |last| (end[angle.state] - last.1[angle.state]).abs() / angle.turn)
        };
        let parts = (self.angles.iter().map(turns).fold(0.0, f64::max) / ANGLE_STEP).ceil().clamp(2.0, 100.0) as usize;
        (1..parts).map(move |part| from + (to - from) * part as f64 / parts as f64).chain([to])
    }

    fn extend(&mut self, time: f64, coordinates: Vec<f64>) {
        self.state.clone_from(&coordinates);
        self.chart.leave(&mut self.state);
        self.hull.iter_mut().zip(&self.state).for_each(|([low, high], x)| (*low, *high) = (low.min(*x), high.max(*x)));
        self.path.push((time, coordinates));
    }

    /// The place at which the path was last reset, or its start.
    fn last_start(&self) -> usize {
        self.firings.last().map_or(0, |firing| firing.place)
    }

    /// Adds the trajectory's next point. Gives a rough cycle if that completes a return.
    pub fn push(&mut self, time: f64, coordinates: Vec<f64>) -> Option<Cycle> {
        // The last steps of a spike that nears its reset may be lost in the rounding of time.
        if self.path.len() > self.last_start() + 1 && self.path[self.path.len() - 1].0 >= time {
            self.path.pop();
        }
        self.extend(time, coordinates);
        let points = self.path[self.last_start()..].last_chunk()?;
        let (time, coordinates) = peak(points, points.each_ref().map(|point| self.height(&point.1)))?;
        self.mark(time, coordinates, false)
    }

    /// Adds the point to which events have taken the trajectory.
    pub fn push_reset(&mut self, after: Vec<f64>, trigger: Option<usize>, events: &[usize]) -> Option<Cycle> {
        let time = self.path.last().map_or(0.0, |last| last.0);
        self.firings.push(Firing { place: self.path.len(), trigger, events: events.to_vec() });
        self.extend(time, after.clone());
        self.mark(time, after, true)
    }

    fn height(&self, coordinates: &[f64]) -> f64 {
        let wave = |&Angle { state, turn, .. }: &Angle| {
            self.weights[state] * ((TAU * coordinates[state] / turn).sin() * turn / TAU - coordinates[state])
        };
        dot(coordinates, &self.weights) + self.angles.iter().map(wave).sum::<f64>()
    }

    /// Adds a peak, and looks for an earlier one to which it is a return.
    fn mark(&mut self, time: f64, coordinates: Vec<f64>, is_reset: bool) -> Option<Cycle> {
        let (mut state, hull) = (coordinates.clone(), std::mem::replace(&mut self.hull, vec![EMPTY; self.state.len()]));
        self.chart.leave(&mut state);
        self.peaks.push(Peak { is_reset, place: self.path.len(), time, coordinates, state, hull });
        let (last, earlier) = self.peaks.split_last()?;
        let mut hull = last.hull.clone();
        let reach = if self.is_spent() { self.lap } else { MOST_PEAKS };
        for (lap, first) in (1..=reach).zip(earlier.iter().rev()) {
            if self.has_returned(first, last, &hull) {
                (!self.is_spent()).then_some(())?;
                self.streak += 1;
                let is_due = self.tries + 1 < CLOSENESS.len() || self.streak >= STREAK;
                let cycle = is_due.then(|| self.cycle(first, last))?;
                (self.tries, self.streak, self.lap) = (self.tries + 1, 0, lap);
                self.closeness = CLOSENESS.get(self.tries).copied().unwrap_or(SLIP);
                return cycle;
            }
            hull.iter_mut().zip(&first.hull).for_each(|(all, own)| *all = [all[0].min(own[0]), all[1].max(own[1])]);
        }
        (self.streak, self.has_slipped) = (0, self.has_slipped || self.is_spent());
        None
    }

    /// The recent lap with turns or resets that comes nearest to closing. A trajectory may near such an orbit too slowly
    /// to return.
    pub fn best_lap(&self) -> Option<Cycle> {
        let has_fired = self.last_start() > self.path.len() / 2;
        let mut peaks = self.peaks.iter().rev().filter(|peak| peak.is_reset == has_fired).take(MOST_PEAKS / 10);
        let last = peaks.next()?;
        let has_turned = |first: &Peak| beside(&self.angles, &last.state, &first.state) != last.state;
        let gap = |first: &&Peak| distance(&beside(&self.angles, &last.state, &first.state), &first.state);
        self.cycle(peaks.filter(|first| has_fired || has_turned(first)).min_by(|a, b| gap(a).total_cmp(&gap(b)))?, last)
    }

    /// Whether it has fired, or an angle has made a turn, in the second half of its steps.
    pub fn keeps_going_round(&self) -> bool {
        let Some((middle, last)) = self.path.get(self.path.len() / 2).zip(self.path.last()) else { return false };
        let has_turned = |angle: &Angle| (last.1[angle.state] - middle.1[angle.state]).abs() > angle.turn;
        self.last_start() > self.path.len() / 2 || self.angles.iter().any(has_turned)
    }

    pub fn is_spent(&self) -> bool {
        self.tries >= CLOSENESS.len()
    }

    /// Whether it has kept to one lap since the tries were spent.
    pub fn is_regular(&self) -> bool {
        self.is_spent() && !self.has_slipped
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
        let mut widths: Vec<f64> = hull.iter().map(|[low, high]| high - low).collect();
        self.angles.iter().for_each(|angle| widths[angle.state] = widths[angle.state].min(angle.turn));
        let (extent, state) = (dot(&widths, &widths).sqrt(), beside(&self.angles, &last.state, &first.state));
        let is_back =
            |((a, b), width): ((&f64, &f64), &f64)| (a - b).abs() < OWN_SHARE * width + 0.1 * self.closeness * extent;
        extent > self.smallest
            && first.is_reset == last.is_reset
            && distance(&first.state, &state) < self.closeness * extent
            && first.state.iter().zip(&state).zip(&widths).all(is_back)
    }

    /// The path between two peaks, on a mesh that follows the solver's steps.
    fn cycle(&self, first: &Peak, last: &Peak) -> Option<Cycle> {
        let (path, period, n) =
            (&self.path[first.place.saturating_sub(3)..], last.time - first.time, self.weights.len());
        let phase = |point: &Point| (point.0 - first.time) / period;
        let firings: Vec<&Firing> =
            self.firings.iter().filter(|firing| (first.place..last.place).contains(&firing.place)).collect();
        let breaks: Vec<f64> = firings.iter().map(|firing| phase(&self.path[firing.place])).collect();
        let is_clear =
            |phase: &f64| (1e-9..1.0 - 1e-9).contains(phase) && breaks.iter().all(|at| (at - phase).abs() > 1e-13);
        let spacing = (path.len() / 100).clamp(2, 4).max(path.len().div_ceil(most_intervals(n)));
        let inner = path.iter().map(phase).filter(is_clear).step_by(spacing).skip(1);
        let mut mesh: Vec<f64> = inner.chain([0.0, 1.0]).chain(breaks.iter().copied()).collect();
        mesh.order_by(f64::total_cmp);
        mesh.dedup();
        // A state that is dying out does not come back in its logarithm. It is zero on the cycle.
        let dies = |(k, weight): &(usize, f64)| {
            first.coordinates[*k] - last.coordinates[*k] > 0.02 * weight.abs()
                && path.iter().all(|point| point.1[*k] < weight.abs() * self.smallest.ln())
        };
        let dying: Vec<usize> = self.chart.logarithms().filter(dies).map(|(k, _)| k).collect();
        // No parabola reaches across a reset, so each smooth stretch needs three points.
        let starts: Vec<usize> = self.firings.iter().map(|firing| firing.place).collect();
        firings.array_windows().all(|[a, b]| b.place >= a.place + 3).then_some(())?;
        let at = |phase: f64| {
            let time = first.time + phase * period;
            let later = self.path.partition_point(|point| point.0 <= time).max(1);
            let next = starts.partition_point(|start| *start < later);
            let [from, to] = [
                next.checked_sub(1).map_or(0, |own| starts[own]),
                starts.get(next).copied().unwrap_or(self.path.len()),
            ];
            let k = later.max(from + 1).min(to.max(3) - 2);
            let mut coordinates = parabola([&self.path[k - 1], &self.path[k], &self.path[k + 1]], time);
            dying.iter().for_each(|k| coordinates[*k] = 0.0);
            coordinates
        };
        let turns = |angle: &Angle| ((last.state[angle.state] - first.state[angle.state]) / angle.turn).round() as i32;
        let closure =
            Closure { windings: self.angles.iter().map(|angle| (*angle, turns(angle))).collect(), resets: Vec::new() };
        let mut profile = Profile { closure, ..Profile::sampled(mesh, n, at) };
        for (firing, phase) in firings.iter().zip(breaks) {
            let joint = profile.mesh.partition_point(|time| *time < phase) % profile.intervals();
            let [mut before, mut after] = [firing.place - 1, firing.place].map(|place| self.path[place].1.clone());
            [&mut before, &mut after].into_iter().for_each(|state| profile.closure.advance(-phase.floor(), state));
            profile.add_reset(Reset { joint, trigger: firing.trigger?, events: firing.events.clone(), after }, &before);
        }
        let chart = Chart((0..n).map(|k| if dying.contains(&k) { 0.0 } else { self.chart.0[k] }).collect());
        (period > 0.0).then_some(Cycle { profile, chart, period, par: self.par })
    }
}

/// The time and state of a maximum of their heights, if the middle of three points is one, by a parabola.
fn peak([a, b, c]: &[Point; 3], [first, middle, last]: [f64; 3]) -> Option<Point> {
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
