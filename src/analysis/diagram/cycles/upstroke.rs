//! Slows down a spike's upstroke, where the state runs to its reset in a time that no mesh could resolve.
//!
//! An exponential integrate-and-fire cell covers its last millivolts in 1e-15 of a period. Dividing all rates by one
//! positive function changes neither orbits nor multipliers. It is 1 at equilibria, and `Pace` gives the true time back.

use crate::analysis::diagram::search::SubspaceTask;
use crate::field::{Scaled, Symbolic};
use crate::formula::{Evaluator, NodeId, Unary};
use crate::numeric::random::Stream;
use crate::numeric::{Sort, gauss_legendre};
use crate::solver::periodic::Cycle;

/// The points of the box at which the speed of each event's margin is measured.
const SAMPLES: usize = 400;
/// A margin is slowed if it gets this many times faster than it usually is. A mesh copes with less.
const TOO_FAST: f64 = 1e4;
/// It is held to this many times its usual speed, which leaves the rest of the orbit much as it is.
const FASTEST: f64 = 30.0;

/// The true time that passes in a unit of the slowed field's.
#[derive(Clone)]
pub(super) struct Pace(Evaluator);

/// `field` with its upstrokes slowed, if it has any. `bounds` is the box in its units.
pub(super) fn slowed(task: &SubspaceTask, field: &Scaled, bounds: &[[f64; 2]]) -> Option<(Scaled, Pace)> {
    // The phase of a forcing must keep its rate.
    let symbolic = task
        .problem
        .field
        .symbolic()
        .filter(|_| task.hybrid.events.is_some() && task.system.phase_index().is_none())?;
    let (mut graph, inputs) = (symbolic.graph.clone(), bounds.len());
    let margins = task.hybrid.margins(&mut graph);
    let speeds = graph.directional(&margins, |input| symbolic.rates.get(input).copied().unwrap_or(NodeId::ZERO));
    let (mut evaluator, mut stream) =
        (Evaluator::<f64>::of(&graph, inputs, &[&margins[..], &speeds].concat()), Stream::new(task.seed, 15));
    let mut sample = |_| {
        let y: Vec<f64> = bounds.iter().map(|[low, high]| stream.between(*low, *high)).collect();
        evaluator.run(&[&field.to_model(&y)]).collect::<Vec<f64>>()
    };
    let (samples, mut squares): (Vec<Vec<f64>>, _) = ((0..SAMPLES).map(&mut sample).collect(), vec![NodeId::ONE]);
    for (event, &speed) in speeds.iter().enumerate() {
        let before =
            samples.iter().filter(|sample| sample[event] < 0.0).map(|sample| sample[margins.len() + event].abs());
        let mut sizes: Vec<f64> = before.filter(|size| size.is_normal()).collect();
        sizes.order_by(f64::total_cmp);
        // Much of the box may lie in the upstroke, so the usual speed is a low one.
        if let Some(usual) = sizes.get(sizes.len() / 5).filter(|&usual| sizes[sizes.len() - 1] > TOO_FAST * usual) {
            let ratio = graph.scale(1.0 / (FASTEST * usual), speed);
            squares.push(graph.multiply(ratio, ratio));
        }
    }
    let sum = (squares.len() > 1).then(|| graph.sum(&squares))?;
    let factor = graph.unary(Unary::Sqrt, sum);
    let rates = symbolic.rates.iter().map(|&rate| graph.divide(rate, factor)).collect();
    let pace = graph.divide(NodeId::ONE, factor);
    let pace = Pace(Evaluator::of(&graph, inputs, &[pace]));
    let mut slowed = Scaled::new(Box::new(Symbolic::new(graph, inputs, rates)?.compile()), field.scale.iter().copied());
    (slowed.angles, slowed.events) = (field.angles.clone(), field.events.clone());
    Some((slowed, pace))
}

/// The true time at each of the rising `phases` of a cycle, the first of which is 0.
pub(super) fn times(pace: Option<&Pace>, field: &Scaled, cycle: &Cycle, phases: &[f64]) -> Vec<f64> {
    let Some(Pace(mut pace)) = pace.cloned() else { return phases.iter().map(|phase| phase * cycle.period).collect() };
    let mut at = |phase: f64| pace.run(&[&field.to_model(&cycle.states_at(&cycle.profile.at(phase)))]).sum::<f64>();
    let (rule, mut times) = (gauss_legendre::<4>(), vec![0.0]);
    for [from, to] in phases.array_windows() {
        let mean: f64 = rule.iter().map(|[node, weight]| weight * at(from + node * (to - from))).sum();
        times.push(times[times.len() - 1] + mean * (to - from) * cycle.period);
    }
    times
}

/// The true period of a cycle.
pub(super) fn period(pace: Option<&Pace>, field: &Scaled, cycle: &Cycle) -> f64 {
    let Some(pace) = pace else { return cycle.period };
    let phases: Vec<f64> = cycle.profile.nodes().map(|node| node.0).chain([1.0]).collect();
    times(Some(pace), field, cycle, &phases)[phases.len() - 1]
}
