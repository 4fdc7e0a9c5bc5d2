//! A field given by a Rust function, with derivatives by finite differences.

use std::sync::Arc;

use super::Field;
use super::differenced::{FOURTH_ORDER, differenced_within};
use crate::model::RateFunction;
use crate::numeric::Pattern;
use crate::numeric::random::Stream;
use crate::numeric::vector::{add_scaled, scaled};

/// Steps as shares of the box. The shorter ones are for steep gains and corners.
const JACOBIAN_STEPS: [f64; 3] = [2e-5, 5e-7, 4e-9];
/// The step of a difference of Jacobians, which is longer since they have errors of their own.
const HIGHER_STEP: f64 = 5e-4;

#[derive(Clone)]
pub(super) struct ClosureField {
    function: RateFunction,
    /// The values of all parameters, and the indices of those that `z` sets.
    values: Vec<f64>,
    free: Vec<usize>,
    /// The scale of each entry of `z`.
    widths: Vec<f64>,
    /// The size of each rate in the box.
    typical: Vec<f64>,
    pattern: Arc<Pattern>,
}

impl ClosureField {
    /// `ranges` covers the states, then the `free` parameters.
    pub fn new(function: RateFunction, values: Vec<f64>, free: Vec<usize>, ranges: &[[f64; 2]]) -> Self {
        let size = ranges.len() - free.len();
        let (pattern, widths) =
            (Arc::new(Pattern::dense(size, ranges.len())), ranges.iter().map(|[low, high]| high - low).collect());
        let mut field = Self { function, values, free, widths, typical: vec![0.0; size], pattern };
        let (mut stream, mut rates) = (Stream::new(0, 0), vec![0.0; size]);
        for _ in 0..8 {
            field.rates(&ranges.iter().map(|[low, high]| stream.between(*low, *high)).collect::<Vec<_>>(), &mut rates);
            field.typical.iter_mut().zip(&rates).for_each(|(typical, rate)| *typical = typical.max(rate.abs()));
        }
        field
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
        self.rates(z, rates);
        let mut shifted = z.to_vec();
        let mut changes = FOURTH_ORDER.map(|_| rates.to_vec());
        for column in 0..z.len() {
            for share in JACOBIAN_STEPS {
                let step = share * self.widths[column];
                for ((offset, _), change) in FOURTH_ORDER.iter().zip(&mut changes) {
                    shifted[column] = z[column] + offset * step;
                    self.rates(&shifted, change);
                    // Differences from the centre are exactly zero where a rate ignores this column.
                    add_scaled(change, -1.0, rates);
                }
                let mut smooth = true;
                for (row, entry) in jacobian.iter_mut().skip(column).step_by(z.len()).enumerate() {
                    let [a, b, c, d] = changes.each_ref().map(|change| change[row]);
                    *entry =
                        FOURTH_ORDER.iter().zip([a, b, c, d]).map(|((_, weight), change)| weight * change).sum::<f64>()
                            / step;
                    // The third and the fourth difference, which are large if the stencil spans a corner.
                    let roughness = (d - a - 2.0 * (c - b)).abs() + (a + d - 4.0 * (b + c)).abs();
                    smooth &= roughness <= 1e-5 * share * self.typical[row];
                }
                if smooth {
                    break;
                }
            }
            shifted[column] = z[column];
        }
    }

    fn jacobian_derivative(&mut self, z: &[f64], directions: &[&[f64]]) -> Vec<f64> {
        let limits = scaled(&self.widths, HIGHER_STEP);
        differenced_within(self, z, directions, &limits)
    }

    fn cost(&self) -> usize {
        20 * self.pattern.entries.len()
    }

    fn fork(&self) -> Box<dyn Field> {
        Box::new(self.clone())
    }
}
