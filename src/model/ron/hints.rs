//! Reads the `hints` of a native file.

use serde::Deserialize;

use super::reader::{Raw, Reader};
use crate::formula::Fault;
use crate::model::definition::Defaults;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, bound(deserialize = "'de: 'a"))]
struct Hints<'a> {
    windows: Vec<(String, (Raw<'a>, Raw<'a>))>,
    plane: Option<[String; 2]>,
    par_range: Option<(Raw<'a>, Raw<'a>)>,
    bound: Option<Raw<'a>>,
    start: Option<Raw<'a>>,
    total: Option<Raw<'a>>,
    dt: Option<Raw<'a>>,
    angles: Vec<String>,
    period: Option<Raw<'a>>,
}

impl Reader<'_> {
    pub(super) fn hints(&self, raw: Raw) -> Result<Defaults, Fault> {
        let Hints { windows, plane, par_range, bound, start, total, dt, angles, period } = self.value(raw)?;
        let positive = |name: &str, raw: Option<Raw>| {
            let Some(raw) = raw else { return Ok(None) };
            match self.number(raw)? {
                value if value > 0.0 && value.is_finite() => Ok(Some(value)),
                _ => Err(Fault::new(self.offset_of(raw), format!("`{name}` must be a finite number above 0"))),
            }
        };
        let finite = |raw: Raw, value: f64| match value.is_finite() {
            true => Ok(value),
            false => Err(Fault::new(self.offset_of(raw), "`start` must be a finite number")),
        };
        let window = |(name, range): (String, _)| self.range(&name, range).map(|range| (name, range));
        Ok(Defaults {
            windows: windows.into_iter().map(window).collect::<Result<_, _>>()?,
            par_range: par_range.map(|range| self.range("par_range", range)).transpose()?,
            bound: positive("bound", bound)?,
            start: start.map(|raw| self.number(raw).and_then(|value| finite(raw, value))).transpose()?,
            total: positive("total", total)?,
            dt: positive("dt", dt)?,
            period: positive("period", period)?,
            plane,
            angles,
            ..Defaults::default()
        })
    }
}
