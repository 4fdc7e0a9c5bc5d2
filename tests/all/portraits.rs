//! Portraits: manifolds, cycles, basins and reductions to a plane.

use std::f64::consts::{PI, TAU};

use foldline::{EquilibriumKind, Fate, Portrait, PortraitOptions, Report, Saved, System, portrait};

use crate::common::Folder;
use crate::models::{bundled, system};

fn drawn(system: &System, choose: impl FnOnce(&mut PortraitOptions)) -> Portrait {
    let mut options = PortraitOptions::default();
    choose(&mut options);
    let result = portrait(system, &options).unwrap();
    assert!(!result.record.partial, "{:?}", result.record.warnings);
    result
}

fn with_basins(system: &System, resolution: usize) -> Portrait {
    drawn(system, |options| (options.basins, options.resolution) = (true, resolution))
}

fn planar(equations: &[&str]) -> System {
    system(&[("x", -2.0, 2.0), ("y", -2.0, 2.0)], equations)
}

fn share(result: &Portrait, fate: Fate) -> f64 {
    result.basins.iter().flat_map(|basins| &basins.regions).find(|it| it.fate == fate).map_or(0.0, |it| it.share)
}

fn warns(result: &Portrait, text: &str) -> bool {
    result.record.warnings.iter().any(|warning| warning.contains(text))
}

fn distance_to_line([x, y]: [f64; 2], line: &[[f64; 2]]) -> f64 {
    let distance = |[a, b]: &[[f64; 2]; 2]| {
        let (dx, dy) = (b[0] - a[0], b[1] - a[1]);
        let along = (((x - a[0]) * dx + (y - a[1]) * dy) / (dx * dx + dy * dy + 1e-300)).clamp(0.0, 1.0);
        (a[0] + along * dx - x).hypot(a[1] + along * dy - y)
    };
    line.array_windows().map(distance).fold(f64::INFINITY, f64::min)
}

#[test]
fn the_decision_planes_have_basins_that_meet_on_the_stable_manifolds() {
    const CELLS: usize = 200;
    let settings: [(_, &[_], _); 5] = [
        ("two_population", &[("mu0", 0.0), ("E", 0.0)], 3),
        ("two_population", &[("E", 0.0)], 4),
        ("two_population", &[], 4),
        ("two_population", &[("gammaE", 2.0), ("gammaI", 1.2), ("mu0", 0.0), ("E", 0.0)], 4),
        ("four_population_b", &[], 4),
    ];
    for (name, values, stable) in settings {
        let result = with_basins(&bundled(name, values), CELLS);
        assert!(result.record.warnings.is_empty() && result.rest_points.is_empty(), "{:?}", result.record.warnings);
        assert_eq!((result.equilibria.len(), result.manifolds.len()), (2 * stable + 1, 4 * stable));
        for point in &result.equilibria {
            let is_on = |line: &Vec<_>| distance_to_line([point.state["S1"], point.state["S2"]], line) < 1e-4;
            assert!(["S1", "S2"].iter().all(|name| result.nullclines[*name].iter().any(is_on)));
        }
        let basins = result.basins.as_ref().unwrap();
        assert!(basins.regions.len() == stable && basins.regions.iter().all(|basin| basin.share > 0.0), "{basins:?}");
        let cells = |row: &Vec<[usize; 2]>| row.iter().flat_map(|&[region, count]| vec![region; count]).collect();
        let labels: Vec<Vec<usize>> = basins.rows.iter().map(cells).collect();
        let mut borders = Vec::new();
        for (i, j) in (0..CELLS).flat_map(|i| (1..CELLS).map(move |j| (i, j))) {
            let [across, along] = [(i as f64 + 0.5) / CELLS as f64, j as f64 / CELLS as f64];
            borders.extend((labels[i][j - 1] != labels[i][j]).then_some([along, across]));
            borders.extend((labels[j - 1][i] != labels[j][i]).then_some([across, along]));
        }
        let separatrices = || result.manifolds.iter().filter(|half| half.stable).map(|half| &half.points);
        for &border in &borders {
            assert!(separatrices().any(|line| distance_to_line(border, line) < 0.53 / CELLS as f64), "{border:?}");
        }
        for [x, y] in separatrices().flatten().filter(|point| point.iter().all(|value| (0.0..1.0).contains(value))) {
            assert!(borders.iter().any(|border| (border[0] - x).hypot(border[1] - y) < 1.5 / CELLS as f64));
        }
    }
}

