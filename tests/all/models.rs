//! Builds small systems, and checks diagrams against known points and against direct searches.

use foldline::{BranchKind, Diagram, DiagramOptions, SpecialKind, System, diagram, equilibria};

/// A system with the parameter `p`, the given states and their bounds, and the given equations.
pub fn system(states: &[(&str, f64, f64)], equations: &[&str]) -> System {
    let states: String =
        states.iter().map(|(name, low, high)| format!("\"{name}\": (bounds: ({low:?}, {high:?})),")).collect();
    let text = format!("System(parameters: {{\"p\": 0}}, states: {{{states}}}, equations: {equations:?})");
    System::from_ron(&text).unwrap()
}

pub fn bundled(name: &str, values: &[(&str, f64)]) -> System {
    let mut system = System::open(name).unwrap();
    system.set_all(values.iter().copied()).unwrap();
    system
}

/// A diagram that is whole.
pub fn traced(system: &System, par: &str, low: f64, high: f64) -> Diagram {
    let result = diagram(system, &DiagramOptions::over(par, low, high)).unwrap();
    assert!(!result.record.partial, "{:?}", result.record.warnings);
    result
}

/// The equilibria, proved only where that is quick.
pub fn searched(system: &System) -> Vec<foldline::Equilibrium> {
    let mut options = foldline::EquilibriaOptions::default();
    options.proof_effort = Some(0.005);
    equilibria(system, &options).unwrap().equilibria
}

pub fn places(result: &Diagram, kind: SpecialKind) -> Vec<f64> {
    result.special_points.iter().filter(|point| point.kind == kind).map(|point| point.par).collect()
}

/// Asserts that the diagram has these special points and no others, each within `tolerance` of its size.
#[track_caller]
pub fn assert_points(result: &Diagram, expected: &[(SpecialKind, &[f64])], tolerance: f64) {
    let summary: Vec<_> = result.special_points.iter().map(|point| (point.kind, point.par)).collect();
    assert_eq!(summary.len(), expected.iter().map(|(_, values)| values.len()).sum::<usize>(), "{summary:?}");
    for (kind, values) in expected {
        let (mut found, mut values) = (places(result, *kind), values.to_vec());
        found.sort_by(f64::total_cmp);
        values.sort_by(f64::total_cmp);
        assert_eq!(found.len(), values.len(), "{kind}: {summary:?}");
        for (found, value) in found.iter().zip(values) {
            let size = if value == 0.0 { 1.0 } else { value.abs() };
            assert!((found - value).abs() <= tolerance * size, "{kind} at {found}, not {value}");
        }
    }
}

/// Asserts that the branches cross `value` where a direct search finds equilibria, with the same stability.
#[track_caller]
pub fn assert_slice_agrees(system: &System, result: &Diagram, value: f64) {
    let mut system = system.clone();
    system.set(result.options.par.as_deref().unwrap(), value).unwrap();
    let direct = searched(&system);
    let branches = result.branches.iter().filter(|branch| branch.kind == BranchKind::Equilibrium);
    let steps = branches.flat_map(|branch| branch.points.windows(2));
    let crossings: Vec<_> = steps.filter(|pair| (pair[0].par < value) != (pair[1].par < value)).collect();
    assert_eq!(crossings.len(), direct.len(), "at {value}");
    for found in &direct {
        let is_there = |pair: &&[foldline::BranchPoint]| {
            let share = (value - pair[0].par) / (pair[1].par - pair[0].par);
            let close = found.state.iter().all(|(name, at)| {
                let ([low, high], from, to) = (result.record.bounds[name], pair[0].state[name], pair[1].state[name]);
                (from + share * (to - from) - at).abs() <= 0.3 * (to - from).abs() + 1e-3 * (high - low)
            });
            close
                && pair.iter().any(|end| end.special.is_none() && end.unstable_directions == found.unstable_directions)
        };
        assert!(crossings.iter().any(is_there), "at {value}: {found:?}");
    }
}
