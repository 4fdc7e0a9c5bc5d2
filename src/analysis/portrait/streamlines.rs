//! Evenly spaced streamlines (Jobard and Lefer, 1997).

use std::collections::VecDeque;

use super::geometry::{Point, UNIT_BOX, around, centres};
use super::path::{Path, thinned};
use super::plane::Plane;
use crate::base::control::Control;
use crate::numeric::vector::distance;
use crate::solver::continuation::outside;
use crate::solver::flow::Integration;

/// Points are filed in this many bins along each side of the box.
const BINS: usize = 16;
/// A line starts no nearer than this to another. It is at most the width of a bin.
const SEPARATION: f64 = 0.052;
/// A line ends when it comes this near to another.
const CLEARANCE: f64 = 0.45 * SEPARATION;
/// A shorter line would be clutter.
const SHORTEST: f64 = 1.5 * SEPARATION;
/// This only guards against a search without end. A box fills with far fewer.
const MOST_SEEDS: usize = 20_000;

/// Points filed by place, each with its arclength along its line.
struct Occupied(Vec<Vec<(Point, f64)>>);

impl Occupied {
    fn new() -> Self {
        Self(vec![Vec::new(); BINS * BINS])
    }

    fn bin(point: Point) -> usize {
        let [column, row] = point.map(|value| ((value * BINS as f64) as usize).min(BINS - 1));
        row * BINS + column
    }

    fn add(&mut self, point: Point, arclength: f64) {
        self.0[Self::bin(point)].push((point, arclength));
    }

    /// The arclengths of the points within `radius`.
    fn near(&self, point: Point, radius: f64) -> impl Iterator<Item = f64> {
        let filed = around(Self::bin(point), [BINS; 2]).flat_map(|bin| &self.0[bin]);
        filed.filter(move |(other, _)| distance(other, &point) < radius).map(|(_, arclength)| *arclength)
    }
}

/// Lines in the direction of the flow that fill the box, and keep clear of the lines and points in `drawn`.
pub(super) fn streamlines(
    plane: &mut Plane,
    integration: Integration,
    drawn: &[Vec<Point>],
    control: &Control,
) -> Vec<Vec<Point>> {
    let (mut occupied, mut lines, mut seeds) = (Occupied::new(), Vec::new(), VecDeque::new());
    for line in drawn {
        line.iter().filter(|point| !outside(&UNIT_BOX, *point)).for_each(|point| occupied.add(*point, 0.0));
        seeds.extend(beside(line));
    }
    // Spare seeds reach the parts of the box that no line leads to.
    let mut spare = std::iter::once([0.47, 0.52]).chain(centres(2 * BINS));
    control.begin("drawing the flow", None);
    for _ in 0..MOST_SEEDS {
        let Some(seed) = seeds.pop_front().or_else(|| spare.next()).filter(|_| !control.should_stop()) else { break };
        if outside(&UNIT_BOX, &seed) || occupied.near(seed, 0.95 * SEPARATION).next().is_some() {
            continue;
        }
        if let Some(line) = streamline(plane, integration, seed, &occupied) {
            line.iter().for_each(|point| occupied.add(*point, 0.0));
            seeds.extend(beside(&line));
            lines.push(thinned(&line));
            control.advance(1);
        }
    }
    lines
}

fn streamline(plane: &mut Plane, integration: Integration, seed: Point, occupied: &Occupied) -> Option<Vec<Point>> {
    let mut own = Occupied::new();
    let [behind, ahead] = [-1.0, 1.0].map(|sense: f64| {
        let admitted = |point: Point, length: f64| {
            let meets_itself = own.near(point, CLEARANCE).any(|other| (other - sense * length).abs() > 3.0 * CLEARANCE);
            own.add(point, sense * length);
            !meets_itself && !outside(&UNIT_BOX, &point) && occupied.near(point, CLEARANCE).next().is_none()
        };
        let integration = Integration { duration: sense * integration.duration, most_steps: 400, ..integration };
        Path::follow(plane, integration, seed, admitted, |_, _| false)
    });
    let is_long = behind.length + ahead.length >= SHORTEST;
    is_long.then(|| behind.points.into_iter().skip(1).rev().chain(ahead.points).collect())
}

/// Seeds at the distance `SEPARATION` on either side of a line.
fn beside(line: &[Point]) -> impl Iterator<Item = Point> {
    let pieces = line.array_windows().step_by(5).filter(|[from, to]| from != to && !outside(&UNIT_BOX, from));
    pieces.flat_map(|[from, to]| {
        let factor = SEPARATION / distance(from, to);
        [factor, -factor].map(|factor| [from[0] - factor * (to[1] - from[1]), from[1] + factor * (to[0] - from[0])])
    })
}
