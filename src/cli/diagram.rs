//! `foldline diagram`

use clap::Args;
use foldline::{DiagramOptions, Result, diagram};

use super::options::Analysis;
use super::{Status, values};

/// Trace every branch of equilibria against a parameter, and locate the bifurcations
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline diagram four_population_b --par mu0=-300:300
  foldline diagram four_population_b --par E --y 'nu1 - nu2' --set mu0=30 -o choice.png -o choice.json")]
pub(super) struct Arguments {
    /// The parameter to vary, and its range [default: from the system's file]
    #[arg(long, value_name = "NAME[=LO:HI]", value_parser = values::name_or_range)]
    par: Option<(String, Option<[f64; 2]>)>,
    /// The vertical axis: a state, an output or a formula [default: from the system's file]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    y: Option<String>,
    #[command(flatten)]
    analysis: Analysis,
}

impl Arguments {
    pub fn run(self) -> Result<Status> {
        let mut options = DiagramOptions::default();
        if let Some((name, range)) = self.par {
            (options.par, options.range) = (Some(name), range);
        }
        options.y = self.y;
        options.seed = self.analysis.seed;
        self.analysis.run(|system| diagram(system, &options))
    }
}
