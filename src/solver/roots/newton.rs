//! Finds one equilibrium of a vector field from a poor start, by damped Newton steps or pseudo-transient continuation.
//!
//! The box is the range of each unknown, and no iterate leaves it. Unknowns are scaled so that its sides are about 1
//! long, and all lengths here are in those units. The rates are the field's right-hand sides.
//!
//! `RootSolver` goes on in `singular.rs`, for singular Jacobians, and in `residual.rs`, which confirms a root.

use std::ops::ControlFlow::{Break, Continue};

use crate::field::{Field, Scaled};
use crate::numeric::SparseLu;
use crate::numeric::newton::{Equations, Failure, Newton, Next};
use crate::numeric::vector::{add_scaled, all_finite, distance, dot, largest, norm, normalise, shorten};

/// A step crosses at most half of the box.
pub(super) const TRUST_RADIUS: f64 = 0.5;
/// The limit of 160 iterations allows for the merely linear convergence to a multiple root.
const NEWTON: Newton = Newton { relative_tolerance: 1e-12, ..Newton::damped(160, 1e-12, TRUST_RADIUS) };
/// An iteration that is not yet near a root after this many steps is wandering.
const WANDERING: usize = 40;
/// Below this pivot, some hundreds of roundings of a scaled row, the Jacobian counts as singular.
pub(super) const SINGULAR: f64 = 1e-13;

/// A field with its box and the buffers of Newton's method. It works on `y`: the scaled states, followed by any scaled
/// parameters.
#[derive(Clone)]
pub(crate) struct RootSolver {
    pub field: Scaled,
    pub bounds: Vec<[f64; 2]>,
    pub(super) lu: SparseLu,
    pub(super) rates: Vec<f64>,
    pub(super) jacobian: Vec<f64>,
    /// While the last parameter is free: the unit tangent of the curve of roots, to which steps are orthogonal.
    pub(super) along: Vec<f64>,
}

impl RootSolver {
    /// `ranges` has one entry for each input of the field.
    pub fn new(field: Box<dyn Field>, ranges: &[[f64; 2]]) -> Self {
        let field = Scaled::new(field, ranges.iter().map(|[low, high]| high - low));
        let bounds = field.scaled_ranges(ranges);
        Self::scaled(field, bounds)
    }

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

    /// Evaluates the rates and the Jacobian at `y`, and says whether both are finite.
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

    /// The Newton correction for the current rates, by the last LU factors. With a free parameter it is the one of
    /// least norm (Moore-Penrose).
    pub(super) fn newton_step(&mut self, step: &mut [f64]) {
        let (states, parameters) = step.split_at_mut(self.rates.len());
        states.copy_from_slice(&self.rates);
        parameters.fill(0.0);
        self.lu.solve(states);
        if !self.along.is_empty() {
            add_scaled(step, -dot(step, &self.along), &self.along);
        }
    }

    /// Finds `along`, the tangent of the curve of roots, from the last factors.
    fn free_parameter(&mut self, inputs: usize) {
        let size = self.states();
        self.along = self.field.pattern().apply(&self.jacobian, &crate::numeric::vector::unit(inputs, inputs - 1));
        self.lu.solve(&mut self.along[..size]);
        self.along.resize(inputs - 1, 0.0);
        self.along.push(-1.0);
        normalise(&mut self.along);
    }

    /// Moves `y` to a root by damped Newton steps. With `free`, the last parameter moves too, and each step is that of
    /// least norm. An iteration that heads for a `known` root ends there at once.
    ///
    /// Steps are short near a pole too, so what this finds is a root only once `confirm` says so.
    pub fn solve(&mut self, y: &mut [f64], free: bool, known: &[Vec<f64>]) -> bool {
        self.along.clear();
        let (mut step, target) = (y.to_vec(), y.to_vec());
        let mut attempt = Attempt { solver: self, free, known, target, iterations: 0, size: f64::INFINITY };
        match (NEWTON.solve(&mut attempt, y, &mut step), attempt.size) {
            (Ok(()), _) => true,
            // No damped step makes progress, but the correction is already negligible.
            (Err(Failure::Stalled), ..=1e-9) => true,
            // Rounding stops the approach to a triple root at about its cube root, 1e-5.
            (Err(Failure::Stalled | Failure::OutOfIterations), ..=1e-4) => self.is_zero(y),
            _ => false,
        }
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
        self.along.clear();
        let mut step = y.to_vec();
        // Wherever this ends is a start for `solve`.
        let _ = Newton::full_steps(40, 1e-7).solve(&mut Relaxation { solver: self, shift: None }, y, &mut step);
    }

