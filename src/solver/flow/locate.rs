//! Finds the first moment within a solver's step at which an event's margin rises through zero.
//!
//! The margin may go up and come down again between the step's ends. So the step is halved for as long as a margin's
//! enclosure, over the range that the states cover, holds zero.

use super::adaptive::Step;
use crate::field::Events;
use crate::numeric::find_zero;
use crate::numeric::vector::{difference, distance, moved};

/// After this many halvings, a change of sign is taken for a single crossing.
const LEAST_DEPTH: usize = 3;
/// A rise and fall within 1e-12 of a step is rounding.
const MOST_DEPTH: usize = 40;
/// The halvings in one step. Only a margin that stays near zero, such as the difference of two equal cells, needs more.
const BUDGET: usize = 200;
/// States that are this near, in their units, are the same as far as the solver can tell.
const ROUNDING: f64 = 1e-11;

#[derive(Clone)]
pub(super) struct Moment {
    pub time: f64,
    /// The states and the parameters.
    pub y: Vec<f64>,
    pub surfaces: Vec<f64>,
}

pub(super) struct Locator<'a> {
    pub events: &'a mut Events,
    pub step: &'a Step<'a>,
    /// The point at which the stretch of this step began, and its entry that is time.
    pub origin: &'a [f64],
    pub clock: Option<usize>,
    /// The events that cannot fire in this step.
    pub muted: &'a [usize],
    pub halvings: usize,
}

impl Locator<'_> {
    pub fn moment(&mut self, time: f64) -> Moment {
        let mut y = self.step.at(time);
        y.extend(&self.origin[y.len()..]);
        self.clock.inspect(|&entry| y[entry] += time);
        Moment { time, surfaces: self.events.surfaces(&y), y }
    }

    pub fn due(&self, from: &Moment, to: &Moment) -> Vec<usize> {
        self.events.crossed(&from.surfaces, &to.surfaces).filter(|event| !self.muted.contains(event)).collect()
    }

    /// The moments just before and at the first crossing between two others.
    pub fn first_crossing(&mut self, from: &Moment, to: &Moment, depth: usize) -> Option<[Moment; 2]> {
        let (due, is_spent) = (self.due(from, to), depth >= MOST_DEPTH || self.halvings >= BUDGET);
        if is_spent || (!due.is_empty() && depth >= LEAST_DEPTH) {
            return (!due.is_empty()).then(|| self.narrowed(from, to, &due));
        }
        let middle = self.moment(from.time.midpoint(to.time));
        let sides = (0..from.y.len()).map(|k| {
            let (a, b) = (from.y[k], to.y[k]);
            // A parabola through the three values leaves the range of its ends only if it bends this much.
            let bend = (middle.y[k] - a.midpoint(b)).abs();
            let room = if 8.0 * bend > (b - a).abs() { 2.0 * bend } else { 0.0 };
            [a.min(b) - room, a.max(b) + room]
        });
        let is_unexplained =
            |event: usize| depth < LEAST_DEPTH || (from.surfaces[event] < 0.0) == (to.surfaces[event] < 0.0);
        let may_hide = self.events.may_cross(sides).enumerate().any(|(event, may)| may && is_unexplained(event));
        if due.is_empty() && !may_hide {
            return None;
        }
        self.halvings += 1;
        self.first_crossing(from, &middle, depth + 1).or_else(|| self.first_crossing(&middle, to, depth + 1))
    }

    /// Closes in, to rounding, on the first of the `due` crossings.
    fn narrowed(&mut self, from: &Moment, to: &Moment, due: &[usize]) -> [Moment; 2] {
        let greatest =
            |moment: &Moment| due.iter().map(|&event| moment.surfaces[event]).fold(f64::NEG_INFINITY, f64::max);
        let bracket = close_in([from.clone(), to.clone()], [from.time, to.time], greatest, |time| self.moment(time));
        let [before, after] = bracket.clone();
        if distance(&before.y, &after.y) < ROUNDING {
            return bracket;
        }
        // In the upstroke of a spike, the states move a long way between two neighbouring numbers for time.
        let change = difference(&after.y, &before.y);
        close_in(bracket, [0.0, 1.0], greatest, |share| {
            let y = moved(&before.y, share, &change);
            Moment { time: after.time, surfaces: self.events.surfaces(&y), y }
        })
    }
}

/// The two moments, of those that `at` gives between `ends`, that are nearest to either side of the zero of `margin`.
fn close_in(
    mut bracket: [Moment; 2],
    ends: [f64; 2],
    margin: impl Fn(&Moment) -> f64,
    mut at: impl FnMut(f64) -> Moment,
) -> [Moment; 2] {
    let [first, last] = bracket.each_ref().map(&margin);
    let value = |place: f64| {
        let moment = at(place);
        let value = margin(&moment);
        bracket[usize::from(value >= 0.0)] = moment;
        // A margin may stay at zero after it has jumped there, so zero does not end the search.
        Some(if value == 0.0 { f64::MIN_POSITIVE } else { value })
    };
    find_zero(value, (ends[0], first), (ends[1], last.max(f64::MIN_POSITIVE)), 0.0);
    bracket
}
