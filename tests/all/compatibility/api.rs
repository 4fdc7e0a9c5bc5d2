//! Every public item of version 0.1.0 (commit ccbf7c5), listed from its rustdoc. Nothing here runs: the file stops
//! compiling if an item is removed, or if its type changes. Entries may be added, but never changed or removed.

#![allow(dead_code)]

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io;
use std::marker::PhantomData;
use std::ops::Index;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};

use foldline::*;
use indexmap::IndexMap;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Names a value's exact type, where a plain reference would also accept whatever dereferences to it.
fn type_of<T>(_: &T) -> PhantomData<T> {
    PhantomData
}

macro_rules! fields {
    ($name:ident { $($field:ident: $type:ty),* $(,)? }) => {
        const _: fn(&$name) = |value| { $(let _: PhantomData<$type> = type_of(&value.$field);)* };
    };
}

macro_rules! variants {
    ($name:ident { $($variant:ident $({ $($field:tt: $type:ty),* })?),* $(,)? }) => {
        const _: fn(&$name) = |value| {
            $($($(if let $name::$variant { $field: field, .. } = value {
                let _: PhantomData<$type> = type_of(field);
            })*)?)*
            $(let _ = matches!(value, $name::$variant { .. });)*
        };
    };
}

/// Each type has the traits listed, and those that all of foldline's types have.
macro_rules! traits {
    ([$($bounds:tt)*] { $($name:ident),* $(,)? }) => {
        const _: () = {
            const fn check<T: Debug + Send + Sync + Unpin + $($bounds)*>() {}
            $(check::<$name>();)*
        };
    };
}

const _: fn(Result<u8>) -> std::result::Result<u8, Error> = |result| result;
const _: fn(Result<u8, String>) -> std::result::Result<u8, String> = |result| result;
const _: fn(&dyn Report) -> String = |result| result.table();
const _: fn(Bump) -> Target = Target::from;

