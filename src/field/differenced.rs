//! Higher derivatives for fields that have no formulas for them.

use super::Field;
use crate::numeric::vector::{difference, moved, scaled};

/// The derivative of a field's Jacobian along `directions`, by central differences.
pub(crate) fn differenced_jacobian(field: &mut dyn Field, y: &[f64], directions: &[&[f64]]) -> Vec<f64> {
    const STEP: f64 = 1e-4;
    let Some((direction, rest)) = directions.split_first() else { return field.jacobian(y) };
    let [ahead, behind] = [STEP, -STEP].map(|step| differenced_jacobian(field, &moved(y, step, direction), rest));
    scaled(&difference(&ahead, &behind), 0.5 / STEP)
}
