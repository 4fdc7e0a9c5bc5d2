//! The tape's values and derivatives on random formulas.

use super::{Binary, Evaluator, Graph, Node, NodeId, Unary};
use crate::numeric::Interval;
use crate::numeric::random::Stream;

const UNARY: &[Unary] = &[
    Unary::Negate,
    Unary::Exp,
    Unary::ExpM1,
    Unary::Ln,
    Unary::Ln1p,
    Unary::Sinc(0),
    Unary::Sinc(1),
    Unary::Sinhc(0),
    Unary::XCoth(0),
    Unary::Sqrt,
    Unary::Sin,
    Unary::Cos,
    Unary::Tan,
    Unary::Asin,
    Unary::Acos,
    Unary::Atan,
    Unary::Sinh,
    Unary::Cosh,
    Unary::Tanh,
    Unary::Erf,
    Unary::Erfc,
    Unary::Abs,
    Unary::Sign,
    Unary::Floor,
    Unary::Logistic,
    Unary::LogisticSlope,
    Unary::Softplus,
    Unary::Linoid(0),
    Unary::LnGamma(0),
    Unary::Powi(3),
    Unary::Powi(-2),
    Unary::BesselJ(1),
    Unary::BesselY(0),
    Unary::BesselI(2),
    Unary::NonZero,
];
const BINARY: &[Binary] = &[
    Binary::Add,
    Binary::Subtract,
    Binary::Multiply,
    Binary::Divide,
    Binary::Power,
    Binary::Atan2,
    Binary::Max,
    Binary::Min,
];

fn formula(graph: &mut Graph, stream: &mut Stream, depth: usize) -> NodeId {
    let mut operand =
        |graph: &mut Graph| formula(graph, &mut Stream::new(stream.below(1 << 40) as u64, 0), depth.saturating_sub(1));
    let operands = if depth == 0 { [NodeId::ZERO; 3] } else { [operand(graph), operand(graph), operand(graph)] };
    match (depth, stream.below(10)) {
        (0, 0..3) => graph.constant(stream.between(-2.0, 2.0)),
        (0, _) => graph.input(stream.below(2)),
        (_, 0) => graph.select(operands[0], operands[1], operands[2]),
        (_, 1..5) => graph.unary(UNARY[stream.below(UNARY.len())], operands[0]),
        _ => graph.binary(BINARY[stream.below(BINARY.len())], operands[0], operands[1]),
    }
}

#[test]
fn derivatives_up_to_the_third_agree_with_finite_differences() {
    let mut compared = 0;
    for case in 0..3000 {
        let (mut graph, mut stream) = (Graph::default(), Stream::new(1, case));
        let mut orders = vec![formula(&mut graph, &mut stream, 1 + case as usize % 3)];
        let gradient = graph.gradients(&orders, 2, usize::MAX).unwrap().remove(0);
        orders.push(gradient.iter().find(|entry| entry.0 == 0).map_or(NodeId::ZERO, |entry| entry.1));
        for order in 1..3 {
            orders.extend(
                graph.directional(&orders[order..], |input| if input == 0 { NodeId::ONE } else { NodeId::ZERO }),
            );
        }
        let (mut tape, x, y) =
            (Evaluator::<f64>::of(&graph, 2, &orders), stream.between(-2.0, 2.0), stream.between(-2.0, 2.0));
        // A negative base has a varying power only where rounding makes the exponent whole, as that of erf(7) is.
        let base = |id| if let Node::Binary(Binary::Power, base, _) = graph.node(id) { Some(base) } else { None };
        let bases: Vec<NodeId> = graph.reachable(&orders[..1]).into_iter().filter_map(base).collect();
        let is_defined = !Evaluator::<f64>::of(&graph, 2, &bases).run(&[&[x, y]]).any(|base| base < 0.0);
        for order in 0..3 {
            let mut at = |order: usize, step: f64| tape.run(&[&[x + step, y]]).nth(order).unwrap();
            let [coarse, fine] = [1e-4, 2e-5].map(|step| (at(order, step) - at(order, -step)) / (2.0 * step));
            let size = 1.0 + fine.abs() + at(order, 0.0).abs();
            // The two differences disagree beside a corner or a pole, and are NaN outside the domain.
            if (coarse - fine).abs() < 1e-6 * size && size < 1e8 && at(0, 0.0).is_finite() && is_defined {
                assert!(
                    (at(order + 1, 0.0) - fine).abs() < 1e-6 * size,
                    "case {case}, order {order}: {} {fine} at {x}, {y} of {:?}",
                    at(order + 1, 0.0),
                    graph.reachable(&orders[..1]).iter().map(|id| (id.index(), graph.node(*id))).collect::<Vec<_>>()
                );
                compared += 1;
            }
        }
    }
    assert!(compared > 6000, "{compared}");
}

#[test]
fn intervals_enclose_the_values_and_slopes_at_their_points() {
    for case in 0..6000 {
        let (mut graph, mut stream) = (Graph::default(), Stream::new(2, case));
        let mut roots = vec![formula(&mut graph, &mut stream, 1 + case as usize % 3)];
        roots.extend(graph.gradients(&roots, 2, usize::MAX).unwrap()[0].iter().map(|entry| entry.1));
        let sides = [0, 1].map(|_| {
            let (low, width) = (stream.between(-4.0, 4.0), 10f64.powf(stream.between(-6.0, 1.0)));
            Interval::new(low, low + width)
        });
        let enclosures: Vec<Interval> = Evaluator::of(&graph, 2, &roots).run(&[&sides]).collect();
        let mut tape = Evaluator::<f64>::of(&graph, 2, &roots);
        for _ in 0..20 {
            let point = sides.map(|side| stream.between(side.low, side.high));
            let values: Vec<f64> = tape.run(&[&point]).collect();
            assert!(!values[0].is_nan() || !enclosures[0].regular || !enclosures[0].width().is_finite(), "case {case}");
            for (value, enclosure) in
                values.iter().zip(&enclosures).filter(|(value, _)| value.is_finite() && values[0].is_finite())
            {
                assert!(
                    enclosure.contains(*value) || roots.iter().any(|root| has_infinite_constant(&graph, *root)),
                    "case {case}: {value} {enclosure:?}"
                );
            }
        }
    }
}

fn has_infinite_constant(graph: &Graph, root: NodeId) -> bool {
    graph.reachable(&[root]).into_iter().filter_map(|id| graph.value(id)).any(|value| !value.is_finite())
}
