//! Draws figures from plain data, as SVG, PDF or PNG. It knows nothing of models.
//!
//! A figure is a grid of panels, each a list of layers (`layer.rs`). `layout.rs` places the panels, and `paint.rs`
//! draws their layers on a `Canvas`, in pixels. That records a `Drawing`, which `svg.rs`, `pdf.rs` or `png.rs` writes.
//! `scene.rs` gives the same layers to a program that draws them itself.
//!
//! Any numbers are accepted: what is not finite, or not positive on a log axis, is left out.

mod axes;
mod canvas;
mod colour;
mod contour;
mod drawing;
mod geometry;
mod labels;
mod layer;
mod layout;
mod legend;
pub(super) mod markup;
mod options;
mod outlines;
mod paint;
mod pdf;
mod picture;
mod png;
mod scale;
mod scene;
mod svg;
#[cfg(test)]
mod tests;
mod text;
mod ticks;
mod tiles;

pub(crate) use colour::Colour;
pub(crate) use layer::*;
pub use options::FigureOptions;
pub use picture::Picture;

/// A titled grid of panels, filled row by row.
#[derive(Clone, Debug, Default)]
pub(crate) struct Figure {
    pub title: String,
    pub subtitle: String,
    pub panels: Vec<Panel>,
    /// Zero counts as one.
    pub columns: usize,
    /// Whether it shows a partial result, which the subtitle then says.
    pub is_partial: bool,
}

impl Figure {
    pub fn grid(title: impl Into<String>, subtitle: impl Into<String>, panels: Vec<Panel>, columns: usize) -> Self {
        Self { title: title.into(), subtitle: subtitle.into(), panels, columns, is_partial: false }
    }
}

/// One pair of axes. Layers are drawn in order, except that shading goes underneath and markers on top.
#[derive(Clone, Debug, Default)]
pub(crate) struct Panel {
    pub title: String,
    pub x: Axis,
    pub y: Axis,
    pub layers: Vec<Layer>,
    pub shape: Shape,
}

impl Panel {
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { x, y, ..Self::default() }
    }

    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    pub fn shape(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }

    pub fn with(mut self, layer: impl Into<Layer>) -> Self {
        self.add(layer);
        self
    }

    pub fn add(&mut self, layer: impl Into<Layer>) {
        self.layers.push(layer.into());
    }

    pub fn hline(&mut self, y: f64) {
        self.add(Rule::horizontal(y));
    }

    pub fn vline(&mut self, x: f64) {
        self.add(Rule::vertical(x));
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Shape {
    /// 3:2.
    #[default]
    Wide,
    Square,
    /// Low, for stacked time courses.
    Strip,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Axis {
    pub label: String,
    /// `None` fits the data, as does an end that is not finite. A descending range flips the axis.
    pub range: Option<[f64; 2]>,
    pub log: bool,
    /// Names for ticks at 0, 1, 2, ..., in place of numbers.
    pub categories: Vec<String>,
    /// Draws neither ticks nor label.
    pub hidden: bool,
}

impl Axis {
    pub fn new(label: impl Into<String>) -> Self {
        Self { label: label.into(), ..Self::default() }
    }

    pub fn range(self, lo: f64, hi: f64) -> Self {
        Self { range: Some([lo, hi]), ..self }
    }

    pub fn log(self) -> Self {
        Self { log: true, ..self }
    }

    pub fn categories(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { categories: names.into_iter().map(Into::into).collect(), ..self }
    }

    pub fn hidden(self) -> Self {
        Self { hidden: true, ..self }
    }
}
