//! Rasterises a drawing with tiny-skia. The font is embedded, so the picture is the same on every machine.

use tiny_skia::{FillRule, LineCap, LineJoin, Paint, Path, Pixmap, Stroke, StrokeDash, Transform};

use super::Colour;
use super::drawing::{Drawing, Effect, Element, SEAM_WIDTH, Style};
use super::outlines::{join, outline};

/// Pixels to the inch: twice the SVG's nominal size, and what journals ask of line art where the size is given.
const RESOLUTIONS: [f64; 2] = [192.0, 600.0];
/// An image of this size takes 400 MB.
const MOST_PIXELS: f64 = 1e8;

pub(super) fn render(drawing: &Drawing) -> Result<Vec<u8>, String> {
    let resolution = RESOLUTIONS[usize::from(drawing.millimetres.is_some())];
    let [width, height] = drawing.inches().map(|side| (side * resolution).round());
    let zoom = (width / f64::from(drawing.size.0)) as f32;
    let mut pixmap =
        (width * height <= MOST_PIXELS).then(|| Pixmap::new(width as u32, height as u32)).flatten().ok_or_else(
            || format!("a figure of {width} by {height} pixels is too large for PNG; write PDF or SVG instead"),
        )?;
    for element in &drawing.elements {
        match element {
            Element::Path(style, subpaths) => {
                if let Some(path) = join(subpaths) {
                    paint(&mut pixmap, &path, *style, zoom);
                }
            }
            Element::Text(text) => {
                let Some(path) = outline(text) else { continue };
                let plain = Style { colour: text.colour, opacity: 1.0, stroke_width: None, effect: Effect::None };
                if text.halo {
                    paint(&mut pixmap, &path, Style::HALO, zoom);
                }
                paint(&mut pixmap, &path, plain, zoom);
            }
        }
    }
    encode(&pixmap, resolution).map_err(|error| format!("cannot encode the figure as PNG: {error}"))
}

/// The file says its resolution, so that a document shows it at its size.
fn encode(pixmap: &Pixmap, resolution: f64) -> Result<Vec<u8>, png::EncodingError> {
    let (mut bytes, in_metre) = (Vec::new(), (resolution / 0.0254).round() as u32);
    let mut encoder = png::Encoder::new(&mut bytes, pixmap.width(), pixmap.height());
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_pixel_dims(Some(png::PixelDimensions { xppu: in_metre, yppu: in_metre, unit: png::Unit::Meter }));
    let mut writer = encoder.write_header()?;
    // The page is opaque, so its premultiplied colours are the plain ones.
    writer.write_image_data(pixmap.data())?;
    writer.finish()?;
    Ok(bytes)
}

fn paint(pixmap: &mut Pixmap, path: &Path, style: Style, zoom: f32) {
    let (Colour(r, g, b), is_seamless) = (style.colour, style.effect == Effect::Seamless);
    let mut paint = Paint { anti_alias: !is_seamless, ..Paint::default() };
    paint.set_color_rgba8(r, g, b, (255.0 * style.opacity).round() as u8);
    let zoom = Transform::from_scale(zoom, zoom);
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
