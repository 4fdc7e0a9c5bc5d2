//! A stretch is a few steps along a branch of cycles, of which the last is checked on a finer mesh.
//!
//! Each proposed step is refused, taken, or taken as the last. A failed check raises a doubt: the stretch is then
//! repeated on a finer mesh or, at the last try, marked as unresolved.

use super::accuracy::{TOLERATED, error_of_cycle, error_of_zero};
use super::branch::{CycleBranch, Ending, Tip};
use super::branching;
use super::cuts::{at_open_end, at_parameter};
use super::endings::{SMALL, before_event, collapse, extinction, size};
use super::events::{Change, SHORT, hides_two_folds, scan, travel};
use super::follow::Follower;
use super::orbit::{BranchOrbit, Doubt};
use crate::analysis::diagram::EndReason;
use crate::numeric::vector::{distance, dot};
use crate::solver::continuation::{Lookahead, Move, Node, Segment, StepLimits, Stop, Walk, outside};
use crate::solver::periodic::{COARSE, Cycle, Fingerprint};

/// A check costs about as much as a step. Errors of the mesh change little over this many.
const STEPS: usize = 8;
/// With `PERIOD_STEP`, these give curves that look smooth, and periods that can be interpolated to a percent.
const STEP_LIMITS: StepLimits = StepLimits { first: 2.0 * SMALL, longest: 0.06, turn: 0.4, rough: false };
/// The longest step in the period's logarithm.
const PERIOD_STEP: f64 = 0.3;
/// A step is too long if an interval should then be split into more than this many, since errors grow as the eighth
/// power.
const TOO_COARSE: f64 = 2.2;
/// The phase conditions suit durations that have changed by up to this many e-folds.
const MOST_DURATION_CHANGE: f64 = 0.7;
/// Beside a Hopf point or a period doubling, a multiplier is near 1 on orbits up to this size.
const NEWBORN: f64 = 0.03;
/// An orbit that touches a threshold is located to this, which is about the error of the mesh.
const GRAZING: f64 = 2e-6;

#[derive(Clone, Copy)]
pub(super) struct StretchOptions<'s> {
    /// The ends of other branches, at which it may arrive.
    pub open: &'s [[Fingerprint; 2]],
    /// If so, a failed check is noted, and the stretch goes on.
    pub is_last_try: bool,
    /// Once the work done passes the first, an unstable orbit ends the stretch. Past the second, it is given up.
    pub impatient_from: usize,
    pub until: usize,
}

pub(super) enum StretchEnd {
    /// With the error of its last orbit, in units of what is allowed.
    Passes {
        tip: Box<Tip>,
        error: f64,
    },
    Ends(Ending),
    /// It arrives at an open end of another branch, or else at its own.
    Meets(Option<usize>),
    /// A check has failed, and there are tries left.
    Fails,
    Stalls(EndReason),
    /// The work allowed has run out, or the run is stopped.
    Stops,
}

enum StepVerdict {
    Refused,
    Taken,
    Last(StretchEnd),
}

pub(super) struct Stretch<'s, 'a> {
    follower: &'s mut Follower<'a>,
    branch: &'s mut CycleBranch,
    tip: &'s Tip,
    options: StretchOptions<'s>,
    doubt: Option<Doubt>,
    walk: Walk,
    lookahead: Lookahead,
    /// The longest step that does not shrink the orbit to nothing.
    step_to_collapse: f64,
    steps: usize,
    /// The arclength at which the reference orbit was last renewed.
    reference_at: f64,
    /// Whether a step from here was refused for landing on a bifurcation.
    has_avoided_neutral: bool,
    /// The steps that were refused because the two meshes saw different bifurcations.
    disagreements: usize,
}

