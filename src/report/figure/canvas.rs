//! Shapes in pixel coordinates, drawn as plotters elements.

use std::cell::RefCell;
use std::convert::Infallible;
use std::f64::consts::{PI, TAU};
use std::rc::Rc;

use plotters::coord::Shift;
use plotters::element::{Circle, PathElement, Polygon, Rectangle, Text};
use plotters::prelude::{DrawingArea, DrawingAreaErrorKind};
use plotters::style::text_anchor::{HPos, Pos, VPos};
use plotters::style::{Color, FontTransform, IntoFont, RGBColor, ShapeStyle};

use super::drawing::{Drawing, Effect, UNITS};
use super::geometry::{Point, Rect, along};
use super::{Colour, Dash, Fill, Symbol, Weight, text};

/// No symbol reaches further than this from its centre.
pub(super) const MARKER_RADIUS: f64 = 6.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Pen {
    pub colour: Colour,
    pub width: f64,
    pub dash: Dash,
    pub opacity: f64,
}

impl Pen {
    pub const fn solid(colour: Colour, width: f64) -> Self {
        Self { colour, width, dash: Dash::Solid, opacity: 1.0 }
    }

    pub fn new(colour: Colour, weight: Weight, dash: Dash) -> Self {
        let width = match weight {
            Weight::Hair => 0.6,
            Weight::Thin => 1.1,
            Weight::Normal => 1.7,
            Weight::Bold => 2.6,
        };
        Self { colour, width, dash, opacity: 1.0 }
    }

    pub fn faded(self, opacity: f64) -> Self {
        Self { opacity: if opacity < 1.0 { opacity.max(0.0) } else { 1.0 }, ..self }
    }

    fn style(self) -> ShapeStyle {
        rgb(self.colour).mix(self.opacity).stroke_width(units(self.width) as u32)
    }

    /// Round caps add one width to each dash and take it from each gap.
    fn effect(self) -> Effect {
        match self.dash {
            Dash::Solid => Effect::None,
            Dash::Dashed => Effect::Dashes(units(4.0 + self.width), units(2.5 + 1.7 * self.width)),
            Dash::Dotted => Effect::Dashes(2, units(1.2 + 1.8 * self.width)),
        }
    }
}

/// The style of a line of text.
#[derive(Clone, Copy)]
pub(super) struct Lettering {
    pub size: f64,
    pub colour: Colour,
    pub align: HPos,
    /// Reads from bottom to top.
    pub turned: bool,
    pub halo: bool,
}

impl Lettering {
    pub const fn new(size: f64, align: HPos) -> Self {
        Self { size, colour: Colour::BLACK, align, turned: false, halo: false }
    }
}

pub(super) struct Canvas {
    backend: Rc<RefCell<Drawing>>,
    area: DrawingArea<Drawing, Shift>,
    /// The first failure, kept for `finish` so that drawing code need not pass it up.
    error: Option<String>,
}

impl Canvas {
    pub fn new(width: f64, height: f64) -> Self {
        let backend = Rc::new(RefCell::new(Drawing::new((units(width) as u32, units(height) as u32))));
        let mut canvas = Self { area: DrawingArea::from(&backend), backend, error: None };
        canvas.draw(Effect::None, |area| area.fill(&rgb(Colour::WHITE)));
        canvas
    }

    pub fn finish(self) -> Result<Drawing, String> {
        match self.error {
            Some(error) => Err(format!("cannot draw the figure: {error}")),
            None => Ok(self.backend.take()),
        }
    }

    /// Shapes of one style are merged into one path until this is called.
    pub fn end_path(&mut self) {
        self.backend.borrow_mut().end_path();
    }

    pub fn line(&mut self, points: &[Point], pen: Pen) {
        self.draw(pen.effect(), |area| area.draw(&PathElement::new(coords(points), pen.style())));
        if pen.opacity < 1.0 {
            self.end_path();
        }
    }

    pub fn polygon(&mut self, points: &[Point], colour: Colour, opacity: f64) {
        self.draw(Effect::None, |area| area.draw(&Polygon::new(coords(points), rgb(colour).mix(opacity))));
    }

    /// Fills loops so that neighbouring tiles meet without a seam. A loop that runs the other way is a hole.
    pub fn tile(&mut self, loops: &[Vec<Point>], colour: Colour) {
        for points in loops {
            self.draw(Effect::Seamless, |area| area.draw(&Polygon::new(coords(points), rgb(colour))));
        }
        self.end_path();
    }

    pub fn outline(&mut self, rect: Rect, pen: Pen) {
        self.draw(pen.effect(), |area| area.draw(&Rectangle::new([coord(rect.min), coord(rect.max)], pen.style())));
    }

