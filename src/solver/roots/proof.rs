//! Proves that a box holds certain equilibria and no others, by branch and prune in interval arithmetic.
//!
//! A part of the box is dropped when a rate cannot vanish in it, or when it lies in a neighbourhood that
//! Krawczyk's test has shown to hold exactly one root. What is left of it is shrunk by interval Newton steps, or split.

use std::sync::Arc;

use super::krawczyk::Linearised;
use super::{Nature, Root};
use crate::base::control::Control;
use crate::field::{Reduction, Symbolic};
use crate::formula::Evaluator;
use crate::numeric::vector::all_finite;
use crate::numeric::{Interval, Pattern};

/// A part narrower than this share of the box is not split again, since rounding would soon dominate its enclosures.
const NARROWEST: f64 = 1e-10;
/// A root is listed only if each of its states is enclosed to this share of its range.
const WIDEST_ROOT: f64 = 1e-7;
/// A root this far outside a face, as a share of the range, counts as inside: rounding cannot tell it from one on it.
const MARGIN: f64 = 1e-9;
/// Interval operations allowed: some seconds' worth, or less with so many unknowns that bisection seldom finishes.
const EFFORT: f64 = 7e8;
const EFFORT_FOR_MANY_UNKNOWNS: f64 = 2e7;
const MANY_UNKNOWNS: usize = 8;
/// Each part costs a dense inverse, which is too slow above this size.
const MOST_UNKNOWNS: usize = 200;

pub(crate) struct Proof {
    /// Simple roots of the full system in the box. They are all of them unless there is an obstacle.
    pub roots: Vec<Root>,
    pub parts: usize,
    pub obstacle: Option<Obstacle>,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Obstacle {
    Effort,
    Stopped,
    /// Nothing can be decided near this state.
    Undecided(Vec<f64>),
}

/// The interval operations that a proof may use.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Budget {
    pub base: usize,
    /// Each root that is isolated earns this many more, up to the usual limit.
    pub per_root: usize,
}

/// A root, and a neighbourhood that holds no other.
#[derive(Clone)]
struct Isolated {
    centre: Vec<f64>,
    enclosure: Vec<Interval>,
    neighbourhood: Vec<Interval>,
}

#[derive(Clone)]
pub(crate) struct Prover {
    /// The states that are not eliminated, which are the unknowns.
    kept: Vec<usize>,
    /// The rates, then every state of the full system.
    values: Evaluator<Interval>,
    /// The rates, then their Jacobian.
    slopes: Evaluator<Interval>,
    pattern: Arc<Pattern>,
    /// Of every state of the full system.
    ranges: Vec<[f64; 2]>,
    widths: Vec<f64>,
    parameters: Vec<Interval>,
    isolated: Vec<Isolated>,
    work: usize,
}

fn points(values: &[f64]) -> Vec<Interval> {
    values.iter().map(|value| Interval::point(*value)).collect()
}

fn middles(part: &[Interval]) -> Vec<f64> {
    part.iter().map(|side| side.middle()).collect()
}

fn is_inside(inner: &[Interval], outer: &[Interval]) -> bool {
    inner.iter().zip(outer).all(|(inner, outer)| outer.low <= inner.low && inner.high <= outer.high)
}

impl Prover {
    /// `ranges` covers the states, then the free parameters. `None` if the system is too large.
    pub fn new(full: &Symbolic, ranges: &[[f64; 2]]) -> Option<Self> {
        (full.rates.len() <= MOST_UNKNOWNS).then_some(())?;
        let Reduction { kept, reduced: Symbolic { mut graph, rates, inputs, .. }, states } =
            Reduction::new(full, ranges, &[])?;
        let rates = graph.tightened(&rates);
        let Symbolic { graph, rates, jacobian, pattern, .. } = Symbolic::new(graph, kept.len(), rates)?;
        Some(Self {
            values: Evaluator::of(&graph, inputs, &[&rates[..], &states].concat()),
            slopes: Evaluator::of(&graph, inputs, &[rates, jacobian].concat()),
            pattern,
            ranges: ranges[..states.len()].to_vec(),
            widths: kept.iter().map(|&state| ranges[state][1] - ranges[state][0]).collect(),
            kept,
            parameters: Vec::new(),
            isolated: Vec::new(),
            work: 0,
        })
    }

