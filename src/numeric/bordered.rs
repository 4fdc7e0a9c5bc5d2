//! Solves with a sparse n by n+1 matrix that a dense last row, the border, makes square.
//!
//! These are the systems of pseudo-arclength continuation. They stay regular at a fold, where the square part does not.

use std::sync::Arc;

use super::vector::{add_scaled, dot, largest, unit};
use super::{Determinant, Lu, Pattern, SparseLu};

/// A square part with a pivot below this is singular but for rounding. It is then shifted by this share of its largest
/// entry, an error that refinement removes.
const SINGULAR: f64 = 1e-13;

#[derive(Debug, Clone)]
pub(crate) struct Bordered {
    pattern: Arc<Pattern>,
    method: Method,
}

#[derive(Debug, Clone)]
enum Method {
    Dense(Lu),
    Blocks(Box<Blocks>),
}

/// Block elimination, which keeps the band. Refinement restores the accuracy that it loses where
/// the square part is almost singular (Govaerts and Pryce, 1990).
#[derive(Debug, Clone)]
struct Blocks {
    square: SparseLu,
    values: Vec<f64>,
    border: Vec<f64>,
    /// The square part's inverse times the last column.
    solved_column: Vec<f64>,
    /// The Schur complement of the square part.
    complement: f64,
}

impl Blocks {
    fn eliminate(&mut self, x: &mut [f64]) {
        let (head, last) = x.split_at_mut(self.solved_column.len());
        self.square.solve(head);
        last[0] = (last[0] - dot(&self.border, head)) / self.complement;
        add_scaled(head, -last[0], &self.solved_column);
    }
}

impl Bordered {
    pub fn new(pattern: &Arc<Pattern>) -> Self {
        let method = if pattern.is_narrow() {
            let (values, border, solved_column) = Default::default();
            let square = SparseLu::new(pattern);
            Method::Blocks(Box::new(Blocks { square, values, border, solved_column, complement: 1.0 }))
        } else {
            Method::Dense(Lu::dense(pattern.size + 1))
        };
        Self { pattern: pattern.clone(), method }
    }

    pub fn factor(&mut self, values: &[f64], border: &[f64]) {
        let size = self.pattern.size;
        match &mut self.method {
            Method::Dense(lu) => {
                lu.clear();
                self.pattern.with(values).for_each(|(row, column, value)| lu.add(row, column, value));
                border.iter().enumerate().for_each(|(column, value)| lu.add(size, column, *value));
                lu.factor();
            }
            Method::Blocks(blocks) => {
                blocks.square.factor(values, 0.0);
                if blocks.square.smallest_pivot() < SINGULAR {
                    blocks.square.factor(values, SINGULAR * largest(values));
                }
                blocks.solved_column = self.pattern.apply(values, &unit(size + 1, size));
                blocks.square.solve(&mut blocks.solved_column);
                blocks.complement = border[size] - dot(border, &blocks.solved_column);
                values.clone_into(&mut blocks.values);
                border.clone_into(&mut blocks.border);
            }
        }
    }

    pub fn solve(&mut self, x: &mut [f64]) {
        match &mut self.method {
            Method::Dense(lu) => lu.solve(x),
            Method::Blocks(blocks) => {
                let wanted = x.to_vec();
                blocks.eliminate(x);
                let mut residual = self.pattern.apply(&blocks.values, x);
                residual.push(dot(&blocks.border, x));
                add_scaled(&mut residual, -1.0, &wanted);
                blocks.eliminate(&mut residual);
                add_scaled(x, -1.0, &residual);
            }
        }
    }

    pub fn determinant(&self) -> Determinant {
        match &self.method {
            Method::Dense(lu) => lu.determinant(),
            Method::Blocks(blocks) => blocks.square.determinant().times(blocks.complement),
        }
    }
}
