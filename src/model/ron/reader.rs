//! Reads the native system file, which is RON with formulas in strings.

use std::marker::PhantomData;
use std::ops::Range;

use ron::value::RawValue;
use serde::Deserialize;

use crate::base::error::{check_range, clipped, suggestion};
use crate::base::limits;
use crate::formula::ast::{Expr, ExprKind};
use crate::formula::{Dialect, Fault, is_name, not_a_name, parse_equation, parse_family, parse_formula};
use crate::model::definition::{Defaults, Definition, Noise, Output, Parameter, StateFamily};
use crate::model::lowering::constant::constant;

/// The newest version of the format that this program reads.
pub(super) const FORMAT: u32 = 1;

/// A value that is not parsed yet. It is a slice of the file, so a fault in it can be located.
pub(super) type Raw<'a> = &'a RawValue;

/// Read before the rest, so that a newer format is reported as that and not as an unknown field.
#[derive(Deserialize)]
#[serde(rename = "System")]
struct FormatHeader<'a> {
    #[serde(borrow)]
    format: Option<Raw<'a>>,
}

#[derive(Deserialize)]
#[serde(rename = "System", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
struct File<'a> {
    #[serde(default, rename = "format")]
    _format: u32,
    name: Option<String>,
    #[serde(default)]
    title: String,
    #[serde(default)]
    source: String,
    #[serde(default)]
    time_unit: String,
    #[serde(default)]
    parameters: Entries<'a, Raw<'a>>,
    #[serde(default)]
    states: Entries<'a, StateEntry<'a>>,
    #[serde(default)]
    noise: Entries<'a, NoiseKind<'a>>,
    #[serde(default)]
    protocols: Entries<'a, crate::model::Protocol>,
    #[serde(default)]
    equations: Vec<Raw<'a>>,
    #[serde(default)]
    events: Vec<Raw<'a>>,
    #[serde(default)]
    tables: Entries<'a, Raw<'a>>,
    network: Option<Raw<'a>>,
    #[serde(default)]
    outputs: Entries<'a, Raw<'a>>,
    #[serde(default)]
    diagram: DiagramEntry,
    ring: Option<Raw<'a>>,
    #[serde(default)]
    fit: Entries<'a, (Raw<'a>, Raw<'a>)>,
    hints: Option<Raw<'a>>,
    #[serde(default)]
    xppaut_division: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"))]
struct ParameterEntry<'a> {
    value: Raw<'a>,
    range: Option<(Raw<'a>, Raw<'a>)>,
    #[serde(default)]
    unit: String,
    #[serde(default)]
    about: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"))]
struct StateEntry<'a> {
    bounds: Option<(Raw<'a>, Raw<'a>)>,
    initial: Option<Raw<'a>>,
    #[serde(default)]
    unit: String,
    #[serde(default)]
    about: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound(deserialize = "'de: 'a"))]
enum NoiseKind<'a> {
    White,
    OrnsteinUhlenbeck { tau: Raw<'a>, sigma: Raw<'a> },
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct DiagramEntry {
    par: Option<String>,
    y: Option<String>,
}

/// A map in file order, with any repeated keys kept so that they can be reported.
pub(super) struct Entries<'a, T>(pub Vec<(Raw<'a>, T)>);

impl<T> Default for Entries<'_, T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'de: 'a, 'a, T: Deserialize<'de>> Deserialize<'de> for Entries<'a, T> {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor<'a, T>(PhantomData<Entries<'a, T>>);

        impl<'de: 'a, 'a, T: Deserialize<'de>> serde::de::Visitor<'de> for Visitor<'a, T> {
            type Value = Entries<'a, T>;

            fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.write_str("a map such as {\"name\": ...}")
            }

            fn visit_map<M: serde::de::MapAccess<'de>>(self, mut map: M) -> Result<Self::Value, M::Error> {
                let entries = std::iter::from_fn(|| map.next_entry().transpose()).take(limits::NAMES + 1);
                match entries.collect::<Result<Vec<_>, _>>()? {
                    entries if entries.len() <= limits::NAMES => Ok(Entries(entries)),
                    _ => Err(serde::de::Error::custom(format!("there are more than {} names", limits::NAMES))),
                }
            }
        }
        deserializer.deserialize_map(Visitor(PhantomData))
    }
}

/// Whether a text starts as RON or JSON does, and as no `.ode` file does.
pub(crate) fn recognises(text: &str) -> bool {
    let text = text.trim_start();
    text.strip_prefix("System").unwrap_or(text).trim_start().starts_with('(')
        || ["//", "/*", "#![", "{"].iter().any(|start| text.starts_with(start))
}

