//! The self-consistency equations: a generalised Gaussian must reproduce itself at a few sampling points.
//!
//! A point's input is an integral over the distance from it. The kernel is then needed at fixed nodes only, which
//! are placed to suit its cusps and jumps, and it is never differentiated.

use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

use super::model::RingModel;
use super::shape::Bump;
use crate::numeric::vector::add_scaled;
use crate::numeric::{Errors, LeastSquares, gauss_legendre};

/// The usual four points are the peak, the trough, and two on the flank at these shares of g1.
pub(crate) const HEIGHTS: [f64; 2] = [0.8, 0.2];

pub(crate) struct SelfConsistency<'a> {
    pub model: &'a RingModel,
    /// The heights of the points on the flank, falling. The peak and the trough are sampled too.
    pub heights: &'a [f64],
    /// A distance, its share of the half ring, and that times the kernel.
    nodes: Vec<[f64; 3]>,
}

/// A value, and its derivatives by g0, g1, ln g_sigma and ln g_r.
type Linear = [f64; 5];

/// What a bump is, and what it sends, at the sampling points.
pub(crate) struct Sampled {
    pub angles: Vec<f64>,
    pub rates: Vec<Linear>,
    pub inputs: Vec<Linear>,
    pub mean_output: Linear,
}

impl<'a> SelfConsistency<'a> {
    /// The equations, for bumps about as steep as `like`.
    pub fn new(model: &'a RingModel, heights: &'a [f64], like: &Bump) -> Self {
        // Rate units cost less to evaluate, and their bumps reach further round, to the corner at pi.
        let least = if model.mean_field().is_some() { 16 } else { 32 };
        let panels = ((2.0 * like.g_r / like.g_sigma) as usize).clamp(least, 256);
        let (mut self_consistency, width) = (Self { model, heights, nodes: Vec::new() }, PI / panels as f64);
        let coarse: Vec<_> = (0..panels).map(|k| self_consistency.panel(k as f64 * width, width)).collect();
        let tolerance = 1e-10 * coarse.as_flattened().iter().map(|node| node[2].abs()).sum::<f64>();
        coarse
            .into_iter()
            .enumerate()
            .for_each(|(k, nodes)| self_consistency.refine(k as f64 * width, width, nodes, tolerance));
        self_consistency
    }

    /// The Gauss-Legendre nodes of one interval of distances.
    fn panel(&self, from: f64, width: f64) -> [[f64; 3]; 8] {
        static RULE: LazyLock<[[f64; 2]; 8]> = LazyLock::new(gauss_legendre);
        RULE.map(|[x, weight]| {
            let (distance, share) = (from + x * width, weight * width / PI);
            [distance, share, share * self.model.weight(distance)]
        })
    }

    /// Halves a panel until that no longer changes the kernel's integral.
    fn refine(&mut self, from: f64, width: f64, nodes: [[f64; 3]; 8], tolerance: f64) {
        let (half, sum) = (0.5 * width, |nodes: &[[f64; 3]]| nodes.iter().map(|node| node[2]).sum::<f64>());
        let halves = [from, from + half].map(|from| self.panel(from, half));
        if (sum(&nodes) - sum(halves.as_flattened())).abs() > tolerance && half > 1e-11 && self.nodes.len() < 4000 {
            self.refine(from, half, halves[0], tolerance);
            self.refine(from + half, half, halves[1], tolerance);
        } else {
            self.nodes.extend(nodes);
        }
    }

