//! Finds the angles and the rates in a table, and their units. Whatever is ambiguous is an error.

use std::f64::consts::TAU;

use super::table::{Number, Row, Table, number};
use super::{AngleUnit, Profile, ProfileOptions};
use crate::base::error::{clipped, rounded};
use crate::base::text::counted;

const DEGREES: [&str; 6] = ["deg", "degs", "degree", "degrees", "grad", "°"];
const RADIANS: [&str; 3] = ["rad", "radian", "radians"];
const ANGLES: [&str; 9] = ["angle", "angles", "theta", "θ", "phi", "direction", "orientation", "heading", "winkel"];
const RATES: [&str; 7] = ["rate", "rates", "hz", "khz", "firing", "spikes", "response"];
/// Words that mark a column of error bars, even if its heading mentions a rate too.
const SPREADS: [&str; 7] = ["sd", "se", "sem", "std", "err", "error", "ci"];
const MISSING: [&str; 9] = ["", "-", "–", "—", "na", "n/a", "nan", "#n/a", "null"];

pub(super) fn profile(table: &Table, options: &ProfileOptions) -> Result<Profile, String> {
    let start = table.rows.iter().position(|row| row.numbers() >= 2).unwrap_or(0);
    // A title such as "Cell, 12, 2024" has numbers too, but the headings come after it.
    let is_heading = |row: &Row| row.numbers() == 0 && row.cells.iter().filter(|cell| is_known(cell)).count() >= 2;
    let titled = table.rows.iter().take(start + 3).position(is_heading).map(|index| index + 1);
    let (head, rows) = table.rows.split_at(titled.unwrap_or(start));
    let headings = head.last();
    let [angle, rate] = match &options.columns {
        Some([angle, rate]) => [named(angle, headings)?, named(rate, headings)?],
        None => detect(table, headings, rows)?,
    };
    if angle == rate {
        return Err("the angles and the rates cannot be the same column".into());
    }
    let (read, skipped) = numbers(rows, [angle, rate], headings)?;
    let heading = |column: usize| headings.map_or("", |row| row.cell(column));
    let per_unit = match options.angles.map_or_else(|| unit(heading(angle), &read), Ok)? {
        AngleUnit::Degrees => TAU / 360.0,
        AngleUnit::Radians => 1.0,
    };
    let hertz = if mentions(heading(rate), &["khz"]) || heading(rate).contains("/ms") { 1000.0 } else { 1.0 };
    let mut profile = Profile::new(read.iter().map(|(_, [angle, rate])| [angle.value * per_unit, rate.value * hertz]));
    if let Some(first) = skipped.first() {
        let rows = counted(skipped.len(), "row", "rows");
        profile.warnings.push(format!("left out {rows} of the profile with no angle or no rate, from line {first}"));
    }
    profile.warn_of_gap();
    Ok(profile)
}

fn mentions(heading: &str, words: &[&str]) -> bool {
    let heading = heading.to_lowercase().replace(['°', 'º'], " ° ");
    heading.split(|c: char| !c.is_alphabetic() && c != '°').any(|word| words.contains(&word))
}

fn is_angle(heading: &str) -> bool {
    [&ANGLES[..], &DEGREES, &RADIANS].iter().any(|words| mentions(heading, words))
}

fn is_known(heading: &str) -> bool {
    is_angle(heading) || mentions(heading, &RATES)
}

/// The index of the column with this heading, or this number from 1.
fn named(name: &str, headings: Option<&Row>) -> Result<usize, String> {
    let by_heading = headings.and_then(|row| row.cells.iter().position(|cell| cell.eq_ignore_ascii_case(name.trim())));
    let by_number = || name.trim().parse::<usize>().ok()?.checked_sub(1);
    by_heading.or_else(by_number).ok_or_else(|| format!("there is no column `{}`; count them from 1", clipped(name)))
}

