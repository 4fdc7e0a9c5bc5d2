//! Gaussian elimination for banded matrices, of which dense ones are the widest case.

use nalgebra::ComplexField;

/// A real or complex number.
pub(crate) trait Scalar: ComplexField<RealField = f64> + Copy {}
impl<T: ComplexField<RealField = f64> + Copy> Scalar for T {}

/// A determinant that cannot overflow.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Determinant {
    pub negative: bool,
    pub ln_size: f64,
}

impl Determinant {
    pub const ONE: Self = Self { negative: false, ln_size: 0.0 };

    pub fn times(self, factor: f64) -> Self {
        Self { negative: self.negative != (factor < 0.0), ln_size: self.ln_size + factor.abs().ln() }
    }

    /// The value divided by `exp(ln_unit)`.
    pub fn relative_to(self, ln_unit: f64) -> f64 {
        let size = (self.ln_size - ln_unit).clamp(-600.0, 600.0).exp();
        if self.negative { -size } else { size }
    }
}

/// A matrix, and after `factor` its LU factors with equilibrated rows and partial pivoting.
#[derive(Debug, Clone)]
pub(crate) struct Lu<T = f64> {
    size: usize,
    below: usize,
    /// The upper bandwidth of U, which pivoting widens by `below`.
    above: usize,
    /// Entry (i, j) is at `i*stride + offset + j`.
    stride: usize,
    offset: usize,
    entries: Vec<T>,
    pivots: Vec<usize>,
    row_scales: Vec<f64>,
    smallest_pivot: f64,
}

impl<T: Scalar> Lu<T> {
    pub fn dense(size: usize) -> Self {
        Self::banded(size, size, size)
    }

    pub fn banded(size: usize, below: usize, above: usize) -> Self {
        let above = above + below;
        let (stride, offset) = if below + above < size { (below + above, below) } else { (size, 0) };
        let entries = vec![T::zero(); size * (stride + 1) + offset];
        let (pivots, row_scales) = (vec![0; size], vec![1.0; size]);
        Self { size, below, above, stride, offset, entries, pivots, row_scales, smallest_pivot: 0.0 }
    }

    pub fn clear(&mut self) {
        self.entries.fill(T::zero());
    }

    pub fn add(&mut self, row: usize, column: usize, value: T) {
        self.entries[row * self.stride + self.offset + column] += value;
    }

    /// Where `row` keeps the columns from `first` to the end of the band of row `reach`.
    fn span(&self, row: usize, first: usize, reach: usize) -> std::ops::Range<usize> {
        let start = row * self.stride + self.offset;
        start + first..start + self.size.min(reach + self.above + 1)
    }

    fn at(&self, row: usize, column: usize) -> T {
        self.entries[row * self.stride + self.offset + column]
    }

    fn rows_below(&self, k: usize) -> std::ops::Range<usize> {
        k + 1..self.size.min(k + self.below + 1)
    }

    /// Factors in place. A zero pivot becomes a tiny one, so solves then give a huge kernel vector.
    pub fn factor(&mut self) {
        for row in 0..self.size {
            let span = self.span(row, row.saturating_sub(self.below), row);
            let entries = &mut self.entries[span];
            let size = entries.iter().fold(0.0_f64, |most, entry| most.max(entry.norm1()));
            let scale = if size > 1e-280 { 1.0 / size } else { 1.0 };
            entries.iter_mut().for_each(|entry| *entry = entry.scale(scale));
            self.row_scales[row] = scale;
        }
        self.smallest_pivot = f64::INFINITY;
        for k in 0..self.size {
            let (mut pivot, mut size) = (k, self.at(k, k).norm1());
            for row in self.rows_below(k) {
                if self.at(row, k).norm1() > size {
                    (pivot, size) = (row, self.at(row, k).norm1());
                }
            }
            self.pivots[k] = pivot;
            self.smallest_pivot = self.smallest_pivot.min(size);
            let top = self.span(k, k, k);
            let (head, tail) = self.entries.split_at_mut(top.end);
            let pivot_row = &mut head[top.start..];
            let (width, stride) = (pivot_row.len(), self.stride);
            let under = |row: usize| (row - k) * stride - width..(row - k) * stride;
            if pivot != k {
                pivot_row.swap_with_slice(&mut tail[under(pivot)]);
            }
            if size < 1e-100 {
                pivot_row[0] = T::from_real(1e-100);
            }
            // The diagonal holds reciprocals, which saves solves their divisions.
            pivot_row[0] = T::one() / pivot_row[0];
            for row in k + 1..self.size.min(k + self.below + 1) {
                let target = &mut tail[under(row)];
                if target[0] != T::zero() {
                    let multiplier = target[0] * pivot_row[0];
                    target[0] = multiplier;
                    target[1..]
                        .iter_mut()
                        .zip(&pivot_row[1..])
                        .for_each(|(entry, above)| *entry -= multiplier * *above);
                }
            }
        }
    }

