//! A field given by a Rust function, with derivatives by finite differences.

use std::sync::Arc;

use super::Field;
use crate::numeric::Pattern;
use crate::numeric::vector::{add_scaled, moved};

/// Takes the states and all parameter values, and writes the rates.
pub(super) type RateFunction = Arc<dyn Fn(&[f64], &[f64], &mut [f64]) + Send + Sync>;

/// Offsets and weights of the central difference of order four.
const STENCIL: [(f64, f64); 4] = [(-2.0, 1.0 / 12.0), (-1.0, -8.0 / 12.0), (1.0, 8.0 / 12.0), (2.0, -1.0 / 12.0)];
/// Steps as shares of the box. They are shorter than rounding alone would ask, since gains can be steep.
const JACOBIAN_STEP: f64 = 2e-5;
const HIGHER_STEP: f64 = 5e-4;

#[derive(Clone)]
pub(super) struct ClosureField {
    function: RateFunction,
    values: Vec<f64>,
    free: Vec<usize>,
    /// The scale of each entry of `z`.
    widths: Vec<f64>,
    pattern: Arc<Pattern>,
}

impl ClosureField {
    pub fn new(function: RateFunction, values: Vec<f64>, free: Vec<usize>, widths: Vec<f64>) -> Self {
        let pattern = Arc::new(Pattern::dense(widths.len() - free.len(), widths.len()));
        Self { function, values, free, widths, pattern }
    }
}

impl Field for ClosureField {
    fn pattern(&self) -> &Arc<Pattern> {
        &self.pattern
    }

    fn rates(&mut self, z: &[f64], rates: &mut [f64]) {
        let (states, free) = z.split_at(self.pattern.size);
        self.free.iter().zip(free).for_each(|(&index, value)| self.values[index] = *value);
        rates.fill(0.0);
        (self.function)(states, &self.values, rates);
    }

    fn linearise(&mut self, z: &[f64], rates: &mut [f64], jacobian: &mut [f64]) {
        let (mut shifted, mut other) = (z.to_vec(), rates.to_vec());
        self.rates(z, rates);
        jacobian.fill(0.0);
        for column in 0..z.len() {
            let step = JACOBIAN_STEP * self.widths[column];
            for (offset, weight) in STENCIL {
                shifted[column] = z[column] + offset * step;
                self.rates(&shifted, &mut other);
                // Differences from the centre are exactly zero where a rate ignores this column.
                let entries = jacobian.iter_mut().skip(column).step_by(z.len());
                entries.zip(other.iter().zip(&*rates)).for_each(|(entry, (a, b))| *entry += weight / step * (a - b));
            }
            shifted[column] = z[column];
        }
    }

    fn jacobian_derivative(&mut self, z: &[f64], directions: &[&[f64]]) -> Vec<f64> {
        let mut entries = vec![0.0; self.pattern.entries.len()];
        let Some((direction, others)) = directions.split_first() else {
            self.linearise(z, &mut vec![0.0; self.pattern.size], &mut entries);
            return entries;
        };
        let length = direction.iter().zip(&self.widths).fold(0.0_f64, |most, (d, width)| most.max(d.abs() / width));
        if length > 0.0 {
            let step = HIGHER_STEP / length;
            for (offset, weight) in STENCIL {
                let inner = self.jacobian_derivative(&moved(z, offset * step, direction), others);
                add_scaled(&mut entries, weight / step, &inner);
            }
        }
        entries
    }

    fn cost(&self) -> usize {
        20 * self.pattern.entries.len()
    }

    fn fork(&self) -> Box<dyn Field> {
        Box::new(self.clone())
    }
}
