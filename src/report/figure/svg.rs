//! A plotters backend that writes compact SVG.
//!
//! The stock one has whole-pixel coordinates, no dash patterns and one element for each shape. This one counts in
//! tenths of a pixel, and joins consecutive shapes of one style into a single path of relative moves.

use std::convert::Infallible;

use plotters_backend::text_anchor::HPos;
use plotters_backend::{
    BackendColor, BackendCoord, BackendStyle, BackendTextStyle, DrawingBackend, DrawingErrorKind, FontTransform,
};

/// Backend units in a pixel.
pub(super) const UNITS: f64 = 10.0;

/// XML parsers limit an attribute's length, so a stroked path is ended once it has this many bytes.
const LONGEST_PATH: usize = 100_000;

/// What plotters' styles cannot say.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effect {
    None,
    /// Lengths of a dash and a gap.
    Dashes(i32, i32),
    /// Fills that abut with no background showing between them.
    Seamless,
    /// A white rim around text.
    Halo,
}

pub(super) struct Svg {
    pub effect: Effect,
    size: (u32, u32),
    body: String,
    /// The attributes and data of the path being built, and where its pen is.
    attributes: String,
    data: String,
    pen: BackendCoord,
}

type Drawn = Result<(), DrawingErrorKind<Infallible>>;

impl Svg {
    pub fn new(size: (u32, u32)) -> Self {
        let empty = String::new;
        Self { effect: Effect::None, size, body: empty(), attributes: empty(), data: empty(), pen: (0, 0) }
    }

    pub fn document(&mut self) -> String {
        self.end_path();
        let (w, h) = self.size;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{}\" height=\"{}\" viewBox=\"0 0 {w} {h}\" \
             font-family=\"DejaVu Sans, Verdana, sans-serif\" stroke-linecap=\"round\" stroke-linejoin=\"round\">\n\
             {}</svg>\n",
            f64::from(w) / UNITS,
            f64::from(h) / UNITS,
            self.body
        )
    }

    /// Keeps the next shape out of the current path, so that translucent shapes add up where they overlap.
    pub fn end_path(&mut self) {
        if !self.data.is_empty() {
            self.body += &format!("<path {} d=\"{}\"/>\n", self.attributes, self.data);
        }
        self.data.clear();
        self.pen = (0, 0);
    }

    fn begin(&mut self, style: &impl BackendStyle, filled: bool) {
        let (colour, alpha) = (hex(style.color()), style.color().alpha);
        let mut attributes = if filled {
            format!("fill=\"{colour}\"")
        } else {
            format!("fill=\"none\" stroke=\"{colour}\" stroke-width=\"{}\"", style.stroke_width())
        };
        if alpha < 1.0 {
            attributes += &format!(" {}-opacity=\"{alpha:.3}\"", if filled { "fill" } else { "stroke" });
        }
        match self.effect {
            Effect::Dashes(on, off) => attributes += &format!(" stroke-dasharray=\"{on} {off}\""),
            // The stroke is for viewers and PDF converters that ignore the hint.
            Effect::Seamless => {
                attributes += &format!(" shape-rendering=\"crispEdges\" stroke=\"{colour}\" stroke-width=\"2\"");
            }
            Effect::None | Effect::Halo => {}
        }
        if attributes != self.attributes || (!filled && self.data.len() > LONGEST_PATH) {
            self.end_path();
            self.attributes = attributes;
        }
    }

    fn trace(&mut self, points: impl IntoIterator<Item = BackendCoord>, close: bool) {
        let mut points = points.into_iter();
        let Some(start) = points.next() else { return };
        self.data += &format!("m{} {}", start.0 - self.pen.0, start.1 - self.pen.1);
        self.pen = start;
        for point in points {
            self.data += &match (point.0 - self.pen.0, point.1 - self.pen.1) {
                (dx, 0) => format!("h{dx}"),
                (0, dy) => format!("v{dy}"),
                (dx, dy) => format!("l{dx} {dy}"),
            };
            self.pen = point;
        }
        if close {
            self.data.push('z');
            self.pen = start;
        }
    }
}

impl DrawingBackend for Svg {
    type ErrorType = Infallible;

    fn get_size(&self) -> (u32, u32) {
        self.size
    }

    fn ensure_prepared(&mut self) -> Drawn {
        Ok(())
    }

    fn present(&mut self) -> Drawn {
        self.end_path();
        Ok(())
    }

    fn draw_pixel(&mut self, (x, y): BackendCoord, colour: BackendColor) -> Drawn {
        self.draw_rect((x, y), (x + 1, y + 1), &colour, true)
    }

    fn draw_line<S: BackendStyle>(&mut self, from: BackendCoord, to: BackendCoord, style: &S) -> Drawn {
        self.draw_path([from, to], style)
    }

    fn draw_rect<S: BackendStyle>(&mut self, a: BackendCoord, b: BackendCoord, style: &S, filled: bool) -> Drawn {
        self.begin(style, filled);
        self.trace([a, (b.0, a.1), b, (a.0, b.1)], true);
        Ok(())
    }

    fn draw_path<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(&mut self, path: I, style: &S) -> Drawn {
        self.begin(style, false);
        self.trace(path, false);
        Ok(())
    }

    fn fill_polygon<S: BackendStyle, I: IntoIterator<Item = BackendCoord>>(&mut self, path: I, style: &S) -> Drawn {
        self.begin(style, true);
        self.trace(path, true);
        Ok(())
    }

    fn draw_circle<S: BackendStyle>(&mut self, (x, y): BackendCoord, r: u32, style: &S, filled: bool) -> Drawn {
        self.begin(style, filled);
        self.trace([(x - r as i32, y)], false);
        self.data += &format!("a{r} {r} 0 0 1 {0} 0a{r} {r} 0 0 1 -{0} 0z", 2 * r);
        Ok(())
    }

    /// The position is on the baseline, whatever the style's vertical anchor.
    fn draw_text<S: BackendTextStyle>(&mut self, text: &str, style: &S, (x, y): BackendCoord) -> Drawn {
        self.end_path();
        let mut tag = format!("<text x=\"{x}\" y=\"{y}\" font-size=\"{:.0}\"", style.size());
        tag += match style.anchor().h_pos {
            HPos::Left => "",
            HPos::Center => " text-anchor=\"middle\"",
            HPos::Right => " text-anchor=\"end\"",
        };
        if matches!(style.transform(), FontTransform::Rotate270) {
            tag += &format!(" transform=\"rotate(-90 {x} {y})\"");
        }
        let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        // A copy underneath, because not every editor honours paint-order.
        if self.effect == Effect::Halo {
            self.body +=
                &format!("{tag} fill=\"#fff\" stroke=\"#fff\" stroke-width=\"26\" opacity=\".85\">{text}</text>\n");
        }
        self.body += &format!("{tag} fill=\"{}\">{text}</text>\n", hex(style.color()));
        Ok(())
    }
}

fn hex(colour: BackendColor) -> String {
    let (r, g, b) = colour.rgb;
    format!("#{r:02x}{g:02x}{b:02x}")
}
