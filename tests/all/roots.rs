//! Equilibria and diagrams of models with poles, logarithms, stiffness and many roots.

use foldline::SpecialKind::{BranchPoint, Fold, Hopf};
use foldline::{Criticality, Diagram, DiagramOptions, Equilibria, EquilibriumKind, System, diagram, equilibria};

use crate::models::{assert_points, places, system, traced};
use crate::stopping::stopped;

/// An `.ode` file whose lines are separated by semicolons, with bounds for some of its states.
pub fn ode(lines: &str, bounds: &[(&str, f64, f64)]) -> System {
    let mut system = System::from_ode(&lines.replace("; ", "\n")).unwrap();
    bounds.iter().for_each(|&(name, low, high)| system.set_bounds(name, low, high).unwrap());
    system
}

fn found(system: &System) -> Equilibria {
    equilibria(system, &Default::default()).unwrap()
}

fn drawn(system: &System, par: &str, low: f64, high: f64) -> Diagram {
    diagram(system, &DiagramOptions::over(par, low, high)).unwrap()
}

#[track_caller]
pub fn assert_roots(result: &Equilibria, expected: &[&[f64]]) {
    let listed: Vec<&[f64]> = result.equilibria.iter().map(|point| point.state.values()).collect();
    let context = format!("{listed:?} {:?}\n{}", result.record.warnings, result.record.system.source);
    assert!(listed.len() == expected.len() && !result.record.partial, "{context}");
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-6 * b.abs();
    assert!(listed.concat().iter().zip(&expected.concat()).all(is_close), "{context}");
}

fn warns(record: &foldline::Record, words: &str) -> bool {
    record.warnings.iter().any(|warning| warning.contains(words))
}

const PREY: &str = "par k=15; n'=n*(1-n/k)-2*n*p/(1+n); p'=p*(n/(1+n)-0.3); init n=0.5, p=0.5";

#[test]
fn a_pole_holds_no_equilibria() {
    for bounds in [&[][..], &[("n", -5.0, 20.0), ("p", -0.3, 1.0)], &[("n", -1.0, 20.0), ("p", 0.0, 1.0)]] {
        let prey = ode(PREY, bounds);
        assert_roots(&found(&prey), &[&[0.0, 0.0], &[3.0 / 7.0, 34.0 / 49.0], &[15.0, 0.0]]);
        assert_points(&traced(&prey, "k", 0.35, 15.0), &[(BranchPoint, &[3.0 / 7.0]), (Hopf, &[13.0 / 7.0])], 1e-8);
        let portrait = foldline::portrait(&prey, &Default::default()).unwrap();
        assert_eq!((portrait.equilibria.len(), portrait.rest_points.len()), (3, 0));
    }
    let function = System::from_fn("prey", &[("n", -5.0, 20.0), ("p", -0.3, 1.0)], &[], |x, _, dx| {
        dx[0] = x[0] * (1.0 - x[0] / 15.0) - 2.0 * x[0] * x[1] / (1.0 + x[0]);
        dx[1] = x[1] * (x[0] / (1.0 + x[0]) - 0.3);
    });
    assert_eq!(found(&function.unwrap()).equilibria.len(), 3);
}

#[test]
fn a_logarithm_of_zero_holds_no_equilibria() {
    let text = "par drive=0; inward=20*(25*ln(140/c)-u)/(1+exp(-u/9)); \
        u'=drive+inward-2*(u+70)-15*(u+95)/(1+exp(-(u+10)/5)); c'=0.01*inward-(c-15)/100; init u=0,c=15";
    for bounds in [&[][..], &[("c", 0.0, 100.0), ("u", -100.0, 50.0)], &[("c", -20.0, 100.0), ("u", -100.0, 50.0)]] {
        let cell = ode(text, bounds);
        for effort in [0.0, 1.0] {
            let mut options = foldline::EquilibriaOptions::default();
            options.proof_effort = Some(effort);
            assert_roots(&equilibria(&cell, &options).unwrap(), &[&[-69.45155, 16.09952]]);
        }
        let result = traced(&cell, "drive", 0.0, 50.0);
        assert!(result.branches.len() == 1 && result.branches[0].points.iter().all(|point| point.state["c"] > 16.0));
    }
}

