//! The `hints` of a system file: what is known about a model's scales, as in the options of an `.ode` file.

use serde::{Deserialize, Serialize};

use crate::base::error::check_range;
use crate::model::definition::Defaults;

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Hints {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    windows: Vec<(String, [f64; 2])>,
    #[serde(skip_serializing_if = "Option::is_none")]
    plane: Option<[String; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    par_range: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bound: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    total: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    dt: Option<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    angles: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    period: Option<f64>,
}

impl Hints {
    pub fn of(defaults: &Defaults) -> Self {
        let Defaults { par: _, y: _, windows, plane, par_range, bound, total, dt, angles, period } = defaults.clone();
        Self { windows, plane, par_range, bound, total, dt, angles, period }
    }

    pub fn checked(self) -> Result<Defaults, String> {
        let Self { windows, plane, par_range, bound, total, dt, angles, period } = self;
        let ranges = windows.iter().map(|(name, range)| (name.as_str(), *range));
        for (name, range) in ranges.chain(par_range.map(|range| ("par_range", range))) {
            check_range(name, range)?;
        }
        for (name, value) in [("bound", bound), ("total", total), ("dt", dt), ("period", period)] {
            if value.is_some_and(|value| !value.is_finite() || value <= 0.0) {
                return Err(format!("`{name}` must be a finite number above 0"));
            }
        }
        Ok(Defaults { par: None, y: None, windows, plane, par_range, bound, total, dt, angles, period })
    }
}
