//! Bifurcations of cycles within one step.
//!
//! They are found from the multipliers, never from turns of the parameter: in a canard explosion the parameter is
//! constant to rounding, and turns at random.

use super::collocation::{Collocation, Cycle};
use super::floquet::{Floquet, is_real};
use crate::SpecialKind;
use crate::continuation::{Node, Segment};
use crate::numeric::find_zero;

/// Multipliers are not believed when the trivial one is further than this from 1.
const TRUSTED: f64 = 0.05;

/// An orbit of a branch.
#[derive(Debug, Clone)]
pub(super) struct Orbit {
    pub cycle: Cycle,
    pub floquet: Floquet,
    pub special: Option<SpecialKind>,
}

impl Orbit {
    /// For the node that `curve` last solved for.
    pub fn at(curve: &mut Collocation, node: &Node) -> Option<Self> {
        let cycle = curve.cycle(&node.y);
        Some(Self { floquet: Floquet::of(curve, &cycle)?, cycle, special: None })
    }

    pub fn is_trusted(&self) -> bool {
        self.floquet.error < TRUSTED || self.floquet.logarithms.len() == 1
    }

    /// The size below which a multiplier's distance from the unit circle means nothing.
    pub fn noise(&self) -> f64 {
        1e-8 + if self.floquet.logarithms.len() == 1 { 0.0 } else { 3.0 * self.floquet.error }
    }
}

/// The special orbits in a step, in order. `None` asks for a shorter step.
pub(super) fn scan(curve: &mut Collocation, segment: Segment, from: &Orbit, to: &Orbit) -> Option<Vec<Orbit>> {
    if !from.is_trusted() || !to.is_trusted() {
        return Some(Vec::new());
    }
    let noise = from.noise().max(to.noise());
    let mut found: Vec<(f64, Orbit)> = Vec::new();
    let is_short = segment.length < 1e-4;
    for (value, kind) in [(1.0, SpecialKind::CycleFold), (-1.0, SpecialKind::PeriodDoubling)] {
        let ends = [from, to].map(|end| end.floquet.test(value));
        if ends[0] * ends[1] < 0.0 && from.floquet.gap(value) + to.floquet.gap(value) > noise {
            // Where other cycles branch off, the multiplier passes 1 too, but the bordered determinant flips.
            let branches = value > 0.0 && segment.from.determinant.negative != segment.to.determinant.negative;
            let (u, orbit) = locate(curve, segment, ends, &|floquet| floquet.test(value))
                .or_else(|| (is_short || branches).then(|| (1.0, to.clone())))?;
            found.push((u, Orbit { special: Some(if branches { SpecialKind::Unclassified } else { kind }), ..orbit }));
        }
    }
    let counts = [from, to].map(|end| end.floquet.unstable());
    let (k, change) = (counts[0].min(counts[1]), counts[0].abs_diff(counts[1]));
    let parts = |k: usize| [from, to].map(|end| end.floquet.logarithms[k].re);
    if change > found.len() && (parts(k)[0] - parts(k)[1]).abs() > noise {
        let crossing = locate(curve, segment, parts(k), &|floquet| floquet.logarithms[k].re);
        let is_torus = found.is_empty()
            && change == 2
            && crossing.as_ref().is_some_and(|(_, orbit)| !is_real(&orbit.floquet.logarithms[k]));
        (is_torus || is_short).then_some(())?;
        let (u, orbit) = crossing.unwrap_or_else(|| (1.0, to.clone()));
        found.push((
            u,
            Orbit { special: Some(if is_torus { SpecialKind::Torus } else { SpecialKind::Unclassified }), ..orbit },
        ));
    }
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut orbits = Vec::new();
    for (place, (u, orbit)) in found.iter().enumerate() {
        // An orbit between two special ones shows the stability there.
        let between = place.checked_sub(1).and_then(|earlier| segment.node(curve, 0.5 * (found[earlier].0 + u)));
        orbits.extend(between.and_then(|node| Orbit::at(curve, &node)).into_iter().chain([orbit.clone()]));
    }
    Some(orbits)
}

fn locate(
    curve: &mut Collocation,
    segment: Segment,
    ends: [f64; 2],
    test: &dyn Fn(&Floquet) -> f64,
) -> Option<(f64, Orbit)> {
    let mut best: Option<(f64, Orbit)> = None;
    let value = |u: f64| {
        let node = segment.node(curve, u)?;
        let orbit = Orbit::at(curve, &node)?;
        let value = test(&orbit.floquet);
        if best.as_ref().is_none_or(|(_, known)| value.abs() <= test(&known.floquet).abs()) {
            best = Some((u, orbit));
        }
        Some(if value.abs() < 1e-8 * (ends[0] - ends[1]).abs() { 0.0 } else { value })
    };
    find_zero(value, (0.0, ends[0]), (1.0, ends[1]), 1e-9 / segment.length)?;
    best
}
