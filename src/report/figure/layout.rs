//! Arranges titles, panels and legends. Frames have fixed sizes, and the page grows to hold what surrounds them.

use plotters::style::text_anchor::HPos;

use super::axes::{ColourBar, Ruler, Side};
use super::canvas::{Canvas, Lettering, MARKER_RADIUS};
use super::drawing::Drawing;
use super::geometry::{Point, Rect};
use super::legend::{self, Entry, Legend};
use super::scale::{self, Scale, View};
use super::{Colour, Figure, Layer, Panel, Shape, paint, text};

const TITLE_SIZE: f64 = 16.0;
const SUBTITLE_SIZE: f64 = 11.5;
const HEADING_SIZE: f64 = 13.0;
const LETTER_SIZE: f64 = 17.0;
const BORDER: f64 = 14.0;
/// Between columns and between rows.
const GUTTER: Point = [20.0, 14.0];
const LEGEND_GAP: f64 = 8.0;
const SIDE_LEGEND_WIDTH: f64 = 210.0;

/// A panel with everything round its frame measured.
struct Block<'a> {
    panel: &'a Panel,
    size: Point,
    scales: [Scale; 2],
    x: Ruler,
    y: Ruler,
    bar: Option<ColourBar>,
    letter: String,
    heading: Vec<String>,
    below: Legend,
    beside: Legend,
}

impl<'a> Block<'a> {
    fn new(panel: &'a Panel, columns: usize, letter: String) -> Self {
        let size = match (panel.shape, columns) {
            (Shape::Wide, 1) => [600.0, 400.0],
            (Shape::Square, 1) => [460.0, 460.0],
            (Shape::Strip, 1) => [600.0, 130.0],
            (Shape::Wide, _) => [390.0, 260.0],
            (Shape::Square, _) => [300.0, 300.0],
            (Shape::Strip, _) => [390.0, 110.0],
        };
        let scales = scale::fit_panel(panel);
        let bar = panel.layers.iter().rev().find_map(|layer| match layer {
            Layer::Heatmap(map) => Some(ColourBar::new(map, size[1])),
            _ => None,
        });
        Self {
            panel,
            size,
            scales,
            x: Ruler::new(&panel.x, scales[0], Side::Bottom, size[0]),
            y: Ruler::new(&panel.y, scales[1], Side::Left, size[1]),
            bar,
            letter,
            heading: text::wrap(&panel.title, HEADING_SIZE, size[0], 2),
            below: Legend::default(),
            beside: Legend::default(),
        }
    }

    fn set_legend(&mut self, entries: &[Entry], prefer_beside: bool) {
        let beside = Legend::new(entries, SIDE_LEGEND_WIDTH, 1);
        if prefer_beside && beside.size[1] <= self.size[1] {
            self.beside = beside;
        } else {
            self.below = Legend::new(entries, self.size[0], usize::MAX);
        }
    }

    fn left(&self) -> f64 {
        let letter = if self.letter.is_empty() { 0.0 } else { text::width(&self.letter, LETTER_SIZE) + 8.0 };
        self.x.overhang(self.size[0])[0].max(letter)
    }

    fn bar_depth(&self) -> f64 {
        self.bar.as_ref().map_or(0.0, ColourBar::depth)
    }

    fn right(&self) -> f64 {
        let depth = self.bar_depth() + with_gap(self.beside.size[0], 2.0 * LEGEND_GAP);
        depth.max(self.x.overhang(self.size[0])[1]).max(MARKER_RADIUS)
    }

    fn top(&self) -> f64 {
        text::height(&self.heading, HEADING_SIZE) + MARKER_RADIUS
    }

    fn bottom(&self) -> f64 {
        self.x.depth() + with_gap(self.below.size[1], LEGEND_GAP)
    }

    fn draw(&self, canvas: &mut Canvas, corner: Point, column: &Column) {
        let frame = Rect::new(corner, self.size);
        let framed = !(self.panel.x.hidden && self.panel.y.hidden);
        self.x.draw(canvas, frame, self.x.tick_depth());
        self.y.draw(canvas, frame, column.tick_depth);
        paint::draw(canvas, View { frame, scales: self.scales }, &self.panel.layers, framed);
        if let Some(bar) = &self.bar {
            bar.draw(canvas, frame);
        }
        let top = corner[1] - self.top();
        canvas.paragraph(&self.heading, [corner[0], top], Lettering::new(HEADING_SIZE, HPos::Left));
        canvas.text(&self.letter, [corner[0] - column.left, top + 7.0], Lettering::new(LETTER_SIZE, HPos::Left));
        let centred = frame.centre()[0] - self.below.size[0] / 2.0;
        self.below.draw(canvas, [centred, frame.max[1] + self.x.depth() + LEGEND_GAP]);
        self.beside.draw(canvas, [frame.max[0] + self.bar_depth() + 2.0 * LEGEND_GAP, frame.min[1]]);
    }
}

