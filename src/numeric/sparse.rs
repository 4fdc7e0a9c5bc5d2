//! Sparse matrices: where their entries are, and a factorisation that uses a narrow band if there is one.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::Sort;
use super::lu::{Determinant, Lu, Scalar};

/// The places of a matrix's entries. Its leading `size` columns form a square; more may follow.
#[derive(Debug)]
pub(crate) struct Pattern {
    pub size: usize,
    /// (row, column) of each value, ordered by row.
    pub entries: Vec<(usize, usize)>,
    /// Where each row and column goes so that the square's band is narrow.
    position: Vec<usize>,
    /// The lower and upper bandwidths, in that numbering.
    below: usize,
    above: usize,
    mirrors: OnceLock<Vec<Option<usize>>>,
}

impl Pattern {
    pub fn new(size: usize, entries: Vec<(usize, usize)>) -> Self {
        let square = || entries.iter().copied().filter(|&(_, column)| column < size);
        let position = cuthill_mckee(size, square());
        let reach = |from: usize, to: usize| position[from].saturating_sub(position[to]);
        let below = square().map(|(row, column)| reach(row, column)).max().unwrap_or(0);
        let above = square().map(|(row, column)| reach(column, row)).max().unwrap_or(0);
        Self { size, entries, position, below, above, mirrors: OnceLock::new() }
    }

    pub fn dense(rows: usize, columns: usize) -> Self {
        let (entries, band) =
            ((0..rows).flat_map(|row| (0..columns).map(move |column| (row, column))), rows.saturating_sub(1));
        Self {
            size: rows,
            entries: entries.collect(),
            position: (0..rows).collect(),
            below: band,
            above: band,
            mirrors: OnceLock::new(),
        }
    }

    /// Whether banded elimination is clearly cheaper than dense: the band, as pivoting widens it, is under half the
    /// matrix, and the matrix is large enough to repay the second solve that `Bordered` then needs.
    pub fn is_narrow(&self) -> bool {
        self.size > 24 && 2 * (2 * self.below + self.above) < self.size
    }

    /// Whether the matrix is narrow, and so large that methods for a few eigenvalues beat those for all.
    pub fn is_large_and_narrow(&self) -> bool {
        self.size > 120 && self.is_narrow()
    }

    /// The numbers that a factorisation holds.
    pub fn storage(&self) -> usize {
        self.size * self.size.min(2 * self.below + self.above + 1)
    }

    /// Where the entries of `row` are.
    pub(super) fn row(&self, row: usize) -> Range<usize> {
        self.entries.partition_point(|entry| entry.0 < row)..self.entries.partition_point(|entry| entry.0 <= row)
    }

    /// For each entry, where the one across the diagonal is.
    pub(super) fn mirrors(&self) -> &[Option<usize>] {
        let mirror = |&(row, column): &(usize, usize)| self.row(column).find(|&k| self.entries[k].1 == row);
        self.mirrors.get_or_init(|| self.entries.iter().map(mirror).collect())
    }

    /// Rough number of multiplications in one factorisation and solve.
    pub fn solve_cost(&self) -> usize {
        self.storage() * (self.below / 3 + 3)
    }

    /// The entries with their `values`.
    pub fn with<'a>(&'a self, values: &'a [f64]) -> impl Iterator<Item = (usize, usize, f64)> + Clone + 'a {
        self.entries.iter().zip(values).map(|(&(row, column), &value)| (row, column, value))
    }

    /// The matrix times `x`, which stands for zeros beyond its end.
    pub fn apply<T: Scalar>(&self, values: &[f64], x: &[T]) -> Vec<T> {
        let mut product = vec![T::zero(); self.size];
        for (row, column, value) in self.with(values).filter(|entry| entry.1 < x.len()) {
            product[row] += x[column].scale(value);
        }
        product
    }

