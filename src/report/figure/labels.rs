//! Finds places for labels where they hide as little as possible.
//!
//! Each label has candidate places on rings round its point. A place has a cost, counted in pixels of leader line,
//! with penalties for covering lines and for lying near another label's point. Labels take turns to choose.

use std::f64::consts::TAU;

use super::canvas::MARKER_RADIUS;
use super::geometry::{Point, Rect, along, between, cross, direction, distance};
use super::{Colour, text};
use crate::numeric::Sort;

pub(super) const SIZE: f64 = 11.0;
/// More labels than this could not be read in one panel, so the rest are not tried.
const MOST: usize = 300;
/// Distances from a point to its label's edge. All but the first need a leader line.
const GAPS: [f64; 8] = [MARKER_RADIUS + 1.5, 17.0, 25.0, 34.0, 45.0, 58.0, 74.0, 95.0];
/// Candidates on each ring: one every 15 degrees.
const DIRECTIONS: u32 = 24;
/// Points closer than this are hidden by one marker, so they count as one.
const SAME_POINT: f64 = 3.0;
/// The side of a cell in the map of what is drawn, in pixels.
const CELL: f64 = 2.0;

pub(super) struct Label {
    pub anchor: Point,
    pub text: String,
    pub colour: Colour,
}

#[derive(Clone, Copy)]
pub(super) struct Place {
    pub rect: Rect,
    pub leader: Option<[Point; 2]>,
}

