//! `foldline attractors`

use crate::{AttractorsOptions, Result, Saved, attractors};
use clap::Args;

use super::options::{Analyse, Analysis, Freeze, Steady};
use super::{Subject, values};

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
    #[command(flatten)]
    freeze: Freeze,
    #[command(flatten)]
    steady: Steady,
    #[command(flatten)]
    analysis: Analysis,
}

impl Analyse for Arguments {
    fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    fn compute(&self, Subject { system, .. }: &Subject) -> Result<Saved> {
        let (seed, at_time, freeze) = (self.analysis.seed, self.steady.at_time, self.freeze.states());
        let options =
            AttractorsOptions { count: self.count, x: self.x.clone(), y: self.y.clone(), at_time, freeze, seed };
        attractors(&self.steady.applied(system)?, &options).map(Saved::Attractors)
    }
}
