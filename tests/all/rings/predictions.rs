use std::f64::consts::{PI, TAU};

use foldline::{Bump, BumpOptions, BumpSolution, System, predict_bump, refine_bump};

use super::{KERNEL, TRANSFER, WEIGHTS, assert_close, draws, edited, numbers, open, predict, rate_ring};

fn with(system: &System, change: impl Fn(&mut BumpOptions)) -> BumpSolution {
    let mut options = BumpOptions::default();
    change(&mut options);
    predict_bump(system, &options).unwrap().solutions.remove(0)
}

#[test]
fn the_three_rate_rings_have_their_reference_bumps() {
    let shapes = [
        [6.818673, 25.16549, 1.473728, 2.153825],
        [4.464959, 40.97013, 0.8018745, 5.611140],
        [0.001348109, 49.99739, 1.134392, 18.29469],
    ];
    // Peak, trough, two even eigenvalues, the odd one after the translation, the uniform rate and its growth.
    let full = [
        [31.91876, 6.983340, -1.084834, -5.169148, -5.227160, 16.46390, 0.5323796],
        [45.40124, 4.503643, -1.511101, -4.158420, -4.194673, 12.54691, 0.4994499],
        [49.99866, 0.001273483, -4.188572, -9.523793, -9.523807, 8.759804, 18.72024],
    ];
    let errors = [[0.055469, 0.12379, 0.20239], [0.58066, 1.6248, 1.3879], [0.42913, 2.1130, 1.3134]];
    let translations = [[0.0, 0.0], [-1e-9, 1e-9], [-7.017e-4, 7.015e-4]];
    for (k, weights) in WEIGHTS.iter().enumerate() {
        let (system, prediction) = (rate_ring(weights), predict(&rate_ring(weights)));
        let ([found], [flat]) = (&prediction.solutions[..], &prediction.uniform[..]) else { panic!("{prediction:?}") };
        assert!(prediction.stable && found.ansatz.self_consistent && !flat.stable);
        assert_close(&numbers(&prediction.bump.unwrap()), &shapes[k], 1e-4);
        let modes = found.eigenvalues.as_ref().unwrap();
        let (peak, trough) = (found.full.peak, found.full.trough);
        let values = [peak, trough, modes.even[0], modes.even[1], modes.odd[0], flat.rate, flat.growth.unwrap()];
        assert_close(&values, &full[k], 1e-6);
        let wider = with(&system, |options| options.heights = vec![0.9, 0.1]);
        assert_close(&[found.rmse, found.largest_error, wider.rmse], &errors[k], 1e-2);
        let between = with(&system, |options| options.between_units = true);
        assert!(between.stable && between.full.profile.len() == 100 && found.full.profile.len() == 100);
        assert!((modes.translation - translations[k][0]).abs() < 1e-6);
        assert!((between.eigenvalues.unwrap().translation - translations[k][1]).abs() < 1e-6);
    }
}

#[test]
fn the_stable_bump_is_told_from_the_unstable_one() {
    let rate = ([6.820178, 35.17708, 0.5862232, 3.100800], [10.13934, 11.98379, 0.5479405, 1.926392]);
    let spiking = ([1.253849, 14.73512, 1.039991, 2.277592], [2.197099, 2.684109, 1.296263, 1.917516]);
    for (system, (high, low)) in
        [(rate_ring(&[-1.0, 9.0, 0.2]), rate), (open("ring_spiking", [("w_plus", 1.95)]), spiking)]
    {
        let prediction = predict(&system);
        let [stable, unstable] = &prediction.solutions[..] else { panic!("{prediction:?}") };
        assert!(stable.stable && unstable.unstable_directions == 1 && prediction.uniform[0].stable);
        assert_close(&numbers(&stable.ansatz.bump), &high, 1e-4);
        assert_close(&numbers(&unstable.ansatz.bump), &low, 1e-4);
    }
}

