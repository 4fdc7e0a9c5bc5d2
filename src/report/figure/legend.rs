//! Collects legend entries and sets them in rows.

use plotters::style::text_anchor::HPos;

use super::canvas::{Canvas, Lettering, Pen};
use super::geometry::{Point, Rect, along};
use super::{Colour, Dash, Fill, Layer, Panel, Symbol, text};
use crate::numeric::Sort;

const TEXT_SIZE: f64 = 12.0;
const ROW_HEIGHT: f64 = 19.0;
/// A key is the sample of a line or marker that stands before an entry's text.
const KEY_WIDTH: f64 = 26.0;
/// From the start of a key to the start of its text.
const INDENT: f64 = KEY_WIDTH + 6.0;
const COLUMN_GAP: f64 = 18.0;
/// A longer legend would be larger than its panel.
const MOST_ENTRIES: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Key {
    Patch(Colour),
    Line(Pen),
    Dot(Colour),
    Marker(Symbol, Fill, Colour),
}

/// Layers of different kinds with one text, such as a line and its markers, are overlaid in one entry.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Entry {
    pub text: String,
    pub keys: Vec<Key>,
}

pub(super) fn entries(panel: &Panel) -> Vec<Entry> {
    let mut entries: Vec<Entry> = Vec::new();
    for (text, key) in panel.layers.iter().flat_map(keys) {
        let text = text::clean(text);
        match entries.iter_mut().find(|entry| entry.text == text) {
            Some(entry) if entry.keys.iter().any(|old| old.depth() == key.depth()) => {}
            Some(entry) => {
                entry.keys.push(key);
                entry.keys.order_by_key(|key| key.depth());
            }
            None if text.is_empty() => {}
            None => entries.push(Entry { text, keys: vec![key] }),
        }
    }
    if entries.len() > MOST_ENTRIES {
        let dropped = entries.split_off(MOST_ENTRIES - 1).len();
        entries.push(Entry { text: format!("and {dropped} more"), keys: Vec::new() });
    }
    entries
}

/// Layers with no data have no key.
fn keys(layer: &Layer) -> Vec<(&str, Key)> {
    let (text, count, key) = match layer {
        Layer::Line(l) => {
            let pen = Pen::new(l.colour, l.weight, l.dash).faded(l.opacity.max(0.5));
            (&l.legend, l.points.len(), Key::Line(pen))
        }
        Layer::Rule(l) => (&l.legend, 1, Key::Line(Pen::new(l.colour, l.weight, l.dash))),
        Layer::Contours(l) => (&l.legend, l.values.len(), Key::Line(Pen::new(l.colour, l.weight, Dash::Solid))),
        Layer::Markers(l) => (&l.legend, l.points.len(), Key::Marker(l.symbol, l.fill, l.colour)),
        Layer::Dots(l) => (&l.legend, l.points.len(), Key::Dot(l.colour)),
        Layer::Band(_) | Layer::Bars(_) | Layer::ErrorBars(_) | Layer::Arrows(_) | Layer::Heatmap(_) => {
            return Vec::new();
        }
        Layer::Regions(l) => {
            let present = l.classes.iter().enumerate().filter(|(class, _)| l.cells.contains(&Some(*class)));
            return present.map(|(_, (text, colour))| (text.as_str(), Key::Patch(colour.pale()))).collect();
        }
    };
    if count == 0 { Vec::new() } else { vec![(text, key)] }
}

impl Key {
    fn depth(self) -> u8 {
        match self {
            Self::Patch(..) => 0,
            Self::Line(_) => 1,
            Self::Dot(_) | Self::Marker(..) => 2,
        }
    }

    fn draw(self, canvas: &mut Canvas, at: Point) {
        let [x, y] = at;
        match self {
            Self::Patch(colour) => {
                canvas.polygon(&Rect::around(at, [KEY_WIDTH, 12.0]).corners(), colour, 1.0);
                canvas.outline(Rect::around(at, [KEY_WIDTH, 12.0]), Pen::solid(Colour::GREY, 0.5));
            }
            Self::Line(pen) => canvas.line(&[[x - KEY_WIDTH / 2.0 + 1.0, y], [x + KEY_WIDTH / 2.0 - 1.0, y]], pen),
            Self::Dot(colour) => canvas.line(&[at, [x + 0.1, y]], Pen::solid(colour, 4.0)),
            Self::Marker(symbol, fill, colour) => canvas.marker(at, symbol, fill, colour),
        }
    }
}

/// Entries with their offsets from the legend's top left corner.
#[derive(Default)]
pub(super) struct Legend {
    items: Vec<(Point, Vec<Key>, Vec<String>)>,
    pub size: Point,
}

impl Legend {
    /// Uses as many aligned columns as fit in `room`, up to `most_columns`.
    pub fn new(entries: &[Entry], room: f64, most_columns: usize) -> Self {
        let texts: Vec<_> = entries.iter().map(|entry| text::wrap(&entry.text, TEXT_SIZE, room - INDENT, 3)).collect();
        let widths = |columns: usize| -> Vec<f64> {
            let column = |c| texts.iter().skip(c).step_by(columns).flatten();
            (0..columns).map(|c| INDENT + text::widest(column(c), TEXT_SIZE) + COLUMN_GAP).collect()
        };
        let fits = |&columns: &usize| widths(columns).iter().sum::<f64>() - COLUMN_GAP <= room;
        let most = (1..=most_columns.min(entries.len())).rev().find(fits).unwrap_or(1);
        // Fewer columns may fill the same number of rows more evenly.
        let even = entries.len().div_ceil(entries.len().div_ceil(most).max(1)).max(1);
        let widths = widths(if fits(&even) { even } else { most });

        let mut legend = Self::default();
        for (entries, texts) in entries.chunks(widths.len()).zip(texts.chunks(widths.len())) {
            let (mut x, y) = (0.0, legend.size[1]);
            for ((entry, lines), width) in entries.iter().zip(texts).zip(&widths) {
                legend.items.push(([x, y], entry.keys.clone(), lines.clone()));
                x += width;
                let bottom = y + ROW_HEIGHT + text::height(lines, TEXT_SIZE) - TEXT_SIZE * text::LEADING;
                legend.size = [legend.size[0].max(x - COLUMN_GAP), legend.size[1].max(bottom)];
            }
        }
        legend
    }

    pub fn draw(&self, canvas: &mut Canvas, corner: Point) {
        for (offset, keys, lines) in &self.items {
            let [x, y] = along(corner, *offset, 1.0);
            keys.iter().for_each(|key| key.draw(canvas, [x + KEY_WIDTH / 2.0, y + ROW_HEIGHT / 2.0]));
            canvas.paragraph(
                lines,
                [x + INDENT, y + (ROW_HEIGHT - TEXT_SIZE * text::LEADING) / 2.0],
                Lettering::new(TEXT_SIZE, HPos::Left),
            );
        }
    }
}
