//! Decides whether a point at which Newton's method has ended is a root.
//!
//! Its steps are short near a pole or a logarithm too, and in a vast box. At a root every rate is zero to the rounding
//! of its own terms, and is finite and continuous.

use std::ops::ControlFlow::{Break, Continue};

use super::newton::RootSolver;
use super::singular::Units;
use crate::field::Field;
use crate::numeric::Interval;
use crate::numeric::newton::{Failure, Newton};
use crate::numeric::random::Stream;
use crate::numeric::vector::{all_finite, distance, largest, moved};

/// The error of a state at a polished root, as a share of its value.
const ROUNDING: f64 = 64.0 * f64::EPSILON;
/// The same for a state that rests at zero, as a share of the box: what a solve leaks from the others' rounding.
pub(super) const NEGLIGIBLE: f64 = 1e-27;
/// Nearer to a pole or jump than this share of the states' values, enclosures are too wide to mean much.
const CLEARANCE: f64 = 1e-10;
/// Where enclosures say nothing, a rate must be ten times smaller at the first distance than at the second. Powers of
/// the distance down to 1/8 pass, and logarithms and jumps do not.
const NEAR: f64 = 1e-13;
const FAR: f64 = 1e-5;
/// Newton's method is slow at a multiple root.
const MOST_POLISHES: usize = 60;
/// Polishing that goes further than this did not start at a root.
const LONGEST_POLISH: f64 = 1e-3;

/// The box round `y` whose half-widths are a `share` of each entry, plus `floor`.
pub(super) fn around(y: &[f64], share: f64, floor: f64) -> Vec<Interval> {
    let side = |y: &f64| Interval::new(y - (share * y.abs() + floor), y + (share * y.abs() + floor));
    y.iter().map(side).collect()
}

impl RootSolver {
    /// The root that `start` stands for, polished until its rates are rounding. The parameters stay.
    pub fn confirm(&mut self, start: Vec<f64>) -> Option<Vec<f64>> {
        let y = self.polish(start)?;
        let shrunk = |factor: f64| {
            let mut shrunk = y.clone();
            shrunk[..self.states()].iter_mut().filter(|y| y.abs() < NEAR).for_each(|y| *y = *y * factor + 0.0);
            shrunk
        };
        // Tiny states are set to zero if the rates still vanish, and are judged there, since a jump may lie at zero.
        let (zeroed, smaller) = (shrunk(0.0), shrunk(1e-3));
        if zeroed != y && [&zeroed, &smaller].iter().any(|y| !self.vanishing(y).contains(&false)) {
            return self.is_root(&zeroed).then_some(zeroed);
        }
        Some(y)
    }

    /// Which rates are known to be zero to rounding at `y`, with no allowance for states near zero.
    fn vanishing(&mut self, y: &[f64]) -> Vec<bool> {
        let rates = self.field.enclose(&around(y, ROUNDING, 0.0));
        let vanishes = |row: usize| rates.as_ref().is_some_and(|it| it[row].is_tame() && it[row].contains(0.0));
        (0..self.states()).map(vanishes).collect()
    }

    /// Newton's method, which here ends on the size of the rates and not on that of its steps.
    fn polish(&mut self, start: Vec<f64>) -> Option<Vec<f64>> {
        // Most starts are roots already.
        if self.is_root(&start) {
            return Some(start);
        }
        let (mut root, mut round) = (None, 0);
        let mut correction = |y: &mut [f64], step: &mut [f64]| {
            if round > 0 && self.is_root(y) {
                root = Some(y.to_vec());
                return Break(Ok(()));
            }
            let Some(full) = self.polishing_step(y, round) else { return Break(Err(Failure::Undefined)) };
            (root, round) = (self.root_at_zero(y, &full), round + 1);
            if root.is_some() {
                return Break(Ok(()));
            }
            step.copy_from_slice(&full);
            self.field.rates(&moved(y, -1.0, step), &mut self.rates);
            if !all_finite(&self.rates) {
                // On a logarithm, Newton's method overshoots zero.
                step.iter_mut()
                    .zip(&*y)
                    .filter(|(step, y)| (**y - **step) * **y <= 0.0)
                    .for_each(|(step, y)| *step = 0.99 * y);
            }
            let next = moved(y, -1.0, step);
            if next != y && distance(&next, &start) < LONGEST_POLISH {
                Continue(())
            } else {
                Break(Err(Failure::Diverged))
            }
        };
        Newton::full_steps(MOST_POLISHES, 0.0)
            .solve(&mut correction, &mut start.clone(), &mut start.clone())
            .ok()
            .and(root)
    }

    /// No number of steps makes a state exactly zero, so that is tried for the states that `step` takes towards zero.
    fn root_at_zero(&mut self, y: &[f64], step: &[f64]) -> Option<Vec<f64>> {
        let next = moved(y, -1.0, step);
        [0.0, 1e-14].into_iter().find_map(|least| {
            let mut zeroed = next.clone();
            // At a root of multiplicity m, a step goes 1/m of the way, so this allows for m up to 30.
            let heads_for_zero = |k: &usize| y[*k].abs() <= 30.0 * step[*k].abs() + least;
            (0..self.states()).filter(heads_for_zero).for_each(|k| zeroed[k] = 0.0);
            (zeroed != next && self.is_root(&zeroed)).then_some(zeroed)
        })
    }

