//! `foldline merge`

use std::path::PathBuf;

use clap::Args;
use foldline::{Error, Report, Result, Saved, Sweep, merge};

use super::Status;
use super::output::Output;

/// Join the shards of a sweep
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline sweep lc_task --grid C=0.2:1:17 --shard 0/2 -o shard0.json
  foldline sweep lc_task --grid C=0.2:1:17 --shard 1/2 -o shard1.json
  foldline merge shard0.json shard1.json -o lc.json -o lc.svg")]
pub(super) struct Arguments {
    /// The results of `sweep --shard`, in any order
    #[arg(value_name = "RESULT.json", required = true)]
    shards: Vec<PathBuf>,
    #[command(flatten)]
    output: Output,
}

impl Arguments {
    pub fn run(self) -> Result<Status> {
        self.output.start(&self.shards)?;
        let shards = open_sweeps(&self.shards)?;
        Ok(self.output.deliver(&merge(shards.iter().map(|(name, sweep)| (name.as_str(), sweep)))?))
    }
}

/// Each saved sweep, with the name of its file.
pub(super) fn open_sweeps(paths: &[PathBuf]) -> Result<Vec<(String, Sweep)>> {
    let open = |path: &PathBuf| match Saved::open(path)? {
        Saved::Sweep(sweep) => Ok((path.display().to_string(), sweep)),
        other => {
            Err(Error::Input(format!("{} is a result of `{}`, not of `sweep`", path.display(), other.record().command)))
        }
    };
    paths.iter().map(open).collect()
}
