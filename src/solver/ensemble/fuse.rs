//! Joins a product, quotient, maximum or minimum with the short sums around it. Stores, not arithmetic, bound a step.

use rustc_hash::FxHashMap;

use super::program::{Affine, Code, Compound, Instruction};
use crate::formula::Binary;

struct Fuser {
    /// The instructions so far. Those that a later one has taken in leave a gap.
    code: Vec<Option<(usize, Instruction)>>,
    /// Where each scratch value that is read only once is computed.
    places: FxHashMap<usize, usize>,
}

/// Each value in `code` must be written once. Those from `first_scratch` on are no outputs.
pub(super) fn fuse_instructions(mut code: Code, first_scratch: usize) -> Code {
    let mut reads = FxHashMap::<usize, usize>::default();
    for value in code.iter_mut().flat_map(|(_, instruction)| instruction.operands()) {
        *reads.entry(*value).or_default() += 1;
    }
    let mut fuser = Fuser { code: Vec::new(), places: FxHashMap::default() };
    for (target, instruction) in code {
        let joined = fuser.join(&instruction).map_or(instruction, Instruction::Compound);
        if target >= first_scratch && reads.get(&target) == Some(&1) {
            fuser.places.insert(target, fuser.code.len());
        }
        fuser.code.push(Some((target, joined)));
    }
    fuser.code.into_iter().flatten().collect()
}

/// The instruction as a compound with no sum after its operation, if it can be one.
fn bare(instruction: &Instruction) -> Option<Compound> {
    // Adding -0 changes no number, not even the sign of a zero.
    let whole = |row| Affine { factor: 1.0, row, constant: -0.0 };
    match *instruction {
        Instruction::Binary(op @ (Binary::Multiply | Binary::Divide | Binary::Max | Binary::Min), a, b) => {
            Some(Compound { op, operands: [whole(a), whole(b)], factor: 1.0, constant: -0.0, term: None })
        }
        Instruction::Compound(ref own @ Compound { factor: 1.0, constant: 0.0, term: None, .. }) => Some(own.clone()),
        _ => None,
    }
}

fn affine(instruction: &Instruction) -> Option<Affine> {
    let Instruction::Linear(constant, terms) = instruction else { return None };
    let [(factor, row)] = terms[..] else { return None };
    Some(Affine { factor, row, constant: *constant })
}

impl Fuser {
    /// Removes the instruction that computes `value`, if nothing else needs it and `convert` accepts it.
    fn take<T>(&mut self, value: usize, convert: fn(&Instruction) -> Option<T>) -> Option<T> {
        let slot = &mut self.code[*self.places.get(&value)?];
        convert(&slot.as_ref()?.1).inspect(|_| *slot = None)
    }

    fn join(&mut self, instruction: &Instruction) -> Option<Compound> {
        if let Instruction::Linear(constant, terms) = instruction {
            return (0..terms.len()).filter(|_| terms.len() <= 2).find_map(|k| {
                let (inner, term) = (self.take(terms[k].1, bare)?, terms.get(1 - k).copied());
                Some(Compound { factor: terms[k].0, constant: *constant, term, ..inner })
            });
        }
        let own = bare(instruction)?;
        let operands = own.operands.map(|operand| self.take(operand.row, affine).unwrap_or(operand));
        (operands != own.operands).then_some(Compound { operands, ..own })
    }
}