impl<'s, 'a> Stretch<'s, 'a> {
    /// Adds orbits to `branch`, whose last is at `tip`, and gives the check that failed, if one did.
    pub fn run(
        follower: &'s mut Follower<'a>,
        branch: &'s mut CycleBranch,
        tip: &'s Tip,
        options: StretchOptions<'s>,
    ) -> (StretchEnd, Option<Doubt>) {
        let Some(node) = follower.curve.adapt(&tip.cycle, &tip.direction, tip.fineness) else {
            return (StretchEnd::Stalls(EndReason::Stalled), None);
        };
        // A first orbit has had no check, so it is replaced by the one on this mesh.
        if let [first] = &mut branch.orbits[..] {
            *first = BranchOrbit::at(&mut follower.curve, &node).unwrap_or_else(|| first.clone());
        }
        let longest = STEP_LIMITS.longest * tip.cycle.amplitude().max(1.0);
        let walk = Walk::new(node, StepLimits { first: tip.step.min(longest), longest, ..STEP_LIMITS });
        let mut stretch = Self {
            follower,
            branch,
            tip,
            options,
            doubt: None,
            walk,
            lookahead: Lookahead::new(2e-3),
            step_to_collapse: f64::INFINITY,
            steps: 0,
            reference_at: 0.0,
            has_avoided_neutral: false,
            disagreements: 0,
        };
        let outcome = loop {
            if stretch.follower.work() > options.until || stretch.follower.control.should_stop() {
                break StretchEnd::Stops;
            }
            // Steps grow with the orbit's amplitude, but the change of the parameter in one step does not.
            let along = stretch.walk.at.tangent[stretch.walk.at.y.len() - 1].abs();
            let limit = stretch.lookahead.limit.min(stretch.step_to_collapse).min(STEP_LIMITS.longest / along);
            match stretch.walk.propose(&mut stretch.follower.curve, limit) {
                Move::Smooth(node) => match stretch.judge(node) {
                    StepVerdict::Refused => stretch.walk.refuse(),
                    StepVerdict::Taken => {}
                    StepVerdict::Last(outcome) => break outcome,
                },
                Move::Stop(Stop::Undefined) => break StretchEnd::Stalls(EndReason::Undefined),
                _ => break StretchEnd::Stalls(EndReason::Stalled),
            }
        };
        (outcome, stretch.doubt)
    }

    /// Decides on the proposed step to `node`, and adds its orbits to the branch if it is taken.
    fn judge(&mut self, node: Node) -> StepVerdict {
        let (start, here) = (self.walk.at.clone(), self.follower.curve.cycle(&self.walk.at.y));
        let is_short = distance(&start.y, &node.y) < SHORT;
        if self.is_too_long(Segment::new(&start, &node), &here) {
            return StepVerdict::Refused;
        }
        let Some((node, next, arrival)) = self.cut(&start, node) else { return StepVerdict::Refused };
        if outside(&self.follower.bounds[here.profile.states..], &[next.cycle.par]) {
            return StepVerdict::Last(StretchEnd::Ends(Ending::Final(EndReason::Range, None)));
        }
        if self.follower.curve.meets_event(&next.cycle) {
            let has_arrived = distance(&start.y, &node.y) < GRAZING;
            return if has_arrived {
                StepVerdict::Last(StretchEnd::Ends(before_event(&mut self.follower.endings.equilibria.field, &here)))
            } else {
                StepVerdict::Refused
            };
        }
        if self.branch.doubles_back(&next) {
            return StepVerdict::Last(StretchEnd::Stalls(EndReason::Stalled));
        }
        let (segment, last) = (Segment::new(&start, &node), self.branch.end(1));
        let is_watched = !self.follower.is_rough && last.is_clear() && next.is_clear();
        let change = if is_watched { Change::between(segment, last, &next) } else { Change::default() };
        let trusts_multipliers = self.tip.probation == 0 && self.doubt.is_none();
        // A node on a bifurcation would hide it from the steps to either side.
        let is_on_bifurcation = last.is_clear() && next.floquet.is_neutral() && arrival.is_none();
        if trusts_multipliers
            && !is_short
            && (change.may_hold_several() || is_on_bifurcation && !self.has_avoided_neutral)
        {
            self.has_avoided_neutral |= is_on_bifurcation;
            return StepVerdict::Refused;
        }
        let misses_turn = is_watched && change.misses_turn(segment);
        let doubt = self.doubt_of(&next, segment).or(misses_turn.then_some(Doubt::Turn));
        if self.fails(doubt.or((!change.is_none() && !trusts_multipliers).then_some(Doubt::Multipliers))) {
            return StepVerdict::Last(StretchEnd::Fails);
        }

        // A doubt marks the whole stretch, so the stretch ends as soon as the multipliers are sound again.
        let has_recovered = self.doubt.is_some() && next.is_clear() && !self.branch.end(1).floquet.is_trusted();
        let kept = self.branch.orbits.len();
        self.branch.orbits.push(next);
        let mut ending = arrival.or_else(|| self.limit(&here, &node).map(StretchEnd::Ends));
        if ending.is_none() && is_watched && change.is_none() {
            let (Follower { curve, finer, through_tips, .. }, orbits) = (&mut *self.follower, &self.branch.orbits);
            if let Some(cycle) = branching::through_tip(curve, finer, segment, [&orbits[kept - 1], &orbits[kept]]) {
                through_tips.push(cycle);
                ending = Some(StretchEnd::Ends(Ending::Final(EndReason::BranchPoint, None)));
            }
        }
        let is_impatient = !self.branch.end(1).is_stable() && self.follower.work() > self.options.impatient_from;
        let is_last = ending.is_some() || is_impatient || has_recovered || !change.is_none() || self.steps + 1 >= STEPS;
        let error = if is_last && !self.follower.is_rough {
            match self.check(segment, change, is_short, ending.as_mut()) {
                Ok(error) => error,
                Err(verdict) => {
                    self.branch.orbits.truncate(kept);
                    return verdict;
                }
            }
        } else {
            0.0
        };
        self.export(segment);
        let (next, length) = (self.branch.end(1).cycle.clone(), segment.length);
        let [before, now] = [&here, &next].map(size);
        self.step_to_collapse = if now < before { 0.7 * length * now / (before - now) } else { f64::INFINITY };
        self.lookahead.update(&watched(&self.branch.orbits[kept - 1]), &watched(self.branch.end(1)), length);
        if is_last {
            let step = (1.3 * length).min(self.step_to_collapse).min(self.lookahead.limit);
            let tip = Tip { cycle: next, direction: self.follower.curve.direction(&node.tangent), step, ..*self.tip };
            return StepVerdict::Last(ending.unwrap_or_else(|| StretchEnd::Passes { tip: Box::new(tip), error }));
        }
        self.accept(node, &next, now.max(before))
    }

