//! Compiles a graph to instructions on rows, each of which holds one variable for all lanes.
//!
//! The kernel is limited by memory stores, so sums and constant factors are fused, and scratch rows are reused.

use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::fuse::fuse_instructions;
use crate::formula::{Binary, Graph, Node, NodeId, Unary};

/// The most terms that one instruction adds. The kernel has an unrolled loop for each number up to this.
pub(super) const TERMS: usize = 6;

/// A multiple of a row, plus a constant.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Affine {
    pub factor: f64,
    pub row: usize,
    pub constant: f64,
}

/// `factor*op(a, b) + constant`, and a multiple of one more row: the shape of a gate's or a saturating rate's step.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Compound {
    pub op: Binary,
    pub operands: [Affine; 2],
    pub factor: f64,
    pub constant: f64,
    pub term: Option<(f64, usize)>,
}

/// Operands are rows.
#[derive(Debug, Clone, PartialEq)]
// A plain tag is quicker to dispatch on than one packed into a field.
#[repr(u8)]
pub(super) enum Instruction {
    /// A constant plus multiples of rows.
    Linear(f64, Vec<(f64, usize)>),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Select(usize, usize, usize),
    Compound(Compound),
    /// A table, and the row of indices into it.
    Entry(Arc<[f64]>, usize),
}

impl Instruction {
    pub fn operands(&mut self) -> Vec<&mut usize> {
        match self {
            Self::Linear(_, terms) => terms.iter_mut().map(|term| &mut term.1).collect(),
            Self::Unary(_, a) | Self::Entry(_, a) => vec![a],
            Self::Binary(_, a, b) => vec![a, b],
            Self::Select(switch, a, b) => vec![switch, a, b],
            Self::Compound(Compound { operands, term, .. }) => operands
                .iter_mut()
                .map(|operand| &mut operand.row)
                .chain(term.as_mut().map(|term| &mut term.1))
                .collect(),
        }
    }
}

/// Instructions, each with the row that it writes.
pub(super) type Code = Vec<(usize, Instruction)>;

/// Its rows are the varying inputs, the outputs, the settings, then scratch.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Program {
    pub code: Code,
    pub rows: usize,
    pub first_setting: usize,
    /// The nodes that no varying input affects. The caller computes them, and fills their rows.
    pub settings: Vec<NodeId>,
}

struct Compiler<'a> {
    graph: &'a Graph,
    /// For each node, whether a varying input affects it, and how often it is read.
    varies: Vec<bool>,
    uses: Vec<u32>,
    /// The number of each node's value. `assign_rows` turns these into rows. Settings count down from `usize::MAX`.
    values: FxHashMap<NodeId, usize>,
    settings: Vec<NodeId>,
    code: Code,
    next: usize,
}

impl Program {
    /// Computes `outputs` from the nodes in `varying`, which are inputs of the graph.
    pub fn new(graph: &Graph, varying: &[NodeId], outputs: &[NodeId]) -> Self {
        let first_setting = varying.len() + outputs.len();
        let (varies, uses) = (vec![false; graph.size()], vec![0; graph.size()]);
        let values = varying.iter().copied().zip(0..).collect();
        let mut compiler =
            Compiler { graph, varies, uses, values, settings: Vec::new(), code: Vec::new(), next: first_setting };
        let nodes = graph.reachable(outputs);
        for &id in &nodes {
            let operands = || graph.node(id).operands();
            compiler.varies[id.index()] =
                compiler.values.contains_key(&id) || operands().any(|operand| compiler.varies[operand.index()]);
            operands().for_each(|operand| compiler.uses[operand.index()] += 1);
        }
        // An output must be stored, so it never counts as read only once.
        outputs.iter().for_each(|output| compiler.uses[output.index()] += 2);
        let targets: FxHashMap<NodeId, usize> = outputs.iter().copied().zip(varying.len()..).collect();
        for id in nodes {
            let is_computed = compiler.varies[id.index()] && !compiler.values.contains_key(&id);
            if is_computed && (!compiler.is_fused(id) || targets.contains_key(&id)) {
                compiler.emit(id, targets.get(&id).copied());
            }
        }
        for (output, row) in outputs.iter().zip(varying.len()..) {
            let value = compiler.value(*output);
            compiler.code.extend((value != row).then(|| (row, Instruction::Linear(0.0, vec![(1.0, value)]))));
        }
        let Compiler { code, settings, .. } = compiler;
        let mut code = fuse_instructions(code, first_setting);
        let rows = assign_rows(&mut code, first_setting, settings.len());
        Self { code, rows, first_setting, settings }
    }

    /// The code with its first `count` inputs and outputs exchanged, for every second step.
    pub fn swapped(&self, first_output: usize, count: usize) -> Code {
        let swap = |row: &mut usize| match *row {
            input if input < count => *row += first_output,
            output if (first_output..first_output + count).contains(&output) => *row -= first_output,
            _ => {}
        };
        let mut code = self.code.clone();
        code.iter_mut()
            .for_each(|(target, instruction)| instruction.operands().into_iter().chain([target]).for_each(swap));
        code
    }
}

