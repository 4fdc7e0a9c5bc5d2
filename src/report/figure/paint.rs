//! Draws a panel's layers inside its frame.

use plotters::style::text_anchor::HPos;

use super::canvas::{Canvas, Lettering, Pen};
use super::geometry::{Point, Rect, along, direction, is_finite, length, locate, simplify};
use super::labels::{self, Label, Occupancy};
use super::scale::View;
use super::{
    Arrows, Band, Bars, Colour, Contours, Dots, ErrorBars, Layer, Line, Markers, Rule, axes, contour, text, ticks,
    tiles,
};
use crate::numeric::Sort;

pub(super) const BAND_OPACITY: f64 = 0.22;
pub(super) const BAR_OPACITY: f64 = 0.45;

/// A label with its place.
pub(super) struct Caption {
    pub label: Label,
    pub centre: Point,
    pub has_leader: bool,
}

/// Gives the labels that were written.
pub(super) fn draw(canvas: &mut Canvas, view: View, layers: &[Layer], framed: bool) -> Vec<Caption> {
    let occupancy = Occupancy::new(view.frame);
    let dots = layers.iter().map(|layer| if let Layer::Dots(dots) = layer { dots.points.len() } else { 0 }).sum();
    let mut painter = Painter { canvas, view, occupancy, dots, labels: Vec::new(), captions: Vec::new() };
    let depth = |layer: &Layer| match layer {
        Layer::Regions(_) | Layer::Heatmap(_) => 0,
        Layer::Band(_) => 1,
        Layer::Markers(_) => 3,
        _ => 2,
    };
    // Contour labels are placed as their lines are drawn, and must already know where the markers will be.
    for layer in layers {
        if let Layer::Markers(markers) = layer {
            markers.points.iter().filter_map(|&p| view.visible(p)).for_each(|at| painter.occupancy.add_marker(at));
        }
    }
    for pass in 0..4 {
        if pass == 3 && framed {
            painter.canvas.outline(view.frame, axes::PEN);
        }
        layers.iter().filter(|layer| depth(layer) == pass).for_each(|layer| painter.layer(layer));
    }
    painter.write_labels()
}

fn arrow(canvas: &mut Canvas, at: Point, heading: Point, colour: Colour) {
    canvas.line(&[along(at, heading, -6.0), along(at, heading, 3.0)], Pen::solid(colour, 0.8));
    canvas.arrowhead(along(at, heading, 3.8), heading, 5.0, colour, 1.0);
}

fn error_bar(x: f64, ends: [f64; 2]) -> [[Point; 2]; 3] {
    let cap = |y: f64| [[x - 3.0, y], [x + 3.0, y]];
    [ends.map(|y| [x, y]), cap(ends[0]), cap(ends[1])]
}

struct Painter<'a> {
    canvas: &'a mut Canvas,
    view: View,
    occupancy: Occupancy,
    /// The dots of all layers, which get one size.
    dots: usize,
    /// Labels that still need a place.
    labels: Vec<Label>,
    captions: Vec<Caption>,
}

