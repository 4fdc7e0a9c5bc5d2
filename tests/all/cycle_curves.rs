//! Curves of the bifurcations of cycles in a plane, against closed forms and against diagrams in one parameter.

use approx::assert_abs_diff_eq;
use foldline::{BranchKind, Diagram, DiagramOptions, Report, Saved, SpecialKind, System, diagram};

use crate::cycles::{cycles, with_cycles};
use crate::models::{bundled, places};

fn attempted(system: &System, (first, [low, high]): (&str, [f64; 2]), (second, range): (&str, [f64; 2])) -> Diagram {
    let mut options = DiagramOptions::over(first, low, high);
    (options.cycles, options.par2, options.range2) = (true, Some(second.into()), Some(range));
    diagram(system, &options).unwrap()
}

fn plane(system: &System, first: (&str, [f64; 2]), second: (&str, [f64; 2])) -> Diagram {
    let result = attempted(system, first, second);
    assert!(!result.record.partial, "{:?}", result.record.warnings);
    result
}

/// The first parameter wherever a curve of this kind passes a value of the second.
fn crossings(result: &Diagram, kind: BranchKind, value: f64) -> Vec<f64> {
    let steps =
        result.branches.iter().filter(|branch| branch.kind == kind).flat_map(|branch| branch.points.array_windows());
    let crossing = |[from, to]: &[foldline::BranchPoint; 2]| {
        let share = (value - from.par2?) / (to.par2? - from.par2?);
        (0.0..1.0).contains(&share).then_some(from.par + share * (to.par - from.par))
    };
    let mut found: Vec<f64> = steps.filter_map(crossing).collect();
    found.sort_by(f64::total_cmp);
    found
}

fn stable_cycles(result: &Diagram, at: [f64; 2]) -> usize {
    let rows = &result.regions.as_ref().unwrap().stable_cycles;
    let cell = |value: f64, [low, high]: [f64; 2]| ((value - low) / (high - low) * rows.len() as f64) as usize;
    let row = &rows[cell(at[1], result.options.range2.unwrap())];
    row.iter()
        .flat_map(|[count, cells]| std::iter::repeat_n(*count, *cells))
        .nth(cell(at[0], result.options.range.unwrap()))
        .unwrap()
}

#[test]
fn a_curve_of_folds_starts_at_a_bautin_point() {
    let bautin = System::from_ode("par a=0, b=1\nq=x^2+y^2\nx'=x*(a+b*q-q^2)-y\ny'=y*(a+b*q-q^2)+x").unwrap();
    let result = plane(&bautin, ("a", [-1.0, 0.5]), ("b", [-1.0, 1.9]));
    let [folds] = result.branches.iter().filter(|branch| branch.kind == BranchKind::CycleFold).collect::<Vec<_>>()[..]
    else {
        panic!()
    };
    folds
        .points
        .iter()
        .for_each(|point| assert_abs_diff_eq!(point.par, -0.25 * point.par2.unwrap().powi(2), epsilon = 1e-6));
    assert!(folds.points.iter().any(|point| point.special == Some(0)));
    let counts = [[-0.5, 1.0], [-0.1, 1.0], [0.2, -0.5], [-0.1, -0.5]].map(|at| stable_cycles(&result, at));
    assert_eq!(counts, [0, 1, 1, 0]);
    assert_eq!(Saved::from_json(&result.json().unwrap()).unwrap(), Saved::Diagram(result));
}

#[test]
fn a_forced_model_has_its_curve_of_torus_points() {
    // In the turning frame the response has s = x^2 + y^2 = 1/2 at the torus point.
    let forced = System::from_ode("par w=1, f=1\ns=x^2+y^2\nx'=(1-s)*x-y+f*cos(w*t)\ny'=(1-s)*y+x+f*sin(w*t)").unwrap();
    // Beside the curve, trajectories settle too slowly for every slice to be whole.
    let result = attempted(&forced, ("w", [2.05, 2.3]), ("f", [0.8, 1.0]));
    let points: Vec<_> = result
        .branches
        .iter()
        .filter(|branch| branch.kind == BranchKind::Torus)
        .flat_map(|branch| &branch.points)
        .collect();
    assert!(points.len() > 10);
    for point in points {
        assert_abs_diff_eq!(point.par, 1.0 + (2.0 * point.par2.unwrap().powi(2) - 0.25).sqrt(), epsilon = 1e-6);
    }
}

