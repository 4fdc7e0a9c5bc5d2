//! States as parameters, and planes that stand for a larger model.

use approx::assert_abs_diff_eq;
use foldline::SpecialKind::{Fold, Homoclinic, Hopf};
use foldline::{DiagramOptions, diagram};

use crate::common::Folder;
use crate::models::{assert_points, bundled, places, traced};

#[test]
fn a_state_can_be_the_parameter() {
    let result = traced(&bundled("burster", &[]), "z", -12.0, 4.0);
    assert_points(&result, &[(Fold, &[3.0, 49.0 / 27.0]), (Hopf, &[-9.593140454, 2.926473787])], 1e-8);
    assert!(result.branches[0].points.iter().all(|point| point.state["z"] == point.par));
}

#[test]
fn a_burst_runs_from_the_fold_to_the_homoclinic_orbit() {
    let mut options = DiagramOptions::over("z", 1.0, 2.5);
    (options.cycles, options.trajectory) = (true, true);
    let result = diagram(&bundled("burster", &[]), &options).unwrap();
    let slow = result.trajectory[result.trajectory.len() / 2..].iter().map(|point| point[0]);
    let turns = [slow.clone().fold(f64::MAX, f64::min), slow.fold(f64::MIN, f64::max)];
    assert_abs_diff_eq!(&turns[..], &[places(&result, Fold)[0], places(&result, Homoclinic)[0]][..], epsilon = 0.08);
}

#[test]
fn frozen_states_keep_their_values() {
    let folder = Folder::new();
    let result = folder.json("diagram burster --par I=-1:3 --freeze z=1/2");
    let folds = result["special_points"].as_array().unwrap().iter().filter(|point| point["kind"] == "fold");
    let folds: Vec<f64> = folds.map(|point| point["par"].as_f64().unwrap()).collect();
    assert_abs_diff_eq!(&folds[..], &[-0.5, 32.0 / 27.0 - 0.5][..], epsilon = 1e-8);
    assert_eq!(folder.json("equilibria burster --freeze z")["equilibria"][2]["state"]["z"], 2.0);
    folder.refuse("equilibria burster --freeze x --freeze y --freeze z", "every state is frozen");
    folder.refuse("diagram burster --freeze Z", "did you mean `z`?");
}

#[test]
fn a_portrait_warns_of_a_cycle_that_the_full_model_lacks() {
    let folder = Folder::new();
    folder.write("m.ode", "par tau=1\nx'=x-x^3/3-y\ny'=z\nz'=(x-z)/tau\ninit x=1");
    for (tau, is_warned) in [(0.001, false), (1.0, true)] {
        let result = folder.json(&format!("portrait m.ode --set tau={tau}"));
        assert_eq!(result["cycles"].as_array().unwrap().len(), 1);
        let mut warnings = result["warnings"].as_array().unwrap().iter().map(|warning| warning.as_str().unwrap());
        assert_eq!(warnings.any(|warning| warning.contains("cycle") && warning.contains("full")), is_warned, "{tau}");
    }
}
