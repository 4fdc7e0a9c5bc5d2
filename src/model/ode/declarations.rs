//! Collects what the lines declare into a definition.

use rustc_hash::{FxHashMap, FxHashSet};

use super::formulas::{self, LeftSide, declared_name, formula, sides};
use super::lines::Line;
use super::lists::{self, Item};
use super::refusals::unsupported_call;
use super::statement::Statement;
use super::warnings::Warnings;
use super::{discrepancies, events, order, tables};
use crate::base::error::{clipped, suggestion};
use crate::base::limits;
use crate::base::text::print_number;
use crate::formula::ast::{Equation, Expr, Name, Role};
use crate::formula::{Fault, is_name, not_a_name};
use crate::model::definition::event::Event;
use crate::model::definition::table::{Table, Values};
use crate::model::definition::{Definition, Noise, Output, Parameter, StateFamily};

#[derive(Clone, Copy, PartialEq)]
enum List {
    Parameters,
    Numbers,
    Wiener,
    Initials,
}

/// An item of a list, or an `x(0)=`.
struct ListEntry {
    list: List,
    name: String,
    value: f64,
    at: usize,
    /// Whether it follows a `#`. XPPAUT reads a list on past one.
    is_commented: bool,
}

#[derive(Default)]
pub(super) struct Declarations {
    entries: Vec<ListEntry>,
    /// The `!name=formula` lines, each with the number of entries before it, which orders it among the constants.
    derived: Vec<(usize, Equation)>,
    equations: Vec<Equation>,
    events: Vec<Event>,
    tables: Vec<Table>,
    states: Vec<StateFamily>,
    /// From `x[1..n](0)=`. XPPAUT computes them last, so they beat any `init`.
    initial_formulas: Vec<(String, usize, Expr)>,
    outputs: Vec<Output>,
    output_names: FxHashSet<String>,
}

impl Declarations {
    pub fn read(
        &mut self,
        line: &Line,
        statement: Statement,
        in_array: bool,
        warnings: &mut Warnings,
    ) -> Result<(), Fault> {
        match statement {
            Statement::Parameters(list) => self.list(List::Parameters, line, list, warnings),
            Statement::Numbers(list) => self.list(List::Numbers, line, list, warnings),
            Statement::Wiener(list) => self.list(List::Wiener, line, list, warnings),
            Statement::Initials(list) => self.list(List::Initials, line, list, warnings),
            Statement::Aux(text) => self.output(line, text, warnings),
            Statement::Assignment(text) => self.assignment(line, text, in_array, warnings),
            Statement::Event(text) => events::read(line, text, warnings).map(|event| self.events.push(event)),
            Statement::Table(text) => tables::read(line, text, warnings).map(|table| self.tables.push(table)),
            Statement::Derived(text) => {
                let (name, right) = sides(line, text)?;
                let (name, body) = (declared_name(line, name)?, formula(line, right, warnings)?);
                self.derived.push((self.entries.len(), equation(name, Role::Quantity, body, line.offset_of(name))));
                Ok(())
            }
            _ => Err(Fault::new(line.start(), "with its brackets written out, this line declares nothing")),
        }
    }

    fn list(&mut self, list: List, line: &Line, text: &str, warnings: &mut Warnings) -> Result<(), Fault> {
        for Item { name, value, is_detached, is_commented } in lists::items(text) {
            let at = line.offset_of(name);
            let name = if list == List::Initials { name.trim_end_matches("(0)") } else { name };
            if is_commented && (value.is_none_or(str::is_empty) || declared_name(line, name).is_err()) {
                continue;
            }
            if value.is_none() && !is_name(name) {
                let is_fraction = name.starts_with(|c: char| c.is_ascii_digit());
                let advice = if is_fraction { "; the decimal mark is a point" } else { "" };
                warnings.add(
                    at,
                    format_args!("`{}` is neither a name nor name=value, and is dropped{advice}", clipped(name)),
                );
                continue;
            }
            if let Some(state) = name.strip_suffix("(0)").filter(|state| is_name(state)) {
                let advice = format!("to set where {state} starts, write `init {state}=...`");
                warnings.add(at, format_args!("`{name}` has no effect in this list, as in XPPAUT; {advice}"));
                continue;
            }
            let name = declared_name(line, name)?;
            let value = match value {
                Some(text) if is_commented => Some(lists::leading_number(text)).filter(|value| value.is_finite()),
                Some(text) if list != List::Initials && lists::infinity(text).is_some() => lists::infinity(text),
                Some(text) => Some(lists::value(line, name, text, warnings)?),
                None => None,
            };
            let value = value.unwrap_or(0.0);
            if is_detached {
                let used = print_number(value);
                warnings.add(at, format_args!("XPPAUT reads 0 when a space follows the `=`; using {name} = {used}"));
            }
            if self.entries.len() >= limits::NAMES {
                return Err(Fault::too_many(at, limits::NAMES, "names"));
            }
            self.entries.push(ListEntry { list, name: name.into(), value, at, is_commented });
        }
        Ok(())
    }

