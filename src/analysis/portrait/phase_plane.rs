//! A plane at one setting of the parameters, with its equilibria and attractors.

use indexmap::IndexMap;

use super::attractors::{Attractor, Attractors, MOST_CYCLES, Outcome};
use super::cycle::{Cycle, Miss};
use super::dynamics::step_limited;
use super::geometry::{Point, UNIT_BOX, centres, to_point};
use super::path::{Path, lap, thinned};
use super::plane::Plane;
use super::request::Roles;
use super::result::{Basin, BasinMap, Fate, Manifold, PlanarCycle, Polyline, Trajectory};
use super::zeros::RateGrid;
use super::{basins, nullclines, orbits};
use crate::analysis::equilibria::{Equilibria, Equilibrium, warn_if_incomplete};
use crate::analysis::record::{Record, StateNames};
use crate::base::control::Control;
use crate::base::error::{Result, clipped, rounded};
use crate::field::EquilibriumKind;
use crate::field::{Field, Spectrum};
use crate::model::System;
use crate::numeric::Sort;
use crate::numeric::random::Stream;
use crate::numeric::vector::distance;
use crate::solver::continuation::outside;
use crate::solver::flow::{Halt, Integration};
use crate::solver::roots::{Effort, MULTIPLE_ROOT_ERROR, Nature, Search};

/// The manifolds of more saddles than this would fill a figure.
const MOST_SADDLES: usize = 200;

pub(crate) struct PhasePlane {
    pub plane: Plane,
    /// Forward in time, and limited only by its number of steps.
    pub integration: Integration,
    pub attractors: Attractors,
    /// The attractors of the flow back in time.
    repellers: Attractors,
    pub control: Control,
    /// The names of the axes.
    names: Vec<String>,
    /// The equilibria of the planar field.
    planar_equilibria: Vec<RestPoint>,
    /// Those of them that are not equilibria of the full system.
    pub rest_points: Vec<Equilibrium>,
}

/// An equilibrium of the planar field. With frozen or slaved states it need not be one of the full system.
struct RestPoint {
    place: Point,
    /// How the result refers to it.
    name: Fate,
    is_hyperbolic: bool,
    is_stable: bool,
}

impl PhasePlane {
    /// `found` holds the system's equilibria, and gains any warnings.
    pub fn new(system: &System, roles: &Roles, found: &mut Equilibria) -> Result<Self> {
        let (ranges, seed): (Vec<[f64; 2]>, _) = (found.record.bounds.values().copied().collect(), found.record.seed);
        let gap = |a: &[f64], b: &[f64]| {
            a.iter().zip(b).zip(&ranges).map(|((a, b), [low, high])| (a - b).abs() / (high - low)).fold(0.0, f64::max)
        };
        let (initial, control) = (system.initial(), system.control().clone());
        control.begin("setting up the plane", None);
        let stable = found.equilibria.iter().filter(|point| point.stable).map(|point| point.state.values());
        let anchor = stable.min_by(|a, b| gap(a, &initial).total_cmp(&gap(b, &initial))).unwrap_or(&initial);
        let mut plane =
            Plane::new(system.field(&[])?, roles, &ranges, &found.record.box_angles(), anchor, seed, &control)?;

        let mut planar_equilibria = Vec::new();
        for (index, point) in found.equilibria.iter().enumerate() {
            let place = plane.project(point.state.values());
            if plane.lift(place).is_some_and(|lifted| gap(&lifted, point.state.values()) < 1e-6) {
                planar_equilibria.push(RestPoint::new(place, Fate::Equilibrium(index), point));
            }
        }
        let is_reduced = roles.axes.len() < ranges.len();
        let rest_points = if is_reduced {
            add_rest_points(system, &mut plane, &mut planar_equilibria, &mut found.record)
        } else {
            Vec::new()
        };

        let (size, mut field) = (plane.states(), plane.clone());
        let integration = step_limited(&mut field, &UNIT_BOX[..size]);
        let places: Vec<Vec<f64>> = planar_equilibria.iter().map(|rest| rest.place[..size].to_vec()).collect();
        control.begin("finding attractors and cycles", None);
        let [attractors, repellers] = [integration, integration.reversed()].map(|integration| {
            // Off the diagonal, which symmetric models never leave.
            let starts = centres(8).map(|[x, y]| [x + 0.03 * y - 0.01, y][..size].to_vec());
            Attractors::find(&mut field, integration, &UNIT_BOX[..size], &places, starts, &control)
        });
        let names = roles.axes.iter().map(|&state| system.states()[state].name.clone()).collect();
        let mut phase_plane =
            Self { plane, integration, attractors, repellers, control, names, planar_equilibria, rest_points };
        if is_reduced && !phase_plane.control.has_stopped() {
            phase_plane.warn_of_reduction(found, roles.frozen.is_empty());
        }
        Ok(phase_plane)
    }

