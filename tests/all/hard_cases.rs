//! Systems made to trip a curve follower, with answers known in closed form.

use foldline::SpecialKind::{BranchPoint, Fold, Hopf, Kink};
use foldline::{Diagram, DiagramOptions, EndReason, EquilibriumKind, System, diagram, equilibria};

use crate::models::{assert_points, assert_slice_agrees, places, system, traced};

fn scalar(equation: &str) -> System {
    system(&[("x", -2.0, 2.0)], &[equation])
}

fn planar(first: &str, second: &str) -> System {
    system(&[("x", -2.0, 2.0), ("y", -2.0, 2.0)], &[first, second])
}

fn over_unit_range(system: &System) -> Diagram {
    traced(system, "p", -1.0, 1.0)
}

fn ends(result: &Diagram, reason: EndReason) -> usize {
    result.branches.iter().flat_map(|branch| &branch.ends).filter(|end| end.reason == reason).count()
}

#[test]
fn small_isolas_are_found_and_traced_once() {
    for radius in [0.3, 1e-2, 1e-4] {
        let result = over_unit_range(&scalar(&format!("x' = (x + 1.5)*((x - 0.7)^2 + (p - 0.31)^2 - {radius}^2)")));
        assert_points(&result, &[(Fold, &[0.31 - radius, 0.31 + radius])], 1e-9);
        assert_eq!((result.branches.len(), ends(&result, EndReason::Closed)), (2, 2));
    }
}

#[test]
fn folds_close_to_a_cusp_are_told_apart() {
    for gap in [1e-2_f64, 1e-4, 1e-6] {
        let half = 2.0 * (gap / 3.0).powf(1.5);
        let result = over_unit_range(&scalar(&format!("x' = p - 0.2 + {gap}*(x - 0.4) - (x - 0.4)^3")));
        assert_points(&result, &[(Fold, &[0.2 - half, 0.2 + half])], 1e-11);
    }
}

#[test]
fn a_slightly_broken_pitchfork_has_a_fold_and_no_branch_point() {
    for offset in [1e-3_f64, 1e-6, 1e-9] {
        let result = over_unit_range(&scalar(&format!("x' = (p - 0.1)*x - x^3 + {offset}")));
        assert_points(&result, &[(Fold, &[0.1 + 3.0 * (offset / 2.0).powf(2.0 / 3.0)])], 1e-8);
    }
}

#[test]
fn branch_points_of_every_shape() {
    for (equation, branch_ends) in [
        ("x' = (p - 0.3)*x - x^2", 2),
        ("x' = (p - 0.3)*x - x^3", 2),
        ("x' = (p - 0.3)*x - x^5", 2),
        ("x' = (x - p)*(x - p - 0.01*(p - 0.3))", 2),
        ("x' = (x - sin(p))*(p - 0.3 - (x - sin(p))^2)", 2),
    ] {
        let result = over_unit_range(&scalar(equation));
        assert_points(&result, &[(BranchPoint, &[0.3])], 1e-8);
        assert_eq!(ends(&result, EndReason::BranchPoint), branch_ends, "{equation}");
    }
}

#[test]
fn a_loop_that_crosses_itself() {
    let result = over_unit_range(&scalar("x' = x^2 - p^2*(0.64 - p^2)"));
    assert_points(&result, &[(Fold, &[-0.8, 0.8]), (BranchPoint, &[0.0])], 1e-9);
}

#[test]
fn a_branch_along_the_box_and_points_on_the_ends_of_the_range() {
    let logistic = system(&[("x", 0.0, 2.0)], &["x' = x*(p - x)"]);
    assert_points(&over_unit_range(&logistic), &[(BranchPoint, &[0.0])], 1e-9);
    assert_points(&traced(&logistic, "p", 0.0, 1.0), &[(BranchPoint, &[0.0])], 1e-9);
    assert_points(&traced(&scalar("x' = p - x^2"), "p", 0.0, 1.0), &[(Fold, &[0.0])], 1e-9);
}

