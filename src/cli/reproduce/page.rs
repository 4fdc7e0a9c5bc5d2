//! The gallery's pages, and the table that sets printed numbers beside computed ones.

use serde::Serialize;
use serde_json::Value;

use super::query::select;
use super::recipe::{Figure, Number, Paper};

/// What came of one figure's commands.
#[derive(Serialize)]
pub(super) struct Outcome {
    pub name: String,
    pub commands: Vec<String>,
    pub numbers: Vec<Comparison>,
    /// Why the figure is missing or partial.
    pub failure: Option<String>,
}

#[derive(Serialize)]
pub(super) struct Comparison {
    what: String,
    printed: f64,
    computed: Option<f64>,
    se: Option<f64>,
    within: f64,
    pub agrees: bool,
    note: String,
}

impl Comparison {
    pub fn new(number: &Number, result: &Value) -> Self {
        let find = |path: &str| select(result, path).map(|value| value * number.times.unwrap_or(1.0));
        let computed = find(&number.at);
        Self {
            what: number.what.clone(),
            printed: number.printed,
            computed,
            se: number.at.strip_suffix("/value").and_then(|estimate| find(&format!("{estimate}/se"))),
            within: number.within,
            agrees: computed.is_some_and(|computed| (computed - number.printed).abs() <= number.within),
            note: number.note.clone(),
        }
    }

    pub fn is_missing(&self) -> bool {
        self.computed.is_none()
    }

    fn cells(&self) -> [String; 6] {
        let digits = (2.0 - self.within.max(1e-9).log10().ceil()).clamp(0.0, 9.0) as usize;
        let error = self.se.map(|se| format!(" ± {se:.digits$}")).unwrap_or_default();
        let computed = self.computed.map_or("missing".into(), |value| format!("{value:.digits$}{error}"));
        let verdict = match self.computed {
            None => "not compared",
            Some(_) if self.agrees => "agrees",
            Some(_) => "DOES NOT AGREE",
        };
        [
            self.what.clone(),
            self.printed.to_string(),
            computed,
            self.within.to_string(),
            verdict.into(),
            self.note.clone(),
        ]
    }
}

/// In Markdown, aligned so that it reads in a terminal too.
pub(super) fn table(outcomes: &[Outcome], with_notes: bool) -> String {
    let headings = ["Number", "Printed", "Computed", "Allowed", "Verdict", "Note"].map(String::from);
    let mut rows: Vec<_> = outcomes.iter().flat_map(|outcome| &outcome.numbers).map(Comparison::cells).collect();
    if rows.is_empty() {
        return "The source prints no number to compare.\n".into();
    }
    rows.splice(0..0, [headings, ["---"; 6].map(String::from)]);
    let widths = [0, 1, 2, 3, 4].map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    let line = |row: &[String; 6]| {
        let cells: String = row.iter().zip(widths).map(|(cell, width)| format!(" {cell:width$} |")).collect();
        if with_notes { format!("|{cells} {} |\n", row[5]) } else { format!("|{cells}\n") }
    };
    rows.iter().map(line).collect()
}

pub(super) fn of_paper(paper: &Paper, outcomes: &[Outcome]) -> String {
    let section = |(figure, outcome): (&Figure, &Outcome)| {
        let commands: String = outcome.commands.iter().map(|command| format!("    {command}\n")).collect();
        let failure = outcome.failure.as_ref().map(|cause| format!("**Incomplete:** {cause}\n\n")).unwrap_or_default();
        format!("\n## {}\n\n{commands}\n{failure}![{0}]({}.svg)\n", figure.title, outcome.name)
    };
    let (Paper { title, source, about, .. }, numbers) = (paper, table(outcomes, true));
    let sections: String = paper.figures.iter().zip(outcomes).map(section).collect();
    format!("# {title}\n\n{source}\n\n{about}\n\n{numbers}{sections}")
}

pub(super) fn index<'a>(papers: impl Iterator<Item = &'a Paper>) -> String {
    let row = |paper: &Paper| format!("| [{}]({}.md) | {} |\n", paper.title, paper.name, paper.source);
    let introduction = "`foldline reproduce` writes these pages. Each sets a paper's printed numbers beside computed ones,\n\
        then shows its figures with the commands that draw them.";
    format!("# Gallery\n\n{introduction}\n\n| Page | Source |\n|---|---|\n{}", papers.map(row).collect::<String>())
}
