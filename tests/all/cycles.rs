//! Branches of cycles: the bundled models' values from AUTO-07p and shooting, and models with closed forms.

use std::f64::consts::{PI, TAU};

use approx::assert_abs_diff_eq;
use foldline::SpecialKind::{CycleFold, Fold, Homoclinic, Hopf, PeriodDoubling, Snic, Torus};
use foldline::{Branch, BranchKind, Diagram, DiagramOptions, EndReason, Report, Saved, System, diagram};

use crate::common::Folder;
use crate::models::{assert_points, bundled, places, system};

pub fn with_cycles(system: &System, par: &str, [low, high]: [f64; 2], orbits: &[f64]) -> Diagram {
    let mut options = DiagramOptions::over(par, low, high);
    (options.cycles, options.orbits) = (true, orbits.to_vec());
    let result = diagram(system, &options).unwrap();
    assert!(!result.record.partial, "{:?}", result.record.warnings);
    result
}

pub fn cycles(result: &Diagram) -> Vec<&Branch> {
    result.branches.iter().filter(|branch| branch.kind == BranchKind::Cycle).collect()
}

pub fn ends(result: &Diagram) -> Vec<[EndReason; 2]> {
    cycles(result).iter().map(|branch| branch.ends.each_ref().map(|end| end.reason)).collect()
}

#[track_caller]
fn assert_orbit(result: &Diagram, par: f64, period: f64, extremes: &[[f64; 2]], multiplier: Option<[f64; 2]>) {
    let orbit = result.orbits.iter().find(|orbit| orbit.par == par).unwrap();
    assert!(orbit.stable);
    assert_abs_diff_eq!(orbit.period, period, epsilon = 1e-6 * period);
    for (found, expected) in orbit.min.values().iter().zip(orbit.max.values()).zip(extremes) {
        assert_abs_diff_eq!(&[*found.0, *found.1][..], &expected[..], epsilon = 1e-5);
    }
    multiplier.inspect(|expected| assert_abs_diff_eq!(&orbit.multipliers[0][..], &expected[..], epsilon = 1e-5));
}

/// Circles whose radius r grows at the relative rate `growth`, a formula of s = r^2, and that turn at `speed`.
fn circles(growth: &str, speed: &str) -> System {
    let (growth, speed) = (format!("g = {growth}"), format!("w = {speed}"));
    system(
        &[("x", -2.0, 2.0), ("y", -2.0, 2.0)],
        &["s = x^2 + y^2", &growth, &speed, "x' = g*x - w*y", "y' = g*y + w*x"],
    )
}

#[test]
fn lc_passes_its_canards_without_false_folds() {
    let phasic = with_cycles(&bundled("lc", &[]), "P", [0.0, 1.0], &[0.4, 0.5]);
    assert_points(&phasic, &[(Hopf, &[0.27938268, 0.72061732])], 1e-7);
    assert_eq!(ends(&phasic), [[EndReason::Hopf; 2]]);
    assert_orbit(&phasic, 0.4, 4.4770768, &[[-0.0890979, 1.0395852], [0.3338051, 0.4846490]], None);
    assert_orbit(&phasic, 0.5, 4.2532184, &[[-0.0681205, 1.0681205], [0.4242888, 0.5757112]], None);

    let tonic = with_cycles(&bundled("lc", &[("C", 0.55)]), "P", [0.0, 1.0], &[0.45]);
    assert_points(&tonic, &[(Hopf, &[0.39251977, 0.60748023])], 1e-7);
    assert_orbit(&tonic, 0.45, 6.7135330, &[[-0.0803025, 1.0491808], [0.3909121, 0.5208323]], None);

    let folded = with_cycles(&bundled("lc", &[("C", 0.4)]), "P", [0.0, 1.0], &[]);
    assert_points(&folded, &[(Hopf, &[0.43494618, 0.56505382]), (CycleFold, &[0.43474065, 0.56525935])], 1e-7);
    let mild = with_cycles(&bundled("lc", &[("C", 0.3), ("tau_v", 0.5)]), "P", [0.0, 1.0], &[]);
    assert_points(&mild, &[(Hopf, &[0.47763932, 0.52236068]), (CycleFold, &[0.47627995, 0.52372005])], 1e-7);
    assert_abs_diff_eq!(mild.special_points[0].period.unwrap(), 28.590703, epsilon = 1e-3);
}