#[test]
fn a_basin_one_cell_wide_is_kept() {
    let result = with_basins(&planar(&["x' = -(x - 0.33)*(x - 0.335)*(x - 0.34)*(x^2 - 1)", "y' = -y"]), 400);
    assert!(result.equilibria[2].stable);
    assert_eq!(share(&result, Fate::Equilibrium(2)), 1.0 / 400.0);
}

#[test]
fn a_jump_may_part_two_basins() {
    let result = with_basins(&planar(&["x' = heav(x - 0.5) - x", "y' = x - y"]), 40);
    assert_eq!([0, 1].map(|index| share(&result, Fate::Equilibrium(index))), [0.625, 0.375]);
}

#[test]
fn cycles_are_counted_once_with_their_periods() {
    let cases = [
        (bundled("lc", &[("P", 0.4)]), 4.4770768),
        (bundled("lc", &[("P", 0.45), ("C", 0.55)]), 6.7135330),
        (bundled("fitzhugh_nagumo", &[("I", 0.5)]), 0.9115607),
        (bundled("lc_usher_davelaar", &[("I", 1.5)]), 228.17865),
        (planar(&["x' = x*(0.01 - x^2 - y^2) - y", "y' = y*(0.01 - x^2 - y^2) + x"]), TAU),
    ];
    for (system, period) in cases {
        let result = with_basins(&system, 40);
        let [cycle] = &result.cycles[..] else { panic!("{} cycles for period {period}", result.cycles.len()) };
        assert!(cycle.stable && (cycle.period / period - 1.0).abs() < 1e-6, "{} for {period}", cycle.period);
        assert!(period != 228.17865 || (cycle.multiplier - 0.011913).abs() < 1e-5, "{}", cycle.multiplier);
        assert_eq!(share(&result, Fate::Cycle(0)), 1.0, "{period}");
    }
}

#[test]
fn cycles_are_found_at_jumps_beside_a_homoclinic_orbit_and_when_they_barely_attract() {
    // Each half turn of the relay is a linear spiral. The last multiplier is by averaging.
    let half_turn = PI / (1.0 - 0.15_f64.powi(2)).sqrt();
    for (rate, period, logarithm) in [
        ("y' = -x - 0.3*y + 0.4*sign(y)", 2.0 * half_turn, -0.3 * half_turn),
        ("y' = -0.8646*y + x - x^2 + x*y", 18.143267, -9.500903),
        ("y' = 1e-4*(1 - 4*x^2)*y - x", TAU, -1e-4 * TAU),
    ] {
        let result = drawn(&planar(&["x' = y", rate]), |_| ());
        let [cycle] = &result.cycles[..] else { panic!("{} cycles for {rate}", result.cycles.len()) };
        assert!((cycle.period / period - 1.0).abs() < 1e-7, "{} for {rate}", cycle.period);
        assert!((cycle.multiplier.ln() / logarithm - 1.0).abs() < 1e-5, "{} for {rate}", cycle.multiplier);
    }
}

#[test]
fn a_semistable_cycle_is_not_listed_as_two() {
    let result = drawn(&planar(&["g = -(x^2 + y^2 - 1)^2", "x' = g*x - y", "y' = g*y + x"]), |_| ());
    assert!(result.cycles.is_empty() && warns(&result, "do not measurably attract"));
}

#[test]
fn a_rust_function_with_a_corner_has_its_cycle() {
    let rates = |z: &[f64], _: &[f64], rates: &mut [f64]| {
        rates.copy_from_slice(&[z[1] - z[0] + 2.0 * z[0].clamp(-1.0, 1.0), -z[0]]);
    };
    let bounds = [("x", -5.0, 5.0), ("y", -5.0, 5.0)];
    let function = drawn(&System::from_fn("f", &bounds, &[], rates).unwrap(), |_| ());
    let formulas = drawn(&system(&bounds, &["x' = y - x + 2*max(-1, min(1, x))", "y' = -x"]), |_| ());
    let ([found], [expected]) = (&function.cycles[..], &formulas.cycles[..]) else { panic!("not one cycle each") };
    assert!((found.period / expected.period - 1.0).abs() < 1e-6, "{} for {}", found.period, expected.period);
    assert!((found.multiplier / expected.multiplier - 1.0).abs() < 2e-3, "{}", found.multiplier);
}

