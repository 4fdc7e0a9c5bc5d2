//! A thread that answers Ctrl-C and SIGTERM, and shows progress on a terminal.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crate::{Control, Saved};
use signal_hook::consts::{SIGINT, SIGTERM};

use super::progress::{Meter, Reading};
use super::terminal;

/// Short enough for a key to seem answered at once.
const LOOK_EVERY: Duration = Duration::from_millis(50);

/// What the command is doing.
pub(super) enum Work {
    /// Nothing that a stop could save, so a signal ends the program.
    Disposable,
    Analysis(Control),
    /// Work that the command counts itself, and for which it asks [`is_stopping`].
    Counted(Reading),
}

static WORK: Mutex<Work> = Mutex::new(Work::Disposable);
static SCRATCH: Mutex<Option<PathBuf>> = Mutex::new(None);
static STOPPING: AtomicBool = AtomicBool::new(false);

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Call this once, before any file is written. If it fails, signals end the program as they would any other.
pub(super) fn start(work: Work) {
    set(work);
    let flags = [SIGINT, SIGTERM].map(|signal| (signal, Arc::new(AtomicBool::new(false))));
    let [(_, interrupt), (_, terminate)] = flags.clone();
    if thread::Builder::new().spawn(move || watch(&interrupt, &terminate)).is_ok() {
        for (signal, flag) in flags {
            signal_hook::flag::register(signal, flag).ok();
        }
    }
}

pub(super) fn set(work: Work) {
    *locked(&WORK) = work;
}

/// Whether a signal has asked for a stop.
pub(super) fn is_stopping() -> bool {
    STOPPING.load(Relaxed)
}

/// Names a temporary folder that must go even if the program is ended at once.
pub(super) fn set_scratch(folder: PathBuf) {
    *locked(&SCRATCH) = Some(folder);
}

fn watch(interrupt: &AtomicBool, terminate: &AtomicBool) {
    let mut meter = io::stderr().is_terminal().then(|| Meter::new(Instant::now()));
    loop {
        thread::sleep(LOOK_EVERY);
        // Only Ctrl-C is obeyed twice: a scheduler may repeat SIGTERM, and has SIGKILL for when it must.
        match (interrupt.swap(false, Relaxed), terminate.swap(false, Relaxed)) {
            (true, _) if is_stopping() => end_at_once(SIGINT),
            (true, _) => {
                stop(SIGINT);
                // `timeout` sends one signal twice, to the process and to its group.
                thread::sleep(LOOK_EVERY / 5);
                interrupt.store(false, Relaxed);
            }
            (_, true) => stop(SIGTERM),
            _ => {}
        }
        if let Some(line) = meter.as_mut().and_then(|meter| meter.line(reading(), is_stopping(), Instant::now())) {
            terminal::show_status(&line);
        }
    }
}

fn reading() -> Reading {
    match &*locked(&WORK) {
        Work::Disposable => Reading::default(),
        Work::Analysis(control) => control.stage().into(),
        Work::Counted(reading) => reading.clone(),
    }
}

fn stop(signal: i32) {
    STOPPING.store(true, Relaxed);
    match &*locked(&WORK) {
        Work::Disposable => end_at_once(signal),
        Work::Analysis(control) => control.interrupt(),
        Work::Counted(_) => {}
    }
}

/// Dies of the signal, so that a shell's loop ends too.
fn end_at_once(signal: i32) -> ! {
    Saved::abandon_writes();
    if let Some(folder) = &*locked(&SCRATCH) {
        std::fs::remove_dir_all(folder).ok();
    }
    terminal::end_status();
    signal_hook::low_level::emulate_default_handler(signal).ok();
    std::process::exit(128 + signal)
}
