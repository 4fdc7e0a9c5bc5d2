//! Chooses each axis's range and maps data to pixels.

use super::geometry::{Point, Rect};
use super::{Axis, Heatmap, Layer, Panel, tiles};

/// The share of a fitted range left free at each end.
const MARGIN: f64 = 0.045;
/// A range narrower than this, relative to its ends, holds only rounding error.
const NARROWEST: f64 = 1e-12;
/// Ranges stay within these magnitudes, so that their widths and tick steps are ordinary numbers.
const LARGEST: f64 = 4e307;
const SMALLEST: f64 = 1e-305;

/// A range of nonzero width. On a log scale its ends are logarithms.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scale {
    pub from: f64,
    pub to: f64,
    pub log: bool,
}

impl Scale {
    /// Fits the ends that `axis` leaves open: with a margin round `padded` values, but none round `flush` ones.
    pub fn fit(axis: &Axis, padded: &[f64], flush: &[f64]) -> Self {
        let log = axis.log && axis.categories.is_empty();
        let limit = if log { 307.0 } else { LARGEST };
        let given = axis.range.unwrap_or([f64::NAN; 2]).map(|v| Some(warp(v, log)).filter(|v| v.is_finite()));
        let extent = |values: &[f64]| {
            let values = values.iter().map(|&v| warp(v, log)).filter(|v| v.is_finite()).map(|v| v.clamp(-limit, limit));
            values.fold([f64::INFINITY, f64::NEG_INFINITY], |[lo, hi], v| [lo.min(v), hi.max(v)])
        };
        let (padded, flush) = (extent(padded), extent(flush));
        let (mut lo, mut hi) = (padded[0].min(flush[0]), padded[1].max(flush[1]));
        if !axis.categories.is_empty() {
            (lo, hi) = (lo.min(-0.5), hi.max(axis.categories.len() as f64 - 0.5));
        } else if lo > hi {
            (lo, hi) = (0.0, 1.0);
        } else {
            let margin = MARGIN * (hi - lo);
            lo -= if padded[0] < flush[0] { margin } else { 0.0 };
            hi += if padded[1] > flush[1] { margin } else { 0.0 };
        }
        let [mut from, mut to] = match given {
            [Some(from), Some(to)] => [from, to],
            [Some(from), None] => [from, hi.max(from)],
            [None, Some(to)] => [lo.min(to), to],
            [None, None] => [lo, hi],
        }
        .map(|v| v.clamp(-limit, limit));
        let size = from.abs().max(to.abs()).max(if log { 1.0 } else { 0.0 });
        if (to - from).abs() <= (NARROWEST * size).max(SMALLEST) {
            let half = if log || size < 100.0 * SMALLEST { 1.0 } else { 0.1 * size };
            let half_open = given[0].is_some() != given[1].is_some();
            from -= if half_open && given[0].is_some() { 0.0 } else { half };
            to += if half_open && given[1].is_some() { 0.0 } else { half };
        }
        Self { from, to, log }
    }

    pub fn of_colours(map: &Heatmap) -> Self {
        Self::fit(&Axis { range: map.range, ..Axis::default() }, &[], &map.values)
    }

    /// Where `value` lies, from 0 to 1 within the range. NaN if it cannot be shown.
    pub fn fraction(self, value: f64) -> f64 {
        let value = warp(value, self.log);
        // Bounded so that clipping a line to a far point keeps its precision.
        if value.is_finite() { ((value - self.from) / (self.to - self.from)).clamp(-1e11, 1e11) } else { f64::NAN }
    }

    /// The values at its two ends.
    pub fn ends(self) -> [f64; 2] {
        [self.from, self.to].map(|end| if self.log { 10_f64.powf(end) } else { end })
    }

    /// The nearest value that `fraction` can place, for shapes that should run off the panel rather than vanish.
    pub fn representable(self, value: f64) -> f64 {
        value.clamp(if self.log { f64::from_bits(1) } else { f64::MIN }, f64::MAX)
    }
}

