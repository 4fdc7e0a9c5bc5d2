//! Nullclines of awkward shapes, against their formulas.

use std::f64::consts::{PI, SQRT_2, TAU};

use foldline::{FlowStyle, Portrait, PortraitOptions, portrait};

use crate::models::system;

fn drawn(rate: &str, [low, high]: [f64; 2]) -> Portrait {
    let system = system(&[("x", low, high), ("y", low, high)], &[&format!("x' = {rate}"), "y' = 1"]);
    let mut options = PortraitOptions::default();
    options.flow = Some(FlowStyle::None);
    portrait(&system, &options).unwrap()
}

/// Asserts that the nullcline's points are on the curve, and that it has the curve's length: no more and no less.
#[track_caller]
fn assert_traced(rate: &str, range: [f64; 2], length: f64, offset: impl Fn(f64, f64) -> f64) -> usize {
    let result = drawn(rate, range);
    let lines = &result.nullclines["x"];
    assert!(result.record.warnings.is_empty(), "{rate}: {:?}", result.record.warnings);
    for &[x, y] in lines.iter().flatten() {
        assert!(offset(x, y).abs() < 1e-8, "{rate}: ({x}, {y}) is off by {}", offset(x, y));
    }
    let steps = lines.iter().flat_map(|line| line.array_windows());
    let total: f64 = steps.map(|[a, b]| (b[0] - a[0]).hypot(b[1] - a[1])).sum();
    assert!((total - length).abs() <= 1e-3 * length, "{rate}: {} lines of length {total}, not {length}", lines.len());
    lines.len()
}

const WIDE: [f64; 2] = [-1.0, 1.0];

fn nearest(offsets: &[f64]) -> f64 {
    offsets.iter().fold(f64::INFINITY, |least, offset| least.min(offset.abs()))
}

#[test]
fn straight_lines_are_traced_once_even_on_an_edge() {
    assert_eq!(assert_traced("y", WIDE, 2.0, |_, y| y), 1);
    assert_eq!(assert_traced("0.3 - x", WIDE, 2.0, |x, _| x - 0.3), 1);
    assert_eq!(assert_traced("(2 + x)*sin(pi*x)", WIDE, 6.0, |x, _| x - x.round()), 3);
    // Here x is an angle, so the two edges are one line.
    assert_eq!(assert_traced("sin(pi*x)", WIDE, 4.0, |x, _| x - x.round()), 2);
    assert_eq!(assert_traced("(y - 0.2)*(y - 0.20001)", WIDE, 4.0, |_, y| nearest(&[y - 0.2, y - 0.20001])), 2);
}

#[test]
fn closed_curves_close_however_small() {
    for radius in [0.7, 1e-3, 1e-6] {
        let rate = format!("(x - 0.1234)^2 + (y + 0.2345)^2 - {radius:e}^2");
        assert_eq!(assert_traced(&rate, WIDE, TAU * radius, |x, y| (x - 0.1234).hypot(y + 0.2345) - radius), 1);
    }
    let both = |x: f64, y: f64| nearest(&[(x - 0.3).hypot(y - 0.4) - 2e-3, y + 0.5]);
    assert_eq!(assert_traced("((x - 0.3)^2 + (y - 0.4)^2 - 4e-6)*(y + 0.5)", WIDE, 2.0 + TAU * 2e-3, both), 2);
    // The box cuts this circle into four arcs.
    let arcs = 1.2 * (TAU - 8.0 * (1.0_f64 / 1.2).acos());
    assert_eq!(assert_traced("x^2 + y^2 - 1.44", WIDE, arcs, |x, y| x.hypot(y) - 1.2), 4);
}

#[test]
fn components_may_cross_or_touch() {
    let either = |x: f64, y: f64| nearest(&[x, 1.0 - x - y]);
    assert_eq!(assert_traced("x*(1 - x - y)", [0.0, 2.0], 2.0 + SQRT_2, either), 2);
    assert_eq!(assert_traced("x*(1 - x - y)", [-0.5, 1.5], 2.0 + 2.0 * SQRT_2, either), 2);
    assert_traced("y*(x^2 + (y - 0.5)^2 - 0.25)", [-1.0, 1.5], 2.5 + PI, |x, y| nearest(&[y, x.hypot(y - 0.5) - 0.5]));
    assert_traced("(x^2 + y^2)^2 - 0.81*(x^2 - y^2)", WIDE, 0.9 * 5.244115, |x, y| {
        (x * x + y * y).powi(2) - 0.81 * (x * x - y * y)
    });
}

#[test]
fn multiple_zeros_and_corners_are_followed() {
    assert_eq!(assert_traced("-x^3", WIDE, 2.0, |x, _| x), 1);
    assert_eq!(assert_traced("(x^2 + y^2 - 0.3)^2", WIDE, TAU * 0.3_f64.sqrt(), |x, y| x * x + y * y - 0.3), 1);
    assert_eq!(assert_traced("abs(x) + abs(y) - 0.6", WIDE, 2.4 * SQRT_2, |x, y| x.abs() + y.abs() - 0.6), 1);
    assert_eq!(assert_traced("max(x, 0) - y", WIDE, 1.0 + SQRT_2, |x, y| x.max(0.0) - y), 1);
}

#[test]
fn poles_jumps_and_gaps_are_not_zeros() {
    for rate in ["1/(x - 0.3)", "1/x", "sign(x + y)", "heav(x - 0.1) - 0.5", "1 + x^2"] {
        assert_eq!(assert_traced(rate, WIDE, 0.0, |_, _| 1.0), 0);
    }
    assert_eq!(assert_traced("(y - 0.2)/(y + 0.4)", WIDE, 2.0, |_, y| y - 0.2), 1);
    assert_eq!(assert_traced("0.5*heav(x) - y", WIDE, 2.0, |_, y| nearest(&[y, y - 0.5])), 2);
    let result = drawn("max(x, 0)", WIDE);
    assert!(result.record.warnings.iter().any(|warning| warning.contains("zero over an area")));
}
