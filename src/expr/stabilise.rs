//! Rewrites formulas that are smooth on paper, but 0/0 or an overflow as typed.
//!
//! With L(z) = z/(1 - exp(-z)), exp(u) - 1 = u/L(-u). A numerator that is a multiple of u cancels.

use super::{Binary, Graph, Node, NodeId, Unary};

/// How far into a product or a sum the patterns look.
const DEPTH: usize = 5;
/// The effort that one quotient or product may take. The search is exponential in the depth.
const PATIENCE: usize = 200_000;

/// `constant + weight*exp(exponent) + rest`, the rest as weighted nodes.
struct ExpSum {
    constant: f64,
    weight: f64,
    exponent: NodeId,
    rest: Vec<(f64, NodeId)>,
}

impl Graph {
    /// `a/b` in a form that is accurate everywhere, if one is known.
    pub fn stable_quotient(&mut self, a: NodeId, b: NodeId) -> Option<NodeId> {
        if self.value(b).is_some() {
            return None;
        }
        self.patience = self.effort + PATIENCE;
        self.logistic_quotient(a, b).or_else(|| self.removable(a, b, DEPTH)).or_else(|| {
            let inverse = self.removable(b, a, DEPTH)?;
            Some(self.unary(Unary::Powi(-1), inverse))
        })
    }

    /// `a*b`, where one factor may cancel a zero divisor in the other: `0.1/(1 - exp(-x))*x`.
    pub fn stable_product(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.patience = self.effort + PATIENCE;
        let cancelled = self.cancel_divisor(a, b, DEPTH).or_else(|| self.cancel_divisor(b, a, DEPTH));
        cancelled.unwrap_or_else(|| self.multiply(a, b))
    }

    /// `product*other`, if `other` cancels the zero of a divisor among the factors of `product`.
    fn cancel_divisor(&mut self, product: NodeId, other: NodeId, depth: usize) -> Option<NodeId> {
        let (depth, (factor, bare)) = (depth.checked_sub(1)?, self.factor(product));
        let (cancelled, remaining) = match self.node(bare) {
            Node::Binary(Binary::Multiply, left, right) => [(left, right), (right, left)]
                .into_iter()
                .find_map(|(part, remaining)| Some((self.cancel_divisor(part, other, depth)?, remaining)))?,
            _ => {
                let (numerator, divisor) = self.as_quotient(bare)?;
                (self.removable(other, divisor, DEPTH)?, numerator)
            }
        };
        let remaining = self.scale(factor, remaining);
        Some(self.multiply(remaining, cancelled))
    }

    /// The numerator and the divisor, without XPPAUT's guard against zero.
    fn as_quotient(&self, id: NodeId) -> Option<(NodeId, NodeId)> {
        let (numerator, divisor) = match self.node(id) {
            Node::Binary(Binary::Divide, numerator, divisor) => (numerator, divisor),
            Node::Unary(Unary::Powi(-1), divisor) => (NodeId::ONE, divisor),
            _ => return None,
        };
        Some((numerator, if let Node::Unary(Unary::NonZero, bare) = self.node(divisor) { bare } else { divisor }))
    }

    /// `c/exp(z)` as the weight `c` and the exponent `-z`.
    fn inverse_exponential(&mut self, id: NodeId) -> Option<(f64, NodeId)> {
        let (numerator, divisor) = self.as_quotient(id)?;
        let Node::Unary(Unary::Exp, exponent) = self.node(divisor) else { return None };
        Some((self.value(numerator)?, self.scale(-1.0, exponent)))
    }

    /// `ln(a)`, as a softplus where `a` is `1 + exp(z)`.
    pub fn stable_ln(&mut self, a: NodeId) -> NodeId {
        match self.exp_sum(a) {
            Some(ExpSum { constant: 1.0, weight: 1.0, exponent, rest }) if rest.is_empty() => {
                self.unary(Unary::Softplus, exponent)
            }
            _ => self.unary(Unary::Ln, a),
        }
    }

    fn logistic_quotient(&mut self, a: NodeId, b: NodeId) -> Option<NodeId> {
        let sum = self.exp_sum(b).filter(|sum| sum.rest.is_empty() && sum.constant * sum.weight > 0.0)?;
        let shift = self.constant((sum.constant / sum.weight).ln());
        let argument = self.subtract(shift, sum.exponent);
        let (factor, bare) = self.factor(a);
        if self.node(bare) == Node::Unary(Unary::Exp, sum.exponent) {
            let argument = self.scale(-1.0, argument);
            let logistic = self.unary(Unary::Logistic, argument);
            return Some(self.scale(factor / sum.weight, logistic));
        }
        let logistic = self.unary(Unary::Logistic, argument);
        let height = self.scale(1.0 / sum.constant, a);
        Some(self.multiply(height, logistic))
    }

