//! `foldline explore`: a page on which a model's diagram follows its sliders.
//!
//! The page words each of its figures as a command line. `server` decides who may ask, `session` runs those lines on the
//! model that `source` keeps up to date, and `probe` describes the point under the pointer.

mod http;
mod probe;
mod server;
mod session;
mod source;

use std::io::ErrorKind;
use std::net::{Ipv4Addr, TcpListener};
use std::time::Duration;

use clap::Args;

use super::options::Model;
use super::{Status, terminal, values};
use crate::{Error, Result};
use server::Server;
use session::Session;

/// Open a page in the browser on which the diagram is redrawn as parameters move, or as the file is saved
#[derive(Args)]
#[command(after_help = "\
Examples:
  foldline explore two_population
  foldline explore model.ode --port 8080 --no-open")]
pub(super) struct Arguments {
    #[command(flatten)]
    model: Model,
    /// The port on 127.0.0.1 [default: any that is free]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    port: Option<u16>,
    /// Print the address, and do not open the browser
    #[arg(long)]
    no_open: bool,
    /// Stop each analysis after this long, and show it as partial
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = values::seconds, allow_negative_numbers = true)]
    time_limit: Duration,
}

impl Arguments {
    pub fn run(self) -> Result<Status> {
        let (session, port) = (Session::new(self.model, self.time_limit)?, self.port.unwrap_or(0));
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(|cause| match cause.kind() {
            ErrorKind::AddrInUse => {
                Error::Input(format!("port {port} is in use; choose another with --port, or leave that out"))
            }
            _ => Error::Input(format!("cannot listen on port {port}: {cause}")),
        })?;
        let server = Server::new(listener, session)?;
        terminal::print(&format!("{}\nKeep this address to yourself. Ctrl-C ends the explorer.\n", server.address()))?;
        if !self.no_open && open::that_detached(server.address()).is_err() {
            terminal::note("warning: no browser could be opened; open the address yourself");
        }
        server.serve()
    }
}