    fn output(&mut self, line: &Line, text: &str, warnings: &mut Warnings) -> Result<(), Fault> {
        let (name, right) = sides(line, text)?;
        if name.is_empty() || name.len() > limits::NAME_BYTES {
            return Err(Fault::new(line.offset_of(name), not_a_name(name)));
        }
        let body = formula(line, right, warnings)?;
        if self.output_names.insert(name.to_ascii_lowercase()) {
            self.outputs.push(Output { name: name.into(), body });
        } else {
            warnings.add(
                line.offset_of(name),
                format_args!("there is already an output `{}`; this one is dropped", clipped(name)),
            );
        }
        Ok(())
    }

    fn assignment(&mut self, line: &Line, text: &str, in_array: bool, warnings: &mut Warnings) -> Result<(), Fault> {
        let (left, right) = sides(line, text)?;
        let (name, left_side) = formulas::left_side(line, left)?;
        let at = line.offset_of(name);
        match left_side {
            LeftSide::Initial if in_array => {
                self.initial_formulas.push((name.into(), at, formula(line, right, warnings)?))
            }
            LeftSide::Initial => {
                let value = lists::value(line, &format!("{name}(0)"), right, warnings)?;
                self.entries.push(ListEntry {
                    list: List::Initials,
                    name: name.into(),
                    value,
                    at,
                    is_commented: false,
                });
            }
            LeftSide::Defines(role) => {
                if role == Role::Derivative {
                    if self.states.len() >= limits::STATES {
                        return Err(Fault::too_many(at, limits::STATES, "states"));
                    }
                    self.states.push(StateFamily { stem: name.into(), at, ..StateFamily::default() });
                }
                self.equations.push(equation(name, role, formula(line, right, warnings)?, at));
            }
        }
        Ok(())
    }

    pub fn finish(mut self, warnings: &mut Warnings) -> Result<Definition, Fault> {
        self.check_calls(warnings)?;
        self.set_initial_values(warnings)?;
        order::check(self.derived.iter().map(|(_, equation)| equation), &self.equations, warnings)?;
        let formulas = self.needed_formulas().chain(self.outputs.iter().map(|output| &output.body));
        let initials = self.states.iter().filter_map(|state| state.initial.as_ref());
        discrepancies::check(&self.equations, formulas.chain(initials), warnings)?;
        let mut definition = Definition { ignores_case: true, has_xppaut_division: true, ..Definition::default() };
        self.move_constants(&mut definition, warnings);
        definition.equations.append(&mut self.equations);
        Ok(Definition {
            states: self.states,
            outputs: self.outputs,
            events: self.events,
            tables: self.tables,
            ..definition
        })
    }

    /// The formulas without which the model would be another.
    fn needed_formulas(&self) -> impl Iterator<Item = &Expr> {
        let equations = self.equations.iter().chain(self.derived.iter().map(|(_, equation)| equation));
        let tables = self.tables.iter().filter_map(|table| match &table.values {
            Values::Formula { body, .. } => Some(body),
            Values::Listed(_) => None,
        });
        equations.map(|equation| &equation.body).chain(self.events.iter().flat_map(Event::formulas)).chain(tables)
    }

