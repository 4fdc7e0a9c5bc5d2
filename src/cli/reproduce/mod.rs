//! `foldline reproduce`: runs the papers' recipes as a user would, one command line at a time.

mod child;
mod page;
mod query;
mod recipe;

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use crate::{Error, Result, Saved};
use clap::builder::PossibleValuesParser;
use clap::{Args, CommandFactory};
use indexmap::IndexMap;
use serde_json::{Value, json};

use super::progress::Reading;
use super::watch::{self, Work};
use super::{Cli, Status, terminal, values};
use page::{Comparison, Outcome};
use recipe::{Figure, PAPERS, Paper};

/// Draw the papers' figures, and set the numbers that they print beside computed ones
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline reproduce
  foldline reproduce lc --dir figures")]
pub(super) struct Arguments {
    /// One paper [default: all]
    #[arg(value_parser = PossibleValuesParser::new(PAPERS.map(|(name, _)| name)))]
    paper: Option<String>,
    /// The folder for the figures and their pages
    #[arg(long, value_name = "DIR", default_value = "output/gallery")]
    dir: PathBuf,
    /// Print the comparisons as JSON
    #[arg(long)]
    json: bool,
    /// Seed of all random choices [default: 0]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    seed: Option<u64>,
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = values::threads, allow_negative_numbers = true)]
    threads: Option<usize>,
    /// Stop after this long, as Ctrl-C does, and write the pages of what was drawn
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, allow_negative_numbers = true)]
    time_limit: Option<Duration>,
    #[arg(skip = Instant::now())]
    start: Instant,
    /// The program and the arguments that start another `foldline`, if this process is not the binary.
    #[arg(skip)]
    again: Option<Vec<OsString>>,
}

impl Arguments {
    pub fn run(mut self, again: Option<Vec<OsString>>) -> Result<Status> {
        self.again = again;
        let unwritable = |cause: io::Error| Error::Input(format!("cannot write in {}: {cause}", self.dir.display()));
        let folder = std::fs::create_dir_all(&self.dir).and_then(|()| self.dir.canonicalize()).map_err(unwritable)?;
        let (all, scratch) = (recipe::papers()?, tempfile::tempdir().map_err(unwritable)?);
        let chosen = all.iter().filter(|paper| self.paper.as_ref().is_none_or(|name| *name == paper.name));
        let total = Some(chosen.clone().map(|paper| paper.figures.len()).sum());
        watch::set_scratch(scratch.path().into());
        watch::start(Work::Counted(Reading::default()));
        let (mut done, mut not_begun, mut drawn) = (IndexMap::new(), Vec::new(), 0);
        for paper in chosen {
            if self.stop().is_some() {
                not_begun.push(paper.name.as_str());
                continue;
            }
            let mut outcomes = Vec::new();
            for figure in &paper.figures {
                watch::set(Work::Counted(Reading { name: "drawing the figures".into(), done: drawn, total }));
                outcomes.push(self.draw(paper, figure, &folder, scratch.path()));
                drawn += 1;
            }
            Saved::write_text(&folder.join(format!("{}.md", paper.name)), &page::of_paper(paper, &outcomes))?;
            done.insert(&paper.name, outcomes);
        }
        let present = all.iter().filter(|paper| folder.join(format!("{}.md", paper.name)).exists());
        Saved::write_text(&folder.join("README.md"), &page::index(present))?;
        self.report(&done, &not_begun)
    }

