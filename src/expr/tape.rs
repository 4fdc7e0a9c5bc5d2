//! A graph flattened into steps over numbered slots: inputs, then constants, then one slot a step.

use std::sync::Arc;

use super::{Binary, Graph, Node, NodeId, Operand, Unary};

#[derive(Debug, Clone, Copy)]
pub(crate) enum Step {
    // The commonest operations have their own variants, which saves a second dispatch.
    Add(u32, u32),
    Subtract(u32, u32),
    Multiply(u32, u32),
    Unary(Unary, u32),
    Binary(Binary, u32, u32),
    Select(u32, u32, u32),
}

#[derive(Debug)]
pub(crate) struct Tape {
    pub inputs: usize,
    pub constants: Vec<f64>,
    pub steps: Vec<Step>,
    pub outputs: Vec<u32>,
}

impl Tape {
    pub fn new(graph: &Graph, inputs: usize, roots: &[NodeId]) -> Self {
        let order = graph.reachable(roots);
        let mut slots = vec![0; order.last().map_or(0, |last| last.index() + 1)];
        let mut constants = Vec::new();
        for &id in &order {
            if let Some(value) = graph.value(id) {
                slots[id.index()] = (inputs + constants.len()) as u32;
                constants.push(value);
            }
        }
        let mut steps = Vec::new();
        for id in order {
            let slot = |operand: NodeId| slots[operand.index()];
            let step = match graph.node(id) {
                Node::Constant(_) => continue,
                Node::Input(index) => {
                    slots[id.index()] = index;
                    continue;
                }
                Node::Unary(op, a) => Step::Unary(op, slot(a)),
                Node::Binary(Binary::Add, a, b) => Step::Add(slot(a), slot(b)),
                Node::Binary(Binary::Subtract, a, b) => Step::Subtract(slot(a), slot(b)),
                Node::Binary(Binary::Multiply, a, b) => Step::Multiply(slot(a), slot(b)),
                Node::Binary(op, a, b) => Step::Binary(op, slot(a), slot(b)),
                Node::Select(switch, a, b) => Step::Select(slot(switch), slot(a), slot(b)),
            };
            slots[id.index()] = (inputs + constants.len() + steps.len()) as u32;
            steps.push(step);
        }
        Self { inputs, constants, steps, outputs: roots.iter().map(|root| slots[root.index()]).collect() }
    }
}

/// A tape with its working memory. Clones share the tape.
#[derive(Debug, Clone)]
pub(crate) struct Evaluator<T = f64> {
    tape: Arc<Tape>,
    slots: Vec<T>,
}

impl<T: Operand> Evaluator<T> {
    pub fn new(tape: impl Into<Arc<Tape>>) -> Self {
        let tape: Arc<Tape> = tape.into();
        let mut slots = vec![T::constant(0.0); tape.inputs + tape.constants.len() + tape.steps.len()];
        slots[tape.inputs..].iter_mut().zip(&tape.constants).for_each(|(slot, value)| *slot = T::constant(*value));
        Self { tape, slots }
    }

    pub fn of(graph: &Graph, inputs: usize, roots: &[NodeId]) -> Self {
        Self::new(Tape::new(graph, inputs, roots))
    }

    pub fn steps(&self) -> usize {
        self.tape.steps.len()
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
        for (target, step) in (tape.inputs + tape.constants.len()..).zip(&tape.steps) {
            let at = |slot: u32| slots[slot as usize];
            slots[target] = match *step {
                Step::Add(a, b) => T::binary(Binary::Add, at(a), at(b)),
                Step::Subtract(a, b) => T::binary(Binary::Subtract, at(a), at(b)),
                Step::Multiply(a, b) => T::binary(Binary::Multiply, at(a), at(b)),
                Step::Unary(op, a) => T::unary(op, at(a)),
                Step::Binary(op, a, b) => T::binary(op, at(a), at(b)),
                Step::Select(switch, a, b) => T::select(at(switch), at(a), at(b)),
            };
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
