//! Noisy trials beside scalar C, and how their cost grows.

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
    let ours = |count: &str| foldline(&["trials", "four_population_b", "-n", count], 1);
    compare("four_population_b, 5000 trials", 7, || ours("5000"), || in_c("5000"), 4.0);
    let in_parts = || Some((0..10).map(|_| ours("5000").seconds).sum());
    compare("50000 trials, ten runs of 5000", 3, || ours("50000"), in_parts, 1.0);
    let [one, two] = ["1", "2"].map(|threads| {
        let (mut command, start) = (Command::new(env!("CARGO_BIN_EXE_foldline")), Instant::now());
        command.args(["trials", "four_population_b", "-n", "20000", "--json", "--threads", threads]);
        assert!(command.stdout(Stdio::null()).status().unwrap().success());
        start.elapsed().as_secs_f64()
    });
    println!("  two threads: {:.2} times as fast", one / two);
}
