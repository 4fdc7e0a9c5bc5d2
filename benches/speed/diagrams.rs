//! Diagrams beside AUTO, and how their cost grows with the number of states.

use serde_json::Value;

use crate::auto;
use crate::measure::{compare, foldline, on_two_threads, project_file};

const ROUNDS: usize = 25;

pub fn beside_auto() {
    let ours = || foldline(&["diagram", "four_population_b", "--par", "mu0=-500:500"], 1);
    let compiling = || auto::time("morris_lecar").map(|times| times.compile);
    compare("four_population_b, AUTO compiling", ROUNDS, ours, compiling, 4.0);
    for (problem, analysis, target) in [
        ("morris_lecar", "equilibria", 10.0),
        ("brusselator100", "equilibria", 20.0),
        ("hodgkin_huxley", "cycles", 10.0),
        ("lorenz84", "two_parameter", 6.0),
    ] {
        let ours = || foldline(&reference_case(problem, analysis), 1);
        let theirs = || auto::time(problem).map(|times| times.compile + times.run);
        compare(&format!("{problem} {analysis}"), ROUNDS, ours, theirs, target);
    }
}

/// The arguments that run a case of `tests/reference/expected.json`.
fn reference_case(problem: &str, analysis: &str) -> Vec<String> {
    let cases = std::fs::read_to_string(project_file("tests/reference/expected.json")).unwrap();
    let (cases, file) = (serde_json::from_str::<Vec<Value>>(&cases).unwrap(), format!("{problem}.ode"));
    let case = cases.iter().find(|case| case["file"] == file && case["analysis"] == analysis).unwrap();
    let range = |option: &str, name: &str, ends: &Value| format!("--{option}={name}={}:{}", ends[0], ends[1]);
    let mut arguments = vec!["diagram".into(), project_file("tests/reference").join(file).display().to_string()];
    arguments.push(range("par", case["par"].as_str().unwrap(), &case["range"]));
    arguments.extend(case["par2"].as_str().map(|name| range("par2", name, &case["range2"])));
    arguments.extend((analysis == "cycles").then(|| "--cycles".into()));
    arguments.extend(case["box"].as_object().unwrap().iter().map(|(name, ends)| range("box", name, ends)));
    arguments
}

pub fn threads() {
    for (problem, analysis) in [("hodgkin_huxley", "cycles"), ("lorenz84", "two_parameter")] {
        on_two_threads(problem, &reference_case(problem, analysis), ROUNDS);
    }
    on_two_threads("lc plane with cycles", &["diagram", "lc", "--par", "P=0:1", "--par2", "C=0:1", "--cycles"], 3);
}

pub fn proofs() {
    for line in ["rate_1d", "lc", "wilson_cowan", "two_population", "four_population_b --par mu0=-300:300"] {
        let arguments: Vec<&str> = ["diagram", "--prove"].into_iter().chain(line.split(' ')).collect();
        let cost = foldline(&arguments, 1);
        println!("  {line:40} {:8.3} s {:6.1} MB", cost.seconds, cost.megabytes);
    }
}

pub fn growth() {
    for states in [100, 1000, 10_000] {
        let arguments =
            [project_file("benches/brusselator.ron").display().to_string(), format!("--set=n={}", states / 2)];
        let cost = foldline(&["diagram", &arguments[0], &arguments[1]], 1);
        println!("  Brusselator, {states:5} states {:8.2} s {:6.1} MB", cost.seconds, cost.megabytes);
    }
}
