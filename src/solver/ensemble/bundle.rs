//! Follows many trajectories without noise, one in each lane, and each with a step length of its own.
//!
//! A whole step of Dormand and Prince's 5(4) pair is compiled into one program for the kernel of noisy trials.

use std::ops::ControlFlow;

use super::kernel::{LaneBlock, advance};
use super::program::{Code, Program};
use crate::base::control::Control;
use crate::field::angle::wrap;
use crate::field::{Angle, Scaled, Symbolic};
use crate::formula::{Binary, Evaluator, Graph, NodeId, Unary};
use crate::numeric::lanes::{Generators, LANES, Row};
use crate::numeric::vector::largest;
use crate::solver::flow::Step;

/// Is shown each step that a trajectory takes, with its number, and says whether it goes on.
type Watch<'a> = dyn FnMut(usize, &[f64], &Step) -> ControlFlow<()> + 'a;

/// The weights of the earlier slopes in each stage. The last stage is the end of the step.
const STAGES: [&[f64]; 6] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
/// Their weights in the estimate of the step's error.
const ERROR: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];
/// With more operations in the rates, the rows of a step fall out of the cache and the lanes gain nothing.
const MOST_OPERATIONS: usize = 5000;

/// The rows are the states, their rates and the step's length; then the same at the step's end, with the mean square
/// of the relative error in place of the length.
pub(crate) struct Bundle {
    size: usize,
    rows: Vec<Row>,
    codes: [Code; 2],
    angles: Vec<Angle>,
}

/// The trajectory in a lane.
struct Lane {
    number: usize,
    time: f64,
    /// The steps that were tried, with those that failed.
    tries: usize,
}

impl Bundle {
    /// For `formulas` in the units of `field`, with a `tolerance` as in `Integration`. `None` if they are too large.
    pub fn new(formulas: &Symbolic, field: &Scaled, tolerance: f64) -> Option<Self> {
        (formulas.graph.reachable(&formulas.rates).len() <= MOST_OPERATIONS).then_some(())?;
        let (size, mut graph) = (formulas.rates.len(), Graph::default());
        let inputs: Vec<NodeId> = (0..=2 * size).map(|input| graph.input(input)).collect();
        let (start, length, mut slopes) = (&inputs[..size], inputs[2 * size], vec![inputs[size..2 * size].to_vec()]);
        let change = |graph: &mut Graph, weights: &[f64], slopes: &[Vec<NodeId>], k: usize| {
            let terms: Vec<_> =
                weights.iter().zip(slopes).map(|(weight, slope)| graph.scale(*weight, slope[k])).collect();
            let slope = graph.sum(&terms);
            graph.multiply(length, slope)
        };
        let mut end = start.to_vec();
        for weights in STAGES {
            for (k, state) in end.iter_mut().enumerate() {
                let change = change(&mut graph, weights, &slopes, k);
                *state = graph.add(start[k], change);
            }
            let z: Vec<NodeId> = end.iter().zip(&field.scale).map(|(y, unit)| graph.scale(*unit, *y)).collect();
            let rates = graph.import(&formulas.graph, &formulas.rates, &z);
            slopes.push(rates.iter().zip(&field.scale).map(|(rate, unit)| graph.scale(1.0 / unit, *rate)).collect());
        }
        let (floor, mut squares) = (graph.constant(0.01), Vec::new());
        for (k, state) in start.iter().enumerate() {
            let (error, magnitude) = (change(&mut graph, &ERROR, &slopes, k), graph.unary(Unary::Abs, *state));
            let allowed = graph.add(magnitude, floor);
            let relative = graph.binary(Binary::Divide, error, allowed);
            squares.push(graph.unary(Unary::Powi(2), relative));
        }
        let sum = graph.sum(&squares);
        let error = graph.scale(1.0 / (size as f64 * tolerance * tolerance), sum);
        let program = Program::new(&graph, &inputs, &[&end[..], &slopes[STAGES.len()], &[error]].concat());

        let mut rows = vec![Row([0.0; LANES]); program.rows];
        let mut settings = Evaluator::<f64>::of(&graph, 0, &program.settings);
        rows[program.first_setting..].iter_mut().zip(settings.run(&[])).for_each(|(row, value)| row.0.fill(value));
        Some(Self { size, rows, codes: [program.code.clone(), program.code], angles: field.angles.clone() })
    }

