//! The sets of states in which a model's equilibria are sought.
//!
//! Most models have one: all states in the box. A symmetric model has one for each symmetry that a state can keep, with
//! its own smaller field. This is the one place that asks what kind of model a system is.

mod ring;

use super::region::Region;
use super::roots::{Guide, Search};
use crate::base::Caveat;
use crate::base::error::{Error, Result};
use crate::field::{Field, Mode};
use crate::model::{System, Varied};

/// A subspace's equations, with some parameters free.
pub(crate) struct Problem {
    pub field: Box<dyn Field>,
    /// A state that the model's author chose.
    pub initial: Vec<f64>,
    /// The subspace's own root finder, if it has one.
    guide: Option<Guide>,
}

impl Problem {
    /// A search for its roots in a box.
    pub fn search(&self, ranges: &[[f64; 2]]) -> Search {
        Search::new(&*self.field, ranges, &self.initial).guided_by(self.guide.clone())
    }
}

/// What lies beyond a side of a box that is a subspace's own, and not the user's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Border {
    /// The states of the first subspace.
    MostSymmetric,
    /// States of another subspace, or of none.
    OtherStates,
    /// The subspace's equations are singular, or describe nothing.
    Singular,
    Unbounded,
}

pub(crate) trait Subspace: Sync {
    fn problem(&self, system: &System, varied: &[Varied]) -> Result<Problem>;

    /// The box in which its equilibria are sought.
    fn region(&self, system: &System, field: &dyn Field, varied: &[Varied], seed: u64) -> Region;

    fn is_most_symmetric(&self) -> bool {
        true
    }

    /// The mode along which this subspace's branches bifurcate from the first, most symmetric one.
    fn onset(&self) -> Option<Mode> {
        None
    }

    /// A guess at a point of the branch that bifurcates at `z` of the first subspace. Its first unknown is a small
    /// amplitude.
    fn beside_onset(&self, z: &[f64]) -> Vec<f64> {
        z.to_vec()
    }

    /// What a branch meets where `state` reaches its bound at `z`, and the words for that.
    fn border(&self, _state: usize, _z: &[f64]) -> Option<(Border, &'static str)> {
        None
    }

    /// What the reader must be told if the subspace holds equilibria.
    fn caveat(&self) -> Option<Caveat> {
        None
    }
}

/// All states of a model.
struct Whole;

impl Subspace for Whole {
    fn problem(&self, system: &System, varied: &[Varied]) -> Result<Problem> {
        Ok(Problem { field: system.field(varied)?, initial: system.initial(), guide: None })
    }

    fn region(&self, system: &System, field: &dyn Field, varied: &[Varied], seed: u64) -> Region {
        Region::of(system, field, varied, seed)
    }
}

pub(crate) struct Subspaces {
    /// The most symmetric comes first.
    pub all: Vec<Box<dyn Subspace>>,
    /// What their fields measure in place of states, if they do.
    pub measures: Option<Measures>,
    /// What is amiss with the choice of subspaces.
    pub caveats: Vec<Caveat>,
}

/// The quantities that a result lists in place of a ring's many states, such as its peak rate and width.
pub(crate) struct Measures {
    /// The name and the unit of each.
    pub names: Vec<[&'static str; 2]>,
    /// The one that a figure shows by default.
    pub main: &'static str,
    /// What they are called in a message.
    pub noun: &'static str,
    /// Which equilibria the subspaces of [`Subspaces::of_equations`] hold, in words.
    pub scope: &'static str,
}

impl Subspaces {
    /// For a diagram against the `varied` parameters. With `ansatz`, a bump is described by four numbers.
    pub fn over(system: &System, varied: &[Varied], ansatz: bool) -> Result<Self> {
        match (system.is_ring(), ansatz) {
            (true, false) => ring::subspaces(system, varied, ring::Wanted::AllBumps),
            (true, true) => ring::subspaces(system, varied, ring::Wanted::Ansatz),
            (false, true) => Err(Error::input("--ansatz is for the bumps of a ring, and this system is none")),
            (false, false) => Ok(Self::whole()),
        }
    }

    /// For the equilibria of a system's differential equations, at its current parameter values.
    pub fn of_equations(system: &System) -> Result<Self> {
        let is_rate_ring = system.definition().ring.is_some();
        if is_rate_ring { ring::subspaces(system, &[], ring::Wanted::OneBump) } else { Ok(Self::whole()) }
    }

    fn whole() -> Self {
        Self { all: vec![Box::new(Whole)], measures: None, caveats: Vec::new() }
    }
}