    /// A number that disagrees with its paper is a finding. Only a figure that could not be made is a failure.
    fn report(&self, done: &IndexMap<&String, Vec<Outcome>>, not_begun: &[&str]) -> Result<Status> {
        let outcomes = || done.values().flatten();
        if self.json {
            let (version, seed) = (env!("CARGO_PKG_VERSION"), self.seed.unwrap_or(0));
            let partial = !not_begun.is_empty() || outcomes().any(|outcome| outcome.failure.is_some());
            let report = json!({"format": 1, "version": version, "seed": seed, "partial": partial, "papers": done});
            terminal::print_json(&report)?;
        } else {
            let tables: String =
                done.iter().map(|(name, own)| format!("{name}\n{}\n", page::table(own, false))).collect();
            let numbers = || outcomes().flat_map(|outcome| &outcome.numbers);
            let (agreeing, total) = (numbers().filter(|number| number.agrees).count(), numbers().count());
            let place = self.dir.join("README.md");
            terminal::print(&format!("{tables}{agreeing} of {total} numbers agree. See {}\n", place.display()))?;
        }
        let mut status = Status::Done;
        for (name, cause) in outcomes().filter_map(|outcome| Some((&outcome.name, outcome.failure.as_ref()?))) {
            terminal::note(&format!("warning: {name} is incomplete: {cause}"));
            status = Status::Incomplete;
        }
        if let Some(cause) = self.stop().filter(|_| !not_begun.is_empty()) {
            terminal::note(&format!("warning: {cause} before these papers were begun: {}", not_begun.join(", ")));
            status = Status::Incomplete;
        }
        Ok(status)
    }

    /// Why to leave the remaining work undone, if it must be.
    fn stop(&self) -> Option<&'static str> {
        let is_late = self.time_limit.is_some_and(|limit| self.start.elapsed() > limit);
        watch::is_stopping().then_some("the run was interrupted").or(is_late.then_some("the time limit was reached"))
    }

    fn draw(&self, paper: &Paper, figure: &Figure, folder: &Path, scratch: &Path) -> Outcome {
        let name = format!("{}-{}", paper.name, figure.name);
        let mut lines: Vec<String> =
            figure.first.iter().chain([&figure.command]).map(|line| self.seeded(line)).collect();
        let (last, mut result, mut failure) = (lines.len() - 1, Value::Null, None);
        for (place, line) in lines.iter().enumerate() {
            let picture = (place == last).then(|| folder.join(format!("{name}.svg")));
            let (own, complaint) =
                self.execute(line, picture, scratch).unwrap_or_else(|cause| (Value::Null, Some(cause.to_string())));
            (result, failure) = (own, failure.or(complaint));
        }
        lines[last] += &format!(" -o {name}.svg");
        let numbers: Vec<Comparison> = figure.numbers.iter().map(|number| Comparison::new(number, &result)).collect();
        let missing = numbers.iter().any(Comparison::is_missing).then(|| "its result lacks a number to compare".into());
        Outcome {
            name,
            commands: lines.iter().map(|line| format!("foldline {line}")).collect(),
            numbers,
            failure: failure.or(missing),
        }
    }

    /// The line with `--seed`, if one was given and the line's command takes it.
    fn seeded(&self, line: &str) -> String {
        let program = Cli::command();
        let command = line.split(' ').fold(&program, |command, word| command.find_subcommand(word).unwrap_or(command));
        match self.seed.filter(|_| command.get_arguments().any(|option| option.get_id() == "seed")) {
            Some(seed) => format!("{line} --seed {seed}"),
            None => line.into(),
        }
    }

    /// Gives the command's result, and what it complained of if it fell short.
    fn execute(&self, line: &str, picture: Option<PathBuf>, scratch: &Path) -> io::Result<(Value, Option<String>)> {
        if let Some(cause) = self.stop() {
            return Ok((Value::Null, Some(format!("{cause} before it was drawn"))));
        }
        let again = self.again.clone().map_or_else(|| std::env::current_exe().map(|own| vec![own.into()]), Ok)?;
        let mut command = Command::new(again.first().ok_or(io::ErrorKind::NotFound)?);
        command.args(&again[1..]);
        command.args(shlex::Shlex::new(line)).arg("--json").current_dir(scratch);
        command.args(picture.iter().flat_map(|path| ["-o".as_ref(), path.as_os_str()]));
        command.envs(self.threads.map(|threads| ("RAYON_NUM_THREADS", threads.to_string())));
        let output = child::output(&mut command, || self.stop().is_some())?;
        // The numbers of a result that was cut short say nothing about the paper's.
        if let Some(cause) = self.stop().filter(|_| !output.status.success()) {
            return Ok((Value::Null, Some(format!("{cause} while it was drawn"))));
        }
        let complaint =
            || format!("{}; {}", output.status, String::from_utf8_lossy(&output.stderr).trim().replace('\n', "; "));
        Ok((serde_json::from_slice(&output.stdout).unwrap_or_default(), (!output.status.success()).then(complaint)))
    }
}