    /// Whether a step spoils the mesh, or may have passed over something.
    fn is_too_long(&mut self, segment: Segment, here: &Cycle) -> bool {
        let curve = &mut self.follower.curve;
        let next = curve.cycle(&segment.to.y);
        if segment.length > 10.0 * SHORT && curve.has_new_crossing(&next) {
            return true;
        }
        let [before, after] = [here, &next].map(|cycle| cycle.profile.difference_from_round(2));
        let need = |cycle: &Cycle| curve.greatest_subdivision(cycle, self.tip.fineness);
        // Through a point or an orbit run twice, the branch would come back along itself half a period later.
        dot(&before, &after) <= 0.0
            || segment.length >= SHORT
                && ((next.period / here.period).ln().abs() > PERIOD_STEP
                    || hides_two_folds(segment)
                    || self.branch.fold_spacing().is_some_and(|spacing| next.period - here.period > 0.8 * spacing)
                    || need(&next) > TOO_COARSE && need(&next) > 1.3 * need(here))
    }

    /// The end of the step to `node`, which is cut short at the end of the range or at an open end of a branch.
    fn cut(&mut self, start: &Node, mut node: Node) -> Option<(Node, BranchOrbit, Option<StretchEnd>)> {
        let (last, [low, high]) = (node.y.len() - 1, self.follower.bounds[self.follower.bounds.len() - 1]);
        let edge = [low, high].into_iter().find(|edge| (start.y[last] - edge) * (node.y[last] - edge) < 0.0);
        let mut arrival = None;
        if let Some(edge) = edge.filter(|_| (low..=high).contains(&start.y[last])) {
            node = at_parameter(&mut self.follower.curve, Segment::new(start, &node), edge)?;
            arrival = Some(StretchEnd::Ends(Ending::Final(EndReason::Range, None)));
        }
        let (curve, own) = (&mut self.follower.curve, self.branch.open_end(0));
        let (from, next) = (&self.branch.end(1).fingerprint, BranchOrbit::at(curve, &node)?);
        let others = self.options.open.iter().enumerate().map(|(place, end)| (Some(place), end));
        for (place, end) in others.chain(own.iter().map(|end| (None, end))) {
            if let Some(node) = at_open_end(curve, Segment::new(start, &node), [from, &next.fingerprint], end) {
                let orbit = BranchOrbit::at(curve, &node)?;
                return Some((node, orbit, Some(StretchEnd::Meets(place))));
            }
        }
        Some((node, next, arrival))
    }

