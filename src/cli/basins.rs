//! `foldline basins`

use clap::Args;
use foldline::{BasinsOptions, Result, basins};

use super::options::{Analysis, Steady};
use super::{Status, values};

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

impl Arguments {
    pub fn run(self) -> Result<Status> {
        let mut options = BasinsOptions::default();
        (options.x, options.y, options.count, options.resolution) = (self.x, self.y, self.count, self.resolution);
        (options.time, options.dt, options.noise_scales) = (self.time, self.dt, self.noise_scale);
        options.seed = self.analysis.seed;
        options.at_time = self.steady.at_time;
        self.analysis.run(|system| basins(&self.steady.applied(system)?, &options))
    }
}
