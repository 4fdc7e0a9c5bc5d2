//! Reads the `tables` of a native file.

use serde::Deserialize;

use super::reader::{Raw, Reader};
use crate::formula::Fault;
use crate::formula::ast::{ExprKind, Name};
use crate::model::definition::table::{Interpolation, Table, Values};

#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"))]
struct TableEntry<'a> {
    file: Option<String>,
    range: Option<(Raw<'a>, Raw<'a>)>,
    values: Option<Vec<Raw<'a>>>,
    formula: Option<Raw<'a>>,
    count: Option<usize>,
    interpolation: Option<Interpolation>,
}

const FORMS: &str = "a table is \"f\": (file: ...), \"f\": (range: ..., values: [...]) or \"f(x)\": (range: ..., count: ..., formula: ...)";

impl Reader<'_> {
    pub(super) fn table(&self, key: Raw, raw: Raw) -> Result<Table, Fault> {
        let (TableEntry { file, range, values, formula, count, interpolation }, at) =
            (self.value(raw)?, self.offset_of(key));
        let (name, values) = match (self.formula(key)?.kind, &file, values, formula, count) {
            (ExprKind::Name(Name { stem, index: None }), Some(file), None, None, None)
                if range.is_none() && interpolation.is_none() =>
            {
                return Ok(Table::in_file(&stem, file, at));
            }
            (ExprKind::Name(Name { stem, index: None }), None, Some(values), None, None) => {
                let values: Vec<f64> = values.into_iter().map(|raw| self.number(raw)).collect::<Result<_, _>>()?;
                if values.iter().any(|value| !value.is_finite()) {
                    return Err(Fault::new(at, "the values of a table must be finite"));
                }
                (stem, Values::Listed(values.into()))
            }
            (ExprKind::Call(name, ref arguments), None, None, Some(formula), Some(count))
                if let [only] = &arguments[..]
                    && let ExprKind::Name(Name { stem, index: None }) = &only.kind =>
            {
                (name, Values::Formula { count, argument: stem.clone(), body: self.formula(formula)? })
            }
            _ => return Err(Fault::new(at, FORMS)),
        };
        let range = self.range(&name, range.ok_or_else(|| Fault::new(at, FORMS))?)?;
        let table = Table { name, range, interpolation: interpolation.unwrap_or_default(), values, file: None, at };
        if table.count() < 2 { Err(Fault::new(at, "a table needs at least 2 values")) } else { Ok(table) }
    }
}
