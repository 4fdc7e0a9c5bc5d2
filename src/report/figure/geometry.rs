//! Clipping and simplifying in pixel space, where y points down.

pub(super) type Point = [f64; 2];

/// How far simplifying may move a line, in pixels, before it is rounded to tenths.
const TOLERANCE: f64 = 0.08;

pub(super) fn is_finite(point: &Point) -> bool {
    point[0].is_finite() && point[1].is_finite()
}

pub(super) fn along(from: Point, direction: Point, length: f64) -> Point {
    [from[0] + direction[0] * length, from[1] + direction[1] * length]
}

pub(super) fn between(a: Point, b: Point, t: f64) -> Point {
    along(a, [b[0] - a[0], b[1] - a[1]], t)
}

pub(super) fn distance(a: Point, b: Point) -> f64 {
    (b[0] - a[0]).hypot(b[1] - a[1])
}

/// The unit vector from `a` to `b`, which is not finite if they coincide.
pub(super) fn direction(a: Point, b: Point) -> Point {
    let length = distance(a, b);
    [(b[0] - a[0]) / length, (b[1] - a[1]) / length]
}

pub(super) fn length(line: &[Point]) -> f64 {
    line.windows(2).map(|pair| distance(pair[0], pair[1])).sum()
}

/// The point at arc length `s` along the pieces of a line, and the direction there.
pub(super) fn locate(pieces: &[Vec<Point>], mut s: f64) -> Option<(Point, Point)> {
    for pair in pieces.iter().flat_map(|piece| piece.windows(2)) {
        let step = distance(pair[0], pair[1]);
        if s < step {
            return Some((between(pair[0], pair[1], s / step), direction(pair[0], pair[1])));
        }
        s -= step;
    }
    None
}

/// Whether two segments cross, other than at an end.
pub(super) fn cross([a, b]: [Point; 2], [c, d]: [Point; 2]) -> bool {
    let side = |p: Point, q: Point, r: Point| (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0]);
    side(a, b, c) * side(a, b, d) < 0.0 && side(c, d, a) * side(c, d, b) < 0.0
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Rect {
    pub min: Point,
    pub max: Point,
}

impl Rect {
    pub fn new(min: Point, size: Point) -> Self {
        Self { min, max: along(min, size, 1.0) }
    }

    pub fn around(centre: Point, size: Point) -> Self {
        Self::new(along(centre, size, -0.5), size)
    }

    pub fn size(self) -> Point {
        along(self.max, self.min, -1.0)
    }

    pub fn centre(self) -> Point {
        between(self.min, self.max, 0.5)
    }

    pub fn corners(self) -> [Point; 4] {
        [self.min, [self.max[0], self.min[1]], self.max, [self.min[0], self.max[1]]]
    }

    pub fn grown(self, by: f64) -> Self {
        Self { min: self.min.map(|v| v - by), max: self.max.map(|v| v + by) }
    }

    pub fn contains(self, point: Point) -> bool {
        (0..2).all(|k| self.min[k] <= point[k] && point[k] <= self.max[k])
    }

    pub fn encloses(self, other: Self) -> bool {
        self.contains(other.min) && self.contains(other.max)
    }

    pub fn overlaps(self, other: Self) -> bool {
        (0..2).all(|k| self.min[k] < other.max[k] && other.min[k] < self.max[k])
    }

    pub fn nearest(self, point: Point) -> Point {
        [0, 1].map(|k| point[k].max(self.min[k]).min(self.max[k]))
    }

    /// The interval of `t` for which `between(a, b, t)` is inside (Liang and Barsky).
    pub fn crossing(self, [a, b]: [Point; 2]) -> Option<[f64; 2]> {
        let (mut enter, mut leave) = (0.0_f64, 1.0_f64);
        for k in 0..2 {
            let step = b[k] - a[k];
            if step != 0.0 {
                let (s, t) = ((self.min[k] - a[k]) / step, (self.max[k] - a[k]) / step);
                enter = enter.max(s.min(t));
                leave = leave.min(s.max(t));
            } else if a[k] < self.min[k] || a[k] > self.max[k] {
                return None;
            }
        }
        (enter <= leave).then_some([enter, leave])
    }

