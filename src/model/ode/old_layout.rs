//! XPPAUT's old layout: a count of equations, lists of names, then right sides alone, in the order of those names.
//!
//! Its lines are rewritten as those of the present layout, and keep their places in the file.

use std::collections::VecDeque;

use super::lines::{Line, Lines, before_comment};
use super::lists::items;
use super::refusals::Feature;
use super::warnings::Warnings;
use crate::base::error::clipped;
use crate::base::limits;
use crate::formula::Fault;

/// The count of states and outputs, if `text` starts with one and has a list of variables.
pub(super) fn count(text: &str) -> Option<usize> {
    let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with(['#', '%', '"']));
    let digits = lines.next()?.split(|c: char| !c.is_ascii_digit()).next()?;
    let count = digits.parse().ok().filter(|count| *count > 0)?;
    let lists_variables = |(word, rest): (&str, &str)| {
        word.starts_with(['v', 'V']) && word.chars().all(char::is_alphabetic) && rest.starts_with(char::is_alphabetic)
    };
    lines.map(command).any(lists_variables).then_some(count)
}

/// The first word, and the rest.
fn command(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_at(text.find([' ', '\t', ',']).unwrap_or(text.len()));
    (word, rest.trim_start_matches([' ', '\t', ',']))
}

pub(super) fn rewritten(text: &str, count: usize, warnings: &mut Warnings) -> Result<Vec<Line>, Fault> {
    let (mut lines, mut names, mut written) = (Lines::never_joined(text), Names::default(), Vec::new());
    let (mut right_sides, mut count_at) = (Vec::new(), None);
    while let Some(line) = lines.next(warnings) {
        let (word, rest) = command(&line.text);
        let led_by = |keyword: &str| {
            let mut new = Line::default();
            new.insert(keyword, line.start());
            new.copy(&line, rest);
            new
        };
        let refuse = |feature: Feature| Err(feature.refusal(line.start()));
        match word.chars().next().unwrap_or('#').to_ascii_lowercase() {
            '#' | '%' | '"' => {}
            _ if count_at.is_none() => count_at = Some(line.start()),
            'd' => break,
            'v' => {
                add_names(&mut names.states, &line, rest)?;
                written.push(led_by("init "));
            }
            'f' => add_names(&mut names.quantities, &line, rest)?,
            'a' => add_names(&mut names.outputs, &line, rest)?,
            'o' => right_sides.push(led_by("=")),
            'u' => written.push(function(&line, rest)?),
            'p' => written.push(led_by("par ")),
            'n' => written.push(led_by("number ")),
            'w' => written.push(led_by("wiener ")),
            'c' => written.push(led_by("option ")),
            '@' => written.push(line),
            'i' | 'k' => return refuse(Feature::Volterra),
            'g' => written.push(led_by("global ")),
            'm' | 'r' => return refuse(Feature::Markov),
            't' => written.push(led_by("table ")),
            // Boundary conditions, sets of values, and requests for help.
            'b' | 'x' | 's' | 'h' => {}
            _ => warnings
                .add(line.start(), format_args!("`{}` is no command of the old layout, and is skipped", clipped(word))),
        }
    }
    let (states, needed) = (names.states.len(), count.saturating_add(names.quantities.len()));
    if states > count || right_sides.len() < needed {
        let fault = match states > count {
            true => format!("it has {states} variables"),
            false => format!("it has {} of the {needed} `o` lines that it needs", right_sides.len()),
        };
        let message = format!("this file has XPPAUT's old layout, with {count} as its count of equations, but {fault}");
        return Err(Fault::new(count_at.unwrap_or(0), message));
    }
    if let Some(extra) = right_sides.get(needed) {
        warnings.add(
            extra.start(),
            "this `o` line and any after it pass the count of equations, and are dropped as in XPPAUT",
        );
    }
    written.extend(right_sides.iter().take(needed).map(|right| names.next_equation(right)));
    Ok(written)
}

/// The names that still wait for their right sides, which come in the order of these fields.
#[derive(Default)]
struct Names {
    states: VecDeque<Line>,
    quantities: VecDeque<Line>,
    outputs: VecDeque<Line>,
    outputs_done: usize,
}

impl Names {
    fn next_equation(&mut self, right: &Line) -> Line {
        let (mut line, at) = (Line::default(), right.start());
        if let Some(state) = self.states.pop_front() {
            line = state;
            line.insert("'", at);
        } else if let Some(quantity) = self.quantities.pop_front() {
            line = quantity;
        } else {
            self.outputs_done += 1;
            line.insert("aux ", at);
            match self.outputs.pop_front() {
                Some(name) => line.copy(&name, &name.text),
                None => line.insert(&format!("aux{}", self.outputs_done), at),
            }
        }
        line.copy(right, &right.text);
        line
    }
}

fn add_names(names: &mut VecDeque<Line>, line: &Line, list: &str) -> Result<(), Fault> {
    for item in items(before_comment(list)) {
        if names.len() >= limits::NAMES {
            return Err(Fault::too_many(line.start(), limits::NAMES, "names"));
        }
        let mut name = Line::default();
        name.copy(line, super::formulas::declared_name(line, item.name)?);
        names.push_back(name);
    }
    Ok(())
}

/// `NAME COUNT FORMULA`, whose arguments are called arg1, arg2 and so on.
fn function(line: &Line, text: &str) -> Result<Line, Fault> {
    let (name, rest) = command(text);
    let (count, formula) = command(rest);
    let Some(count) = count.parse().ok().filter(|count| (1..=limits::ARGUMENTS).contains(count)) else {
        let message =
            "in the old layout a function has its name, its number of arguments and its formula: u f 2 arg1*arg2";
        return Err(Fault::new(line.offset_of(rest), message));
    };
    let (mut written, arguments) = (Line::default(), (1..=count).map(|k| format!("arg{k}")).collect::<Vec<_>>());
    written.copy(line, super::formulas::declared_name(line, name)?);
    written.insert(&format!("({})=", arguments.join(",")), line.offset_of(rest));
    written.copy(line, formula);
    Ok(written)
}
