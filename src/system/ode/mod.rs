//! Reads XPPAUT's `.ode` files. `docs/ode-files.md` describes what is read.

mod arrays;
mod declarations;
mod formulas;
mod lines;
mod lists;
mod options;
mod order;
mod refusals;
mod statement;
mod warnings;

use super::definition::Definition;
use super::source::Source;
use crate::error::clipped;
use crate::expr::Fault;
use arrays::Repeat;
use declarations::Declarations;
use lines::Line;
use options::Options;
use statement::Statement;
use warnings::Warnings;

pub(super) fn read(source: &Source, name: &str) -> Result<Definition, Fault> {
    let mut warnings = Warnings::default();
    let repeats = arrays::group(&mut model_lines(&source.text, &mut warnings))?;
    let (mut declarations, mut options) = (Declarations::default(), Options::default());
    for Repeat { lines, range } in &repeats {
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

/// The lines that state the model, up to `done` or the first refusal.
fn model_lines(text: &str, warnings: &mut Warnings) -> impl Iterator<Item = Result<Line, Fault>> {
    let mut rest = lines::Lines::new(text);
    std::iter::from_fn(move || {
        loop {
            let line = rest.next(warnings)?;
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
