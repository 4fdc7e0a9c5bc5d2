//! The options that commands share.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use foldline::{Control, Error, Report, Result, System};

use super::claims::Claims;
use super::output::Output;
use super::progress::Reading;
use super::watch::{self, Work};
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
    /// The system's file, unless it is bundled.
    pub fn file(&self) -> Option<&Path> {
        System::bundled().all(|name| self.system.as_os_str() != name).then_some(&self.system)
    }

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

/// The options of the commands that look for what a model does when nothing changes from outside.
#[derive(Args)]
pub(super) struct Steady {
    /// The time at which a model that reads t is held [default: 0]
    #[arg(long, value_name = "T", value_parser = values::number, allow_hyphen_values = true)]
    pub at_time: Option<f64>,
    /// Give a state another initial value, which sets conserved totals and constant states; repeatable
    #[arg(long, value_name = "STATE=VALUE", value_parser = values::assignment)]
    init: Vec<(String, f64)>,
}

impl Steady {
    pub fn applied(&self, system: &System) -> Result<System> {
        values::with_initial(system, &self.init)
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
    #[arg(long, value_name = "N", value_parser = values::threads, allow_negative_numbers = true)]
    threads: Option<usize>,
    /// Stop after this long, as Ctrl-C does, and write what was found as a partial result
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, allow_negative_numbers = true)]
    time_limit: Option<Duration>,
}

impl Analysis {
    /// Checks all input, and only then runs `analyse` and delivers its result.
    pub fn run<R: Report>(&self, analyse: impl FnOnce(&System) -> Result<R>) -> Result<Status> {
        self.run_with(None, |_| Ok(()), analyse)
    }

    /// For a command that has a second `input`, or that writes further files, which `check` sees to.
    pub fn run_with<R: Report>(
        &self,
        input: Option<&Path>,
        check: impl FnOnce(&mut Claims) -> Result<()>,
        analyse: impl FnOnce(&System) -> Result<R>,
    ) -> Result<Status> {
        let (system, mut claims) = self.open(input)?;
        check(&mut claims)?;
        self.start_threads()?;
        let result = analyse(&system)?;
        watch::set(Work::Counted(Reading { name: "writing".into(), ..Reading::default() }));
        Ok(self.output.deliver(&result))
    }

    /// Opens the system, puts it under the time limit and Ctrl-C, and checks that the result could be written.
    fn open(&self, input: Option<&Path>) -> Result<(System, Claims)> {
        let control = self.time_limit.map_or_else(Control::new, Control::with_time_limit);
        let files = || self.model.file().into_iter().chain(input);
        Claims::of_inputs(files())?;
        let mut system = self.model.open()?;
        let mut claims = Claims::of_inputs(files().chain(system.table_files().iter().map(PathBuf::as_path)))?;
        system.set_control(control.clone());
        watch::start(Work::Analysis(control));
        self.output.check(&mut claims)?;
        Ok((system, claims))
    }

    /// The main thread counts as one. Without `--threads`, rayon starts its pool only if an analysis uses it.
    fn start_threads(&self) -> Result<()> {
        let Some(threads) = self.threads else { return Ok(()) };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread();
        pool.build_global().map_err(|cause| Error::Input(format!("cannot start {threads} threads: {cause}")))
    }
}
