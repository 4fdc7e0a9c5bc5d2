//! `foldline rerun`

use std::path::PathBuf;

use clap::Args;

use super::Status;
use super::claims::Claims;
use super::options::Means;
use super::output::Output;
use super::watch::{self, Work};
use crate::{Result, Saved, rerun};

/// Compute a saved result again, from the model and the options that it holds
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline diagram lc --set C=0.2 -o lc.json
  foldline rerun lc.json -o again.json")]
pub(super) struct Arguments {
    /// A result, saved with -o or --json
    #[arg(value_name = "RESULT.json")]
    result: PathBuf,
    #[command(flatten)]
    pub means: Means,
    #[command(flatten)]
    output: Output,
}

impl Arguments {
    pub fn run(self) -> Result<Status> {
        let (control, mut claims) = (self.means.control(), Claims::of_inputs([self.result.as_path()])?);
        let saved = Saved::open(&self.result)?;
        watch::start(Work::Analysis(control.clone()));
        self.output.check(&mut claims)?;
        self.means.start_threads()?;
        Ok(self.output.finish(&rerun(&saved, &control)?))
    }
}
