//! The bundled systems against values computed independently, by AUTO-07p and by high-precision Newton solves.

use approx::assert_relative_eq;
use foldline::SpecialKind::{BranchPoint, Fold, Hopf, Kink};
use foldline::{Criticality, Diagram, EndReason, equilibria};

use crate::models::{assert_points, assert_slice_agrees, bundled, places, searched, traced};

const DECISION: [&str; 3] = ["four_population_a", "four_population_b", "two_population"];

fn against_stimulus(name: &str, gains: [f64; 2], coherence: f64) -> Diagram {
    traced(&bundled(name, &[("gammaE", gains[0]), ("gammaI", gains[1]), ("E", coherence)]), "mu0", -500.0, 500.0)
}

#[test]
fn decision_models_without_coherence() {
    // Outer fold, inner fold, two branch points, inner fold, outer fold. The outer ones are mirror pairs.
    for (name, gains, [a, b, c, d, e, f]) in [
        (DECISION[0], [1.0, 1.0], [-111.269187, -23.580643, -1.631769, 24.785356, 28.686875, 153.626837]),
        (DECISION[1], [1.0, 1.0], [-87.616673, -9.728640, 12.777841, 49.766534, 52.350997, 191.766028]),
        (DECISION[2], [1.0, 1.0], [-87.760562, -9.796985, 12.743997, 49.368373, 51.984617, 191.710487]),
        (DECISION[0], [2.0, 2.0], [-376.654405, -230.889852, -202.587065, 34.332436, 36.852365, 302.540002]),
        (DECISION[1], [2.0, 2.0], [-188.311835, -61.877979, -35.453499, 81.623938, 83.043032, 291.411470]),
        (DECISION[2], [2.0, 2.0], [-188.311836, -61.877979, -35.453499, 81.623883, 83.042985, 291.411470]),
        (DECISION[2], [2.5, 0.6], [-286.983723, -188.912698, -182.868398, 78.919703, 79.433679, 207.248117]),
    ] {
        assert_points(
            &against_stimulus(name, gains, 0.0),
            &[(Fold, &[a, a, b, e, f, f]), (BranchPoint, &[c, d])],
            1e-6,
        );
    }
}

#[test]
fn decision_models_with_coherence() {
    for (name, gain, folds) in [
        (
            DECISION[0],
            1.0,
            [-127.822281, -98.452822, -23.511821, -0.677453, 19.532375, 28.262012, 132.240514, 182.526808],
        ),
        (
            DECISION[1],
            1.0,
            [-100.477836, -77.674354, -9.717182, 23.021134, 41.986003, 51.099998, 166.406158, 225.242152],
        ),
        (
            DECISION[2],
            1.0,
            [-100.642847, -77.801915, -9.785395, 22.975907, 41.630289, 50.761389, 166.354933, 225.181590],
        ),
        (
            DECISION[0],
            2.0,
            [-431.943127, -333.913463, -225.191101, -154.792367, 28.112579, 35.888475, 262.469745, 356.107830],
        ),
        (
            DECISION[1],
            2.0,
            [-215.953940, -166.943117, -61.519951, -24.461664, 70.950012, 79.917321, 255.124175, 338.859719],
        ),
        (
            DECISION[2],
            2.0,
            [-215.953940, -166.943117, -61.519951, -24.461664, 70.949961, 79.917286, 255.124175, 338.859719],
        ),
    ] {
        assert_points(&against_stimulus(name, [gain, gain], 0.128), &[(Fold, &folds)], 1e-6);
    }
}

#[test]
fn four_folds_of_model_b_lie_on_an_isola() {
    let result = against_stimulus(DECISION[1], [1.0, 1.0], 0.128);
    let closed: Vec<_> = result.branches.iter().filter(|branch| branch.ends[0].reason == EndReason::Closed).collect();
    assert_eq!((result.branches.len(), closed.len()), (2, 1));
    assert_eq!(closed[0].points.iter().filter(|point| point.special.is_some()).count(), 4);
}

#[test]
fn decision_models_against_coherence() {
    for (name, branches, folds) in [
        (DECISION[0], 3, &[0.4943689][..]),
        (DECISION[1], 4, &[0.2909062, 0.1786806, 0.8648961]),
        (DECISION[2], 4, &[0.2913167, 0.1694320, 0.8478971]),
    ] {
        let result = traced(&bundled(name, &[]), "E", -1.0, 1.0);
        assert_points(&result, &[(Fold, &folds.iter().flat_map(|fold| [-fold, *fold]).collect::<Vec<_>>())], 1e-6);
        assert_eq!(result.branches.len(), branches);
    }
}

#[test]
fn model_b_turns_at_the_corner_of_its_interneurons() {
    let result = against_stimulus(DECISION[1], [1.0, 2.0], 0.0);
    assert_eq!(places(&result, Kink).len(), 1);
    let symmetric = |point: &&foldline::SpecialPoint| (72.0..85.0).contains(&point.par);
    let expected = [(Kink, 74.398128), (BranchPoint, 79.472041), (Fold, 82.030467), (Fold, 83.276468)];
    let found: Vec<_> = result.special_points.iter().filter(symmetric).collect();
    assert_eq!(found.len(), expected.len());
    for (point, (kind, par)) in found.iter().zip(expected) {
        assert_eq!(point.kind, kind);
        assert_relative_eq!(point.par, par, max_relative = 1e-8);
    }
}

