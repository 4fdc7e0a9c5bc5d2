//! Time courses against values from two independent adaptive integrators.

use approx::assert_abs_diff_eq;
use foldline::{Change, SimulateOptions, System, TimeCourse, simulate};

use crate::common::{Folder, scalar_system};
use crate::models::bundled;

fn run(system: &System, time: f64, rest: bool, changes: &[Change]) -> TimeCourse {
    let mut options = SimulateOptions::default();
    (options.time, options.rest, options.changes) = (Some(time), rest, changes.to_vec());
    simulate(system, &options).unwrap()
}

#[test]
fn the_locus_coeruleus_spikes_only_in_its_phasic_mode() {
    for (name, mode, input, time, rest, peak, trough) in [
        ("lc", ("C", 0.95), ("P", 0.2), 20.0, [-0.01694113, 0.00890593], [1.170615, 0.43829], Some(-0.121108)),
        ("lc", ("C", 0.55), ("P", 0.2), 20.0, [-0.16892797, 0.13208962], [0.199614, 0.65629], None),
        ("lc_usher_davelaar", ("g", 2.9), ("I", 0.6), 2000.0, [0.02501099, 0.01579090], [0.517166, 86.757], None),
        ("lc_usher_davelaar", ("g", 1.0), ("I", 0.6), 2000.0, [0.12136552, 0.24307329], [0.227340, 66.869], None),
    ] {
        let course = run(&bundled(name, &[mode]), time, true, &[Change::step(input.0, input.1, 0.0)]);
        assert_abs_diff_eq!(course.initial.values(), &rest[..], epsilon = 1e-8);
        let extremes = course.extremes[0];
        assert_abs_diff_eq!(extremes.max, peak[0], epsilon = 1e-6);
        assert_abs_diff_eq!(extremes.max_time, peak[1], epsilon = 1e-5 * f64::max(peak[1], 1.0));
        assert!(trough.is_none_or(|trough: f64| (extremes.min - trough).abs() < 1e-6));
    }
}

#[test]
fn fitzhugh_nagumo_fires_once() {
    let v = run(&bundled("fitzhugh_nagumo", &[]), 5.0, false, &[]).extremes["v"];
    assert_abs_diff_eq!(
        [v.max, v.max_time, v.min, v.min_time][..],
        [0.888247, 0.157685, -0.314269, 0.387258][..],
        epsilon = 1e-6
    );
}

#[test]
fn a_brief_pulse_in_a_long_run_is_not_stepped_over() {
    let integrator = System::from_ode("par p=0\nx'=p").unwrap();
    let course =
        run(&integrator, 1e6, false, &[Change::pulse("p", 1000.0, 5e5, 5e5 + 0.001), Change::step("p", 1e-5, 9e5)]);
    assert_abs_diff_eq!(course.series["x"].last().unwrap().unwrap(), 2.0, epsilon = 1e-6);
}

#[test]
fn a_blow_up_keeps_its_path_and_gives_its_time() {
    let folder = Folder::new();
    folder.write("fuse.ron", scalar_system(&["x' = x^2"]));
    let run = folder.run("simulate fuse.ron --init x=0.5 --time 5 -o path.csv -o path.svg -o path.json");
    assert!(run.status == Some(1) && run.stderr.contains("blows up at time 2;"), "{run:?}");
    assert!(folder.read("path.csv").starts_with("time,x\n0,0.5\n") && folder.read("path.csv").lines().count() > 100);
    assert_eq!(folder.run("plot path.json -o again.svg").status, Some(1));
    assert_eq!(folder.read("again.svg"), folder.read("path.svg"));
}

#[test]
fn samples_fall_on_the_grid_that_is_asked_for() {
    let course = Folder::new().json("simulate lc --time 1 --sample 0.25 --pulse P=0.2@0.3:0.6 --y h --y v-u");
    assert_eq!(course["time"], serde_json::json!([0.0, 0.25, 0.5, 0.75, 1.0]));
    assert_eq!(course["series"]["P"], serde_json::json!([0.0, 0.0, 0.2, 0.0, 0.0]));
    assert_eq!(course["series"]["v-u"][0], 0.0);
}

#[test]
fn bad_runs_are_refused() {
    let folder = Folder::new();
    folder.refuse("simulate lc --time -1", "must be positive");
    folder.refuse("simulate lc --init w=1", "unknown state `w`");
    folder.refuse("simulate lc --pulse P=1@3:2", "an end after that");
    folder.refuse("simulate lc --pulse P=1", "NAME=VALUE@START:END");
    folder.refuse("simulate lc --time 1e9 --sample 1e-3", "sample less often");
}

#[test]
fn a_long_run_reaches_its_end_in_phase_and_with_few_samples() {
    // Over two million steps, and x = cos(t) throughout.
    let course = run(&System::from_ode("x'=-y+x*(1-x^2-y^2)\ny'=x+y*(1-x^2-y^2)\ninit x=1").unwrap(), 7e4, false, &[]);
    assert!(!course.record.partial && course.time.last() == Some(&7e4) && course.time.len() < 500_000);
    assert_abs_diff_eq!(course.series["x"].last().unwrap().unwrap(), 7e4_f64.cos(), epsilon = 1e-3);
}

#[test]
fn a_run_that_slides_along_a_jump_ends_there() {
    for (equations, arrival) in [("x'=0.5-heav(x)\ninit x=1", 2.0), ("x'=-1e3*sign(x-5)\ny'=1-y\ninit x=4", 1e-3)] {
        let course = run(&System::from_ode(equations).unwrap(), 100.0, false, &[]);
        assert!(course.record.partial && course.record.warnings.iter().any(|warning| warning.contains("along a jump")));
        assert_abs_diff_eq!(*course.time.last().unwrap(), arrival, epsilon = 0.01);
    }
}

fn noisy_decay(time: f64, changes: &[Change]) -> TimeCourse {
    let system = System::from_ode("par k=1\nwiener w\nx'=-k*x+0.1*w\ninit x=1\n@ dt=0.1").unwrap();
    let mut options = SimulateOptions::default();
    (options.time, options.noise, options.changes) = (Some(time), true, changes.to_vec());
    simulate(&system, &options).unwrap()
}

#[test]
fn a_noisy_run_keeps_time_and_checks_its_step_in_every_phase() {
    let course = noisy_decay(1.0, &[Change::pulse("k", 0.0, 0.26, 0.34)]);
    assert_abs_diff_eq!(course.time[course.time.len() - 1], 1.0, epsilon = 1e-12);
    let pulses = [(2.0, 1.0), (3.0, 3.0), (30.0, 5.0)].map(|(k, start)| Change::pulse("k", k, start, start + 1.0));
    let record = noisy_decay(10.0, &pulses).record;
    assert!(record.partial && record.warnings.iter().any(|it| it.contains("too large to be stable")));
}
