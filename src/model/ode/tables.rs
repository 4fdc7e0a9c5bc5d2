//! `table NAME FILE`, and `table NAME % COUNT LO HI FORMULA`, whose formula has the argument `t`.

use super::formulas::{declared_name, formula};
use super::lines::{Line, before_comment};
use super::lists;
use super::warnings::Warnings;
use crate::base::error::check_range;
use crate::formula::Fault;
use crate::model::definition::table::{Interpolation, Table, Values};

fn first_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_at(text.find(char::is_whitespace).unwrap_or(text.len()))
}

/// `text` follows the keyword.
pub(super) fn read(line: &Line, text: &str, warnings: &mut Warnings) -> Result<Table, Fault> {
    let (name, rest) = first_word(before_comment(text));
    let (name, rest, at) = (declared_name(line, name)?, rest.trim(), line.offset_of(name));
    let Some(mut rest) = rest.strip_prefix('%') else {
        return match rest.chars().next() {
            None => Err(Fault::new(at, "write `table NAME FILE` or `table NAME % COUNT LO HI FORMULA`")),
            Some('@') => Err(Fault::new(at, "tables of two arguments are not supported, nor does XPPAUT read them")),
            Some('"') => Ok(Table::in_file(name, rest[1..].split('"').next().unwrap_or_default(), at)),
            Some(_) => Ok(Table::in_file(name, first_word(rest).0, at)),
        };
    };
    let mut number = |what: &str| {
        let word;
        (word, rest) = first_word(rest);
        lists::value(line, what, word, warnings)
    };
    let (count, range) = (number("the count")?, [number("the first argument")?, number("the last argument")?]);
    if count < 2.0 {
        return Err(Fault::new(at, "a table needs at least 2 values"));
    }
    let range = check_range(name, range).map_err(|cause| Fault::new(at, cause))?;
    let values = Values::Formula { count: count as usize, argument: "t".into(), body: formula(line, rest, warnings)? };
    Ok(Table { name: name.into(), range, interpolation: Interpolation::Linear, values, file: None, at })
}
