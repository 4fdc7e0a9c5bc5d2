//! The branches of the self-consistency equations, seeded from those of the full ring.

use super::assemble::{Assembler, Reading, end};
use super::full::{BumpCurve, summary};
use super::{Setting, both_ways};
use crate::analysis::bump::predict::solution;
use crate::analysis::bump::track::{Ending, Track};
use crate::analysis::diagram::{End, EndReason};
use crate::field::ring::gains::Spectrum;
use crate::field::ring::lattice::shifted;
use crate::field::ring::reduced::HEIGHTS;
use crate::field::ring::reduced::Reduced;
use crate::field::ring::shape::Bump;
use crate::numeric::Errors;
use crate::solver::bumps::{Full, height};
use crate::solver::continuation::{Node, Stop};

/// The equations are singular where g1 vanishes, so a branch stops at this share of the rates' scale.
const FAINT: f64 = 0.005;
const SEEDS_PER_CURVE: usize = 8;

impl Setting {
    /// Roots at parameter values along a curve, each with whether the full model holds it.
    fn seeds(&self, curve: &BumpCurve) -> Vec<(Bump, f64, bool)> {
        let track = self.bump_track();
        let seed = |node: &Node| {
            let (rates, par) = track.split(&node.y);
            (!self.control.should_stop()).then_some(())?;
            let lattice = self.lattice(par).filter(|_| height(&rates) > 10.0 * FAINT * self.scale)?;
            let full = Full { spectrum: Spectrum::of(&lattice, &rates)?, lattice, rates };
            let found = solution(&full, &HEIGHTS);
            let is_plain = found.ansatz.self_consistent && found.unstable_directions < 2;
            // Next to a fold, the root may be on its other side.
            let is_clear = found.gains.even.iter().all(|gain| (gain - 1.0).abs() > 0.003);
            (is_plain && is_clear).then_some((found.ansatz.bump, par, found.stable))
        };
        curve.nodes.iter().step_by(curve.nodes.len().div_ceil(SEEDS_PER_CURVE)).filter_map(seed).collect()
    }

    pub fn add_ansatz(&self, assembler: &mut Assembler, curves: &[BumpCurve]) {
        let own_seeds =
            |(k, curve)| self.seeds(curve).into_iter().map(move |(bump, par, stable)| (bump, par, k, stable));
        let mut seeds: Vec<_> = curves.iter().enumerate().flat_map(own_seeds).collect();
        let mut is_shown = vec![false; curves.len()];
        seeds.sort_by_key(|(.., stable)| !stable);
        let steepness = seeds.iter().map(|(bump, ..)| bump.g_r / bump.g_sigma).fold(0.0, f64::max);
        let like = Bump::new(0.0, 1.0, 1.0, 1.5 * steepness);
        let equations = |x: &[f64], par: f64, _| {
            let model = self.model(par)?;
            let bump = Bump::from_unknowns(x, self.scale);
            let Errors { values, columns } = Reduced::new(&model, &HEIGHTS, &like).errors(&bump, self.scale)?;
            Some((values, (0..16).map(|k| columns[k % 4][k / 4]).collect::<Vec<f64>>()))
        };
        let side = |x: &[f64], par: f64| Some(shifted(&equations(x, par, true)?.1, 0.0).determinant().negative);
        let limit = |node: &Node| match (node.y[1], node.tangent[1]) {
            (_, 0.0..) => Some(f64::INFINITY),
            (g1, growth) => (2.0 * g1 > FAINT).then_some(-0.5 * g1 / growth),
        };
        let mut track = Track::new(Box::new(equations), 4, 1.0, self.range, &self.control);
        let mut traced: Vec<Vec<Node>> = Vec::new();
        for (bump, par, curve, stable) in seeds {
            let x = bump.unknowns(self.scale);
            let (Some(start), Some(seed_side)) = (track.node(&x, par), side(&x, par)) else { continue };
            is_shown[curve] = true;
            if traced.iter().any(|nodes| track.holds(nodes, &start.y)) || self.control.should_stop() {
                continue;
            }
            // Stability changes with the determinant's sign, and so at the ansatz's own folds.
            let read = |x: &[f64], par: f64| {
                let (bump, lattice) = (Bump::from_unknowns(x, self.scale), self.lattice(par)?);
                let inhibition = Reduced::new(&lattice.model, &HEIGHTS, &like).describe(&bump, true)?.nu_i;
                let [peak, trough, mean, _] = summary(&lattice, &lattice.sample(|angle| bump.rate(angle)));
                let values = self.values(bump, [peak, trough, mean, 2.0 * bump.g_sigma], inhibition.unwrap_or(0.0));
                let unstable = (side(x, par)? == seed_side) != stable;
                let tests = vec![if unstable { 1e-9 } else { -1e-9 }];
                Some(Reading { values, unstable: unstable.into(), tests, folding: 1 })
            };
            let (nodes, endings) = both_ways(&mut track, start, &limit);
            assembler.add(&mut track, &nodes, endings.map(ansatz_end), &read);
            traced.push(nodes);
        }
        for (curve, _) in curves.iter().zip(is_shown).filter(|(_, is_shown)| !is_shown) {
            let par = self.bump_track().split(&curve.nodes[curve.nodes.len() / 2].y).1;
            assembler.fall_short(par, "the ansatz has no root near this ring's bumps; leave out --ansatz");
        }
    }
}

fn ansatz_end(ending: Ending) -> End {
    let message = match ending {
        Ending::Faded => "fades into the uniform state, where the ansatz is singular",
        Ending::Stopped(Stop::Undefined) => "ends where the ansatz is not defined, as when its flanks meet",
        Ending::Unbounded => "ends where the ansatz has run off to an extreme shape",
        _ => return end(ending),
    };
    End { reason: EndReason::Undefined, message: message.into() }
}
