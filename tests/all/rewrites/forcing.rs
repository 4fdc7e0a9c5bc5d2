//! Explicit time: pulses in a run, time held, and the responses to a periodic forcing.

use std::f64::consts::{PI, TAU};

use approx::{assert_abs_diff_eq, assert_relative_eq};
use foldline::SpecialKind::{CycleFold, PeriodDoubling, Torus};

use super::{last, model, run, stable_orbit, warns};
use crate::common::Folder;
use crate::cycles::{cycles, with_cycles};
use crate::models::{assert_points, places};

#[test]
fn no_pulse_is_stepped_over() {
    let step = model("par rest=1; x'=rest+2*heav(t-5)-x; init x=1");
    assert_relative_eq!(last(&run(&step, 10.0), "x"), 3.0 - 2.0 * (-5.0_f64).exp(), max_relative = 1e-7);
    // Each has an area of 1, and comes after a long rest.
    for pulse in [
        "1e4*heav(t-500)*heav(500.0001-t)",
        "if(abs(t-500)<1e-4)then(5e3)else(0)",
        "exp(-((t-500)/1e-4)^2)/(1e-4*sqrt(pi))",
        "1e4*heav(1e-4-mod(t+200,700))",
        "1e8*max(0,1e-4-abs(t-500))",
    ] {
        assert_relative_eq!(
            last(&run(&model(&format!("x'=-x+{pulse}")), 501.0), "x"),
            (-1.0_f64).exp(),
            max_relative = 1e-4
        );
    }
}

#[test]
fn a_run_starts_at_the_time_that_the_file_gives() {
    let folder = Folder::new();
    folder.write("m.ode", "par a=0\nx'=heav(t)+a\naux clock=t\n@ t0=-1, total=3");
    let course = folder.json("simulate m.ode --step a=10@1 --sample 1");
    assert_eq!(course["time"], serde_json::json!([-1.0, 0.0, 1.0, 2.0]));
    assert_eq!((&course["series"]["clock"], &course["extremes"]["x"]["max_time"]), (&course["time"], &2.0.into()));
    assert_relative_eq!(course["series"]["x"][3].as_f64().unwrap(), 12.0, max_relative = 1e-8);
    folder.write("m.ron", folder.succeed("show m.ode --as ron"));
    assert_eq!(folder.json("simulate m.ron")["time"][0], -1.0);
}

#[test]
fn trials_feel_a_pulse_that_is_shorter_than_their_step() {
    let folder = Folder::new();
    folder.write("m.ode", "wiener w\nx'=1e3*heav(t-2.013)*heav(2.014-t)+1e-6*w\n@ dt=0.05");
    let result = folder.json("trials m.ode --until x>0.5 --time 5 -n 64 -o t.csv");
    let times: Vec<f64> =
        result["trials"]["time"].as_array().unwrap().iter().map(|time| time.as_f64().unwrap()).collect();
    assert!(times.len() == 64 && times.iter().all(|time| (time - 2.0135).abs() < 1e-3), "{times:?}");
}

#[test]
fn equilibria_hold_time_and_say_so() {
    let folder = Folder::new();
    folder.write("m.ode", "par rest=1\nx'=rest+2*heav(t-5)-x\ny'=x-y\ninit x=1");
    for (option, time, x) in [("", 0.0, 1.0), ("--at-time 2*pi", TAU, 3.0)] {
        for command in ["equilibria", "portrait"] {
            let result = folder.json(&format!("{command} m.ode {option}"));
            assert_abs_diff_eq!(result["equilibria"][0]["state"]["x"].as_f64().unwrap(), x, epsilon = 1e-12);
            assert!(result["held"]["time"] == time && result["warnings"].to_string().contains("held at t ="));
        }
        let result = folder.json(&format!("diagram m.ode --par rest=0:2 {option}"));
        for point in result["branches"][0]["points"].as_array().unwrap() {
            let expected = point["par"].as_f64().unwrap() + x - 1.0;
            assert_abs_diff_eq!(point["state"]["x"].as_f64().unwrap(), expected, epsilon = 1e-9);
        }
    }
}

/// The values are from shooting.
#[test]
fn a_resonance_has_its_folds() {
    let spring = model("par w=1, f=0.3; x'=v; v'=f*cos(w*t)-0.1*v-x-x^3");
    let result = with_cycles(&spring, "w", [0.5, 2.0], &[1.5]);
    assert_points(&result, &[(CycleFold, &[1.3242362, 1.7797195])], 1e-7);
    assert_eq!(result.orbits.iter().map(|orbit| usize::from(orbit.stable)).sum::<usize>(), 2);
    for orbit in &result.orbits {
        assert_relative_eq!(orbit.period, TAU / 1.5, max_relative = 1e-9);
        let product: f64 = orbit.multipliers.iter().map(|[re, im]| re.hypot(*im)).product();
        assert_relative_eq!(product, (-0.1 * orbit.period).exp(), max_relative = 1e-5);
    }
    let duffing = model("par w=1; x'=v; v'=-0.1*v-x-0.1*x^3+0.5*cos(w*t)");
    assert_points(&with_cycles(&duffing, "w", [0.8, 2.0], &[]), &[(CycleFold, &[1.216443128, 1.403598198])], 1e-7);
}

