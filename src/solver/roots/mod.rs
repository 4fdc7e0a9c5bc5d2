//! All roots of a field in a box, and their proof.

mod branin;
mod checker;
mod enclosures;
mod krawczyk;
mod newton;
mod proof;
mod pruning;
mod range_proof;
mod residual;
mod search;
mod singular;
mod starts;
mod tubes;

pub(crate) use checker::Checker;
pub(crate) use proof::{Budget, Obstacle, Prover};
pub(crate) use range_proof::{Polyline, RangeProver};
pub(crate) use search::{Effort, Found, Guide, MULTIPLE_ROOT_ERROR, Nature, Root, Search};
pub(crate) use tubes::Flaw;
