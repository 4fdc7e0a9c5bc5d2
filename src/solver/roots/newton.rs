//! Finds one root of a field from a poor start, without leaving the box.

use crate::field::{Field, Scaled};
use crate::numeric::SparseLu;
use crate::numeric::vector::{add_scaled, all_finite, distance, dot, largest, norm, normalise};

/// The longest move in one iteration, in units of the box.
const TRUST: f64 = 0.5;
/// Below this pivot, the Jacobian is singular for all purposes.
pub(super) const SINGULAR: f64 = 1e-13;

/// Works on `y`: the scaled states, followed by any scaled parameters.
#[derive(Clone)]
pub(crate) struct Solver {
    pub field: Scaled,
    pub bounds: Vec<[f64; 2]>,
    pub(super) lu: SparseLu,
    pub(super) rates: Vec<f64>,
    pub(super) jacobian: Vec<f64>,
    /// While the last parameter is free: the direction along the curve of roots, which steps avoid.
    pub(super) along: Vec<f64>,
}

impl Solver {
    /// `ranges` has one entry for each input of the field.
    pub fn new(field: Box<dyn Field>, ranges: &[[f64; 2]]) -> Self {
        let field = Scaled::new(field, ranges.iter().map(|[low, high]| high - low));
        let bounds = field.scaled_ranges(ranges);
        Self::scaled(field, bounds)
    }

    /// For a field and bounds that are scaled already.
    pub fn scaled(field: Scaled, bounds: Vec<[f64; 2]>) -> Self {
        let (rates, jacobian) = (vec![0.0; field.states()], vec![0.0; field.pattern().entries.len()]);
        let lu = SparseLu::new(field.pattern());
        Self { field, bounds, lu, rates, jacobian, along: Vec::new() }
    }

    pub fn states(&self) -> usize {
        self.rates.len()
    }

    /// Rough number of operations in one iteration.
    pub fn cost(&self) -> usize {
        2 * self.field.cost() + self.field.pattern().solve_cost()
    }

    pub(super) fn linearise(&mut self, y: &[f64]) -> bool {
        self.field.linearise(y, &mut self.rates, &mut self.jacobian);
        all_finite(&self.rates) && all_finite(&self.jacobian)
    }

    /// Writes `from - length*step`, kept within the box, to `to`.
    pub(super) fn descend(&self, from: &[f64], length: f64, step: &[f64], to: &mut [f64]) {
        for ((to, [low, high]), (from, step)) in to.iter_mut().zip(&self.bounds).zip(from.iter().zip(step)) {
            *to = (from - length * step).clamp(*low, *high);
        }
    }

    /// The shortest step that would cancel the current rates, by the last factors.
    pub(super) fn newton_step(&mut self, step: &mut [f64]) {
        let (states, parameters) = step.split_at_mut(self.rates.len());
        states.copy_from_slice(&self.rates);
        parameters.fill(0.0);
        self.lu.solve(states);
        if !self.along.is_empty() {
            add_scaled(step, -dot(step, &self.along), &self.along);
        }
    }

    fn free_parameter(&mut self, inputs: usize) {
        let size = self.states();
        self.along = self.field.pattern().apply(&self.jacobian, &crate::numeric::vector::unit(inputs, inputs - 1));
        self.lu.solve(&mut self.along[..size]);
        self.along.resize(inputs - 1, 0.0);
        self.along.push(-1.0);
        normalise(&mut self.along);
    }

    /// Damped Newton iteration with the natural monotonicity test (Deuflhard, 1974), which no scaling of the
    /// equations affects. With `free`, the last parameter moves too, and each step is the shortest possible.
    ///
    /// A short step that aims right at a `known` root ends there. Towards a close pair of roots a step goes only half
    /// way, so the other of the pair is not lost.
    ///
    /// Steps are short near a pole too, so what this finds is a root only once `confirm` says so.
    pub fn solve(&mut self, y: &mut Vec<f64>, free: bool, known: &[Vec<f64>]) -> bool {
        let (mut step, mut next_step, mut trial) = (y.clone(), y.clone(), y.clone());
        let (mut damping, mut size) = (1.0_f64, f64::INFINITY);
        self.along.clear();
        for iteration in 0..160 {
            // Only the slow approach to a multiple root earns more iterations.
            if iteration >= 40 && size > 1e-2 {
                return false;
            }
            if !self.linearise(y) {
                return self.rates.iter().all(|rate| *rate == 0.0);
            }
            self.lu.factor(&self.jacobian, 0.0);
            if self.lu.smallest_pivot() < SINGULAR {
                return self.solve_singular(y);
            }
            if free {
                self.free_parameter(y.len());
            }
            self.newton_step(&mut step);
            size = norm(&step);
            let tolerance = 1e-12 * largest(y).max(1.0);
            if size <= tolerance {
                // A last step onto zero is left to `confirm`, since a logarithm may have its root just above.
                self.descend(y, 1.0, &step, &mut trial);
                if trial.iter().zip(&*y).all(|(to, from)| *to != 0.0 || *from == 0.0) {
                    std::mem::swap(y, &mut trial);
                }
                return true;
            }
            if size < 0.03 && !known.is_empty() {
                self.descend(y, 1.0, &step, &mut trial);
                let aim = 0.02 * distance(y, &trial);
                if let Some(root) = known.iter().find(|root| distance(root, &trial) < aim) {
                    y.clone_from(root);
                    return true;
                }
            }
            damping = (4.0 * damping).min(1.0);
            loop {
                let length = damping * (TRUST / largest(&step)).min(1.0);
                self.descend(y, length, &step, &mut trial);
                self.field.rates(&trial, &mut self.rates);
                self.newton_step(&mut next_step);
                let rest = norm(&next_step);
                // After a short step the old factors still hold, and can confirm the root.
                if rest <= tolerance && rest <= 1e-3 * size && size <= 1e-5 {
                    self.descend(&trial, 1.0, &next_step, y);
                    return true;
                }
                if rest <= (1.0 - 0.1 * length) * size {
                    break;
                }
                damping *= 0.3;
                if damping < 2e-3 {
                    return size <= 1e-9 || (size <= 1e-4 && self.is_zero(y));
                }
            }
            std::mem::swap(y, &mut trial);
        }
        size <= 1e-4 && self.is_zero(y)
    }

    /// Whether the rates at `y` are no more than rounding.
    pub(super) fn is_zero(&mut self, y: &[f64]) -> bool {
        let rounding = self.field.rounding(y);
        self.linearise(y);
        let slopes = self.field.pattern().row_sizes(&self.jacobian);
        (0..self.states()).all(|row| self.rates[row].abs() <= 4.0 * rounding[row] + 1e-13 * slopes[row])
    }

    /// Follows the flow by ever longer implicit Euler steps (pseudo-transient continuation). In many dimensions
    /// this reaches stable roots that Newton's method does not.
    pub fn relax(&mut self, y: &mut [f64]) {
        let (mut step, mut before, mut shift) = (y.to_vec(), y.to_vec(), f64::NAN);
        self.along.clear();
        for _ in 0..40 {
            if !self.linearise(y) {
                return;
            }
            if shift.is_nan() {
                shift = largest(&self.jacobian).max(10.0 * largest(&self.rates));
            }
            self.lu.factor(&self.jacobian, shift);
            self.newton_step(&mut step);
            let size = largest(&step);
            if !size.is_finite() {
                return;
            }
            before.copy_from_slice(y);
            self.descend(&before, (0.2 / size).min(1.0), &step, y);
            shift *= (size / 0.08).clamp(0.25, 2.0);
            if size < 1e-7 {
                return;
            }
        }
    }
}
