//! Cancels the common zeros of a quotient, such as those of sin(x)/x and x/(1 - exp(-x)).
//!
//! A function f that vanishes at 0 is written as w*R(w), where R is smooth and has a node of its own. A factor of w
//! then cancels against the other side of the quotient.

use super::factors::{DEPTH, Product};
use super::stabilise::agree;
use super::{Binary, Graph, Node, NodeId, Unary};

/// The `Graph::effort` that one quotient or product may take, since the search is exponential in the depth.
const MOST_EFFORT: usize = 200_000;
/// The most zeros that are cancelled in one quotient.
const MOST_ZEROS: usize = 8;

/// Whether `op` is 0 with slope 1 at 0, and `Graph::over_argument` has a form for it.
fn vanishes(op: Unary) -> bool {
    use Unary::{Asin, Atan, ExpM1, Ln1p, Sin, Sinh, Tan, Tanh};
    matches!(op, ExpM1 | Ln1p | Sin | Sinh | Tan | Tanh | Asin | Atan)
}

/// Whether a sum or a factor with this node in it may be a function that vanishes.
fn may_vanish_at_zero(node: Node) -> bool {
    matches!(node, Node::Unary(op, _) if vanishes(op) || matches!(op, Unary::Exp | Unary::Logistic))
}

impl Graph {
    /// `a*b^power` with its removable singularities cancelled, or `None` if none is found.
    pub(super) fn without_common_zeros(&mut self, a: NodeId, b: NodeId, power: i32) -> Option<NodeId> {
        let either = |wanted: fn(Node) -> bool| [a, b].iter().any(|id| self.involves(*id, DEPTH, &wanted));
        let is_quotient = |node| matches!(node, Node::Binary(Binary::Divide, ..) | Node::Unary(Unary::Powi(..0), _));
        let is_scaling = self.value(b).is_some() || self.value(a).is_some();
        if is_scaling || !(power < 0 || either(is_quotient)) || !either(may_vanish_at_zero) {
            return None;
        }
        self.effort_limit = self.effort + MOST_EFFORT;
        let mut product = self.factors(1.0, a);
        self.multiply_factors(&mut product, b, power);
        self.cancel_one(&mut product, true)?;
        // The rest of a function's argument is now among the factors, and may cancel too.
        (1..MOST_ZEROS).find(|_| self.cancel_one(&mut product, false).is_none());
        product.coefficient.is_normal().then(|| self.product_node(&product))
    }

    /// Cancels one zero common to a factor and a divisor. With `needs_function`, one of them must hold a function that
    /// vanishes at 0, so that a rational expression stays as it was typed.
    fn cancel_one(&mut self, product: &mut Product, needs_function: bool) -> Option<()> {
        // The candidates for a common zero are the factors of the functions' arguments, and the two sides themselves.
        let (factors, divisors): (Vec<_>, Vec<_>) = product.powers.iter().copied().partition(|own| own.1 > 0);
        for (below, lower) in divisors {
            for &(above, upper) in &factors {
                let mut zeros = Vec::new();
                [below, above].into_iter().for_each(|side| self.list_zeros(side, DEPTH, &mut zeros));
                if zeros.is_empty() && needs_function {
                    continue;
                }
                for zero in zeros.into_iter().chain([below, above]) {
                    let Some(divisor) = self.divide_out(below, zero, DEPTH) else { continue };
                    let Some(factor) = self.divide_out(above, zero, DEPTH) else { continue };
                    let (power, divisor) = (upper.min(-lower), self.without_overflow(divisor));
                    product.include(above, -power);
                    product.include(below, power);
                    self.multiply_factors(product, factor, power);
                    self.multiply_factors(product, divisor, -power);
                    return Some(());
                }
            }
        }
        None
    }

    /// Lists the factors of the arguments of the functions in `id` that vanish at 0.
    fn list_zeros(&mut self, id: NodeId, depth: usize, zeros: &mut Vec<NodeId>) {
        if depth == 0 || self.effort > self.effort_limit || !self.involves(id, DEPTH, &may_vanish_at_zero) {
            return;
        }
        let function = self.as_vanishing(id);
        let parts = match function {
            Some((_, _, argument)) => vec![(1.0, argument)],
            None if self.is_sum(id) => self.terms(id),
            None => return,
        };
        for (_, part) in parts {
            for (factor, _) in self.factors(1.0, part).powers.into_iter().filter(|own| own.1 > 0) {
                zeros.extend((function.is_some() && !zeros.contains(&factor)).then_some(factor));
                self.list_zeros(factor, depth - 1, zeros);
            }
        }
    }

