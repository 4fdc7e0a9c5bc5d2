//! The first Lyapunov coefficient at a Hopf point (Kuznetsov, Elements of Applied Bifurcation Theory, eq. 5.39).

use super::Criticality;
use crate::field::{Field, Scaled};
use crate::numeric::{Complex, SparseLu, eigenvector};

/// Re(c1)/omega, for an eigenvector of unit length in the model's units.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lyapunov {
    pub value: f64,
    /// Whether its terms cancel to rounding, so that its sign means nothing.
    pub vanishes: bool,
}

impl Lyapunov {
    pub fn criticality(self) -> Option<Criticality> {
        (!self.vanishes).then_some(if self.value < 0.0 { Criticality::Super } else { Criticality::Sub })
    }
}

/// With A the Jacobian, B and C the second and third derivatives, and q and p the right and left eigenvectors, this is
/// `Re p.(C(q, q, q*) - 2 B(q, A^-1 B(q, q*)) + B(q*, (2 i omega - A)^-1 B(q, q)))/(2 omega)`.
pub(super) fn lyapunov(field: &mut Scaled, y: &[f64], frequency: f64) -> Option<Lyapunov> {
    let (jacobian, pattern) = (field.jacobian(y), field.pattern().clone());
    let pair = eigenvector(&pattern, &jacobian, Complex::new(0.0, frequency))?;
    let q = &pair.right;
    let conjugate: Vec<Complex> = q.iter().map(Complex::conj).collect();
    let direction =
        |part: fn(&Complex) -> f64| -> Vec<f64> { (0..y.len()).map(|k| q.get(k).map_or(0.0, part)).collect() };
    let (a, b) = (direction(|q| q.re), direction(|q| q.im));
    let combine = |terms: &[(Complex, &[f64])], v: &[Complex]| -> Vec<Complex> {
        let products: Vec<Vec<Complex>> = terms.iter().map(|(_, matrix)| pattern.apply(matrix, v)).collect();
        (0..v.len())
            .map(|k| terms.iter().zip(&products).map(|((factor, _), product)| factor * product[k]).sum())
            .collect()
    };
    let (one, i) = (Complex::ONE, Complex::I);
    // The field differentiates along real directions only, so B and C are put together from q = a + i b.
    let [along_a, along_b] = [&a, &b].map(|direction| field.jacobian_derivative(y, &[direction]));
    let with_q = |v: &[Complex]| combine(&[(one, &along_a), (i, &along_b)], v);
    let with_conjugate = |v: &[Complex]| combine(&[(one, &along_a), (-i, &along_b)], v);
    let [aa, ab, bb] = [[&a, &a], [&a, &b], [&b, &b]].map(|[u, v]| field.jacobian_derivative(y, &[u, v]));
    let cubic = combine(&[(one, &aa), (-one, &bb), (2.0 * i, &ab)], &conjugate);

    let mut lu = SparseLu::new(&pattern);
    let mut solved = |mut v: Vec<Complex>, shift: Complex| {
        lu.factor(&jacobian, shift);
        lu.solve(&mut v);
        v
    };
    let mean_shift = with_q(&solved(with_q(&conjugate), Complex::ZERO));
    let harmonic = with_conjugate(&solved(with_q(q), 2.0 * i * pair.value.im));
    let project = |v: &[Complex]| pair.left.iter().zip(v).map(|(left, v)| left * v).sum::<Complex>();
    let terms = [project(&cubic), -2.0 * project(&mean_shift), -project(&harmonic)];
    let (sum, size) = terms.iter().fold((0.0, 0.0), |(sum, size), term| (sum + term.re, size + term.norm()));
    let squared_length: f64 = q.iter().zip(&field.scale).map(|(q, scale)| q.norm_sqr() * scale * scale).sum();
    let value = 0.5 * sum / (pair.value.im * squared_length);
    value.is_finite().then_some(Lyapunov { value, vanishes: sum.abs() <= 1e-10 * size })
}