/// The columns of the angles and the rates: those that their headings single out, or the only two with numbers.
fn detect(table: &Table, headings: Option<&Row>, rows: &[Row]) -> Result<[usize; 2], String> {
    let mut counts: Vec<usize> = Vec::new();
    for row in rows {
        counts.resize(counts.len().max(row.cells.len()), 0);
        row.cells.iter().zip(&mut counts).for_each(|(cell, count)| *count += usize::from(number(cell).is_some()));
    }
    // A column may have gaps and notes, so numbers in a third of its rows are enough.
    let numeric: Vec<usize> = (0..counts.len()).filter(|&column| 3 * counts[column] >= rows.len().max(1)).collect();
    let heading = |column: &usize| headings.map_or("", |row| row.cell(*column));
    let width = headings.map_or(2, |row| row.cells.len().max(2));
    let is_split = |row: &&Row| row.numbers() > width && row.cells.iter().all(|cell| !cell.contains(['.', ',']));
    if let Some(row) = rows.iter().find(is_split).filter(|_| table.delimiter == b',') {
        return Err(format!(
            "line {} has {} numbers, so commas may both part the columns and mark decimals; save the file with \
             semicolons, or name the columns with --columns ANGLE,RATE",
            row.line,
            row.numbers()
        ));
    }
    let angles: Vec<usize> = numeric.iter().copied().filter(|column| is_angle(heading(column))).collect();
    let is_rate = |column: &usize| mentions(heading(column), &RATES) && !mentions(heading(column), &SPREADS);
    let rates: Vec<usize> =
        numeric.iter().copied().filter(|column| is_rate(column) && !angles.contains(column)).collect();
    match (&numeric[..], &angles[..], &rates[..]) {
        (_, &[angle], &[rate]) => Ok([angle, rate]),
        (&[first, second], angles, rates) if angles == [second] || rates == [first] => Ok([second, first]),
        (&[first, second], ..) => Ok([first, second]),
        ([] | [_], ..) => Err("a profile needs a column of angles and a column of rates".into()),
        _ => Err(format!(
            "{} columns hold numbers, and no headings single out the angles and the rates; name them with --columns \
             ANGLE,RATE, as in --columns 1,2",
            numeric.len()
        )),
    }
}

/// A line, with its angle and rate.
type Measurement = (usize, [Number; 2]);

/// The measurements, and the lines that were left out.
fn numbers(
    rows: &[Row],
    columns: [usize; 2],
    headings: Option<&Row>,
) -> Result<(Vec<Measurement>, Vec<usize>), String> {
    let pair = |row: &Row| Some([number(row.cell(columns[0]))?, number(row.cell(columns[1]))?]);
    let last = rows.iter().rposition(|row| pair(row).is_some()).ok_or("no row has a number in both columns")?;
    let (mut read, mut skipped) = (Vec::new(), Vec::new());
    for (index, row) in rows.iter().enumerate().filter(|(_, row)| headings.is_none_or(|own| own.cells != row.cells)) {
        let cells = columns.map(|column| row.cell(column));
        let unreadable = cells.iter().find(|cell| number(cell).is_none() && !MISSING.contains(&&*cell.to_lowercase()));
        // Totals and notes follow the data, and a row of units may precede it.
        let is_note = number(cells[0]).is_none() && (index > last || (read.is_empty() && row.numbers() == 0));
        match (pair(row), unreadable) {
            (Some(pair), _) => read.push((row.line, pair)),
            (None, Some(cell)) if !is_note => {
                return Err(format!("line {}: `{}` is not a number", row.line, clipped(cell)));
            }
            (None, _) => skipped.push(row.line),
        }
    }
    let marked = |mark: char| read.iter().find(|(_, pair)| pair.iter().any(|number| number.mark == Some(mark)));
    if let (Some((point, _)), Some((comma, _))) = (marked('.'), marked(',')) {
        return Err(format!(
            "line {point} has a point in a number and line {comma} a comma, so one of them may group thousands; use \
             one decimal mark and no grouping"
        ));
    }
    Ok((read, skipped))
}

/// The unit of the angles, by their heading or suffix, or else by their span: from 0.4 to 1.05 turns in one unit.
fn unit(heading: &str, read: &[Measurement]) -> Result<AngleUnit, String> {
    let angles = || read.iter().map(|(_, [angle, _])| angle);
    let span =
        angles().map(|at| at.value).fold(f64::MIN, f64::max) - angles().map(|at| at.value).fold(f64::MAX, f64::min);
    let says = |words: &[&str]| mentions(heading, words) || angles().any(|angle| mentions(angle.unit, words));
    let doubt =
        |why: &str| format!("the angles span {}, {why}; say which with --angles degrees or radians", rounded(span));
    let is_one_turn = span <= 1.05 * TAU;
    match (says(&DEGREES), says(&RADIANS)) {
        (true, true) => Err(doubt("and are marked both as degrees and as radians")),
        (true, false) if is_one_turn => Err(doubt("which looks like radians, but they are marked as degrees")),
        (false, true) if span > 4.0 * TAU => Err(doubt("which looks like degrees, but they are marked as radians")),
        (true, false) => Ok(AngleUnit::Degrees),
        (false, true) => Ok(AngleUnit::Radians),
        _ if is_one_turn && span > 0.4 * TAU => Ok(AngleUnit::Radians),
        _ if (144.0..=378.0).contains(&span) => Ok(AngleUnit::Degrees),
        _ => Err(doubt("which is about one turn neither in degrees nor in radians")),
    }
}
