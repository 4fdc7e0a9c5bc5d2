//! `foldline plot`

use std::path::PathBuf;

use clap::Args;
use foldline::{Result, Saved, compare};

use super::Status;
use super::output::Output;

/// Draw a saved result again, convert it, or set the sweeps of several models side by side
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline diagram lc -o lc.json
  foldline plot lc.json -o lc.png -o lc.csv
  foldline plot spiking.json four.json two.json --statistic accuracy")]
pub(super) struct Arguments {
    /// A result, saved with -o or --json; or several sweeps over the same parameter, to compare with the first
    #[arg(value_name = "RESULT.json", required = true)]
    results: Vec<PathBuf>,
    /// A statistic to compare; repeatable [default: all that the sweeps share]
    #[arg(long = "statistic", value_name = "NAME")]
    statistics: Vec<String>,
    #[command(flatten)]
    output: Output,
}

impl Arguments {
    pub fn run(self) -> Result<Status> {
        self.output.start(&self.results)?;
        if let ([result], []) = (&self.results[..], &self.statistics[..]) {
            return Ok(self.output.deliver(&Saved::open(result)?));
        }
        let sweeps = super::merge::open_sweeps(&self.results)?;
        let named = sweeps.iter().map(|(name, sweep)| (name.as_str(), sweep));
        Ok(self.output.deliver(&compare(named, &self.statistics)?))
    }
}
