//! Events in runs and in trials, and firing through a reset.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use foldline::SpecialKind::{Fold, Homoclinic, Hopf, PeriodDoubling, Snic};
use foldline::{DiagramOptions, EndReason, RunEnd, System, diagram};

use super::{last, model, run, stable_orbit, warns};
use crate::common::Folder;
use crate::cycles::{cycles, ends, with_cycles};
use crate::models::{assert_points, bundled, places, traced};

const LEAKY: &str = "par i=1.5; v'=i-v; global 1 v-1 {v=0}";
const EXPONENTIAL: &str = "par i=800; v'=(-30*(v+70.6)+60*exp((v+50.4)/2)-w+i)/281; w'=(4*(v+70.6)-w)/144; init v=-70; \
    global 1 v-20 {v=-70.6;w=w+80.5}";

fn last_interval(system: &System, time: f64) -> f64 {
    let [before, last] = run(system, time).events.last_chunk::<2>().unwrap().each_ref().map(|event| event.time);
    last - before
}

#[test]
fn events_are_located_exactly() {
    let course = run(&model(LEAKY), 10.0);
    assert_eq!(course.events.len(), 9);
    (1..)
        .zip(&course.events)
        .for_each(|(k, it)| assert_abs_diff_eq!(it.time, f64::from(k) * 3.0_f64.ln(), epsilon = 1e-7));
    // The margin is positive for a thousandth of a period, which is far less than a step.
    let grazing = run(&model("x'=y; y'=-x; n'=0; init y=1; global 1 x-0.999995 {n=n+1}"), 62.0);
    assert_eq!(last(&grazing, "n"), 10.0);
    // The last 20 mV take less time than rounding can show.
    assert_abs_diff_eq!(run(&model(EXPONENTIAL), 200.0).extremes["v"].max, 20.0, epsilon = 1e-9);
}

#[test]
fn events_that_pile_up_end_the_run() {
    let ball = run(&model("h'=v; v'=-9.8; init h=1; global -1 h {v=-0.8*v}"), 10.0);
    assert!(ball.end == RunEnd::PileUp && ball.record.partial && warns(&ball.record, "pile up"));
    assert_relative_eq!(*ball.time.last().unwrap(), 9.0 * (2.0_f64 / 9.8).sqrt(), max_relative = 1e-6);
}

#[test]
fn native_events_set_states_and_parameters_and_may_stop_the_run() {
    let text = r#"System(
        parameters: {"rate": 1},
        states: {"x[1..2]": (), "count": ()},
        equations: ["x[j]' = j*rate for j in 1..2", "count' = 0"],
        events: [
            (each: "j in 1..2", when: "x[j] >= 1.1", set: ["x[j] = 0.2", "count = count + 1"]),
            (when: "t >= 1", set: ["rate = 0.1"]),
            (when: "t >= 1.5", stop: "count > 1"),
        ],
    )"#;
    let system = System::from_ron(text).unwrap();
    for system in [System::from_ron(&system.to_ron().unwrap()).unwrap(), system] {
        let course = run(&system, 5.0);
        assert!(course.end == RunEnd::Event && !course.record.partial);
        let found = ["x1", "x2", "count"].map(|name| last(&course, name));
        assert_abs_diff_eq!(&found[..], &[1.05, 0.3, 2.0][..], epsilon = 1e-7);
    }
    let unknown = System::from_ron(&text.replace("rate = 0.1", "rat = 0.1")).unwrap_err();
    assert!(unknown.to_string().contains("`rat` is neither"), "{unknown}");
}

#[test]
fn trials_apply_events() {
    let folder = Folder::new();
    folder.write("m.ode", "wiener w\nv'=1.5-v+1e-6*w\nn'=0\nglobal 1 v-1 {v=0;n=n+1}\n@ dt=0.001");
    let result = folder.json("trials m.ode --until n>=5 --time 10 -n 64");
    assert_abs_diff_eq!(result["trials"]["time"][63].as_f64().unwrap(), 5.0 * 3.0_f64.ln(), epsilon = 0.01);
    folder.refuse("basins m.ode --time 1", "events");
}

#[test]
fn an_event_that_only_records_leaves_the_diagram() {
    let recorder = model("par drive=0.5; u'=u-u^3/3-r+drive; r'=0.08*(u+0.7-0.8*r); last'=0; global 1 u {last=t}");
    let result = traced(&recorder, "drive", 0.0, 1.0);
    assert_points(&result, &[(Hopf, &[0.33128134])], 1e-7);
    assert!(warns(&result.record, "ignore the model's events"));
    assert_eq!(places(&with_cycles(&recorder, "drive", [0.0, 1.0], &[]), Hopf).len(), 1);
}

