//! The warnings for what the tracing of a plane left undone. `fall_short` also marks the result partial.

use super::slices::Slice;
use super::tracer::{CurveTracer, MOST_CURVES};
use super::untraceable;
use crate::analysis::diagram::assemble::Assembler;
use crate::analysis::diagram::{EndReason, LISTED, SpecialKind};
use crate::analysis::equilibria::warn_if_incomplete;
use crate::analysis::record::Record;

pub(super) fn report(record: &mut Record, tracer: &CurveTracer, slices: &[Slice], assembler: &Assembler) {
    // A stop cuts slices and curves short too, and has its own warning.
    if tracer.control.has_stopped() {
        return;
    }
    let place = |z: &[f64]| assembler.describe_point(z);
    // An edge of the plane is often degenerate, as when a gain is zero.
    let inner = || slices.iter().filter(|slice| !assembler.varied[1 - slice.along].range.contains(&slice.value));
    inner().flat_map(|slice| &slice.shortfalls).for_each(|found| warn_if_incomplete(record, found));
    for slice in inner() {
        for (caveat, values) in slice.shortfalls.iter().flat_map(|found| &found.caveats) {
            let values = if slice.along == 0 { [values[0], slice.value] } else { [slice.value, values[0]] };
            record.note(&assembler.at_parameters(&values), caveat);
        }
    }
    for (cause, z) in inner().filter_map(first_gap).take(LISTED) {
        record.fall_short(format!("curves may be missing, since a slice of the plane {cause} {}", place(&z)));
    }
    let unexplained: usize = inner().map(|slice| slice.unexplained).sum();
    if unexplained > 0 {
        record.fall_short(format!(
            "curves may be missing, since {unexplained} equilibria on slices of the plane are on no traced branch"
        ));
    }

    for slice in inner() {
        if let Some(event) = untraceable(tracer, slice).next() {
            let kind = match event.kind {
                SpecialKind::Unclassified => "of unclassified changes of stability",
                _ => "on which repeated eigenvalues cross",
            };
            record.fall_short(format!("curves {kind} are not traced; one passes {}", place(&slice.z(&event.y))));
            break;
        }
    }

    // `contains` compares with the two ends, so this leaves out only points on an edge.
    let is_inner = |z: &&Vec<f64>| (z.len() - 2..z.len()).all(|k| !tracer.bounds[k].contains(&z[k]));
    if tracer.is_full {
        record.fall_short(format!("no more than {MOST_CURVES} curves are traced; try smaller ranges or a smaller box"));
        return;
    }
    for z in tracer.failures.iter().filter(is_inner).take(LISTED) {
        let place = place(&tracer.field.to_model(z));
        record.fall_short(format!("no curve could be started from the bifurcation at {place}"));
    }
}

/// How and where a slice is incomplete, if it is.
fn first_gap(slice: &Slice) -> Option<(&'static str, Vec<f64>)> {
    let branches = slice.tracer.branches.iter();
    let mut ends = branches.flat_map(|branch| branch.ends.iter().zip([branch.points.first(), branch.points.last()]));
    let cut = ends.find_map(|(end, point)| match end.0 {
        EndReason::Stalled => Some(("has a branch that cannot be continued past", &point?.y)),
        EndReason::Limit => Some(("reached the limit on steps at", &point?.y)),
        _ => None,
    });
    let unresolved = slice.tracer.unresolved.first().map(|&special| {
        ("has branches that could not all be told apart at the branch point", &slice.tracer.specials[special].y)
    });
    cut.or(unresolved).map(|(cause, y)| (cause, slice.z(y)))
}

/// For counts of stable equilibria that differ with no curve between them.
pub(super) fn report_unbounded_region(record: &mut Record, slices: &[Slice]) {
    const CHANGE: &str = "the number of stable equilibria also changes where no curve is drawn";
    let ends = || slices.iter().flat_map(|slice| &slice.tracer.branches).flat_map(|branch| branch.ends);
    let causes = [
        (EndReason::Box, "leave the box"),
        (EndReason::Discontinuity, "end at a jump of the vector field"),
        (EndReason::Undefined, "end where the vector field is not defined"),
    ];
    let met = causes.into_iter().filter(|(reason, _)| ends().any(|end| end.0 == *reason));
    match &met.map(|(_, cause)| cause).collect::<Vec<_>>()[..] {
        [] => record.fall_short(format!("{CHANGE}, so a curve is missing")),
        causes => record.warn(format!("{CHANGE}; some equilibria {}", causes.join(", or "))),
    }
}
