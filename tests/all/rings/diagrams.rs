use foldline::{Diagram, DiagramOptions, EndReason, Grid, SpecialKind, SweepOptions, System, diagram, sweep};

use super::{WEIGHTS, assert_close, rate_ring};

fn traced(system: &System, par: &str, [low, high]: [f64; 2], ansatz: bool) -> Diagram {
    let mut options = DiagramOptions::over(par, low, high);
    options.ansatz = ansatz;
    let result = diagram(system, &options).unwrap();
    assert!(!result.record.partial && result.branches.len() == 2, "{:?}", result.record.warnings);
    result
}

fn places(result: &Diagram, kind: SpecialKind) -> Vec<f64> {
    result.special_points.iter().filter(|point| point.kind == kind).map(|point| point.par).collect()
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
    assert_eq!(result.special_points.len(), 1);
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
