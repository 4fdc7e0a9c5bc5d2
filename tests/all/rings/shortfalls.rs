//! A ring's search says what it left out, and why.

use foldline::{DiagramOptions, Record, SpecialKind, System, diagram, equilibria};

use super::{TRANSFER, edited, open, predict};

#[track_caller]
fn assert_falls_short(record: &Record, words: &str) {
    assert!(record.partial && record.warnings.iter().any(|it| it.contains(words)), "{:?}", record.warnings);
}

fn with_transfer(transfer: &str, values: &[(&str, f64)]) -> System {
    let mut system = edited(&[(TRANSFER, transfer)]).unwrap();
    system.set_all(values.iter().copied()).unwrap();
    system
}

#[test]
fn the_caps_on_bumps_and_uniform_states_are_shortfalls() {
    // Steep units with no inhibition hold a bump at almost every width.
    let pinned = with_transfer("25*(1+tanh((s-0.3)/0.05))", &[("N", 30.0), ("w_sigma", 0.3), ("w0", 0.0), ("w1", 1.5)]);
    assert_falls_short(&predict(&pinned).record, "more than 6 bumps");
    assert_falls_short(&equilibria(&pinned, &Default::default()).unwrap().record, "more than 6 bumps");
    assert_falls_short(&diagram(&pinned, &DiagramOptions::over("w1", 1.5, 1.51)).unwrap().record, "more than 6 bumps");
    let wavy = with_transfer("10*s+3*sin(10*s)", &[("N", 24.0), ("w0", 1.0), ("w1", 0.1)]);
    assert_falls_short(&predict(&wavy).record, "9 uniform states");
}

#[test]
fn a_lost_branch_is_a_shortfall() {
    let prediction = predict(&with_transfer("50*heav(s)", &[]));
    assert!(prediction.stable);
    assert_falls_short(&prediction.record, "could not be followed");
}

#[test]
fn a_cue_that_does_not_settle_gets_its_true_cause() {
    for transfer in ["max(s,0)", "max(s+1,0)^2"] {
        let record = predict(&with_transfer(transfer, &[("w1", 60.0)])).record;
        assert!(!record.partial && record.warnings[0].contains("without bound"), "{transfer}: {:?}", record.warnings);
    }
    let prediction = predict(&with_transfer("10*sqrt(s+1)", &[("w0", -8.0), ("w1", 20.0)]));
    assert_falls_short(&prediction.record, "domain of the transfer function");
    assert!(prediction.verdict.starts_with("No bump was found"));
}

#[test]
fn the_spiking_theory_says_where_it_fails() {
    assert_falls_short(&predict(&open("ring_spiking", [("gEE", 2.0)])).record, "the theory fails");
    assert_falls_short(&predict(&open("ring_spiking", [("nu_ext", 500.0)])).record, "only a bound");
    let result = diagram(&open("ring_spiking", []), &DiagramOptions::over("gEE", 0.7, 0.9)).unwrap();
    assert_falls_short(&result.record, "a branch ends: the theory fails");
}

#[test]
fn a_fold_at_a_low_rate_is_no_kink_beside_high_ones() {
    let result = diagram(&open("ring_spiking", [("gEI", 1.625)]), &DiagramOptions::over("gEE", 0.54, 0.7)).unwrap();
    let kinds: Vec<_> = result.special_points.iter().map(|point| point.kind).collect();
    assert_eq!(kinds, [SpecialKind::BranchPoint, SpecialKind::Fold]);
}
