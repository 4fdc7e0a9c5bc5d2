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
mod onsets;
mod plane;
mod result;
mod search;
mod shortfalls;
mod simulated;
mod switching;
mod tracer;
mod trend;

pub use result::{
    Audit, Branch, BranchKind, BranchPoint, Criticality, Diagram, DiagramOptions, End, EndReason, PeriodicOrbit,
    Regions, SpecialKind, SpecialPoint,
};
pub use simulated::SimulatedState;

use super::equilibria::warn_if_undefined;
use super::record::Record;
use crate::base::error::{Error, Result, check_range, clipped, listed};
use crate::model::{System, Varied};
use crate::numeric::random::Stream;
use crate::solver::subspaces::Subspaces;
use assemble::{Assembler, sort_specials};
use growth::{search_growing_box, trace_cycles};
use onsets::Onsets;
use search::SubspaceTask;

/// The most warnings of one kind.
const LISTED: usize = 3;
/// Each doubling doubles the mesh, and the seventh of a cascade is within about 1e-4 of its end.
const MOST_DOUBLINGS: usize = 6;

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
    let varied = resolve_parameters(system, &mut options)?;
    let subspaces = Subspaces::over(system, &varied, options.ansatz)?;
    resolve_others(system, &subspaces, varied[0].range, &mut options)?;
    let mut assembler = Assembler::new(system, &varied, &subspaces, options.y.as_deref().unwrap_or_default())?;
    let mut diagram = Diagram::empty(Record::new("diagram", system, &[], options.seed), options);
    let (mut onsets, mut plane) = (Onsets::default(), plane::PlaneDiagram::default());
    for (place, subspace) in subspaces.all.iter().enumerate() {
        if place > 0 && system.control().should_stop() {
            break;
        }
        let (known, problem) = (diagram.branches.len(), subspace.problem(system, &varied)?);
        assembler.enter(&**subspace, &*problem.field);
        let task = SubspaceTask { system, varied: &varied, subspace: &**subspace, problem, seed: diagram.options.seed };
        if varied.len() == 2 {
            plane.add_curves(&mut diagram, &task, &mut assembler)?;
        } else {
            add_branches(&mut diagram, &task, &mut onsets, &mut assembler);
        }
        if diagram.branches.len() > known {
            subspace.caveat().inspect(|caveat| diagram.record.note("", caveat));
        }
    }
    diagram.regions = plane.regions().filter(|_| !system.control().has_stopped());
    subspaces.caveats.iter().for_each(|caveat| diagram.record.note("", caveat));
    shortfalls::warn_if_empty(&mut diagram, &assembler);
    assembler.describe_measures(&mut diagram);
    if system.control().has_stopped() && subspaces.all.len() > 1 {
        diagram.audit = Audit { added: diagram.audit.added, ..Audit::default() };
    }
    diagram.record.note_stop(system);
    warn_of_ends(&mut diagram);
    sort_specials(&mut diagram.branches, &mut diagram.special_points, varied[0].range[1] - varied[0].range[0]);
    Ok(diagram)
}

/// Adds the branches of one subspace against one parameter.
fn add_branches(diagram: &mut Diagram, task: &SubspaceTask, onsets: &mut Onsets, assembler: &mut Assembler) {
    let SubspaceTask { system, varied, subspace, seed, .. } = *task;
    let region = subspace.region(system, &*task.problem.field, varied, seed);
    let seeds = onsets.seeds(task, &region, &mut diagram.record, assembler);
    let mut found_branches = search_growing_box(task, region, &seeds);
    let cycles = diagram.options.cycles.then(|| trace_cycles(task, &mut found_branches, &diagram.options));
    diagram.record.note_box(system, &found_branches.region);
    warn_if_undefined(&mut diagram.record, system, varied, &mut found_branches.search, &mut Stream::new(seed, 0));
    let [branches, specials] = [diagram.branches.len(), diagram.special_points.len()];
    assembler.add_equilibria(diagram, &mut found_branches.tracer);
    onsets.connect(diagram, [branches, specials], &found_branches.tracer, assembler);
    shortfalls::warn_of_shortfalls(&mut diagram.record, &found_branches, assembler);
    if let Some(cycles) = cycles {
        cycles.add_to(diagram, assembler);
    }
    diagram.audit.merge(&found_branches.audit);
}

