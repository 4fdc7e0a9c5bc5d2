//! `foldline prc`

use crate::{PrcOptions, Result, Saved, prc};
use clap::Args;

use super::Subject;
use super::options::{Analyse, Analysis, Freeze, Steady};

/// Compute the phase response curve of the stable cycle that the initial state reaches
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline prc lc --set P=0.4
  foldline prc integrate_and_fire -o prc.csv")]
pub(super) struct Arguments {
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
        let options =
            PrcOptions { at_time: self.steady.at_time, freeze: self.freeze.states(), seed: self.analysis.seed };
        prc(&self.steady.applied(system)?, &options).map(Saved::PhaseResponse)
    }
}
