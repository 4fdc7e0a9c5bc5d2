//! The eigenvalues of a long product of matrices, which may be hundreds of decades apart.
//!
//! The product is never formed. Orthogonal iteration through the factors separates eigenvalues of different sizes
//! (Lust, 2001), and only those of like size are multiplied out together.

use std::ops::Range;

use crate::numeric::random::Stream;
use crate::numeric::{Complex, Pattern, eigenvalues};

pub(super) type Matrix = nalgebra::DMatrix<f64>;

/// Eigenvalues within this many e-folds of one another keep twelve digits in one block.
const SPREAD: f64 = 8.0;
/// Each round separates two blocks by their ratio of at least exp(8), so three would reach the test for a split.
const MOST_ROUNDS: usize = 6;

/// The logarithms of the eigenvalues of the product of `factors`, with the first applied first.
pub(super) fn logarithms(factors: &[Matrix]) -> Option<Vec<Complex>> {
    let size = factors.first()?.nrows();
    factors.iter().all(|factor| factor.iter().all(|entry| entry.is_finite())).then_some(())?;
    // A start in general position, so that the large eigenvalues come first even in a decoupled system.
    let mut stream = Stream::new(0, 8);
    let mut basis = Matrix::from_fn(size, size, |_, _| stream.between(-1.0, 1.0)).qr().q();
    let (mut triangles, mut blocks) = (Vec::new(), Vec::new());
    for _ in 0..MOST_ROUNDS {
        let (start, mut growths) = (basis.transpose(), vec![0.0; size]);
        triangles.clear();
        for factor in factors {
            let (q, r) = (factor * &basis).qr().unpack();
            growths.iter_mut().enumerate().for_each(|(k, growth)| *growth += r[(k, k)].abs().ln());
            basis = q;
            triangles.push(r);
        }
        let closing = start * &basis;
        let is_split = |&end: &usize| closing.view((end, 0), (size - end, end)).iter().all(|entry| entry.abs() < 1e-10);
        let ends: Vec<usize> = (0..=size).filter(is_split).collect();
        blocks = ends.array_windows().map(|[first, end]| *first..*end).collect();
        triangles.push(closing);
        let is_narrow = |block: &Range<usize>| {
            let growths = &growths[block.clone()];
            growths.iter().all(|a| growths.iter().all(|b| a - b < SPREAD))
        };
        if blocks.iter().all(is_narrow) {
            break;
        }
    }
    let parts: Option<Vec<_>> = blocks.into_iter().map(|block| of_block(&triangles, block)).collect();
    Some(parts?.concat())
}

fn of_block(factors: &[Matrix], block: Range<usize>) -> Option<Vec<Complex>> {
    let size = block.len();
    let (mut product, mut scale) = (Matrix::identity(size, size), 0.0);
    for factor in factors {
        product = factor.view((block.start, block.start), (size, size)) * product;
        let largest = product.amax().max(f64::MIN_POSITIVE);
        (product, scale) = (product / largest, scale + largest.ln());
    }
    let logarithm = |value: &Complex| Complex::new(value.norm().max(f64::MIN_POSITIVE).ln() + scale, value.arg());
    Some(eigenvalues(&Pattern::dense(size, size), product.as_slice())?.iter().map(logarithm).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn multipliers_hundreds_of_decades_apart_keep_their_digits() {
        let mut stream = Stream::new(3, 0);
        let mut frames: Vec<Matrix> =
            (0..100).map(|_| Matrix::from_fn(4, 4, |_, _| stream.between(-1.0, 1.0)).qr().q()).collect();
        frames.push(frames[0].clone());
        let (sine, cosine) = 0.01_f64.sin_cos();
        let core = Matrix::from_row_slice(
            4,
            4,
            &[1e-3, 1.0, 0.0, 2.0, 0.0, cosine, -sine, 1.0, 0.0, sine, cosine, 0.5, 0.0, 0.0, 0.0, 50.0],
        );
        let factors: Vec<Matrix> = frames.windows(2).map(|pair| &pair[1] * &core * pair[0].transpose()).collect();
        let expected = [(100.0 * 50f64.ln(), 0.0), (0.0, 1.0), (0.0, -1.0), (100.0 * 1e-3f64.ln(), 0.0)];
        let found = logarithms(&factors).unwrap();
        assert!(
            found.iter().zip(expected).all(|(found, (re, im))| (found - Complex::new(re, im)).norm() < 1e-8),
            "{found:?}"
        );
    }
}
