//! The barriers, which an inferred box does not cross: faces that the flow cannot cross, and edges, which are poles or
//! the ends of the field's domain.

use super::hull::round_outwards;

/// The sign of a step outwards through the lower and the upper side.
pub(super) const OUTWARDS: [f64; 2] = [-1.0, 1.0];

/// A level of one state at which the flow never points outwards.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Face {
    pub level: f64,
    /// The flow runs along the face, as it does where a population is extinct.
    pub is_invariant: bool,
    /// The flow points back from everywhere beyond the face, so no equilibrium lies there.
    pub is_sealed: bool,
}

/// A level of one state at which the field is infinite, or beyond which it is undefined.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Edge {
    pub level: f64,
    /// A pole or a logarithm, which a box keeps clear of. A square root is finite at its edge.
    pub is_singular: bool,
}

/// For each state, the lower and the upper barrier of each kind.
#[derive(Debug, Clone)]
pub(super) struct Barriers {
    pub faces: Vec<[Option<Face>; 2]>,
    pub edges: Vec<[Option<Edge>; 2]>,
}

impl Barriers {
    pub fn none(states: usize) -> Self {
        Self { faces: vec![[None; 2]; states], edges: vec![[None; 2]; states] }
    }

    /// The inner of a side's face and edge.
    fn nearest(&self, state: usize, side: usize) -> Option<Edge> {
        let face = self.faces[state][side].map(|face| Edge { level: face.level, is_singular: false });
        let depth = |edge: &Edge| OUTWARDS[side] * edge.level + 0.0;
        self.edges[state][side].into_iter().chain(face).min_by(|a, b| depth(a).total_cmp(&depth(b)))
    }

    /// The levels between which a state stays. They may be infinite.
    pub fn range(&self, state: usize) -> [f64; 2] {
        [0, 1].map(|side| self.nearest(state, side).map_or(OUTWARDS[side] * f64::INFINITY, |edge| edge.level))
    }

    /// The level of a barrier that may have equilibria beyond it.
    pub fn cut(&self, state: usize, side: usize) -> Option<f64> {
        let level = self.nearest(state, side)?.level;
        let is_sealed = self.faces[state][side].is_some_and(|face| face.is_sealed);
        (!is_sealed).then_some(level)
    }

    /// The part of `wanted` within the barriers. It stops short of a pole by the share `clearance` of the gap between
    /// that and `seen`, the range that the state is known to take.
    pub fn clip(&self, state: usize, wanted: [f64; 2], seen: [f64; 2], clearance: f64) -> [f64; 2] {
        [0, 1].map(|side| {
            let Some(Edge { level, is_singular }) = self.nearest(state, side) else { return wanted[side] };
            let gap = OUTWARDS[side] * (level - seen[side]);
            let furthest = if !is_singular || gap <= 0.0 {
                level
            } else if gap < 1e-7 * level.abs() {
                // Any nearer, the formula that has the pole would lose half its digits.
                seen[side]
            } else {
                let room = clearance * gap;
                let end = level - OUTWARDS[side] * room;
                round_outwards([end - 0.1 * room, end + 0.1 * room])[side]
            };
            if side == 0 { wanted[side].max(furthest) } else { wanted[side].min(furthest) }
        })
    }
}
