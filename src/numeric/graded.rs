//! The small eigenvalues of a matrix whose rows differ in size by many decades, as in a stiff system.
//!
//! The QR iteration finds each eigenvalue to the rounding of the largest. Elimination does not mind the sizes of the
//! rows, so the small eigenvalues are found again as the large ones of a shifted inverse.

use super::eigen::{eigenvalues, solve};
use super::vector::unit;
use super::{Complex, Lu, Pattern, Sort};

/// Eigenvalues below this share of the scale on which they were found have lost three digits, and are found again.
const SMALL: f64 = 1e-3;
/// Below this share of that scale, even their size is unknown.
const NOISE: f64 = 1e-13;
/// Each pass gains from 3 to 13 decades, so this covers at least 24.
const MOST_SCALES: usize = 8;

/// Improves `spectrum`, the eigenvalues of a square `matrix` given by rows, and orders it by modulus.
fn refine(matrix: &[f64], spectrum: &mut [Complex]) {
    let size = spectrum.len();
    let by_modulus = |a: &Complex, b: &Complex| a.norm().total_cmp(&b.norm());
    let factored = |shift: f64| {
        let mut lu = Lu::dense(size);
        matrix.iter().enumerate().for_each(|(k, entry)| lu.add(k / size, k % size, *entry));
        (0..size).for_each(|k| lu.add(k, k, -shift));
        lu.factor();
        lu
    };
    spectrum.order_by(by_modulus);
    let mut scale = spectrum[size - 1].norm();
    for _ in 0..MOST_SCALES {
        let small = spectrum.partition_point(|value| value.norm() < SMALL * scale);
        if small == 0 {
            return;
        }
        if small == 1 {
            // A lone small one is the determinant over the others' product, in which a conjugate pair is positive.
            // At 1e-90 of the scale, it comes from the pivot that `Lu` puts in place of zero.
            let others = spectrum[1..].iter().map(|value| (1.0 / value.norm()).copysign(value.re));
            let lone = others.fold(factored(0.0).determinant(), |rest, inverse| rest.times(inverse));
            spectrum[0] = (if lone.ln_size < (1e-90 * scale).ln() { 0.0 } else { lone.relative_to(0.0) }).into();
            return;
        }
        // The next shift lies just beyond the small eigenvalues, by a factor that no model's rates are likely to have.
        scale = 1.618 * spectrum[small - 1].norm().max(NOISE * scale);
        let lu = factored(scale);
        let row = |k: usize| {
            let mut row = unit(size, k);
            lu.solve_transposed(&mut row);
            row
        };
        let inverse: Vec<f64> = (0..size).flat_map(row).collect();
        let Some(inverted) = eigenvalues(&Pattern::dense(size, size), &inverse) else { return };
        let mut found: Vec<Complex> = inverted.iter().map(|value| scale + value.inv()).collect();
        found.retain(|value| value.is_finite());
        found.order_by(by_modulus);
        let Some(found) = found.get(..small) else { return };
        spectrum[..small].copy_from_slice(found);
        spectrum.order_by(by_modulus);
    }
}

/// As `eigenvalues`, with the small ones accurate in their own terms as far as the entries allow.
pub(crate) fn graded_eigenvalues(pattern: &Pattern, values: &[f64]) -> Option<Vec<Complex>> {
    solve(pattern, values, refine)
}
