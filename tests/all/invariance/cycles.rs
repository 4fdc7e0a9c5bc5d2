//! The bifurcations of cycles and the stable periods of a random oscillator, under each rewrite.

use foldline::SpecialKind::{CycleFold, Homoclinic, PeriodDoubling, Snic, Torus};
use foldline::{Diagram, DiagramOptions, SpecialKind, diagram};

use super::{Model, Random, Rewrite};

const FAMILIES: [fn(&mut Random) -> Model; 6] = [populations, relaxation, predators, repressors, circles, membrane];
/// The parameter values at which the stable cycles are compared.
const SLICES: [f64; 4] = [0.137, 0.389, 0.613, 0.871];

/// An excitatory and an inhibitory population, and sometimes adaptation.
fn populations(random: &mut Random) -> Model {
    let (mut model, adapts) = (Model::default(), random.below(2) == 0);
    let [ee, ei, ie, ii] =
        [(9.0, 18.0), (9.0, 16.0), (9.0, 18.0), (0.0, 4.0)].map(|(low, high)| random.between(low, high));
    let adaptation = if adapts { format!(" - {:?}*a", random.between(0.5, 3.0)) } else { String::new() };
    model.add("ex", [1e-9, 1.0], format!("logistic({ee:?}*ex - {ei:?}*inh + 14*p - 6{adaptation}) - ex"));
    let (speed, threshold) = (random.decades(-0.5, 0.1), random.between(4.0, 9.0));
    model.add("inh", [1e-9, 1.0], format!("{speed:?}*(logistic({ie:?}*ex - {ii:?}*inh - {threshold:?}) - inh)"));
    if adapts {
        model.add("a", [1e-9, 1.0], format!("{:?}*(ex - a)", random.decades(-0.7, 0.5)));
    }
    model
}

/// With canards at both Hopf points.
fn relaxation(random: &mut Random) -> Model {
    let mut model = Model::default();
    model.add("v", [-3.0, 3.0], "v - v^3/3 - w + 3*p - 1.5".into());
    model.add("w", [-3.0, 3.0], format!("{:?}*(v - {:?}*w)", random.decades(-2.7, -0.7), random.between(0.2, 1.4)));
    model
}

/// The prey falls by many decades in each cycle.
fn predators(random: &mut Random) -> Model {
    let (mut model, capacity) = (Model::default(), random.between(4.0, 14.0));
    model.add("prey", [1e-6, 16.0], format!("prey*(1 - prey/(1 + {capacity:?}*p) - eater/(1 + prey))"));
    let (speed, loss) = (random.decades(-0.5, 0.5), random.between(0.2, 0.6));
    model.add("eater", [1e-6, 16.0], format!("{speed:?}*eater*(prey/(1 + prey) - {loss:?})"));
    model
}

/// A loop of three genes, with Hill functions that are not defined below zero.
fn repressors(random: &mut Random) -> Model {
    let mut model = Model::default();
    for k in 0..3 {
        let (gain, power, decay) = (random.between(4.0, 20.0), random.between(2.5, 6.0), random.decades(-0.3, 0.3));
        let rate = format!("{decay:?}*((0.5 + {gain:?}*p)/(1 + x{}^{power:?}) - x{k})", (k + 1) % 3);
        model.add(&format!("x{k}"), [1e-9, 21.0], rate);
    }
    model
}

/// Nested cycles that meet in folds, and may stop on a saddle-node.
fn circles(random: &mut Random) -> Model {
    let (mut model, s) = (Model::default(), "(x^2 + y^2)");
    let growth = format!("(2*p - 1 + {:?}*{s} - {s}^2 + {:?}*x)", random.between(-1.0, 1.9), random.between(-0.3, 0.3));
    let speed = format!("(1 + {:?}*y)", random.between(0.0, 1.0));
    model.add("x", [-2.5, 2.5], format!("{growth}*x - {speed}*y"));
    model.add("y", [-2.5, 2.5], format!("{growth}*y + {speed}*x"));
    model
}

