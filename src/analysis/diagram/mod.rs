//! Bifurcation diagrams: every branch in a box, over the range of a parameter.
//!
//! The box is the range of each state. A model has one subspace of states, or one for each symmetry that its states can
//! keep. In each, `search` finds seeds, `tracer` continues them, and `assemble` turns the branches into the result.

mod assemble;
mod cycles;
mod events;
mod growth;
mod hopf;
mod modes;
mod narrows;
mod onsets;
mod options;
pub(crate) mod overlay;
mod plane;
mod proof;
mod result;
mod search;
mod shortfalls;
mod simulated;
mod spectrum;
mod switching;
mod traced;
mod tracer;
mod trajectory;
mod trend;
mod vertical;

pub use result::{
    Audit, Branch, BranchKind, BranchPoint, Criticality, Diagram, DiagramOptions, End, EndReason, PeriodicOrbit,
    Regions, SpecialKind, SpecialPoint, UnprovedBox,
};
pub use simulated::SimulatedState;

use super::equilibria::warn_if_undefined;
use super::record::Record;
use super::reduced::{Reduced, Request};
use crate::base::error::Result;
use crate::model::System;
use crate::numeric::random::Stream;
use crate::solver::flow::Hybrid;
use crate::solver::region::Region;
use crate::solver::subspaces::Subspaces;
use assemble::{Assembler, sort_specials};
use growth::{search_growing_box, trace_cycles};
use onsets::Onsets;
use proof::Proof;
use search::{Solutions, SubspaceTask};

/// The most warnings of one kind.
const LISTED: usize = 3;

/// Traces every branch of equilibria in the system's box, and locates the bifurcations on them. On request it
/// traces cycles too, or the curves of those bifurcations in a plane of two parameters.
///
/// A diagram that falls short is still returned, with [`Record::partial`] set and the reason in its warnings.
///
/// ```
/// use foldline::{DiagramOptions, SpecialKind, System, diagram};
///
/// let mut options = DiagramOptions::over("P", -2.0, 10.0);
/// options.cycles = true;
/// let result = diagram(&System::open("wilson_cowan")?, &options)?;
/// assert!(result.special_points.iter().any(|point| point.kind == SpecialKind::Homoclinic));
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn diagram(system: &System, options: &DiagramOptions) -> Result<Diagram> {
    let mut options = options.clone();
    let request = options::resolve_parameters(system, &mut options)?;
    let at_rest = Reduced::new(system, &request)?;
    let period = options.period.clone();
    let cycling = options
        .cycles
        .then(|| Reduced::new(system, &Request { for_cycles: true, period: period.as_deref(), ..request }));
    let cycling = cycling.transpose()?;
    let subspaces = Subspaces::over(&at_rest.system, &at_rest.varied, options.ansatz)?;
    let forced = cycling.as_ref().filter(|cycling| cycling.is_forced());
    options::resolve_others(system, forced.unwrap_or(&at_rest), &subspaces, &mut options)?;
    let mut diagram = Diagram::empty(Record::new("diagram", system, &[], options.seed), options);
    let mut add = |reduced: &Reduced, solutions: Solutions| add_solutions(&mut diagram, reduced, &subspaces, solutions);
    let obstacle = cycling.as_ref().and_then(|cycling| cycling.obstacle.as_ref());
    match cycling.as_ref().filter(|_| obstacle.is_none()) {
        None => add(&at_rest, Solutions::Equilibria)?,
        Some(cycling) if cycling.is_forced() => add(cycling, Solutions::Cycles)?,
        Some(cycling) if cycling.is_like(&at_rest) => add(cycling, Solutions::Both)?,
        Some(cycling) => {
            // Timers and flags that events set are states of a cycle, but have no equilibrium.
            add(cycling, Solutions::Cycles)?;
            add(&at_rest, Solutions::Equilibria)?;
            shortfalls::warn_of_lone_hopfs(&mut diagram);
        }
    }
    if diagram.options.prove && diagram.completeness.is_none() {
        proof::report_none(&mut diagram, "the diagram of a forced model has no equilibria", 0.0);
    }
    let shown = forced.filter(|_| obstacle.is_none()).unwrap_or(&at_rest);
    shown.report(&mut diagram.record)?;
    shortfalls::explain_forcing(&mut diagram, shown);
    obstacle.inspect(|obstacle| diagram.record.fall_short(format!("no cycles are traced, since {obstacle}")));
    if diagram.options.trajectory && !system.control().should_stop() {
        trajectory::add_trajectory(&mut diagram, system)?;
    }
    diagram.record.note_stop(system);
    warn_of_ends(&mut diagram);
    let [low, high] = at_rest.varied[0].range;
    sort_specials(&mut diagram.branches, &mut diagram.special_points, high - low);
    Ok(diagram)
}

