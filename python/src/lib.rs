//! The compiled part of the Python package. The package words a call as a command line, and the command's code runs it.
//!
//! `python/foldline/_core.pyi` describes this module.

mod work;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use foldline::cli::{self, Call, Subject};
use foldline::{Error, Record, Report, Saved};
use pyo3::prelude::*;
use work::{brief, controlled, raised};

#[pyclass(frozen, module = "foldline._core")]
struct System(foldline::System);

#[pymethods]
impl System {
    #[staticmethod]
    fn open(py: Python, name_or_path: PathBuf) -> PyResult<Self> {
        brief(py, || foldline::System::open(name_or_path).map(Self))
    }

    #[staticmethod]
    fn from_text(py: Python, text: String) -> PyResult<Self> {
        brief(py, move || foldline::System::from_text(&text).map(Self))
    }

    #[staticmethod]
    fn from_snapshot(py: Python, text: String) -> PyResult<Self> {
        brief(py, move || serde_json::from_str::<Record>(&text).map_err(unusable)?.open_system().map(Self))
    }

    #[staticmethod]
    fn bundled() -> Vec<&'static str> {
        foldline::System::bundled().collect()
    }

    fn snapshot(&self, py: Python) -> PyResult<String> {
        self.with(py, |system| serde_json::to_string(&cli::snapshot(&system)).map_err(unusable))
    }

    fn json(&self, py: Python) -> PyResult<String> {
        self.with(py, |system| serde_json::to_string(&system).map_err(unusable))
    }

    fn describe(&self, py: Python) -> PyResult<String> {
        self.with(py, |system| Ok(system.to_string()))
    }

    fn ron(&self, py: Python) -> PyResult<String> {
        self.with(py, |system| system.to_ron())
    }

    fn rates(&self, py: Python, state: Vec<f64>) -> PyResult<Vec<f64>> {
        self.with(py, move |system| system.rates(&state))
    }

    fn changed(
        &self,
        py: Python,
        values: Vec<(String, f64)>,
        bounds: Vec<(String, f64, f64)>,
        initial: Vec<(String, f64)>,
    ) -> PyResult<Self> {
        self.with(py, move |mut system| {
            system.set_all(values.iter().map(|(name, value)| (name.as_str(), *value)))?;
            bounds.iter().try_for_each(|(state, low, high)| system.set_bounds(state, *low, *high))?;
            initial.iter().try_for_each(|(state, value)| system.set_initial(state, *value))?;
            Ok(Self(system))
        })
    }
}

impl System {
    fn with<T: Send + 'static>(
        &self,
        py: Python,
        job: impl FnOnce(foldline::System) -> foldline::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let system = self.0.clone();
        brief(py, || job(system))
    }
}

#[pyclass(frozen, module = "foldline._core")]
struct Found {
    result: Arc<Saved>,
    /// How long the library took to compute it.
    #[pyo3(get)]
    seconds: f64,
}

#[pymethods]
impl Found {
    #[staticmethod]
    fn open(py: Python, path: PathBuf) -> PyResult<Self> {
        brief(py, || Saved::open(path).map(Self::of))
    }

    #[staticmethod]
    fn from_json(py: Python, text: String) -> PyResult<Self> {
        brief(py, move || Saved::from_json(&text).map(Self::of))
    }

    /// The command, whether the result is partial, and the warnings.
    fn status(&self) -> (String, bool, Vec<String>) {
        let record = self.result.record();
        (record.command.clone(), record.partial, record.warnings.clone())
    }

    fn labels(&self) -> Vec<String> {
        if let Saved::Diagram(diagram) = &*self.result { diagram.labels() } else { Vec::new() }
    }

    fn json(&self, py: Python) -> PyResult<String> {
        self.with(py, |result| result.json())
    }

    fn csv(&self, py: Python) -> PyResult<String> {
        self.with(py, |result| result.csv())
    }

    fn summary(&self, py: Python) -> PyResult<String> {
        self.with(py, |result| Ok(result.table()))
    }

    fn system(&self, py: Python) -> PyResult<System> {
        self.with(py, |result| result.record().open_system().map(System))
    }

    fn svg(&self, py: Python, figure: Vec<String>) -> PyResult<(String, Vec<String>)> {
        self.with(py, move |result| {
            let picture = result.picture(&cli::figure_options(&figure)?)?;
            Ok((picture.svg(), picture.warnings().to_vec()))
        })
    }

    fn scene(&self, py: Python, figure: Vec<String>, frames: Vec<[f64; 2]>) -> PyResult<String> {
        self.with(py, move |result| cli::scene(result, &cli::figure_options(&figure)?, &frames))
    }

    fn save(&self, py: Python, path: PathBuf, figure: Vec<String>) -> PyResult<Vec<String>> {
        self.with(py, move |result| result.save_with(&path, &cli::figure_options(&figure)?))
    }

    fn save_system(&self, py: Python, path: PathBuf) -> PyResult<()> {
        self.with(py, |result| match result {
            Saved::BumpFit(fit) => fit.save_system(path),
            _ => Err(Error::Input("only a fit has a system to save".into())),
        })
    }
}

impl Found {
    fn of(result: Saved) -> Self {
        Self { result: Arc::new(result), seconds: 0.0 }
    }

    fn with<T: Send + 'static>(
        &self,
        py: Python,
        job: impl FnOnce(&Saved) -> foldline::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let result = self.result.clone();
        brief(py, move || job(&result))
    }
}

fn unusable(cause: serde_json::Error) -> Error {
    Error::Input(format!("this system cannot be stored or restored: {cause}"))
}

/// Runs the words of a command line, with a system or a result in place of the file that they name.
#[pyfunction]
fn compute(py: Python, words: Vec<String>, system: Option<&System>, result: Option<&Found>) -> PyResult<Found> {
    let call = Call::parse(&words).map_err(|error| raised(py, error))?;
    let (system, result) = (system.map(|own| own.0.clone()), result.map(|own| own.result.clone()));
    let (control, threads) = (call.control(), call.threads());
    controlled(py, threads, &control.clone(), move || {
        let (start, subject) = (Instant::now(), result.map(Subject::of_result).transpose()?);
        let result = Arc::new(call.compute(subject.or(system.map(Subject::of_system)), control)?);
        Ok(Found { result, seconds: start.elapsed().as_secs_f64() })
    })
}

/// Merges shards, or without `merges` lays diagrams over one another or compares sweeps.
#[pyfunction]
fn combine(
    py: Python,
    merges: bool,
    results: Vec<(String, PyRef<Found>)>,
    labels: Vec<String>,
    statistics: Vec<String>,
) -> PyResult<Found> {
    let results: Vec<(String, Arc<Saved>)> =
        results.into_iter().map(|(name, own)| (name, own.result.clone())).collect();
    brief(py, move || {
        let named: Vec<(&str, &Saved)> = results.iter().map(|(name, own)| (name.as_str(), &**own)).collect();
        if merges { cli::merged(&named) } else { cli::together(&named, &labels, &statistics) }.map(Found::of)
    })
}

#[pyfunction]
fn option_names(command: Vec<String>) -> Vec<(String, bool)> {
    cli::option_names(&command)
}

/// The `foldline` command. It takes over the process's signals, and may end the process.
#[pyfunction]
fn main(py: Python, words: Vec<OsString>, again: Vec<OsString>) -> u8 {
    py.detach(|| cli::run(words, Some(again)))
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::{Found, System, combine, compute, main, option_names};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
