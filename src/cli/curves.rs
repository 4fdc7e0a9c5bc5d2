//! `foldline curves`

use crate::{CurvesOptions, Result, Saved, curves};
use clap::Args;

use super::options::{Analyse, Analysis};
use super::{Subject, values};

/// Draw a system's functions, such as its f-I curves
#[derive(Args)]
#[command(after_help = "\
Example:
  foldline curves four_population_b --x I=0.25:0.6 --y 'phiE(I)' --y 'phiI(I)'")]
pub(super) struct Arguments {
    /// A state, a parameter, or a new name for the formulas to use, with its range
    #[arg(long, value_name = "NAME=LO:HI", value_parser = values::named_range)]
    x: (String, [f64; 2]),
    /// A formula to draw; repeatable
    #[arg(long, value_name = "EXPR", required = true, allow_hyphen_values = true)]
    y: Vec<String>,
    /// The label of the horizontal axis
    #[arg(long, value_name = "TEXT")]
    x_label: Option<String>,
    /// The label of the vertical axis
    #[arg(long, value_name = "TEXT")]
    y_label: Option<String>,
    #[command(flatten)]
    analysis: Analysis,
}

impl Analyse for Arguments {
    fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    fn compute(&self, Subject { system, .. }: &Subject) -> Result<Saved> {
        let ((x, range), labels) = (self.x.clone(), [self.x_label.clone(), self.y_label.clone()]);
        curves(system, &CurvesOptions { x, range, y: self.y.clone(), labels }).map(Saved::Curves)
    }
}
