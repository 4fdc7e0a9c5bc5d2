//! Rewrites formulas that are smooth on paper, but cancel or overflow as typed.

use super::factors::{DEPTH, Product};
use super::{Binary, Graph, Node, NodeId, Unary};

/// Whether two folded constants are equal up to a few rounding errors.
pub(super) fn agree(a: f64, b: f64) -> bool {
    (a - b).abs() <= 4.0 * f64::EPSILON * a.abs().min(b.abs())
}

/// `constant + weight*exp(exponent)`.
struct ExpSum {
    constant: f64,
    weight: f64,
    exponent: NodeId,
}

impl Graph {
    /// The sum or difference of `a` and `b`. Terms such as `h - h*exp(u)` and `1 - cos(u)` keep their digits near u = 0.
    pub fn stable_sum(&mut self, op: Binary, a: NodeId, b: NodeId) -> NodeId {
        let sum = self.binary(op, a, b);
        let starts_at_one = |node| match node {
            Node::Binary(Binary::Power, base, _) => self.value(base).is_some(),
            _ => matches!(node, Node::Unary(Unary::Exp | Unary::Cos | Unary::Cosh, _)),
        };
        if !self.is_sum(sum) || !self.involves(sum, DEPTH, &starts_at_one) {
            return sum;
        }
        self.without_cancellation(sum).unwrap_or(sum)
    }

    /// Rewrites the first pair of terms `m*f - m`, where f is 1 at 0, as `m*(f - 1)` with that difference in a stable
    /// form.
    fn without_cancellation(&mut self, sum: NodeId) -> Option<NodeId> {
        let mut terms = self.terms(sum);
        let products: Vec<Product> = terms.iter().map(|&(weight, term)| self.factors(weight, term)).collect();
        for (index, product) in products.iter().enumerate() {
            for &(function, power) in &product.powers {
                let others = || product.powers.iter().filter(|own| own.0 != function);
                let is_partner = |other: &Product| {
                    agree(other.coefficient, -product.coefficient) && other.powers.iter().eq(others())
                };
                if let Some(partner) = products.iter().position(is_partner)
                    && let Some(excess) = self.minus_one(function, power)
                {
                    let (weight, multiple) = terms[partner];
                    terms[index] = (-weight, self.stable_product(multiple, excess));
                    terms.remove(partner);
                    return Some(self.weighted_sum(&terms));
                }
            }
        }
        None
    }

    /// `function^power - 1` in a form that does not cancel, if one is known.
    fn minus_one(&mut self, function: NodeId, power: i32) -> Option<NodeId> {
        let node = self.node(function);
        let mut square = |weight: f64, op: Unary, share: f64, u: NodeId| {
            let angle = self.scale(share, u);
            let root = self.unary(op, angle);
            let square = self.unary(Unary::Powi(2), root);
            Some(self.scale(weight, square))
        };
        match (node, power) {
            (Node::Unary(Unary::Cos, u), 1) => square(-2.0, Unary::Sin, 0.5, u),
            (Node::Unary(Unary::Cos, u), 2) => square(-1.0, Unary::Sin, 1.0, u),
            (Node::Unary(Unary::Cosh, u), 1) => square(2.0, Unary::Sinh, 0.5, u),
            (Node::Unary(Unary::Cosh, u), 2) => square(1.0, Unary::Sinh, 1.0, u),
            _ => {
                let exponent = self.exponent(function, power)?;
                Some(self.unary(Unary::ExpM1, exponent))
            }
        }
    }

    /// The u for which `function^power` is exp(u), if it is an exponential to any constant base.
    pub(super) fn exponent(&mut self, function: NodeId, power: i32) -> Option<NodeId> {
        let (rate, u) = match self.node(function) {
            Node::Unary(Unary::Exp, u) => (1.0, u),
            Node::Binary(Binary::Power, base, u) => (self.value(base)?.ln(), u),
            _ => return None,
        };
        rate.is_finite().then(|| self.scale(rate * f64::from(power), u))
    }

    /// `a/b`, as a logistic function or with a common zero cancelled. `is_guarded` asks for XPPAUT's guard against zero.
    pub fn stable_quotient(&mut self, a: NodeId, b: NodeId, is_guarded: bool) -> NodeId {
        self.logistic_quotient(a, b).unwrap_or_else(|| {
            let b = if is_guarded { self.unary(Unary::NonZero, b) } else { b };
            self.without_common_zeros(a, b, -1).unwrap_or_else(|| self.divide(a, b))
        })
    }

    /// `a*b`, where one factor may cancel a zero divisor in the other: `0.1/(1 - exp(-x))*x`.
    pub fn stable_product(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.without_common_zeros(a, b, 1).unwrap_or_else(|| self.multiply(a, b))
    }

    /// `ln(a)`, as a softplus where `a` is `1 + exp(z)`, and with all its digits near z = 0 where it is `1 + z`.
    pub fn stable_ln(&mut self, a: NodeId) -> NodeId {
        if let Some(ExpSum { constant: 1.0, weight: 1.0, exponent }) = self.exp_sum(a) {
            return self.unary(Unary::Softplus, exponent);
        }
        let (constants, rest): (Vec<_>, Vec<_>) = self.terms(a).into_iter().partition(|term| term.1 == NodeId::ONE);
        // In `1 - y + z` the order matters: a tiny z survives only if it is added last.
        let may_reorder = rest.len() == 1 || (rest.len() > 1 && rest.iter().all(|term| term.0 * rest[0].0 > 0.0));
        match constants[..] {
            [(constant, _)] if agree(constant, 1.0) && may_reorder => {
                let excess = self.weighted_sum(&rest);
                self.unary(Unary::Ln1p, excess)
            }
            _ => self.unary(Unary::Ln, a),
        }
    }

    /// `a/(c + w*exp(u))` as a multiple of a logistic function, which cannot overflow, if c and w have the same sign.
    fn logistic_quotient(&mut self, a: NodeId, b: NodeId) -> Option<NodeId> {
        let sum = self.exp_sum(b).filter(|sum| sum.constant * sum.weight > 0.0)?;
        let shift = self.constant((sum.constant / sum.weight).ln());
        let argument = self.subtract(shift, sum.exponent);
        let (factor, bare) = self.split_coefficient(a);
        if self.node(bare) == Node::Unary(Unary::Exp, sum.exponent) {
            let argument = self.scale(-1.0, argument);
            let logistic = self.unary(Unary::Logistic, argument);
            return Some(self.scale(factor / sum.weight, logistic));
        }
        let logistic = self.unary(Unary::Logistic, argument);
        let height = self.scale(1.0 / sum.constant, a);
        Some(self.multiply(height, logistic))
    }

    fn exp_sum(&mut self, id: NodeId) -> Option<ExpSum> {
        self.is_sum(self.split_coefficient(id).1).then_some(())?;
        let (constants, rest): (Vec<_>, Vec<_>) = self.terms(id).into_iter().partition(|term| term.1 == NodeId::ONE);
        let [(weight, term)] = rest[..] else { return None };
        let product = self.factors(weight, term);
        let [(function, power)] = product.powers[..] else { return None };
        let exponent = self.exponent(function, power)?;
        Some(ExpSum { constant: constants.iter().map(|term| term.0).sum(), weight: product.coefficient, exponent })
    }
}
