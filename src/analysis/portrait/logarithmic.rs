//! Integrates a plane's flow in the logarithm of the distance from each line that it cannot cross.
//!
//! A population may fall to 1e-30 of its range and recover. The time that this takes depends on its relative error,
//! and an absolute error takes it across the line.

use std::sync::Arc;

use super::field::Plane;
use super::geometry::{Point, to_point};
use crate::field::Field;
use crate::numeric::Pattern;
use crate::numeric::random::golden_fraction;

/// Nearer to a line than this, a rate per head is its slope. The quotient would be lost to the rounding of the place.
const NEAR: f64 = 1e-8;

/// For each axis, the place in the unit box at which its state is zero, if its rate is zero all along there.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Lines([Option<f64>; 2]);

/// For each axis that is logarithmic, its line and the side of it: 1 or -1.
#[derive(Debug, Clone, Copy)]
pub(super) struct Chart([Option<(f64, f64)>; 2]);

impl Lines {
    pub(super) fn of(plane: &mut Plane) -> Self {
        if plane.states() < 2 {
            return Self::default();
        }
        let [low, high] = [[0.0; 2], [1.0; 2]].map(|corner| plane.to_model(corner));
        Self([0, 1].map(|axis| {
            let line = low[axis] / (low[axis] - high[axis]) + 0.0;
            let is_invariant = (0..16).all(|sample| {
                let [on, beside] = [line, line + 0.0137].map(|level| {
                    let mut point = [golden_fraction(sample); 2];
                    point[axis] = level;
                    plane.velocity(point)[axis]
                });
                on.abs() < 1e-11 * beside.abs()
            });
            // A cycle in the box does not come near a line that is far outside.
            (is_invariant && (-1.0..=2.0).contains(&line)).then_some(line)
        }))
    }

    /// The distance of `y` from the nearest line, which is infinite if there is none.
    pub(super) fn gap(self, y: &[f64]) -> f64 {
        self.0.iter().zip(y).filter_map(|(line, y)| Some((y - (*line)?).abs())).fold(f64::INFINITY, f64::min)
    }

    /// The coordinates for a trajectory from `start`. One that starts on a line stays there, and needs no logarithm.
    pub(super) fn chart(self, start: &[f64]) -> Option<Chart> {
        let side = |k: usize| {
            let line = self.0[k].filter(|line| (start[k] - line).abs() > 1e-14 * line.abs())?;
            Some((line, (start[k] - line).signum()))
        };
        Some(Chart([0, 1].map(side))).filter(|chart| chart.0 != [None; 2])
    }
}

impl Chart {
    pub fn logarithms(self, y: &[f64]) -> Point {
        [0, 1].map(|k| self.0[k].map_or(y[k], |(line, _)| (y[k] - line).abs().ln()))
    }

    pub fn place(self, u: &[f64]) -> Point {
        [0, 1].map(|k| self.0[k].map_or(u[k], |(line, side)| line + side * u[k].exp()))
    }

    /// The place at which the field is evaluated, and the signed distance of that from each line.
    fn probe(self, u: &[f64]) -> (Point, [Option<f64>; 2]) {
        // A line at zero suffers no rounding, so the quotient holds until it underflows.
        let least = |line: f64| if line == 0.0 { 1e-100 } else { 1e-15 };
        let gaps = [0, 1].map(|k| self.0[k].map(|(line, side)| side * u[k].exp().max(least(line))));
        ([0, 1].map(|k| self.0[k].zip(gaps[k]).map_or(u[k], |((line, _), gap)| line + gap)), gaps)
    }

    fn needs_slope(self, axis: usize, gap: f64) -> bool {
        gap.abs() < NEAR && self.0[axis].is_some_and(|(line, _)| line != 0.0)
    }
}

/// A field of two states with a dense Jacobian, in the coordinates of a chart.
pub(super) struct Logarithmic {
    field: Box<dyn Field>,
    chart: Chart,
}

impl Logarithmic {
    pub fn new(field: &dyn Field, chart: Chart) -> Self {
        Self { field: field.fork(), chart }
    }
}

impl Field for Logarithmic {
    fn pattern(&self) -> &Arc<Pattern> {
        self.field.pattern()
    }

    fn rates(&mut self, u: &[f64], rates: &mut [f64]) {
        let (place, gaps) = self.chart.probe(u);
        self.field.rates(&place, rates);
        for (k, gap) in (0..2).filter_map(|k| Some((k, gaps[k]?))) {
            rates[k] = if self.chart.needs_slope(k, gap) { self.field.jacobian(&place)[3 * k] } else { rates[k] / gap };
        }
    }

    /// By central differences, which are good enough for the solver's iterations.
    fn linearise(&mut self, u: &[f64], rates: &mut [f64], jacobian: &mut [f64]) {
        const STEP: f64 = 1e-6;
        for column in 0..2 {
            let [ahead, behind] = [STEP, -STEP].map(|step| {
                let (mut beside, mut rates) = (to_point(u), [0.0; 2]);
                beside[column] += step;
                self.rates(&beside, &mut rates);
                rates
            });
            (0..2).for_each(|row| jacobian[2 * row + column] = (ahead[row] - behind[row]) / (2.0 * STEP));
        }
        self.rates(u, rates);
    }

    fn jacobian_derivative(&mut self, u: &[f64], directions: &[&[f64]]) -> Vec<f64> {
        crate::field::differenced_jacobian(self, u, directions)
    }

    fn cost(&self) -> usize {
        self.field.cost()
    }

    fn fork(&self) -> Box<dyn Field> {
        Box::new(Self::new(&*self.field, self.chart))
    }
}
