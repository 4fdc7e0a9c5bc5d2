//! Parses the values of options.

use std::time::Duration;

use crate::{Grid, Shard, System};

type Parsed<T> = Result<T, String>;

/// A finite number, or a formula such as pi/20. Its minus sign may be pasted from a paper.
pub(super) fn number(text: &str) -> Parsed<f64> {
    let text = text.trim();
    match text.replace(['\u{2212}', '\u{2010}', '\u{2011}', '–', '—', '\u{ff0d}'], "-").parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        Ok(_) => Err(format!("`{text}` is not a finite number")),
        Err(_) if text.is_empty() => Err("a number is missing".into()),
        Err(_) if text.contains('=') => Err(format!("`{text}` is not a number; repeat the option for each name")),
        Err(_) if text.contains(',') && !text.contains('(') => {
            Err(format!("`{text}` is not a number; the decimal mark is a point"))
        }
        Err(_) => crate::evaluate(text).map_err(|error| error.to_string()),
    }
}

/// A whole number, also as 1e4.
pub(super) fn count(text: &str) -> Parsed<usize> {
    /// Beyond this, a double no longer holds every whole number.
    const EXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
    let text = text.trim();
    text.parse().or_else(|_| match number(text) {
        Err(_) if text.contains([',', '_', ' ']) => {
            Err(format!("`{text}` is not a count; write digits alone, as in 10000"))
        }
        Ok(value) if value > EXACT => Err(format!("`{text}` is too large")),
        Ok(value) if value >= 0.0 && value.fract() == 0.0 => Ok(value as usize),
        _ => Err(format!("`{text}` is not a count; write a whole number, as in 500 or 1e4")),
    })
}

pub(super) fn threads(text: &str) -> Parsed<usize> {
    /// More than a machine has cores, so a larger count is a typing error.
    const MOST: usize = 1024;
    Some(count(text)?).filter(|count| (1..=MOST).contains(count)).ok_or_else(|| format!("choose from 1 to {MOST}"))
}

pub(super) fn seconds(text: &str) -> Parsed<Duration> {
    match number(text)? {
        seconds if seconds > 0.0 => Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)),
        _ => Err("the limit must be more than 0 seconds; leave the option out for none".into()),
    }
}

/// `NAME=VALUE`.
pub(super) fn assignment(text: &str) -> Parsed<(String, f64)> {
    let (name, value) = named(text).ok_or("write NAME=VALUE, as in E=0.1")?;
    Ok((name, number(value)?))
}

/// `NAME` or `NAME=VALUE`.
pub(super) fn name_or_assignment(text: &str) -> Parsed<(String, Option<f64>)> {
    if text.contains('=') || text.trim().is_empty() {
        assignment(text).map(|(name, value)| (name, Some(value)))
    } else {
        Ok((text.trim().into(), None))
    }
}

/// `NAME=LO:HI`. The library checks the order of the ends.
pub(super) fn named_range(text: &str) -> Parsed<(String, [f64; 2])> {
    const FORM: &str = "write NAME=LO:HI, as in x=-1:1";
    let (name, range) = named(text).ok_or(FORM)?;
    match range.split(':').collect::<Vec<_>>()[..] {
        [low, high] => Ok((name, [number(low)?, number(high)?])),
        _ => Err(FORM.into()),
    }
}

/// `LO:HI`.
pub(super) fn range(text: &str) -> Parsed<[f64; 2]> {
    match text.split(':').collect::<Vec<_>>()[..] {
        [low, high] => Ok([number(low)?, number(high)?]),
        _ => Err("write LO:HI, as in -1:1".into()),
    }
}

/// `WxH`, in mm.
pub(super) fn size(text: &str) -> Parsed<[f64; 2]> {
    let sides = text.split(['x', 'X', '×']).map(|side| side.trim().trim_end_matches("mm").trim().parse().ok());
    let sides: Option<Vec<f64>> = sides.collect();
    sides.and_then(|sides| sides.try_into().ok()).ok_or_else(|| "write WIDTHxHEIGHT in mm, as in 85x60".into())
}

/// `NAME` or `NAME=LO:HI`.
pub(super) fn name_or_range(text: &str) -> Parsed<(String, Option<[f64; 2]>)> {
    if text.contains(['=', ':']) || text.trim().is_empty() {
        named_range(text).map(|(name, range)| (name, Some(range)))
    } else {
        Ok((text.trim().into(), None))
    }
}

/// `NAME=LO:HI:COUNT` or `NAME=V1,V2,...`.
pub(super) fn grid(text: &str) -> Parsed<Grid> {
    const FORM: &str = "write NAME=LO:HI:COUNT or NAME=V1,V2,..., as in E=0:0.5:11";
    let (name, values) = named(text).ok_or(FORM)?;
    match values.split(':').collect::<Vec<_>>()[..] {
        [list] => Ok(Grid::of(&name, list.split(',').map(number).collect::<Parsed<Vec<_>>>()?)),
        [first, last, count] => {
            let count = self::count(count).map_err(|_| format!("`{count}` is not a count of values; {FORM}"))?;
            Grid::even(&name, number(first)?, number(last)?, count).map_err(|error| error.to_string())
        }
        _ => Err(FORM.into()),
    }
}

/// `I/N`. The library checks that there is such a shard.
pub(super) fn shard(text: &str) -> Parsed<Shard> {
    let parse = |(index, count): (&str, &str)| Some(Shard::new(self::count(index).ok()?, self::count(count).ok()?));
    text.split_once('/').and_then(parse).ok_or_else(|| "write I/N with I from 0 to N-1, as in 0/4".into())
}

/// The system with the values of `--init`.
pub(super) fn with_initial(system: &System, values: &[(String, f64)]) -> crate::Result<System> {
    let mut system = system.clone();
    values.iter().try_for_each(|(state, value)| system.set_initial(state, *value))?;
    Ok(system)
}

fn named(text: &str) -> Option<(String, &str)> {
    let (name, rest) = text.split_once('=')?;
    (!name.trim().is_empty()).then(|| (name.trim().into(), rest))
}
