//! Points at which one rate of a plane is zero, from which its nullcline is traced.

use std::ops::ControlFlow::{Break, Continue};

use super::geometry::{self, Point, UNIT_BOX, to_point};
use super::plane::Plane;
use crate::numeric::find_zero;
use crate::numeric::newton::{Equations, Failure, Newton, Next};
use crate::numeric::vector::{moved, norm, normalise};
use crate::solver::continuation::outside;

/// The cells along each side of the grid. One is then a few pixels of a figure.
const CELLS: usize = 128;
/// The most local minima of the absolute rate that are tried. A valley has one in each row, so this serves a dozen.
const MOST_DESCENTS: usize = 1500;
/// A double zero can be located only to about the square root of the rounding error.
const DOUBLE_ZERO_ERROR: f64 = 1e-7;

/// Both rates at the nodes of a grid over the box, edges included.
pub(super) struct RateGrid(Vec<Point>);

fn place(node: usize) -> Point {
    [node % (CELLS + 1), node / (CELLS + 1)].map(|index| index as f64 / CELLS as f64)
}

fn around(node: usize) -> impl Iterator<Item = usize> {
    geometry::around(node, [CELLS + 1; 2])
}

impl RateGrid {
    pub fn of(plane: &mut Plane) -> Self {
        Self((0..(CELLS + 1).pow(2)).map(|node| plane.velocity(place(node))).collect())
    }

    fn is_flat(&self, axis: usize, node: usize) -> bool {
        around(node).all(|other| self.0[other][axis] == 0.0)
    }

    /// Whether the rate is zero over an area, where it has no curve to trace.
    pub fn vanishes(&self, axis: usize) -> bool {
        (0..self.0.len()).any(|node| self.is_flat(axis, node))
    }

    /// The zeros on grid lines between nodes of opposite sign.
    pub fn crossings(&self, plane: &mut Plane, axis: usize) -> Vec<Point> {
        let right = (0..self.0.len()).filter(|node| node % (CELLS + 1) < CELLS).map(|node| [node, node + 1]);
        let up = (0..self.0.len() - CELLS - 1).map(|node| [node, node + CELLS + 1]);
        let ends = right.chain(up).map(|nodes| nodes.map(|node| (place(node), self.0[node][axis])));
        ends.filter_map(|[from, to]| zero_between(plane, axis, from, to)).collect()
    }

    /// The zeros that show no change of sign on the grid: small loops, close pairs, double curves and the box's edges.
    pub fn without_sign_change(&self, plane: &mut Plane, axis: usize) -> Vec<Point> {
        let rate = |node: usize| self.0[node][axis];
        let is_minimum = |&node: &usize| match rate(node) {
            0.0 => !around(node).any(|other| self.is_flat(axis, other)),
            least => {
                !around(node).any(|other| rate(other).abs() < least.abs())
                    && around(node).any(|other| rate(other).abs() > least.abs())
            }
        };
        let minima: Vec<usize> = (0..self.0.len()).filter(is_minimum).collect();
        let tried = minima.iter().step_by(minima.len().div_ceil(MOST_DESCENTS).max(1));
        tried.filter_map(|&node| descend(plane, axis, place(node))).collect()
    }
}

/// Other zeros along the normal to the nullcline at `zero`, too near for the grid to separate them from it.
pub(super) fn close_zeros(plane: &mut Plane, axis: usize, zero: Point) -> Vec<Point> {
    let mut across = plane.rate_and_gradient(axis, &zero).1;
    let mut found = Vec::new();
    if normalise(&mut across) {
        for side in [1.0, -1.0] {
            // Distances from 1e-7 to about two cells of the grid.
            let rungs = (0..12).map(|rung| to_point(&moved(&zero, side * 1e-7 * 3_f64.powi(rung), &across)));
            let ladder: Vec<_> = rungs.map(|point| (point, plane.velocity(point)[axis])).collect();
            found.extend(ladder.array_windows().filter_map(|[near, far]| zero_between(plane, axis, *near, *far)));
        }
    }
    found
}

/// The zero between two points, each with its rate. `None` if the sign stays, or changes at a pole or a jump.
pub(super) fn zero_between(plane: &mut Plane, axis: usize, from: (Point, f64), to: (Point, f64)) -> Option<Point> {
    (from.1.min(to.1) < 0.0 && from.1.max(to.1) > 0.0).then_some(())?;
    let at = |share: f64| [0, 1].map(|k| from.0[k] + share * (to.0[k] - from.0[k]));
    let mut rate = |share: f64| Some(plane.velocity(at(share))[axis]).filter(|rate| !rate.is_nan());
    let share = find_zero(&mut rate, (0.0, from.1), (1.0, to.1), 1e-13)?;
    // Only at a zero does the rate shrink as it is approached from both sides.
    let mut size = |offset: f64| Some(rate(share - offset)?.abs() + rate(share + offset)?.abs());
    (size(1e-9)? < 0.1 * size(1e-3)?).then(|| at(share))
}

/// The zero that damped Gauss-Newton steps reach from `point`, without leaving the box or leaping over a cell.
fn descend(plane: &mut Plane, axis: usize, mut point: Point) -> Option<Point> {
    let (mut descent, mut step) = (Descent { plane, axis, from: (point, f64::NAN), inverse: [0.0; 2] }, [0.0; 2]);
    match Newton::damped(200, 1e-12, 1.0 / CELLS as f64).solve(&mut descent, &mut point, &mut step) {
        Ok(()) => Some(point),
        Err(Failure::Stalled) => (norm(&step) < DOUBLE_ZERO_ERROR).then_some(point),
        Err(_) => None,
    }
}

/// One rate of a plane as an equation in both states.
struct Descent<'a> {
    plane: &'a mut Plane,
    axis: usize,
    /// The iterate, and the rate there.
    from: (Point, f64),
    /// The pseudo-inverse of the gradient there.
    inverse: Point,
}

impl Equations for Descent<'_> {
    fn correction(&mut self, y: &mut [f64], step: &mut [f64]) -> Next {
        if outside(&UNIT_BOX, y) {
            return Break(Err(Failure::Diverged));
        }
        let (rate, gradient) = self.plane.rate_and_gradient(self.axis, y);
        let slope = gradient[0].hypot(gradient[1]);
        (self.from, self.inverse) = ((to_point(y), rate), gradient.map(|part| part / slope / slope));
        step.copy_from_slice(&self.inverse.map(|part| part * rate));
        if rate == 0.0 { Break(Ok(())) } else { Continue(()) }
    }

    /// A step across which the rate changes sign ends the descent.
    fn simplified_correction(&mut self, y: &mut [f64], step: &mut [f64]) -> Next {
        let to = (to_point(y), self.plane.velocity(to_point(y))[self.axis]);
        step.copy_from_slice(&self.inverse.map(|part| part * to.1));
        match to.1 / self.from.1 {
            ..0.0 if norm(&self.inverse) * self.from.1.abs() < DOUBLE_ZERO_ERROR => Break(Ok(())),
            ..0.0 => {
                let zero = zero_between(self.plane, self.axis, self.from, to);
                Break(zero.map(|zero| y.copy_from_slice(&zero)).ok_or(Failure::Diverged))
            }
            _ => Continue(()),
        }
    }
}
