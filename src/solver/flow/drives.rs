//! Cuts time into pieces within which the solver cannot step over a pulse.
//!
//! A drive is a part of the formulas that depends only on time, on clocks and on parameters. A clock is a state with a
//! constant rate. Drives are known ahead, so interval arithmetic finds where each jumps, and where each changes quickly.

use crate::formula::{Binary, Evaluator, Extent, Graph, Node, NodeId, Unary};
use crate::numeric::Interval;

/// A jump is located to this share of the clocks' readings, which is some hundred times their rounding.
const PRECISION: f64 = 1e-13;
/// How far an argument may move within a piece, in radians or e-folds. A Gaussian pulse then spans two pieces or more.
const SWEEP: f64 = 4.0;
/// A factor below exp(-30), which is 1e-13, is as good as zero.
const NEGLIGIBLE: f64 = 30.0;
/// The enclosures that the search for one jump may use. Locating one takes about a hundred.
const MOST_TRIES: usize = 2000;

/// What to watch in an argument of a function.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Watch {
    /// The function jumps or has a corner where it changes sign.
    Sign,
    /// It jumps at each whole number.
    Whole,
    Wave,
    Exponent,
    /// The function changes with its order of magnitude, raised to this power.
    Magnitude(f64),
    /// Its enclosures never settle, so it is left to the solver's control of errors.
    Nothing,
}

impl Watch {
    fn jumps(self, extent: Extent) -> bool {
        match self {
            Self::Sign => extent.changes_sign(),
            Self::Whole => (extent.0.low + 1e-290).floor() < extent.0.high.floor(),
            _ => false,
        }
    }

    fn is_coarse(self, Extent(range): Extent) -> bool {
        // A large exponent mostly saturates a sigmoid, so it counts for less.
        let damped = |x: f64| x.clamp(-NEGLIGIBLE, NEGLIGIBLE) + x.clamp(NEGLIGIBLE, 710.0) / 15.0;
        let sweep = match self {
            _ if !range.width().is_finite() => 0.0,
            Self::Wave => range.width(),
            Self::Exponent => damped(range.high) - damped(range.low),
            Self::Magnitude(power) => {
                let Interval { low, high, .. } = range.abs();
                damped(power * high.ln()) - damped(power * low.ln())
            }
            _ => 0.0,
        };
        sweep > SWEEP
    }
}

/// A stretch to integrate, and the instant after it in which something jumps.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Piece {
    pub length: f64,
    /// 0 if nothing jumps.
    pub hop: f64,
}

/// Points `y` hold the states and the free parameters, over `scale`.
#[derive(Clone)]
pub(crate) struct Drives {
    /// The inputs that move steadily, time among them, and their rates.
    clocks: Vec<usize>,
    rates: Evaluator,
    /// What is watched in each output of `extents`.
    watches: Vec<Watch>,
    extents: Evaluator<Extent>,
    /// The drives that the rest of the formulas read.
    values: Evaluator,
    scale: Vec<f64>,
    /// The last length of a piece, from which the next search starts.
    stride: f64,
    /// The jumps in a row that have followed one another at once.
    crowded: i32,
}

impl Drives {
    /// The drives of `roots`, if any needs watching. `flow` has the rate of each input, of which the first are `states`.
    pub fn new(graph: &mut Graph, roots: &[NodeId], flow: &[NodeId], states: usize) -> Option<Self> {
        let varies = graph.dependents(flow, &|input| input < states || flow[input] != NodeId::ZERO);
        let is_clock = |input: usize| flow[input] != NodeId::ZERO && !varies[flow[input].index()];
        let clocks: Vec<usize> = (0..flow.len()).filter(|input| is_clock(*input)).collect();
        (!clocks.is_empty()).then_some(())?;
        let (moves, is_unknown) =
            (graph.dependents(roots, &is_clock), graph.dependents(roots, &|input| varies[flow[input].index()]));
        let is_drive = |id: &NodeId| moves[id.index()] && !is_unknown[id.index()];
        let (mut watched, mut read): (Vec<(Watch, NodeId)>, Vec<NodeId>) =
            (Vec::new(), roots.iter().copied().filter(is_drive).collect());
        for id in graph.reachable(roots) {
            let node = graph.node(id);
            read.extend(node.operands().filter(|operand| !is_drive(&id) && is_drive(operand)));
            let watch = match node {
                Node::Binary(Binary::Max | Binary::Min, a, b) if is_drive(&id) => {
                    Some((Watch::Sign, graph.subtract(a, b)))
                }
                _ => watch(graph, node).filter(|(_, argument)| is_drive(argument)),
            };
            watched.extend(watch);
        }
        let (watches, arguments): (Vec<Watch>, Vec<NodeId>) = watched.into_iter().unzip();
        read.sort_unstable();
        read.dedup();
        (!watches.is_empty()).then(|| Self {
            rates: Evaluator::of(graph, flow.len(), &clocks.iter().map(|&clock| flow[clock]).collect::<Vec<_>>()),
            extents: Evaluator::of(graph, flow.len(), &arguments),
            values: Evaluator::of(graph, flow.len(), &read),
            scale: vec![1.0; flow.len()],
            stride: f64::INFINITY,
            crowded: 0,
            clocks,
            watches,
        })
    }

    pub fn in_units(&self, scale: &[f64]) -> Self {
        Self { scale: scale.to_vec(), ..self.clone() }
    }

