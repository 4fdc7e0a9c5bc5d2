//! Formulas as a graph in which equal nodes exist once. Operands precede their users, so every pass is a plain loop.
//!
//! The constructors fold constants, drop neutral operands and order those of commutative operations.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::op::{Binary, Operand, Unary};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct NodeId(u32);

impl NodeId {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The bits of an `f64`.
    Constant(u64),
    Input(u32),
    Unary(Unary, NodeId),
    Binary(Binary, NodeId, NodeId),
    /// The second operand where the first is at least zero, else the third.
    Select(NodeId, NodeId, NodeId),
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = NodeId> {
        let (all, count) = match self {
            Node::Constant(_) | Node::Input(_) => ([NodeId::ZERO; 3], 0),
            Node::Unary(_, a) => ([a; 3], 1),
            Node::Binary(_, a, b) => ([a, b, b], 2),
            Node::Select(a, b, c) => ([a, b, c], 3),
        };
        all.into_iter().take(count)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    ids: FxHashMap<Node, NodeId>,
    /// The numbers that `Unary::Entry` reads.
    pub tables: Vec<Arc<[f64]>>,
    /// The work of building it, in look-ups of a node.
    pub(super) effort: usize,
    /// The effort at which `without_common_zeros` gives up its current search.
    pub(super) effort_limit: usize,
}

impl Default for Graph {
    fn default() -> Self {
        let (nodes, ids, tables) = Default::default();
        let mut graph = Self { nodes, ids, tables, effort: 0, effort_limit: 0 };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }
}

impl Graph {
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub fn effort(&self) -> usize {
        self.effort
    }

    pub fn node(&self, id: NodeId) -> Node {
        self.nodes[id.index()]
    }

    /// The value of a constant node.
    pub fn value(&self, id: NodeId) -> Option<f64> {
        match self.node(id) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// The id of a node, which is added if it is new.
    fn intern(&mut self, node: Node) -> NodeId {
        self.effort += 1;
        *self.ids.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            NodeId(self.nodes.len() as u32 - 1)
        })
    }

    pub fn constant(&mut self, value: f64) -> NodeId {
        // Adding zero turns -0 into 0.
        self.intern(Node::Constant((value + 0.0).to_bits()))
    }

    pub fn input(&mut self, index: usize) -> NodeId {
        self.intern(Node::Input(index as u32))
    }

    /// Splits a node into a constant factor and the rest.
    pub(super) fn split_coefficient(&self, id: NodeId) -> (f64, NodeId) {
        match self.node(id) {
            Node::Constant(bits) => (f64::from_bits(bits), NodeId::ONE),
            Node::Unary(Unary::Negate, a) => (-1.0, a),
            Node::Binary(Binary::Multiply, a, b) => self.value(a).map_or((1.0, id), |factor| (factor, b)),
            _ => (1.0, id),
        }
    }

    /// `factor*id`, with constant factors merged.
    pub fn scale(&mut self, factor: f64, id: NodeId) -> NodeId {
        if factor == 0.0 {
            return NodeId::ZERO;
        }
        let (inner, rest) = self.split_coefficient(id);
        let factor = factor * inner;
        match factor {
            _ if rest == NodeId::ONE => self.constant(factor),
            1.0 => rest,
            -1.0 => self.intern(Node::Unary(Unary::Negate, rest)),
            _ => {
                let factor = self.constant(factor);
                self.intern(Node::Binary(Binary::Multiply, factor, rest))
            }
        }
    }

    pub fn unary(&mut self, op: Unary, a: NodeId) -> NodeId {
        match (op, self.value(a)) {
            (Unary::Entry(table), Some(index)) => self.constant(f64::entry(&self.tables[usize::from(table)], index)),
            (_, Some(value)) => self.constant(f64::unary(op, value)),
            (Unary::Negate, _) => self.scale(-1.0, a),
            (Unary::Powi(0), _) => NodeId::ONE,
            (Unary::Powi(1), _) => a,
            _ => self.intern(Node::Unary(op, a)),
        }
    }

    /// The entry of `table` at a whole `index`.
    pub fn entry(&mut self, table: &Arc<[f64]>, index: NodeId) -> NodeId {
        let number = self.tables.iter().position(|known| Arc::ptr_eq(known, table)).unwrap_or_else(|| {
            self.tables.push(table.clone());
            self.tables.len() - 1
        });
        self.unary(Unary::Entry(number as u16), index)
    }

