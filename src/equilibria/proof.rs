//! Proves that a box holds certain equilibria and no others, by branch and prune in interval arithmetic.
//!
//! A part of the box is dropped when a rate cannot vanish in it, or when it lies in a neighbourhood that
//! Krawczyk's test (1969) has shown to hold exactly one root. Parts shrink by the Gauss-Seidel form of the interval
//! Newton method (Hansen and Sengupta, 1981).

use crate::expr::Evaluator;
use crate::numeric::vector::{all_finite, unit};
use crate::numeric::{Interval, Lu, Pattern};
use crate::system::{Reduction, Symbolic};

/// A part narrower than this share of the box is not split again.
const NARROWEST: f64 = 1e-10;
/// Interval operations allowed: some seconds' worth, or less where splitting has no hope.
const EFFORT: usize = 700_000_000;
const EFFORT_FOR_MANY_UNKNOWNS: usize = 20_000_000;
const MANY_UNKNOWNS: usize = 8;
const MOST_UNKNOWNS: usize = 200;

/// A proof, with every root as a state of the full system. Some may lie just outside the box.
pub(super) struct Proof {
    pub roots: Vec<Vec<f64>>,
    pub parts: usize,
}

pub(super) enum Obstacle {
    TooLarge(usize),
    Effort(usize),
    /// Nothing can be decided near this state.
    Undecided(Vec<f64>),
}

/// `guesses` are equilibria found already. They save work, and are not trusted. `effort` scales the work allowed.
pub(super) fn prove(
    full: &Symbolic,
    ranges: &[[f64; 2]],
    guesses: &[Vec<f64>],
    effort: f64,
) -> Result<Proof, Obstacle> {
    let too_large = || Obstacle::TooLarge(full.rates.len());
    let small = (full.rates.len() <= MOST_UNKNOWNS).then(|| Reduction::new(full, ranges, &[]));
    let Reduction { kept, reduced: Symbolic { mut graph, rates, .. }, states } =
        small.flatten().ok_or_else(too_large)?;
    let rates = graph.tightened(&rates);
    let reduced = Symbolic::new(graph, kept.len(), rates).ok_or_else(too_large)?;
    let (graph, size) = (&reduced.graph, kept.len());
    let whole: Vec<Interval> = kept.iter().map(|&state| Interval::new(ranges[state][0], ranges[state][1])).collect();
    let mut prover = Prover {
        values: Evaluator::of(graph, size, &[&reduced.rates[..], &states].concat()),
        slopes: Evaluator::of(graph, size, &[&reduced.rates[..], &reduced.jacobian].concat()),
        pattern: &reduced.pattern,
        ranges,
        widths: whole.iter().map(|side| side.width()).collect(),
        isolated: Vec::new(),
        work: 0,
    };
    for guess in guesses {
        prover.isolate(&kept.iter().map(|&state| guess[state]).collect::<Vec<_>>());
    }
    let effort = (effort * if size > MANY_UNKNOWNS { EFFORT_FOR_MANY_UNKNOWNS } else { EFFORT } as f64) as usize;
    let (mut stack, mut parts) = (vec![whole], 0);
    while let Some(part) = stack.pop() {
        parts += 1;
        if prover.work > effort {
            return Err(Obstacle::Effort(parts));
        }
        prover.settle(part, &mut stack)?;
    }
    let roots = std::mem::take(&mut prover.isolated).iter().map(|root| prover.full_state(&root.centre)).collect();
    Ok(Proof { roots, parts })
}

/// A root, and a neighbourhood that holds no other.
struct Isolated {
    centre: Vec<f64>,
    neighbourhood: Vec<Interval>,
}

struct Prover<'a> {
    /// The rates, then every state of the full system.
    values: Evaluator<Interval>,
    /// The rates, then their Jacobian.
    slopes: Evaluator<Interval>,
    pattern: &'a Pattern,
    ranges: &'a [[f64; 2]],
    widths: Vec<f64>,
    isolated: Vec<Isolated>,
    work: usize,
}

/// The equations on a part, multiplied by the inverse of their middle Jacobian: `rates + matrix*(x - centre)`.
struct Linearised {
    centre: Vec<f64>,
    rates: Vec<Interval>,
    /// By rows.
    matrix: Vec<Interval>,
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

impl Linearised {
    /// The row's rate, plus its terms from every column but its own.
    fn rest(&self, row: usize, part: &[Interval]) -> Interval {
        let others = (0..part.len()).filter(|column| *column != row);
        let term = |column: usize| {
            self.matrix[row * part.len() + column] * (part[column] - Interval::point(self.centre[column]))
        };
        others.fold(self.rates[row], |sum, column| sum + term(column))
    }

    /// A box that holds every root in `part`. If it is in the interior of `part`, there is exactly one.
    fn krawczyk(&self, part: &[Interval]) -> Vec<Interval> {
        let side = |row: usize| {
            let (centre, own) = (Interval::point(self.centre[row]), self.matrix[row * part.len() + row]);
            centre - self.rest(row, part) + (Interval::point(1.0) - own) * (part[row] - centre)
        };
        (0..part.len()).map(side).collect()
    }

