//! Points at which one rate of a plane is zero, from which its nullcline is traced.

use super::field::Plane;
use super::geometry::{self, Point, UNIT_BOX, to_point};
use crate::field::Field;
use crate::numeric::find_zero;
use crate::numeric::vector::{moved, normalise};
use crate::solver::continuation::outside;

const CELLS: usize = 128;
const MOST_DESCENTS: usize = 1500;

/// Both rates at the nodes of a grid over the box, edges included.
pub(super) struct Samples(Vec<Point>);

fn place(node: usize) -> Point {
    [node % (CELLS + 1), node / (CELLS + 1)].map(|index| index as f64 / CELLS as f64)
}

/// The nodes around `node`, and itself.
fn around(node: usize) -> impl Iterator<Item = usize> {
    geometry::around(node, [CELLS + 1; 2])
}

impl Samples {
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
    pub fn hollows(&self, plane: &mut Plane, axis: usize) -> Vec<Point> {
        let rate = |node: usize| self.0[node][axis];
        let is_hollow = |&node: &usize| match rate(node) {
            0.0 => !around(node).any(|other| self.is_flat(axis, other)),
            least => {
                !around(node).any(|other| rate(other).abs() < least.abs())
                    && around(node).any(|other| rate(other).abs() > least.abs())
            }
        };
        let hollows: Vec<usize> = (0..self.0.len()).filter(is_hollow).collect();
        let tried = hollows.iter().step_by(hollows.len().div_ceil(MOST_DESCENTS).max(1));
        tried.filter_map(|&node| descend(plane, axis, place(node))).collect()
    }
}

/// Other zeros across the curve from `zero`, too near for the grid to part them from it.
pub(super) fn companions(plane: &mut Plane, axis: usize, zero: Point) -> Vec<Point> {
    let mut across = to_point(&plane.jacobian(&zero)[2 * axis..]);
    let mut found = Vec::new();
    if normalise(&mut across) {
        for side in [1.0, -1.0] {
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

/// Damped Gauss-Newton steps towards a zero.
fn descend(plane: &mut Plane, axis: usize, mut point: Point) -> Option<Point> {
    let (mut rates, mut jacobian) = ([0.0; 2], [0.0; 4]);
    for _ in 0..200 {
        plane.linearise(&point, &mut rates, &mut jacobian);
        let (rate, gradient) = (rates[axis], [jacobian[2 * axis], jacobian[2 * axis + 1]]);
        let slope = gradient[0].hypot(gradient[1]);
        let reach = rate.abs() / slope;
        if rate == 0.0 || reach < 1e-12 {
            return Some(point);
        }
        let mut trials = (0..12).map(|halvings| {
            let length = reach.min(1.0 / CELLS as f64) * 0.5_f64.powi(halvings) * rate.signum();
            let trial = [0, 1].map(|k| point[k] - length * gradient[k] / slope);
            (trial, plane.velocity(trial)[axis])
        });
        let Some(next) = trials.find(|(_, next)| next / rate < 1.0) else {
            // Rounding hides a double zero that is nearer than this.
            return (reach < 1e-7).then_some(point);
        };
        if next.1 / rate < 0.0 {
            return if reach < 1e-7 { Some(next.0) } else { zero_between(plane, axis, (point, rate), next) };
        }
        point = next.0;
        if outside(&UNIT_BOX, &point) {
            return None;
        }
    }
    None
}
