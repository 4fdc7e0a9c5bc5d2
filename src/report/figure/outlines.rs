//! Paths and letters as curves, for the formats that draw them themselves.

use tiny_skia::{Path, PathBuilder, Transform};
use ttf_parser::{GlyphId, OutlineBuilder};

use super::drawing::{Subpath, Text};
use super::markup;
use super::text::FACE;

/// `None` if there is nothing to draw.
pub(super) fn join(subpaths: &[Subpath]) -> Option<Path> {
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
pub(super) fn outline(text: &Text) -> Option<Path> {
    let (mut glyphs, mut previous) = (Glyphs { path: PathBuilder::new(), left: 0.0, scale: 1.0, rise: 0.0 }, None);
    for (character, level) in text.text.chars().map(markup::decode) {
        let glyph = FACE.glyph_index(character).unwrap_or_default();
        (glyphs.scale, glyphs.rise) = (level.scale() as f32, level.rise() as f32 * f32::from(FACE.units_per_em()));
        let kerning = previous.filter(|(_, own)| *own == level).and_then(|(previous, _)| kerning(previous, glyph));
        glyphs.left += glyphs.scale * f32::from(kerning.unwrap_or(0));
        FACE.outline_glyph(glyph, &mut glyphs);
        glyphs.left += glyphs.scale * f32::from(FACE.glyph_hor_advance(glyph).unwrap_or(0));
        previous = Some((glyph, level));
    }
    let before_anchor = text.share_before_anchor() as f32 * glyphs.left;
    let scale = text.size as f32 / f32::from(FACE.units_per_em());
    let place = Transform::from_translate(-before_anchor, 0.0)
        .post_scale(scale, -scale)
        .post_rotate(if text.turned { -90.0 } else { 0.0 })
        .post_translate(text.anchor.0 as f32, text.anchor.1 as f32);
    glyphs.path.finish()?.transform(place)
}

pub(super) fn kerning(left: GlyphId, right: GlyphId) -> Option<i16> {
    FACE.tables().kern?.subtables.into_iter().find_map(|table| table.glyphs_kerning(left, right))
}

/// Outlines in the font's units, in which y points up.
struct Glyphs {
    path: PathBuilder,
    /// Where the next glyph starts.
    left: f32,
    scale: f32,
    rise: f32,
}

impl Glyphs {
    fn place(&self, x: f32, y: f32) -> (f32, f32) {
        (self.left + self.scale * x, self.rise + self.scale * y)
    }
}

impl OutlineBuilder for Glyphs {
    fn move_to(&mut self, x: f32, y: f32) {
        let (x, y) = self.place(x, y);
        self.path.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        let (x, y) = self.place(x, y);
        self.path.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        let ((x1, y1), (x, y)) = (self.place(x1, y1), self.place(x, y));
        self.path.quad_to(x1, y1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        let ((x1, y1), (x2, y2), (x, y)) = (self.place(x1, y1), self.place(x2, y2), self.place(x, y));
        self.path.cubic_to(x1, y1, x2, y2, x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