fields!(Activity {
    record: Record, options: SimulateOptions, time: Vec<f64>, pools: IndexMap<String, PoolActivity>,
    phases: Vec<Period>, ring: Option<SpaceTime>,
});
fields!(Agreement {
    noise_scale: f64, value: Option<f64>, se: Option<f64>, basins: Vec<BasinAgreement>, counts: Vec<Vec<usize>>,
    escapes: Vec<Escape>,
});
variants!(AngleUnit { Degrees, Radians });
fields!(Ansatz { bump: Bump, self_consistent: bool, points: Vec<SamplingPoint>, nu_i: Option<f64>, v_i: Option<f64> });
fields!(Audit { slices: usize, equilibria: usize, added: usize, unexplained: usize });
fields!(Basin { fate: Fate, share: f64 });
fields!(BasinAgreement { outcome: usize, starts: usize, agreement: Estimate, ends: Vec<usize> });
fields!(BasinMap { regions: Vec<Basin>, columns: usize, rows: Vec<Vec<[usize; 2]>> });
fields!(Basins {
    record: Record, options: BasinsOptions, outcomes: Vec<Destination>, xs: Vec<f64>, ys: Vec<f64>,
    predicted: Vec<Option<usize>>, separatrices: Vec<Vec<[f64; 2]>>, boundary: Vec<[f64; 2]>,
    agreement: Vec<Agreement>,
});
fields!(BasinsOptions {
    x: Option<String>, y: Option<String>, count: Option<usize>, resolution: Option<usize>, time: Option<f64>,
    dt: Option<f64>, noise_scales: Vec<f64>, seed: u64,
});
fields!(BestCell {
    against: Option<f64>, set: IndexMap<String, f64>, statistic: Estimate, ties: IndexMap<String, [f64; 2]>,
});
fields!(Branch { kind: BranchKind, points: Vec<BranchPoint>, ends: [End; 2] });
variants!(BranchKind { Equilibrium, Cycle, Fold, Hopf, BranchPoint, Kink });
fields!(BranchPoint {
    par: f64, par2: Option<f64>, state: State, y: Option<f64>, y_min: Option<f64>, stable: bool,
    unstable_directions: usize, special: Option<usize>, period: Option<f64>, multipliers: Vec<[f64; 2]>,
    multiplier_error: Option<f64>, criticality: Option<Criticality>,
});
fields!(Bump { g0: f64, g1: f64, g_sigma: f64, g_r: f64 });
fields!(BumpFit {
    record: Record, options: FitOptions, reached: bool, reason: Option<String>, fitted: IndexMap<String, f64>,
    bump: Bump, stable: bool, rmse: f64, target: Bump, solution: BumpSolution, uniform: Option<UniformState>,
    measured: Option<Measured>, combinations: Vec<Combination>, rejected: Option<UnstableFit>, kernel: Vec<[f64; 3]>,
    simulated: Option<SimulatedBump>,
});
fields!(BumpOptions { points: Option<usize>, heights: Vec<f64>, between_units: bool, seed: u64 });
fields!(BumpPrediction {
    record: Record, options: BumpOptions, bump: Option<Bump>, stable: bool, verdict: String,
    solutions: Vec<BumpSolution>, false_roots: Vec<Bump>, uniform: Vec<UniformState>, simulated: Option<SimulatedBump>,
});
fields!(BumpSolution {
    ansatz: Ansatz, full: FullBump, rmse: f64, largest_error: f64, stable: bool, unstable_directions: usize,
    gains: Modes, eigenvalues: Option<Modes>,
});
fields!(Cell {
    set: IndexMap<String, f64>, seed: u64, statistics: IndexMap<String, Estimate>, outcomes: IndexMap<String, usize>,
    against: Vec<IndexMap<String, Estimate>>, warnings: Vec<String>, partial: bool,
});
fields!(Change { parameter: String, value: f64, start: f64, end: Option<f64> });
fields!(Combination { direction: IndexMap<String, f64>, sensitivity: f64, determined: bool });
fields!(ComparedCell { par: f64, statistics: IndexMap<String, Estimate>, differences: IndexMap<String, Estimate> });
fields!(ComparedModel { label: String, record: Record, trials: Option<usize>, cells: Vec<ComparedCell> });
fields!(Comparison { record: Record, par: String, statistics: Vec<String>, models: Vec<ComparedModel> });
variants!(Completeness { Proved, Searched });
variants!(Criticality { Super, Sub });
fields!(Curves { record: Record, options: CurvesOptions, x: Vec<f64>, series: IndexMap<String, Vec<Option<f64>>> });
fields!(CurvesOptions { x: String, range: [f64; 2], y: Vec<String>, labels: [Option<String>; 2] });
fields!(Destination { name: String, state: Option<State>, period: Option<f64>, points: Vec<[f64; 2]> });
fields!(Diagram {
    record: Record, options: DiagramOptions, branches: Vec<Branch>, special_points: Vec<SpecialPoint>, audit: Audit,
    simulated: Vec<SimulatedState>, orbits: Vec<PeriodicOrbit>, regions: Option<Regions>,
});
fields!(DiagramOptions {
    par: Option<String>, range: Option<[f64; 2]>, y: Option<String>, cycles: bool, doublings: usize, entering: bool,
    orbits: Vec<f64>, par2: Option<String>, range2: Option<[f64; 2]>, ansatz: bool, seed: u64,
});
fields!(End { reason: EndReason, message: String });
variants!(EndReason {
    Range,
    Box,
    Closed,
    BranchPoint,
    Hopf,
    PeriodDoubling,
    Homoclinic,
    Snic,
    Period,
    BogdanovTakens,
    Joined,
    Discontinuity,
    Undefined,
    Stalled,
    Limit,
});
fields!(Equilibria {
    record: Record, options: EquilibriaOptions, equilibria: Vec<Equilibrium>, completeness: Completeness,
    completeness_note: String,
});
fields!(EquilibriaOptions { seed: u64, proof_effort: Option<f64> });
fields!(Equilibrium {
    state: State, stable: bool, unstable_directions: usize, kind: EquilibriumKind, eigenvalues: Vec<[f64; 2]>,
    isolated: bool,
});
variants!(EquilibriumKind {
    StableNode,
    StableFocus,
    Saddle,
    SaddleFocus,
    UnstableNode,
    UnstableFocus,
    NonHyperbolic,
    Unclassified,
});
variants!(Error {
    Source { line: usize, column: usize, message: String, report: String }, Input { 0: String },
    File { action: &'static str, path: PathBuf, cause: io::Error }, Analysis { 0: String },
});
fields!(Escape {
    outcome: usize, trials: usize, escaped: usize, diverged: usize, exposure: f64, rate: Estimate,
    upper_bound: Option<f64>,
});
fields!(Estimate { value: Option<f64>, se: Option<f64> });
fields!(Extremes { min: f64, min_time: f64, max: f64, max_time: f64 });
variants!(Fate { Equilibrium { 0: usize }, RestPoint { 0: usize }, Cycle { 0: usize }, Leaves, Undecided });
fields!(FitOptions {
    target: Target, profile: Option<Profile>, free: Vec<FreeParameter>, basal: Option<f64>, prediction: BumpOptions,
});
variants!(FlowStyle { Streamlines, Arrows, None });
fields!(FreeParameter { name: String, bounds: Option<[f64; 2]> });
fields!(FullBump { peak: f64, trough: f64, nu_i: Option<f64>, profile: Vec<[f64; 2]> });
fields!(Grid { name: String, values: Vec<f64> });
fields!(Histogram { start: f64, width: f64, counts: Vec<usize> });
variants!(Language { Ron, Ode, Rust });
fields!(Manifold { saddle: Fate, stable: bool, points: Vec<[f64; 2]> });
fields!(Measured { centre: f64, scatter: f64 });
fields!(MeasuredBump { trials: usize, angles: Vec<f64>, rates: Vec<f64>, bump: IndexMap<String, Estimate> });
fields!(Modes { even: Vec<f64>, odd: Vec<f64>, translation: f64 });
fields!(OutcomeSummary {
    outcome: String, condition: Option<String>, count: usize, share: Estimate, mean_time: Estimate,
    quantiles: Vec<Quantile>, vincent: Vec<Estimate>, histogram: Option<Histogram>,
});
fields!(Overlay {
    equilibria: Vec<Equilibrium>, completeness: Completeness, rest_points: Vec<Equilibrium>,
    nullclines: IndexMap<String, Vec<Vec<[f64; 2]>>>, rate_curve: Vec<Vec<[f64; 2]>>, cycles: Vec<PlanarCycle>,
    paths: Vec<Trajectory>,
});
fields!(Parameter { name: String, value: f64, range: Option<[f64; 2]>, unit: String, about: String });
fields!(Period { name: String, start: f64, end: f64, rates: IndexMap<String, f64> });
fields!(PeriodicOrbit {
    branch: usize, par: f64, period: f64, stable: bool, multipliers: Vec<[f64; 2]>, min: State, max: State,
    time: Vec<f64>, states: Vec<State>, y: Vec<Option<f64>>,
});
fields!(PlanarCycle { stable: bool, period: f64, multiplier: f64, points: Vec<[f64; 2]> });
fields!(PoolActivity { size: usize, mean_rate: f64, rate: Vec<f64>, spike_times: Vec<f64>, spike_cells: Vec<u32> });
fields!(Portrait {
    record: Record, options: PortraitOptions, slaved: Vec<String>, frozen: IndexMap<String, f64>,
    equilibria: Vec<Equilibrium>, completeness: Completeness, completeness_note: String, rest_points: Vec<Equilibrium>,
    nullclines: IndexMap<String, Vec<Vec<[f64; 2]>>>, rate_curve: Vec<Vec<[f64; 2]>>, manifolds: Vec<Manifold>,
    cycles: Vec<PlanarCycle>, streamlines: Vec<Vec<[f64; 2]>>, arrows: Vec<[f64; 4]>, trajectories: Vec<Trajectory>,
    trials: Vec<SamplePath>, basins: Option<BasinMap>, overlay: Option<Overlay>,
});
fields!(PortraitOptions {
    x: Option<String>, y: Option<String>, freeze: IndexMap<String, f64>, freeze_others: bool, basins: bool,
    resolution: usize, flow: Option<FlowStyle>, starts: Vec<IndexMap<String, f64>>, time: Option<f64>, trials: usize,
    overlay: Option<(String, f64)>, proof_effort: Option<f64>, seed: u64,
});
fields!(Profile { points: Vec<[f64; 2]>, warnings: Vec<String> });
fields!(ProfileOptions { angles: Option<AngleUnit>, columns: Option<[String; 2]> });
fields!(Progress { done: usize, resumed: usize, total: usize });
fields!(Quantile { at: f64, time: Estimate });
fields!(Record {
    format: u32, version: String, command: String, system: SystemRecord, parameters: IndexMap<String, f64>,
    bounds: IndexMap<String, [f64; 2]>, inferred: Vec<String>, seed: u64, warnings: Vec<String>, partial: bool,
});
fields!(Regions { stable_equilibria: Vec<Vec<[usize; 2]>> });
variants!(RunEnd { Finished, BlowUp, Undefined, Stalled, StepLimit });
fields!(SamplePath { outcome: String, condition: Option<String>, times: Vec<f64>, points: Vec<[f64; 2]> });
fields!(SamplingPoint { angle: f64, rate: f64, error: f64, voltage: Option<f64> });
variants!(Saved {
    Curves { 0: Curves }, Diagram { 0: Diagram }, Equilibria { 0: Equilibria }, TimeCourse { 0: TimeCourse },
    Activity { 0: Activity }, Comparison { 0: Comparison }, Trials { 0: Trials }, Sweep { 0: Sweep },
    Portrait { 0: Portrait }, Basins { 0: Basins }, BumpPrediction { 0: BumpPrediction }, BumpFit { 0: BumpFit },
});
fields!(Shard { index: usize, count: usize });
fields!(SimulateOptions {
    time: Option<f64>, sample: Option<f64>, rest: bool, changes: Vec<Change>, y: Vec<String>, noise: bool,
    dt: Option<f64>, noise_scale: Option<f64>, protocol: Option<String>, rates: bool, seed: u64,
});
fields!(SimulatedBump {
    options: TrialsOptions, profile: MeasuredBump, statistics: IndexMap<String, Estimate>,
    predicted: IndexMap<String, f64>, differences: IndexMap<String, Estimate>, rmse: Option<f64>,
});
fields!(SimulatedState {
    par: f64, theory: State, theory_y: Option<f64>, trials: usize, held: usize, rates: IndexMap<String, Estimate>,
    y: Estimate,
});
fields!(SpaceTime { times: Vec<f64>, angles: Vec<f64>, rates: Vec<Vec<f64>> });
variants!(SpecialKind {
    Fold,
    BranchPoint,
    Hopf,
    Kink,
    CycleFold,
    PeriodDoubling,
    Torus,
    Homoclinic,
    Snic,
    Cusp,
    BogdanovTakens,
    Bautin,
    ZeroHopf,
    HopfHopf,
    Unclassified,
});
fields!(SpecialPoint {
    kind: SpecialKind, par: f64, par2: Option<f64>, state: State, y: Option<f64>, unstable_directions: [usize; 2],
    frequency: Option<f64>, period: Option<f64>, lyapunov: Option<f64>, criticality: Option<Criticality>,
});
fields!(StateVariable { name: String, bounds: Option<[f64; 2]>, initial: f64, unit: String, about: String });
fields!(StatesOptions { at: Vec<f64>, count: Option<usize> });
fields!(Sweep {
    record: Record, options: SweepOptions, initial: IndexMap<String, f64>, cells: Vec<Cell>, best: Vec<BestCell>,
});
fields!(SweepOptions {
    grids: Vec<Grid>, line: bool, trials: TrialsOptions, statistics: Vec<String>, best: Option<String>, lowest: bool,
    against: Option<Grid>, shard: Option<Shard>,
});
fields!(SystemRecord {
    name: String, title: String, language: Language, source: String, units: IndexMap<String, String>,
    time_unit: String, notable: Vec<String>,
});
fields!(Target { g0: Option<f64>, g1: Option<f64>, g_sigma: Option<f64>, g_r: Option<f64> });
fields!(TimeCourse {
    record: Record, options: SimulateOptions, initial: State, time: Vec<f64>,
    series: IndexMap<String, Vec<Option<f64>>>, extremes: IndexMap<String, Extremes>, end: RunEnd,
});
fields!(Trajectory { points: Vec<[f64; 2]>, duration: f64, fate: Fate });
fields!(TrialList { outcome: Vec<usize>, time: Vec<f64>, reward: Vec<f64>, run: Vec<usize> });
fields!(Trials {
    record: Record, options: TrialsOptions, initial: State, statistics: IndexMap<String, Estimate>,
    outcomes: Vec<OutcomeSummary>, trials: TrialList, profile: Option<MeasuredBump>,
});
fields!(TrialsOptions {
    count: Option<usize>, protocol: Option<String>, time: Option<f64>, until: Option<String>, dt: Option<f64>,
    noise_scale: Option<f64>, seed: u64,
});
fields!(UniformState {
    rate: f64, stable: bool, gain: f64, growth: Option<f64>, voltage: Option<f64>, nu_i: Option<f64>, v_i: Option<f64>,
});
fields!(UnstableFit { fitted: IndexMap<String, f64>, gain: f64, growth: Option<f64> });

traits!([] { Journal });
traits!([Clone + Copy + Default + DeserializeOwned + From<Bump> + PartialEq
    + RefUnwindSafe + Serialize + UnwindSafe] {
    Target,
});
traits!([Clone + Copy + Default + DeserializeOwned + PartialEq + RefUnwindSafe + Serialize + UnwindSafe] { Estimate });
traits!([Clone + Copy + DeserializeOwned + Display + Eq + Hash + Ord
    + PartialEq + PartialOrd + RefUnwindSafe + Serialize + UnwindSafe] {
    SpecialKind,
});
traits!([Clone + Copy + DeserializeOwned + Display + Eq + Hash + PartialEq
    + RefUnwindSafe + Serialize + UnwindSafe] {
    EquilibriumKind,
});
traits!([Clone + Copy + DeserializeOwned + Display + Eq + PartialEq + RefUnwindSafe + Serialize + UnwindSafe] {
    Shard,
});
traits!([Clone + Copy + DeserializeOwned + Eq + Hash + PartialEq + RefUnwindSafe + Serialize + UnwindSafe] {
    BranchKind, Criticality, EndReason, Fate,
});
traits!([Clone + Copy + DeserializeOwned + Eq + PartialEq + RefUnwindSafe + Serialize + UnwindSafe] {
    Completeness, FlowStyle, Language, RunEnd,
});
traits!([Clone + Copy + DeserializeOwned + PartialEq + RefUnwindSafe + Serialize + UnwindSafe] {
    Bump, Extremes, Measured, Quantile, SamplingPoint,
});
traits!([Clone + Copy + Eq + PartialEq + RefUnwindSafe + UnwindSafe] { AngleUnit, Progress });
traits!([Clone + Default + DeserializeOwned + PartialEq + RefUnwindSafe + Serialize + UnwindSafe] {
    Audit, BasinsOptions, BumpOptions, Cell, CurvesOptions, DiagramOptions, EquilibriaOptions, FitOptions,
    PoolActivity, PortraitOptions, SimulateOptions, StatesOptions, SweepOptions, TrialList, TrialsOptions,
});
traits!([Clone + Default + PartialEq + RefUnwindSafe + UnwindSafe] { Parameter, ProfileOptions, StateVariable });
traits!([Clone + DeserializeOwned + PartialEq + RefUnwindSafe + Report + Serialize + UnwindSafe] {
    Activity, Basins, BumpFit, BumpPrediction, Comparison, Curves, Diagram, Equilibria, Portrait, Sweep, TimeCourse,
    Trials,
});
traits!([Clone + DeserializeOwned + PartialEq + RefUnwindSafe + Serialize + UnwindSafe] {
    Agreement, Ansatz, Basin, BasinAgreement, BasinMap, BestCell, Branch, BranchPoint, BumpSolution, Change,
    Combination, ComparedCell, ComparedModel, Destination, End, Equilibrium, Escape, FreeParameter, FullBump, Grid,
    Histogram, Manifold, MeasuredBump, Modes, OutcomeSummary, Overlay, Period, PeriodicOrbit, PlanarCycle, Profile,
    Record, Regions, SamplePath, SimulatedBump, SimulatedState, SpaceTime, SpecialPoint, SystemRecord, Trajectory,
    UniformState, UnstableFit,
});
traits!([Clone + DeserializeOwned + PartialEq + RefUnwindSafe + Serialize
    + UnwindSafe + for<'a> Index<&'a str, Output = f64>] {
    State,
});
traits!([Clone + Display + Serialize] { System });
traits!([Clone + PartialEq + RefUnwindSafe + Report + UnwindSafe] { Saved });
traits!([Display + std::error::Error] { Error });

fn bump_new(g0: f64, g1: f64, g_sigma: f64, g_r: f64) -> Bump {
    Bump::new(g0, g1, g_sigma, g_r)
}

fn bump_rate(this: &Bump, angle: f64) -> f64 {
    Bump::rate(this, angle)
}

fn bump_fit_save_system(this: &BumpFit, path: impl AsRef<Path>) -> Result<()> {
    BumpFit::save_system(this, path)
}

fn bump_fit_system(this: &BumpFit) -> Result<System> {
    BumpFit::system(this)
}

fn bump_fit_simulate(this: &mut BumpFit, count: Option<usize>) -> Result<()> {
    BumpFit::simulate(this, count)
}

fn bump_prediction_simulate(this: &mut BumpPrediction, count: Option<usize>) -> Result<()> {
    BumpPrediction::simulate(this, count)
}

fn change_step(parameter: &str, value: f64, start: f64) -> Change {
    Change::step(parameter, value, start)
}

fn change_pulse(parameter: &str, value: f64, start: f64, end: f64) -> Change {
    Change::pulse(parameter, value, start, end)
}

fn diagram_options_over(parameter: &str, low: f64, high: f64) -> DiagramOptions {
    DiagramOptions::over(parameter, low, high)
}

fn free_parameter_new(name: &str, bounds: Option<[f64; 2]>) -> FreeParameter {
    FreeParameter::new(name, bounds)
}

fn grid_of(name: &str, values: impl IntoIterator<Item = f64>) -> Grid {
    Grid::of(name, values)
}

fn grid_even(name: &str, first: f64, last: f64, count: usize) -> Result<Grid> {
    Grid::even(name, first, last, count)
}

fn journal_in_folder(folder: impl Into<PathBuf>) -> Journal {
    Journal::in_folder(folder)
}

fn journal_fault(this: &Journal) -> Option<&Error> {
    Journal::fault(this)
}

fn journal_discard(this: Journal) {
    Journal::discard(this)
}

fn profile_new(points: impl IntoIterator<Item = [f64; 2]>) -> Profile {
    Profile::new(points)
}

fn profile_open(path: impl AsRef<Path>, options: &ProfileOptions) -> Result<Profile> {
    Profile::open(path, options)
}

fn report_record(this: &impl Report) -> &Record {
    Report::record(this)
}

fn report_file_stem(this: &impl Report) -> String {
    Report::file_stem(this)
}

fn report_table(this: &impl Report) -> String {
    Report::table(this)
}

fn report_csv(this: &impl Report) -> Result<String> {
    Report::csv(this)
}

fn report_json(this: &impl Report) -> Result<String> {
    Report::json(this)
}

fn report_write_json(this: &impl Report, out: &mut dyn io::Write) -> io::Result<()> {
    Report::write_json(this, out)
}

fn report_svg(this: &impl Report) -> Result<String> {
    Report::svg(this)
}

fn report_png(this: &impl Report) -> Result<Vec<u8>> {
    Report::png(this)
}

fn report_save(this: &impl Report, path: impl AsRef<Path>) -> Result<()> {
    Report::save(this, path)
}

fn saved_open(path: impl AsRef<Path>) -> Result<Saved> {
    Saved::open(path)
}

fn saved_from_json(text: &str) -> Result<Saved> {
    Saved::from_json(text)
}

fn shard_new(index: usize, count: usize) -> Shard {
    Shard::new(index, count)
}

fn state_get(this: &State, name: &str) -> Option<f64> {
    State::get(this, name)
}

fn state_values(this: &State) -> &[f64] {
    State::values(this)
}

fn state_iter(this: &State) -> impl Iterator<Item = (&str, f64)> {
    State::iter(this)
}

fn system_is_network(this: &System) -> bool {
    System::is_network(this)
}

fn system_to_ron(this: &System) -> Result<String> {
    System::to_ron(this)
}

fn system_bundled() -> impl Iterator<Item = &'static str> {
    System::bundled()
}

