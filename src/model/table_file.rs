//! The files that hold tables, in XPPAUT's format: the count, the first and the last argument, and then the values.
//!
//! Each number has a line. An `i` before the count asks for steps, and an `s` for cubic interpolation.

use std::path::{Component, Path, PathBuf};

use indexmap::IndexMap;

use super::definition::table::{Interpolation, Table, Values};
use super::source::{read_text, tidy};
use crate::base::error::{check_range, clipped};
use crate::base::limits;
use crate::base::text::print_number;
use crate::formula::Fault;

/// Where the files of a model's tables are.
#[derive(Clone, Copy)]
pub(super) enum Place<'a> {
    /// The model is a text without a file.
    Nowhere,
    Folder(&'a Path),
    /// A result holds their texts, by name.
    Held(&'a IndexMap<String, String>),
}

/// Reads the files of `tables`, and gives the paths of those that are on disk.
pub(super) fn load(tables: &mut [Table], place: Place) -> Result<Vec<PathBuf>, Fault> {
    let (mut paths, mut entries) = (Vec::new(), 0);
    for table in tables {
        let (Some(name), at) = (table.file.clone(), table.at) else { continue };
        let fault = |cause: String| Fault::new(at, format!("the table's file `{}` {cause}", clipped(&name)));
        let text = match place {
            Place::Nowhere => return Err(fault("must lie beside the model, so open the model by its path".into())),
            Place::Held(texts) => texts.get(&name).cloned().ok_or_else(|| fault("is not in the result".into()))?,
            Place::Folder(folder) => {
                let path = beside(folder, &name);
                if !path.is_file() {
                    return Err(fault("is not beside the model".into()));
                }
                let text = read_text(&path).map_err(|error| Fault::new(at, error.to_string()))?;
                paths.push(path);
                text
            }
        };
        parse(&tidy(&text), table).map_err(fault)?;
        entries += table.count();
        if entries > limits::TABLE_ENTRIES {
            return Err(Fault::too_many(at, limits::TABLE_ENTRIES, "numbers in tables"));
        }
    }
    Ok(paths)
}

/// A name that leads out of the folder is mostly a path on the author's computer, so only its last part counts.
fn beside(folder: &Path, name: &str) -> PathBuf {
    let name = name.replace('\\', "/");
    let stays = Path::new(&name).components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
    folder.join(if stays && !name.contains(':') { &name } else { name.rsplit(['/', ':']).next().unwrap_or_default() })
}

/// An error is the rest of a sentence that begins with the file's name.
fn parse(text: &str, table: &mut Table) -> Result<(), String> {
    let text = text.trim_end();
    let (interpolation, text) = match text.split_at_checked(1) {
        Some(("i", rest)) => (Interpolation::Step, rest),
        Some(("s", rest)) => (Interpolation::Cubic, rest),
        _ => (Interpolation::Linear, text),
    };
    let mut numbers = (1..).zip(text.lines()).map(|(line, text): (usize, &str)| {
        let mut words = text.split('#').next().unwrap_or_default().split_whitespace().map(str::parse::<f64>);
        match (words.next(), words.next()) {
            (_, Some(Ok(_))) => Err(format!("has several numbers in line {line}; each needs a line of its own")),
            (Some(Ok(number)), _) if number.is_finite() => Ok(number),
            _ => Err(format!("has no finite number in line {line}")),
        }
    });
    let mut next = || numbers.next().unwrap_or_else(|| Err("must start with the count and the two ends".into()));
    let (count, range) = (next()?, [next()?, next()?]);
    if count < 2.0 || count.fract() != 0.0 {
        return Err("must start with its count of values, which is at least 2".into());
    }
    table.range = check_range("the argument", range).map_err(|cause| format!("has a bad range: {cause}"))?;
    let values = numbers.take(count as usize).collect::<Result<Vec<f64>, String>>()?;
    if (values.len() as f64) < count {
        return Err(format!("announces {} values, but has {}", print_number(count), values.len()));
    }
    (table.interpolation, table.values) = (interpolation, Values::Listed(values.into()));
    Ok(())
}

/// The name and the text of the file that a table was read from, without any remarks.
pub(super) fn written(table: &Table) -> Option<(String, String)> {
    let (Some(name), Values::Listed(values)) = (&table.file, &table.values) else { return None };
    let mark = match table.interpolation {
        Interpolation::Linear => "",
        Interpolation::Step => "i",
        Interpolation::Cubic => "s",
    };
    let lines: String = table.range.iter().chain(&**values).map(|number| print_number(*number) + "\n").collect();
    Some((name.clone(), format!("{mark}{}\n{lines}", values.len())))
}
