//! Arranges titles, panels and legends. Frames have their usual sizes, and the page grows to hold what surrounds them.
//! On a page of a given size, they are stretched until it is filled.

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
/// The size of the ticks' labels in points, at 96 pixels to the inch.
const USUAL_FONT_SIZE: f64 = 9.0;
/// Journals take nothing smaller, so the font does not shrink below this unless it is asked to.
const LEAST_FONT_SIZE: f64 = 5.0;
/// A smaller frame has no room for two ticks.
const LEAST_FRAME: Point = [70.0, 28.0];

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

pub(super) fn usual_frame(shape: Shape, columns: usize) -> Point {
    match (shape, columns) {
        (Shape::Wide, 1) => [600.0, 400.0],
        (Shape::Square, 1) => [460.0, 460.0],
        (Shape::Strip, 1) => [600.0, 130.0],
        (Shape::Wide, _) => [390.0, 260.0],
        (Shape::Square, _) => [300.0, 300.0],
        (Shape::Strip, _) => [390.0, 110.0],
    }
}

impl<'a> Block<'a> {
    fn new(panel: &'a Panel, size: Point, letter: String) -> Self {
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

    fn set_legend(&mut self, entries: &[Entry], prefer_beside: bool, is_tight: bool) {
        let beside = Legend::new(entries, SIDE_LEGEND_WIDTH, 1);
        if prefer_beside && beside.size[1] <= self.size[1] {
            self.beside = beside;
        } else {
            // On a small page it may reach under the vertical axis's labels.
            self.below = Legend::new(entries, self.size[0] + if is_tight { self.y.depth() } else { 0.0 }, usize::MAX);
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

    fn draw(&self, canvas: &mut Canvas, corner: Point, column: &Column) -> View {
        let frame = Rect::new(corner, self.size);
        let framed = !(self.panel.x.hidden && self.panel.y.hidden);
        self.x.draw(canvas, frame, self.x.tick_depth());
        self.y.draw(canvas, frame, column.tick_depth);
        let view = View { frame, scales: self.scales };
        paint::draw(canvas, view, &self.panel.layers, framed);
        if let Some(bar) = &self.bar {
            bar.draw(canvas, frame);
        }
        let top = corner[1] - self.top();
        canvas.paragraph(&self.heading, [corner[0], top], Lettering::new(HEADING_SIZE, HPos::Left));
        canvas.text(&self.letter, [corner[0] - column.left, top + 7.0], Lettering::new(LETTER_SIZE, HPos::Left));
        let centred = (frame.centre()[0] - self.below.size[0] / 2.0).min(frame.max[0] - self.below.size[0]);
        self.below.draw(canvas, [centred, frame.max[1] + self.x.depth() + LEGEND_GAP]);
        self.beside.draw(canvas, [frame.max[0] + self.bar_depth() + 2.0 * LEGEND_GAP, frame.min[1]]);
        view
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

/// A figure with everything measured and placed.
struct Page<'a> {
    size: Point,
    blocks: Vec<Block<'a>>,
    columns: Vec<Column>,
    /// The left edges of the columns' frames, and the top edges of the rows'.
    lefts: Vec<f64>,
    tops: Vec<f64>,
    title: Vec<String>,
    subtitle: Vec<String>,
    /// The top of the title, of the subtitle and of the shared legend.
    heights: [f64; 3],
    shared: Legend,
}

impl<'a> Page<'a> {
    /// With a `stretch`, the frames are that many times their usual size, and the page is to fill a given one.
    fn new(figure: &'a Figure, stretch: Option<Point>, prefer_beside: bool) -> Self {
        let count = figure.columns.min(figure.panels.len()).max(1);
        // A paper gives a figure its margins.
        let border = if stretch.is_some() { 3.0 } else { BORDER };
        let (blocks, shared) = measure(&figure.panels, count, stretch, prefer_beside);
        let columns: Vec<_> = (0..count).map(|c| Column::new(blocks.iter().skip(c).step_by(count))).collect();
        let mut x = border - GUTTER[0];
        let mut lefts = Vec::new();
        for column in &columns {
            lefts.push(x + GUTTER[0] + column.left);
            x += GUTTER[0] + column.left + column.right;
        }
        let width = border + if stretch.is_some() { x } else { x.max(400.0) };

        let room = width - border - lefts[0];
        let title = text::wrap(&figure.title, TITLE_SIZE, room, 3);
        let subtitle = text::wrap(&figure.subtitle, SUBTITLE_SIZE, room, 6);
        let subtitle_top = border + with_gap(text::height(&title, TITLE_SIZE), 2.0);
        let mut y = subtitle_top + text::height(&subtitle, SUBTITLE_SIZE);
        let mut tops = Vec::new();
        for row in blocks.chunks(count) {
            let bare = tops.is_empty() && row.iter().all(|block| block.heading.is_empty());
            let top = (y + if bare { 2.0 } else { GUTTER[1] } + largest(row, Block::top)).ceil();
            tops.push(top);
            y = top + largest(row, |block| block.size[1] + block.bottom());
        }
        let shared = Legend::new(&shared, room, usize::MAX);
        let size = [width, y + with_gap(shared.size[1], LEGEND_GAP) + border];
        Self {
            size,
            blocks,
            columns,
            lefts,
            tops,
            title,
            subtitle,
            heights: [border, subtitle_top, y + LEGEND_GAP],
            shared,
        }
    }

    /// The page with the largest frames that fits into `size`, if any does.
    fn filling(figure: &'a Figure, size: Point) -> Option<Self> {
        // A legend beside the frame needs a page that is wide, and wide enough for both.
        let prefer_beside = size[0] > 1.25 * size[1] && size[0] > 2.5 * SIDE_LEGEND_WIDTH;
        let (mut stretch, mut best) = ([1.0; 2], None::<Self>);
        // Text wraps anew as the frames change, so this need not converge. Later rounds aim ever further inside.
        for round in 0..16_u8 {
            let page = Self::new(figure, Some(stretch), prefer_beside);
            let (frames, spare) = (page.frames(), [0, 1].map(|k| size[k] - page.size[k]));
            let is_legible = page.blocks.iter().all(|block| (0..2).all(|k| block.size[k] >= LEAST_FRAME[k]));
            let area = |page: &Self| page.frames()[0] * page.frames()[1];
            if spare.iter().all(|spare| *spare >= 0.0)
                && is_legible
                && best.as_ref().is_none_or(|best| area(best) < area(&page))
            {
                best = Some(page);
                if spare.iter().all(|spare| *spare < 2.0) {
                    break;
                }
            }
            let inside = 0.75 + 3.0 * f64::from(round.saturating_sub(6));
            stretch =
                [0, 1].map(|k| (stretch[k] * (frames[k] + spare[k] - inside) / frames[k].max(1.0)).clamp(0.02, 200.0));
        }
        best
    }

    /// The width and the height that the frames take together.
    fn frames(&self) -> Point {
        let count = self.columns.len();
        let widths = (0..count).map(|c| largest(self.blocks.iter().skip(c).step_by(count), |block| block.size[0]));
        [widths.sum(), self.blocks.chunks(count).map(|row| largest(row, |block| block.size[1])).sum()]
    }

    fn draw(&self, size: Point) -> Result<Drawing, String> {
        let (mut canvas, left, count) = (Canvas::new(size[0], size[1]), self.lefts[0], self.columns.len());
        let [border, subtitle_top, legend_top] = self.heights;
        canvas.paragraph(&self.title, [left, border], Lettering::new(TITLE_SIZE, HPos::Left));
        let muted = Lettering { colour: Colour(80, 80, 80), ..Lettering::new(SUBTITLE_SIZE, HPos::Left) };
        canvas.paragraph(&self.subtitle, [left, subtitle_top], muted);
        let draw = |(i, block): (usize, &Block)| {
            block.draw(&mut canvas, [self.lefts[i % count], self.tops[i / count]], &self.columns[i % count])
        };
        let views = self.blocks.iter().enumerate().map(draw).collect();
        self.shared.draw(&mut canvas, [(left + self.size[0] - border - self.shared.size[0]) / 2.0, legend_top]);
        let mut drawing = canvas.finish()?;
        drawing.views = views;
        Ok(drawing)
    }
}

/// `millimetres` is the size of the page, and `font_size` is in points.
pub(super) fn draw(figure: &Figure, millimetres: Option<Point>, font_size: Option<f64>) -> Result<Drawing, String> {
    const PIXELS_IN_MM: f64 = 96.0 / 25.4;
    let usual = || Page::new(figure, None, true);
    if millimetres.is_none() && font_size.is_none() {
        let page = usual();
        return page.draw(page.size.map(f64::ceil));
    }
    let sides = millimetres.unwrap_or_else(|| usual().size.map(|side| (side / PIXELS_IN_MM).ceil()));
    let mut points = font_size.unwrap_or_else(|| font_size_for(sides[0]));
    loop {
        let size = sides.map(|side| side * PIXELS_IN_MM * USUAL_FONT_SIZE / points);
        if let Some(page) = Page::filling(figure, size) {
            let mut drawing = page.draw(size)?;
            drawing.millimetres = Some(sides);
            return Ok(drawing);
        }
        if font_size.is_some() || points <= LEAST_FONT_SIZE {
            return Err(format!(
                "a figure of {} by {} mm has no room for its panels beside text of {points} points; choose a larger size \
                 or a smaller font, or leave out the title or the legend",
                sides[0], sides[1]
            ));
        }
        points -= 0.5;
    }
}

/// 7 points for a journal's column of 85 mm, and the usual size from two columns on.
pub(super) fn font_size_for(width: f64) -> f64 {
    ((10.0 + width / 21.25).round() / 2.0).min(USUAL_FONT_SIZE)
}

/// The blocks, and the entries of a legend that serves them all, if one panel's does.
fn measure(
    panels: &[Panel],
    columns: usize,
    stretch: Option<Point>,
    prefer_beside: bool,
) -> (Vec<Block<'_>>, Vec<Entry>) {
    let legends: Vec<_> = panels.iter().map(legend::entries).collect();
    let serves_all = |full: &&Vec<Entry>| {
        panels.len() > 1 && legends.iter().all(|own| !own.is_empty() && own.iter().all(|entry| full.contains(entry)))
    };
    let shared = legends.iter().max_by_key(|entries| entries.len()).filter(serves_all).cloned().unwrap_or_default();
    let prefer_beside = prefer_beside && columns == 1 && panels.iter().all(|panel| panel.shape != Shape::Wide);
    let mut titled = 0;
    let blocks = panels.iter().zip(&legends).map(|(panel, entries)| {
        let lettered = panels.len() > 1 && !text::clean(&panel.title).is_empty();
        let size = [0, 1].map(|k| usual_frame(panel.shape, columns)[k] * stretch.map_or(1.0, |stretch| stretch[k]));
        let mut block = Block::new(panel, size, if lettered { letter(titled) } else { String::new() });
        titled += usize::from(lettered);
        if shared.is_empty() {
            block.set_legend(entries, prefer_beside, stretch.is_some());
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
