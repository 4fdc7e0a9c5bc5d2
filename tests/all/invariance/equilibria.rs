//! Changes that must not change the equilibria, their proof or their diagram.

use foldline::{Completeness, Diagram, DiagramOptions, Equilibria, EquilibriaOptions, diagram, equilibria};

use super::families::random_model;
use super::{Model, Random, Rewrite};

/// Of the width of the box. Points are located far better, but less well where two of them nearly meet.
const TOLERANCE: f64 = 1e-6;

type Verdict = Result<(), String>;

/// A list to compare: for each entry, what must be equal and what must be close.
type Findings = Vec<(String, Vec<f64>)>;

fn listed(model: &Model, p: f64, seed: u64) -> Equilibria {
    let mut options = EquilibriaOptions::default();
    (options.seed, options.proof_effort) = (seed, Some(0.002));
    equilibria(&model.system(p), &options).unwrap()
}

fn traced(model: &Model, seed: u64) -> Diagram {
    let mut options = DiagramOptions::over("p", 0.0, 1.0);
    options.seed = seed;
    diagram(&model.system(0.0), &options).unwrap()
}

/// The states of the original model, in widths of its box.
fn place(model: &Model, rewrite: &Rewrite, state: &foldline::State) -> Vec<f64> {
    let widths = model.states.iter().map(|state| state.bounds[1] - state.bounds[0]);
    rewrite.original(model, state).iter().zip(widths).map(|(value, width)| value / width).collect()
}

fn roots(model: &Model, rewrite: &Rewrite, result: &Equilibria) -> Findings {
    let finding = |point: &foldline::Equilibrium| {
        (format!("{} {}", point.stable, point.unstable_directions), place(model, rewrite, &point.state))
    };
    result.equilibria.iter().map(finding).collect()
}

fn special_points(model: &Model, rewrite: &Rewrite, result: &Diagram) -> Findings {
    let finding = |point: &foldline::SpecialPoint| {
        let mut numbers = place(model, rewrite, &point.state);
        numbers.push(point.par);
        numbers.extend(point.frequency.map(|frequency| 0.01 * (frequency / rewrite.speed()).ln()));
        (format!("{} {:?}", point.kind, point.criticality), numbers)
    };
    result.special_points.iter().map(finding).collect()
}

fn same(expected: &Findings, found: &Findings) -> Verdict {
    let mut left = found.clone();
    for (words, numbers) in expected {
        let is_close = |other: &[f64]| numbers.iter().zip(other).all(|(a, b)| (a - b).abs() <= TOLERANCE);
        let twin = left.iter().position(|other| other.0 == *words && is_close(&other.1));
        left.swap_remove(twin.ok_or_else(|| format!("lacks {words} {numbers:?} among {left:?}"))?);
    }
    if left.is_empty() { Ok(()) } else { Err(format!("adds {left:?}")) }
}

fn whole(record: &foldline::Record) -> Verdict {
    if record.partial { Err(format!("is partial: {:?}", record.warnings)) } else { Ok(()) }
}

/// The branches cross `p` once for each equilibrium there, with its stability at one end of the step at least.
fn crosses(result: &Diagram, p: f64, direct: &Equilibria) -> Verdict {
    let steps = result.branches.iter().flat_map(|branch| branch.points.windows(2));
    let crossings: Vec<_> = steps.filter(|pair| (pair[0].par < p) != (pair[1].par < p)).collect();
    let stable = crossings.iter().filter(|pair| pair.iter().any(|point| point.stable)).count();
    let found = [crossings.len(), stable];
    let expected = [direct.equilibria.len(), direct.equilibria.iter().filter(|point| point.stable).count()];
    if found == expected { Ok(()) } else { Err(format!("has {found:?} branches and stable ones, not {expected:?}")) }
}

#[derive(Debug, Default)]
struct Tally {
    runs: usize,
    proved: usize,
    equilibria: usize,
    special_points: usize,
    failures: usize,
}

fn check(seed: u64, tally: &mut Tally) {
    let mut random = Random::new(seed);
    let (model, p, plain) = (random_model(seed, &mut random), random.between(0.0, 1.0), Rewrite::Seed(0));
    let mut expected = None;
    for rewrite in std::iter::once(plain).chain(Rewrite::one_of_each(&model, &mut random)) {
        let rewritten = rewrite.apply(&model);
        let (list, branches) = (listed(&rewritten, p, rewrite.seed()), traced(&rewritten, rewrite.seed()));
        let found = [roots(&model, &rewrite, &list), special_points(&model, &rewrite, &branches)];
        let expected = expected.get_or_insert_with(|| found.clone());
        let of_list = whole(&list.record).and_then(|()| same(&expected[0], &found[0]));
        let of_diagram = whole(&branches.record).and_then(|()| same(&expected[1], &found[1]));
        for (what, verdict) in [("list", of_list), ("diagram", of_diagram.and_then(|()| crosses(&branches, p, &list)))]
        {
            if let Err(fault) = verdict {
                println!("model {seed}, {rewrite:?}, p = {p}: the {what} {fault}\n  {}", list.record.system.source);
                tally.failures += 1;
            }
        }
        tally.runs += 1;
        tally.proved += usize::from(list.completeness == Completeness::Proved);
        tally.equilibria += found[0].len();
        tally.special_points += found[1].len();
    }
}

fn check_all(seeds: impl Iterator<Item = u64>) {
    let mut tally = Tally::default();
    seeds.for_each(|seed| check(seed, &mut tally));
    println!("{tally:?}");
    assert_eq!(tally.failures, 0);
    assert!(2 * tally.proved > tally.runs && tally.special_points > tally.runs, "{tally:?}");
}

#[test]
fn rewriting_a_model_changes_no_equilibrium_and_no_bifurcation() {
    // The last ones have pitchforks that are met from the side.
    check_all((0..32).chain([113, 193, 345, 529]));
}

/// `MODELS=100..200` in the environment chooses other models.
#[test]
#[ignore = "takes minutes"]
fn rewriting_thousands_of_models_changes_nothing() {
    let models = std::env::var("MODELS").unwrap_or("32..4032".into());
    let (first, end) = models.split_once("..").unwrap();
    check_all(first.parse().unwrap()..end.parse().unwrap());
}
