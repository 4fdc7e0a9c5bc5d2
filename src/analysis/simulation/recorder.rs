//! Samples series along a run, and finds their extremes.

use super::Extremes;
use crate::numeric::find_least;

/// Beyond this many numbers, samples that follow the solver's steps are thinned.
pub(super) const MOST_VALUES: usize = 4_000_000;

/// The share of a solver's step over which the slope at each of its ends is differenced.
const SLOPE_STEP: f64 = 1e-5;

pub(super) struct Recorder {
    pub time: Vec<f64>,
    /// A row of all series for each time, one after another.
    rows: Vec<f64>,
    /// The row last taken, with which the next stretch starts.
    latest: Vec<f64>,
    /// Three rows, so that a stretch allocates nothing.
    scratch: [Vec<f64>; 3],
    pub extremes: Vec<Option<Extremes>>,
    /// The fixed time between samples, if there is one.
    interval: Option<f64>,
    /// Otherwise, the longest and the shortest time between them.
    spacing: [f64; 2],
}

impl Recorder {
    pub fn new(series: usize, duration: f64, interval: Option<f64>) -> Self {
        Self {
            time: Vec::new(),
            rows: Vec::new(),
            latest: Vec::new(),
            scratch: Default::default(),
            extremes: vec![None; series],
            interval,
            spacing: [duration / 1000.0, 0.0],
        }
    }

    pub fn column(&self, series: usize) -> impl Iterator<Item = f64> {
        self.rows.iter().skip(series).step_by(self.extremes.len()).copied()
    }

    fn note(&mut self, series: usize, time: f64, value: f64) {
        if value.is_finite() {
            let first = Extremes { min: value, min_time: time, max: value, max_time: time };
            let extremes = self.extremes[series].get_or_insert(first);
            if value < extremes.min {
                (extremes.min, extremes.min_time) = (value, time);
            } else if value > extremes.max {
                (extremes.max, extremes.max_time) = (value, time);
            }
        }
    }

    /// Takes the values at one time, and keeps them if a sample is due.
    pub fn point(&mut self, time: f64, row: &[f64]) {
        row.clone_into(&mut self.latest);
        row.iter().enumerate().for_each(|(series, value)| self.note(series, time, *value));
        let is_due = match self.interval {
            // The margin keeps rounding from skipping a sample.
            Some(interval) => time >= (self.time.len() as f64 - 1e-6) * interval,
            None => self.time.last().is_none_or(|last| time - last >= self.spacing[1]),
        };
        if is_due {
            self.time.push(time);
            self.rows.extend(row);
        }
        // With too many samples, every second one goes, and later ones are spaced as widely.
        if self.interval.is_none() && self.time.len() * (self.extremes.len() + 8) > MOST_VALUES {
            self.time = self.time.iter().copied().step_by(2).collect();
            self.rows = self.rows.chunks(row.len()).step_by(2).flatten().copied().collect();
            self.spacing[1] = time / self.time.len() as f64;
        }
    }

    /// Takes one step of the solver, which follows the last point. `write_row` interpolates within it.
    pub fn stretch(&mut self, start: f64, end: f64, mut write_row: impl FnMut(f64, &mut Vec<f64>)) {
        let [mut second, mut last, mut row] = std::mem::take(&mut self.scratch);
        let time_at = |share: f64| start + share * (end - start);
        write_row(time_at(SLOPE_STEP), &mut second);
        write_row(time_at(1.0 - SLOPE_STEP), &mut row);
        write_row(end, &mut last);
        // A series whose slope changes sign has an extreme within the stretch. That is located only if the slopes could
        // carry it beyond the extreme so far.
        for series in 0..last.len() {
            let first = self.latest[series];
            let (early, late) = (second[series] - first, last[series] - row[series]);
            let sign = if early > 0.0 { -1.0 } else { 1.0 };
            let reach = (early.abs() + late.abs()) / SLOPE_STEP;
            let may_beat =
                |known: Extremes| sign * first - reach < sign * if early > 0.0 { known.max } else { known.min };
            if early * late < 0.0 && self.extremes[series].is_none_or(may_beat) {
                let mut probe = Vec::new();
                let mut value_at = |share: f64| {
                    write_row(time_at(share), &mut probe);
                    probe[series]
                };
                let share = find_least(|share| Some(sign * value_at(share)), 1e-8).unwrap_or(0.5);
                self.note(series, time_at(share), value_at(share));
            }
        }
        if let Some(interval) = self.interval {
            while (self.time.len() as f64 - 1e-6) * interval <= end {
                let time = self.time.len() as f64 * interval;
                write_row(time, &mut row);
                self.point(time, &row);
            }
        } else {
            let pieces = ((end - start) / self.spacing[0]).ceil().max(1.0) as usize;
            for time in (1..pieces).map(|piece| start + (end - start) * piece as f64 / pieces as f64) {
                write_row(time, &mut row);
                self.point(time, &row);
            }
        }
        self.point(end, &last);
        self.scratch = [second, last, row];
    }

    /// Makes sure that the run's last values are a sample.
    pub fn finish(&mut self, time: f64, row: &[f64]) {
        if self.time.last().is_none_or(|last| *last < time * (1.0 - 1e-12)) {
            self.time.push(time);
            self.rows.extend(row);
        }
    }
}
