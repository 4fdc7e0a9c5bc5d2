//! Reads XPPAUT's `.ode` files. `docs/ode-files.md` describes what is read.
//!
//! `lines` joins continuations, `statement` classifies each line, and `arrays` writes out ranges such as `[1..20]`.
//! `declarations` and `options` then collect the definition. `order` and `discrepancies` warn where XPPAUT would
//! compute something other than the text says.

mod arrays;
mod declarations;
mod discrepancies;
mod events;
mod formulas;
mod lines;
mod lists;
mod old_layout;
mod options;
mod order;
mod refusals;
mod statement;
mod tables;
mod warnings;

use std::path::Path;

use super::definition::Definition;
use super::source::Source;
use crate::base::error::{Error, clipped};
use crate::formula::Fault;
use arrays::RepeatedLines;
use declarations::Declarations;
use lines::Line;
use options::Options;
use statement::Statement;
use warnings::Warnings;

pub(super) fn read(source: &Source, name: &str) -> Result<Definition, Fault> {
    let mut warnings = Warnings::default();
    let repeats = match old_layout::count(&source.text) {
        Some(count) => {
            let mut lines = old_layout::rewritten(&source.text, count, &mut warnings)?.into_iter();
            arrays::group(&mut model_lines(|_| lines.next(), &mut warnings))?
        }
        None => {
            let mut lines = lines::Lines::new(&source.text);
            arrays::group(&mut model_lines(|warnings| lines.next(warnings), &mut warnings))?
        }
    };
    let (mut declarations, mut options) = (Declarations::default(), Options::default());
    for RepeatedLines { lines, range } in &repeats {
        for index in arrays::indices(*range) {
            for line in lines {
                let line = arrays::substitute(line, *range, index, &mut warnings)?;
                match Statement::of(&line.text) {
                    Statement::Options(list) => options.read(&line, list),
                    statement => declarations.read(&line, statement, range.is_some(), &mut warnings)?,
                }
            }
        }
    }
    options.refuse_map()?;
    let mut definition = declarations.finish(&mut warnings)?;
    options.apply(&mut definition, &mut warnings);
    Ok(Definition { name: name.into(), warnings: warnings.worded(source), ..definition })
}

/// XPPAUT reads a file with one of these extensions as a map, whatever it says.
pub(super) fn refuse_map_file(path: &Path) -> crate::base::error::Result<()> {
    let extension = path.extension().unwrap_or_default();
    let Some(known) = ["dif", "dis"].into_iter().find(|known| extension.eq_ignore_ascii_case(known)) else {
        return Ok(());
    };
    Err(Error::input(format!(
        "{}: {} are not supported, and XPPAUT reads every .{known} file as one; \
         if it holds differential equations, name it .ode",
        path.display(),
        refusals::Feature::Map.name()
    )))
}

/// The lines that state the model, up to `done` or the first refusal.
fn model_lines(
    mut next: impl FnMut(&mut Warnings) -> Option<Line>,
    warnings: &mut Warnings,
) -> impl Iterator<Item = Result<Line, Fault>> {
    std::iter::from_fn(move || {
        loop {
            let line = next(warnings)?;
            let statement = Statement::of(&line.text);
            if let Err(refusal) = refusals::check_line(&line, &statement) {
                return Some(Err(refusal));
            }
            match statement {
                Statement::Comment | Statement::Irrelevant => {}
                Statement::Done(word) => {
                    if !"done".starts_with(&word.to_ascii_lowercase()) {
                        let message = "ends the file, as any command that starts with d does in XPPAUT";
                        warnings.add(line.start(), format_args!("`{}` {message}", clipped(word)));
                    }
                    return None;
                }
                Statement::OptionsFile => warnings.add(line.start(), "the options file is not read"),
                Statement::Unknown => {
                    let message = "is neither an equation nor a command, and is skipped";
                    warnings.add(line.start(), format_args!("`{}` {message}", clipped(&line.text)));
                }
                _ => return Some(Ok(line)),
            }
        }
    })
}
