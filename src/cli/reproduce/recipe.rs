//! The recipes of `systems/papers`: for each figure, its commands and the numbers that the paper prints.

use crate::{Error, Result};
use serde::Deserialize;

macro_rules! bundle {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!("../../../systems/papers/", $name, ".ron")))),*]
    };
}

pub(super) const PAPERS: [(&str, &str); 5] = bundle!["decision", "lc", "wilson_cowan", "bistability", "ring"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Paper {
    #[serde(skip)]
    pub name: String,
    pub title: String,
    pub source: String,
    /// What counts as agreement, and what the reader should know.
    pub about: String,
    pub figures: Vec<Figure>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Figure {
    pub name: String,
    pub title: String,
    /// Commands that write the files which `command` reads.
    #[serde(default)]
    pub first: Vec<String>,
    pub command: String,
    #[serde(default)]
    pub numbers: Vec<Number>,
}

/// A number in the paper, and where the result of the figure's command has its counterpart.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Number {
    pub what: String,
    pub printed: f64,
    /// A path for [`super::query::select`].
    pub at: String,
    /// The factor from the result's unit to the paper's.
    pub times: Option<f64>,
    /// The largest difference that is agreement.
    pub within: f64,
    #[serde(default)]
    pub note: String,
}

pub(super) fn papers() -> Result<Vec<Paper>> {
    let reader = ron::Options::default().with_default_extension(ron::extensions::Extensions::IMPLICIT_SOME);
    let read = |(name, text): &(&str, &str)| match reader.from_str(text) {
        Ok(paper) => Ok(Paper { name: (*name).into(), ..paper }),
        Err(cause) => Err(Error::Input(format!("the recipe {name}.ron: {cause}"))),
    };
    PAPERS.iter().map(read).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_command_of_every_recipe_parses() {
        for figure in super::papers().unwrap().iter().flat_map(|paper| &paper.figures) {
            let lines = figure.first.iter().chain([&figure.command]);
            lines.for_each(|line| crate::cli::tests::assert_parses(&format!("foldline {line}")));
        }
    }
}
