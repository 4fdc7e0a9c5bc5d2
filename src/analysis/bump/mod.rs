//! Ring attractors: the bump that a ring holds, and the connectivity that gives a wanted bump.
//!
//! The theory is that of Seeholzer, Deger and Gerstner, "Efficient low-dimensional approximation of continuous
//! attractor networks". `docs/rings.md` states it.

mod ansatz;
mod fit;
mod predict;
mod profile;
mod result;
mod simulated;

pub use simulated::SimulatedBump;

pub use fit::{BumpFit, Combination, FitOptions, FreeParameter, Measured, Target, UnstableFit, fit_bump};
pub use predict::{predict_bump, refine_bump};
pub use profile::{AngleUnit, Profile, ProfileOptions};
pub use result::{Ansatz, BumpOptions, BumpPrediction, BumpSolution, FullBump, Modes, SamplingPoint, UniformState};

/// Whether the theory can be set up for this system as it stands.
pub(crate) fn check(system: &crate::model::System) -> crate::base::error::Result<()> {
    crate::field::ring::model::RingModel::of(system).map(drop)
}
