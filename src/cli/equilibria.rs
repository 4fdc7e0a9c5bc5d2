//! `foldline equilibria`

use clap::Args;
use foldline::{EquilibriaOptions, Result, equilibria};

use super::options::{Analysis, Steady};
use super::{Status, values};

/// Find every equilibrium in the box, with its eigenvalues and type
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline equilibria two_population --set mu0=0
  foldline equilibria lc --set C=0.2 --set P=0.5 --box v=0:1 --json")]
pub(super) struct Arguments {
    /// Work allowed for the proof of completeness, as a multiple of the usual; 0 for no proof
    #[arg(long, value_name = "FACTOR", value_parser = values::number, allow_negative_numbers = true)]
    proof_effort: Option<f64>,
    /// Hold a state fixed, at a value or else at its initial one; repeatable
    #[arg(long, value_name = "STATE[=VALUE]", value_parser = values::name_or_assignment)]
    freeze: Vec<(String, Option<f64>)>,
    #[command(flatten)]
    steady: Steady,
    #[command(flatten)]
    analysis: Analysis,
}

impl Arguments {
    pub fn run(self) -> Result<Status> {
        let mut options = EquilibriaOptions::default();
        (options.seed, options.proof_effort) = (self.analysis.seed, self.proof_effort);
        (options.at_time, options.freeze) = (self.steady.at_time, self.freeze.into_iter().collect());
        self.analysis.run(|system| equilibria(&self.steady.applied(system)?, &options))
    }
}
