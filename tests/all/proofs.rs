//! A proof of completeness is given where it can be, and never lies.

use foldline::{Completeness, Equilibria, System, equilibria};
use proptest::prelude::*;

use crate::models::{bundled, system};
use crate::properties::seeded;
use crate::roots::{assert_roots, ode};

fn found(system: &System) -> Equilibria {
    equilibria(system, &Default::default()).unwrap()
}

#[test]
fn bundled_systems_are_proved_at_their_defaults() {
    for name in ["four_population_a", "four_population_b", "two_population", "lc", "lc_usher_davelaar", "lc_task"]
        .into_iter()
        .chain(["fitzhugh_nagumo", "wilson_cowan", "wilson_cowan_modulated", "rate_1d"])
    {
        let result = found(&bundled(name, &[]));
        assert_eq!(result.completeness, Completeness::Proved, "{name}: {}", result.completeness_note);
    }
}

#[test]
fn the_four_decision_planes_are_proved() {
    for (values, count) in
        [([1.0, 1.0, 0.0, 0.0], 7), ([1.0, 1.0, 40.0, 0.0], 9), ([1.0, 1.0, 40.0, 0.128], 9), ([2.0, 1.2, 0.0, 0.0], 9)]
    {
        let result = found(&bundled(
            "two_population",
            &["gammaE", "gammaI", "mu0", "E"].into_iter().zip(values).collect::<Vec<_>>(),
        ));
        assert_eq!((result.completeness, result.equilibria.len()), (Completeness::Proved, count));
    }
}

#[test]
fn what_cannot_be_proved_is_only_searched_and_says_why() {
    for equation in [
        "x' = p - x^2",
        "x' = x^3",
        "x' = (x - 0.3)^2",
        "x' = x^2 - 0.6*x + 0.09",
        "x' = sin(x) - x",
        "x' = 0",
        "x' = 0.5 - heav(x)",
    ] {
        let result = found(&system(&[("x", -2.0, 2.0)], &[equation]));
        assert_eq!(result.completeness, Completeness::Searched, "{equation}");
        assert!(result.completeness_note.contains("no proof"), "{}", result.completeness_note);
    }
    let gain = 6.0_f64;
    let x = (1.0 - (1.0 - 4.0 / gain).sqrt()) / 2.0;
    let at_fold = bundled("rate_1d", &[("theta", x + (1.0 / x - 1.0).ln() / gain)]);
    assert_eq!(found(&at_fold).completeness, Completeness::Searched);
    let function = System::from_fn("decay", &[("x", -1.0, 1.0)], &[], |x, _, dx| dx[0] = -x[0]).unwrap();
    assert_eq!(found(&function).completeness, Completeness::Searched);
}

#[test]
fn the_proof_finds_roots_that_searches_miss() {
    let needle = found(&system(
        &[("x", -2.0, 2.0), ("y", -2.0, 2.0)],
        &["x' = 1 - 2*exp(-1e12*((x - 0.7)^2 + (y + 0.4)^2))", "y' = (y + 0.4)*(1 + y^2)"],
    ));
    assert_eq!((needle.completeness, needle.equilibria.len()), (Completeness::Proved, 2));
}

#[test]
fn roots_on_the_faces_of_the_box_and_at_corners_of_the_field_are_proved() {
    let rivals = found(&system(&[("x", 0.0, 3.0), ("y", 0.0, 3.0)], &["x' = x*(3 - x - 2*y)", "y' = y*(2 - x - y)"]));
    assert_eq!((rivals.completeness, rivals.equilibria.len()), (Completeness::Proved, 4));
    let corner = found(&system(&[("x", -1.0, 1.0)], &["x' = -x + 0.5*max(x, 0)"]));
    assert_eq!((corner.completeness, corner.equilibria.len()), (Completeness::Proved, 1));
}

#[test]
fn eliminated_states_are_enclosed_too() {
    let hill = "x'=x*(1-x)-0.3*x/(0.7+x); y'=x^2.5/(0.5^2.5+x^2.5)-y";
    for (low, completeness) in [(0.0, Completeness::Proved), (-0.5, Completeness::Searched)] {
        let result = found(&ode(hill, &[("x", low, 2.0), ("y", 0.0, 1.0)]));
        assert_roots(&result, &[&[0.0, 0.0], &[0.8, 0.7640492]]);
        assert_eq!(result.completeness, completeness);
    }
    let read_out = |formula: &str, low, high| {
        found(&ode(&format!("x'=0.25-x^2; y'={formula}-y"), &[("x", -1.0, 1.0), ("y", low, high)]))
    };
    assert_roots(&read_out("besselj(0,x)", -2.0, 2.0), &[&[-0.5, 0.9384698], &[0.5, 0.9384698]]);
    assert_roots(&read_out("5*heav(x-0.5)", 2.0, 3.0), &[]);
    assert_roots(&read_out("1/(x-0.5)", -2.0, 2.0), &[&[-0.5, -1.0]]);
    // Where a readout is not defined or is out of the box, there is provably no root.
    for (formula, high) in [("sqrt(2*x)", 2.0), ("1.5-x", 1.5)] {
        let result = read_out(formula, 0.0, high);
        assert_roots(&result, &[&[0.5, 1.0]]);
        assert_eq!(result.completeness, Completeness::Proved, "{formula}");
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    /// Roots are planted on a grid in sheared coordinates, with one column doubled 1e-6 away.
    #[test]
    fn planted_roots_are_all_found(
        columns in prop::collection::btree_set(-90..90, 1..4),
        rows in prop::collection::btree_set(-90..90, 1..4),
        shear in -0.9..0.9_f64,
    ) {
        let [mut columns, rows] = [columns, rows].map(|places| places.into_iter().map(|place| f64::from(place) / 100.0).collect::<Vec<_>>());
        columns.push(columns[0] + 1e-6);
        let product = |name: &str, places: &[f64]| places.iter().map(|place| format!("({name} - {place:?})")).collect::<Vec<_>>().join("*");
        let equations = [format!("u = x + {shear:?}*y"), format!("x' = {}*exp(y)", product("u", &columns)), format!("y' = {}*(2 + sin(x))", product("y", &rows))];
        let result = found(&system(&[("x", -2.0, 2.0), ("y", -1.0, 1.0)], &equations.each_ref().map(String::as_str)));
        prop_assert_eq!(result.completeness, Completeness::Proved, "{}", result.completeness_note);
        prop_assert_eq!(result.equilibria.len(), columns.len() * rows.len());
        for (u, y) in columns.iter().flat_map(|u| rows.iter().map(move |y| (u, y))) {
            prop_assert!(result.equilibria.iter().any(|root| (root.state["x"] + shear * y - u).hypot(root.state["y"] - y) < 1e-9));
        }
    }
}
