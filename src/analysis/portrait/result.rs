//! A phase portrait as plain data. All points are `[x, y]` in the model's units; on a phase line, y is 0.
//! A polyline that goes round an angle leaves the box on one side, and its next point is on the other.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::analysis::equilibria::{Completeness, Equilibrium};
use crate::analysis::record::Record;

pub(crate) type Polyline = Vec<[f64; 2]>;

/// The flow in two states of a system, or in one.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Portrait {
    /// The system, its parameter values and any warnings.
    #[serde(flatten)]
    pub record: Record,
    /// What was asked, with every default filled in.
    pub options: PortraitOptions,
    /// The states that take their quasi-steady values at each point.
    pub slaved: Vec<String>,
    /// The states that are held fixed, and their values.
    pub frozen: IndexMap<String, f64>,
    /// The equilibria of the full system, with its stability.
    pub equilibria: Vec<Equilibrium>,
    /// How sure it is that there are no others.
    pub completeness: Completeness,
    /// What the completeness rests on, in words.
    pub completeness_note: String,
    /// Other places where the plane's flow stops, as it may with frozen states. Their stability is the plane's.
    pub rest_points: Vec<Equilibrium>,
    /// For the state on each axis, the polylines on which its rate is zero.
    pub nullclines: IndexMap<String, Vec<Polyline>>,
    /// For a phase line, polylines of `[state, rate]`.
    pub rate_curve: Vec<Polyline>,
    /// The four half manifolds of each saddle of the plane.
    pub manifolds: Vec<Manifold>,
    /// The plane's attracting cycles, then its repelling ones.
    pub cycles: Vec<PlanarCycle>,
    /// Evenly spaced polylines in the direction of the flow.
    pub streamlines: Vec<Polyline>,
    /// The flow on a grid, as `[x, y, rate of x, rate of y]`.
    pub arrows: Vec<[f64; 4]>,
    /// One for each start.
    pub trajectories: Vec<Trajectory>,
    /// Noisy trials of the full system, if any were asked for.
    #[serde(default)]
    pub trials: Vec<SamplePath>,
    /// Where each part of the box ends up, if that was asked.
    pub basins: Option<BasinMap>,
    /// The second setting, if there is one.
    pub overlay: Option<Overlay>,
}

/// Options of [`portrait`](crate::portrait()).
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct PortraitOptions {
    /// The state on the horizontal axis. The default is the file's, or else the first.
    pub x: Option<String>,
    /// The state on the vertical axis. A phase line has none.
    pub y: Option<String>,
    /// States to hold at given values.
    pub freeze: IndexMap<String, f64>,
    /// The time at which a model that reads `t` is held. The default is 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at_time: Option<f64>,
    /// Whether the remaining states are held at their initial values. Otherwise they are slaved.
    pub freeze_others: bool,
    /// Whether to find the basins of attraction.
    pub basins: bool,
    /// The cells along each side of the basins' grid, from 2 to 2000. The default is 400.
    pub resolution: usize,
    /// How the flow is shown. The default is streamlines, or nothing under an overlay.
    pub flow: Option<FlowStyle>,
    /// The starts of trajectories, by the names of the axes' states. One left out has its initial value.
    pub starts: Vec<IndexMap<String, f64>>,
    /// The duration of trajectories. Without one, each runs until it has settled.
    pub time: Option<f64>,
    /// The noisy trials to draw of each condition, up to 200. They follow the first protocol, unless `time` is given.
    pub trials: usize,
    /// A parameter, and a second value of it to draw over the first.
    pub overlay: Option<(String, f64)>,
    /// As in [`EquilibriaOptions`](crate::EquilibriaOptions).
    pub proof_effort: Option<f64>,
    /// The seed of the searches' starting points.
    pub seed: u64,
}

impl Default for PortraitOptions {
    fn default() -> Self {
        let (x, y, freeze, freeze_others, basins, flow, starts, time, overlay, proof_effort, seed) = Default::default();
        Self {
            x,
            y,
            freeze,
            at_time: None,
            freeze_others,
            basins,
            resolution: 400,
            flow,
            starts,
            time,
            trials: 0,
            overlay,
            proof_effort,
            seed,
        }
    }
}

/// A way of showing the flow.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FlowStyle {
    /// Evenly spaced trajectories.
    Streamlines,
    /// Directions on a grid.
    Arrows,
    /// It is not shown.
    None,
}

/// Where a trajectory ends. An index counts from 0 in the list of that kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(tag = "kind", content = "index", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Fate {
    /// At one of `equilibria`.
    Equilibrium(usize),
    /// At one of `rest_points`.
    RestPoint(usize),
    /// On one of `cycles`.
    Cycle(usize),
    /// It diverges, or settles outside the box.
    Leaves,
    /// It reached no known attractor in the steps allowed.
    Undecided,
}

/// One half of a saddle's stable or unstable manifold.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Manifold {
    /// The equilibrium or rest point that it belongs to.
    pub saddle: Fate,
    /// Whether it runs into the saddle. Such manifolds separate basins.
    pub stable: bool,
    /// In the direction of the flow.
    pub points: Polyline,
}

/// A limit cycle of the plane's flow.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PlanarCycle {
    /// Whether it attracts. Otherwise it repels, and separates basins.
    pub stable: bool,
    /// The time of one turn.
    pub period: f64,
    /// The factor by which a small distance from it changes in one turn.
    pub multiplier: f64,
    /// One turn in the direction of the flow. The last point is the first.
    pub points: Polyline,
}

/// The path of the plane's flow from one start.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trajectory {
    /// From the start on.
    pub points: Polyline,
    /// The time that the points cover.
    pub duration: f64,
    /// Where it ends in the long run.
    pub fate: Fate,
}

/// The sampled path of one noisy trial.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SamplePath {
    /// The protocol's name for how it ended.
    pub outcome: String,
    /// Its condition, if the protocol has conditions.
    pub condition: Option<String>,
    /// The time of each point since the trial began.
    pub times: Vec<f64>,
    /// From the start on.
    pub points: Polyline,
}

/// Equal cells that tile the box, each labelled by the fate of its centre.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BasinMap {
    /// One for each attractor, and for each other fate that occurs.
    pub regions: Vec<Basin>,
    /// The cells in a row.
    pub columns: usize,
    /// From the bottom up, each as runs of `[index into regions, number of cells]` from the left.
    pub rows: Vec<Vec<[usize; 2]>>,
}

/// The part of the box with one fate.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Basin {
    /// Where it ends up.
    pub fate: Fate,
    /// Its share of the box, from 0 to 1.
    pub share: f64,
}

/// The same plane at a second value of one parameter. Its fields are as in [`Portrait`].
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Overlay {
    /// The equilibria of the full system.
    pub equilibria: Vec<Equilibrium>,
    /// How sure it is that there are no others.
    pub completeness: Completeness,
    /// Other places where the plane's flow stops.
    pub rest_points: Vec<Equilibrium>,
    /// For the state on each axis, the polylines on which its rate is zero.
    pub nullclines: IndexMap<String, Vec<Polyline>>,
    /// For a phase line, polylines of `[state, rate]`.
    pub rate_curve: Vec<Polyline>,
    /// The attracting cycles, then the repelling ones.
    pub cycles: Vec<PlanarCycle>,
    /// From each stable state of the first setting, under the second. Fates refer to the overlay's lists.
    pub paths: Vec<Trajectory>,
}
