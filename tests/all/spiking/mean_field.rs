//! The mean field of the bistable network, to the digits of an independent computation.

use foldline::SpecialKind::{self, BranchPoint, Fold};
use foldline::{Diagram, DiagramOptions, System, diagram, equilibria};

fn bistable(w_plus: f64, lambda: f64) -> System {
    let mut system = System::open("spiking_bistable").unwrap();
    system.set_all([("w_plus", w_plus), ("lambda", lambda)]).unwrap();
    system
}

fn count(result: &Diagram, kind: SpecialKind, par: f64, tolerance: f64) -> usize {
    result.special_points.iter().filter(|point| point.kind == kind && (point.par - par).abs() <= tolerance).count()
}

#[test]
fn bifurcations_in_the_weight() {
    let result = diagram(&bistable(1.75, 0.0), &DiagramOptions::over("w_plus", 1.4, 1.8)).unwrap();
    assert_eq!([count(&result, Fold, 1.63189, 5e-6), count(&result, BranchPoint, 1.77099, 5e-6)], [2, 1]);
    assert_eq!(result.special_points.len(), 3);
}

#[test]
fn bifurcations_in_the_stimulus() {
    // Two pitchforks, two folds of the decision states, and any folds of the symmetric state: lambda and nu_1.
    let cases: [(f64, &[[f64; 2]]); 5] = [
        (1.6, &[[16.855, 4.90], [46.794, 13.44], [13.422, 10.20], [48.450, 19.12]]),
        (1.7, &[[4.838, 3.23], [47.824, 20.07], [-32.668, 15.87], [81.012, 39.58]]),
        (1.75, &[[1.252, 2.80], [44.040, 23.03], [-59.216, 18.11], [101.891, 49.46], [8.881, 6.25], [8.779, 7.95]]),
        (1.8, &[[-1.536, 2.48], [38.407, 25.91], [-87.502, 20.23], [125.360, 59.49], [5.667, 4.66], [0.937, 10.97]]),
        (1.9, &[[-5.488, 2.03], [22.807, 31.66], [-148.629, 24.38], [179.415, 80.16], [2.121, 3.60], [-20.652, 14.92]]),
    ];
    for (w_plus, points) in cases {
        let result = diagram(&bistable(w_plus, 0.0), &DiagramOptions::default()).unwrap();
        assert!(result.record.warnings.is_empty(), "{:?}", result.record.warnings);
        for (place, [lambda, rate]) in points.iter().enumerate() {
            let (kind, mirrored) = (if place < 2 { BranchPoint } else { Fold }, (2..4).contains(&place));
            assert_eq!(count(&result, kind, *lambda, 5e-4), 1 + usize::from(mirrored), "{w_plus}: {lambda}");
            let mut here = result.special_points.iter().filter(|point| (point.par - lambda).abs() <= 5e-4);
            assert!(here.any(|point| (point.state["nu_1"] - rate).abs() <= 5e-3), "{w_plus}: {lambda}");
        }
        assert_eq!(result.special_points.len(), points.len() + 2, "{w_plus}");
    }
}

#[test]
fn states_and_their_stability() {
    for (w_plus, lambda, stable, rates) in [
        (1.6, 0.0, true, [2.6582, 2.6582, 2.6582, 8.7776]),
        (1.7, 0.0, true, [28.772, 0.914, 4.902, 14.2495]),
        (1.75, 0.0, true, [36.962, 0.634, 5.211, 14.974]),
        (1.75, 0.0, false, [3.439, 2.273, 2.738, 8.978]),
        (1.8, 0.0, true, [44.841, 0.442, 5.469, 15.573]),
        (1.9, 0.0, true, [60.449, 0.212, 5.922, 16.613]),
        (1.75, 40.0, true, [43.463, 1.007, 5.555, 15.787]),
        (1.9, 40.0, true, [66.021, 0.324, 6.111, 17.049]),
        (1.9, 40.0, true, [35.248, 35.248, 8.163, 22.122]),
    ] {
        let found = equilibria(&bistable(w_plus, lambda), &Default::default()).unwrap().equilibria;
        let is_near = |values: &[f64]| values.iter().zip(rates).all(|(value, rate)| (value - rate).abs() <= 5e-4);
        assert!(found.iter().any(|point| point.stable == stable && is_near(point.state.values())), "{rates:?}");
    }
}

fn disinhibited(gain: f64, is_whole_box: bool) -> System {
    let mut system = System::open("spiking_decision").unwrap();
    system.set("gammaI", gain).unwrap();
    for (name, top) in [("nu_1", 500.0), ("nu_2", 500.0), ("nu_3", 500.0), ("nu_I", 1000.0)] {
        system.set_bounds(name, 0.0, if is_whole_box { top } else { 200.0 }).unwrap();
    }
    system
}

#[test]
fn rates_near_saturation_agree_with_a_quadrature() {
    for (gain, rates, warnings) in [
        (0.2, [96.6186294, 95.4331132, 92.1242301, 216.4649655], 0),
        (0.1, [241.1447277, 240.6226649, 238.9908461, 592.0880391], 1),
        (0.07, [356.9921113, 356.7167953, 355.8235773, 926.9042874], 1),
    ] {
        let found = equilibria(&disinhibited(gain, true), &Default::default()).unwrap();
        assert!(!found.record.partial && found.record.warnings.len() == warnings, "{:?}", found.record.warnings);
        assert_eq!(found.equilibria.len(), 1);
        approx::assert_abs_diff_eq!(found.equilibria[0].state.values(), &rates[..], epsilon = 1e-6);
    }
}

#[test]
fn a_mean_field_that_saturates_or_leaves_its_box_says_so() {
    let says = |record: foldline::Record, words: &str| {
        assert!(record.partial && record.warnings.iter().any(|it| it.contains(words)), "{:?}", record.warnings);
    };
    says(equilibria(&disinhibited(0.0, true), &Default::default()).unwrap().record, "the mean field fails");
    says(equilibria(&disinhibited(0.1, false), &Default::default()).unwrap().record, "--box nu_I=0:1000");
    let over = |high: f64| DiagramOptions::over("gammaI", 0.01, high);
    says(diagram(&disinhibited(1.0, true), &over(0.3)).unwrap().record, "the mean field fails");
    says(diagram(&disinhibited(1.0, false), &over(0.1)).unwrap().record, "--box nu_I=0:1000");
}
