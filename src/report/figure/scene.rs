//! A figure as JSON, for a program that draws it with its own means, as the Python package does with matplotlib.
//!
//! It has the layers in data coordinates, with what `layout.rs` and `paint.rs` decide filled in: ranges, pens, contours,
//! the legend and the places of labels. Lengths are in pixels, of which the ticks' labels have 12. A text is a list of
//! `[level, text]`.

use serde::Serialize;
use serde_json::{Value, json};

use super::canvas::{Canvas, Pen};
use super::geometry::{Point, Rect};
use super::legend::{self, Key};
use super::paint::{self, BAND_OPACITY, BAR_OPACITY, Caption};
use super::scale::{self, Scale, View};
use super::svg::hex;
use super::ticks::Ticks;
use super::{Axis, Dash, Figure, FigureOptions, Layer, Panel, contour, layout, markup, text, tiles};
use crate::base::error::Result;

impl Figure {
    /// Labels are placed for frames of the sizes in `frames`, and for the usual ones after those.
    pub fn scene(self, options: &FigureOptions, frames: &[Point]) -> Result<Value> {
        let (figure, warnings) = self.styled(options)?;
        let columns = figure.columns.min(figure.panels.len()).max(1);
        let frame = |k: usize| {
            let given = frames.get(k).filter(|sides| sides.iter().all(|side| (10.0..1e4).contains(side)));
            given.copied().unwrap_or(layout::usual_frame(figure.panels[k].shape, columns))
        };
        let panels: Vec<Value> = figure.panels.iter().enumerate().map(|(k, own)| panel(own, frame(k))).collect();
        Ok(object([
            ("title", words(&figure.title)),
            ("subtitle", words(&figure.subtitle)),
            ("columns", columns.into()),
            ("panels", panels.into()),
            ("size", of(options.size)),
            ("font_size", of(options.font_size.or(options.size.map(|[width, _]| layout::font_size_for(width))))),
            ("warnings", warnings.into()),
        ]))
    }
}

fn panel(panel: &Panel, size: Point) -> Value {
    let view = View { frame: Rect::new([0.0; 2], size), scales: scale::fit_panel(panel) };
    let caption = |Caption { label, centre, has_leader }: Caption| {
        let value = |k: usize, share: f64| {
            let Scale { from, to, log } = view.scales[k];
            Scale { from: from + share * (to - from), to, log }.ends()[0]
        };
        object([
            ("text", words(&label.text)),
            ("colour", hex(label.colour.legible()).into()),
            ("at", of([value(0, label.anchor[0] / size[0]), value(1, 1.0 - label.anchor[1] / size[1])])),
            ("offset", of([centre[0] - label.anchor[0], label.anchor[1] - centre[1]])),
            ("leader", has_leader.into()),
        ])
    };
    let captions = paint::draw(&mut Canvas::new(size[0], size[1]), view, &panel.layers, false);
    let entry = |entry: legend::Entry| {
        object([("text", words(&entry.text)), ("keys", entry.keys.into_iter().map(key).collect())])
    };
    object([
        ("title", words(&panel.title)),
        ("size", of(size)),
        ("x", axis(&panel.x, view.scales[0], size[0] / 55.0)),
        ("y", axis(&panel.y, view.scales[1], size[1] / 37.0)),
        ("layers", panel.layers.iter().flat_map(|own| layer(own, &view)).collect()),
        ("labels", captions.into_iter().map(caption).collect()),
        ("legend", legend::entries(panel).into_iter().map(entry).collect()),
    ])
}

/// A logarithmic axis gets about `most` ticks, since matplotlib's own would crowd a low panel.
fn axis(axis: &Axis, scale: Scale, most: f64) -> Value {
    let ticks = Some(Ticks::new(scale, most.max(2.0) as usize)).filter(|ticks| scale.log && ticks.power == 0);
    object([
        ("ticks", of(ticks.map(|ticks| ticks.major))),
        ("label", words(&axis.label)),
        ("range", of(scale.ends())),
        ("log", scale.log.into()),
        ("categories", axis.categories.iter().map(|name| words(name)).collect()),
        ("hidden", axis.hidden.into()),
    ])
}

