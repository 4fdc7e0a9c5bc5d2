//! `foldline reproduce`: runs the papers' recipes as a user would, one command line at a time.

mod page;
mod query;
mod recipe;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use clap::builder::PossibleValuesParser;
use clap::{Args, CommandFactory, value_parser};
use foldline::{Error, Result};
use indexmap::IndexMap;
use indicatif::ProgressBar;
use serde_json::{Value, json};

use super::{Cli, Status, terminal};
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
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024), allow_negative_numbers = true)]
    threads: Option<u16>,
}

impl Arguments {
    pub fn run(self) -> Result<Status> {
        let unwritable = |cause: io::Error| Error::Input(format!("cannot write in {}: {cause}", self.dir.display()));
        let folder = std::fs::create_dir_all(&self.dir).and_then(|()| self.dir.canonicalize()).map_err(unwritable)?;
        let (all, scratch) = (recipe::papers()?, tempfile::tempdir().map_err(unwritable)?);
        let chosen = all.iter().filter(|paper| self.paper.as_ref().is_none_or(|name| *name == paper.name));
        let bar = terminal::progress_bar(
            chosen.clone().map(|paper| paper.figures.len()).sum(),
            "{wide_bar} {pos}/{len} figures, {elapsed} {msg:32}",
        );
        let mut done = IndexMap::new();
        for paper in chosen {
            let draw = |figure| self.draw(paper, figure, &folder, scratch.path(), &bar);
            let outcomes: Vec<Outcome> = paper.figures.iter().map(draw).collect();
            write(&folder, &paper.name, &page::of_paper(paper, &outcomes)).map_err(unwritable)?;
            done.insert(&paper.name, outcomes);
        }
        bar.finish_and_clear();
        let present = all.iter().filter(|paper| folder.join(format!("{}.md", paper.name)).exists());
        write(&folder, "README", &page::index(present)).map_err(unwritable)?;
        self.report(&done)
    }

    /// A number that disagrees with its paper is a finding. Only a figure that could not be made is a failure.
    fn report(&self, done: &IndexMap<&String, Vec<Outcome>>) -> Result<Status> {
        let outcomes = || done.values().flatten();
        if self.json {
            let (version, seed) = (env!("CARGO_PKG_VERSION"), self.seed.unwrap_or(0));
            terminal::print_json(&json!({"format": 1, "version": version, "seed": seed, "papers": done}))?;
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
        Ok(status)
    }

    fn draw(&self, paper: &Paper, figure: &Figure, folder: &Path, scratch: &Path, bar: &ProgressBar) -> Outcome {
        let name = format!("{}-{}", paper.name, figure.name);
        bar.set_message(name.clone());
        let mut lines: Vec<String> =
            figure.first.iter().chain([&figure.command]).map(|line| self.seeded(line)).collect();
        let (last, mut result, mut failure) = (lines.len() - 1, Value::Null, None);
        for (place, line) in lines.iter().enumerate() {
            let picture = (place == last).then(|| folder.join(format!("{name}.svg")));
            let (own, complaint) =
                self.execute(line, picture, scratch).unwrap_or_else(|cause| (Value::Null, Some(cause.to_string())));
            (result, failure) = (own, failure.or(complaint));
        }
        bar.inc(1);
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
        let mut command = Command::new(std::env::current_exe()?);
        command.args(shlex::Shlex::new(line)).arg("--json").current_dir(scratch).stdin(Stdio::null());
        command.args(picture.iter().flat_map(|path| ["-o".as_ref(), path.as_os_str()]));
        let output = command.envs(self.threads.map(|threads| ("RAYON_NUM_THREADS", threads.to_string()))).output()?;
        let complaint =
            || format!("{}; {}", output.status, String::from_utf8_lossy(&output.stderr).trim().replace('\n', "; "));
        Ok((serde_json::from_slice(&output.stdout).unwrap_or_default(), (!output.status.success()).then(complaint)))
    }
}

/// Replaces a page whole or not at all.
fn write(folder: &Path, name: &str, text: &str) -> io::Result<()> {
    let mut draft =
        tempfile::Builder::new().prefix(".foldline-").make_in(folder, |path| std::fs::File::create_new(path))?;
    draft.write_all(text.as_bytes())?;
    draft.persist(folder.join(format!("{name}.md"))).map(drop).map_err(|failure| failure.error)
}
