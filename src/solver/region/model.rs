//! A field with what is known of its states before any box is: where they start, and roughly how large they are.

use crate::base::control::Control;
use crate::field::{Angle, Field};
use crate::solver::flow::Hybrid;

/// A point `z` of it lists the states and then the varied parameters, whose values are called a setting.
pub(super) struct UnboundedModel {
    pub field: Box<dyn Field>,
    pub hybrid: Hybrid,
    pub angles: Vec<Angle>,
    pub control: Control,
    pub initial: Vec<f64>,
    /// The size expected of each state.
    pub units: Vec<f64>,
    /// The range of each state that has one already: its bounds, or one turn of an angle.
    pub fixed: Vec<Option<[f64; 2]>>,
    /// The ranges of the varied parameters.
    pub parameters: Vec<[f64; 2]>,
    pub rates: Vec<f64>,
}

impl UnboundedModel {
    pub fn states(&self) -> usize {
        self.initial.len()
    }

    /// The states whose ranges are still to be found.
    pub fn free(&self) -> Vec<usize> {
        (0..self.states()).filter(|&k| self.fixed[k].is_none()).collect()
    }

    pub fn rates(&mut self, z: &[f64]) -> &[f64] {
        self.field.rates(z, &mut self.rates);
        &self.rates
    }

    pub fn rates_with(&mut self, z: &mut [f64], state: usize, value: f64) -> &[f64] {
        let before = std::mem::replace(&mut z[state], value);
        self.field.rates(z, &mut self.rates);
        z[state] = before;
        &self.rates
    }

    /// The slope of each rate by its own state.
    pub fn own_slopes(&mut self, z: &[f64]) -> Vec<f64> {
        let (jacobian, mut slopes) = (self.field.jacobian(z), vec![0.0; self.states()]);
        let diagonal = self.field.pattern().with(&jacobian).filter(|entry| entry.0 == entry.1);
        diagonal.for_each(|(k, _, slope)| slopes[k] = slope);
        slopes
    }

    /// The values of the varied parameters at which the field is explored: near both ends of each range, and within.
    /// The ends themselves are often degenerate, with a rate constant of zero.
    pub fn settings(&self) -> Vec<Vec<f64>> {
        const SHARES: [[f64; 2]; 5] = [[0.537; 2], [0.013; 2], [0.991; 2], [0.013, 0.991], [0.991, 0.013]];
        SHARES[..1 + 2 * self.parameters.len().min(2)].iter().map(|shares| self.setting(shares)).collect()
    }

    pub fn setting(&self, shares: &[f64]) -> Vec<f64> {
        self.parameters.iter().zip(shares).map(|([low, high], share)| low + share * (high - low)).collect()
    }

    /// A point near the initial state at which no factor vanishes by accident.
    pub fn generic_point(&self, setting: &[f64]) -> Vec<f64> {
        let state = |k: usize| {
            let nudge = 1e-3 * (1.0 + crate::numeric::random::golden_fraction(k));
            if self.initial[k] == 0.0 { nudge * self.units[k] } else { self.initial[k] * (1.0 - 1e-6 * nudge) }
        };
        (0..self.states()).map(state).chain(setting.iter().copied()).collect()
    }
}
