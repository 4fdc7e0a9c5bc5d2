//! What a model is, the readers of its files, and the lowering of its formulas to a graph.
//!
//! `ron` and `ode` read a file into a `Definition`. A [`System`] adds the values of the parameters, and `lowering`
//! turns its formulas into a graph. A `Rewrite` holds time, or takes states out.

mod catalogue;
mod definition;
mod lowering;
mod ode;
mod rewrite;
mod ron;
mod source;
mod system;
mod table_file;

pub(crate) use definition::network::{CellType, Drive, Network, Ring, Synapses};
pub(crate) use definition::protocol::{BUMP_STATISTICS, Formula, Phase, Protocol, Statistic};
pub use definition::{Parameter, StateVariable};
pub use lowering::constant::evaluate;
pub(crate) use lowering::events::{EventNodes, repeats};
pub(crate) use rewrite::{Rewrite, StateRole, Time};
pub(crate) use source::{read_text, tidy};
pub(crate) use system::{Inputs, NetworkFamily, RateFunction, RingFormulas, Varied};
pub use system::{Language, StateChanges, System};
