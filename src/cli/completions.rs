//! `foldline completions`

use crate::Result;
use clap::{Args, CommandFactory};
use clap_complete::{Shell, generate};

use super::{Cli, Status, terminal};

/// Print a script that completes foldline's commands and options in a shell
#[derive(Args)]
#[command(after_help = "\
Example:
  foldline completions bash > ~/.local/share/bash-completion/completions/foldline")]
pub(super) struct Arguments {
    shell: Shell,
}

impl Arguments {
    pub fn run(self) -> Result<Status> {
        // The generator panics on a failed write, so it writes to memory.
        let mut script = Vec::new();
        generate(self.shell, &mut Cli::command(), "foldline", &mut script);
        terminal::emit(|out| out.write_all(&script)).map(|()| Status::Done)
    }
}
