//! Writes a drawing as compact SVG: whole numbers, and paths of relative moves.

use plotters_backend::BackendCoord;
use plotters_backend::text_anchor::HPos;

use super::drawing::{Drawing, Effect, Element, HALO_WIDTH, SEAM_WIDTH, Style, Subpath, Text, UNITS};
use super::{Colour, markup};

/// XML parsers limit an attribute's length, so a stroked path is ended once it has this many bytes.
const LONGEST_PATH: usize = 100_000;

pub(super) fn write(drawing: &Drawing) -> String {
    let (w, h) = drawing.size;
    let nominal = [w, h].map(|units| (f64::from(units) / UNITS).to_string());
    let [width, height] = drawing.millimetres.map_or(nominal, |sides| sides.map(|side| format!("{side}mm")));
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {w} {h}\" \
         font-family=\"DejaVu Sans, Verdana, sans-serif\" stroke-linecap=\"round\" stroke-linejoin=\"round\">\n",
    );
    for element in &drawing.elements {
        match element {
            Element::Path(style, subpaths) => write_path(&mut svg, style, subpaths),
            Element::Text(text) => write_text(&mut svg, text),
        }
    }
    svg + "</svg>\n"
}

fn write_path(svg: &mut String, style: &Style, subpaths: &[Subpath]) {
    let mut path = PathData::default();
    for (k, subpath) in subpaths.iter().enumerate() {
        path.add(subpath);
        // A filled path is never split, since its subpaths may be holes in each other.
        let is_full = style.stroke_width.is_some() && path.data.len() > LONGEST_PATH;
        if (is_full || k + 1 == subpaths.len()) && !path.data.is_empty() {
            *svg += &format!("<path {} d=\"{}\"/>\n", attributes(style), path.data);
            path = PathData::default();
        }
    }
}

fn attributes(style: &Style) -> String {
    let colour = hex(style.colour);
    let (mut attributes, paint) = match style.stroke_width {
        None => (format!("fill=\"{colour}\""), "fill"),
        Some(width) => (format!("fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\""), "stroke"),
    };
    if style.opacity < 1.0 {
        attributes += &format!(" {paint}-opacity=\"{:.3}\"", style.opacity);
    }
    match style.effect {
        Effect::Dashes(on, off) => attributes += &format!(" stroke-dasharray=\"{on} {off}\""),
        // The stroke is for viewers and PDF converters that ignore the hint.
        Effect::Seamless => {
            attributes += &format!(" shape-rendering=\"crispEdges\" stroke=\"{colour}\" stroke-width=\"{SEAM_WIDTH}\"");
        }
        Effect::None | Effect::Halo => {}
    }
    attributes
}

/// A path's `d` attribute, and the point that its next move is relative to.
#[derive(Default)]
struct PathData {
    data: String,
    pen: BackendCoord,
}

impl PathData {
    fn add(&mut self, subpath: &Subpath) {
        match *subpath {
            Subpath::Polyline { ref points, closed } => self.add_polyline(points, closed),
            Subpath::Circle { centre: (x, y), radius: r } => {
                self.add_polyline(&[(x - r as i32, y)], false);
                self.data += &format!("a{r} {r} 0 0 1 {0} 0a{r} {r} 0 0 1 -{0} 0z", 2 * r);
            }
        }
    }

    fn add_polyline(&mut self, points: &[BackendCoord], closed: bool) {
        for (k, &point) in points.iter().enumerate() {
            self.data += &match (point.0 - self.pen.0, point.1 - self.pen.1) {
                (dx, dy) if k == 0 => format!("m{dx} {dy}"),
                (dx, 0) => format!("h{dx}"),
                (0, dy) => format!("v{dy}"),
                (dx, dy) => format!("l{dx} {dy}"),
            };
            self.pen = point;
        }
        if let (true, Some(&start)) = (closed, points.first()) {
            self.data.push('z');
            self.pen = start;
        }
    }
}

fn write_text(svg: &mut String, text: &Text) {
    let (x, y) = text.anchor;
    let mut tag = format!("<text x=\"{x}\" y=\"{y}\" font-size=\"{:.0}\"", text.size);
    tag += match text.align {
        HPos::Left => "",
        HPos::Center => " text-anchor=\"middle\"",
        HPos::Right => " text-anchor=\"end\"",
    };
    if text.turned {
        tag += &format!(" transform=\"rotate(-90 {x} {y})\"");
    }
    let (mut escaped, mut rise) = (String::new(), 0.0);
    for (level, run) in markup::runs(&text.text) {
        let run = run.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
        // Shifts by `dy` add up. More viewers know it than know `baseline-shift`.
        let (drop, size) = ((rise - level.rise()) * text.size, level.scale() * text.size);
        escaped +=
            &if drop == 0.0 { run } else { format!("<tspan dy=\"{drop:.0}\" font-size=\"{size:.0}\">{run}</tspan>") };
        rise = level.rise();
    }
    // A copy underneath, because not every editor honours paint-order.
    if text.halo {
        let halo = format!("fill=\"#fff\" stroke=\"#fff\" stroke-width=\"{HALO_WIDTH}\" opacity=\".85\"");
        *svg += &format!("{tag} {halo}>{escaped}</text>\n");
    }
    *svg += &format!("{tag} fill=\"{}\">{escaped}</text>\n", hex(text.colour));
}

pub(super) fn hex(Colour(r, g, b): Colour) -> String {
    format!("#{r:02x}{g:02x}{b:02x}")
}
