//! `@` options, which become the system's defaults.

use rustc_hash::FxHashMap;

use super::lines::Line;
use super::lists::{items, leading_number};
use super::refusals::Feature;
use super::warnings::Warnings;
use crate::base::error::{check_range, clipped};
use crate::base::limits;
use crate::base::text::print_number;
use crate::formula::Fault;
use crate::model::definition::{Defaults, Definition};

/// The options that are read, each of which also stands for the names that start with it. `dtm` only keeps `dtmin` and
/// `dtmax` from counting as `dt`.
const KNOWN: &[&str] = &[
    "xp", "yp", "zp", "xlo", "xhi", "ylo", "yhi", "xmin", "xmax", "ymin", "ymax", "zmin", "zmax", "axes", "autovar",
    "autoymin", "autoymax", "parmin", "parmax", "bound", "total", "dtm", "dt", "meth", "fold", "tor_per", "t0",
];

/// XPPAUT's defaults for `parmin` and `parmax`, used when a file gives only one of them.
const PAR_RANGE: [f64; 2] = [0.0, 2.0];

#[derive(Default)]
pub(super) struct Options {
    /// The last value of each option, and its place in the file.
    given: FxHashMap<&'static str, (String, usize)>,
    /// The states that `fold` declares to be angles.
    folded: Vec<String>,
}

impl Options {
    pub fn read(&mut self, line: &Line, list: &str) {
        for item in items(list) {
            let name = item.name.to_ascii_lowercase();
            // `xp2` and the like belong to further curves.
            let known = KNOWN
                .iter()
                .find(|known| name == **known || name.starts_with(*known) && !name.ends_with(char::is_numeric));
            match known.zip(item.value.filter(|value| !value.is_empty())) {
                Some((&"fold", value)) if self.folded.len() < limits::STATES => self.folded.push(value.into()),
                Some((known, value)) => _ = self.given.insert(known, (value.into(), line.offset_of(item.name))),
                None => {}
            }
        }
    }

    pub fn refuse_map(&self) -> Result<(), Fault> {
        match self.given.get("meth") {
            Some((method, at)) if method.starts_with(['d', 'D']) => Err(Feature::Map.refusal(*at)),
            _ => Ok(()),
        }
    }

    pub fn apply(&self, definition: &mut Definition, warnings: &mut Warnings) {
        let states = definition.states.iter().map(|state| &state.stem);
        let by_key: FxHashMap<_, _> = states.map(|name| (name.to_ascii_lowercase(), name)).collect();
        let state = |name: &str| by_key.get(&name.to_ascii_lowercase()).map(|name| (*name).clone());
        let named = |option| self.text(option).and_then(state);
        // By default, XPPAUT puts the first state on the vertical axis.
        let first = definition.states.first().map(|state| &*state.stem);
        let vertical = |option| self.text(option).or(first).and_then(state);
        let start = self.number("t0", warnings).filter(|start| *start != 0.0);
        let mut positive = |option| self.number(option, warnings).filter(|value| *value > 0.0);
        let mut defaults = Defaults {
            start,
            bound: positive("bound"),
            total: positive("total"),
            dt: positive("dt"),
            period: positive("tor_per"),
            angles: self.folded.iter().filter_map(|name| state(name)).collect(),
            plane: named("xp").zip(named("yp")).filter(|(x, y)| x != y).map(Into::into),
            y: named("autovar").or_else(|| {
                let name = self.text("autovar")?;
                Some(definition.outputs.iter().find(|output| output.name.eq_ignore_ascii_case(name))?.name.clone())
            }),
            ..Defaults::default()
        };
        // In three dimensions, xlo and the like frame the projection and not the states.
        let is_plane = self.text("axes") != Some("3");
        for (state, in_plane, in_space) in [
            (named("xp"), Some(["xlo", "xhi"]), ["xmin", "xmax"]),
            (vertical("yp"), Some(["ylo", "yhi"]), ["ymin", "ymax"]),
            (named("zp"), None, ["zmin", "zmax"]),
            (vertical("autovar"), None, ["autoymin", "autoymax"]),
        ] {
            let window = in_plane
                .filter(|_| is_plane)
                .into_iter()
                .chain([in_space])
                .find_map(|ends| self.window(ends, warnings));
            defaults.windows.extend(state.zip(window));
        }
        defaults.par_range = self.par_range(warnings);
        if let Some((parameter, range)) = definition.parameters.first_mut().zip(defaults.par_range) {
            (defaults.par, parameter.range) = (Some(parameter.name.clone()), Some(range));
        }
        definition.defaults = defaults;
    }

    fn text(&self, option: &str) -> Option<&str> {
        self.given.get(option).map(|(text, _)| text.as_str())
    }

    fn number(&self, option: &str, warnings: &mut Warnings) -> Option<f64> {
        let (text, at) = self.given.get(option)?;
        let value = Some(leading_number(text)).filter(|value| value.is_finite())?;
        if text.parse() != Ok(value) {
            let used = print_number(value);
            warnings.add(*at, format_args!("`{}` is not a plain number; using {option} = {used}", clipped(text)));
        }
        Some(value)
    }

    fn window(&self, ends: [&str; 2], warnings: &mut Warnings) -> Option<[f64; 2]> {
        let (a, b) = (self.number(ends[0], warnings)?, self.number(ends[1], warnings)?);
        check_range("", [a.min(b), a.max(b)]).ok()
    }

    fn par_range(&self, warnings: &mut Warnings) -> Option<[f64; 2]> {
        let (_, at) = self.given.get("parmin").or(self.given.get("parmax"))?;
        let [low, high] = ["parmin", "parmax"].map(|option| self.number(option, warnings));
        let range = check_range("parmin:parmax", [low.unwrap_or(PAR_RANGE[0]), high.unwrap_or(PAR_RANGE[1])]);
        range.map_err(|_| warnings.add(*at, "parmin and parmax give no range, and are ignored")).ok()
    }
}
