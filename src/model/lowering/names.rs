//! Finds the function that a call means, and builds the errors for unknown names.

use super::builtins::{BUILTINS, Builtin};
use super::symbols::Symbols;
use crate::base::error::{clipped, suggestion};
use crate::formula::Fault;
use crate::formula::ast::{Expr, ExprKind, Name, Role};
use crate::model::definition::Definition;

pub(super) enum Callee<'a> {
    Defined(usize, &'a [String]),
    Table(usize),
    Builtin(Builtin),
}

/// The function that a call with `given` arguments means. A file's own function hides a built-in one, so new built-ins
/// never break old files.
pub(super) fn callee<'a>(
    definition: &'a Definition,
    symbols: &Symbols,
    name: &str,
    given: usize,
    at: usize,
) -> Result<Callee<'a>, Fault> {
    let defined = symbols.function(name).map(|equation| (equation, &definition.equations[equation].role));
    let (callee, arity) = match (defined, Builtin::named(&symbols.key(name))) {
        (Some((equation, Role::Function(formals))), _) => (Callee::Defined(equation, formals), formals.len()),
        _ if let Some(table) = symbols.table(name) => (Callee::Table(table), 1),
        (_, Some(builtin)) => (Callee::Builtin(builtin), builtin.arity()),
        _ if symbols.value(name).is_some() => {
            return Err(Fault::new(
                at,
                format!("`{0}` is not a function; to multiply, write {0}*(...)", clipped(name)),
            ));
        }
        _ => {
            let hint = suggestion(name, symbols.function_names().chain(BUILTINS.iter().map(|entry| entry.0)));
            return Err(Fault::new(at, format!("unknown function `{}`{}", clipped(name), hint.unwrap_or_default())));
        }
    };
    if given != arity {
        let plural = if arity == 1 { "" } else { "s" };
        return Err(Fault::new(at, format!("`{}` takes {arity} argument{plural}, not {given}", clipped(name))));
    }
    Ok(callee)
}

pub(super) fn unknown_name<'s>(
    definition: &Definition,
    symbols: &'s Symbols,
    name: &str,
    locals: impl Iterator<Item = &'s str>,
    at: usize,
) -> Fault {
    let hint = if symbols.function(name).or(symbols.table(name)).is_some() {
        Some("; it is a function, and needs arguments".into())
    } else if definition.outputs.iter().any(|output| symbols.same(&output.name, name)) {
        Some("; it is only an output (aux), which formulas cannot use".into())
    } else {
        suggestion(name, symbols.value_names().chain(locals))
    };
    Fault::new(at, format!("unknown name `{}`{}", clipped(name), hint.unwrap_or_default()))
}

/// Checks plain names and calls everywhere, also in functions and branches that these parameter values skip.
pub(crate) fn check_names<'e>(
    definition: &Definition,
    symbols: &Symbols,
    expr: &'e Expr,
    locals: &mut Vec<&'e str>,
) -> Result<(), Fault> {
    let outer = locals.len();
    match &expr.kind {
        ExprKind::Name(Name { stem, index: None }) => {
            let known = symbols.value(stem).is_some()
                || locals.iter().chain(&["pi", "π", "t"]).any(|name| symbols.same(name, stem));
            if !known {
                return Err(unknown_name(definition, symbols, stem, locals.iter().copied(), expr.at));
            }
        }
        ExprKind::Call(name, arguments) => _ = callee(definition, symbols, name, arguments.len(), expr.at)?,
        ExprKind::Sum(_, span) => locals.push(&span.index),
        _ => {}
    }
    expr.children().into_iter().try_for_each(|child| check_names(definition, symbols, child, locals))?;
    locals.truncate(outer);
    Ok(())
}
