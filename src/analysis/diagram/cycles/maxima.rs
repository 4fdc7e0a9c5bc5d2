//! Simulates where nothing traced is stable, so that the diagram shows the attractor there by its maxima.

use std::ops::ControlFlow::{Break, Continue};

use super::Cycles;
use super::shortfalls::within;
use super::simulate::{FAR, rate_scale};
use super::sites::Site;
use crate::analysis::diagram::Diagram;
use crate::analysis::diagram::assemble::Assembler;
use crate::analysis::diagram::tracer::BranchTracer;
use crate::field::angle::wrap;
use crate::numeric::random::Stream;
use crate::numeric::vector::largest;
use crate::solver::flow::{Halt, Hybrid, Integration, Passage};
use crate::solver::periodic::{Chart, Charted, chart_for_box};

/// The values of the parameter across the whole range, which are about three pixels apart in a figure.
const COLUMNS: f64 = 160.0;
/// The steps at each, which make some hundred maxima. The first half is taken for the transient.
const STEPS: usize = 2400;
/// More at one value would only blacken the same dots.
const MOST_MAXIMA: usize = 60;

pub(super) struct Blanks {
    /// For each gap, its values of the parameter, each with a start for when the one before leaves none.
    gaps: Vec<Vec<Vec<f64>>>,
    chart: Chart,
    hybrid: Hybrid,
}

impl Blanks {
    pub fn of(tracer: &BranchTracer, gaps: &[[f64; 2]], initial: &[f64], hybrid: Hybrid, seed: u64) -> Self {
        let ([low, high], mut stream) = (tracer.bounds[initial.len()], Stream::new(seed, 16));
        let starts = |&[from, to]: &[f64; 2]| {
            let count = (COLUMNS * (to - from) / (high - low)).ceil();
            let start = |k: usize| {
                let site =
                    Site { par: from + (to - from) * (k as f64 + 0.5) / count, origin: None, lacks_attractor: true };
                let [mut starts, _] = site.starts_and_stable_states(tracer, initial, &mut stream);
                starts.swap_remove(0)
            };
            (0..count as usize).map(start).collect()
        };
        let gaps: Vec<_> = gaps.iter().map(starts).collect();
        let chart = if gaps.is_empty() {
            Chart::plain(0)
        } else {
            chart_for_box(&mut tracer.curve.field.clone(), &tracer.bounds)
        };
        Self { gaps, chart, hybrid }
    }
}

impl Cycles {
    pub(super) fn add_maxima(&self, diagram: &mut Diagram, assembler: &mut Assembler) {
        let (Some(blanks), control) = (&self.blanks, assembler.system.control()) else { return };
        let mut escapes = Vec::new();
        for starts in &blanks.gaps {
            let mut last: Option<Vec<f64>> = None;
            for start in starts.iter().take_while(|_| !control.should_stop()) {
                let (n, par) = (start.len() - 1, start[start.len() - 1]);
                // Going on from the value before shortens the transient, and keeps to one attractor.
                let carried = last.take().map(|z| [&z[..n], &[par]].concat());
                let mut runs = carried.into_iter().chain([start.clone()]);
                match runs.find_map(|z| self.simulated_maxima(blanks, z, assembler)) {
                    Some((maxima, end)) => {
                        diagram.maxima.extend(maxima.into_iter().map(|y| [par * self.field.scale[n], y]));
                        last = Some(end);
                    }
                    None => escapes.push(par),
                }
            }
        }
        if let Some(range) = within(escapes, &self.field, assembler) {
            diagram.record.warn(format!("nothing traced is stable {range}, and trajectories escape"));
        }
    }

    /// The late maxima of the vertical axis on the trajectory from `z`, and its end. `None` if it escapes.
    fn simulated_maxima(
        &self,
        blanks: &Blanks,
        mut z: Vec<f64>,
        assembler: &mut Assembler,
    ) -> Option<(Vec<f64>, Vec<f64>)> {
        let (n, mut field) = (z.len() - 1, Charted::new(self.field.clone()));
        field.chart = blanks.chart.if_it_holds(&z);
        let (chart, rate, par) = (field.chart.clone(), rate_scale(&mut field.plain, &z), z[n]);
        let plain = |point: &[f64]| {
            let mut z = [&point[..n], &[par]].concat();
            chart.leave(&mut z);
            wrap(&self.field.angles, &mut z);
            z
        };
        chart.enter(&mut z);
        let (mut steps, mut heights, mut maxima) = (0, Vec::<f64>::new(), Vec::new());
        let integration = Integration { duration: 1e12 / rate, tolerance: 1e-6, most_steps: STEPS };
        let halt = blanks.hybrid.clone().follow(&mut field, &mut z, integration, &mut |passage, y| {
            let Passage::Step(step) = passage else {
                // The height before a reset is a maximum if it was rising.
                maxima.extend(heights.last_chunk().filter(|[before, last]| last > before).map(|[_, last]| last));
                heights.clear();
                return Continue(());
            };
            steps += 1;
            if 2 * steps > STEPS && maxima.len() < MOST_MAXIMA {
                let mut height = |share: f64| {
                    let z = self.field.to_model(&plain(&step.at(step.start + share * (step.end - step.start))));
                    assembler.y_value(&z, f64::NAN).unwrap_or(f64::NAN)
                };
                // Four points to a step find a peak to about a pixel.
                for share in [0.25, 0.5, 0.75, 1.0] {
                    heights.push(height(share));
                    maxima.extend(heights.last_chunk().filter(|[a, b, c]| a < b && b >= c).map(|[_, peak, _]| peak));
                }
            }
            if largest(&plain(y)) > FAR { Break(()) } else { Continue(()) }
        });
        let end = plain(&z);
        match halt {
            Halt::Stopped | Halt::BlewUp(_) | Halt::Undefined(_) => None,
            Halt::StepLimit(_) => Some((maxima, end)),
            // It has come to rest, or cannot be followed, of which the search has warned.
            _ => Some((Vec::new(), end)),
        }
    }
}