fn system_open(name_or_path: impl AsRef<Path>) -> Result<System> {
    System::open(name_or_path)
}

fn system_from_ron(text: &str) -> Result<System> {
    System::from_ron(text)
}

fn system_from_ode(text: &str) -> Result<System> {
    System::from_ode(text)
}

fn system_from_fn(
    name: &str,
    states: &[(&str, f64, f64)],
    parameters: &[(&str, f64)],
    rates: impl Fn(&[f64], &[f64], &mut [f64]) + Send + Sync + 'static,
) -> Result<System> {
    System::from_fn(name, states, parameters, rates)
}

fn system_name(this: &System) -> &str {
    System::name(this)
}

fn system_title(this: &System) -> &str {
    System::title(this)
}

fn system_language(this: &System) -> Language {
    System::language(this)
}

fn system_source(this: &System) -> &str {
    System::source(this)
}

fn system_warnings(this: &System) -> &[String] {
    System::warnings(this)
}

fn system_parameters(this: &System) -> &[Parameter] {
    System::parameters(this)
}

fn system_states(this: &System) -> &[StateVariable] {
    System::states(this)
}

fn system_set(this: &mut System, parameter: &str, value: f64) -> Result<()> {
    System::set(this, parameter, value)
}

fn system_set_all<'a>(this: &mut System, values: impl IntoIterator<Item = (&'a str, f64)>) -> Result<()> {
    System::set_all(this, values)
}

