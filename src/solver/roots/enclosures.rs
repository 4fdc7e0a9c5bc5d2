//! A field's equations in interval arithmetic, and the steps of branch and prune on one part of their box.
//!
//! The unknowns are the states that are not eliminated, and for a proof over a range the parameter too.

use std::sync::Arc;

use super::krawczyk::Linearised;
use crate::field::{Reduction, Symbolic};
use crate::formula::Evaluator;
use crate::numeric::vector::{all_finite, unit};
use crate::numeric::{Interval, Lu, Pattern};

/// A part narrower than this share of the box is not split again, since rounding would soon dominate its enclosures.
pub(super) const NARROWEST: f64 = 1e-10;
/// Each part costs a dense inverse, which is too slow above this size.
const MOST_STATES: usize = 200;

/// A side for each unknown.
pub(super) type Part = Vec<Interval>;

#[derive(Clone)]
pub(super) struct Enclosures {
    /// The place of each unknown among the states and the parameters.
    pub unknowns: Vec<usize>,
    /// The rates, then every state of the full system.
    values: Evaluator<Interval>,
    /// The rates, then their Jacobian.
    slopes: Evaluator<Interval>,
    pattern: Arc<Pattern>,
    /// Of every state of the full system.
    pub ranges: Vec<[f64; 2]>,
    /// The range of each unknown.
    pub whole: Part,
    /// The values of the parameters that are no unknowns.
    pub parameters: Vec<Interval>,
    /// The interval operations so far.
    pub work: usize,
}

pub(super) fn points(values: &[f64]) -> Part {
    values.iter().map(|value| Interval::point(*value)).collect()
}

pub(super) fn middles(part: &[Interval]) -> Vec<f64> {
    part.iter().map(|side| side.middle()).collect()
}

pub(super) fn is_inside(inner: &[Interval], outer: &[Interval]) -> bool {
    inner.iter().zip(outer).all(|(inner, outer)| outer.holds(*inner))
}

pub(super) fn meets(one: &[Interval], other: &[Interval]) -> bool {
    one.iter().zip(other).all(|(one, other)| one.meets(*other))
}

/// The share of its width that each side has kept.
pub(super) fn shrinkages(now: &[Interval], before: &[Interval]) -> impl Iterator<Item = f64> + Clone {
    now.iter().zip(before).map(|(now, before)| if before.width() > 0.0 { now.width() / before.width() } else { 1.0 })
}

impl Enclosures {
    /// `ranges` covers the states, then the parameters, of which the first `varied` are unknowns. `None` if the system is
    /// too large.
    pub fn new(full: &Symbolic, ranges: &[[f64; 2]], varied: usize) -> Option<Self> {
        (full.rates.len() <= MOST_STATES).then_some(())?;
        let Reduction { kept, reduced: Symbolic { mut graph, rates, inputs, .. }, states } =
            Reduction::new(full, ranges, &[])?;
        let (rates, size) = (graph.tightened(&rates), states.len());
        let unknowns: Vec<usize> = kept.into_iter().chain(size..size + varied).collect();
        let Symbolic { graph, rates, jacobian, pattern, .. } = Symbolic::new(graph, unknowns.len(), rates)?;
        Some(Self {
            values: Evaluator::of(&graph, inputs, &[&rates[..], &states].concat()),
            slopes: Evaluator::of(&graph, inputs, &[rates, jacobian].concat()),
            pattern,
            ranges: ranges[..size].to_vec(),
            whole: unknowns.iter().map(|&k| Interval::new(ranges[k][0], ranges[k][1])).collect(),
            unknowns,
            parameters: Vec::new(),
            work: 0,
        })
    }

    pub fn equations(&self) -> usize {
        self.pattern.size
    }

    /// Encloses every state of the full system, for the unknowns in `part`.
    pub fn states(&mut self, part: &[Interval]) -> Vec<Interval> {
        self.values.run(&[part, &self.parameters]).skip(self.pattern.size).collect()
    }

    /// The states of the full system at a value of the unknowns.
    pub fn state_at(&self, centre: &[f64]) -> Vec<f64> {
        self.values.for_operand().run(&[centre, &middles(&self.parameters)]).skip(self.equations()).collect()
    }

    /// The widest side of `part`, as a share of the box.
    pub fn share(&self, part: &[Interval]) -> f64 {
        part.iter().zip(&self.whole).fold(0.0, |most, (side, whole)| most.max(side.width() / whole.width()))
    }

    /// Whether a rate cannot vanish in `part`, or an eliminated state is outside its range by more than the share `margin`.
    pub fn is_excluded(&mut self, part: &[Interval], margin: f64) -> bool {
        self.work += self.values.steps() + 20;
        let mut values = self.values.run(&[part, &self.parameters]);
        let is_beyond = |(state, [low, high]): (Interval, &[f64; 2])| {
            state.high < low - margin * (high - low) || state.low > high + margin * (high - low)
        };
        values.by_ref().take(self.pattern.size).any(|rate| !rate.contains(0.0))
            || values.zip(&self.ranges).any(is_beyond)
    }

    /// Whether the rates are continuous on `part`, and their slopes there.
    pub fn jacobian(&mut self, part: &[Interval]) -> (bool, Vec<Interval>) {
        self.work += self.slopes.steps();
        let mut values = self.slopes.run(&[part, &self.parameters]);
        let irregular = values.by_ref().take(self.pattern.size).filter(|rate| !rate.regular).count();
        (irregular == 0, values.collect())
    }

    pub fn linearise(&mut self, centre: Vec<f64>, jacobian: &[Interval], free: Option<usize>) -> Option<Linearised> {
        let size = self.equations();
        self.work += self.values.steps() + size * (jacobian.len() + size * size / 4);
        let at_centre: Vec<Interval> = self.values.run(&[&points(&centre), &self.parameters]).take(size).collect();
        Linearised::new(&self.pattern, centre, &at_centre, jacobian, free)
    }