    fn warn_of_reduction(&mut self, found: &mut Equilibria, nothing_is_frozen: bool) {
        let (flaws, record) = (self.plane.flaws(), &mut found.record);
        let patch = |(share, example): (f64, Point)| {
            format!("in about {:.0}% of the plane, for example at {}", (100.0 * share).max(1.0), self.describe(example))
        };
        const ADVICE: &str = "choose other axes, or use --freeze STATE=VALUE or --freeze-others";
        if let Some(missing) = flaws.missing {
            let warning = format!("the slaved states have no steady value {}; {ADVICE}", patch(missing));
            if missing.0 == 1.0 { record.fall_short(warning) } else { record.warn(warning) }
        }
        if let Some(ambiguous) = flaws.ambiguous {
            let place = patch(ambiguous);
            record.warn(format!("the slaved states have several steady values {place}, and one is drawn; {ADVICE}"));
        }
        let disagrees = |rest: &&RestPoint| {
            let attracts = Spectrum::at(&mut self.plane.clone(), &rest.place[..self.names.len()]);
            rest.is_hyperbolic && attracts.is_some_and(|spectrum| spectrum.is_stable() != rest.is_stable)
        };
        if let Some(rest) = self.planar_equilibria.iter().find(disagrees).filter(|_| nothing_is_frozen) {
            let [full, planar] = if rest.is_stable { ["stable", "unstable"] } else { ["unstable", "stable"] };
            record.warn(format!(
                "the equilibrium at {} is {full} in the full system but {planar} with the other states slaved, \
                 so the flow that is drawn misleads there",
                self.describe(rest.place)
            ));
        }
    }

    /// Warns of the closed orbits that the search for cycles met and could not list.
    pub fn warn_of_cycles(&self, record: &mut Record) {
        if self.control.has_stopped() {
            return;
        }
        let both = [&self.attractors, &self.repellers];
        if both.iter().any(|ends| ends.is_full) {
            record.fall_short(format!("only {MOST_CYCLES} cycles of each stability are listed; draw a smaller box"));
        }
        // Within a family of closed orbits, those beside a separatrix cannot be resolved either.
        if let Some(place) = self.neutral_orbit().map(|point| self.describe(point)) {
            record.warn(format!(
                "closed orbits that do not measurably attract are not listed; one passes through {place}"
            ));
        } else if let Some(y) = both.iter().find_map(|ends| ends.missed(&mut self.plane.clone(), Miss::Unresolved)) {
            let place = self.describe(to_point(y));
            record.fall_short(format!("a closed orbit through {place} could not be resolved, and is not listed"));
        }
    }

    /// A point on a closed orbit that neither attracts nor repels, as those round a centre do.
    pub fn neutral_orbit(&self) -> Option<Point> {
        self.attractors.missed(&mut self.plane.clone(), Miss::Neutral).map(to_point)
    }

    /// The points of all cycles that were found, in or near the box.
    pub fn points_of_known_cycles(&self) -> Vec<Point> {
        self.attractors.cycles().chain(self.repellers.cycles()).flat_map(lap).collect()
    }

    fn describe(&self, point: Point) -> String {
        let describe = |(name, value): (&String, f64)| format!("{} = {}", clipped(name), rounded(value));
        self.names.iter().zip(self.plane.to_model(point)).map(describe).collect::<Vec<_>>().join(", ")
    }

    pub fn to_model(&self, line: &[Point]) -> Polyline {
        line.iter().map(|point| self.plane.to_model(*point)).collect()
    }

    pub fn rest_places(&self) -> Vec<Point> {
        self.planar_equilibria.iter().map(|rest| rest.place).collect()
    }

    pub fn stable_places(&self) -> Vec<Point> {
        self.planar_equilibria.iter().filter(|rest| rest.is_stable).map(|rest| rest.place).collect()
    }

    pub fn nullclines(&mut self, record: &mut Record) -> IndexMap<String, Vec<Polyline>> {
        if let [name] = &self.names[..] {
            return IndexMap::from([(name.clone(), Vec::new())]);
        }
        if self.control.should_stop() {
            return self.names.iter().map(|name| (name.clone(), Vec::new())).collect();
        }
        self.control.begin("tracing nullclines", Some(2));
        let (samples, planar_equilibria) = (RateGrid::of(&mut self.plane), self.rest_places());
        let mut all = IndexMap::new();
        for (axis, name) in self.names.iter().enumerate() {
            let (found, shown) =
                (nullclines::trace(&self.plane, &samples, axis, &planar_equilibria, &self.control), clipped(name));
            self.control.advance(1);
            if found.vanishes {
                record.warn(format!("the rate of `{shown}` is zero over an area, which its nullcline does not show"));
            }
            if found.exhausted {
                record
                    .fall_short(format!("the nullcline of `{shown}` is too long to trace in full; draw a smaller box"));
            } else if let Some(place) = found.missed {
                record
                    .fall_short(format!("the nullcline of `{shown}` could not be traced at {}", self.describe(place)));
            }
            all.insert(name.clone(), found.lines.iter().map(|line| self.to_model(line)).collect());
        }
        all
    }

