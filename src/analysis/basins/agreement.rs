//! The share of trials that end as predicted.

use super::classifier::BasinClassifier;
use super::{Agreement, BasinAgreement, Escape};
use crate::analysis::record::finite;
use crate::analysis::trials::Estimate;

/// `counts` holds, for each outcome, how many of the `per_start` trials from each start had it.
pub(super) fn measure(
    classifier: &BasinClassifier,
    predicted: &[Option<usize>],
    counts: Vec<Vec<usize>>,
    per_start: usize,
    noise_scale: f64,
    escapes: Vec<Escape>,
) -> Agreement {
    let hits = |cell: usize| Some(counts[predicted[cell].filter(|outcome| *outcome != classifier.undecided())?][cell]);
    let basin = |outcome: usize| {
        let cells = (0..predicted.len()).filter(|&cell| predicted[cell] == Some(outcome));
        BasinAgreement {
            outcome,
            starts: cells.clone().count(),
            ends: counts.iter().map(|counts| cells.clone().map(|cell| counts[cell]).sum()).collect(),
            agreement: stratified(cells.filter_map(hits), per_start),
        }
    };
    let basins = (0..classifier.outcomes()).map(basin).filter(|basin| basin.starts > 0).collect();
    let Estimate { value, se } = stratified((0..predicted.len()).filter_map(hits), per_start);
    Agreement { noise_scale, value, se, basins, counts, escapes }
}

/// A stratified mean: the starts are fixed, so only the binomial variance within each start is sampling error.
fn stratified(hits: impl Iterator<Item = usize>, per_start: usize) -> Estimate {
    let (mut starts, mut sum, mut variance, trials) = (0.0, 0.0, 0.0, per_start as f64);
    for share in hits.map(|hits| hits as f64 / trials) {
        starts += 1.0;
        sum += share;
        variance += share * (1.0 - share) / (trials - 1.0);
    }
    Estimate { value: finite(sum / starts), se: finite(variance.sqrt() / starts) }
}
