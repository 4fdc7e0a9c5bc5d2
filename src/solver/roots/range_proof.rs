//! Proves that some traced branches hold every equilibrium in a box, over the whole range of a parameter.
//!
//! `tubes` encloses the branches, and `pruning` excludes the rest. A singular point gets a hole, a tiny box of which
//! nothing is claimed. A place that cannot be excluded goes back to the caller, who may trace a new branch from it.
//! The work is dealt out in rounds that do not depend on the number of threads, so neither does the outcome.

use rayon::prelude::*;

use super::enclosures::{Enclosures, Part};
use super::proof::MANY_UNKNOWNS;
use super::pruning::Stack;
use super::tubes::{Chain, Step};
use crate::base::control::Control;
use crate::field::{Field, Limits};
use crate::numeric::vector::largest;
use crate::numeric::{Interval, Sort};

/// Interval operations allowed: some minutes' worth, or less with so many unknowns that bisection seldom finishes.
const EFFORT: f64 = 2e10;
const EFFORT_FOR_MANY_UNKNOWNS: f64 = 1e9;
/// The radius of a hole as a share of the box. The rates grow as its square, which must stand well above their rounding.
const HOLE: f64 = 1e-5;
/// A hole grows if the tubes or the pruning stop short of it, but beyond this it would not be tiny.
const LARGEST_HOLE: f64 = 2e-3;
/// The stacks that are worked on side by side.
const STACKS: usize = 64;
/// The operations that each gets in the first round and in the longest, which takes some tens of milliseconds.
const TURNS: [usize; 2] = [50_000, 4_000_000];
/// The share of the range that is given up round the first undecided place. It doubles with every second one.
const FIRST_SLAB: f64 = 1e-5;

/// A traced branch. Each point has the states and the parameter, and whether the field is singular or has a corner there.
pub(crate) type Polyline = Vec<(Vec<f64>, bool)>;

struct Hole {
    centre: Vec<f64>,
    radius: f64,
}

pub(crate) struct RangeProver {
    field: Enclosures,
    limits: Option<Limits>,
    control: Control,
    /// The tubes, the holes, and the slabs of the range that were given up.
    covers: Vec<Part>,
    holes: Vec<Hole>,
    slabs: Vec<Interval>,
    stacks: Vec<Stack>,
    work_left: usize,
    turn: usize,
    pub tubes: usize,
    pub parts: usize,
}

impl RangeProver {
    /// `ranges` covers the states and the parameter. `None` if the field has no formulas, or too many states.
    pub fn new(field: &dyn Field, ranges: &[[f64; 2]], effort: f64, control: &Control) -> Option<Self> {
        let (limits, field) = (field.limits().cloned(), Enclosures::new(field.symbolic()?, ranges, 1)?);
        let usual = if field.equations() > MANY_UNKNOWNS { EFFORT_FOR_MANY_UNKNOWNS } else { EFFORT };
        // With the range in pieces, a proof that runs out of work has still settled some of it.
        let ([low, high], pieces) = (ranges[ranges.len() - 1], STACKS / 4);
        let edge = |k: usize| if k == pieces { high } else { low + (high - low) * k as f64 / pieces as f64 };
        let piece =
            |k: usize| Stack::of([&field.whole[..field.equations()], &[Interval::new(edge(k), edge(k + 1))]].concat());
        let (stacks, work_left) = ((0..pieces).map(piece).collect(), (effort * usual) as usize);
        let (covers, holes, slabs, tubes, parts) = Default::default();
        Some(Self {
            field,
            limits,
            control: control.clone(),
            covers,
            holes,
            slabs,
            stacks,
            work_left,
            turn: TURNS[0],
            tubes,
            parts,
        })
    }

    fn unknowns(&self, z: &[f64]) -> Vec<f64> {
        self.field.unknowns.iter().map(|&k| z[k]).collect()
    }

    /// The hole whose centre is within the share `reach` of `point`, and how far that is.
    fn hole_near(&self, point: &[f64], reach: f64) -> Option<(usize, f64)> {
        let gaps = self.holes.iter().map(|hole| largest(&self.field.offset(point, &hole.centre))).enumerate();
        gaps.min_by(|a, b| a.1.total_cmp(&b.1)).filter(|(_, gap)| *gap <= reach)
    }