impl Painter<'_> {
    fn layer(&mut self, layer: &Layer) {
        match layer {
            Layer::Line(line) => self.line(line),
            Layer::Rule(rule) => self.rule(rule),
            Layer::Markers(markers) => self.markers(markers),
            Layer::Band(band) => self.band(band),
            Layer::Bars(bars) => self.bars(bars),
            Layer::ErrorBars(bars) => self.error_bars(bars),
            Layer::Arrows(arrows) => self.arrows(arrows),
            Layer::Dots(dots) => self.dots(dots),
            Layer::Regions(regions) => tiles::draw_regions(self.canvas, &self.view, regions),
            Layer::Heatmap(map) => tiles::draw_heatmap(self.canvas, &self.view, map),
            Layer::Contours(contours) => self.contours(contours),
        }
        self.canvas.end_path();
    }

    /// The slack keeps a line that runs along the frame from being chopped up by rounding.
    fn clip(&self, pixels: &[Point]) -> Vec<Vec<Point>> {
        self.view.frame.grown(0.04).clip_line(pixels).iter().map(|piece| simplify(piece)).collect()
    }

    fn project(&self, points: &[[f64; 2]]) -> Vec<Vec<Point>> {
        self.clip(&points.iter().map(|&point| self.view.pixel(point)).collect::<Vec<_>>())
    }

    /// Like `View::pixel`, but a height that is infinite or below a log axis is far off the panel, not missing.
    fn reach(&self, x: f64, y: f64) -> Point {
        self.view.pixel([x, self.view.scales[1].representable(y)])
    }

    fn stroke(&mut self, pieces: &[Vec<Point>], pen: Pen) {
        for piece in pieces {
            self.canvas.line(piece, pen);
            self.occupancy.add_line(piece);
        }
    }

    fn line(&mut self, line: &Line) {
        let pen = Pen::new(line.colour, line.weight, line.dash).faded(line.opacity);
        let pieces = self.project(&line.points);
        self.stroke(&pieces, pen);
        let total: f64 = pieces.iter().map(|piece| length(piece)).sum();
        let size = 6.5 + 1.8 * pen.width;
        let heads = line.arrowheads.min((total / (2.0 * size)) as usize);
        for (at, heading) in (0..heads).filter_map(|i| locate(&pieces, total * (i as f64 + 0.5) / heads as f64)) {
            if self.view.frame.grown(-size / 2.0).contains(at) {
                self.canvas.arrowhead(at, heading, size, pen.colour, pen.opacity);
            }
        }
    }

    fn rule(&mut self, rule: &Rule) {
        let k = usize::from(!rule.vertical);
        let mut ends = [self.view.frame.min, self.view.frame.max];
        ends.iter_mut().for_each(|end| end[k] = self.view.coordinate(k, rule.at));
        self.stroke(&self.clip(&ends), Pen::new(rule.colour, rule.weight, rule.dash));
    }

    fn markers(&mut self, markers: &Markers) {
        for (i, &point) in markers.points.iter().enumerate() {
            let Some(anchor) = self.view.visible(point) else { continue };
            self.canvas.marker(anchor, markers.symbol, markers.fill, markers.colour);
            if let Some(label) = markers.labels.get(i) {
                let text = text::shorten(label, labels::SIZE, self.view.frame.size()[0] / 2.0 - 15.0);
                self.labels.push(Label { anchor, text, colour: markers.colour });
            }
        }
    }

    fn band(&mut self, band: &Band) {
        let ribs: Vec<_> = band.points.iter().map(|&[x, lo, hi]| [self.reach(x, lo), self.reach(x, hi)]).collect();
        for run in ribs.split(|rib| !rib.iter().all(is_finite)) {
            let rim: Vec<Point> = run.iter().map(|rib| rib[0]).chain(run.iter().rev().map(|rib| rib[1])).collect();
            self.canvas.polygon(&simplify(&self.view.frame.clip_polygon(&rim)), band.colour, BAND_OPACITY);
        }
    }

    fn bars(&mut self, bars: &Bars) {
        let frame = self.view.frame;
        let shown: Vec<Rect> = (bars.bars.iter())
            .map(|&[left, right, height]| [self.reach(left, 0.0), self.reach(right, height)])
            .filter(|corners| corners.iter().all(is_finite))
            .map(|corners| corners.map(|corner| frame.nearest(corner)))
            .map(|[a, b]| Rect { min: [0, 1].map(|k| a[k].min(b[k])), max: [0, 1].map(|k| a[k].max(b[k])) })
            .filter(|rect| rect.size().iter().all(|&side| side > 0.0))
            .collect();
        for rect in &shown {
            self.canvas.polygon(&rect.corners(), bars.colour, BAR_OPACITY);
            self.occupancy.add_line(&rect.corners());
        }
        // Outlines would blacken narrow bars.
        for &rect in shown.iter().filter(|rect| rect.size()[0] > 4.0) {
            self.canvas.outline(rect, Pen::solid(bars.colour, 0.6));
        }
    }

    fn error_bars(&mut self, bars: &ErrorBars) {
        for &[x, y, error] in &bars.points {
            let ends = [self.reach(x, y - error), self.reach(x, y + error)];
            if y.is_finite() && ends.iter().all(is_finite) {
                for segment in error_bar(ends[0][0], ends.map(|end| end[1])) {
                    self.stroke(&self.clip(&segment), Pen::solid(bars.colour, 1.1));
                }
            }
        }
    }

    fn arrows(&mut self, field: &Arrows) {
        let View { frame, scales } = self.view;
        for &[x, y, dx, dy] in &field.arrows {
            // Normalised first, as the speed may be far from the scale of the axes.
            let velocity = [dx, -dy].map(|rate| rate / dx.abs().max(dy.abs()));
            let step = [0, 1].map(|k| {
                let stretch = if scales[k].log { [x, y][k] * std::f64::consts::LN_10 } else { 1.0 };
                velocity[k] / stretch / (scales[k].to - scales[k].from) * frame.size()[k]
            });
            let (at, heading) = (self.view.pixel([x, y]), direction([0.0; 2], step));
            if [-6.0, 6.0].iter().all(|&reach| frame.contains(along(at, heading, reach))) {
                arrow(self.canvas, at, heading, field.colour);
            }
        }
    }

    /// Snaps dots to a grid and draws each run of neighbours in a row as one stroke.
    fn dots(&mut self, dots: &Dots) {
        let pixels: Vec<Point> = dots.points.iter().filter_map(|&point| self.view.visible(point)).collect();
        let [width, height] = self.view.frame.size();
        let (pitch, diameter) = match width * height / self.dots as f64 {
            room if room > 150.0 => (0.2, 2.4),
            room if room > 15.0 => (0.5, 1.5),
            _ => (1.0, 1.0),
        };
        let mut cells: Vec<[i32; 2]> = pixels.iter().map(|&[x, y]| [y, x].map(|v| (v / pitch) as i32)).collect();
        cells.order_by(Ord::cmp);
        cells.dedup();
        for run in cells.chunk_by(|a, b| a[0] == b[0] && a[1] + 1 == b[1]) {
            let [from, to] = [run[0], run[run.len() - 1]].map(|[j, i]| [i, j].map(|v| (f64::from(v) + 0.5) * pitch));
            // Some viewers skip a stroke of no length.
            self.canvas.line(&[from, [to[0] + 0.1, to[1]]], Pen::solid(dots.colour, diameter));
        }
    }

    fn contours(&mut self, contours: &Contours) {
        let pen = Pen::new(contours.colour, contours.weight, super::Dash::Solid);
        let levels = contour::levels(contours);
        let mut curves = Vec::new();
        for (&level, text) in levels.iter().zip(ticks::level_labels(&levels)) {
            for curve in contour::trace(&contours.xs, &contours.ys, &contours.values, level) {
                curves.extend(self.project(&curve).into_iter().map(|piece| (piece, text.clone())));
            }
        }
        curves.iter().for_each(|(curve, _)| self.occupancy.add_line(curve));
        for (curve, text) in curves {
            match contours.labelled.then(|| self.gap_in(&curve, &text)).flatten() {
                Some(gap) => {
                    self.stroke(&gap.cut_from(&curve), pen);
                    self.occupancy.add_solid(gap.grown(3.0));
                    let label = Label { anchor: gap.centre(), text, colour: contours.colour };
                    self.captions.push(Caption { label, centre: gap.centre(), has_leader: false });
                }
                None => self.canvas.line(&curve, pen),
            }
        }
    }

    /// The clearest place on a curve for its label, preferring the middle.
    fn gap_in(&self, curve: &[Point], text: &str) -> Option<Rect> {
        let (size, total, pieces) = (labels::extent(text), length(curve), [curve.to_vec()]);
        if total < 2.0 * size[0] + 30.0 {
            return None;
        }
        let candidate = |step: i32| {
            let rect = Rect::around(locate(&pieces, total * (0.5 + f64::from(step) / 24.0))?.0, size).grown(1.0);
            Some((3 * self.occupancy.covered(rect)? + step.unsigned_abs() as usize, rect))
        };
        (-11..=11).filter_map(candidate).min_by_key(|&(cost, _)| cost).map(|(_, rect)| rect)
    }

    fn write_labels(mut self) -> Vec<Caption> {
        for (label, place) in labels::place(self.labels, &self.occupancy) {
            if let Some(leader) = place.leader {
                self.canvas.line(&leader, Pen::solid(label.colour.legible(), 0.6));
            }
            self.captions.push(Caption { label, centre: place.rect.centre(), has_leader: place.leader.is_some() });
        }
        for Caption { label: Label { text, colour, .. }, centre, .. } in &self.captions {
            let style =
                Lettering { colour: colour.legible(), halo: true, ..Lettering::new(labels::SIZE, HPos::Center) };
            self.canvas.text(text, *centre, style);
        }
        self.captions
    }
}
