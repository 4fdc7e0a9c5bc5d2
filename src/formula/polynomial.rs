//! Recognises that two nodes are multiples of each other, by multiplying both out.

use std::collections::BTreeMap;

use super::factors::Product;
use super::{Binary, Graph, Node, NodeId, Unary};

/// Coefficients by monomial. A monomial is a sorted list of nodes that are not expanded further.
type Polynomial = BTreeMap<Vec<NodeId>, f64>;

/// Multiplying out can grow exponentially, so it gives up beyond this many terms, or nodes visited.
const MOST_TERMS: usize = 64;
const MOST_VISITS: usize = 400;
/// What a term adds to `Graph::effort`, whose unit is one look-up of a node.
const TERM_EFFORT: usize = 5;
/// The relative tolerance within which coefficients agree. It allows for the rounding of folded constants.
const ROUNDING: f64 = 1e-13;

/// A polynomial without the factors that all its terms have, and those factors.
fn without_common_factors(polynomial: Polynomial) -> (Polynomial, Vec<NodeId>) {
    let (mut terms, mut common): (Vec<_>, _) = (polynomial.into_iter().collect(), Vec::new());
    for factor in terms.first().map(|(monomial, _)| monomial.clone()).unwrap_or_default() {
        let places: Option<Vec<usize>> = terms.iter().map(|term| term.0.binary_search(&factor).ok()).collect();
        if let Some(places) = places {
            terms.iter_mut().zip(places).for_each(|(term, place)| _ = term.0.remove(place));
            common.push(factor);
        }
    }
    (terms.into_iter().collect(), common)
}

impl Graph {
    /// `a/b`, if that is a constant, or if both are multiples of one sum: `(s*v - s*w)/(v - w)` is `s`.
    pub(super) fn simple_ratio(&mut self, a: NodeId, b: NodeId) -> Option<NodeId> {
        let ((a_factor, a), (b_factor, b)) = (self.split_coefficient(a), self.split_coefficient(b));
        if a == b {
            return Some(self.constant(a_factor / b_factor));
        }
        if !self.is_sum(b) {
            return None;
        }
        let mut expanded = |id| self.expand(id, &mut MOST_VISITS.clone()).map(without_common_factors);
        let ((a, above), (b, below)) = (expanded(a)?, expanded(b)?);
        let ratio = a.values().next_back()? / b.values().next_back()?;
        let agree = |(x, y): (&f64, &f64)| (x - ratio * y).abs() <= ROUNDING * x.abs();
        (b.len() > 1 && a.keys().eq(b.keys()) && a.values().zip(b.values()).all(agree)).then(|| {
            let mut product = Product::constant(ratio * a_factor / b_factor);
            above.into_iter().for_each(|factor| self.multiply_factors(&mut product, factor, 1));
            below.into_iter().for_each(|factor| self.multiply_factors(&mut product, factor, -1));
            self.product_node(&product)
        })
    }

    /// The node multiplied out, with each divisor as a factor of its own. `None` if that passes a limit.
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
            Node::Binary(op @ (Binary::Multiply | Binary::Divide), a, b) => {
                let b = if op == Binary::Divide { self.unary(Unary::Powi(-1), b) } else { b };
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