    /// `None` for what could only be a false root: no height, or a flank that runs past the far side of the ring.
    pub fn sample(&self, bump: &Bump) -> Option<Sampled> {
        if !(bump.g1 > 0.0 && bump.flank(*self.heights.last()?) < PI) {
            return None;
        }
        let tail = self.model.output(bump.g0);
        // The output at an angle, which moves with ln g_sigma and ln g_r as `motion` says.
        let output = |angle: f64, motion: [f64; 2]| {
            let angle = if angle > PI { angle - TAU } else { angle };
            let [rate, by_g1, by_sigma, by_r, slope] = bump.linearised(angle.abs());
            let ([value, gain], slope) =
                (if by_g1 == 0.0 { tail } else { self.model.output(rate) }, slope * angle.signum());
            [value, gain, gain * by_g1, gain * (by_sigma + slope * motion[0]), gain * (by_r + slope * motion[1])]
        };
        let [mut peak, mut trough, mut mean_output] = [[0.0; 5]; 3];
        // The nodes are not symmetric about pi/2 once a panel is halved, so the trough has its own samples.
        for [distance, share, weight] in &self.nodes {
            let sent = output(*distance, [0.0; 2]);
            add_scaled(&mut peak, *weight, &sent);
            add_scaled(&mut mean_output, *share, &sent);
            add_scaled(&mut trough, *weight, &output(PI - distance, [0.0; 2]));
        }
        let rates = vec![[bump.g0 + bump.g1, 1.0, 1.0, 0.0, 0.0]];
        let mut sampled = Sampled { angles: vec![0.0], rates, inputs: vec![peak], mean_output };
        for &height in self.heights {
            let (angle, mut input) = (bump.flank(height), [0.0; 5]);
            let motion = [angle, -angle * (-height.ln()).ln() / bump.g_r];
            for [distance, _, weight] in &self.nodes {
                add_scaled(&mut input, 0.5 * weight, &output(angle - distance, motion));
                add_scaled(&mut input, 0.5 * weight, &output(angle + distance, motion));
            }
            sampled.push(angle, [bump.g0 + height * bump.g1, 1.0, height, 0.0, 0.0], input);
        }
        let [rate, by_g1, by_sigma, by_r, _] = bump.linearised(PI);
        sampled.push(PI, [rate, 1.0, by_g1, by_sigma, by_r], trough);
        Some(sampled)
    }

    /// At each point, the bump's rate less the rate that it causes. Columns are for [`Bump::unknowns`] at `scale`.
    pub fn errors(&self, bump: &Bump, scale: f64) -> Option<Errors> {
        let Sampled { rates, inputs, mean_output, .. } = self.sample(bump)?;
        let inhibition = self.model.inhibition(mean_output[0])?;
        let mut errors = Errors { values: Vec::new(), columns: vec![Vec::new(); 4] };
        for (rate, input) in rates.iter().zip(&inputs) {
            let response = self.model.respond(input[0], &inhibition)?;
            errors.values.push(rate[0] - response.rate);
            for ((k, column), unit) in (1..).zip(&mut errors.columns).zip([scale, scale, 1.0, 1.0]) {
                let caused = response.by_input * input[k] + response.by_inhibition * inhibition.slope * mean_output[k];
                column.push(unit * (rate[k] - caused));
            }
        }
        Some(errors)
    }

    /// The root near `start`, or with more than four points the least squares. Never the uniform state.
    pub fn solve(&self, start: &Bump) -> Option<Bump> {
        let (scale, is_square) = (start.g1, self.heights.len() == 2);
        let errors = |x: &[f64]| self.errors(&Bump::from_unknowns(x, scale), scale);
        let settings = LeastSquares { tolerance: 1e-10 * scale, iterations: 60, ..Default::default() };
        // The least squares have only a local minimum at a bump, which a long step would pass over.
        let settings = if is_square { settings } else { LeastSquares { reach: 0.1, ..settings } };
        let (x, error) = settings.minimise(&errors, start.unknowns(scale))?;
        let bump = Bump::from_unknowns(&x, scale);
        let is_root = !is_square || error <= 1e-7 * bump.g1;
        (is_root && bump.g1 > 1e-3 * scale).then_some(bump)
    }
}

impl Sampled {
    fn push(&mut self, angle: f64, rate: Linear, input: Linear) {
        self.angles.push(angle);
        self.rates.push(rate);
        self.inputs.push(input);
    }
}
