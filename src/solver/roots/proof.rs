//! Proves that a box holds certain equilibria and no others, by branch and prune in interval arithmetic.
//!
//! A part of the box is dropped when a rate cannot vanish in it, or when it lies in a neighbourhood that
//! Krawczyk's test has shown to hold exactly one root. What is left of it is shrunk by interval Newton steps, or split.

use super::enclosures::{Enclosures, NARROWEST, Part, is_inside, meets, middles, points, shrinkages};
use super::{Nature, Root};
use crate::base::control::Control;
use crate::field::Symbolic;
use crate::numeric::Interval;

/// A root is listed only if each of its states is enclosed to this share of its range.
const WIDEST_ROOT: f64 = 1e-7;
/// A root this far outside a face, as a share of the range, counts as inside: rounding cannot tell it from one on it.
const MARGIN: f64 = 1e-9;
/// Interval operations allowed: some seconds' worth, or less with so many unknowns that bisection seldom finishes.
const EFFORT: f64 = 7e8;
const EFFORT_FOR_MANY_UNKNOWNS: f64 = 2e7;
pub(super) const MANY_UNKNOWNS: usize = 8;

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
    field: Enclosures,
    isolated: Vec<Isolated>,
}

impl Prover {
    /// `ranges` covers the states, then the free parameters. `None` if the system is too large.
    pub fn new(full: &Symbolic, ranges: &[[f64; 2]]) -> Option<Self> {
        Some(Self { field: Enclosures::new(full, ranges, 0)?, isolated: Vec::new() })
    }

    /// `effort` times the usual limit on work.
    pub fn budget(&self, effort: f64) -> Budget {
        let usual = if self.field.equations() > MANY_UNKNOWNS { EFFORT_FOR_MANY_UNKNOWNS } else { EFFORT };
        Budget { base: (effort * usual) as usize, per_root: 0 }
    }

    /// Settles the box at the given values of the free parameters. `guesses` save work, and are not trusted.
    pub fn prove(&mut self, parameters: &[f64], guesses: &[Root], budget: Budget, control: &Control) -> Proof {
        (self.field.parameters, self.isolated, self.field.work) = (points(parameters), Vec::new(), 0);
        for guess in guesses {
            self.isolate(self.field.unknowns.iter().map(|&state| guess.z[state]).collect());
        }
        let (mut stack, mut parts, mut obstacle) = (vec![self.field.whole.clone()], 0, None);
        let most_earned = self.budget(1.0).base;
        while let Some(part) = stack.pop().filter(|_| obstacle.is_none()) {
            let earned = (budget.per_root * self.isolated.len()).min(most_earned);
            obstacle = match () {
                () if self.field.work > budget.base.saturating_add(earned) => Some(Obstacle::Effort),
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

    /// The full system's state at `root`, from the enclosures of all its states. `None` if it is not in the box.
    fn in_full(&mut self, root: &Isolated) -> Result<Option<Vec<f64>>, Obstacle> {
        // A root on a face is judged from within the box, since a power or a logarithm may end at that face.
        let clipped = |(side, whole): (&Interval, &Interval)| {
            let inner = side.within(whole.low, whole.high);
            let Interval { low, high, .. } = if inner.is_empty() { *side } else { inner };
            Interval::new(low, high)
        };
        let enclosure: Part = root.enclosure.iter().zip(&self.field.whole).map(clipped).collect();
        let states = self.field.states(&enclosure);
        let with_ranges = || states.iter().zip(&self.field.ranges);
        let is_inside = with_ranges().all(|(state, [low, high])| {
            let margin = MARGIN * (high - low);
            let is_narrow = state.is_tame() && state.width() <= WIDEST_ROOT * (high - low);
            is_narrow && low - margin <= state.low && state.high <= high + margin
        });
        if !is_inside {
            let is_outside = with_ranges().any(|(state, [low, high])| state.high < *low || state.low > *high);
            return if is_outside { Ok(None) } else { Err(Obstacle::Undecided(self.field.state_at(&root.centre))) };
        }
        let centre = root.centre.iter().zip(&enclosure).map(|(value, side)| value.clamp(side.low, side.high));
        let at_centre = self.field.states(&points(&centre.collect::<Vec<_>>()));
        let value = |(state, at_centre): (&Interval, &Interval)| {
            if state.contains(0.0) { 0.0 } else { at_centre.middle().max(state.low).min(state.high) }
        };
        Ok(Some(states.iter().zip(&at_centre).map(value).collect()))
    }

    fn is_covered(&self, part: &[Interval]) -> bool {
        self.isolated.iter().any(|root| is_inside(part, &root.neighbourhood))
    }

    /// Drops `part`, or puts what is left of it on the stack.
    fn settle(&mut self, mut part: Part, stack: &mut Vec<Part>) -> Result<(), Obstacle> {
        self.field.work += self.isolated.len();
        if self.is_covered(&part) || self.field.is_excluded(&part, 10.0 * MARGIN) {
            return Ok(());
        }
        let before = part.clone();
        let Some(jacobian) = self.field.contract(&mut part) else { return Ok(()) };
        let is_narrow = self.field.share(&part) < NARROWEST;
        // Strong contraction in every side suggests a simple root.
        if !self.is_covered(&part) && (is_narrow || shrinkages(&part, &before).all(|share| share < 0.1)) {
            self.isolate(middles(&part));
        }
        if self.is_covered(&part) {
            return Ok(());
        }
        // A part that has lost half its volume is contracted again before it is split.
        if shrinkages(&part, &before).product::<f64>() < 0.5 {
            stack.push(part);
        } else if is_narrow {
            return Err(Obstacle::Undecided(self.field.state_at(&middles(&part))));
        } else {
            stack.extend(self.field.split(part, &jacobian));
        }
        Ok(())
    }

    /// Polishes `guess` and, if it is a new simple root, lists it with the widest neighbourhood that passes the test.
    fn isolate(&mut self, guess: Vec<f64>) -> Option<()> {
        let centre = (0..3).try_fold(guess, |centre, _| self.field.polished(centre, None))?;
        (!self.is_covered(&points(&centre))).then_some(())?;
        let mut radius = 0.1;
        while radius > 0.1 * NARROWEST {
            let around = |(centre, whole): (&f64, &Interval)| Interval::point(*centre).widened(radius * whole.width());
            let start = centre.iter().zip(&self.field.whole).map(around).collect();
            if let Some([neighbourhood, image]) = self.field.verified(&centre, start, None, 4) {
                return self.list(centre, neighbourhood, image);
            }
            radius *= 0.25;
        }
        None
    }

    /// Lists the one root of `neighbourhood`, which is in `enclosure`, if it certainly differs from those listed.
    fn list(&mut self, mut centre: Vec<f64>, neighbourhood: Part, mut enclosure: Part) -> Option<()> {
        for _ in 0..60 {
            let (before, jacobian) = (self.field.share(&enclosure), self.field.jacobian(&enclosure).1);
            self.field.linearise(middles(&enclosure), &jacobian, None)?.contract(&mut enclosure).then_some(())?;
            if self.field.share(&enclosure) > 0.99 * before || before < 1e-14 {
                break;
            }
        }
        let is_known = self.isolated.iter().any(|root| meets(&root.neighbourhood, &enclosure));
        (self.field.share(&enclosure) < WIDEST_ROOT && !is_known).then_some(())?;
        centre.iter_mut().zip(&enclosure).for_each(|(value, side)| *value = value.clamp(side.low, side.high));
        self.isolated.push(Isolated { centre, enclosure, neighbourhood });
        Some(())
    }
}
