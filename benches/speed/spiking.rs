//! The spiking decision network beside Brian2, and how the cost of a network grows with its cells.

use std::process::{Command, Stdio};

use crate::measure::{Cost, compare, foldline, project_file};

/// Trials of 3 s, as in the baseline. Gives the cost of one simulated second.
fn per_second(arguments: &str, trials: u32, runs: usize) -> Cost {
    let line = format!("trials {arguments} -n {trials}");
    let cost = foldline(&line.split_whitespace().collect::<Vec<_>>(), runs);
    Cost { seconds: cost.seconds / f64::from(3 * trials), ..cost }
}

/// Needs a `python3` with Brian2. The script's last line of output is its CPU time for a simulated second.
fn in_brian() -> Option<f64> {
    let mut command = Command::new("python3");
    command.arg(project_file("benches/baselines/brian2_decision.py")).arg("3");
    let output = command.env("OMP_NUM_THREADS", "1").stderr(Stdio::null()).output().ok()?;
    String::from_utf8(output.stdout).ok()?.lines().last()?.trim().parse().ok()
}

pub fn beside_brian() {
    let ours = || per_second("spiking_decision --protocol late", 10, 1);
    compare("spiking_decision, simulated second", 3, ours, in_brian, 10.0);
    for system in ["spiking_bistable --time 3000", "ring_spiking --protocol bump"] {
        println!("  {system:34} {:8.4} s", per_second(system, 10, 3).seconds);
    }
}

pub fn growth() {
    let pools = |scale: f64| format!("spiking_decision --protocol late --set N={}", 2000.0 * scale);
    let ring = |scale: f64| {
        let sizes = [("N_E", 800.0 * scale), ("N_I", 200.0 * scale)];
        let conductances = [("gEE", 0.381), ("gEI", 1.336), ("gIE", 0.292), ("gII", 1.024)];
        let settings = sizes.into_iter().chain(conductances.map(|(name, value)| (name, value / scale)));
        settings.fold("ring_spiking".into(), |line, (name, value)| format!("{line} --set {name}={value}"))
    };
    for (name, line) in [("spiking_decision", &pools as &dyn Fn(f64) -> String), ("ring_spiking", &ring)] {
        let costs = [(1.0, 10), (10.0, 2), (100.0, 1)].map(|(scale, trials)| per_second(&line(scale), trials, 1));
        for (scale, [before, after]) in [10, 100].into_iter().zip(costs.array_windows()) {
            let (ratio, from, to) = (after.seconds / before.seconds, before.megabytes, after.megabytes);
            println!(
                "  {name}, from {} to {scale} times the cells: {ratio:.1} times the time, {from:.1} to {to:.1} MB",
                scale / 10
            );
        }
    }
}