#[test]
fn a_bump_is_found_right_up_to_its_folds_and_not_beyond() {
    for (k, w1, inward) in
        [(0, 4.546335, -1.0), (1, 8.697959, 1.0), (1, 32.9938, -1.0), (2, 6.355258, 1.0), (2, 36.25984, -1.0)]
    {
        let at = |side: f64| predict(&rate_ring(&[WEIGHTS[k][0], w1 * (1.0 + 1e-4 * side), WEIGHTS[k][2]]));
        assert!(at(inward).stable && at(inward).solutions.len() == 2, "{w1}");
        assert!(at(-inward).bump.is_none() && at(-inward).verdict.starts_with("No bump"), "{w1}");
    }
    let at = |w_plus: f64| predict(&open("ring_spiking", [("w_plus", w_plus)]));
    assert!(at(1.9138).stable && at(1.9).bump.is_none() && at(1.9).false_roots.is_empty());
    // The ansatz folds a little before the full model does.
    assert!(at(1.912).bump.is_none() && at(1.912).false_roots.len() == 1);
    let flooded = predict(&open("ring_spiking", [("gEI", 0.9 * 1.336)]));
    assert!(flooded.bump.is_none() && !flooded.stable);
    assert_close(&[flooded.uniform[0].rate], &[50.7256], 1e-5);
}

#[test]
fn the_spiking_ring_has_its_reference_bumps() {
    let full = |w_plus: f64| match w_plus {
        2.0 => Some([19.58479, 13.19561, 2.482904, 0.9080706, 11.87253, 0.83943, 0.30031]),
        2.5 => Some([41.42141, 34.85229, 1.345456, 0.06984265, 14.11193, 0.79638, 0.57246]),
        3.0 => Some([56.98030, 50.57679, 0.6469582, 0.004614955, 15.18811, 0.78427, 0.86181]),
        _ => None,
    };
    for [w_plus, g0, g1, g_sigma, g_r, nu_i] in [
        [2.0, 0.9352361, 19.00004, 1.055338, 2.504283, 11.68065],
        [2.25, 0.2567200, 32.29897, 1.134195, 3.476846, 13.09988],
        [2.5, 0.07020113, 41.55203, 1.184540, 4.207325, 14.09582],
        [2.75, 0.01731324, 49.29648, 1.221111, 4.758585, 14.89978],
        [3.0, 0.003729000, 56.21723, 1.250492, 5.194496, 15.56500],
    ] {
        let prediction = predict(&open("ring_spiking", [("w_plus", w_plus)]));
        let (found, flat) = (&prediction.solutions[0], &prediction.uniform[0]);
        assert!(prediction.stable);
        assert_close(&numbers(&found.ansatz.bump), &[g0, g1, g_sigma, g_r], 1e-4);
        assert_close(&[found.ansatz.nu_i.unwrap()], &[nu_i], 1e-4);
        let values = [flat.rate, flat.voltage.unwrap(), flat.nu_i.unwrap(), flat.v_i.unwrap()];
        assert_close(&values, &[2.871778, -53.25456, 8.743262, -53.62542], 1e-6);
        let Some(expected) = full(w_plus) else { continue };
        let rate = |angle: f64| found.full.profile.iter().find(|unit| (unit[0] + angle).abs() < 1e-9).unwrap()[1];
        let [a, b, c, d] = [0.0, PI / 4.0, PI / 2.0, PI].map(rate);
        assert_close(&[a, b, c, d, found.full.nu_i.unwrap(), found.gains.even[0], found.rmse], &expected, 1e-4);
    }
    let system = System::open("ring_spiking").unwrap();
    let root = refine_bump(&system, &Bump::new(0.1, 40.0, 1.2, 4.0), &BumpOptions::default()).unwrap();
    let voltages: Vec<f64> = root.points.iter().map(|point| point.voltage).chain([root.v_i]).flatten().collect();
    assert_close(&voltages, &[-52.93944, -52.90839, -52.77919, -54.51024, -53.20610], 1e-6);
    let twelve = with(&system, |options| options.points = Some(12));
    assert_close(&numbers(&twelve.ansatz.bump), &[-0.055, 41.58, 1.163, 4.218], 1e-2);
}

