//! The weighted sums around a ring, by Fourier transforms. They are exact for weights of any width.

use std::f64::consts::TAU;
use std::sync::Arc;

use realfft::num_complex::Complex;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

#[derive(Clone)]
pub(super) struct Convolution {
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    /// The transform of the weights, which is real since they are even, over the number of cells.
    gains: Vec<f32>,
}

/// The memory that a convolution works in.
#[derive(Debug, Clone, Default)]
pub(super) struct Room {
    spectrum: Vec<Complex<f32>>,
    scratch: Vec<Complex<f32>>,
}

impl Convolution {
    /// `weight` takes a distance of at most pi.
    pub fn new(size: usize, weight: impl Fn(f64) -> f64) -> Self {
        let distance = |cell: usize| TAU * cell.min(size - cell) as f64 / size as f64;
        let mut weights: Vec<f64> = (0..size).map(|cell| weight(distance(cell))).collect();
        let precise = RealFftPlanner::new().plan_fft_forward(size);
        let mut spectrum = precise.make_output_vec();
        precise.process(&mut weights, &mut spectrum).expect("the lengths are the plan's");
        let gains = spectrum.iter().map(|mode| (mode.re / size as f64) as f32).collect();
        let mut planner = RealFftPlanner::new();
        Self { forward: planner.plan_fft_forward(size), inverse: planner.plan_fft_inverse(size), gains }
    }

    pub fn room(&self) -> Room {
        let length = self.forward.get_scratch_len().max(self.inverse.get_scratch_len());
        Room { spectrum: self.forward.make_output_vec(), scratch: vec![Complex::default(); length] }
    }

    /// Gives each cell `factor` times its weighted sum of `values`. Both lists may be longer than the ring.
    pub fn apply(&self, values: &[f32], factor: f32, sums: &mut [f32], Room { spectrum, scratch }: &mut Room) {
        let sums = &mut sums[..self.forward.len()];
        sums.copy_from_slice(&values[..sums.len()]);
        // With the plan's lengths, the only complaint is of values that are not finite, which the caller notices.
        self.forward.process_with_scratch(sums, spectrum, scratch).ok();
        spectrum.iter_mut().zip(&self.gains).for_each(|(mode, gain)| *mode *= factor * gain);
        self.inverse.process_with_scratch(spectrum, sums, scratch).ok();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_are_those_of_the_weight_matrix_at_any_size() {
        let weight = |distance: f64| 0.5 + (-distance * distance).exp();
        for size in [1, 2, 37, 100] {
            let values: Vec<f32> = (0..size).map(|cell| crate::numeric::random::golden_fraction(cell) as f32).collect();
            let (convolution, mut sums) = (Convolution::new(size, weight), vec![0.0; size]);
            convolution.apply(&values, 2.0, &mut sums, &mut convolution.room());
            for (target, sum) in sums.iter().enumerate() {
                let apart = |source: usize| source.abs_diff(target).min(size - source.abs_diff(target)) as f64;
                let term = |source: usize| 2.0 * weight(TAU * apart(source) / size as f64) * f64::from(values[source]);
                approx::assert_relative_eq!(f64::from(*sum), (0..size).map(term).sum(), max_relative = 1e-5);
            }
        }
    }
}
