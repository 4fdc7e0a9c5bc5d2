//! The table of a system's names, with families such as `x[1..n]` written out as `x1`, `x2` and so on.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::Lowering;
use crate::base::error::{check_range, clipped, suggestion};
use crate::base::limits;
use crate::formula::ast::{Equation, Role, Span};
use crate::formula::{Fault, NodeId};
use crate::model::definition::{Definition, StateVariable};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Symbol {
    Parameter(usize),
    State(usize),
    Quantity(usize),
    Noise(usize),
}

/// An equation, with the value of its index if it has one.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Instance {
    pub equation: usize,
    pub index: Option<i64>,
}

/// States with their offsets in the file, and equations with the names that they define.
type Members = (Vec<(StateVariable, usize)>, Vec<(String, Instance)>);

#[derive(Debug, Clone, Default)]
pub(crate) struct Symbols {
    ignores_case: bool,
    values: FxHashMap<String, Symbol>,
    /// From name to equation.
    functions: FxHashMap<String, usize>,
    tables: FxHashMap<String, usize>,
    pub quantities: Vec<(String, Instance)>,
    pub states: Vec<StateVariable>,
    /// For each state, its family among the definition's states, with its index there.
    pub members: Vec<Instance>,
    /// Each source of noise. Its `equation` is the index of its family among the definition's noises.
    pub noises: Vec<(String, Instance)>,
    /// The equation of each state.
    pub rates: Vec<Option<Instance>>,
    /// Parameters that set the size of a family, and so cannot vary continuously.
    pub structural: Vec<usize>,
}

impl Symbols {
    pub fn new(definition: &Definition, values: &[f64]) -> Result<Self, Fault> {
        let mut symbols = Self { ignores_case: definition.ignores_case, ..Self::default() };
        for (index, parameter) in definition.parameters.iter().enumerate() {
            symbols.declare(&parameter.name, Symbol::Parameter(index), parameter.at)?;
        }
        // Plain definitions come first, since the sizes of families may use them.
        let is_plain = |equation: &Equation| {
            equation.role != Role::Derivative && equation.span.is_none() && equation.name.index.is_none()
        };
        let equations =
            |plain: bool| (0..definition.equations.len()).filter(move |&k| is_plain(&definition.equations[k]) == plain);
        for equation in equations(true) {
            symbols.define(
                definition,
                definition.equations[equation].name.stem.clone(),
                Instance { equation, index: None },
            )?;
        }
        for (index, table) in definition.tables.iter().enumerate() {
            if symbols.tables.insert(symbols.key(&table.name).into(), index).or(symbols.function(&table.name)).is_some()
            {
                return Err(Fault::new(table.at, format!("`{}` is defined twice", clipped(&table.name))));
            }
            if index >= limits::TABLES {
                return Err(Fault::too_many(table.at, limits::TABLES, "tables"));
            }
        }
        symbols.declare_noises(definition, values)?;
        let (states, instances) = symbols.write_out(definition, values, equations(false))?;
        for (state, at) in states {
            symbols.declare(&state.name, Symbol::State(symbols.states.len()), at)?;
            symbols.states.push(state);
        }
        symbols.rates = vec![None; symbols.states.len()];
        for (name, instance) in instances {
            symbols.define(definition, name, instance)?;
        }
        Ok(symbols)
    }

    fn declare_noises(&mut self, definition: &Definition, values: &[f64]) -> Result<(), Fault> {
        let mut lowering = Lowering::new(definition, self, values, &[]);
        let mut noises = Vec::new();
        for (equation, noise) in definition.noises.iter().enumerate() {
            let member = |index: i64| (format!("{}{index}", noise.name), Instance { equation, index: Some(index) });
            match &noise.span {
                Some(span) => noises.extend(lowering.range(span, &[])?.map(member)),
                None => noises.push((noise.name.clone(), Instance { equation, index: None })),
            }
            if noises.len() > limits::NAMES {
                return Err(Fault::too_many(noise.at, limits::NAMES, "names"));
            }
        }
        self.structural = lowering.parameters_read();
        for (index, (name, instance)) in noises.iter().enumerate() {
            self.declare(name, Symbol::Noise(index), definition.noises[instance.equation].at)?;
        }
        self.noises = noises;
        Ok(())
    }

