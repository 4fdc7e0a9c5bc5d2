//! The attractors of the full system, and the share of the box that reaches each.

use indexmap::IndexMap;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::equilibria::{EquilibriaOptions, equilibria_as_is};
use super::portrait::attractors::{self as search, Outcome};
use super::portrait::dynamics::step_limited;
use super::record::{Record, State, StateNames};
use super::reduced::{Reduced, Request, frozen_states};
use super::trials::Estimate;
use crate::base::error::{Error, Result};
use crate::base::limits::DENSE_STATES;
use crate::base::text::{counted, significant};
use crate::field::{Field, Scaled};
use crate::model::System;
use crate::numeric::Sort;
use crate::numeric::lanes::LANES;
use crate::numeric::random::Stream;
use crate::numeric::vector::all_finite;
use crate::solver::ensemble::Bundle;
use crate::solver::periodic::chart_for_box;

/// The usual number of starts, with which a share's standard error is at most 1.1%.
const STARTS: usize = 2000;
const MOST_STARTS: usize = 1_000_000;
/// The first of them are used to seek attractors. Later ones are if they reach none of those.
const SEARCH_STARTS: usize = 32;
/// The undecided starts that are given many more steps. If most of them stay undecided, the others would too.
const PATIENT_BATCH: usize = 16;
/// A start gets this many times the usual steps on the lanes, where they cost far less, before it goes to the solver
/// that can take implicit ones.
const LANE_PATIENCE: usize = 4;

/// What trajectories from all over the box settle on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Attractors {
    /// The system, its parameter values and any warnings.
    #[serde(flatten)]
    pub record: Record,
    /// What was asked, with every default filled in.
    pub options: AttractorsOptions,
    /// Those that touch the box or are reached from it, by falling share.
    pub attractors: Vec<Attractor>,
    /// The share of the box from which trajectories diverge.
    pub leaves: Estimate,
    /// The share that reaches no attractor in the steps allowed.
    pub undecided: Estimate,
}

/// An attractor, and the size of its basin.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Attractor {
    /// What it is.
    pub kind: AttractorKind,
    /// A state on it.
    pub state: State,
    /// The share of the box that reaches it.
    pub share: f64,
    /// That share's standard error.
    pub se: f64,
    /// The period of a cycle.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub period: Option<f64>,
    /// The largest Lyapunov exponent of an irregular one. It is positive in chaos, and 0 on a torus.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lyapunov: Option<f64>,
    /// That exponent's standard error.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lyapunov_se: Option<f64>,
    /// Points on it, in the two states of [`AttractorsOptions::x`] and `y`. Those of a cycle are in order.
    pub points: Vec<[f64; 2]>,
}

/// The kinds of attractor.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum AttractorKind {
    /// A stable equilibrium.
    Equilibrium,
    /// A stable periodic orbit.
    Cycle,
    /// Chaos, a torus, or a cycle too long to be solved for.
    Irregular,
}

/// Options of [`attractors`].
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct AttractorsOptions {
    /// The number of random starts, which is 2000 by default.
    pub count: Option<usize>,
    /// The state on the figure's horizontal axis. The default is the file's, or the first.
    pub x: Option<String>,
    /// The state on its vertical axis.
    pub y: Option<String>,
    /// The time at which a model that reads `t` is held, which is 0 by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at_time: Option<f64>,
    /// States to hold fixed, each at a value or else at its initial one.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub freeze: IndexMap<String, Option<f64>>,
    /// The seed of the starts.
    pub seed: u64,
}

