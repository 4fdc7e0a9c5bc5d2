//! The examples of Debian's `xppaut` package, read where they are installed and compared with xppaut itself.

use std::fs;
use std::io::{Write, stderr};
use std::path::{Path, PathBuf};
use std::process::Command;

use foldline::{Error, System};

use super::conversion::assert_converts;
use super::initial;
use crate::common::Folder;

const PLAIN: &str = "6x6 acoaster ai atcoaster bob borcol chemotax coaster2D doubpend elaspen ev1 evelyn fhn3d \
    fieldnoy geisel greg henhei idoubpend ielaspen itoy jcoaster jcoaster1 lamprey lin lo lor2 lorenz lorenz2 ml1 \
    nnet pend pendx pp r3b rossler torus toy_ok transient triple vlsi waterwheel wave wcring wta";
/// Plain apart from boundary conditions, or forcing of amplitude 0.
const NEARLY_PLAIN: &str = "lecar vdp cable lamomeg tstheti tsthomi fhn hhred";
const FOLDER: &str = "/usr/share/doc/xppaut/examples/ode";

/// Every example, or none if the package is absent.
pub fn examples() -> Vec<PathBuf> {
    let paths = fs::read_dir(FOLDER).into_iter().flatten().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> = paths.filter(|path| path.extension().is_some_and(|extension| extension == "ode")).collect();
    paths.sort();
    paths
}

fn is_installed() -> bool {
    let is_installed = !examples().is_empty() && Path::new("/usr/bin/xppaut").exists();
    if !is_installed {
        // The test harness would hide what `eprintln!` writes.
        writeln!(stderr(), "note: skipped, since Debian's xppaut package with its examples is not installed").ok();
    }
    is_installed
}

#[test]
fn each_example_loads_and_converts_or_is_refused_by_name() {
    if !is_installed() {
        return;
    }
    for path in examples() {
        match System::open(&path) {
            Ok(system) => assert_converts(&system),
            Err(Error::Source { message, .. }) if message.contains("are not supported") => {}
            Err(error) => assert!(path.ends_with("tstar.ode") && error.to_string().contains("never closed"), "{error}"),
        }
    }
}

#[test]
fn vector_fields_agree_with_xppaut() {
    if !is_installed() {
        return;
    }
    for name in PLAIN.split_whitespace().chain(NEARLY_PLAIN.split_whitespace()) {
        let system = System::open(format!("{FOLDER}/{name}.ode")).unwrap();
        let start = initial(&system);
        let (found, _) = euler_step(&system, None);
        assert!(found.iter().zip(&start).all(|(a, b)| (a - b).abs() <= 1e-6 * b.abs()), "{name} starts at {found:?}");
        for round in 0..4 {
            let shift = |k: i32| 0.1 * f64::from(round) * f64::from(k * (round + 1)).sin();
            let state: Vec<f64> = start.iter().zip(1..).map(|(x, k)| x + shift(k) * (0.5 + x.abs())).collect();
            let (ours, (_, theirs)) = (system.rates(&state).unwrap(), euler_step(&system, Some(&state)));
            let floor = 1e-12 * theirs.iter().fold(1.0, |most, rate| rate.abs().max(most));
            let agree = ours.iter().zip(&theirs).all(|(a, b)| (a - b).abs() <= 3e-7 * b.abs() + floor);
            assert!(agree, "{name} at {state:?}: {ours:?}, but xppaut has {theirs:?}");
        }
    }
}

/// xppaut's start and rates. It writes single precision, so the step is long enough for the rates to swamp the start.
fn euler_step(system: &System, state: Option<&[f64]>) -> (Vec<f64>, Vec<f64>) {
    const STEP: f64 = 1e9;
    let command = |line: &str| line.split_whitespace().next().unwrap_or_default().to_lowercase();
    let (mut text, mut is_dropped, mut is_continued) = (String::new(), false, false);
    for line in system.source().lines().take_while(|line| !matches!(&*command(line), "d" | "done")) {
        if !is_continued {
            is_dropped = line.starts_with('@') || matches!(&*command(line), "set" | "only");
        }
        is_continued = line.contains('\\');
        if !is_dropped {
            text += &format!("{line}\n");
        }
    }
    for (variable, value) in system.states().iter().zip(state.unwrap_or_default()) {
        text += &format!("init {}={value:e}\n", variable.name);
    }
    let folder = Folder::new();
    folder.write("copy.ode", format!("{text}@ meth=euler,dt={STEP},total={STEP},bound=1e38\ndone\n"));
    let run = Command::new("/usr/bin/xppaut").args(["copy.ode", "-silent"]).current_dir(folder.path(".")).output();
    let table = fs::read_to_string(folder.path("output.dat")).unwrap_or_default();
    let row = |line: &str| -> Vec<f64> {
        line.split_whitespace().skip(1).take(system.states().len()).map(|cell| cell.parse().unwrap()).collect()
    };
    let rows: Vec<_> = table.lines().map(row).collect();
    let [start, end, ..] = &rows[..] else { panic!("xppaut took no step of {}: {run:?}", system.name()) };
    assert_eq!(end.len(), system.states().len());
    (start.clone(), end.iter().zip(state.unwrap_or(start)).map(|(end, start)| (end - start) / STEP).collect())
}
