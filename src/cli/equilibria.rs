//! `foldline equilibria`

use crate::{EquilibriaOptions, Result, Saved, equilibria};
use clap::Args;

use super::options::{Analyse, Analysis, Freeze, Steady};
use super::{Subject, values};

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
    #[command(flatten)]
    freeze: Freeze,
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
        let (seed, at_time, freeze) = (self.analysis.seed, self.steady.at_time, self.freeze.states());
        let options = EquilibriaOptions { seed, proof_effort: self.proof_effort, at_time, freeze };
        equilibria(&self.steady.applied(system)?, &options).map(Saved::Equilibria)
    }
}
