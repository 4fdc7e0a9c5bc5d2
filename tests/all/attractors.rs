//! Attractors of the full system, with their shares of the box.

use std::f64::consts::{PI, TAU};

use approx::assert_abs_diff_eq;
use foldline::AttractorKind::{Cycle, Equilibrium, Irregular};
use foldline::{AttractorKind, Attractors, AttractorsOptions, System, attractors};

use crate::common::Folder;

fn found(text: &str, [low, high]: [f64; 2], count: usize) -> Attractors {
    let (mut system, mut options) = (System::from_ode(text).unwrap(), AttractorsOptions::default());
    let names: Vec<String> = system.states().iter().map(|state| state.name.clone()).collect();
    names.iter().for_each(|name| system.set_bounds(name, low, high).unwrap());
    options.count = Some(count);
    attractors(&system, &options).unwrap()
}

#[track_caller]
fn assert_shares(result: &Attractors, expected: &[(AttractorKind, f64)]) {
    assert!(!result.record.partial && result.attractors.len() == expected.len(), "{:?}", result.record.warnings);
    for (own, (kind, share)) in result.attractors.iter().zip(expected) {
        assert!(
            own.kind == *kind && (own.share - share).abs() <= 3.5 * own.se,
            "{:?}: {} ± {}",
            own.kind,
            own.share,
            own.se
        );
    }
}

fn lorenz(r: f64) -> String {
    format!("x'=10*(y-x)\ny'=x*({r}-z)-y\nz'=x*y-8*z/3")
}

#[test]
fn three_wells_make_eight_octants() {
    let wells = found("x'=x-x^3\ny'=y-y^3\nz'=z-z^3", [-2.0, 2.0], 2000);
    assert_shares(&wells, &[(Equilibrium, 0.125); 8]);
    assert!(wells.attractors.iter().all(|it| it.state.values().iter().all(|x| (x.abs() - 1.0).abs() < 1e-9)));
}

#[test]
fn a_cycle_round_a_point_and_what_escapes() {
    let rings = found("s=x^2+y^2\ng=(s-0.25)*(1-s)*(2.25-s)\nx'=g*x-y\ny'=g*y+x", [-2.0, 2.0], 1000);
    assert_shares(&rings, &[(Cycle, PI / 8.0), (Equilibrium, PI / 64.0)]);
    assert_abs_diff_eq!(rings.attractors[0].period.unwrap(), TAU, epsilon = 1e-6);
    assert_abs_diff_eq!(rings.leaves.value.unwrap(), 1.0 - 2.25 * PI / 16.0, epsilon = 0.05);
}

#[test]
fn lorenz_has_one_irregular_attractor() {
    let chaos = found(&lorenz(28.0), [-40.0, 40.0], 100);
    assert_shares(&chaos, &[(Irregular, 1.0)]);
    assert_abs_diff_eq!(chaos.attractors[0].lyapunov.unwrap(), 0.906, epsilon = 0.03);
}

#[test]
fn a_slow_passage_is_no_attractor() {
    // Trajectories are chaotic for some hundred laps before they come to rest.
    assert_shares(&found(&lorenz(21.5), [-40.0, 40.0], 60), &[(Equilibrium, 0.5); 2]);
    assert_shares(&found("x'=(1e-8+x^2)*(1-x)", [-2.0, 2.0], 100), &[(Equilibrium, 1.0)]);
    let closed = found("x'=y\ny'=-x", [-1.0, 1.0], 20);
    assert!(closed.attractors.is_empty() && closed.record.partial);
}

#[test]
fn two_chaotic_attractors_are_told_apart_and_a_torus_has_exponent_zero() {
    let twins = found(&format!("{}\nu'=u-u^3/100", lorenz(28.0)), [-40.0, 40.0], 60);
    assert_shares(&twins, &[(Irregular, 0.5); 2]);
    let pair = "x'=x*(1-x^2-y^2)-y\ny'=y*(1-x^2-y^2)+x\nu'=u*(1-u^2-v^2)-sqrt(2)*v\nv'=v*(1-u^2-v^2)+sqrt(2)*u";
    let torus = found(pair, [-2.0, 2.0], 40);
    assert_shares(&torus, &[(Irregular, 1.0)]);
    assert_abs_diff_eq!(torus.attractors[0].lyapunov.unwrap(), 0.0, epsilon = 1e-3);
}

#[test]
fn results_are_saved_and_bad_input_is_refused() {
    let folder = Folder::new();
    assert!(folder.succeed("attractors two_population -n 200 -o a.json -o a.csv").contains("equilibrium"));
    folder.succeed("plot a.json -o a.svg");
    folder.refuse("attractors integrate_and_fire", "events");
    folder.refuse("attractors lc -n 0", "starts");
    folder.refuse("attractors lc --x V", "did you mean `v`?");
}

