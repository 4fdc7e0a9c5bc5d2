//! `foldline plot`

use std::path::PathBuf;

use super::merge::{sweeps, wrong_kind};
use crate::{Error, Result, Saved, compare, overlay};
use clap::Args;

use super::Status;
use super::output::Output;

/// Draw a saved result again, convert it, lay diagrams over one another, or set the sweeps of several models side by side
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline diagram lc -o lc.json
  foldline plot lc.json -o lc.png -o lc.csv
  foldline plot lc.json --size 85x60 --title '' --xlabel 'input I_{app}' -o lc.pdf
  foldline plot control.json drug.json --label control --label drug
  foldline plot spiking.json four.json two.json --statistic accuracy")]
pub(super) struct Arguments {
    /// A result, saved with -o or --json; or several diagrams; or several sweeps over the same parameter, to compare with the first
    #[arg(value_name = "RESULT.json", required = true)]
    results: Vec<PathBuf>,
    /// What the legend calls a diagram; once for each [default: what tells them apart]
    #[arg(long = "label", value_name = "TEXT", allow_hyphen_values = true)]
    labels: Vec<String>,
    /// A statistic to compare; repeatable [default: all that the sweeps share]
    #[arg(long = "statistic", value_name = "NAME")]
    statistics: Vec<String>,
    #[command(flatten)]
    output: Output,
}

impl Arguments {
    pub fn run(self) -> Result<Status> {
        self.output.start(&self.results)?;
        let results: Vec<Saved> = self.results.iter().map(Saved::open).collect::<Result<_>>()?;
        if let ([result], [], []) = (&results[..], &self.statistics[..], &self.labels[..]) {
            return Ok(self.output.deliver(result));
        }
        let names: Vec<String> = self.results.iter().map(|path| path.display().to_string()).collect();
        let named: Vec<(&str, &Saved)> = names.iter().map(String::as_str).zip(&results).collect();
        Ok(self.output.deliver(&together(&named, &self.labels, &self.statistics)?))
    }
}

/// Diagrams over one another, or sweeps side by side, as the first result decides.
pub fn together<'a>(results: &[(&'a str, &'a Saved)], labels: &[String], statistics: &[String]) -> Result<Saved> {
    if !matches!(results, [(_, Saved::Diagram(_)), ..]) || !statistics.is_empty() {
        if !labels.is_empty() {
            return Err(Error::input("--label names diagrams that are laid over one another"));
        }
        return compare(sweeps(results)?, statistics).map(Saved::Comparison);
    }
    let diagram = |&(name, result): &(&'a str, &'a Saved)| match result {
        Saved::Diagram(diagram) => Ok((name, diagram)),
        other => Err(wrong_kind(name, other, "diagram")),
    };
    let mut overlaid = overlay(results.iter().map(diagram).collect::<Result<Vec<_>>>()?)?;
    match labels.len() {
        0 => {}
        count if count == results.len() => overlaid.labels = labels.to_vec(),
        count => return Err(Error::input(format!("there are {} diagrams, but --label names {count}", results.len()))),
    }
    Ok(Saved::OverlaidDiagrams(overlaid))
}
