//! Attractors that are neither equilibria nor cycles, each known by a cloud of points from one long trajectory.
//!
//! The largest Lyapunov exponent is the mean rate at which a neighbour drifts off, when it is drawn back in after each
//! short stretch (Benettin, Galgani and Strelcyn, 1976).

use super::dynamics::{Dynamics, Step, follow};
use crate::base::control::Control;
use crate::field::Angle;
use crate::field::angle::{beside, gap};
use crate::numeric::Sort;
use crate::numeric::random::Stream;
use crate::numeric::vector::{difference, moved, norm};
use crate::solver::flow::{Halt, Integration};

/// The stretches of the trajectory, each about a lap long. The first tenth are its transient.
const STRETCHES: usize = 4400;
/// The neighbour's distance, and the tolerance that keeps the error of a stretch far below it.
const APART: f64 = 1e-6;
const TOLERANCE: f64 = 1e-9;
/// The exponent's standard error comes from this many parts of the trajectory.
const BATCHES: usize = 20;
/// The points at which two parts of the trajectory are compared.
const PROBES: usize = 200;

#[derive(Debug, Clone)]
pub(crate) struct Irregular {
    /// In the order of the state `key`, which is the one that varies most.
    pub cloud: Vec<Vec<f64>>,
    key: usize,
    /// Nearly every point of the attractor is this near to the cloud.
    radius: f64,
    /// One in twenty is this near. A trajectory on another attractor close by never is.
    touch: f64,
    /// The mean time between its points, which is about a lap.
    pub(super) stretch: f64,
    pub lyapunov: f64,
    pub error: f64,
}

impl Irregular {
    /// The attractor on which the trajectory from `start` stays, with a point taken after each `stretch` of time. `None`
    /// if it `is_caught` by another, rests, drifts on, or does not draw in volumes.
    pub(super) fn from(
        field: &mut dyn Dynamics,
        start: &[f64],
        stretch: f64,
        control: &Control,
        is_caught: &mut dyn FnMut(&[f64], &Step) -> bool,
    ) -> Option<Self> {
        let (angles, mut stream) = (field.angles().to_vec(), Stream::new(0, 17));
        let (mut y, mut away) = (start.to_vec(), stream.direction(start.len()));
        let (mut cloud, mut growths, mut divergences) = (Vec::new(), Vec::new(), Vec::new());
        for _ in (0..STRETCHES).take_while(|_| !control.should_stop()) {
            // Stretches of one length could keep step with a rotation.
            let integration =
                Integration { duration: stretch * stream.between(0.5, 1.5), tolerance: TOLERANCE, most_steps: 20_000 };
            let mut ends = [moved(&y, APART, &away), y];
            for (is_own, end) in [false, true].into_iter().zip(&mut ends) {
                let halt = follow(field, integration, &end.clone(), &mut |before, step| {
                    end.copy_from_slice(step.state);
                    !(is_own && is_caught(before, step))
                });
                (halt == Halt::Finished).then_some(())?;
            }
            let [neighbour, end] = ends;
            away = difference(&beside(&angles, &neighbour, &end), &end);
            let length = norm(&away).max(1e-9 * APART);
            away.iter_mut().for_each(|part| *part /= length);
            growths.push([(length / APART).ln(), integration.duration]);
            let jacobian = field.jacobian(&end);
            divergences.push(
                field.pattern().with(&jacobian).filter(|entry| entry.0 == entry.1).map(|entry| entry.2).sum::<f64>(),
            );
            cloud.push(end.clone());
            y = end;
        }
        (cloud.len() == STRETCHES).then_some(())?;
        let kept = STRETCHES / 11;
        let (mut cloud, batch) = (cloud.split_off(kept), (STRETCHES - kept) / BATCHES);
        let rate =
            |part: &[[f64; 2]]| part.iter().map(|it| it[0]).sum::<f64>() / part.iter().map(|it| it[1]).sum::<f64>();
        let [lyapunov, error] = mean_and_error(&growths[kept..].chunks(batch).map(rate).collect::<Vec<_>>());
        let [divergence, doubt] = mean_and_error(&divergences[kept..]);

        // In a slow passage, late points lie nearer to one another than to early ones.
        let (early, late) = (&cloud[..cloud.len() / 4], &cloud[3 * cloud.len() / 4..]);
        let spacing = |probes: &[Vec<f64>], others: &[Vec<f64>], share: f64| {
            let mut gaps: Vec<f64> = probes.iter().map(|y| nearest(&angles, others, y)).collect();
            gaps.order_by(f64::total_cmp);
            gaps[(share * gaps.len() as f64) as usize]
        };
        let (others, probes) = late.split_at(late.len() - PROBES);
        let is_steady = spacing(probes, early, 0.5) < 1.5 * spacing(probes, others, 0.5)
            && spacing(&early[..PROBES], late, 0.5) < 1.5 * spacing(&early[..PROBES], &early[PROBES..], 0.5);
        // The flow of angles alone has nothing to draw in.
        let attracts = divergence < -3.0 * doubt - 1e-9 / stretch || angles.len() == start.len();
        let [touch, radius] = [(1.0, 0.05), (3.0, 0.98)]
            .map(|(room, share)| room * spacing(probes, &cloud[..cloud.len() - PROBES], share));
        let moves = cloud.iter().any(|y| gap(&angles, y, &cloud[0]) > 100.0 * APART);
        (is_steady && attracts && moves && !drifts(&angles, &cloud)).then_some(())?;
        let widths: Vec<f64> = (0..start.len()).map(|k| range_of(&cloud, k)).map(|[low, high]| high - low).collect();
        let key = (0..start.len()).max_by(|a, b| widths[*a].total_cmp(&widths[*b]))?;
        cloud.order_by(|a, b| a[key].total_cmp(&b[key]));
        Some(Self { cloud, key, radius, touch, stretch, lyapunov, error })
    }