    /// `effort` times the usual limit on work.
    pub fn budget(&self, effort: f64) -> Budget {
        let usual = if self.kept.len() > MANY_UNKNOWNS { EFFORT_FOR_MANY_UNKNOWNS } else { EFFORT };
        Budget { base: (effort * usual) as usize, per_root: 0 }
    }

    /// Settles the box at the given values of the free parameters. `guesses` save work, and are not trusted.
    pub fn prove(&mut self, parameters: &[f64], guesses: &[Root], budget: Budget, control: &Control) -> Proof {
        (self.parameters, self.isolated, self.work) = (points(parameters), Vec::new(), 0);
        for guess in guesses {
            self.isolate(&self.kept.iter().map(|&state| guess.z[state]).collect::<Vec<_>>());
        }
        let whole = self.kept.iter().map(|&state| Interval::new(self.ranges[state][0], self.ranges[state][1]));
        let (mut stack, mut parts, mut obstacle) = (vec![whole.collect()], 0, None);
        let most_earned = self.budget(1.0).base;
        while let Some(part) = stack.pop().filter(|_| obstacle.is_none()) {
            let earned = (budget.per_root * self.isolated.len()).min(most_earned);
            obstacle = match () {
                () if self.work > budget.base.saturating_add(earned) => Some(Obstacle::Effort),
                // Reading the clock costs about as much as a part.
                () if parts % 64 == 0 && control.should_stop() => Some(Obstacle::Stopped),
                () => self.settle(part, &mut stack).err(),
            };
            parts += 1;
            control.advance(1);
        }
        let mut roots = Vec::new();
        for root in std::mem::take(&mut self.isolated) {
            match self.in_full(&root) {
                Ok(z) => roots.extend(z.map(|z| Root { z: [&z, parameters].concat(), nature: Nature::Simple })),
                Err(undecided) => obstacle = obstacle.or(Some(undecided)),
            }
        }
        Proof { roots, parts, obstacle }
    }

    /// Encloses every state of the full system, for the unknowns in `part`.
    fn states(&mut self, part: &[Interval]) -> Vec<Interval> {
        self.values.run(&[part, &self.parameters]).skip(part.len()).collect()
    }

    fn undecided(&self, centre: &[f64]) -> Obstacle {
        let inputs = [centre, &middles(&self.parameters)];
        Obstacle::Undecided(self.values.for_operand().run(&inputs).skip(centre.len()).collect())
    }

    /// The full system's state at `root`, from the enclosures of all its states. `None` if it is not in the box.
    fn in_full(&mut self, root: &Isolated) -> Result<Option<Vec<f64>>, Obstacle> {
        // A root on a face is judged from within the box, since a power or a logarithm may end at that face.
        let clipped = |(side, &state): (&Interval, &usize)| {
            let inner = side.within(self.ranges[state][0], self.ranges[state][1]);
            let Interval { low, high, .. } = if inner.is_empty() { *side } else { inner };
            Interval::new(low, high)
        };
        let enclosure: Vec<Interval> = root.enclosure.iter().zip(&self.kept).map(clipped).collect();
        let states = self.states(&enclosure);
        let with_ranges = || states.iter().zip(&self.ranges);
        let is_inside = with_ranges().all(|(state, [low, high])| {
            let margin = MARGIN * (high - low);
            let is_narrow = state.is_tame() && state.width() <= WIDEST_ROOT * (high - low);
            is_narrow && low - margin <= state.low && state.high <= high + margin
        });
        if !is_inside {
            let is_outside = with_ranges().any(|(state, [low, high])| state.high < *low || state.low > *high);
            return if is_outside { Ok(None) } else { Err(self.undecided(&root.centre)) };
        }
        let centre = root.centre.iter().zip(&enclosure).map(|(value, side)| value.clamp(side.low, side.high));
        let at_centre = self.states(&points(&centre.collect::<Vec<_>>()));
        let value = |(state, at_centre): (&Interval, &Interval)| {
            if state.contains(0.0) { 0.0 } else { at_centre.middle().max(state.low).min(state.high) }
        };
        Ok(Some(states.iter().zip(&at_centre).map(value).collect()))
    }

