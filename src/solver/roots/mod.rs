//! All roots of a field in a box, and their proof.

mod branin;
mod checker;
mod krawczyk;
mod newton;
mod proof;
mod residual;
mod search;
mod singular;
mod starts;

pub(crate) use checker::Checker;
pub(crate) use proof::{Budget, Obstacle, Prover};
pub(crate) use search::{Effort, Found, Guide, MULTIPLE_ROOT_ERROR, Nature, Root, Search};
