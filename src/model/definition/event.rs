//! An event, as a system file states it.

use std::fmt::{self, Display, Formatter};

use crate::formula::ast::{Equation, Expr, Span};

/// Changes of states and parameters at the moment when a condition becomes true.
#[derive(Debug, Clone)]
pub(crate) struct Event {
    /// An equality becomes true whenever its sides cross, and at the start if they are equal then.
    pub when: Expr,
    /// Each sees the states that those before it have set. Named quantities and parameters keep their earlier values.
    pub set: Vec<Equation>,
    /// The run ends if this is positive then.
    pub stop: Option<Expr>,
    /// Repeats the event for each value of an index.
    pub span: Option<Span>,
    pub at: usize,
}

impl Event {
    pub fn formulas(&self) -> impl Iterator<Item = &Expr> {
        self.set.iter().map(|assignment| &assignment.body).chain(&self.stop).chain([&self.when])
    }
}

impl Display for Event {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let stop = self.stop.iter().map(|stop| format!("stop if {stop} is positive"));
        let effects: Vec<String> = self.set.iter().map(ToString::to_string).chain(stop).collect();
        self.span.iter().try_for_each(|span| write!(f, "for {span}, "))?;
        write!(f, "when {}: {}", self.when, effects.join("; "))
    }
}
