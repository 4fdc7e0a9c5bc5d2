//! Ring attractors. The reference values were computed independently with SciPy.

mod commands;
mod diagrams;
mod fits;
mod predictions;
mod profiles;
mod shortfalls;

use foldline::{Bump, BumpOptions, BumpPrediction, System, predict_bump};

/// The paper's three rate rings, as w0, w1 and w_sigma.
const WEIGHTS: [[f64; 3]; 3] = [[-0.8, 2.3, 0.9], [-1.0, 10.0, 0.2], [-3.0, 15.0, 0.5]];

fn open(name: &str, values: impl IntoIterator<Item = (&'static str, f64)>) -> System {
    let mut system = System::open(name).unwrap();
    system.set_all(values).unwrap();
    system
}

fn rate_ring(weights: &[f64]) -> System {
    open("ring_rate", ["w0", "w1", "w_sigma", "w_r"].into_iter().zip(weights.iter().copied()))
}

/// The rate ring's file with some of its text replaced.
fn edited(changes: &[(&str, &str)]) -> foldline::Result<System> {
    let text = System::open("ring_rate").unwrap().source().to_owned();
    let replace = |text: String, (from, to): &(&str, &str)| {
        assert!(text.contains(from), "{from}");
        text.replace(from, to)
    };
    System::from_ron(&changes.iter().fold(text, replace))
}

const KERNEL: &str = "w0 + w1*exp(-(d/w_sigma)^w_r)";
const TRANSFER: &str = "nu_max/2*(1 + tanh(s/s0))";

fn predict(system: &System) -> BumpPrediction {
    predict_bump(system, &BumpOptions::default()).unwrap()
}

fn numbers(bump: &Bump) -> [f64; 4] {
    [bump.g0, bump.g1, bump.g_sigma, bump.g_r]
}

/// Checks a relative tolerance.
#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_close = |(found, expected): (&f64, &f64)| (found - expected).abs() <= tolerance * expected.abs();
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(is_close), "{found:?} is not {expected:?}");
}

/// Uniform numbers in a range, from a fixed seed.
fn draws(mut state: u64) -> impl FnMut(f64, f64) -> f64 {
    move |low, high| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        low + (high - low) * (state >> 11) as f64 / (1_u64 << 53) as f64
    }
}
