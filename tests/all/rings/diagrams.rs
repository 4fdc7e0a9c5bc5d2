use foldline::{
    BranchKind, BranchPoint, Diagram, DiagramOptions, EndReason, Grid, SpecialKind, SweepOptions, System, diagram,
    sweep,
};

use super::{KERNEL, TRANSFER, WEIGHTS, assert_close, edited, rate_ring};

fn traced(system: &System, par: &str, [low, high]: [f64; 2], ansatz: bool) -> Diagram {
    let mut options = DiagramOptions::over(par, low, high);
    options.ansatz = ansatz;
    let result = diagram(system, &options).unwrap();
    assert!(!result.record.partial, "{:?}", result.record.warnings);
    result
}

/// Of the uniform states and those with one bump.
fn places(result: &Diagram, kind: SpecialKind) -> Vec<f64> {
    let points = result.special_points.iter().filter(|point| point.kind == kind && point.state["bumps"] <= 1.0);
    points.map(|point| point.par).collect()
}

/// The number of bumps along each branch.
fn bump_counts(result: &Diagram) -> Vec<usize> {
    result.branches.iter().map(|branch| branch.points[1].state["bumps"] as usize).collect()
}

fn at_first_fold(result: &Diagram, names: &[&str]) -> Vec<f64> {
    let fold = result.special_points.iter().find(|point| point.kind == SpecialKind::Fold).unwrap();
    names.iter().map(|name| fold.state[*name]).collect()
}

#[test]
fn rate_rings_have_their_reference_folds_and_branch_points() {
    let modes: [&[f64]; 3] =
        [&[2.218450, 3.979286], &[9.652549, 9.865524, 22.20389, 22.26550], &[7.729869, 8.871755, 23.61375, 23.74879]];
    let folds: [&[f64]; 3] = [&[4.546335], &[8.697959, 32.99380], &[6.355258, 36.25984]];
    let reduced: [&[f64]; 3] = [&[4.5572], &[8.673318, 33.163], &[6.294750, 36.346]];
    for (k, range) in [[1.0, 6.0], [5.0, 40.0], [5.0, 40.0]].into_iter().enumerate() {
        let [full, ansatz] = [false, true].map(|ansatz| traced(&rate_ring(&WEIGHTS[k]), "w1", range, ansatz));
        let (all, outer) = (places(&full, SpecialKind::BranchPoint), modes[k].len() / 2);
        assert_close(&[&all[..outer], &all[all.len() - outer..]].concat(), modes[k], 1e-6);
        assert_close(&places(&full, SpecialKind::Fold), folds[k], 1e-6);
        assert_close(&places(&ansatz, SpecialKind::Fold), reduced[k], 1e-4);
        assert_eq!(bump_counts(&full), (0..[2, 10, 6][k]).collect::<Vec<_>>());
        assert_eq!(bump_counts(&ansatz), [0, 1]);
        let bumps = &full.branches[1];
        assert!(bumps.ends.iter().all(|end| end.reason == EndReason::BranchPoint));
        // Only the first ring's bump is born stable.
        assert_eq!(bumps.points[1].stable, k == 0);
        if k > 0 {
            let found = [at_first_fold(&full, &["peak"]), at_first_fold(&ansatz, &["g1"])].concat();
            assert_close(&found, &[[33.80989, 25.38618], [32.93348, 31.58275]][k - 1], 1e-4);
        }
    }
}

#[test]
fn the_spiking_ring_is_bistable_from_its_fold_to_its_branch_point() {
    let system = System::open("ring_spiking").unwrap();
    let [full, ansatz] = [false, true].map(|ansatz| traced(&system, "w_plus", [1.8, 2.1], ansatz));
    assert_close(&places(&full, SpecialKind::BranchPoint), &[1.986907], 1e-6);
    let folds = [&full, &ansatz].map(|result| places(result, SpecialKind::Fold)).concat();
    assert_close(&folds, &[1.913657, 1.910409], 1e-6);
    assert_close(&at_first_fold(&full, &["peak", "nu_I"]), &[9.5149, 10.2422], 1e-4);
    let shape = at_first_fold(&ansatz, &["g0", "g1", "g_sigma", "g_r", "nu_I"]);
    assert_close(&shape, &[1.804018, 7.668259, 1.071181, 2.008539, 10.20501], 1e-4);
    for result in [&full, &ansatz] {
        let fold = at_first_fold(result, &["peak"])[0];
        let plain = |branch: usize| result.branches[branch].points.iter().filter(|point| point.special.is_none());
        assert!(plain(0).all(|point| point.stable == (point.par < 1.986907)));
        assert!(plain(1).all(|point| point.stable == (point.state["peak"] > fold)));
    }
}