/// The Morris-Lecar membrane, across its classes of excitability, with a calcium gate that takes some time.
fn membrane(random: &mut Random) -> Model {
    let (mut model, half, slope) = (Model::default(), random.between(2.0, 12.0), random.between(15.0, 30.0));
    model.add("v", [-90.0, 70.0], "(250*p - 20 - 4.2*m*(v - 120) - 8*w*(v + 84) - 2*(v + 60))/20".into());
    let gate = format!("(logistic(2*(v - {half:?})/{slope:?}) - w)*cosh((v - {half:?})/(2*{slope:?}))");
    model.add("w", [1e-9, 1.0], format!("{:?}*{gate}", random.decades(-1.6, -0.7)));
    model.add("m", [1e-9, 1.0], format!("{:?}*(logistic((v + 1.2)/9) - m)", random.decades(0.5, 6.0)));
    model
}

fn traced(model: &Model, seed: u64) -> Diagram {
    let mut options = DiagramOptions::over("p", 0.0, 1.0);
    (options.orbits, options.seed) = (SLICES.to_vec(), seed);
    diagram(&model.system(0.0), &options).unwrap()
}

fn bifurcations(result: &Diagram) -> Vec<(SpecialKind, f64)> {
    let kinds = [CycleFold, PeriodDoubling, Torus, Homoclinic, Snic];
    kinds
        .into_iter()
        .flat_map(|kind| crate::models::places(result, kind).into_iter().map(move |par| (kind, par)))
        .collect()
}

/// The parameter and the period's logarithm, in the original time, of each stable cycle on the slices.
fn stable_cycles(result: &Diagram, speed: f64) -> Vec<(f64, f64)> {
    let stable = result.orbits.iter().filter(|orbit| orbit.stable);
    let mut cycles: Vec<_> = stable.map(|orbit| (orbit.par, (speed * orbit.period).ln())).collect();
    cycles.sort_by(|a, b| a.partial_cmp(b).unwrap());
    cycles
}

fn agree<T: PartialEq>(a: &[(T, f64)], b: &[(T, f64)], tolerance: f64) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.0 == b.0 && (a.1 - b.1).abs() < tolerance)
}

#[derive(Debug, Default)]
struct Tally {
    compared: usize,
    with_cycles: usize,
    partial: usize,
    differences: Vec<String>,
}

/// Tries `each` rewrites on the model of every seed. A partial result makes no claim, and is only counted.
fn compare(seeds: std::ops::Range<u64>, each: usize) -> Tally {
    let mut tally = Tally::default();
    for seed in seeds {
        let mut random = Random::new(seed);
        let model = FAMILIES[seed as usize % FAMILIES.len()](&mut random);
        let (first, mut rewrites) = (traced(&model, 0), Rewrite::one_of_each(&model, &mut random));
        let skipped = random.below(rewrites.len());
        rewrites.rotate_left(skipped);
        for rewrite in rewrites.iter().take(each) {
            let rewritten = rewrite.apply(&model);
            let second = traced(&rewritten, rewrite.seed());
            if let Some((result, model)) =
                [(&first, &model), (&second, &rewritten)].iter().find(|it| it.0.record.partial)
            {
                println!("partial: seed {seed}, {rewrite:?}: {:?} {model:?}", result.record.warnings);
                tally.partial += 1;
                continue;
            }
            let (points, cycles) = (
                [&first, &second].map(bifurcations),
                [stable_cycles(&first, 1.0), stable_cycles(&second, rewrite.speed())],
            );
            tally.compared += 1;
            tally.with_cycles += usize::from(!cycles[0].is_empty());
            if !agree(&points[0], &points[1], 2e-6) || !agree(&cycles[0], &cycles[1], 1e-5) {
                tally
                    .differences
                    .push(format!("differs: seed {seed}, {rewrite:?}: {points:?} {cycles:?} {rewritten:?}"));
            }
        }
    }
    tally
}

#[test]
fn rewrites_keep_the_cycles() {
    let tally = compare(0..12, 3);
    assert!(tally.differences.is_empty() && tally.partial <= 2 && tally.with_cycles > 20, "{tally:#?}");
}

#[test]
#[ignore = "takes some minutes"]
fn rewrites_keep_the_cycles_of_thousands_of_models() {
    let count = std::env::var("CYCLE_MODELS").map_or(2000, |count| count.parse().unwrap());
    let Tally { compared, with_cycles, partial, differences } = compare(100..100 + count, 1);
    println!("{compared} pairs compared, {with_cycles} of them with stable cycles; {partial} partial");
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}