    /// Shrinks `part` without losing a root. False if it has none.
    fn contract(&self, part: &mut [Interval]) -> bool {
        for row in 0..part.len() {
            let (centre, own, rest) =
                (Interval::point(self.centre[row]), self.matrix[row * part.len() + row], self.rest(row, part));
            if !(rest + own * (part[row] - centre)).contains(0.0) {
                return false;
            }
            let allowed = centre - rest * own.reciprocal();
            part[row] = part[row].within(allowed.low, allowed.high);
            if part[row].is_empty() {
                return false;
            }
        }
        true
    }
}

impl Prover<'_> {
    fn full_state(&mut self, centre: &[f64]) -> Vec<f64> {
        let mut state: Vec<f64> =
            self.values.run(&[&points(centre)]).skip(centre.len()).map(Interval::middle).collect();
        // The middle of an enclosure of zero may be a stray underflow.
        state.iter_mut().filter(|value| value.abs() < 1e-290).for_each(|value| *value = 0.0);
        state
    }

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
        if !self.is_covered(&part) && (is_narrow || shrinkages.iter().all(|share| *share < 0.1)) {
            self.isolate(&middles(&part));
        }
        if self.is_covered(&part) {
            return Ok(());
        }
        if shrinkages.iter().product::<f64>() < 0.5 {
            stack.push(part);
        } else if is_narrow {
            return Err(Obstacle::Undecided(self.full_state(&middles(&part))));
        } else {
            let side = self.side_to_split(&part, &jacobian);
            // Off centre, since roots like round numbers.
            let cut = part[side].low + 0.4921 * part[side].width();
            let mut other = part.clone();
            (part[side].high, other[side].low) = (cut, cut);
            stack.extend([part, other]);
        }
        Ok(())
    }

    /// A Newton step for each state whose rate is monotone in it. This works on parts that are still too wide for
    /// the equations to be combined. False if `part` has no root.
    fn contract_by_own_rates(&mut self, part: &mut [Interval], jacobian: &[Interval]) -> bool {
        let diagonal = self.pattern.entries.iter().zip(jacobian).filter(|((row, column), _)| row == column);
        for (&(k, _), slope) in diagonal.filter(|(_, slope)| !slope.contains(0.0) && !slope.is_empty()) {
            let (side, centre) = (part[k], Interval::point(part[k].middle()));
            part[k] = centre;
            self.work += self.values.steps();
            let rate = self.values.run(&[part]).nth(k).unwrap_or(Interval::UNKNOWN);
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
        let mut values = self.values.run(&[part]);
        let is_beyond = |(state, [low, high]): (Interval, &[f64; 2])| {
            let margin = 1e-8 * (high - low);
            state.high < low - margin || state.low > high + margin
        };
        values.by_ref().take(part.len()).any(|rate| !rate.contains(0.0)) || values.zip(self.ranges).any(is_beyond)
    }

    /// Whether the rates are continuous on `part`, and their slopes there.
    fn jacobian(&mut self, part: &[Interval]) -> (bool, Vec<Interval>) {
        self.work += self.slopes.steps();
        let mut values = self.slopes.run(&[part]);
        let irregular = values.by_ref().take(part.len()).filter(|rate| !rate.regular).count();
        (irregular == 0, values.collect())
    }

    fn linearise(&mut self, centre: Vec<f64>, jacobian: &[Interval]) -> Option<Linearised> {
        let size = centre.len();
        self.work += self.values.steps() + size * (jacobian.len() + size * size / 4);
        jacobian.iter().all(|slope| slope.width().is_finite() && !slope.is_empty()).then_some(())?;
        let mut lu = Lu::dense(size);
        self.pattern
            .entries
            .iter()
            .zip(jacobian)
            .for_each(|(&(row, column), slope)| lu.add(row, column, slope.middle()));
        lu.factor();
        let at_centre: Vec<Interval> = self.values.run(&[&points(&centre)]).take(size).collect();
        let zero = Interval::point(0.0);
        let (mut rates, mut matrix) = (vec![zero; size], vec![zero; size * size]);
        for row in 0..size {
            let mut inverse = unit(size, row);
            lu.solve_transposed(&mut inverse);
            all_finite(&inverse).then_some(())?;
            let inverse = points(&inverse);
            rates[row] = inverse.iter().zip(&at_centre).fold(zero, |sum, (factor, rate)| sum + *factor * *rate);
            for (&(k, column), slope) in self.pattern.entries.iter().zip(jacobian) {
                matrix[row * size + column] = matrix[row * size + column] + inverse[k] * *slope;
            }
        }
        let is_finite = |entry: &Interval| entry.width().is_finite();
        (at_centre.iter().chain(&rates).chain(&matrix).all(is_finite)).then_some(Linearised { centre, rates, matrix })
    }

    /// The side that contributes most to the spread of the rates.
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
            let linear = self.linearise(centre.clone(), &jacobian)?;
            centre.iter_mut().zip(&linear.rates).for_each(|(value, step)| *value -= step.middle());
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
        (self.share(&enclosure) < 1e-7 && !self.isolated.iter().any(meets)).then_some(())?;
        centre.iter_mut().zip(&enclosure).for_each(|(value, side)| *value = value.clamp(side.low, side.high));
        self.isolated.push(Isolated { centre, neighbourhood });
        Some(())
    }
}
