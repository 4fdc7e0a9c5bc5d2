//! Higher derivatives for fields that have no formulas for them.

use super::Field;
use crate::numeric::vector::{add_scaled, moved};

/// Offsets and weights of central differences, of order two and of order four.
const SECOND_ORDER: [(f64, f64); 2] = [(-1.0, -0.5), (1.0, 0.5)];
pub(super) const FOURTH_ORDER: [(f64, f64); 4] =
    [(-2.0, 1.0 / 12.0), (-1.0, -8.0 / 12.0), (1.0, 8.0 / 12.0), (2.0, -1.0 / 12.0)];

/// The derivative of a field's Jacobian along `directions` whose length is about that of the box.
pub(crate) fn differenced_jacobian(field: &mut dyn Field, z: &[f64], directions: &[&[f64]]) -> Vec<f64> {
    // The error is then about 1e-8, from the step and from rounding alike, even in a second derivative.
    by_stencil(field, z, directions, &SECOND_ORDER, &|_| 1e-4)
}

/// The same to fourth order along directions of any length, by steps that move no entry of `z` further than `limits`.
pub(super) fn differenced_within(field: &mut dyn Field, z: &[f64], directions: &[&[f64]], limits: &[f64]) -> Vec<f64> {
    let step = |direction: &[f64]| {
        limits.iter().zip(direction).fold(f64::INFINITY, |step, (limit, part)| step.min(limit / part.abs()))
    };
    by_stencil(field, z, directions, &FOURTH_ORDER, &step)
}

fn by_stencil(
    field: &mut dyn Field,
    z: &[f64],
    directions: &[&[f64]],
    stencil: &[(f64, f64)],
    step_along: &dyn Fn(&[f64]) -> f64,
) -> Vec<f64> {
    let Some((direction, others)) = directions.split_first() else { return field.jacobian(z) };
    let (mut entries, step) = (vec![0.0; field.pattern().entries.len()], step_along(direction));
    for (offset, weight) in stencil.iter().filter(|_| step.is_finite()) {
        let inner = by_stencil(field, &moved(z, offset * step, direction), others, stencil, step_along);
        add_scaled(&mut entries, weight / step, &inner);
    }
    entries
}