/// Finds the equilibria, cycles and irregular attractors that random starts in the box reach, without noise.
///
/// ```
/// let mut wells = foldline::System::from_ode("x'=x-x^3")?;
/// wells.set_bounds("x", -2.0, 6.0)?;
/// let found = foldline::attractors(&wells, &Default::default())?.attractors;
/// assert!((found[0].share - 0.75).abs() < 3.0 * found[0].se);
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn attractors(system: &System, options: &AttractorsOptions) -> Result<Attractors> {
    let (mut options, control) = (options.clone(), system.control());
    let count = *options.count.get_or_insert(STARTS);
    if !(1..=MOST_STARTS).contains(&count) {
        return Err(Error::input(format!("the number of starts must be from 1 to {MOST_STARTS}, not {count}")));
    }
    if system.is_network() || system.is_ring() {
        return Err(Error::input("attractors are sought in a model that is written as differential equations"));
    }
    if system.states().len() > DENSE_STATES {
        return Err(Error::input(format!("attractors are sought in at most {DENSE_STATES} states")));
    }
    if !system.definition().events.is_empty() {
        return Err(Error::input("attractors are not sought through events; `diagram --cycles` traces such firing"));
    }
    let freeze = frozen_states(system, &options.freeze)?;
    let reduced = Reduced::new(system, &Request { at_time: options.at_time, freeze, ..Request::default() })?;
    let axes = axes(system, &reduced.kept(), &mut options)?;
    let own = &reduced.system;
    let rests = equilibria_as_is(
        own,
        &EquilibriaOptions { seed: options.seed, proof_effort: Some(0.1), ..Default::default() },
    )?;
    let mut record = Record { command: "attractors".into(), ..rests.record };
    let ranges: Vec<[f64; 2]> = record.bounds.values().copied().collect();
    let plain = own.field(&[])?;
    let mut field = Scaled::new(plain.clone(), ranges.iter().map(|[low, high]| high - low));
    field.set_angles(&record.box_angles());
    let bounds = field.scaled_ranges(&ranges);
    field.invariant = chart_for_box(&mut field, &bounds).logarithms().map(|(k, _)| k).collect();
    let (starts, undefined) = starts(&mut field, &bounds, count, options.seed);
    if starts.is_empty() {
        return Err(Error::Analysis("the rates are not defined anywhere in the box; choose another with --box".into()));
    } else if undefined > 0.0 {
        let percent = significant(100.0 * undefined, 2);
        record.warn(format!("the rates are not defined in {percent}% of the box; the shares are those of the rest"));
    }

    control.begin("finding the attractors", None);
    let rests: Vec<_> = rests.equilibria.iter().map(|point| field.to_scaled(point.state.values())).collect();
    let (integration, first) = (step_limited(&mut field, &bounds), &starts[..starts.len().min(SEARCH_STARTS)]);
    let mut found = search::Attractors::find(&mut field, integration, &bounds, &rests, first.to_vec(), control)
        .looking_beyond_the_box();
    found.complete(&mut field, &first.iter().map(Vec::as_slice).collect::<Vec<_>>());
    let bundle = plain.symbolic().and_then(|formulas| Bundle::new(formulas, &field, integration.tolerance));
    let outcomes = outcomes(system, &mut found, &mut field, bundle, &starts);

    let share = |outcome: Outcome| {
        let (hits, all) = (outcomes.iter().filter(|own| **own == outcome).count() as f64, outcomes.len().max(1) as f64);
        [hits / all, (hits * (all - hits) / all.powi(3)).sqrt()]
    };
    let (mut lift, names, mut list) = (reduced.lift()?, StateNames::whole(own), Vec::new());
    for (index, (attractor, is_inside)) in found.all().iter().enumerate() {
        if !is_inside && !outcomes.contains(&Outcome::Attractor(index)) {
            continue;
        }
        let whole = |y: &Vec<f64>| {
            let kept = field.to_model(y);
            lift.as_mut().map_or_else(|| kept.clone(), |lift| lift.run(&[&kept]).collect())
        };
        let shape = if let search::Attractor::Irregular(it) = attractor { it.cloud.clone() } else { attractor.shape() };
        let (states, [share, se]): (Vec<Vec<f64>>, _) =
            (shape.iter().map(whole).collect(), share(Outcome::Attractor(index)));
        let (kind, period, exponent) = match attractor {
            search::Attractor::Point { .. } => (AttractorKind::Equilibrium, None, None),
            search::Attractor::Cycle(cycle) => (AttractorKind::Cycle, Some(cycle.period), None),
            search::Attractor::Irregular(it) => (AttractorKind::Irregular, None, Some((it.lyapunov, it.error))),
        };
        let points = states.iter().map(|state| axes.map(|axis| axis.map_or(0.0, |k| state[k]))).collect();
        let (lyapunov, lyapunov_se) = exponent.unzip();
        list.push(Attractor { kind, state: names.state(&states[0]), share, se, period, lyapunov, lyapunov_se, points });
    }
    list.order_by(|a, b| b.share.total_cmp(&a.share));
    let lost = outcomes.iter().filter(|outcome| **outcome == Outcome::Undecided).count();
    if lost > 0 && !control.has_stopped() {
        let words = format!("{} reached no attractor in the steps allowed", counted(lost, "start", "starts"));
        // A start or two may lie right on the edge of a basin.
        if 1000 * lost > outcomes.len() {
            record.fall_short(words + ", as happens on closed orbits, in a very slow passage and where the rates end")
        } else {
            record.warn(words)
        }
    }
    if found.is_full {
        record.fall_short("there are more stable cycles than are listed");
    }
    reduced.report(&mut record)?;
    record.note_stop(system);
    let estimate = |[value, se]: [f64; 2]| Estimate { value: Some(value), se: Some(se) };
    let [leaves, undecided] = [Outcome::Leaves, Outcome::Undecided].map(share).map(estimate);
    Ok(Attractors { record, options, attractors: list, leaves, undecided })
}

