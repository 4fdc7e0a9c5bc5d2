//! The corrector: Newton's method on a curve's equations, within a hyperplane transverse to the curve.

use std::ops::ControlFlow::{Break, Continue};

use super::{Curve, Node};
use crate::numeric::newton::{Failure, Newton};
use crate::numeric::random::Stream;
use crate::numeric::vector::{largest, norm, normalise, unit};

/// Finds the point of the curve in the plane through `y` with the given `normal`. Its tangent points along `normal`.
pub(crate) fn correct(curve: &mut dyn Curve, mut y: Vec<f64>, normal: &[f64], newton: Newton) -> Result<Node, Failure> {
    let tolerance = newton.tolerance.max(curve.tolerance()) + 8.0 * f64::EPSILON * largest(&y);
    let mut in_plane = |y: &mut [f64], step: &mut [f64]| {
        if !curve.linearise(y, normal, step) {
            return Break(Err(Failure::Undefined));
        }
        step[y.len() - 1] = 0.0;
        curve.solve(step);
        Continue(())
    };
    let mut step = vec![0.0; y.len()];
    Newton { tolerance, ..newton }.solve(&mut in_plane, &mut y, &mut step)?;
    finish(curve, y, norm(&step)).ok_or(Failure::Diverged)
}

/// Adds the tangent, from the matrix last factored.
fn finish(curve: &mut dyn Curve, y: Vec<f64>, error: f64) -> Option<Node> {
    let mut tangent = unit(y.len(), y.len() - 1);
    curve.solve(&mut tangent);
    let determinant = curve.determinant().times(norm(&tangent));
    normalise(&mut tangent).then_some(Node { y, tangent, determinant, error })
}

/// The direction in which F stays constant at `y`, which need not be on the curve.
pub(super) fn level_direction(curve: &mut dyn Curve, y: &[f64]) -> Option<Vec<f64>> {
    let mut direction = Stream::new(0, 1).direction(y.len());
    // A random border may be ill conditioned, so the second round borders with the first's tangent.
    for _ in 0..2 {
        curve.linearise(y, &direction, &mut vec![0.0; y.len()]).then_some(())?;
        direction = finish(curve, y.to_vec(), 0.0)?.tangent;
    }
    Some(direction)
}

impl Node {
    /// The node at or next to `y`, heading towards larger values of the last unknown.
    pub fn near(curve: &mut dyn Curve, y: &[f64], reach: f64) -> Option<Self> {
        let direction = level_direction(curve, y)?;
        let node = correct(curve, y.to_vec(), &direction, Newton::patient(reach)).ok()?;
        Some(if node.tangent[y.len() - 1] < 0.0 { node.reversed() } else { node })
    }
}
