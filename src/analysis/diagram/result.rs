//! A bifurcation diagram as plain data.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::analysis::equilibria::Completeness;
use crate::analysis::record::{Record, State};

/// Every branch and special point in a box, over the range of a parameter.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Diagram {
    /// The system, its parameter values and any warnings.
    #[serde(flatten)]
    pub record: Record,
    /// What was asked, with every default filled in.
    pub options: DiagramOptions,
    /// The curves of solutions. One ends where it meets others at a branch point.
    pub branches: Vec<Branch>,
    /// The bifurcations, each once, ordered by parameter.
    pub special_points: Vec<SpecialPoint>,
    /// The check of the finished branches against fresh searches.
    pub audit: Audit,
    /// For a mean field, what its spiking network does; see [`simulate_states`](crate::simulate_states()).
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub simulated: Vec<super::SimulatedState>,
    /// The cycles at the parameter values that were asked for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub orbits: Vec<PeriodicOrbit>,
    /// In a two-parameter diagram, what is stable where.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub regions: Option<Regions>,
    /// The path of the full model, if it was asked for, as points on the diagram's two axes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub trajectory: Vec<[f64; 2]>,
    /// Where no traced branch is stable: the maxima of a simulated attractor, as points on the diagram's two axes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub maxima: Vec<[f64; 2]>,
    /// If a proof was asked for, whether there is one that no branch of equilibria is missing.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub completeness: Option<Completeness>,
    /// The size of that proof, or why there is none.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub completeness_note: String,
    /// The tiny boxes round branch points and kinks, of which the proof says nothing.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unproved: Vec<UnprovedBox>,
    /// The share of the parameter's range at which the proof holds, outside those boxes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub settled: Option<f64>,
}

/// A box that a proof leaves out.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct UnprovedBox {
    /// The range of the parameter.
    pub par: [f64; 2],
    /// The range of each state.
    #[serde(rename = "box")]
    pub bounds: IndexMap<String, [f64; 2]>,
}

/// One period of a cycle.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PeriodicOrbit {
    /// Its place in [`Diagram::branches`].
    pub branch: usize,
    /// The parameter's value.
    pub par: f64,
    /// The period.
    pub period: f64,
    /// Whether it attracts.
    pub stable: bool,
    /// As in [`BranchPoint::multipliers`].
    pub multipliers: Vec<[f64; 2]>,
    /// The least value of each state.
    pub min: State,
    /// The greatest.
    pub max: State,
    /// Times from 0 to the period, closer where the orbit changes quickly.
    pub time: Vec<f64>,
    /// The state at each.
    pub states: Vec<State>,
    /// The value on the vertical axis at each time.
    pub y: Vec<Option<f64>>,
}

/// Counts on a grid of equal cells over the plane of two parameters.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Regions {
    /// A row for each value of the second parameter, from its least, as runs of `[count, cells]`.
    pub stable_equilibria: Vec<Vec<[usize; 2]>>,
    /// In the same form, how many of those are bumps of a ring. It is empty if none are.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stable_bumps: Vec<Vec<[usize; 2]>>,
    /// In the same form, the stable cycles. It is empty unless cycles were asked for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub stable_cycles: Vec<Vec<[usize; 2]>>,
}

/// Options of [`diagram`](crate::diagram()). What is left out comes from the system's file.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct DiagramOptions {
    /// The parameter that varies. A state that is named here is frozen, which gives the fast subsystem.
    pub par: Option<String>,
    /// Its range.
    pub range: Option<[f64; 2]>,
    /// The vertical axis: a state, an output or a formula, which may read a cycle's `period`.
    pub y: Option<String>,
    /// Whether to trace cycles too.
    pub cycles: bool,
    /// How many successive period doublings to follow.
    pub doublings: usize,
    /// Whether to trace unstable cycles that are tied only to a Hopf point or a fold outside the range.
    pub entering: bool,
    /// A factor on the work allowed for cycles, which is 1 by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cycle_effort: Option<f64>,
    /// The parameter values at which whole cycles are wanted.
    pub orbits: Vec<f64>,
    /// A second parameter, which makes the diagram one of bifurcation curves in the plane of both.
    pub par2: Option<String>,
    /// Its range.
    pub range2: Option<[f64; 2]>,
    /// Traces a ring's bumps as roots of its self-consistency equations, and not in the full model.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub ansatz: bool,
    /// The time at which a model that reads `t` is held. Without it, that is 0, or cycles follow a periodic forcing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at_time: Option<f64>,
    /// The period of the forcing, as a formula of the parameters, where it cannot be read off the equations.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub period: Option<String>,
    /// States to hold fixed, each at a value or else at its initial one.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub freeze: IndexMap<String, Option<f64>>,
    /// Whether to lay the full model's path over a diagram against one of its states.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub trajectory: bool,
    /// The duration of that path, of which the second half is kept. The default is as in [`simulate`](crate::simulate()).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<f64>,
    /// Whether to try to prove that no branch of equilibria is missing.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub prove: bool,
    /// A factor on the work allowed for that proof, which is 1 by default. It implies `prove`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub proof_effort: Option<f64>,
    /// The seed of the searches' starting points.
    pub seed: u64,
}

