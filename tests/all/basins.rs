//! Basins against noisy trials, and trials drawn over a portrait.

use foldline::{Basins, BasinsOptions, Report, Saved, System, basins};

use crate::common::Folder;

fn run(system: &System, resolution: usize, count: usize, time: Option<f64>, scales: &[f64]) -> Basins {
    let mut options = BasinsOptions::default();
    (options.resolution, options.count, options.time) = (Some(resolution), Some(count), time);
    options.noise_scales = scales.into();
    basins(system, &options).unwrap()
}

fn rate_1d(theta: f64) -> System {
    let mut system = System::open("rate_1d").unwrap();
    system.set("theta", theta).unwrap();
    system
}

#[test]
fn probabilities_on_a_line_match_the_splitting_integral() {
    // At this noise, trials have chosen a side long before any escapes.
    let result = run(&rate_1d(0.5), 40, 500, Some(15.0), &[0.5]);
    let potential = |x: f64| x * x / 2.0 - (6.0 * (x - 0.5)).exp().ln_1p() / 6.0;
    let density = |x: f64| (2.0 * (potential(x) - potential(0.5)) / 0.05_f64.powi(2)).exp();
    let integral =
        |to: f64| (0..2000).map(|k| density(0.07 + (to - 0.07) * (k as f64 + 0.5) / 2e3)).sum::<f64>() * (to - 0.07);
    for (x, count) in result.xs.iter().zip(&result.agreement[0].counts[1]) {
        let exact = (integral(x.clamp(0.07, 0.93)) / integral(0.93)).min(1.0);
        let se = (exact * (1.0 - exact) / 500.0).sqrt();
        assert!((*count as f64 / 500.0 - exact).abs() < 4.0 * se + 0.004, "{x}: {count} against {exact}");
    }
    assert!(result.boundary.len() == 1 && (result.boundary[0][0] - 0.5).abs() < 1e-5, "{:?}", result.boundary);
    let escape = &result.agreement[0].escapes[0];
    assert!(escape.rate.value.is_none() && (escape.upper_bound.unwrap() * 2500.0 * 60.0 - 2.9957).abs() < 1e-3);
}

#[test]
fn escape_rates_match_exact_passage_times_despite_censoring() {
    for (theta, scale, exact) in [(0.45, 1.0, 32.386639), (0.45, 0.5, 186.89509), (0.5, 1.0, 601.8377)] {
        let result = run(&rate_1d(theta), 2, 300, Some(50.0), &[scale]);
        let rate = result.agreement[0].escapes[0].rate;
        let (ratio, se) = (rate.value.unwrap() * exact, rate.se.unwrap() * exact);
        println!("rate times exact mean: {ratio} +- {se}");
        // The exact times are from 0.1 to 0.8, which is nearly from the attractor to the other's neighbourhood.
        assert!((ratio - 1.0).abs() < 3.0 * se + 0.03 && se < 0.06, "{theta}, {scale}: {ratio} +- {se}");
    }
}

#[test]
fn the_standard_error_is_the_scatter_between_seeds() {
    let mut options = BasinsOptions::default();
    (options.resolution, options.count, options.time, options.noise_scales) = (Some(20), Some(8), Some(5.0), vec![1.0]);
    let (system, mut levels) = (rate_1d(0.5), Vec::new());
    for seed in 0..100 {
        options.seed = seed;
        levels.extend(basins(&system, &options).unwrap().agreement);
    }
    let mean = levels.iter().map(|it| it.value.unwrap()).sum::<f64>() / 100.0;
    let scatter: f64 = levels.iter().map(|it| (it.value.unwrap() - mean).powi(2)).sum();
    let ratio = (scatter / levels.iter().map(|it| it.se.unwrap().powi(2)).sum::<f64>()).sqrt();
    assert!((0.8..1.2).contains(&ratio), "{ratio}");
}

#[test]
fn a_cycle_and_a_point_share_a_plane() {
    let ode = "wiener w\ng=-(x^2+y^2-1)*(x^2+y^2-4)/4\nx'=g*x-3*y+0.2*w\ny'=g*y+3*x\n@ dt=0.002";
    let mut system = System::from_ode(ode).unwrap();
    ["x", "y"].iter().for_each(|state| system.set_bounds(state, -2.5, 2.5).unwrap());
    let result = run(&system, 8, 6, None, &[0.01, 4.0]);
    assert_eq!([&result.outcomes[0].name, &result.outcomes[1].name], ["equilibrium 1", "cycle 1"]);
    assert!(result.boundary.iter().all(|[x, y]| (x.hypot(*y) - 1.0).abs() < 0.01));
    assert!(result.agreement[0].value == Some(1.0) && result.agreement[1].escapes[0].escaped > 0);
    result.svg().unwrap();
}

#[test]
fn eleven_states_agree_at_weak_noise_and_no_trial_is_dropped() {
    let result = run(&System::open("four_population_b").unwrap(), 6, 4, None, &[0.1, 3.0]);
    assert!(result.agreement[0].value.unwrap() > 0.9);
    assert!(result.agreement.iter().all(|level| level.counts.iter().flatten().sum::<usize>() == 144));
}

#[test]
fn threads_change_nothing_and_edited_results_are_drawn() {
    let folder = Folder::new();
    let [mut one, three] =
        [1, 3].map(|n| folder.json(&format!("basins two_population -n 6 --resolution 6 --threads {n}")));
    assert_eq!(one, three);
    assert_eq!(one["agreement"][3]["noise_scale"], 3.0);
    for field in ["xs", "predicted", "outcomes", "agreement"] {
        one[field].as_array_mut().unwrap().truncate(1);
        let saved = Saved::from_json(&one.to_string()).unwrap();
        assert!(saved.svg().is_ok() && saved.csv().is_ok() && !saved.table().is_empty());
    }
}

#[test]
fn what_cannot_be_done_is_explained() {
    let folder = Folder::new();
    folder.write("quiet.ode", "x'=-x");
    folder.refuse("basins quiet.ode", "no noise");
    folder.refuse("portrait quiet.ode --trials 3", "no noise");
    folder.refuse("basins rate_1d -n 0", "must be from 1");
    folder.refuse("basins rate_1d --noise-scale -1", "0 or more");
    folder.write("drift.ode", "wiener w\nx'=1+w");
    let run = folder.run("basins drift.ode --box x=0:1");
    assert!(run.status == Some(1) && run.stderr.contains("no stable equilibrium or cycle"), "{run:?}");
}

#[test]
fn portraits_show_whole_trials_in_a_small_file() {
    let folder = Folder::new();
    folder.succeed("portrait two_population --trials 100 -o p.svg");
    assert!(folder.read("p.svg").len() < 400_000 && folder.read("p.svg").contains("correct, "));
    for trial in folder.json("portrait rate_1d --set theta=0.45 --trials 3")["trials"].as_array().unwrap() {
        let points = trial["points"].as_array().unwrap();
        assert!(points.len() > 10 && points[points.len() - 1][0].as_f64().unwrap() >= 0.8);
    }
}
