//! The CPU time and memory of a child process, and rows that compare them.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use wait4::Wait4;

#[derive(Debug, Clone, Copy)]
pub struct Cost {
    /// User and system time.
    pub seconds: f64,
    pub megabytes: f64,
}

pub fn project_file(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The fastest of `runs` runs, since other load only ever adds time. `None` if the program is missing or fails.
pub fn fastest(command: &mut Command, runs: usize) -> Option<Cost> {
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).env("OMP_NUM_THREADS", "1");
    let mut once = || {
        let used = command.spawn().ok()?.wait4().ok().filter(|used| used.status.success())?.rusage;
        Some(Cost { seconds: (used.utime + used.stime).as_secs_f64(), megabytes: used.maxrss as f64 / 1e6 })
    };
    least((0..runs).map(|_| once()).collect::<Option<_>>()?)
}

/// The cost of foldline with these arguments, on one thread and printing JSON.
pub fn foldline(arguments: &[impl AsRef<std::ffi::OsStr>], runs: usize) -> Cost {
    let mut command = Command::new(env!("CARGO_BIN_EXE_foldline"));
    fastest(command.args(arguments).args(["--json", "--threads", "1"]), runs).expect("foldline failed")
}

/// Runs both in turn, so that a change in the machine's load meets both, and compares their fastest runs.
pub fn compare(name: &str, rounds: usize, ours: impl Fn() -> Cost, baseline: impl Fn() -> Option<f64>, target: f64) {
    let (costs, times): (Vec<Cost>, Vec<Option<f64>>) = (0..rounds).map(|_| (ours(), baseline())).unzip();
    let ours = least(costs).expect("no rounds");
    let verdict = times.into_iter().flatten().reduce(f64::min).map_or("baseline not installed".into(), |seconds| {
        format!("baseline {seconds:8.4} s  ratio {:6.1}  target {target}", seconds / ours.seconds)
    });
    println!("  {name:34} {:8.4} s {:6.1} MB  {verdict}", ours.seconds, ours.megabytes);
}

fn least(costs: Vec<Cost>) -> Option<Cost> {
    costs.into_iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds))
}

/// Prints how much sooner a command ends on two threads than on one, by the fastest of some `rounds`.
pub fn on_two_threads(name: &str, arguments: &[impl AsRef<std::ffi::OsStr>], rounds: usize) {
    let elapsed = |threads: &str| {
        let (mut command, start) = (Command::new(env!("CARGO_BIN_EXE_foldline")), std::time::Instant::now());
        command.args(arguments).args(["--json", "--threads", threads]);
        assert!(command.output().unwrap().status.success());
        start.elapsed().as_secs_f64()
    };
    let [one, two] = ["1", "2"].map(|threads| (0..rounds).map(|_| elapsed(threads)).fold(f64::INFINITY, f64::min));
    println!("  {name}, two threads: {:.2} times as fast", one / two);
}