/// Distances from the left edge that a column's frames share.
struct Column {
    tick_depth: f64,
    left: f64,
    right: f64,
}

impl Column {
    fn new<'a>(blocks: impl Iterator<Item = &'a Block<'a>> + Clone) -> Self {
        let tick_depth = largest(blocks.clone(), |block| block.y.tick_depth());
        let left = largest(blocks.clone(), |block| block.left().max(tick_depth + block.y.label_depth())).ceil();
        Self { tick_depth, left, right: largest(blocks, |block| block.size[0] + block.right()).ceil() }
    }
}

pub(super) fn draw(figure: &Figure) -> Result<Drawing, String> {
    let count = figure.columns.min(figure.panels.len()).max(1);
    let (blocks, shared) = measure(&figure.panels, count);
    let columns: Vec<_> = (0..count).map(|c| Column::new(blocks.iter().skip(c).step_by(count))).collect();
    let mut x = BORDER - GUTTER[0];
    let mut lefts = Vec::new();
    for column in &columns {
        lefts.push(x + GUTTER[0] + column.left);
        x += GUTTER[0] + column.left + column.right;
    }
    let width = x.max(400.0) + BORDER;

    let room = width - BORDER - lefts[0];
    let title = text::wrap(&figure.title, TITLE_SIZE, room, 3);
    let subtitle = text::wrap(&figure.subtitle, SUBTITLE_SIZE, room, 6);
    let subtitle_top = BORDER + with_gap(text::height(&title, TITLE_SIZE), 2.0);
    let mut y = subtitle_top + text::height(&subtitle, SUBTITLE_SIZE);
    let mut tops = Vec::new();
    for row in blocks.chunks(count) {
        let bare = tops.is_empty() && row.iter().all(|block| block.heading.is_empty());
        let top = (y + if bare { 2.0 } else { GUTTER[1] } + largest(row, Block::top)).ceil();
        tops.push(top);
        y = top + largest(row, |block| block.size[1] + block.bottom());
    }
    let shared = Legend::new(&shared, room, usize::MAX);

    let mut canvas = Canvas::new(width, y + with_gap(shared.size[1], LEGEND_GAP) + BORDER);
    canvas.paragraph(&title, [lefts[0], BORDER], Lettering::new(TITLE_SIZE, HPos::Left));
    let muted = Lettering { colour: Colour(80, 80, 80), ..Lettering::new(SUBTITLE_SIZE, HPos::Left) };
    canvas.paragraph(&subtitle, [lefts[0], subtitle_top], muted);
    for (i, block) in blocks.iter().enumerate() {
        block.draw(&mut canvas, [lefts[i % count], tops[i / count]], &columns[i % count]);
    }
    shared.draw(&mut canvas, [lefts[0] + (room - shared.size[0]) / 2.0, y + LEGEND_GAP]);
    canvas.finish()
}

/// The blocks, and the entries of a legend that serves them all, if one panel's does.
fn measure(panels: &[Panel], columns: usize) -> (Vec<Block<'_>>, Vec<Entry>) {
    let legends: Vec<_> = panels.iter().map(legend::entries).collect();
    let serves_all = |full: &&Vec<Entry>| {
        panels.len() > 1 && legends.iter().all(|own| !own.is_empty() && own.iter().all(|entry| full.contains(entry)))
    };
    let shared = legends.iter().max_by_key(|entries| entries.len()).filter(serves_all).cloned().unwrap_or_default();
    let prefer_beside = columns == 1 && panels.iter().all(|panel| panel.shape != Shape::Wide);
    let mut titled = 0;
    let blocks = panels.iter().zip(&legends).map(|(panel, entries)| {
        let lettered = panels.len() > 1 && !text::clean(&panel.title).is_empty();
        let mut block = Block::new(panel, columns, if lettered { letter(titled) } else { String::new() });
        titled += usize::from(lettered);
        if shared.is_empty() {
            block.set_legend(entries, prefer_beside);
        }
        block
    });
    (blocks.collect(), shared)
}

/// A to Z, then AA, AB and so on.
fn letter(index: usize) -> String {
    let mut letters = if index < 26 { String::new() } else { letter(index / 26 - 1) };
    letters.push(char::from(b'A' + (index % 26) as u8));
    letters
}

fn largest<T>(items: impl IntoIterator<Item = T>, measure: impl Fn(T) -> f64) -> f64 {
    items.into_iter().map(measure).fold(0.0, f64::max)
}

/// Something absent needs no gap either.
fn with_gap(size: f64, gap: f64) -> f64 {
    if size > 0.0 { size + gap } else { 0.0 }
}
