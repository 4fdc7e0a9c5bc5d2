//! A vector field as the analyses see it: rates and their derivatives, and where they apply a symmetry and measures.
//!
//! Formulas, a Rust function, a network's mean field and a ring each supply one. "Rates" are the right-hand sides of
//! the differential equations, and the box is the range of each entry of `z`.

pub(crate) mod angle;
mod closure;
mod compiled;
mod differenced;
mod events;
mod limits;
mod of_system;
pub(crate) mod pools;
mod reduction;
pub(crate) mod ring;
mod scaled;
mod siegert;
mod spectrum;
mod symmetry;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use angle::Angle;
pub(crate) use compiled::Symbolic;
pub(crate) use differenced::differenced_jacobian;
pub(crate) use events::{Events, Firing};
pub(crate) use reduction::Reduction;
pub(crate) use scaled::Scaled;
pub use spectrum::EquilibriumKind;
pub(crate) use spectrum::Spectrum;
pub(crate) use symmetry::{Mode, Symmetry, WholeState};

use crate::base::Caveat;
use crate::numeric::random::Stream;
use crate::numeric::vector::{largest, moved};
use crate::numeric::{Interval, Pattern};
use limits::LIMIT_SLACK;
pub(crate) use limits::Limits;

/// The rates of n states as functions of `z`: the states, followed by the parameters left free.
///
/// Matrices are lists of values in the order of `pattern`, with a column for every entry of `z`.
pub(crate) trait Field: Send + Sync {
    /// The Jacobian's sparsity pattern.
    fn pattern(&self) -> &Arc<Pattern>;

    fn states(&self) -> usize {
        self.pattern().size
    }

    fn rates(&mut self, z: &[f64], rates: &mut [f64]);

    /// Writes the rates and the Jacobian at `z`.
    fn linearise(&mut self, z: &[f64], rates: &mut [f64], jacobian: &mut [f64]);

    fn rates_at(&mut self, z: &[f64]) -> Vec<f64> {
        let mut rates = vec![0.0; self.states()];
        self.rates(z, &mut rates);
        rates
    }

    fn jacobian(&mut self, z: &[f64]) -> Vec<f64> {
        let mut jacobian = vec![0.0; self.pattern().entries.len()];
        self.linearise(z, &mut vec![0.0; self.states()], &mut jacobian);
        jacobian
    }

    /// The rounding error of each rate near `z`, measured by second differences. `z` is in units of the box.
    fn rounding(&mut self, z: &[f64]) -> Vec<f64> {
        let (mut errors, mut stream) = (vec![0.0_f64; self.states()], Stream::new(0, 0));
        let mut rates = [errors.clone(), errors.clone(), errors.clone()];
        for _ in 0..6 {
            let (direction, spacing) = (stream.direction(z.len()), 1e-11 * largest(z).max(1.0));
            // The points lie to one side, so a jump at `z` is not taken for rounding.
            (1..)
                .zip(&mut rates)
                .for_each(|(k, rates)| self.rates(&moved(z, f64::from(k) * spacing, &direction), rates));
            for (row, error) in errors.iter_mut().enumerate() {
                *error = error.max((rates[0][row] - 2.0 * rates[1][row] + rates[2][row]).abs());
            }
        }
        errors
    }

    /// Encloses the rates on a box of `z`, if the field can.
    fn enclose(&mut self, _part: &[Interval]) -> Option<Vec<Interval>> {
        None
    }

    /// The derivative of the Jacobian along one direction in `z`, or its second derivative along two.
    fn jacobian_derivative(&mut self, z: &[f64], directions: &[&[f64]]) -> Vec<f64>;

    /// Quantities that change sign at the field's corners and jumps.
    fn switches(&mut self, _z: &[f64]) -> Vec<f64> {
        Vec::new()
    }

    /// A state that a conserved total fixes, and the limit that it has passed at `z` by more than the share `slack`.
    fn limit_passed(&mut self, _z: &[f64], _slack: f64) -> Option<(usize, f64)> {
        None
    }

    /// Whether all such states are within their limits.
    fn admits(&mut self, z: &[f64]) -> bool {
        self.limit_passed(z, LIMIT_SLACK).is_none()
    }

    /// Those limits, if it has any and is not scaled.
    fn limits(&self) -> Option<&Limits> {
        None
    }

    /// The formulas, if the field has any.
    fn symbolic(&self) -> Option<&Symbolic> {
        None
    }

    /// Whether `switches` lists every corner.
    fn has_formulas(&self) -> bool {
        self.symbolic().is_some()
    }

    /// What the states leave out, if they are held symmetric.
    fn symmetry(&mut self) -> Option<&mut dyn Symmetry> {
        None
    }

    /// Where the field stops describing its model, if it is an approximate theory of it.
    fn theory(&mut self) -> Option<&mut dyn Theory> {
        None
    }

    /// What a result lists at `z` in place of the states, if those are too many to tell a reader much.
    fn measures(&self, _z: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// Rough number of operations in one `linearise`.
    fn cost(&self) -> usize;

    /// A copy for another thread.
    fn fork(&self) -> Box<dyn Field>;
}

impl Clone for Box<dyn Field> {
    fn clone(&self) -> Self {
        self.fork()
    }
}

/// A field that is an approximate theory of its model, as a mean field is of a network.
pub(crate) trait Theory {
    /// What is amiss with the theory at the equilibrium `z`.
    fn caveat(&mut self, z: &[f64]) -> Option<Caveat>;

    /// How the theory fails just beyond `z`, where a branch has stalled or has met undefined rates.
    fn failure_beyond(&mut self, z: &[f64], has_stalled: bool) -> Option<&'static str>;

    /// A box that holds every possible state, and so at least one equilibrium.
    fn possible_states(&mut self, _parameters: &[f64]) -> Option<Vec<[f64; 2]>> {
        None
    }
}
