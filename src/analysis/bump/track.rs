//! Hands a ring's equations to the curve follower, and walks along their solutions.

use crate::base::control::Control;
use crate::field::ring::lattice::Lattice;
use crate::numeric::newton::Newton;
use crate::numeric::vector::{all_finite, largest, normalise};
use crate::numeric::{Determinant, Lu};
use crate::solver::continuation::{Curve, Move, Node, Segment, StepLimits, Stop, Walk, correct};

/// A bump of this height, in units of the rates' scale, is the first and last of a branch.
const FAINT: f64 = 2e-3;
const MOST_NODES: usize = 3000;
/// Unknowns that have no bound of their own are followed to this multiple of their scale.
pub(super) const REACH: f64 = 20.0;

/// Residuals at some unknowns and a parameter value, and if the flag asks for it their Jacobian, row by row.
pub(super) type Equations<'a> = Box<dyn Fn(&[f64], f64, bool) -> Option<(Vec<f64>, Vec<f64>)> + 'a>;

/// A curve whose points are the unknowns over `unit`, and then the parameter as a share of its range.
pub(super) struct Track<'a> {
    equations: Equations<'a>,
    unit: f64,
    range: [f64; 2],
    matrix: Lu,
    /// The size of the unknowns, over their scale, at which a walk ends.
    pub reach: f64,
    control: Control,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    Range,
    Closed,
    /// The bump has lost its height.
    Faded,
    Unbounded,
    Stopped(Stop),
    Limit,
    /// By the run control.
    Interrupted,
}

/// The equations of a full ring that depends on a parameter.
pub(super) fn full_equations<'a>(lattice: impl Fn(f64) -> Option<Lattice> + 'a) -> Equations<'a> {
    Box::new(move |rates, par, with_jacobian| {
        let lattice = lattice(par)?;
        let mapped = lattice.map(rates)?;
        let mut jacobian = if with_jacobian { lattice.gains(&mapped) } else { Vec::new() };
        jacobian.iter_mut().step_by(rates.len() + 1).for_each(|entry| *entry -= 1.0);
        Some((mapped.excess, jacobian))
    })
}

impl<'a> Track<'a> {
    /// For `count` unknowns that are each about `scale` in size.
    pub fn new(equations: Equations<'a>, count: usize, scale: f64, range: [f64; 2], control: &Control) -> Self {
        let (unit, matrix) = (scale * (count as f64).sqrt(), Lu::dense(count + 1));
        Self { equations, unit, range, matrix, reach: REACH, control: control.clone() }
    }

    pub fn share(&self, par: f64) -> f64 {
        (par - self.range[0]) / (self.range[1] - self.range[0])
    }

    pub fn point(&self, x: &[f64], par: f64) -> Vec<f64> {
        x.iter().map(|x| x / self.unit).chain([self.share(par)]).collect()
    }

    /// The unknowns and the parameter at a point.
    pub fn split(&self, y: &[f64]) -> (Vec<f64>, f64) {
        let share = y[y.len() - 1];
        let par = (1.0 - share) * self.range[0] + share * self.range[1];
        (y[..y.len() - 1].iter().map(|y| y * self.unit).collect(), par)
    }

    /// The node of a known solution.
    pub fn node(&mut self, x: &[f64], par: f64) -> Option<Node> {
        let y = self.point(x, par);
        Node::near(self, &y, 0.01)
    }

    /// The first node of the bumps that leave a uniform `rate`, where its first mode is neutral.
    pub fn leave_uniform(&mut self, lattice: &Lattice, rate: f64, par: f64) -> Option<Node> {
        let (count, height) = (lattice.count(), FAINT * self.unit / (lattice.count() as f64).sqrt());
        let y = self.point(&lattice.sample(|angle| rate + 0.5 * height * angle.cos()), par);
        let mut normal = vec![0.0; count + 1];
        (normal[0], normal[count - 1]) = (1.0, -1.0);
        normalise(&mut normal);
        correct(self, y, &normal, Newton::patient(0.2)).ok()
    }

