//! How much the orbits of a branch may change when every interval of their mesh is halved.

use crate::solver::periodic::Cycle;

/// The changes allowed in the parameter, as a share of its range, and in the period's logarithm. The finer mesh, on
/// which bifurcations are located, is about a hundred times better still.
const ALLOWED: [f64; 2] = [2e-6, 2e-5];
/// Where no mesh reaches that, as at a corner of the field, this many times more is still no cause for doubt.
pub(super) const TOLERATED: f64 = 20.0;

/// The change from a `coarse` cycle to the `fine` one, in units of what is allowed.
pub(super) fn error_of_cycle(coarse: &Cycle, fine: &Cycle) -> f64 {
    ((fine.par - coarse.par).abs() / ALLOWED[0]).max((fine.period / coarse.period).ln().abs() / ALLOWED[1])
}

/// How far apart the two meshes put the zero of a test function, in units of what is allowed. `coarse` and `fine`
/// are its values at the ends of a step, within which the parameter moves by at most `travel`.
pub(super) fn error_of_zero(coarse: [f64; 2], fine: [f64; 2], travel: f64) -> f64 {
    let [first, second] = [coarse, fine].map(|[from, to]| from / (from - to));
    (first - second).abs() * travel / ALLOWED[0]
}
