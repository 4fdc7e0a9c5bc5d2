//! `foldline sweep`

use std::path::PathBuf;
use std::{env, fs};

use crate::{Grid, Journal, Progress, Result, Saved, Shard, SweepOptions, sweep, sweep_resumable};
use clap::Args;

use super::claims::Claims;
use super::options::{Analyse, Analysis};
use super::trials::Experiment;
use super::{Status, Subject, terminal, values};

/// Run noisy trials over a grid of one or two parameters; if it is stopped, the same command resumes
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline sweep two_population --grid gammaE=0.75:3:19 --grid gammaI=1:3:17 -n 500
  foldline sweep two_population --grid E=0,0.032,0.064,0.128,0.256 --statistic accuracy
  foldline sweep four_population_b --grid gammaE=0.8:1.4:7 --grid gammaI=0.6:1.8:7 --line \\
      --best reward_rate --against RSI=100,500,2000")]
pub(super) struct Arguments {
    /// A parameter and its values, also as NAME=V1,V2,...; once or twice
    #[arg(long = "grid", value_name = "NAME=LO:HI:COUNT", value_parser = values::grid)]
    grids: Vec<Grid>,
    /// Move the two grids together, along a line in their plane
    #[arg(long)]
    line: bool,
    /// A statistic to draw; repeatable [default: all]
    #[arg(long = "statistic", value_name = "NAME")]
    statistics: Vec<String>,
    /// Report the cell in which this statistic is highest
    #[arg(long, value_name = "STATISTIC")]
    best: Option<String>,
    /// Make the lowest value the best
    #[arg(long)]
    lowest: bool,
    /// Find the best cell for each value of a parameter that only the statistics use
    #[arg(long, value_name = "NAME=V1,V2,...", value_parser = values::grid)]
    against: Option<Grid>,
    /// Compute share I of N, counted from 0, for `foldline merge` to join
    #[arg(long, value_name = "I/N", value_parser = values::shard, allow_hyphen_values = true)]
    shard: Option<Shard>,
    #[command(flatten)]
    experiment: Experiment,
    #[command(flatten)]
    analysis: Analysis,
}

impl Arguments {
    fn options(&self) -> SweepOptions {
        let (grids, statistics, best, against) =
            (self.grids.clone(), self.statistics.clone(), self.best.clone(), self.against.clone());
        let (Self { line, lowest, shard, .. }, trials) = (self, self.experiment.options(self.analysis.seed));
        SweepOptions { grids, line: *line, trials, statistics, best, lowest: *lowest, against, shard: *shard }
    }
}

impl Analyse for Arguments {
    fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    fn compute(&self, Subject { system, .. }: &Subject) -> Result<Saved> {
        sweep(&self.experiment.started(system)?, &self.options()).map(Saved::Sweep)
    }

    /// The command keeps a journal, so that it can resume.
    fn run(&self) -> Result<Status> {
        let folder = self.analysis.output.folder().unwrap_or_else(cache_folder);
        let (mut journal, mut cells, mut cells_left) = (Journal::in_folder(&folder), 0, 0);
        let check = |claims: &mut Claims| claims.check_folder(&folder, "journal", "the journal");
        let status = self.analysis.run(None, &check, &mut |Subject { system, .. }| {
            let sweep = sweep_resumable(&self.experiment.started(system)?, &self.options(), &mut journal, announce)?;
            (cells, cells_left) = (sweep.cells.len(), sweep.cells_left);
            Ok(Saved::Sweep(sweep))
        })?;
        match journal.fault() {
            Some(fault) if cells_left > 0 => terminal::note(&format!("warning: this sweep cannot resume: {fault}")),
            Some(fault) => terminal::note(&format!("warning: this sweep could not have resumed: {fault}")),
            None if cells_left > 0 => {
                let place =
                    if folder.as_os_str().is_empty() { "here".into() } else { format!("in {}", folder.display()) };
                terminal::note(&format!(
                    "To resume, run the same command again; the journal of finished cells is {place}"
                ));
            }
            None => {}
        }
        // After a failed write, the journal is all that is left of the work.
        if cells == 0 || (status != Status::BadInput && cells_left == 0) {
            journal.discard();
        }
        Ok(status)
    }
}

fn announce(Progress { done, resumed, total, .. }: Progress) {
    if resumed > 0 && done == resumed {
        terminal::note(&format!("Resuming: {resumed} of {total} cells are done"));
    }
}

/// For a run that may leave nothing in the working folder.
fn cache_folder() -> PathBuf {
    let named = ["XDG_CACHE_HOME", "LOCALAPPDATA"].into_iter().filter_map(env::var_os).map(PathBuf::from);
    let caches = named.chain(env::home_dir().map(|home| home.join(".cache"))).filter(|cache| cache.is_absolute());
    let mut folders = caches.map(|cache| cache.join("foldline"));
    folders.find(|folder| fs::create_dir_all(folder).is_ok()).unwrap_or_else(env::temp_dir)
}
