//! A figure that has been laid out and drawn.

use std::collections::BTreeSet;

use serde::Serialize;

use super::drawing::{Drawing, Element, UNITS};
use super::scale::{Scale, View};
use super::text::FACE;
use super::{Figure, FigureOptions, layout, markup, pdf, png, svg};
use crate::base::error::{Error, Result};

/// A result's figure, ready to be written. [`Report::picture`](crate::Report::picture) makes one.
pub struct Picture {
    drawing: Drawing,
    warnings: Vec<String>,
}

impl Figure {
    pub fn picture(self, options: &FigureOptions) -> Result<Picture> {
        let (figure, mut warnings) = self.styled(options)?;
        let drawing = layout::draw(&figure, options.size, options.font_size).map_err(Error::Input)?;
        let texts =
            drawing.elements.iter().filter_map(|it| if let Element::Text(it) = it { Some(&*it.text) } else { None });
        warnings.extend(missing_glyphs(texts));
        Ok(Picture { drawing, warnings })
    }
}

/// A panel's frame in the units of the SVG's `viewBox`, and the values at the ends of its two axes.
#[derive(Serialize)]
pub(crate) struct Frame {
    corner: [f64; 2],
    size: [f64; 2],
    ends: [[f64; 2]; 2],
    log: [bool; 2],
}

impl Picture {
    /// That of the first panel.
    pub(crate) fn frame(&self) -> Option<Frame> {
        let View { frame, scales } = *self.drawing.views.first()?;
        let [corner, size] = [frame.min, frame.size()].map(|pixels| pixels.map(|length| length * UNITS));
        Some(Frame { corner, size, ends: scales.map(Scale::ends), log: scales.map(|scale| scale.log) })
    }

    /// The text of an SVG file.
    pub fn svg(&self) -> String {
        svg::write(&self.drawing)
    }

    /// The bytes of a PDF file, with paths as paths and text as text in an embedded font.
    pub fn pdf(&self) -> Result<Vec<u8>> {
        pdf::write(&self.drawing).map_err(Error::Input)
    }

    /// The bytes of a PNG file. It has 600 pixels to the inch if a size was given.
    pub fn png(&self) -> Result<Vec<u8>> {
        png::render(&self.drawing).map_err(Error::Input)
    }

    /// What the figure cannot show: characters that the font lacks, and values that a logarithmic axis leaves out.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl std::fmt::Debug for Picture {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Picture").field("warnings", &self.warnings).finish_non_exhaustive()
    }
}

fn missing_glyphs<'a>(texts: impl Iterator<Item = &'a str>) -> Option<String> {
    /// Enough to recognise the script.
    const MOST: usize = 8;
    let characters = texts.flat_map(str::chars).map(|c| markup::decode(c).0);
    let missing: BTreeSet<char> = characters.filter(|c| FACE.glyph_index(*c).is_none()).collect();
    let named: Vec<String> = missing.iter().take(MOST).map(|c| format!("{c} (U+{:04X})", u32::from(*c))).collect();
    let more = if missing.len() > MOST { ", ..." } else { "" };
    (!named.is_empty()).then(|| {
        format!(
            "the font, DejaVu Sans, has no glyph for {}{more}; PDF and PNG show a box there, and an SVG viewer uses \
             another font",
            named.join(", ")
        )
    })
}