#[test]
fn a_rust_function_with_a_jump_has_that_in_its_multiplier() {
    for damping in [0.1, 0.3, 1.0] {
        let rates = move |z: &[f64], _: &[f64], rates: &mut [f64]| {
            rates.copy_from_slice(&[z[1], damping * (z[1].signum() - z[1]) - z[0]]);
        };
        let function = System::from_fn("f", &[("x", -2.0, 2.0), ("y", -2.0, 2.0)], &[], rates).unwrap();
        let (result, half_turn) = (drawn(&function, |_| ()), PI / (1.0 - 0.25 * damping * damping).sqrt());
        let [cycle] = &result.cycles[..] else { panic!("{} cycles at {damping}", result.cycles.len()) };
        assert!((cycle.period / (2.0 * half_turn) - 1.0).abs() < 2e-5, "{}", cycle.period);
        assert!((cycle.multiplier - (-damping * half_turn).exp()).abs() < 1e-6, "{}", cycle.multiplier);
    }
}

#[test]
fn a_repelling_cycle_bounds_a_basin() {
    let rings = ["g = -0.3*(x^2 + y^2 - 0.25)*(x^2 + y^2 - 2)", "x' = g*x - y", "y' = g*y + x"];
    let result = with_basins(&planar(&rings), 200);
    assert_eq!(result.cycles.iter().map(|cycle| cycle.stable).collect::<Vec<_>>(), [true, false]);
    assert!((result.cycles[1].multiplier.ln() - TAU * 0.3 * 0.5 * 1.75).abs() < 1e-4);
    assert!((share(&result, Fate::Equilibrium(0)) - PI * 0.25 / 16.0).abs() < 5e-4);
}

#[test]
fn slow_passages_closed_orbits_and_escapes_are_not_attractors() {
    let ghost = with_basins(&planar(&["x' = (x^2 + 1e-8)*(1 - x)", "y' = -y"]), 40);
    assert_eq!((ghost.equilibria.len(), share(&ghost, Fate::Equilibrium(0))), (1, 1.0));
    let centre = with_basins(&system(&[("x", 0.5, 1.5), ("y", 0.5, 1.5)], &["x' = x - x*y", "y' = x*y - y"]), 20);
    assert!(centre.cycles.is_empty() && share(&centre, Fate::Undecided) > 0.9);
    let fold = with_basins(&planar(&["x' = x^2 - 1", "y' = -y"]), 40);
    assert_eq!([Fate::Equilibrium(0), Fate::Leaves].map(|fate| share(&fold, fate)), [0.75, 0.25]);
    assert_eq!(share(&with_basins(&planar(&["x' = 3 - x", "y' = -y"]), 40), Fate::Leaves), 1.0);
}

#[test]
fn an_overlay_has_the_spike_from_the_old_rest_state() {
    for (coherence, peak, rest) in [(0.95, 1.170615, 0.13876712), (0.55, 0.199614, -0.02303956)] {
        let result = drawn(&bundled("lc", &[("C", coherence)]), |options| options.overlay = Some(("P".into(), 0.2)));
        let overlay = result.overlay.unwrap();
        let [path] = &overlay.paths[..] else { panic!("{} paths", overlay.paths.len()) };
        assert!((path.points.iter().map(|point| point[0]).fold(0.0, f64::max) - peak).abs() < 5e-4);
        assert!(path.fate == Fate::Equilibrium(0) && (path.points.last().unwrap()[0] - rest).abs() < 1e-7);
    }
}

#[test]
fn one_state_has_a_phase_line() {
    let result = with_basins(&bundled("rate_1d", &[]), 400);
    assert_eq!([0, 2].map(|index| share(&result, Fate::Equilibrium(index))), [0.5, 0.5]);
    let rightwards: Vec<bool> = result.streamlines.iter().map(|line| line[0][0] < line[1][0]).collect();
    assert_eq!(rightwards, [true, false, true, false]);
}

