//! Takes a node apart into its terms or its factors, and puts it together again.

use super::{Binary, Graph, Node, NodeId, Unary};

/// How many levels of a sum or a product are taken apart. It bounds the work for each operation of a formula.
pub(super) const DEPTH: usize = 6;
/// A higher power stays whole, so that nested powers cannot overflow.
const HIGHEST_POWER: i32 = 8;

/// A constant times powers of nodes.
#[derive(Debug, Clone)]
pub(super) struct Product {
    pub coefficient: f64,
    /// Ordered by node, with no power of 0.
    pub powers: Vec<(NodeId, i32)>,
    /// The factors that were inside `Unary::NonZero`, XPPAUT's guard against a zero divisor. Divisors get it back.
    guarded: Vec<NodeId>,
}

impl Product {
    pub fn constant(coefficient: f64) -> Self {
        Self { coefficient, powers: Vec::new(), guarded: Vec::new() }
    }

    /// Multiplies by a power of `id`, which is not taken apart.
    pub fn include(&mut self, id: NodeId, power: i32) {
        match self.powers.binary_search_by_key(&id, |own| own.0) {
            Ok(index) if self.powers[index].1 == -power => _ = self.powers.remove(index),
            Ok(index) => self.powers[index].1 += power,
            Err(index) => self.powers.insert(index, (id, power)),
        }
    }
}

impl Graph {
    pub(super) fn is_sum(&self, id: NodeId) -> bool {
        matches!(self.node(id), Node::Binary(Binary::Add | Binary::Subtract, ..))
    }

    /// Whether a node of the wanted kind is among the terms and factors of `id`. It is a cheap test before a rewrite.
    pub(super) fn involves(&self, id: NodeId, depth: usize, wanted: &impl Fn(Node) -> bool) -> bool {
        let node = self.node(id);
        let is_arithmetic = matches!(
            node,
            Node::Binary(Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide, ..)
                | Node::Unary(Unary::Negate | Unary::Powi(_) | Unary::NonZero, _)
        );
        wanted(node)
            || (is_arithmetic && depth > 0 && node.operands().any(|part| self.involves(part, depth - 1, wanted)))
    }

    /// The terms of a sum from left to right, each as a weight and a node. The node of a constant term is `ONE`.
    pub(super) fn terms(&mut self, id: NodeId) -> Vec<(f64, NodeId)> {
        let (mut terms, mut pending) = (Vec::new(), vec![(1.0, id, DEPTH)]);
        while let Some((outer, term, depth)) = pending.pop() {
            self.effort += 1;
            let (factor, bare) = self.split_coefficient(term);
            let weight = outer * factor;
            match self.node(bare) {
                Node::Binary(op @ (Binary::Add | Binary::Subtract), a, b) if depth > 0 => {
                    pending.push((if op == Binary::Add { weight } else { -weight }, b, depth - 1));
                    pending.push((weight, a, depth - 1));
                }
                _ => terms.push((weight, bare)),
            }
        }
        terms
    }

    pub(super) fn weighted_sum(&mut self, terms: &[(f64, NodeId)]) -> NodeId {
        let terms: Vec<NodeId> = terms.iter().map(|&(weight, term)| self.scale(weight, term)).collect();
        self.sum(&terms)
    }

    /// The factors of `weight*id`.
    pub(super) fn factors(&mut self, weight: f64, id: NodeId) -> Product {
        let mut product = Product::constant(weight);
        self.multiply_factors(&mut product, id, 1);
        product
    }

    /// Multiplies `product` by the factors of a power of `id`.
    pub(super) fn multiply_factors(&mut self, product: &mut Product, id: NodeId, power: i32) {
        let mut pending = vec![(id, power, false, DEPTH)];
        while let Some((id, power, is_guarded, depth)) = pending.pop() {
            self.effort += 1;
            let (factor, bare) = self.split_coefficient(id);
            product.coefficient *= factor.powi(power);
            let mut descend = |id, power| pending.push((id, power, is_guarded, depth - 1));
            match self.node(bare) {
                Node::Constant(_) => {}
                Node::Unary(Unary::NonZero, inner) => pending.push((inner, power, true, depth)),
                Node::Binary(op @ (Binary::Multiply | Binary::Divide), a, b) if depth > 0 => {
                    descend(a, power);
                    descend(b, if op == Binary::Multiply { power } else { -power });
                }
                Node::Unary(Unary::Powi(own), base) if depth > 0 && (power * i32::from(own)).abs() <= HIGHEST_POWER => {
                    descend(base, power * i32::from(own))
                }
                _ => {
                    product.guarded.extend(is_guarded.then_some(bare));
                    product.include(bare, power);
                }
            }
        }
    }

    /// The node of a product. Functions such as sin(x)/x go in last: the other factors are often constant during a
    /// simulation, and their product is then computed only once.
    pub(super) fn product_node(&mut self, product: &Product) -> NodeId {
        // The numerator and the denominator of the plain factors, then of those functions.
        let mut parts = [[NodeId::ONE; 2]; 2];
        for &(id, power) in &product.powers {
            let is_quotient = matches!(
                self.node(id),
                Node::Unary(Unary::Linoid(_) | Unary::Sinc(_) | Unary::Sinhc(_) | Unary::XCoth(_), _)
            );
            let base = if power < 0 && product.guarded.contains(&id) { self.unary(Unary::NonZero, id) } else { id };
            let exponent = self.constant(power.abs().into());
            let raised = self.binary(Binary::Power, base, exponent);
            let part = &mut parts[usize::from(is_quotient)][usize::from(power < 0)];
            *part = self.multiply(*part, raised);
        }
        let [[above, below], [last_above, last_below]] = parts;
        let plain = self.divide(above, below);
        let whole = self.multiply(plain, last_above);
        let whole = self.divide(whole, last_below);
        self.scale(product.coefficient, whole)
    }
}