    /// The manifolds of all saddles, each with its points in the unit box before they were thinned.
    pub fn manifolds(&mut self, record: &mut Record) -> Vec<(Manifold, Vec<Point>)> {
        let (places, mut all) = (self.rest_places(), Vec::new());
        self.control.begin("tracing manifolds", None);
        let mut cut = None;
        for rest in self.planar_equilibria.iter().filter(|rest| rest.is_hyperbolic && self.names.len() == 2) {
            if self.control.should_stop() {
                break;
            }
            self.control.advance(1);
            // Each saddle has four half manifolds.
            if all.len() >= 4 * MOST_SADDLES {
                record.fall_short(format!("only {MOST_SADDLES} saddles have their manifolds; draw a smaller box"));
                break;
            }
            let ways =
                [(true, self.integration.reversed(), &self.repellers), (false, self.integration, &self.attractors)];
            for (stable, integration, ends) in ways {
                for Path { mut points, halt, .. } in
                    orbits::manifold(&mut self.plane, integration, rest.place, &places, ends)
                {
                    let is_cut = matches!(halt, Halt::Stalled(_) | Halt::StepLimit(_));
                    cut = cut.or(points.last().copied().filter(|end| is_cut && !outside(&UNIT_BOX, end)));
                    if stable {
                        points.reverse();
                    }
                    let shown = self.to_model(&thinned(&points));
                    all.push((Manifold { saddle: rest.name, stable, points: shown }, points));
                }
            }
        }
        if let Some(end) = cut {
            record.fall_short(format!("a saddle's manifold could not be followed beyond {}", self.describe(end)));
        }
        all
    }

    /// The attracting cycles that touch the box, and then the repelling ones, each with whether it attracts.
    pub fn listed_cycles(&self) -> impl Iterator<Item = (bool, &Cycle)> {
        let ends = [(true, &self.attractors), (false, &self.repellers)].into_iter();
        ends.flat_map(|(stable, ends)| {
            ends.list().filter_map(
                move |(_, end)| if let Attractor::Cycle(cycle) = end { Some((stable, &**cycle)) } else { None },
            )
        })
    }

    /// The same as they are listed, each with its points in the unit box.
    pub fn cycles(&self) -> Vec<(PlanarCycle, Vec<Point>)> {
        let listed = |(stable, cycle): (bool, &Cycle)| {
            let (points, period, multiplier) = (lap(cycle), cycle.period, cycle.multiplier);
            (PlanarCycle { stable, period, multiplier, points: self.to_model(&thinned(&points)) }, points)
        };
        self.listed_cycles().map(listed).collect()
    }

    /// The trajectory from `start`, for the given time or else until it has settled.
    pub fn trajectory(&mut self, start: Point, time: Option<f64>, record: &mut Record) -> Trajectory {
        let (planar_equilibria, size) = (self.rest_places(), self.names.len());
        let path = match time {
            Some(time) => orbits::timed(&mut self.plane, time, start),
            None => orbits::settle(&mut self.plane, self.integration, start, &planar_equilibria, &self.attractors),
        };
        let trouble = match path.halt {
            Halt::BlewUp(_) => Some("blows up"),
            Halt::Undefined(_) => Some("reaches a place where the field is undefined"),
            Halt::Stalled(_) => Some("stalls, perhaps at a jump of the field,"),
            halt => (time.is_some() && halt != Halt::Finished).then_some("is too long to draw, and was cut"),
        };
        if let Some(trouble) = trouble {
            let warning =
                format!("the trajectory from {} {trouble} at time {}", self.describe(start), rounded(path.time));
            // In the first two cases the solution itself ends.
            if matches!(path.halt, Halt::BlewUp(_) | Halt::Undefined(_)) {
                record.warn(warning)
            } else {
                record.fall_short(warning)
            }
        }
        self.control.advance(1);
        let outcome = self.attractors.outcome(&mut self.plane, &start[..size]);
        Trajectory { points: self.to_model(&thinned(&path.points)), duration: path.time, fate: self.fate(outcome) }
    }

