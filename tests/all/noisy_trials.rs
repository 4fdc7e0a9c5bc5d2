//! Trial statistics against exact values, and against a separately written simulation with another generator.

use foldline::{System, Trials, TrialsOptions, trials};

use crate::common::Folder;
use crate::models::bundled;

fn run(system: &System, count: usize, change: impl FnOnce(&mut TrialsOptions)) -> Trials {
    let mut options = TrialsOptions::default();
    options.count = Some(count);
    change(&mut options);
    trials(system, &options).unwrap()
}

/// Asserts agreement within four standard errors of the difference.
#[track_caller]
fn assert_agrees(result: &Trials, name: &str, [expected, error]: [f64; 2]) {
    let (value, own) = (result.statistics[name].value.unwrap(), result.statistics[name].se.unwrap());
    assert!((value - expected).abs() <= 4.0 * own.hypot(error), "{name}: {value} +- {own}, not {expected} +- {error}");
}

#[test]
fn the_decision_task() {
    const NAMES: [&str; 5] = ["accuracy", "mean_decision_time", "impulsive", "no_choice", "reward_rate"];
    // A share that held in every one of 5000 trials is given the error of one trial.
    const NEVER: [f64; 2] = [0.0, 2e-4];
    for (name, [excitation, inhibition], expected) in [
        ("four_population_a", [1.0, 1.0], [[0.9490, 0.0031], [420.9, 1.2], NEVER, NEVER, [0.3553, 0.0012]]),
        ("four_population_a", [2.0, 2.0], [[0.8152, 0.0055], [169.0, 0.8], [0.0020, 0.0006], NEVER, [0.3370, 0.0023]]),
        ("four_population_a", [1.2, 1.0], [[0.2932, 0.0064], [46.0, 0.8], [0.4952, 0.0071], NEVER, [0.1277, 0.0028]]),
        ("four_population_a", [2.0, 1.2], [NEVER, NEVER, [1.0, 2e-4], NEVER, NEVER]),
        ("four_population_a", [1.5, 2.5], [[0.0638, 0.0035], [1969.0, 2.1], NEVER, [0.9362, 0.0035], [0.0151, 0.0008]]),
        ("four_population_b", [1.0, 1.0], [[0.8874, 0.0045], [324.7, 1.3], NEVER, NEVER, [0.3447, 0.0018]]),
        ("four_population_b", [2.0, 2.0], [[0.8070, 0.0056], [173.4, 1.0], [0.0018, 0.0006], NEVER, [0.3330, 0.0023]]),
        ("four_population_b", [1.2, 1.0], [[0.6728, 0.0066], [132.5, 0.9], [0.0830, 0.0039], NEVER, [0.2824, 0.0028]]),
        ("four_population_b", [2.0, 1.2], [[0.0020, 0.0006], [0.14, 0.04], [0.9954, 0.0010], NEVER, [0.0009, 0.0003]]),
        ("four_population_b", [1.5, 2.5], [[0.7024, 0.0065], [1369.9, 7.7], NEVER, [0.2958, 0.0065], [0.1940, 0.0021]]),
        ("two_population", [1.0, 1.0], [[0.8921, 0.0022], [274.7, 0.6], NEVER, NEVER, [0.3533, 0.0009]]),
        ("two_population", [2.0, 2.0], [[0.8056, 0.0028], [169.8, 0.8], [0.0212, 0.0010], NEVER, [0.3329, 0.0012]]),
        ("two_population", [1.2, 1.0], [[0.7736, 0.0030], [120.5, 0.3], [0.0125, 0.0008], NEVER, [0.3263, 0.0013]]),
        ("two_population", [2.0, 1.2], [[0.0114, 0.0007], [0.32, 0.02], [0.9823, 0.0009], NEVER, [0.0050, 0.0003]]),
        (
            "two_population",
            [1.5, 2.5],
            [[0.6713, 0.0033], [1368.0, 4.1], [0.0001, 0.0001], [0.3250, 0.0033], [0.1855, 0.0011]],
        ),
    ] {
        let result = run(&bundled(name, &[("gammaE", excitation), ("gammaI", inhibition)]), 2000, |_| ());
        assert!(result.record.warnings.is_empty(), "{name}: {:?}", result.record.warnings);
        NAMES.into_iter().zip(expected).for_each(|(statistic, expected)| assert_agrees(&result, statistic, expected));
    }
}

