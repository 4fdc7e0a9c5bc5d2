//! Points and grids in a plane whose box is the unit square.

/// On a phase line the second entry is 0.
pub(crate) type Point = [f64; 2];

pub(crate) const UNIT_BOX: [[f64; 2]; 2] = [[0.0, 1.0]; 2];

pub(super) fn to_point(y: &[f64]) -> Point {
    [0, 1].map(|k| y.get(k).copied().unwrap_or(0.0))
}

/// The centres of `count` by `count` equal cells, row by row.
pub(super) fn centres(count: usize) -> impl Iterator<Item = Point> {
    (0..count * count).map(move |cell| [cell % count, cell / count].map(|index| (index as f64 + 0.5) / count as f64))
}

/// The 3 by 3 neighbourhood of the index `place` in a grid that is numbered row by row, clipped to the grid.
pub(super) fn around(place: usize, [columns, rows]: [usize; 2]) -> impl Iterator<Item = usize> {
    let span = |index: usize, count: usize| index.saturating_sub(1)..(index + 2).min(count);
    span(place / columns, rows).flat_map(move |row| span(place % columns, columns).map(move |k| row * columns + k))
}