#[test]
fn a_branch_that_leaves_no_uniform_state_in_the_range_is_still_found() {
    let result = traced(&rate_ring(&WEIGHTS[2]), "w1", [6.0, 7.0], false);
    assert_close(&places(&result, SpecialKind::Fold), &[6.355258], 1e-6);
    assert_eq!((result.special_points.len(), result.branches.len()), (1, 2));
}

#[test]
fn a_sweep_maps_the_width() {
    let mut options = SweepOptions::default();
    options.grids.push(Grid::of("gEE", [1.0, 0.98, 0.96].map(|factor| 0.381 * factor)));
    options.grids.push(Grid::of("gEI", [1.0, 0.98, 0.96, 0.8].map(|factor| 1.336 * factor)));
    let result = sweep(&System::open("ring_spiking").unwrap(), &options).unwrap();
    let widths: Vec<f64> = result.cells.iter().filter_map(|cell| cell.statistics["width"].value).collect();
    let expected = [2.369079, 2.856681, 3.483761, 2.020464, 2.419724, 2.926558, 1.733170, 2.060493, 2.474140];
    assert_close(&widths, &expected, 1e-4);
    assert!(!result.record.partial && result.cells[3].outcomes["no_bump"] == 1);
}

/// Reference values in this and the next test are from Newton's method on the equations of all units.
#[test]
fn states_with_several_bumps_join_the_branch_points_of_their_modes() {
    let result = traced(&rate_ring(&WEIGHTS[1]), "w1", [9.0, 11.0], false);
    let folds = result.special_points.iter().filter(|point| point.kind == SpecialKind::Fold);
    let found: Vec<_> = folds.flat_map(|fold| [fold.par, fold.state["bumps"]]).collect();
    assert_close(&found, &[9.39537993, 2.0, 10.0919392, 3.0, 10.7455127, 4.0], 1e-8);
    for (bumps, onset) in [(2, 9.86552407), (3, 10.2268235), (4, 10.7457056)] {
        let branch = result.branches.iter().find(|branch| branch.points[1].state["bumps"] == f64::from(bumps)).unwrap();
        let side = branch.ends.iter().position(|end| end.reason == EndReason::BranchPoint).unwrap();
        let [last, beside] = [0, 1].map(|k| &branch.points[[k, branch.points.len() - 1 - k][side]]);
        assert_close(&[result.special_points[last.special.unwrap()].par], &[onset], 1e-8);
        // Each lower mode counts twice, and the branch leaves backwards.
        assert_eq!(beside.unstable_directions as i32, 2 * bumps - 1);
    }
    assert!(result.record.warnings.iter().any(|warning| warning.contains("does not divide the 100 units")));
}

fn mexican_hat(units: f64) -> System {
    let mut system = edited(&[(KERNEL, "w0 + w1*(exp(-(d/0.5)^2) - 0.5*exp(-d^2))")]).unwrap();
    system.set_all([("N", units), ("w0", -1.0)]).unwrap();
    system
}

#[test]
fn equal_bumps_turn_unequal_at_branch_points_however_the_lattice_pins_them() {
    let result = traced(&mexican_hat(48.0), "w1", [5.0, 20.0], false);
    let of = |bumps: f64| -> Vec<f64> {
        let own = result.special_points.iter().filter(|point| point.state["bumps"] == bumps);
        own.map(|point| point.par).collect()
    };
    assert_close(
        &[of(2.0), of(3.0), of(4.0)].concat(),
        &[11.36988524, 11.7004184, 17.28921315, 11.40101309, 15.21564314, 14.98389577],
        1e-8,
    );
    assert!(result.special_points.iter().all(|point| point.kind != SpecialKind::Unclassified));
    let three = result.branches.iter().flat_map(|branch| &branch.points).filter(|point| point.state["bumps"] == 3.0);
    assert!(three.filter(|point| point.par < 11.39).all(|point| point.stable));
    assert!(result.record.warnings.iter().any(|warning| warning.contains("less symmetry")));
}

fn plane(system: &System, first: (&str, [f64; 2]), second: (&str, [f64; 2])) -> Diagram {
    let mut options = DiagramOptions::over(first.0, first.1[0], first.1[1]);
    (options.par2, options.range2) = (Some(second.0.into()), Some(second.1));
    let result = diagram(system, &options).unwrap();
    assert!(!result.record.partial, "{:?}", result.record.warnings);
    result
}

