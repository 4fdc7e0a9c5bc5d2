//! Newton's method on a curve's equations, within a plane across the curve.

use super::{Curve, Node};
use crate::numeric::random::Stream;
use crate::numeric::vector::{add_scaled, largest, norm, normalise, unit};

/// How hard Newton's method tries.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Newton {
    pub iterations: usize,
    /// Each correction must be at most this share of the one before.
    pub contraction: f64,
    /// The longest correction allowed.
    pub reach: f64,
    pub tolerance: f64,
}

impl Newton {
    /// For a good guess. Slow convergence means that another curve is near, so it counts as failure.
    pub fn strict(reach: f64) -> Self {
        Self { iterations: 8, contraction: 0.4, reach, tolerance: 1e-11 }
    }

    /// For a rough guess.
    pub fn patient(reach: f64) -> Self {
        Self { iterations: 40, contraction: f64::INFINITY, ..Self::strict(reach) }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Failure {
    Undefined,
    Diverged,
}

/// Finds the point of the curve in the plane through `y` with the given `normal`. Its tangent points along `normal`.
pub(crate) fn correct(
    curve: &mut impl Curve,
    mut y: Vec<f64>,
    normal: &[f64],
    newton: Newton,
) -> Result<Node, Failure> {
    let last = y.len() - 1;
    let tolerance = newton.tolerance.max(curve.tolerance()) + 8.0 * f64::EPSILON * largest(&y);
    let (mut change, mut previous) = (vec![0.0; y.len()], f64::INFINITY);
    for _ in 0..newton.iterations {
        if !curve.linearise(&y, normal, &mut change) {
            return Err(Failure::Undefined);
        }
        change[last] = 0.0;
        curve.solve(&mut change);
        let error = norm(&change);
        // Near a singular point, rounding stops the corrections from shrinking any further.
        let at_noise = error < 300.0 * tolerance && error > 0.3 * previous;
        if error <= tolerance || at_noise {
            add_scaled(&mut y, -1.0, &change);
            return finish(curve, y, error).ok_or(Failure::Diverged);
        }
        if error.is_nan() || error > newton.reach.min(newton.contraction * previous) {
            break;
        }
        add_scaled(&mut y, -1.0, &change);
        previous = error;
    }
    Err(Failure::Diverged)
}

/// Adds the tangent, from the matrix last factored.
fn finish(curve: &mut impl Curve, y: Vec<f64>, error: f64) -> Option<Node> {
    let mut tangent = unit(y.len(), y.len() - 1);
    curve.solve(&mut tangent);
    let determinant = curve.determinant().times(norm(&tangent));
    normalise(&mut tangent).then_some(Node { y, tangent, determinant, error })
}

/// The direction in which F stays constant at `y`, which need not be on the curve.
pub(super) fn level_direction(curve: &mut impl Curve, y: &[f64]) -> Option<Vec<f64>> {
    let mut direction = Stream::new(0, 1).direction(y.len());
    // The second round borders with the first's answer, which is as well conditioned as can be.
    for _ in 0..2 {
        curve.linearise(y, &direction, &mut vec![0.0; y.len()]).then_some(())?;
        direction = finish(curve, y.to_vec(), 0.0)?.tangent;
    }
    Some(direction)
}

impl Node {
    /// The node at or next to `y`, heading towards larger values of the last unknown.
    pub fn near(curve: &mut impl Curve, y: &[f64], reach: f64) -> Option<Self> {
        let direction = level_direction(curve, y)?;
        let node = correct(curve, y.to_vec(), &direction, Newton::patient(reach)).ok()?;
        Some(if node.tangent[y.len() - 1] < 0.0 { node.reversed() } else { node })
    }
}
