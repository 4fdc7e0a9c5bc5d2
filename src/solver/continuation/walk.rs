//! Predictor-corrector steps along a curve. The caller looks at each proposed step, and accepts or refuses it.

use super::corner::{exits, first_switch};
use super::{Curve, Node, correct};
use crate::numeric::newton::{Failure, Newton};
use crate::numeric::vector::{add_scaled, difference, distance, dot, largest, moved, scaled};

/// The shortest step, and so the precision with which corners are found.
const SHORTEST: f64 = 1e-11;
/// The same for a rough walk, whose nodes are less exact than that.
const ROUGH_SHORTEST: f64 = 2e-7;
/// A step this short makes no useful progress.
const TINY_STEP: f64 = 1e-8;
/// After this many in a row the walk has stalled. The approach to a corner takes only a few.
const MOST_TINY_STEPS: usize = 200;

#[derive(Debug, Clone, Copy)]
pub(crate) struct StepLimits {
    pub first: f64,
    pub longest: f64,
    /// The largest turn of the tangent in one step, in radians.
    pub turn: f64,
    /// Whether a rough path will do: nodes are then less exact, and only one exit from a corner is sought.
    pub rough: bool,
}

impl Default for StepLimits {
    fn default() -> Self {
        Self { first: 1e-3, longest: 0.025, turn: 0.1, rough: false }
    }
}

#[derive(Debug)]
pub(crate) enum Move {
    Smooth(Node),
    /// The walk stands at a corner. These are nodes on the curves that leave it, the straightest first.
    Corner(Vec<Node>),
    /// No step succeeds from here, but the curve is found again a little way on.
    Leap(Vec<Node>),
    Stop(Stop),
}

/// Why a walk cannot go on: the equations jump, are not finite, or have no solution nearby.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stop {
    Discontinuity,
    Undefined,
    Stalled,
}

/// A position on a curve, with the control of its step size.
#[derive(Debug)]
pub(crate) struct Walk {
    pub at: Node,
    /// The arclength so far.
    pub length: f64,
    step_limits: StepLimits,
    step: f64,
    /// The length of the step last proposed.
    tried: f64,
    /// The rate at which the tangent turns.
    curvature: Option<Vec<f64>>,
    /// Whether a step from here was refused. The step that succeeds then does not grow.
    was_refused: bool,
    /// Whether a recent step failed because the equations were not finite.
    met_undefined: bool,
    /// Steps in a row that were shorter than `TINY_STEP`.
    tiny_steps: usize,
}

impl Walk {
    pub fn new(at: Node, step_limits: StepLimits) -> Self {
        let step = step_limits.first;
        Self {
            at,
            length: 0.0,
            step_limits,
            step,
            tried: step,
            curvature: None,
            was_refused: false,
            met_undefined: false,
            tiny_steps: 0,
        }
    }

    /// Finds a next node at most about `limit` away.
    pub fn propose(&mut self, curve: &mut dyn Curve, mut limit: f64) -> Move {
        let shortest = if self.step_limits.rough { ROUGH_SHORTEST } else { SHORTEST } * largest(&self.at.y).max(1.0);
        let switches = curve.switches(&self.at.y);
        while self.step >= shortest && self.tiny_steps < MOST_TINY_STEPS {
            self.tried = self.step.min(limit).max(shortest);
            let mut guess = moved(&self.at.y, self.tried, &self.at.tangent);
            self.curvature
                .iter()
                .for_each(|curvature| add_scaled(&mut guess, 0.5 * self.tried * self.tried, curvature));
            let mut corner = first_switch(curve, &self.at.y, &switches, &guess);
            if corner.is_none() {
                let mut newton = Newton::strict(0.3 * self.tried + 1e-9);
                if self.step_limits.rough {
                    newton.tolerance += 0.01 * self.tried;
                }
                match correct(curve, guess, &self.at.tangent, newton) {
                    Ok(node) => match first_switch(curve, &self.at.y, &switches, &node.y) {
                        None if self.is_smooth(&node) => return Move::Smooth(node),
                        found => corner = found.map(|share| 0.95 * share),
                    },
                    Err(failure) => self.met_undefined |= failure == Failure::Undefined,
                }
            }
            match corner {
                // Steps stop just short of a corner, until it is within a few of the shortest.
                Some(share) if share * self.tried < 4.0 * shortest => return self.leave_singular_point(curve, true),
                Some(share) => limit = (0.999 * share * self.tried).min(share * self.tried - 2.0 * shortest),
                None => self.refuse(),
            }
        }
        self.leave_singular_point(curve, false)
    }

