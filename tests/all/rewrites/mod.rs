//! Models with time, events, conserved totals, angles, slow variables and tables.
//!
//! Values are closed forms, unless a test names another source.

mod angles;
mod events;
mod fast_slow;
mod forcing;
mod tables;
mod totals;

use foldline::{Diagram, PeriodicOrbit, Record, SimulateOptions, System, TimeCourse, simulate};

/// An XPPAUT file whose lines are parted by a semicolon and a space.
#[track_caller]
fn model(lines: &str) -> System {
    System::from_ode(&lines.replace("; ", "\n")).unwrap()
}

fn run(system: &System, time: f64) -> TimeCourse {
    let mut options = SimulateOptions::default();
    options.time = Some(time);
    simulate(system, &options).unwrap()
}

fn last(course: &TimeCourse, name: &str) -> f64 {
    course.series[name].last().unwrap().unwrap()
}

fn warns(record: &Record, words: &str) -> bool {
    record.warnings.iter().any(|warning| warning.contains(words))
}

#[track_caller]
fn stable_orbit(result: &Diagram, par: f64) -> &PeriodicOrbit {
    let found: Vec<_> = result.orbits.iter().filter(|orbit| orbit.par == par && orbit.stable).collect();
    assert_eq!(found.len(), 1, "stable cycles at {par}");
    found[0]
}
