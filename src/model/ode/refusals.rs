//! The features of XPPAUT that are not ordinary differential equations, or that need other files.

use super::lines::{Line, before_comment};
use super::statement::Statement;
use crate::base::error::clipped;
use crate::formula::Fault;
use crate::formula::ast::{Expr, ExprKind};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Feature {
    Delay,
    Map,
    Volterra,
    Markov,
    Constraint,
    Network,
    Export,
    Random,
    Include,
    PhTools,
}

impl Feature {
    pub fn name(self) -> &'static str {
        self.wording().0
    }

    pub fn refusal(self, at: usize) -> Fault {
        let (name, advice) = self.wording();
        Fault::new(at, format!("{name} are not supported: {advice}"))
    }

    fn wording(self) -> (&'static str, &'static str) {
        const ONLY_ODES: &str = "foldline analyses ordinary differential equations";
        match self {
            Self::Delay => ("delays", ONLY_ODES),
            Self::Map => ("maps (discrete time)", ONLY_ODES),
            Self::Volterra => ("Volterra integral terms", ONLY_ODES),
            Self::Markov => ("Markov chains", "make the chain's variable a parameter"),
            Self::Constraint => ("algebraic constraints", "solve for the variable, or give it a fast equation"),
            Self::Network => ("network operators (`special`)", "write the coupling with sum(a,b)of(...) and shift"),
            Self::Export => ("calls of compiled code (`export`)", "write the formulas in the file"),
            Self::Random => ("random functions", "declare noise with `wiener`"),
            Self::Include => ("included files (`#include`)", "paste the file's text here"),
            Self::PhTools => ("pHtools commands", "this file is written for that program, not for XPPAUT"),
        }
    }
}

/// Refuses what a line shows before its arrays are written out.
pub(super) fn check_line(line: &Line, statement: &Statement) -> Result<(), Fault> {
    match statement {
        Statement::Unsupported(feature) => Err(feature.refusal(line.start())),
        Statement::Volterra(_) if integral(&line.text).is_some() => Err(Feature::Volterra.refusal(line.start())),
        Statement::Volterra(word) => Err(Fault::new(
            line.start(),
            format!(
                "XPPAUT takes `{}` for `volt`, the command for integral equations, but this line has no integral; \
                 write `init x=1` for an initial value or `x=...` for a fixed quantity, \
                 or start a file of the old layout with its count of equations",
                clipped(word)
            ),
        )),
        Statement::Assignment(text) | Statement::Aux(text) => {
            integral(before_comment(text)).map_or(Ok(()), |term| Err(Feature::Volterra.refusal(line.offset_of(term))))
        }
        _ => Ok(()),
    }
}

/// The text from an `int{...}` or `int[mu]{...}` on.
fn integral(text: &str) -> Option<&str> {
    let mut head = text[..text.find('{')?].trim_end();
    if head.ends_with(']') {
        head = head[..head.rfind('[')?].trim_end();
    }
    let term = text.get(head.len().checked_sub(3)?..)?;
    term.get(..3)?.eq_ignore_ascii_case("int").then_some(term)
}

/// The first call of a delay or a random function, unless the file defines a function of that name.
pub(super) fn unsupported_call(expr: &Expr, is_defined: &impl Fn(&str) -> bool) -> Option<(Feature, usize)> {
    if let ExprKind::Call(name, _) = &expr.kind {
        let name = name.to_ascii_lowercase();
        let feature = match name.as_str() {
            "delay" | "del_shft" => Some(Feature::Delay),
            "ran" | "normal" | "poisson" => Some(Feature::Random),
            _ => None,
        };
        if let Some(feature) = feature.filter(|_| !is_defined(&name)) {
            return Some((feature, expr.at));
        }
    }
    expr.children().into_iter().find_map(|child| unsupported_call(child, is_defined))
}
