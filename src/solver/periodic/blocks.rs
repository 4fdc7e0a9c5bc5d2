//! The linear equations of collocation, solved interval by interval, so that cost is linear in the mesh.
//!
//! A joint is a mesh point's states, with the duration of the interval that starts there. An interval's block has
//! the columns: inner nodes, left joint, right joint, parameter, first joint of the orbit. Its rows are its own
//! equations, those left over from the interval before, and the border. Gaussian elimination with partial pivoting
//! removes the inner nodes and the left joint, and passes on what is left.

use super::profile::DEGREE;
use crate::numeric::vector::dot;
use crate::numeric::{Determinant, Lu};

#[derive(Debug, Clone, Copy)]
pub(super) struct Shape {
    pub states: usize,
    /// The first columns of the joints. `right` is also the number of the interval's own unknowns and equations.
    pub left: usize,
    pub right: usize,
    pub par: usize,
    pub width: usize,
    /// The last row.
    pub border: usize,
}

impl Shape {
    fn new(states: usize) -> Self {
        let (left, joint) = ((DEGREE - 1) * states, states + 1);
        let par = left + 2 * joint;
        Self { states, left, right: left + joint, par, width: par + 1 + joint, border: par }
    }

    /// The first column of each of the interval's nodes.
    pub fn columns(self) -> [usize; DEGREE + 1] {
        std::array::from_fn(|node| match node {
            0 => self.left,
            DEGREE => self.right,
            inner => (inner - 1) * self.states,
        })
    }

    fn size(self) -> usize {
        (self.border + 1) * self.width
    }
}

#[derive(Debug, Clone)]
pub(super) struct Blocks {
    pub shape: Shape,
    entries: Vec<f64>,
    pivots: Vec<usize>,
    /// For each interval, the coefficients of its right and then its left node, once the inner ones are eliminated.
    pub condensed: Vec<f64>,
    last: Lu,
    negative: bool,
}

/// Clears column `k` below the diagonal, working on the columns before `extent`. The pivot is the largest of the
/// rows before `candidates`, and that row is returned. The diagonal gets its reciprocal, and the column the
/// multipliers.
pub(super) fn eliminate(block: &mut [f64], width: usize, k: usize, candidates: usize, extent: usize) -> usize {
    let size = |row: usize| block[row * width + k].abs();
    let pivot = (k + 1..candidates).fold(k, |best, row| if size(row) > size(best) { row } else { best });
    let (above, below) = block.split_at_mut((k + 1) * width);
    let top = &mut above[k * width + k..k * width + extent];
    if pivot != k {
        top.swap_with_slice(&mut below[(pivot - k - 1) * width..][k..extent]);
    }
    top[0] = 1.0 / top[0];
    for row in below.chunks_exact_mut(width).map(|row| &mut row[k..extent]).filter(|row| row[0] != 0.0) {
        let multiplier = row[0] * top[0];
        row[0] = multiplier;
        row[1..].iter_mut().zip(&top[1..]).for_each(|(entry, above)| *entry -= multiplier * above);
    }
    pivot
}

impl Blocks {
    pub fn new(states: usize) -> Self {
        let (entries, pivots, condensed) = Default::default();
        Self { shape: Shape::new(states), entries, pivots, condensed, last: Lu::dense(states + 2), negative: false }
    }

    /// `fill` adds an interval's own equations, those of collocation first, and its part of the border to a block.
    /// False if it fails.
    pub fn factor(&mut self, intervals: usize, mut fill: impl FnMut(usize, &mut [f64]) -> bool) -> bool {
        let Shape { states: n, left, right, par, width, border } = self.shape;
        let (joint, rest) = (n + 1, width - right);
        self.entries.resize(intervals * self.shape.size(), 0.0);
        self.pivots.clear();
        self.condensed.clear();
        self.negative = false;
        // At first, what is passed on says that the left joint is the orbit's first.
        let mut passed = vec![0.0; (joint + 1) * rest];
        (0..joint).for_each(|k| (passed[k * rest + k], passed[k * rest + joint + 1 + k]) = (1.0, -1.0));
        for (interval, block) in self.entries.chunks_exact_mut(self.shape.size()).enumerate() {
            block.fill(0.0);
            for (row, old) in block.chunks_exact_mut(width).skip(right).zip(passed.chunks_exact(rest)) {
                row[left..right].copy_from_slice(&old[..joint]);
                row[par..].copy_from_slice(&old[joint..]);
            }
            if !fill(interval, block) {
                return false;
            }
            for k in 0..right {
                if k == left {
                    for row in block.chunks_exact(width).skip(left).take(n) {
                        self.condensed.extend(row[right..][..n].iter().chain(&row[left..][..n]));
                    }
                }
                let [candidates, extent] = if k < left { [DEGREE * n, par + 1] } else { [border, width] };
                let pivot = eliminate(block, width, k, candidates, extent);
                self.pivots.push(pivot);
                self.negative ^= (pivot != k) != (block[k * width + k] < 0.0);
            }
            for (row, new) in block.chunks_exact(width).skip(right).zip(passed.chunks_exact_mut(rest)) {
                new.copy_from_slice(&row[right..]);
            }
        }
        // The last right joint is the first joint.
        self.last.clear();
        for (row, entries) in passed.chunks_exact(rest).enumerate() {
            entries.iter().enumerate().for_each(|(column, value)| self.last.add(row, column % (joint + 1), *value));
        }
        self.last.factor();
        true
    }

    /// Only the sign is kept, and it is comparable only on one mesh.
    pub fn determinant(&self) -> Determinant {
        Determinant { negative: self.negative != self.last.determinant().negative, ln_size: 0.0 }
    }

    /// Turns the right-hand sides, by interval and then the border's, into each interval's nodes and duration, and
    /// then the parameter.
    pub fn solve(&self, x: &mut [f64]) {
        let Shape { states: n, left, right, par, width, border } = self.shape;
        let Some((last, own)) = x.split_last_mut() else { return };
        let mut work = vec![0.0; width];
        work[border] = *last;
        let blocks = self.entries.chunks_exact(self.shape.size());
        for ((block, pivots), own) in
            blocks.clone().zip(self.pivots.chunks_exact(right)).zip(own.chunks_exact_mut(right))
        {
            work[..right].copy_from_slice(own);
            for (k, pivot) in pivots.iter().enumerate() {
                work.swap(k, *pivot);
                let (known, multipliers) = (work[k], block[(k + 1) * width + k..].iter().step_by(width));
                work[k + 1..=border].iter_mut().zip(multipliers).for_each(|(value, factor)| *value -= factor * known);
            }
            own.copy_from_slice(&work[..right]);
        }
        self.last.solve(&mut work[right..=par]);
        work.copy_within(right..par, par + 1);
        *last = work[par];
        for (block, own) in blocks.zip(own.chunks_exact_mut(right)).rev() {
            for k in (0..right).rev() {
                let row = &block[k * width + k..(k + 1) * width];
                work[k] = (own[k] - dot(&row[1..], &work[k + 1..])) * row[0];
            }
            own[..n].copy_from_slice(&work[left..left + n]);
            own[n..n + left].copy_from_slice(&work[..left]);
            own[n + left] = work[left + n];
            work.copy_within(left..right, right);
        }
    }
}
