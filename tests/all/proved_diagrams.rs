//! `diagram --prove`: it finds what a search misses, and never says proved of a diagram that lacks a branch.

use approx::assert_abs_diff_eq;
use foldline::Completeness::{Proved, ProvedOutside, Searched};
use foldline::SpecialKind::{BranchPoint, Fold, Hopf, Kink};
use foldline::{Diagram, DiagramOptions, Report, System, diagram};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::common::Folder;
use crate::models::places;

/// Against `p` in -1:1, with each state in -2:2.
fn proved(equations: &str) -> Diagram {
    let mut system = System::from_ode(&format!("par p=0\n{equations}")).unwrap();
    let names: Vec<String> = system.states().iter().map(|state| state.name.clone()).collect();
    names.iter().for_each(|name| system.set_bounds(name, -2.0, 2.0).unwrap());
    let mut options = DiagramOptions::over("p", -1.0, 1.0);
    options.proof_effort = Some(0.02);
    diagram(&system, &options).unwrap()
}

/// A factor that is 1 but for a narrow well, and vanishes on a circle of radius `r` round (p, u).
fn well([p, u, r]: [f64; 3]) -> String {
    format!("(1-2*exp(-ln(2)*((u-({u}))^2+(p-({p}))^2)/{r:e}^2))")
}

#[test]
fn an_isola_that_no_search_finds_appears_with_both_folds() {
    let equations = format!("u=x\nx'=(1.5+0.1*p-x)*{}\ny'=tanh(x)-y", well([0.613, 0.37, 1e-5]));
    let searched =
        diagram(&System::from_ode(&format!("par p=0\n{equations}")).unwrap(), &DiagramOptions::over("p", -1.0, 1.0));
    assert_eq!(searched.unwrap().branches.len(), 1);
    let result = proved(&equations);
    assert_eq!((result.completeness, result.settled, result.record.partial), (Some(Proved), Some(1.0), false));
    assert_abs_diff_eq!(places(&result, Fold)[..], [0.61299, 0.61301], epsilon = 1e-10);
}

#[test]
fn hidden_isolas_of_any_size_are_found_or_nothing_is_called_proved() {
    let (mut random, mut successes) = (Xoshiro256PlusPlus::seed_from_u64(18), 0);
    for _ in 0..60 {
        let mut isola = |low: f64| {
            [
                random.random_range(-0.9..0.9),
                random.random_range(low..low + 0.5),
                10_f64.powf(random.random_range(-9.0..-2.0)),
            ]
        };
        let (isolas, mix): (_, f64) = ([isola(-0.8), isola(0.0)], random.random_range(-0.5..0.5));
        let wells = isolas.map(well).join("*");
        let equations = format!("u=x+({mix})*y\nv=y-sin(u)\nx'=(1.3+0.1*sin(3*p)-u)*{wells}\ny'=-v-v^3");
        let result = proved(&equations);
        let folds = places(&result, Fold);
        let is_found =
            |[p, _, r]: &[f64; 3]| [p - r, p + r].iter().all(|at| folds.iter().any(|fold| (fold - at).abs() < 0.1 * r));
        let is_whole = isolas.iter().all(is_found) && result.branches.len() == 3;
        assert!(is_whole || result.completeness == Some(Searched), "{equations}");
        assert!(
            result.completeness == Some(Proved) || isolas.iter().any(|isola| isola[2] < 5e-6),
            "{equations}: {}",
            result.completeness_note
        );
        successes += usize::from(result.completeness == Some(Proved));
    }
    assert!(successes >= 12, "{successes}");
}

#[test]
fn branch_points_and_kinks_are_left_in_tiny_boxes() {
    for (equations, kind) in [
        ("x'=p*x-x^3", BranchPoint),
        ("x'=(x-0.3)*(p-x+0.3)\ny'=x^2-y-y^3", BranchPoint),
        ("x'=-x-(1+p)*tanh(y)\ny'=-y-(1+p)*tanh(x)", BranchPoint),
        ("x'=p-abs(x)", Kink),
    ] {
        let result = proved(equations);
        assert_eq!(
            (result.completeness, result.unproved.len()),
            (Some(ProvedOutside), 1),
            "{equations}: {}",
            result.completeness_note
        );
        let (hole, point) =
            (&result.unproved[0], result.special_points.iter().find(|point| point.kind == kind).unwrap());
        assert!(hole.par[0] < point.par && point.par < hole.par[1] && hole.par[1] - hole.par[0] < 1e-3, "{hole:?}");
        assert!(point.state.iter().all(|(name, value)| (hole.bounds[name][0]..hole.bounds[name][1]).contains(&value)));
        assert!(result.svg().unwrap().contains("outside 1 small box") && result.table().contains("unproved"));
    }
}

#[test]
fn ends_corners_totals_and_angles_are_no_obstacle() {
    for equations in [
        "x'=p+max(0.5*x,-3*x)-x",
        "x'=p-1+1e-6-x^2",
        "x'=p-1-1e-6+x^2",
        "x'=5*p-x\ny'=x^3-y",
        "x'=1+x^2",
        "x'=y-(2+p)*x*y\ny'=(2+p)*x*y-y\ninit x=0.9,y=0.1",
        "x'=(p-0.3)^2+x^2-1e-8",
        "x'=x^2-p^2-1e-7",
        "x'=if(x<0)then(p-x)else(p-2*x)",
    ] {
        let result = proved(equations);
        assert!(
            matches!(result.completeness, Some(Proved | ProvedOutside)),
            "{equations}: {}",
            result.completeness_note
        );
    }
    let mut options = DiagramOptions::over("p", -1.5, 1.5);
    options.prove = true;
    assert_eq!(
        diagram(&System::from_ode("par p=0\na'=p-sin(a)").unwrap(), &options).unwrap().completeness,
        Some(Proved)
    );
}

