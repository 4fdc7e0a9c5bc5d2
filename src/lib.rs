//! Bifurcation diagrams for models of neural circuits: give it equations and a parameter range, and it returns
//! every branch and special point, with no starting solution and no step size.
//!
//! ```
//! use foldline::{DiagramOptions, SpecialKind, System, diagram};
//!
//! let system = System::open("rate_1d")?;
//! let result = diagram(&system, &DiagramOptions::over("theta", 0.0, 1.0))?;
//! assert_eq!(result.special_points[0].kind, SpecialKind::Fold);
//! assert!((result.special_points[0].par - 0.43081785).abs() < 1e-8);
//! # Ok::<(), foldline::Error>(())
//! ```

mod analysis;
mod base;
#[doc(hidden)]
pub mod cli;
mod field;
mod formula;
mod model;
mod numeric;
mod report;
mod rerun;
mod solver;

pub use analysis::attractors::{Attractor, AttractorKind, Attractors, AttractorsOptions, attractors};
pub use analysis::basins::{Agreement, BasinAgreement, Basins, BasinsOptions, Destination, Escape, basins};
pub use analysis::bump::{
    AngleUnit, Ansatz, BumpFit, BumpOptions, BumpPrediction, BumpSolution, Combination, FitOptions, FreeParameter,
    FullBump, Measured, Modes, Profile, ProfileOptions, SamplingPoint, SimulatedBump, Target, UniformState,
    UnstableFit, fit_bump, predict_bump, refine_bump,
};
pub use analysis::curves::{Curves, CurvesOptions, curves};
pub use analysis::diagram::overlay::{OverlaidDiagrams, overlay};
pub use analysis::diagram::{
    Audit, Branch, BranchKind, BranchPoint, Criticality, Diagram, DiagramOptions, End, EndReason, PeriodicOrbit,
    Regions, SimulatedState, SpecialKind, SpecialPoint, UnprovedBox, diagram,
};
pub use analysis::equilibria::{Completeness, Equilibria, EquilibriaOptions, Equilibrium, equilibria};
pub use analysis::held::{Held, Total};
pub use analysis::network::{
    Activity, Period, PoolActivity, SpaceTime, StatesOptions, simulate_network, simulate_states,
};
pub use analysis::portrait::{
    Basin, BasinMap, Fate, FlowStyle, Manifold, Overlay, PlanarCycle, Portrait, PortraitOptions, SamplePath,
    Trajectory, portrait,
};
pub use analysis::prc::{PhaseResponse, PrcOptions, prc};
pub use analysis::record::{Record, State, SystemRecord};
pub use analysis::simulation::{Change, Extremes, FiredEvent, RunEnd, SimulateOptions, TimeCourse, simulate};
pub use analysis::sweep::{
    BestCell, Cell, ComparedCell, ComparedModel, Comparison, Grid, Journal, Progress, Shard, Sweep, SweepOptions,
    compare, merge, sweep, sweep_resumable,
};
pub use analysis::trials::{
    Estimate, Histogram, MeasuredBump, OutcomeSummary, Quantile, TrialList, Trials, TrialsOptions, trials,
};
pub use base::control::{Control, Stage};
pub use base::error::{Error, Result};
pub use field::EquilibriumKind;
pub use field::ring::shape::Bump;
pub use model::{Language, Parameter, StateChanges, StateVariable, System, evaluate};
pub use report::{FigureOptions, Picture, Report, Saved, check_destination};
pub use rerun::rerun;