#[test]
fn the_other_lc_models() {
    let gain = with_cycles(&bundled("lc_usher_davelaar", &[]), "I", [-1.0, 5.0], &[1.5]);
    assert_orbit(&gain, 1.5, 228.17865, &[[0.0614758, 0.7966047], [0.2345006, 0.4164365]], Some([0.011913, 0.0]));
    let fitzhugh = with_cycles(&bundled("fitzhugh_nagumo", &[]), "I", [0.0, 1.5], &[0.5]);
    assert_orbit(&fitzhugh, 0.5, 0.9115607, &[[-0.2828254, 0.9862646], [0.4722700, 0.6667914]], None);
    assert_eq!([ends(&gain), ends(&fitzhugh)], [[[EndReason::Hopf; 2]]; 2]);
    let steep = with_cycles(&bundled("lc_usher_davelaar", &[("g", 5.0)]), "I", [-1.0, 5.0], &[]);
    let mirrored = steep.special_points.iter().zip(steep.special_points.iter().rev());
    assert!(mirrored.into_iter().all(|(a, b)| a.kind == b.kind && (a.par + b.par - 4.5).abs() < 1e-7));
}

#[test]
fn wilson_cowan() {
    let plain = with_cycles(&bundled("wilson_cowan", &[]), "P", [-2.0, 10.0], &[1.25, 1.6]);
    assert_points(
        &plain,
        &[(Fold, &[0.87769283, 1.01737280]), (Hopf, &[1.82356933]), (Homoclinic, &[0.99020555])],
        1e-6,
    );
    assert_orbit(&plain, 1.25, 34.998645, &[[0.118275, 0.26746539], [0.0328876, 0.19292487]], Some([0.471425, 0.0]));
    assert_orbit(&plain, 1.6, 22.740908, &[[0.17981671, 0.27713254], [0.10273711, 0.22322651]], Some([0.79989, 0.0]));

    let modulated = with_cycles(&bundled("wilson_cowan_modulated", &[]), "P", [-2.0, 10.0], &[0.7, 1.25]);
    // Just above the fold the cycle doubles and undoubles; simulation shows alternating periods at P = 0.5338.
    let doublings = (PeriodDoubling, &[0.53378486, 0.53380905][..]);
    assert_points(&modulated, &[(Hopf, &[0.53940234, 2.09195437]), (CycleFold, &[0.53378321]), doublings], 1e-7);
    assert_eq!(ends(&modulated), [[EndReason::Hopf; 2]]);
    let extremes = [[0.12289693, 0.27694106], [0.03969715, 0.20964643], [0.01544606, 0.02266669]];
    assert_orbit(&modulated, 1.25, 31.874570, &extremes, Some([0.552849, 0.078704]));
    assert_orbit(&modulated, 0.7, 96.636881, &[[0.06781212, 0.24050039]], Some([0.011168, 0.031798]));

    let weak = with_cycles(&bundled("wilson_cowan_modulated", &[("c_m", 0.5)]), "P", [-2.0, 10.0], &[]);
    assert!(places(&weak, Homoclinic).iter().any(|par| (par - 0.77475392).abs() < 1e-6), "{:?}", weak.special_points);
}

#[test]
fn cycles_that_no_hopf_point_leads_to() {
    let isola = with_cycles(&circles("0.09 - p^2 - (s - 1)^2", "1 + s"), "p", [-1.0, 1.0], &[0.0]);
    assert_points(&isola, &[(CycleFold, &[-0.3, 0.3])], 1e-7);
    assert_eq!((ends(&isola), isola.orbits.len()), (vec![[EndReason::Closed; 2]], 2));
    let stable = isola.orbits.iter().find(|orbit| orbit.stable).unwrap();
    assert_abs_diff_eq!(stable.period, TAU / 2.3, epsilon = 1e-7);

    let circle = with_cycles(&circles("1 - s", "p - y"), "p", [0.5, 2.0], &[1.25]);
    assert_points(&circle, &[(Fold, &[1.0]), (Snic, &[1.0])], 1e-7);
    assert_abs_diff_eq!(circle.orbits[0].period, TAU / 0.75, epsilon = 1e-6);
}

#[test]
fn unstable_cycles_enter_from_a_hopf_point_or_a_fold_outside_the_range() {
    // The first is born at p = 0, and the second pair meets in a fold at p = 0, with s = 1 ± sqrt(p).
    for (growth, range, par, squares) in [
        ("p + s", [-2.0, -1.0], -1.5, &[1.5][..]),
        ("(p - (s - 1)^2)", [0.04, 0.16], 0.09, &[0.7, 1.3]),
        ("(p - (s - 1)^2)", [1e-4, 0.16], 0.09, &[0.7, 1.3]),
    ] {
        let (system, mut options) = (circles(growth, "1"), DiagramOptions::over("p", range[0], range[1]));
        options.orbits = vec![par];
        assert!(diagram(&system, &options).unwrap().record.warnings[0].contains("--entering"));
        options.entering = true;
        let result = diagram(&system, &options).unwrap();
        assert_eq!(result.record.warnings, [""; 0]);
        let mut found: Vec<f64> = result.orbits.iter().map(|orbit| orbit.max.values()[0].powi(2)).collect();
        found.sort_by(f64::total_cmp);
        assert_abs_diff_eq!(&found[..], squares, epsilon = 1e-6);
        assert_eq!(ends(&result), vec![[EndReason::Range; 2]; squares.len()]);
    }
}

