//! The options of a figure.

use clap::Args;

use super::values;
use crate::{FigureOptions, Result};

#[derive(Args)]
#[command(next_help_heading = "Figure")]
pub(super) struct Looks {
    /// The title, or '' for none. Texts take \mu, _{sub} and ^{super} [default: the system's]
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    title: Option<String>,
    /// The line under the title, or '' for none [default: the parameters' values]
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    subtitle: Option<String>,
    /// The label of the horizontal axis
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    xlabel: Option<String>,
    /// The label of the vertical axis
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    ylabel: Option<String>,
    /// The range of the horizontal axis
    #[arg(long, value_name = "LO:HI", value_parser = values::range, allow_hyphen_values = true)]
    xlim: Option<[f64; 2]>,
    /// The range of the vertical axis
    #[arg(long, value_name = "LO:HI", value_parser = values::range, allow_hyphen_values = true)]
    ylim: Option<[f64; 2]>,
    /// Make the horizontal axis logarithmic
    #[arg(long)]
    logx: bool,
    /// Make the vertical axis logarithmic
    #[arg(long)]
    logy: bool,
    /// The size of the whole figure in mm, as in 85x60
    #[arg(long, value_name = "WxH", value_parser = values::size, allow_hyphen_values = true)]
    size: Option<[f64; 2]>,
    /// The size of the ticks' labels in points; the rest keeps its proportions [default: 9, or 7 at 85 mm]
    #[arg(long, value_name = "PT", value_parser = values::number, allow_negative_numbers = true)]
    font_size: Option<f64>,
    /// Leave the legend out
    #[arg(long)]
    no_legend: bool,
}

impl Looks {
    pub fn options(&self) -> Result<FigureOptions> {
        let Self { xlim, ylim, logx, logy, size, font_size, no_legend, .. } = *self;
        let [title, subtitle, xlabel, ylabel] =
            [&self.title, &self.subtitle, &self.xlabel, &self.ylabel].map(Clone::clone);
        let options =
            FigureOptions { title, subtitle, xlabel, ylabel, xlim, ylim, logx, logy, size, font_size, no_legend };
        options.check().map(|()| options)
    }
}