    pub fn binary(&mut self, op: Binary, a: NodeId, b: NodeId) -> NodeId {
        use Binary::{Add, ChainRule, Divide, Max, Min, Multiply, Power, Subtract};
        match (op, self.value(a), self.value(b)) {
            (_, Some(x), Some(y)) => self.constant(f64::binary(op, x, y)),
            (Add, Some(0.0), _) => b,
            (Add | Subtract, _, Some(0.0)) => a,
            (Subtract, Some(0.0), _) => self.scale(-1.0, b),
            (Subtract, ..) if a == b => NodeId::ZERO,
            (Multiply | ChainRule, Some(factor), _) if factor.is_finite() => self.scale(factor, b),
            (Multiply | ChainRule, _, Some(factor)) if factor.is_finite() => self.scale(factor, a),
            (Multiply, ..) if a == b => self.unary(Unary::Powi(2), a),
            (Divide, Some(0.0), _) => NodeId::ZERO,
            (Divide, _, Some(divisor)) if (1.0 / divisor).is_finite() => self.scale(1.0 / divisor, a),
            (Power, _, Some(0.5)) => self.unary(Unary::Sqrt, a),
            // Higher powers would lose too much to the rounding of repeated products.
            (Power, _, Some(power)) if power.fract() == 0.0 && power.abs() <= 64.0 => {
                self.unary(Unary::Powi(power as i16), a)
            }
            (Max | Min, ..) if a == b => a,
            (Add, ..) => match (self.node(a), self.node(b)) {
                (_, Node::Unary(Unary::Negate, b)) => self.binary(Subtract, a, b),
                (Node::Unary(Unary::Negate, a), _) => self.binary(Subtract, b, a),
                _ => self.intern(Node::Binary(Add, a.min(b), a.max(b))),
            },
            (Multiply | ChainRule, None, None) => self.intern(Node::Binary(op, a.min(b), a.max(b))),
            _ => self.intern(Node::Binary(op, a, b)),
        }
    }

    /// `then` where `switch` is at least zero, else `otherwise`.
    pub fn select(&mut self, switch: NodeId, then: NodeId, otherwise: NodeId) -> NodeId {
        match self.value(switch) {
            Some(value) if value >= 0.0 => then,
            Some(value) if value < 0.0 => otherwise,
            Some(_) => switch,
            None if then == otherwise => then,
            None => self.intern(Node::Select(switch, then, otherwise)),
        }
    }

    /// `then` where `condition` is not zero, else `otherwise`.
    pub fn choose(&mut self, condition: NodeId, then: NodeId, otherwise: NodeId) -> NodeId {
        if let Some(value) = self.value(condition).filter(|value| !value.is_nan()) {
            return if value == 0.0 { otherwise } else { then };
        }
        // A comparison selects 0 or 1 by a switch that changes sign at the jump. Reusing it lets `switches` find that.
        if let Node::Select(switch, a, b) = self.node(condition)
            && let (Some(a), Some(b)) = (self.value(a), self.value(b))
        {
            let pick = |value: f64| if value == 0.0 { otherwise } else { then };
            return self.select(switch, pick(a), pick(b));
        }
        let size = self.unary(Unary::Abs, condition);
        let is_zero = self.scale(-1.0, size);
        self.select(is_zero, otherwise, then)
    }

    pub fn add(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.binary(Binary::Add, a, b)
    }

    pub fn subtract(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.binary(Binary::Subtract, a, b)
    }

    pub fn multiply(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.binary(Binary::Multiply, a, b)
    }

    pub fn divide(&mut self, a: NodeId, b: NodeId) -> NodeId {
        self.binary(Binary::Divide, a, b)
    }

    /// A true division, where `divide` multiplies by a constant's reciprocal: 49*(1/49) is below 1, so its floor is 0.
    pub fn exact_quotient(&mut self, a: NodeId, b: NodeId) -> NodeId {
        if self.value(a).is_some() { self.divide(a, b) } else { self.intern(Node::Binary(Binary::Divide, a, b)) }
    }

    /// Adds in pairs, which keeps the gradients of a long sum short.
    pub fn sum(&mut self, terms: &[NodeId]) -> NodeId {
        match terms {
            [] => NodeId::ZERO,
            [only] => *only,
            _ => {
                let (left, right) = terms.split_at(terms.len() / 2);
                let (left, right) = (self.sum(left), self.sum(right));
                self.add(left, right)
            }
        }
    }