#[test]
fn a_multiplier_of_1e_minus_500_keeps_its_neighbours_exact() {
    let states = ["x", "y", "u", "v", "z"].map(|name| (name, -2.0, 2.0));
    let equations = [
        "s = x^2 + y^2",
        "x' = (p - s)*x - y",
        "y' = (p - s)*y + x",
        "u' = (s - 0.5)*u - 0.3*v + x*z",
        "v' = (s - 0.5)*v + 0.3*u",
        "z' = -200*z",
    ];
    let result = with_cycles(&system(&states, &equations), "p", [-0.5, 1.0], &[0.25]);
    assert_points(&result, &[(Hopf, &[0.0]), (Torus, &[0.5])], 1e-7);
    let sizes = result.orbits[0].multipliers.iter().map(|[re, im]| re.hypot(*im)).collect::<Vec<_>>();
    let expected = [(-0.5 * PI).exp(), (-0.5 * PI).exp(), (-PI).exp(), 0.0];
    assert_abs_diff_eq!(&sizes[..], &expected[..], epsilon = 1e-7);
    assert!(cycles(&result)[0].points.iter().filter_map(|point| point.multiplier_error).all(|error| error < 1e-3));
}

#[test]
fn the_jansen_rit_column_has_its_well_known_points() {
    let ode = "par p=0\nS(v)=5/(1+exp(0.56*(6-v)))\ny0'=y3\ny1'=y4\ny2'=y5\ny3'=325*S(y1-y2)-200*y3-1e4*y0\n\
        y4'=325*(p+108*S(135*y0))-200*y4-1e4*y1\ny5'=37125*S(33.75*y0)-100*y5-2500*y2";
    let result = with_cycles(&System::from_ode(ode).unwrap(), "p", [-2.0, 359.0], &[]);
    assert_points(
        &result,
        &[(Hopf, &[89.83, 315.70]), (Fold, &[113.58]), (Snic, &[113.58]), (CycleFold, &[137.38])],
        1e-4,
    );
}

#[test]
fn a_fold_is_named_however_slow_its_multiplier() {
    let result = with_cycles(&bundled("four_population_b", &[("gammaE", 2.5)]), "gammaI", [0.3, 1.0], &[]);
    assert_eq!((places(&result, CycleFold).len(), places(&result, foldline::SpecialKind::Unclassified).len()), (13, 0));
}

#[test]
fn doublings_are_followed_to_the_chosen_depth() {
    let states = [("x", -20.0, 20.0), ("y", -20.0, 20.0), ("z", 0.0, 40.0)];
    let rossler = system(&states, &["x' = -y - z", "y' = x + 0.2*y", "z' = 0.2 + z*(x - p)"]);
    let doublings = |depth: usize| {
        let mut options = DiagramOptions::over("p", 2.0, 4.19);
        (options.cycles, options.doublings) = (true, depth);
        places(&diagram(&rossler, &options).unwrap(), PeriodDoubling)
    };
    // The cascade's first values are known to four digits.
    assert_abs_diff_eq!(&doublings(0)[..], &[2.8324][..], epsilon = 1e-3);
    assert_abs_diff_eq!(&doublings(2)[..], &[2.8324, 3.8374, 4.1242][..], epsilon = 1e-3);
}

#[test]
fn a_branch_that_cannot_go_on_keeps_its_points_and_says_why() {
    let result = diagram(&circles("p - s", "sqrt(1 - s) + 1"), &{
        let mut options = DiagramOptions::over("p", -1.0, 2.0);
        options.cycles = true;
        options
    })
    .unwrap();
    let branch = cycles(&result)[0];
    assert!(matches!(branch.ends[1].reason, EndReason::Undefined | EndReason::Stalled), "{:?}", branch.ends);
    assert_abs_diff_eq!(branch.points.last().unwrap().par, 1.0, epsilon = 1e-2);
}

#[test]
fn orbits_are_saved_and_options_are_checked() {
    let folder = Folder::new();
    folder.succeed("diagram wilson_cowan --orbit 1.25 -o a.json -o a.csv -o a.svg");
    let saved = Saved::open(folder.path("a.json")).unwrap();
    assert_eq!((saved.svg().unwrap(), saved.csv().unwrap()), (folder.read("a.svg"), folder.read("a.csv")));
    assert!(folder.read("a.csv").lines().filter(|line| line.contains(",orbit,")).count() > 50);
    folder.refuse("diagram lc --orbit 0.4 --par2 C=0:1", "cannot go with --par2");
    folder.refuse("diagram lc --par P --par2 P", "different parameters");
    folder.refuse("diagram lc --orbit 7", "not inside");
}
