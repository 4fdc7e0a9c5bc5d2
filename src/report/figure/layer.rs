//! What a panel can show, in data coordinates. An empty `legend` means no legend entry.

use serde::Serialize;

use super::Colour;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Weight {
    Hair,
    Thin,
    #[default]
    Normal,
    Bold,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Dash {
    #[default]
    Solid,
    Dashed,
    Dotted,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Symbol {
    #[default]
    Circle,
    Square,
    Diamond,
    Triangle,
    TriangleDown,
    Star,
    Cross,
    Plus,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Fill {
    #[default]
    Solid,
    Open,
    Half,
}

/// Declares `Layer`, with one variant and one conversion for each struct named.
macro_rules! layers {
    ($($name:ident),*) => {
        #[derive(Clone, Debug)]
        pub(crate) enum Layer {
            $($name($name)),*
        }

        $(impl From<$name> for Layer {
            fn from(layer: $name) -> Self {
                Self::$name(layer)
            }
        })*
    };
}

/// Declares builder methods that each set the field of the same name.
macro_rules! setters {
    ($($field:ident: $type:ty),*) => {
        $(pub fn $field(self, $field: $type) -> Self {
            Self { $field: $field.into(), ..self }
        })*
    };
}

layers!(Line, Rule, Markers, Band, Bars, ErrorBars, Arrows, Dots, Regions, Heatmap, Contours);

impl Layer {
    pub(super) fn legends(&mut self) -> Vec<&mut String> {
        match self {
            Self::Line(Line { legend, .. })
            | Self::Rule(Rule { legend, .. })
            | Self::Markers(Markers { legend, .. })
            | Self::Dots(Dots { legend, .. })
            | Self::Contours(Contours { legend, .. }) => vec![legend],
            Self::Regions(regions) => regions.classes.iter_mut().map(|(legend, _)| legend).collect(),
            Self::Band(_) | Self::Bars(_) | Self::ErrorBars(_) | Self::Arrows(_) | Self::Heatmap(_) => Vec::new(),
        }
    }
}

/// A curve. A point that is not finite breaks it.
#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub points: Vec<[f64; 2]>,
    pub colour: Colour,
    pub weight: Weight,
    pub dash: Dash,
    pub opacity: f64,
    /// How many heads to spread along the visible part, to show its direction.
    pub arrowheads: usize,
    pub legend: String,
}

impl Line {
    pub fn new(points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self {
            points: points.into_iter().collect(),
            colour: Colour::BLACK,
            weight: Weight::Normal,
            dash: Dash::Solid,
            opacity: 1.0,
            arrowheads: 0,
            legend: String::new(),
        }
    }

    setters!(colour: Colour, weight: Weight, dash: Dash, opacity: f64, arrowheads: usize, legend: impl Into<String>);
}

/// A reference line across the whole panel.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub at: f64,
    pub vertical: bool,
    pub colour: Colour,
    pub weight: Weight,
    pub dash: Dash,
    pub legend: String,
}

impl Rule {
    pub fn horizontal(at: f64) -> Self {
        let legend = String::new();
        Self { at, vertical: false, colour: Colour::GREY, weight: Weight::Thin, dash: Dash::Dotted, legend }
    }

    pub fn vertical(at: f64) -> Self {
        Self { vertical: true, ..Self::horizontal(at) }
    }

    setters!(colour: Colour, dash: Dash, legend: impl Into<String>);
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Markers {
    pub points: Vec<[f64; 2]>,
    pub symbol: Symbol,
    pub fill: Fill,
    pub colour: Colour,
    /// One for each point, or fewer. A label that finds no free place is dropped.
    pub labels: Vec<String>,
    pub legend: String,
}

impl Markers {
    pub fn new(points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self { points: points.into_iter().collect(), ..Self::default() }
    }

    pub fn labels(self, labels: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { labels: labels.into_iter().map(Into::into).collect(), ..self }
    }

    setters!(symbol: Symbol, fill: Fill, colour: Colour, legend: impl Into<String>);
}

/// Declares a layer that is a list of items in one colour.
macro_rules! plain_layer {
    ($(#[$doc:meta])* $name:ident, $field:ident: $item:ty, $colour:ident $(, $text:ident)?) => {
        $(#[$doc])*
        #[derive(Clone, Debug)]
        pub(crate) struct $name {
            pub $field: Vec<$item>,
            pub colour: Colour,
            $(pub $text: String,)?
        }

        impl $name {
            pub fn new($field: impl IntoIterator<Item = $item>) -> Self {
                Self { $field: $field.into_iter().collect(), colour: Colour::$colour $(, $text: String::new())? }
            }

            setters!(colour: Colour $(, $text: impl Into<String>)?);
        }
    };
}

plain_layer! {
    /// A translucent ribbon through `[x, low, high]`.
    Band, points: [f64; 3], BLUE
}
plain_layer! {
    /// Translucent bars `[left, right, height]`, rising from zero.
    Bars, bars: [f64; 3], BLUE
}
plain_layer! {
    /// Capped bars `[x, y, error]`, from y - error to y + error.
    ErrorBars, points: [f64; 3], BLACK
}
plain_layer! {
    /// Arrows `[x, y, dx, dy]` of one length, centred on their points.
    Arrows, arrows: [f64; 4], GREY
}
plain_layer! {
    /// Very many small points, such as a spike raster.
    Dots, points: [f64; 2], BLACK, legend
}

/// Equal cells that tile the box `x` by `y`, each shaded by its class.
#[derive(Clone, Debug)]
pub(crate) struct Regions {
    pub x: [f64; 2],
    pub y: [f64; 2],
    pub columns: usize,
    /// Indices into `classes`, row by row from the bottom left.
    pub cells: Vec<Option<usize>>,
    /// Legend text and colour. The colour is drawn pale, and only classes that occur are listed.
    pub classes: Vec<(String, Colour)>,
}

impl Regions {
    pub fn new(x: [f64; 2], y: [f64; 2], columns: usize, cells: Vec<Option<usize>>) -> Self {
        Self { x, y, columns, cells, classes: Vec::new() }
    }

    /// Appends the next class.
    pub fn class(mut self, legend: impl Into<String>, colour: Colour) -> Self {
        self.classes.push((legend.into(), colour));
        self
    }
}

/// Values in viridis. A panel has one colour bar, which is that of its last heat map.
#[derive(Clone, Debug)]
pub(crate) struct Heatmap {
    /// Cell centres, in order.
    pub xs: Vec<f64>,
    pub ys: Vec<f64>,
    /// The value at `(xs[i], ys[j])` is at `j * xs.len() + i`. NaN is left blank.
    pub values: Vec<f64>,
    /// The colour bar's label.
    pub label: String,
    pub range: Option<[f64; 2]>,
}

impl Heatmap {
    pub fn new(xs: Vec<f64>, ys: Vec<f64>, values: Vec<f64>) -> Self {
        Self { xs, ys, values, label: String::new(), range: None }
    }

    pub fn range(self, lo: f64, hi: f64) -> Self {
        Self { range: Some([lo, hi]), ..self }
    }

    setters!(label: impl Into<String>);
}

/// Level curves of values laid out as in a [`Heatmap`].
#[derive(Clone, Debug)]
pub(crate) struct Contours {
    pub xs: Vec<f64>,
    pub ys: Vec<f64>,
    pub values: Vec<f64>,
    /// If empty, round numbers are chosen.
    pub levels: Vec<f64>,
    pub colour: Colour,
    pub weight: Weight,
    pub labelled: bool,
    pub legend: String,
}

impl Contours {
    pub fn new(xs: Vec<f64>, ys: Vec<f64>, values: Vec<f64>) -> Self {
        Self {
            xs,
            ys,
            values,
            levels: Vec::new(),
            colour: Colour::BLACK,
            weight: Weight::Thin,
            labelled: false,
            legend: String::new(),
        }
    }

    pub fn labelled(self) -> Self {
        Self { labelled: true, ..self }
    }

    setters!(levels: impl Into<Vec<f64>>, colour: Colour, weight: Weight, legend: impl Into<String>);
}
