//! A sweep as contour maps or curves, and its best cells against another parameter.

use crate::analysis::sweep::{BestCell, Cell, Grid, Sweep};
use crate::analysis::trials::Estimate;
use crate::base::error::clipped;
use crate::base::text::significant;
use crate::numeric::Sort;
use crate::report::figure::{
    Axis, Band, Colour, Contours, ErrorBars, Figure, Fill, Heatmap, Line, Markers, Panel, Shape, Symbol, Weight,
};

/// The most values of `against` that get a map or a curve of their own.
const MOST_VARIANTS: usize = 7;
/// Beyond this many points, their markers would hide the curve.
const MOST_MARKERS: usize = 30;
/// The most tiles of a map. Only an edited result has more.
const MOST_TILES: usize = 1_000_000;

/// The estimate that a map or curve shows of a cell.
type Reading<'a> = &'a dyn Fn(&Cell) -> Option<Estimate>;

pub(super) fn figure(sweep: &Sweep) -> Figure {
    let (options, mut varied) = (&sweep.options, sweep.swept());
    let study = options.against.as_ref().zip(options.best.as_ref());
    let mut panels = study.map(|(against, name)| study_panels(sweep, against, name)).unwrap_or_default();
    if let Some((against, _)) = study.filter(|_| options.statistics.is_empty()) {
        varied.push(&against.name);
    } else {
        panels.extend(sweep.shown_statistics().into_iter().map(|name| statistic_panel(sweep, name)));
    }
    if panels.is_empty() {
        panels.push(Panel::new(abscissa(sweep), Axis::new("")).title("No cells"));
    }
    let columns = if panels.len() == 4 { 2 } else { panels.len().min(3) };
    if panels.len() > 1 || plane(sweep).is_some() {
        panels = panels.into_iter().map(|panel| panel.shape(Shape::Square)).collect();
    }
    let mut figure = sweep.record.titled(&varied, panels, columns);
    figure.subtitle.extend(options.shard.map(|shard| format!(" (shard {shard})")));
    figure
}

fn statistic_panel(sweep: &Sweep, name: &str) -> Panel {
    let reading = |cell: &Cell| cell.statistics.get(name).copied();
    let is_ranked = sweep.options.best.as_deref() == Some(name);
    let best = sweep.best.first().filter(|best| is_ranked && best.against.is_none());
    if let Some(grids) = plane(sweep) {
        return map(sweep, grids, name, &reading).with(best_in_plane(grids, best).legend(legend_if(best, "best cell")));
    }
    let mut panel = Panel::new(abscissa(sweep), Axis::new(label(sweep, name)));
    add_curve(&mut panel, sweep, &reading, Colour::BLUE, String::new());
    panel.with(best_on_curve(sweep, best).legend(legend_if(best, "best cell")))
}

/// The best value and the best cell against a parameter, then the maps or curves that they come from.
fn study_panels(sweep: &Sweep, against: &Grid, name: &str) -> Vec<Panel> {
    let mut best: Vec<(f64, &BestCell)> = sweep.best.iter().filter_map(|best| Some((best.against?, best))).collect();
    best.order_by(|left, right| left.0.total_cmp(&right.0));
    let axis = Axis::new(sweep.record.with_unit(&against.name));
    let values =
        best.iter().filter_map(|(x, best)| Some([*x, best.statistic.value?, best.statistic.se.unwrap_or(0.0)]));
    let points = values.clone().map(|[x, y, _]| [x, y]);
    let heights = Panel::new(axis.clone(), Axis::new(format!("best {}", label(sweep, name))))
        .with(Line::new(points.clone()))
        .with(ErrorBars::new(values))
        .with(Markers::new(points));

    let swept: Vec<String> = sweep.swept().iter().map(|name| sweep.record.with_unit(name)).collect();
    // The whole range searched, so that a best cell at its edge shows as such.
    let searched = sweep.options.grids.iter().flat_map(|grid| grid.values.iter().copied());
    let (low, high) = (searched.clone().fold(f64::NAN, f64::min), searched.fold(f64::NAN, f64::max));
    let margin = 0.05 * (high - low);
    let mut places =
        Panel::new(axis, Axis::new(format!("best {}", swept.join(", "))).range(low - margin, high + margin));
    for (k, parameter) in sweep.swept().into_iter().enumerate() {
        let colour = Colour::series(k);
        let points = best.iter().filter_map(|(x, best)| Some([*x, *best.set.get(parameter)?]));
        let ties = best.iter().filter_map(|(x, best)| best.ties.get(parameter).map(|[low, high]| [*x, *low, *high]));
        // An open square around a dot shows both where they coincide.
        let (symbol, fill) = if k == 0 { (Symbol::Square, Fill::Open) } else { (Symbol::Circle, Fill::Solid) };
        places.add(Band::new(ties).colour(colour));
        places.add(Line::new(points.clone()).colour(colour));
        places.add(Markers::new(points).colour(colour).symbol(symbol).fill(fill).legend(clipped(parameter)));
    }
    let mut panels = vec![heights.title("Best value"), places.title("Best cell, with ties shaded")];

    let mut curves = Panel::new(abscissa(sweep), Axis::new(label(sweep, name))).title("All cells");
    let mut stars = Vec::new();
    let variants = against.values.iter().enumerate().step_by(against.values.len().div_ceil(MOST_VARIANTS).max(1));
    for (series, (k, value)) in variants.enumerate() {
        let reading = |cell: &Cell| cell.against.get(k)?.get(name).copied();
        let best = sweep.best.iter().find(|best| best.against == Some(*value));
        let setting = sweep.record.setting(&against.name, *value);
        if let Some(grids) = plane(sweep) {
            let star = best_in_plane(grids, best).legend(legend_if(best.filter(|_| series == 0), "best cell"));
            panels.push(map(sweep, grids, name, &reading).with(star).title(setting));
        } else {
            add_curve(&mut curves, sweep, &reading, Colour::series(series), setting);
            stars.extend(best_on_curve(sweep, best).points);
        }
    }
    curves.add(Markers { points: stars, ..star(None) }.legend(legend_if(sweep.best.first(), "best cell")));
    panels.extend(plane(sweep).is_none().then_some(curves));
    panels
}

