//! The matrices that carry a perturbation along a cycle, piece by piece.

use super::blocks::eliminate;
use super::collocation::Collocation;
use super::corners::CornerFlow;
use super::cycle::Cycle;
use super::product::Matrix;
use super::profile::{DEGREE, basis};
use super::rule::{Rows, Rule};
use super::stiffness::FOLLOWED;
use crate::field::Field;
use crate::numeric::vector::{add_scaled, dot, normalise};

/// A lightly damped mode must be right to about 1e-5 in each piece, which it is over this many time constants.
const LASTING: f64 = 1.8;
/// This bounds the work on one interval.
const MOST_PIECES: f64 = 200.0;

/// The transition matrix over one piece of an interval.
pub(super) struct Transition {
    pub matrix: Matrix,
    /// The share of the period at which it starts.
    pub start: f64,
    /// The direction of the flow at its start.
    pub flow: Vec<f64>,
    /// About how many e-folds the matrix's singular values span.
    pub spread: f64,
    /// Whether even the fastest decay is followed. If not, it is only damped.
    pub is_exact: bool,
}

/// The transitions in order round the orbit that `curve` last linearised.
pub(super) fn pieces(curve: &mut Collocation, cycle: &Cycle, jumps: &[CornerFlow]) -> Vec<Transition> {
    let (n, stiffness) = (cycle.profile.states, curve.stiffness().to_vec());
    // A piece damps a decay that it cannot follow by 3 e-folds or more. That is as good as following it, once there
    // are enough pieces to outweigh the growth on any repelling slow stretch.
    let regrowth: f64 =
        stiffness.iter().enumerate().map(|(j, rates)| (rates.growth * cycle.duration(j) - 1.0).max(0.0)).sum();
    let enough = 3.0 + 0.5 * regrowth;
    let (mut pieces, mut z) = (Vec::with_capacity(stiffness.len()), vec![cycle.par; n + 1]);
    for (interval, rates) in stiffness.iter().enumerate() {
        let [decay, lightly_damped] = [rates.decay, rates.lightly_damped].map(|rate| rate * cycle.duration(interval));
        let count = (decay / FOLLOWED).min(enough).max(lightly_damped / LASTING).ceil().clamp(1.0, MOST_PIECES);
        let is_exact = decay <= FOLLOWED * count;
        let spread = 0.1 + lightly_damped / count + if is_exact { decay / count } else { 2.0 + (decay / count).ln() };
        let jump = jumps.iter().find(|jump| jump.joint == Some(interval));
        pieces.extend(jump.map(|jump| Transition {
            matrix: jump.saltation(),
            start: cycle.profile.mesh[interval],
            flow: jump.flows[0].clone(),
            spread: 2.0,
            is_exact: true,
        }));
        for piece in 0..count as usize {
            let (start, mut flow) = (piece as f64 / count, vec![0.0; n]);
            let before = (interval + stiffness.len() - 1) % stiffness.len();
            match pieces.last() {
                _ if let Some(jump) = jump.filter(|_| piece == 0) => flow.clone_from(&jump.flows[1]),
                // At a Radau point the slope is the flow, without the rounding of a stiff rate.
                _ if piece == 0 && curve.rules()[before] == Rule::RadauRight => {
                    cycle.profile.combine(before, &basis(1.0)[1], &mut flow);
                }
                // States are far more exact at mesh points than between them, but a stiff field magnifies their error.
                _ if piece == 0 && stiffness[before].decay * cycle.duration(before) < 100.0 => {
                    z[..n].copy_from_slice(cycle.profile.node(interval, 0));
                    curve.field.rates(&z, &mut flow);
                }
                // Where nothing grows, the flow's direction attracts all others.
                Some(Transition { matrix, flow: earlier, .. })
                    if piece > 0 && rates.growth * cycle.duration(interval) < 2.0 =>
                {
                    matrix
                        .column_iter()
                        .zip(earlier)
                        .for_each(|(column, part)| add_scaled(&mut flow, *part, column.as_slice()));
                    normalise(&mut flow);
                }
                _ => cycle.profile.combine(interval, &basis(start)[1], &mut flow),
            }
            let matrix = if count == 1.0
                && curve.rules()[interval] == Rule::Gauss
                && cycle.profile.closure.reset_at(interval).is_none()
            {
                response(&mut curve.blocks.condensed[interval * 2 * n * n..][..2 * n * n].to_vec(), n, n)
            } else {
                let rule = if is_exact { Rule::Gauss } else { Rule::RadauRight };
                part(curve, cycle, interval, [start, 1.0 / count], rule)
            };
            let start = cycle.profile.mesh[interval] + start * cycle.profile.width(interval);
            pieces.push(Transition { matrix, start, flow, spread, is_exact });
        }
    }
    curve.work += pieces.len();
    pieces
}

/// The transition over the `share` of an interval that follows `start`.
fn part(curve: &mut Collocation, cycle: &Cycle, interval: usize, [start, share]: [f64; 2], rule: Rule) -> Matrix {
    let (n, duration, field) = (cycle.profile.states, share * cycle.duration(interval), &mut curve.field);
    let (width, mut z, mut scratch) = ((DEGREE + 1) * n, vec![cycle.par; n + 1], vec![0.0; n]);
    let (mut block, mut jacobian) = (vec![0.0; DEGREE * n * width], vec![0.0; field.pattern().entries.len()]);
    let columns = std::array::from_fn(|node| (node + DEGREE) % (DEGREE + 1) * n);
    for ((u, weights), entries) in rule.points().iter().zip(rule.table()).zip(block.chunks_exact_mut(n * width)) {
        cycle.profile.combine(interval, &basis(start + u * share)[0], &mut z);
        field.linearise(&z, &mut scratch, &mut jacobian);
        Rows { entries, width, columns }.add(weights, duration, field.pattern().with(&jacobian), &mut scratch);
    }
    response(&mut block, DEGREE * n, n)
}

/// For `size` homogeneous equations in `size + n` unknowns, the matrix that maps the last `n` to the `n` before.
fn response(rows: &mut [f64], size: usize, n: usize) -> Matrix {
    let width = size + n;
    (0..size).for_each(|k| _ = eliminate(rows, width, k, size, width));
    let mut matrix = Matrix::zeros(n, n);
    for (given, solved) in matrix.as_mut_slice().chunks_exact_mut(n).enumerate() {
        for k in (0..n).rev() {
            let row = &rows[(size - n + k) * width + size - n..];
            solved[k] = -(row[n + given] + dot(&row[k + 1..n], &solved[k + 1..])) * row[k];
        }
    }
    matrix
}