    fn box_of(&self, Hole { centre, radius }: &Hole) -> Part {
        centre
            .iter()
            .zip(&self.field.whole)
            .map(|(at, whole)| Interval::point(*at).widened(radius * whole.width()))
            .collect()
    }

    fn widen_hole(&mut self, place: usize, radius: f64) {
        if radius > self.holes[place].radius {
            self.holes[place].radius = radius;
            self.covers.push(self.box_of(&self.holes[place]));
        }
    }

    /// Encloses further branches. A step that cannot be enclosed is left bare, so the pruning stops at it.
    pub fn enclose(&mut self, branches: &[Polyline]) {
        for (z, _) in branches.iter().flatten().filter(|(_, is_singular)| *is_singular) {
            let centre = self.unknowns(z);
            if self.hole_near(&centre, 0.25 * HOLE).is_none() {
                self.holes.push(Hole { centre, radius: 0.0 });
                self.widen_hole(self.holes.len() - 1, HOLE);
            }
        }
        let lines: Vec<Vec<Vec<f64>>> =
            branches.iter().map(|line| line.iter().map(|(z, _)| self.unknowns(z)).collect()).collect();
        let open_ends = |line: &Vec<Vec<f64>>| -> Vec<Vec<f64>> {
            let is_closed = line.len() > 2 && line.first() == line.last();
            line.first().into_iter().chain(line.last()).filter(|_| !is_closed).cloned().collect()
        };
        let ends: Vec<_> = lines.iter().map(open_ends).collect();
        let mut steps = Vec::new();
        for (line, ends) in lines.iter().zip(&ends) {
            // A branch that only touches the box is a step from its one point to itself.
            for pair in line.windows(2).chain((line.len() == 1).then_some(&line[..])) {
                let [from, to] = [&pair[0], &pair[pair.len() - 1]];
                match [from, to].map(|point| self.hole_near(point, 0.5 * HOLE).map(|(place, _)| place)) {
                    [None, None] => steps.push((Step { from, to, stops_within: None, ends }, None)),
                    [None, Some(hole)] => {
                        steps.push((Step { from, to, stops_within: Some(0.25 * HOLE), ends }, Some(hole)))
                    }
                    [Some(hole), None] => {
                        steps.push((Step { from: to, to: from, stops_within: Some(0.25 * HOLE), ends }, Some(hole)))
                    }
                    [Some(_), Some(_)] => {}
                }
            }
        }
        // One bad step must not use up the work of all.
        let allowed = self.work_left / steps.len().clamp(1, STACKS);
        let mut chains: Vec<Option<Chain>> = Vec::new();
        for batch in steps.chunks(STACKS) {
            let allowed = allowed.min(self.work_left);
            let chain = |field: &mut Enclosures, (step, _): &(Step, _)| {
                field.work = 0;
                (field.chain(step, allowed, &self.control), field.work)
            };
            for (chain, work) in batch.par_iter().map_with(self.field.clone(), chain).collect::<Vec<_>>() {
                self.work_left = self.work_left.saturating_sub(work);
                chains.push(chain);
            }
        }
        let holes: Vec<Option<usize>> = steps.iter().map(|(_, hole)| *hole).collect();
        for (Chain { tubes, gap }, hole) in
            chains.into_iter().zip(holes).filter_map(|(chain, hole)| Some((chain?, hole)))
        {
            self.tubes += tubes.len();
            self.covers.extend(tubes);
            if let Some((hole, gap)) = hole.zip(gap).filter(|(_, gap)| 2.0 * gap < LARGEST_HOLE) {
                self.widen_hole(hole, 2.0 * gap);
            }
        }
    }

