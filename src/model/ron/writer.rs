//! Writes a system as a native file.

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::reader::FORMAT;
use crate::base::text::print_number;
use crate::formula::ast::{Expr, ExprKind, Role};
use crate::model::definition::event::Event;
use crate::model::definition::table::{Interpolation, Table, Values};
use crate::model::definition::{Definition, Noise, RateRing, StateFamily};
use crate::model::{Formula, Network, Parameter};

/// Gives each name one spelling, since the native format tells `V` from `v`.
pub(crate) fn spell_as_declared(definition: &mut Definition) {
    let Definition { parameters, noises, states, equations, outputs, events, tables, .. } = definition;
    let values = parameters.iter().map(|parameter| &parameter.name).chain(noises.iter().map(|noise| &noise.name));
    let defined = equations.iter().map(|equation| (&equation.name.stem, matches!(equation.role, Role::Function(_))));
    let defined = defined.chain(tables.iter().map(|table| (&table.name, true)));
    let declared: FxHashMap<(String, bool), String> = (values.map(|name| (name, false)).chain(defined))
        .map(|(name, is_function)| ((name.to_ascii_lowercase(), is_function), name.clone()))
        .collect();
    let respell = |name: &mut String, is_function: bool| {
        let key = (name.to_ascii_lowercase(), is_function);
        *name = declared.get(&key).cloned().unwrap_or(key.0);
    };
    for equation in equations {
        if let Role::Function(formals) = &mut equation.role {
            formals.iter_mut().for_each(|formal| respell(formal, false));
        }
        equation.body.rename(&respell);
    }
    for event in events {
        event.set.iter_mut().for_each(|assignment| respell(&mut assignment.name.stem, false));
        let bodies = event.set.iter_mut().map(|assignment| &mut assignment.body);
        bodies.chain(&mut event.stop).chain([&mut event.when]).for_each(|expr| expr.rename(&respell));
    }
    for table in tables {
        if let Values::Formula { body, .. } = &mut table.values {
            body.rename(&respell);
        }
    }
    let initials = states.iter_mut().filter_map(|state| state.initial.as_mut());
    initials.chain(outputs.iter_mut().map(|output| &mut output.body)).for_each(|expr| expr.rename(&respell));
}

pub(crate) fn write(definition: &Definition) -> String {
    let Definition { parameters, states, noises, equations, outputs, protocols, defaults, .. } = definition;
    // A ring's states and equations are written out again when it is read.
    let ring = definition.ring.as_ref();
    let (states, equations) =
        ring.map_or((&states[..], &equations[..]), |ring| (&[], &equations[..ring.own_equations]));
    let bounds = |(name, ends): (&String, &[f64; 2])| format!("{}: ({})", ron(name), ends.map(float).join(", "));
    let diagram = [("par", defaults.par.as_ref().map(ron)), ("y", defaults.y.as_ref().map(ron))];
    let output = |name: &String, body: &Expr| format!("{}: {}", ron(name), ron(&body.to_string()));
    let fields = fields([
        ("format", Some(FORMAT.to_string())),
        ("name", Some(ron(&definition.name))),
        ("title", optional_text(&definition.title)),
        ("source", optional_text(&definition.citation)),
        ("time_unit", optional_text(&definition.time_unit)),
        ("parameters", block(['{', '}'], parameters.iter().map(parameter))),
        ("states", block(['{', '}'], states.iter().map(state))),
        ("noise", block(['{', '}'], noises.iter().map(noise))),
        ("equations", block(['[', ']'], equations.iter().map(|equation| ron(&equation.to_string())))),
        ("events", block(['[', ']'], definition.events.iter().map(event))),
        ("tables", block(['{', '}'], definition.tables.iter().map(table))),
        ("outputs", block(['{', '}'], outputs.iter().map(|entry| output(&entry.name, &entry.body)))),
        ("network", definition.network.as_ref().map(network)),
        (
            "protocols",
            block(['{', '}'], protocols.iter().map(|(name, protocol)| format!("{}: {}", ron(name), ron(protocol)))),
        ),
        ("ring", ring.map(rate_ring)),
        ("fit", block(['{', '}'], definition.fit.iter().map(bounds))),
        ("diagram", diagram.iter().any(|(_, value)| value.is_some()).then(|| inline(diagram))),
        ("hints", Some(ron(defaults)).filter(|hints| hints != "()")),
        ("xppaut_division", definition.has_xppaut_division.then(|| "true".into())),
    ]);
    format!("System(\n    {},\n)\n", fields.join(",\n    "))
}

fn parameter(Parameter { name, value, range, unit, about, .. }: &Parameter) -> String {
    let value = float(*value);
    if range.is_none() && unit.is_empty() && about.is_empty() {
        return format!("{}: {value}", ron(name));
    }
    let range = range.map(|ends| format!("({})", ends.map(float).join(", ")));
    let entry = inline([
        ("value", Some(value)),
        ("range", range),
        ("unit", optional_text(unit)),
        ("about", optional_text(about)),
    ]);
    format!("{}: {entry}", ron(name))
}

