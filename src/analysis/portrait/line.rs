//! The phase line of one state: its rate as a graph, and the stretches on which the flow runs one way.

use super::geometry::Point;
use super::plane::Plane;
use super::zeros::zero_between;

/// About one for each pixel of a figure.
const SAMPLES: usize = 600;

/// The rate against the state in the model's units. It breaks where it is undefined, or leaps across zero.
pub(super) fn rate_curve(plane: &mut Plane) -> Vec<Vec<Point>> {
    let (mut pieces, mut previous) = (vec![Vec::new()], ([0.0; 2], f64::NAN));
    for point in (0..=SAMPLES).map(|k| [k as f64 / SAMPLES as f64, 0.0]) {
        let (here, rate) = ((point, plane.velocity(point)[0]), plane.model_velocity(point)[0]);
        if !rate.is_finite() || (previous.1 * here.1 < 0.0 && zero_between(plane, 0, previous, here).is_none()) {
            pieces.push(Vec::new());
        }
        if let Some(piece) = pieces.last_mut().filter(|_| rate.is_finite()) {
            piece.push([plane.to_model(point)[0], rate]);
        }
        previous = here;
    }
    pieces.retain(|piece| piece.len() > 1);
    pieces
}

/// Each stretch of `curve` with one sign, as a line along the axis in the direction of the flow.
pub(super) fn stretches(curve: &[Vec<Point>]) -> Vec<Vec<Point>> {
    let runs = curve.iter().flat_map(|piece| piece.chunk_by(|a, b| a[1] * b[1] > 0.0)).filter(|run| run.len() > 1);
    let directed = |run: &[Point]| {
        let [left, right] = [run[0], run[run.len() - 1]].map(|end| [end[0], 0.0]);
        if run[0][1] > 0.0 { vec![left, right] } else { vec![right, left] }
    };
    runs.map(directed).collect()
}