    /// Prunes until some places cannot be excluded, and gives those as states and parameter. It gives none once all is
    /// settled, the work has run out, or the run is stopped.
    pub fn prune(&mut self) -> Vec<Vec<f64>> {
        while !self.stacks.is_empty() && self.work_left > 0 && !self.control.should_stop() {
            let (turn, covers) = (self.turn.min(self.work_left.div_ceil(self.stacks.len())), &self.covers);
            let prune = |field: &mut Enclosures, stack: &mut Stack| {
                field.work = 0;
                stack.prune(field, self.limits.clone(), covers, turn, &self.control);
                field.work
            };
            let work: usize = self.stacks.par_iter_mut().map_with(self.field.clone(), prune).sum();
            let parts: usize = self.stacks.iter_mut().map(|stack| std::mem::take(&mut stack.parts)).sum();
            (self.work_left, self.turn, self.parts) =
                (self.work_left.saturating_sub(work), (2 * self.turn).min(TURNS[1]), self.parts + parts);
            self.control.advance(parts);
            self.stacks.retain(|stack| !stack.open.is_empty());
            let places: Vec<Vec<f64>> = self.stacks.iter_mut().filter_map(|stack| stack.undecided.take()).collect();
            for k in 0..self.stacks.len().min(STACKS.saturating_sub(self.stacks.len())) {
                let shared = self.stacks[k].share_out();
                self.stacks.extend(shared);
            }
            if !places.is_empty() {
                return places
                    .iter()
                    .map(|at| [&self.field.state_at(at)[..], &at[self.field.equations()..]].concat())
                    .collect();
            }
        }
        Vec::new()
    }

    /// Takes an undecided place into a hole that is near it, if there is one.
    pub fn absorb(&mut self, z: &[f64]) -> bool {
        let near = self.hole_near(&self.unknowns(z), 0.5 * LARGEST_HOLE);
        near.map(|(hole, gap)| self.widen_hole(hole, 2.0 * gap)).is_some()
    }

    /// Claims nothing of the parameter's values round that of an undecided place.
    pub fn give_up(&mut self, z: &[f64]) {
        let (value, range) = (z[z.len() - 1], self.field.whole[self.field.equations()]);
        if self.slabs.iter().all(|slab| !slab.holds(Interval::point(value).widened(0.1 * FIRST_SLAB * range.width()))) {
            let slab = Interval::point(value)
                .widened(0.5 * FIRST_SLAB * (self.slabs.len() as f64 / 2.0).exp2() * range.width());
            self.slabs.push(slab);
            self.covers.push([&self.field.whole[..self.field.equations()], &[slab]].concat());
        }
    }

    /// Whether parts of the box have not been looked at.
    pub fn is_unfinished(&self) -> bool {
        !self.stacks.is_empty()
    }

    /// The share of the range at whose values the whole box is settled, but for the holes.
    pub fn settled(&self) -> f64 {
        let (last, range) = (self.field.equations(), self.field.whole[self.field.equations()]);
        let open = self.stacks.iter().flat_map(|stack| &stack.open).map(|open| open.part[last]);
        let mut gaps: Vec<Interval> =
            open.chain(self.slabs.iter().map(|slab| slab.within(range.low, range.high))).collect();
        gaps.order_by(|a, b| a.low.total_cmp(&b.low));
        let add = |(sum, reach): (f64, f64), gap: &Interval| (sum + (gap.low - reach).max(0.0), reach.max(gap.high));
        let (sum, reach) = gaps.iter().fold((0.0, range.low), add);
        (sum + range.high - reach) / range.width()
    }

    /// Each hole, as ranges of the states and the parameter.
    pub fn holes(&mut self) -> Vec<Vec<[f64; 2]>> {
        let clipped = |hole: &Hole| -> Part {
            self.box_of(hole)
                .iter()
                .zip(&self.field.whole)
                .map(|(side, whole)| side.within(whole.low, whole.high))
                .collect()
        };
        let ranges = |part: Part, field: &mut Enclosures| {
            let (states, parameter) = (field.states(&part), part[field.equations()]);
            let sides = states.iter().zip(&field.ranges).map(|(side, [low, high])| side.within(*low, *high));
            sides.chain([parameter]).map(|side| [side.low, side.high]).collect()
        };
        let parts: Vec<Part> = self.holes.iter().map(clipped).collect();
        parts.into_iter().map(|part| ranges(part, &mut self.field)).collect()
    }
}
