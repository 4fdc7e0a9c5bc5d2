//! Recognises that two nodes are constant multiples of each other, by multiplying both out.

use std::collections::BTreeMap;

use super::{Binary, Graph, Node, NodeId, Unary};

/// Coefficients by monomial. A monomial is a sorted list of nodes that are not expanded further.
type Polynomial = BTreeMap<Vec<NodeId>, f64>;

const MOST_TERMS: usize = 64;
const MOST_VISITS: usize = 400;
/// What a term costs, in look-ups of a node.
const TERM_EFFORT: usize = 5;
/// Coefficients agree up to the rounding of folded constants.
const ROUNDING: f64 = 1e-13;

impl Graph {
    /// The constant `a/b`, if it is one.
    pub(super) fn constant_ratio(&mut self, a: NodeId, b: NodeId) -> Option<f64> {
        let ((a_factor, a), (b_factor, b)) = (self.factor(a), self.factor(b));
        if a == b {
            return Some(a_factor / b_factor);
        }
        let mut expanded = |id| self.expand(id, &mut MOST_VISITS.clone());
        let (a, b) = (expanded(a)?, expanded(b)?);
        let ratio = a.values().next_back()? / b.values().next_back()?;
        let agree = |(x, y): (&f64, &f64)| (x - ratio * y).abs() <= ROUNDING * x.abs();
        (a.keys().eq(b.keys()) && a.values().zip(b.values()).all(agree)).then_some(ratio * a_factor / b_factor)
    }

    fn expand(&mut self, id: NodeId, visits: &mut usize) -> Option<Polynomial> {
        *visits = visits.checked_sub(1)?;
        self.effort += TERM_EFFORT;
        let mut terms = Polynomial::new();
        let mut include = |part: Polynomial, sign: f64| {
            part.into_iter().for_each(|(monomial, value)| *terms.entry(monomial).or_default() += sign * value);
        };
        match self.node(id) {
            Node::Constant(bits) => include([(Vec::new(), f64::from_bits(bits))].into(), 1.0),
            Node::Unary(Unary::Negate, a) => include(self.expand(a, visits)?, -1.0),
            Node::Binary(op @ (Binary::Add | Binary::Subtract), a, b) => {
                include(self.expand(a, visits)?, 1.0);
                include(self.expand(b, visits)?, if op == Binary::Add { 1.0 } else { -1.0 });
            }
            Node::Binary(Binary::Multiply, a, b) => {
                let right = self.expand(b, visits)?;
                for (left, factor) in self.expand(a, visits)? {
                    self.effort += TERM_EFFORT * right.len();
                    let times_left = |(monomial, value): (&Vec<NodeId>, &f64)| {
                        let mut product = [&left[..], monomial].concat();
                        product.sort_unstable();
                        (product, *value)
                    };
                    include(right.iter().map(times_left).collect(), factor);
                }
            }
            _ => include([(vec![id], 1.0)].into(), 1.0),
        }
        terms.retain(|_, value| *value != 0.0);
        (terms.len() <= MOST_TERMS).then_some(terms)
    }
}
