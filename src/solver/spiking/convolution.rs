//! The circular convolution that gives each cell of a ring its recurrent input.
//!
//! Smooth weights have few Fourier modes however many cells there are, so their sums cost O(N). Very narrow weights,
//! and those so wide that they have a corner at pi, take fast Fourier transforms.

use std::f64::consts::TAU;
use std::iter::zip;
use std::sync::Arc;

use realfft::num_complex::Complex;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::algorithm::{BluesteinsAlgorithm, Radix4};
use rustfft::{Fft, FftDirection};

use super::kernel::{LANES, filter_modes};

/// Modes below this share of the mean weight are lost to single precision anyway.
const NEGLIGIBLE: f64 = 2e-7;
/// With more modes, or a larger table of them, the transforms are faster.
const MOST_MODES: usize = 64;
const LARGEST_TABLE: usize = 1 << 23;

#[derive(Clone)]
pub(super) struct Convolution {
    size: usize,
    /// The Fourier transform of the weights, divided by the number of cells. It is real, since they are even.
    gains: Vec<f32>,
    method: Method,
}

#[derive(Clone)]
enum Method {
    /// The cosines and the sines of each mode in turn, on one half of the ring.
    Modes([Vec<f32>; 2]),
    Transforms(Arc<dyn RealToComplex<f32>>, Arc<dyn ComplexToReal<f32>>),
}

/// The memory that a convolution works in.
#[derive(Debug, Clone, Default)]
pub(super) struct Workspace {
    /// The even and the odd part of the values, then of the sums.
    halves: [Vec<f32>; 4],
    spectrum: Vec<Complex<f32>>,
    scratch: Vec<Complex<f32>>,
}

impl Convolution {
    /// `weight` takes a distance of at most pi.
    pub fn new(size: usize, weight: impl Fn(f64) -> f64) -> Self {
        let distance = |cell: usize| TAU * cell.min(size - cell) as f64 / size as f64;
        let spectrum = precise_transform((0..size).map(|cell| weight(distance(cell)).into()).collect());
        let mut gains: Vec<f32> = spectrum.iter().map(|mode| (mode.re / size as f64) as f32).collect();
        let modes =
            spectrum.iter().rposition(|mode| mode.re.abs() > NEGLIGIBLE * spectrum[0].re).map_or(1, |last| last + 1);
        if modes > MOST_MODES || modes * size > LARGEST_TABLE {
            let mut planner = RealFftPlanner::new();
            let method = Method::Transforms(planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
            return Self { size, gains, method };
        }
        gains.truncate(modes);
        // Mode k stands for mode -k too, so it counts twice, except for the modes 0 and N/2.
        gains.iter_mut().take(size.div_ceil(2)).skip(1).for_each(|gain| *gain *= 2.0);
        let phases =
            (0..modes).flat_map(|mode| (0..half(size)).map(move |cell| TAU * (mode * cell) as f64 / size as f64));
        let table = [f64::cos, f64::sin].map(|wave| phases.clone().map(|phase| wave(phase) as f32).collect());
        Self { size, gains, method: Method::Modes(table) }
    }

    pub fn workspace(&self) -> Workspace {
        let Method::Transforms(forward, inverse) = &self.method else {
            return Workspace { halves: std::array::from_fn(|_| vec![0.0; half(self.size)]), ..Workspace::default() };
        };
        let scratch = vec![Complex::default(); forward.get_scratch_len().max(inverse.get_scratch_len())];
        Workspace { spectrum: forward.make_output_vec(), scratch, ..Workspace::default() }
    }

    /// Gives each cell `factor` times its weighted sum of `values`. Both lists may be longer than the ring.
    pub fn apply(&self, values: &[f32], factor: f32, sums: &mut [f32], workspace: &mut Workspace) {
        let (values, sums) = (&values[..self.size], &mut sums[..self.size]);
        let Workspace { halves: [even, odd, even_sums, odd_sums], spectrum, scratch } = workspace;
        match &self.method {
            Method::Modes([cosines, sines]) => {
                // Cell j of the near half mirrors cell N - j. Cell 0 has no partner, nor has one exactly opposite.
                let (near, far) = values.split_at(self.size / 2 + 1);
                even[..near.len()].copy_from_slice(near);
                for ((even, odd), mirrored) in zip(zip(&mut even[1..], &mut odd[1..]), far.iter().rev()) {
                    (*even, *odd) = (*even + mirrored, *even - mirrored);
                }
                filter_modes(cosines, &self.gains, factor, even, even_sums);
                filter_modes(sines, &self.gains, factor, odd, odd_sums);
                let (near, far) = sums.split_at_mut(self.size / 2 + 1);
                let parts = || zip(&*even_sums, &*odd_sums);
                zip(near, parts()).for_each(|(sum, (even, odd))| *sum = even + odd);
                let mirrored = zip(&even_sums[1..], &odd_sums[1..]);
                zip(far.iter_mut().rev(), mirrored).for_each(|(sum, (even, odd))| *sum = even - odd);
            }
            Method::Transforms(forward, inverse) => {
                sums.copy_from_slice(values);
                // With the plan's lengths, the only complaint is of values that are not finite, as in a diverged run.
                forward.process_with_scratch(sums, spectrum, scratch).ok();
                zip(&mut *spectrum, &self.gains).for_each(|(mode, gain)| *mode *= factor * gain);
                inverse.process_with_scratch(spectrum, sums, scratch).ok();
            }
        }
    }
}

/// The number of cells from 0 to the one opposite, padded to whole vectors.
fn half(size: usize) -> usize {
    (size / 2 + 1).next_multiple_of(2 * LANES)
}

/// The modes from 0 to N/2 of real values, in double precision.
///
/// It runs once for each ring, so one algorithm serves for every N. A planner would compile all of them a second time.
fn precise_transform(mut values: Vec<Complex<f64>>) -> Vec<Complex<f64>> {
    let size = values.len();
    let inner = Radix4::new((2 * size).next_power_of_two(), FftDirection::Forward);
    BluesteinsAlgorithm::new(size, Arc::new(inner)).process(&mut values);
    values.truncate(size / 2 + 1);
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_are_those_of_the_weight_matrix_by_either_method() {
        let cases = [(1, 1.0), (2, 1.0), (37, 1.0), (100, 0.01), (300, 0.3), (301, 0.3), (300, 0.01), (301, 2.0)];
        for (size, width) in cases {
            let weight = |distance: f64| 0.5 + (-(distance / width).powi(2)).exp();
            let values: Vec<f32> = (0..size).map(|cell| crate::numeric::random::golden_fraction(cell) as f32).collect();
            let (convolution, mut sums) = (Convolution::new(size, weight), vec![0.0; size]);
            assert_eq!(matches!(convolution.method, Method::Modes(_)), size <= 100 || width == 0.3);
            convolution.apply(&values, 2.0, &mut sums, &mut convolution.workspace());
            for (target, sum) in sums.iter().enumerate() {
                let apart = |source: usize| source.abs_diff(target).min(size - source.abs_diff(target)) as f64;
                let term = |source: usize| 2.0 * weight(TAU * apart(source) / size as f64) * f64::from(values[source]);
                approx::assert_relative_eq!(f64::from(*sum), (0..size).map(term).sum(), max_relative = 1e-5);
            }
        }
    }
}