fn state(StateFamily { stem, span, bounds, initial, unit, about, .. }: &StateFamily) -> String {
    let name = span.as_ref().map_or_else(|| stem.clone(), |span| format!("{stem}[{span}]"));
    let bounds = bounds.as_ref().map(|ends| format!("({})", ends.each_ref().map(formula).join(", ")));
    let initial = initial.as_ref().map(formula);
    let entry = inline([
        ("bounds", bounds),
        ("initial", initial),
        ("unit", optional_text(unit)),
        ("about", optional_text(about)),
    ]);
    format!("{}: {entry}", ron(&name))
}

fn noise(Noise { name, span, filter, .. }: &Noise) -> String {
    let name = span.as_ref().map_or_else(|| name.clone(), |span| format!("{name}[{span}]"));
    let kind =
        |[tau, sigma]: &[Expr; 2]| format!("OrnsteinUhlenbeck(tau: {}, sigma: {})", formula(tau), formula(sigma));
    format!("{}: {}", ron(&name), filter.as_ref().map_or_else(|| "White".into(), kind))
}

fn event(Event { when, set, stop, span, .. }: &Event) -> String {
    inline([
        ("when", Some(formula(when))),
        ("set", Some(ron(&set.iter().map(ToString::to_string).collect::<Vec<_>>()))),
        ("stop", stop.as_ref().map(formula)),
        ("each", span.as_ref().map(|span| ron(&span.to_string()))),
    ])
}

/// The values of a file are written out, so that the converted system needs no other.
fn table(table: &Table) -> String {
    let (listed, body) = match &table.values {
        Values::Listed(values) => (Some(values.iter().copied().map(float).collect::<Vec<_>>().join(", ")), None),
        Values::Formula { body, .. } => (None, Some(formula(body))),
    };
    let entry = inline([
        ("range", Some(format!("({})", table.range.map(float).join(", ")))),
        (
            "interpolation",
            Some(table.interpolation).filter(|it| *it != Interpolation::Linear).map(|it| format!("{it:?}")),
        ),
        ("count", body.as_ref().map(|_| table.count().to_string())),
        ("formula", body),
        ("values", listed.map(|values| format!("[{values}]"))),
    ]);
    format!("{}: {entry}", ron(&table.heading()))
}

pub(crate) fn network(network: &Network<Formula>) -> String {
    let Network { excitatory, inhibitory, synapses, drive, background, pools, dt, window } = network;
    let pools: String = pools.iter().map(|pool| format!("            {},\n", ron(pool))).collect();
    let lines = [
        ("excitatory", ron(excitatory)),
        ("inhibitory", ron(inhibitory)),
        ("synapses", ron(synapses)),
        ("drive", ron(drive)),
        ("background", ron(background)),
        ("pools", format!("[\n{pools}        ]")),
        ("dt", ron(dt)),
        ("window", ron(window)),
    ];
    block(['(', ')'], lines.into_iter().map(|(name, value)| format!("{name}: {value}"))).unwrap_or_default()
}

fn rate_ring(RateRing { size, tau, kernel, transfer, .. }: &RateRing) -> String {
    let lines = [("size", size), ("tau", tau), ("kernel", kernel), ("transfer", transfer)];
    block(['(', ')'], lines.into_iter().map(|(name, expr)| format!("{name}: {}", formula(expr)))).unwrap_or_default()
}

fn formula(expr: &Expr) -> String {
    if let ExprKind::Number(value) = expr.kind { float(value) } else { ron(&expr.to_string()) }
}

fn float(value: f64) -> String {
    // Adding zero turns -0 into 0.
    print_number(value + 0.0)
}

fn optional_text(text: &str) -> Option<String> {
    (!text.is_empty()).then(|| ron(&text))
}

/// A value on one line.
fn ron(value: &impl Serialize) -> String {
    let options = ron::Options::default().with_default_extension(ron::extensions::Extensions::IMPLICIT_SOME);
    let style = ron::ser::PrettyConfig::new().compact_structs(true).compact_arrays(true).compact_maps(true);
    // Strings, numbers and lists of them always serialise. RON escapes every apostrophe, but reads them plain.
    options.to_string_pretty(value, style).unwrap_or_default().replace("\\'", "'")
}

fn fields<const N: usize>(all: [(&str, Option<String>); N]) -> Vec<String> {
    all.into_iter().filter_map(|(name, value)| Some(format!("{name}: {}", value?))).collect()
}

fn inline<const N: usize>(all: [(&str, Option<String>); N]) -> String {
    format!("({})", fields(all).join(", "))
}

/// One entry on each line, or nothing if there are none.
fn block([open, close]: [char; 2], entries: impl Iterator<Item = String>) -> Option<String> {
    let lines: String = entries.flat_map(|entry| ["        ".into(), entry, ",\n".into()]).collect();
    (!lines.is_empty()).then(|| format!("{open}\n{lines}    {close}"))
}
