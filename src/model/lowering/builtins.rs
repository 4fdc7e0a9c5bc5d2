//! The functions that every formula can call.

use crate::formula::{Binary, Graph, NodeId, Unary};

#[derive(Clone, Copy)]
pub(super) enum Builtin {
    Plain(Unary),
    Pair(Binary),
    /// The first argument is a constant whole order.
    Ordered(fn(i16) -> Unary),
    /// Built from other operations, with this number of arguments.
    Composed(usize, fn(&mut Graph, &[NodeId]) -> NodeId),
    /// `shift(x, k)`: the name declared k places after x.
    Shift,
}

use Builtin::{Composed, Ordered, Pair, Plain, Shift};

pub(super) const BUILTINS: &[(&str, Builtin)] = &[
    ("exp", Plain(Unary::Exp)),
    ("ln", Composed(1, |graph, x| graph.stable_ln(x[0]))),
    ("log", Composed(1, |graph, x| graph.stable_ln(x[0]))),
    ("log10", Composed(1, log10)),
    ("sqrt", Plain(Unary::Sqrt)),
    ("pow", Pair(Binary::Power)),
    ("sin", Plain(Unary::Sin)),
    ("cos", Plain(Unary::Cos)),
    ("tan", Plain(Unary::Tan)),
    ("asin", Plain(Unary::Asin)),
    ("acos", Plain(Unary::Acos)),
    ("atan", Plain(Unary::Atan)),
    ("atan2", Pair(Binary::Atan2)),
    ("sinh", Plain(Unary::Sinh)),
    ("cosh", Plain(Unary::Cosh)),
    ("tanh", Plain(Unary::Tanh)),
    ("erf", Plain(Unary::Erf)),
    ("erfc", Plain(Unary::Erfc)),
    ("lgamma", Plain(Unary::LnGamma(0))),
    ("besselj", Ordered(Unary::BesselJ)),
    ("bessely", Ordered(Unary::BesselY)),
    ("besseli", Ordered(Unary::BesselI)),
    ("logistic", Plain(Unary::Logistic)),
    ("softplus", Plain(Unary::Softplus)),
    ("linoid", Plain(Unary::Linoid(0))),
    ("abs", Plain(Unary::Abs)),
    ("sign", Plain(Unary::Sign)),
    ("heav", Composed(1, |graph, x| graph.select(x[0], NodeId::ONE, NodeId::ZERO))),
    ("max", Pair(Binary::Max)),
    ("min", Pair(Binary::Min)),
    ("floor", Plain(Unary::Floor)),
    ("flr", Plain(Unary::Floor)),
    ("ceil", Composed(1, ceil)),
    ("trunc", Composed(1, truncate)),
    ("mod", Composed(2, modulo)),
    ("shift", Shift),
];

impl Builtin {
    pub fn named(name: &str) -> Option<Self> {
        BUILTINS.iter().find(|(known, _)| *known == name).map(|(_, builtin)| *builtin)
    }

    pub fn arity(self) -> usize {
        match self {
            Plain(_) => 1,
            Pair(_) | Ordered(_) | Shift => 2,
            Composed(arity, _) => arity,
        }
    }
}

fn log10(graph: &mut Graph, x: &[NodeId]) -> NodeId {
    if let Some(value) = graph.value(x[0]) {
        return graph.constant(value.log10());
    }
    let natural = graph.stable_ln(x[0]);
    graph.scale(std::f64::consts::LOG10_E, natural)
}

fn ceil(graph: &mut Graph, x: &[NodeId]) -> NodeId {
    let negated = graph.scale(-1.0, x[0]);
    let floor = graph.unary(Unary::Floor, negated);
    graph.scale(-1.0, floor)
}

fn truncate(graph: &mut Graph, x: &[NodeId]) -> NodeId {
    let (down, up) = (graph.unary(Unary::Floor, x[0]), ceil(graph, x));
    graph.select(x[0], down, up)
}

/// XPPAUT's rule: the remainder of truncating division, plus the divisor if the remainder is negative.
fn modulo(graph: &mut Graph, x: &[NodeId]) -> NodeId {
    let size = graph.unary(Unary::Abs, x[1]);
    let quotient = graph.exact_quotient(x[0], size);
    let (down, up) = (graph.unary(Unary::Floor, quotient), ceil(graph, &[quotient]));
    let positive = graph.value(x[1]).is_some_and(|divisor| divisor > 0.0);
    let whole = if positive { down } else { graph.select(quotient, down, up) };
    let multiple = graph.multiply(whole, size);
    let remainder = graph.subtract(x[0], multiple);
    if positive {
        return remainder;
    }
    let lifted = graph.add(remainder, x[1]);
    graph.select(remainder, remainder, lifted)
}
