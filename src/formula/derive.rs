//! Exact derivatives in forward mode, built as further nodes of the graph.

use std::f64::consts::FRAC_2_SQRT_PI;

use super::{Binary, Graph, Node, NodeId, Unary};

/// The nonzero partial derivatives of a node, ordered by input.
pub(crate) type Gradient = Vec<(usize, NodeId)>;

impl Graph {
    /// The gradients of `roots` by the first `inputs` inputs, or `None` if they take more than `budget` entries.
    pub fn gradients(&mut self, roots: &[NodeId], inputs: usize, budget: usize) -> Option<Vec<Gradient>> {
        if self.size().saturating_mul(inputs) > budget {
            self.count_partials(roots, inputs, budget)?;
        }
        let mut known: Vec<Gradient> = vec![Vec::new(); self.size()];
        let mut support = Vec::new();
        for id in self.reachable(roots) {
            let node = self.node(id);
            if let Node::Input(index) = node {
                known[id.index()].extend(((index as usize) < inputs).then_some((index as usize, NodeId::ONE)));
                continue;
            }
            support.clear();
            support.extend(node.operands().flat_map(|operand| known[operand.index()].iter().map(|entry| entry.0)));
            support.sort();
            support.dedup();
            let mut gradient = Vec::with_capacity(support.len());
            for &input in &support {
                let slope = self.chain_rule(id, |operand| {
                    let entries = &known[operand.index()];
                    entries.binary_search_by_key(&input, |entry| entry.0).map_or(NodeId::ZERO, |at| entries[at].1)
                });
                gradient.extend((slope != NodeId::ZERO).then_some((input, slope)));
            }
            known[id.index()] = gradient;
        }
        Some(roots.iter().map(|root| known[root.index()].clone()).collect())
    }

    /// `None` if the gradients would take more than `budget` entries. Counting is far cheaper than building them.
    fn count_partials(&self, roots: &[NodeId], inputs: usize, mut budget: usize) -> Option<()> {
        let mut supports: Vec<Box<[u32]>> = vec![Box::default(); self.size()];
        let mut support = Vec::new();
        for id in self.reachable(roots) {
            support.clear();
            match self.node(id) {
                Node::Input(index) if (index as usize) < inputs => support.push(index),
                node => node.operands().for_each(|operand| support.extend_from_slice(&supports[operand.index()])),
            }
            support.sort();
            support.dedup();
            budget = budget.checked_sub(support.len())?;
            supports[id.index()] = support.as_slice().into();
        }
        Some(())
    }

    /// The derivatives of `roots` when each input moves at the rate that `direction` gives it.
    pub fn directional(&mut self, roots: &[NodeId], direction: impl Fn(usize) -> NodeId) -> Vec<NodeId> {
        let mut rates = vec![NodeId::ZERO; self.size()];
        for id in self.reachable(roots) {
            rates[id.index()] = match self.node(id) {
                Node::Input(index) => direction(index as usize),
                node if node.operands().all(|operand| rates[operand.index()] == NodeId::ZERO) => NodeId::ZERO,
                _ => self.chain_rule(id, |operand| rates[operand.index()]),
            };
        }
        roots.iter().map(|root| rates[root.index()]).collect()
    }

    /// The derivative of a node, given that of each operand.
    fn chain_rule(&mut self, id: NodeId, rate: impl Fn(NodeId) -> NodeId) -> NodeId {
        match self.node(id) {
            Node::Constant(_) | Node::Input(_) => NodeId::ZERO,
            Node::Select(switch, a, b) => self.select(switch, rate(a), rate(b)),
            Node::Unary(op, a) => {
                let slope = self.slope(op, a, id);
                // These slopes can be infinite, and must still give 0 where the operand does not move.
                let unbounded =
                    matches!(op, Unary::Sqrt | Unary::Ln | Unary::Ln1p | Unary::Asin | Unary::Acos | Unary::Powi(..0));
                self.binary(if unbounded { Binary::ChainRule } else { Binary::Multiply }, slope, rate(a))
            }
            Node::Binary(op, a, b) => self.binary_rule(op, id, [a, b], [rate(a), rate(b)]),
        }
    }