    /// Newton's step, however singular the Jacobian, unless that makes it long.
    fn polishing_step(&mut self, y: &[f64], round: usize) -> Option<Vec<f64>> {
        self.linearise(y).then_some(())?;
        self.along.clear();
        self.lu.factor(&self.jacobian, 0.0);
        let mut step = y.to_vec();
        self.newton_step(&mut step);
        if all_finite(&step) && largest(&step) < 0.1 * LONGEST_POLISH {
            return Some(step);
        }
        self.regularised_step(y, [Units::OfState, Units::OfBox][round % 2])
    }

    /// By enclosures where they are finite and continuous, and otherwise by the rates nearby.
    fn is_root(&mut self, y: &[f64]) -> bool {
        let mut doubtful: Vec<usize> = (0..self.states()).collect();
        if let Some(rates) = self.field.enclose(&around(y, ROUNDING, NEGLIGIBLE)) {
            if !rates.iter().all(|rate| rate.contains(0.0)) {
                return false;
            }
            if let Some(rates) = self.field.enclose(&around(y, CLEARANCE, NEGLIGIBLE)) {
                doubtful.retain(|&row| !rates[row].is_tame());
            }
        }
        doubtful.is_empty() || self.tend_to_zero(y, &doubtful)
    }

    /// Whether the given rates are finite at `y`, and tend to zero there from all sides within the box.
    fn tend_to_zero(&mut self, y: &[f64], rows: &[usize]) -> bool {
        self.field.rates(y, &mut self.rates);
        if !all_finite(&self.rates) {
            return false;
        }
        let (size, unit, mut stream) = (self.states(), largest(y).max(1.0), Stream::new(0, 7));
        let (mut near, mut far) = (self.rates.iter().map(|rate| rate.abs()).collect::<Vec<_>>(), vec![0.0; size]);
        let (mut probe, mut aside) = (y.to_vec(), y.to_vec());
        for direction in [stream.direction(size), stream.direction(size)] {
            for (length, sizes) in [(NEAR, &mut near), (FAR, &mut far)] {
                for length in [length * unit, -length * unit] {
                    // Reflected at the faces, since a pole may lie along one.
                    for (k, [low, high]) in self.bounds[..size].iter().enumerate() {
                        let step = length * direction[k];
                        probe[k] = if (*low..=*high).contains(&(y[k] + step)) { y[k] + step } else { y[k] - step };
                    }
                    self.field.rates(&probe, &mut self.rates);
                    // NaN is passed over, since a root may be at the edge of the field's domain.
                    sizes.iter_mut().zip(&self.rates).for_each(|(size, rate)| *size = rate.abs().max(*size));
                    if all_finite(&self.rates) {
                        aside.clone_from(&probe);
                    }
                }
            }
        }
        let falls = |row: usize, noise: f64| near[row].is_finite() && near[row] <= 0.1 * far[row] + noise;
        rows.iter().all(|&row| falls(row, 0.0)) || {
            // Measured to one side, where the curvature at a pole is not taken for rounding.
            let rounding = self.field.rounding(&aside);
            rows.iter().all(|&row| falls(row, 16.0 * rounding[row]))
        }
    }

    /// Encloses the rates as far round `y` as a point of a traced curve may be off.
    pub fn rates_around(&mut self, y: &[f64]) -> Option<Vec<Interval>> {
        self.field.enclose(&around(y, CLEARANCE, 1e-9))
    }

    /// Whether a rate is zero at `y` only because it has underflowed or saturated, as exp(-x^2) does. It then stays
    /// zero far out in a general direction, which a formula with no switch can truly do only if it is zero everywhere.
    pub fn has_underflowed(&mut self, y: &[f64]) -> bool {
        if !self.field.has_formulas() || !self.field.switches(y).is_empty() {
            return false;
        }
        let (size, mut stream) = (self.states(), Stream::new(0, 8));
        let mut is_flat = vec![false; size];
        for direction in [stream.direction(size), stream.direction(size)] {
            for sign in [1.0, -1.0] {
                let along = [0.01, 0.1, 1.0]
                    .map(|length| self.vanishing(&[&moved(y, sign * length, &direction), &y[size..]].concat()));
                (0..size).for_each(|row| is_flat[row] |= along.iter().all(|vanishes| vanishes[row]));
            }
        }
        // The rate may be nonzero only in a small part of a wide box, which is most likely near zero.
        is_flat.contains(&true)
            && (0..48).any(|index| {
                let share = 10f64.powi(-(index % 12));
                let place = |[low, high]: &[f64; 2]| (share * stream.between(*low, *high)).clamp(*low, *high);
                let other: Vec<f64> = self.bounds[..size].iter().map(place).chain(y[size..].iter().copied()).collect();
                let vanishes = self.vanishing(&other);
                is_flat.iter().zip(vanishes).any(|(is_flat, vanishes)| *is_flat && !vanishes)
            })
    }
}
