//! The path of the full model over the diagram of its fast subsystem.

use super::Diagram;
use crate::analysis::simulation::{SimulateOptions, simulate};
use crate::base::error::Result;
use crate::model::System;

/// Points nearer than this share of the path's extent to the last one kept would not show.
const SPACING: f64 = 1e-3;
/// More would make a heavy figure, so the path is cut to its last ones.
const MOST_POINTS: usize = 60_000;

/// Adds the second half of a run of `system`, by when it should have left its start behind.
pub(super) fn add_trajectory(diagram: &mut Diagram, system: &System) -> Result<()> {
    let options = &mut diagram.options;
    let axes: Vec<String> = [&options.par, if options.par2.is_some() { &options.par2 } else { &options.y }]
        .into_iter()
        .flatten()
        .cloned()
        .collect();
    let run = simulate(
        system,
        &SimulateOptions { time: options.time, y: axes, seed: options.seed, ..SimulateOptions::default() },
    )?;
    options.time = run.options.time;
    if run.record.partial && !system.control().has_stopped() {
        diagram
            .record
            .fall_short(format!("in the full model, {}", run.record.warnings.last().map_or("", String::as_str)));
    }
    let first = run.time.partition_point(|time| *time < 0.5 * run.time.last().copied().unwrap_or(0.0));
    let [xs, ys] = [0, 1].map(|axis| &run.series[&run.options.y[axis]][first..]);
    let points: Vec<[f64; 2]> = xs.iter().zip(ys).filter_map(|(x, y)| Some([(*x)?, (*y)?])).collect();
    let extent = |axis: usize| {
        let [low, high] = [f64::min, f64::max].map(|pick| points.iter().map(|point| point[axis]).fold(f64::NAN, pick));
        high - low
    };
    let (extents, mut kept) = ([0, 1].map(extent), points.clone());
    kept.dedup_by(|next, last| (0..2).all(|axis| (next[axis] - last[axis]).abs() <= SPACING * extents[axis]));
    diagram.trajectory = kept.split_off(kept.len().saturating_sub(MOST_POINTS));
    Ok(())
}
