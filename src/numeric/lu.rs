//! Gaussian elimination for banded matrices, of which dense ones are the widest case.

use std::ops::Range;

use nalgebra::ComplexField;

/// Stands in for a zero pivot. It is far below rounding error, yet its reciprocal can be squared without overflow.
const TINY_PIVOT: f64 = 1e-100;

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

    /// The value divided by `exp(ln_unit)`, kept from overflowing and from underflowing to zero.
    pub fn relative_to(self, ln_unit: f64) -> f64 {
        let size = (self.ln_size - ln_unit).clamp(-600.0, 600.0).exp();
        if self.negative { -size } else { size }
    }
}

/// Where a band's entries are kept.
#[derive(Debug, Clone, Copy)]
struct Shape {
    size: usize,
    /// The lower bandwidth.
    below: usize,
    /// The upper bandwidth of U, which pivoting widens by `below`.
    above: usize,
    /// Entry (i, j) is at `i*stride + offset + j`.
    stride: usize,
    offset: usize,
}

impl Shape {
    /// Up to this size a matrix is stored dense and has unrolled loops, since loop overhead would outweigh arithmetic.
    const LARGEST_UNROLLED: usize = 5;

    #[inline(always)]
    fn new(size: usize, below: usize, above: usize) -> Self {
        let (below, above) = if size <= Self::LARGEST_UNROLLED { (size, size) } else { (below, above + below) };
        let (stride, offset) = if below + above < size { (below + above, below) } else { (size, 0) };
        Self { size, below, above, stride, offset }
    }

    #[inline(always)]
    fn length(self) -> usize {
        self.size * (self.stride + 1) + self.offset
    }

    #[inline(always)]
    fn place(self, row: usize, column: usize) -> usize {
        row * self.stride + self.offset + column
    }

    /// Where `row` keeps the columns from `first` to the end of its band.
    #[inline(always)]
    fn span(self, row: usize, first: usize) -> Range<usize> {
        self.place(row, first)..self.place(row, self.size.min(row + self.above + 1))
    }

    #[inline(always)]
    fn rows_below(self, k: usize) -> Range<usize> {
        k + 1..self.size.min(k + self.below + 1)
    }
}

/// Calls a method with the matrix's shape, as a constant if it is small, so that the loops unroll.
macro_rules! shaped {
    ($lu:ident.$method:ident($($argument:expr)?)) => {
        match $lu.shape.size {
            1 => $lu.$method(Shape::new(1, 0, 0), $($argument)?),
            2 => $lu.$method(Shape::new(2, 0, 0), $($argument)?),
            3 => $lu.$method(Shape::new(3, 0, 0), $($argument)?),
            4 => $lu.$method(Shape::new(4, 0, 0), $($argument)?),
            Shape::LARGEST_UNROLLED => $lu.$method(Shape::new(Shape::LARGEST_UNROLLED, 0, 0), $($argument)?),
            _ => $lu.$method($lu.shape, $($argument)?),
        }
    };
}

