//! Follows a ring's bumps while the contrast of its kernel varies, and collects those at the true contrast of 1.
//!
//! The contrast scales the kernel about its mean, and so leaves the uniform states as they are. A branch of bumps (a
//! path) leaves each of them where its first Fourier mode is neutral, and turns at folds, so it meets the unstable
//! bumps that no cue settles in.

use super::doubts::Doubt;
use super::{LatticeSearch, same};
use crate::field::ring::lattice::Lattice;
use crate::field::ring::uniform::UniformRing;
use crate::numeric::Lu;
use crate::numeric::newton::Newton;
use crate::numeric::vector::{all_finite, dot, largest, normalise};
use crate::solver::continuation::{Curve, Move, Node, Segment, StepLimits, Stop, Walk, correct};

/// A path takes some tens of steps, or some hundreds if the lattice pins its bump at every unit.
const MOST_STEPS: usize = 1000;
/// A path begins and ends with a bump of this height, as a share of the rates' size. At no height it is singular.
const FAINT: f64 = 2e-3;
/// Rates that have no bound are followed to this multiple of their size.
const REACH: f64 = 20.0;
/// A uniform state that needs more contrast than this has no bumps near the true one.
const MOST_CONTRAST: f64 = 20.0;
/// A fold within this of the true contrast is a near miss: the full ring has no bump, but the ansatz may have a root.
const NEAR_MISS: f64 = 0.03;
/// The path is never drawn, and each bump on it is solved for again.
const STEPS: StepLimits = StepLimits { first: 0.01, longest: 0.15, turn: 0.4, rough: true };

/// Its unknowns are the rates over `unit`, and then the contrast as a share of `top`.
struct ContrastPath {
    lattice: Lattice,
    unit: f64,
    top: f64,
    matrix: Lu,
}

impl ContrastPath {
    /// For rates of about `scale`, and to a little beyond a `contrast` and the true one.
    fn new(lattice: &Lattice, scale: f64, contrast: f64) -> Self {
        let (unit, top) = (scale * (lattice.count() as f64).sqrt(), 1.15 * contrast.max(1.0));
        Self { lattice: lattice.clone(), unit, top, matrix: Lu::dense(lattice.count() + 1) }
    }

    fn point(&self, rates: &[f64], contrast: f64) -> Vec<f64> {
        rates.iter().map(|rate| rate / self.unit).chain([contrast / self.top]).collect()
    }

    fn rates_and_contrast(&self, y: &[f64]) -> (Vec<f64>, f64) {
        (y[..y.len() - 1].iter().map(|y| y * self.unit).collect(), y[y.len() - 1] * self.top)
    }

    /// The first node of the bumps that leave a uniform `rate`, at the `contrast` where its first mode is neutral.
    fn leave_uniform(&mut self, rate: f64, contrast: f64) -> Option<Node> {
        let count = self.lattice.count();
        let height = FAINT * self.unit / (count as f64).sqrt();
        let y = self.point(&self.lattice.sample(|angle| rate + 0.5 * height * angle.cos()), contrast);
        // The height, centre less opposite, is held while the contrast is free.
        let mut normal = vec![0.0; count + 1];
        (normal[0], normal[count - 1]) = (1.0, -1.0);
        normalise(&mut normal);
        correct(self, y, &normal, Newton::patient(0.2)).ok()
    }

    /// The longest step from `node`, or `None` where the path ends. It must not step through the uniform state.
    fn step_limit(node: &Node) -> Option<f64> {
        let count = node.y.len() - 1;
        let (height, growth) = (node.y[0] - node.y[count - 1], node.tangent[0] - node.tangent[count - 1]);
        match growth {
            _ if !(0.0..=1.0).contains(&node.y[count]) || largest(&node.y) > REACH => None,
            0.0.. => Some(f64::INFINITY),
            _ => (height * (count as f64).sqrt() > 2.0 * FAINT).then_some(-0.6 * height / growth),
        }
    }
}

impl Curve for ContrastPath {
    fn linearise(&mut self, y: &[f64], border: &[f64], residual: &mut [f64]) -> bool {
        let (rates, contrast) = self.rates_and_contrast(y);
        self.lattice.contrast = contrast;
        let Some(mapped) = self.lattice.map(&rates) else { return false };
        let (gains, by_contrast) = (self.lattice.jacobian(&mapped), self.lattice.by_contrast(&rates, &mapped));
        self.matrix.clear();
        for (i, row) in gains.chunks(rates.len()).enumerate() {
            row.iter().enumerate().for_each(|(j, gain)| self.matrix.add(i, j, *gain));
            self.matrix.add(i, i, -1.0);
            self.matrix.add(i, rates.len(), by_contrast[i] * self.top / self.unit);
            residual[i] = mapped.residual[i] / self.unit;
        }
        border.iter().enumerate().for_each(|(j, entry)| self.matrix.add(rates.len(), j, *entry));
        self.matrix.factor();
        all_finite(&mapped.residual) && all_finite(&gains)
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.matrix.solve(x);
    }
}

