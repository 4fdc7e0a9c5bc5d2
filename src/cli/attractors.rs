//! `foldline attractors`

use clap::Args;
use foldline::{AttractorsOptions, Result, attractors};

use super::options::{Analysis, Steady};
use super::{Status, values};

/// Find the attractors of the full system, and the share of the box that reaches each
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline attractors four_population_b
  foldline attractors burster --set I=3.25 --set r=0.006 --x z --y x")]
pub(super) struct Arguments {
    /// The number of random starts [default: 2000]
    #[arg(short = 'n', long, value_name = "N", value_parser = values::count, allow_negative_numbers = true)]
    count: Option<usize>,
    /// The state on the figure's horizontal axis [default: the file's, or the first]
    #[arg(long, value_name = "STATE")]
    x: Option<String>,
    /// The state on its vertical axis
    #[arg(long, value_name = "STATE")]
    y: Option<String>,
    /// Hold a state fixed, at a value or else at its initial one; repeatable
    #[arg(long, value_name = "STATE[=VALUE]", value_parser = values::name_or_assignment)]
    freeze: Vec<(String, Option<f64>)>,
    #[command(flatten)]
    steady: Steady,
    #[command(flatten)]
    analysis: Analysis,
}

impl Arguments {
    pub fn run(self) -> Result<Status> {
        let mut options = AttractorsOptions::default();
        (options.count, options.x, options.y, options.seed) = (self.count, self.x, self.y, self.analysis.seed);
        (options.at_time, options.freeze) = (self.steady.at_time, self.freeze.into_iter().collect());
        self.analysis.run(|system| attractors(&self.steady.applied(system)?, &options))
    }
}