/// A matrix, and after `factor` its LU factors with equilibrated rows and partial pivoting.
#[derive(Debug, Clone)]
pub(crate) struct Lu<T = f64> {
    shape: Shape,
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
        let (shape, pivots, row_scales) = (Shape::new(size, below, above), vec![0; size], vec![1.0; size]);
        Self { shape, entries: vec![T::zero(); shape.length()], pivots, row_scales, smallest_pivot: 0.0 }
    }

    pub fn clear(&mut self) {
        self.entries.fill(T::zero());
    }

    pub fn add(&mut self, row: usize, column: usize, value: T) {
        self.entries[self.shape.place(row, column)] += value;
    }

    /// Factors in place. A zero pivot becomes a tiny one, so solves then give a huge kernel vector.
    pub fn factor(&mut self) {
        shaped!(self.factor_as())
    }

    #[inline(always)]
    fn factor_as(&mut self, shape: Shape) {
        let (entries, pivots) = (&mut self.entries[..shape.length()], &mut self.pivots[..shape.size]);
        for (row, scale) in self.row_scales[..shape.size].iter_mut().enumerate() {
            let entries = &mut entries[shape.span(row, row.saturating_sub(shape.below))];
            let size = entries.iter().fold(0.0, |most, entry| if entry.norm1() > most { entry.norm1() } else { most });
            // The reciprocal of a smaller size could overflow in the products that follow.
            *scale = if size > 1e-280 { 1.0 / size } else { 1.0 };
            entries.iter_mut().for_each(|entry| *entry = entry.scale(*scale));
        }
        let mut smallest = f64::INFINITY;
        for (k, pivot) in pivots.iter_mut().enumerate() {
            let mut size = entries[shape.place(k, k)].norm1();
            *pivot = k;
            for row in shape.rows_below(k) {
                if entries[shape.place(row, k)].norm1() > size {
                    (*pivot, size) = (row, entries[shape.place(row, k)].norm1());
                }
            }
            smallest = smallest.min(size);
            let top = shape.span(k, k);
            let (head, tail) = entries.split_at_mut(top.end);
            let pivot_row = &mut head[top.start..];
            let width = pivot_row.len();
            let under = |row: usize| (row - k) * shape.stride - width..(row - k) * shape.stride;
            if *pivot != k {
                pivot_row.iter_mut().zip(&mut tail[under(*pivot)]).for_each(|(a, b)| std::mem::swap(a, b));
            }
            if size < TINY_PIVOT {
                pivot_row[0] = T::from_real(TINY_PIVOT);
            }
            // The diagonal holds reciprocals, which saves solves their divisions.
            pivot_row[0] = T::one() / pivot_row[0];
            for row in shape.rows_below(k) {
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
        self.smallest_pivot = smallest;
    }

    /// Near the rounding unit when the matrix is singular.
    pub fn smallest_pivot(&self) -> f64 {
        self.smallest_pivot
    }

    pub fn solve(&self, x: &mut [T]) {
        shaped!(self.solve_as(x))
    }

    #[inline(always)]
    fn solve_as(&self, shape: Shape, x: &mut [T]) {
        let (entries, x) = (&self.entries[..shape.length()], &mut x[..shape.size]);
        x.iter_mut().zip(&self.row_scales[..shape.size]).for_each(|(x, scale)| *x = x.scale(*scale));
        for (k, pivot) in self.pivots[..shape.size].iter().enumerate() {
            x.swap(k, *pivot);
            let known = x[k];
            for row in shape.rows_below(k) {
                x[row] -= entries[shape.place(row, k)] * known;
            }
        }
        for k in (0..shape.size).rev() {
            let row = &entries[shape.span(k, k)];
            x[k] = row[1..].iter().zip(&x[k + 1..]).fold(x[k], |rest, (entry, x)| rest - *entry * *x) * row[0];
        }
    }

    /// Solves with the plain, unconjugated transpose.
    pub fn solve_transposed(&self, x: &mut [T]) {
        let Self { shape, entries, .. } = self;
        for k in 0..shape.size {
            let row = &entries[shape.span(k, k)];
            x[k] *= row[0];
            let known = x[k];
            x[k + 1..].iter_mut().zip(&row[1..]).for_each(|(x, entry)| *x -= *entry * known);
        }
        for k in (0..shape.size).rev() {
            x[k] = shape.rows_below(k).fold(x[k], |rest, row| rest - entries[shape.place(row, k)] * x[row]);
            x.swap(k, self.pivots[k]);
        }
        x.iter_mut().zip(&self.row_scales).for_each(|(x, scale)| *x = x.scale(*scale));
    }
}

impl Lu<f64> {
    pub fn determinant(&self) -> Determinant {
        let (mut inverse, mut product) = (Determinant::ONE, 1.0_f64);
        for k in 0..self.shape.size {
            let sign = if self.pivots[k] == k { 1.0 } else { -1.0 };
            product *= sign * self.entries[self.shape.place(k, k)] * self.row_scales[k];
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
        for (size, below, above) in
            [(1, 1, 1), (3, 1, 0), (5, 5, 5), (12, 2, 1), (12, 0, 3), (9, 3, 0), (7, 2, 2), (6, 0, 0)]
        {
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
