//! Finds a forced model's responses that trajectories may never reach, since they need not be stable.
//!
//! Each equilibrium of the averaged model is a response to no forcing. It is followed while the forcing is turned up.

use super::follow::{Follower, WorkLimit};
use super::starts;
use crate::analysis::diagram::EndReason;
use crate::analysis::diagram::search::{SLICE_EFFORT, SubspaceTask};
use crate::analysis::diagram::tracer::BranchTracer;
use crate::field::{Field, Scaled, Symbolic};
use crate::formula::NodeId;
use crate::numeric::Sort;
use crate::numeric::random::Stream;
use crate::solver::continuation::FieldCurve;
use crate::solver::periodic::{Chart, Closure, Cycle, Profile, uniform_mesh};
use crate::solver::roots::{Nature, Search};

/// The phases over which the rates are averaged. The average only gives a guess, so a pulse between them does no harm.
const PHASES: usize = 16;
/// The shares of the forcing at which a response is first solved for. It must show in the orbit, or the mesh loses it.
const FIRST_SHARES: [f64; 2] = [0.05, 0.002];
/// The equilibria that are followed at one value of the parameter, and the work for each, in intervals.
const MOST_EQUILIBRIA: usize = 9;
const WORK: usize = 10_000;
/// A forcing with more pieces than this gets an interval for the first of them only.
const MOST_PIECES: usize = 400;

/// The responses at a share of the parameter's range. There are none unless the model is forced and has no resets.
pub(super) fn responses(task: &SubspaceTask, tracer: &BranchTracer, share: f64) -> Vec<Cycle> {
    let (field, bounds) = (&tracer.curve.field, &tracer.bounds);
    let forced = task.system.phase_index().zip(task.problem.field.symbolic()).filter(|_| field.events.is_none());
    let Some((phase, symbolic)) = forced else { return Vec::new() };
    let par = bounds[phase + 1][0] + share * (bounds[phase + 1][1] - bounds[phase + 1][0]);
    let Some([averaged, blended]) = homotopy(symbolic, par * field.scale[phase + 1]) else { return Vec::new() };
    let ranges: Vec<[f64; 2]> = (0..phase).map(|k| bounds[k].map(|end| end * field.scale[k])).collect();
    let mut search = Search::new(&averaged.compile(), &ranges, &task.problem.initial[..phase]).under(&tracer.control);
    let roots = search.at(&[], SLICE_EFFORT, &mut Stream::new(task.seed, 3)).roots;

    let mut blended = Scaled::new(Box::new(blended.compile()), field.scale[..=phase].iter().copied().chain([1.0]));
    blended.angles.clone_from(&field.angles);
    let far = |k: usize| if k == phase + 1 { [0.0, 1.0] } else { [f64::NEG_INFINITY, f64::INFINITY] };
    let along =
        BranchTracer::new(FieldCurve::new(blended), [&bounds[..=phase], &[[0.0, 1.0]]].concat(), &tracer.control);
    let follow = |state: &[f64]| {
        let mut follower = Follower::new(&along, (0..phase + 2).map(far).collect());
        follower.is_rough = true;
        let rest = at_rest(task, field, [&field.to_scaled(state)[..], &[0.0, par]].concat());
        let mut branch = FIRST_SHARES
            .iter()
            .find_map(|&par| starts::through(&mut follower.curve, &Cycle { par, ..rest.clone() }))?;
        follower.extend(&mut branch, &[], WorkLimit { patience: WORK, until: WORK });
        let last = &branch.end(1).cycle;
        (branch.ends[1].reason() == EndReason::Range && last.par > 0.5).then(|| Cycle { par, ..last.clone() })
    };
    roots
        .iter()
        .filter(|root| root.nature == Nature::Simple)
        .take(MOST_EQUILIBRIA)
        .filter_map(|root| follow(&root.z))
        .collect()
}

/// At one value of the parameter: the averaged rates of all states but the phase, and all rates with the share of the
/// forcing as their parameter.
fn homotopy(symbolic: &Symbolic, par: f64) -> Option<[Symbolic; 2]> {
    let (mut graph, phase) = (symbolic.graph.clone(), symbolic.rates.len() - 1);
    let (value, share) = (graph.constant(par), graph.input(phase + 1));
    let rates = graph.substitute(&symbolic.rates, |input| (input == phase + 1).then_some(value));
    let at_phase = |k: usize| {
        let value = graph.constant((k as f64 + 0.5) / PHASES as f64);
        graph.substitute(&rates, |input| (input == phase).then_some(value))
    };
    let samples: Vec<Vec<NodeId>> = (0..PHASES).map(at_phase).collect();
    let (mut means, mut blends) = (Vec::new(), Vec::new());
    for (k, &rate) in rates.iter().enumerate() {
        let own: Vec<NodeId> = samples.iter().map(|sample| sample[k]).collect();
        let sum = graph.sum(&own);
        let mean = if own[0] == rate { rate } else { graph.scale(1.0 / PHASES as f64, sum) };
        let forcing = graph.subtract(rate, mean);
        let forcing = graph.multiply(share, forcing);
        means.push(mean);
        blends.push(graph.add(mean, forcing));
    }
    means.pop();
    Some([Symbolic::new(graph.clone(), phase, means)?, Symbolic::new(graph, phase + 2, blends)?])
}

/// The orbit on which only the phase moves from `start`, on a mesh that resolves the forcing.
fn at_rest(task: &SubspaceTask, field: &Scaled, start: Vec<f64>) -> Cycle {
    let (phase, mut mesh) = (start.len() - 2, uniform_mesh());
    let turn = 1.0 / field.scale[phase];
    let period = turn / field.clone().rates_at(&start)[phase];
    if let Some(mut drives) = task.hybrid.in_units(&field.scale).drives {
        let (mut y, mut time) = (start.clone(), 0.0);
        while time < period * (1.0 - 1e-9) && mesh.len() < MOST_PIECES {
            let piece = drives.piece(&y, period - time);
            time += piece.length + piece.hop;
            mesh.push((time / period).min(1.0));
            drives.advance(&start, time, &mut y);
        }
        mesh.order_by(f64::total_cmp);
        mesh.dedup_by(|later, earlier| *later - *earlier < 1e-8);
        *mesh.last_mut().unwrap_or(&mut 1.0) = 1.0;
    }
    let windings = field.angles.iter().map(|angle| (*angle, i32::from(angle.state == phase))).collect();
    let profile = Profile::sampled(mesh, phase + 1, |time| [&start[..phase], &[time * turn]].concat());
    let profile = Profile { closure: Closure { windings, resets: Vec::new() }, ..profile };
    Cycle { profile, chart: Chart::plain(phase + 1), period, par: start[phase + 1] }
}
