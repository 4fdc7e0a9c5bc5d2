//! Reads the `events` of a native file.

use serde::Deserialize;

use super::reader::{Raw, Reader};
use crate::formula::ast::Role;
use crate::formula::{Fault, parse_equation, parse_span};
use crate::model::definition::event::Event;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"))]
struct EventEntry<'a> {
    when: Raw<'a>,
    #[serde(default)]
    set: Vec<Raw<'a>>,
    stop: Option<Raw<'a>>,
    each: Option<Raw<'a>>,
}

impl Reader<'_> {
    pub(super) fn event(&self, raw: Raw) -> Result<Event, Fault> {
        let EventEntry { when, set, stop, each } = self.value(raw)?;
        let assignment = |raw: Raw| match self.in_string(raw, parse_equation)? {
            equation if equation.role == Role::Quantity => Ok(equation),
            equation => Err(Fault::new(equation.at, "an event sets a state or a parameter, as in `v = -65`")),
        };
        Ok(Event {
            when: self.formula(when)?,
            set: set.into_iter().map(assignment).collect::<Result<_, _>>()?,
            stop: stop.map(|raw| self.formula(raw)).transpose()?,
            span: each.map(|raw| self.in_string(raw, parse_span)).transpose()?,
            at: self.offset_of(raw),
        })
    }
}