#[test]
fn other_states_are_slaved_or_frozen_and_doubts_are_stated() {
    let three = |last: &str| {
        system(&[("x", -2.0, 2.0), ("y", -2.0, 2.0), ("z", -3.0, 3.0)], &["x' = 0.5*z - x", "y' = -y", last])
    };
    let frozen = drawn(&three("z' = x - z"), |options| options.freeze.extend([("z".into(), 1.0)]));
    assert_eq!(frozen.equilibria.len(), 1);
    assert!((frozen.rest_points[0].state["x"] - 0.5).abs() < 1e-12 && frozen.rest_points[0].state["z"] == 1.0);
    assert!(frozen.svg().unwrap().contains("frozen: z = 1"));
    assert!(warns(&drawn(&three("z' = x + 2*z - z^3"), |_| ()), "several steady values"));
    assert!(warns(&drawn(&three("z' = 1 + x - exp(z)"), |_| ()), "no steady value"));
    let misleading = drawn(&three("z' = z - x"), |_| ());
    assert!(misleading.equilibria[0].kind == EquilibriumKind::Saddle && warns(&misleading, "unstable in the full"));

    let rates =
        |z: &[f64], _: &[f64], rates: &mut [f64]| rates.copy_from_slice(&[z[2] - z[1], -z[1], z[0].sin() - z[2]]);
    let function = System::from_fn("f", &[("x", -1.0, 1.0), ("y", -0.5, 0.5), ("z", -2.0, 2.0)], &[], rates).unwrap();
    let lines = &drawn(&function, |_| ()).nullclines["x"];
    assert!(lines.len() == 1 && lines[0].iter().all(|[x, y]| (x.sin() - y).abs() < 1e-8));
}

#[test]
fn the_command_is_reproducible_and_its_result_can_be_drawn_again() {
    let folder = Folder::new();
    let run =
        |threads| folder.succeed(&format!("portrait two_population --basins --json -o a.svg --threads {threads}"));
    let json = run(1);
    assert!(json == run(3) && json.len() < 300_000 && folder.read("a.svg").len() < 500_000);
    assert_eq!(Saved::from_json(&json).unwrap().svg().unwrap(), folder.read("a.svg"));
    let result = folder.json("portrait lc --flow arrows --start v=0.5,u=0 --start x=1 --time 3 -o a.csv");
    assert!(result["trajectories"][1]["duration"] == 3.0 && result["nullclines"]["u"][0][0][1].is_f64());
    assert!(folder.read("a.csv").starts_with("v,u,kind,of,piece,overlay\n"));
}

#[test]
fn bad_options_are_refused() {
    let folder = Folder::new();
    for (arguments, message) in [
        ("lc --x v --y v", "on both axes"),
        ("lc --x w", "unknown state `w`"),
        ("lc --y P", "is a parameter"),
        ("lc --x v --freeze v=1", "cannot be frozen"),
        ("lc --freeze v=1 --freeze u=1", "every state is frozen"),
        ("lc --freeze u=nan", "not a finite number"),
        ("lc --resolution 0", "from 2 to 2000"),
        ("lc --time -1", "above 0"),
        ("lc --start 1,2", "name each state"),
        ("lc --overlay Q=1", "unknown parameter"),
        ("two_population --start nu1=3", "not on an axis"),
        ("rate_1d --y x", "phase line"),
    ] {
        folder.refuse(&format!("portrait {arguments}"), message);
    }
    let mut options = PortraitOptions::default();
    options.starts = vec![[("v".to_string(), f64::NAN)].into()];
    assert!(portrait(&bundled("lc", &[]), &options).unwrap_err().to_string().contains("not a finite number"));
}

#[test]
fn a_portrait_of_three_wells_warns_that_it_shows_one_of_them() {
    let folder = Folder::new();
    folder.write("m.ode", "par a=1\nx'=a*x-x^3\ny'=a*y-y^3\nz'=a*z-z^3");
    let run = folder.run("portrait m.ode --basins --resolution 20 --box x=-2:2 --box y=-2:2 --box z=-2:2 --json");
    assert!(run.stderr.starts_with("warning: ") && run.stderr.contains("several"), "{}", run.stderr);
}