#[test]
fn symmetric_rings_switch_at_their_double_eigenvalues() {
    for size in [3, 4, 5, 6] {
        let coupling =
            "x[j]' = p*x[j] - x[j]^3 + 0.3*x[j]^2 - 0.2*(x[mod(j, n) + 1] + x[mod(j - 2, n) + 1]) for j in 1..n";
        let ring = system(&[("x[1..n]", -2.0, 2.0)], &[&format!("n = {size}"), coupling]);
        let result = traced(&ring, "p", -0.6, 0.45);
        for mode in 0..=size / 2 {
            let expected = 0.4 * (std::f64::consts::TAU * f64::from(mode) / f64::from(size)).cos();
            let at_rest = |point: &&foldline::SpecialPoint| point.state.values().iter().all(|x| x.abs() < 1e-7);
            let found =
                result.special_points.iter().filter(at_rest).filter(|point| (point.par - expected).abs() < 1e-8);
            assert_eq!(found.map(|point| point.kind).collect::<Vec<_>>(), [BranchPoint], "{size} cells, mode {mode}");
        }
        // Every point that is not uniform has its rotated copy.
        for point in &result.special_points {
            let mut rotated = point.state.values().to_vec();
            rotated.rotate_left(1);
            let is_copy = |other: &&foldline::SpecialPoint| {
                other.kind == point.kind
                    && (other.par - point.par).abs() < 1e-7
                    && other.state.values().iter().zip(&rotated).all(|(a, b)| (a - b).abs() < 1e-6)
            };
            assert_eq!(result.special_points.iter().filter(is_copy).count(), 1, "{size} cells: {point:?}");
        }
        [-0.23, 0.05, 0.31].into_iter().for_each(|value| assert_slice_agrees(&ring, &result, value));
    }
}

#[test]
fn identical_uncoupled_units_have_every_combination_of_states() {
    let units = system(&[("x[1..3]", -2.0, 2.0)], &["x[j]' = (p - 0.2)*x[j] - x[j]^3 for j in 1..3"]);
    let result = over_unit_range(&units);
    assert_points(&result, &[(BranchPoint, &[0.2])], 1e-8);
    assert_eq!(result.branches.len(), 27);
}

#[test]
fn crossings_that_cancel_in_the_count_are_both_found() {
    for gap in [1e-2, 1e-5] {
        let second = format!("b = {} - p", 0.3 + gap);
        let equations = ["a = p - 0.3", &second, "x' = a*x - y", "y' = x + a*y", "u' = b*u - 2*v", "v' = 2*u + b*v"];
        let result = over_unit_range(&system(&["x", "y", "u", "v"].map(|name| (name, -1.0, 1.0)), &equations));
        assert_points(&result, &[(Hopf, &[0.3, 0.3 + gap])], 1e-9);
        assert_eq!(result.special_points[0].criticality, None);
    }
}

#[test]
fn a_brief_loss_of_stability_on_a_straight_branch() {
    for half in [1e-2, 1e-4] {
        let growth = format!("{half}^2 - (p - 0.37)^2");
        let result = over_unit_range(&planar(&format!("x' = ({growth})*x - y - x^3"), "y' = x"));
        assert_points(&result, &[(Hopf, &[0.37 - half, 0.37 + half])], 1e-9);
    }
}

#[test]
fn a_hopf_point_beside_a_fold() {
    // The Bogdanov-Takens normal form: the Hopf point is at p = -b^2.
    for b in [0.1_f64, 1e-3] {
        let result = over_unit_range(&planar("x' = y", &format!("y' = p - 0.5 + x^2 + ({b} + x)*y")));
        assert_points(&result, &[(Hopf, &[0.5 - b * b]), (Fold, &[0.5])], 1e-10);
    }
}

#[test]
fn a_system_without_friction_has_no_hopf_points() {
    assert_points(&over_unit_range(&planar("x' = y", "y' = (p - 0.1)*x - x^3")), &[(BranchPoint, &[0.1])], 1e-8);
    assert_points(&over_unit_range(&planar("x' = y", "y' = p - 0.1 - x^2")), &[(Fold, &[0.1])], 1e-8);
}