/// The values are those of `tests/reference/expected.json`.
#[test]
fn the_textbook_models_have_their_curves() {
    use BranchKind::{CycleFold, Homoclinic, PeriodDoubling, Snic};
    let axon =
        [(CycleFold, &[6.264221275, 7.84624712, 7.921685494][..]), (PeriodDoubling, &[7.849237398, 7.921677675])];
    for (text, first, second, value, expected) in [
        (
            include_str!("../reference/cstr.ode"),
            ("da", [0.01, 0.2]),
            ("b", [8.3, 16.1]),
            14.0,
            &[(Homoclinic, &[0.10550707][..])][..],
        ),
        (
            include_str!("../reference/morris_lecar.ode"),
            ("iapp", [-30.0, 150.0]),
            ("phi", [0.031, 0.3]),
            0.067,
            &[(Snic, &[39.96315309]), (CycleFold, &[115.9487215])],
        ),
        (include_str!("../reference/hodgkin_huxley.ode"), ("iapp", [0.0, 15.0]), ("gk", [31.3, 39.1]), 36.0, &axon),
    ] {
        let result = plane(&System::from_ode(text).unwrap(), first, second);
        for (kind, values) in expected {
            assert_abs_diff_eq!(
                &crossings(&result, *kind, value)[..],
                values,
                epsilon = 3e-4 * (first.1[1] - first.1[0])
            );
        }
    }
}

#[test]
fn fresh_slices_agree_with_the_planes_of_the_gallery() {
    for (name, first, second, values) in [
        ("wilson_cowan", ("P", [-2.0, 10.0]), ("Q", [-10.0, 8.0]), [-3.1, -1.6, -0.7, -0.13]),
        ("lc", ("P", [0.0, 1.0]), ("C", [0.0, 1.0]), [0.07, 0.21, 0.37, 0.83]),
    ] {
        let (result, width) = (plane(&bundled(name, &[]), first, second), first.1[1] - first.1[0]);
        for value in values {
            let slice = with_cycles(&bundled(name, &[(second.0, value)]), first.0, first.1, &[]);
            for (curve, point) in [
                (BranchKind::CycleFold, SpecialKind::CycleFold),
                (BranchKind::Homoclinic, SpecialKind::Homoclinic),
                (BranchKind::Snic, SpecialKind::Snic),
            ] {
                let (drawn, found) = (crossings(&result, curve, value), places(&slice, point));
                let is_same =
                    drawn.len() == found.len() && drawn.iter().zip(&found).all(|(a, b)| (a - b).abs() < 3e-4 * width);
                assert!(is_same, "{name} at {value}: {point} at {drawn:?}, not {found:?}");
            }
            let stable = cycles(&slice)
                .into_iter()
                .flat_map(|branch| &branch.points)
                .filter(|point| point.stable)
                .map(|point| point.par);
            let [low, high] = stable.fold([f64::MAX, f64::MIN], |[low, high], par| [low.min(par), high.max(par)]);
            assert!(
                high - low < 0.03 * width || stable_cycles(&result, [low.midpoint(high), value]) == 1,
                "{name} at {value}"
            );
        }
    }
}

#[test]
fn a_loop_through_two_saddles_is_heteroclinic() {
    // Melnikov's integral puts the loop at m = k/5 for small k.
    let mut system = System::from_ode("par m=0.1, k=1\nx'=y\ny'=-k*x+x^3+m*y-x^2*y").unwrap();
    ["x", "y"].into_iter().for_each(|state| system.set_bounds(state, -2.0, 2.0).unwrap());
    let line = with_cycles(&system, "m", [-0.1, 0.4], &[]);
    assert!(places(&line, SpecialKind::Homoclinic).is_empty());
    assert_abs_diff_eq!(places(&line, SpecialKind::Heteroclinic)[..], [0.201168], epsilon = 1e-5);
    let result = plane(&system, ("m", [-0.1, 0.4]), ("k", [0.1, 1.2]));
    assert!(result.branches.iter().all(|branch| branch.kind != BranchKind::Homoclinic));
    assert_abs_diff_eq!(crossings(&result, BranchKind::Heteroclinic, 1.0)[..], [0.201168], epsilon = 1e-4);
    assert_abs_diff_eq!(crossings(&result, BranchKind::Heteroclinic, 0.2)[..], [0.04], epsilon = 1e-4);
}

#[test]
fn a_closed_branch_is_traced_and_counted_once() {
    let text = "par a=0,b=0.024752272667\ns=x^2+y^2\ng=0.04-(a-0.3)^2-(b-0.2)^2-(s-1)^2\nx'=g*x-y\ny'=g*y+x\ninit x=1";
    let system = System::from_ode(text).unwrap();
    assert_eq!(cycles(&with_cycles(&system, "a", [-1.0, 1.0], &[])).len(), 1);
    assert_eq!(stable_cycles(&plane(&system, ("a", [-1.0, 1.0]), ("b", [-1.0, 1.0])), [0.3, 0.2]), 1);
}
