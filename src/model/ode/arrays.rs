//! Arrays such as `x[1..20]'=-x[j]`, and the `%` blocks that repeat several lines. XPPAUT expands both as text.

use super::lines::{Line, before_comment};
use super::lists::leading_number;
use super::warnings::Warnings;
use crate::base::error::clipped;
use crate::base::limits;
use crate::formula::Fault;

/// The first and the last value of j. It may count downwards.
pub(super) type Range = [i32; 2];

/// Lines that are read once for each index, or just once.
pub(super) struct RepeatedLines {
    pub lines: Vec<Line>,
    pub range: Option<Range>,
}

pub(super) fn indices(range: Option<Range>) -> impl Iterator<Item = i64> {
    let [first, last] = range.unwrap_or_default().map(i64::from);
    (0..=(last - first).abs()).map(move |step| first + step * (last - first).signum())
}

fn length(range: Option<Range>) -> usize {
    range.map_or(1, |[first, last]| (first.abs_diff(last) as usize).saturating_add(1))
}

/// Gives each line its range. The sizes are checked here, before anything is written out.
pub(super) fn group(lines: &mut impl Iterator<Item = Result<Line, Fault>>) -> Result<Vec<RepeatedLines>, Fault> {
    let (mut repeats, mut size) = (Vec::new(), Size::default());
    while let Some(line) = lines.next().transpose()? {
        let repeat = match line.text.strip_prefix('%') {
            None => {
                let range = range_of(&line)?;
                size.add(&line, range)?;
                RepeatedLines { lines: vec![line], range }
            }
            Some(rest) if rest.trim_start().starts_with('[') && rest.contains("..") => block(&line, lines, &mut size)?,
            // Many files use `%` for comments.
            Some(_) => continue,
        };
        repeats.push(repeat);
    }
    Ok(repeats)
}

fn block(
    opening: &Line,
    lines: &mut impl Iterator<Item = Result<Line, Fault>>,
    size: &mut Size,
) -> Result<RepeatedLines, Fault> {
    let mut repeat = RepeatedLines { lines: Vec::new(), range: range_of(opening)? };
    while let Some(line) = lines.next().transpose()? {
        match line.text.strip_prefix('%') {
            Some(rest) if rest.trim_start().starts_with('[') => break,
            Some(_) if repeat.lines.is_empty() => return Ok(RepeatedLines { range: None, ..repeat }),
            Some(_) => return Ok(repeat),
            None => size.add(&line, repeat.range)?,
        }
        repeat.lines.push(line);
    }
    Err(Fault::new(opening.start(), "this block is not closed; end it with a line `%`"))
}

/// The size of the file with its arrays written out.
#[derive(Default)]
struct Size {
    lines: usize,
    bytes: usize,
}

impl Size {
    fn add(&mut self, line: &Line, range: Option<Range>) -> Result<(), Fault> {
        self.lines += length(range);
        self.bytes = self.bytes.saturating_add(length(range).saturating_mul(line.text.len()));
        let limit = match self {
            Self { lines, .. } if *lines > limits::NAMES => format!("{} lines", limits::NAMES),
            Self { bytes, .. } if *bytes > limits::FILE_BYTES => format!("{} MB", limits::FILE_BYTES >> 20),
            _ => return Ok(()),
        };
        Err(Fault::new(line.start(), format!("with its arrays written out, the file passes the limit of {limit} here")))
    }
}

/// The range in the first `[a..b]` of a line.
fn range_of(line: &Line) -> Result<Option<Range>, Fault> {
    let mut brackets = before_comment(&line.text).split('[').skip(1).filter_map(|rest| Some(rest.split_once(']')?.0));
    let Some(inside) = brackets.find(|inside| inside.contains("..")) else { return Ok(None) };
    let fault = |message: String| Err(Fault::new(line.offset_of(inside), message));
    match parse_range(inside) {
        None => fault("an array's range is two whole numbers of at most 9 digits, as in x[1..20]".into()),
        range if length(range) > limits::ARRAY_LENGTH => {
            fault(format!("this range has more than {} members", limits::ARRAY_LENGTH))
        }
        range => Ok(range),
    }
}

fn parse_range(inside: &str) -> Option<Range> {
    let (first, last) = inside.split_once("..")?;
    // XPPAUT takes any number of dots.
    Some([first.trim().parse().ok()?, last.trim_start_matches('.').trim().parse().ok()?])
}

/// The line with each subscript replaced by its value: `x[j+1]` becomes `x3` when j is 2.
pub(super) fn substitute(line: &Line, range: Option<Range>, j: i64, warnings: &mut Warnings) -> Result<Line, Fault> {
    let (mut written, mut rest) = (Line::default(), line.text.as_str());
    while let Some(open) = rest.find(['[', '#']).filter(|&found| rest[found..].starts_with('[')) {
        let at = line.offset_of(&rest[open..]);
        let (inside, after) =
            rest[open + 1..].split_once(']').ok_or_else(|| Fault::new(at, "this `[` is never closed"))?;
        let value = subscript(inside, range, j, at, warnings)?;
        written.copy(line, &rest[..open]);
        written.insert(&value.to_string(), at);
        rest = after;
    }
    written.copy(line, rest);
    Ok(written)
}

/// The value of what stands between one pair of brackets.
fn subscript(inside: &str, range: Option<Range>, j: i64, at: usize, warnings: &mut Warnings) -> Result<i64, Fault> {
    const FORMS: &str = "[j], [j+1], [j-1], [j*2] or [4]";
    let inside = inside.replace([' ', '\t'], "").replace(['–', '—'], "-");
    if inside.contains("..") {
        let is_same = range.is_some() && parse_range(&inside) == range;
        return if is_same { Ok(j) } else { Err(Fault::new(at, "a line or block can have only one range")) };
    }
    let Some(offset) = inside.strip_prefix('j') else {
        return Ok(inside.parse::<i32>().map(i64::from).unwrap_or_else(|_| {
            let value = leading_number(&inside) as i32;
            warnings.add(at, format_args!("`[{}]` is read as {value}, as in XPPAUT; write {FORMS}", clipped(&inside)));
            value.into()
        }));
    };
    if range.is_none() {
        return Err(Fault::new(at, "`j` has no value here: this line has no range such as [1..20]"));
    }
    let value = match offset.split_at_checked(1).map(|(sign, number)| (sign, number.parse::<i32>().map(i64::from))) {
        _ if offset.is_empty() => j,
        Some(("+", Ok(number))) => j + number,
        Some(("-", Ok(number))) => j - number,
        Some(("*", Ok(number))) => j * number,
        Some(("/", Ok(_))) => {
            warnings.add(
                at,
                format_args!("`[{}]` is read as [j], as in XPPAUT, which does not divide here", clipped(&inside)),
            );
            j
        }
        _ => return Err(Fault::new(at, format!("`[{}]` is not an index; write {FORMS}", clipped(&inside)))),
    };
    Ok(value)
}