#[test]
fn without_a_proof_the_reason_and_the_settled_share_are_given() {
    // A lone point is an equilibrium with no arc through it, and a jump can hide any number.
    for (equations, [least, most]) in [("x'=(p-0.3)^2+x^2", [0.999, 1.0]), ("x'=p-0.5-heav(x)-x", [0.5, 0.751])] {
        let result = proved(equations);
        assert_eq!(result.completeness, Some(Searched), "{equations}");
        assert!((least..most).contains(&result.settled.unwrap()), "{equations}: {}", result.completeness_note);
    }
    // These two folds are too sharp to be traced, so the traced branches are not the true ones.
    assert_eq!(proved("x'=(x-0.3*p)^2-1e-4*(p-0.123)^2+1e-12").completeness, Some(Searched));
    let folder = Folder::new();
    let run = folder.run("diagram two_population --proof-effort 1e-5 -o d.svg");
    assert!(
        run.stdout.contains("searched, not proved") && run.stderr.contains("--proof-effort allows more"),
        "{run:?}"
    );
    assert!(folder.read("d.svg").contains("not proved"));
    assert!(folder.json("diagram ring_rate --prove")["completeness_note"].as_str().unwrap().contains("not formulas"));
    assert!(folder.json("diagram lc").get("completeness").is_none());
    folder.refuse("diagram lc --par P=0:1 --par2 C=0:1 --prove", "one parameter");
    folder.refuse("diagram lc --proof-effort -1", "0 or more");
}

#[test]
fn the_bundled_diagrams_are_proved_alike_on_any_number_of_threads() {
    let folder = Folder::new();
    for name in ["rate_1d", "lc", "wilson_cowan", "two_population"] {
        let [one, three] = [1, 3].map(|threads| folder.json(&format!("diagram {name} --prove --threads {threads}")));
        assert!(
            one == three && one["completeness"].as_str().unwrap().starts_with("proved"),
            "{}",
            one["completeness_note"]
        );
        assert_eq!(one["special_points"], folder.json(&format!("diagram {name}"))["special_points"]);
    }
}

#[test]
fn cycles_start_on_a_branch_that_the_proof_has_added() {
    let text =
        format!("par p=0\nu=z\nz'=(1.5-z)*{}\ng=p-0.4-(z+0.6)^4-x^2-y^2\nx'=g*x-y\ny'=g*y+x", well([0.4, -0.6, 2e-3]));
    let mut system = System::from_ode(&text).unwrap();
    ["x", "y", "z"].iter().for_each(|name| system.set_bounds(name, -2.0, 2.0).unwrap());
    let mut options = DiagramOptions::over("p", -1.0, 1.0);
    (options.prove, options.cycles) = (true, true);
    let result = diagram(&system, &options).unwrap();
    assert_eq!((result.completeness, places(&result, Hopf).len()), (Some(Proved), 2), "{:?}", result.record.warnings);
    assert!(!crate::cycles::cycles(&result).is_empty());
}

#[test]
fn a_narrow_peak_that_the_steps_pass_over_is_traced() {
    let highest = |result: &Diagram, name: &str| {
        result.branches.iter().flat_map(|branch| &branch.points).map(|point| point.state[name]).fold(0.0, f64::max)
    };
    // The peak is in an unknown of the proof, in an eliminated state, and beyond the box.
    for (equations, name, height, branches) in [
        ("x'=-x+1.5*exp(-((p-0.3137)/1e-3)^2)", "x", 1.5, 1),
        ("x'=p-x\ny'=-y+1.5*exp(-((x-0.3137)/1e-3)^2)", "y", 1.5, 1),
        ("x'=-x+5*exp(-((p-0.3137)/1e-3)^2)", "x", 2.0, 2),
    ] {
        let result = proved(equations);
        assert_eq!((result.completeness, result.branches.len()), (Some(Proved), branches), "{equations}");
        assert_abs_diff_eq!(highest(&result, name), height, epsilon = 1e-3);
    }
    let result = proved("x'=-x+1.5*exp(-((p-0.3137)/1e-3)^2)\ny'=(x-1)*y-z\nz'=y+(x-1)*z");
    let reach = 1e-3 * 1.5_f64.ln().sqrt();
    assert_abs_diff_eq!(places(&result, Hopf)[..], [0.3137 - reach, 0.3137 + reach], epsilon = 1e-10);
}

#[test]
fn a_step_that_has_jumped_to_a_neighbouring_branch_is_mended_with_or_without_a_proof() {
    let cases: [(&str, usize, &[f64]); 3] = [
        ("u=x-0.02*tanh((p-0.3137)/3e-4)\nx'=u*(u-0.02)*(u-0.04)", 3, &[]),
        ("x'=(x-0.3*p)^2-1e-4*(p-0.123)^2+1e-10", 2, &[0.122, 0.124]),
        // The cap of a circle enters the range and leaves it within one step.
        ("x'=(x-p)*(x^2+(p-1.01)^2-1.001e-4)", 2, &[1.01 - 1.001e-4_f64.sqrt()]),
    ];
    for (equations, branches, folds) in cases {
        let mut system = System::from_ode(&format!("par p=0\n{equations}")).unwrap();
        system.set_bounds("x", -2.0, 2.0).unwrap();
        let (searched, proved) = (diagram(&system, &DiagramOptions::over("p", -1.0, 1.0)).unwrap(), proved(equations));
        assert_eq!(proved.completeness, Some(Proved), "{equations}");
        for result in [searched, proved] {
            assert_eq!(result.branches.len(), branches, "{equations}");
            assert_abs_diff_eq!(places(&result, Fold)[..], folds, epsilon = 1e-9);
        }
    }
}