    /// Shows `watch` the number of a start, its state before each step, and the step, until `watch` breaks or the start
    /// has had `most_tries`. A step in which an angle leaves its turn is not shown.
    pub fn follow(&self, starts: &[Vec<f64>], most_tries: usize, control: &Control, watch: &mut Watch) {
        let (n, armed) = (self.size, Row([0.0; LANES]));
        let mut block = LaneBlock {
            rows: self.rows.clone(),
            generators: Generators::new(),
            normals: 0..0,
            margin: 0,
            armed,
            clock: 0,
        };
        let (mut waiting, mut lanes) = (starts.iter().enumerate(), [const { None::<Lane> }; LANES]);
        let (mut before, mut after) = (vec![0.0; 2 * n + 1], vec![0.0; 2 * n + 1]);
        loop {
            for (index, slot) in lanes.iter_mut().enumerate().filter(|(_, slot)| slot.is_none()) {
                let Some((number, start)) = waiting.next() else { break };
                // A first step of no length gives the rates.
                let values = start.iter().copied().chain(std::iter::repeat_n(0.0, n + 1));
                block.rows.iter_mut().zip(values).for_each(|(row, value)| row.0[index] = value);
                *slot = Some(Lane { number, time: 0.0, tries: 0 });
            }
            if lanes.iter().all(Option::is_none) || control.should_stop() {
                return;
            }
            let next = block.clock + 1;
            advance(&mut block, &self.codes, next);
            for (index, slot) in lanes.iter_mut().enumerate() {
                let Some(lane) = slot else { continue };
                before.iter_mut().chain(&mut after).zip(&block.rows).for_each(|(value, row)| *value = row.0[index]);
                let goes_on = self.conclude(lane, &mut before, &mut after, watch);
                block.rows.iter_mut().zip(&before).for_each(|(row, value)| row.0[index] = *value);
                lane.tries += 1;
                if !goes_on || lane.tries > most_tries {
                    *slot = None;
                }
            }
        }
    }

    /// Accepts or rejects a step, and leaves the inputs of the next in `before`. False if the trajectory ends.
    fn conclude(&self, lane: &mut Lane, before: &mut [f64], after: &mut [f64], watch: &mut Watch) -> bool {
        let n = self.size;
        let (length, error, start) = (before[2 * n], after[2 * n], lane.time);
        // The eighth root of a square takes three square roots, and is near enough to the method's tenth root.
        let factor = if error.is_nan() { 0.2 } else { (0.85 / error.sqrt().sqrt().sqrt()).clamp(0.2, 5.0) };
        let mut goes_on = true;
        if error <= 1.0 {
            lane.time += length;
            if self.angles.iter().any(|angle| angle.turns(after[angle.state]) != 0.0) {
                wrap(&self.angles, after);
            } else if length > 0.0 {
                // Hermite's cubic through both ends.
                let interpolate = |time: f64, state: &mut Vec<f64>| {
                    let s = (time - start) / length;
                    state.extend((0..n).map(|k| {
                        let (chord, slopes) = (after[k] - before[k], [length * before[n + k], length * after[n + k]]);
                        before[k]
                            + s * chord
                            + s * (1.0 - s) * ((1.0 - s) * (slopes[0] - chord) + s * (chord - slopes[1]))
                    }));
                    true
                };
                let step = Step::new([start, lane.time], &after[..n], &interpolate);
                goes_on = watch(lane.number, &before[..n], &step).is_continue();
            }
            before.copy_from_slice(after);
        }
        // The first real step moves by a thousandth of the box.
        before[2 * n] = if length > 0.0 { length * factor } else { 1e-3 / largest(&before[n..2 * n]) };
        // If every step crossed the end of a turn, none would be shown.
        self.angles
            .iter()
            .for_each(|angle| before[2 * n] = before[2 * n].min(0.2 * angle.turn / before[n + angle.state].abs()));
        goes_on && before[2 * n].is_normal()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::System;

    #[test]
    fn every_lane_follows_its_own_start_to_the_tolerance() {
        let plain = System::from_ode("x'=1000*y\ny'=-x/1000\nz'=1").unwrap().field(&[]).unwrap();
        let field = Scaled::new(plain.clone(), [1024.0, 1.0, 1.0]);
        let bundle = Bundle::new(plain.symbolic().unwrap(), &field, 1e-8).unwrap();
        let starts: Vec<Vec<f64>> = (1..=150).map(|k| vec![0.0, f64::from(k) / 100.0, 0.0]).collect();
        let mut finished = 0;
        bundle.follow(&starts, 1000, &Control::new(), &mut |number, _, step| {
            let (middle, size) = (step.start.midpoint(step.end), starts[number][1]);
            assert!((step.state[1] - size * step.end.cos()).abs() < 1e-6 && (step.state[2] - step.end).abs() < 1e-9);
            assert!((step.at(middle)[1] - size * middle.cos()).abs() < 1e-5);
            finished += usize::from(step.end > 10.0);
            if step.end > 10.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        assert_eq!(finished, starts.len());
    }
}