impl Diagram {
    fn empty(record: Record, options: DiagramOptions) -> Self {
        let (branches, special_points, audit, orbits) = Default::default();
        Self { record, options, branches, special_points, audit, orbits, regions: None, simulated: Vec::new() }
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

/// Fills in the parameters that vary and their ranges, and gives them.
fn resolve_parameters(system: &System, options: &mut DiagramOptions) -> Result<Vec<Varied>> {
    let named = |varied: &Varied| (Some(system.parameters()[varied.index].name.clone()), Some(varied.range));
    let mut all = vec![varied(system, options.par.as_deref(), options.range)?];
    (options.par, options.range) = named(&all[0]);
    if options.par2.is_some() {
        all.push(varied(system, options.par2.as_deref(), options.range2)?);
        (options.par2, options.range2) = named(&all[1]);
    }
    if options.par == options.par2 {
        return Err(Error::input("--par and --par2 must name different parameters"));
    }
    Ok(all)
}

/// Checks the other options, and fills in their defaults.
fn resolve_others(
    system: &System,
    subspaces: &Subspaces,
    [low, high]: [f64; 2],
    options: &mut DiagramOptions,
) -> Result<()> {
    let y = options.y.as_deref().or(system.definition().defaults.y.as_deref());
    options.y = Some(match &subspaces.measures {
        Some(measures) => y.map_or(measures.main, str::trim).into(),
        None => system.as_declared(y.unwrap_or(&system.states()[0].name)),
    });
    options.cycles = options.wants_cycles();
    let fault = if options.cycles && subspaces.measures.is_some() {
        "this model's diagram has symmetric steady states only, so it has no cycles to trace".into()
    } else if options.ansatz && options.par2.is_some() {
        "the ansatz is traced against one parameter, so --ansatz cannot go with --par2".into()
    } else if options.cycles && options.par2.is_some() {
        "cycles are traced against one parameter, so --cycles cannot go with --par2".into()
    } else if options.cycles && system.states().len() > cycles::MOST_STATES {
        format!("cycles are traced for at most {} states", cycles::MOST_STATES)
    } else if options.cycle_effort.is_some_and(|effort| !(effort > 0.0 && effort.is_finite())) {
        "--cycle-effort must be a positive number".into()
    } else if options.doublings > MOST_DOUBLINGS {
        format!("at most {MOST_DOUBLINGS} successive doublings can be followed")
    } else if let Some(value) = options.orbits.iter().find(|value| !(low < **value && **value < high)) {
        format!("the orbit at {value} is not inside the parameter's range")
    } else {
        return Ok(());
    };
    Err(Error::Input(fault))
}

/// The parameter and range that were asked for, or else the file's.
fn varied(system: &System, name: Option<&str>, range: Option<[f64; 2]>) -> Result<Varied> {
    let parameters = system.parameters();
    let index = match name.or(system.definition().defaults.par.as_deref()) {
        Some(name) => system.parameter_index(name)?,
        None if parameters.is_empty() => return Err(Error::input("this system has no parameter to vary")),
        None if parameters.len() == 1 => 0,
        None => parameters.iter().position(|parameter| parameter.range.is_some()).ok_or_else(|| {
            let names: Vec<&str> = parameters.iter().map(|parameter| &*parameter.name).collect();
            Error::input(format!("name the parameter to vary with --par NAME=LO:HI; choose from {}", listed(&names)))
        })?,
    };
    let name = &parameters[index].name;
    let missing =
        || Error::input(format!("`{0}` has no range in the file; give one with --par {0}=LO:HI", clipped(name)));
    let range = range.or(parameters[index].range).ok_or_else(missing)?;
    Ok(Varied { index, range: check_range(name, range).map_err(Error::Input)? })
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
