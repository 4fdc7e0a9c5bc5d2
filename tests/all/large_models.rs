//! Large sparse models, whose diagrams follow only the rightmost eigenvalues.

use std::f64::consts::PI;

use approx::assert_abs_diff_eq;
use foldline::SpecialKind::{BranchPoint, Hopf};
use foldline::{Diagram, DiagramOptions, System, diagram};

use crate::models::places;

/// `states` are families over `1..n`, each in -8:8.
fn line(n: usize, states: &[&str], equations: &[&str]) -> System {
    let states: String = states.iter().map(|name| format!(r#""{name}[1..n]": (bounds: (-8, 8)),"#)).collect();
    let text = format!(r#"System(parameters: {{"p": 0, "n": {n}}}, states: {{{states}}}, equations: {equations:?})"#);
    System::from_ron(&text).unwrap()
}

fn whole(system: &System, high: f64) -> Diagram {
    let result = diagram(system, &DiagramOptions::over("p", 0.0, high)).unwrap();
    assert!(result.record.warnings.is_empty(), "{:?}", result.record.warnings);
    result
}

#[test]
fn a_line_of_allen_cahn_cells_has_its_pitchforks_at_the_modes_of_the_laplacian() {
    let equation = "u[j]' = (n + 1)^2*(u[j - 1] - 2*u[j] + u[j + 1]) + p*u[j] - u[j]^3 for j in 1..n";
    for n in [300, 6000] {
        let result = whole(&line(n, &["u"], &[equation, "u0 = 0", "u[n + 1] = 0"]), 45.0);
        let mode = |k: f64| (2.0 * (n + 1) as f64 * (0.5 * k * PI / (n + 1) as f64).sin()).powi(2);
        assert_abs_diff_eq!(places(&result, BranchPoint)[..], [mode(1.0), mode(2.0)], epsilon = 1e-7);
        assert_eq!((result.branches.len(), result.special_points.len()), (5, 2));
    }
}

#[test]
fn a_cable_has_its_hopf_points_although_its_slow_eigenvalues_form_a_cluster() {
    let equations = [
        "v[j]' = 0.03*n^2*(v[j - 1] - 2*v[j] + v[j + 1]) + v[j] - v[j]^3/3 - w[j] + p for j in 1..n",
        "w[j]' = 0.08*(v[j] + 0.7 - 0.8*w[j]) for j in 1..n",
        "v0 = v1",
        "v[n + 1] = v[n]",
    ];
    let result = whole(&line(200, &["v", "w"], &equations), 2.0);
    // The trace of a mode's matrix vanishes.
    let hopf = |sign: f64, k: f64| {
        let v = sign * (1.0 - 0.064 - 0.03 * (400.0 * (k * PI / 400.0).sin()).powi(2)).sqrt();
        v.powi(3) / 3.0 - v + (v + 0.7) / 0.8
    };
    let expected = [hopf(-1.0, 0.0), hopf(-1.0, 1.0), hopf(1.0, 1.0), hopf(1.0, 0.0)];
    assert_abs_diff_eq!(places(&result, Hopf)[..], expected, epsilon = 1e-8);
}

#[test]
fn what_would_need_a_huge_dense_matrix_is_refused() {
    let star = System::from_ode("x[1..6000]'=y-x[j]\ny'=sum(0,5999)of(shift(x1,i'))-y").unwrap();
    assert!(star.rates(&[0.0; 6001]).unwrap_err().to_string().contains("only to its neighbours"));
    let line = System::from_ode("x[1..6000]'=-x[j]").unwrap();
    assert!(foldline::attractors(&line, &Default::default()).unwrap_err().to_string().contains("at most 5000 states"));
}

#[test]
fn a_ring_of_a_thousand_units_that_are_coupled_all_to_all_loads() {
    let text = "par g=1\nx[0..999]'=-x[j]+g*sum(0,999)of(cos(pi*(i'-[j])/1000)^2*tanh(shift(x0,i')))/1000";
    let rates = System::from_ode(text).unwrap().rates(&[1.0; 1000]).unwrap();
    assert!(rates.iter().all(|rate| (rate - (0.5 * 1_f64.tanh() - 1.0)).abs() < 1e-12));
}
