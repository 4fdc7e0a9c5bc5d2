//! `foldline systems`

use crate::{Result, System};
use clap::Args;
use serde_json::json;

use super::{Status, terminal};

/// List the bundled systems
#[derive(Args)]
#[command(after_help = "\
Example:
  foldline systems")]
pub(super) struct Arguments {
    /// Print JSON, with all that `show --json` says of each
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn run(self) -> Result<Status> {
        let systems: Vec<System> = System::bundled().map(System::open).collect::<Result<_>>()?;
        if self.json {
            terminal::print_json(&json!({"format": 1, "version": env!("CARGO_PKG_VERSION"), "systems": systems}))?;
        } else {
            let width = System::bundled().map(str::len).max().unwrap_or(0);
            let line = |system: &System| {
                let states = system.states().len();
                let noun =
                    if system.is_network() { "pool" } else { "state" }.to_owned() + if states == 1 { "" } else { "s" };
                format!("{:width$}  {states:>3} {noun:6}  {}\n", system.name(), system.title())
            };
            terminal::print(&systems.iter().map(line).collect::<String>())?;
        }
        Ok(Status::Done)
    }
}
