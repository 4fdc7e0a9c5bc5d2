//! Finds the poles of a field and the edges of its domain, along each axis from the initial state.

use super::barriers::{Edge, OUTWARDS};
use super::model::UnboundedModel;
use crate::base::text::round_to;
use crate::formula::{Binary, Evaluator, Graph, Node, NodeId, Unary};
use crate::numeric::vector::all_finite;
use crate::numeric::{Interval, Sort};

/// An axis is scanned at this many powers of 2 to either side of the state's typical size, which is 12 decades.
const POWERS: i32 = 40;
/// The visits to nodes allowed for sorting the guards by state. A larger system has only its first guards scanned.
const WORK: usize = 50_000_000;

pub(super) struct Edges {
    /// The nearest on each side of each state, among those that no other state moves.
    pub own: Vec<[Option<Edge>; 2]>,
    /// Whether each state meets any edge at or beyond zero, which shows that it is not meant to change sign.
    pub has_edge_past_zero: Vec<bool>,
}

/// A part of a formula that must not change sign: a divisor, or the argument of a root or a logarithm.
#[derive(Clone, Copy)]
struct Guard {
    node: NodeId,
    is_singular: bool,
    /// Whether it reads one state only.
    is_own: bool,
}

pub(super) fn find(model: &mut UnboundedModel) -> Edges {
    let states = model.states();
    let mut edges = Edges { own: vec![[None; 2]; states], has_edge_past_zero: vec![false; states] };
    let Some(symbolic) = model.field.symbolic() else {
        model.free().into_iter().for_each(|k| edges.try_zero(model, k));
        return edges;
    };
    let (mut graph, inputs) = (symbolic.graph.clone(), symbolic.inputs);
    let guards = guards(&mut graph, &symbolic.rates, states, &model.parameters);
    let middle = model.settings().swap_remove(0);
    // An edge that the parameters move is a barrier only where it lies furthest out.
    let corners = [[0.0, 0.0], [1.0, 1.0], [0.0, 1.0], [1.0, 0.0]].map(|ends| ends.map(|end| 1e-6 + 0.999998 * end));
    let mut settings = vec![middle.clone()];
    settings.extend(corners.iter().take(2 * middle.len()).map(|shares| model.setting(shares)));
    for k in model.free().into_iter().filter(|&k| !guards[k].is_empty()) {
        if model.control.should_stop() {
            break;
        }
        let own: Vec<Guard> = guards[k].iter().copied().filter(|guard| guard.is_own).collect();
        let mut axis = Axis::new(&graph, inputs, k, &own);
        for side in (0..2).filter(|_| !own.is_empty()) {
            let found: Option<Vec<Edge>> = settings.iter().map(|setting| axis.nearest(model, setting, side)).collect();
            let depth = |edge: &Edge| OUTWARDS[side] * edge.level;
            edges.own[k][side] = found.into_iter().flatten().max_by(|a, b| depth(a).total_cmp(&depth(b)));
        }
        let side = usize::from(model.initial[k] < 0.0);
        let behind = Axis::new(&graph, inputs, k, &guards[k]).nearest(model, &middle, side);
        edges.has_edge_past_zero[k] = behind.is_some_and(|edge| OUTWARDS[side] * edge.level >= 0.0);
    }
    edges
}

impl Edges {
    /// For a field without formulas: ends the state at zero if the field is undefined just below.
    fn try_zero(&mut self, model: &mut UnboundedModel, k: usize) {
        let (mut z, below) = (model.generic_point(&model.settings()[0]), -1e-3 * model.units[k]);
        if z[k] > 0.0 && !has_nan(model.rates(&z)) && has_nan(model.rates_with(&mut z, k, below)) {
            (self.own[k][0], self.has_edge_past_zero[k]) = (Some(Edge { level: 0.0, is_singular: false }), true);
        }
    }
}

fn has_nan(rates: &[f64]) -> bool {
    rates.iter().any(|rate| rate.is_nan())
}

/// The guards that each state moves, without those that can never vanish, such as 1 + exp(x).
fn guards(graph: &mut Graph, rates: &[NodeId], states: usize, parameters: &[[f64; 2]]) -> Vec<Vec<Guard>> {
    let mut found = Vec::new();
    for id in graph.reachable(rates) {
        match graph.node(id) {
            Node::Binary(Binary::Divide, _, divisor) | Node::Unary(Unary::Powi(..0), divisor) => {
                found.extend(factors(graph, divisor).into_iter().map(|factor| (factor, true)))
            }
            Node::Unary(Unary::Ln, argument) => found.push((argument, true)),
            Node::Unary(Unary::Ln1p, excess) => found.push((graph.add(NodeId::ONE, excess), true)),
            Node::Unary(Unary::Tan, angle) => found.push((graph.unary(Unary::Cos, angle), true)),
            Node::Unary(Unary::Sqrt, argument) => found.push((argument, false)),
            Node::Binary(Binary::Power, base, power) => {
                found.push((base, graph.value(power).is_some_and(|power| power < 0.0)))
            }
            Node::Unary(Unary::Asin | Unary::Acos, argument) => {
                let square = graph.unary(Unary::Powi(2), argument);
                found.push((graph.subtract(NodeId::ONE, square), false));
            }
            _ => {}
        }
    }
    found.sort_unstable();
    found.dedup();
    let nodes: Vec<NodeId> = found.iter().map(|guard| guard.0).collect();
    let anywhere = vec![Interval::new(-1e100, 1e100); states];
    let ranges: Vec<Interval> = parameters.iter().map(|&[low, high]| Interval::new(low, high)).collect();
    let values: Vec<Interval> =
        Evaluator::of(graph, states + ranges.len(), &nodes).run(&[&anywhere, &ranges]).collect();
    let may_vanish = found.into_iter().zip(values).filter(|(_, value)| value.contains(0.0) || !value.regular);
    let mut by_state = vec![Vec::new(); states];
    let mut work = 0;
    for ((node, is_singular), _) in may_vanish {
        let mut read = graph.inputs_of(&[node]);
        read.retain(|input| *input < states);
        read.iter().for_each(|&k| by_state[k].push(Guard { node, is_singular, is_own: read.len() == 1 }));
        work += graph.size() * (1 + read.len());
        if work > WORK {
            break;
        }
    }
    by_state
}

