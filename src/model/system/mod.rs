//! A system: a definition with a value for each parameter, and the means to compile its formulas.

mod changes;
mod checks;
mod convert;
mod describe;
mod graph_builder;
mod network;
mod protocols;
mod rewriting;
mod ring;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::definition::{Definition, Parameter, StateFamily, StateVariable};
use super::lowering::symbols::{Symbol, Symbols};
use super::rewrite::Rewritten;
use super::source::{self, Source, read_text};
use super::table_file::Place;
use super::{catalogue, ode, ron, table_file};
use crate::base::control::Control;
use crate::base::error::{Error, Result, check_range, clipped, rounded, suggestion, unknown};
use crate::formula::ast::Expr;
use crate::formula::is_name;
pub use changes::StateChanges;
pub(crate) use checks::Varied;
pub(crate) use graph_builder::Inputs;
pub(crate) use network::NetworkFamily;
pub(crate) use ring::RingFormulas;

/// What a system's equations are written in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Language {
    /// A foldline system file.
    Ron,
    /// An XPPAUT `.ode` file.
    Ode,
    /// A Rust function, which results cannot hold.
    Rust,
}

/// A system of ordinary differential equations, with a value for each parameter and a box for the states.
///
/// ```
/// let mut system = foldline::System::open("rate_1d")?;
/// system.set("a", 10.0)?;
/// assert_eq!(system.rates(&[0.5])?, [0.0]);
/// # Ok::<(), foldline::Error>(())
/// ```
#[derive(Clone)]
pub struct System {
    definition: Arc<Definition>,
    source: Arc<Source>,
    language: Language,
    function: Option<RateFunction>,
    parameters: Vec<Parameter>,
    symbols: Arc<Symbols>,
    states: Vec<StateVariable>,
    /// The caller's changes to states, which outlast a change of parameters.
    overrides: Vec<(String, Override)>,
    control: Control,
    /// The files from which its tables were read.
    table_files: Arc<[PathBuf]>,
    /// Set in the systems that analyses derive from the caller's. `parameters` and `states` are then the new ones.
    rewritten: Option<Arc<Rewritten>>,
}

#[derive(Debug, Clone, Copy)]
enum Override {
    Bounds([f64; 2]),
    /// Bounds that an analysis has chosen, and not the caller.
    Assumed([f64; 2]),
    Initial(f64),
}