#[test]
fn the_papers_fitted_networks_have_their_reference_bumps() {
    for (values, shape, seven, [nu_i, peak, uniform, gain]) in [
        (
            [4.1, 0.1899, 0.3923, 1.1611, 0.3958, 0.9570],
            [0.0105293, 49.39600, 0.623323, 4.044636],
            [49.20, 0.6561, 4.647],
            [12.09922, 49.93076, 0.9940597, 0.743],
        ),
        (
            [2.423, 0.4750, 0.1798, 0.7882, 0.1858, 0.7632],
            [0.620348, 20.08142, 1.218852, 2.372765],
            [19.86, 1.235, 2.397],
            [11.82453, 20.31587, 4.937599, 0.680],
        ),
        (
            [4.4917, 0.0909, 0.4397, 1.1933, 0.4742, 1.1948],
            [0.710502, 25.07279, 0.933665, 8.812340],
            [24.94, 0.9357, 8.545],
            [13.94538, 25.08359, 3.733937, 0.920],
        ),
    ] {
        let system = open("ring_spiking", ["w_plus", "w_sigma", "gEE", "gEI", "gIE", "gII"].into_iter().zip(values));
        let prediction = predict(&system);
        let found = &prediction.solutions[0];
        assert_close(&numbers(&found.ansatz.bump), &shape, 1e-4);
        let values = [found.ansatz.nu_i.unwrap(), found.full.peak, prediction.uniform[0].rate];
        assert_close(&values, &[nu_i, peak, uniform], 1e-4);
        assert!(found.stable && (found.gains.even[0] - gain).abs() < 5e-4);
        assert_close(&numbers(&with(&system, |options| options.points = Some(7)).ansatz.bump)[1..], &seven, 1e-2);
    }
}

/// The rates after plain Euler steps from a cue.
fn settled([w0, w1, w_sigma, w_r]: [f64; 4], width: f64) -> Vec<f64> {
    let distance = |k: usize| TAU * k.min(100 - k) as f64 / 100.0;
    let weights: Vec<f64> = (0..200).map(|k| w0 + w1 * (-(distance(k % 100) / w_sigma).powf(w_r)).exp()).collect();
    let mut s: Vec<f64> = (0..100).map(|k| if distance(k) < width { 3.0 } else { -3.0 }).collect();
    let rates = |s: &[f64]| s.iter().map(|s| 25.0 * (1.0 + s.tanh())).collect::<Vec<f64>>();
    for _ in 0..1500 {
        let rates = rates(&s);
        for (i, s) in s.iter_mut().enumerate() {
            let input: f64 = weights[100 - i..].iter().zip(&rates).map(|(weight, rate)| weight * rate).sum();
            *s += 0.01 * (input / 100.0 - *s / 0.1);
        }
    }
    rates(&s)
}

#[test]
fn every_bump_that_time_stepping_holds_is_predicted() {
    let (mut draw, mut held) = (draws(1), 0);
    for _ in 0..40 {
        let weights = [draw(-4.0, -0.3), draw(2.0, 16.0), draw(0.2, 1.0), draw(1.0, 5.0)];
        let (rates, prediction) = (settled(weights, draw(0.5, 2.0)), predict(&rate_ring(&weights)));
        if rates[0] - rates[50] > 10.0 {
            held += 1;
            assert!(prediction.stable, "{weights:?}");
            assert_close(&[prediction.solutions[0].full.peak], &rates[..1], 1e-3);
        }
    }
    assert!(held >= 15, "{held}");
}