    /// Whether the step to `node` is a gentle arc. A chord that strays from the tangents betrays a hidden bend,
    /// or a landing on a neighbouring curve.
    fn is_smooth(&self, node: &Node) -> bool {
        let (length, turn) = (distance(&self.at.y, &node.y), distance(&self.at.tangent, &node.tangent));
        let mut defect = difference(&node.y, &self.at.y);
        add_scaled(&mut defect, -0.5 * length, &self.at.tangent);
        add_scaled(&mut defect, -0.5 * length, &node.tangent);
        let rounding = 4.0 * (node.error + self.at.error) + 1e-14 * largest(&node.y);
        turn <= self.step_limits.turn
            && dot(&defect, &defect).sqrt() <= length * (0.2 * turn + 3e-3 * self.step_limits.turn) + rounding
    }

    /// Looks for the curve at growing distances from a corner, or from a point at which no step succeeds.
    fn leave_singular_point(&mut self, curve: &mut dyn Curve, at_switch: bool) -> Move {
        let radii: &[f64] = match (self.step_limits.rough, at_switch) {
            (true, _) => &[3e-5],
            (false, true) => &[1e-7, 1e-6],
            (false, false) => &[1e-7, 1e-5, 3e-4, 3e-3],
        };
        let mut found = radii.iter().map(|radius| exits(curve, &self.at, *radius, self.step_limits.rough));
        match found.find(|exits| !exits.is_empty()) {
            Some(exits) if at_switch => Move::Corner(exits),
            Some(exits) if !self.met_undefined => Move::Leap(exits),
            _ if self.met_undefined => Move::Stop(Stop::Undefined),
            _ => Move::Stop(if at_switch { Stop::Discontinuity } else { Stop::Stalled }),
        }
    }

    pub fn refuse(&mut self) {
        self.step = 0.45 * self.tried;
        self.was_refused = true;
    }

    pub fn accept(&mut self, node: Node) {
        let (length, turn) = (distance(&self.at.y, &node.y), distance(&self.at.tangent, &node.tangent));
        // Aim at 0.7 of the allowed turn, so that few steps are refused.
        let growth = (0.7 * self.step_limits.turn / turn).min(if self.was_refused { 1.0 } else { 3.0 });
        // A step that the caller cut short says nothing against longer ones.
        let kept = if self.tried < self.step && growth >= 1.0 { self.step } else { 0.0 };
        self.step = (growth * self.tried).max(kept).min(self.step_limits.longest);
        self.curvature = (length > 1e-7).then(|| scaled(&difference(&node.tangent, &self.at.tangent), 1.0 / length));
        self.tiny_steps = if length < TINY_STEP { self.tiny_steps + 1 } else { 0 };
        self.met_undefined &= self.was_refused || length < 1e-6;
        (self.at, self.was_refused) = (node, false);
        self.length += length;
    }

    /// Starts afresh at one of the nodes of a `Corner` or a `Leap`.
    pub fn turn_to(&mut self, node: Node) {
        let gap = distance(&self.at.y, &node.y);
        *self = Self { length: self.length + gap, ..Self::new(node, self.step_limits) };
    }

    /// The length of the next step, unless the caller limits it.
    pub fn stride(&self) -> f64 {
        self.step
    }

    pub fn allow(&mut self, longest: f64) {
        self.step_limits.longest = longest;
    }

    /// Restates the current node after the caller has changed its unknowns, as a new mesh does.
    pub fn restate(&mut self, node: Node) {
        (self.at, self.curvature) = (node, None);
    }
}