#[test]
fn a_leaky_cell_fires_above_its_rheobase_with_any_kind_of_refractory_period() {
    for (text, refractory) in [
        (LEAKY, 0.0),
        ("par i=1.5; v'=heav(t-ts-0.3)*(i-v); ts'=0; global 1 v-1 {v=0;ts=t}", 0.3),
        ("par i=1.5; v'=heav(s-0.3)*(i-v); s'=1; global 1 v-1 {v=0;s=0}", 0.3),
        ("par i=1.5; v'=heav(-s)*(i-v); s'=-1; global 1 v-1 {v=0;s=0.3}", 0.3),
    ] {
        let result = with_cycles(&model(text), "i", [0.0, 3.0], &[2.0]);
        assert_relative_eq!(stable_orbit(&result, 2.0).period, refractory + 2.0_f64.ln(), max_relative = 1e-7);
        assert!(
            matches!(ends(&result)[..], [own] if own.contains(&EndReason::Threshold)),
            "{text}: {:?}",
            ends(&result)
        );
        let lowest = cycles(&result)[0].points.iter().map(|point| point.par).fold(3.0, f64::min);
        assert_abs_diff_eq!(lowest, 1.0, epsilon = 1e-5);
        assert_eq!(result.branches.len(), 2, "{text}");
    }
}

#[test]
fn a_quadratic_cell_stops_firing_at_a_snic_or_a_homoclinic_orbit() {
    let above = with_cycles(&model("par i=0; v'=i+v^2; global 1 v-10 {v=0.5}; init v=0.5"), "i", [-1.0, 2.2], &[1.0]);
    assert_points(&above, &[(Fold, &[0.0]), (Homoclinic, &[-0.25])], 1e-5);
    assert_relative_eq!(stable_orbit(&above, 1.0).period, 10.0_f64.atan() - 0.5_f64.atan(), max_relative = 1e-7);
    let below = with_cycles(&model("par i=0; v'=i+v^2; global 1 v-10 {v=-10}"), "i", [-1.0, 1.0], &[]);
    assert_points(&below, &[(Fold, &[0.0]), (Snic, &[0.0])], 1e-9);
}

#[test]
fn a_reset_enters_the_multipliers() {
    // From one spike to the next, w becomes exp(-1)*k*w + 1.
    let cell = model("par k=1; v'=1; w'=-w; global 1 v-1 {v=0;w=k*w+1}");
    let result = with_cycles(&cell, "k", [-4.0, 1.0], &[0.5]);
    assert_relative_eq!(stable_orbit(&result, 0.5).multipliers[0][0], 0.5 * (-1.0_f64).exp(), max_relative = 1e-7);
    assert_points(&result, &[(PeriodDoubling, &[-std::f64::consts::E])], 1e-7);
}

/// The periods are from a return map by SciPy.
#[test]
fn the_bundled_cell_has_an_f_i_curve() {
    let mut options = DiagramOptions::over("I", 0.0, 20.0);
    (options.cycles, options.y, options.orbits) = (true, Some("1000/period".into()), vec![6.0, 15.0]);
    let result = diagram(&bundled("integrate_and_fire", &[]), &options).unwrap();
    assert!(!result.record.partial);
    assert_abs_diff_eq!(
        &[places(&result, Hopf), places(&result, Fold)].concat()[..],
        &[3.7975, 4.0][..],
        epsilon = 1e-8
    );
    for (input, period) in [(6.0, 75.354652), (15.0, 30.300019)] {
        assert_relative_eq!(stable_orbit(&result, input).period, period, max_relative = 1e-7);
    }
    let mut points = cycles(&result).into_iter().flat_map(|branch| &branch.points);
    assert!(points.all(|point| (point.y.unwrap() * point.period.unwrap() - 1000.0).abs() < 1e-9));
}

#[test]
fn an_exponential_cell_has_the_period_of_its_simulation() {
    let result = with_cycles(&model(EXPONENTIAL), "i", [400.0, 1200.0], &[800.0]);
    let orbit = stable_orbit(&result, 800.0);
    assert_relative_eq!(orbit.period, last_interval(&model(EXPONENTIAL), 3000.0), max_relative = 1e-7);
    assert!(orbit.time.is_sorted() && orbit.time.last() == Some(&orbit.period) && (orbit.max["v"] - 20.0).abs() < 1e-6);
}

#[test]
fn firing_that_cannot_be_traced_makes_the_diagram_partial() {
    for (text, words) in [
        ("par i=1.5, g=1; v'=i-g*v; global 1 v-1 {v=0;g=0.9*g}", "sets the parameter `g`"),
        ("par i=1.5; a'=i-a; b'=i-b; global 1 a-1 {a=0}; global 1 b-1 {b=0}", "no stable cycle could be solved"),
    ] {
        let mut options = DiagramOptions::over("i", 1.2, 2.0);
        options.cycles = true;
        let record = diagram(&model(text), &options).unwrap().record;
        assert!(record.partial && warns(&record, words), "{text}: {:?}", record.warnings);
    }
}