    fn removable(&mut self, a: NodeId, b: NodeId, depth: usize) -> Option<NodeId> {
        let depth = depth.checked_sub(1)?;
        let Some(sum) = self.exp_sum(b).filter(|sum| sum.constant == -sum.weight) else {
            let Node::Binary(Binary::Multiply, left, right) = self.node(b) else { return None };
            return [(left, right), (right, left)].into_iter().find_map(|(vanishing, other)| {
                let cancelled = self.removable(a, vanishing, depth)?;
                Some(self.divide(cancelled, other))
            });
        };
        let numerator = self.cancel(a, sum.exponent, DEPTH)?;
        let rest: Vec<NodeId> = sum.rest.iter().map(|&(weight, term)| self.scale(weight, term)).collect();
        let rest = self.sum(&rest);
        let rest = self.cancel(rest, sum.exponent, DEPTH)?;
        let argument = self.scale(-1.0, sum.exponent);
        let linoid = self.unary(Unary::Linoid(0), argument);
        let (numerator, rest) = (self.multiply(numerator, linoid), self.multiply(rest, linoid));
        let weight = self.constant(sum.weight);
        let divisor = self.add(weight, rest);
        Some(self.divide(numerator, divisor))
    }

    /// `a/u` with the common zero cancelled, if `a` has `u` as a factor.
    fn cancel(&mut self, a: NodeId, u: NodeId, depth: usize) -> Option<NodeId> {
        if a == NodeId::ZERO {
            return Some(a);
        }
        if self.effort > self.patience {
            return None;
        }
        let (factor, bare) = self.factor(u);
        let cancelled = self.divide_out(a, bare, DEPTH).or_else(|| {
            let depth = depth.checked_sub(1)?;
            match self.node(bare) {
                Node::Binary(Binary::Divide, top, bottom) => {
                    let cancelled = self.cancel(a, top, depth)?;
                    Some(self.multiply(cancelled, bottom))
                }
                Node::Binary(Binary::Multiply, left, right) => {
                    [(left, right), (right, left)].into_iter().find_map(|(vanishing, other)| {
                        let cancelled = self.cancel(a, vanishing, depth)?;
                        Some(self.cancel(cancelled, other, depth).unwrap_or_else(|| self.divide(cancelled, other)))
                    })
                }
                _ => None,
            }
        })?;
        Some(self.scale(1.0 / factor, cancelled))
    }

    fn divide_out(&mut self, a: NodeId, u: NodeId, depth: usize) -> Option<NodeId> {
        if let Some(ratio) = self.constant_ratio(a, u) {
            return Some(self.constant(ratio));
        }
        let depth = depth.checked_sub(1)?;
        let (factor, bare) = self.factor(a);
        let quotient = match self.node(bare) {
            Node::Binary(Binary::Multiply, left, right) => {
                [(left, right), (right, left)].into_iter().find_map(|(x, y)| {
                    let x = self.divide_out(x, u, depth)?;
                    Some(self.multiply(x, y))
                })?
            }
            Node::Binary(Binary::Divide, top, bottom) => {
                let top = self.divide_out(top, u, depth)?;
                self.divide(top, bottom)
            }
            Node::Binary(op @ (Binary::Add | Binary::Subtract), left, right) => {
                let (left, right) = (self.divide_out(left, u, depth)?, self.divide_out(right, u, depth)?);
                self.binary(op, left, right)
            }
            Node::Unary(Unary::Powi(power @ 2..), base) => {
                let (once, others) = (self.divide_out(base, u, depth)?, self.unary(Unary::Powi(power - 1), base));
                self.multiply(once, others)
            }
            _ => return None,
        };
        Some(self.scale(factor, quotient))
    }

    fn exp_sum(&mut self, id: NodeId) -> Option<ExpSum> {
        let (mut constant, mut exponential, mut rest) = (0.0, None, Vec::new());
        let mut pending = vec![(1.0, id, DEPTH)];
        while let Some((outer, term, depth)) = pending.pop() {
            self.effort += 1;
            let (factor, bare) = self.factor(term);
            let weight = outer * factor;
            match self.node(bare) {
                Node::Constant(_) => constant += weight,
                Node::Unary(Unary::Exp, exponent) if exponential.is_none() => exponential = Some((weight, exponent)),
                Node::Binary(op @ (Binary::Add | Binary::Subtract), a, b) if depth > 0 => {
                    pending.push((weight, a, depth - 1));
                    pending.push((if op == Binary::Add { weight } else { -weight }, b, depth - 1));
                }
                _ if exponential.is_none()
                    && let Some((numerator, exponent)) = self.inverse_exponential(bare) =>
                {
                    exponential = Some((weight * numerator, exponent));
                }
                _ => rest.push((weight, bare)),
            }
        }
        exponential.map(|(weight, exponent)| ExpSum { constant, weight, exponent, rest })
    }
}
