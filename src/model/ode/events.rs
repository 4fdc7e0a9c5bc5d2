//! `global SIGN CONDITION {NAME=FORMULA;...}`: an event that fires when the condition crosses zero.

use super::formulas::{declared_name, formula, sides};
use super::lines::{Line, before_comment};
use super::warnings::Warnings;
use crate::formula::Fault;
use crate::formula::ast::{Equation, Expr, ExprKind, Infix, Name, Role};
use crate::model::definition::event::Event;

/// `text` follows the keyword.
pub(super) fn read(line: &Line, text: &str, warnings: &mut Warnings) -> Result<Event, Fault> {
    let at = line.start();
    let malformed =
        || Fault::new(at, "an event is written `global SIGN CONDITION {NAME=FORMULA;...}`, with a sign of 1, -1 or 0");
    let text = before_comment(text);
    let (sign, rest) = text.split_at(text.find([' ', '\t', '{']).ok_or_else(malformed)?);
    let infix = match sign.parse::<f64>() {
        Ok(1.0) => Infix::GreaterOrEqual,
        Ok(-1.0) => Infix::LessOrEqual,
        Ok(0.0) => Infix::Equal,
        _ => return Err(malformed()),
    };
    let (condition, rest) = rest.trim_start_matches([' ', '\t', '{']).split_once(['{', '}']).ok_or_else(malformed)?;
    let (assignments, _) = rest.trim_start_matches([' ', '\t', '{']).split_once('}').ok_or_else(malformed)?;
    if infix == Infix::Equal && !condition.trim().eq_ignore_ascii_case("t") {
        let message = "with sign 0, XPPAUT fires only if a step lands exactly on zero; here every crossing fires";
        warnings.add(at, message);
    }
    let kind = ExprKind::Chain(Box::new(formula(line, condition, warnings)?), vec![(infix, Expr::number(0.0, at))]);
    let mut event = Event { when: Expr { kind, at }, set: Vec::new(), stop: None, span: None, at };
    for assignment in assignments.split(';').filter(|assignment| !assignment.trim().is_empty()) {
        let (name, right) = sides(line, assignment).map_err(|_| malformed())?;
        let (name, body) = (declared_name(line, name)?, formula(line, right, warnings)?);
        match name.to_ascii_lowercase().as_str() {
            // These only tell XPPAUT how to write its output and how to locate the event.
            "out_put" | "no_interp" => {}
            "arret" => event.stop = Some(body),
            _ => event.set.push(Equation {
                name: Name::plain(name),
                role: Role::Quantity,
                body,
                span: None,
                at: line.offset_of(name),
            }),
        }
    }
    Ok(event)
}
