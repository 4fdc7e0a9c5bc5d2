//! `foldline show`

use std::io::{IsTerminal, stdout};

use crate::Result;
use clap::{Args, ValueEnum};

use super::claims::Claims;
use super::options::Model;
use super::{Status, terminal};

/// Print a system's states, parameters and equations as they were read
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline show wilson_cowan
  foldline show wilson_cowan --source > mine.ron
  foldline show model.ode --as ron > model.ron")]
pub(super) struct Arguments {
    #[command(flatten)]
    model: Model,
    /// Print the file itself, to copy and edit
    #[arg(long, conflicts_with_all = ["set", "bounds"])]
    source: bool,
    /// Print JSON, which holds the file's text too
    #[arg(long)]
    json: bool,
    /// Convert the system to another format, with any --set and --box in it
    #[arg(long = "as", value_name = "FORMAT", ignore_case = true, conflicts_with_all = ["source", "json"])]
    format: Option<Format>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Ron,
}

impl Arguments {
    pub fn run(self) -> Result<Status> {
        Claims::of_inputs(self.model.file())?;
        let system = self.model.open()?.system;
        if let Some(Format::Ron) = self.format {
            terminal::print(&system.to_ron()?)?;
            system.warnings().iter().for_each(|warning| terminal::note(&format!("warning: {warning}")));
        } else if self.json {
            terminal::print_json(&system)?;
        } else if !self.source {
            terminal::print(&system.to_string())?;
        } else if stdout().is_terminal() {
            terminal::print(system.source())?;
        } else {
            // A copy keeps every character.
            terminal::emit(|out| out.write_all(system.source().as_bytes()))?;
        }
        Ok(Status::Done)
    }
}
