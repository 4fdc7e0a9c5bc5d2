//! The singular value decomposition of a small matrix, by nalgebra.

use nalgebra::DMatrix;

use super::vector::all_finite;

/// Singular values below this share of the largest count as 0. Jacobians by differences are no more precise.
const ROUNDING: f64 = 1e-11;
/// Only a guard against a hang: the QR iteration takes a few sweeps for each singular value.
const MOST_SWEEPS: usize = 1000;

/// The singular values of the matrix with these columns, falling, each with its right singular vector.
pub(crate) fn singular_pairs(columns: &[Vec<f64>]) -> Option<Vec<(f64, Vec<f64>)>> {
    columns.iter().all(|column| all_finite(column)).then_some(())?;
    // Rows of zeros make a wide matrix square, so that its kernel is found too.
    let rows = columns.first()?.len().max(columns.len());
    let matrix = DMatrix::from_fn(rows, columns.len(), |row, column| columns[column].get(row).copied().unwrap_or(0.0));
    let svd = matrix.try_svd(false, true, 5.0 * f64::EPSILON, MOST_SWEEPS)?;
    let (values, vectors) = (svd.singular_values, svd.v_t?);
    let cleaned = values.iter().map(|&value| if value > ROUNDING * values[0] { value } else { 0.0 });
    Some(cleaned.zip(vectors.row_iter().map(|row| row.iter().copied().collect())).collect())
}
