//! States that are angles: a whole turn more or less is the same state.

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Angle {
    pub state: usize,
    /// The value at which the turn that results use begins.
    pub low: f64,
    pub turn: f64,
}

impl Angle {
    /// The whole turns by which `value` lies beyond that turn.
    pub fn turns(self, value: f64) -> f64 {
        ((value - self.low) / self.turn).floor()
    }

    pub fn in_units(self, unit: f64) -> Self {
        Self { low: self.low / unit, turn: self.turn / unit, ..self }
    }
}

/// Takes each angle of `z` into its turn.
pub(crate) fn wrap(angles: &[Angle], z: &mut [f64]) {
    angles.iter().for_each(|angle| z[angle.state] -= angle.turn * angle.turns(z[angle.state]));
}

/// `z` with each angle within half a turn of that in `other`.
pub(crate) fn beside(angles: &[Angle], z: &[f64], other: &[f64]) -> Vec<f64> {
    let mut z = z.to_vec();
    for &Angle { state, turn, .. } in angles {
        z[state] -= turn * ((z[state] - other[state]) / turn).round();
    }
    z
}

/// The distance between two points, with angles going the shorter way round.
pub(crate) fn gap(angles: &[Angle], a: &[f64], b: &[f64]) -> f64 {
    use crate::numeric::vector::distance;
    if angles.is_empty() { distance(a, b) } else { distance(&beside(angles, a, b), b) }
}
