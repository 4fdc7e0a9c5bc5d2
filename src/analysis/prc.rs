//! The phase response curve of a stable cycle, by the adjoint method.

use std::ops::ControlFlow::{Break, Continue};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::record::{Record, State, StateNames, finite};
use super::reduced::{Reduced, Request, frozen_states};
use crate::base::error::{Error, Result, rounded};
use crate::field::{Field, Scaled, Spectrum};
use crate::model::System;
use crate::numeric::find_least;
use crate::solver::flow::{Halt, Hybrid, Integration, Passage};
use crate::solver::periodic::{Adjoint, Charted, Collocation, Cycle, Precision, Recurrence, Solution, chart_for_box};
use crate::solver::region::Region;

/// The blocks of collocation are dense, and the mesh here is fine.
const MOST_STATES: usize = 120;
/// The steps in which the trajectory must come near its cycle, which are some ten thousand laps.
const MOST_STEPS: usize = 400_000;
/// The least number of phases. Straight lines between them follow a sinusoid to 1e-4.
const PHASES: usize = 256;
/// The response times the flow is 1 at every phase. It may be off by this much.
const TOLERANCE: f64 = 1e-3;
/// A cycle whose leading multiplier is nearer to 1 cannot be told from one of a family, which has no asymptotic phase.
const NEUTRAL: f64 = 1e-7;

/// How a brief kick to each state shifts the timing of a stable cycle.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PhaseResponse {
    /// The system, its parameter values and any warnings.
    #[serde(flatten)]
    pub record: Record,
    /// What was asked.
    pub options: PrcOptions,
    /// The cycle's period.
    pub period: f64,
    /// Shares of the period from 0 to 1, starting at the first state's maximum. A reset has two entries, for just before
    /// it and just after.
    pub phase: Vec<f64>,
    /// For each state, the advance in time for a unit kick at each phase.
    pub response: IndexMap<String, Vec<Option<f64>>>,
    /// The state at each phase.
    pub states: Vec<State>,
}

/// Options of [`prc`].
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct PrcOptions {
    /// The time at which a model that reads `t` is held, which is 0 by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at_time: Option<f64>,
    /// States to hold fixed, each at a value or else at its initial one.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub freeze: IndexMap<String, Option<f64>>,
    /// The seed of the searches that infer the box.
    pub seed: u64,
}

/// The phase response of the stable cycle that the initial state reaches. It is an error if there is none.
///
/// ```
/// use foldline::{System, prc};
///
/// // On the unit circle, a kick to y advances the phase by cos(phase).
/// let clock = System::from_ode("x'=x*(1-x^2-y^2)-y\ny'=y*(1-x^2-y^2)+x\ninit x=0.5")?;
/// let found = prc(&clock, &Default::default())?;
/// assert!((found.response["y"][0].unwrap() - 1.0).abs() < 1e-6);
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn prc(system: &System, options: &PrcOptions) -> Result<PhaseResponse> {
    let freeze = frozen_states(system, &options.freeze)?;
    let request = Request { at_time: options.at_time, freeze, for_cycles: true, ..Request::default() };
    let mut reduced = Reduced::new(system, &request)?;
    if reduced.is_forced() {
        reduced = Reduced::new(system, &Request { at_time: Some(0.0), ..request })?;
    }
    let (own, n) = (&reduced.system, reduced.system.states().len());
    if own.is_network() || n > MOST_STATES {
        return Err(Error::input(format!(
            "a phase response needs differential equations in at most {MOST_STATES} states"
        )));
    }
    if let Some(obstacle) = &reduced.obstacle {
        return Err(Error::Analysis(format!("no cycle can be solved for, since {obstacle}")));
    }
    let (plain, hybrid) = (own.field(&[])?, Hybrid::of(own, &[])?);
    let region = Region::along(own, &*plain, &hybrid, &[], options.seed);
    let mut angles = region.all_angles(own, &*plain);
    angles.retain(|angle| hybrid.repeats_with(angle.state, angle.turn));
    let mut field = Scaled::new(plain, region.widths());
    let hybrid = hybrid.in_units(&field.scale);
    field.set_angles(&angles);
    field.events.clone_from(&hybrid.events);

    let mut curve = Collocation::new(field.clone(), Precision::SINGLE);
    let cycle = settle(&reduced, &mut curve, hybrid, &field.scaled_ranges(&region.ranges))?;
    let unsolved = || Error::Analysis("the adjoint equation could not be solved along the cycle".into());
    let Adjoint { cycle, phases, gradients, error } =
        curve.adjoint(&cycle, peak(&cycle), PHASES).ok_or_else(unsolved)?;
    let mut record = Record::new("prc", system, &[], options.seed);
    record.note_box(own, &region);
    reduced.report(&mut record)?;
    if error > TOLERANCE {
        record.fall_short(format!("the response fails its check against the flow by {error:.0e}"));
    }
    let state = |place: usize| {
        let is_before = |joint: usize| {
            cycle.profile.mesh[joint] == phases[place] % 1.0
                && phases.get(place + 1).is_none_or(|next| *next == phases[place])
        };
        let reset = cycle.profile.closure.resets.iter().find(|reset| is_before(reset.joint));
        let point =
            reset.map_or_else(|| cycle.profile.at(phases[place]), |reset| cycle.profile.joint(reset.joint).to_vec());
        StateNames::of(own).state(&field.to_model(&cycle.states_at(&point)))
    };
    let mut states: Vec<State> = (0..phases.len()).map(state).collect();
    reduced.complete(&mut states)?;
    let series = |k: usize| gradients.iter().map(|gradient| finite(gradient[k] / field.scale[k])).collect();
    let response = (0..n).map(|k| (own.states()[k].name.clone(), series(k))).collect();
    Ok(PhaseResponse { record, options: options.clone(), period: cycle.period, phase: phases, response, states })
}

