//! The linear equations of collocation, solved interval by interval, so that cost is linear in the mesh.
//!
//! An interval's block has the columns: inner nodes, left node, right node, first node of the orbit, period and
//! parameter. Its rows are its own equations, those left over from the interval before, and the two dense rows.
//! Gaussian elimination with partial pivoting removes the inner and left nodes, and passes on what is left.

use super::mesh::DEGREE;
use crate::numeric::{Determinant, Lu};

pub(super) const DENSE: usize = 2;

#[derive(Debug, Clone)]
pub(super) struct Blocks {
    states: usize,
    entries: Vec<f64>,
    pivots: Vec<usize>,
    /// For each interval, the factors of its left and right nodes once the inner ones are gone, side by side.
    pub condensed: Vec<f64>,
    last: Lu,
    negative: bool,
}

impl Blocks {
    pub fn new(states: usize) -> Self {
        let (entries, pivots, condensed) = Default::default();
        Self { states, entries, pivots, condensed, last: Lu::dense(states + DENSE), negative: false }
    }

    /// The unknowns removed in each block, and its rows and columns.
    pub fn shape(&self) -> [usize; 3] {
        let (n, removed) = (self.states, DEGREE * self.states);
        [removed, removed + n + DENSE, removed + 2 * n + DENSE]
    }

    /// The first column of an interval's node.
    pub fn column(states: usize, node: usize) -> usize {
        states
            * match node {
                0 => DEGREE - 1,
                DEGREE => DEGREE,
                inner => inner - 1,
            }
    }

    /// `fill` adds an interval's own equations and its part of the dense rows to a block. False if it fails.
    pub fn factor(&mut self, intervals: usize, mut fill: impl FnMut(usize, &mut [f64]) -> bool) -> bool {
        let (n, [removed, rows, width]) = (self.states, self.shape());
        self.entries.clear();
        self.entries.resize(intervals * rows * width, 0.0);
        self.pivots.clear();
        self.condensed.clear();
        self.negative = false;
        // At first, what is passed on says that the left node is the orbit's first.
        let mut passed = vec![0.0; (n + DENSE) * (2 * n + DENSE)];
        (0..n).for_each(|k| (passed[k * (2 * n + DENSE) + k], passed[k * (2 * n + DENSE) + n + k]) = (1.0, -1.0));
        for (interval, block) in self.entries.chunks_exact_mut(rows * width).enumerate() {
            for (row, old) in block.chunks_exact_mut(width).skip(removed).zip(passed.chunks_exact(2 * n + DENSE)) {
                row[removed - n..removed].copy_from_slice(&old[..n]);
                row[removed + n..].copy_from_slice(&old[n..]);
            }
            if !fill(interval, block) {
                return false;
            }
            for k in 0..removed {
                if k == removed - n {
                    block.chunks_exact(width).skip(k).take(n).for_each(|row| self.condensed.extend(&row[k..k + 2 * n]));
                }
                let size = |row: &usize| block[row * width + k].abs();
                let pivot = (k + 1..removed + n).fold(k, |best, row| if size(&row) > size(&best) { row } else { best });
                let (above, below) = block.split_at_mut((k + 1) * width);
                let top = &mut above[k * width + k..];
                if pivot != k {
                    top.swap_with_slice(&mut below[(pivot - k - 1) * width + k..][..width - k]);
                }
                self.pivots.push(pivot);
                self.negative ^= (pivot != k) != (top[0] < 0.0);
                top[0] = 1.0 / top[0];
                for row in below.chunks_exact_mut(width).map(|row| &mut row[k..]).filter(|row| row[0] != 0.0) {
                    let multiplier = row[0] * top[0];
                    row[0] = multiplier;
                    row[1..].iter_mut().zip(&top[1..]).for_each(|(entry, above)| *entry -= multiplier * above);
                }
            }
            for (row, new) in block.chunks_exact(width).skip(removed).zip(passed.chunks_exact_mut(2 * n + DENSE)) {
                new.copy_from_slice(&row[removed..]);
            }
        }
        // The last right node is the first node.
        self.last.clear();
        for (row, entries) in passed.chunks_exact(2 * n + DENSE).enumerate() {
            entries
                .iter()
                .enumerate()
                .for_each(|(column, value)| self.last.add(row, if column < n { column } else { column - n }, *value));
        }
        self.last.factor();
        true
    }

    /// Only the sign is kept, and it is comparable only on one mesh.
    pub fn determinant(&self) -> Determinant {
        Determinant { negative: self.negative != self.last.determinant().negative, ln_size: 0.0 }
    }

    /// Turns the right-hand sides, by interval and then the dense rows, into the nodes, period and parameter.
    pub fn solve(&self, x: &mut [f64]) {
        let (n, [removed, rows, width]) = (self.states, self.shape());
        let (own, dense) = x.split_at_mut(x.len() - DENSE);
        let mut work = vec![0.0; width];
        work[rows - DENSE..rows].copy_from_slice(dense);
        let blocks = self.entries.chunks_exact(rows * width);
        for ((block, pivots), own) in
            blocks.clone().zip(self.pivots.chunks_exact(removed)).zip(own.chunks_exact_mut(removed))
        {
            work[..removed].copy_from_slice(own);
            for (k, pivot) in pivots.iter().enumerate() {
                work.swap(k, *pivot);
                let known = work[k];
                work[k + 1..rows]
                    .iter_mut()
                    .zip(block[(k + 1) * width + k..].iter().step_by(width))
                    .for_each(|(value, multiplier)| *value -= multiplier * known);
            }
            own.copy_from_slice(&work[..removed]);
        }
        self.last.solve(&mut work[removed..rows]);
        work.copy_within(removed..rows, removed + n);
        dense.copy_from_slice(&work[width - DENSE..]);
        for (block, own) in blocks.zip(own.chunks_exact_mut(removed)).rev() {
            for k in (0..removed).rev() {
                let row = &block[k * width + k..(k + 1) * width];
                work[k] = (own[k] - crate::numeric::vector::dot(&row[1..], &work[k + 1..])) * row[0];
            }
            own[..n].copy_from_slice(&work[removed - n..removed]);
            own[n..].copy_from_slice(&work[..removed - n]);
            work.copy_within(removed - n..removed, removed);
        }
    }
}