fn system_set_bounds(this: &mut System, state: &str, low: f64, high: f64) -> Result<()> {
    System::set_bounds(this, state, low, high)
}

fn system_set_initial(this: &mut System, state: &str, value: f64) -> Result<()> {
    System::set_initial(this, state, value)
}

fn system_rates(this: &System, state: &[f64]) -> Result<Vec<f64>> {
    System::rates(this, state)
}

fn target_set(this: &mut Target, name: &str, value: f64) -> Result<()> {
    Target::set(this, name, value)
}

fn basins(system: &System, options: &BasinsOptions) -> Result<Basins> {
    foldline::basins(system, options)
}

fn check_destination(path: impl AsRef<Path>) -> Result<()> {
    foldline::check_destination(path)
}

fn compare<'a>(sweeps: impl IntoIterator<Item = (&'a str, &'a Sweep)>, statistics: &[String]) -> Result<Comparison> {
    foldline::compare(sweeps, statistics)
}

fn curves(system: &System, options: &CurvesOptions) -> Result<Curves> {
    foldline::curves(system, options)
}

fn diagram(system: &System, options: &DiagramOptions) -> Result<Diagram> {
    foldline::diagram(system, options)
}

fn equilibria(system: &System, options: &EquilibriaOptions) -> Result<Equilibria> {
    foldline::equilibria(system, options)
}

