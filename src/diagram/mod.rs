//! Bifurcation diagrams: every branch in a box, over the range of a parameter.

mod assemble;
mod events;
mod hopf;
mod junction;
mod result;
mod sample;
mod survey;
mod tracer;

pub use result::{
    Audit, Branch, BranchKind, BranchPoint, Criticality, Diagram, DiagramOptions, End, EndReason, SpecialKind,
    SpecialPoint,
};

use crate::equilibria::{Region, warn_if_incomplete, warn_if_undefined};
use crate::error::{check_range, clipped, listed};
use crate::numeric::random::Stream;
use crate::record::StateNames;
use crate::system::Varied;
use crate::{Error, Record, Result, System};
use assemble::{Assembler, sort_specials};
use survey::{Survey, survey_growing};

/// Traces every branch of equilibria in the system's box, and locates the bifurcations on them.
///
/// A diagram that falls short is still returned, with [`Record::partial`] set and the reason in its warnings.
pub fn diagram(system: &System, options: &DiagramOptions) -> Result<Diagram> {
    let varied = [varied(system, options.par.as_deref(), options.range)?];
    let y = options.y.as_ref().or(system.definition().defaults.y.as_ref()).unwrap_or(&system.states()[0].name);
    let field = system.field(&varied)?;
    let vertical = system.observable(y, &varied)?;
    let mut assembler = Assembler { system, varied: &varied, names: StateNames::of(system), vertical };

    let region = Region::of(system, &*field, &varied, options.seed);
    let mut survey = survey_growing(&*field, region, &system.initial(), options.seed);

    let mut record = Record::new("diagram", system, &survey.region.ranges, options.seed);
    survey.region.announce(system, &mut record);
    warn_if_undefined(&mut record, system, &varied, &mut survey.search, &mut Stream::new(options.seed, 0));
    let (mut branches, mut special_points) = assembler.equilibria(&mut survey.tracer);
    warn_of_shortfalls(&mut record, &survey, &branches, &assembler);
    let Varied { index, range } = varied[0];
    sort_specials(&mut branches, &mut special_points, range[1] - range[0]);
    let par = system.parameters()[index].name.clone();
    let options =
        DiagramOptions { par: Some(par), range: Some(range), y: Some(system.as_declared(y)), ..options.clone() };
    Ok(Diagram { record, options, branches, special_points, audit: survey.audit })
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

fn warn_of_shortfalls(record: &mut Record, survey: &Survey, branches: &[Branch], assembler: &Assembler) {
    const LISTED: usize = 3;
    let tracer = &survey.tracer;
    survey.shortfalls.iter().for_each(|found| warn_if_incomplete(record, found));
    let ends = branches.iter().flat_map(|branch| &branch.ends);
    for end in ends.filter(|end| matches!(end.reason, EndReason::Stalled | EndReason::Limit)).take(LISTED) {
        record.fall_short(format!("a branch {}", end.message));
    }
    for &special in tracer.unresolved.iter().take(LISTED) {
        let place = assembler.system.place(&tracer.curve.field.to_model(&tracer.specials[special].y), assembler.varied);
        record.fall_short(format!(
            "the solutions that leave the branch point at {place} could not all be told apart; they may form a continuum"
        ));
    }
    if survey.audit.unexplained > 0 {
        record.fall_short(format!(
            "{} equilibria that the audit found are on no traced branch",
            survey.audit.unexplained
        ));
    }
    if branches.is_empty() && !record.partial {
        record.warn("no equilibrium was found in the box; widen it with --box STATE=LO:HI");
    }
}