    /// The nodes that `roots` need, operands first.
    pub fn reachable(&self, roots: &[NodeId]) -> Vec<NodeId> {
        let mut needed = vec![false; roots.iter().max().map_or(0, |last| last.index() + 1)];
        roots.iter().for_each(|root| needed[root.index()] = true);
        let mut order = Vec::new();
        for index in (0..needed.len()).rev() {
            if needed[index] {
                order.push(NodeId(index as u32));
                self.nodes[index].operands().for_each(|operand| needed[operand.index()] = true);
            }
        }
        order.reverse();
        order
    }

    /// The inputs that `roots` depend on.
    pub fn inputs_of(&self, roots: &[NodeId]) -> Vec<usize> {
        let input = |id| if let Node::Input(index) = self.node(id) { Some(index as usize) } else { None };
        self.reachable(roots).into_iter().filter_map(input).collect()
    }

    /// For each node up to the last of `roots`, whether they need it and it depends on an input that `is_wanted`.
    pub fn dependents(&self, roots: &[NodeId], is_wanted: &dyn Fn(usize) -> bool) -> Vec<bool> {
        let mut depends = vec![false; roots.iter().max().map_or(0, |last| last.index() + 1)];
        for id in self.reachable(roots) {
            depends[id.index()] = match self.node(id) {
                Node::Input(index) => is_wanted(index as usize),
                node => node.operands().any(|operand| depends[operand.index()]),
            };
        }
        depends
    }

    /// Builds the `roots` of another graph in this one, with `inputs` in place of its inputs.
    pub fn import(&mut self, other: &Self, roots: &[NodeId], inputs: &[NodeId]) -> Vec<NodeId> {
        let mut copies = FxHashMap::default();
        for id in other.reachable(roots) {
            let copy = match other.node(id) {
                Node::Input(index) => inputs[index as usize],
                constant @ Node::Constant(_) => self.intern(constant),
                Node::Unary(Unary::Entry(table), a) => self.entry(&other.tables[usize::from(table)], copies[&a]),
                Node::Unary(op, a) => self.unary(op, copies[&a]),
                Node::Binary(op, a, b) => self.binary(op, copies[&a], copies[&b]),
                Node::Select(switch, a, b) => self.select(copies[&switch], copies[&a], copies[&b]),
            };
            copies.insert(id, copy);
        }
        roots.iter().map(|root| copies[root]).collect()
    }

    /// Rebuilds `roots` with some inputs replaced.
    pub fn substitute(&mut self, roots: &[NodeId], replacement: impl Fn(usize) -> Option<NodeId>) -> Vec<NodeId> {
        self.rebuild(roots, |_, node| if let Node::Input(index) = node { replacement(index as usize) } else { None })
    }

    /// Rebuilds `roots` from the bottom up. `rewrite` sees each node with its new operands, and may replace it.
    pub fn rebuild(
        &mut self,
        roots: &[NodeId],
        mut rewrite: impl FnMut(&mut Self, Node) -> Option<NodeId>,
    ) -> Vec<NodeId> {
        let mut rebuilt = FxHashMap::default();
        for id in self.reachable(roots) {
            let node = match self.node(id) {
                Node::Unary(op, a) => Node::Unary(op, rebuilt[&a]),
                Node::Binary(op, a, b) => Node::Binary(op, rebuilt[&a], rebuilt[&b]),
                Node::Select(switch, a, b) => Node::Select(rebuilt[&switch], rebuilt[&a], rebuilt[&b]),
                leaf => leaf,
            };
            let new = rewrite(self, node).unwrap_or_else(|| match node {
                Node::Constant(_) | Node::Input(_) => id,
                Node::Unary(op, a) => self.unary(op, a),
                Node::Binary(op, a, b) => self.binary(op, a, b),
                Node::Select(switch, a, b) => self.select(switch, a, b),
            });
            rebuilt.insert(id, new);
        }
        roots.iter().map(|root| rebuilt[root]).collect()
    }

    /// Quantities that change sign wherever `roots` have a corner or a jump.
    pub fn switches(&mut self, roots: &[NodeId]) -> Vec<NodeId> {
        let mut switches = Vec::new();
        for id in self.reachable(roots) {
            switches.push(match self.node(id) {
                Node::Select(switch, ..) | Node::Unary(Unary::Abs | Unary::Sign, switch) => switch,
                Node::Binary(Binary::Max, a, b) => self.subtract(a, b),
                Node::Binary(Binary::Min, a, b) => self.subtract(b, a),
                Node::Unary(Unary::Floor, a) => {
                    let angle = self.scale(std::f64::consts::PI, a);
                    self.unary(Unary::Sin, angle)
                }
                _ => continue,
            });
        }
        switches.sort_unstable();
        switches.dedup();
        switches
    }
}