    /// The doubt that an orbit's own multipliers raise.
    fn doubt_of(&self, next: &BranchOrbit, segment: Segment) -> Option<Doubt> {
        if !next.floquet.is_trusted() {
            return Some(Doubt::Multipliers);
        }
        let mut earlier = self.branch.inwards(1).take_while(|orbit| orbit.doubt.is_none());
        let is_blurred = self.branch.end(1).floquet.is_neutral()
            && if next.floquet.is_neutral() {
                // Where the field is linear round a Hopf point, a whole family of cycles rightly lies at one parameter
                // value.
                size(&next.cycle) > NEWBORN && travel(segment) > 1e-6 * segment.length
            } else {
                earlier
                    .find(|orbit| orbit.is_clear())
                    .is_some_and(|clear| clear.floquet.signs() != next.floquet.signs())
            };
        is_blurred.then_some(Doubt::Neutral)
    }

    /// Notes a doubt, and says whether the stretch is to be tried again for it.
    fn fails(&mut self, doubt: Option<Doubt>) -> bool {
        let doubt = doubt.filter(|_| !self.follower.is_rough);
        self.doubt = self.doubt.into_iter().chain(doubt).min();
        doubt.is_some() && !self.options.is_last_try
    }

    /// The end that the branch has reached with its last orbit, at `node`, which came after `before`.
    fn limit(&mut self, before: &Cycle, node: &Node) -> Option<Ending> {
        let (follower, cycle) = (&mut *self.follower, &self.branch.end(1).cycle);
        let hull = cycle.plain().hull();
        if hull.iter().zip(&follower.bounds).any(|([least, most], [low, high])| least < low || most > high) {
            return Some(Ending::Final(EndReason::Box, None));
        }
        let shrunk = follower.endings.of_shrinking(cycle).filter(|_| size(cycle) < size(before));
        let direction = follower.curve.direction(&node.tangent);
        shrunk
            .or_else(|| extinction(self.branch))
            .or_else(|| collapse(self.branch))
            .or_else(|| follower.endings.of_period(self.branch, &direction))
    }

    /// Checks the branch's last step on the finer mesh, and locates its bifurcations and its `ending` there. Gives the
    /// error in units of what is allowed.
    fn check(
        &mut self,
        segment: Segment,
        change: Change,
        is_short: bool,
        ending: Option<&mut StretchEnd>,
    ) -> Result<f64, StepVerdict> {
        let (Follower { curve, finer, endings, .. }, next) = (&mut *self.follower, self.branch.end(1));
        let refined = finer.refine(&next.cycle, &curve.direction(&segment.to.tangent));
        let mut error = refined.as_ref().map_or(f64::INFINITY, |to| error_of_cycle(&next.cycle, &to.cycle));
        let mut doubt = (error > if self.options.is_last_try { TOLERATED } else { 1.0 }).then_some(Doubt::Period);
        if let (Some(StretchEnd::Ends(Ending::Final(EndReason::Homoclinic, Some(saddle)))), Some(to)) =
            (ending, &refined)
        {
            // The saddle moves to the finer mesh's parameter, unless it is a limit of folds located on that mesh.
            let n = saddle.len() - 1;
            let exact = endings
                .saddle_near(&saddle[..n], to.cycle.par, SMALL)
                .filter(|_| (saddle[n] - next.cycle.par).abs() < 1e-12);
            exact.inspect(|exact| saddle.clone_from(exact));
        }
        let agreed = refined.filter(|to| doubt.is_none() && to.floquet.agrees_with(&next.floquet));
        doubt = doubt.or(agreed.is_none().then_some(Doubt::Multipliers));
        // Multipliers that are only just trusted should keep the mesh as fine as it is.
        error = error.max(next.floquet.noise_share().min(0.3));
        if let Some(to) = agreed.filter(|_| !change.is_none() && self.doubt.is_none()) {
            let from = finer.refine_beside(&curve.cycle(&segment.from.y), &curve.direction(&segment.from.tangent));
            let (from, last) = (from.ok_or(StepVerdict::Refused)?, &self.branch.orbits[self.branch.orbits.len() - 2]);
            let nodes = [from.node.clone(), to.node.clone()];
            let (fine, [from, to]) = (Segment::new(&nodes[0], &nodes[1]), [from, to].map(BranchOrbit::from));
            if Change::between(fine, &from, &to) == change {
                let specials = scan(finer, fine, &from, &to, is_short).ok_or(StepVerdict::Refused)?;
                let shift = |test: super::events::Test| {
                    // Only the step's end is the same orbit on both meshes.
                    let [coarse, fine] = [next, &to].map(|end| [last, end].map(|end| test.at(&end.floquet)));
                    error_of_zero(coarse, fine, travel(segment))
                };
                // The finer mesh's own error is a hundredth of this.
                let shift = change.tests(last, next).into_iter().map(shift).fold(0.0, f64::max);
                doubt = (shift > if self.options.is_last_try { 10.0 * TOLERATED } else { 5.0 })
                    .then_some(Doubt::Multipliers);
                let (range, place) = (&self.follower.bounds[next.cycle.profile.states..], self.branch.orbits.len() - 1);
                self.branch
                    .orbits
                    .splice(place..place, specials.into_iter().filter(|orbit| !outside(range, &[orbit.cycle.par])));
            } else if !is_short && self.disagreements < 2 {
                // The start has slid a little on the finer mesh, and it slides less in a shorter step.
                self.disagreements += 1;
                return Err(StepVerdict::Refused);
            } else {
                doubt = Some(Doubt::Multipliers);
            }
        }
        if self.fails(doubt) { Err(StepVerdict::Last(StretchEnd::Fails)) } else { Ok(error) }
    }

