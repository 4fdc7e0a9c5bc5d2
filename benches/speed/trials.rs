//! Noisy trials beside hand-written C, and how their cost grows.

use std::process::{Command, Stdio};
use std::time::Instant;

use crate::measure::{compare, fastest, foldline, project_file};

fn in_c(count: &str) -> Option<f64> {
    let folder = tempfile::tempdir().ok()?;
    let mut build = Command::new("cc");
    build.args(["-O3", "-march=native"]).arg(project_file("benches/baselines/trials.c")).arg("-lm");
    fastest(build.current_dir(&folder), 1)?;
    Some(fastest(Command::new(folder.path().join("a.out")).arg(count), 1)?.seconds)
}

pub fn beside_c() {
    let ours = |count: &str, runs| foldline(&["trials", "four_population_b", "-n", count], runs);
    let some = compare("four_population_b, 5000 trials", 7, || ours("5000", 1), || in_c("5000"), 4.0);
    let many = ours("50000", 4);
    println!("  ten times the trials: {:.1} times the time, {:.1} MB", many.seconds / some.seconds, many.megabytes);
    let [one, two] = ["1", "2"].map(|threads| {
        let (mut command, start) = (Command::new(env!("CARGO_BIN_EXE_foldline")), Instant::now());
        command.args(["trials", "four_population_b", "-n", "20000", "--json", "--threads", threads]);
        assert!(command.stdout(Stdio::null()).status().unwrap().success());
        start.elapsed().as_secs_f64()
    });
    println!("  two threads: {:.2} times as fast", one / two);
}
