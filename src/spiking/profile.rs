//! The shape of a ring's bump, from short frames that are each turned to its centre, since the bump drifts.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use super::plan::Frames;
use super::rules::angle;
use super::run::Observed;
use crate::record::finite;
use crate::system::BUMP_STATISTICS;
use crate::text::counted;
use crate::{Bump, Estimate, MeasuredBump, Record};

/// The rate beyond this angle tells whether a trial holds a second bump.
const FAR: f64 = 2.5;
/// The most groups of trials that are left out in turn, to find the errors of the fit.
const GROUPS: usize = 40;
/// With a first Fourier mode below this share of the mean, centring noise can explain the profile.
const FAINT: f64 = 0.2;

/// Counts each cell's spikes in overlapping frames.
pub(super) struct Camera {
    frames: Frames,
    dt: f64,
    clock: u64,
    /// The frames that have begun, each with the step at which it ends.
    open: VecDeque<(u64, Vec<f64>)>,
    taken: usize,
    sum: Vec<f64>,
}

impl Camera {
    pub fn new(frames: Frames, size: usize, dt: f64) -> Self {
        Self { frames, dt, clock: 0, open: VecDeque::new(), taken: 0, sum: vec![0.0; size] }
    }

    /// Takes the spikes of one step.
    pub fn expose(&mut self, fired: &[u32]) {
        let size = self.sum.len();
        if self.clock.is_multiple_of(self.frames.every) {
            self.open.push_back((self.clock + self.frames.length, vec![0.0; size]));
        }
        for (_, counts) in &mut self.open {
            fired.iter().for_each(|cell| counts[*cell as usize] += 1.0);
        }
        self.clock += 1;
        if let Some((_, mut counts)) = self.open.pop_front_if(|(end, _)| *end == self.clock) {
            let [x, y] = first_mode(&counts);
            counts.rotate_left(((y.atan2(x) / TAU * size as f64).round() as i64).rem_euclid(size as i64) as usize);
            crate::numeric::vector::add_scaled(&mut self.sum, 1.0, &counts);
            self.taken += 1;
        }
    }

    /// The mean of the finished frames, in Hz.
    pub fn mean(self) -> Option<Vec<f64>> {
        let time = self.taken as f64 * self.frames.length as f64 * self.dt;
        (self.taken > 0).then(|| self.sum.iter().map(|count| 1000.0 * count / time).collect())
    }
}

fn first_mode(values: &[f64]) -> [f64; 2] {
    let terms = values.iter().enumerate().filter(|(_, value)| **value != 0.0);
    terms.fold([0.0; 2], |[x, y], (cell, value)| {
        let (sine, cosine) = angle(cell, values.len()).sin_cos();
        [x + value * cosine, y + value * sine]
    })
}

/// Fits the mean profile of the trials that hold a single bump, and adds to each trial's state whether it does.
pub(super) fn measure(observed: &mut [Observed], record: &mut Record) -> MeasuredBump {
    let far_rate = |rates: &Vec<f64>| {
        let far = || (0..rates.len()).filter(|cell| angle(*cell, rates.len()).abs() > FAR);
        far().map(|cell| rates[cell]).sum::<f64>() / far().count() as f64
    };
    let mut far: Vec<f64> = observed.iter().flat_map(|observed| &observed.profile).map(far_rate).collect();
    far.sort_by(f64::total_cmp);
    let median = far.get(far.len() / 2).map_or(0.0, |upper| 0.5 * (upper + far[(far.len() - 1) / 2]));
    let mut kept = Vec::new();
    for observed in observed {
        let single = observed.profile.take().filter(|rates| far_rate(rates) <= 0.1 + 3.0 * median);
        observed.trial.state.push(f64::from(u8::from(single.is_some())));
        kept.extend(single);
    }
    if kept.len() < far.len() {
        let dropped = counted(far.len() - kept.len(), "trial", "trials");
        record.warn(format!("the bump's shape leaves out {dropped} with a second bump"));
    }
    let size = kept.first().map_or(0, Vec::len);
    let angles: Vec<f64> = (0..size).map(|cell| angle(cell, size)).collect();
    let groups = kept.len().min(GROUPS);
    let mean_without = |group: Option<usize>| -> Vec<f64> {
        let chosen = || kept.iter().enumerate().filter(|(trial, _)| Some(trial % groups) != group);
        let count = chosen().count() as f64;
        (0..size).map(|cell| chosen().map(|(_, rates)| rates[cell]).sum::<f64>() / count).collect()
    };
    let rates = mean_without(None);
    let is_clear = first_mode(&rates)[0] > FAINT * rates.iter().sum::<f64>();
    let shape = is_clear.then(|| fit(&angles, &rates)).flatten();
    if shape.is_none() {
        record.warn("the ring holds no clear bump, so there is no shape to report");
    }
    let replicas = (0..groups).map(|group| fit(&angles, &mean_without(Some(group))));
    let replicas: Vec<[f64; 4]> =
        shape.filter(|_| groups > 1).and_then(|_| replicas.collect::<Option<_>>()).unwrap_or_default();
    let estimate = |k: usize| {
        let count = replicas.len() as f64;
        let mean = replicas.iter().map(|shape| shape[k]).sum::<f64>() / count;
        let squares: f64 = replicas.iter().map(|shape| (shape[k] - mean).powi(2)).sum();
        Estimate { value: shape.map(|shape| shape[k]), se: finite((squares * (count - 1.0) / count).sqrt()) }
    };
    let bump = BUMP_STATISTICS.iter().enumerate().map(|(k, name)| (name.to_string(), estimate(k))).collect();
    MeasuredBump { trials: kept.len(), angles, rates, bump }
}

fn fit(angles: &[f64], rates: &[f64]) -> Option<[f64; 4]> {
    let points: Vec<[f64; 2]> = angles.iter().zip(rates).map(|(angle, rate)| [*angle, *rate]).collect();
    Bump::nearest(&points).map(|bump| bump.values())
}