    fn binary_rule(&mut self, op: Binary, id: NodeId, [a, b]: [NodeId; 2], [da, db]: [NodeId; 2]) -> NodeId {
        match op {
            Binary::Add | Binary::Subtract => self.binary(op, da, db),
            Binary::Multiply | Binary::ChainRule => {
                let (left, right) = (self.binary(op, da, b), self.binary(op, a, db));
                self.add(left, right)
            }
            Binary::Divide => {
                let inverse = self.unary(Unary::Powi(-1), b);
                let pull = self.binary(Binary::ChainRule, id, db);
                let change = self.subtract(da, pull);
                self.binary(Binary::ChainRule, change, inverse)
            }
            Binary::Power => {
                let lower = self.subtract(b, NodeId::ONE);
                let lowered = self.binary(Binary::Power, a, lower);
                let by_base = self.binary(Binary::ChainRule, b, lowered);
                let logarithm = self.unary(Unary::Ln, a);
                let by_exponent = self.binary(Binary::ChainRule, id, logarithm);
                let left = self.binary(Binary::ChainRule, by_base, da);
                let right = self.binary(Binary::ChainRule, by_exponent, db);
                self.add(left, right)
            }
            Binary::Atan2 => {
                let (left, right) = (self.multiply(b, da), self.multiply(a, db));
                let (a2, b2) = (self.multiply(a, a), self.multiply(b, b));
                let (cross, radius2) = (self.subtract(left, right), self.add(a2, b2));
                self.divide(cross, radius2)
            }
            Binary::Max => {
                let switch = self.subtract(a, b);
                self.select(switch, da, db)
            }
            Binary::Min => {
                let switch = self.subtract(b, a);
                self.select(switch, da, db)
            }
        }
    }

    /// `factor*op(x)`.
    fn scaled(&mut self, factor: f64, op: Unary, x: NodeId) -> NodeId {
        let value = self.unary(op, x);
        self.scale(factor, value)
    }

    /// `1 + sign*x^2`.
    fn one_plus_square(&mut self, sign: f64, x: NodeId) -> NodeId {
        let square = self.scaled(sign, Unary::Powi(2), x);
        self.add(NodeId::ONE, square)
    }

    /// The derivative of `value = op(x)` by `x`.
    fn slope(&mut self, op: Unary, x: NodeId, value: NodeId) -> NodeId {
        // The derivative of a Bessel function is half the sum or difference of the neighbouring orders.
        let neighbours = |graph: &mut Self, kind: fn(i16) -> Unary, order: i16, sign: f64| {
            let (below, above) = (graph.scaled(0.5, kind(order - 1), x), graph.scaled(0.5 * sign, kind(order + 1), x));
            graph.add(below, above)
        };
        match op {
            Unary::Negate => self.constant(-1.0),
            Unary::NonZero => NodeId::ONE,
            Unary::Sign | Unary::Floor | Unary::Entry(_) => NodeId::ZERO,
            Unary::Exp => value,
            Unary::Ln => self.unary(Unary::Powi(-1), x),
            Unary::ExpM1 => self.unary(Unary::Exp, x),
            Unary::Ln1p => {
                let argument = self.add(NodeId::ONE, x);
                self.unary(Unary::Powi(-1), argument)
            }
            Unary::Sqrt => self.scaled(0.5, Unary::Powi(-1), value),
            Unary::Sin => self.unary(Unary::Cos, x),
            Unary::Cos => self.scaled(-1.0, Unary::Sin, x),
            Unary::Tan => self.one_plus_square(1.0, value),
            Unary::Asin | Unary::Acos => {
                let rest = self.one_plus_square(-1.0, x);
                let root = self.unary(Unary::Sqrt, rest);
                self.scaled(if op == Unary::Asin { 1.0 } else { -1.0 }, Unary::Powi(-1), root)
            }
            Unary::Atan => {
                let divisor = self.one_plus_square(1.0, x);
                self.unary(Unary::Powi(-1), divisor)
            }
            Unary::Sinh => self.unary(Unary::Cosh, x),
            Unary::Cosh => self.unary(Unary::Sinh, x),
            Unary::Tanh => {
                let twice = self.scale(2.0, x);
                self.scaled(4.0, Unary::LogisticSlope, twice)
            }
            Unary::Erf | Unary::Erfc => {
                let exponent = self.scaled(-1.0, Unary::Powi(2), x);
                self.scaled(if op == Unary::Erf { FRAC_2_SQRT_PI } else { -FRAC_2_SQRT_PI }, Unary::Exp, exponent)
            }
            Unary::Abs => {
                let falling = self.constant(-1.0);
                self.select(x, NodeId::ONE, falling)
            }
            Unary::Logistic => self.unary(Unary::LogisticSlope, x),
            Unary::LogisticSlope => {
                let half = self.scale(0.5, x);
                let tilt = self.scaled(-1.0, Unary::Tanh, half);
                self.multiply(value, tilt)
            }
            Unary::Softplus => self.unary(Unary::Logistic, x),
            Unary::Linoid(order) => self.unary(Unary::Linoid(order + 1), x),
            Unary::Sinc(order) => self.unary(Unary::Sinc(order + 1), x),
            Unary::Sinhc(order) => self.unary(Unary::Sinhc(order + 1), x),
            Unary::XCoth(order) => self.unary(Unary::XCoth(order + 1), x),
            Unary::LnGamma(order) => self.unary(Unary::LnGamma(order + 1), x),
            Unary::Powi(power) => self.scaled(power.into(), Unary::Powi(power - 1), x),
            Unary::BesselJ(order) => neighbours(self, Unary::BesselJ, order, -1.0),
            Unary::BesselY(order) => neighbours(self, Unary::BesselY, order, -1.0),
            Unary::BesselI(order) => neighbours(self, Unary::BesselI, order, 1.0),
        }
    }
}