pub(crate) fn read(text: &str, default_name: &str) -> Result<Definition, Fault> {
    let reader = Reader { text };
    if let Ok(FormatHeader { format: Some(format) }) = reader.parse(text) {
        let version: u32 = reader.value(format)?;
        if !(1..=FORMAT).contains(&version) {
            let message =
                format!("this file has format {version}, but this foldline reads format {FORMAT}; upgrade foldline");
            return Err(Fault::new(reader.offset_of(format), message));
        }
    }
    let file: File = reader.parse(text)?;
    if let Some((key, _)) = file.states.0.get(limits::STATES) {
        return Err(Fault::too_many(reader.offset_of(key), limits::STATES, "states"));
    }
    if let Some(raw) = file.equations.get(limits::NAMES) {
        return Err(Fault::too_many(reader.offset_of(raw), limits::NAMES, "equations"));
    }
    let equation = |raw: &Raw| reader.in_string(raw, parse_equation);
    let output = |(key, raw): &(Raw, Raw)| Ok(Output { name: reader.value(key)?, body: reader.formula(raw)? });
    let noise = |(key, kind): &(Raw, NoiseKind)| {
        let (name, span) = reader.in_string(key, parse_family)?;
        let filter = match kind {
            NoiseKind::White => None,
            NoiseKind::OrnsteinUhlenbeck { tau, sigma } => Some([reader.formula(tau)?, reader.formula(sigma)?]),
        };
        Ok(Noise { name, span, filter, at: reader.offset_of(key) })
    };
    let mut protocols = indexmap::IndexMap::new();
    for (key, protocol) in file.protocols.0 {
        if protocols.insert(reader.name(key)?, protocol).is_some() {
            return Err(Fault::new(reader.offset_of(key), "there is a protocol of this name already"));
        }
    }
    let hints = file.hints.map(|raw| reader.hints(raw)).transpose()?.unwrap_or_default();
    let mut definition = Definition {
        name: file.name.unwrap_or_else(|| default_name.into()),
        title: file.title,
        citation: file.source,
        time_unit: file.time_unit,
        parameters: file.parameters.0.iter().map(|(key, raw)| reader.parameter(key, raw)).collect::<Result<_, _>>()?,
        states: file.states.0.into_iter().map(|(key, entry)| reader.state(key, entry)).collect::<Result<_, _>>()?,
        noises: file.noise.0.iter().map(noise).collect::<Result<_, _>>()?,
        equations: file.equations.iter().map(equation).collect::<Result<_, _>>()?,
        events: file.events.iter().map(|raw| reader.event(raw)).collect::<Result<_, _>>()?,
        tables: file.tables.0.iter().map(|(key, raw)| reader.table(key, raw)).collect::<Result<_, _>>()?,
        outputs: file.outputs.0.iter().map(output).collect::<Result<_, _>>()?,
        defaults: Defaults { par: file.diagram.par, y: file.diagram.y, ..hints },
        protocols,
        has_xppaut_division: file.xppaut_division,
        ..Definition::default()
    };
    if let Some(raw) = file.network {
        definition.set_network(reader.value(raw)?).map_err(|cause| Fault::new(reader.offset_of(raw), cause))?;
    }
    if let Some(raw) = file.ring {
        reader.ring(raw, &mut definition)?;
    }
    if let Some(event) = definition.events.first().filter(|_| definition.ring.is_some() || definition.network.is_some())
    {
        return Err(Fault::new(event.at, "a `ring` and a `network` have no `events`"));
    }
    definition.fit = reader.fit(&file.fit, &definition)?;
    Ok(definition)
}

/// Where the value of each parameter is written, in the order of the file.
pub(crate) fn parameter_places(text: &str) -> Result<Vec<Range<usize>>, Fault> {
    let reader = Reader { text };
    let place = |(_, raw): &(Raw, Raw)| {
        let value = reader.parameter_entry(raw)?.value;
        Ok(reader.offset_of(value)..reader.offset_of(value) + value.trim().get_ron().len())
    };
    reader.parse::<File>(text)?.parameters.0.iter().map(place).collect()
}

pub(super) struct Reader<'a> {
    text: &'a str,
}

impl<'a> Reader<'a> {
    /// The offset of a slice of the file.
    fn offset(&self, part: &str) -> usize {
        (part.as_ptr() as usize).saturating_sub(self.text.as_ptr() as usize).min(self.text.len())
    }

    /// The offset of a value in the file.
    pub fn offset_of(&self, raw: &RawValue) -> usize {
        self.offset(raw.trim().get_ron())
    }

    fn parse<'p, T: Deserialize<'p>>(&self, part: &'p str) -> Result<T, Fault> {
        let options = ron::Options::default().with_default_extension(ron::extensions::Extensions::IMPLICIT_SOME);
        options.from_str(part).map_err(|error| {
            let ron::error::Position { line, col } = error.span.start;
            let line_start: usize = part.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
            let start =
                line_start + part[line_start..].chars().take(col.saturating_sub(1)).map(char::len_utf8).sum::<usize>();
            let rest = part[start..].trim_start();
            Fault::new(self.offset(rest), explain(&error.code, rest))
        })
    }

    pub fn value<'p, T: Deserialize<'p>>(&self, raw: &'p RawValue) -> Result<T, Fault> {
        self.parse(raw.get_ron())
    }

