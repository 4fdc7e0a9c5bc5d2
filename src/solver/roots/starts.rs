//! Starting points for root searches. Each kind suits roots that the others tend to miss.

use crate::numeric::random::{Stream, golden_fraction};

/// The `index`-th start within `bounds`. `known` holds the roots found so far.
pub(super) fn start(index: usize, bounds: &[[f64; 2]], known: &[Vec<f64>], stream: &mut Stream) -> Vec<f64> {
    let size = bounds.len();
    let place = |k: usize, share: f64| bounds[k][0] + share * (bounds[k][1] - bounds[k][0]);
    match index % 8 {
        // All states alike: the symmetric solutions of networks.
        0 => (0..size).map(|k| place(k, golden_fraction(index / 8))).collect(),
        // Rates and concentrations crowd near a bound or near zero.
        2 | 5 => bounds.iter().map(|range| crowded(*range, stream)).collect(),
        // Where subsystems are nearly independent, roots combine parts of other roots.
        3 if known.len() > 1 => {
            let parents = [&known[stream.below(known.len())], &known[stream.below(known.len())]];
            let mix = |k: usize| match stream.below(5) {
                0 => 0.5 * (parents[0][k] + parents[1][k]),
                side => parents[side % 2][k],
            };
            (0..size).map(mix).collect()
        }
        // Saddles lie between roots, and near a fold roots come in close pairs.
        6 if !known.is_empty() => {
            let (from, to) = (&known[stream.below(known.len())], &known[stream.below(known.len())]);
            let (share, spread) = (stream.uniform(), 10f64.powf(-stream.between(0.5, 3.0)));
            let near = |k: usize| from[k] + share * (to[k] - from[k]) + spread * stream.between(-1.0, 1.0);
            (0..size).map(near).zip(bounds).map(|(value, [low, high])| value.clamp(*low, *high)).collect()
        }
        // Smooth profiles: the patterns of chains and rings.
        7 if size > 8 => {
            let (waves, phase) = (0.5 * (1 + stream.below(6)) as f64, stream.uniform());
            let (middle, height) = (stream.uniform(), stream.between(0.0, 0.5));
            let wave = |k: usize| (std::f64::consts::TAU * (waves * k as f64 / size as f64 + phase)).cos();
            (0..size).map(|k| place(k, (middle + height * wave(k)).clamp(0.001, 0.999))).collect()
        }
        _ => (0..size).map(|k| place(k, stream.uniform())).collect(),
    }
}

fn crowded([low, high]: [f64; 2], stream: &mut Stream) -> f64 {
    let anchor = match stream.below(4) {
        0 => high,
        1 => low,
        _ => 0.0_f64.clamp(low, high),
    };
    let decades = if stream.below(4) == 0 { 7.0 } else { 2.5 };
    anchor + (stream.between(low, high) - anchor) * 10f64.powf(-decades * stream.uniform())
}