impl Compiler<'_> {
    /// The multiples of its operands that a node is the sum of, if it is one.
    fn summands(&self, id: NodeId) -> Option<Vec<(f64, NodeId)>> {
        match self.graph.node(id) {
            Node::Unary(Unary::Negate, a) => Some(vec![(-1.0, a)]),
            Node::Binary(Binary::Add, a, b) => Some(vec![(1.0, a), (1.0, b)]),
            Node::Binary(Binary::Subtract, a, b) => Some(vec![(1.0, a), (-1.0, b)]),
            Node::Binary(Binary::Multiply, a, b) => Some(vec![(self.graph.value(a)?, b)]),
            _ => None,
        }
    }

    /// Whether a sum is left to its users, which absorb it or compute it when they first need it.
    fn is_fused(&self, id: NodeId) -> bool {
        self.summands(id).is_some_and(|summands| summands.len() == 1 || self.uses[id.index()] == 1)
    }

    /// The number of a node's value. Its instruction is emitted now if it was left until needed.
    fn value(&mut self, id: NodeId) -> usize {
        if let Some(value) = self.values.get(&id) {
            return *value;
        }
        if self.varies[id.index()] {
            return self.emit(id, None);
        }
        self.values.insert(id, usize::MAX - self.settings.len());
        self.settings.push(id);
        self.values[&id]
    }

    fn push(&mut self, instruction: Instruction, target: Option<usize>) -> usize {
        self.next += 1;
        self.code.push((target.unwrap_or(self.next), instruction));
        target.unwrap_or(self.next)
    }

    fn emit(&mut self, id: NodeId, target: Option<usize>) -> usize {
        let instruction = match (self.summands(id), self.graph.node(id)) {
            (Some(summands), _) => self.linear(summands),
            (_, Node::Unary(Unary::Entry(table), a)) => {
                Instruction::Entry(self.graph.tables[usize::from(table)].clone(), self.value(a))
            }
            (_, Node::Unary(op, a)) => Instruction::Unary(op, self.value(a)),
            (_, Node::Binary(op, a, b)) => Instruction::Binary(op, self.value(a), self.value(b)),
            (_, Node::Select(switch, a, b)) => Instruction::Select(self.value(switch), self.value(a), self.value(b)),
            (_, Node::Constant(_) | Node::Input(_)) => unreachable!("leaves are settings or varying inputs"),
        };
        let value = self.push(instruction, target);
        self.values.insert(id, value);
        value
    }

    /// Flattens nested sums and multiples into one instruction, or a chain of them if there are too many terms.
    fn linear(&mut self, mut pending: Vec<(f64, NodeId)>) -> Instruction {
        let (mut constant, mut factors) = (0.0, IndexMap::new());
        while let Some((factor, id)) = pending.pop() {
            let is_absorbed = self.varies[id.index()] && self.is_fused(id);
            match (self.graph.value(id), self.summands(id).filter(|_| is_absorbed)) {
                (Some(value), _) => constant += factor * value,
                (_, Some(summands)) => pending.extend(summands.into_iter().map(|(inner, id)| (factor * inner, id))),
                _ => *factors.entry(self.value(id)).or_insert(0.0) += factor,
            }
        }
        let mut terms: Vec<(f64, usize)> = factors.into_iter().map(|(value, factor)| (factor, value)).collect();
        while terms.len() > TERMS {
            let part = Instruction::Linear(0.0, terms.split_off(terms.len() - TERMS));
            terms.push((1.0, self.push(part, None)));
        }
        Instruction::Linear(constant, terms)
    }
}

/// Allocates rows to values, reusing a scratch row after its value's last read. Gives the number of rows.
fn assign_rows(code: &mut Code, first_setting: usize, settings: usize) -> usize {
    let mut last_use = FxHashMap::default();
    for (index, (_, instruction)) in code.iter_mut().enumerate() {
        last_use.extend(instruction.operands().into_iter().map(|value| (*value, index)));
    }
    let (mut rows, mut free, mut assigned) = (first_setting + settings, Vec::new(), FxHashMap::default());
    for (index, (target, instruction)) in code.iter_mut().enumerate() {
        if *target >= first_setting {
            let row = free.pop().unwrap_or(rows);
            rows = rows.max(row + 1);
            assigned.insert(std::mem::replace(target, row), row);
        }
        let mut finished = Vec::new();
        for value in instruction.operands().into_iter().filter(|value| **value >= first_setting) {
            finished.extend((last_use[&*value] == index).then_some(*value));
            *value = assigned.get(value).copied().unwrap_or_else(|| first_setting + (usize::MAX - *value));
        }
        free.extend(finished.iter().filter_map(|value| assigned.remove(value)));
    }
    rows
}