    /// The point in the model's units, and the rates of its clocks.
    fn read(&mut self, y: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let z: Vec<f64> = y.iter().zip(&self.scale).map(|(y, scale)| y * scale).collect();
        let rates = self.rates.run(&[&z]).collect();
        (z, rates)
    }

    /// Sets the clocks of `y` to their readings a `time` after `start`.
    pub fn advance(&mut self, start: &[f64], time: f64, y: &mut [f64]) {
        let rates = self.read(start).1;
        self.clocks.iter().zip(rates).for_each(|(&k, rate)| y[k] = start[k] + time * rate / self.scale[k]);
    }

    /// The drives that the rest of the formulas read, a `time` after `start`.
    pub fn values(&mut self, start: &[f64], time: f64) -> Vec<f64> {
        let (mut z, rates) = self.read(start);
        self.clocks.iter().zip(rates).for_each(|(&k, rate)| z[k] += time * rate);
        self.values.run(&[&z]).collect()
    }

    /// The first watch that fails `test` between two times after the point `z`.
    fn failing(
        &mut self,
        (z, rates): &(Vec<f64>, Vec<f64>),
        times: [f64; 2],
        test: fn(Watch, Extent) -> bool,
    ) -> Option<usize> {
        let mut sides: Vec<Extent> = z.iter().map(|z| Extent::between(*z, *z)).collect();
        for (&k, rate) in self.clocks.iter().zip(rates) {
            sides[k] = Extent::between(z[k] + times[0] * rate, z[k] + times[1] * rate);
        }
        self.extents.run(&[&sides]).zip(&self.watches).position(|(extent, watch)| test(*watch, extent))
    }

    /// The piece that starts at `y`. It lasts at most `horizon`, with its hop.
    pub fn piece(&mut self, y: &[f64], horizon: f64) -> Piece {
        let start = self.read(y);
        let readings = self.clocks.iter().zip(&start.1).map(|(&k, rate)| (start.0[k] / rate).abs());
        let age = readings.filter(|reading| reading.is_finite()).fold(0.0, f64::max);
        // At time 0 there is no rounding, and the floor only ends the search.
        let precision = |time: f64| PRECISION * (age + time) + 1e-40;
        let (mut reached, mut step, mut jumping) = (0.0, self.stride.min(horizon), None);
        for _ in 0..MOST_TRIES {
            let end = (reached + step).min(horizon);
            let jumps = self.failing(&start, [reached, end], Watch::jumps);
            let is_least = end - reached <= precision(reached);
            if jumps.is_some() && is_least {
                jumping = jumps;
                break;
            }
            let is_coarse = jumps.is_none() && self.failing(&start, [0.0, end], Watch::is_coarse).is_some();
            match () {
                // A pole, or the root of a clock at zero, is too steep for any piece.
                () if is_coarse && (is_least || end < 1.3 * reached) => {
                    reached = reached.max(precision(reached)).min(horizon);
                    break;
                }
                () if jumps.is_some() || is_coarse => step = 0.25 * (end - reached),
                () => (reached, step) = (end, 2.0 * step),
            }
            if reached >= horizon {
                break;
            }
        }
        let margin = precision(reached);
        self.stride = if reached > 1e3 * margin { reached } else { self.stride };
        let Some(watch) = jumping else {
            self.crowded = 0;
            return Piece { length: reached.max(margin).min(horizon), hop: 0.0 };
        };
        // Where a switch only touches zero, its enclosures hold zero over a stretch, which growing pieces cross.
        self.crowded = if reached < 10.0 * margin { self.crowded + 1 } else { 0 };
        if self.crowded > 3 {
            if self.crowded > 16 {
                (self.watches[watch], self.crowded) = (Watch::Nothing, 0);
            }
            return Piece { length: (margin * 4_f64.powi(self.crowded - 3)).min(horizon), hop: 0.0 };
        }
        let length = if reached > 2.0 * margin { reached - margin } else { 0.0 };
        Piece { length, hop: (reached + 2.0 * margin).min(horizon) - length }
    }
}

/// The argument of a function that may hide a pulse, and what to watch in it.
fn watch(graph: &Graph, node: Node) -> Option<(Watch, NodeId)> {
    use Unary::*;
    Some(match node {
        Node::Select(switch, ..) | Node::Unary(Abs | Sign, switch) => (Watch::Sign, switch),
        Node::Unary(Floor, x) => (Watch::Whole, x),
        Node::Unary(Sin | Cos | Tan | Sinc(_) | BesselJ(_) | BesselY(_), x) => (Watch::Wave, x),
        Node::Unary(Exp | ExpM1 | Logistic | Softplus | Linoid(_) | Tanh | Erf | Erfc | Sinh | Cosh, x) => {
            (Watch::Exponent, x)
        }
        Node::Unary(Powi(..0), x) | Node::Binary(Binary::Divide, _, x) => (Watch::Magnitude(1.0), x),
        Node::Unary(Powi(power @ 5..), x) => (Watch::Magnitude(power.into()), x),
        Node::Binary(Binary::Power, x, power) => (Watch::Magnitude(graph.value(power).map_or(1.0, f64::abs)), x),
        Node::Unary(Atan, x) => (Watch::Magnitude(1.0), x),
        _ => return None,
    })
}