/// The factors of a divisor, so that a pole of even order shows as a change of sign.
fn factors(graph: &Graph, divisor: NodeId) -> Vec<NodeId> {
    let (mut pending, mut seen, mut factors) = (vec![divisor], rustc_hash::FxHashSet::default(), Vec::new());
    while let Some(id) = pending.pop() {
        match graph.node(id) {
            _ if !seen.insert(id) => {}
            Node::Unary(Unary::NonZero | Unary::Negate | Unary::Abs | Unary::Sqrt | Unary::Powi(1..), inner) => {
                pending.push(inner)
            }
            Node::Binary(Binary::Multiply, a, b) => pending.extend([a, b]),
            _ => factors.push(id),
        }
    }
    factors
}

/// Some guards as functions of one state.
struct Axis<'a> {
    state: usize,
    guards: &'a [Guard],
    values: Evaluator,
}

impl<'a> Axis<'a> {
    fn new(graph: &Graph, inputs: usize, state: usize, guards: &'a [Guard]) -> Self {
        let nodes: Vec<NodeId> = guards.iter().map(|guard| guard.node).collect();
        Self { state, guards, values: Evaluator::of(graph, inputs, &nodes) }
    }

    /// Whether each guard is negative. One that is NaN is not.
    fn signs(&mut self, z: &mut [f64], value: f64) -> Vec<bool> {
        z[self.state] = value;
        self.values.run(&[z]).map(|value| value < 0.0).collect()
    }

    /// The first edge on one side of the initial state.
    fn nearest(&mut self, model: &mut UnboundedModel, setting: &[f64], side: usize) -> Option<Edge> {
        let mut z = model.generic_point(setting);
        let (start, unit, outwards) = (z[self.state], model.units[self.state], OUTWARDS[side]);
        // Edges crowd near zero, as well as near the start.
        let sizes = (-POWERS..=POWERS).map(|power| 1.1 * unit * 2f64.powi(power));
        let mut grid: Vec<f64> = sizes.flat_map(|size| [size, -size, start + outwards * size]).collect();
        grid.retain(|value| outwards * (value - start) > 0.0);
        grid.order_by(|a, b| (outwards * a).total_cmp(&(outwards * b)));
        let (mut last, mut signs) = (start, self.signs(&mut z, start));
        // Removable singularities are few. More changes of sign than this come from rounding or from an oscillation.
        let mut tries = 0..16;
        for value in grid {
            while self.signs(&mut z, value) != signs {
                tries.next()?;
                let [inside, beyond] = self.bisect(&mut z, [last, value], &signs);
                let changed = self.signs(&mut z, beyond);
                let level = if inside.abs() < 1e-15 * unit { 0.0 } else { round_to(inside, 12) };
                if is_real(model, &mut z, self.state, level, start) {
                    let is_singular = (0..signs.len()).any(|k| signs[k] != changed[k] && self.guards[k].is_singular);
                    return Some(Edge { level, is_singular });
                }
                (last, signs) = (beyond, changed);
            }
            last = value;
        }
        None
    }

    fn bisect(&mut self, z: &mut [f64], mut ends: [f64; 2], signs: &[bool]) -> [f64; 2] {
        // Enough to exhaust the 53 bits of a number.
        for _ in 0..55 {
            let middle = ends[0].midpoint(ends[1]);
            ends[usize::from(self.signs(z, middle) != signs)] = middle;
        }
        ends
    }
}

/// Whether the field is undefined beyond `level`, or grows without bound towards it from `start`. It does neither at
/// a removable singularity.
fn is_real(model: &mut UnboundedModel, z: &mut [f64], state: usize, level: f64, start: f64) -> bool {
    let gap = if level == 0.0 { start } else { (start - level).abs().min(level.abs()).copysign(start - level) };
    let [far, near, nearer, beyond] =
        [1e-3, 1e-6, 1e-9, -1e-6].map(|share| model.rates_with(z, state, level + share * gap).to_vec());
    // By differences, so that a large regular term does not hide the pole. The 1% test rules out rounding.
    let blows_up = |k: usize| {
        let (first, second) = ((near[k] - far[k]).abs(), (nearer[k] - near[k]).abs());
        nearer[k].is_infinite() && far[k].is_finite() || second > 10.0 * first && second > 0.01 * far[k].abs()
    };
    all_finite(&far) && (!all_finite(&beyond) || (0..far.len()).any(blows_up))
}
