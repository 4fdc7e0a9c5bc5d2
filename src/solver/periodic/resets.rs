//! The resets of an orbit: their maps, and the check that they are all the events that fire on it.

use super::chart::Charted;
use super::closure::Reset;
use super::corners::{Surface, beside};
use super::cycle::Cycle;
use super::profile::{Profile, basis};
use crate::field::{Events, Field, Scaled};
use crate::numeric::find_least;
use crate::numeric::vector::{dot, unit};

/// Margins are sampled this often in each interval, which is twice as often as there are nodes.
const SAMPLES: usize = 8;

/// Computes the state after each reset from that before it.
pub(super) fn update(field: &Scaled, profile: &mut Profile, par: f64) {
    let Some(mut events) = field.events.as_ref().filter(|_| !profile.closure.resets.is_empty()).cloned() else {
        return;
    };
    for place in 0..profile.closure.resets.len() {
        let mut z = [profile.joint(profile.closure.resets[place].joint), &[par]].concat();
        let reset = &mut profile.closure.resets[place];
        reset.events.iter().for_each(|&event| _ = events.apply(event, &mut z));
        reset.after = z[..profile.states].to_vec();
    }
}

/// The derivatives of the states after a reset, by each entry of the point `z` before it.
pub(super) fn slopes(field: &mut Scaled, reset: &Reset, z: &[f64]) -> Vec<Vec<f64>> {
    let column =
        |k: usize| Some(field.events.as_mut()?.carry(&reset.events, z, unit(z.len(), k))[..z.len() - 1].to_vec());
    (0..z.len()).filter_map(column).collect()
}

pub(super) fn misfires(field: &mut Charted, cycle: &Cycle) -> bool {
    let Some(mut events) = field.plain.events.clone() else { return false };
    let (profile, closure) = (&cycle.profile, &cycle.profile.closure);
    let fires_others = |reset: &Reset| {
        let z = [profile.joint(reset.joint), &[cycle.par]].concat();
        let ([before, mut after], normal) = beside(field, Surface::Trigger(reset.trigger), &z, None);
        // Past a tangency, the orbit would reach the threshold from the other side.
        if reset.trigger < events.count() && dot(&field.rates_at(&before), &normal) <= 0.0 {
            return true;
        }
        let [from, to] = [&before, &after].map(|z| events.surfaces(z));
        let due = events.crossed(&from, &to).collect();
        events.fire(due, &mut after).events != reset.events
    };
    if closure.resets.iter().any(fires_others) {
        return true;
    }
    // Each stretch from one reset to the next is smooth. With none, the samples go a little past one period.
    let joints: Vec<usize> = closure.resets.iter().map(|reset| reset.joint).collect();
    let ends = joints.iter().skip(1).copied().chain([joints.first().map_or(1, |first| *first) + profile.intervals()]);
    joints
        .iter()
        .copied()
        .chain(joints.is_empty().then_some(0))
        .zip(ends)
        .any(|(first, end)| crosses_within(&mut events, cycle, first, end))
}

/// Whether a margin rises through zero between two joints, other than for the resets there.
fn crosses_within(events: &mut Events, Cycle { profile, par, .. }: &Cycle, first: usize, end: usize) -> bool {
    let (count, mut z) = (profile.intervals(), vec![*par; profile.states + 1]);
    let [opening, closing] =
        [first, end].map(|joint| profile.closure.reset_at(joint % count).map_or(&[][..], |reset| &reset.events));
    // A place counts samples from the first joint.
    let mut margins = |events: &mut Events, place: f64| {
        let interval = (first + place as usize / SAMPLES).min(end - 1);
        profile.combine(interval % count, &basis(place / SAMPLES as f64 - (interval - first) as f64)[0], &mut z);
        events.surfaces(&z)
    };
    let samples: Vec<Vec<f64>> = (0..=(end - first) * SAMPLES).map(|place| margins(events, place as f64)).collect();
    (0..events.count()).any(|event| {
        // The margin of an event that fires at an end is zero there, and its sign is rounding.
        let [from, to] =
            [opening, closing].map(|fired| usize::from(fired.iter().any(|other| events.are_twins(*other, event))));
        let own: Vec<f64> = samples[..samples.len() - to].iter().map(|sample| sample[event]).collect();
        let hides_crossing = |(place, &[a, b, c]): (usize, &[f64; 3])| {
            let is_turn = (b - a) * (b - c) > 0.0 && b * (b - a) < 0.0 && b.abs() < (b - a).abs().max((b - c).abs());
            let mut value = |share: f64| b.signum() * margins(events, place as f64 + 2.0 * share)[event];
            is_turn && find_least(|share| Some(value(share)), 1e-4).is_some_and(|share| value(share) < 0.0)
        };
        (closing.first() == Some(&event) && own[own.len() - 1] >= 0.0)
            || own[from..].array_windows().any(|[a, b]| *a < 0.0 && *b >= 0.0)
            || own.array_windows().enumerate().skip(from).any(hides_crossing)
    })
}