/// The states on the figure's axes, whose names are filled in. A lone state has no second.
fn axes(system: &System, kept: &[usize], options: &mut AttractorsOptions) -> Result<[Option<usize>; 2]> {
    let hinted = system.definition().defaults.plane.iter().flatten().filter_map(|name| system.state_index(name).ok());
    let named = |name: &Option<String>| name.as_ref().map(|name| system.state_index(name)).transpose();
    let (x, y, mut usual) = (named(&options.x)?, named(&options.y)?, hinted.chain(kept.iter().copied()));
    let x = x.or_else(|| usual.find(|k| Some(*k) != y));
    let y = y.or_else(|| usual.find(|k| Some(*k) != x));
    [options.x, options.y] = [x, y].map(|axis| axis.map(|k| system.states()[k].name.clone()));
    Ok([x, y])
}

/// Random points of the box, but for those at which an amount in a conserved total would be negative, or a rate is not
/// defined. It also gives the share of the latter.
fn starts(field: &mut Scaled, bounds: &[[f64; 2]], count: usize, seed: u64) -> (Vec<Vec<f64>>, f64) {
    let (mut stream, mut undefined) = (Stream::new(seed, 18), 0);
    let points = (0..100 * count).map(|_| bounds.iter().map(|[low, high]| stream.between(*low, *high)).collect());
    let is_start = |y: &Vec<f64>| {
        field.admits(y) && {
            let is_defined = all_finite(&field.rates_at(y));
            undefined += usize::from(!is_defined);
            is_defined
        }
    };
    let starts: Vec<Vec<f64>> = points.filter(is_start).take(count).collect();
    let share = undefined as f64 / (undefined + starts.len()) as f64;
    (starts, share)
}

/// Where each start goes. Attractors that the first search missed are added to `found`. After a stop, there are fewer.
fn outcomes(
    system: &System,
    found: &mut search::Attractors,
    field: &mut Scaled,
    bundle: Option<Bundle>,
    starts: &[Vec<f64>],
) -> Vec<Outcome> {
    let control = system.control();
    control.begin("following the starts", Some(starts.len()));
    let on_lanes = |bundle: &Bundle, starts: &[Vec<f64>]| found.outcomes_in(bundle, field, starts, LANE_PATIENCE);
    // The lanes take explicit steps, so they get nowhere in a very stiff model.
    let bundle = bundle.filter(|bundle| {
        let pilot = on_lanes(bundle, &starts[..starts.len().min(LANES)]);
        4 * pilot.iter().filter(|outcome| **outcome != Outcome::Undecided).count() > pilot.len()
    });
    let follow = |starts: &[Vec<f64>]| -> Vec<Option<Outcome>> {
        let early = bundle.as_ref().map_or(vec![Outcome::Undecided; starts.len()], |bundle| on_lanes(bundle, starts));
        let finish = |(start, outcome): (&Vec<f64>, Outcome)| {
            control.advance(1);
            (!control.should_stop()).then_some(())?;
            Some(if outcome == Outcome::Undecided { found.outcome(&mut field.clone(), start) } else { outcome })
        };
        starts.par_iter().zip(early).map(finish).collect()
    };
    let outcomes: Vec<Option<Outcome>> = starts.par_chunks(4 * LANES).flat_map_iter(follow).collect();
    let mut outcomes: Vec<Outcome> = outcomes.into_iter().map_while(|outcome| outcome).collect();
    let open: Vec<usize> = (0..outcomes.len()).filter(|&k| outcomes[k] == Outcome::Undecided).collect();
    control.begin("following the slow starts", Some(open.len()));
    for batch in open.chunks(PATIENT_BATCH).take_while(|_| !control.should_stop()) {
        let mut left = batch.to_vec();
        for is_last in [false, true] {
            let again: Vec<Outcome> =
                left.par_iter().map(|&k| found.patient_outcome(&mut field.clone(), &starts[k])).collect();
            left.iter().zip(again).for_each(|(&k, outcome)| outcomes[k] = outcome);
            left.retain(|&k| outcomes[k] == Outcome::Undecided);
            if !is_last {
                found.complete(field, &left.iter().map(|&k| &starts[k][..]).collect::<Vec<_>>());
            }
        }
        control.advance(batch.len());
        if 2 * left.len() > batch.len() {
            break;
        }
    }
    outcomes
}
