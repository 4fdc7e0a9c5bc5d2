//! Branch and prune over the states and the parameter together, outside the boxes that need no more work.

use super::enclosures::{Enclosures, NARROWEST, Part, meets, middles, shrinkages};
use crate::base::control::Control;
use crate::field::Limits;
use crate::numeric::Interval;

/// A part that is still to be settled.
pub(super) struct Open {
    pub part: Part,
    /// The covers that meet it, by their numbers.
    near: Vec<u32>,
}

/// Parts that one thread settles in turn, the last first.
#[derive(Default)]
pub(super) struct Stack {
    pub open: Vec<Open>,
    /// The number of covers that its parts have been compared with.
    known: usize,
    /// The middle of a part that is too narrow to split. That part is still open.
    pub undecided: Option<Vec<f64>>,
    pub parts: usize,
}

impl Stack {
    pub fn of(part: Part) -> Self {
        Self { open: vec![Open { part, near: Vec::new() }], ..Self::default() }
    }

    /// Hands its first and largest part to a stack of its own.
    pub fn share_out(&mut self) -> Option<Self> {
        (self.open.len() > 1).then(|| Self { open: vec![self.open.remove(0)], known: self.known, ..Self::default() })
    }

    /// Goes on until it is empty, meets an undecided part, or the field's count of work reaches `work`. `covers` are the
    /// tubes, and the boxes that the proof leaves out.
    pub fn prune(
        &mut self,
        field: &mut Enclosures,
        mut limits: Option<Limits>,
        covers: &[Part],
        work: usize,
        control: &Control,
    ) {
        for Open { part, near } in &mut self.open {
            near.extend((self.known..covers.len()).filter(|&k| meets(&covers[k], part)).map(|k| k as u32));
        }
        (self.known, self.undecided) = (covers.len(), None);
        // Reading the clock costs about as much as a part.
        while self.undecided.is_none()
            && field.work < work
            && (!self.parts.is_multiple_of(64) || !control.should_stop())
        {
            let Some(open) = self.open.pop() else { return };
            self.parts += 1;
            self.settle(open, field, limits.as_mut(), covers);
        }
    }

    /// Drops a part, or puts what is left of it on the stack.
    fn settle(
        &mut self,
        mut open: Open,
        field: &mut Enclosures,
        limits: Option<&mut Limits>,
        covers: &[Part],
    ) -> Option<()> {
        (!field.is_excluded(&open.part, 0.0)).then_some(())?;
        if let Some(limits) = limits {
            let z = [&field.states(&open.part)[..], &open.part[field.equations()..]].concat();
            (!limits.rule_out(&z)).then_some(())?;
        }
        field.work += open.near.len();
        open.trim(covers)?;
        let before = open.part.clone();
        let jacobian = field.contract(&mut open.part)?;
        open.trim(covers)?;
        if field.share(&open.part) < NARROWEST {
            self.undecided = Some(middles(&open.part));
            self.open.push(open);
        } else if shrinkages(&open.part, &before).product::<f64>() < 0.5 {
            // A part that has lost half its volume is contracted again before it is split.
            self.open.push(open);
        } else {
            let [low, high] = field.split(open.part, &jacobian);
            self.open.extend([Open { part: high, near: open.near.clone() }, Open { part: low, near: open.near }]);
        }
        Some(())
    }
}

impl Open {
    /// Cuts off the ends that lie in a cover. `None` if nothing is left.
    fn trim(&mut self, covers: &[Part]) -> Option<()> {
        let part = &mut self.part;
        self.near.retain(|&k| meets(&covers[k as usize], part));
        for cover in self.near.iter().map(|&k| &covers[k as usize]) {
            let mut beyond = (0..part.len()).filter(|&k| !cover[k].holds(part[k]));
            let (side, None) = (beyond.next()?, beyond.next()) else { continue };
            let (Interval { low, high, .. }, own) = (cover[side], &mut part[side]);
            if (low..high).contains(&own.low) {
                own.low = high;
            } else if low < own.high && own.high <= high {
                own.high = low;
            }
        }
        Some(())
    }
}
