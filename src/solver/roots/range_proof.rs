//! Proves that some traced branches hold every equilibrium in a box, over the whole range of a parameter.
//!
//! `tubes` encloses the branches, and `pruning` excludes the rest. A singular point gets a hole, a tiny box of which
//! nothing is claimed. A place that cannot be excluded goes back to the caller, who may trace a new branch from it.
//! The work is dealt out in rounds that do not depend on the number of threads, so neither does the outcome.

use rayon::prelude::*;

use super::enclosures::{Enclosures, Part};
use super::proof::MANY_UNKNOWNS;
use super::pruning::Stack;
use super::tubes::{Chain, Flaw, Step};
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
        let (stacks, work_left) = (first_stacks(&field), (effort * usual) as usize);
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

    fn add_hole(&mut self, z: &[f64]) {
        let centre = self.field.unknowns_of(z);
        if self.hole_near(&centre, 0.25 * HOLE).is_none() {
            self.holes.push(Hole { centre, radius: 0.0 });
            self.widen_hole(self.holes.len() - 1, HOLE);
        }
    }

    /// Encloses further branches, and gives the places at which it cannot.
    pub fn enclose(&mut self, branches: &[Polyline]) -> Vec<(Flaw, Vec<f64>)> {
        branches.iter().flatten().filter(|(_, is_singular)| *is_singular).for_each(|(z, _)| self.add_hole(z));
        let open_ends = |line: &Polyline| -> Vec<Vec<f64>> {
            let is_closed = line.len() > 2 && line.first() == line.last();
            let ends = line.first().into_iter().chain(line.last()).filter(|_| !is_closed);
            ends.map(|(z, _)| self.field.unknowns_of(z)).collect()
        };
        let ends: Vec<_> = branches.iter().map(open_ends).collect();
        let mut steps = Vec::new();
        for (line, ends) in branches.iter().zip(&ends) {
            // A branch that only touches the box is a step from its one point to itself.
            let pairs = line.windows(2).chain((line.len() == 1).then_some(&line[..]));
            steps.extend(pairs.map(|pair| Step {
                from: &pair[0].0,
                to: &pair[pair.len() - 1].0,
                stops_within: None,
                ends,
            }));
        }
        let (mut flaws, mut again) = (Vec::new(), Vec::new());
        for (step, flaw, z) in self.enclose_steps(&steps) {
            // A step ends at each corner. One that `if` makes, or the edge of a function's domain, has no tube.
            let gap =
                |end: &&[f64]| largest(&self.field.offset(&self.field.unknowns_of(end), &self.field.unknowns_of(&z)));
            match [step.from, step.to].into_iter().find(|end| flaw == Flaw::Stuck && gap(end) < 0.25 * HOLE) {
                Some(corner) if step.stops_within.is_none() && self.field.is_rough_at(corner, 0.25 * HOLE) => {
                    self.add_hole(corner);
                    again.push(step);
                }
                _ => flaws.push((flaw, z)),
            }
        }
        flaws.extend(self.enclose_steps(&again).into_iter().map(|(_, flaw, z)| (flaw, z)));
        flaws
    }

    /// Adds the tubes of `steps`, and gives those that have a flaw.
    fn enclose_steps<'a>(&mut self, steps: &[Step<'a>]) -> Vec<(Step<'a>, Flaw, Vec<f64>)> {
        let towards_hole = |step: &Step<'a>| {
            let hole = |z| self.hole_near(&self.field.unknowns_of(z), 0.5 * HOLE).map(|(place, _)| place);
            let stops_within = Some(0.25 * HOLE);
            match [hole(step.from), hole(step.to)] {
                [None, None] => Some((*step, None)),
                [None, hole] => Some((Step { stops_within, ..*step }, hole)),
                [hole, None] => Some((Step { from: step.to, to: step.from, stops_within, ..*step }, hole)),
                // Within one hole there is nothing to enclose. Between two, the pruning meets what is left bare.
                _ => None,
            }
        };
        let steps: Vec<(Step, Option<usize>)> = steps.iter().filter_map(towards_hole).collect();
        // One bad step must not use up the work of all.
        let (allowed, mut flawed) = (self.work_left / steps.len().clamp(1, STACKS), Vec::new());
        for batch in steps.chunks(STACKS) {
            let allowed = allowed.min(self.work_left);
            let chain = |field: &mut Enclosures, (step, _): &(Step, _)| {
                field.work = 0;
                (field.chain(step, allowed, &self.control), field.work)
            };
            let chains: Vec<_> = batch.par_iter().map_with(self.field.clone(), chain).collect();
            for ((Chain { tubes, gap, flaw }, work), (step, hole)) in chains.into_iter().zip(batch) {
                (self.work_left, self.tubes) = (self.work_left.saturating_sub(work), self.tubes + tubes.len());
                self.covers.extend(tubes);
                flawed.extend(flaw.map(|(flaw, z)| (*step, flaw, z)));
                match hole.zip(gap) {
                    Some((hole, gap)) if 2.0 * gap < LARGEST_HOLE => self.widen_hole(hole, 2.0 * gap),
                    Some(_) => flawed.push((*step, Flaw::Stuck, step.to.to_vec())),
                    None => {}
                }
            }
        }
        flawed
    }

    /// Forgets the branches and the pruning, since the branches are traced anew. The work that is spent stays spent.
    pub fn start_again(&mut self) {
        (self.covers, self.holes, self.slabs, self.tubes, self.parts) = Default::default();
        (self.stacks, self.turn) = (first_stacks(&self.field), TURNS[0]);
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
        let near = self.hole_near(&self.field.unknowns_of(z), 0.5 * LARGEST_HOLE);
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

/// The box with the range in pieces, so that a proof that runs out of work has still settled some of it.
fn first_stacks(field: &Enclosures) -> Vec<Stack> {
    let ((states, range), pieces) = (field.whole.split_at(field.equations()), STACKS / 4);
    let Interval { low, high, .. } = range[0];
    let edge = |k: usize| if k == pieces { high } else { low + (high - low) * k as f64 / pieces as f64 };
    (0..pieces).map(|k| Stack::of([states, &[Interval::new(edge(k), edge(k + 1))]].concat())).collect()
}
