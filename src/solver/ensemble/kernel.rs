//! The inner loop of noisy trials, compiled for several instruction sets and chosen at run time.
//!
//! A lane is one trial, and a row holds one variable for all lanes. Each instruction computes one whole row.

use std::ops::Range;

use multiversion::multiversion;

use super::program::{Affine, Code, Compound, Instruction, TERMS};
use crate::formula::{Binary, Operand, Unary};
use crate::numeric::lanes::{self, Generators, LANES, Row};

/// The working memory of a block of lanes.
pub(super) struct LaneBlock {
    pub rows: Vec<Row>,
    pub generators: Generators,
    /// The rows that get fresh normal deviates at each step. Their number is even.
    pub normals: Range<usize>,
    /// The row that is not negative in lanes whose stopping condition holds.
    pub margin: usize,
    /// Positive in the lanes whose stopping condition is being watched.
    pub armed: Row,
    /// The steps taken. Even and odd ones have their own code, so the state need not be copied back.
    pub clock: u64,
}

/// Steps until the clock reaches `until`, or until the margin of an armed lane is NaN or not negative.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+avx512bw+avx2+fma", "x86_64+avx2+fma"))]
pub(super) fn advance(block: &mut LaneBlock, codes: &[Code; 2], until: u64) {
    while block.clock < until {
        for [first, second] in block.rows[block.normals.clone()].as_chunks_mut().0 {
            block.generators.normals(first, second);
        }
        for (target, instruction) in &codes[(block.clock % 2) as usize] {
            let (before, rest) = block.rows.split_at_mut(*target);
            let Some((out, after)) = rest.split_first_mut() else { continue };
            execute(instruction, out, &OtherRows { before, after });
        }
        block.clock += 1;
        let mut alarms = 0_u64;
        for (margin, armed) in block.rows[block.margin].0.iter().zip(&block.armed.0) {
            alarms |= u64::from((*margin >= 0.0) | margin.is_nan()) & u64::from(*armed > 0.0);
        }
        if alarms != 0 {
            return;
        }
    }
}

/// Every row but the one being written.
struct OtherRows<'a> {
    before: &'a [Row],
    after: &'a [Row],
}

impl OtherRows<'_> {
    #[inline(always)]
    fn row(&self, row: usize) -> &Row {
        if row < self.before.len() { &self.before[row] } else { &self.after[row - self.before.len() - 1] }
    }
}

/// A loop over the lanes. A macro, since a closure might be compiled without the caller's vector instructions.
macro_rules! each_lane {
    ($out:ident, $rows:ident, |$($operand:ident),+| $value:expr) => {{
        $(let $operand = $rows.row($operand);)+
        for lane in 0..LANES {
            $(let $operand = $operand.0[lane];)+
            $out.0[lane] = $value;
        }
    }};
}

#[inline(always)]
fn execute(instruction: &Instruction, out: &mut Row, rows: &OtherRows) {
    match *instruction {
        Instruction::Linear(constant, ref terms) => match terms.len() {
            0 => out.0.fill(constant),
            1 => linear::<1>(out, constant, terms, rows),
            2 => linear::<2>(out, constant, terms, rows),
            3 => linear::<3>(out, constant, terms, rows),
            4 => linear::<4>(out, constant, terms, rows),
            5 => linear::<5>(out, constant, terms, rows),
            _ => linear::<TERMS>(out, constant, terms, rows),
        },
        Instruction::Compound(ref parts) => match parts.op {
            Binary::Multiply => compound(Binary::Multiply, parts, out, rows),
            Binary::Divide => compound(Binary::Divide, parts, out, rows),
            Binary::Max => compound(Binary::Max, parts, out, rows),
            _ => compound(Binary::Min, parts, out, rows),
        },
        Instruction::Binary(Binary::Multiply, a, b) => each_lane!(out, rows, |a, b| a * b),
        Instruction::Binary(Binary::Divide, a, b) => each_lane!(out, rows, |a, b| a / b),
        Instruction::Binary(Binary::Max, a, b) => each_lane!(out, rows, |a, b| f64::binary(Binary::Max, a, b)),
        Instruction::Binary(Binary::Min, a, b) => each_lane!(out, rows, |a, b| f64::binary(Binary::Min, a, b)),
        Instruction::Binary(op, a, b) => each_lane!(out, rows, |a, b| scalar_binary(op, a, b)),
        Instruction::Select(switch, a, b) => each_lane!(out, rows, |switch, a, b| f64::select(switch, a, b)),
        Instruction::Entry(ref table, index) => each_lane!(out, rows, |index| scalar_entry(table, index)),
        Instruction::Unary(Unary::Exp, x) => lanes::exp(rows.row(x), out),
        Instruction::Unary(Unary::Logistic, x) => lanes::logistic(rows.row(x), out),
        Instruction::Unary(Unary::Linoid(0), x) => lanes::linoid(rows.row(x), out),
        Instruction::Unary(Unary::Tanh, x) => lanes::tanh(rows.row(x), out),
        Instruction::Unary(
            op @ (Unary::ExpM1
            | Unary::Ln1p
            | Unary::Sin
            | Unary::Cos
            | Unary::Sinh
            | Unary::Sinc(0)
            | Unary::Sinhc(0)
            | Unary::XCoth(0)),
            x,
        ) => rarer_function(op, rows.row(x), out),
        Instruction::Unary(Unary::Sqrt, x) => each_lane!(out, rows, |x| x.sqrt()),
        Instruction::Unary(Unary::Abs, x) => each_lane!(out, rows, |x| x.abs()),
        Instruction::Unary(Unary::Powi(2), x) => each_lane!(out, rows, |x| x * x),
        Instruction::Unary(Unary::Powi(3), x) => each_lane!(out, rows, |x| x * x * x),
        Instruction::Unary(Unary::Powi(4), x) => each_lane!(out, rows, |x| (x * x) * (x * x)),
        Instruction::Unary(Unary::NonZero, x) => {
            each_lane!(out, rows, |x| if x == 0.0 { f64::unary(Unary::NonZero, 0.0) } else { x })
        }
        Instruction::Unary(op, x) => each_lane!(out, rows, |x| scalar_unary(op, x)),
    }
}