#[test]
fn the_detection_task() {
    const NAMES: [&str; 6] = ["false_alarm_rate", "rt_mean", "rt_sd", "rt_q1", "rt_median", "rt_q3"];
    for (coherence, expected, fifth_decile) in [
        (
            0.95,
            [
                [0.02738, 0.00035],
                [2.5542, 0.0018],
                [0.6996, 0.0023],
                [2.0922, 0.0017],
                [2.4670, 0.0016],
                [2.8914, 0.0021],
            ],
            2.409,
        ),
        (
            0.55,
            [
                [0.11779, 0.00069],
                [2.8548, 0.0025],
                [1.1032, 0.0020],
                [2.1168, 0.0028],
                [2.7882, 0.0029],
                [3.5124, 0.0036],
            ],
            2.674,
        ),
    ] {
        let result = run(&bundled("lc_task", &[("C", coherence)]), 40_000, |_| ());
        assert!(result.statistics["hit_rate"].value.unwrap() > 0.999);
        for (name, expected) in NAMES.into_iter().zip(expected) {
            assert_agrees(&result, name, expected);
            // The reference has five times the trials.
            let ratio = result.statistics[name].se.unwrap() / (expected[1] * 5f64.sqrt());
            assert!((0.7..1.4).contains(&ratio), "error of {name}: {ratio}");
        }
        assert!((result.outcomes[0].vincent[4].value.unwrap() - fifth_decile).abs() < 0.03);
    }
}

#[test]
fn without_noise_each_trial_of_a_run_starts_where_the_last_ended() {
    for (coherence, expected) in [(0.95, [2.52, 2.50, 2.50]), (0.55, [3.18, 3.08, 3.08])] {
        let result = run(&bundled("lc_task", &[("C", coherence), ("sigma", 0.0)]), 3, |_| ());
        assert_eq!(result.trials.time, [&expected[..], &[10.0; 3]].concat());
    }
}

#[test]
fn first_passage_times() {
    // The exact means for a level moved by 0.5826*sigma*sqrt(dt), which is what testing at the steps amounts to.
    for (theta, sigma, level, mean) in [
        (0.45, 0.1, 0.8, 32.444),
        (0.45, 0.07, 0.8, 64.095),
        (0.5, 0.15, 0.8, 73.396),
        (0.4, 0.1, 0.8, 9.304),
        (0.45, 0.1, 0.33785647, 14.233),
    ] {
        let result = run(&bundled("rate_1d", &[("theta", theta), ("sigma", sigma), ("b", level)]), 20_000, |_| ());
        assert_agrees(&result, "mean_passage_time", [mean, 0.0]);
        assert_agrees(&result, "unfinished", [0.0, 0.0]);
    }
    assert_agrees(&run(&bundled("rate_1d", &[]), 3000, |_| ()), "mean_passage_time", [601.8377, 0.0]);
    let slow = run(&bundled("rate_1d", &[("theta", 0.45), ("sigma", 0.05)]), 5000, |_| ());
    assert_agrees(&slow, "mean_passage_time", [186.89509, 0.0]);
    assert_agrees(&slow, "sd_passage_time", [174.89308, 0.0]);
}

#[test]
fn splitting_probabilities_match_their_integral() {
    let (theta, sigma, low, high) = (0.48, 0.12, 0.15, 0.85);
    let density = |x: f64| (2.0 * (x * x / 2.0 - (6.0 * (x - theta)).exp().ln_1p() / 6.0) / (sigma * sigma)).exp();
    let integral = |to: f64| {
        (0..2000).map(|k| density(low + (to - low) * (f64::from(k) + 0.5) / 2000.0)).sum::<f64>() * (to - low)
    };
    for start in [0.3, 0.45, 0.6] {
        let mut system = bundled("rate_1d", &[("theta", theta), ("sigma", sigma), ("b_low", low), ("b", high)]);
        system.set_initial("x", start).unwrap();
        let result =
            run(&system, 20_000, |options| (options.protocol, options.dt) = (Some("splitting".into()), Some(0.002)));
        assert_agrees(&result, "splitting_probability", [integral(start) / integral(high), 0.0]);
    }
}

#[test]
fn amplitudes_may_depend_on_the_state() {
    let growth = System::from_ode("wiener w\nx'=0.1*x+0.4*x*w\ninit x=1\n@ total=1,dt=0.002").unwrap();
    let result = run(&growth, 40_000, |_| ());
    assert_agrees(&result, "mean_x", [0.1f64.exp(), 0.0]);
    assert_agrees(&result, "sd_x", [0.1f64.exp() * 0.16f64.exp_m1().sqrt(), 0.0]);
}