    /// The pieces of a line that are inside. Points that are not finite break it.
    pub fn clip_line(self, line: &[Point]) -> Vec<Vec<Point>> {
        let mut pieces: Vec<Vec<Point>> = Vec::new();
        let mut joined = false;
        for pair in line.windows(2) {
            let crossing = if pair.iter().all(is_finite) { self.crossing([pair[0], pair[1]]) } else { None };
            if let Some(span) = crossing {
                let [from, to] = span.map(|t| self.nearest(between(pair[0], pair[1], t)));
                match pieces.last_mut() {
                    Some(piece) if joined => piece.push(to),
                    _ => pieces.push(vec![from, to]),
                }
            }
            joined = crossing.is_some() && self.contains(pair[1]);
        }
        pieces
    }

    /// The pieces of a finite line that are outside.
    pub fn cut_from(self, line: &[Point]) -> Vec<Vec<Point>> {
        let mut pieces = Vec::new();
        let mut piece: Vec<Point> = line.first().copied().into_iter().collect();
        for pair in line.windows(2) {
            if let Some([enter, leave]) = self.crossing([pair[0], pair[1]]) {
                piece.push(between(pair[0], pair[1], enter));
                pieces.push(std::mem::replace(&mut piece, vec![between(pair[0], pair[1], leave)]));
            }
            piece.push(pair[1]);
        }
        pieces.push(piece);
        pieces.retain(|piece| length(piece) > TOLERANCE);
        pieces
    }

    /// The part of a finite polygon that is inside (Sutherland and Hodgman).
    pub fn clip_polygon(self, polygon: &[Point]) -> Vec<Point> {
        let mut polygon = polygon.to_vec();
        for (k, edge, sign) in [0, 1].into_iter().flat_map(|k| [(k, self.min[k], 1.0), (k, self.max[k], -1.0)]) {
            let inside = |point: Point| sign * (point[k] - edge) >= 0.0;
            let mut kept = Vec::new();
            for (&a, &b) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
                if inside(a) {
                    kept.push(a);
                }
                if inside(a) != inside(b) {
                    kept.push(between(a, b, (edge - a[k]) / (b[k] - a[k])));
                }
            }
            polygon = kept;
        }
        polygon
    }
}

/// Drops the points of a finite line that would not show (Ramer, Douglas and Peucker).
pub(super) fn simplify(line: &[Point]) -> Vec<Point> {
    // The method is quadratic on zigzags, so it works on stretches of bounded length.
    const STRETCH: usize = 1024;
    let line = envelope(line);
    let last = line.len().saturating_sub(1);
    let mut kept: Vec<Point> = line.first().copied().into_iter().collect();
    let mut pending: Vec<_> = (0..last).step_by(STRETCH).rev().map(|i| (i, last.min(i + STRETCH))).collect();
    while let Some((from, to)) = pending.pop() {
        let errors = (from + 1..to).map(|i| (i, squared_offset(line[i], line[from], line[to])));
        match errors.max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((i, error)) if error > TOLERANCE * TOLERANCE => pending.extend([(i, to), (from, i)]),
            _ => kept.push(line[to]),
        }
    }
    kept
}

/// Keeps the ends and extremes of each run that shares one x once rounded, which bounds a noisy trace's size.
fn envelope(line: &[Point]) -> Vec<Point> {
    let column = |point: &Point| (point[0] * super::drawing::UNITS).round();
    let mut kept = Vec::new();
    for run in line.chunk_by(|a, b| column(a) == column(b)) {
        let by_y = |a: &usize, b: &usize| run[*a][1].total_cmp(&run[*b][1]);
        let (top, bottom) = ((0..run.len()).min_by(by_y), (0..run.len()).max_by(by_y));
        let matters = |i: &usize| *i == 0 || i + 1 == run.len() || [top, bottom].contains(&Some(*i));
        kept.extend((0..run.len()).filter(matters).map(|i| run[i]));
    }
    kept
}

fn squared_offset(point: Point, a: Point, b: Point) -> f64 {
    let dot = |u: Point, v: Point| u[0] * v[0] + u[1] * v[1];
    let (chord, offset) = (along(b, a, -1.0), along(point, a, -1.0));
    let t = dot(offset, chord) / dot(chord, chord).max(f64::MIN_POSITIVE);
    let error = along(offset, chord, -t.clamp(0.0, 1.0));
    dot(error, error)
}
