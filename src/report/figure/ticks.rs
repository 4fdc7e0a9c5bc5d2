//! Round numbers along an axis, and short labels for them.
//!
//! A tick is held as whole digits and a power of ten, so that its label is exact at any magnitude.

use super::scale::Scale;

#[derive(Debug, Default)]
pub(super) struct Ticks {
    /// Values and their labels.
    pub major: Vec<(f64, String)>,
    pub minor: Vec<f64>,
    /// The labels are in units of ten to this power.
    pub power: i32,
}

impl Ticks {
    /// Ticks that divide the scale into about `most` intervals or fewer.
    pub fn new(scale: Scale, most: usize) -> Self {
        let (lo, hi) = (scale.from.min(scale.to), scale.from.max(scale.to));
        match scale.log {
            false => linear(lo, hi, most),
            true if hi - lo < 1.0 => linear(10f64.powf(lo), 10f64.powf(hi).min(f64::MAX), most),
            true => logarithmic(lo, hi, most),
        }
    }

    pub fn labels(&self) -> impl Iterator<Item = &String> {
        self.major.iter().map(|(_, label)| label)
    }

    /// What an axis label must add for the tick labels to be read rightly.
    pub fn factor(&self) -> Option<String> {
        (self.power != 0).then(|| format!("(×{})", power_of_ten(self.power)))
    }
}

/// The least step of 1, 2 or 5 times a power of ten that is not below `least`, as digit and exponent.
fn round_step(least: f64) -> (i64, i32) {
    let exponent = least.log10().floor().clamp(-320.0, 308.0) as i32;
    let digit = [1, 2, 5].into_iter().find(|&digit| value(digit, exponent) >= least * (1.0 - 1e-9));
    digit.map_or((1, exponent + 1), |digit| (digit, exponent))
}

/// Parsing rounds correctly at every exponent, which multiplying by a power does not.
fn value(digits: i64, exponent: i32) -> f64 {
    format!("{digits}e{exponent}").parse().unwrap_or(f64::NAN)
}

fn linear(lo: f64, hi: f64, most: usize) -> Ticks {
    let size = lo.abs().max(hi.abs());
    let multiples = |intervals: usize| {
        // Ticks closer than the rounding of their values would coincide.
        let (digit, exponent) = round_step(((hi - lo) / intervals as f64).max(size * 1e-15));
        let step = value(digit, exponent);
        // The slack keeps a tick that lies on an end of the range, but for rounding.
        let range = (lo / step - 1e-6).ceil() as i64..=(hi / step + 1e-6).floor() as i64;
        (range.take(100).map(|i| i.saturating_mul(digit)).collect::<Vec<_>>(), exponent)
    };
    // One tick alone gives no scale.
    let (digits, exponent) = (most.max(1)..most + 8).map(multiples).find(|(d, _)| d.len() >= 2).unwrap_or_default();
    let largest = digits.iter().map(|d| d.unsigned_abs()).max().unwrap_or(1);
    let magnitude = largest.max(1).ilog10() as i32 + exponent;
    // Labels from 0.001 to 99999 are short enough to be written out.
    let power = if (-3..5).contains(&magnitude) { 0 } else { magnitude };
    let major = digits.iter().map(|&d| (value(d, exponent), decimal(d, exponent - power))).collect();
    Ticks { major, minor: Vec::new(), power }
}

fn logarithmic(lo: f64, hi: f64, most: usize) -> Ticks {
    let (digit, exponent) = round_step(((hi - lo) / most.max(2) as f64).max(1.0));
    let stride = value(digit, exponent) as i32;
    let label_2_and_5 = hi - lo < 2.0 || (hi - lo) * 3.0 <= most as f64;
    let plain = lo > -3.5 && hi < 4.5;
    let mut ticks = Ticks::default();
    for decade in lo.floor() as i32..=hi.ceil() as i32 {
        for digit in 1..10 {
            let at = value(digit, decade);
            if !(lo - 1e-9..=hi + 1e-9).contains(&at.log10()) {
                continue;
            }
            if (digit == 1 && decade % stride == 0) || (label_2_and_5 && matches!(digit, 2 | 5)) {
                let label = match digit {
                    _ if plain => decimal(digit, decade),
                    1 => power_of_ten(decade),
                    _ => format!("{digit}×{}", power_of_ten(decade)),
                };
                ticks.major.push((at, label));
            } else if stride == 1 || (digit == 1 && stride <= 5) {
                ticks.minor.push(at);
            }
        }
    }
    ticks
}

/// Writes `digits` times ten to the `exponent` exactly.
fn decimal(digits: i64, exponent: i32) -> String {
    let sign = if digits < 0 { "−" } else { "" };
    let places = exponent.unsigned_abs() as usize;
    let digits = digits.unsigned_abs();
    if exponent >= 0 {
        return format!("{sign}{digits}{}", "0".repeat(if digits == 0 { 0 } else { places }));
    }
    let padded = format!("{digits:0width$}", width = places + 1);
    let (whole, fraction) = padded.split_at(padded.len() - places);
    format!("{sign}{whole}.{fraction}")
}

fn power_of_ten(exponent: i32) -> String {
    const RAISED: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raised = |c: char| c.to_digit(10).map_or('⁻', |digit| RAISED[digit as usize]);
    "10".chars().chain(exponent.to_string().chars().map(raised)).collect()
}

/// Labels for contour levels: three significant digits, or as many as tell them apart.
pub(super) fn level_labels(levels: &[f64]) -> Vec<String> {
    let label = |level: f64, places: usize| {
        let rounded: f64 = format!("{level:.places$e}").parse().unwrap_or(level);
        let plain = rounded == 0.0 || (1e-3..1e5).contains(&rounded.abs());
        let text = if plain { (rounded + 0.0).to_string() } else { format!("{rounded:e}") };
        match text.split_once('e') {
            Some((digits, exponent)) => format!("{digits}×{}", power_of_ten(exponent.parse().unwrap_or(0))),
            None => text,
        }
        .replace('-', "−")
    };
    let labels = |places| levels.iter().map(|&level| label(level, places)).collect::<Vec<_>>();
    let distinct = |labels: &Vec<String>| labels.windows(2).all(|pair| pair[0] != pair[1]);
    (2..15).map(labels).find(distinct).unwrap_or_else(|| labels(2))
}