    /// Refuses delays and random functions in the equations. An output or initial value that has one is only dropped.
    fn check_calls(&mut self, warnings: &mut Warnings) -> Result<(), Fault> {
        let functions = self.equations.iter().filter(|equation| matches!(equation.role, Role::Function(_)));
        let names = functions.map(|equation| &equation.name.stem).chain(self.tables.iter().map(|table| &table.name));
        let functions: FxHashSet<String> = names.map(|name| name.to_ascii_lowercase()).collect();
        let unsupported = |expr: &Expr| unsupported_call(expr, &|name| functions.contains(name));
        if let Some((feature, at)) = self.needed_formulas().find_map(unsupported) {
            return Err(feature.refusal(at));
        }
        let mut keep = |expr: &Expr, what: &str| {
            let Some((feature, at)) = unsupported(expr) else { return true };
            warnings.add(at, format_args!("{} are not supported, so this {what} is dropped", feature.name()));
            false
        };
        self.outputs.retain(|output| keep(&output.body, "output"));
        self.initial_formulas.retain(|(.., formula)| keep(formula, "initial value"));
        Ok(())
    }

    fn set_initial_values(&mut self, warnings: &mut Warnings) -> Result<(), Fault> {
        let keys = self.states.iter().map(|state| state.stem.to_ascii_lowercase());
        let places: FxHashMap<String, usize> = keys.zip(0..).collect();
        let numbers = self.entries.iter().filter(|entry| entry.list == List::Initials).filter_map(|entry| {
            if entry.is_commented {
                places.get(&entry.name.to_ascii_lowercase())?;
                warn_of_comment(entry, warnings);
            }
            Some((entry.name.clone(), entry.at, Expr::number(entry.value, entry.at)))
        });
        for (name, at, value) in numbers.chain(self.initial_formulas.drain(..)) {
            let Some(&place) = places.get(&name.to_ascii_lowercase()) else {
                let hint = suggestion(&name, self.states.iter().map(|state| &*state.stem)).unwrap_or_default();
                return Err(Fault::new(at, format!("`{}` has an initial value but no equation{hint}", clipped(&name))));
            };
            self.states[place].initial = Some(value);
        }
        Ok(())
    }

    /// Moves parameters, numbers, noises and derived parameters into `definition`, and notes XPPAUT's order of them.
    fn move_constants(&mut self, definition: &mut Definition, warnings: &mut Warnings) {
        let named = self.entries.iter().filter(|entry| entry.list != List::Initials && !entry.is_commented);
        let defined = self.equations.iter().chain(self.derived.iter().map(|(_, equation)| equation));
        let names = named.map(|entry| &entry.name).chain(defined.map(|equation| &equation.name.stem));
        let mut taken: FxHashSet<String> = names.map(|name| name.to_ascii_lowercase()).collect();
        let mut stored = Vec::new();
        let mut derived = std::mem::take(&mut self.derived).into_iter().peekable();
        let mut entries = std::mem::take(&mut self.entries).into_iter();
        for place in 0.. {
            while let Some((_, equation)) = derived.next_if(|(before, _)| *before == place) {
                stored.push(equation.name.stem.to_ascii_lowercase());
                definition.equations.push(equation);
            }
            let Some(entry) = entries.next() else { break };
            if entry.list == List::Initials || (entry.is_commented && !taken.insert(entry.name.to_ascii_lowercase())) {
                continue;
            }
            if entry.is_commented {
                warn_of_comment(&entry, warnings);
            }
            let ListEntry { list, name, value, at, .. } = entry;
            stored.push(name.to_ascii_lowercase());
            match list {
                List::Parameters => definition.parameters.push(Parameter { name, value, at, ..Parameter::default() }),
                List::Wiener => definition.noises.push(Noise { name, at, ..Noise::default() }),
                _ => definition.equations.push(equation(&name, Role::Quantity, Expr::number(value, at), at)),
            }
        }
        definition.constant_places = stored.into_iter().zip(0..).collect();
    }
}

fn warn_of_comment(ListEntry { name, value, at, .. }: &ListEntry, warnings: &mut Warnings) {
    warnings.add(*at, format_args!("XPPAUT reads on after `#` in a list; using {name} = {}", print_number(*value)));
}

fn equation(name: &str, role: Role, body: Expr, at: usize) -> Equation {
    Equation { name: Name::plain(name), role, body, span: None, at }
}