fn fit_bump(system: &System, options: &FitOptions) -> Result<BumpFit> {
    foldline::fit_bump(system, options)
}

fn merge<'a>(shards: impl IntoIterator<Item = (&'a str, &'a Sweep)>) -> Result<Sweep> {
    foldline::merge(shards)
}

fn portrait(system: &System, options: &PortraitOptions) -> Result<Portrait> {
    foldline::portrait(system, options)
}

fn predict_bump(system: &System, options: &BumpOptions) -> Result<BumpPrediction> {
    foldline::predict_bump(system, options)
}

fn refine_bump(system: &System, start: &Bump, options: &BumpOptions) -> Result<Ansatz> {
    foldline::refine_bump(system, start, options)
}

fn simulate(system: &System, options: &SimulateOptions) -> Result<TimeCourse> {
    foldline::simulate(system, options)
}

fn simulate_network(system: &System, options: &SimulateOptions) -> Result<Activity> {
    foldline::simulate_network(system, options)
}

fn simulate_states(system: &System, diagram: &mut Diagram, options: &StatesOptions) -> Result<()> {
    foldline::simulate_states(system, diagram, options)
}

fn sweep(system: &System, options: &SweepOptions) -> Result<Sweep> {
    foldline::sweep(system, options)
}

fn sweep_resumable(
    system: &System,
    options: &SweepOptions,
    journal: &mut Journal,
    progress: impl FnMut(Progress) + Send,
) -> Result<Sweep> {
    foldline::sweep_resumable(system, options, journal, progress)
}

fn trials(system: &System, options: &TrialsOptions) -> Result<Trials> {
    foldline::trials(system, options)
}
