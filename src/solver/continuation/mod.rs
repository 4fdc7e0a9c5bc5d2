//! Follows a curve of zeros of F: R^(n+1) to R^n by pseudo-arclength continuation (Keller, 1977).
//!
//! Callers scale their unknowns so that the region of interest is about one unit wide. All lengths here are in
//! those units.

mod corner;
mod corrector;
mod field_curve;
mod lookahead;
mod segment;
mod visited;
mod walk;

pub(crate) use corrector::correct;
pub(crate) use field_curve::FieldCurve;
pub(crate) use lookahead::Lookahead;
pub(crate) use segment::{Segment, outside};
pub(crate) use visited::VisitedSegments;
pub(crate) use walk::{Move, StepLimits, Stop, Walk};

use crate::numeric::Determinant;

/// The equations of a curve, with their own linear algebra.
pub(crate) trait Curve {
    /// Writes F(y) to the start of `residual`, and factors the Jacobian with `border` as its last row.
    /// False where either is not finite.
    fn linearise(&mut self, y: &[f64], border: &[f64], residual: &mut [f64]) -> bool;

    /// Solves with the matrix last factored.
    fn solve(&mut self, x: &mut [f64]);

    /// The determinant of that matrix. It changes sign where another curve crosses.
    fn determinant(&self) -> Determinant {
        Determinant::ONE
    }

    /// The size of a Newton correction after which no other is needed.
    fn tolerance(&self) -> f64 {
        0.0
    }

    /// Quantities that change sign at the corners and jumps of F.
    fn switches(&mut self, _y: &[f64]) -> Vec<f64> {
        Vec::new()
    }
}

/// A point on a curve.
#[derive(Debug, Clone)]
pub(crate) struct Node {
    pub y: Vec<f64>,
    /// Of unit length, in the direction of travel.
    pub tangent: Vec<f64>,
    /// Of the Jacobian bordered by the tangent.
    pub determinant: Determinant,
    /// The size of Newton's last correction.
    pub error: f64,
}

impl Node {
    pub fn reversed(&self) -> Self {
        let tangent = crate::numeric::vector::scaled(&self.tangent, -1.0);
        Self { y: self.y.clone(), tangent, determinant: self.determinant.times(-1.0), error: self.error }
    }
}