    /// `id` as a weight, a function that vanishes at 0, and its argument. It also finds tanh written as
    /// `2*logistic(u) - 1`, and sinh as `exp(u) - exp(-u)`.
    fn as_vanishing(&mut self, id: NodeId) -> Option<(f64, Unary, NodeId)> {
        if let Node::Unary(op, argument) = self.node(id) {
            return vanishes(op).then_some((1.0, op, argument));
        }
        let [first, second] = self.terms(id)[..] else { return None };
        [(first, second), (second, first)].into_iter().find_map(|((weight, term), (other_weight, other))| {
            match (self.node(term), self.node(other)) {
                (Node::Unary(Unary::Logistic, u), Node::Constant(_)) if agree(weight, -2.0 * other_weight) => {
                    Some((0.5 * weight, Unary::Tanh, self.scale(0.5, u)))
                }
                (Node::Unary(Unary::Exp, u), Node::Unary(Unary::Exp, v)) if agree(weight, -other_weight) => {
                    let ratio = self.simple_ratio(u, v)?;
                    agree(self.value(ratio)?, -1.0).then_some((2.0 * weight, Unary::Sinh, u))
                }
                _ => None,
            }
        })
    }

    /// `op(w)/w`, in a form that is smooth at 0.
    fn over_argument(&mut self, op: Unary, w: NodeId) -> NodeId {
        let mut inverse_of = |op: Unary, x: NodeId| {
            let value = self.unary(op, x);
            self.unary(Unary::Powi(-1), value)
        };
        match op {
            Unary::Tanh => inverse_of(Unary::XCoth(0), w),
            Unary::Sinh => self.unary(Unary::Sinhc(0), w),
            Unary::Tan => {
                let (secant, sinc) = (inverse_of(Unary::Cos, w), self.unary(Unary::Sinc(0), w));
                self.multiply(secant, sinc)
            }
            // With the linoid L(z) = z/(1 - exp(-z)), these are 1/L(-w) and L(-ln(1 + w)).
            Unary::ExpM1 | Unary::Ln1p => {
                let exponent = if op == Unary::ExpM1 { w } else { self.unary(op, w) };
                let negated = self.scale(-1.0, exponent);
                let linoid = self.unary(Unary::Linoid(0), negated);
                self.unary(Unary::Powi(if op == Unary::ExpM1 { -1 } else { 1 }), linoid)
            }
            // In terms of the angle, w is its sine, or its sine times sqrt(1 + w^2).
            Unary::Asin | Unary::Atan => {
                let (angle, square) = (self.unary(op, w), self.unary(Unary::Powi(2), w));
                let radius = if op == Unary::Asin { NodeId::ONE } else { self.add(NodeId::ONE, square) };
                let (radius, sinc) = (self.unary(Unary::Sqrt, radius), self.unary(Unary::Sinc(0), angle));
                let divisor = self.multiply(radius, sinc);
                self.unary(Unary::Powi(-1), divisor)
            }
            _ => self.unary(Unary::Sinc(0), w),
        }
    }

    /// `a/u` with the common zero cancelled, if `a` has `u` as a factor.
    fn divide_out(&mut self, a: NodeId, u: NodeId, depth: usize) -> Option<NodeId> {
        (self.effort <= self.effort_limit).then_some(())?;
        if let Some(ratio) = self.simple_ratio(a, u) {
            return Some(ratio);
        }
        let (depth, (factor, bare)) = (depth.checked_sub(1)?, self.split_coefficient(a));
        if let Some((weight, op, argument)) = self.as_vanishing(bare) {
            let (inner, outer) = (self.divide_out(argument, u, depth)?, self.over_argument(op, argument));
            let quotient = self.multiply(inner, outer);
            return Some(self.scale(factor * weight, quotient));
        }
        if self.is_sum(bare) {
            let terms = self.terms(a).into_iter();
            let terms = terms.map(|(weight, term)| Some((weight, self.divide_out(term, u, depth)?)));
            let terms: Vec<_> = terms.collect::<Option<_>>()?;
            return Some(self.weighted_sum(&terms));
        }
        let mut product = self.factors(1.0, a);
        let mut parts = product.powers.iter().filter(|own| own.1 > 0 && own.0 != bare);
        let (part, quotient) = parts.find_map(|&(part, _)| Some((part, self.divide_out(part, u, depth)?)))?;
        product.include(part, -1);
        self.multiply_factors(&mut product, quotient, 1);
        Some(self.product_node(&product))
    }

    /// Writes the divisor `a/L + b` as `(a + b*L)/L`, since `a/L` overflows where the linoid L underflows.
    fn without_overflow(&mut self, id: NodeId) -> NodeId {
        let mut products: Vec<Product> =
            self.terms(id).into_iter().map(|(weight, term)| self.factors(weight, term)).collect();
        let is_linoid =
            |own: &&(NodeId, i32)| own.1 < 0 && matches!(self.node(own.0), Node::Unary(Unary::Linoid(0), _));
        let Some(&(linoid, _)) = products.iter().flat_map(|product| &product.powers).find(is_linoid) else { return id };
        products.iter_mut().for_each(|product| product.include(linoid, 1));
        let terms: Vec<NodeId> = products.iter().map(|product| self.product_node(product)).collect();
        let sum = self.sum(&terms);
        self.divide(sum, linoid)
    }
}