impl System {
    /// The names of the systems that come with foldline.
    pub fn bundled() -> impl Iterator<Item = &'static str> {
        catalogue::BUNDLED.iter().map(|(name, _)| *name)
    }

    /// Opens a bundled system by its name, or a system file by its path.
    ///
    /// The extension `.ron` or `.ode` says what the file is written in. With any other, its text does; but
    /// XPPAUT's `.dif` and `.dis` files are maps, and are refused.
    pub fn open(name_or_path: impl AsRef<Path>) -> Result<Self> {
        let path = name_or_path.as_ref();
        if let Some((name, text)) = catalogue::BUNDLED.iter().find(|(name, _)| path.as_os_str() == *name) {
            return Self::read(Source::new(&format!("{name}.ron"), text), name, Language::Ron, Place::Nowhere);
        }
        let shown = path.to_string_lossy();
        if path.extension().is_none() && path.components().count() <= 1 && !path.exists() {
            let hint = suggestion(&shown, Self::bundled());
            let hint = hint.unwrap_or_else(|| "; give a bundled name (see `foldline systems`) or a file".into());
            return Err(Error::input(format!("unknown system `{}`{hint}", clipped(&shown))));
        }
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let source = Source::new(&shown, &read_text(path)?);
        let language = match path.extension().unwrap_or_default() {
            extension if extension.eq_ignore_ascii_case("ode") => Language::Ode,
            extension if extension.eq_ignore_ascii_case("ron") || ron::reader::recognises(&source.text) => {
                Language::Ron
            }
            _ => ode::refuse_map_file(path).map(|()| Language::Ode)?,
        };
        Self::read(source, &stem, language, path.parent().map_or(Place::Nowhere, Place::Folder))
    }

    /// Reads the text of a foldline system file.
    pub fn from_ron(text: &str) -> Result<Self> {
        Self::read_unnamed(text, Language::Ron)
    }

    /// Reads the text of an XPPAUT `.ode` file.
    ///
    /// ```
    /// let system = foldline::System::from_ode("par a=2\nx'=a-x^2")?;
    /// assert_eq!(system.rates(&[1.0])?, [1.0]);
    /// # Ok::<(), foldline::Error>(())
    /// ```
    pub fn from_ode(text: &str) -> Result<Self> {
        Self::read_unnamed(text, Language::Ode)
    }

    /// Reads the text of a file of either kind.
    pub fn from_text(text: &str) -> Result<Self> {
        Self::read_unnamed(
            text,
            if ron::reader::recognises(&source::tidy(text)) { Language::Ron } else { Language::Ode },
        )
    }

    /// Makes a system of a Rust function, whose derivatives are taken by finite differences.
    ///
    /// Each state has a name and bounds, and each parameter a name and a value. `rates(x, p, dx)` gets the states
    /// and parameters in that order, and writes the time derivatives.
    pub fn from_fn(
        name: &str,
        states: &[(&str, f64, f64)],
        parameters: &[(&str, f64)],
        rates: impl Fn(&[f64], &[f64], &mut [f64]) + Send + Sync + 'static,
    ) -> Result<Self> {
        let mut definition = Definition { name: name.into(), ..Definition::default() };
        let mut names = states.iter().map(|state| state.0).chain(parameters.iter().map(|parameter| parameter.0));
        if let Some(name) = names.find(|name| !is_name(name)) {
            return Err(Error::input(format!("`{}` is not a name", clipped(name))));
        }
        for &(name, low, high) in states {
            let bounds = check_range(name, [low, high]).map_err(Error::Input)?.map(|end| Expr::number(end, 0));
            definition.states.push(StateFamily { stem: name.into(), bounds: Some(bounds), ..StateFamily::default() });
        }
        for &(name, value) in parameters {
            let value = finite(name, value)?;
            definition.parameters.push(Parameter { name: name.into(), value, ..Parameter::default() });
        }
        Self::assemble(definition, Source::new(name, ""), Language::Rust, Some(Arc::new(rates)))
    }

    fn read_unnamed(text: &str, language: Language) -> Result<Self> {
        source::check_size(text.len()).map_err(|cause| Error::input(format!("this text {cause}")))?;
        Self::read(Source::new("system", text), "system", language, Place::Nowhere)
    }

    fn read(source: Source, default_name: &str, language: Language, tables: Place) -> Result<Self> {
        let definition = match language {
            Language::Ode => ode::read(&source, default_name),
            _ => ron::reader::read(&source.text, default_name),
        };
        let mut definition = definition.map_err(|fault| source.error(fault))?;
        let table_files = table_file::load(&mut definition.tables, tables).map_err(|fault| source.error(fault))?.into();
        Ok(Self { table_files, ..Self::assemble(definition, source, language, None)? })
    }

    fn assemble(
        definition: Definition,
        source: Source,
        language: Language,
        function: Option<RateFunction>,
    ) -> Result<Self> {
        let mut system = Self {
            parameters: definition.parameters.clone(),
            definition: Arc::new(definition),
            source: Arc::new(source),
            language,
            function,
            symbols: Arc::default(),
            states: Vec::new(),
            overrides: Vec::new(),
            control: Control::new(),
            table_files: Arc::default(),
            rewritten: None,
        };
        system.resolve()?;
        system.check_formulas()?;
        system.check_hints()?;
        Ok(system)
    }

    /// Writes out the families of states and equations again, since their sizes and bounds may depend on parameters.
    fn resolve(&mut self) -> Result<()> {
        // The parameters that an analysis changes leave the states as they are.
        if self.rewritten.is_some() {
            return Ok(());
        }
        let symbols = Symbols::new(&self.definition, &self.values()).map_err(|fault| self.source.error(fault))?;
        self.states.clone_from(&symbols.states);
        self.symbols = Arc::new(symbols);
        self.check_states()?;
        for (name, change) in std::mem::take(&mut self.overrides) {
            // A family that has shrunk no longer has every member.
            self.change_state(&name, change).ok();
        }
        self.check_network()
    }

    /// The `name` that the file gives, or else its file name without the extension.
    pub fn name(&self) -> &str {
        &self.definition.name
    }

    /// A line that says what the model is, or nothing.
    pub fn title(&self) -> &str {
        &self.definition.title
    }

    /// What the equations are written in.
    pub fn language(&self) -> Language {
        self.language
    }

    /// The text of the file.
    pub fn source(&self) -> &str {
        &self.source.text
    }

    /// The files beside it from which its tables were read.
    pub fn table_files(&self) -> &[PathBuf] {
        &self.table_files
    }

    /// The name and the text of each of those files.
    pub(crate) fn table_texts(&self) -> impl Iterator<Item = (String, String)> {
        self.definition.tables.iter().filter_map(table_file::written)
    }

    /// The places where the file may not mean what it seems to, each with its line. Results repeat them.
    pub fn warnings(&self) -> &[String] {
        &self.definition.warnings
    }

    /// The parameters, with their current values.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// The states, in the order of every state vector.
    pub fn states(&self) -> &[StateVariable] {
        &self.states
    }

    /// The state of this name.
    pub fn state(&self, name: &str) -> Result<&StateVariable> {
        self.state_index(name).map(|index| &self.states[index])
    }

    /// Gives a parameter a value. After an error the system is unchanged.
    pub fn set(&mut self, parameter: &str, value: f64) -> Result<()> {
        self.set_all([(parameter, value)])
    }

    /// Gives several parameters their values at once.
    pub fn set_all<'a>(&mut self, values: impl IntoIterator<Item = (&'a str, f64)>) -> Result<()> {
        let mut changed = self.clone();
        for (name, value) in values {
            changed.parameters[self.parameter_index(name)?].value = finite(name, value)?;
        }
        changed.resolve()?;
        *self = changed;
        Ok(())
    }

    /// Sets the range in which a state is searched and plotted.
    pub fn set_bounds(&mut self, state: &str, low: f64, high: f64) -> Result<()> {
        self.change_state(state, Override::Bounds(check_range(state, [low, high]).map_err(Error::Input)?))
    }

    /// Sets the value from which a state's trajectories start.
    pub fn set_initial(&mut self, state: &str, value: f64) -> Result<()> {
        self.change_state(state, Override::Initial(finite(state, value)?))
    }

    /// Puts every analysis of this system, and of its later clones, under a run control.
    pub fn set_control(&mut self, control: Control) {
        self.control = control;
    }

    pub(crate) fn control(&self) -> &Control {
        &self.control
    }

    fn change_state(&mut self, name: &str, change: Override) -> Result<()> {
        let index = self.state_index(name)?;
        match change {
            Override::Bounds(bounds) | Override::Assumed(bounds) => self.states[index].bounds = Some(bounds),
            Override::Initial(value) => self.states[index].initial = value,
        }
        self.overrides.push((name.into(), change));
        Ok(())
    }

    pub(crate) fn definition(&self) -> &Definition {
        &self.definition
    }

    /// The Rust function that gives the rates, if no formulas do.
    pub(crate) fn function(&self) -> Option<&RateFunction> {
        self.function.as_ref()
    }

    /// The values of the parameters.
    pub(crate) fn values(&self) -> Vec<f64> {
        self.parameters.iter().map(|parameter| parameter.value).collect()
    }

    /// Whether the caller has set where this state starts.
    pub(crate) fn has_own_initial(&self, state: usize) -> bool {
        let names_it = |name: &str| self.state_index(name).is_ok_and(|index| index == state);
        self.overrides.iter().any(|(name, change)| matches!(change, Override::Initial(_)) && names_it(name))
    }

    pub(crate) fn initial(&self) -> Vec<f64> {
        self.states.iter().map(|state| state.initial).collect()
    }

    /// A point of the states and the `varied` parameters, worded for a message.
    pub(crate) fn describe_point(&self, z: &[f64], varied: &[Varied]) -> String {
        let names: Vec<String> = self.states.iter().map(|state| state.name.clone()).collect();
        self.describe_values(&names, z, varied)
    }

    /// The same with other `names` in place of the states'.
    pub(crate) fn describe_values(&self, names: &[String], z: &[f64], varied: &[Varied]) -> String {
        const SHOWN: usize = 6;
        let (values, parameters) = z.split_at(names.len());
        let word = |(name, value): (&String, &f64)| format!("{} = {}", clipped(name), rounded(*value));
        let parameters = varied.iter().map(|varied| &self.parameters[varied.index].name).zip(parameters);
        // A frozen state that varies is named already.
        let is_new =
            |(name, _): &(&String, &f64)| varied.iter().all(|varied| self.parameters[varied.index].name != **name);
        let (states, more) =
            (names.iter().zip(values).filter(is_new).take(SHOWN), (values.len() > SHOWN).then(|| "...".into()));
        parameters.chain(states).map(word).chain(more).collect::<Vec<_>>().join(", ")
    }

    /// A name as its declaration spells it. Any other formula is left as it is.
    pub(crate) fn as_declared(&self, formula: &str) -> String {
        let outputs = self.definition.outputs.iter().map(|output| &output.name);
        let states = self.symbols.states.iter().map(|state| &state.name);
        let quantities = self.symbols.quantities.iter().map(|(name, _)| name);
        let parameters = self.parameters.iter().map(|parameter| &parameter.name);
        let mut names = outputs.chain(states).chain(quantities).chain(parameters);
        names.find(|name| self.symbols.same(name, formula.trim())).map_or(formula, String::as_str).into()
    }

    pub(crate) fn parameter_index(&self, name: &str) -> Result<usize> {
        let (tidied, own) = (source::tidy(name), self.definition.parameters.len());
        match self.symbols.value(&tidied) {
            Some(Symbol::Parameter(index)) => Ok(index),
            // A rewrite adds time and the frozen states, of which one may be called t.
            _ if let Some(added) =
                self.parameters[own..].iter().rposition(|it| self.symbols.same(&it.name, &tidied)) =>
            {
                Ok(own + added)
            }
            Some(Symbol::State(_)) => Err(Error::input(format!("`{}` is a state, not a parameter", clipped(name)))),
            Some(Symbol::Noise(_)) => Err(Error::input(format!("`{}` is noise, not a parameter", clipped(name)))),
            Some(Symbol::Quantity(_)) => {
                let advice = if self.language == Language::Ode { "; declare it with `par`" } else { "" };
                let name = clipped(name);
                Err(Error::input(format!("`{name}` is computed by a formula, so it is not a parameter{advice}")))
            }
            None => Err(unknown("parameter", name, self.parameters[..own].iter().map(|parameter| &*parameter.name))),
        }
    }

    pub(crate) fn state_index(&self, name: &str) -> Result<usize> {
        match self.symbols.value(&source::tidy(name)) {
            Some(Symbol::State(index)) => {
                self.rewritten.as_ref().map_or(Some(index), |it| it.places[index]).ok_or_else(|| {
                    Error::input(format!("`{}` is frozen, constant or fixed by a conserved total here", clipped(name)))
                })
            }
            Some(Symbol::Parameter(_)) => Err(Error::input(format!("`{}` is a parameter, not a state", clipped(name)))),
            _ => Err(unknown("state", name, self.states.iter().map(|state| &*state.name))),
        }
    }
}

impl std::fmt::Debug for System {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let mut fields = f.debug_struct("System");
        fields.field("name", &self.name()).field("parameters", &self.parameters).field("states", &self.states);
        fields.finish_non_exhaustive()
    }
}

fn finite(name: &str, value: f64) -> Result<f64> {
    if value.is_finite() {
        Ok(value)
    } else {
        Err(Error::input(format!("`{}` is {value}, not a finite number", clipped(name))))
    }
}

/// Takes the states and all parameter values, and writes the rates.
pub(crate) type RateFunction = Arc<dyn Fn(&[f64], &[f64], &mut [f64]) + Send + Sync>;
