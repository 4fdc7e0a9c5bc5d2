//! A system as the text of a native file.

use super::System;
use crate::base::error::{Error, Result};
use crate::base::text::print_number;
use crate::formula::ast::Expr;
use crate::model::definition::{StateFamily, StateVariable};
use crate::model::ron::reader::parameter_places;
use crate::model::ron::writer::{spell_as_declared, write};

impl System {
    /// The text of a foldline system file with the same equations, and the current values and bounds.
    ///
    /// Comments are not carried over. A system made of a Rust function has no such text.
    ///
    /// ```
    /// use foldline::System;
    ///
    /// let text = System::from_ode("par a=2\ndX/dt=A-x^2")?.to_ron()?;
    /// assert!(text.contains("X' = a - X^2"));
    /// # Ok::<(), foldline::Error>(())
    /// ```
    pub fn to_ron(&self) -> Result<String> {
        if self.function.is_some() {
            return Err(Error::input("a system made of a Rust function cannot be written as a file"));
        }
        let mut definition = self.definition().clone();
        if definition.ignores_case {
            spell_as_declared(&mut definition);
        }
        definition.parameters.clone_from(&self.parameters);
        if !self.overrides.is_empty() {
            definition.states = self.states.iter().map(family_of_one).collect();
        }
        let text = write(&definition);
        // The text is read back, since added spaces and brackets can take a file past a limit.
        match Self::from_ron(&text) {
            Ok(_) => Ok(text),
            Err(Error::Source { message, .. } | Error::Input(message)) => {
                Err(Error::input(format!("the converted file would not load: {message}")))
            }
            Err(other) => Err(other),
        }
    }

    /// The text of its own `.ron` file, comments and all, with the current values of the parameters written in.
    pub(crate) fn source_with_values(&self) -> Result<String> {
        let (mut text, written) = (self.source().to_owned(), &self.definition().parameters);
        let places = parameter_places(&text).map_err(|fault| self.source.error(fault))?;
        // From the end, so that the earlier places stay where they are.
        for (place, (now, before)) in places.into_iter().zip(self.parameters.iter().zip(written)).rev() {
            if now.value != before.value {
                text.replace_range(place, &print_number(now.value));
            }
        }
        Ok(text)
    }
}

fn family_of_one(state: &StateVariable) -> StateFamily {
    let StateVariable { name, bounds, initial, unit, about } = state.clone();
    let number = |value| Expr::number(value, 0);
    let (bounds, initial) = (bounds.map(|ends| ends.map(number)), Some(number(initial)));
    StateFamily { stem: name, bounds, initial, unit, about, ..StateFamily::default() }
}
