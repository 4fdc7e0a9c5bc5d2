//! Rasterises a drawing with tiny-skia. The font is embedded, so the picture is the same on every machine.

use plotters_backend::text_anchor::HPos;
use tiny_skia::{FillRule, LineCap, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, StrokeDash, Transform};
use ttf_parser::{GlyphId, OutlineBuilder};

use super::Colour;
use super::drawing::{Drawing, Effect, Element, HALO_WIDTH, SEAM_WIDTH, Style, Subpath, Text, UNITS};
use super::text::FACE;

/// Pixels of the image to a backend unit: twice the SVG's nominal size, which stays sharp in print.
const ZOOM: f32 = 2.0 / UNITS as f32;
/// An image of this size takes 400 MB.
const MOST_PIXELS: f32 = 1e8;

pub(super) fn render(drawing: &Drawing) -> Result<Vec<u8>, String> {
    let [width, height] = [drawing.size.0, drawing.size.1].map(|units| (units as f32 * ZOOM).round());
    let mut pixmap = (width * height <= MOST_PIXELS)
        .then(|| Pixmap::new(width as u32, height as u32))
        .flatten()
        .ok_or_else(|| format!("a figure of {width} by {height} pixels is too large for PNG; write SVG instead"))?;
    for element in &drawing.elements {
        match element {
            Element::Path(style, subpaths) => {
                if let Some(path) = join(subpaths) {
                    paint(&mut pixmap, &path, *style);
                }
            }
            Element::Text(text) => {
                let Some(path) = outline(text) else { continue };
                let plain = Style { colour: text.colour, opacity: 1.0, stroke_width: None, effect: Effect::None };
                if text.halo {
                    let halo = Style { colour: Colour::WHITE, opacity: 0.85, stroke_width: Some(HALO_WIDTH), ..plain };
                    paint(&mut pixmap, &path, halo);
                }
                paint(&mut pixmap, &path, plain);
            }
        }
    }
    pixmap.encode_png().map_err(|error| format!("cannot encode the figure as PNG: {error}"))
}

fn paint(pixmap: &mut Pixmap, path: &Path, style: Style) {
    let (Colour(r, g, b), is_seamless) = (style.colour, style.effect == Effect::Seamless);
    let mut paint = Paint { anti_alias: !is_seamless, ..Paint::default() };
    paint.set_color_rgba8(r, g, b, (255.0 * style.opacity).round() as u8);
    let zoom = Transform::from_scale(ZOOM, ZOOM);
    if style.stroke_width.is_none() {
        pixmap.fill_path(path, &paint, FillRule::Winding, zoom, None);
    }
    if let Some(width) = style.stroke_width.or(is_seamless.then_some(SEAM_WIDTH)) {
        let dash = match style.effect {
            Effect::Dashes(on, off) => StrokeDash::new(vec![on as f32, off as f32], 0.0),
            _ => None,
        };
        let (line_cap, line_join) = (LineCap::Round, LineJoin::Round);
        let stroke = Stroke { width: width as f32, line_cap, line_join, dash, ..Stroke::default() };
        pixmap.stroke_path(path, &paint, &stroke, zoom, None);
    }
}

/// `None` if there is nothing to draw.
fn join(subpaths: &[Subpath]) -> Option<Path> {
    let mut path = PathBuilder::new();
    for subpath in subpaths {
        match *subpath {
            Subpath::Circle { centre: (x, y), radius } => path.push_circle(x as f32, y as f32, radius as f32),
            Subpath::Polyline { ref points, closed } => {
                for (k, &(x, y)) in points.iter().enumerate() {
                    if k == 0 { path.move_to(x as f32, y as f32) } else { path.line_to(x as f32, y as f32) }
                }
                if closed {
                    path.close();
                }
            }
        }
    }
    path.finish()
}

/// The glyphs of a text, kerned and set from left to right. A character that the font lacks is drawn as a box.
fn outline(text: &Text) -> Option<Path> {
    let mut glyphs = Glyphs { path: PathBuilder::new(), left: 0.0 };
    let mut previous = None;
    for character in text.text.chars() {
        let glyph = FACE.glyph_index(character).unwrap_or_default();
        glyphs.left += f32::from(previous.and_then(|previous| kerning(previous, glyph)).unwrap_or(0));
        FACE.outline_glyph(glyph, &mut glyphs);
        glyphs.left += f32::from(FACE.glyph_hor_advance(glyph).unwrap_or(0));
        previous = Some(glyph);
    }
    let before_anchor = match text.align {
        HPos::Left => 0.0,
        HPos::Center => glyphs.left / 2.0,
        HPos::Right => glyphs.left,
    };
    let scale = text.size as f32 / f32::from(FACE.units_per_em());
    let place = Transform::from_translate(-before_anchor, 0.0)
        .post_scale(scale, -scale)
        .post_rotate(if text.turned { -90.0 } else { 0.0 })
        .post_translate(text.anchor.0 as f32, text.anchor.1 as f32);
    glyphs.path.finish()?.transform(place)
}

fn kerning(left: GlyphId, right: GlyphId) -> Option<i16> {
    FACE.tables().kern?.subtables.into_iter().find_map(|table| table.glyphs_kerning(left, right))
}

/// Outlines in the font's units, in which y points up.
struct Glyphs {
    path: PathBuilder,
    /// Where the next glyph starts.
    left: f32,
}

impl OutlineBuilder for Glyphs {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.left + x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.left + x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(self.left + x1, y1, self.left + x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.cubic_to(self.left + x1, y1, self.left + x2, y2, self.left + x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
