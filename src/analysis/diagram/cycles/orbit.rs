//! An orbit of a branch, with what is known of it.

use crate::analysis::diagram::SpecialKind;
use crate::solver::continuation::Node;
use crate::solver::periodic::{Collocation, Cycle, Direction, Fingerprint, Floquet, Solution};

#[derive(Debug, Clone)]
pub(super) struct BranchOrbit {
    pub cycle: Cycle,
    pub floquet: Floquet,
    pub fingerprint: Fingerprint,
    pub special: Option<SpecialKind>,
    pub doubt: Option<Doubt>,
    /// At a branch point, the way along its own branch.
    pub heading: Option<Direction>,
}

/// The check that an unresolved orbit has failed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Doubt {
    /// Its period or parameter changes on a finer mesh.
    Period,
    /// Its multipliers fail their own checks, or change on a finer mesh.
    Multipliers,
    /// A multiplier stays on the unit circle.
    Neutral,
    /// The branch turns, but no multiplier passes 1.
    Turn,
}

impl From<Solution> for BranchOrbit {
    fn from(Solution { cycle, floquet, .. }: Solution) -> Self {
        Self { fingerprint: Fingerprint::of(&cycle), cycle, floquet, special: None, doubt: None, heading: None }
    }
}

impl BranchOrbit {
    /// For the node that `curve` last solved for.
    pub fn at(curve: &mut Collocation, node: &Node) -> Option<Self> {
        curve.solution(node.clone()).map(Self::from)
    }

    /// Whether the orbit is resolved, and the side of the unit circle is known for every multiplier.
    pub fn is_clear(&self) -> bool {
        self.doubt.is_none() && self.floquet.is_clear()
    }

    pub fn is_stable(&self) -> bool {
        self.special.is_none() && self.doubt.is_none() && self.floquet.attracts()
    }

    /// Whether the cycles between this orbit and the next on its branch attract.
    pub fn is_stable_until(&self, next: &Self) -> bool {
        (self.is_stable() || next.is_stable())
            && [self, next].iter().all(|end| end.is_stable() || end.special.is_some())
    }
}
