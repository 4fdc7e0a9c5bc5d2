//! Seeded random systems, whose answers are known or must not depend on how they are written.

use foldline::SpecialKind::Fold;
use foldline::{Diagram, System};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::models::{assert_points, assert_slice_agrees, system, traced};

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Default::default()
    }
}

/// A network of three sigmoid units, with unit 0 in units of `1/scale` and the units declared in `order`.
fn network(weights: &[f64], scale: f64, order: [usize; 3]) -> System {
    let value = |k: usize| if k == 0 { format!("(x0/{scale:?})") } else { format!("x{k}") };
    let names = order.map(|k| format!("x{k}"));
    let unit = |k: usize| if k == 0 { scale } else { 1.0 };
    let states: Vec<_> = order.iter().zip(&names).map(|(&k, name)| (&**name, 0.0, unit(k))).collect();
    let equations = order.map(|k| {
        let row = &weights[4 * k..];
        let input: String =
            (0..3).map(|j| format!(" + {:?}*({} - 0.5)", row[j] + if j == k { 5.0 } else { 0.0 }, value(j))).collect();
        format!("x{k}' = {:?}*(logistic({:?}*p + {:?}{input}) - {})", unit(k), 0.3 * row[3], 0.1 * weights[k], value(k))
    });
    system(&states, &equations.each_ref().map(String::as_str))
}

fn weights() -> impl Strategy<Value = Vec<f64>> {
    prop::collection::vec(-8.0..8.0, 12)
}

#[track_caller]
fn assert_same_points(a: &Diagram, b: &Diagram) {
    assert_eq!(a.special_points.len(), b.special_points.len());
    for (a, b) in a.special_points.iter().zip(&b.special_points) {
        assert!(a.kind == b.kind && a.criticality == b.criticality && (a.par - b.par).abs() < 1e-8, "{a:?} {b:?}");
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    /// The slope of the polynomial is a product with chosen zeros, which are then its folds.
    #[test]
    fn polynomials_have_their_planted_folds(zeros in prop::collection::btree_set(-500..500, 1..7)) {
        let zeros: Vec<f64> = zeros.into_iter().map(|zero| f64::from(zero) / 500.0).collect();
        let mut slope = vec![1.0];
        for zero in &zeros {
            slope.insert(0, 0.0);
            (1..slope.len()).for_each(|k| slope[k - 1] -= zero * slope[k]);
        }
        let terms = || (1..).zip(&slope).map(|(power, factor)| (power, factor / f64::from(power)));
        let formula: String = terms().map(|(power, factor)| format!(" - {factor:?}*x^{power}")).collect();
        let folds: Vec<f64> = zeros.iter().map(|zero| 5.0 + terms().map(|(power, factor)| factor * zero.powi(power)).sum::<f64>()).collect();
        let polynomial = system(&[("x", -1.5, 1.5)], &[&format!("x' = p - 5{formula}")]);
        assert_points(&traced(&polynomial, "p", -9.0, 19.0), &[(Fold, &folds)], 1e-8);
    }

    #[test]
    fn units_and_order_of_states_change_no_special_point(weights in weights()) {
        let plain = traced(&network(&weights, 1.0, [0, 1, 2]), "p", -3.0, 3.0);
        for (scale, order) in [(1e6, [0, 1, 2]), (1e-6, [0, 1, 2]), (1.0, [2, 0, 1])] {
            assert_same_points(&plain, &traced(&network(&weights, scale, order), "p", -3.0, 3.0));
        }
    }

    #[test]
    fn a_slice_has_the_equilibria_of_a_direct_search(weights in weights(), value in -3.0..3.0) {
        let network = network(&weights, 1.0, [0, 1, 2]);
        assert_slice_agrees(&network, &traced(&network, "p", -3.0, 3.0), value);
    }
}
