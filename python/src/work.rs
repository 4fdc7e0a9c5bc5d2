//! Runs work on threads of our own, so that the interpreter is free meanwhile and Ctrl-C is heard.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use foldline::{Control, Error};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// Short enough for a key to seem answered at once.
const LOOK_EVERY: Duration = Duration::from_millis(40);
/// As much as a main thread has, for deeply nested formulas.
const STACK_BYTES: usize = 8 << 20;
const MOST_IDLE: usize = 4;

/// A pool of threads, the process that started them, and the number that was asked for.
type Idle = (ThreadPool, u32, Option<usize>);

/// Locked only while attached to the interpreter, so never while it forks.
fn idle_pools() -> MutexGuard<'static, Vec<Idle>> {
    static IDLE: Mutex<Vec<Idle>> = Mutex::new(Vec::new());
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Each call has a pool to itself. Rayon's global one would hang in a forked child, which inherits none of its threads.
fn take_pool(threads: Option<usize>) -> foldline::Result<ThreadPool> {
    let mut idle = idle_pools();
    idle.extract_if(.., |(_, owner, _)| *owner != std::process::id()).for_each(std::mem::forget);
    if let Some(place) = idle.iter().position(|(.., own)| *own == threads) {
        return Ok(idle.swap_remove(place).0);
    }
    let pool = ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(STACK_BYTES).build();
    pool.map_err(|cause| Error::Input(format!("cannot start the threads: {cause}")))
}

/// For work that cannot be stopped, and is short.
pub fn brief<T: Send + 'static>(py: Python, job: impl FnOnce() -> foldline::Result<T> + Send + 'static) -> PyResult<T> {
    controlled(py, None, &Control::new(), job)
}

/// A signal stops `control` and raises at once. The job then winds down by itself.
pub fn controlled<T: Send + 'static>(
    py: Python,
    threads: Option<usize>,
    control: &Control,
    job: impl FnOnce() -> foldline::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (pool, (sender, mut receiver)) = (take_pool(threads).map_err(|error| raised(py, error))?, channel());
    pool.spawn(move || drop(sender.send(catch_unwind(AssertUnwindSafe(job)))));
    let outcome = loop {
        let waiting = &mut receiver;
        match py.detach(move || waiting.recv_timeout(LOOK_EVERY)) {
            Err(RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| control.interrupt())?,
            outcome => break outcome.ok().and_then(Result::ok),
        }
    };
    let mut idle = idle_pools();
    if idle.len() < MOST_IDLE {
        idle.push((pool, std::process::id(), threads));
    }
    drop(idle);
    let fault = || Error::Analysis("foldline failed by a fault of its own; the details are on standard error".into());
    outcome.ok_or_else(fault).flatten().map_err(|error| raised(py, error))
}

/// The exception of `foldline.errors` that stands for `error`.
pub fn raised(py: Python, error: Error) -> PyErr {
    let message = error.to_string();
    let exception = py.import("foldline.errors").and_then(|errors| match error {
        Error::Source { line, column, .. } => errors.call_method1("SourceError", (message, line, column)),
        Error::File { cause, .. } if cause.kind() == std::io::ErrorKind::NotFound => {
            errors.call_method1("MissingFileError", (message,))
        }
        Error::File { .. } => errors.call_method1("FileError", (message,)),
        Error::Analysis(_) => errors.call_method1("AnalysisError", (message,)),
        _ => errors.call_method1("InputError", (message,)),
    });
    exception.map_or_else(|failure| failure, PyErr::from_value)
}
