//! Rasterises the SVG with the embedded font, so that the picture is the same on every machine.

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{Font, FontData, FontKey, FontResolver, Options, Resolvers, Tree};

const ZOOM: f32 = 2.0;
const MOST_PIXELS: f32 = 1e8;

struct Embedded;

impl FontResolver for Embedded {
    fn select_font(&self, _: &Font) -> Option<FontKey> {
        Some(FontKey(0))
    }

    fn select_fallback(&self, _: char, _: &Font, _: &[FontKey]) -> Option<FontKey> {
        None
    }

    fn load(&self, _: FontKey) -> Option<FontData> {
        Some(FontData::new(dejavu::sans::regular(), 0))
    }
}

pub(super) fn render(svg: &str) -> Result<Vec<u8>, String> {
    let resolvers = Resolvers { font: &Embedded, ..Resolvers::default() };
    let tree = Tree::from_str(svg, &Options::default(), &resolvers)
        .map_err(|error| format!("cannot render the figure: {error}"))?;
    let (width, height) = ((tree.size().width() * ZOOM).ceil(), (tree.size().height() * ZOOM).ceil());
    let mut pixmap = (width * height <= MOST_PIXELS)
        .then(|| Pixmap::new(width as u32, height as u32))
        .flatten()
        .ok_or_else(|| format!("a figure of {width} by {height} pixels is too large for PNG; write SVG instead"))?;
    resvg::render(&tree, Transform::from_scale(ZOOM, ZOOM), &mut pixmap.as_mut());
    pixmap.encode_png().map_err(|error| format!("cannot encode the figure as PNG: {error}"))
}