/// The stable cycle that the initial state reaches, solved to convergence.
fn settle(reduced: &Reduced, curve: &mut Collocation, mut hybrid: Hybrid, bounds: &[[f64; 2]]) -> Result<Cycle> {
    let system = &reduced.system;
    let (mut field, control) = (Charted::new(curve.field.plain.clone()), system.control());
    let mut y = field.plain.to_scaled(&system.initial());
    field.chart = chart_for_box(&mut field.plain, bounds).if_it_holds(&y);
    let (n, mut found) = (field.states(), None);
    let (chart, angles) = (field.chart.clone(), field.plain.angles.clone());
    let fresh = || Recurrence::new(chart.clone(), 0.0, Precision::SINGLE.smallest, &angles);
    let (mut recurrence, mut steps, mut resumes_at) = (fresh(), 0, 0);
    let duration = super::portrait::dynamics::step_limited(&mut field.plain, bounds).duration;
    field.chart.enter(&mut y);
    hybrid.open(&mut y);
    control.begin("finding the cycle", None);
    let attracts = |orbit: &Solution| orbit.floquet.logarithms.iter().all(|logarithm| logarithm.re < -NEUTRAL);
    let mut solve = |rough: Cycle| {
        let (orbit, _) =
            curve.solve_rough(&rough).filter(|(orbit, _)| attracts(orbit) && !curve.meets_event(&orbit.cycle))?;
        curve.converge(orbit).filter(attracts)
    };
    let halt = hybrid.follow(
        &mut field,
        &mut y,
        Integration { duration, tolerance: 1e-7, most_steps: MOST_STEPS },
        &mut |passage, y| {
            steps += 1;
            found = match passage {
                _ if steps < resumes_at => None,
                Passage::Jump(jump) => {
                    recurrence.push_reset(y[..n].to_vec(), jump.trigger, &jump.firing.events).and_then(&mut solve)
                }
                Passage::Step(step) => {
                    let mut times = recurrence.times([step.start, step.end], step.state);
                    times.find_map(|time| recurrence.push(time, step.at(time)).and_then(&mut solve))
                }
            };
            // Weakly coupled cells return at every lap long before they lock, so the search pauses and begins again.
            if recurrence.is_spent() {
                (recurrence, resumes_at) = (fresh(), 2 * steps);
            }
            if found.is_some() || control.should_stop() { Break(()) } else { Continue(()) }
        },
    );
    chart.leave(&mut y);
    let is_at_rest = Spectrum::at(&mut field.plain, &y).is_some_and(|spectrum| spectrum.unstable == 0);
    let cause = match halt {
        _ if let Some(orbit) = found => return Ok(orbit.cycle),
        _ if control.has_stopped() => "the analysis was stopped first".into(),
        Halt::BlewUp(time) | Halt::Undefined(time) => {
            format!("its trajectory leaves all bounds at time {}", rounded(time))
        }
        Halt::Stalled(time) if !is_at_rest => {
            format!("its trajectory cannot be followed beyond time {}", rounded(time))
        }
        Halt::StepLimit(_) if resumes_at > 0 && (steps < resumes_at || recurrence.still_swings()) => {
            "its trajectory keeps returning, but to no cycle that attracts and can be solved for".into()
        }
        _ if !recurrence.still_swings() && !is_at_rest => {
            "its trajectory ends at no stable state; if it should oscillate, give a tighter --box".into()
        }
        _ if !recurrence.still_swings() => {
            let held = if reduced.holds_time { ", with time held" } else { "" };
            format!("it comes to rest in the end{held}; choose another with --init")
        }
        _ => "its trajectory does not repeat; `foldline attractors` tells more".into(),
    };
    Err(Error::Analysis(format!("the initial state reaches no stable cycle: {cause}")))
}

/// The share of its period at which a cycle's first state is greatest. For an angle that rotates, that is at half a turn.
fn peak(cycle: &Cycle) -> f64 {
    let (profile, winding) =
        (&cycle.profile, cycle.profile.closure.windings.iter().find(|(angle, turns)| angle.state == 0 && *turns != 0));
    let height = |point: &[f64]| match winding {
        Some((angle, _)) => -(std::f64::consts::TAU * point[0] / angle.turn).cos(),
        None => cycle.states_at(point)[0],
    };
    let mut nodes: Vec<(f64, f64)> = profile.nodes().map(|(time, point)| (time, height(point))).collect();
    let best = (0..nodes.len()).max_by(|a, b| nodes[*a].1.total_cmp(&nodes[*b].1)).unwrap_or(0);
    if profile.closure.resets.iter().any(|reset| profile.mesh[reset.joint] == nodes[best].0) {
        return nodes[best].0;
    }
    nodes.push((1.0, 0.0));
    let [from, to] =
        [best.checked_sub(1).map_or(nodes[nodes.len() - 2].0 - 1.0, |before| nodes[before].0), nodes[best + 1].0];
    let time = |share: f64| from + share * (to - from);
    time(find_least(|share| Some(-height(&profile.at(time(share)))), 1e-7).unwrap_or(0.5)).rem_euclid(1.0)
}
