//! Statistics of the bundled networks against those of another simulator with the same step.
//!
//! `cargo test --release -- --ignored spiking` runs the long versions.

use foldline::{Estimate, System, Trials, TrialsOptions, trials};

/// The allowance for rates and for times, beside three standard errors of the difference.
const RATE: f64 = 0.02;
const TIME: f64 = 0.07;

type Settings<'a> = &'a [(&'a str, f64)];

fn run(name: &str, settings: Settings, protocol: &str, count: usize) -> Trials {
    let mut system = System::open(name).unwrap();
    system.set_all(settings.iter().copied()).unwrap();
    let mut options = TrialsOptions::default();
    (options.protocol, options.count) = (Some(protocol.into()), Some(count));
    println!("{name} {protocol} {settings:?}, {count} trials");
    trials(&system, &options).unwrap()
}

#[track_caller]
fn assert_near(result: &Trials, allowance: f64, expected: &[(&str, f64, f64)]) {
    for &(name, reference, error) in expected {
        let Estimate { value: Some(value), se: Some(se), .. } = result.statistics[name] else { panic!("no {name}") };
        println!("  {name}: {value:.4} ± {se:.4} against {reference} ± {error}");
        let allowed = 3.0 * se.hypot(error) + allowance * reference;
        assert!((value - reference).abs() <= allowed, "{name} is {value} ± {se}, not {reference} ± {error}");
    }
}

/// Compares the counts of pool 1, pool 2, impulsive trials and those with no choice, with pooled binomial errors.
#[track_caller]
fn assert_counts(result: &Trials, expected: [u32; 4]) {
    let count = |name| result.outcomes.iter().find(|own| own.outcome == name).map_or(0.0, |own| own.count as f64);
    let (found, expected) = (["correct", "error", "impulsive", "no_choice"].map(count), expected.map(f64::from));
    println!("  outcomes: {found:?} against {expected:?}");
    let [ours, theirs] = [found, expected].map(|counts| counts.iter().sum::<f64>());
    for (own, other) in found.into_iter().zip(expected) {
        let share = (own + other) / (ours + theirs);
        let error = (share * (1.0 - share) * (1.0 / ours + 1.0 / theirs)).sqrt();
        assert!((own / ours - other / theirs).abs() <= 3.0 * error, "{found:?}, not like {expected:?}");
    }
}

fn decisions(count: usize) {
    let result = run("spiking_decision", &[], "decision", count);
    assert_counts(&result, [241, 59, 0, 0]);
    assert_near(&result, TIME, &[("mean_decision_time", 528.0, 9.0)]);
    assert_near(&result, RATE, &[("rest_nu_3", 2.369, 0.013), ("rest_nu_I", 7.92, 0.02)]);
}

/// Pairs each name with a value and its error.
fn named<const N: usize>(names: [&str; N], values: [(f64, f64); N]) -> [(&str, f64, f64); N] {
    std::array::from_fn(|k| (names[k], values[k].0, values[k].1))
}

fn regimes(count: usize) {
    for (gains, rates) in [
        ([0.8, 1.0], [(0.59, 0.04), (0.45, 0.02), (0.292, 0.012), (1.54, 0.02)]),
        ([1.0, 1.0], [(37.0, 0.3), (1.20, 0.04), (4.28, 0.06), (13.88, 0.06)]),
        ([2.0, 2.0], [(44.4, 0.7), (2.35, 0.10), (6.38, 0.05), (22.37, 0.04)]),
        ([2.0, 1.05], [(42.7, 1.6), (21.0, 2.0), (21.48, 0.12), (62.7, 0.3)]),
    ] {
        let result = run("spiking_decision", &[("gammaE", gains[0]), ("gammaI", gains[1])], "late", count);
        assert_near(&result, RATE, &named(["nu_high", "nu_low", "nu_3", "nu_I"], rates));
    }
}

/// Each pool's rate with its error.
type Rates = [(f64, f64); 4];

const CUED: [([f64; 2], Rates); 5] = [
    ([1.75, 0.0], [(31.4, 0.3), (1.02, 0.03), (4.95, 0.05), (14.59, 0.07)]),
    ([1.9, 40.0], [(62.85, 0.16), (0.61, 0.02), (6.04, 0.04), (17.09, 0.04)]),
    ([1.8, 0.0], [(40.74, 0.19), (0.77, 0.02), (5.35, 0.05), (15.47, 0.05)]),
    ([1.9, 0.0], [(57.43, 0.12), (0.388, 0.011), (5.85, 0.04), (16.60, 0.04)]),
    ([1.75, 40.0], [(38.70, 0.19), (1.66, 0.04), (5.51, 0.03), (15.81, 0.03)]),
];

fn bistable_states(cases: usize, count: usize) {
    let rest = run("spiking_bistable", &[("w_plus", 1.5)], "rest", count);
    assert_near(&rest, RATE, &[("nu_3", 2.536, 0.02), ("nu_I", 8.59, 0.04)]);
    for ([w_plus, lambda], rates) in CUED.into_iter().take(cases) {
        let result = run("spiking_bistable", &[("w_plus", w_plus), ("lambda", lambda)], "cued", count);
        assert_near(&result, RATE, &named(["nu_1", "nu_2", "nu_3", "nu_I"], rates));
    }
}

fn biased_escapes(count: usize) {
    let result = run("spiking_bistable", &[("lambda", 40.0), ("delta_lambda", 5.0)], "escape", count);
    assert_counts(&result, [180, 70, 0, 0]);
    assert_near(&result, TIME, &[("mean_decision_time", 514.0, 12.0)]);
}

const SHAPE: [&str; 6] = ["g0", "g1", "g_sigma", "g_r", "nu_E", "nu_I"];

fn ring(count: usize) {
    let expected = [(0.112, 0.004), (43.69, 0.06), (1.267, 0.003), (4.71, 0.02), (16.24, 0.03), (15.90, 0.02)];
    assert_near(&run("ring_spiking", &[], "bump", count), RATE, &named(SHAPE, expected));
    let uniform = run("ring_spiking", &[("w_plus", 1.0)], "uniform", count);
    assert_near(&uniform, RATE, &[("nu_E", 4.03, 0.08), ("nu_I", 10.88, 0.13)]);
}

#[test]
fn the_decision_network_chooses_as_it_should() {
    decisions(40);
}

#[test]
fn the_decision_network_has_its_four_regimes() {
    regimes(6);
}

#[test]
fn the_bistable_network_rests_holds_a_cue_and_escapes() {
    bistable_states(2, 6);
    biased_escapes(40);
}

#[test]
fn the_ring_holds_its_bump_and_its_uniform_state() {
    ring(6);
}

#[test]
#[ignore = "takes a minute or two"]
fn long_decisions() {
    decisions(300);
    regimes(16);
    let (high, wait) = ([("gammaE", 2.0), ("gammaI", 2.0)], ("t_wait", 2000.0));
    let cases: [(Settings, _, _); 4] = [
        (&[("E", 0.0)], [46, 54, 0, 0], (553.0, 18.0)),
        (&[("E", 0.512)], [60, 0, 0, 0], (333.0, 11.0)),
        (&high, [85, 31, 4, 0], (297.0, 20.0)),
        (&[high[0], high[1], wait], [24, 10, 6, 0], (289.0, 30.0)),
    ];
    for (settings, counts, (time, error)) in cases {
        let result = run("spiking_decision", settings, "decision", counts.iter().sum::<u32>() as usize);
        assert_counts(&result, counts);
        assert_near(&result, TIME, &[("choice_time", time, error)]);
    }
    assert_counts(&run("spiking_decision", &[("gammaE", 0.8)], "decision", 16), [0, 0, 0, 16]);
    assert_counts(&run("spiking_decision", &[("gammaE", 2.0), ("gammaI", 1.05)], "decision", 16), [0, 0, 16, 0]);
}

#[test]
#[ignore = "takes a minute or two"]
fn long_bistable_states_and_escapes() {
    bistable_states(CUED.len(), 20);
    for (w_plus, rate, error) in [(1.6, 2.51, 0.09), (1.7, 15.6, 1.7)] {
        assert_near(&run("spiking_bistable", &[("w_plus", w_plus)], "cued", 20), RATE, &[("nu_1", rate, error)]);
    }
    biased_escapes(250);
    let cases: [(Settings, _, _); 6] = [
        (&[("w_plus", 1.7)], [0, 0, 0, 12], None),
        (&[], [14, 12, 0, 14], Some((5190.0, 490.0))),
        (&[("N", 4000.0)], [0, 0, 0, 8], None),
        (&[("w_plus", 1.9)], [44, 56, 0, 0], Some((1680.0, 170.0))),
        (&[("w_plus", 1.9), ("N", 4000.0)], [3, 5, 0, 0], Some((3090.0, 730.0))),
        (&[("lambda", 10.0)], [49, 50, 0, 1], Some((2450.0, 160.0))),
    ];
    for (settings, counts, time) in cases {
        let result = run("spiking_bistable", settings, "escape", counts.iter().sum::<u32>() as usize);
        assert_counts(&result, counts);
        time.into_iter().for_each(|(time, error)| assert_near(&result, TIME, &[("choice_time", time, error)]));
    }
}

#[test]
#[ignore = "takes a minute"]
fn long_rings() {
    ring(40);
    let expected = [(1.21, 0.02), (21.30, 0.12), (1.210, 0.008), (2.77, 0.03), (8.50, 0.06), (14.16, 0.05)];
    assert_near(&run("ring_spiking", &[("w_plus", 2.0)], "bump", 40), RATE, &named(SHAPE, expected));
    let uniform = run("ring_spiking", &[("w_plus", 1.8)], "uniform", 10);
    assert_near(&uniform, RATE, &[("nu_E", 4.39, 0.11), ("nu_I", 11.36, 0.17)]);
    for (values, shape) in [
        ([4.1, 0.1899, 0.3923, 0.3958, 1.1611, 0.9570], [(52.0, 0.2), (0.637, 0.003)]),
        ([2.423, 0.4750, 0.1798, 0.1858, 0.7882, 0.7632], [(21.9, 0.2), (1.200, 0.012)]),
    ] {
        let settings: Vec<_> = ["w_plus", "w_sigma", "gEE", "gIE", "gEI", "gII"].into_iter().zip(values).collect();
        assert_near(&run("ring_spiking", &settings, "bump", 8), RATE, &named(["g1", "g_sigma"], shape));
    }
}
