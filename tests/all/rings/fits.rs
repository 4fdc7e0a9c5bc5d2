use foldline::{Bump, BumpFit, FitOptions, FreeParameter, System, fit_bump};

use super::{KERNEL, WEIGHTS, assert_close, draws, edited, numbers, predict, rate_ring};

fn fit(system: &System, target: &[(&str, f64)], change: impl Fn(&mut FitOptions)) -> BumpFit {
    let mut options = FitOptions::default();
    target.iter().for_each(|(name, value)| options.target.set(name, *value).unwrap());
    change(&mut options);
    fit_bump(system, &options).unwrap()
}

fn fit_whole(system: &System, target: Bump) -> BumpFit {
    fit(system, &[], |options| options.target = target.into())
}

fn values(fit: &BumpFit) -> Vec<f64> {
    fit.fitted.values().copied().collect()
}

#[test]
fn whole_targets_give_the_reference_weights() {
    for (target, weights, [peak, rmse]) in [
        (Bump::new(8.0, 30.0, 1.4, 2.5), [-0.62550, 4.2464, 0.39410, 1.2065], [37.498, 0.473]),
        (Bump::new(2.0, 44.0, 0.6, 3.0), [-1.8184, 5.3748, 0.43682, 6.4248], [45.638, 0.395]),
    ] {
        let fit = fit_whole(&rate_ring(&[]), target);
        assert!(fit.reached && fit.stable && !fit.record.partial);
        assert_close(&values(&fit), &weights, 1e-3);
        assert_close(&[fit.solution.full.peak, fit.rmse], &[peak, rmse], 1e-3);
    }
}

#[test]
fn an_unstable_root_is_no_success() {
    let fit = fit_whole(&rate_ring(&[]), Bump::new(2.0, 20.0, 0.6, 2.0));
    let rejected = fit.rejected.as_ref().unwrap();
    assert!(!fit.reached && fit.record.partial && fit.reason.as_ref().unwrap().contains("unstable"));
    let root: Vec<f64> = rejected.fitted.values().copied().chain(rejected.growth).collect();
    assert_close(&root, &[-3.3112, 5.6816, 0.59416, 3.7590, 1.3573], 1e-3);
    assert_close(&[predict(&rate_ring(&root[..4])).uniform[0].rate], &[4.7935], 1e-4);
    // The nearest bump is one that a cold prediction finds too.
    let again = predict(&fit.system().unwrap());
    assert!(fit.stable && again.stable && fit.rmse < 3.0, "{}", fit.rmse);
    assert_close(&numbers(&again.bump.unwrap()), &numbers(&fit.bump), 1e-5);
}

#[test]
fn an_unreachable_target_gets_its_reason() {
    let reason = |fit: BumpFit| fit.reason.filter(|_| fit.stable).unwrap();
    let system = rate_ring(&[]);
    assert!(reason(fit_whole(&system, Bump::new(5.0, 50.0, 1.0, 3.0))).contains("peak of 55 Hz is above"));
    let only = |bounds| move |options: &mut FitOptions| options.free = vec![FreeParameter::new("w1", bounds)];
    assert!(reason(fit(&system, &[("g1", 40.0)], only(Some([2.0, 2.4])))).contains("bound w1 = 2.4"));
    assert!(reason(fit(&system, &[("g1", 40.0), ("g_sigma", 0.5)], only(None))).contains("cannot meet 2 conditions"));
    assert!(fit(&system, &[("g1", 40.0)], only(None)).reached);
}

#[test]
fn undetermined_combinations_are_reported() {
    let singular = [[90.9, 12.2, 1.68, 0.042], [74.5, 14.2, 3.45, 0.00041], [207.0, 12.6, 0.013, 0.00040]];
    let at_four = [[-0.78867, 1.9348, 1.0257], [-1.0002, 8.4451, 0.23146], [-2.9916, 14.655, 0.49936]];
    for (k, [w0, w1, w_sigma]) in WEIGHTS.into_iter().enumerate() {
        let system = rate_ring(&[w0, w1, w_sigma]);
        let target = predict(&system).bump.unwrap();
        let own = fit_whole(&system, target);
        assert_close(&values(&own), &[w0, w1, w_sigma, 2.0], 1e-3);
        assert_close(&own.combinations.iter().map(|own| own.sensitivity).collect::<Vec<_>>(), &singular[k], 0.04);
        assert_eq!(own.combinations.iter().filter(|own| !own.determined).count(), [1, 1, 2][k]);
        let held = fit(&rate_ring(&[w0, w1, w_sigma, 4.0]), &[], |options| {
            options.target = target.into();
            options.free = ["w0", "w1", "w_sigma"].map(|name| FreeParameter::new(name, None)).into();
        });
        assert!(held.reached);
        assert_close(&values(&held), &at_four[k], 1e-3);
        assert_close(&[held.rmse], &[[0.057, 0.549, 0.426][k]], 1e-2);
    }
}

