//! Conserved totals, constant states, and states that nothing reads.

use approx::assert_relative_eq;
use foldline::SpecialKind::{BranchPoint, Fold};
use foldline::{Diagram, equilibria};

use super::{model, warns};
use crate::common::Folder;
use crate::models::{assert_points, traced};

fn totals(result: &Diagram) -> Vec<String> {
    let mut totals: Vec<String> = result.record.held.totals.iter().map(ToString::to_string).collect();
    totals.sort();
    totals
}

/// Asserts that there is one branch, on which the state is this function of the parameter.
#[track_caller]
fn assert_branch(result: &Diagram, state: &str, expected: impl Fn(f64) -> f64) {
    assert!(result.branches.len() == 1 && result.special_points.is_empty());
    for point in &result.branches[0].points {
        assert!(point.stable);
        assert_relative_eq!(point.state[state], expected(point.par), max_relative = 1e-8, epsilon = 0.0);
    }
}

#[test]
fn totals_come_from_the_initial_values_and_every_state_is_listed() {
    let binding = traced(&model("par k=1; a'=-k*a*b+c; b'=-k*a*b+c; c'=k*a*b-c; init a=1, b=1, c=1"), "k", 0.1, 2.0);
    assert_eq!(totals(&binding), ["a + c = 2", "b + c = 2"]);
    let free = |k: f64| ((1.0 + 8.0 * k).sqrt() - 1.0) / (2.0 * k);
    ["a", "b"].iter().for_each(|state| assert_branch(&binding, state, free));
    assert_branch(&binding, "c", |k| 2.0 - free(k));

    let folder = Folder::new();
    folder.write("m.ode", "par on=2,off=1\nfree'=off*bound-on*free\nbound'=on*free-off*bound\ninit free=1,bound=0");
    assert!(folder.succeed("diagram m.ode --par on=0.1:5").contains("free + bound = 1"));
    for (option, bound) in [("", 2.0 / 3.0), ("--init bound=2", 2.0)] {
        let found = folder.json(&format!("equilibria m.ode {option}"));
        assert_relative_eq!(found["equilibria"][0]["state"]["bound"].as_f64().unwrap(), bound, max_relative = 1e-10);
    }
}

#[test]
fn totals_are_found_at_any_scale_and_a_tiny_leak_is_none() {
    let lines = "par k=1; a'=1e-9*b-1e9*k*a*c; b'=1e9*k*a*c-1e-9*b; c'=d-1e9*k*a*c; d'=1e9*k*a*c-d; \
        init a=1, b=1e9, c=1e-9, d=1";
    let scaled = traced(&model(lines), "k", 0.5, 2.0);
    assert!(scaled.record.held.totals.len() == 2 && scaled.branches.len() == 1);
    let state = &equilibria(&model(lines), &Default::default()).unwrap().equilibria[0].state;
    assert_relative_eq!(&[state["a"], 1e9 * state["c"]][..], &[1.0; 2][..], max_relative = 1e-6);

    let leaky = equilibria(&model("a'=b-a-1e-9*(a-3); b'=a-b; init a=1"), &Default::default()).unwrap();
    assert!(leaky.record.held.totals.is_empty());
    assert_relative_eq!(leaky.equilibria[0].state["b"], 3.0, max_relative = 1e-5);
}

#[test]
fn weights_may_be_parameters() {
    let volumes = traced(&model("par v=2; a'=b-a; b'=v*(a-b); init a=1"), "v", 0.5, 3.0);
    assert_branch(&volumes, "b", |v| v / (1.0 + v));
    assert!(warns(&volumes.record, "follows the varied parameter"));
}

#[test]
fn an_epidemic_has_its_threshold() {
    let sirs = "par beta=1; s'=-beta*s*i+0.05*r; i'=beta*s*i-0.4*i; r'=0.4*i-0.05*r; init s=1.98, i=0.02";
    assert_points(&traced(&model(sirs), "beta", 0.05, 1.0), &[(BranchPoint, &[0.2])], 1e-8);
}

#[test]
fn constants_clocks_and_counters_spoil_nothing() {
    let fold = (4.0_f64 / 27.0).sqrt();
    for (others, shift) in
        [("offset'=0", 0.0), ("offset'=0; init offset=0.1", 0.1), ("offset=0; clock'=1; area'=u^2", 0.0)]
    {
        let system = model(&format!("par drive=0; u'=drive+u-u^3+offset; {others}; init u=-1"));
        let result = traced(&system, "drive", -1.0, 1.0);
        assert_points(&result, &[(Fold, &[-fold - shift, fold - shift])], 1e-8);
        assert_eq!(result.special_points[0].state.values().len(), system.states().len());
    }
}