/// Compiled apart, so that these functions do not crowd the loop of the common ones.
#[multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+avx512bw+avx2+fma", "x86_64+avx2+fma"))]
fn rarer_function(op: Unary, x: &Row, out: &mut Row) {
    match op {
        Unary::ExpM1 => lanes::exp_m1(x, out),
        Unary::Ln1p => lanes::ln_1p(x, out),
        Unary::Sin | Unary::Sinc(_) => lanes::wave::<false>(x, out),
        Unary::Cos => lanes::wave::<true>(x, out),
        Unary::Sinh | Unary::Sinhc(_) => lanes::sinh(x, out),
        _ => lanes::tanh(x, out),
    }
    match op {
        Unary::Sinc(_) | Unary::Sinhc(_) => lanes::over_x::<false>(x, out),
        Unary::XCoth(_) => lanes::over_x::<true>(x, out),
        _ => {}
    }
}

#[inline(never)]
fn scalar_unary(op: Unary, x: f64) -> f64 {
    f64::unary(op, x)
}

#[inline(never)]
fn scalar_entry(table: &[f64], index: f64) -> f64 {
    f64::entry(table, index)
}

#[inline(never)]
fn scalar_binary(op: Binary, a: f64, b: f64) -> f64 {
    f64::binary(op, a, b)
}

/// `op` is that of `parts`. The caller passes it as a constant, so that each operation gets a loop of its own.
#[inline(always)]
fn compound(op: Binary, parts: &Compound, out: &mut Row, rows: &OtherRows) {
    let Compound { operands: [left, right], factor, constant, term, .. } = *parts;
    let (a, b) = (left.row, right.row);
    match term {
        None => each_lane!(out, rows, |a, b| factor.mul_add(f64::binary(op, left.at(a), right.at(b)), constant)),
        Some((weight, c)) => each_lane!(out, rows, |a, b, c| {
            factor.mul_add(f64::binary(op, left.at(a), right.at(b)), weight.mul_add(c, constant))
        }),
    }
}

impl Affine {
    #[inline(always)]
    fn at(&self, x: f64) -> f64 {
        self.factor.mul_add(x, self.constant)
    }
}

#[inline(always)]
fn linear<const COUNT: usize>(out: &mut Row, constant: f64, terms: &[(f64, usize)], rows: &OtherRows) {
    let mut parts = [(0.0, rows.row(terms[0].1)); COUNT];
    for (part, (factor, row)) in parts.iter_mut().zip(&terms[..COUNT]) {
        *part = (*factor, rows.row(*row));
    }
    for lane in 0..LANES {
        let (mut sum, mut term) = (constant, 0);
        while term < COUNT {
            sum = parts[term].0.mul_add(parts[term].1.0[lane], sum);
            term += 1;
        }
        out.0[lane] = sum;
    }
}
