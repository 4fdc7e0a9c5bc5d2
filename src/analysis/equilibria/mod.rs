//! All equilibria in a box, and their stability.
//!
//! A quick search by Newton's method comes first. Interval arithmetic then tries to prove the list complete, and where
//! it cannot, a thorough search follows.

mod result;
mod shortfalls;

pub use result::{Completeness, Equilibria, EquilibriaOptions, Equilibrium};
pub(crate) use shortfalls::{advice_on_box, warn_if_incomplete, warn_if_undefined};

use super::record::{Record, StateNames};
use super::reduced::{Reduced, Request, frozen_states};
use crate::base::error::{Error, Result};
use crate::base::text::counted;
use crate::field::{EquilibriumKind, Field, Scaled, Spectrum, WholeState};
use crate::model::System;
use crate::numeric::Sort;
use crate::numeric::random::Stream;
use crate::solver::roots::{Effort, Found, Nature, Obstacle, Prover, Root};
use crate::solver::subspaces::{Subspace, Subspaces};

/// Enough to give a proof most of the roots, since it finds the rest itself.
const QUICK: Effort = Effort { least: 32, stretch: 4 };
/// For a list that rests on the search alone.
const THOROUGH: Effort = Effort { least: 2000, stretch: 30 };

/// Finds every equilibrium in the system's box, with its eigenvalues and type.
///
/// ```
/// let system = foldline::System::open("rate_1d")?;
/// let found = foldline::equilibria(&system, &Default::default())?;
/// let stable: Vec<bool> = found.equilibria.iter().map(|point| point.stable).collect();
/// assert_eq!(stable, [true, false, true]);
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn equilibria(system: &System, options: &EquilibriaOptions) -> Result<Equilibria> {
    let request =
        Request { at_time: options.at_time, freeze: frozen_states(system, &options.freeze)?, ..Request::default() };
    let reduced = Reduced::new(system, &request)?;
    let mut list = equilibria_as_is(&reduced.system, options)?;
    reduced.complete(list.equilibria.iter_mut().map(|point| &mut point.state))?;
    reduced.report(&mut list.record)?;
    reduced.note_events("equilibria ignore", &mut list.record);
    Ok(list)
}

/// The equilibria of a system that is reduced already, in its own states.
pub(crate) fn equilibria_as_is(system: &System, options: &EquilibriaOptions) -> Result<Equilibria> {
    let effort = options.proof_effort.unwrap_or(1.0);
    if !(0.0..f64::INFINITY).contains(&effort) {
        return Err(Error::input(format!("the proof's effort must be 0 or more, but it is {effort}")));
    }
    let subspaces = Subspaces::of_equations(system)?;
    let mut list = Equilibria {
        record: Record::new("equilibria", system, &[], options.seed),
        options: options.clone(),
        equilibria: Vec::new(),
        completeness: Completeness::Searched,
        completeness_note: String::new(),
    };
    for subspace in &subspaces.all {
        add_equilibria(&mut list, system, &**subspace, effort)?;
    }
    if let Some(measures) = subspaces.measures {
        list.completeness_note = measures.scope.into();
        keep_to_given_box(&mut list, system);
    }
    list.record.note_stop(system);
    Ok(list)
}

/// Adds the equilibria of one subspace to `list`, and says there how sure it is that they are all.
fn add_equilibria(list: &mut Equilibria, system: &System, subspace: &dyn Subspace, effort: f64) -> Result<()> {
    let (record, options, mut problem) = (&mut list.record, &list.options, subspace.problem(system, &[])?);
    let region = subspace.region(system, &*problem.field, &[], options.seed);
    record.note_box(system, &region);
    let control = system.control();
    let mut search = problem.search(&region.ranges).under(control).counting_starts();
    let mut stream = Stream::new(options.seed, 0);
    control.begin("searching for equilibria", None);
    warn_if_undefined(record, system, &[], &mut search, &mut stream);
    let mut found = search.at(&[], QUICK, &mut stream);
    (list.completeness, list.completeness_note) =
        match try_proof(system, &*problem.field, &region.ranges, &mut found, effort) {
            Ok(parts) => (
                Completeness::Proved,
                format!("interval arithmetic settled the box in {}", counted(parts, "part", "parts")),
            ),
            Err(reason) => {
                control.begin("searching for equilibria", None);
                found = search.beyond(found, &[], THOROUGH, &mut Stream::new(options.seed, 1));
                (
                    Completeness::Searched,
                    format!("Newton's method ran from {} starts; there is no proof, since {reason}", found.starts),
                )
            }
        };
    search.keep_admitted(&mut found);
    warn_if_incomplete(record, &found);
    found.caveats.iter().for_each(|(caveat, _)| record.note("", caveat));
    for root in &found.roots {
        if let Some(caveat) = problem.field.theory().and_then(|theory| theory.caveat(&root.z)) {
            record.note(&format!("at {}, ", system.describe_point(&root.z, &[])), &caveat);
        }
    }
    shortfalls::look_beyond_box(record, system, &mut *problem.field, found.roots.is_empty());
    sort(&mut found.roots, &region.ranges);
    let mut scaled = Scaled::new(problem.field, region.widths());
    let (names, first) = (StateNames::of(system), list.equilibria.len());
    for root in &found.roots {
        let y = scaled.to_scaled(&root.z);
        let spectrum = Spectrum::at(&mut scaled, &y).unwrap_or_default();
        if let Some(error) = spectrum.blur().filter(|_| root.nature == Nature::Simple && !record.partial) {
            record.fall_short(format!(
                "the sign of an eigenvalue at {} cannot be told: its real part is within its rounding error of {error:.0e}",
                system.describe_point(&root.z, &[])
            ));
        }
        let whole = scaled.symmetry().and_then(|symmetry| symmetry.whole_state(&y));
        let whole = whole.unwrap_or_else(|| WholeState { values: root.z.clone(), shift: None });
        list.equilibria.push(classify(spectrum, root.nature, &whole, &names));
    }
    // States that have left a more symmetric one are listed with the stable first, and then the furthest from it.
    if subspace.onset().is_some() {
        list.equilibria[first..].reverse();
        list.equilibria[first..].order_by_key(|point| !point.stable);
    }
    Ok(())
}

