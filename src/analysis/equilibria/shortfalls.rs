//! The warnings of a search for equilibria. `fall_short` also marks the result partial.

use super::QUICK;
use crate::analysis::record::Record;
use crate::base::error::clipped;
use crate::field::Field;
use crate::model::{System, Varied};
use crate::numeric::random::Stream;
use crate::solver::roots::{Found, Search};

pub(crate) fn warn_if_undefined(
    record: &mut Record,
    system: &System,
    varied: &[Varied],
    search: &mut Search,
    stream: &mut Stream,
) {
    match search.undefined(stream) {
        Some((1.0, example)) => record.fall_short(format!(
            "the vector field is NaN wherever it was tried, for example at {}; check the parameter values and the box",
            system.describe_point(&example, varied)
        )),
        Some((share, example)) => record.warn(format!(
            "the vector field is NaN in about {:.0}% of the box, for example at {}; the result covers the rest",
            (100.0 * share).max(1.0),
            system.describe_point(&example, varied)
        )),
        None => {}
    }
}

pub(crate) fn warn_if_incomplete(record: &mut Record, found: &Found) {
    if found.drifts_slowly {
        record.fall_short(
            "equilibria cannot be located, since slow terms are lost in the rounding of a far faster exchange; \
             make the exchanged total a state",
        );
    } else if found.has_continuum() {
        record.fall_short(
            "there is a continuum of equilibria, which cannot be listed or traced in full; \
             if a quantity other than a weighted sum is conserved, use it to remove a state, or --freeze one",
        );
    } else if found.exhausted {
        record.fall_short("new equilibria were still turning up when the search ended; search a smaller box");
    }
}

/// The `--box` options that hold every state that a mean field allows, if the field is one.
pub(crate) fn advice_on_box(system: &System, field: &mut dyn Field, parameters: &[f64]) -> Option<String> {
    let ranges = system.states().iter().zip(field.theory()?.possible_states(parameters)?);
    let options: Vec<String> =
        ranges.map(|(state, [low, high])| format!("--box {}={low}:{}", clipped(&state.name), high.ceil())).collect();
    Some(format!("{} holds every possible rate", options.join(" ")))
}

/// Warns of an equilibrium of a mean field above the box. Its rates are bounded, so it always has one somewhere.
pub(super) fn look_beyond_box(
    record: &mut Record,
    system: &System,
    field: &mut dyn Field,
    is_empty: bool,
) -> Option<()> {
    let (ranges, advice) = (field.theory()?.possible_states(&[])?, advice_on_box(system, field, &[])?);
    let mut search = Search::new(field, &ranges, &system.initial()).under(system.control());
    // Searches from scattered starts seldom reach the corner where all states saturate.
    let corner = search.near(&ranges.iter().map(|range| range[1]).collect::<Vec<_>>());
    let found = search.at(&[], QUICK, &mut Stream::new(record.seed, 2));
    let is_above = |z: &[f64]| z.iter().zip(record.bounds.values()).any(|(rate, [_, top])| *rate > top * (1.0 + 1e-9));
    let place = system.describe_point(&corner.into_iter().chain(found.roots).find(|root| is_above(&root.z))?.z, &[]);
    if is_empty {
        record.fall_short(format!("the rates settle above the box, at {place}; {advice}"));
    } else {
        record.warn(format!("there is another equilibrium above the box, at {place}; {advice}"));
    }
    Some(())
}
