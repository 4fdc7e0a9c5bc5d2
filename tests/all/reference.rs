//! Textbook problems as `.ode` files. Their special points come from AUTO-07p, each solved again without it.

use std::path::Path;

use foldline::{Diagram, DiagramOptions, EndReason, SpecialPoint, System, diagram, equilibria};
use serde_json::Value;

use crate::models::{assert_points, traced};

fn cases(analysis: &str) -> Vec<Value> {
    let all: Vec<Value> = serde_json::from_str(include_str!("../reference/expected.json")).unwrap();
    all.into_iter().filter(|case| case["analysis"] == analysis).collect()
}

fn run(case: &Value, with_box: bool) -> Diagram {
    let range = |ends: &Value| serde_json::from_value::<[f64; 2]>(ends.clone()).unwrap();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/reference");
    let mut system = System::open(folder.join(case["file"].as_str().unwrap())).unwrap();
    system
        .set_all(case["set"].as_object().unwrap().iter().map(|(name, value)| (&**name, value.as_f64().unwrap())))
        .unwrap();
    for (state, ends) in case["box"].as_object().unwrap().iter().filter(|_| with_box) {
        system.set_bounds(state, range(ends)[0], range(ends)[1]).unwrap();
    }
    let [low, high] = range(&case["range"]);
    let mut options = DiagramOptions::over(case["par"].as_str().unwrap(), low, high);
    options.cycles = case["analysis"] == "cycles";
    if let Some(name) = case["par2"].as_str() {
        (options.par2, options.range2) = (Some(name.into()), Some(range(&case["range2"])));
    }
    let result = diagram(&system, &options).unwrap();
    assert!(!result.record.partial, "{}: {:?}", case["file"], result.record.warnings);
    result
}

/// Asserts that the points of these `kinds` are the case's, no more and no fewer.
fn check(case: &Value, result: &Diagram, kinds: &[&str]) {
    let as_json = |point: &SpecialPoint| serde_json::to_value(point).unwrap();
    let mut found: Vec<Value> = result.special_points.iter().map(as_json).collect();
    found.retain(|point| kinds.iter().any(|kind| point["kind"] == *kind) || point["kind"] == "unclassified");
    for expected in case["points"].as_array().unwrap() {
        let matches = |point: &Value| {
            expected.as_object().unwrap().iter().all(|(key, value)| match (value.as_f64(), point[key].as_f64()) {
                // The period within a canard explosion is far more sensitive than the parameter.
                (Some(value), Some(found)) if key == "period" => (found - value).abs() <= 0.02 * value,
                (Some(0.0), Some(found)) => found.abs() <= case["tolerance"].as_f64().unwrap(),
                (Some(value), Some(found)) => {
                    (found - value).abs() <= case["tolerance"].as_f64().unwrap() * value.abs()
                }
                _ => point[key] == *value,
            })
        };
        let place = found
            .iter()
            .position(matches)
            .unwrap_or_else(|| panic!("{}: missed {expected} among {found:?}", case["file"]));
        found.remove(place);
    }
    assert!(found.is_empty(), "{}: spurious {found:?}", case["file"]);
}

const OF_EQUILIBRIA: &[&str] = &["fold", "branch_point", "hopf"];

#[test]
fn equilibria_in_the_given_boxes() {
    cases("equilibria").iter().for_each(|case| check(case, &run(case, true), OF_EQUILIBRIA));
}

#[test]
fn cycles() {
    let kinds = ["cycle_fold", "period_doubling", "torus", "homoclinic", "snic"];
    cases("cycles").iter().for_each(|case| check(case, &run(case, true), &kinds));
}

#[test]
fn two_parameters() {
    let kinds = ["cusp", "bogdanov_takens", "bautin", "zero_hopf", "hopf_hopf"];
    cases("two_parameter").iter().for_each(|case| check(case, &run(case, true), &kinds));
}

#[test]
fn equilibria_in_inferred_boxes() {
    for case in cases("equilibria") {
        let result = run(&case, false);
        check(&case, &result, OF_EQUILIBRIA);
        assert!(result.record.warnings.iter().any(|warning| warning.contains("inferred: --box ")));
        assert_eq!(result.record.inferred.len(), result.record.bounds.len());
    }
}

#[test]
fn an_inferred_box_grows_with_its_branches_but_not_for_ever() {
    let far_fold = System::from_ode("par p=0\nx'=p-x*exp(-x/5000)/5000\ninit x=1").unwrap();
    assert_points(&traced(&far_fold, "p", 0.0, 1.0), &[(foldline::SpecialKind::Fold, &[(-1f64).exp()])], 1e-9);
    let hyperbola = traced(&System::from_ode("par p=1\nx'=1-p*x").unwrap(), "p", -1.0, 1.0);
    let leaving = hyperbola.branches.iter().flat_map(|branch| &branch.ends).filter(|end| end.reason == EndReason::Box);
    assert_eq!((hyperbola.branches.len(), leaving.count()), (2, 2));
}

#[test]
fn an_angle_gets_one_turn_and_a_concentration_stays_positive() {
    let pendulum = System::from_ode("x'=y\ny'=-sin(x)-0.1*y\ninit y=5").unwrap();
    assert_eq!(equilibria(&pendulum, &Default::default()).unwrap().equilibria.len(), 2);
    let switch = System::from_ode("x'=0.01+x^2.5/(0.3^2.5+x^2.5)-x").unwrap();
    let found = equilibria(&switch, &Default::default()).unwrap();
    assert_eq!((found.equilibria.len(), found.record.bounds["x"][0], found.record.warnings.len()), (3, 0.0, 1));
}