impl DiagramOptions {
    /// Whether cycles are asked for, by name or by an option that implies them.
    pub(crate) fn wants_cycles(&self) -> bool {
        self.cycles
            || self.doublings > 0
            || self.entering
            || self.cycle_effort.is_some()
            || !self.orbits.is_empty()
            || self.period.is_some()
    }

    /// Varies `parameter` from `low` to `high`.
    pub fn over(parameter: &str, low: f64, high: f64) -> Self {
        Self { par: Some(parameter.into()), range: Some([low, high]), ..Self::default() }
    }
}

/// A curve of solutions.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Branch {
    /// What its points are.
    pub kind: BranchKind,
    /// Its points in order, the special ones among them.
    pub points: Vec<BranchPoint>,
    /// Why it stops at its first point, and at its last.
    pub ends: [End; 2],
}

/// What the points of a branch are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum BranchKind {
    /// Equilibria.
    Equilibrium,
    /// Periodic orbits.
    Cycle,
    /// Folds, in a plane of two parameters.
    Fold,
    /// Hopf points, in such a plane.
    Hopf,
    /// Branch points that persist in such a plane, as those that break a symmetry do.
    BranchPoint,
    /// Kinks, in such a plane.
    Kink,
    /// Folds of cycles, in such a plane.
    CycleFold,
    /// Period doublings, in such a plane.
    PeriodDoubling,
    /// Torus points, in such a plane.
    Torus,
    /// Homoclinic orbits, in such a plane. A point's state is the saddle.
    Homoclinic,
    /// Loops through several saddles, in such a plane.
    Heteroclinic,
    /// Folds that lie on a cycle, in such a plane.
    Snic,
}

/// A solution on a branch.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BranchPoint {
    /// The parameter's value.
    pub par: f64,
    /// The second parameter's value.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub par2: Option<f64>,
    /// The solution, or a point of it if it is a cycle.
    pub state: State,
    /// The value on the vertical axis, where it is defined.
    pub y: Option<f64>,
    /// The least such value on a cycle, for which `y` is the greatest.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub y_min: Option<f64>,
    /// Whether the solution attracts. A special point itself does not. On a curve of bifurcations: whether
    /// every other direction attracts.
    pub stable: bool,
    /// The number of eigenvalues with a positive real part.
    pub unstable_directions: usize,
    /// Its place in [`Diagram::special_points`], if it is one of them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub special: Option<usize>,
    /// The period of a cycle, or of those born on a Hopf curve.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub period: Option<f64>,
    /// A cycle's Floquet multipliers but for the trivial one, as `[re, im]` by falling size.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub multipliers: Vec<[f64; 2]>,
    /// How far the computed trivial multiplier is from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub multiplier_error: Option<f64>,
    /// Whether this cycle's period or multipliers failed their checks. It is then not called stable, and the result
    /// is partial.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub unresolved: bool,
    /// The criticality on a Hopf curve.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub criticality: Option<Criticality>,
}

/// Why a branch stops.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct End {
    /// The kind of end.
    pub reason: EndReason,
    /// The same in words, with what to try.
    pub message: String,
}

