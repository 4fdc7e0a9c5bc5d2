//! Numerical building blocks that know nothing of models.

mod bordered;
mod bracket;
mod chebyshev;
mod eigen;
mod francis;
mod gauss;
mod graded;
mod interval;
pub(crate) mod lanes;
mod least_squares;
mod lu;
pub(crate) mod newton;
pub(crate) mod random;
mod rightmost;
mod sort;
mod sparse;
pub(crate) mod special;
mod svd;
pub(crate) mod vector;

pub(crate) use bordered::Bordered;
pub(crate) use bracket::{find_least, find_zero};
pub(crate) use chebyshev::Chebyshev;
pub(crate) use eigen::{eigenvalues, eigenvector, flattest_directions};
pub(crate) use gauss::gauss_legendre;
pub(crate) use graded::graded_eigenvalues;
pub(crate) use interval::Interval;
pub(crate) use least_squares::{Errors, LeastSquares};
pub(crate) use lu::{Determinant, Lu};
pub(crate) use rightmost::rightmost_eigenvalues;
pub(crate) use sort::Sort;
pub(crate) use sparse::{Pattern, SparseLu};
pub(crate) use svd::singular_pairs;

pub(crate) type Complex = nalgebra::Complex<f64>;