#[test]
fn weak_foci_beside_chaos_are_equilibria() {
    let mut kinds: Vec<_> = found(&lorenz(24.5), [-40.0, 40.0], 30).attractors.iter().map(|it| it.kind).collect();
    kinds.sort();
    assert_eq!(kinds, [Equilibrium, Equilibrium, Irregular]);
}

#[test]
fn basins_checks_its_trials_against_irregular_attractors_too() {
    let folder = Folder::new();
    folder.write("twins.ode", format!("wiener w\n{}\nu'=u-u^3+0.01*w\ninit x=1,y=1,z=20\n@ dt=0.002", lorenz(28.0)));
    let boxed = "--box x=-20:20 --box y=-30:30 --box z=0:50 --box u=-2:2";
    let result =
        folder.json(&format!("basins twins.ode {boxed} --x u --y x --resolution 4 -n 4 --noise-scale 1 --time 5"));
    let names: Vec<&str> =
        result["outcomes"].as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap()).collect();
    assert_eq!(names[..2], ["irregular 1", "irregular 2"]);
    assert_eq!(result["agreement"][0]["value"], 1.0, "{}", result["agreement"]);
}

#[test]
fn a_very_stiff_model_and_a_rotation_get_their_shares() {
    assert_shares(&found("x'=y-y^3\ny'=1e7*(x-y)", [-1.0, 3.0], 300), &[(Equilibrium, 0.75), (Equilibrium, 0.25)]);
    let mut system = System::from_ode("a'=1.5+sin(a)\nx'=x-x^3").unwrap();
    system.set_bounds("x", -1.0, 3.0).unwrap();
    assert_shares(&attractors(&system, &Default::default()).unwrap(), &[(Cycle, 0.75), (Cycle, 0.25)]);
}

fn unboxed(text: &str, count: usize) -> Attractors {
    let mut options = AttractorsOptions::default();
    options.count = Some(count);
    attractors(&System::from_ode(text).unwrap(), &options).unwrap()
}

#[test]
fn a_far_excursion_is_no_divergence() {
    assert_shares(&found("x'=-x\ny'=1000*x^2-y", [-1.0, 1.0], 200), &[(Equilibrium, 1.0)]);
    assert_shares(&found("x'=5-x", [-1.0, 1.0], 20), &[(Equilibrium, 1.0)]);
    let relaxation = unboxed("x'=y\ny'=30*(1-x^2)*y-x\ninit x=2", 50);
    assert_shares(&relaxation, &[(Cycle, 1.0)]);
    // SciPy's Radau gives this period.
    assert_abs_diff_eq!(relaxation.attractors[0].period.unwrap(), 50.5437, epsilon = 1e-4);
    assert!(relaxation.record.bounds["y"][1] > 40.0);
}

#[test]
fn two_angles_that_do_not_lock_fill_their_torus() {
    let torus = unboxed("a'=1+0.1*sin(b-a)\nb'=1.618034+0.1*sin(a-b)", 40);
    assert_shares(&torus, &[(Irregular, 1.0)]);
    assert_abs_diff_eq!(torus.attractors[0].lyapunov.unwrap(), 0.0, epsilon = 2e-3);
}

#[test]
fn irregular_attractors_that_lie_close_are_kept_apart() {
    let twins = found(&format!("{}\nu'=-u*(u-1)*(u-2)", lorenz(28.0)), [-40.0, 40.0], 60);
    assert_shares(&twins, &[(Irregular, 41.0 / 80.0), (Irregular, 39.0 / 80.0)]);
}

#[test]
fn chaos_that_drifts_is_no_attractor() {
    let mut system =
        System::from_ode("x'=10*(y-x)\ny'=x*(r-z)-y\nz'=x*y-8*z/3\nr'=1e-7*(10-r)\ninit x=1,r=28").unwrap();
    system.set_bounds("r", 26.0, 32.0).unwrap();
    let mut options = AttractorsOptions::default();
    options.count = Some(4);
    let result = attractors(&system, &options).unwrap();
    assert!(result.record.partial && result.attractors.iter().all(|it| it.kind != Irregular));
}

#[test]
fn populations_do_not_fall_through_zero_and_undefined_starts_are_left_out() {
    let may = found("x'=x*(1-x-0.8*y-1.3*z)\ny'=y*(1-y-0.8*z-1.3*x)\nz'=z*(1-z-0.8*x-1.3*y)", [0.0, 1.0], 10);
    assert_eq!(may.leaves.value, Some(0.0));
    let half = found("x'=1-sqrt(x)", [-2.0, 2.0], 100);
    assert_shares(&half, &[(Equilibrium, 1.0)]);
    assert!(half.record.warnings.iter().any(|it| it.contains("shares are those of the rest")));
}