/// The values are from the Floquet multipliers of the linear equation.
#[test]
fn parametric_forcing_doubles_the_state_of_rest() {
    let mathieu = model("par a=1; x'=v; v'=-0.1*v-(a+0.4*cos(2*t))*x-x^3");
    let found = places(&with_cycles(&mathieu, "a", [0.5, 1.6], &[]), PeriodDoubling);
    assert_abs_diff_eq!(&found[..], &[0.822012972, 1.167991239][..], epsilon = 1e-7);
}

#[test]
fn a_forced_oscillator_unlocks_at_a_torus_point() {
    // In the turning frame this is autonomous, with a Hopf point where s = x^2 + y^2 is 1/2.
    let forced = model("par w=1; s=x^2+y^2; x'=(1-s)*x-y+cos(w*t); y'=(1-s)*y+x+sin(w*t)");
    let result = with_cycles(&forced, "w", [1.5, 3.0], &[]);
    assert_points(&result, &[(Torus, &[1.0 + 1.75_f64.sqrt()])], 1e-7);
}

#[test]
fn pulse_trains_of_any_width_and_kicks_have_their_responses() {
    for (width, start) in [(0.2, 0.0), (0.001, 1.0)] {
        let train = model(&format!("par p=3; x'=-x+heav({width}-mod(t-{start},p))/{width}"));
        let result = with_cycles(&train, "p", [1.5, 5.0], &[3.0]);
        let (orbit, decay) = (stable_orbit(&result, 3.0), (-3.0_f64).exp());
        assert_relative_eq!(orbit.max["x"], -f64::exp_m1(-width) / width / (1.0 - decay), max_relative = 1e-6);
        assert_relative_eq!(orbit.multipliers[0][0], decay, max_relative = 1e-6);
        assert_eq!(cycles(&result).len(), 1);
    }
    let result = with_cycles(&model("par a=1; x'=-x; global 1 sin(t) {x=x+a}"), "a", [0.5, 5.0], &[3.0]);
    assert_relative_eq!(stable_orbit(&result, 3.0).max["x"], -3.0 / f64::exp_m1(-TAU), max_relative = 1e-7);
}

#[test]
fn a_forced_cell_locks_between_two_folds() {
    let cell = model("par i=1.5; v'=i-v+0.4*sin(2*pi*t); global 1 v-1 {v=0}");
    let (middle, half_width) = (-1.0 / f64::exp_m1(-1.0), 0.4 / TAU.hypot(1.0));
    let result = with_cycles(&cell, "i", [1.5, 1.7], &[]);
    assert_points(&result, &[(CycleFold, &[middle - half_width, middle + half_width])], 1e-7);
}

#[test]
fn a_period_is_read_off_or_given_and_checked() {
    let two_tones = with_cycles(&model("par a=1; x'=-x+a*sin(2*t)+cos(3*t)"), "a", [0.5, 1.5], &[1.0]);
    assert_relative_eq!(two_tones.orbits[0].period, TAU, max_relative = 1e-9);
    let unrelated = with_cycles(&model("par a=1; x'=-x+a*sin(t)+sin(sqrt(2)*t)"), "a", [0.5, 1.5], &[]);
    assert!(cycles(&unrelated).is_empty() && warns(&unrelated.record, "no period could be read off"));

    let folder = Folder::new();
    folder.write("m.ode", "par a=1\nx'=-x+a*sin(t)^2");
    let result = folder.json("diagram m.ode --par a=0:1 --orbit 0.5 --period pi");
    assert_relative_eq!(result["orbits"][0]["period"].as_f64().unwrap(), PI, max_relative = 1e-9);
    folder.refuse("diagram m.ode --par a=0:1 --cycles --period 3", "`3` is no period");
    folder.refuse("diagram m.ode --par a=0:1 --cycles --period pi --at-time 1", "cannot be used with");
}

#[test]
fn an_input_that_has_died_away_under_a_root_leaves_a_branch() {
    let drug = model("par r=1; c'=heav(t-5)-c; x'=r-x*(1+sqrt(c))");
    let result = crate::models::traced(&drug, "r", 0.5, 2.0);
    assert!(result.branches.len() == 1 && warns(&result.record, "decay to 0"), "{:?}", result.record.warnings);
    assert!(result.branches[0].points.iter().all(|it| it.state["c"] == 0.0 && (it.state["x"] - it.par).abs() < 1e-9));
}
