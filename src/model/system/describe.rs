//! A system as it was read, for a person or for a script.

use std::fmt::{self, Display, Formatter};

use indexmap::IndexMap;
use serde::{Serialize, Serializer};

use crate::base::RESULT_FORMAT;
use crate::base::text::{Table, print_number, printable, significant};
use crate::model::{Language, System};

/// The states, parameters and equations as they were read.
impl Display for System {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let definition = self.definition();
        let separator = if self.title().is_empty() { "" } else { ": " };
        writeln!(f, "{}{separator}{}", printable(self.name()), printable(self.title()))?;
        for (heading, text) in [("Source", &definition.citation), ("Unit of time", &definition.time_unit)] {
            if !text.is_empty() {
                writeln!(f, "{heading}: {}", printable(text))?;
            }
        }
        write!(f, "\nStates\n{}", self.state_table())?;
        if !self.parameters.is_empty() {
            write!(f, "\nParameters\n{}", self.parameter_table())?;
        }
        if !definition.noises.is_empty() {
            writeln!(f, "\nNoise, which is 0 in the vector field")?;
        }
        self.noise_kinds().iter().try_for_each(|(name, kind)| writeln!(f, "  {name}: {kind}"))?;
        if let Some(network) = &definition.network {
            writeln!(f, "\nNetwork, in ms, mV, nS, pF and Hz")?;
            let text = crate::model::ron::writer::network(network);
            let mut lines = text.lines().filter_map(|line| line.strip_prefix("      "));
            lines.try_for_each(|line| writeln!(f, "{}", printable(line.trim_end_matches(','))))?;
        }
        if !self.is_network() || !definition.equations.is_empty() {
            writeln!(f, "\nEquations")?;
        }
        if self.function.is_some() {
            writeln!(f, "  (a Rust function)")?;
        }
        definition.equations.iter().try_for_each(|equation| writeln!(f, "  {equation}"))?;
        for (heading, lines) in [("Events", shown(&definition.events)), ("Tables", shown(&definition.tables))] {
            if !lines.is_empty() {
                writeln!(f, "\n{heading}")?;
            }
            lines.iter().try_for_each(|line| writeln!(f, "  {}", printable(line)))?;
        }
        if !definition.outputs.is_empty() {
            writeln!(f, "\nOutputs")?;
        }
        for output in &definition.outputs {
            writeln!(f, "  {} = {}", printable(&output.name), output.body)?;
        }
        if !definition.protocols.is_empty() {
            writeln!(f, "\nProtocols")?;
        }
        for (name, protocol) in &definition.protocols {
            writeln!(f, "  {name}{}{}", if protocol.about.is_empty() { "" } else { ": " }, printable(&protocol.about))?;
        }
        let warnings = self.warnings();
        if !warnings.is_empty() {
            writeln!(f, "\nWarnings")?;
        }
        warnings.iter().try_for_each(|warning| writeln!(f, "  {}", printable(warning)))
    }
}

impl System {
    fn noise_kinds(&self) -> IndexMap<String, String> {
        let entry = |noise: &crate::model::definition::Noise| {
            let name = noise.span.as_ref().map_or_else(|| noise.name.clone(), |span| format!("{}[{span}]", noise.name));
            let kind =
                noise.filter.as_ref().map(|[tau, sigma]| format!("Ornstein-Uhlenbeck, tau = {tau}, sigma = {sigma}"));
            (name, kind.unwrap_or_else(|| "white".into()))
        };
        self.definition.noises.iter().map(entry).collect()
    }

    fn state_table(&self) -> Table {
        let (mut table, states) = (Table::default(), self.states.iter());
        table.words("name", states.clone().map(|state| &state.name));
        table.words("box", states.clone().map(|state| range(state.bounds)));
        table.words("initial", states.clone().map(|state| significant(state.initial, 8)));
        table.words("unit", states.clone().map(|state| &state.unit));
        table.words("about", states.map(|state| &state.about));
        table
    }

    fn parameter_table(&self) -> Table {
        let (mut table, parameters) = (Table::default(), self.parameters.iter());
        table.words("name", parameters.clone().map(|parameter| &parameter.name));
        table.words("value", parameters.clone().map(|parameter| print_number(parameter.value)));
        table.words("range", parameters.clone().map(|parameter| range(parameter.range)));
        table.words("unit", parameters.clone().map(|parameter| &parameter.unit));
        table.words("about", parameters.map(|parameter| &parameter.about));
        table
    }
}

fn shown(items: &[impl Display]) -> Vec<String> {
    items.iter().map(ToString::to_string).collect()
}

/// A range as the command line takes it.
fn range(range: Option<[f64; 2]>) -> String {
    range.map_or_else(String::new, |ends| ends.map(|end| significant(end, 12)).join(":"))
}

#[derive(Serialize)]
struct Description<'a> {
    format: u32,
    version: &'a str,
    name: &'a str,
    title: &'a str,
    citation: &'a str,
    language: Language,
    time_unit: &'a str,
    states: Vec<StateDescription<'a>>,
    parameters: Vec<ParameterDescription<'a>>,
    noise: IndexMap<String, String>,
    protocols: &'a IndexMap<String, crate::model::Protocol>,
    equations: Vec<String>,
    events: Vec<String>,
    tables: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    network: Option<&'a crate::model::Network<crate::model::Formula>>,
    outputs: IndexMap<&'a str, String>,
    warnings: &'a [String],
    source: &'a str,
}

#[derive(Serialize)]
struct StateDescription<'a> {
    name: &'a str,
    bounds: Option<[f64; 2]>,
    initial: f64,
    unit: &'a str,
    about: &'a str,
}

#[derive(Serialize)]
struct ParameterDescription<'a> {
    name: &'a str,
    value: f64,
    range: Option<[f64; 2]>,
    unit: &'a str,
    about: &'a str,
}

/// What `Display` shows, and the text of the file. It is what `foldline show --json` prints.
impl Serialize for System {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let definition = self.definition();
        let states = self.states.iter().map(|state| StateDescription {
            name: &state.name,
            bounds: state.bounds,
            initial: state.initial,
            unit: &state.unit,
            about: &state.about,
        });
        let parameters = self.parameters.iter().map(|parameter| ParameterDescription {
            name: &parameter.name,
            value: parameter.value,
            range: parameter.range,
            unit: &parameter.unit,
            about: &parameter.about,
        });
        let description = Description {
            format: RESULT_FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            name: self.name(),
            title: self.title(),
            citation: &definition.citation,
            language: self.language,
            time_unit: &definition.time_unit,
            states: states.collect(),
            parameters: parameters.collect(),
            noise: self.noise_kinds(),
            protocols: &definition.protocols,
            equations: shown(&definition.equations),
            events: shown(&definition.events),
            tables: shown(&definition.tables),
            network: definition.network.as_ref(),
            outputs: definition.outputs.iter().map(|output| (&*output.name, output.body.to_string())).collect(),
            warnings: self.warnings(),
            source: self.source(),
        };
        description.serialize(serializer)
    }
}