/// Where the curves of one kind cross a value of the second parameter.
fn crossings(result: &Diagram, kind: BranchKind, value: f64) -> Vec<f64> {
    let pairs = result.branches.iter().filter(|branch| branch.kind == kind).flat_map(|branch| branch.points.windows(2));
    let cross = |pair: &[BranchPoint]| {
        let [before, after] = [0, 1].map(|k| pair[k].par2.unwrap() - value);
        ((before < 0.0) != (after < 0.0)).then(|| pair[0].par + (pair[1].par - pair[0].par) * before / (before - after))
    };
    let mut all: Vec<f64> = pairs.filter_map(cross).collect();
    all.sort_by(f64::total_cmp);
    all
}

#[test]
fn a_plane_shows_where_bumps_exist() {
    let result = plane(&rate_ring(&WEIGHTS[0]), ("w1", [1.0, 6.0]), ("w0", [-1.3, -0.45]));
    assert_close(&crossings(&result, BranchKind::BranchPoint, -0.8), &[2.21844974, 3.97928606], 2e-5);
    assert_close(&crossings(&result, BranchKind::Fold, -0.8), &[4.54633549], 2e-5);
    let regions = result.regions.unwrap();
    let counts = |rows: &[Vec<[usize; 2]>]| rows[rows.len() * 10 / 17].iter().map(|run| run[0]).collect::<Vec<_>>();
    assert_eq!([counts(&regions.stable_equilibria), counts(&regions.stable_bumps)], [[1, 2, 1], [0, 1, 0]]);

    // A curve that ends on an edge gives its value there without interpolation.
    let result = plane(&rate_ring(&WEIGHTS[0]), ("w1", [1.0, 6.0]), ("w0", [-0.8, -0.6]));
    let on_edge = result.branches.iter().flat_map(|branch| &branch.points).filter(|point| point.par2 == Some(-0.8));
    let mut values: Vec<f64> = on_edge.map(|point| point.par).collect();
    values.sort_by(f64::total_cmp);
    assert_close(&values, &[2.21844974, 3.97928606, 4.54633549], 1e-8);
}

#[test]
fn a_plane_has_the_curves_on_which_equal_bumps_turn_unequal() {
    let result = plane(&mexican_hat(48.0), ("w1", [11.0, 12.0]), ("w0", [-1.03, -0.98]));
    assert_close(&crossings(&result, BranchKind::BranchPoint, -1.0), &[11.1711597, 11.40101309, 11.7004184], 1e-5);
}

#[test]
fn a_bump_of_threshold_linear_units_is_followed_past_each_unit_that_falls_silent() {
    let mut system = edited(&[(TRANSFER, "max(s + 1, 0)")]).unwrap();
    system.set_all([("N", 64.0), ("w_sigma", 0.936), ("w0", -28.832)]).unwrap();
    let result = traced(&system, "w1", [0.5, 77.58], false);
    assert_close(&places(&result, SpecialKind::BranchPoint), &[47.146434], 1e-7);
    assert_eq!((result.special_points.len(), bump_counts(&result)), (1, vec![0, 1]));
    let bumps = &result.branches[1];
    assert_eq!(bumps.ends.each_ref().map(|end| end.reason), [EndReason::BranchPoint, EndReason::Range]);
    assert!(
        bumps.points.len() < 2000 && bumps.points.iter().filter(|point| point.par > 47.2).all(|point| point.stable)
    );
}

#[test]
fn two_bumps_of_four_units_each_are_traced() {
    let mut system = edited(&[(KERNEL, "-0.1 + w1*cos(2*d)")]).unwrap();
    system.set("N", 8.0).unwrap();
    assert_eq!(bump_counts(&traced(&system, "w1", [0.5, 3.0], false)), [0, 2]);
}

/// Units whose rate falls again at high input, with a kernel of three modes.
fn non_monotone(transfer: &str, [second, third]: [f64; 2], w0: f64) -> Diagram {
    let kernel = format!("w0 + w1*(cos(d) + {second}*cos(2*d) + {third}*cos(3*d))");
    let mut system = edited(&[(KERNEL, &kernel), (TRANSFER, transfer)]).unwrap();
    system.set_all([("N", 24.0), ("w0", w0)]).unwrap();
    traced(&system, "w1", [0.1, 4.0], false)
}

#[test]
fn bumps_have_hopf_points_but_none_where_they_begin_to_travel() {
    let result = non_monotone("30*exp(-(s - 1)^2)", [-3.1, -2.8], 0.5);
    let hopf = result.special_points.iter().find(|point| point.kind == SpecialKind::Hopf).unwrap();
    assert_close(&[hopf.par, hopf.frequency.unwrap()], &[1.5579458017, 21.537015869], 1e-8);

    let result = non_monotone("20 + 20*sin(s)", [-2.8, -1.3], -0.1);
    let drift = result.special_points.iter().find(|point| (point.par - 3.123098).abs() < 1e-4).unwrap();
    assert_eq!((drift.kind, drift.unstable_directions), (SpecialKind::BranchPoint, [0, 1]));
}
