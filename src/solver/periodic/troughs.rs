//! Decides which states need logarithms: those that fall deep towards zero, cannot cross it, and whose depth matters.
//!
//! A state's supply is its rate while it is at zero. With a supply it recovers whatever its depth.

use super::chart::Chart;
use super::cycle::Cycle;
use crate::field::{Field, Scaled};
use crate::numeric::random::Stream;

/// A logarithm is taken once a state falls to the first share of its peak, and is kept until it stays above the second.
const DEEP: [f64; 2] = [0.02, 0.1];
/// A logarithm's weight, as a share of the state's peak. The two coordinates are equally fine at this share.
const WEIGHT: f64 = 0.3;
/// A state's supply is negligible below this share of its greatest rate.
const SUPPLY: f64 = 0.01;
/// The same where no supply at all is allowed.
const NO_SUPPLY: f64 = 1e-30;
/// A state whose peak is below this is what Newton's method leaves of a zero.
const EXTINCT: f64 = 1e-9;
/// Stands for zero where the field may have a logarithm, or a quotient of two such states.
const NOTHING: f64 = 1e-100;

/// The chart that suits `cycle`. A gate also comes near zero, but nothing depends on how near, so it is left alone.
pub(super) fn chart_for(field: &mut Scaled, cycle: &Cycle) -> Chart {
    let (plain, old) = (cycle.plain(), &cycle.chart.0);
    let peak = |(k, [low, high]): (usize, [f64; 2])| {
        let [trough, peak] = if high > -low { [low, high] } else { [high, low] };
        let keeps_sign = old[k] != 0.0 || (trough * peak > 0.0 && peak.abs() > EXTINCT);
        if keeps_sign && trough / peak < DEEP[usize::from(old[k] != 0.0)] { peak } else { 0.0 }
    };
    let mut peaks: Vec<f64> = plain.hull().into_iter().enumerate().map(peak).collect();
    leave_plain(field, &mut peaks);
    if peaks.iter().all(|peak| *peak == 0.0) {
        return Chart::plain(peaks.len());
    }
    let points: Vec<Vec<f64>> = (0..plain.intervals()).map(|j| [plain.node(j, 0), &[cycle.par]].concat()).collect();
    drop_crossing(field, &points, &mut peaks);
    // Past a corner a supply sets in at once, and a logarithm would leap.
    let signs = |field: &mut Scaled, z: &[f64]| field.switches(z).iter().map(|value| *value < 0.0).collect::<Vec<_>>();
    let first = signs(field, &points[0]);
    let is_smooth = first.is_empty() || points.iter().all(|z| signs(field, z) == first);
    let mut unsupplied = peaks.clone();
    drop_supplied(field, &points, &mut unsupplied, if is_smooth { SUPPLY } else { NO_SUPPLY });
    let weight = |k: usize| match WEIGHT * peaks[k] {
        0.0 => 0.0,
        _ if unsupplied[k] == 0.0 && !(is_smooth && is_steep(field, &points, k, peaks[k])) => 0.0,
        new if (0.5..2.0).contains(&(old[k] / new)) => old[k],
        new => new,
    };
    Chart((0..peaks.len()).map(weight).collect())
}

/// The chart for trajectories from the box `bounds`, which ends with the parameter's range. It has the states that
/// stay at zero once they are there together.
pub(crate) fn chart_for_box(field: &mut Scaled, bounds: &[[f64; 2]]) -> Chart {
    let (n, mut stream) = (field.states(), Stream::new(0, 10));
    let mut peaks: Vec<f64> = bounds[..n].iter().map(|[low, high]| if *high >= -low { *high } else { *low }).collect();
    let mut sample = |(k, [low, high]): (usize, &[f64; 2])| {
        // States take both signs, unless the box only has some room beyond zero.
        match peaks.get(k) {
            Some(peak) if (low + high).abs() > 0.5 * peak.abs() => stream.between(*low, *high).copysign(*peak),
            _ => stream.between(*low, *high),
        }
    };
    let points: Vec<Vec<f64>> = (0..32).map(|_| bounds.iter().enumerate().map(&mut sample).collect()).collect();
    leave_plain(field, &mut peaks);
    drop_crossing(field, &points, &mut peaks);
    drop_supplied(field, &points, &mut peaks, NO_SUPPLY);
    Chart(peaks.iter().map(|peak| WEIGHT * peak).collect())
}

/// Drops the angles, and all states if there are events, since a reset may take any of them through zero.
fn leave_plain(field: &Scaled, peaks: &mut [f64]) {
    field.angles.iter().for_each(|angle| peaks[angle.state] = 0.0);
    if field.events.is_some() {
        peaks.fill(0.0);
    }
}

/// Drops, by zeroing its peak, each state that the flow can take through zero from beside any of `points`.
fn drop_crossing(field: &mut Scaled, points: &[Vec<f64>], peaks: &mut [f64]) {
    for (k, peak) in peaks.iter_mut().enumerate().filter(|(_, peak)| **peak != 0.0) {
        let crosses = |point: &Vec<f64>| {
            let [on, within] = [NOTHING, 0.5].map(|share| {
                let mut z = point.clone();
                z[k] = share * *peak;
                field.rates_at(&z)[k] * peak.signum()
            });
            on < -1e-12 * within.abs()
        };
        if points.iter().any(crosses) {
            *peak = 0.0;
        }
    }
}

/// Drops each state whose rate exceeds a `share` of its greatest while all states not yet dropped are at zero.
fn drop_supplied(field: &mut Scaled, points: &[Vec<f64>], peaks: &mut [f64], share: f64) {
    let mut greatest = |peaks: &[f64]| {
        let mut most = vec![0.0_f64; peaks.len()];
        for mut z in points.iter().cloned() {
            z.iter_mut().zip(peaks).filter(|(_, peak)| **peak != 0.0).for_each(|(z, peak)| *z = NOTHING * peak);
            most.iter_mut().zip(field.rates_at(&z)).for_each(|(most, rate)| *most = most.max(rate.abs()));
        }
        most
    };
    let usual = greatest(&vec![0.0; peaks.len()]);
    loop {
        let (supplies, before) = (greatest(peaks), peaks.to_vec());
        (0..peaks.len()).filter(|&k| supplies[k] > share * usual[k]).for_each(|k| peaks[k] = 0.0);
        if peaks == before {
            return;
        }
    }
}

/// Whether some rate depends on state `k` far more steeply in its trough than a little above, as a root or a
/// logarithm of it does.
fn is_steep(field: &mut Scaled, points: &[Vec<f64>], k: usize, peak: f64) -> bool {
    let Some(mut z) = points.iter().min_by(|a, b| a[k].abs().total_cmp(&b[k].abs())).cloned() else { return false };
    let in_trough = field.jacobian(&z);
    z[k] += 3.0 * DEEP[0] * peak;
    let above = field.jacobian(&z);
    let entries = field.pattern().with(&in_trough).zip(above);
    entries.filter(|(entry, _)| entry.1 == k).any(|((_, _, low), high)| low.abs() > 1.5 * high.abs())
}