pub(super) fn extent(text: &str) -> Point {
    [text::width(text, SIZE) + 2.0, SIZE + 1.0]
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Ink {
    Blank,
    Line,
    /// Never to be covered.
    Solid,
}

/// A coarse map of what has been drawn in a frame.
pub(super) struct Occupancy {
    frame: Rect,
    columns: usize,
    cells: Vec<Ink>,
}

impl Occupancy {
    pub fn new(frame: Rect) -> Self {
        let [columns, rows] = frame.size().map(|side| (side / CELL) as usize + 1);
        Self { frame, columns, cells: vec![Ink::Blank; columns * rows] }
    }

    pub fn add_line(&mut self, line: &[Point]) {
        for point in line.windows(2).flat_map(|pair| samples([pair[0], pair[1]])) {
            let index = self.index(point);
            if self.cells[index] == Ink::Blank {
                self.cells[index] = Ink::Line;
            }
        }
    }

    pub fn add_solid(&mut self, rect: Rect) {
        for index in self.under(rect) {
            self.cells[index] = Ink::Solid;
        }
    }

    pub fn add_marker(&mut self, at: Point) {
        self.add_solid(Rect::around(at, [1.3 * MARKER_RADIUS; 2]));
    }

    /// How much line `rect` would cover, or `None` if it may not go there.
    pub fn covered(&self, rect: Rect) -> Option<usize> {
        if !self.frame.grown(-2.0).encloses(rect) {
            return None;
        }
        self.under(rect).try_fold(0, |sum, index| match self.cells[index] {
            Ink::Blank => Some(sum),
            Ink::Line => Some(sum + 1),
            Ink::Solid => None,
        })
    }

    fn cell(&self, point: Point) -> [usize; 2] {
        let point = self.frame.nearest(point);
        [0, 1].map(|k| ((point[k] - self.frame.min[k]) / CELL) as usize)
    }

    fn index(&self, point: Point) -> usize {
        let [i, j] = self.cell(point);
        j * self.columns + i
    }

    fn under(&self, rect: Rect) -> impl Iterator<Item = usize> + use<> {
        let (min, max, columns) = (self.cell(rect.min), self.cell(rect.max), self.columns);
        (min[1]..=max[1]).flat_map(move |j| (min[0]..=max[0]).map(move |i| j * columns + i))
    }
}

fn samples([a, b]: [Point; 2]) -> impl Iterator<Item = Point> {
    let steps = (distance(a, b) / CELL) as usize + 1;
    (0..=steps).map(move |i| between(a, b, i as f64 / steps as f64))
}

/// Places the labels that fit, and drops the rest.
pub(super) fn place(labels: Vec<Label>, occupancy: &Occupancy) -> Vec<(Label, Place)> {
    let mut kept: Vec<Label> = Vec::new();
    for label in labels {
        let repeats = |other: &Label| other.text == label.text && distance(other.anchor, label.anchor) < SAME_POINT;
        if kept.len() < MOST && !label.text.is_empty() && !kept.iter().any(repeats) {
            kept.push(label);
        }
    }
    let anchors: Vec<Point> = kept.iter().map(|label| label.anchor).collect();
    // The most crowded labels, which have the fewest points far from them, choose first.
    kept.order_by_key(|label| anchors.iter().filter(|&&other| distance(other, label.anchor) > 30.0).count());

    let options: Vec<_> = kept.iter().map(|label| candidates(label, &anchors, occupancy)).collect();
    // The outcome depends on who chooses first, so several starts are tried while that is cheap.
    let starts = if kept.len() <= 40 { kept.len().min(12) } else { 1 };
    let outcomes = (0..starts).map(|start| settle(&options, start * kept.len() / starts));
    let (_, places) = outcomes.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    kept.into_iter().zip(places).filter_map(|(label, place)| Some((label, place?))).collect()
}

/// Lets each label in turn take its best place given the rest, for a few rounds. Returns the total cost too.
fn settle(options: &[Vec<(f64, Place)>], first: usize) -> (f64, Vec<Option<Place>>) {
    /// The cost of leaving a label out, which is above that of any reasonable place.
    const DROPPED: f64 = 1000.0;
    let n = options.len();
    let (mut costs, mut places) = (vec![DROPPED; n], vec![None; n]);
    for i in (first..first + 3 * n).map(|turn| turn % n) {
        places[i] = None;
        let cost = |&(cost, place): &(f64, Place)| {
            let total = places.iter().flatten().try_fold(cost, |sum, other| Some(sum + conflict(&place, other)?))?;
            Some((total, Some(place)))
        };
        let best = options[i].iter().filter_map(cost).min_by(|a, b| a.0.total_cmp(&b.0));
        (costs[i], places[i]) = best.unwrap_or((DROPPED, None));
    }
    (costs.iter().sum(), places)
}

/// The places open to a label, with their costs in pixels of leader line.
fn candidates(label: &Label, anchors: &[Point], occupancy: &Occupancy) -> Vec<(f64, Place)> {
    let size = extent(&label.text);
    let candidate = |gap: f64, turn: u32| {
        let (sin, cos) = (TAU * f64::from(turn) / f64::from(DIRECTIONS)).sin_cos();
        let heading = [cos, -sin];
        let touch = along(label.anchor, heading, gap);
        let centre = [0, 1].map(|k| touch[k] + size[k] / 2.0 * (2.0 * heading[k]).clamp(-1.0, 1.0));
        let rect = Rect::around(centre, size);
        // Ties go to the upper right.
        let mut cost = gap + 5.0 * occupancy.covered(rect)? as f64 - 0.6 * sin - 0.4 * cos;
        // A label beside another point could be taken for that point's, above all with no leader line.
        let is_rival = |&other: &Point| {
            distance(other, label.anchor) >= SAME_POINT && distance(other, rect.nearest(other)) < GAPS[0] + 3.0
        };
        if anchors.iter().any(is_rival) {
            cost += if gap > GAPS[0] { 10.0 } else { 60.0 };
        }
        let leader = (gap > GAPS[0]).then(|| {
            let end = rect.nearest(label.anchor);
            [along(label.anchor, direction(label.anchor, end), MARKER_RADIUS - 1.0), end]
        });
        for point in leader.into_iter().flat_map(samples).skip(1) {
            cost += match occupancy.cells[occupancy.index(point)] {
                Ink::Blank => 0.0,
                Ink::Line => 3.0,
                Ink::Solid => 25.0,
            };
        }
        Some((cost, Place { rect, leader }))
    };
    GAPS.into_iter().flat_map(|gap| (0..DIRECTIONS).filter_map(move |turn| candidate(gap, turn))).collect()
}

/// The cost of using both places, or `None` if they exclude each other.
fn conflict(a: &Place, b: &Place) -> Option<f64> {
    let pierces = |a: &Place, b: &Place| a.leader.is_some_and(|leader| b.rect.crossing(leader).is_some());
    if a.rect.grown(2.0).overlaps(b.rect) || pierces(a, b) || pierces(b, a) {
        return None;
    }
    Some(if a.leader.zip(b.leader).is_some_and(|(a, b)| cross(a, b)) { 40.0 } else { 0.0 })
}
