//! Boxes that are inferred for files that give no bounds.

use std::f64::consts::TAU;

use foldline::SpecialKind::{BranchPoint, Fold, Hopf};
use foldline::{
    Control, Diagram, DiagramOptions, Equilibria, Portrait, PortraitOptions, Record, System, diagram, equilibria,
    portrait,
};

use crate::models::{assert_points, traced};

/// A system from the lines of an `.ode` file, which are separated by semicolons here.
fn model(lines: &str) -> System {
    System::from_ode(&lines.replace("; ", "\n")).unwrap()
}

fn listed(lines: &str) -> Equilibria {
    let found = equilibria(&model(lines), &Default::default()).unwrap();
    assert!(!found.record.partial, "{lines}: {:?}", found.record.warnings);
    found
}

fn drawn(lines: &str) -> Portrait {
    let result = portrait(&model(lines), &Default::default()).unwrap();
    assert!(!result.record.partial, "{lines}: {:?}", result.record.warnings);
    result
}

fn warns(record: &Record, text: &str) -> bool {
    record.warnings.iter().any(|warning| warning.contains(text))
}

/// The least and greatest value of a state on all branches.
fn extent(result: &Diagram, state: &str) -> [f64; 2] {
    let values = result.branches.iter().flat_map(|branch| &branch.points).map(|point| point.state[state]);
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 2e-6 * expected.abs(), "{found} is not {expected}");
}

#[test]
fn a_population_stays_non_negative_and_the_warning_says_so() {
    let result = traced(&model("par beta=0.5; i'=beta*(1-i)*i-i; init i=0.1"), "beta", 0.0, 3.0);
    assert_points(&result, &[(BranchPoint, &[1.0])], 1e-8);
    let [low, high] = result.record.bounds["i"];
    assert!(low == 0.0 && high <= 1.0 && warns(&result.record, "unreachable i < 0"), "{:?}", result.record);
}

#[test]
fn a_concentration_stays_positive_in_any_unit_and_in_its_mirror_image() {
    for unit in [1.0, 1e-9, 1e9, -1.0] {
        for start in [0.2 * unit, 0.0_f64].into_iter().filter(|start| unit > 0.0 || *start != 0.0) {
            let lines = format!("par gain=1, u={unit}; c'=u*(0.2-c/u+gain*(c/u)^3/(8+(c/u)^3)); init c={start}");
            let result = traced(&model(&lines), "gain", 0.0, 10.0);
            assert_points(&result, &[(Fold, &[3.473081])], 1e-6);
            let mut range = result.record.bounds["c"].map(|end| end / unit);
            range.sort_by(f64::total_cmp);
            assert!(result.branches.len() == 2 && range[0] == 0.0 && range[1] < 20.0, "{lines}: {range:?}");
        }
    }
}

#[test]
fn faces_that_hold_only_together_are_limits() {
    // At e = 0 the rate is b*s*i, which is positive only because s and i are.
    let lines = "par b=1; s'=0.02*(1e6-s)-b*s*i/1e6; e'=b*s*i/1e6-0.3*e; i'=0.28*e-0.22*i; init s=1e6";
    let result = traced(&model(lines), "b", 0.0, 1.0);
    assert_points(&result, &[(BranchPoint, &[0.3 * 0.22 / 0.28])], 1e-8);
    assert!(result.record.bounds.values().all(|range| range[0] == 0.0), "{:?}", result.record.bounds);
}

#[test]
fn gates_run_from_0_to_1_and_calcium_stays_positive() {
    let lines = "par drive=0; m=1/(1+exp(-(v+20)/9)); v'=drive-0.5*(v+60)-m*(v-120)-4*n*(v+90)-2*q*(v+90); \
        n'=(1/(1+exp(-(v+10)/8))-n)/20; c'=-0.1*m*(v-120)-c; q'=0.1*c*(1-q)-q; init v=-60";
    let result = traced(&model(lines), "drive", 0.0, 50.0);
    let bounds = &result.record.bounds;
    assert!(bounds["n"] == [0.0, 1.0] && bounds["c"][0] >= 0.0 && bounds["q"][0] >= 0.0, "{bounds:?}");
    assert!(bounds["q"][1] <= 1.0 && bounds["v"][1] < 120.0 && result.branches.len() == 1, "{bounds:?}");
}

#[test]
fn a_fraction_stays_within_0_and_1_but_an_upper_state_is_not_hidden_at_1() {
    let result = traced(&model("par s=1; p'=p*(1-p)*(s-2*p); init p=0.3"), "s", -1.0, 3.0);
    assert_points(&result, &[(BranchPoint, &[0.0, 2.0])], 1e-8);
    assert_eq!(result.record.bounds["p"], [0.0, 1.0]);
    for lines in [
        "x'=x*(x-1)*(2-x); init x=0.5",
        "x'=0.2-x+4*x^4/(16+x^4); init x=0.2",
        "x'=0.1-x+5*y^4/(16+y^4); y'=x-y; init x=0.1, y=0.1",
    ] {
        assert_eq!(listed(lines).equilibria.len(), 3, "{lines}");
    }
}