#[test]
fn corners_are_passed_and_reported_only_where_they_matter() {
    assert_points(&over_unit_range(&scalar("x' = -x + 0.5*max(x + p, 0)")), &[], 0.0);
    let bistable = over_unit_range(&scalar("x' = -x + min(max(2*x + p + 0.4, 0), 1)"));
    assert_points(&bistable, &[(Kink, &[-0.4])], 1e-9);
    let both = traced(&scalar("x' = -x + min(max(2*x + p, 0), 1)"), "p", -2.0, 1.0);
    assert_points(&both, &[(Kink, &[-1.0, 0.0])], 1e-9);
    assert_eq!(both.branches.len(), 1);
    let diamond = over_unit_range(&scalar("x' = abs(x) + abs(p) - 0.5"));
    assert_points(&diamond, &[(Kink, &[-0.5, 0.5])], 1e-9);
    assert_eq!(ends(&diamond, EndReason::Closed), 2);
}

#[test]
fn a_corner_at_which_the_branch_almost_doubles_back() {
    for gain in [0.3, 0.1, 0.05, 0.03] {
        let result = over_unit_range(&scalar(&format!("x' = tanh(max({gain}*(0.6 - p) + 2*x, 0)) - x")));
        assert_points(&result, &[(Kink, &[0.6])], 1e-9);
        assert_eq!(ends(&result, EndReason::Joined), 0, "{gain}");
    }
}

#[test]
fn rectified_units_that_reach_threshold_together() {
    let rivals = planar("x' = -x + max(p - 0.2 - 2*y, 0)", "y' = -y + max(p - 0.2 - 2*x, 0)");
    let result = over_unit_range(&rivals);
    assert_points(&result, &[(Kink, &[0.2])], 1e-9);
    [-0.3, 0.21, 0.7].into_iter().for_each(|value| assert_slice_agrees(&rivals, &result, value));
}

#[test]
fn a_jump_ends_its_branches_and_says_so() {
    let result = over_unit_range(&scalar("x' = -x + heav(x + p - 0.5)"));
    assert_eq!(
        (result.branches.len(), ends(&result, EndReason::Discontinuity), result.special_points.len()),
        (2, 2, 0)
    );
}

#[test]
fn a_field_that_is_undefined_in_part_of_the_box_keeps_the_rest() {
    let result = over_unit_range(&scalar("x' = p - x + 1.5*sqrt(x)"));
    assert!(result.record.warnings[0].contains("NaN in about"), "{:?}", result.record.warnings);
    assert_points(&result, &[(Fold, &[-0.5625])], 1e-9);
    assert_eq!(ends(&result, EndReason::Undefined), 1);
    let nowhere = equilibria(&scalar("x' = sqrt(-1 - x^2)"), &Default::default()).unwrap();
    assert!(nowhere.record.partial && nowhere.equilibria.is_empty());
}

#[test]
fn a_continuum_is_reported_and_isolated_equilibria_are_kept() {
    let circle = planar("x' = x*(1 + 0.1*p - x^2 - y^2)", "y' = y*(1 + 0.1*p - x^2 - y^2)");
    for system in
        [&circle, &planar("x' = y - x", "y' = (x - y)*(3 + x)"), &planar("x' = y", "y' = 0"), &scalar("x' = 0")]
    {
        let found = equilibria(system, &Default::default()).unwrap();
        assert!(found.record.partial && found.record.warnings[0].contains("continuum"), "{:?}", found.record.warnings);
        assert!(diagram(system, &DiagramOptions::over("p", -1.0, 1.0)).unwrap().record.partial);
    }
    let found = equilibria(&circle, &Default::default()).unwrap().equilibria;
    assert_eq!(
        found.iter().filter(|point| point.isolated).map(|point| point.kind).collect::<Vec<_>>(),
        [EquilibriumKind::UnstableNode]
    );
    assert_eq!(diagram(&circle, &DiagramOptions::over("p", -1.0, 1.0)).unwrap().branches.len(), 1);
}