/// What the paths have met so far.
#[derive(Default)]
struct Crossings {
    bumps: Vec<Vec<f64>>,
    /// The fold nearest to the true contrast: how near, and its rates.
    near_miss: Option<(f64, Vec<f64>)>,
}

impl LatticeSearch<'_> {
    /// Adds the bumps met at the true contrast, and gives one that came near it. `scale` is the size of the rates.
    pub(super) fn vary_contrast(&mut self, uniform: &[f64], scale: f64) -> Option<Vec<f64>> {
        let (lattice, mut crossings) = (self.lattice.clone(), Crossings::default());
        let uniform_ring = UniformRing::of(&lattice);
        for &rate in uniform {
            let neutral = uniform_ring.map(rate).map(|level| 1.0 / uniform_ring.first_gain(&level));
            let Some(contrast) = neutral.filter(|contrast| (0.0..MOST_CONTRAST).contains(contrast)) else { continue };
            let mut path = ContrastPath::new(&lattice, scale, contrast);
            if let Some(start) = path.leave_uniform(rate, contrast) {
                self.collect_along(&mut path, start, &mut crossings);
            }
        }
        // A stable bump that those paths missed has an unstable twin, beyond a fold at less contrast.
        for rates in self.bumps.iter().take(2).cloned().collect::<Vec<_>>() {
            let mut path = ContrastPath::new(&lattice, scale, 1.0);
            let y = path.point(&rates, 1.0);
            if !crossings.bumps.iter().any(|other| same(&rates, other))
                && let Some(start) = Node::near(&mut path, &y, 0.01)
            {
                self.collect_along(&mut path, start.reversed(), &mut crossings);
            }
        }
        crossings.bumps.into_iter().for_each(|rates| self.add(rates));
        crossings.near_miss.map(|(_, rates)| rates)
    }

    fn collect_along(&mut self, path: &mut ContrastPath, start: Node, crossings: &mut Crossings) {
        let (last, nodes) = (start.y.len() - 1, self.follow(path, start));
        for [from, to] in nodes.array_windows() {
            let (segment, is_turn) = (Segment::new(from, to), from.tangent[last] * to.tangent[last] < 0.0);
            // Samples of the cubic show a fold that pokes through the true contrast between two nodes.
            let points: Vec<_> = (0..=8).map(|k| path.rates_and_contrast(&segment.point(f64::from(k) / 8.0))).collect();
            for [(_, before), (rates, contrast)] in points.array_windows() {
                let miss = (contrast - 1.0).abs();
                if (*before < 1.0) != (*contrast < 1.0) || (is_turn && miss < 2e-3) {
                    crossings.bumps.extend(self.lattice.solve(rates.clone()));
                }
                if is_turn && miss < crossings.near_miss.as_ref().map_or(NEAR_MISS, |best| best.0) {
                    crossings.near_miss = Some((miss, rates.clone()));
                }
            }
        }
    }

    /// The nodes of the path from `start`. A path that is lost is noted as a doubt.
    fn follow(&mut self, path: &mut ContrastPath, start: Node) -> Vec<Node> {
        let (mut nodes, mut walk, mut is_rough) = (vec![start.clone()], Walk::new(start, STEPS), true);
        while nodes.len() < MOST_STEPS {
            let Some(step_limit) = ContrastPath::step_limit(&walk.at).filter(|_| !self.control.should_stop()) else {
                return nodes;
            };
            self.control.advance(1);
            match walk.propose(path, step_limit) {
                // The path has closed on itself.
                Move::Smooth(node) if nodes.len() > 3 && Segment::new(&walk.at, &node).holds(path, &nodes[0].y) => {
                    nodes.push(node);
                    return nodes;
                }
                Move::Smooth(node) => walk.accept(node),
                Move::Corner(mut ways) | Move::Leap(mut ways) => walk.turn_to(ways.remove(0)),
                // Rough steps can fail at a corner of the transfer function that exact ones pass.
                Move::Stop(Stop::Stalled) => {
                    let Some(exact) = Node::near(path, &walk.at.y, 0.01).filter(|_| is_rough) else { break };
                    let exact = if dot(&exact.tangent, &walk.at.tangent) < 0.0 { exact.reversed() } else { exact };
                    (walk, is_rough) = (Walk::new(exact, StepLimits { rough: false, ..STEPS }), false);
                    nodes.pop();
                }
                Move::Stop(_) => return nodes,
            }
            nodes.push(walk.at.clone());
        }
        self.doubts.push(Doubt::LostPath);
        nodes
    }
}
