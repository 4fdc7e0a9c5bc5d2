//! The trajectories that a portrait draws: saddles' manifolds, and paths from given starts.

use super::attractors::{Attractor, Attractors};
use super::dynamics::Step;
use super::geometry::{Point, UNIT_BOX};
use super::path::Path;
use super::plane::Plane;
use crate::field::Field;
use crate::numeric::vector::{distance, normalise};
use crate::solver::continuation::outside;
use crate::solver::flow::Integration;

/// How far from its saddle a manifold is started, along the eigenvector. The error is of the order of its square.
const LAUNCH: f64 = 1e-6;
/// A path that comes this near to an equilibrium, far less than a pixel, has arrived.
const ARRIVED: f64 = 2e-5;
/// The greatest arclength of a path, in box widths. It ends a spiral that winds for ever.
const LONGEST: f64 = 60.0;

fn precise(integration: Integration) -> Integration {
    Integration { tolerance: 1e-9, most_steps: 20_000, ..integration }
}

/// Both halves of the manifold that leaves `saddle` in the direction of `integration`, or nothing if it is no saddle.
pub(super) fn manifold(
    plane: &mut Plane,
    integration: Integration,
    saddle: Point,
    planar_equilibria: &[Point],
    ends: &Attractors,
) -> Vec<Path> {
    let Some(direction) = unstable_eigenvector(&plane.jacobian(&saddle), integration.duration.signum()) else {
        return Vec::new();
    };
    let gaps = planar_equilibria.iter().map(|other| distance(other, &saddle)).filter(|gap| *gap > 0.0);
    let launch = gaps.fold(LAUNCH, |launch, gap| launch.min(0.01 * gap));
    let half = |push: f64| {
        let mut path =
            settle(plane, integration, [0, 1].map(|k| saddle[k] + push * direction[k]), planar_equilibria, ends);
        let points = &mut path.points;
        points.insert(0, saddle);
        let last_inside = points.iter().rposition(|point| !outside(&UNIT_BOX, point)).unwrap_or(0);
        points.truncate(last_inside + 2);
        path
    };
    [launch, -launch].map(half).into()
}

/// The unstable eigenvector of `sense` times a saddle's Jacobian.
fn unstable_eigenvector(jacobian: &[f64], sense: f64) -> Option<Point> {
    let mut entries: [f64; 4] = jacobian.try_into().ok()?;
    normalise(&mut entries).then_some(())?;
    let [a, b, c, d] = entries.map(|entry| sense * entry);
    (a * d < b * c).then_some(())?;
    let rate = 0.5 * (a + d + ((a - d).powi(2) + 4.0 * b * c).sqrt());
    let mut direction = if b.hypot(rate - a) > c.hypot(rate - d) { [b, rate - a] } else { [rate - d, c] };
    normalise(&mut direction).then_some(direction)
}

/// The path from `start` until it reaches an equilibrium in `planar_equilibria`, joins a cycle of `ends`, or is far away.
pub(super) fn settle(
    plane: &mut Plane,
    integration: Integration,
    start: Point,
    planar_equilibria: &[Point],
    ends: &Attractors,
) -> Path {
    let mut arrival = None;
    let is_last = |before: &[f64], step: &Step| {
        let is_entered = |rest: &&Point| distance(*rest, step.state) < ARRIVED && distance(*rest, before) >= ARRIVED;
        arrival = planar_equilibria.iter().find(is_entered).copied();
        let is_joined = |(_, end): (usize, &Attractor)| match end {
            Attractor::Cycle(cycle) => cycle.section.crossing(before, step, cycle.trap.min(1e-3)).is_some(),
            Attractor::Point { .. } | Attractor::Irregular(_) => false,
        };
        arrival.is_some() || ends.list().any(is_joined)
    };
    let reach = 4.0 + distance(&start, &[0.5; 2]);
    let admitted = |point: Point, length| length < LONGEST && distance(&point, &[0.5; 2]) < reach;
    let mut path = Path::follow(plane, precise(integration), start, admitted, is_last);
    path.points.extend(arrival);
    path
}

/// The path from `start` over the whole of `duration`.
pub(super) fn timed(plane: &mut Plane, duration: f64, start: Point) -> Path {
    let integration = Integration { duration, tolerance: 1e-9, most_steps: 100_000 };
    Path::follow(plane, integration, start, |_, length| length < 100.0 * LONGEST, |_, _| false)
}
