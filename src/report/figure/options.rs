//! What a user may change in a figure.

use super::{Axis, Figure, Layer, Panel, markup};
use crate::base::error::{Error, Result, check_range, rounded};

/// From a postage stamp to a poster, in mm.
const SIDES: [f64; 2] = [20.0, 2000.0];
const FONT_SIZES: [f64; 2] = [3.0, 72.0];
/// A longer text would be cut short in any figure.
const LONGEST_TEXT: usize = 2000;

/// Changes to a result's figure, for [`Report::picture`](crate::Report::picture).
///
/// Texts take Greek letters, subscripts and superscripts as TeX writes them: `\mu_0`, `I_{app}`, `cm^2`. The options of
/// an axis apply to the first panel, and to the panels that share that axis with it.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct FigureOptions {
    /// In place of the system's title. An empty one takes no room.
    pub title: Option<String>,
    /// In place of the parameters' values. A partial result is still marked as one.
    pub subtitle: Option<String>,
    /// The label of the horizontal axis.
    pub xlabel: Option<String>,
    /// The label of the vertical axis.
    pub ylabel: Option<String>,
    /// The range of the horizontal axis.
    pub xlim: Option<[f64; 2]>,
    /// The range of the vertical axis.
    pub ylim: Option<[f64; 2]>,
    /// Whether the horizontal axis is logarithmic.
    pub logx: bool,
    /// Whether the vertical axis is.
    pub logy: bool,
    /// The width and the height of the whole figure, in mm.
    pub size: Option<[f64; 2]>,
    /// The size of the ticks' labels and the legend, in points. Other text, lines and markers keep their proportions.
    pub font_size: Option<f64>,
    /// Whether to leave the legend out.
    pub no_legend: bool,
}

impl FigureOptions {
    /// Finds the faults that do not depend on the result, so that no long analysis is lost to one.
    pub fn check(&self) -> Result<()> {
        for (name, range, is_log) in [("xlim", self.xlim, self.logx), ("ylim", self.ylim, self.logy)] {
            let Some(range) = range else { continue };
            if check_range(name, range).map_err(Error::Input)?[0] <= 0.0 && is_log {
                return Err(Error::input(format!("a logarithmic axis needs a positive `{name}`")));
            }
        }
        let within = |what: &str, value: f64, [least, most]: [f64; 2], unit: &str| {
            let fault =
                || Error::input(format!("{what} must be from {least} to {most} {unit}, not {}", rounded(value)));
            (least..=most).contains(&value).then_some(()).ok_or_else(fault)
        };
        self.size.into_iter().flatten().try_for_each(|side| within("each side of a figure", side, SIDES, "mm"))?;
        self.font_size.into_iter().try_for_each(|size| within("the font size", size, FONT_SIZES, "points"))?;
        let texts = [&self.title, &self.subtitle, &self.xlabel, &self.ylabel];
        if texts.into_iter().flatten().any(|text| text.chars().count() > LONGEST_TEXT) {
            return Err(Error::input(format!("a title or a label has at most {LONGEST_TEXT} characters")));
        }
        Ok(())
    }
}

impl Figure {
    /// The figure with its names set as symbols and with the user's changes, and warnings about those.
    pub fn styled(mut self, options: &FigureOptions) -> Result<(Self, Vec<String>)> {
        options.check()?;
        self.subtitle = options.subtitle.as_deref().map_or_else(|| markup::names(&self.subtitle), markup::label);
        self.title = options.title.as_deref().map_or(self.title, markup::label);
        if self.is_partial {
            self.subtitle += " (partial result)";
        }
        for panel in &mut self.panels {
            for text in [&mut panel.title, &mut panel.x.label, &mut panel.y.label] {
                *text = markup::names(text);
            }
            for layer in &mut panel.layers {
                if let Layer::Heatmap(map) = layer {
                    map.label = markup::names(&map.label);
                }
                for text in layer.legends() {
                    *text = if options.no_legend { String::new() } else { markup::names(text) };
                }
            }
        }
        let mut warnings = Vec::new();
        let changes = [(&options.xlabel, options.xlim, options.logx), (&options.ylabel, options.ylim, options.logy)];
        for (k, (label, range, is_log)) in changes.into_iter().enumerate() {
            let sharing = self.sharing(k);
            let is_labelled = sharing.iter().any(|&place| !self.panels[place].axis(k).label.is_empty());
            let mut loses_points = false;
            for place in sharing {
                loses_points |= is_log && range.is_none() && has_nonpositive(&self.panels[place], k);
                let axis = self.panels[place].axis(k);
                if let Some(label) = label.as_ref().filter(|_| !axis.label.is_empty() || !is_labelled) {
                    axis.label = markup::label(label);
                }
                (axis.range, axis.log) = (range.or(axis.range), axis.log || is_log);
            }
            if loses_points {
                let name = ["horizontal", "vertical"][k];
                warnings.push(format!("the logarithmic {name} axis leaves out the values that are not positive"));
            }
        }
        Ok((self, warnings))
    }

    /// The panels whose axis `k` is that of the first. In a stack of time courses, only the lowest has a label.
    fn sharing(&mut self, k: usize) -> Vec<usize> {
        let axes: Vec<Axis> = self.panels.iter_mut().map(|panel| panel.axis(k).clone()).collect();
        let shares = |axis: &Axis| {
            axis.label == axes[0].label
                || k == 0 && axes[0].label.is_empty() && axis.range.is_some() && axis.range == axes[0].range
        };
        (0..axes.len()).filter(|&place| shares(&axes[place])).collect()
    }
}

impl Panel {
    fn axis(&mut self, k: usize) -> &mut Axis {
        if k == 0 { &mut self.x } else { &mut self.y }
    }
}

fn has_nonpositive(panel: &Panel, k: usize) -> bool {
    panel.layers.iter().any(|layer| {
        let points = match layer {
            Layer::Line(line) => &line.points,
            Layer::Markers(markers) => &markers.points,
            Layer::Dots(dots) => &dots.points,
            _ => return false,
        };
        points.iter().any(|point| point[k] <= 0.0)
    })
}
