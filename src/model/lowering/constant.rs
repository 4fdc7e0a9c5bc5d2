//! Formulas that stand for a number, such as `pi/20`.

use super::Lowering;
use super::symbols::Symbols;
use crate::base::error::{Error, Result, clipped};
use crate::formula::ast::Expr;
use crate::formula::{Dialect, Fault, parse_formula};
use crate::model::definition::Definition;
use crate::model::source::tidy;

/// The value of a formula of numbers, `pi` and the built-in functions. It must be finite.
///
/// ```
/// assert_eq!(foldline::evaluate("2*pi")?, std::f64::consts::TAU);
/// # Ok::<(), foldline::Error>(())
/// ```
pub fn evaluate(formula: &str) -> Result<f64> {
    let value = parse_formula(&tidy(formula), Dialect::Native, &|at| at).and_then(|expr| constant(&expr));
    value.map_err(|fault| Error::input(format!("`{}` is not a number: {}", clipped(formula), fault.message)))
}

pub(crate) fn constant(expr: &Expr) -> Result<f64, Fault> {
    Lowering::new(&Definition::default(), &Symbols::default(), &[], &[]).number(expr, &[])
}
