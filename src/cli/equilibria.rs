//! `foldline equilibria`

use clap::Args;
use foldline::{EquilibriaOptions, Result, equilibria};

use super::Status;
use super::options::Analysis;

/// Find every equilibrium in the box, with its eigenvalues and type
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline equilibria two_population --set mu0=0
  foldline equilibria lc --set C=0.2 --set P=0.5 --box v=0:1 --json")]
pub(super) struct Arguments {
    #[command(flatten)]
    analysis: Analysis,
}

impl Arguments {
    pub fn run(self) -> Result<Status> {
        let mut options = EquilibriaOptions::default();
        options.seed = self.analysis.seed;
        self.analysis.run(|system| equilibria(system, &options))
    }
}
