//! Turns arguments into calls, and their outcome into an exit status. Nothing is computed here.
//!
//! It is public for the binary and the Python package, and is no supported API.

mod attractors;
mod basins;
mod bump;
mod call;
mod claims;
mod completions;
mod curves;
mod diagram;
mod equilibria;
mod explore;
mod looks;
mod merge;
mod options;
mod output;
mod plot;
mod portrait;
mod prc;
mod progress;
mod reproduce;
mod rerun;
mod show;
mod simulate;
mod sweep;
mod systems;
mod terminal;
mod trials;
mod values;
mod watch;

use std::ffi::OsString;

use clap::{Parser, Subcommand};

use crate::Error;
pub use call::{Call, Subject, figure_options, option_names, scene, snapshot};
pub use merge::merged;
use options::Analyse;
pub use plot::together;

/// Bifurcation diagrams for models of neural circuits, with no starting solution and no step size
#[derive(Parser)]
#[command(
    name = "foldline",
    version,
    after_help = "\
Examples:
  foldline systems
  foldline diagram four_population_b --par mu0=-300:300
  foldline show lc --source > mine.ron

Exit status: 0 done; 1 the analysis failed or is partial; 2 bad arguments or input."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Systems(systems::Arguments),
    Show(show::Arguments),
    #[command(flatten)]
    Compute(Box<Computation>),
    Explore(explore::Arguments),
    Merge(merge::Arguments),
    Plot(plot::Arguments),
    Rerun(rerun::Arguments),
    Reproduce(reproduce::Arguments),
    Completions(completions::Arguments),
}

/// The commands that analyse a system.
#[derive(Subcommand)]
enum Computation {
    Diagram(diagram::Arguments),
    Equilibria(equilibria::Arguments),
    Simulate(simulate::Arguments),
    Trials(trials::Arguments),
    Portrait(portrait::Arguments),
    Attractors(attractors::Arguments),
    Prc(prc::Arguments),
    Sweep(sweep::Arguments),
    Basins(basins::Arguments),
    Bump(bump::Arguments),
    Curves(curves::Arguments),
}

impl Computation {
    fn command(&self) -> &dyn Analyse {
        match self {
            Self::Diagram(arguments) => arguments,
            Self::Equilibria(arguments) => arguments,
            Self::Simulate(arguments) => arguments,
            Self::Trials(arguments) => arguments,
            Self::Portrait(arguments) => arguments,
            Self::Attractors(arguments) => arguments,
            Self::Prc(arguments) => arguments,
            Self::Sweep(arguments) => arguments,
            Self::Basins(arguments) => arguments,
            Self::Bump(arguments) => arguments.command(),
            Self::Curves(arguments) => arguments,
        }
    }
}

/// How a command ended. The numbers are the exit statuses.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Done = 0,
    Incomplete = 1,
    BadInput = 2,
}

/// Runs a command line, and gives its exit status. `again` is the program and the arguments that start another
/// `foldline`, if this process is not the binary.
pub fn run(words: Vec<OsString>, again: Option<Vec<OsString>>) -> u8 {
    let outcome = match Cli::parse_from(words).command {
        Command::Systems(arguments) => arguments.run(),
        Command::Show(arguments) => arguments.run(),
        Command::Compute(computation) => computation.command().run(),
        Command::Explore(arguments) => arguments.run(),
        Command::Merge(arguments) => arguments.run(),
        Command::Plot(arguments) => arguments.run(),
        Command::Rerun(arguments) => arguments.run(),
        Command::Reproduce(arguments) => arguments.run(again),
        Command::Completions(arguments) => arguments.run(),
    };
    terminal::end_status();
    outcome.unwrap_or_else(complain) as u8
}

fn complain(error: Error) -> Status {
    terminal::note(&format!("error: {error}"));
    if matches!(error, Error::Analysis(_)) { Status::Incomplete } else { Status::BadInput }
}

#[cfg(test)]
mod tests {
    use clap::{Command, CommandFactory, Parser};

    use super::Cli;

    pub(super) fn assert_parses(line: &str) {
        let words = shlex::Shlex::new(line).take_while(|word| word != ">");
        Cli::try_parse_from(words).map(drop).unwrap_or_else(|error| panic!("{line}: {error}"));
    }

    fn check_examples(command: &Command) {
        let help = command.get_after_help().map(ToString::to_string).unwrap_or_default().replace("\\\n", " ");
        let examples: Vec<&str> = help.lines().filter(|line| line.starts_with("  foldline ")).collect();
        assert!(!examples.is_empty(), "{} has no example", command.get_name());
        examples.into_iter().for_each(assert_parses);
        command.get_subcommands().for_each(check_examples);
    }

    #[test]
    fn every_command_has_examples_that_parse() {
        check_examples(&Cli::command());
    }
}
