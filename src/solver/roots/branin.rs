//! Leads from one root to others along the curve on which all equations but one hold (Branin, 1972).
//!
//! For a network this is the response of one population with the others at rest. It reaches roots whose basins
//! under Newton's method are tiny.

use super::newton::RootSolver;
use crate::field::{Field, Scaled};
use crate::numeric::Lu;
use crate::numeric::newton::Newton;
use crate::numeric::vector::{all_finite, difference, distance, moved};
use crate::solver::continuation::{Curve, Move, StepLimits, Walk, correct};

/// The curve only has to pass near the roots, so it is followed loosely.
const STEP_LIMITS: StepLimits = StepLimits { first: 2e-3, longest: 0.2, turn: 0.5, rough: true };
/// This many cross the box several times.
const MOST_STEPS: usize = 150;

/// All equations of a field but one, as a curve in its states.
struct BraninCurve<'a> {
    field: &'a mut Scaled,
    /// The equation that need not hold.
    omitted: usize,
    /// The states, then the fixed parameters.
    y: Vec<f64>,
    rates: Vec<f64>,
    jacobian: Vec<f64>,
    lu: Lu,
}

impl BraninCurve<'_> {
    fn omitted_rate(&mut self, states: &[f64]) -> f64 {
        self.y[..states.len()].copy_from_slice(states);
        self.field.rates(&self.y, &mut self.rates);
        self.rates[self.omitted]
    }
}

impl Curve for BraninCurve<'_> {
    fn linearise(&mut self, states: &[f64], border: &[f64], residual: &mut [f64]) -> bool {
        let (size, omitted) = (states.len(), self.omitted);
        self.y[..size].copy_from_slice(states);
        self.field.linearise(&self.y, residual, &mut self.jacobian);
        residual.swap(omitted, size - 1);
        self.lu.clear();
        for (row, column, value) in
            self.field.pattern().with(&self.jacobian).filter(|entry| entry.0 != omitted && entry.1 < size)
        {
            self.lu.add(if row == size - 1 { omitted } else { row }, column, value);
        }
        border.iter().enumerate().for_each(|(column, value)| self.lu.add(size - 1, column, *value));
        self.lu.factor();
        all_finite(residual) && all_finite(&self.jacobian)
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.lu.solve(x);
    }

    fn switches(&mut self, states: &[f64]) -> Vec<f64> {
        self.y[..states.len()].copy_from_slice(states);
        self.field.switches(&self.y)
    }
}

/// Points near the other roots on the curve through `root` that leaves out the equation `omitted`.
pub(super) fn branin_guesses(solver: &mut RootSolver, root: &[f64], omitted: usize) -> Vec<Vec<f64>> {
    let size = solver.states();
    let (rates, jacobian) = (vec![0.0; size], vec![0.0; solver.field.pattern().entries.len()]);
    let mut curve =
        BraninCurve { field: &mut solver.field, omitted, y: root.to_vec(), rates, jacobian, lu: Lu::dense(size) };
    let normal = crate::numeric::random::Stream::new(0, 6).direction(size);
    let Ok(start) = correct(&mut curve, root[..size].to_vec(), &normal, Newton::patient(0.1)) else {
        return Vec::new();
    };
    let mut guesses = Vec::new();
    for start in [start.reversed(), start] {
        if follow(&mut curve, Walk::new(start, STEP_LIMITS), &solver.bounds, &mut guesses) {
            break;
        }
    }
    guesses.iter_mut().for_each(|guess: &mut Vec<f64>| guess.extend(&root[size..]));
    guesses
}

/// Collects the places where the omitted rate changes sign or is least in modulus. True if the curve closes.
fn follow(curve: &mut BraninCurve, mut walk: Walk, bounds: &[[f64; 2]], guesses: &mut Vec<Vec<f64>>) -> bool {
    let start = walk.at.y.clone();
    let (mut rate, mut limit, mut was_falling) = (0.0_f64, f64::INFINITY, false);
    for _ in 0..MOST_STEPS {
        let node = match walk.propose(curve, limit) {
            Move::Smooth(node) => node,
            Move::Corner(mut exits) | Move::Leap(mut exits) => {
                walk.turn_to(exits.swap_remove(0));
                continue;
            }
            Move::Stop(_) => break,
        };
        let (next, length) = (curve.omitted_rate(&node.y), distance(&node.y, &walk.at.y));
        let falling = next.abs() < rate.abs() && rate * next > 0.0;
        if rate * next < 0.0 {
            let guess = moved(&walk.at.y, rate / (rate - next), &difference(&node.y, &walk.at.y));
            if walk.length > 10.0 * length && distance(&guess, &start) < 0.2 * length {
                return true;
            }
            guesses.push(guess);
        } else if was_falling && !falling {
            guesses.extend([walk.at.y.clone(), node.y.clone()]);
        }
        // While the rate falls, step just past its predicted zero, so that a close pair of roots is not stepped over.
        limit = if falling { (1.3 * length * next / (rate - next)).max(3e-4) } else { 4.0 * length.max(3e-4) };
        (rate, was_falling) = (next, falling);
        walk.accept(node);
        // The curve often runs along a face of the box, or just outside it.
        if walk.at.y.iter().zip(bounds).any(|(y, [low, high])| *y < low - 0.05 || *y > high + 0.05) {
            break;
        }
    }
    false
}
