//! Formulas: text to a syntax tree, to a deduplicated graph with exact derivatives, to a tape.
//!
//! `lexer` and `parser` make the tree of `ast`, and `print` turns it into text again. The model's `lowering` builds a
//! [`Graph`] from it. As it does, `stabilise` and `removable` rewrite what would cancel or divide 0 by 0, with the
//! algebra of `factors` and `polynomial`. An [`Evaluator`] runs a tape on numbers or on intervals.
//! `conservation` and `periodicity` read properties of a model off its graph.

pub(crate) mod ast;
mod conservation;
mod derive;
mod expansion;
mod extent;
mod factors;
mod graph;
mod interval;
mod lexer;
mod op;
mod parser;
mod periodicity;
mod polynomial;
mod print;
mod removable;
mod stabilise;
mod tape;
#[cfg(test)]
mod tests;
mod tighten;

pub(crate) use conservation::Law;
pub(crate) use extent::Extent;
pub(crate) use graph::{Graph, Node, NodeId};
pub(crate) use lexer::{Dialect, is_name, not_a_name, number_length};
pub(crate) use op::{Binary, Operand, Unary};
pub(crate) use parser::{parse_equation, parse_family, parse_formula, parse_span};
pub(crate) use tape::Evaluator;

/// A fault in a formula, at a byte offset of the text it came from.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Fault {
    pub at: usize,
    pub message: String,
}

impl Fault {
    pub fn new(at: usize, message: impl Into<String>) -> Self {
        Self { at, message: message.into() }
    }

    pub fn too_many(at: usize, limit: usize, what: &str) -> Self {
        Self::new(at, format!("there are more than {limit} {what}"))
    }
}
