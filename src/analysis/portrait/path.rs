//! Trajectories in a plane as polylines that look smooth.

use super::cycle::Cycle;
use super::dynamics::{Step, follow};
use super::geometry::{Point, to_point};
use super::plane::Plane;
use crate::field::Field;
use crate::numeric::Sort;
use crate::numeric::vector::{difference, distance};
use crate::solver::flow::{Halt, Integration};

/// The longest gap between the points of a path inside the box.
const SPACING: f64 = 0.005;
/// How far a polyline may stray from its curve, which is about a twentieth of a pixel.
const SAG: f64 = 5e-5;
/// This many bring a step across the whole box below `SPACING`.
const MOST_HALVINGS: usize = 8;

pub(super) struct Path {
    pub points: Vec<Point>,
    pub length: f64,
    pub time: f64,
    pub halt: Halt,
}

impl Path {
    /// Follows the flow until `admitted` refuses a point and its arclength, or `is_last` accepts a step.
    pub fn follow(
        plane: &mut Plane,
        integration: Integration,
        start: Point,
        mut admitted: impl FnMut(Point, f64) -> bool,
        mut is_last: impl FnMut(&[f64], &Step) -> bool,
    ) -> Self {
        let (mut points, mut length, mut time, mut fresh) = (vec![start], 0.0, 0.0, Vec::new());
        let size = plane.states();
        let halt = follow(plane, integration, &start[..size], &mut |before, step| {
            time = step.end;
            let (from, to) = ((step.start, to_point(before)), (step.end, to_point(step.state)));
            // An angle has come round to the other side of the box.
            points.extend((distance(&points[points.len() - 1], &from.1) > 0.5).then_some(from.1));
            subdivide(&|time| step.at(time), from, to, MOST_HALVINGS, &mut fresh);
            for point in fresh.drain(..) {
                length += distance(&points[points.len() - 1], &point);
                points.push(point);
                if !admitted(point, length) {
                    return false;
                }
            }
            !is_last(before, step)
        });
        Self { points, length, time, halt }
    }
}

/// One lap of a cycle, in the order of the flow.
pub(super) fn lap(cycle: &Cycle) -> Vec<Point> {
    let mut phases = cycle.phases();
    let (mut points, seams) = (vec![to_point(&cycle.at(0.0))], cycle.seams());
    phases.extend(&seams);
    phases.order_by(f64::total_cmp);
    for &[from, to] in phases.array_windows().filter(|[from, to]| from < to) {
        // Each piece lies within one turn of every angle, which is that of its middle.
        let turns = difference(&cycle.unwrapped(from.midpoint(to)), &cycle.at(from.midpoint(to)));
        let at = |phase: f64| difference(&cycle.unwrapped(phase), &turns);
        let [from, to] = [from, to].map(|phase| (phase, to_point(&at(phase))));
        points.extend(seams.contains(&from.0).then_some(from.1));
        subdivide(&at, from, to, MOST_HALVINGS, &mut points);
    }
    points
}

/// Appends points of the curve `at`, after `from` and up to `to`, each of which is a time and a place.
fn subdivide(
    at: &dyn Fn(f64) -> Vec<f64>,
    from: (f64, Point),
    to: (f64, Point),
    depth: usize,
    points: &mut Vec<Point>,
) {
    let chord = distance(&from.1, &to.1);
    let is_remote = [from.1, to.1].iter().all(|end| distance(end, &[0.5; 2]) > 1.0 + chord);
    if depth == 0 || chord < 4.0 * SAG || is_remote {
        return points.push(to.1);
    }
    let time = from.0.midpoint(to.0);
    let middle = (time, to_point(&at(time)));
    if chord <= SPACING && offset(middle.1, from.1, to.1) <= SAG {
        return points.push(to.1);
    }
    subdivide(at, from, middle, depth - 1, points);
    subdivide(at, middle, to, depth - 1, points);
}

/// The distance of `point` from the segment between `from` and `to`.
fn offset(point: Point, from: Point, to: Point) -> f64 {
    let chord = [to[0] - from[0], to[1] - from[1]];
    let along = (point[0] - from[0]) * chord[0] + (point[1] - from[1]) * chord[1];
    let share = (along / (chord[0] * chord[0] + chord[1] * chord[1]).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    distance(&point, &[0, 1].map(|k| from[k] + share * chord[k]))
}

/// Drops the points that would not show, which keeps results small.
pub(super) fn thinned(points: &[Point]) -> Vec<Point> {
    const MOST_SKIPPED: usize = 40;
    let (mut kept, mut anchor) = (points.first().copied().into_iter().collect::<Vec<_>>(), 0);
    for next in 2..points.len() {
        let strays = |skipped: &Point| offset(*skipped, points[anchor], points[next]) > 2.0 * SAG;
        if next - anchor > MOST_SKIPPED || points[anchor + 1..next].iter().any(strays) {
            anchor = next - 1;
            kept.push(points[anchor]);
        }
    }
    kept.extend(points.last().filter(|_| points.len() > 1));
    kept
}