#[test]
fn jumps_cuts_and_faded_rates_are_no_roots() {
    for (rate, width, roots) in [
        ("-sign(x)", 1.0, &[][..]),
        ("1/x", 1.0, &[]),
        ("heav(x-0.5)-2*x", 1.0, &[&[0.0][..]]),
        ("tan(x)-1", 2.0, &[&[std::f64::consts::FRAC_PI_4]]),
        ("x*exp(-x^2)", 50.0, &[&[0.0]]),
        ("1-tanh(x)", 50.0, &[]),
        ("x^2-x+1", 1e14, &[]),
    ] {
        assert_roots(&found(&ode(&format!("x'={rate}"), &[("x", -width, width)])), roots);
    }
    assert_roots(&found(&ode("x'=atan2(y,x)-pi; y'=x+1", &[("x", -2.0, 2.0), ("y", -1.0, 1.0)])), &[]);
}

#[test]
fn roots_at_or_beside_the_edge_of_the_domain_are_kept() {
    assert_roots(&found(&ode("x'=sqrt(x)-x", &[("x", -1.0, 4.0)])), &[&[0.0], &[1.0]]);
    assert_roots(&found(&ode("x'=x*ln(2/x)", &[("x", 0.0, 5.0)])), &[&[0.0], &[2.0]]);
    assert_roots(&found(&ode("x'=0.5*x*heav(x)-x", &[("x", -1.0, 1.0)])), &[&[0.0]]);
    assert_roots(&found(&ode("x'=0.01*sqrt(x)-x", &[("x", 0.0, 1.0)])), &[&[0.0], &[1e-4]]);
    let tiny = found(&ode("x'=-30-ln(x)", &[("x", 0.0, 2.0)]));
    assert_roots(&tiny, &[&[(-30.0_f64).exp()]]);
    assert!(tiny.equilibria[0].stable);
}

#[test]
fn a_branch_through_a_pole_has_no_special_point_there() {
    let result = traced(&system(&[("x", -2.0, 2.0)], &["x' = (x - p)/(x - 0.5)"]), "p", 0.0, 1.0);
    assert!(
        result.special_points.is_empty() && warns(&result.record, "crosses a pole"),
        "{:?}",
        result.record.warnings
    );
}

/// The normal form of a Hopf point on a slow clock. `read` is `x`, or the fast state `z` that follows it.
fn stiff_hopf(k: f64, read: &str, cubic: f64) -> System {
    let text = format!(
        "par mu=-1, k={k}, c={cubic}; x'=0.001*(mu*{read}-y+c*x*({read}^2+y^2)); \
         y'=0.001*({read}+mu*y+c*y*(x^2+y^2)); z'=k*(x-z)"
    );
    ode(&text, &["x", "y", "z"].map(|name| (name, -2.0, 2.0)))
}

#[test]
fn stiffness_hides_no_hopf_point() {
    for (k, read) in [1e6, 1e8, 1e10, 1e12, 1e14].into_iter().flat_map(|k| [(k, "x"), (k, "z")]) {
        for (cubic, criticality) in [(-1.0, Criticality::Super), (1.0, Criticality::Sub)] {
            let result = traced(&stiff_hopf(k, read, cubic), "mu", -1.0, 1.0);
            let [hopf] = &result.special_points[..] else { panic!("{k} {read}: {:?}", result.special_points) };
            assert_eq!((hopf.kind, hopf.criticality), (Hopf, Some(criticality)), "{k} {read}");
            assert!(hopf.par.abs() < 1e-8 && (hopf.period.unwrap() - 6283.185).abs() < 1e-3, "{hopf:?}");
            for point in result.branches[0].points.iter().filter(|point| point.par.abs() > 1e-8) {
                let expected = if point.par < 0.0 { (true, 0) } else { (false, 2) };
                assert_eq!((point.stable, point.unstable_directions), expected, "{k} {read} {}", point.par);
            }
        }
        for (mu, kind) in [(-1e-5, EquilibriumKind::StableFocus), (1e-5, EquilibriumKind::SaddleFocus)] {
            let mut system = stiff_hopf(k, read, -1.0);
            system.set("mu", mu).unwrap();
            assert_eq!(found(&system).equilibria[0].kind, kind, "{k} {read}");
        }
    }
}