    /// The members of every family of states and of equations.
    fn write_out(
        &mut self,
        definition: &Definition,
        values: &[f64],
        equations: impl Iterator<Item = usize>,
    ) -> Result<Members, Fault> {
        let mut lowering = Lowering::new(definition, self, values, &[]);
        let mut indices = |span: &Option<Span>| -> Result<Vec<Option<i64>>, Fault> {
            span.as_ref().map_or(Ok(vec![None]), |span| Ok(lowering.range(span, &[])?.map(Some).collect()))
        };
        let (mut members, mut instances) = (Vec::new(), Vec::new());
        for (equation, family) in definition.states.iter().enumerate() {
            members.extend(indices(&family.span)?.into_iter().map(|index| Instance { equation, index }));
            if members.len() > limits::STATES {
                return Err(Fault::too_many(family.at, limits::STATES, "states"));
            }
        }
        for equation in equations {
            let Equation { span, at, .. } = &definition.equations[equation];
            instances.extend(indices(span)?.into_iter().map(|index| Instance { equation, index }));
            if instances.len() > limits::NAMES {
                return Err(Fault::too_many(*at, limits::NAMES, "names"));
            }
        }
        let structural = lowering.parameters_read();
        let mut states = Vec::new();
        for &Instance { equation, index } in &members {
            let family = &definition.states[equation];
            let name = index.map_or_else(|| family.stem.clone(), |index| format!("{}{index}", family.stem));
            let scope = lowering.index_scope(&family.span, index);
            let mut bounds = None;
            if let Some([low, high]) = &family.bounds {
                let range = [lowering.number(low, &scope)?, lowering.number(high, &scope)?];
                bounds = Some(check_range(&name, range).map_err(|message| Fault::new(low.at, message))?);
            }
            let initial = match &family.initial {
                Some(initial) => lowering.number(initial, &scope)?,
                None => bounds.map_or(0.0, |[low, high]| 0.0_f64.clamp(low, high)),
            };
            let (unit, about) = (family.unit.clone(), family.about.clone());
            states.push((StateVariable { name, bounds, initial, unit, about }, family.at));
        }
        let named = |instance: Instance| {
            let equation = &definition.equations[instance.equation];
            let scope: Vec<(&str, NodeId)> = lowering.index_scope(&equation.span, instance.index);
            Ok((lowering.spelling(&equation.name, &scope)?.into_owned(), instance))
        };
        let instances = instances.into_iter().map(named).collect::<Result<_, Fault>>()?;
        self.structural.extend(structural);
        self.members = members;
        Ok((states, instances))
    }

    /// Enters what an equation defines: a quantity, a function, or the rate of a state.
    fn define(&mut self, definition: &Definition, name: String, instance: Instance) -> Result<(), Fault> {
        let Equation { role, at, .. } = &definition.equations[instance.equation];
        let repeated = match role {
            Role::Quantity => {
                self.declare(&name, Symbol::Quantity(self.quantities.len()), *at)?;
                self.quantities.push((name, instance));
                return Ok(());
            }
            Role::Function(_) if instance.index.is_some() => {
                return Err(Fault::new(*at, "a function takes no `for`; give it another argument"));
            }
            Role::Function(_) => self.functions.insert(self.key(&name).into(), instance.equation).is_some(),
            Role::Derivative => {
                let Some(Symbol::State(state)) = self.value(&name) else {
                    let hint = suggestion(&name, self.states.iter().map(|state| &*state.name)).unwrap_or_default();
                    return Err(Fault::new(*at, format!("`{}` is not listed under `states`{hint}", clipped(&name))));
                };
                self.rates[state].replace(instance).is_some()
            }
        };
        if repeated { Err(Fault::new(*at, format!("`{}` has a second equation here", clipped(&name)))) } else { Ok(()) }
    }

    fn declare(&mut self, name: &str, symbol: Symbol, at: usize) -> Result<(), Fault> {
        let Some(earlier) = self.values.insert(self.key(name).into(), symbol) else {
            return if self.values.len() > limits::NAMES {
                Err(Fault::too_many(at, limits::NAMES, "names"))
            } else {
                Ok(())
            };
        };
        let kind = match earlier {
            Symbol::Parameter(_) => "a parameter",
            Symbol::State(_) => "a state",
            Symbol::Quantity(_) => "a named quantity",
            Symbol::Noise(_) => "a source of noise",
        };
        let case = if self.ignores_case { " (letter case is ignored)" } else { "" };
        Err(Fault::new(at, format!("`{}` is defined twice: it is also {kind}{case}", clipped(name))))
    }

    /// The spelling under which a name is stored.
    pub fn key<'a>(&self, name: &'a str) -> Cow<'a, str> {
        if self.ignores_case && name.bytes().any(|byte| byte.is_ascii_uppercase()) {
            name.to_ascii_lowercase().into()
        } else {
            name.into()
        }
    }

    pub fn same(&self, a: &str, b: &str) -> bool {
        if self.ignores_case { a.eq_ignore_ascii_case(b) } else { a == b }
    }

    pub fn value(&self, name: &str) -> Option<Symbol> {
        self.values.get(&*self.key(name)).copied()
    }

    pub fn function(&self, name: &str) -> Option<usize> {
        self.functions.get(&*self.key(name)).copied()
    }

    pub fn table(&self, name: &str) -> Option<usize> {
        self.tables.get(&*self.key(name)).copied()
    }

    pub fn value_names(&self) -> impl Iterator<Item = &str> {
        self.values.keys().map(String::as_str)
    }

    pub fn function_names(&self) -> impl Iterator<Item = &str> {
        self.functions.keys().chain(self.tables.keys()).map(String::as_str)
    }
}
