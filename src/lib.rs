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

mod basins;
mod continuation;
mod control;
mod curves;
mod diagram;
mod equilibria;
mod error;
mod expr;
mod flow;
mod limits;
mod numeric;
mod plane;
mod record;
mod report;
mod ring;
mod simulation;
mod spiking;
mod sweep;
mod system;
mod text;
mod trials;

pub use basins::{Agreement, BasinAgreement, Basins, BasinsOptions, Destination, Escape, basins};
pub use control::{Control, Stage};
pub use curves::{Curves, CurvesOptions, curves};
pub use diagram::{
    Audit, Branch, BranchKind, BranchPoint, Criticality, Diagram, DiagramOptions, End, EndReason, PeriodicOrbit,
    Regions, SimulatedState, SpecialKind, SpecialPoint, diagram,
};
pub use equilibria::{Completeness, Equilibria, EquilibriaOptions, Equilibrium, EquilibriumKind, equilibria};
pub use error::{Error, Result};
pub use plane::{
    Basin, BasinMap, Fate, FlowStyle, Manifold, Overlay, PlanarCycle, Portrait, PortraitOptions, SamplePath,
    Trajectory, portrait,
};
pub use record::{Record, State, SystemRecord};
pub use report::{Report, Saved, check_destination};
pub use ring::{
    AngleUnit, Ansatz, Bump, BumpFit, BumpOptions, BumpPrediction, BumpSolution, Combination, FitOptions,
    FreeParameter, FullBump, Measured, Modes, Profile, ProfileOptions, SamplingPoint, Target, UniformState,
    UnstableFit, fit_bump, predict_bump, refine_bump,
};
pub use simulation::{Change, Extremes, RunEnd, SimulateOptions, TimeCourse, simulate};
pub use spiking::{
    Activity, Period, PoolActivity, SimulatedBump, SpaceTime, StatesOptions, simulate_network, simulate_states,
};
pub use sweep::{
    BestCell, Cell, ComparedCell, ComparedModel, Comparison, Grid, Journal, Progress, Shard, Sweep, SweepOptions,
    compare, merge, sweep, sweep_resumable,
};
pub use system::{Language, Parameter, StateVariable, System};
pub use trials::{
    Estimate, Histogram, MeasuredBump, OutcomeSummary, Quantile, TrialList, Trials, TrialsOptions, trials,
};
