//! Recognises that a branch of cycles has reached its limit of infinite period.

use super::collocation::{Cycle, PERIOD_WEIGHT};
use crate::SpecialKind;
use crate::continuation::{FieldCurve, Newton, correct};
use crate::diagram::events::Event;
use crate::numeric::vector::{distance, norm, unit};
use crate::system::Field;

/// The kind of limit, with the equilibrium and parameter there. `tangent` is the branch's, in the way of travel.
pub(super) fn infinite_period(
    equilibria: &mut FieldCurve,
    known: &[Event],
    cycle: &Cycle,
    tangent: &[f64],
) -> Option<(SpecialKind, Vec<f64>)> {
    let (n, growth) = (cycle.profile.states, tangent[tangent.len() - 2] / PERIOD_WEIGHT);
    // How far the parameter moves while the period grows by a factor of e.
    let drift = tangent[tangent.len() - 1] / growth;
    (growth > 0.0 && drift.abs() < 1e-4).then_some(())?;
    let (mut rates, points) = (vec![0.0; n], cycle.profile.nodes().map(|(_, state)| [state, &[cycle.par]].concat()));
    let speeds = points.map(|z| {
        equilibria.field.rates(&z, &mut rates);
        (norm(&rates), z)
    });
    let (slowest, size) = (speeds.min_by(|a, b| a.0.total_cmp(&b.0))?.1, cycle.profile.amplitude());
    // Before a saddle-node, the period goes as the inverse square root of the parameter's distance.
    let is_ahead = |fold: &&Event| {
        let gap = fold.y[n] - cycle.par;
        fold.kind == SpecialKind::Fold
            && gap.abs() < 1e-5
            && (gap - 0.5 * drift).abs() < 0.25 * gap.abs()
            && distance(&fold.y, &slowest) < 0.05 * size
    };
    if let Some(fold) = known.iter().find(is_ahead) {
        return Some((SpecialKind::Snic, fold.y.clone()));
    }
    (drift.abs() < 3e-7).then_some(())?;
    let saddle = correct(equilibria, slowest.clone(), &unit(n + 1, n), Newton::patient(0.01 * size)).ok()?;
    (distance(&saddle.y, &slowest) < 1e-4 * size).then_some((SpecialKind::Homoclinic, saddle.y))
}
