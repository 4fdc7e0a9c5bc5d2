//! `foldline merge`

use std::path::PathBuf;

use crate::{Error, Report, Result, Saved, Sweep, merge};
use clap::Args;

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
        let shards: Vec<Saved> = self.shards.iter().map(Saved::open).collect::<Result<_>>()?;
        let names: Vec<String> = self.shards.iter().map(|path| path.display().to_string()).collect();
        Ok(self.output.deliver(&merged(&names.iter().map(String::as_str).zip(&shards).collect::<Vec<_>>())?))
    }
}

/// The whole sweep, from its shards and their names.
pub fn merged(shards: &[(&str, &Saved)]) -> Result<Saved> {
    merge(sweeps(shards)?).map(Saved::Sweep)
}

pub(super) fn sweeps<'a>(results: &[(&'a str, &'a Saved)]) -> Result<Vec<(&'a str, &'a Sweep)>> {
    let sweep = |&(name, result): &(&'a str, &'a Saved)| match result {
        Saved::Sweep(sweep) => Ok((name, sweep)),
        other => Err(wrong_kind(name, other, "sweep")),
    };
    results.iter().map(sweep).collect()
}

pub(super) fn wrong_kind(name: &str, result: &Saved, wanted: &str) -> Error {
    Error::Input(format!("{name} is a result of `{}`, not of `{wanted}`", result.record().command))
}