#[test]
fn weak_excitation_or_weak_inhibition_leaves_one_plain_branch() {
    for (name, gains) in [(DECISION[0], [0.5, 1.0]), (DECISION[0], [2.5, 0.25]), (DECISION[1], [0.5, 1.0])] {
        let result = against_stimulus(name, gains, 0.0);
        assert_eq!((result.branches.len(), places(&result, Fold).len()), (1, 0), "{name}");
    }
    let folds = places(&against_stimulus(DECISION[1], [2.5, 0.25], 0.0), Fold);
    assert!(!folds.is_empty() && folds.iter().all(|fold| *fold < -24.0), "{folds:?}");
}

#[test]
fn diagrams_at_other_gains_agree_with_direct_searches() {
    for (index, gains) in
        [[1.3, 0.8], [0.8, 1.6], [2.7, 2.1], [1.6, 2.9], [2.2, 0.9], [3.0, 0.3]].into_iter().enumerate()
    {
        for (name, coherence) in DECISION.into_iter().zip([0.0, 0.01, 0.4].into_iter().cycle().skip(index)) {
            let system = bundled(name, &[("gammaE", gains[0]), ("gammaI", gains[1]), ("E", coherence)]);
            let result = traced(&system, "mu0", -500.0, 500.0);
            [-131.0, 17.0, 66.0].into_iter().for_each(|value| assert_slice_agrees(&system, &result, value));
        }
    }
}

#[test]
fn equilibria_of_the_decision_plane() {
    // Stable states, saddles and sources.
    for (values, counts, stable_state) in [
        ([1.0, 1.0, 0.0, 0.0], [3, 3, 1], [0.633562, 0.060239]),
        ([1.0, 1.0, 40.0, 0.0], [4, 4, 1], [0.566876, 0.566876]),
        ([1.0, 1.0, 40.0, 0.128], [4, 4, 1], [0.075832, 0.065083]),
        ([2.0, 1.2, 0.0, 0.0], [4, 4, 1], [0.060246, 0.060246]),
    ] {
        let values: Vec<_> = ["gammaE", "gammaI", "mu0", "E"].into_iter().zip(values).collect();
        for name in &DECISION[1..] {
            let found = searched(&bundled(name, &values));
            assert_eq!(
                [0, 1, 2].map(|count| found.iter().filter(|point| point.unstable_directions == count).count()),
                counts
            );
            let is_there = |point: &foldline::Equilibrium| {
                point.stable && (point.state["S1"] - stable_state[0]).hypot(point.state["S2"] - stable_state[1]) < 1e-6
            };
            assert!(*name != "two_population" || found.iter().any(is_there));
        }
    }
}

/// Asserts the frequency and Lyapunov coefficient of each Hopf point, in order.
#[track_caller]
fn assert_hopfs(result: &Diagram, expected: &[(f64, f64)]) {
    let hopfs: Vec<_> = result.special_points.iter().filter(|point| point.kind == Hopf).collect();
    assert_eq!(hopfs.len(), expected.len());
    for (point, (frequency, lyapunov)) in hopfs.iter().zip(expected) {
        assert_relative_eq!(point.frequency.unwrap(), frequency, max_relative = 2e-6);
        assert_eq!(point.criticality, Some(if *lyapunov < 0.0 { Criticality::Super } else { Criticality::Sub }));
        if lyapunov.is_finite() {
            assert_relative_eq!(point.lyapunov.unwrap(), lyapunov, max_relative = 1e-5);
        }
    }
}

/// Stand for Lyapunov coefficients of which only the sign is known.
const SUB: f64 = f64::INFINITY;
const SUPER: f64 = f64::NEG_INFINITY;

#[test]
fn locus_coeruleus() {
    for (c, tau_v, hopf, frequency, lyapunov, folds) in [
        (0.95, 0.05, 0.27938268, 1.93907194, -7.49982, &[][..]),
        (0.55, 0.05, 0.39251977, 1.46969385, -2.25564, &[]),
        (0.4, 0.05, 0.43494618, 1.24899960, 5.52081, &[]),
        (0.2, 0.05, 0.49151472, 0.87177979, 52.4193, &[0.49569669, 0.50430331]),
        (0.3, 0.5, 0.47763932, 0.28284271, 5.14884, &[]),
    ] {
        let result = traced(&bundled("lc", &[("C", c), ("tau_v", tau_v)]), "P", 0.0, 1.0);
        assert_points(&result, &[(Hopf, &[hopf, 1.0 - hopf]), (Fold, folds)], 1e-7);
        assert_hopfs(&result, &[(frequency, lyapunov); 2]);
    }
    let result = traced(&bundled("lc", &[("P", 0.5)]), "C", 0.05, 1.0);
    assert_points(&result, &[(Hopf, &[0.17, 0.17]), (BranchPoint, &[0.25])], 1e-9);
    assert_hopfs(&result, &[(0.8, SUB); 2]);
}

