//! Noisy trials beside scalar C, and how their cost grows.

use std::process::Command;

use crate::measure::{compare, fastest, foldline, on_two_threads, project_file};

fn in_c(count: &str) -> Option<f64> {
    let folder = tempfile::tempdir().ok()?;
    let mut build = Command::new("cc");
    build.args(["-O3", "-march=native"]).arg(project_file("benches/baselines/trials.c")).arg("-lm");
    fastest(build.current_dir(&folder), 1)?;
    Some(fastest(Command::new(folder.path().join("a.out")).arg(count), 1)?.seconds)
}

pub fn beside_c() {
    let ours = |count: &str| foldline(&["trials", "four_population_b", "-n", count], 1);
    compare("four_population_b, 5000 trials", 7, || ours("5000"), || in_c("5000"), 6.0);
    let in_parts = || Some((0..10).map(|_| ours("5000").seconds).sum());
    compare("50000 trials, ten runs of 5000", 3, || ours("50000"), in_parts, 1.0);
    on_two_threads("20000 trials", &["trials", "four_population_b", "-n", "20000"], 1);
}