/// Adds the branches of one form of the model, subspace by subspace.
fn add_solutions(diagram: &mut Diagram, reduced: &Reduced, subspaces: &Subspaces, solutions: Solutions) -> Result<()> {
    let (system, varied, seed) = (&reduced.system, &reduced.varied[..], diagram.options.seed);
    let mut assembler = Assembler::new(reduced, subspaces, diagram.options.y.as_deref().unwrap_or_default())?;
    let hybrid = if solutions == Solutions::Equilibria { Hybrid::default() } else { Hybrid::of(system, varied)? };
    let (mut onsets, mut plane) = (Onsets::default(), plane::PlaneDiagram::default());
    for (place, subspace) in subspaces.all.iter().enumerate() {
        if place > 0 && system.control().should_stop() {
            break;
        }
        let (known, problem) = (diagram.branches.len(), subspace.problem(system, varied)?);
        assembler.enter(&**subspace, &*problem.field);
        let task = SubspaceTask { system, varied, subspace: &**subspace, problem, solutions, hybrid: &hybrid, seed };
        if varied.len() == 2 {
            if solutions != Solutions::Cycles {
                plane.add_curves(diagram, &task, &mut assembler)?;
            }
            if solutions != Solutions::Equilibria {
                plane.add_cycle_curves(diagram, &task, &mut assembler)?;
            }
        } else {
            add_branches(diagram, &task, &mut onsets, &mut assembler);
        }
        if diagram.branches.len() > known {
            subspace.caveat().inspect(|caveat| diagram.record.note("", caveat));
        }
    }
    diagram.regions = plane.regions(diagram.regions.take()).filter(|_| !system.control().has_stopped());
    subspaces.caveats.iter().for_each(|caveat| diagram.record.note("", caveat));
    if solutions != Solutions::Cycles {
        shortfalls::warn_if_empty(diagram, &assembler);
    }
    assembler.describe_measures(diagram);
    if system.control().has_stopped() && subspaces.all.len() > 1 {
        diagram.audit = Audit { added: diagram.audit.added, ..Audit::default() };
    }
    Ok(())
}

/// Adds the branches of one subspace against one parameter.
fn add_branches(diagram: &mut Diagram, task: &SubspaceTask, onsets: &mut Onsets, assembler: &mut Assembler) {
    let SubspaceTask { system, varied, subspace, seed, .. } = *task;
    let region = match task.hybrid.is_smooth() {
        true => subspace.region(system, &*task.problem.field, varied, seed),
        false => Region::along(system, &*task.problem.field, task.hybrid, varied, seed),
    };
    assembler.angles = region.angles.iter().map(|angle| angle.state).collect();
    let seeds = onsets.seeds(task, &region, &mut diagram.record, assembler);
    let mut found_branches = search_growing_box(task, region, &seeds);
    let prove = |found: &mut _| Proof::of(task, found, diagram.options.proof_effort.unwrap_or(1.0));
    // The proof comes first, since cycles may start on a branch that it adds.
    let mut proof = (diagram.options.prove && task.solutions != Solutions::Cycles).then(|| prove(&mut found_branches));
    let seeds = proof.as_ref().map_or(&[][..], |proof| &proof.seeds);
    let cycles = (task.solutions != Solutions::Equilibria)
        .then(|| trace_cycles(task, &mut found_branches, &diagram.options, seeds));
    if proof.as_ref().is_some_and(|proof| proof.ranges != found_branches.region.ranges) {
        proof = Some(prove(&mut found_branches));
    }
    diagram.record.note_box(system, &found_branches.region);
    warn_if_undefined(&mut diagram.record, system, varied, &mut found_branches.search, &mut Stream::new(seed, 0));
    let [branches, specials] = [diagram.branches.len(), diagram.special_points.len()];
    if task.solutions != Solutions::Cycles {
        assembler.add_equilibria(diagram, &mut found_branches.tracer);
    }
    onsets.connect(diagram, [branches, specials], &found_branches.tracer, assembler);
    shortfalls::warn_of_shortfalls(&mut diagram.record, &found_branches, assembler);
    if let Some(cycles) = cycles {
        cycles.add_to(diagram, assembler);
    }
    diagram.audit.merge(&found_branches.audit);
    if let Some(proof) = proof {
        proof.report(diagram, assembler);
    }
}

impl Diagram {
    fn empty(record: Record, options: DiagramOptions) -> Self {
        let (branches, special_points, audit, orbits) = Default::default();
        Self {
            record,
            options,
            branches,
            special_points,
            audit,
            orbits,
            regions: None,
            simulated: Vec::new(),
            trajectory: Vec::new(),
            maxima: Vec::new(),
            completeness: None,
            completeness_note: String::new(),
            unproved: Vec::new(),
            settled: None,
        }
    }
}

impl Audit {
    /// Adds the audit of a further subspace. It counts only as far as each of them got.
    fn merge(&mut self, other: &Self) {
        self.slices = if self.slices == 0 { other.slices } else { self.slices.min(other.slices) };
        self.proved += other.proved;
        self.equilibria += other.equilibria;
        self.added += other.added;
        self.unexplained += other.unexplained;
    }
}

fn warn_of_ends(diagram: &mut Diagram) {
    let ends = diagram.branches.iter().flat_map(|branch| branch.ends.iter().map(|end| (branch.kind, end)));
    // Cycles that were cut short are summed up in one warning.
    let is_short = |(kind, end): &(BranchKind, &End)| {
        end.reason == EndReason::Stalled || (end.reason == EndReason::Limit && *kind != BranchKind::Cycle)
    };
    for (_, end) in ends.filter(is_short).take(LISTED) {
        diagram.record.fall_short(format!("a branch {}", end.message));
    }
    for value in diagram.options.orbits.iter().filter(|value| diagram.orbits.iter().all(|orbit| orbit.par != **value)) {
        diagram.record.warn(format!("no traced cycle exists at {value}"));
    }
}
