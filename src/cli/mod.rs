//! Turns arguments into calls, and their outcome into an exit status. Nothing is computed here.

mod attractors;
mod basins;
mod bump;
mod claims;
mod completions;
mod curves;
mod diagram;
mod equilibria;
mod merge;
mod options;
mod output;
mod plot;
mod portrait;
mod prc;
mod progress;
mod reproduce;
mod show;
mod simulate;
mod sweep;
mod systems;
mod terminal;
mod trials;
mod values;
mod watch;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use foldline::Error;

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
    Diagram(diagram::Arguments),
    Equilibria(equilibria::Arguments),
    Simulate(simulate::Arguments),
    Trials(trials::Arguments),
    Portrait(portrait::Arguments),
    Attractors(attractors::Arguments),
    Prc(prc::Arguments),
    Sweep(sweep::Arguments),
    Merge(merge::Arguments),
    Basins(basins::Arguments),
    Bump(bump::Arguments),
    Curves(curves::Arguments),
    Plot(plot::Arguments),
    Reproduce(reproduce::Arguments),
    Completions(completions::Arguments),
}

/// How a command ended. The numbers are the exit statuses.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Done = 0,
    Incomplete = 1,
    BadInput = 2,
}

pub(crate) fn run() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Systems(arguments) => arguments.run(),
        Command::Show(arguments) => arguments.run(),
        Command::Diagram(arguments) => arguments.run(),
        Command::Equilibria(arguments) => arguments.run(),
        Command::Simulate(arguments) => arguments.run(),
        Command::Trials(arguments) => arguments.run(),
        Command::Portrait(arguments) => arguments.run(),
        Command::Sweep(arguments) => arguments.run(),
        Command::Merge(arguments) => arguments.run(),
        Command::Basins(arguments) => arguments.run(),
        Command::Bump(arguments) => arguments.run(),
        Command::Attractors(arguments) => arguments.run(),
        Command::Prc(arguments) => arguments.run(),
        Command::Curves(arguments) => arguments.run(),
        Command::Plot(arguments) => arguments.run(),
        Command::Reproduce(arguments) => arguments.run(),
        Command::Completions(arguments) => arguments.run(),
    };
    terminal::end_status();
    ExitCode::from(outcome.unwrap_or_else(complain) as u8)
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
