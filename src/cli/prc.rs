//! `foldline prc`

use clap::Args;
use foldline::{PrcOptions, Result, prc};

use super::options::{Analysis, Steady};
use super::{Status, values};

/// Compute the phase response curve of the stable cycle that the initial state reaches
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline prc lc --set P=0.4
  foldline prc integrate_and_fire -o prc.csv")]
pub(super) struct Arguments {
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
        let mut options = PrcOptions::default();
        (options.at_time, options.freeze) = (self.steady.at_time, self.freeze.into_iter().collect());
        options.seed = self.analysis.seed;
        self.analysis.run(|system| prc(&self.steady.applied(system)?, &options))
    }
}