    pub(super) fn confine(&self, y: &mut [f64]) {
        y.iter_mut().zip(&self.bounds).for_each(|(y, [low, high])| *y = y.clamp(*low, *high));
    }
}

/// One run of `RootSolver::solve`.
struct Attempt<'a> {
    solver: &'a mut RootSolver,
    free: bool,
    known: &'a [Vec<f64>],
    /// Where a full step would end.
    target: Vec<f64>,
    iterations: usize,
    /// The length of the last correction.
    size: f64,
}

impl Equations for Attempt<'_> {
    fn correction(&mut self, y: &mut [f64], step: &mut [f64]) -> Next {
        let verdict = |is_root: bool| Break(if is_root { Ok(()) } else { Err(Failure::Diverged) });
        let solver = &mut *self.solver;
        if self.iterations >= WANDERING && self.size > 1e-2 {
            return verdict(false);
        }
        // A root may have no finite Jacobian, as that of a square root has none.
        if !solver.linearise(y) {
            return verdict(solver.rates.iter().all(|rate| *rate == 0.0));
        }
        solver.lu.factor(&solver.jacobian, 0.0);
        if solver.lu.smallest_pivot() < SINGULAR {
            return verdict(solver.solve_singular(y));
        }
        if self.free {
            solver.free_parameter(y.len());
        }
        solver.newton_step(step);
        (self.iterations, self.size) = (self.iterations + 1, norm(step));
        // Only a short step says where the iteration will end.
        if self.size >= 0.03 {
            return Continue(());
        }
        solver.descend(y, 1.0, step, &mut self.target);
        if self.size <= NEWTON.tolerance * largest(y).max(1.0) {
            // A last step onto zero is left to `confirm`, since a logarithm may have its root just above.
            let lands_on_zero = self.target.iter().zip(&*y).any(|(to, from)| *to == 0.0 && *from != 0.0);
            return if lands_on_zero { verdict(true) } else { Continue(()) };
        }
        // A step that aims at a known root to within 2% of its length is taken to end there. Towards a close pair of
        // roots a step goes only half way, so the other of the pair is not lost.
        let aim = 0.02 * distance(y, &self.target);
        let Some(root) = self.known.iter().find(|root| distance(root, &self.target) < aim) else { return Continue(()) };
        y.copy_from_slice(root);
        verdict(true)
    }

    fn simplified_correction(&mut self, y: &mut [f64], step: &mut [f64]) -> Next {
        self.solver.field.rates(y, &mut self.solver.rates);
        self.solver.newton_step(step);
        Continue(())
    }

    fn confine(&self, y: &mut [f64]) {
        self.solver.confine(y);
    }
}

/// One run of `RootSolver::relax`.
struct Relaxation<'a> {
    solver: &'a mut RootSolver,
    /// The inverse of the time step.
    shift: Option<f64>,
}

impl Equations for Relaxation<'_> {
    fn correction(&mut self, y: &mut [f64], step: &mut [f64]) -> Next {
        let solver = &mut *self.solver;
        if !solver.linearise(y) {
            return Break(Err(Failure::Undefined));
        }
        // The first step resolves the fastest time scale, and crosses at most a tenth of the box.
        let shift = self.shift.unwrap_or_else(|| largest(&solver.jacobian).max(10.0 * largest(&solver.rates)));
        solver.lu.factor(&solver.jacobian, shift);
        solver.newton_step(step);
        // Steps aim at 0.08 of the box, and are cut at 0.2, so that they stay in the basin of their start.
        self.shift = Some(shift * (largest(step) / 0.08).clamp(0.25, 2.0));
        shorten(step, 0.2);
        Continue(())
    }

    fn confine(&self, y: &mut [f64]) {
        self.solver.confine(y);
    }
}
