//! Curves of bifurcations in a plane of two parameters.

use foldline::SpecialKind::{self, Bautin, BogdanovTakens, Cusp};
use foldline::{BranchKind, Criticality, Diagram, DiagramOptions, EndReason, System, diagram};

use crate::models::{bundled, places, searched, traced};

fn plane(system: &System, first: (&str, f64, f64), second: (&str, f64, f64)) -> Diagram {
    let mut options = DiagramOptions::over(first.0, first.1, first.2);
    (options.par2, options.range2) = (Some(second.0.into()), Some([second.1, second.2]));
    let result = diagram(system, &options).unwrap();
    assert!(!result.record.partial, "{:?}", result.record.warnings);
    result
}

/// Asserts that each of these points is listed once. `total` is the number of all points.
#[track_caller]
fn assert_has(result: &Diagram, expected: &[(SpecialKind, f64, f64)], total: usize) {
    let found: Vec<_> =
        result.special_points.iter().map(|point| (point.kind, point.par, point.par2.unwrap())).collect();
    for (kind, x, y) in expected {
        let same = found.iter().filter(|point| point.0 == *kind && (point.1 - x).hypot(point.2 - y) < 1e-6);
        assert_eq!(same.count(), 1, "{kind} at {x}, {y}: {found:?}");
    }
    assert_eq!(found.len(), total, "{found:?}");
}

/// The shaded count at shares of the two ranges.
fn shading(result: &Diagram, [x, y]: [f64; 2]) -> usize {
    let rows = &result.regions.as_ref().unwrap().stable_equilibria;
    let row = &rows[(y * rows.len() as f64) as usize];
    let cells: Vec<usize> = row.iter().flat_map(|[count, cells]| vec![*count; *cells]).collect();
    cells[(x * cells.len() as f64) as usize]
}

#[test]
fn the_cusp_of_rate_1d() {
    let result = plane(&bundled("rate_1d", &[]), ("theta", 0.0, 1.0), ("a", 1.0, 12.0));
    assert_has(&result, &[(Cusp, 0.5, 4.0)], 1);
    assert_eq!((result.branches.len(), shading(&result, [0.5, 0.8]), shading(&result, [0.1, 0.5])), (1, 2, 1));
}

#[test]
fn the_lc_models() {
    let result = plane(&bundled("lc", &[]), ("P", 0.0, 1.0), ("C", 0.0, 1.0));
    let points = [
        (Cusp, 0.5, 0.25),
        (BogdanovTakens, 0.45474517, 0.01),
        (BogdanovTakens, 0.54525483, 0.01),
        (Bautin, 0.40949033, 0.49),
        (Bautin, 0.59050967, 0.49),
    ];
    assert_has(&result, &points, 5);
    let hopfs: Vec<_> = result.branches.iter().filter(|branch| branch.kind == BranchKind::Hopf).collect();
    assert_eq!(hopfs.len(), 2);
    for branch in hopfs {
        assert!(branch.ends.iter().any(|end| end.reason == EndReason::BogdanovTakens));
        for point in branch.points.iter().filter(|point| point.special.is_none()) {
            assert_eq!(
                point.criticality,
                Some(if point.par2 > Some(0.49) { Criticality::Super } else { Criticality::Sub })
            );
        }
    }
    assert_eq!(shading(&result, [0.5, 0.9]), 0);

    let half =
        [(Bautin, 0.58219140, 4.07670977), (Cusp, 0.61214124, 4.74981512), (BogdanovTakens, 0.64574910, 5.33203914)];
    let points = [half, half.map(|(kind, input, gain)| (kind, 4.5 - input, gain))].concat();
    assert_has(&plane(&bundled("lc_usher_davelaar", &[]), ("I", -1.0, 5.0), ("g", 0.5, 8.0)), &points, 6);
}

#[test]
fn the_wilson_cowan_models() {
    let points = [
        (Cusp, 1.08037730, 0.42556976),
        (BogdanovTakens, 0.88897447, 0.02074783),
        (BogdanovTakens, -1.59771726, -4.10752137),
        (Bautin, 0.17814189, -1.93843173),
        // On a separate curve of folds, where I is saturated.
        (Cusp, 3.85324242, 0.28128306),
    ];
    assert_has(&plane(&bundled("wilson_cowan", &[]), ("P", -6.0, 12.0), ("Q", -10.0, 8.0)), &points, 5);
    let points =
        [(Cusp, 0.62935269, 0.84008005), (BogdanovTakens, 0.85874790, 0.32719636), (Bautin, -1.65156996, 5.58974066)];
    assert_has(&plane(&bundled("wilson_cowan_modulated", &[]), ("P", -4.0, 6.0), ("c_m", 0.0, 6.0)), &points, 3);
}