    pub fn name(&self, key: &RawValue) -> Result<String, Fault> {
        let name: String = self.value(key)?;
        if is_name(&name) {
            return Ok(name);
        }
        Err(Fault::new(self.offset_of(key), not_a_name(&name)))
    }

    /// Parses the contents of a string, with offsets that lead back into the file.
    pub fn in_string<T>(
        &self,
        raw: &RawValue,
        parse: impl Fn(&str, &dyn Fn(usize) -> usize) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let (contents, written): (String, _) = (self.value(raw)?, raw.trim().get_ron());
        let opening = written.find('"').map_or(0, |quote| quote + 1);
        // Escapes make the written string longer; an error's position then falls a little early, but inside it.
        let start = self.offset(written) + opening;
        parse(&contents, &|at| start + at)
    }

    /// A number, or a formula in a string.
    pub fn formula(&self, raw: &RawValue) -> Result<Expr, Fault> {
        if raw.trim().get_ron().ends_with(['"', '#']) {
            return self.in_string(raw, |text, locate| parse_formula(text, Dialect::Native, locate));
        }
        Ok(Expr::number(self.value(raw)?, self.offset_of(raw)))
    }

    /// A number, or a formula of numbers in a string.
    pub fn number(&self, raw: &RawValue) -> Result<f64, Fault> {
        let formula = self.formula(raw)?;
        if let ExprKind::Number(value) = formula.kind { Ok(value) } else { constant(&formula) }
    }

    /// The range of `name`.
    pub fn range(&self, name: &str, (low, high): (Raw, Raw)) -> Result<[f64; 2], Fault> {
        check_range(name, [self.number(low)?, self.number(high)?])
            .map_err(|cause| Fault::new(self.offset_of(low), cause))
    }

    /// A parameter is a value alone, or a list of fields.
    fn parameter_entry<'p>(&self, raw: Raw<'p>) -> Result<ParameterEntry<'p>, Fault> {
        match raw.trim().get_ron().starts_with('(') {
            true => self.value(raw),
            false => Ok(ParameterEntry { value: raw, range: None, unit: String::new(), about: String::new() }),
        }
    }

    fn parameter(&self, key: &RawValue, raw: &RawValue) -> Result<Parameter, Fault> {
        let name = self.name(key)?;
        let ParameterEntry { value, range, unit, about } = self.parameter_entry(raw)?;
        let value = self.number(value).map_err(|fault| match fault.message.starts_with("unknown name") {
            true => Fault {
                message: format!("`{name}` needs a number; a formula of other names belongs under `equations`"),
                ..fault
            },
            false => fault,
        })?;
        if !value.is_finite() {
            return Err(Fault::new(self.offset_of(raw), format!("`{name}` is {value}, not a finite number")));
        }
        let range = range.map(|range| self.range(&name, range)).transpose()?;
        Ok(Parameter { name, value, range, unit, about, at: self.offset_of(key) })
    }

    fn state(&self, key: &RawValue, entry: StateEntry) -> Result<StateFamily, Fault> {
        let (stem, span) = self.in_string(key, parse_family)?;
        let bounds = entry.bounds.map(|(low, high)| Ok([self.formula(low)?, self.formula(high)?])).transpose()?;
        let initial = entry.initial.map(|raw| self.formula(raw)).transpose()?;
        // Their length is limited because every member of a family gets a copy.
        if entry.unit.len().max(entry.about.len()) > limits::NOTE_BYTES {
            let message = format!("a state's `unit` and `about` have at most {} bytes each", limits::NOTE_BYTES);
            return Err(Fault::new(self.offset_of(key), message));
        }
        Ok(StateFamily { stem, span, bounds, initial, unit: entry.unit, about: entry.about, at: self.offset_of(key) })
    }
}

/// Words a RON error for someone who does not know RON. `rest` is the text from the error on.
fn explain(error: &ron::Error, rest: &str) -> String {
    let line = rest.lines().next().unwrap_or_default();
    match error {
        _ if line.starts_with(['“', '”', '„']) => {
            "these are typographic quotation marks; use the plain \"".into()
        }
        _ if line.starts_with('#') && !line.starts_with("#!") => "a comment starts with // in a .ron file".into(),
        ron::Error::NoSuchStructField { expected, found, .. } => {
            let hint = suggestion(found, expected.iter().copied());
            format!(
                "unknown field `{}`{}",
                clipped(found),
                hint.unwrap_or_else(|| format!("; the fields are {}", expected.join(", ")))
            )
        }
        ron::Error::MissingStructField { field, .. } => format!("the field `{field}` is missing"),
        ron::Error::ExpectedNamedStructLike("System")
        | ron::Error::ExpectedDifferentStructName { expected: "System", .. } => {
            "a system file starts with `System(`".into()
        }
        ron::Error::ExceededRecursionLimit => "brackets are nested too deeply".into(),
        ron::Error::Eof => "the file ends too early; a bracket or a string is not closed".into(),
        other => {
            let mut message: String = other.to_string().chars().take(200).collect();
            message.get_mut(..1).into_iter().for_each(str::make_ascii_lowercase);
            message
        }
    }
}
