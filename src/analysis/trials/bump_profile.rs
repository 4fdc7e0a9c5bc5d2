//! The shape of a spiking ring's bump: a generalised Gaussian fitted to the mean of the trials' centred profiles.

use super::{Estimate, MeasuredBump};
use crate::analysis::record::{Record, finite};
use crate::base::text::counted;
use crate::field::ring::shape::Bump;
use crate::model::BUMP_STATISTICS;
use crate::solver::spiking::{NetworkTrial, angle, first_mode};

/// The mean rate beyond this angle from the peak, in rad, tells whether a trial holds a second bump.
const FAR: f64 = 2.5;
/// The most groups of trials that the jackknife leaves out in turn. Each costs one fit.
const GROUPS: usize = 40;
/// With a first Fourier mode below this share of the mean, the profile may be only noise that centring has lined up.
const FAINT: f64 = 0.2;

/// Fits the mean profile of the trials that hold a single bump, and adds to each trial's state whether it does.
pub(super) fn measure(observed: &mut [NetworkTrial], record: &mut Record) -> MeasuredBump {
    let far_rate = |rates: &Vec<f64>| {
        let far = || (0..rates.len()).filter(|cell| angle(*cell, rates.len()).abs() > FAR);
        far().map(|cell| rates[cell]).sum::<f64>() / far().count() as f64
    };
    let mut far: Vec<f64> = observed.iter().flat_map(|observed| &observed.profile).map(far_rate).collect();
    far.sort_by(f64::total_cmp);
    let median = far.get(far.len() / 2).map_or(0.0, |upper| 0.5 * (upper + far[(far.len() - 1) / 2]));
    let mut kept = Vec::new();
    for observed in observed {
        // A second bump lifts the far rate well above that of most trials. The 0.1 Hz allows for a median of 0.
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