    /// One step of Newton's method. The proofs count its work with theirs, and trust nothing that it gives.
    pub fn polished(&mut self, centre: Vec<f64>, free: Option<usize>) -> Option<Vec<f64>> {
        let jacobian = self.jacobian(&points(&centre)).1;
        Some(self.linearise(centre, &jacobian, free)?.newton_point())
    }

    /// The direction of the curve of solutions, from the middle of the Jacobian, if the parameter is an unknown.
    pub fn tangent(&self, jacobian: &[Interval]) -> Option<Vec<f64>> {
        let (size, columns) = (self.equations(), self.unknowns.len());
        (columns > size).then_some(())?;
        let (mut lu, mut tangent) = (Lu::dense(columns), unit(columns, size));
        self.pattern
            .entries
            .iter()
            .zip(jacobian)
            .for_each(|(&(row, column), slope)| lu.add(row, column, slope.middle()));
        // Any last row will do that is not at right angles to the curve.
        self.whole.iter().enumerate().for_each(|(k, side)| lu.add(size, k, (k as f64 + 2.0).sqrt() / side.width()));
        lu.factor();
        lu.solve(&mut tangent);
        all_finite(&tangent).then_some(tangent)
    }

    /// The unknown along which a curve with this tangent crosses `part` soonest.
    pub fn steepest(tangent: &[f64], part: &[Interval]) -> usize {
        let pace = |k: &usize| tangent[*k].abs() / part[*k].width().max(f64::MIN_POSITIVE);
        (0..part.len()).max_by(|a, b| pace(a).total_cmp(&pace(b))).unwrap_or(0)
    }

    /// Shrinks `part` by interval Newton steps, and gives the slopes on it as it was. `None` if it has no root.
    pub fn contract(&mut self, part: &mut [Interval]) -> Option<Vec<Interval>> {
        let (regular, jacobian) = self.jacobian(part);
        if regular {
            let spare = (part.len() > self.equations()).then_some(self.equations());
            let free = self.tangent(&jacobian).map(|tangent| Self::steepest(&tangent, part)).or(spare);
            self.linearise(middles(part), &jacobian, free).is_none_or(|linear| linear.contract(part)).then_some(())?;
            self.contract_by_own_rates(part, &jacobian).then_some(())?;
        }
        Some(jacobian)
    }

    /// An interval Newton step in each state whose own rate is monotone in it. This works on parts that are still too
    /// wide for the preconditioned step. False if `part` has no root.
    fn contract_by_own_rates(&mut self, part: &mut [Interval], jacobian: &[Interval]) -> bool {
        let diagonal = self.pattern.entries.iter().zip(jacobian).filter(|((row, column), _)| row == column);
        for (&(k, _), slope) in diagonal.filter(|(_, slope)| !slope.contains(0.0) && !slope.is_empty()) {
            let (side, centre) = (part[k], Interval::point(part[k].middle()));
            part[k] = centre;
            self.work += self.values.steps();
            let rate = self.values.run(&[part, &self.parameters]).nth(k).unwrap_or(Interval::UNKNOWN);
            let allowed = centre - rate * slope.reciprocal();
            part[k] = side.within(allowed.low, allowed.high);
            if part[k].is_empty() {
                return false;
            }
        }
        true
    }

    /// Cuts the side that contributes most to the widths of the rates' enclosures, each relative to its own total.
    pub fn split(&self, mut part: Part, jacobian: &[Interval]) -> [Part; 2] {
        let spread = |(&(row, column), slope): (&(usize, usize), &Interval)| {
            (row, column, slope.magnitude() * part[column].width())
        };
        let spreads = self.pattern.entries.iter().zip(jacobian).map(spread);
        let (mut totals, mut scores) = (vec![f64::MIN_POSITIVE; part.len()], vec![0.0; part.len()]);
        spreads.clone().for_each(|(row, _, spread)| totals[row] += spread);
        spreads.for_each(|(row, column, spread)| scores[column] += spread / totals[row]);
        let (widest, is_informative) = (self.share(&part), all_finite(&scores));
        let score = |k: &usize| match part[*k].width() / self.whole[*k].width() {
            share if share < 1e-5 * widest || share < 0.5 * NARROWEST => -1.0,
            share if is_informative => scores[*k] + 1e-6 * share,
            share => share,
        };
        let side = (0..part.len()).max_by(|a, b| score(a).total_cmp(&score(b))).unwrap_or(0);
        // Off centre, since roots often lie at round numbers, and one on the cut would be in both halves.
        let (cut, mut other) = (part[side].low + 0.4921 * part[side].width(), part.clone());
        (part[side].high, other[side].low) = (cut, cut);
        [part, other]
    }

    /// A box round `start` that passes Krawczyk's test, and its image. The shape of `start` may not suit the test, so
    /// sides that fail it are widened, for some `rounds`.
    pub fn verified(&mut self, centre: &[f64], start: Part, free: Option<usize>, rounds: usize) -> Option<[Part; 2]> {
        let mut part = start;
        for _ in 0..rounds {
            let (regular, jacobian) = self.jacobian(&part);
            let (image, is_interior) =
                self.linearise(centre.to_vec(), &jacobian, free).filter(|_| regular)?.krawczyk(&part);
            if is_interior {
                return Some([part, image]);
            }
            let sides = part.iter_mut().zip(image).enumerate().filter(|(k, _)| Some(*k) != free);
            sides.for_each(|(_, (side, image))| *side = side.hull(image.widened(0.1 * image.width())));
        }
        None
    }
}
