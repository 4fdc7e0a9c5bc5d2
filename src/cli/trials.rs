//! `foldline trials`

use crate::{Result, Saved, System, TrialsOptions, trials};
use clap::Args;

use super::options::{Analyse, Analysis};
use super::{Subject, values};

/// Run noisy trials, and give their statistics with standard errors
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline trials four_population_b -n 5000 --set gammaE=2 --set gammaI=2
  foldline trials rate_1d --until 'x > 0.5' --time 10000 -o passages.csv")]
pub(super) struct Arguments {
    #[command(flatten)]
    experiment: Experiment,
    #[command(flatten)]
    analysis: Analysis,
}

/// What the trials are.
#[derive(Args)]
pub(super) struct Experiment {
    /// The number of trials of each condition [default: 1000, or 100 of a spiking network]
    #[arg(short = 'n', long = "count", value_name = "N", value_parser = values::count, allow_negative_numbers = true)]
    count: Option<usize>,
    /// A protocol in the system's file [default: the first]
    #[arg(long, value_name = "NAME")]
    protocol: Option<String>,
    /// In place of a protocol: run each trial for this long
    #[arg(long, value_name = "T", value_parser = values::number, allow_negative_numbers = true)]
    time: Option<f64>,
    /// In place of a protocol: stop each trial when this holds
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    until: Option<String>,
    /// The time step [default: the protocol's]
    #[arg(long, value_name = "DT", value_parser = values::number, allow_negative_numbers = true)]
    dt: Option<f64>,
    /// A factor on the amplitude of all noise
    #[arg(long, value_name = "FACTOR", value_parser = values::number, allow_negative_numbers = true)]
    noise_scale: Option<f64>,
    /// Start a state at another value; repeatable
    #[arg(long, value_name = "STATE=VALUE", value_parser = values::assignment)]
    init: Vec<(String, f64)>,
}

impl Experiment {
    pub fn options(&self, seed: u64) -> TrialsOptions {
        let mut options = TrialsOptions::default();
        (options.count, options.protocol, options.seed) = (self.count, self.protocol.clone(), seed);
        (options.time, options.until, options.dt, options.noise_scale) =
            (self.time, self.until.clone(), self.dt, self.noise_scale);
        options
    }

    pub fn started(&self, system: &System) -> Result<System> {
        values::with_initial(system, &self.init)
    }
}

impl Analyse for Arguments {
    fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    fn compute(&self, Subject { system, .. }: &Subject) -> Result<Saved> {
        trials(&self.experiment.started(system)?, &self.experiment.options(self.analysis.seed)).map(Saved::Trials)
    }
}