#[test]
fn signed_states_keep_both_sides() {
    for (lines, branches) in [
        ("par r=1; x'=r*x-x^3; init x=0.1", 3),
        ("par r=1; x'=r*x-x^3; y'=x-y; z'=x^2-z; init x=1, y=1, z=1", 3),
        ("par r=1; x'=0.1+r*x-x^3; init x=1", 2),
        ("par r=1; x'=r*x-x^2", 3),
    ] {
        let result = traced(&model(lines), "r", -1.0, 1.0);
        assert!(result.branches.len() == branches && extent(&result, "x")[0] < -0.9, "{lines}");
    }
    for lines in ["x'=1-x^2", "x'=1-x^2; init x=0.5; @ xp=x, xlo=-2, xhi=2"] {
        assert_eq!(listed(lines).equilibria.len(), 2, "{lines}");
    }
}

#[test]
fn a_box_stops_short_of_a_pole_but_not_of_a_removable_singularity() {
    let found = listed("x'=1/(3-x)^2-x; init x=0.5");
    assert!(found.equilibria.len() == 2 && found.record.bounds["x"][1] < 3.0, "{:?}", found.record);
    let found = listed("v'=(v+40)/(1-exp(-(v+40)/10))/10-4-v/100; init v=-65");
    assert!(found.equilibria.iter().any(|point| point.state["v"] > -40.0));
}

#[test]
fn a_concentration_under_a_logarithm_has_one_branch() {
    let lines = "par drive=0; inward=20*(25*ln(140/c)-u)/(1+exp(-u/9)); \
        u'=drive+inward-2*(u+70)-15*(u+95)/(1+exp(-(u+10)/5)); c'=0.01*inward-(c-15)/100; init u=0, c=15";
    let result = traced(&model(lines), "drive", 0.0, 50.0);
    assert!(result.branches.len() == 1 && result.record.bounds["c"][0] > 0.0);
    assert_near(extent(&result, "c")[0], 16.09952);
}

#[test]
fn a_slow_state_is_waited_for_in_any_unit_of_time() {
    for speed in [1e-9, 1.0, 1e9] {
        let lines = format!(
            "par drive=30; u'={speed}*(drive-(u+70)-q*(u+90)); q'={speed}*(1/(1+exp(-(u+60)/4))-q)/1e5; \
             init u=-70, q=0.001"
        );
        let [point] = &listed(&lines).equilibria[..] else { panic!("{lines}") };
        assert_near(point.state["u"], -58.54838);
        assert_near(point.state["q"], 0.589743);
        let [branch] = &traced(&model(&lines), "drive", 20.0, 40.0).branches[..] else { panic!("{lines}") };
        assert!(branch.ends.iter().all(|end| end.reason == foldline::EndReason::Range));
    }
}

#[test]
fn the_box_is_widened_before_none_is_found() {
    for (lines, expected) in [
        ("x'=1e9-x", 1e9),
        ("x'=1e12*(y-x); y'=1e12*(1e-9-y)", 1e-9),
        ("x'=1e-12*(x-1e9); init x=1", 1e9),
        ("x'=y-3; y'=x-4e6; init x=1, y=1", 4e6),
        ("x'=1+x; init x=1", -1.0),
    ] {
        let found = listed(lines);
        let ([point], [low, high]) = (&found.equilibria[..], found.record.bounds["x"]) else { panic!("{lines}") };
        assert_near(point.state["x"], expected);
        assert!(high - low < 5.0 * expected.abs(), "{lines}: {low}:{high}");
    }
    assert!(listed("x'=1+x^2").equilibria.is_empty());
    let sliver = traced(&model("par p=1; x'=p-0.997-(x-5000)^2"), "p", 0.0, 1.0);
    assert_points(&sliver, &[(Fold, &[0.997])], 1e-8);
    let isola = traced(&model("par p=1; x'=1e-4-(p-0.3)^2-(x/1e3-50)^2"), "p", 0.0, 1.0);
    assert_points(&isola, &[(Fold, &[0.29, 0.31])], 1e-8);
}

#[test]
fn states_of_very_different_sizes_each_get_their_own() {
    let lines = "par k=1; a'=1e-9*b-1e9*k*a*c; b'=1e9*k*a*c-1e-9*b; c'=d-1e9*k*a*c; d'=1e9*k*a*c-d; \
        init a=1, b=1e9, c=1e-9, d=1";
    let record = diagram(&model(lines), &DiagramOptions::over("k", 0.5, 2.0)).unwrap().record;
    assert!(record.bounds["c"][1] < 1e-8 && record.bounds["b"][1] > 1e9, "{:?}", record.bounds);
    assert!(!record.partial, "{:?}", record.warnings);
}

