//! Traces every component of the curve on which one rate of a plane is zero.

use std::collections::VecDeque;

use super::geometry::{Point, UNIT_BOX, to_point};
use super::plane::Plane;
use super::zeros::{RateGrid, close_zeros};
use crate::base::control::Control;
use crate::field::Field;
use crate::numeric::vector::{all_finite, difference, distance, dot, moved, normalise};
use crate::solver::continuation::{Curve, Move, Node, Segment, StepLimits, VisitedSegments, Walk, outside};

/// This is enough for a length of some hundreds of box widths.
const MOST_STEPS: usize = 100_000;
/// How far from a curve of multiple zeros its equation is evaluated, since the gradient vanishes on the curve itself.
const ASIDE: f64 = 1e-5;

#[derive(Debug, Default)]
pub(super) struct Nullcline {
    /// A closed one ends on its first point.
    pub lines: Vec<Vec<Point>>,
    /// Whether the rate is zero over an area.
    pub vanishes: bool,
    /// A zero at which the rate changes sign, but which is on none of the lines.
    pub missed: Option<Point>,
    /// Whether the limit on steps was reached.
    pub exhausted: bool,
}

/// The nullcline of one axis. The equilibria `planar_equilibria` lie on it, and serve as further seeds.
pub(super) fn trace(
    plane: &Plane,
    samples: &RateGrid,
    axis: usize,
    planar_equilibria: &[Point],
    control: &Control,
) -> Nullcline {
    let curve = ZeroLevel { plane: plane.clone(), axis, multiplicity: 1.0, inverse: [[0.0; 2]; 2] };
    let (visited, lines, pending) = Default::default();
    let mut tracer =
        NullclineTracer { curve, visited, lines, pending, steps_left: MOST_STEPS, control: control.clone() };
    let crossings = samples.crossings(&mut tracer.curve.plane, axis);
    let minima = samples.without_sign_change(&mut tracer.curve.plane, axis);
    let mut seeds = [&crossings[..], &minima, planar_equilibria].concat();
    for &zero in crossings.iter().step_by(8).chain(&minima) {
        seeds.extend(close_zeros(&mut tracer.curve.plane, axis, zero));
    }
    let mut irregular = Vec::new();
    for seed in seeds {
        match Node::near(&mut tracer.curve, &seed, 1e-3).filter(|node| tracer.curve.is_simple(&node.y)) {
            Some(node) => tracer.explore(node),
            None => irregular.push(seed),
        }
    }
    // Most of these are places where two simple curves cross, and have been passed by now.
    for seed in irregular {
        if !tracer.visited.passes(&seed, 1e-6) && tracer.curve.adopt_multiplicity(seed) {
            Node::near(&mut tracer.curve, &seed, 1e-3).into_iter().for_each(|node| tracer.explore(node));
        }
    }
    let missed = crossings.into_iter().find(|seed| !control.has_stopped() && !tracer.visited.passes(seed, 1e-3));
    Nullcline { lines: tracer.lines, vanishes: samples.vanishes(axis), missed, exhausted: tracer.steps_left == 0 }
}

/// One rate of a plane as the equation of a curve.
struct ZeroLevel {
    plane: Plane,
    axis: usize,
    /// The rate grows as this power of the distance from the curve.
    multiplicity: f64,
    inverse: [Point; 2],
}

impl ZeroLevel {
    fn rate(&mut self, y: &[f64]) -> f64 {
        self.plane.velocity(to_point(y))[self.axis]
    }

    /// Whether the rate grows away from the zero `y` as its gradient says. At a corner it does so on one side.
    fn is_simple(&mut self, y: &[f64]) -> bool {
        let (_, gradient) = self.plane.rate_and_gradient(self.axis, y);
        let slope = gradient[0].hypot(gradient[1]);
        [1e-8, -1e-8]
            .iter()
            .any(|push| (self.rate(&moved(y, push / slope, &gradient)) / (push * slope) - 1.0).abs() < 0.1)
    }

    /// Measures the multiplicity at the zero `y`. False unless it is a whole number above one.
    fn adopt_multiplicity(&mut self, y: Point) -> bool {
        // Any direction will do that is not along the curve, so this one follows no axis or diagonal.
        let [near, far] = [1e-4, 2e-4].map(|push| self.rate(&moved(&y, push, &[0.8517, 0.5241])));
        let power = (far / near).log2();
        self.multiplicity = power.round();
        (2.0..=9.0).contains(&self.multiplicity) && (power - self.multiplicity).abs() < 0.1
    }
}

