//! Periodic orbits, by orthogonal collocation, with their Floquet multipliers.
//!
//! 1. [`Recurrence`] watches a trajectory, and gives a rough [`Cycle`] when that returns to where it has been.
//! 2. [`Collocation::solve_rough`] turns it into a [`Solution`], in the [`Chart`] and on the mesh that suit it.
//! 3. [`Collocation::refine`] solves again with every interval halved, which shows the error of the mesh.
//!
//! A [`Collocation`] is also a curve, so continuation traces families of orbits in a parameter. A field with no free
//! parameter is treated as having one that nothing depends on. All is in units of the field's box.
//!
//! A rotation, a forced response and an orbit with resets are the same problem with another [`Closure`]. A forcing's
//! phase is an angle among the states, so a response is a rotation of it.

mod adjoint;
mod blocks;
mod chart;
mod closure;
mod collocation;
mod corners;
mod cycle;
mod fingerprint;
mod floquet;
mod mesh;
mod product;
mod profile;
mod recurrence;
mod resets;
mod rule;
mod solution;
mod stiffness;
mod transitions;
mod troughs;

pub(crate) use adjoint::Adjoint;
pub(crate) use chart::{Chart, Charted};
pub(crate) use closure::Closure;
pub(crate) use collocation::{Collocation, Precision};
pub(crate) use cycle::{Cycle, Direction};
pub(crate) use fingerprint::Fingerprint;
pub(crate) use floquet::{Floquet, is_real};
pub(crate) use mesh::{COARSE, FINEST, uniform_mesh};
pub(crate) use profile::{DEGREE, Profile};
pub(crate) use recurrence::Recurrence;
pub(crate) use solution::Solution;
pub(crate) use troughs::chart_for_box;
