//! Fuses neighbouring operations into one instruction, because the kernel is limited by memory stores.
//!
//! A product, quotient, maximum or minimum takes in operands of the form `factor*x + constant`, and a sum of up to two
//! terms that follows it. Only a value that is read once can be taken in.

use rustc_hash::FxHashMap;

use super::program::{Affine, Code, Compound, Instruction};
use crate::formula::Binary;

struct Fuser {
    /// The instructions so far. Those that were fused into a later one leave a gap.
    code: Vec<Option<(usize, Instruction)>>,
    /// For each scratch value that is read only once, the index of the instruction that computes it.
    producers: FxHashMap<usize, usize>,
}

/// Each value in `code` must be written once. Those from `first_scratch` on are not outputs, so they may be fused away.
pub(super) fn fuse_instructions(mut code: Code, first_scratch: usize) -> Code {
    let mut reads = FxHashMap::<usize, usize>::default();
    for value in code.iter_mut().flat_map(|(_, instruction)| instruction.operands()) {
        *reads.entry(*value).or_default() += 1;
    }
    let mut fuser = Fuser { code: Vec::new(), producers: FxHashMap::default() };
    for (target, instruction) in code {
        let fused = fuser.fuse(&instruction).map_or(instruction, Instruction::Compound);
        if target >= first_scratch && reads.get(&target) == Some(&1) {
            fuser.producers.insert(target, fuser.code.len());
        }
        fuser.code.push(Some((target, fused)));
    }
    fuser.code.into_iter().flatten().collect()
}

/// The instruction as a compound with no sum after its operation, if it can be one.
fn as_compound(instruction: &Instruction) -> Option<Compound> {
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

/// The instruction as `factor*row + constant`, if it is a sum of one term.
fn as_affine(instruction: &Instruction) -> Option<Affine> {
    let Instruction::Linear(constant, terms) = instruction else { return None };
    let [(factor, row)] = terms[..] else { return None };
    Some(Affine { factor, row, constant: *constant })
}

impl Fuser {
    /// Removes the instruction that computes `value`, if nothing else needs it and `convert` accepts it.
    fn take<T>(&mut self, value: usize, convert: fn(&Instruction) -> Option<T>) -> Option<T> {
        let slot = &mut self.code[*self.producers.get(&value)?];
        convert(&slot.as_ref()?.1).inspect(|_| *slot = None)
    }

    /// The instruction fused with those that compute its operands, if any of them can be.
    fn fuse(&mut self, instruction: &Instruction) -> Option<Compound> {
        if let Instruction::Linear(constant, terms) = instruction {
            return (0..terms.len()).filter(|_| terms.len() <= 2).find_map(|k| {
                let (inner, term) = (self.take(terms[k].1, as_compound)?, terms.get(1 - k).copied());
                Some(Compound { factor: terms[k].0, constant: *constant, term, ..inner })
            });
        }
        let own = as_compound(instruction)?;
        let operands = own.operands.map(|operand| self.take(operand.row, as_affine).unwrap_or(operand));
        (operands != own.operands).then_some(Compound { operands, ..own })
    }
}
