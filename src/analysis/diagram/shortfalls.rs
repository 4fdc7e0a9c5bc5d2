//! The warnings for what a search for branches of equilibria left undone. `fall_short` also marks the result partial.

use super::assemble::Assembler;
use super::search::BranchSearch;
use super::traced::{TracedPoint, Unlisted};
use super::tracer::BranchTracer;
use super::{Diagram, LISTED, SpecialKind};
use crate::analysis::equilibria::{advice_on_box, warn_if_incomplete};
use crate::analysis::record::Record;
use crate::analysis::reduced::Reduced;
use crate::base::Caveat;
use crate::base::error::{clipped, rounded};
use crate::solver::roots::Found;

/// An eigenvalue is on the axis near any bifurcation. Only a stretch longer than this share of the range is notable.
const LEAST_STRETCH: f64 = 1e-4;

pub(super) fn warn_of_shortfalls(record: &mut Record, found_branches: &BranchSearch, assembler: &Assembler) {
    let tracer = &found_branches.tracer;
    for (caveat, values) in found_branches.shortfalls.iter().flat_map(|found| &found.caveats) {
        record.note(&assembler.at_parameters(values), caveat);
    }
    // No search of a continuum comes to an end, which needs no warning of its own.
    let has_continuum = found_branches.shortfalls.iter().any(Found::has_continuum);
    let telling =
        found_branches.shortfalls.iter().filter(|found| found.has_continuum() || found.drifts_slowly || !has_continuum);
    telling.for_each(|found| warn_if_incomplete(record, found));
    for &special in tracer.unresolved.iter().take(LISTED) {
        let place = assembler.describe_point(&tracer.curve.field.to_model(&tracer.specials[special].y));
        record.fall_short(format!(
            "the solutions that leave the branch point at {place} could not all be told apart; they may form a continuum"
        ));
    }
    if found_branches.audit.unexplained > 0 {
        record.fall_short(format!(
            "{} equilibria that the audit found are on no traced branch",
            found_branches.audit.unexplained
        ));
    }
    let par = clipped(&assembler.system.parameters()[assembler.varied[0].index].name);
    let words = |[from, to]: [f64; 2]| format!("from {par} = {} to {}", rounded(from), rounded(to));
    if let Some(stretch) = stretch(tracer, |point| point.is_blurred).map(words) {
        record.fall_short(format!(
            "on a branch {stretch}, rounding hides the sign of an eigenvalue, so its stability and bifurcations cannot be told"
        ));
    } else if let Some(stretch) = stretch(tracer, |point| point.neutral > 0 && point.unstable == 0).map(words) {
        let words = "eigenvalues stay on the imaginary axis and do not decide stability; it is listed as not stable";
        record.note(&format!("on a branch {stretch}, "), &Caveat::warning(words));
    }
    for (why_unlisted, most) in
        [(Unlisted::Indeterminate, 1), (Unlisted::Pole, LISTED), (Unlisted::SignUnresolved, LISTED)]
    {
        for (_, y) in tracer.unlisted.iter().filter(|it| it.0 == why_unlisted).take(most) {
            let place = assembler.describe_point(&tracer.curve.field.to_model(y));
            match why_unlisted {
                Unlisted::Indeterminate => record.warn(format!(
                    "the vector field has a quotient 0/0 at {place}; trajectories may end at such points, but they have no Jacobian and are not traced"
                )),
                Unlisted::Pole => record.warn(format!(
                    "a branch crosses a pole of the vector field at {place}; its stability changes there with no bifurcation"
                )),
                Unlisted::SignUnresolved => record.fall_short(format!("stability changes near {place}, but rounding hides where and how")),
            }
        }
    }
    if tracer.steps_left == 0 {
        record.fall_short("the limit on steps was reached, so branches may be missing; try a smaller range or box");
    }
}

/// Cycles that have other states than the equilibria are not started from those.
pub(super) fn warn_of_lone_hopfs(Diagram { record, special_points, .. }: &mut Diagram) {
    if special_points.iter().any(|point| point.kind == SpecialKind::Hopf) {
        record.fall_short("in a model whose events set timers or constants, the cycles of Hopf points are traced only where they are stable");
    }
}

/// Says what the branches make of the forcing and the events.
pub(super) fn explain_forcing(Diagram { record, options, branches, .. }: &mut Diagram, shown: &Reduced) {
    if !shown.is_forced() {
        shown.note_events("equilibria ignore", record);
    } else if branches.is_empty() && !record.partial {
        record.fall_short("no periodic response to the forcing was found; --at-time gives the equilibria at one time");
    } else {
        record.warn("the model is forced periodically, so the branches are its responses; --at-time gives the equilibria at one time");
    }
    if options.cycles && options.at_time.is_none() && record.held.time.is_some() {
        record.warn("no period could be read off the forcing, so the cycles are those at that time; if it has one, give --period");
    }
}

/// Says why a diagram against one parameter has no branch, if it has none.
pub(super) fn warn_if_empty(Diagram { record, branches, .. }: &mut Diagram, assembler: &Assembler) {
    let (system, [varied]) = (assembler.system, assembler.varied) else { return };
    if !branches.is_empty() || record.partial || system.control().has_stopped() {
        return;
    }
    match assembler.field().and_then(|mut field| advice_on_box(system, &mut *field, &varied.range[..1])) {
        Some(advice) => record.fall_short(format!("the rates are all outside the box; {advice}")),
        None => record.warn("no equilibrium was found in the box; widen it with --box STATE=LO:HI"),
    }
}

/// The parameter's range on the first notable stretch of a branch whose points all pass `test`.
fn stretch(tracer: &BranchTracer, test: impl Fn(&TracedPoint) -> bool) -> Option<[f64; 2]> {
    let last = tracer.bounds.len() - 1;
    let ([low, high], unit) = (tracer.bounds[last], tracer.curve.field.scale[last]);
    let runs = tracer.branches.iter().flat_map(|traced| traced.points.split(|it| it.special.is_some() || !test(it)));
    let extent = |run: &[TracedPoint]| {
        run.iter().fold([high, low], |[from, to], point| [from.min(point.y[last]), to.max(point.y[last])])
    };
    runs.map(extent).find(|[from, to]| to - from > LEAST_STRETCH * (high - low)).map(|ends| ends.map(|end| end * unit))
}