impl Curve for ZeroLevel {
    fn linearise(&mut self, y: &[f64], border: &[f64], residual: &mut [f64]) -> bool {
        // On a multiple curve the gradient vanishes. Beside it, Schroeder's form of Newton's step points back to it.
        let aside = if self.multiplicity > 1.0 { [-ASIDE * border[1], ASIDE * border[0]] } else { [0.0; 2] };
        let (rate, gradient) = self.plane.rate_and_gradient(self.axis, &[y[0] + aside[0], y[1] + aside[1]]);
        residual[0] = self.multiplicity * rate - dot(&gradient, &aside);
        let determinant = gradient[0] * border[1] - gradient[1] * border[0];
        self.inverse = [[border[1], -gradient[1]], [-border[0], gradient[0]]].map(|row| row.map(|v| v / determinant));
        rate.is_finite() && all_finite(&gradient)
    }

    fn solve(&mut self, x: &mut [f64]) {
        let solution = self.inverse.map(|row| dot(&row, x));
        x.copy_from_slice(&solution);
    }

    fn switches(&mut self, y: &[f64]) -> Vec<f64> {
        self.plane.switches(y)
    }
}

struct NullclineTracer {
    curve: ZeroLevel,
    visited: VisitedSegments,
    lines: Vec<Vec<Point>>,
    /// Starts of lines still to trace, each with the corner that it leaves.
    pending: VecDeque<(Node, Option<Point>)>,
    steps_left: usize,
    control: Control,
}

impl NullclineTracer {
    /// Traces the line through `node` unless it is known, and those that branch from its corners.
    fn explore(&mut self, node: Node) {
        self.pending.push_back((node, None));
        while let Some((node, corner)) = self.pending.pop_front() {
            if self.steps_left == 0 || outside(&UNIT_BOX, &node.y) || self.visited.holds(&mut self.curve, &node.y) {
                continue;
            }
            let ahead = self.follow(&node);
            let mut line = match corner {
                Some(corner) => vec![corner],
                None if ahead.len() > 2 && ahead.first() == ahead.last() => Vec::new(),
                None => self.follow(&node.reversed()).into_iter().skip(1).rev().collect(),
            };
            line.extend(ahead);
            line.dedup_by(|a, b| distance(a, b) < 1e-12);
            if line.len() > 1 {
                self.lines.push(line);
            }
        }
    }

    /// The points from `start` until the curve closes, ends, leaves the box or joins a known line.
    fn follow(&mut self, start: &Node) -> Vec<Point> {
        let mut walk = Walk::new(start.clone(), StepLimits { longest: 0.01, turn: 0.06, ..StepLimits::default() });
        let mut points = vec![to_point(&start.y)];
        while self.steps_left > 0 && !self.control.should_stop() {
            self.steps_left -= 1;
            let node = match walk.propose(&mut self.curve, f64::INFINITY) {
                Move::Smooth(node) => node,
                Move::Corner(exits) | Move::Leap(exits) => {
                    let Some(exit) = self.turn(&walk.at, exits) else { break };
                    points.push(to_point(&exit.y));
                    walk.turn_to(exit);
                    continue;
                }
                Move::Stop(_) => break,
            };
            let segment = Segment::new(&walk.at, &node);
            if walk.length > 3.0 * segment.length.max(1e-7)
                && dot(&node.tangent, &start.tangent) > 0.0
                && segment.holds(&mut self.curve, &start.y)
            {
                self.visited.add(&walk.at, start);
                points.push(points[0]);
                break;
            }
            if segment.length > 1e-7 && self.visited.holds(&mut self.curve, &node.y) {
                if segment.length < 1e-6 {
                    break;
                }
                // A long step may have landed on a neighbour by mistake.
                walk.refuse();
                continue;
            }
            let edge = segment.exit(&mut self.curve, &UNIT_BOX).map(|(edge, _)| edge);
            self.visited.add(&walk.at, edge.as_ref().unwrap_or(&node));
            points.push(to_point(&edge.as_ref().unwrap_or(&node).y));
            if edge.is_some() {
                break;
            }
            walk.accept(node);
        }
        points
    }

    /// The first exit from a corner that is not yet traced, which is the straightest. The others are queued.
    fn turn(&mut self, corner: &Node, mut exits: Vec<Node>) -> Option<Node> {
        exits.retain(|exit| !outside(&UNIT_BOX, &exit.y) && !self.visited.holds(&mut self.curve, &exit.y));
        let mut fresh = exits.into_iter();
        let next = fresh.next()?;
        self.pending.extend(fresh.map(|exit| (exit, Some(to_point(&corner.y)))));
        let mut chord = difference(&next.y, &corner.y);
        normalise(&mut chord);
        let straight = |end: &Node| Node { tangent: chord.clone(), ..end.clone() };
        self.visited.add(&straight(corner), &straight(&next));
        Some(next)
    }
}
