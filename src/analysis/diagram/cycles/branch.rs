//! A branch of cycles as far as it is traced, and its ends.

use super::orbit::BranchOrbit;
use crate::analysis::diagram::{EndReason, SpecialKind};
use crate::solver::periodic::{Cycle, Direction, Fingerprint};

/// A stable stretch narrower than this share of the range is not seen in a figure or in a simulation.
pub(super) const NARROW: f64 = 1e-4;

#[derive(Debug, Clone)]
pub(super) struct CycleBranch {
    pub orbits: Vec<BranchOrbit>,
    /// The orbits at the parameter values that were asked for.
    pub exported: Vec<BranchOrbit>,
    /// At the first orbit and at the last.
    pub ends: [Ending; 2],
    /// How many period doublings lead to it.
    pub doublings: usize,
}

#[derive(Debug, Clone)]
pub(super) enum Ending {
    /// It can be followed further.
    Paused(Box<Tip>),
    /// With the equilibrium and the parameter of the Hopf point, fold or saddle at which it ends, if there is one.
    Final(EndReason, Option<Vec<f64>>),
}

#[derive(Debug, Clone)]
pub(super) struct Tip {
    pub cycle: Cycle,
    pub direction: Direction,
    pub step: f64,
    /// The mesh has this many times the usual number of intervals.
    pub fineness: f64,
    /// How many more stretches must pass their checks before bifurcations are believed again.
    pub probation: usize,
    /// The work spent since the branch last had a stable stretch that is not narrow.
    pub idle: usize,
}

impl Ending {
    pub fn paused(cycle: Cycle, direction: Direction, step: f64, fineness: f64) -> Self {
        Self::Paused(Box::new(Tip { cycle, direction, step, fineness, probation: 0, idle: 0 }))
    }

    pub fn reason(&self) -> EndReason {
        match self {
            Self::Paused(_) => EndReason::Limit,
            Self::Final(reason, _) => *reason,
        }
    }

    /// The kind of special point at an end of infinite period that equilibria explain.
    pub fn infinite_period(&self) -> Option<SpecialKind> {
        match self {
            Self::Final(EndReason::Snic, _) => Some(SpecialKind::Snic),
            Self::Final(EndReason::Homoclinic, _) => Some(SpecialKind::Homoclinic),
            Self::Final(EndReason::Period, Some(_)) => Some(SpecialKind::Heteroclinic),
            _ => None,
        }
    }

    /// Whether the branch goes on beyond, so that another may arrive here.
    pub fn is_open(&self) -> bool {
        matches!(self.reason(), EndReason::Limit | EndReason::Stalled | EndReason::Undefined)
    }
}

impl CycleBranch {
    pub fn reverse(&mut self) {
        self.orbits.reverse();
        self.ends.reverse();
    }

    /// The orbits from one end inwards.
    pub fn inwards(&self, side: usize) -> impl Iterator<Item = &BranchOrbit> + Clone {
        let last = self.orbits.len() - 1;
        (0..=last).map(move |k| &self.orbits[if side == 0 { k } else { last - k }])
    }

    /// The first orbit for side 0, and the last for side 1.
    pub fn end(&self, side: usize) -> &BranchOrbit {
        &self.orbits[side * (self.orbits.len() - 1)]
    }

    /// The fingerprints of the last orbit but one and of the last, if the branch goes on beyond them.
    pub fn open_end(&self, side: usize) -> Option<[Fingerprint; 2]> {
        let inner = self.inwards(side).nth(1).filter(|_| self.ends[side].is_open())?;
        Some([inner, self.end(side)].map(|orbit| orbit.fingerprint.clone()))
    }

    /// Whether `next` lies back along the branch. Continuation can reverse at a corner, but no smooth curve does.
    pub fn doubles_back(&self, next: &BranchOrbit) -> bool {
        let mut earlier = self.inwards(1).filter(|orbit| orbit.special.is_none()).map(|orbit| &orbit.fingerprint);
        let Some(last) = earlier.next() else { return false };
        let is_apart = |other: &Fingerprint| other.distance(last) > last.precision;
        let Some(before) = earlier.find(|other| is_apart(other)).filter(|_| is_apart(&next.fingerprint)) else {
            return false;
        };
        let along = (next.fingerprint.fraction(before, last) - 1.0) * before.distance(last);
        along < -0.98 * next.fingerprint.distance(last)
    }

    /// Continues the last orbit with `other`, which starts at that same orbit.
    pub fn append(&mut self, other: Self) {
        let [_, end] = other.ends;
        self.orbits.extend(other.orbits.into_iter().skip(1));
        self.exported.extend(other.exported);
        (self.ends[1], self.doublings) = (end, self.doublings.min(other.doublings));
    }

    /// The parameter at the folds since the last stable stretch that is not narrow, from one end inwards.
    pub fn cascade(&self, side: usize) -> Vec<f64> {
        let (mut folds, mut stable) = (Vec::new(), 0.0);
        for (outer, inner) in self.inwards(side).zip(self.inwards(side).skip(1)) {
            stable =
                if outer.is_stable_until(inner) { stable + (outer.cycle.par - inner.cycle.par).abs() } else { 0.0 };
            if stable > 10.0 * NARROW {
                break;
            }
            folds.extend((inner.special == Some(SpecialKind::CycleFold)).then_some(inner.cycle.par));
        }
        folds
    }

    /// The step in the period from one fold to the next, if the last folds have come at even steps and another is due.
    /// They do so towards a saddle-focus, where they soon move the parameter too little to be seen in it.
    pub fn fold_spacing(&self) -> Option<f64> {
        let mut folds = self.inwards(1).filter(|orbit| orbit.special == Some(SpecialKind::CycleFold));
        let [a, b, c] = [folds.next()?, folds.next()?, folds.next()?].map(|orbit| orbit.cycle.period);
        let is_due = (self.end(1).cycle.period - a).abs() < 2.0 * (a - b);
        (is_due && (0.7..1.4).contains(&((a - b) / (b - c)))).then_some(a - b)
    }

    /// The neighbouring orbits between which the branch passes a value of the parameter.
    pub fn passing(&self, par: f64) -> impl Iterator<Item = &[BranchOrbit; 2]> {
        self.orbits.array_windows().filter(move |[from, to]| (from.cycle.par - par) * (to.cycle.par - par) <= 0.0)
    }

    /// Whether the branch has this orbit. Its `unstable` directions tell it from its twin beside a fold.
    pub fn holds(&self, par: f64, fingerprint: &Fingerprint, unstable: Option<usize>) -> bool {
        let is_alike = |other: &BranchOrbit| {
            other.special.is_none() && (!other.is_clear() || unstable.is_none_or(|own| own == other.floquet.unstable()))
        };
        // A closed branch ends a hair short of its start, and a second trajectory at that value lands in the gap.
        let is_at_start = self.ends[0].reason() == EndReason::Closed
            && is_alike(self.end(0))
            && fingerprint.distance(&self.end(0).fingerprint) < fingerprint.precision;
        is_at_start
            || self.passing(par).any(|[from, to]| {
                (is_alike(from) || is_alike(to)) && fingerprint.is_between(&from.fingerprint, &to.fingerprint)
            })
    }
}
