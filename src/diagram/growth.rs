//! Moves the inferred sides of a box outwards while that shows more of the diagram.

use super::EndReason;
use super::survey::{Survey, survey};
use crate::System;
use crate::equilibria::Region;
use crate::system::Field;

const MOST_GROWTHS: usize = 8;
const FRUITLESS_GROWTHS: usize = 3;
/// If a larger box shows more new special points than this, they probably go on for ever.
const FEW_NEW_POINTS: usize = 24;

/// Surveys `region`, and larger ones while branches leave it through inferred sides.
///
/// A branch may go to infinity, so a larger region is kept only if it shows more than the last one kept.
pub(super) fn survey_growing(system: &System, field: &dyn Field, region: Region, seed: u64) -> Survey {
    let mut kept = survey(system, field, region, seed);
    let (mut wider, mut fruitless) = (kept.region.grown(kept.exits()), 0);
    for _ in 0..MOST_GROWTHS {
        let Some(region) = wider.filter(|_| fruitless < FRUITLESS_GROWTHS) else { break };
        let next = survey(system, field, region, seed);
        wider = next.region.grown(next.exits());
        let [specials, kept_specials] = [&next, &kept].map(|survey| survey.tracer.specials.len());
        if specials > kept_specials + FEW_NEW_POINTS && next.exits().count() >= kept.exits().count() {
            break;
        }
        let reaches_further = next.exits().count() < kept.exits().count() || next.travel() > kept.travel() + 0.02;
        let shows_more = specials > kept_specials || (specials == kept_specials && reaches_further);
        (kept, fruitless) = if shows_more { (next, 0) } else { (kept, fruitless + 1) };
    }
    kept
}

impl Survey {
    /// How far the parameter moves along all branches together, in units of its range.
    fn travel(&self) -> f64 {
        let (steps, last) =
            (self.tracer.branches.iter().flat_map(|traced| traced.stations.windows(2)), self.tracer.bounds.len() - 1);
        steps.map(|pair| (pair[1].y[last] - pair[0].y[last]).abs()).sum()
    }

    /// The state and its value wherever a branch leaves the box.
    fn exits(&self) -> impl Iterator<Item = (usize, f64)> {
        let ends = self
            .tracer
            .branches
            .iter()
            .flat_map(|traced| traced.ends.into_iter().zip([traced.stations.first(), traced.stations.last()]));
        let exits = ends
            .filter(|((reason, _), _)| *reason == EndReason::Box)
            .filter_map(|((_, state), station)| state.zip(station));
        exits.map(|(state, station)| (state, station.y[state] * self.tracer.curve.field.scale[state]))
    }
}