    /// The nodes from `start` on. `limit` gives the longest step from a node, or `None` if the bump has faded there.
    pub fn follow(
        &mut self,
        start: Node,
        step_limits: StepLimits,
        limit: &dyn Fn(&Node) -> Option<f64>,
    ) -> (Vec<Node>, Ending) {
        let (last, mut nodes, mut walk) = (start.y.len() - 1, vec![start.clone()], Walk::new(start, step_limits));
        let ending = loop {
            let (share, heading) = (walk.at.y[last], walk.at.tangent[last]);
            if (share >= 1.0 - 1e-9 && heading > 0.0) || (share <= 1e-9 && heading < 0.0) {
                break Ending::Range;
            }
            let Some(limit) = limit(&walk.at) else { break Ending::Faded };
            if largest(&walk.at.y) > self.reach {
                break Ending::Unbounded;
            }
            if nodes.len() >= MOST_NODES {
                break Ending::Limit;
            }
            if self.control.should_stop() {
                break Ending::Interrupted;
            }
            self.control.advance(1);
            match walk.propose(self, limit) {
                Move::Smooth(node) => {
                    let segment = Segment::new(&walk.at, &node);
                    if !(0.0..=1.0).contains(&node.y[last]) {
                        nodes.push(segment.crossing(self, last, node.y[last].clamp(0.0, 1.0)));
                        break Ending::Range;
                    }
                    if nodes.len() > 3 && segment.holds(self, &nodes[0].y) {
                        nodes.push(nodes[0].clone());
                        break Ending::Closed;
                    }
                    walk.accept(node);
                }
                Move::Corner(ways) | Move::Leap(ways) => match ways.into_iter().next() {
                    Some(way) => walk.turn_to(way),
                    None => break Ending::Stopped(Stop::Stalled),
                },
                Move::Stop(stop) => break Ending::Stopped(stop),
            }
            nodes.push(walk.at.clone());
        };
        (nodes, ending)
    }

    /// Whether a solution lies on the curve through `nodes`.
    pub fn holds(&mut self, nodes: &[Node], y: &[f64]) -> bool {
        nodes.array_windows().any(|[from, to]| Segment::new(from, to).holds(self, y))
    }
}

/// Keeps a walk along bumps from stepping through the uniform state, where its equations are singular.
pub(super) fn short_of_uniform(node: &Node) -> Option<f64> {
    let count = node.y.len() - 1;
    let (height, growth) = (node.y[0] - node.y[count - 1], node.tangent[0] - node.tangent[count - 1]);
    match growth {
        0.0.. => Some(f64::INFINITY),
        _ => (height * (count as f64).sqrt() > 2.0 * FAINT).then_some(-0.6 * height / growth),
    }
}

impl Curve for Track<'_> {
    fn linearise(&mut self, y: &[f64], border: &[f64], residual: &mut [f64]) -> bool {
        let ((x, par), width) = (self.split(y), self.range[1] - self.range[0]);
        let Some((values, jacobian)) = (self.equations)(&x, par, true) else { return false };
        let moved = |step: f64| Some((step, (self.equations)(&x, par + step * width, false)?.0));
        let Some((step, beside)) = moved(1e-7).or_else(|| moved(-1e-7)) else { return false };
        self.matrix.clear();
        for (i, row) in jacobian.chunks(x.len()).enumerate() {
            row.iter().enumerate().for_each(|(j, entry)| self.matrix.add(i, j, *entry));
            self.matrix.add(i, x.len(), (beside[i] - values[i]) / (step * self.unit));
            residual[i] = values[i] / self.unit;
        }
        border.iter().enumerate().for_each(|(j, entry)| self.matrix.add(x.len(), j, *entry));
        self.matrix.factor();
        all_finite(&values) && all_finite(&beside) && all_finite(&jacobian)
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.matrix.solve(x);
    }

    fn determinant(&self) -> Determinant {
        self.matrix.determinant()
    }
}