    /// Whether `y` is as near to the cloud as nearly every point of the attractor is.
    pub(super) fn is_near(&self, angles: &[Angle], y: &[f64]) -> bool {
        self.is_within(self.radius, angles, y)
    }

    /// Whether it is nearer than a point of another attractor could be.
    pub(super) fn touches(&self, angles: &[Angle], y: &[f64]) -> bool {
        self.is_within(self.touch, angles, y)
    }

    fn is_within(&self, reach: f64, angles: &[Angle], y: &[f64]) -> bool {
        let turn = angles.iter().find(|angle| angle.state == self.key).map_or(f64::INFINITY, |angle| angle.turn);
        [y[self.key], y[self.key] - turn, y[self.key] + turn].into_iter().any(|centre| {
            let [from, middle, to] = [centre - reach, centre, centre + reach]
                .map(|value| self.cloud.partition_point(|point| point[self.key] < value));
            // From the middle outwards, where a near point is likeliest.
            let mut candidates = self.cloud[middle..to].iter().chain(self.cloud[from..middle].iter().rev());
            candidates.any(|point| gap(angles, point, y) < reach)
        })
    }
}

fn range_of(cloud: &[Vec<f64>], state: usize) -> [f64; 2] {
    cloud.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], y| [low.min(y[state]), high.max(y[state])])
}

/// Whether some state keeps moving one way. However slowly it does, the attractor lies elsewhere.
fn drifts(angles: &[Angle], cloud: &[Vec<f64>]) -> bool {
    (0..cloud[0].len()).filter(|&k| angles.iter().all(|angle| angle.state != k)).any(|k| {
        let [first, second, third, last] =
            [0, 1, 2, 3].map(|place| range_of(&cloud[place * cloud.len() / 4..][..cloud.len() / 4], k));
        let shift = |from: [f64; 2], to: [f64; 2]| (to[0] - from[1]).max(from[0] - to[1]);
        // A state that has all but converged moves by less and less, until it is lost in the solver's error.
        let has_settled = shift(second, last) < APART && shift(second, last) < 0.5 * shift(first, third);
        shift(first, last) > 10.0 * TOLERANCE && !has_settled
    })
}

fn nearest(angles: &[Angle], cloud: &[Vec<f64>], y: &[f64]) -> f64 {
    cloud.iter().map(|point| gap(angles, point, y)).fold(f64::INFINITY, f64::min)
}

fn mean_and_error(values: &[f64]) -> [f64; 2] {
    let (count, sum) = (values.len() as f64, values.iter().sum::<f64>());
    let squares: f64 = values.iter().map(|value| (value - sum / count).powi(2)).sum();
    [sum / count, (squares / (count * (count - 1.0))).sqrt()]
}
