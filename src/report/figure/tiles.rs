//! Shades grids of cells, merging each colour's cells into outlines.

use std::collections::BTreeMap;

use super::canvas::Canvas;
use super::geometry::Point;
use super::scale::{Scale, View};
use super::{Colour, Heatmap, Regions};

/// Heat maps are quantised to this many colours, so that neighbouring cells can merge.
pub(super) const LEVELS: usize = 32;

pub(super) fn level_colour(level: usize) -> Colour {
    Colour::viridis(level as f64 / (LEVELS - 1) as f64)
}

/// The boundaries of the cells around `centres`: one more than there are centres, or none.
pub(super) fn edges(centres: &[f64], log: bool) -> Vec<f64> {
    let centres: Vec<f64> = centres.iter().map(|&c| if log { c.log10() } else { c }).collect();
    let edges = match centres[..] {
        [] => Vec::new(),
        [only] => {
            let half = if log || only == 0.0 { 0.5 } else { 0.1 * only.abs() };
            vec![only - half, only + half]
        }
        [first, .., last] => {
            let mut edges: Vec<f64> = centres.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
            edges.push(last + (last - edges[edges.len() - 1]));
            edges.insert(0, first + (first - edges[0]));
            edges
        }
    };
    edges.into_iter().map(|edge| if log { 10f64.powf(edge) } else { edge }).collect()
}

pub(super) fn draw_regions(canvas: &mut Canvas, view: &View, regions: &Regions) {
    if regions.columns == 0 || regions.cells.is_empty() {
        return;
    }
    let columns = regions.columns.min(regions.cells.len());
    let divide = |[lo, hi]: [f64; 2], n: usize| -> Vec<f64> {
        (0..=n).map(|i| i as f64 / n as f64).map(|t| lo * (1.0 - t) + hi * t).collect()
    };
    let edges = [divide(regions.x, columns), divide(regions.y, regions.cells.len().div_ceil(columns))];
    draw(canvas, view, edges, &regions.cells, |class| regions.classes.get(class).map(|(_, colour)| colour.pale()));
}

pub(super) fn draw_heatmap(canvas: &mut Canvas, view: &View, map: &Heatmap) {
    let scale = Scale::of_colours(map);
    let level = |&value: &f64| {
        let fraction = scale.fraction(scale.representable(value));
        (!fraction.is_nan()).then(|| ((fraction * LEVELS as f64) as usize).min(LEVELS - 1))
    };
    let cells: Vec<_> = map.values.iter().map(level).collect();
    let edges = [edges(&map.xs, view.scales[0].log), edges(&map.ys, view.scales[1].log)];
    draw(canvas, view, edges, &cells, |level| Some(level_colour(level)));
}

fn draw(
    canvas: &mut Canvas,
    view: &View,
    edges: [Vec<f64>; 2],
    cells: &[Option<usize>],
    colour: impl Fn(usize) -> Option<Colour>,
) {
    // Outlines are rectilinear, so clamping the grid lines to the frame clips them.
    let [xs, ys] = [0, 1].map(|k| {
        let pixel = |&edge: &f64| view.coordinate(k, view.scales[k].representable(edge));
        edges[k].iter().map(pixel).map(|p| p.clamp(view.frame.min[k], view.frame.max[k])).collect::<Vec<f64>>()
    });
    let (columns, rows) = (xs.len().saturating_sub(1), ys.len().saturating_sub(1));
    let shown = |i: usize, j: usize| ((xs[i + 1] - xs[i]) * (ys[j + 1] - ys[j])).abs() > 0.0;
    let class = |i, j| cells.get(j * columns + i).copied().flatten().filter(|_| shown(i, j));
    for (class, loops) in outlines(columns, rows, class) {
        let Some(colour) = colour(class) else { continue };
        let to_pixels = |corners: &Vec<[usize; 2]>| corners.iter().map(|&[i, j]| [xs[i], ys[j]]).collect();
        canvas.tile(&loops.iter().map(to_pixels).collect::<Vec<Vec<Point>>>(), colour);
    }
}

/// For each class, the corners of the loops that bound it, with the class on their left.
fn outlines(
    columns: usize,
    rows: usize,
    class: impl Fn(usize, usize) -> Option<usize>,
) -> BTreeMap<usize, Vec<Vec<[usize; 2]>>> {
    // Side `s` of a cell runs along STEPS[s] and ends at the corner ENDS[s].
    const STEPS: [[isize; 2]; 4] = [[1, 0], [0, 1], [-1, 0], [0, -1]];
    const ENDS: [[usize; 2]; 4] = [[1, 0], [1, 1], [0, 1], [0, 0]];
    let neighbour = |[i, j]: [usize; 2], side: usize, own: usize| {
        let (i, j) = (i.checked_add_signed(STEPS[side][0])?, j.checked_add_signed(STEPS[side][1])?);
        (i < columns && j < rows && class(i, j) == Some(own)).then_some([i, j])
    };
    let mut walked = vec![[false; 4]; columns * rows];
    let mut loops: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for index in 0..columns * rows {
        // Every loop has a bottom side, so it is enough to start from those.
        let (mut cell, mut side) = ([index % columns, index / columns], 0);
        let Some(own) = class(cell[0], cell[1]) else { continue };
        if walked[index][0] || neighbour(cell, 3, own).is_some() {
            continue;
        }
        let mut corners = Vec::new();
        while !std::mem::replace(&mut walked[cell[1] * columns + cell[0]][side], true) {
            let (corner, right) = ([cell[0] + ENDS[side][0], cell[1] + ENDS[side][1]], (side + 3) % 4);
            let before = side;
            (cell, side) = match neighbour(cell, side, own) {
                None => (cell, (side + 1) % 4),
                Some(ahead) => neighbour(ahead, right, own).map_or((ahead, side), |diagonal| (diagonal, right)),
            };
            if side != before {
                corners.push(corner);
            }
        }
        loops.entry(own).or_default().push(corners);
    }
    loops
}