#[test]
fn stiffness_hides_no_fold() {
    for k in [1e6, 1e10, 1e14] {
        let equations = ["x' = 0.001*(p + z - x^3)", &format!("z' = {k:?}*(x - z)")];
        let result = traced(&system(&[("x", -2.0, 2.0), ("z", -2.0, 2.0)], &equations), "p", -1.0, 1.0);
        assert_points(&result, &[(Fold, &[-2.0 / 27f64.sqrt(), 2.0 / 27f64.sqrt()])], 1e-9);
        let mut points = result.branches[0].points.iter().filter(|point| point.special.is_none());
        assert!(points.all(|point| point.stable == (3.0 * point.state["x"].powi(2) > 1.0)), "{k}");
    }
}

/// A fast exchange puts the slow rates into the last digits of the Jacobian's entries.
#[test]
fn a_sign_that_rounding_hides_is_not_claimed() {
    let text = "par mu=0.01; x'=0.001*(mu*z-y)+1e10*(z-x); y'=0.0005*(z+mu*y); z'=1e10*(x-z)";
    let exchange = ode(text, &["x", "y", "z"].map(|name| (name, -2.0, 2.0)));
    let list = found(&exchange);
    assert!(list.record.partial && warns(&list.record, "cannot be told"), "{:?}", list.record.warnings);
    assert_eq!(list.equilibria[0].kind, EquilibriumKind::NonHyperbolic);
    let result = drawn(&exchange, "mu", -1.0, 1.0);
    assert!(result.record.partial && warns(&result.record, "rounding hides"), "{:?}", result.record.warnings);
    assert_eq!(result.special_points, []);
    let mut points = result.branches[0].points.iter();
    assert!(points.all(|it| if it.par < 0.0 { it.unstable_directions == 0 } else { !it.stable }));
}

#[test]
fn a_centre_is_neutral_and_leaves_the_result_whole() {
    let rivals = system(&[("x", 0.1, 9.0), ("y", 0.1, 9.0)], &["x' = x*(1.1 + p - 0.7*y)", "y' = y*(0.3*x - 0.9)"]);
    let list = found(&rivals);
    assert_eq!((list.equilibria[0].kind, list.record.partial), (EquilibriumKind::NonHyperbolic, false));
    let result = traced(&rivals, "p", 0.0, 1.0);
    assert!(result.special_points.is_empty() && warns(&result.record, "imaginary axis"));
}

#[test]
fn no_seed_misses_a_branch_of_the_cyclic_sines() {
    let sines = ode("par b=0.1665; x'=sin(y)-b*x; y'=sin(z)-b*y; z'=sin(x)-b*z; init x=1, y=0, z=0", &[]);
    for seed in 0..6 {
        let mut options = DiagramOptions::over("b", 0.1, 0.5);
        options.seed = seed;
        let result = diagram(&sines, &options).unwrap();
        assert_eq!([Fold, Hopf].map(|kind| places(&result, kind).len()), [140, 142], "seed {seed}");
        assert!(!result.record.partial && result.audit.unexplained == 0 && result.audit.proved == result.audit.slices);
    }
}

#[test]
fn a_search_that_runs_out_makes_the_result_partial() {
    let mut options = foldline::EquilibriaOptions::default();
    options.proof_effort = Some(0.0);
    let list = equilibria(&system(&[("x", -2e4, 2e4)], &["x' = sin(x)"]), &options).unwrap();
    assert!(list.record.partial && warns(&list.record, "still turning up"), "{:?}", list.record.warnings);
}

