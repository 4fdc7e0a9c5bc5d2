//! The two sides of a line with an `=`.

use super::lines::{Line, before_comment};
use super::refusals::Feature;
use super::statement::PRIMES;
use super::warnings::Warnings;
use crate::base::error::clipped;
use crate::base::limits;
use crate::formula::ast::{Expr, Role};
use crate::formula::{Dialect, Fault, is_name, not_a_name, parse_formula};

/// What the left side says about its name.
pub(super) enum LeftSide {
    Defines(Role),
    Initial,
}

/// The left side, trimmed, and the right side without its comment.
pub(super) fn sides<'a>(line: &Line, text: &'a str) -> Result<(&'a str, &'a str), Fault> {
    let missing = || Fault::new(line.offset_of(text), "this line has no `=`; a comment starts with #");
    let (left, right) = before_comment(text).split_once('=').ok_or_else(missing)?;
    Ok((left.trim(), right.trim().trim_end_matches(';')))
}

pub(super) fn left_side<'a>(line: &Line, left: &'a str) -> Result<(&'a str, LeftSide), Fault> {
    let (name, left_side) = if let Some(name) = left.strip_suffix(PRIMES) {
        if name.ends_with(PRIMES) {
            return Err(Fault::new(
                line.offset_of(left),
                "write a second derivative as two equations: x'=v and v'=...",
            ));
        }
        (name, LeftSide::Defines(Role::Derivative))
    } else if let Some((top, bottom)) = left.split_once('/') {
        let name = top.strip_prefix(['d', 'D']).filter(|_| bottom.trim().eq_ignore_ascii_case("dt"));
        let malformed = || Fault::new(line.offset_of(left), "a differential equation starts with x'= or dx/dt=");
        (name.ok_or_else(malformed)?, LeftSide::Defines(Role::Derivative))
    } else if let Some((name, inside)) = left.strip_suffix(')').and_then(|call| call.split_once('(')) {
        match inside.replace([' ', '\t'], "").as_str() {
            "0" => (name, LeftSide::Initial),
            "t+1" | "T+1" => return Err(Feature::Map.refusal(line.offset_of(left))),
            _ if name.trim().eq_ignore_ascii_case("sum") => return Err(taken(line, name)),
            _ => (name, LeftSide::Defines(Role::Function(formals(line, inside)?))),
        }
    } else {
        (left, LeftSide::Defines(Role::Quantity))
    };
    Ok((declared_name(line, name.trim())?, left_side))
}

fn formals(line: &Line, list: &str) -> Result<Vec<String>, Fault> {
    if list.split(',').count() > limits::ARGUMENTS {
        return Err(Fault::new(
            line.offset_of(list),
            format!("a function has at most {} arguments", limits::ARGUMENTS),
        ));
    }
    list.split(',').map(|formal| usable_name(line, formal.trim()).map(String::from)).collect()
}

/// An argument may be called `t`, but nothing else may.
pub(super) fn declared_name<'a>(line: &Line, name: &'a str) -> Result<&'a str, Fault> {
    if name.eq_ignore_ascii_case("t") { Err(taken(line, name)) } else { usable_name(line, name) }
}

fn usable_name<'a>(line: &Line, name: &'a str) -> Result<&'a str, Fault> {
    if !is_name(name) {
        return Err(Fault::new(line.offset_of(name), not_a_name(name)));
    }
    if ["if", "not"].iter().any(|word| word.eq_ignore_ascii_case(name)) { Err(taken(line, name)) } else { Ok(name) }
}

fn taken(line: &Line, name: &str) -> Fault {
    Fault::new(line.offset_of(name), format!("`{}` has a meaning of its own; choose another name", clipped(name)))
}

/// Parses a slice of the line. XPPAUT deletes the spaces first.
pub(super) fn formula(line: &Line, text: &str, warnings: &mut Warnings) -> Result<Expr, Fault> {
    let in_word = |c: char| c.is_alphanumeric() || c == '_' || c == '.';
    let mut packed = Line::default();
    for part in text.split_whitespace() {
        if packed.text.ends_with(in_word) && part.starts_with(in_word) {
            let message = "is joined to what comes before it, since XPPAUT ignores spaces in a formula";
            warnings.add(line.offset_of(part), format_args!("`{}` {message}", clipped(part)));
        }
        packed.copy(line, part);
    }
    if packed.text.is_empty() {
        return Err(Fault::new(line.offset_of(text), "the formula is missing"));
    }
    parse_formula(&packed.text, Dialect::Xpp, &|offset| packed.locate(offset))
}
