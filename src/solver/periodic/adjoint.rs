//! The periodic solution of the adjoint equation along a stable cycle, which is the gradient of its asymptotic phase.
//!
//! It is carried backwards by the transposed transition matrices. That damps all other solutions (Ermentrout, 1996).

use nalgebra::DVector;

use super::collocation::Collocation;
use super::corners::CornerFlow;
use super::cycle::Cycle;
use super::product::Matrix;
use super::transitions::pieces;
use crate::field::Field;
use crate::numeric::Sort;
use crate::numeric::vector::dot;
use crate::solver::continuation::Curve;

/// The monodromy matrix is squared this often, which leaves nothing of a multiplier that is 1e-10 below 1.
const SQUARINGS: usize = 40;
/// A point of the even mesh gives way to one of the cycle's own that is this near, in its spacings.
const CROWDED: f64 = 0.2;

pub(crate) struct Adjoint {
    /// The orbit on the mesh that was used, from the chosen origin.
    pub cycle: Cycle,
    /// Shares of the period from 0 to 1. A jump has two entries, for just before it and just after.
    pub phases: Vec<f64>,
    /// At each: the advance in time for a unit change of each state, in the field's units.
    pub gradients: Vec<Vec<f64>>,
    /// How far their products with the flow are from 1.
    pub error: f64,
}

impl Collocation {
    /// The adjoint of a solved `cycle` from the share `origin` of its period, on a mesh with at least `least` intervals.
    pub fn adjoint(&mut self, cycle: &Cycle, origin: f64, least: usize) -> Option<Adjoint> {
        let own: Vec<f64> = cycle.profile.mesh.iter().map(|time| (time - origin).rem_euclid(1.0)).collect();
        let even = (1..least).map(|k| k as f64 / least as f64);
        let even = even.filter(|time| own.iter().all(|other| (time - other).abs() * least as f64 > CROWDED));
        let mut mesh: Vec<f64> =
            even.chain(own.iter().copied().filter(|time| (1e-9..1.0 - 1e-9).contains(time))).collect();
        mesh.extend([0.0, 1.0]);
        mesh.order_by(f64::total_cmp);
        mesh.dedup_by(|later, earlier| *later - *earlier < 1e-14);
        let mesh: Vec<f64> = mesh.iter().map(|time| origin + time).collect();
        let (guess, across) = cycle.on(&cycle.along_parameter(1.0), &mesh);
        let node = self.solve_from(&guess, &across, 0.02)?;
        self.linearise(&node.y, &node.tangent, &mut vec![0.0; node.y.len()]).then_some(())?;
        let (cycle, n) = (self.cycle(&node.y), cycle.profile.states);
        let passages = self.crossings().to_vec().into_iter().map(|at| CornerFlow::at(&mut self.field, &cycle, at));
        let jumps: Vec<CornerFlow> = passages.filter(CornerFlow::jumps).collect();
        let pieces = pieces(self, &cycle, &jumps);

        let mut power = pieces.iter().fold(Matrix::identity(n, n), |product, piece| &piece.matrix * product);
        for _ in 0..SQUARINGS {
            power = &power * &power;
            power /= power.amax();
        }
        let mut gradient: DVector<f64> = power.transpose() * DVector::from_column_slice(&pieces[0].flow);
        let mut found = vec![(1.0, gradient.clone())];
        for piece in pieces.iter().rev() {
            gradient = piece.matrix.tr_mul(&gradient);
            found.push((piece.start, gradient.clone()));
        }
        found.reverse();

        // A side of a jump has a flow of its own, so the products are taken at the other mesh points.
        let is_smooth =
            |time: f64| jumps.iter().all(|jump| jump.joint.is_none_or(|joint| cycle.profile.mesh[joint] != time % 1.0));
        let at_joints = found.iter().filter(|(time, _)| is_smooth(*time) && cycle.profile.mesh.contains(time));
        let mut product = |(time, gradient): &(f64, DVector<f64>)| {
            dot(gradient.as_slice(), &self.field.rates_at(&[&cycle.profile.at(*time)[..], &[cycle.par]].concat()))
        };
        let mut products: Vec<f64> = at_joints.map(&mut product).collect();
        products.order_by(f64::total_cmp);
        let unit = Some(*products.get(products.len() / 2)?).filter(|unit| unit.is_normal())?;
        let in_states = |(time, gradient): &(f64, DVector<f64>)| {
            let (state, mut gradient) =
                (cycle.states_at(&cycle.profile.at(*time)), (gradient / unit).as_slice().to_vec());
            cycle.chart.logarithms().for_each(|(k, weight)| gradient[k] *= weight.abs() / state[k]);
            gradient
        };
        Some(Adjoint {
            phases: found.iter().map(|entry| entry.0).collect(),
            gradients: found.iter().map(in_states).collect(),
            error: products.iter().map(|product| (product / unit - 1.0).abs()).fold(0.0, f64::max),
            cycle,
        })
    }
}
