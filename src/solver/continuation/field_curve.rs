//! The zeros of a field that has one input more than it has rates.

use super::Curve;
use crate::field::{Field, Scaled};
use crate::numeric::vector::all_finite;
use crate::numeric::{Bordered, Determinant};

#[derive(Clone)]
pub(crate) struct FieldCurve {
    pub field: Scaled,
    jacobian: Vec<f64>,
    matrix: Bordered,
}

impl FieldCurve {
    pub fn new(field: Scaled) -> Self {
        Self { jacobian: vec![0.0; field.pattern().entries.len()], matrix: Bordered::new(field.pattern()), field }
    }
}

impl Curve for FieldCurve {
    fn linearise(&mut self, y: &[f64], border: &[f64], residual: &mut [f64]) -> bool {
        let rates = &mut residual[..y.len() - 1];
        self.field.linearise(y, rates, &mut self.jacobian);
        let defined = all_finite(rates) && all_finite(&self.jacobian);
        if defined {
            self.matrix.factor(&self.jacobian, border);
        }
        defined
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.matrix.solve(x);
    }

    fn determinant(&self) -> Determinant {
        self.matrix.determinant()
    }

    fn switches(&mut self, y: &[f64]) -> Vec<f64> {
        self.field.switches(y)
    }
}
