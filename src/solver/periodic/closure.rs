//! How an orbit closes where it is no plain loop: up to whole turns of its angles, and through the jumps of resets.

use crate::field::Angle;

#[derive(Debug, Clone, Default)]
pub(crate) struct Closure {
    /// Each angle of the field, with the turns that it makes in one period.
    pub windings: Vec<(Angle, i32)>,
    /// In the order of the mesh.
    pub resets: Vec<Reset>,
}

/// A jump at a mesh point. The profile's node there is the state just before it.
#[derive(Debug, Clone)]
pub(crate) struct Reset {
    pub joint: usize,
    /// The surface whose crossing fires it, among those of `Events::surfaces`, and the events that then fire.
    pub trigger: usize,
    pub events: Vec<usize>,
    pub after: Vec<f64>,
}

impl Closure {
    pub fn winds(&self) -> bool {
        self.windings.iter().any(|(_, turns)| *turns != 0)
    }

    pub fn angles(&self) -> Vec<Angle> {
        self.windings.iter().map(|(angle, _)| *angle).collect()
    }

    pub fn reset_at(&self, joint: usize) -> Option<&Reset> {
        self.resets.iter().find(|reset| reset.joint == joint)
    }

    /// Adds to `state` what it gains in so many periods.
    pub fn advance(&self, periods: f64, state: &mut [f64]) {
        self.windings.iter().for_each(|(angle, turns)| state[angle.state] += periods * f64::from(*turns) * angle.turn);
    }

    /// Whether its turns and resets are those of a shorter orbit that is run this many times.
    pub fn may_repeat(&self, rounds: usize) -> bool {
        let (count, resets) = (self.resets.len(), &self.resets);
        self.windings.iter().all(|(_, turns)| (turns.unsigned_abs() as usize).is_multiple_of(rounds))
            && count.is_multiple_of(rounds)
            && (0..count).all(|k| resets[k].events == resets[(k + count / rounds) % count].events)
    }

    /// The same angles with other numbers of turns, and no resets.
    pub fn wound(&self, turns: impl Fn(i32) -> i32) -> Self {
        Self { windings: self.windings.iter().map(|(angle, own)| (*angle, turns(*own))).collect(), resets: Vec::new() }
    }
}
