//! The options that commands share.

use std::path::PathBuf;

use clap::{Args, value_parser};
use foldline::{Error, Report, Result, System};

use super::output::Output;
use super::{Status, values};

/// A system, and changes to it.
#[derive(Args)]
pub(super) struct Model {
    /// A bundled system (see `foldline systems`) or the path of a .ron or XPPAUT .ode file
    system: PathBuf,
    /// Give a parameter another value; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = values::assignment)]
    set: Vec<(String, f64)>,
    /// Search and plot a state over another range; repeatable
    #[arg(long = "box", value_name = "STATE=LO:HI", value_parser = values::named_range)]
    bounds: Vec<(String, [f64; 2])>,
}

impl Model {
    pub fn open(&self) -> Result<System> {
        let mut system = System::open(&self.system)?;
        if !self.set.is_empty() {
            system.set_all(self.set.iter().map(|(name, value)| (name.as_str(), *value)))?;
        }
        for (state, [low, high]) in &self.bounds {
            system.set_bounds(state, *low, *high)?;
        }
        Ok(system)
    }
}

/// The options of every command that computes.
#[derive(Args)]
pub(super) struct Analysis {
    #[command(flatten)]
    model: Model,
    #[command(flatten)]
    pub output: Output,
    /// Seed of all random choices; a seed gives the same result on any number of threads
    #[arg(long, value_name = "N", default_value_t = 0, allow_negative_numbers = true)]
    pub seed: u64,
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024), allow_negative_numbers = true)]
    threads: Option<u16>,
}

impl Analysis {
    /// Checks all input, and only then runs `analyse` and delivers its result.
    pub fn run<R: Report>(&self, analyse: impl FnOnce(&System) -> Result<R>) -> Result<Status> {
        let system = self.model.open()?;
        self.output.check()?;
        self.start_threads()?;
        Ok(self.output.deliver(&analyse(&system)?))
    }

    /// The main thread counts as one. Without `--threads`, rayon starts its pool only if an analysis uses it.
    fn start_threads(&self) -> Result<()> {
        let Some(threads) = self.threads else { return Ok(()) };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).use_current_thread();
        pool.build_global().map_err(|cause| Error::Input(format!("cannot start {threads} threads: {cause}")))
    }
}
