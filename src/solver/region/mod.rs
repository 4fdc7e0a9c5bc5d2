//! The box that an analysis searches: the bounds that were given, and inferred ones for the rest. docs/box.md has the
//! rules.

mod angles;
mod barriers;
mod describe;
mod edges;
mod equilibria;
mod faces;
mod hull;
mod infer;
mod model;
mod trajectory;
mod units;

use super::flow::Hybrid;
use crate::field::{Angle, Field};
use crate::model::{System, Varied};
use barriers::Barriers;
use describe::Exit;
pub(crate) use describe::INFERRED;
use hull::{PADDING, round_outwards};
pub(crate) use infer::amounts;

#[derive(Debug, Clone)]
pub(crate) struct Region {
    /// For the states, then for the varied parameters.
    pub ranges: Vec<[f64; 2]>,
    /// The states whose ranges were inferred.
    pub inferred: Vec<usize>,
    /// The equilibria that were met while inferring them, with their parameters.
    pub equilibria: Vec<Vec<f64>>,
    /// An inferred side through which a branch still leaves.
    exit: Option<Exit>,
    /// The angles whose range is one turn.
    pub angles: Vec<Angle>,
    /// The states that are known not to be negative, since they are amounts in a conserved total.
    amounts: Vec<usize>,
    /// What no inferred side may pass.
    barriers: Barriers,
}

impl Region {
    pub fn of(system: &System, field: &dyn Field, varied: &[Varied], seed: u64) -> Self {
        Self::along(system, field, &Hybrid::default(), varied, seed)
    }

    /// The same for trajectories that have the pulses and events of `hybrid`.
    pub fn along(system: &System, field: &dyn Field, hybrid: &Hybrid, varied: &[Varied], seed: u64) -> Self {
        let states = system.states();
        let given = states.iter().map(|state| state.bounds.unwrap_or_default()).collect();
        let inferred = (0..states.len()).filter(|&k| states[k].bounds.is_none()).collect();
        let mut region = Self { inferred, ..Self::given(given, varied) };
        if !region.inferred.is_empty() {
            infer::infer(&mut region, system, field, hybrid, seed);
        }
        region.angles.extend(angles::bounded(system, field, &region.ranges));
        region.angles.iter().for_each(|angle| region.ranges[angle.state] = [angle.low, angle.low + angle.turn]);
        region
    }

    /// Every angle that a rotation can go round, whatever its range.
    pub fn all_angles(&self, system: &System, field: &dyn Field) -> Vec<Angle> {
        angles::all(system, field, &self.ranges, &self.angles)
    }

    pub fn given(mut ranges: Vec<[f64; 2]>, varied: &[Varied]) -> Self {
        let barriers = Barriers::none(ranges.len());
        ranges.extend(varied.iter().map(|varied| varied.range));
        Self {
            ranges,
            inferred: Vec::new(),
            equilibria: Vec::new(),
            exit: None,
            angles: Vec::new(),
            amounts: Vec::new(),
            barriers,
        }
    }

    pub fn widths(&self) -> impl Iterator<Item = f64> {
        self.ranges.iter().map(|[low, high]| high - low)
    }

    fn is_movable(&self, state: usize) -> bool {
        self.inferred.contains(&state) && self.angles.iter().all(|angle| angle.state != state)
    }

    /// The side of a state's range that `value` is nearer to: 0 for the lower, 1 for the upper.
    pub fn side(&self, state: usize, value: f64) -> usize {
        let [low, high] = self.ranges[state];
        usize::from(value - low > high - value)
    }

    /// Whether the side of a state's range that is nearer to `value` was inferred, and has not reached a barrier.
    pub fn may_grow(&self, state: usize, value: f64) -> bool {
        let side = self.side(state, value);
        self.is_movable(state) && self.wider(state, side) != self.ranges[state][side]
    }

    /// The region with more room beyond each of `exits`: a state, and the value at which a branch left its range.
    /// `None` if none of them may grow.
    pub fn grown(&self, exits: impl Iterator<Item = (usize, f64)>) -> Option<Self> {
        let mut grown = self.clone();
        for (k, value) in exits.filter(|(k, _)| self.is_movable(*k)) {
            let side = self.side(k, value);
            grown.ranges[k][side] = self.wider(k, side);
        }
        (grown.ranges != self.ranges).then_some(grown)
    }

    /// Where a side goes when it grows: out by two widths, or most of the way to a pole.
    fn wider(&self, state: usize, side: usize) -> f64 {
        let range @ [low, high] = self.ranges[state];
        let wanted = round_outwards([low - 2.0 * (high - low), high + 2.0 * (high - low)]);
        self.barriers.clip(state, wanted, range, 0.02)[side]
    }

    /// Moves the inferred sides of a state out to hold `extent`, with some room. False if none has moved.
    pub fn hold(&mut self, state: usize, extent: [f64; 2]) -> bool {
        let before @ [low, high] = self.ranges[state];
        let seen = [extent[0].min(low), extent[1].max(high)];
        let room = 0.5 * PADDING * (seen[1] - seen[0]);
        let wanted = self.barriers.clip(state, round_outwards([seen[0] - room, seen[1] + room]), seen, 0.5);
        if self.is_movable(state) {
            self.ranges[state] =
                [0, 1].map(|side| if seen[side] == before[side] { before[side] } else { wanted[side] });
        }
        self.ranges[state] != before
    }

    /// Moves the inferred sides of a state in, to leave half the span of `extent` beyond it. False, with no change, if
    /// this would not even halve the range.
    pub fn draw_in(&mut self, state: usize, [low, high]: [f64; 2]) -> bool {
        let room = 0.5 * (high - low).max(0.5 * low.abs().max(high.abs()));
        let (before, wanted) = (self.ranges[state], round_outwards([low - room, high + room]));
        let range = [before[0].max(wanted[0]), before[1].min(wanted[1])];
        let is_worthwhile = self.is_movable(state) && room > 0.0 && range[1] - range[0] < 0.5 * (before[1] - before[0]);
        if is_worthwhile {
            self.ranges[state] = range;
        }
        is_worthwhile
    }

    /// Lifts the barrier at the face of `state` on which a branch ends at `z`, if the flow crosses it near there. Faces
    /// are found by sampling, which can miss a narrow gap.
    pub fn recheck_face(&mut self, field: &dyn Field, state: usize, z: &[f64]) {
        let side = self.side(state, z[state]);
        let is_on_face = self.barriers.faces[state][side].is_some_and(|face| face.level == self.ranges[state][side]);
        if is_on_face
            && !(side == 0 && self.amounts.contains(&state))
            && faces::leaks_near(field, &self.ranges, state, side, z)
        {
            self.barriers.faces[state][side] = None;
        }
    }
}