#[test]
fn other_sizes_kernels_and_transfer_functions_give_equilibria_of_the_equations() {
    type Inverse = fn(f64) -> f64;
    let sigmoid: Inverse = |rate| (rate / 25.0 - 1.0).atanh();
    let cases: [(&[(&str, &str)], Inverse); 6] = [
        (&[("size: \"N\"", "size: 37")], sigmoid),
        (&[("size: \"N\"", "size: 240")], sigmoid),
        (&[(KERNEL, "-0.3 + 1.2*cos(d)")], sigmoid),
        (&[(KERNEL, "-1.5 + 4*heav(0.8 - d)")], sigmoid),
        (&[(KERNEL, "-1.5 + 7*exp(-d/0.5)")], sigmoid),
        (&[(KERNEL, "-6 + 9*cos(d)"), (TRANSFER, "5*softplus(s + 2)")], |rate| (rate / 5.0).exp_m1().ln() - 2.0),
    ];
    for (changes, inverse) in cases {
        let system = edited(changes).unwrap();
        let prediction = predict(&system);
        let found = prediction.solutions.first().unwrap_or_else(|| panic!("{changes:?}: {}", prediction.verdict));
        assert!(found.stable && found.ansatz.self_consistent && found.rmse < 0.1 * found.full.peak, "{changes:?}");
        let state: Vec<f64> = found.full.profile.iter().map(|unit| inverse(unit[1])).collect();
        assert!(system.rates(&state).unwrap().iter().all(|rate| rate.abs() < 1e-7), "{changes:?}");
    }
}

#[test]
fn a_threshold_linear_ring_has_its_known_width() {
    // With the kernel J0 + J1 cos(d), the half width c solves J1 (c - sin(2c)/2)/(2 pi) = 1, in units of 1/tau.
    let changes = [(KERNEL, "-30 + 40*cos(d)"), (TRANSFER, "max(s + 10, 0)"), ("size: \"N\"", "size: 400")];
    let prediction = predict(&edited(&changes).unwrap());
    let active = prediction.solutions[0].full.profile.iter().filter(|unit| unit[1] > 1e-6).count();
    assert!(prediction.stable && active.abs_diff(200) <= 1, "{active}");
}

#[test]
fn a_ring_of_binary_units_holds_a_box() {
    // The input at the edge of an active arc 2c is proportional to -2c + 3 sin(2c), which is 0 at c = 1.139.
    let prediction = predict(&edited(&[(KERNEL, "-1 + 3*cos(d)"), (TRANSFER, "nu_max*heav(s)")]).unwrap());
    assert!(prediction.stable && (prediction.bump.unwrap().g_sigma - 1.139).abs() < TAU / 100.0, "{prediction:?}");
}

#[test]
fn the_equilibria_of_a_rate_ring_list_each_bump_once() {
    let system = rate_ring(&[-1.0, 9.0, 0.2]);
    let found = foldline::equilibria(&system, &Default::default()).unwrap().equilibria;
    assert_eq!(found.iter().map(|point| point.unstable_directions).collect::<Vec<_>>(), [0, 0, 1]);
    for point in found {
        assert!(system.rates(point.state.values()).unwrap().iter().all(|rate| rate.abs() < 1e-8));
        // The eigenvalues add up to the Jacobian's trace.
        let own = |s: &f64| -10.0 + 8.0 / 100.0 * 25.0 / s.cosh().powi(2);
        let sum: f64 = point.eigenvalues.iter().map(|value| value[0]).sum();
        assert_close(&[sum], &[point.state.values().iter().map(own).sum()], 1e-9);
    }
}

#[test]
fn a_parameter_is_not_hidden_by_the_index_of_a_unit() {
    let (named, state) = (super::edited(&[("tau_s", "j")]).unwrap(), [0.5; 100]);
    assert_eq!(named.rates(&state).unwrap(), rate_ring(&[]).rates(&state).unwrap());
}
