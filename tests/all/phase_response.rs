//! Phase response curves against closed forms, and against kicks that are simulated.

use std::f64::consts::TAU;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use foldline::{PhaseResponse, SimulateOptions, System, prc, simulate};

use crate::common::Folder;
use crate::models::bundled;

fn response(system: &System) -> PhaseResponse {
    let found = prc(system, &Default::default()).unwrap();
    assert!(!found.record.partial && found.phase.is_sorted(), "{:?}", found.record.warnings);
    assert_eq!([found.phase[0], found.phase[found.phase.len() - 1]], [0.0, 1.0]);
    found
}

#[test]
fn a_sheared_clock_in_any_units() {
    for unit in [1.0, 1e-6] {
        let text =
            format!("y=w/{unit}\nq=x^2+y^2\nx'=x*(1-q)-y*(2+0.5*q)\nw'={unit}*(y*(1-q)+x*(2+0.5*q))\ninit x=0.5");
        let found = response(&System::from_ode(&text).unwrap());
        assert_relative_eq!(found.period, TAU / 2.5, max_relative = 1e-8);
        for (k, (sine, cosine)) in found.phase.iter().map(|phase| (TAU * phase).sin_cos()).enumerate() {
            assert_abs_diff_eq!(found.response["x"][k].unwrap(), 0.2 * cosine - 0.4 * sine, epsilon = 1e-5);
            assert_abs_diff_eq!(found.response["w"][k].unwrap() * unit, 0.2 * sine + 0.4 * cosine, epsilon = 1e-5);
        }
    }
}

#[test]
fn a_leaky_cell_and_a_rotation() {
    let leaky = response(&System::from_ode("v'=1.5-v\nglobal 1 v-1 {v=0}").unwrap());
    let theta = response(&System::from_ode("x'=1-cos(x)+0.25*(1+cos(x))").unwrap());
    let rates: [fn(f64) -> f64; 2] = [|v| 1.5 - v, |x| 1.25 - 0.75 * x.cos()];
    for (found, rate) in [leaky, theta].iter().zip(rates) {
        for (state, advance) in found.states.iter().zip(&found.response[0]) {
            assert_relative_eq!(advance.unwrap() * rate(state.values()[0]), 1.0, max_relative = 1e-5);
        }
    }
}

#[test]
fn kicks_shift_the_spikes_of_an_adapting_cell_as_predicted() {
    let cell = bundled("integrate_and_fire", &[]);
    let found = response(&cell);
    for place in [20, 140, 230] {
        let late_spike = |kick: f64| {
            let (mut kicked, mut options) = (cell.clone(), SimulateOptions::default());
            kicked.set_initial("v", found.states[place]["v"]).unwrap();
            kicked.set_initial("u", found.states[place]["u"] + kick).unwrap();
            options.time = Some(8.0 * found.period);
            simulate(&kicked, &options).unwrap().events[5].time
        };
        assert_relative_eq!(
            (late_spike(-1e-3) - late_spike(1e-3)) / 2e-3,
            found.response["u"][place].unwrap(),
            max_relative = 1e-4
        );
    }
}

#[test]
fn without_a_stable_cycle_the_cause_is_named() {
    let folder = Folder::new();
    for (text, cause) in [
        ("x'=-x\ny'=-y\ninit x=1", "comes to rest"),
        ("x'=y\ny'=-x\ninit x=1", "no cycle that attracts"),
        ("x'=x^2\ninit x=1", "leaves all bounds"),
    ] {
        folder.write("m.ode", text);
        let run = folder.run("prc m.ode");
        assert!(run.status == Some(1) && run.stderr.contains(cause), "{text}: {run:?}");
    }
    folder.succeed("prc lc --set P=0.4 -o r.json -o r.csv");
    folder.succeed("plot r.json -o r.svg");
    assert!(folder.read("r.csv").starts_with("phase,v,u"));
}

#[test]
fn weakly_coupled_cells_are_given_time_to_lock() {
    let cell = |own: u8, other: u8| {
        let growth = format!("(1-x{own}^2-y{own}^2)");
        format!("x{own}'={growth}*x{own}-y{own}+0.001*(x{other}-x{own})\ny{own}'={growth}*y{own}+x{own}\n")
    };
    let system = foldline::System::from_ode(&format!("{}{}init x1=1,x2=-0.99,y2=0.1", cell(1, 2), cell(2, 1))).unwrap();
    let found = foldline::prc(&system, &Default::default()).unwrap();
    // In synchrony, each cell has half of a lone cell's response.
    assert!((found.states[0]["x2"] - 1.0).abs() < 1e-6 && (found.response["y1"][0].unwrap() - 0.5).abs() < 1e-3);
}
