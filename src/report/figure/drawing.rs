//! A plotters backend that records paths and text, for `svg.rs`, `pdf.rs` and `png.rs` to write.
//!
//! The stock backends have whole-pixel coordinates, no dash patterns and one element for each shape. This one counts
//! in tenths of a pixel, and joins consecutive shapes of one style into a single path, which keeps an SVG small.

use std::convert::Infallible;

use plotters_backend::text_anchor::HPos;
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind, FontTransform,
};

use super::Colour;
use super::scale::View;

/// Backend units in a pixel.
pub(super) const UNITS: f64 = 10.0;
/// The width of the stroke that makes a halo. It hides a bold line behind the letters, and little else.
pub(super) const HALO_WIDTH: u32 = 26;
/// The width of the stroke round a seamless fill: enough to cover the rounding of its edges.
pub(super) const SEAM_WIDTH: u32 = 2;

/// What plotters' styles cannot say.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Effect {
    #[default]
    None,
    /// Lengths of a dash and a gap.
    Dashes(i32, i32),
    /// Fills that abut with no background showing between them.
    Seamless,
    /// A white rim around text.
    Halo,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Style {
    pub colour: Colour,
    pub opacity: f64,
    /// `None` fills the path.
    pub stroke_width: Option<u32>,
    pub effect: Effect,
}

impl Style {
    pub const HALO: Self =
        Self { colour: Colour::WHITE, opacity: 0.85, stroke_width: Some(HALO_WIDTH), effect: Effect::None };
}

/// One connected piece of a path.
pub(super) enum Subpath {
    Polyline { points: Vec<BackendCoord>, closed: bool },
    Circle { centre: BackendCoord, radius: u32 },
}

/// One line of text.
pub(super) struct Text {
    pub text: String,
    /// A point on the baseline.
    pub anchor: BackendCoord,
    pub align: HPos,
    pub size: f64,
    pub colour: Colour,
    /// Reads from bottom to top.
    pub turned: bool,
    pub halo: bool,
}

impl Text {
    pub fn share_before_anchor(&self) -> f64 {
        match self.align {
            HPos::Left => 0.0,
            HPos::Center => 0.5,
            HPos::Right => 1.0,
        }
    }
}

pub(super) enum Element {
    Path(Style, Vec<Subpath>),
    Text(Text),
}

/// A page, with its elements from back to front.
#[derive(Default)]
pub(super) struct Drawing {
    pub size: (u32, u32),
    /// Its size on paper, if one was asked for. Otherwise there are 96 pixels to the inch.
    pub millimetres: Option<[f64; 2]>,
    /// The frame and the scales of each panel.
    pub views: Vec<View>,
    pub elements: Vec<Element>,
    /// Applies to the shapes that are drawn next.
    pub effect: Effect,
    path_is_open: bool,
}

type Drawn = Result<(), DrawingErrorKind<Infallible>>;

impl Drawing {
    pub fn new(size: (u32, u32)) -> Self {
        Self { size, ..Self::default() }
    }

    pub fn inches(&self) -> [f64; 2] {
        let nominal = [self.size.0, self.size.1].map(|units| f64::from(units) / UNITS / 96.0);
        self.millimetres.map_or(nominal, |sides| sides.map(|side| side / 25.4))
    }

    /// Keeps the next shape out of the current path, so that translucent shapes add up where they overlap.
    pub fn end_path(&mut self) {
        self.path_is_open = false;
    }

    fn add(&mut self, subpath: Subpath, style: &impl BackendStyle, filled: bool) -> Drawn {
        let style = Style {
            colour: colour(style.color()),
            opacity: style.color().alpha,
            stroke_width: (!filled).then(|| style.stroke_width()),
            effect: self.effect,
        };
        match self.elements.last_mut() {
            Some(Element::Path(last, subpaths)) if self.path_is_open && *last == style => subpaths.push(subpath),
            _ => self.elements.push(Element::Path(style, vec![subpath])),
        }
        self.path_is_open = true;
        Ok(())
    }
}

impl DrawingBackend for Drawing {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        self.size
    }

    fn ensure_prepared(&mut self) -> Drawn {
        Ok(())
    }

    fn present(&mut self) -> Drawn {
        Ok(())
    }

    fn draw_pixel(&mut self, (x, y): BackendCoord, colour: BackendColor) -> Drawn {
        self.draw_rect((x, y), (x + 1, y + 1), &colour, true)
    }

    fn draw_line<S: BackendStyle>(&mut self, from: BackendCoord, to: BackendCoord, style: &S) -> Drawn {
        self.draw_path([from, to], style)
    }

    fn draw_rect<S: BackendStyle>(&mut self, a: BackendCoord, b: BackendCoord, style: &S, filled: bool) -> Drawn {
        self.add(Subpath::Polyline { points: vec![a, (b.0, a.1), b, (a.0, b.1)], closed: true }, style, filled)
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(&mut self, path: I, style: &S) -> Drawn {
        self.add(Subpath::Polyline { points: path.into_iter().collect(), closed: false }, style, false)
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(&mut self, path: I, style: &S) -> Drawn {
        self.add(Subpath::Polyline { points: path.into_iter().collect(), closed: true }, style, true)
    }

    fn draw_circle<S: BackendStyle>(&mut self, centre: BackendCoord, radius: u32, style: &S, filled: bool) -> Drawn {
        self.add(Subpath::Circle { centre, radius }, style, filled)
    }

    /// The position is on the baseline, whatever the style's vertical anchor.
    fn draw_text<S: BackendTextStyle>(&mut self, text: &str, style: &S, anchor: BackendCoord) -> Drawn {
        self.elements.push(Element::Text(Text {
            text: text.into(),
            anchor,
            align: style.anchor().h_pos,
            size: style.size(),
            colour: colour(style.color()),
            turned: matches!(style.transform(), FontTransform::Rotate270),
            halo: self.effect == Effect::Halo,
        }));
        Ok(())
    }
}

fn colour(BackendColor { rgb: (r, g, b), .. }: BackendColor) -> Colour {
    Colour(r, g, b)
}