/// The kinds of end of a branch.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum EndReason {
    /// It reaches an end of a parameter's range.
    Range,
    /// It leaves the box.
    Box,
    /// It returns to its start.
    Closed,
    /// It meets other branches at a branch point.
    BranchPoint,
    /// Its cycles shrink to a Hopf point.
    Hopf,
    /// Its cycles meet those of half their period.
    PeriodDoubling,
    /// Its cycles become a homoclinic orbit.
    Homoclinic,
    /// Its cycles meet a saddle-node on their own orbit.
    Snic,
    /// Its period grows without bound in some other way, as towards a heteroclinic cycle.
    Period,
    /// Its cycles touch the threshold of an event, or one of their resets vanishes.
    Grazing,
    /// Its firing slows to a halt, as a stable equilibrium comes to lie on the threshold.
    Threshold,
    /// Its Hopf points lose their frequency.
    BogdanovTakens,
    /// It runs into a branch that is listed already, or goes on at the other end of an angle's turn.
    Joined,
    /// The vector field jumps, or has a corner past which no solution goes on.
    Discontinuity,
    /// The vector field is not defined beyond.
    Undefined,
    /// No step converges, so the result is partial.
    Stalled,
    /// It has too many points, so the result is partial.
    Limit,
    /// Its pair of multipliers meets on the real axis.
    Resonance,
}

/// A bifurcation.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SpecialPoint {
    /// What happens here.
    pub kind: SpecialKind,
    /// The parameter's value.
    pub par: f64,
    /// The second parameter's value.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub par2: Option<f64>,
    /// The solution, or a point of it if it is a cycle.
    pub state: State,
    /// The value on the vertical axis, where it is defined.
    pub y: Option<f64>,
    /// The number of unstable directions just before and just after, along the first branch that has the point.
    pub unstable_directions: [usize; 2],
    /// The angular frequency at a Hopf point.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub frequency: Option<f64>,
    /// The period of the cycle that is born or changes here.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub period: Option<f64>,
    /// The first Lyapunov coefficient at a Hopf point, for an eigenvector of unit length.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lyapunov: Option<f64>,
    /// The sign of that coefficient, unless it vanishes or the eigenvalues are repeated.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub criticality: Option<Criticality>,
}

/// The kinds of special point.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SpecialKind {
    /// Two equilibria meet and vanish.
    Fold,
    /// Branches cross.
    BranchPoint,
    /// A complex pair of eigenvalues crosses the imaginary axis.
    Hopf,
    /// A branch turns or changes stability at a corner of the vector field.
    Kink,
    /// Two cycles meet and vanish.
    CycleFold,
    /// A multiplier passes -1.
    PeriodDoubling,
    /// A complex pair of multipliers crosses the unit circle.
    Torus,
    /// A cycle becomes an orbit from a saddle to itself. The state is the saddle.
    Homoclinic,
    /// A fold lies on a cycle, whose period becomes infinite.
    Snic,
    /// Two folds meet.
    Cusp,
    /// A fold meets a Hopf point of zero frequency.
    BogdanovTakens,
    /// A Hopf point changes its criticality.
    Bautin,
    /// A zero eigenvalue and an imaginary pair occur together.
    ZeroHopf,
    /// Two imaginary pairs occur together.
    HopfHopf,
    /// Stability changes in a way that fits no other kind.
    Unclassified,
    /// Branches of cycles cross.
    CycleBranchPoint,
    /// A cycle becomes a loop through several saddles. The state is one of them.
    Heteroclinic,
}

/// Whether the cycles born at a Hopf point attract within its centre manifold.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Criticality {
    /// They do.
    Super,
    /// They repel.
    Sub,
}

/// What fresh searches for equilibria found after the branches were traced.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Audit {
    /// The number of parameter values searched.
    pub slices: usize,
    /// How many of those have a list of equilibria that is proved complete.
    #[serde(default)]
    pub proved: usize,
    /// The equilibria found there. In a two-parameter diagram, slices are lines and these are their bifurcations.
    pub equilibria: usize,
    /// Branches that were missing, and have been added.
    pub added: usize,
    /// Equilibria that are still on no branch.
    pub unexplained: usize,
}

impl std::fmt::Display for SpecialKind {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.pad(match self {
            Self::Fold => "fold",
            Self::BranchPoint => "branch point",
            Self::Hopf => "Hopf",
            Self::Kink => "kink",
            Self::CycleFold => "cycle fold",
            Self::PeriodDoubling => "period doubling",
            Self::Torus => "torus",
            Self::Homoclinic => "homoclinic",
            Self::Snic => "SNIC",
            Self::Cusp => "cusp",
            Self::BogdanovTakens => "Bogdanov-Takens",
            Self::Bautin => "Bautin",
            Self::ZeroHopf => "zero-Hopf",
            Self::HopfHopf => "Hopf-Hopf",
            Self::Unclassified => "unclassified",
            Self::CycleBranchPoint => "cycle branch point",
            Self::Heteroclinic => "heteroclinic",
        })
    }
}
