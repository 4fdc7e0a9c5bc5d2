//! Rotations, and equilibria and portraits on a cylinder.

use std::f64::consts::{PI, TAU};

use approx::assert_relative_eq;
use foldline::SpecialKind::{CycleFold, Fold, Homoclinic, Snic};
use foldline::equilibria;

use super::{model, stable_orbit, warns};
use crate::common::Folder;
use crate::cycles::with_cycles;
use crate::models::assert_points;

const PENDULUM: &str = "par i=0.7; th'=v; v'=i-0.5*v-sin(th)";

#[test]
fn a_rotation_starts_at_a_snic_whatever_its_turn() {
    let theta = "par i=0; x'=1-cos(x)+(1+cos(x))*i";
    for text in
        [theta.into(), format!("{theta}; @ fold=x"), "par i=0; x'=(1-cos(2*pi*x)+(1+cos(2*pi*x))*i)/(2*pi)".into()]
    {
        let result = with_cycles(&model(&text), "i", [-1.0, 1.2], &[0.25]);
        assert_points(&result, &[(Fold, &[0.0]), (Snic, &[0.0])], 1e-9);
        assert_relative_eq!(stable_orbit(&result, 0.25).period, TAU, max_relative = 1e-7);
    }
    let mut slow = model("par a=0; x'=a-sin(x/2)");
    slow.set_bounds("x", 0.0, 12.5).unwrap();
    let result = with_cycles(&slow, "a", [0.5, 1.5], &[1.25]);
    assert_relative_eq!(stable_orbit(&result, 1.25).period, 4.0 * PI / 0.75, max_relative = 1e-7);
}

/// The values are from shooting.
#[test]
fn a_pendulum_rotates_from_a_homoclinic_orbit() {
    for text in [PENDULUM.into(), format!("{PENDULUM}; @ fold=th")] {
        let result = with_cycles(&model(&text), "i", [0.0, 1.5], &[0.8, 1.2]);
        assert_points(&result, &[(Fold, &[1.0]), (Homoclinic, &[0.5973832002])], 1e-6);
        for (torque, period) in [(0.8, 4.2699614), (1.2, 2.657436)] {
            let orbit = stable_orbit(&result, torque);
            assert_relative_eq!(orbit.period, period, max_relative = 1e-6);
            assert_relative_eq!(orbit.multipliers[0][0], (-0.5 * period).exp(), max_relative = 1e-5);
        }
    }
}

#[test]
fn two_phases_unlock_at_a_fold_and_have_no_false_cycles_beyond_it() {
    let result = with_cycles(&model("par d=0.5; a'=1+sin(b-a); b'=1+d+sin(a-b)"), "d", [0.0, 3.0], &[1.0]);
    assert_points(&result, &[(CycleFold, &[2.0])], 1e-7);
    assert_relative_eq!(stable_orbit(&result, 1.0).period, TAU / 1.5, max_relative = 1e-7);
    assert!(warns(&result.record, "without settling"));
}

#[test]
fn equilibria_count_once_a_turn() {
    for range in [None, Some([0.0, TAU]), Some([-PI, PI])] {
        let mut pendulum = model("th'=v; v'=-0.5*v-sin(th)");
        range.inspect(|[low, high]| pendulum.set_bounds("th", *low, *high).unwrap());
        assert_eq!(equilibria(&pendulum, &Default::default()).unwrap().equilibria.len(), 2, "{range:?}");
    }
}

#[test]
fn a_portrait_wraps() {
    let folder = Folder::new();
    folder.write("m.ode", PENDULUM.replace("0.7", "0.8").replace("; ", "\n"));
    let result = folder.json("portrait m.ode --basins --resolution 40");
    assert_relative_eq!(result["cycles"][0]["period"].as_f64().unwrap(), 4.2699614, max_relative = 1e-6);
    let table = folder.succeed("portrait m.ode --basins --resolution 40");
    assert!(table.contains("cycle 1") && !table.contains("leaves") && !table.contains("undecided"), "{table}");
}
