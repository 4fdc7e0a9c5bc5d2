//! Words what a survey of equilibria left undone.

use super::assemble::Assembler;
use super::survey::Survey;
use super::{Diagram, LISTED};
use crate::equilibria::warn_if_incomplete;

pub(super) fn warn_of_shortfalls(diagram: &mut Diagram, survey: &Survey, assembler: &Assembler) {
    let (Diagram { record, branches, .. }, tracer) = (diagram, &survey.tracer);
    survey.shortfalls.iter().for_each(|found| warn_if_incomplete(record, found));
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