fn warp(value: f64, log: bool) -> f64 {
    if log { value.log10() } else { value }
}

/// A panel's place on the page and its two scales.
#[derive(Clone, Copy)]
pub(super) struct View {
    pub frame: Rect,
    pub scales: [Scale; 2],
}

impl View {
    /// The pixel coordinate that lies a fraction of the way along axis `k`.
    pub fn at_fraction(&self, k: usize, fraction: f64) -> f64 {
        self.frame.min[k] + self.frame.size()[k] * if k == 0 { fraction } else { 1.0 - fraction }
    }

    pub fn coordinate(&self, k: usize, value: f64) -> f64 {
        self.at_fraction(k, self.scales[k].fraction(value))
    }

    pub fn pixel(&self, point: [f64; 2]) -> Point {
        [0, 1].map(|k| self.coordinate(k, point[k]))
    }

    /// The pixel of a point in the frame, or on its edge to within rounding.
    pub fn visible(&self, point: [f64; 2]) -> Option<Point> {
        Some(self.pixel(point)).filter(|&pixel| self.frame.grown(0.5).contains(pixel))
    }
}

pub(super) fn fit_panel(panel: &Panel) -> [Scale; 2] {
    let axes = [&panel.x, &panel.y];
    [0, 1].map(|k| {
        // Data that the other axis's range hides must not stretch this one.
        let all = [if axes[1 - k].log { f64::MIN_POSITIVE } else { f64::NEG_INFINITY }, f64::INFINITY];
        let [a, b] = axes[1 - k].range.filter(|[a, b]| a < b || b < a).unwrap_or(all);
        let mut values = Values { k, window: [a.min(b), a.max(b)], padded: Vec::new(), flush: Vec::new() };
        for layer in &panel.layers {
            values.add(layer, axes[k].log);
        }
        Scale::fit(axes[k], &values.padded, &values.flush)
    })
}

/// Gathers what axis `k` has to cover.
struct Values {
    k: usize,
    window: [f64; 2],
    padded: Vec<f64>,
    flush: Vec<f64>,
}

impl Values {
    fn add(&mut self, layer: &Layer, log: bool) {
        let k = self.k;
        match layer {
            Layer::Line(line) => line.points.windows(2).for_each(|pair| self.segment(pair[0], pair[1])),
            Layer::Rule(rule) => self.padded.extend((rule.vertical == (k == 0)).then_some(rule.at)),
            Layer::Markers(markers) => markers.points.iter().for_each(|&p| self.segment(p, p)),
            Layer::Dots(dots) => dots.points.iter().for_each(|&p| self.segment(p, p)),
            Layer::Arrows(field) => field.arrows.iter().for_each(|&[x, y, ..]| self.segment([x, y], [x, y])),
            Layer::Band(band) => band.points.iter().for_each(|&[x, low, high]| self.segment([x, low], [x, high])),
            Layer::ErrorBars(bars) => bars.points.iter().for_each(|&[x, y, e]| self.segment([x, y - e], [x, y + e])),
            Layer::Bars(bars) => {
                bars.bars.iter().for_each(|&[left, right, height]| self.segment([left, height], [right, height]));
                self.flush.extend((k == 1 && !bars.bars.is_empty()).then_some(0.0));
            }
            Layer::Regions(regions) => self.flush.extend([regions.x, regions.y][k]),
            Layer::Heatmap(map) => self.flush.extend(tiles::edges([&map.xs, &map.ys][k], log)),
            Layer::Contours(contours) => self.flush.extend([&contours.xs, &contours.ys][k]),
        }
    }

    fn segment(&mut self, a: [f64; 2], b: [f64; 2]) {
        let (k, [lo, hi]) = (self.k, self.window);
        if a[1 - k].max(b[1 - k]) >= lo && a[1 - k].min(b[1 - k]) <= hi {
            self.padded.extend([a[k], b[k]]);
        }
    }
}
