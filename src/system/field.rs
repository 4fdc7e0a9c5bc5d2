//! A vector field as the analyses see it.

use std::sync::Arc;

use super::Symbolic;
use crate::numeric::Pattern;

/// The rates of n states as functions of `z`: the states, followed by the parameters left free.
///
/// Matrices are lists of values in the order of `pattern`, with a column for every entry of `z`.
pub(crate) trait Field: Send + Sync {
    fn pattern(&self) -> &Arc<Pattern>;

    fn states(&self) -> usize {
        self.pattern().size
    }

    fn rates(&mut self, z: &[f64], rates: &mut [f64]);

    fn linearise(&mut self, z: &[f64], rates: &mut [f64], jacobian: &mut [f64]);

    /// The derivative of the Jacobian along one direction in `z`, or its second derivative along two.
    fn jacobian_derivative(&mut self, z: &[f64], directions: &[&[f64]]) -> Vec<f64>;

    /// Quantities that change sign at the field's corners and jumps.
    fn switches(&mut self, _z: &[f64]) -> Vec<f64> {
        Vec::new()
    }

    /// The formulas, if the field has any.
    fn symbolic(&self) -> Option<&Symbolic> {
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
