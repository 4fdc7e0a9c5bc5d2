//! Samples series along a run, and finds their extremes.

use super::Extremes;
use crate::numeric::find_least;

/// Beyond this many numbers, samples that follow the solver's steps are thinned.
pub(super) const MOST_VALUES: usize = 4_000_000;

pub(super) struct Recorder {
    pub time: Vec<f64>,
    /// A row of all series for each time.
    pub rows: Vec<Vec<f64>>,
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
            extremes: vec![None; series],
            interval,
            spacing: [duration / 1000.0, 0.0],
        }
    }

    fn note(&mut self, series: usize, time: f64, value: f64) {
        if value.is_finite() {
            let extremes = self.extremes[series].get_or_insert(Extremes {
                min: value,
                min_time: time,
                max: value,
                max_time: time,
            });
            if value < extremes.min {
                (extremes.min, extremes.min_time) = (value, time);
            } else if value > extremes.max {
                (extremes.max, extremes.max_time) = (value, time);
            }
        }
    }

    /// Takes the values at one time, and keeps them if a sample is due.
    pub fn point(&mut self, time: f64, row: Vec<f64>) {
        row.iter().enumerate().for_each(|(series, value)| self.note(series, time, *value));
        let is_due = match self.interval {
            Some(interval) => time >= (self.time.len() as f64 - 1e-6) * interval,
            None => self.time.last().is_none_or(|last| time - last >= self.spacing[1]),
        };
        if is_due {
            self.time.push(time);
            self.rows.push(row);
        }
        if self.interval.is_none() && self.time.len() * (self.extremes.len() + 8) > MOST_VALUES {
            self.time = self.time.iter().copied().step_by(2).collect();
            self.rows = std::mem::take(&mut self.rows).into_iter().step_by(2).collect();
            self.spacing[1] = time / self.time.len() as f64;
        }
    }

    /// Takes a smooth stretch, whose values at any time `row_at` gives.
    pub fn stretch(&mut self, start: f64, end: f64, mut row_at: impl FnMut(f64) -> Vec<f64>) {
        let mut at_share = |share: f64| row_at(start + share * (end - start));
        let [first, second, last_but_one, last] = [0.0, 1e-5, 1.0 - 1e-5, 1.0].map(&mut at_share);
        for series in 0..first.len() {
            let (early, late) = (second[series] - first[series], last[series] - last_but_one[series]);
            let sign = if early > 0.0 { -1.0 } else { 1.0 };
            let reach = 1e5 * (early.abs() + late.abs());
            let may_beat =
                |known: Extremes| sign * first[series] - reach < sign * if early > 0.0 { known.max } else { known.min };
            if early * late < 0.0 && self.extremes[series].is_none_or(may_beat) {
                let share = find_least(|share| Some(sign * at_share(share)[series]), 1e-8).unwrap_or(0.5);
                self.note(series, start + share * (end - start), at_share(share)[series]);
            }
        }
        if let Some(interval) = self.interval {
            while (self.time.len() as f64 - 1e-6) * interval <= end {
                let time = self.time.len() as f64 * interval;
                self.point(time, row_at(time));
            }
        } else {
            let pieces = ((end - start) / self.spacing[0]).ceil().max(1.0) as usize;
            (1..pieces)
                .map(|piece| start + (end - start) * piece as f64 / pieces as f64)
                .for_each(|time| self.point(time, row_at(time)));
        }
        self.point(end, last);
    }

    /// Makes sure that the run's last values are a sample.
    pub fn finish(&mut self, time: f64, row: Vec<f64>) {
        if self.time.last().is_none_or(|last| *last < time * (1.0 - 1e-12)) {
            self.time.push(time);
            self.rows.push(row);
        }
    }
}