#[test]
fn a_pitchfork_is_traced_while_its_symmetry_lasts() {
    let system = System::from_ode("par a=0,b=0\nx'=(1-a^2-b^2)*x-x^3\n@ xlo=-2,xhi=2").unwrap();
    let result = plane(&system, ("a", -2.0, 2.0), ("b", -2.0, 2.0));
    let [circle] = &result.branches[..] else { panic!("{} branches", result.branches.len()) };
    assert_eq!((circle.kind, circle.ends[0].reason), (BranchKind::BranchPoint, EndReason::Closed));
    assert!(circle.points.iter().all(|point| (point.par.hypot(point.par2.unwrap()) - 1.0).abs() < 1e-8));
    assert_eq!((shading(&result, [0.5, 0.5]), shading(&result, [0.1, 0.1])), (2, 1));
}

#[test]
fn kinks_bound_the_regions_of_a_threshold_linear_unit() {
    let system = System::from_ode("par a=0,w=0\nx'=-x+min(max(a+w*x,0),1)").unwrap();
    let result = plane(&system, ("a", -2.0, 1.0), ("w", 0.1, 2.5));
    let kinks =
        result.branches.iter().filter(|branch| branch.kind == BranchKind::Kink).flat_map(|branch| &branch.points);
    assert!(kinks.clone().count() > 20);
    for (a, w) in kinks.map(|point| (point.par, point.par2.unwrap())) {
        assert!(w > 0.999 && a.abs().min((a + w - 1.0).abs()) < 1e-8, "{a}, {w}");
    }
    assert_eq!([[0.5, 0.9], [0.1, 0.6], [0.9, 0.9]].map(|at| shading(&result, at)), [2, 1, 1]);
}

#[test]
fn shading_follows_edges_that_have_no_curve() {
    let system = System::from_ode("par a=0,w=0\nx'=-x+heav(a+w*x)").unwrap();
    let result = plane(&system, ("a", -2.0, 1.0), ("w", 0.1, 2.5));
    for at in (0..400).map(|k| [f64::from(k % 20) / 20.0 + 0.02, f64::from(k / 20) / 20.0 + 0.02]) {
        let (a, w) = (3.0 * at[0] - 2.0, 2.4 * at[1] + 0.1);
        if a.abs().min((a + w).abs()) > 0.06 {
            assert_eq!(shading(&result, at), usize::from(a < 0.0) + usize::from(a + w > 0.0), "{a}, {w}");
        }
    }
}

#[test]
fn every_slice_of_the_decision_plane_agrees_with_its_own_diagram() {
    let result = plane(&bundled("four_population_b", &[]), ("mu0", -300.0, 300.0), ("E", -1.0, 1.0));
    for coherence in (0..24).map(|k| -0.97 + 0.083 * f64::from(k)) {
        let slice = traced(&bundled("four_population_b", &[("E", coherence)]), "mu0", -300.0, 300.0);
        for (kind, special) in [(BranchKind::Fold, SpecialKind::Fold), (BranchKind::Hopf, SpecialKind::Hopf)] {
            let steps = result
                .branches
                .iter()
                .filter(|branch| branch.kind == kind)
                .flat_map(|branch| branch.points.array_windows());
            let mut crossings: Vec<f64> = steps
                .map(|[from, to]| {
                    (from, to, (coherence - from.par2.unwrap()) / (to.par2.unwrap() - from.par2.unwrap()))
                })
                .filter(|(.., share)| (0.0..1.0).contains(share))
                .map(|(from, to, share)| from.par + share * (to.par - from.par))
                .collect();
            crossings.sort_by(f64::total_cmp);
            let own = places(&slice, special);
            let agree = own.len() == crossings.len() && own.iter().zip(&crossings).all(|(a, b)| (a - b).abs() < 1.0);
            assert!(agree, "E = {coherence}: {own:?} against {crossings:?}");
        }
        let at_rest = searched(&bundled("four_population_b", &[("E", coherence), ("mu0", 5.0)]));
        let stable = at_rest.iter().filter(|found| found.stable).count();
        assert_eq!(shading(&result, [305.0 / 600.0, 0.5 + 0.5 * coherence]), stable, "E = {coherence}");
    }
}

fn boxed(text: &str, bounds: &[(&str, f64, f64)]) -> System {
    let mut system = System::from_ode(text).unwrap();
    bounds.iter().for_each(|(name, low, high)| system.set_bounds(name, *low, *high).unwrap());
    system
}

/// Asserts that there is one curve of branch points, where `threshold` is zero, and one of folds that touches it.
#[track_caller]
fn assert_touches(result: &Diagram, threshold: fn(f64, f64) -> f64, point: (SpecialKind, f64, f64)) {
    assert_has(result, &[point], 1);
    let [folds, crossings] = &result.branches[..] else { panic!("{} curves", result.branches.len()) };
    assert_eq!([folds.kind, crossings.kind], [BranchKind::Fold, BranchKind::BranchPoint]);
    let is_on_threshold = |point: &&foldline::BranchPoint| threshold(point.par, point.par2.unwrap()).abs() < 1e-12;
    assert!(crossings.points.iter().all(|point| threshold(point.par, point.par2.unwrap()).abs() < 1e-8));
    assert!(folds.points.iter().filter(is_on_threshold).count() <= 3 && folds.points.len() > 10);
    assert!(folds.points.iter().any(|point| point.special.is_some()));
    assert!(folds.ends.iter().all(|end| matches!(end.reason, EndReason::Range | EndReason::Box)), "{:?}", folds.ends);
}