    /// Near the rounding unit when the matrix is singular.
    pub fn smallest_pivot(&self) -> f64 {
        self.smallest_pivot
    }

    pub fn solve(&self, x: &mut [T]) {
        x.iter_mut().zip(&self.row_scales).for_each(|(x, scale)| *x = x.scale(*scale));
        for k in 0..self.size {
            x.swap(k, self.pivots[k]);
            let known = x[k];
            for row in self.rows_below(k) {
                x[row] -= self.at(row, k) * known;
            }
        }
        for k in (0..self.size).rev() {
            let row = &self.entries[self.span(k, k, k)];
            x[k] = row[1..].iter().zip(&x[k + 1..]).fold(x[k], |rest, (entry, x)| rest - *entry * *x) * row[0];
        }
    }

    /// Solves with the plain, unconjugated transpose.
    pub fn solve_transposed(&self, x: &mut [T]) {
        for k in 0..self.size {
            let row = &self.entries[self.span(k, k, k)];
            x[k] *= row[0];
            let known = x[k];
            x[k + 1..].iter_mut().zip(&row[1..]).for_each(|(x, entry)| *x -= *entry * known);
        }
        for k in (0..self.size).rev() {
            x[k] = self.rows_below(k).fold(x[k], |rest, row| rest - self.at(row, k) * x[row]);
            x.swap(k, self.pivots[k]);
        }
        x.iter_mut().zip(&self.row_scales).for_each(|(x, scale)| *x = x.scale(*scale));
    }
}

impl Lu<f64> {
    pub fn determinant(&self) -> Determinant {
        let (mut inverse, mut product) = (Determinant::ONE, 1.0_f64);
        for k in 0..self.size {
            let sign = if self.pivots[k] == k { 1.0 } else { -1.0 };
            product *= sign * self.at(k, k) * self.row_scales[k];
            // Logarithms are slow, so factors are gathered while their product is safe.
            if !(1e-40..1e40).contains(&product.abs()) {
                (inverse, product) = (inverse.times(product), 1.0);
            }
        }
        let inverse = inverse.times(product);
        Determinant { ln_size: -inverse.ln_size, ..inverse }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::numeric::random::Stream;

    #[test]
    fn solves_and_determinants_agree_with_a_dense_library() {
        let mut stream = Stream::new(1, 0);
        for (size, below, above) in [(1, 1, 1), (5, 5, 5), (12, 2, 1), (12, 0, 3), (9, 3, 0), (7, 2, 2), (6, 0, 0)] {
            let in_band = |i: usize, j: usize| i <= j + below && j <= i + above;
            let matrix =
                DMatrix::from_fn(size, size, |i, j| if in_band(i, j) { stream.between(-1.0, 1.0) } else { 0.0 });
            let mut lu = Lu::banded(size, below, above);
            (0..size * size).map(|k| (k / size, k % size)).filter(|&(i, j)| in_band(i, j)).for_each(|(i, j)| {
                lu.add(i, j, matrix[(i, j)]);
            });
            lu.factor();
            let expected = DVector::from_vec(stream.direction(size));
            let (mut plain, mut transposed) = (&matrix * &expected, matrix.transpose() * &expected);
            lu.solve(plain.as_mut_slice());
            lu.solve_transposed(transposed.as_mut_slice());
            assert!((plain - &expected).norm() < 1e-8 && (transposed - &expected).norm() < 1e-8);
            approx::assert_relative_eq!(lu.determinant().relative_to(0.0), matrix.determinant(), max_relative = 1e-9);
        }
    }
}