/// The two grids, if they span a plane.
fn plane(sweep: &Sweep) -> Option<[&Grid; 2]> {
    let [x, y] = &sweep.options.grids[..] else { return None };
    let is_drawable = x.values.len().saturating_mul(y.values.len()) <= MOST_TILES;
    (!sweep.options.line && varies(x) && varies(y) && is_drawable).then_some([x, y])
}

fn varies(grid: &Grid) -> bool {
    grid.values.windows(2).any(|pair| pair[0] != pair[1])
}

fn map(sweep: &Sweep, [x, y]: [&Grid; 2], name: &str, reading: Reading) -> Panel {
    let [xs, ys] = [x, y].map(|grid| {
        let mut values = grid.values.clone();
        values.sort_by(f64::total_cmp);
        values
    });
    let place = |values: &[f64], own: Option<&f64>| {
        own.and_then(|own| values.binary_search_by(|value| (value + 0.0).total_cmp(own)).ok())
    };
    let mut values = vec![f64::NAN; xs.len() * ys.len()];
    for cell in &sweep.cells {
        if let (Some(i), Some(j)) = (place(&xs, cell.set.get(&x.name)), place(&ys, cell.set.get(&y.name))) {
            values[j * xs.len() + i] = reading(cell).and_then(|estimate| estimate.value).unwrap_or(f64::NAN);
        }
    }
    Panel::new(Axis::new(sweep.record.with_unit(&x.name)), Axis::new(sweep.record.with_unit(&y.name)))
        .with(Heatmap::new(xs.clone(), ys.clone(), values.clone()).label(label(sweep, name)))
        .with(Contours::new(xs, ys, values).weight(Weight::Hair).labelled())
}

/// The grid along which curves are drawn.
fn leading(sweep: &Sweep) -> Option<&Grid> {
    sweep.options.grids.iter().find(|grid| varies(grid)).or(sweep.options.grids.first())
}

/// Also says what a second parameter does along the curve.
fn abscissa(sweep: &Sweep) -> Axis {
    let Some(own) = leading(sweep) else { return Axis::new("") };
    let other = sweep.options.grids.iter().find(|grid| grid.name != own.name);
    let remark = other.and_then(|other| {
        let pairs = || own.values.iter().zip(other.values.iter().cycle());
        let first = *pairs().min_by(|left, right| left.0.total_cmp(right.0))?.1;
        let last = *pairs().max_by(|left, right| left.0.total_cmp(right.0))?.1;
        let end = if varies(other) { format!(" to {}", significant(last, 6)) } else { String::new() };
        Some(format!(", with {}{end}", sweep.record.setting(&other.name, first)))
    });
    Axis::new(sweep.record.with_unit(&own.name) + &remark.unwrap_or_default())
}

/// A curve in a band of one standard error. A cell with no value breaks it.
fn add_curve(panel: &mut Panel, sweep: &Sweep, reading: Reading, colour: Colour, legend: String) {
    let point = |cell: &Cell| {
        let Estimate { value, se } = reading(cell).unwrap_or_default();
        Some([*cell.set.get(&leading(sweep)?.name)?, value.unwrap_or(f64::NAN), se.unwrap_or(0.0)])
    };
    let mut points: Vec<[f64; 3]> = sweep.cells.iter().filter_map(point).collect();
    points.order_by(|left, right| left[0].total_cmp(&right[0]));
    let centres = points.iter().map(|[x, y, _]| [*x, *y]);
    panel.add(Band::new(points.iter().map(|[x, y, se]| [*x, y - se, y + se])).colour(colour));
    if points.len() <= MOST_MARKERS && (legend.is_empty() || points.len() == 1) {
        panel.add(Markers::new(centres.clone()).colour(colour));
    }
    panel.add(Line::new(centres).colour(colour).legend(legend));
}

fn best_in_plane([x, y]: [&Grid; 2], best: Option<&BestCell>) -> Markers {
    star(best.and_then(|best| Some([*best.set.get(&x.name)?, *best.set.get(&y.name)?])))
}

fn best_on_curve(sweep: &Sweep, best: Option<&BestCell>) -> Markers {
    star(best.and_then(|best| Some([*best.set.get(&leading(sweep)?.name)?, best.statistic.value?])))
}

fn star(point: Option<[f64; 2]>) -> Markers {
    Markers::new(point).symbol(Symbol::Star).colour(Colour::BLACK)
}

fn legend_if<'a>(best: Option<&BestCell>, legend: &'a str) -> &'a str {
    best.map_or("", |_| legend)
}

fn label(sweep: &Sweep, statistic: &str) -> String {
    sweep.record.with_unit(statistic).replace('_', " ")
}
