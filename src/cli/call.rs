//! A command line as a call that gives a result, for the front ends that print nothing.

use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use clap::{Args, CommandFactory, FromArgMatches};

use super::looks::Looks;
use super::options::Means;
use super::{Cli, Command};
use crate::{Control, Error, FigureOptions, Record, Report, Result, Saved, System, rerun};

/// What a command is about: a system, and the result that it came from, if it did.
#[derive(Clone)]
pub struct Subject {
    pub(super) system: System,
    pub(super) result: Option<Arc<Saved>>,
}

impl Subject {
    /// A system by itself.
    pub fn of_system(system: System) -> Self {
        Self { system, result: None }
    }

    /// The system of a result.
    pub fn of_result(result: Arc<Saved>) -> Result<Self> {
        Ok(Self { system: result.record().open_system()?, result: Some(result) })
    }
}

/// A parsed command.
pub struct Call(Command);

impl Call {
    /// `words` are those after `foldline`.
    pub fn parse(words: &[String]) -> Result<Self> {
        // Building the parser takes longer than a small analysis.
        static PARSER: LazyLock<Mutex<clap::Command>> =
            LazyLock::new(|| Mutex::new(Cli::command().no_binary_name(true)));
        let mut matches =
            PARSER.lock().unwrap_or_else(PoisonError::into_inner).try_get_matches_from_mut(words).map_err(refusal)?;
        Ok(Self(Cli::from_arg_matches_mut(&mut matches).map_err(refusal)?.command))
    }

    fn means(&self) -> Option<&Means> {
        match &self.0 {
            Command::Compute(computation) => Some(&computation.command().analysis().means),
            Command::Rerun(arguments) => Some(&arguments.means),
            _ => None,
        }
    }

    /// The options of the figure of a command that analyses a system.
    pub(super) fn figure_options(&self) -> Result<FigureOptions> {
        match &self.0 {
            Command::Compute(computation) => computation.command().analysis().output.looks.options(),
            _ => Ok(FigureOptions::default()),
        }
    }

    /// The number of threads, if one was asked for.
    pub fn threads(&self) -> Option<usize> {
        self.means()?.threads
    }

    /// A control with the command's time limit, which counts from now.
    pub fn control(&self) -> Control {
        self.means().map_or_else(Control::new, Means::control)
    }

    /// Computes the result on the current pool of threads. A `subject` stands in for the file that the command names.
    pub fn compute(&self, subject: Option<Subject>, control: Control) -> Result<Saved> {
        match (&self.0, subject) {
            (Command::Compute(computation), subject) => {
                let (command, model) = (computation.command(), &computation.command().analysis().model);
                let mut subject = subject.map_or_else(|| model.open(), |subject| model.applied(subject))?;
                subject.system.set_control(control);
                command.compute(&subject)
            }
            (Command::Rerun(_), Some(Subject { result: Some(result), .. })) => rerun(&result, &control),
            _ => Err(Error::input("this command analyses nothing")),
        }
    }
}

/// The first paragraph of the parser's message. The rest is about the terminal.
fn refusal(error: clap::Error) -> Error {
    let text = error.render().to_string();
    Error::input(text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default().trim_end())
}

/// The figure options among the words of a command line, which must hold nothing else.
pub fn figure_options(words: &[String]) -> Result<FigureOptions> {
    let matches = Looks::augment_args(clap::Command::new("figure").no_binary_name(true)).try_get_matches_from(words);
    matches.and_then(|matches| Looks::from_arg_matches(&matches)).map_err(refusal)?.options()
}

/// The long options of a command such as `["bump", "fit"]`, each with whether it is one of the figure.
pub fn option_names(command: &[String]) -> Vec<(String, bool)> {
    let root = Cli::command();
    let own = command.iter().try_fold(&root, |parent, name| parent.find_subcommand(name));
    let named = |option: &clap::Arg| Some((option.get_long()?.into(), option.get_help_heading().is_some()));
    own.into_iter().flat_map(clap::Command::get_arguments).filter_map(named).collect()
}

/// A result's figure as JSON, with its labels placed for `frames` of these sizes in pixels.
pub fn scene(result: &Saved, options: &FigureOptions, frames: &[[f64; 2]]) -> Result<String> {
    crate::report::scene(result, options, frames)
}

/// All that makes up a system, from which [`Record::open_system`] makes it again.
pub fn snapshot(system: &System) -> Record {
    Record::new("", system, &[], 0)
}