#[test]
fn every_operation_steps_as_the_vector_field_says() {
    for formula in [
        "tanh(x)*exp(-y)+x^2-y^3+x^4",
        "sin(x)/(1+abs(y))-sqrt(2+x)",
        "max(x,y)-min(x,2*y)+heav(x-y)",
        "(1-x)*(2*y+3)",
        "2*y/(1+3*y)",
        "3*max(2*x-1,y+1)",
        "-min(1-x,y)",
        "(1-y)*x+(1-y)/(2+x)",
        "y",
        "1",
        "(x+y)*(x+y)-(x+y)",
        "x/(1-exp(-x))+1/(1+exp(y))+2^x",
    ] {
        let system = System::from_ode(&format!("wiener w\nx'={formula}\ny'=x\nz'=0\ninit x=0.3,y=-0.7,z=2")).unwrap();
        let mut state = vec![0.3, -0.7, 2.0];
        for _ in 0..5 {
            state = state.iter().zip(system.rates(&state).unwrap()).map(|(x, rate)| x + 0.1 * rate).collect();
        }
        let result = run(&system, 1, |options| (options.time, options.dt) = (Some(0.5), Some(0.1)));
        for (name, expected) in ["mean_x", "mean_y", "mean_z"].into_iter().zip(state) {
            assert!((result.statistics[name].value.unwrap() - expected).abs() < 1e-13, "{formula}: {name}");
        }
    }
}

#[test]
fn a_seed_fixes_the_result_on_any_number_of_threads() {
    let folder = Folder::new();
    for command in ["trials two_population -n 300", "trials lc_task -n 7000", "simulate lc_task --noise --time 20"] {
        let runs = ["--threads 1", "--threads 3", "--seed 1"].map(|option| folder.json(&format!("{command} {option}")));
        assert!(
            runs[0] == runs[1] && (runs[0]["trials"] != runs[2]["trials"] || runs[0]["series"] != runs[2]["series"]),
            "{command}"
        );
    }
}

#[test]
fn trials_that_diverge_or_time_out_are_counted() {
    let folder = Folder::new();
    folder.write("edge.ode", "wiener w\nx'=x^3-x+0.6*w\n");
    let run = folder.run("trials edge.ode --time 5 --dt 0.01 -n 500 -o all.csv -o all.json -o all.svg");
    assert!(
        run.status == Some(1) && run.stderr.contains("trials diverged") && run.stdout.contains("diverged"),
        "{run:?}"
    );
    assert_eq!(folder.read("all.csv").lines().count(), 501);
    assert_eq!(folder.run("plot all.json -o again.svg").status, Some(1));
    assert_eq!(folder.read("again.svg"), folder.read("all.svg"));
    let brief = folder.json("trials rate_1d --set t_max=1 -n 50");
    assert!(
        brief["statistics"]["unfinished"]["value"] == 1.0
            && brief["statistics"]["mean_passage_time"]["value"].is_null()
    );
    assert!(folder.run("trials four_population_b --dt 0.5 -n 10").stderr.contains("too large to be stable"));
}

#[test]
fn bad_experiments_are_refused() {
    let folder = Folder::new();
    folder.refuse("trials lc", "has no noise");
    folder.refuse("simulate lc --noise", "has no noise");
    folder.refuse("trials rate_1d --protocol pasage", "did you mean `passage`");
    folder.refuse("trials rate_1d -n 0", "number of trials");
    folder.refuse("trials rate_1d --dt 0", "must be positive");
    folder.refuse("trials rate_1d --until y>1 --time 5", "unknown name `y`");
    folder.refuse("trials rate_1d --set t_max=1e300", "steps");
    let source = folder.succeed("show two_population --source");
    folder.write("typo.ron", source.replace("nu1 > nu2", "nu1 > nu22"));
    let line = source.lines().position(|line| line.contains("nu1 > nu2")).unwrap() + 1;
    folder.refuse("show typo.ron", &format!("typo.ron:{line}:"));
    folder.write("converted.ron", folder.succeed("show two_population --as ron"));
    assert_eq!(
        folder.json("trials converted.ron -n 20")["trials"],
        folder.json("trials two_population -n 20")["trials"]
    );
}
