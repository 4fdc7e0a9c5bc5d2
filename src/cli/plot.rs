//! `foldline plot`

use std::path::PathBuf;

use clap::Args;
use foldline::{Result, Saved};

use super::Status;
use super::output::Output;

/// Draw a saved result again, or convert it
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline diagram lc -o lc.json
  foldline plot lc.json -o lc.png -o lc.csv")]
pub(super) struct Arguments {
    /// A result, saved with -o or --json
    #[arg(value_name = "RESULT.json")]
    result: PathBuf,
    #[command(flatten)]
    output: Output,
}

impl Arguments {
    pub fn run(self) -> Result<Status> {
        self.output.check()?;
        Ok(self.output.deliver(&Saved::open(&self.result)?))
    }
}
