//! Roots at which the Jacobian is singular: how to reach them, and how to tell them from simple ones.

use std::ops::ControlFlow::{Break, Continue};

use super::newton::{RootSolver, SINGULAR, TRUST_RADIUS};
use super::residual::{NEGLIGIBLE, around};
use crate::field::Field;
use crate::numeric::Lu;
use crate::numeric::newton::{Equations, Failure, Newton, Next};
use crate::numeric::random::Stream;
use crate::numeric::vector::{all_finite, distance, largest, moved, norm, normalise, shorten};

/// The normal equations are dense, so a larger singular system gets a shifted Jacobian instead.
const LEAST_SQUARES_STATES: usize = 80;
/// A displacement of about the square root of machine epsilon is lost neither in rounding nor in curvature.
const PUSH: f64 = 1e-8;
/// Added to the diagonal of the normal equations, whose rows are of size 1. It is well above their rounding.
const REGULARISATION: f64 = 1e-12;

/// The unit in which each state is measured. A box can be so much larger than a state that the Jacobian looks singular
/// in its units.
#[derive(Clone, Copy)]
pub(super) enum Units {
    OfBox,
    OfState,
}

impl Units {
    fn of(self, value: f64) -> f64 {
        match self {
            Self::OfBox => 1.0,
            Self::OfState if value.abs() > NEGLIGIBLE => value.abs(),
            Self::OfState => PUSH,
        }
    }
}

/// A solver's equations, corrected by least squares.
struct Regularised<'a> {
    solver: &'a mut RootSolver,
    units: Units,
}

impl Equations for Regularised<'_> {
    fn correction(&mut self, y: &mut [f64], step: &mut [f64]) -> Next {
        let Some(mut full) = self.solver.regularised_step(y, self.units) else { return Break(Err(Failure::Undefined)) };
        shorten(&mut full, TRUST_RADIUS);
        // Only the part within the box counts, so that an iteration that is stuck at a face ends.
        self.solver.descend(y, 1.0, &full, step);
        step.iter_mut().zip(y).for_each(|(step, y)| *step = *y - *step);
        Continue(())
    }

    fn confine(&self, y: &mut [f64]) {
        self.solver.confine(y);
    }
}

impl RootSolver {
    fn linearise_in(&mut self, y: &[f64], units: Units) -> bool {
        let is_defined = self.linearise(y);
        let entries = self.jacobian.iter_mut().zip(&self.field.pattern().entries);
        entries.for_each(|(entry, &(_, column))| *entry *= units.of(y[column]));
        is_defined
    }

    /// Regularised steps, which reach a continuum of roots where Newton's are not defined.
    pub(super) fn solve_singular(&mut self, y: &mut [f64]) -> bool {
        let mut step = y.to_vec();
        for units in [Units::OfBox, Units::OfState] {
            let outcome = Newton::full_steps(60, 1e-14).solve(&mut Regularised { solver: self, units }, y, &mut step);
            if outcome == Err(Failure::Undefined) {
                return false;
            }
            if self.is_zero(y) {
                return true;
            }
            // Regularising hides slopes below 1e-6, so only a residual about that small can be due to the units.
            let slopes = self.field.pattern().row_sizes(&self.jacobian);
            if self.rates.iter().zip(slopes).any(|(rate, slope)| rate.abs() > 1e-5 * slope) {
                break;
            }
        }
        false
    }

    /// The step that cancels the rates at `y` as nearly as can be, and is shortest in `units`.
    pub(super) fn regularised_step(&mut self, y: &[f64], units: Units) -> Option<Vec<f64>> {
        let mut step = if self.states() > LEAST_SQUARES_STATES {
            self.linearise(y).then_some(())?;
            let mut step = self.rates.clone();
            self.lu.factor(&self.jacobian, 1e-7 * largest(&self.jacobian));
            self.lu.solve(&mut step);
            step
        } else {
            self.linearise_in(y, units).then_some(())?;
            self.least_squares().iter().zip(y).map(|(step, y)| step * units.of(*y)).collect()
        };
        step.resize(y.len(), 0.0);
        all_finite(&step).then_some(step)
    }

    /// Levenberg's step for the current rates and Jacobian, with each row scaled by its slopes.
    fn least_squares(&self) -> Vec<f64> {
        let (size, pattern) = (self.states(), self.field.pattern());
        let slopes = pattern.row_sizes(&self.jacobian);
        let mut rows = vec![Vec::new(); size];
        for (row, column, value) in pattern.with(&self.jacobian).filter(|entry| entry.1 < size && entry.2 != 0.0) {
            rows[row].push((column, value / slopes[row]));
        }
        let (mut normal, mut step) = (Lu::dense(size), vec![0.0; size]);
        for (row, entries) in rows.iter().enumerate() {
            normal.add(row, row, REGULARISATION);
            for &(i, a) in entries {
                step[i] += a * self.rates[row] / slopes[row];
                entries.iter().for_each(|&(j, b)| normal.add(i, j, a * b));
            }
        }
        normal.factor();
        normal.solve(&mut step);
        step
    }