#[test]
fn an_audit_that_runs_out_of_rounds_makes_the_diagram_partial() {
    let isolas = system(&[("x", 0.01, 1.0)], &["x' = sin(50*x)^2 + sin(500*p)^2 - 0.01"]);
    let result = drawn(&isolas, "p", 0.001, 1.0);
    assert!(result.record.partial && warns(&result.record, "still turning up"), "{:?}", result.record.warnings);
}

#[test]
fn a_slow_drift_beside_a_fast_exchange_is_no_continuum() {
    let exchange = ode("x'=0.001*(z-1-x^3)+1e11*(z-x); z'=1e11*(x-z)", &[("x", -2.0, 2.0), ("z", -2.0, 2.0)]);
    let record = found(&exchange).record;
    assert!(record.partial && warns(&record, "exchange") && !warns(&record, "continuum"), "{:?}", record.warnings);
}

#[test]
fn a_conserved_quantity_that_is_no_sum_is_diagnosed_in_any_units() {
    for text in [
        "par k=1; a'=(1-k*a*b)*a; b'=(1-k*a*b)*b; init a=1, b=1",
        "par k=1; a'=(1-k*a*b)*a; b'=(1-k*a*b)*b; init a=1e9, b=1e-9",
    ] {
        let (list, result) = (found(&ode(text, &[])), drawn(&ode(text, &[]), "k", 0.1, 2.0));
        for record in [&list.record, &result.record] {
            assert!(record.partial && warns(record, "continuum"), "{text}: {:?}", record.warnings);
        }
        assert_eq!(result.special_points, [], "{text}");
    }
}

#[test]
fn a_flat_or_tiny_root_is_no_continuum() {
    let flat = found(&system(&[("x", -2.0, 2.0), ("y", -1.0, 1.0)], &["x' = y", "y' = x^9 - y"]));
    assert_roots(&flat, &[&[0.0, 0.0]]);
    let mut options = foldline::EquilibriaOptions::default();
    options.proof_effort = Some(0.0);
    let tiny = equilibria(&system(&[("x", 0.0, 1.0)], &["x' = 0.5 - x/(1e-10 + x)"]), &options).unwrap();
    assert_roots(&tiny, &[&[1e-10]]);
    assert!(tiny.equilibria[0].stable);
}

#[test]
fn a_stopped_search_proof_or_diagram_keeps_what_it_found() {
    let equations = ["x' = sin(y) - (0.01 + p)*x", "y' = sin(z) - (0.01 + p)*y", "z' = sin(x) - (0.01 + p)*z"];
    let sines = system(&["x", "y", "z"].map(|name| (name, -100.0, 100.0)), &equations);
    let list = stopped(&sines, "proving that none is missing", 100, found);
    assert!(!list.equilibria.is_empty() && list.completeness_note.contains("stopped"), "{}", list.completeness_note);
    let crowded = system(&["x", "y", "z"].map(|name| (name, -25.0, 25.0)), &equations);
    let result = stopped(&crowded, "tracing equilibria", 100, |system| drawn(system, "p", 0.03, 0.1));
    assert!(!result.branches.is_empty() && result.audit.slices == 0 && !warns(&result.record, "limit on steps"));
}

#[test]
fn a_quotient_of_zeros_is_no_branch_and_has_no_special_points() {
    let text = "par a=1; x'=x*(1-x)-a*x*y/(x+y); y'=y*(x/(x+y)-0.5); init x=0.5, y=0.3";
    for bounds in [&[][..], &[("x", -0.5, 1.5), ("y", -0.5, 1.0)]] {
        let result = traced(&ode(text, bounds), "a", 0.5, 3.0);
        assert_points(&result, &[(Hopf, &[5.0 / 3.0])], 1e-8);
        assert!(warns(&result.record, "quotient 0/0"), "{:?}", result.record.warnings);
    }
}
