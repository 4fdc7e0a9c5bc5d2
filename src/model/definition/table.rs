//! A function of one number that is interpolated between evenly spaced values.

use std::fmt::{self, Display, Formatter};
use std::sync::Arc;

use serde::Deserialize;

use crate::base::text::print_number;
use crate::formula::ast::Expr;

#[derive(Debug, Clone)]
pub(crate) struct Table {
    pub name: String,
    /// The arguments of the first and the last value. Beyond them, the outermost two values are extended in a line.
    pub range: [f64; 2],
    pub interpolation: Interpolation,
    pub values: Values,
    /// The file beside the model that holds the range, the interpolation and the values.
    pub file: Option<String>,
    pub at: usize,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
pub(crate) enum Interpolation {
    #[default]
    Linear,
    /// Each value holds until the next.
    Step,
    /// Through the four nearest values, and linear in the outermost intervals.
    Cubic,
}

#[derive(Debug, Clone)]
pub(crate) enum Values {
    Formula { count: usize, argument: String, body: Expr },
    Listed(Arc<[f64]>),
}

impl Table {
    /// A table whose file is still to be read.
    pub fn in_file(name: &str, file: &str, at: usize) -> Self {
        let (interpolation, values) = (Interpolation::Linear, Values::Listed(Arc::default()));
        Self { name: name.into(), range: [0.0, 1.0], interpolation, values, file: Some(file.into()), at }
    }

    pub fn count(&self) -> usize {
        match &self.values {
            Values::Formula { count, .. } => *count,
            Values::Listed(values) => values.len(),
        }
    }

    /// Its name with its argument, if its formula has one.
    pub fn heading(&self) -> String {
        match &self.values {
            Values::Formula { argument, .. } => format!("{}({argument})", self.name),
            Values::Listed(_) => self.name.clone(),
        }
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let [low, high] = self.range.map(print_number);
        write!(f, "{}: {} values from {low} to {high}", self.heading(), self.count())?;
        match (&self.values, &self.file) {
            (Values::Formula { body, .. }, _) => write!(f, ", of {body}"),
            (_, Some(file)) => write!(f, ", in {file}"),
            _ => Ok(()),
        }
    }
}
