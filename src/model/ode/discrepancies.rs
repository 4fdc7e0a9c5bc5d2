//! Finds formulas to which XPPAUT gives another value than their text has: those that read a sum's index `i'` after an
//! inner sum, and a `max` or `min` of something undefined.

use rustc_hash::FxHashMap;

use super::warnings::Warnings;
use crate::base::limits;
use crate::formula::Fault;
use crate::formula::ast::{Equation, Expr, ExprKind, Role, XPP_INDEX};

pub(super) fn check<'a>(
    equations: &[Equation],
    formulas: impl Iterator<Item = &'a Expr>,
    warnings: &mut Warnings,
) -> Result<(), Fault> {
    let functions = equations.iter().filter(|equation| matches!(equation.role, Role::Function(_)));
    let functions = functions.map(|function| (function.name.stem.to_ascii_lowercase(), &function.body)).collect();
    let mut checker = SumChecker { functions, sums: FxHashMap::default(), warnings };
    formulas.into_iter().try_for_each(|formula| checker.walk(formula, SumIndex::Unset).map(drop))
}

/// The state of `i'` at a point of a formula. XPPAUT has one for all sums, and an inner sum does not restore it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum SumIndex {
    Unset,
    Intact,
    Overwritten,
}

struct SumChecker<'a> {
    functions: FxHashMap<String, &'a Expr>,
    /// Whether a call of each function runs a sum.
    sums: FxHashMap<String, bool>,
    warnings: &'a mut Warnings,
}

impl SumChecker<'_> {
    /// Goes through `expr` in the order of evaluation, and gives the state of the index after it.
    fn walk(&mut self, expr: &Expr, index: SumIndex) -> Result<SumIndex, Fault> {
        let after_sum = if index == SumIndex::Unset { index } else { SumIndex::Overwritten };
        match &expr.kind {
            ExprKind::Name(name) if name.stem == XPP_INDEX && index == SumIndex::Unset => Err(Fault::new(
                expr.at,
                "`i'` is the index of a sum, and this is in none; pass it to a function as an argument",
            )),
            ExprKind::Name(name) if name.stem == XPP_INDEX && index == SumIndex::Overwritten => {
                let message = "in XPPAUT this `i'` is left over from the inner sum before it, so the result differs; \
                               using the index of the enclosing sum";
                self.warnings.add(expr.at, message);
                Ok(index)
            }
            ExprKind::Sum(body, span) => {
                self.walk(&span.first, index).and_then(|index| self.walk(&span.last, index))?;
                self.walk(body, SumIndex::Intact).map(|_| after_sum)
            }
            ExprKind::If(parts) => {
                let index = self.walk(&parts[0], index)?;
                Ok(self.walk(&parts[1], index)?.max(self.walk(&parts[2], index)?))
            }
            kind => {
                let index = expr.children().into_iter().try_fold(index, |index, child| self.walk(child, index))?;
                let ExprKind::Call(name, arguments) = kind else { return Ok(index) };
                let name = name.to_ascii_lowercase();
                if matches!(&*name, "max" | "min") && arguments.first().is_some_and(may_be_undefined) {
                    let message =
                        "where its first argument is undefined, XPPAUT gives the second, but foldline has no value";
                    self.warnings.add(expr.at, format_args!("`{name}`: {message}"));
                }
                Ok(if index == SumIndex::Intact && self.runs_sum(name, 0) { after_sum } else { index })
            }
        }
    }

    fn runs_sum(&mut self, function: String, depth: usize) -> bool {
        let Some(&body) = self.functions.get(&function) else { return false };
        if let Some(&known) = self.sums.get(&function) {
            return known;
        }
        // Recursion and excessive depth end the search quietly: they are refused when the formulas are compiled.
        self.sums.insert(function.clone(), false);
        let has_sum = self.has_sum(body, depth);
        self.sums.insert(function, has_sum);
        has_sum
    }

    fn has_sum(&mut self, expr: &Expr, depth: usize) -> bool {
        match &expr.kind {
            _ if depth > limits::EXPANDED_NESTING => false,
            ExprKind::Sum(..) => true,
            ExprKind::Call(name, _) if self.runs_sum(name.to_ascii_lowercase(), depth + 1) => true,
            _ => expr.children().into_iter().any(|child| self.has_sum(child, depth + 1)),
        }
    }
}

/// Whether this is a root or a logarithm with no guard on its argument, as in `max(sqrt(x), 0)`.
fn may_be_undefined(expr: &Expr) -> bool {
    let calls = |expr: &Expr, names: &[&str]| match &expr.kind {
        ExprKind::Call(name, _) => names.iter().any(|known| known.eq_ignore_ascii_case(name)),
        _ => false,
    };
    let is_safe =
        |argument: &Expr| matches!(argument.kind, ExprKind::Number(_)) || calls(argument, &["abs", "max", "exp"]);
    let children = expr.children();
    (calls(expr, &["sqrt", "ln", "log", "log10"]) && !children.iter().copied().all(is_safe))
        || (matches!(expr.kind, ExprKind::Chain(..) | ExprKind::Negate(_))
            && children.into_iter().any(may_be_undefined))
}