    /// The widest side of `part`, as a share of the box.
    fn share(&self, part: &[Interval]) -> f64 {
        part.iter().zip(&self.widths).fold(0.0, |most, (side, width)| most.max(side.width() / width))
    }

    fn is_covered(&self, part: &[Interval]) -> bool {
        self.isolated.iter().any(|root| is_inside(part, &root.neighbourhood))
    }

    /// Drops `part`, or puts what is left of it on the stack.
    fn settle(&mut self, mut part: Vec<Interval>, stack: &mut Vec<Vec<Interval>>) -> Result<(), Obstacle> {
        if self.is_covered(&part) || self.is_excluded(&part) {
            return Ok(());
        }
        let (before, (regular, jacobian)) = (part.clone(), self.jacobian(&part));
        if regular && self.linearise(middles(&part), &jacobian).is_some_and(|linear| !linear.contract(&mut part)) {
            return Ok(());
        }
        if regular && !self.contract_by_own_rates(&mut part, &jacobian) {
            return Ok(());
        }
        let shrinkage = |(now, before): (&Interval, &Interval)| {
            if before.width() > 0.0 { now.width() / before.width() } else { 1.0 }
        };
        let shrinkages: Vec<f64> = part.iter().zip(&before).map(shrinkage).collect();
        let is_narrow = self.share(&part) < NARROWEST;
        // Strong contraction in every side suggests a simple root.
        if !self.is_covered(&part) && (is_narrow || shrinkages.iter().all(|share| *share < 0.1)) {
            self.isolate(&middles(&part));
        }
        if self.is_covered(&part) {
            return Ok(());
        }
        // A part that has lost half its volume is contracted again before it is split.
        if shrinkages.iter().product::<f64>() < 0.5 {
            stack.push(part);
        } else if is_narrow {
            return Err(self.undecided(&middles(&part)));
        } else {
            let side = self.side_to_split(&part, &jacobian);
            // Off centre, since roots often lie at round numbers, and one on the cut would be in both halves.
            let cut = part[side].low + 0.4921 * part[side].width();
            let mut other = part.clone();
            (part[side].high, other[side].low) = (cut, cut);
            stack.extend([part, other]);
        }
        Ok(())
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

    /// Whether a rate cannot vanish in `part`, or an eliminated state is outside its range.
    fn is_excluded(&mut self, part: &[Interval]) -> bool {
        self.work += self.values.steps() + 20 + self.isolated.len();
        let mut values = self.values.run(&[part, &self.parameters]);
        let is_beyond = |(state, [low, high]): (Interval, &[f64; 2])| {
            let margin = 1e-8 * (high - low);
            state.high < low - margin || state.low > high + margin
        };
        values.by_ref().take(part.len()).any(|rate| !rate.contains(0.0)) || values.zip(&self.ranges).any(is_beyond)
    }

    /// Whether the rates are continuous on `part`, and their slopes there.
    fn jacobian(&mut self, part: &[Interval]) -> (bool, Vec<Interval>) {
        self.work += self.slopes.steps();
        let mut values = self.slopes.run(&[part, &self.parameters]);
        let irregular = values.by_ref().take(part.len()).filter(|rate| !rate.regular).count();
        (irregular == 0, values.collect())
    }

    fn linearise(&mut self, centre: Vec<f64>, jacobian: &[Interval]) -> Option<Linearised> {
        let size = centre.len();
        self.work += self.values.steps() + size * (jacobian.len() + size * size / 4);
        let at_centre: Vec<Interval> = self.values.run(&[&points(&centre), &self.parameters]).take(size).collect();
        Linearised::new(&self.pattern, centre, &at_centre, jacobian)
    }

    /// The side that contributes most to the widths of the rates' enclosures, each relative to its own total.
    fn side_to_split(&self, part: &[Interval], jacobian: &[Interval]) -> usize {
        let spread = |(&(row, column), slope): (&(usize, usize), &Interval)| {
            (row, column, slope.magnitude() * part[column].width())
        };
        let spreads: Vec<_> = self.pattern.entries.iter().zip(jacobian).map(spread).collect();
        let (mut totals, mut scores) = (vec![f64::MIN_POSITIVE; part.len()], vec![0.0; part.len()]);
        spreads.iter().for_each(|(row, _, spread)| totals[*row] += spread);
        spreads.iter().for_each(|(row, column, spread)| scores[*column] += spread / totals[*row]);
        let (widest, is_informative) = (self.share(part), all_finite(&scores));
        let score = |k: &usize| match part[*k].width() / self.widths[*k] {
            share if share < 1e-5 * widest || share < 0.5 * NARROWEST => -1.0,
            share if is_informative => scores[*k] + 1e-6 * share,
            share => share,
        };
        (0..part.len()).max_by(|a, b| score(a).total_cmp(&score(b))).unwrap_or(0)
    }

    /// Polishes `guess` and, if it is a new simple root, lists it with the widest neighbourhood that passes the test.
    fn isolate(&mut self, guess: &[f64]) -> Option<()> {
        let mut centre = guess.to_vec();
        for _ in 0..3 {
            let jacobian = self.jacobian(&points(&centre)).1;
            centre = self.linearise(centre, &jacobian)?.newton_point();
        }
        (!self.is_covered(&points(&centre))).then_some(())?;
        let mut radius = 0.1;
        while radius > 0.1 * NARROWEST {
            let around =
                |(centre, width): (&f64, &f64)| Interval::new(centre - radius * width, centre + radius * width);
            let mut neighbourhood: Vec<Interval> = centre.iter().zip(&self.widths).map(around).collect();
            // The box's own shape may not suit the test, so sides that fail it are widened.
            for _ in 0..4 {
                let (regular, jacobian) = self.jacobian(&neighbourhood);
                let Some(linear) = self.linearise(centre.clone(), &jacobian).filter(|_| regular) else { break };
                let image = linear.krawczyk(&neighbourhood);
                if image.iter().zip(&neighbourhood).all(|(image, side)| side.low < image.low && image.high < side.high)
                {
                    return self.list(centre, neighbourhood, image);
                }
                let widen = |(side, image): (&mut Interval, &Interval)| {
                    *side = side.hull(Interval::new(image.low - 0.1 * image.width(), image.high + 0.1 * image.width()));
                };
                neighbourhood.iter_mut().zip(&image).for_each(widen);
            }
            radius *= 0.25;
        }
        None
    }

    /// Lists the one root of `neighbourhood`, which is in `enclosure`, if it certainly differs from those listed.
    fn list(&mut self, mut centre: Vec<f64>, neighbourhood: Vec<Interval>, mut enclosure: Vec<Interval>) -> Option<()> {
        for _ in 0..60 {
            let (before, jacobian) = (self.share(&enclosure), self.jacobian(&enclosure).1);
            self.linearise(middles(&enclosure), &jacobian)?.contract(&mut enclosure).then_some(())?;
            if self.share(&enclosure) > 0.99 * before || before < 1e-14 {
                break;
            }
        }
        let meets = |root: &Isolated| {
            root.neighbourhood.iter().zip(&enclosure).all(|(a, b)| a.low <= b.high && b.low <= a.high)
        };
        (self.share(&enclosure) < WIDEST_ROOT && !self.isolated.iter().any(meets)).then_some(())?;
        centre.iter_mut().zip(&enclosure).for_each(|(value, side)| *value = value.clamp(side.low, side.high));
        self.isolated.push(Isolated { centre, enclosure, neighbourhood });
        Some(())
    }
}
