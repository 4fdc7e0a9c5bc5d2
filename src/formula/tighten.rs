//! Rewrites saturating quotients so that their variable appears once. Interval arithmetic overestimates the range of a
//! formula in which a variable appears twice.

use super::{Binary, Graph, Node, NodeId, Unary};

impl Graph {
    /// `roots` with each a*u/(c + b*u) as a/b - (a*c/b)/(c + b*u). For intervals only: small values lose digits.
    pub fn tightened(&mut self, roots: &[NodeId]) -> Vec<NodeId> {
        self.rebuild(roots, |graph, node| {
            let Node::Binary(Binary::Divide, numerator, divisor) = node else { return None };
            let ((a, variable), (c, b, same)) = (graph.split_coefficient(numerator), graph.affine(divisor));
            (variable == same && c != 0.0 && (a * c / b).is_normal()).then(|| {
                let (limit, inverse) = (graph.constant(a / b), graph.unary(Unary::Powi(-1), divisor));
                let gap = graph.scale(a * c / b, inverse);
                graph.subtract(limit, gap)
            })
        })
    }

    /// Writes a node as offset + factor*rest.
    fn affine(&self, id: NodeId) -> (f64, f64, NodeId) {
        let (outer, id) = self.split_coefficient(id);
        let (offset, sign, rest) = match self.node(id) {
            Node::Unary(Unary::NonZero, inner) => {
                let (offset, factor, rest) = self.affine(inner);
                return (outer * offset, outer * factor, rest);
            }
            Node::Binary(op @ (Binary::Add | Binary::Subtract), a, b) => {
                let sign = if op == Binary::Add { 1.0 } else { -1.0 };
                match (self.value(a), self.value(b)) {
                    (Some(offset), _) => (offset, sign, b),
                    (_, Some(offset)) => (sign * offset, 1.0, a),
                    _ => (0.0, 1.0, id),
                }
            }
            _ => (0.0, 1.0, id),
        };
        let (inner, rest) = self.split_coefficient(rest);
        (outer * offset, outer * sign * inner, rest)
    }
}