    /// A head centred on `at`, pointing along the unit vector `direction`.
    pub fn arrowhead(&mut self, at: Point, direction: Point, length: f64, colour: Colour, opacity: f64) {
        let across = [-direction[1], direction[0]];
        let points = [(0.5, 0.0), (-0.5, 0.38), (-0.28, 0.0), (-0.5, -0.38)]
            .map(|(ahead, aside)| along(along(at, direction, ahead * length), across, aside * length));
        self.polygon(&points, colour, opacity);
    }

    pub fn marker(&mut self, at: Point, symbol: Symbol, fill: Fill, colour: Colour) {
        let (corners, radius, start) = match symbol {
            Symbol::Circle => (24, 4.0, 0.0),
            Symbol::Square => (4, 5.0, PI / 4.0),
            Symbol::Diamond | Symbol::Plus => (4, 5.2, 0.0),
            Symbol::Triangle => (3, 5.4, 0.0),
            Symbol::TriangleDown => (3, 5.4, PI),
            Symbol::Star => (10, 6.0, 0.0),
            Symbol::Cross => (4, 5.2, PI / 4.0),
        };
        let rim: Vec<Point> = (0..=corners)
            .map(|i| {
                let angle = start + TAU * f64::from(i) / f64::from(corners);
                let notch = if symbol == Symbol::Star && i % 2 == 1 { 0.45 } else { 1.0 };
                along(at, [angle.sin(), -angle.cos()], radius * notch)
            })
            .collect();
        if matches!(symbol, Symbol::Cross | Symbol::Plus) {
            self.line(&[rim[0], rim[2]], Pen::solid(colour, 1.8));
            self.line(&[rim[1], rim[3]], Pen::solid(colour, 1.8));
            return;
        }
        let inside = if fill == Fill::Solid { colour } else { Colour::WHITE };
        let circle = |style: ShapeStyle| Circle::new(coord(at), units(radius), style);
        match symbol {
            Symbol::Circle => self.draw(Effect::None, |area| area.draw(&circle(rgb(inside).filled()))),
            _ => self.polygon(&rim, inside, 1.0),
        }
        if fill == Fill::Half {
            let left = Rect { min: [at[0] - radius, at[1] - radius], max: [at[0], at[1] + radius] };
            self.polygon(&left.clip_polygon(&rim), colour, 1.0);
        }
        let pen = Pen::solid(colour, 1.3);
        match symbol {
            Symbol::Circle => self.draw(Effect::None, |area| area.draw(&circle(pen.style()))),
            _ => self.line(&rim, pen),
        }
    }

    /// Writes one line of text, with `at` half way up its capitals.
    pub fn text(&mut self, text: &str, at: Point, style: Lettering) {
        let text = text::clean(text);
        if text.is_empty() {
            return;
        }
        let (down, transform) =
            if style.turned { ([1.0, 0.0], FontTransform::Rotate270) } else { ([0.0, 1.0], FontTransform::None) };
        // The font's capitals are 0.73 of its size high.
        let baseline = coord(along(at, down, 0.36 * style.size));
        let font = ("sans-serif", style.size * UNITS).into_font().transform(transform);
        let font = font.color(&rgb(style.colour)).pos(Pos::new(style.align, VPos::Bottom));
        let effect = if style.halo { Effect::Halo } else { Effect::None };
        self.draw(effect, |area| area.draw(&Text::new(text, baseline, font)));
    }

    /// Writes lines one after another, the first starting at the edge `at`.
    pub fn paragraph(&mut self, lines: &[String], at: Point, style: Lettering) {
        let down = if style.turned { [1.0, 0.0] } else { [0.0, 1.0] };
        for (i, line) in lines.iter().enumerate() {
            self.text(line, along(at, down, (i as f64 + 0.5) * text::LEADING * style.size), style);
        }
    }

    fn draw(
        &mut self,
        effect: Effect,
        draw: impl FnOnce(&DrawingArea<Drawing, Shift>) -> Result<(), DrawingAreaErrorKind<Infallible>>,
    ) {
        self.backend.borrow_mut().effect = effect;
        if let Err(error) = draw(&self.area) {
            self.error.get_or_insert_with(|| error.to_string());
        }
    }
}

fn units(pixels: f64) -> i32 {
    (pixels * UNITS).round() as i32
}

fn coord(point: Point) -> (i32, i32) {
    (units(point[0]), units(point[1]))
}

fn coords(points: &[Point]) -> Vec<(i32, i32)> {
    points.iter().copied().map(coord).collect()
}

fn rgb(colour: Colour) -> RGBColor {
    RGBColor(colour.0, colour.1, colour.2)
}
