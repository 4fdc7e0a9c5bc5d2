//! The options that commands share.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use crate::{Control, Error, Result, Saved, System};
use clap::Args;
use indexmap::IndexMap;

use super::claims::Claims;
use super::output::Output;
use super::watch::{self, Work};
use super::{Status, Subject, values};

/// A system, and changes to it.
#[derive(Args)]
pub(super) struct Model {
    /// A bundled system (see `foldline systems`) or the path of a .ron or XPPAUT .ode file, or of a saved result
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

    /// The system and its changes, as a command line has them.
    pub fn words(&self) -> Vec<String> {
        let set = self.set.iter().flat_map(|(name, value)| ["--set".into(), format!("{name}={value}")]);
        let bounds =
            self.bounds.iter().flat_map(|(name, [low, high])| ["--box".into(), format!("{name}={low}:{high}")]);
        [self.system.display().to_string()].into_iter().chain(set).chain(bounds).collect()
    }

    pub fn open(&self) -> Result<Subject> {
        let is_result = self.system.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
        self.applied(match System::open(&self.system) {
            Err(_) if is_result => Subject::of_result(Arc::new(Saved::open(&self.system)?))?,
            system => Subject::of_system(system?),
        })
    }

    pub fn applied(&self, mut subject: Subject) -> Result<Subject> {
        let system = &mut subject.system;
        if !self.set.is_empty() {
            system.set_all(self.set.iter().map(|(name, value)| (name.as_str(), *value)))?;
        }
        for (state, [low, high]) in &self.bounds {
            system.set_bounds(state, *low, *high)?;
        }
        Ok(subject)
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

/// The option of the commands that can hold states fixed.
#[derive(Args)]
pub(super) struct Freeze {
    /// Hold a state fixed, at a value or else at its initial one; repeatable
    #[arg(long, value_name = "STATE[=VALUE]", value_parser = values::name_or_assignment)]
    freeze: Vec<(String, Option<f64>)>,
}

impl Freeze {
    pub fn states(&self) -> IndexMap<String, Option<f64>> {
        self.freeze.iter().cloned().collect()
    }
}

/// What an analysis may spend.
#[derive(Args)]
pub(super) struct Means {
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = values::threads, allow_negative_numbers = true)]
    pub threads: Option<usize>,
    /// Stop after this long, as Ctrl-C does, and write what was found as a partial result
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, allow_negative_numbers = true)]
    time_limit: Option<Duration>,
}

impl Means {
    /// The time limit counts from now.
    pub fn control(&self) -> Control {
        self.time_limit.map_or_else(Control::new, Control::with_time_limit)
    }

    /// The main thread counts as one. Without `--threads`, rayon starts its pool only if an analysis uses it.
    pub fn start_threads(&self) -> Result<()> {
        let Some(threads) = self.threads else { return Ok(()) };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread();
        pool.build_global().map_err(|cause| Error::Input(format!("cannot start {threads} threads: {cause}")))
    }
}

/// The options of every command that analyses a system.
#[derive(Args)]
pub(super) struct Analysis {
    #[command(flatten)]
    pub model: Model,
    /// Seed of all random choices; a seed gives the same result on any number of threads
    #[arg(long, value_name = "N", default_value_t = 0, allow_negative_numbers = true)]
    pub seed: u64,
    #[command(flatten)]
    pub means: Means,
    // This comes last, since its heading in the help holds for all that follows.
    #[command(flatten)]
    pub output: Output,
}

/// A command that analyses a system. The command line, Python and the explorer all go through `compute`.
pub(super) trait Analyse {
    fn analysis(&self) -> &Analysis;

    fn compute(&self, subject: &Subject) -> Result<Saved>;

    /// The whole command, with its files and its exit status.
    fn run(&self) -> Result<Status> {
        self.analysis().run(None, &|_| Ok(()), &mut |subject| self.compute(subject))
    }
}

impl Analysis {
    /// Checks all input, and only then runs `analyse` and delivers its result. A command may have a second `input`, or
    /// write further files, which `check` sees to.
    pub fn run(
        &self,
        input: Option<&Path>,
        check: &dyn Fn(&mut Claims) -> Result<()>,
        analyse: &mut dyn FnMut(&Subject) -> Result<Saved>,
    ) -> Result<Status> {
        let (subject, mut claims) = self.open(input)?;
        check(&mut claims)?;
        self.means.start_threads()?;
        Ok(self.output.finish(&analyse(&subject)?))
    }

    /// Opens the system, puts it under the time limit and Ctrl-C, and checks that the result could be written.
    fn open(&self, input: Option<&Path>) -> Result<(Subject, Claims)> {
        let control = self.means.control();
        let files = || self.model.file().into_iter().chain(input);
        Claims::of_inputs(files())?;
        let mut subject = self.model.open()?;
        let mut claims = Claims::of_inputs(files().chain(subject.system.table_files().iter().map(PathBuf::as_path)))?;
        subject.system.set_control(control.clone());
        watch::start(Work::Analysis(control));
        self.output.check(&mut claims)?;
        Ok((subject, claims))
    }
}