#[test]
fn multiple_roots_are_listed_once_and_close_ones_twice() {
    for (equation, count) in
        [("x' = (x - 0.3)^2", 1), ("x' = x^3 - 0.9*x^2 + 0.27*x - 0.027", 1), ("x' = (x - 0.3)*(x - 0.300001)", 2)]
    {
        let found = equilibria(&scalar(equation), &Default::default()).unwrap();
        assert_eq!((found.equilibria.len(), found.record.partial), (count, false), "{equation}");
        assert_eq!(found.equilibria[0].kind == EquilibriumKind::NonHyperbolic, count == 1, "{equation}");
    }
}

#[test]
fn a_vertical_branch_is_traced() {
    let result = over_unit_range(&scalar("x' = (p - 0.25)*x"));
    assert_points(&result, &[(BranchPoint, &[0.25])], 1e-9);
    assert_eq!(ends(&result, EndReason::Box), 2);
}

#[test]
fn a_steep_sigmoid_and_a_generous_box() {
    let steep = over_unit_range(&scalar("x' = -x + 0.01*logistic(40000*(x + p))"));
    assert_eq!(places(&steep, Fold).len(), 2);
    let generous = system(&[("x", -1e4, 1e4)], &["x' = p + x - x^3"]);
    let fold = 2.0 / 27f64.sqrt();
    assert_points(&over_unit_range(&generous), &[(Fold, &[-fold, fold])], 1e-9);
}

#[test]
fn a_rust_function_gives_the_points_of_its_formulas() {
    let states = [("x", 0.0, 5.0), ("y", 0.0, 8.0)];
    let brusselator = System::from_fn("brusselator", &states, &[("b", 1.0)], |x, p, dx| {
        dx[0] = 1.0 - (p[0] + 1.0) * x[0] + x[0] * x[0] * x[1];
        dx[1] = p[0] * x[0] - x[0] * x[0] * x[1];
    });
    let result = traced(&brusselator.unwrap(), "b", 0.5, 4.0);
    assert_points(&result, &[(Hopf, &[2.0])], 1e-8);
    assert!((result.special_points[0].lyapunov.unwrap() + 0.5).abs() < 1e-4, "{:?}", result.special_points[0]);
    let pitchfork = System::from_fn("pitchfork", &[("x", -2.0, 2.0)], &[("p", 0.0)], |x, p, dx| {
        dx[0] = (p[0] * x[0]).tanh() - x[0]
    });
    assert_points(&traced(&pitchfork.unwrap(), "p", 0.0, 3.0), &[(BranchPoint, &[1.0])], 1e-8);
    let ramp = System::from_fn("ramp", &[("x", -2.0, 2.0)], &[("p", 0.0)], |x, p, dx| {
        dx[0] = (2.0 * x[0] + p[0]).clamp(0.0, 1.0) - x[0]
    });
    let result = traced(&ramp.unwrap(), "p", -2.0, 1.0);
    assert_points(&result, &[(Kink, &[-1.0, 0.0])], 1e-3);
    assert_eq!(result.branches.len(), 1);
}

/// Every slice of this range crosses all three branches, so a side branch is often traced before the symmetric one.
#[test]
fn a_pitchfork_that_is_met_from_its_side_is_one_point() {
    for w in (0..150).map(|k| 7.5 + 0.016 * f64::from(k)) {
        let equations = [format!("x' = logistic(p - {w}*y) - x"), format!("y' = logistic(p - {w}*x) - y")];
        let rivals = system(&[("x", 0.0, 1.0), ("y", 0.0, 1.0)], &[&equations[0], &equations[1]]);
        let rates = [-0.5, 0.5].map(|sign| 0.5 + sign * (1.0 - 4.0 / w).sqrt());
        let tips: Vec<f64> = rates.iter().map(|x| (x / (1.0 - x)).ln() + w * x).filter(|p| *p < 9.0).collect();
        let result = traced(&rivals, "p", -1.0, 9.0);
        assert_points(&result, &[(BranchPoint, &tips)], 1e-8);
        assert!(result.special_points.iter().all(|point| (point.state["x"] - point.state["y"]).abs() < 1e-8), "{w}");
    }
}