/// Subspaces have boxes of their own, so the bounds of the model's states are applied afterwards.
fn keep_to_given_box(Equilibria { record, equilibria, .. }: &mut Equilibria, system: &System) {
    let reach = equilibria.iter().flat_map(|point| point.state.values()).fold(1.0, |most: f64, x| most.max(x.abs()));
    let bounds = system.states().iter().map(|state| (state.name.clone(), state.bounds.unwrap_or([-reach, reach])));
    record.bounds = bounds.collect();
    let is_inside = |(value, [low, high]): (&f64, &[f64; 2])| (low..=high).contains(&value);
    equilibria.retain(|point| point.state.values().iter().zip(record.bounds.values()).all(is_inside));
}

/// Makes `found` the whole list, and counts the parts of its proof. Otherwise says why there is none, and adds the
/// roots that the attempt has met.
fn try_proof(
    system: &System,
    field: &dyn Field,
    ranges: &[[f64; 2]],
    found: &mut Found,
    effort: f64,
) -> Result<usize, String> {
    (effort > 0.0).then_some(()).ok_or("none was asked for")?;
    let symbolic = field.symbolic().ok_or("the equations are not formulas")?;
    if let Some(root) = found.roots.iter().find(|root| root.nature != Nature::Simple) {
        return Err(format!("the Jacobian is singular or not defined at {}", system.describe_point(&root.z, &[])));
    }
    let mut prover = Prover::new(symbolic, ranges).ok_or_else(|| format!("{} states are too many", field.states()))?;
    system.control().begin("proving that none is missing", None);
    let proof = prover.prove(&[], &found.roots, prover.budget(effort), system.control());
    let Some(obstacle) = proof.obstacle else {
        *found = Found { roots: proof.roots, ..Found::default() };
        return Ok(proof.parts);
    };
    found.roots.extend(proof.roots);
    Err(match obstacle {
        Obstacle::Effort => format!("{} parts of the box were not enough; --proof-effort allows more", proof.parts),
        Obstacle::Stopped => "the analysis was stopped".into(),
        Obstacle::Undecided(z) => {
            format!("intervals cannot settle the field near {}", system.describe_point(&z, &[]))
        }
    })
}

/// Orders roots by their states, on a grid so that rounding does not decide between equal ones. The offset keeps round
/// values off the edges of its cells.
fn sort(roots: &mut [Root], ranges: &[[f64; 2]]) {
    let cell = |(value, [low, high]): (&f64, &[f64; 2])| ((value - low) / (high - low) * 1e8 + 0.37).floor() as i64;
    roots.order_by_key(|root| root.z.iter().zip(ranges).map(cell).collect::<Vec<_>>());
}

fn classify(spectrum: Spectrum, nature: Nature, state: &WholeState, names: &StateNames) -> Equilibrium {
    let judged = if nature == Nature::Simple { spectrum.clone() } else { spectrum.clone().made_singular() };
    let mut eigenvalues: Vec<[f64; 2]> = spectrum.values.iter().map(|value| [value.re, value.im]).collect();
    eigenvalues.extend(state.shift.map(|value| [value, 0.0]));
    eigenvalues.order_by(|a, b| b[0].total_cmp(&a[0]));
    Equilibrium {
        state: names.state(&state.values),
        stable: judged.is_stable(),
        unstable_directions: judged.unstable,
        // A stable bump is still neutral to a shift round its ring.
        kind: if state.shift.is_some() && judged.is_stable() { EquilibriumKind::NonHyperbolic } else { judged.kind() },
        eigenvalues,
        isolated: nature != Nature::Continuum && state.shift.is_none(),
    }
}