    /// The transposed matrix times `x`, for the first `columns` columns.
    pub fn apply_transposed<T: Scalar>(&self, values: &[f64], x: &[T], columns: usize) -> Vec<T> {
        let mut product = vec![T::zero(); columns];
        for (row, column, value) in self.with(values).filter(|entry| entry.1 < columns) {
            product[column] += x[row].scale(value);
        }
        product
    }

    /// The largest absolute entry of each row.
    pub fn row_sizes(&self, values: &[f64]) -> Vec<f64> {
        let mut sizes = vec![0.0_f64; self.size];
        self.with(values).for_each(|(row, _, value)| sizes[row] = sizes[row].max(value.abs()));
        sizes
    }
}

/// Numbers the vertices breadth first from a far end of each component (Cuthill and McKee, 1969).
fn cuthill_mckee(size: usize, entries: impl Iterator<Item = (usize, usize)>) -> Vec<usize> {
    let mut neighbours = vec![Vec::new(); size];
    for (row, column) in entries {
        neighbours[row].push(column);
        neighbours[column].push(row);
    }
    let degrees: Vec<usize> = neighbours.iter().map(Vec::len).collect();
    neighbours.iter_mut().for_each(|list| list.order_by_key(|&vertex| (degrees[vertex], vertex)));
    let breadth_first = |start: usize, seen: &mut [bool]| {
        let (mut order, mut next) = (vec![start], 0);
        seen[start] = true;
        while let Some(&vertex) = order.get(next) {
            order.extend(neighbours[vertex].iter().filter(|&&other| !std::mem::replace(&mut seen[other], true)));
            next += 1;
        }
        order
    };
    let (mut scouted, mut numbered) = (vec![false; size], vec![false; size]);
    let (mut position, mut count) = (vec![0; size], 0);
    for start in 0..size {
        if !scouted[start] {
            let far_end = breadth_first(start, &mut scouted).pop().unwrap_or(start);
            for vertex in breadth_first(far_end, &mut numbered) {
                position[vertex] = count;
                count += 1;
            }
        }
    }
    position
}

/// Factors the square part of a sparse matrix, less a multiple of the identity.
#[derive(Debug, Clone)]
pub(crate) struct SparseLu<T = f64> {
    pattern: Arc<Pattern>,
    lu: Lu<T>,
    permuted: Vec<T>,
}

impl<T: Scalar> SparseLu<T> {
    pub fn new(pattern: &Arc<Pattern>) -> Self {
        let lu = Lu::banded(pattern.size, pattern.below, pattern.above);
        Self { pattern: pattern.clone(), lu, permuted: vec![T::zero(); pattern.size] }
    }

    pub fn factor(&mut self, values: &[f64], shift: T) {
        let Pattern { size, position, .. } = &*self.pattern;
        self.lu.clear();
        for (row, column, value) in self.pattern.with(values).filter(|entry| entry.1 < *size) {
            self.lu.add(position[row], position[column], T::from_real(value));
        }
        if shift != T::zero() {
            (0..*size).for_each(|k| self.lu.add(k, k, -shift));
        }
        self.lu.factor();
    }

    pub fn smallest_pivot(&self) -> f64 {
        self.lu.smallest_pivot()
    }

    pub fn solve(&mut self, x: &mut [T]) {
        self.permuting(x, Lu::solve);
    }

    pub fn solve_transposed(&mut self, x: &mut [T]) {
        self.permuting(x, Lu::solve_transposed);
    }

    fn permuting(&mut self, x: &mut [T], solve: impl Fn(&Lu<T>, &mut [T])) {
        x.iter().zip(&self.pattern.position).for_each(|(x, &to)| self.permuted[to] = *x);
        solve(&self.lu, &mut self.permuted);
        x.iter_mut().zip(&self.pattern.position).for_each(|(x, &from)| *x = self.permuted[from]);
    }
}

impl SparseLu<f64> {
    pub fn determinant(&self) -> Determinant {
        self.lu.determinant()
    }
}
