//! A graph flattened into steps over numbered slots: the inputs, then the constants, then the result of each step.
//!
//! Steps of the same operation are gathered into runs, so the interpreter chooses once for each run, not each step.

use std::sync::Arc;

use super::{Binary, Graph, Node, NodeId, Operand, Unary};

/// The commonest operations have variants of their own, so that their loops hold no second `match`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
enum Operation {
    Add,
    Subtract,
    Multiply,
    ChainRule,
    Negate,
    Square,
    Unary(Unary),
    Binary(Binary),
    Select,
}

#[derive(Debug)]
struct Tape {
    inputs: usize,
    constants: Vec<f64>,
    /// Each operation with the number of steps that apply it.
    runs: Vec<(Operation, usize)>,
    /// The operands' slots of each step.
    operands: Vec<[u32; 3]>,
    outputs: Vec<u32>,
    tables: Vec<Arc<[f64]>>,
}

fn operation(node: Node) -> Option<Operation> {
    match node {
        Node::Constant(_) | Node::Input(_) => None,
        Node::Binary(Binary::Add, ..) => Some(Operation::Add),
        Node::Binary(Binary::Subtract, ..) => Some(Operation::Subtract),
        Node::Binary(Binary::Multiply, ..) => Some(Operation::Multiply),
        Node::Binary(Binary::ChainRule, ..) => Some(Operation::ChainRule),
        Node::Unary(Unary::Negate, _) => Some(Operation::Negate),
        Node::Unary(Unary::Powi(2), _) => Some(Operation::Square),
        Node::Unary(op, _) => Some(Operation::Unary(op)),
        Node::Binary(op, ..) => Some(Operation::Binary(op)),
        Node::Select(..) => Some(Operation::Select),
    }
}

/// Orders the steps among `nodes`, always taking next the operation that has most steps ready.
fn schedule(graph: &Graph, nodes: &[NodeId]) -> Vec<(Operation, Vec<NodeId>)> {
    let count = nodes.last().map_or(0, |last| last.index() + 1);
    let is_step = |id: &NodeId| operation(graph.node(*id)).is_some();
    let mut uses: Vec<(NodeId, NodeId)> = Vec::new();
    let mut waiting = vec![0_u8; count];
    for &user in nodes {
        for operand in graph.node(user).operands().filter(is_step) {
            uses.push((operand, user));
            waiting[user.index()] += 1;
        }
    }
    uses.sort_unstable();
    let (mut ready, mut runs): (Vec<(Operation, Vec<NodeId>)>, Vec<_>) = Default::default();
    let mut released: Vec<NodeId> = nodes.iter().copied().filter(|id| waiting[id.index()] == 0).collect();
    loop {
        for (id, op) in released.drain(..).filter_map(|id| Some((id, operation(graph.node(id))?))) {
            match ready.iter_mut().find(|(known, _)| *known == op) {
                Some((_, steps)) => steps.push(id),
                None => ready.push((op, vec![id])),
            }
        }
        let Some(longest) = (0..ready.len()).max_by_key(|&k| ready[k].1.len()) else { return runs };
        let run = ready.swap_remove(longest);
        for &done in &run.1 {
            for &(_, user) in
                uses[uses.partition_point(|edge| edge.0 < done)..].iter().take_while(|edge| edge.0 == done)
            {
                waiting[user.index()] -= 1;
                released.extend((waiting[user.index()] == 0).then_some(user));
            }
        }
        runs.push(run);
    }
}

impl Tape {
    fn new(graph: &Graph, inputs: usize, roots: &[NodeId]) -> Self {
        let nodes = graph.reachable(roots);
        let mut slots = vec![0; nodes.last().map_or(0, |last| last.index() + 1)];
        let (constants, runs, operands, outputs) = Default::default();
        let mut tape = Self { inputs, constants, runs, operands, outputs, tables: graph.tables.clone() };
        for &id in &nodes {
            if let Node::Input(index) = graph.node(id) {
                slots[id.index()] = index;
            } else if let Some(value) = graph.value(id) {
                slots[id.index()] = (inputs + tape.constants.len()) as u32;
                tape.constants.push(value);
            }
        }
        for (op, steps) in schedule(graph, &nodes) {
            tape.runs.push((op, steps.len()));
            for id in steps {
                let mut operands = [0; 3];
                for (slot, operand) in operands.iter_mut().zip(graph.node(id).operands()) {
                    *slot = slots[operand.index()];
                }
                slots[id.index()] = (inputs + tape.constants.len() + tape.operands.len()) as u32;
                tape.operands.push(operands);
            }
        }
        tape.outputs = roots.iter().map(|root| slots[root.index()]).collect();
        tape
    }
}