#[test]
fn a_branch_to_infinity_is_reported_and_does_not_dwarf_the_rest() {
    let result = traced(&model("par a=1; x'=a-x*y^2; y'=x*y^2-y; init x=1, y=1"), "a", 0.0, 2.0);
    assert_points(&result, &[(Hopf, &[1.0])], 1e-8);
    assert!(extent(&result, "x")[1] < 12.0 && warns(&result.record, "through the upper side of x"));
}

#[test]
fn a_box_that_cannot_be_settled_makes_the_diagram_partial() {
    // Folds go on for ever, on both sides, and never repeat.
    let result =
        diagram(&model("par p=0; x'=p-sin(x)-sin(sqrt(3)*x)/3"), &DiagramOptions::over("p", -2.0, 2.0)).unwrap();
    assert!(result.record.partial && warns(&result.record, "keep showing more"), "{:?}", result.record.warnings);
}

#[test]
fn the_warning_is_one_short_line_for_many_states() {
    let found = listed("x[1..30]'=[j]-x[j]^2; init x[1..30]=1");
    let [warning] = &found.record.warnings[..] else { panic!("{:?}", found.record.warnings) };
    assert!(warning.len() < 160 && warning.contains("--box x1=") && found.record.inferred.len() == 30, "{warning}");
}

#[test]
fn a_portrait_stays_off_the_pole_and_times_the_deep_trough() {
    // The periods are by Runge-Kutta steps in the logarithms. The prey falls to 1e-19, and to 1e-42.
    let lines = |k: f64| format!("n'=n*(1-n/{k})-2*n*p/(1+n); p'=p*(n/(1+n)-0.3); init n=0.5, p=0.5");
    for (k, period) in [(15.0, 82.73709), (30.0, 162.52496)] {
        let result = drawn(&lines(k));
        let ([cycle], [_, inner, _]) = (&result.cycles[..], &result.equilibria[..]) else { panic!("{k}") };
        assert_near(cycle.period, period);
        assert_near(inner.state["n"], 3.0 / 7.0);
    }
    let mut system = model(&lines(15.0));
    system.set_bounds("n", -0.5, 16.0).and(system.set_bounds("p", -1.0, 9.0)).unwrap();
    assert_near(portrait(&system, &Default::default()).unwrap().cycles[0].period, 82.73709);
}

#[test]
fn a_portrait_holds_its_cycles() {
    for (lines, periods) in [
        ("u=x-5; v=y-5; g=1-(u^2+v^2)/1e4; x'=u*g-v; y'=v*g+u; init x=5, y=5", &[TAU][..]),
        ("g=(x^2+y^2-100)*(400-x^2-y^2)/1e5; x'=x*g-y; y'=y*g+x; init x=0.1", &[TAU, TAU]),
        ("x'=y; y'=1000*(1-x^2)*y-x", &[1614.401]),
    ] {
        let result = drawn(lines);
        assert_eq!((result.cycles.len(), result.record.warnings.len()), (periods.len(), 1), "{lines}");
        for (cycle, period) in result.cycles.iter().zip(periods) {
            assert_near(cycle.period, *period);
            let is_inside = |point: &[f64; 2]| {
                result.record.bounds.values().zip(point).all(|([low, high], value)| low < value && value < high)
            };
            assert!(cycle.points.iter().all(is_inside), "{lines}: {:?}", result.record.bounds);
        }
        assert_eq!(result.record.inferred, ["x", "y"]);
    }
}

#[test]
fn a_family_of_closed_orbits_is_named_and_does_not_stretch_the_box() {
    let result = drawn("x'=x*(1-y); y'=y*(x-1); init x=2, y=1");
    assert!(result.cycles.is_empty() && warns(&result.record, "closed orbits") && result.record.bounds["x"][1] < 4.0);
}

#[test]
fn a_stopped_portrait_is_partial_and_diagnoses_nothing() {
    let (mut system, control) = (model("x'=y-z; y'=(1-x^2)*y-x; z'=x/9-z"), Control::new());
    system.set_control(control.clone());
    control.interrupt();
    let mut options = PortraitOptions::default();
    options.basins = true;
    let result = portrait(&system, &options).unwrap();
    let [_, stop] = &result.record.warnings[..] else { panic!("{:?}", result.record.warnings) };
    assert!(result.record.partial && stop.contains("interrupted") && result.basins.is_none());
}

#[test]
fn a_start_that_is_as_good_as_zero_does_not_size_the_box() {
    let states = |lines: &str| listed(lines).equilibria.iter().map(|point| point.state["x"]).collect::<Vec<_>>();
    assert_eq!(states("x'=-1-x; init x=1e-17"), [-1.0]);
    assert_eq!(states("x'=x*(1-x); init x=1e-20"), [0.0, 1.0]);
    // The ring's cue is a cosine, which is 6e-17 at a quarter turn.
    let course = foldline::simulate(&System::open("ring_rate").unwrap(), &Default::default()).unwrap();
    assert!(!course.record.partial, "{:?}", course.record.warnings);
}