    /// Renumbers an outcome by the result's lists of equilibria, rest points and cycles.
    pub fn fate(&self, outcome: Outcome) -> Fate {
        let Outcome::Attractor(index) = outcome else {
            return if outcome == Outcome::Leaves { Fate::Leaves } else { Fate::Undecided };
        };
        let is_earlier_cycle =
            |(other, end): &(usize, &Attractor)| *other < index && matches!(end, Attractor::Cycle(_));
        match self.attractors.list().find(|(other, _)| *other == index) {
            Some((_, Attractor::Cycle(_))) => Fate::Cycle(self.attractors.list().filter(is_earlier_cycle).count()),
            Some((_, Attractor::Point { y, .. })) => self
                .planar_equilibria
                .iter()
                .find(|rest| rest.place == to_point(y))
                .map_or(Fate::Undecided, |rest| rest.name),
            _ => Fate::Undecided,
        }
    }

    /// `landmarks` are the lines along which basins may meet, and the attractors themselves.
    pub fn basins(&self, landmarks: &[Vec<Point>], resolution: usize, record: &mut Record) -> BasinMap {
        let map = basins::map(&self.plane, &self.attractors, landmarks, resolution, &self.control);
        if map.exhausted {
            record.fall_short("the basins took too long, so some cells are left undecided; lower --resolution");
        }
        // An attractor is listed even if its basin slips between the centres of the cells.
        let mut regions: IndexMap<Fate, usize> =
            self.attractors.list().map(|(index, _)| (self.fate(Outcome::Attractor(index)), 0)).collect();
        let mut encode = |run: &[Outcome]| {
            let region = regions.entry(self.fate(run[0]));
            let index = region.index();
            *region.or_default() += run.len();
            [index, run.len()]
        };
        let rows = map.labels.chunks(map.size[0]).map(|row| row.chunk_by(|a, b| a == b).map(&mut encode).collect());
        let rows = rows.collect();
        let is_whole = !map.exhausted && !self.control.has_stopped();
        if is_whole && regions.get(&Fate::Undecided).is_some_and(|cells| 100 * cells > map.labels.len()) {
            record.warn(
                "some starts reach no attractor and are left undecided; the causes are closed orbits, very weak or \
                 non-hyperbolic attractors, jumps that trajectories slide along, and places where the field is undefined",
            );
        }
        let basin = |(fate, cells): (Fate, usize)| Basin { fate, share: cells as f64 / map.labels.len() as f64 };
        BasinMap { regions: regions.into_iter().map(basin).collect(), columns: map.size[0], rows }
    }
}

impl RestPoint {
    fn new(place: Point, name: Fate, point: &Equilibrium) -> Self {
        let is_hyperbolic = !matches!(point.kind, EquilibriumKind::NonHyperbolic | EquilibriumKind::Unclassified);
        Self { place, name, is_hyperbolic, is_stable: point.stable }
    }
}

/// Adds the planar equilibria that `planar_equilibria` lacks. They arise from frozen states, or slaved ones outside their box.
fn add_rest_points(
    system: &System,
    plane: &mut Plane,
    planar_equilibria: &mut Vec<RestPoint>,
    record: &mut Record,
) -> Vec<Equilibrium> {
    let (size, names, mut points) = (plane.states(), StateNames::of(system), Vec::new());
    let mut search =
        Search::new(plane, &UNIT_BOX[..size], &plane.project(&system.initial())[..size]).under(system.control());
    let found = search.at(&[], Effort { least: 150, stretch: 10 }, &mut Stream::new(record.seed, 0));
    if !system.control().has_stopped() {
        warn_if_incomplete(record, &found);
    }
    let mut roots = found.roots;
    roots.order_by(|a, b| a.z[0].total_cmp(&b.z[0]));
    for root in roots {
        let (place, is_simple) = (to_point(&root.z), root.nature == Nature::Simple);
        // A multiple root is located far less precisely than a simple one.
        let is_same = |rest: &RestPoint| {
            distance(&rest.place, &place) < if is_simple && rest.is_hyperbolic { 1e-7 } else { MULTIPLE_ROOT_ERROR }
        };
        let Some(state) = plane.lift(place).filter(|_| !planar_equilibria.iter().any(is_same)) else { continue };
        let spectrum = Spectrum::at(plane, &root.z).unwrap_or_default();
        let judged = if is_simple { spectrum.clone() } else { spectrum.clone().made_singular() };
        let point = Equilibrium {
            state: names.state(&state),
            stable: judged.is_stable(),
            unstable_directions: judged.unstable,
            kind: judged.kind(),
            eigenvalues: spectrum.values.iter().map(|value| [value.re, value.im]).collect(),
            isolated: root.nature != Nature::Continuum,
        };
        planar_equilibria.push(RestPoint::new(place, Fate::RestPoint(points.len()), &point));
        points.push(point);
    }
    points
}