#[test]
fn folds_of_a_harvested_population_touch_its_branch_points() {
    for loss in ["1-exp(-c*n)", "c*n/(1+c*n/2)", "2*ln(1+c*n/2)"] {
        // The second has the same two leading terms as the first, and the third half its curvature.
        let c = if loss.contains("ln") { 4.0 } else { 2.0 };
        for bounds in [&[][..], &[("n", 0.0, 2.0)], &[("n", -0.3, 2.0)]] {
            let system = boxed(&format!("par h=0.1,c=4\nn'=n*(1-n)-h*({loss})\ninit n=1"), bounds);
            let result = plane(&system, ("h", 0.2, 0.8), ("c", 1.0, 5.0));
            assert_touches(&result, |h, c| h * c - 1.0, (Cusp, 1.0 / c, c));
        }
    }
}

#[test]
fn an_epidemic_turns_to_a_backward_bifurcation() {
    // The threshold is b = 2 + r, and the bifurcation there is backward where b^2 < 20r.
    let (text, r) = ("par b=1,r=1\ns'=1-s-b*s*i\ni'=b*s*i-2*i-r*i/(1+20*i)\ninit s=1,i=0.1", 8.0 - 60_f64.sqrt());
    for bounds in [&[("s", 0.0, 2.0), ("i", 0.0, 1.0)], &[("s", 0.0, 2.0), ("i", -0.01, 1.0)]] {
        let result = plane(&boxed(text, bounds), ("b", 1.5, 4.0), ("r", 0.1, 1.5));
        assert_touches(&result, |b, r| b - r - 2.0, (Cusp, 2.0 + r, r));
    }
}

#[test]
fn folds_pass_branch_points_whose_rates_are_lost_in_rounding() {
    // u*(a + b*u - u^2) with u = x - 1, multiplied out.
    let system = boxed("par a=0,b=0\nx'=1-a+b+(a-2*b-3)*x+(b+3)*x^2-x^3", &[("x", -1.0, 3.0)]);
    assert_touches(&plane(&system, ("a", -1.0, 1.0), ("b", -1.0, 1.3)), |a, _| a, (Cusp, 0.0, 0.0));
    // A pitchfork in the difference of two states turns subcritical.
    let text = "par a=0,b=0\nu=x-y\nx'=1-x-y+a*u+b*u^3-u^5\ny'=1-x-y-a*u-b*u^3+u^5";
    let result = plane(&boxed(text, &[("x", -2.0, 2.0), ("y", -2.0, 2.0)]), ("a", -1.0, 1.0), ("b", -1.0, 1.3));
    assert_touches(&result, |a, _| a, (SpecialKind::Unclassified, 0.0, 0.0));
}

/// The warnings of a plane over the unit square that must be partial.
fn shortfalls(system: &System) -> String {
    let mut options = DiagramOptions::over("a", 0.0, 1.0);
    (options.par2, options.range2) = (Some("b".into()), Some([0.0, 1.0]));
    let result = diagram(system, &options).unwrap();
    assert!(result.record.partial, "{:?}", result.record.warnings);
    // None of these systems has a fold, though branch points solve its equations.
    assert!(result.branches.iter().all(|branch| branch.kind == BranchKind::BranchPoint));
    result.record.warnings.join("\n")
}

#[test]
fn an_audit_that_keeps_finding_curves_is_partial() {
    // A hundred small closed curves, of which each slice crosses a few.
    let system = boxed("par a=0,b=0\nx'=(cos(63*a)+cos(63*b)-0.8)*x-x^3", &[("x", -2.0, 2.0)]);
    assert!(shortfalls(&system).contains("closed curves are small enough to lie between the slices"));
    // With twice as many rows, the sixth round still crosses a new one.
    let system = boxed("par a=0,b=0\nx'=(cos(63*a)+cos(120*b)-0.3)*x-x^3", &[("x", -2.0, 2.0)]);
    assert!(shortfalls(&system).contains("still finding new curves"));
}

#[test]
fn a_slice_that_cannot_be_finished_is_partial() {
    // The branch oscillates ever faster towards a = 1/2.
    let system = boxed("par a=0,b=0\nx'=b+sin(1/(a-0.5))*(a-0.5)-x", &[("x", -2.0, 2.0)]);
    assert!(shortfalls(&system).contains("a slice of the plane"));
}