/// A tape with its working memory. Clones share the tape.
#[derive(Debug, Clone)]
pub(crate) struct Evaluator<T = f64> {
    tape: Arc<Tape>,
    slots: Vec<T>,
}

/// Fills `targets` with `step` of each entry of `operands`.
#[inline(always)]
fn apply<T>(targets: &mut [T], operands: &[[u32; 3]], step: impl Fn([usize; 3]) -> T) {
    for (target, &[a, b, c]) in targets.iter_mut().zip(operands) {
        *target = step([a as usize, b as usize, c as usize]);
    }
}

impl<T: Operand> Evaluator<T> {
    /// Evaluates `roots` as functions of the graph's first `inputs` inputs.
    pub fn of(graph: &Graph, inputs: usize, roots: &[NodeId]) -> Self {
        Self::on(Arc::new(Tape::new(graph, inputs, roots)))
    }

    /// The same formulas on another kind of number.
    pub fn for_operand<U: Operand>(&self) -> Evaluator<U> {
        Evaluator::on(self.tape.clone())
    }

    fn on(tape: Arc<Tape>) -> Self {
        let mut slots = vec![T::constant(0.0); tape.inputs + tape.constants.len() + tape.operands.len()];
        slots[tape.inputs..].iter_mut().zip(&tape.constants).for_each(|(slot, value)| *slot = T::constant(*value));
        Self { tape, slots }
    }

    pub fn inputs(&self) -> usize {
        self.tape.inputs
    }

    pub fn steps(&self) -> usize {
        self.tape.operands.len()
    }

    /// Evaluates the tape on the concatenation of `inputs`, and yields its outputs.
    pub fn run(&mut self, inputs: &[&[T]]) -> impl ExactSizeIterator<Item = T> + use<'_, T> {
        let (tape, slots) = (&*self.tape, &mut self.slots[..]);
        let mut filled = 0;
        for part in inputs {
            slots[filled..filled + part.len()].copy_from_slice(part);
            filled += part.len();
        }
        debug_assert_eq!(filled, tape.inputs);
        let (mut filled, mut rest) = (tape.inputs + tape.constants.len(), &tape.operands[..]);
        for &(op, count) in &tape.runs {
            let operands;
            let (known, targets) = slots.split_at_mut(filled);
            (operands, rest) = rest.split_at(count);
            match op {
                Operation::Add => apply(targets, operands, |[a, b, _]| T::binary(Binary::Add, known[a], known[b])),
                Operation::Subtract => {
                    apply(targets, operands, |[a, b, _]| T::binary(Binary::Subtract, known[a], known[b]))
                }
                Operation::Multiply => {
                    apply(targets, operands, |[a, b, _]| T::binary(Binary::Multiply, known[a], known[b]))
                }
                Operation::ChainRule => {
                    apply(targets, operands, |[a, b, _]| T::binary(Binary::ChainRule, known[a], known[b]))
                }
                Operation::Negate => apply(targets, operands, |[a, ..]| T::unary(Unary::Negate, known[a])),
                Operation::Square => apply(targets, operands, |[a, ..]| T::unary(Unary::Powi(2), known[a])),
                Operation::Binary(op) => apply(targets, operands, |[a, b, _]| T::binary(op, known[a], known[b])),
                Operation::Unary(Unary::Entry(table)) => {
                    apply(targets, operands, |[a, ..]| T::entry(&tape.tables[usize::from(table)], known[a]))
                }
                Operation::Unary(op) => apply(targets, operands, |[a, ..]| T::unary(op, known[a])),
                Operation::Select => {
                    apply(targets, operands, |[switch, a, b]| T::select(known[switch], known[a], known[b]))
                }
            }
            filled += count;
        }
        tape.outputs.iter().map(|&slot| slots[slot as usize])
    }

    /// As `run`, writing the outputs across `targets` in order.
    pub fn run_into<const N: usize>(&mut self, inputs: &[&[T]], targets: [&mut [T]; N]) {
        let mut outputs = self.run(inputs);
        for target in targets {
            target.iter_mut().zip(&mut outputs).for_each(|(slot, value)| *slot = value);
        }
    }
}