#[test]
fn a_neutral_saddle_is_no_hopf_point() {
    let result = traced(&bundled("lc", &[("C", 0.005)]), "P", 0.0, 1.0);
    assert_eq!((places(&result, Fold).len(), result.special_points.len()), (2, 2));
}

#[test]
fn usher_davelaar() {
    let against_input = |gain: f64| traced(&bundled("lc_usher_davelaar", &[("g", gain)]), "I", -1.0, 5.0);
    assert_points(&against_input(1.0), &[], 0.0);
    assert_points(&against_input(2.9), &[(Hopf, &[0.76148849, 3.73851151])], 1e-7);
    assert_hopfs(&against_input(2.9), &[(0.02365077, -21.1892); 2]);
    let folds = [0.61587492, 0.62529786, 3.87470214, 3.88412508];
    assert_points(&against_input(5.0), &[(Fold, &folds), (Hopf, &[0.62500771, 3.87499229])], 1e-7);
    assert_hopfs(&against_input(5.0), &[(0.00376385, SUB); 2]);
    let against_gain = traced(&bundled("lc_usher_davelaar", &[("I", 0.6)]), "g", 0.5, 8.0);
    assert_points(&against_gain, &[(Fold, &[6.38369854]), (Hopf, &[3.51966906, 4.56394561])], 1e-7);
    assert_hopfs(&against_gain, &[(0.01582578, SUPER), (0.00673201, SUB)]);
}

#[test]
fn fitzhugh_nagumo() {
    let result = traced(&bundled("fitzhugh_nagumo", &[]), "I", 0.0, 2.0);
    assert_points(&result, &[(Hopf, &[0.10500712, 1.23780769])], 1e-7);
    assert_hopfs(&result, &[(9.98749218, SUPER); 2]);
}

#[test]
fn the_task_network_loses_its_symmetric_rest_state() {
    for (c, expected) in [(0.95, 1.65441705), (0.55, 1.43243086)] {
        let found = places(&traced(&bundled("lc_task", &[("C", c)]), "G", 0.0, 3.0), BranchPoint);
        assert!(found.iter().any(|found| (found - expected).abs() < 1e-8), "{found:?}");
    }
}

#[test]
fn wilson_cowan() {
    let planar = traced(&bundled("wilson_cowan", &[]), "P", -2.0, 10.0);
    assert_points(&planar, &[(Fold, &[0.87769283, 1.01737280]), (Hopf, &[1.82356933])], 1e-7);
    assert_hopfs(&planar, &[(0.32917268, -10.3651)]);
    let modulated = bundled("wilson_cowan_modulated", &[]);
    let result = traced(&modulated, "P", -2.0, 10.0);
    assert_points(&result, &[(Hopf, &[0.53940234, 2.09195437])], 1e-7);
    assert_hopfs(&result, &[(0.01621087, 1160.83), (0.33622655, -11.1615)]);
    let result = traced(&modulated, "E_max", 0.0, 1.0);
    assert_points(&result, &[(Hopf, &[0.00874517, 0.43246336])], 1e-6);
    assert_hopfs(&result, &[(0.01924789, SUB), (0.33486375, SUPER)]);
    let result = traced(&bundled("wilson_cowan_modulated", &[("c_m", 0.5)]), "P", -2.0, 10.0);
    assert_points(&result, &[(Fold, &[0.74199320, 0.77798333]), (Hopf, &[0.77678033, 1.95417383])], 1e-7);
    assert_hopfs(&result, &[(0.00822962, SUB), (0.33279015, SUPER)]);
}

#[test]
fn one_dimensional_rate_model() {
    for (gain, fold) in [(5.0, 0.46887793), (6.0, 0.43081785), (10.0, 0.31904537)] {
        assert_points(
            &traced(&bundled("rate_1d", &[("a", gain)]), "theta", 0.0, 1.0),
            &[(Fold, &[fold, 1.0 - fold])],
            1e-7,
        );
    }
    assert_points(&traced(&bundled("rate_1d", &[]), "a", 1.0, 12.0), &[(BranchPoint, &[4.0])], 1e-9);
    assert_points(&traced(&bundled("rate_1d", &[("theta", 0.45)]), "a", 1.0, 12.0), &[(Fold, &[5.48894364])], 1e-8);
    let found = equilibria(&bundled("rate_1d", &[("theta", 0.45)]), &Default::default()).unwrap().equilibria;
    let expected = [(0.12371526, -0.34954122), (0.33785647, 0.34225685), (0.95351890, -0.73407633)];
    assert_eq!(found.len(), expected.len());
    for (point, (x, eigenvalue)) in found.iter().zip(expected) {
        assert!((point.state["x"] - x).abs() < 1e-8 && (point.eigenvalues[0][0] - eigenvalue).abs() < 1e-8);
    }
}
