//! `foldline basins`

use crate::{BasinsOptions, Result, Saved, basins};
use clap::Args;

use super::options::{Analyse, Analysis, Steady};
use super::{Subject, values};

/// Predict basins of attraction without noise, and test them against noisy trials
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline basins two_population -o basins.svg
  foldline basins rate_1d --set theta=0.45 --noise-scale 0.5 --noise-scale 1 -n 2000")]
pub(super) struct Arguments {
    /// The number of trials from each start point [default: 20, or 400 for one state]
    #[arg(short = 'n', long = "count", value_name = "N", value_parser = values::count, allow_negative_numbers = true)]
    count: Option<usize>,
    /// Start points along each side of the box [default: 20, or 40 for one state]
    #[arg(long, value_name = "N", value_parser = values::count, allow_negative_numbers = true)]
    resolution: Option<usize>,
    /// The state on the horizontal axis [default: from the system's file, or its first]
    #[arg(long, value_name = "STATE")]
    x: Option<String>,
    /// The state on the vertical axis [default: from the system's file, or its second]
    #[arg(long, value_name = "STATE")]
    y: Option<String>,
    /// The length of a trial [default: three times what paths need to settle without noise]
    #[arg(long, value_name = "T", value_parser = values::number, allow_negative_numbers = true)]
    time: Option<f64>,
    /// The time step [default: that of the file's first protocol]
    #[arg(long, value_name = "DT", value_parser = values::number, allow_negative_numbers = true)]
    dt: Option<f64>,
    /// A factor on the amplitude of all noise; repeatable [default: 0.1, 0.3, 1 and 3]
    #[arg(long, value_name = "FACTOR", value_parser = values::number, allow_negative_numbers = true)]
    noise_scale: Vec<f64>,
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
        let Self { count, resolution, time, dt, .. } = *self;
        let (x, y, noise_scales) = (self.x.clone(), self.y.clone(), self.noise_scale.clone());
        let (at_time, seed) = (self.steady.at_time, self.analysis.seed);
        let options = BasinsOptions { at_time, x, y, count, resolution, time, dt, noise_scales, seed };
        basins(&self.steady.applied(system)?, &options).map(Saved::Basins)
    }
}