#[test]
fn the_papers_spiking_targets_are_met_from_the_default_network() {
    let system = System::open("ring_spiking").unwrap();
    for (g1, name, place, value) in [(50.0, "g_sigma", 2, 0.6), (20.0, "g_sigma", 2, 1.2), (25.0, "g_r", 3, 8.0)] {
        for basal in [None, Some(2.0)] {
            let fit = fit(&system, &[("g1", g1), (name, value)], |options| options.basal = basal);
            let again = predict(&fit.system().unwrap());
            let bump = numbers(&again.bump.unwrap());
            assert!(fit.reached && again.stable && fit.fitted.len() == 6);
            assert_close(&[bump[1], bump[place]], &[g1, value], 1e-4);
            assert!(basal.is_none_or(|basal| again.uniform.iter().any(|state| (state.rate - basal).abs() < 1e-4)));
            // Each condition takes one of the six freedoms away, if only weakly.
            let free = fit.combinations.iter().filter(|own| own.sensitivity < 1e-5 && !own.determined).count();
            assert_eq!(free, if basal.is_some() { 3 } else { 4 });
        }
    }
}

#[test]
fn fitting_to_a_predicted_shape_gives_that_bump_back() {
    let (mut draw, mut errors) = (draws(6), Vec::new());
    while errors.len() < 100 {
        let weights = [draw(-4.0, -0.3), draw(1.0, 20.0), draw(0.15, 1.3), draw(1.0, 6.0)];
        let original = predict(&rate_ring(&weights));
        let Some(target) = original.bump.filter(|_| original.stable) else { continue };
        let fit = fit_whole(&rate_ring(&[]), target);
        let units = fit.solution.full.profile.iter().zip(&original.solutions[0].full.profile);
        let rmse = (units.map(|(own, other)| (own[1] - other[1]).powi(2)).sum::<f64>() / 100.0).sqrt();
        errors.push(if fit.stable && fit.reached { rmse } else { f64::INFINITY });
    }
    errors.sort_by(f64::total_cmp);
    println!("median {}, worst {:?}", errors[50], &errors[94..]);
    assert!(errors[94] < 1.0, "{errors:?}");
}

#[test]
fn another_kernel_is_fitted_from_weights_that_hold_no_bump() {
    let system = edited(&[(KERNEL, "w0 + 0.1*w1*exp((cos(d) - 1)/w_sigma^2)")]).unwrap();
    assert!(predict(&system).bump.is_none());
    let fit = fit(&system, &[("g1", 42.0), ("g_sigma", 1.0)], |_| ());
    assert!(fit.reached);
    assert_close(&numbers(&predict(&fit.system().unwrap()).bump.unwrap())[1..3], &[42.0, 1.0], 1e-4);
}

/// Solving the equations does not reach these, so the fit must move a stable bump in the full model.
#[test]
fn a_basal_rate_far_from_the_start_is_reached_along_the_fold() {
    for (g0, basal) in [(2.21, 5.2), (4.25, 7.4)] {
        assert!(fit(&rate_ring(&[]), &[("g0", g0)], |options| options.basal = Some(basal)).reached, "{g0}");
    }
}

#[test]
fn a_target_is_met_on_more_sampling_points() {
    for (name, g1, g_sigma) in [("ring_rate", 42.0, 0.6), ("ring_spiking", 35.0, 1.2), ("ring_spiking", 50.0, 0.6)] {
        let system = System::open(name).unwrap();
        let fit = fit(&system, &[("g1", g1), ("g_sigma", g_sigma)], |options| options.prediction.points = Some(7));
        assert!(fit.reached && fit.solution.ansatz.points.len() == 7 && fit.rmse < 0.03 * g1, "{}", fit.rmse);
        // The last bump is so narrow that its least squares have no minimum, and its shape is the full model's.
        assert_eq!(fit.solution.ansatz.self_consistent, g1 < 50.0);
        assert_close(&[fit.bump.g1, fit.bump.g_sigma], &[g1, g_sigma], if g1 < 50.0 { 1e-3 } else { 2e-2 });
    }
}
