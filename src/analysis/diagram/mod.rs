//! Bifurcation diagrams: every branch in a box, over the range of a parameter.

mod assemble;
mod cycles;
mod events;
mod growth;
mod hopf;
mod junction;
mod loci;
mod result;
mod sample;
mod shortfalls;
mod simulated;
mod survey;
mod tracer;

pub use result::{
    Audit, Branch, BranchKind, BranchPoint, Criticality, Diagram, DiagramOptions, End, EndReason, PeriodicOrbit,
    Regions, SpecialKind, SpecialPoint,
};
pub use simulated::SimulatedState;

use super::equilibria::warn_if_undefined;
use super::record::{Record, StateNames};
use crate::base::error::{Error, Result, check_range, clipped, listed};
use crate::model::{System, Varied};
use crate::numeric::random::Stream;
use crate::solver::region::Region;
use crate::solver::roots::Search;
use assemble::{Assembler, sort_specials};
use growth::{survey_growing, trace_cycles};
use shortfalls::warn_of_shortfalls;

/// The most warnings of one kind.
const LISTED: usize = 3;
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
    if system.is_ring() {
        let varied = varied(system, options.par.as_deref(), options.range)?;
        return crate::analysis::bump::diagram(system, options, varied)
            .map(|diagram| finished(diagram, system, varied));
    }
    let mut options = options.clone();
    let varied = resolve(system, &mut options)?;
    let field = system.field(&varied)?;
    let vertical = system.observable(options.y.as_deref().unwrap_or_default(), &varied)?;
    let mut assembler = Assembler { system, varied: &varied, names: StateNames::of(system), vertical };
    let region = Region::of(system, &*field, &varied, options.seed);
    let empty = |region: &Region, search: &mut Search| {
        let mut record = Record::new("diagram", system, &region.ranges, options.seed);
        record.note_box(system, region);
        warn_if_undefined(&mut record, system, &varied, search, &mut Stream::new(options.seed, 0));
        Diagram::empty(record, options.clone())
    };
    let mut diagram;
    if options.par2.is_some() {
        diagram = empty(&region, &mut Search::new(&*field, &region.ranges, &system.initial()));
        loci::trace(&mut diagram, field, &region, &mut assembler)?;
    } else {
        let mut survey = survey_growing(system, &*field, region, options.seed);
        let cycles = options.cycles.then(|| trace_cycles(system, &*field, &mut survey, &options));
        diagram = empty(&survey.region, &mut survey.search);
        (diagram.branches, diagram.special_points) = assembler.equilibria(&mut survey.tracer);
        warn_of_shortfalls(&mut diagram, &survey, &assembler);
        if let Some(cycles) = cycles {
            cycles.add_to(&mut diagram, &mut assembler);
        }
        diagram.audit = survey.audit;
    }
    crate::analysis::network::review_diagram(system, &varied, &mut diagram)?;
    Ok(finished(diagram, system, varied[0]))
}

fn finished(mut diagram: Diagram, system: &System, Varied { range, .. }: Varied) -> Diagram {
    diagram.record.note_stop(system);
    warn_of_ends(&mut diagram);
    sort_specials(&mut diagram.branches, &mut diagram.special_points, range[1] - range[0]);
    diagram
}

impl Diagram {
    pub(crate) fn empty(record: Record, options: DiagramOptions) -> Self {
        let (branches, special_points, audit, orbits) = Default::default();
        Self { record, options, branches, special_points, audit, orbits, regions: None, simulated: Vec::new() }
    }
}

/// Checks the options and fills in their defaults. Gives the parameters that vary.
fn resolve(system: &System, options: &mut DiagramOptions) -> Result<Vec<Varied>> {
    let named = |varied: &Varied| (Some(system.parameters()[varied.index].name.clone()), Some(varied.range));
    let mut all = vec![varied(system, options.par.as_deref(), options.range)?];
    (options.par, options.range) = named(&all[0]);
    if options.par2.is_some() {
        all.push(varied(system, options.par2.as_deref(), options.range2)?);
        (options.par2, options.range2) = named(&all[1]);
    }
    let y = options.y.as_ref().or(system.definition().defaults.y.as_ref()).unwrap_or(&system.states()[0].name);
    options.y = Some(system.as_declared(y));
    options.cycles = options.wants_cycles();
    let [low, high] = all[0].range;
    let fault = if options.par == options.par2 {
        "--par and --par2 must name different parameters".into()
    } else if options.ansatz {
        "--ansatz is for the bumps of a ring, and this system is none".into()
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
        return Ok(all);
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
