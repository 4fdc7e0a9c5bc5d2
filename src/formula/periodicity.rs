//! Reads off a graph whether formulas repeat when time or an angle moves on, and after what period.
//!
//! The answer comes from the operations and not from samples, which would miss a brief pulse.

use std::f64::consts::{PI, TAU};

use super::{Binary, Evaluator, Graph, Node, NodeId, Unary};

/// A period is sought up to this many times that of the slowest wave, which covers frequencies in small ratios.
const MOST_WAVES: u32 = 32;
/// A number of turns is whole within this. A frequency typed as 6.2831853 is another than 2 pi, and has another period.
const ROUNDING: f64 = 1e-11;

/// What happens to a node when the inputs are shifted.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Change {
    Gains(f64),
    ChangesSign,
    Other,
}

use Change::{ChangesSign, Gains, Other};

const NONE: Change = Gains(0.0);

fn whole(count: f64) -> Option<f64> {
    Some(count.round()).filter(|whole| (count - whole).abs() <= ROUNDING * count.abs())
}

impl Graph {
    /// The constant that each root gains when the first inputs gain `shifts`, if it gains one. The further inputs are
    /// parameters, with the given values.
    pub fn gains(&self, roots: &[NodeId], shifts: &[f64], parameters: &[f64]) -> Vec<Option<f64>> {
        let (nodes, varies) = (self.reachable(roots), self.dependents(roots, &|input| input < shifts.len()));
        let fixed: Vec<NodeId> = nodes.iter().copied().filter(|id| !varies[id.index()]).collect();
        let (mut values, mut changes) = (vec![None; varies.len()], vec![NONE; varies.len()]);
        let mut evaluator = Evaluator::<f64>::of(self, shifts.len() + parameters.len(), &fixed);
        fixed.iter().zip(evaluator.run(&[shifts, parameters])).for_each(|(id, value)| values[id.index()] = Some(value));
        for id in nodes.into_iter().filter(|id| varies[id.index()]) {
            let (of, value) = (|id: NodeId| changes[id.index()], |id: NodeId| values[id.index()]);
            changes[id.index()] = match self.node(id) {
                Node::Input(index) => Gains(shifts[index as usize]),
                node if node.operands().all(|operand| of(operand) == NONE) => NONE,
                Node::Unary(op, a) => unary(op, of(a)),
                Node::Binary(op, a, b) => binary(op, [of(a), of(b)], [value(a), value(b)]),
                Node::Select(switch, a, b) => match value(switch) {
                    Some(switch) => of(if switch >= 0.0 { a } else { b }),
                    // `mod` rounds up in place of down for negative numbers, and then mends its remainder.
                    None if self.node(a) == Node::Unary(Unary::Floor, switch) => of(a),
                    None if of(switch) == NONE && of(a) == of(b) => of(a),
                    None => Other,
                },
                Node::Constant(_) => NONE,
            };
        }
        roots.iter().map(|root| if let Gains(gain) = changes[root.index()] { Some(gain) } else { None }).collect()
    }

    /// The least period of `roots` in one of their first `moving` inputs. It must be one at all `samples`, which are
    /// values of the other inputs, the parameters.
    pub fn period(&mut self, roots: &[NodeId], input: usize, moving: usize, samples: &[Vec<f64>]) -> Option<NodeId> {
        let waves = self.waves(roots, input, moving);
        let mut evaluator = Evaluator::<f64>::of(self, moving + samples[0].len(), &waves);
        let mut shifts = vec![0.0; moving];
        let periods: Vec<Vec<f64>> = samples.iter().map(|sample| evaluator.run(&[&shifts, sample]).collect()).collect();
        let slowest = (0..waves.len()).max_by(|a, b| periods[0][*a].total_cmp(&periods[0][*b]))?;
        // The square of a wave repeats after half its period.
        let factor = (1..=2 * MOST_WAVES).map(|halves| 0.5 * f64::from(halves)).find(|factor| {
            samples.iter().zip(&periods).all(|(sample, periods)| {
                shifts[input] = factor * periods[slowest];
                shifts[input].is_normal() && self.gains(roots, &shifts, sample).iter().all(|gain| *gain == Some(0.0))
            })
        })?;
        Some(self.scale(factor, waves[slowest]))
    }

    /// The periods of the sines, cosines, tangents and sawteeth whose arguments move steadily with an input.
    fn waves(&mut self, roots: &[NodeId], input: usize, moving: usize) -> Vec<NodeId> {
        let wave = |id: NodeId| match self.node(id) {
            Node::Unary(Unary::Sin | Unary::Cos | Unary::Tan, argument) => Some((TAU, argument)),
            Node::Unary(Unary::Floor, argument) => Some((1.0, argument)),
            _ => None,
        };
        let (turns, arguments): (Vec<f64>, Vec<NodeId>) = self.reachable(roots).into_iter().filter_map(wave).unzip();
        let slopes = self.directional(&arguments, |other| if other == input { NodeId::ONE } else { NodeId::ZERO });
        let varies = self.dependents(&slopes, &|other| other < moving);
        let steady =
            turns.into_iter().zip(slopes).filter(|(_, slope)| *slope != NodeId::ZERO && !varies[slope.index()]);
        let period = |(turn, slope): (f64, NodeId)| {
            let (turn, speed) = (self.constant(turn), self.unary(Unary::Abs, slope));
            self.divide(turn, speed)
        };
        steady.map(period).collect()
    }
}

fn unary(op: Unary, change: Change) -> Change {
    match (op, change) {
        (Unary::Negate, Gains(gain)) => Gains(-gain),
        (Unary::Floor, Gains(gain)) => whole(gain).map_or(Other, Gains),
        (Unary::Tan, Gains(gain)) => whole(gain / PI).map_or(Other, |_| NONE),
        (Unary::Sin | Unary::Cos, Gains(gain)) => {
            whole(gain / PI).map_or(Other, |halves| if halves % 2.0 == 0.0 { NONE } else { ChangesSign })
        }
        (Unary::Abs | Unary::Cos | Unary::Cosh, ChangesSign) => NONE,
        (Unary::Powi(power), ChangesSign) if power % 2 == 0 => NONE,
        (Unary::Negate | Unary::Powi(_) | Unary::Sin | Unary::Tanh | Unary::Sign | Unary::NonZero, ChangesSign) => {
            change
        }
        _ => Other,
    }
}

/// `values` are those of the operands that depend on parameters alone.
fn binary(op: Binary, changes: [Change; 2], values: [Option<f64>; 2]) -> Change {
    match (op, changes, values) {
        (Binary::Add | Binary::Subtract, [Gains(a), Gains(b)], _) => {
            let sum = if op == Binary::Add { a + b } else { a - b };
            Gains(if sum.abs() <= ROUNDING * a.abs() { 0.0 } else { sum })
        }
        (Binary::Add | Binary::Subtract, [ChangesSign, ChangesSign], _) => ChangesSign,
        (Binary::Multiply, [Gains(gain), _], [None, Some(factor)])
        | (Binary::Multiply, [_, Gains(gain)], [Some(factor), None]) => Gains(gain * factor),
        (Binary::Divide, [Gains(gain), _], [None, Some(divisor)]) => Gains(gain / divisor),
        (Binary::Multiply | Binary::Divide, [ChangesSign, ChangesSign], _) => NONE,
        (Binary::Multiply | Binary::Divide, [ChangesSign, Gains(0.0)] | [Gains(0.0), ChangesSign], _) => ChangesSign,
        _ => Other,
    }
}
