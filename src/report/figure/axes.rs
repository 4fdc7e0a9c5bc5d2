//! The ticks and label beside one side of a frame, and the colour bar.

use plotters::style::text_anchor::HPos;

use super::canvas::{Canvas, Lettering, Pen};
use super::geometry::{Point, Rect, along};
use super::scale::Scale;
use super::ticks::Ticks;
use super::{Axis, Colour, Heatmap, text, tiles};

pub(super) const PEN: Pen = Pen::solid(Colour(40, 40, 40), 0.9);
const TICK_TEXT_SIZE: f64 = 12.0;
const LABEL_SIZE: f64 = 13.0;
const TICK_LENGTH: f64 = 4.5;
/// From the frame to the tick labels.
const CLEARANCE: f64 = TICK_LENGTH + 3.5;
/// A category's name is shortened to this width, a quarter of a panel's.
const LONGEST_NAME: f64 = 150.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Bottom,
    Left,
    Right,
}

pub(super) struct Ruler {
    side: Side,
    scale: Scale,
    ticks: Ticks,
    /// Whether tick labels stand at right angles to the axis.
    across: bool,
    label: Vec<String>,
}

impl Ruler {
    pub fn new(axis: &Axis, scale: Scale, side: Side, length: f64) -> Self {
        let mut ruler = Self { side, scale, ticks: Ticks::default(), across: side != Side::Bottom, label: Vec::new() };
        if axis.hidden {
            return ruler;
        }
        if axis.categories.is_empty() {
            let most = if ruler.across { (length / 37.0).max(5.0) } else { (length / 55.0).max(3.0) } as usize;
            for most in (1..=most).rev() {
                ruler.ticks = Ticks::new(scale, most);
                if ruler.is_clear(length) {
                    break;
                }
            }
        } else {
            let names = axis.categories.iter().map(|name| text::shorten(name, TICK_TEXT_SIZE, LONGEST_NAME));
            let shown = |(at, _): &(f64, String)| (0.0..=1.0).contains(&scale.fraction(*at));
            ruler.ticks.major = (0..).map(f64::from).zip(names).filter(shown).collect();
            ruler.across |= !ruler.is_clear(length);
        }
        while !ruler.is_clear(length) {
            ruler.ticks.major = ruler.ticks.major.into_iter().step_by(2).collect();
        }

        // The factor is added after wrapping, so that shortening cannot lose it.
        ruler.label = text::wrap(&axis.label, LABEL_SIZE, length, 3);
        if let Some(factor) = ruler.ticks.factor() {
            match ruler.label.last_mut() {
                Some(last) if text::width(&format!("{last} {factor}"), LABEL_SIZE) <= length => {
                    *last += &format!(" {factor}");
                }
                _ => ruler.label.push(factor),
            }
        }
        ruler
    }

    /// How much of the axis a tick label takes up.
    fn span(&self, label: &str) -> f64 {
        if self.across { TICK_TEXT_SIZE } else { text::width(label, TICK_TEXT_SIZE) }
    }

    fn is_clear(&self, length: f64) -> bool {
        let gap = if self.across { 1.0 } else { 10.0 };
        self.ticks.major.windows(2).all(|pair| {
            let apart = (self.scale.fraction(pair[1].0) - self.scale.fraction(pair[0].0)).abs() * length;
            apart >= (self.span(&pair[0].1) + self.span(&pair[1].1)) / 2.0 + gap
        })
    }

    /// How far tick labels stick out beyond the start and the end of the axis.
    pub fn overhang(&self, length: f64) -> [f64; 2] {
        self.ticks.major.iter().fold([0.0; 2], |[start, end], (value, label)| {
            let (at, half) = (self.scale.fraction(*value) * length, self.span(label) / 2.0);
            [start.max(half - at), end.max(at + half - length)]
        })
    }

    /// From the frame to the axis label.
    pub fn tick_depth(&self) -> f64 {
        match (self.ticks.major.is_empty(), self.across) {
            (true, _) => 0.0,
            (false, true) => CLEARANCE + text::widest(self.ticks.labels(), TICK_TEXT_SIZE) + 6.0,
            (false, false) => CLEARANCE + TICK_TEXT_SIZE + 4.0,
        }
    }

    pub fn label_depth(&self) -> f64 {
        text::height(&self.label, LABEL_SIZE)
    }

    pub fn depth(&self) -> f64 {
        self.tick_depth() + self.label_depth()
    }

    /// Draws the ticks, and the label at `tick_depth` from the frame, which lets stacked panels align theirs.
    pub fn draw(&self, canvas: &mut Canvas, frame: Rect, tick_depth: f64) {
        let [width, height] = frame.size();
        let (start, run, outward, align) = match self.side {
            Side::Bottom => ([frame.min[0], frame.max[1]], [width, 0.0], [0.0, 1.0], HPos::Right),
            Side::Left => ([frame.min[0], frame.max[1]], [0.0, -height], [-1.0, 0.0], HPos::Right),
            Side::Right => (frame.max, [0.0, -height], [1.0, 0.0], HPos::Left),
        };
        let at = |value: f64, out: f64| along(along(start, run, self.scale.fraction(value)), outward, out);
        let major = self.ticks.major.iter().map(|&(value, _)| (value, TICK_LENGTH));
        for (value, length) in major.chain(self.ticks.minor.iter().map(|&value| (value, TICK_LENGTH / 2.0))) {
            canvas.line(&[at(value, 0.0), at(value, length)], PEN);
        }
        let (out, style) = if self.across {
            (CLEARANCE, Lettering { turned: self.side == Side::Bottom, ..Lettering::new(TICK_TEXT_SIZE, align) })
        } else {
            (CLEARANCE + TICK_TEXT_SIZE / 2.0, Lettering::new(TICK_TEXT_SIZE, HPos::Center))
        };
        for (value, label) in &self.ticks.major {
            canvas.text(label, at(*value, out), style);
        }
        let out = tick_depth + if self.side == Side::Left { self.label_depth() } else { 0.0 };
        let style = Lettering { turned: self.side != Side::Bottom, ..Lettering::new(LABEL_SIZE, HPos::Center) };
        canvas.paragraph(&self.label, along(along(start, run, 0.5), outward, out), style);
    }
}

pub(super) struct ColourBar(Ruler);

impl ColourBar {
    const GAP: f64 = 14.0;
    const WIDTH: f64 = 13.0;

    pub fn new(map: &Heatmap, height: f64) -> Self {
        Self(Ruler::new(&Axis::new(&map.label), Scale::of_colours(map), Side::Right, height))
    }

    pub fn depth(&self) -> f64 {
        Self::GAP + Self::WIDTH + self.0.depth()
    }

    pub fn draw(&self, canvas: &mut Canvas, frame: Rect) {
        let size: Point = [Self::WIDTH, frame.size()[1]];
        let bar = Rect::new([frame.max[0] + Self::GAP, frame.min[1]], size);
        let step = size[1] / tiles::LEVELS as f64;
        for level in 0..tiles::LEVELS {
            let band = Rect::new([bar.min[0], bar.max[1] - step * (level + 1) as f64], [size[0], step]);
            canvas.tile(&[band.corners().to_vec()], tiles::level_colour(level));
        }
        canvas.outline(bar, PEN);
        self.0.draw(canvas, bar, self.0.tick_depth());
    }
}