    /// The Jacobian's near-null vector at `y`, in `units`, by one inverse iteration. With `evenly`, each row is first
    /// scaled to size 1: a small row may be a slow state's, or one that vanishes here.
    fn flattest_direction(&mut self, y: &[f64], units: Units, evenly: bool) -> Option<Vec<f64>> {
        self.linearise_in(y, units).then_some(())?;
        self.lu.factor(&self.jacobian, 0.0);
        let mut direction = Stream::new(0, 4).direction(self.states());
        if evenly {
            let sizes = self.field.pattern().row_sizes(&self.jacobian);
            direction.iter_mut().zip(sizes).filter(|(_, size)| *size > 1e-280).for_each(|(part, size)| *part *= size);
        }
        self.lu.solve(&mut direction);
        direction.resize(y.len(), 0.0);
        normalise(&mut direction).then_some(direction)
    }

    /// Whether the root `y` is simple: a Newton step undoes a small push in its flattest direction.
    pub fn is_simple(&mut self, y: &[f64]) -> bool {
        self.along.clear();
        let pushes = [(Units::OfBox, false, PUSH * (1e-3 * largest(y)).max(1.0)), (Units::OfState, true, PUSH)];
        pushes.into_iter().any(|(units, evenly, push)| {
            let Some(direction) = self.flattest_direction(y, units, evenly) else { return false };
            let in_box: Vec<f64> = direction.iter().zip(y).map(|(part, y)| part * units.of(*y)).collect();
            let mut step = y.to_vec();
            self.lu.smallest_pivot() >= SINGULAR
                && (matches!(units, Units::OfBox) || self.rounding_step(y).is_some_and(|length| length < 0.3 * push))
                // At a corner, the Jacobian holds on one side only.
                && [push, -push].into_iter().any(|push| {
                    self.field.rates(&moved(y, push, &in_box), &mut self.rates);
                    self.newton_step(&mut step);
                    norm(&moved(&step, -push, &direction)) < 0.3 * push.abs()
                })
        })
    }

    /// The length of the Newton step that the rounding of the rates alone can cause, by the last factors. A push that
    /// is shorter may leave the rounding unchanged, and so seem to be undone.
    fn rounding_step(&mut self, y: &[f64]) -> Option<f64> {
        let (rates, mut stream) = (self.field.enclose(&around(y, f64::EPSILON, 0.0))?, Stream::new(0, 4));
        let mut step: Vec<f64> = rates.iter().map(|rate| rate.width() * stream.between(-1.0, 1.0)).collect();
        self.lu.solve(&mut step);
        Some(norm(&step))
    }

    /// A root some way from the singular root `y`, if roots stretch away from it. Unless they are `confirmed`, a very
    /// flat root can pass.
    pub fn along_continuum(&mut self, y: &[f64], confirmed: bool) -> Option<Vec<f64>> {
        [(Units::OfBox, false), (Units::OfBox, true), (Units::OfState, true)].into_iter().find_map(|(units, evenly)| {
            let direction = self.flattest_direction(y, units, evenly)?;
            let direction: Vec<f64> = direction.iter().zip(y).map(|(part, y)| part * units.of(*y)).collect();
            // Over a shorter way, the rates near a multiple root may be zero to rounding too.
            let length = Some(norm(&direction)).filter(|length| *length > 0.1)?;
            let mut reach = |push: f64| {
                let mut other = y.to_vec();
                self.descend(y, push, &direction, &mut other);
                let is_as_far = |other: &Vec<f64>| (0.3..3.0).contains(&(distance(other, y) / (length * push.abs())));
                (self.solve_singular(&mut other) && is_as_far(&other)).then_some(())?;
                if confirmed { self.confirm(other).filter(is_as_far) } else { Some(other) }
            };
            [1.0, -1.0].into_iter().find_map(|sign| reach(sign * 1e-3).and_then(|_| reach(sign * 1e-2)))
        })
    }

    /// Whether the state still drifts at `y`, although each rate is zero to the rounding of the states. A fast exchange
    /// can hide a slow term in each rate, but it cancels in their sum weighted by the Jacobian's left null vector.
    pub fn drifts_slowly(&mut self, y: &[f64]) -> bool {
        let Some(rates) = self.field.enclose(&around(y, 0.0, 0.0)).filter(|_| self.linearise(y)) else { return false };
        self.lu.factor(&self.jacobian, 0.0);
        let mut weights = Stream::new(0, 4).direction(self.states());
        self.lu.solve_transposed(&mut weights);
        let (mut sum, mut error) = (0.0, 0.0);
        for ((weight, rate), slope) in weights.iter().zip(rates).zip(self.field.pattern().row_sizes(&self.jacobian)) {
            sum += weight * rate.middle();
            // The weights are inexact too, and so the rounding of the states does not cancel entirely.
            error += weight.abs() * (rate.width() + 1e-6 * rate.magnitude() + 1e-20 * slope);
        }
        sum.abs() > error
    }
}