/// Contours become a line for each level.
fn layer(layer: &Layer, view: &View) -> Vec<Value> {
    let line = |points: &[Point], own: Pen, arrowheads: usize, legend: &str| {
        let style = [("pen", pen(own)), ("arrowheads", arrowheads.into()), ("legend", words(legend))];
        object([("kind", "line".into()), ("points", of(points))].into_iter().chain(style))
    };
    let plain = |kind: &str, points: Value, colour, more: Vec<(&str, Value)>| {
        object([("kind", kind.into()), ("points", points), ("colour", hex(colour).into())].into_iter().chain(more))
    };
    vec![match layer {
        Layer::Line(it) => {
            line(&it.points, Pen::new(it.colour, it.weight, it.dash).faded(it.opacity), it.arrowheads, &it.legend)
        }
        Layer::Contours(it) => {
            let level = |level: f64| {
                let curves = contour::trace(&it.xs, &it.ys, &it.values, level);
                line(&curves.join(&[f64::NAN; 2]), Pen::new(it.colour, it.weight, Dash::Solid), 0, "")
            };
            return contour::levels(it).into_iter().map(level).collect();
        }
        Layer::Rule(it) => object([
            ("kind", "rule".into()),
            ("at", it.at.into()),
            ("vertical", it.vertical.into()),
            ("pen", pen(Pen::new(it.colour, it.weight, it.dash))),
        ]),
        Layer::Markers(it) => {
            let style = vec![("symbol", of(it.symbol)), ("fill", of(it.fill)), ("legend", words(&it.legend))];
            plain("markers", of(&it.points[..]), it.colour, style)
        }
        Layer::Band(it) => plain("band", of(&it.points), it.colour, vec![("opacity", BAND_OPACITY.into())]),
        Layer::Bars(it) => plain("bars", of(&it.bars), it.colour, vec![("opacity", BAR_OPACITY.into())]),
        Layer::ErrorBars(it) => plain("error_bars", of(&it.points), it.colour, Vec::new()),
        Layer::Arrows(it) => plain("arrows", of(&it.arrows), it.colour, Vec::new()),
        Layer::Dots(it) => plain("dots", of(&it.points[..]), it.colour, Vec::new()),
        Layer::Regions(it) => object([
            ("kind", "regions".into()),
            ("x", of(it.x)),
            ("y", of(it.y)),
            ("columns", it.columns.into()),
            ("cells", of(&it.cells)),
            ("colours", it.classes.iter().map(|(_, colour)| hex(colour.pale())).collect()),
        ]),
        Layer::Heatmap(it) => object([
            ("kind", "heatmap".into()),
            ("x", tiles::edges(&it.xs, view.scales[0].log).into()),
            ("y", tiles::edges(&it.ys, view.scales[1].log).into()),
            ("values", it.values.clone().into()),
            ("range", of(Scale::of_colours(it).ends())),
            ("label", words(&it.label)),
        ]),
    }]
}

fn key(key: Key) -> Value {
    match key {
        Key::Patch(colour) => json!({"kind": "patch", "colour": hex(colour)}),
        Key::Line(own) => json!({"kind": "line", "pen": pen(own)}),
        Key::Dot(colour) => json!({"kind": "dots", "colour": hex(colour)}),
        Key::Marker(symbol, fill, colour) => {
            json!({"kind": "markers", "symbol": symbol, "fill": fill, "colour": hex(colour)})
        }
    }
}

fn pen(Pen { colour, width, dash, opacity }: Pen) -> Value {
    object([("colour", hex(colour).into()), ("width", width.into()), ("dash", of(dash)), ("opacity", opacity.into())])
}

fn words(own: &str) -> Value {
    of(markup::runs(&text::clean(own)))
}

/// A number that is not finite becomes null.
fn of(value: impl Serialize) -> Value {
    serde_json::to_value(value).unwrap_or_default()
}

fn object<'a>(fields: impl IntoIterator<Item = (&'a str, Value)>) -> Value {
    fields.into_iter().collect()
}