    /// Adds the orbits that are wanted within a step, from the finer mesh where that has them.
    fn export(&mut self, segment: Segment) {
        let [from, to] = [segment.from, segment.to].map(|end| end.y[end.y.len() - 1]);
        // Meshes differ, so the step starts where the one before was seen to end.
        let listed =
            self.branch.inwards(1).skip(1).find(|orbit| (orbit.cycle.par - from).abs() < 1e-4 * (to - from).abs());
        let from = listed.map_or(from, |orbit| orbit.cycle.par);
        for value in self.follower.wanted.clone().into_iter().filter(|value| (from < *value) != (to < *value)) {
            let node = at_parameter(&mut self.follower.curve, segment, value);
            let Some(coarse) = node.and_then(|node| BranchOrbit::at(&mut self.follower.curve, &node)) else { continue };
            let fine = self.follower.finer.refine(&coarse.cycle, &coarse.cycle.along_parameter(1.0));
            let mut orbit = fine
                .filter(|fine| error_of_cycle(&coarse.cycle, &fine.cycle) < 100.0)
                .map_or(coarse, BranchOrbit::from);
            orbit.cycle.par = value;
            self.branch.exported.push(orbit);
        }
    }

    /// Moves to `node`, which is the cycle `next`, and renews the mesh and the reference orbit if they no longer suit
    /// it.
    fn accept(&mut self, node: Node, next: &Cycle, size: f64) -> StepVerdict {
        let curve = &mut self.follower.curve;
        let (direction, duration_change) = (curve.direction(&node.tangent), curve.duration_change(&node.y));
        self.walk.accept(node);
        self.walk.allow(STEP_LIMITS.longest * next.amplitude().max(1.0));
        (self.steps, self.has_avoided_neutral) = (self.steps + 1, false);
        let is_coarse = curve.greatest_subdivision(next, self.tip.fineness) > COARSE || curve.has_new_crossing(next);
        if is_coarse || duration_change > MOST_DURATION_CHANGE || self.walk.length - self.reference_at > size {
            let Some(node) = curve.adapt(next, &direction, self.tip.fineness) else {
                return StepVerdict::Last(StretchEnd::Stalls(EndReason::Stalled));
            };
            self.walk.restate(node);
            self.reference_at = self.walk.length;
        }
        StepVerdict::Taken
    }
}

/// What must not change sign twice within a step.
fn watched(orbit: &BranchOrbit) -> Vec<f64> {
    orbit.floquet.logarithms.iter().map(|logarithm| if orbit.is_clear() { logarithm.re } else { f64::NAN }).collect()
}
