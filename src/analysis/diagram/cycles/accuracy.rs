//! Checks orbits by solving for them again with every interval halved.

use super::collocation::Collocation;
use super::cycle::{Cycle, Direction};
use super::mesh::bisected;
use super::orbit::Orbit;
use crate::solver::continuation::Node;

/// The changes allowed in the parameter, as a share of its range, and in the period's logarithm.
const ALLOWED: [f64; 2] = [2e-6, 2e-5];
/// Where no mesh reaches that, as at a corner of the field, this many times more is still no cause for doubt.
pub(super) const TOLERATED: f64 = 20.0;

/// A solution on the finer mesh.
pub(super) struct Refined {
    pub node: Node,
    pub orbit: Orbit,
}

impl Refined {
    /// Anchors `finer` at `cycle`, and solves in the plane across `direction`.
    pub fn of(finer: &mut Collocation, cycle: &Cycle, direction: &Direction) -> Option<Self> {
        let (guess, across) = cycle.on(direction, &bisected(&cycle.profile.mesh));
        let node = finer.settle(&guess, &across, 0.02)?;
        Some(Self { orbit: Orbit::at(finer, &node)?, node })
    }

    /// The same for the other end of a step, with the anchor kept.
    pub fn beside(finer: &mut Collocation, cycle: &Cycle, direction: &Direction) -> Option<Self> {
        let (guess, across) = cycle.on(direction, &bisected(&cycle.profile.mesh));
        let node = finer.solve_near(&guess, &across, 0.2)?;
        Some(Self { orbit: Orbit::at(finer, &node)?, node })
    }

    /// The change from the `coarse` cycle, in units of what is allowed.
    pub fn error(&self, coarse: &Cycle) -> f64 {
        let fine = &self.orbit.cycle;
        ((fine.par - coarse.par).abs() / ALLOWED[0]).max((fine.period / coarse.period).ln().abs() / ALLOWED[1])
    }
}

/// How far apart the two meshes put the zero of a test function, in units of what is allowed. `coarse` and `fine`
/// are its values at the ends of a step, within which the parameter moves by at most `travel`.
pub(super) fn error_of_zero(coarse: [f64; 2], fine: [f64; 2], travel: f64) -> f64 {
    let [first, second] = [coarse, fine].map(|[from, to]| from / (from - to));
    (first - second).abs() * travel / ALLOWED[0]
}
