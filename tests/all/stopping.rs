//! Time limits, interruptions and progress.

use std::thread;
use std::time::{Duration, Instant};

use foldline::{
    BasinsOptions, Control, Grid, Journal, Report, RunEnd, Saved, Shard, SimulateOptions, SweepOptions, System,
    TrialsOptions, basins, merge, simulate, sweep, sweep_resumable, trials,
};

use crate::common::Folder;

/// Passages whose times spread widely, under two conditions.
const DRIFT: &str = r#"System(
    parameters: {"v": 0.2},
    states: {"x": (bounds: (-2, 2))},
    noise: {"w": White},
    equations: ["x' = v + w"],
    protocols: {"passage": (
        dt: 0.01,
        conditions: ["near", "far"],
        phases: [(duration: 50, until: "x > 1 + far", outcomes: {"up": 1})],
        statistics: {"wait": Mean(of: "time")},
    )},
)"#;

fn wait_until(holds: impl Fn() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < Duration::from_secs(120), "this never came about");
        thread::sleep(Duration::from_millis(1));
    }
}

/// Interrupts an analysis once it has done `units` of a stage, and checks that the result can be shown and saved.
pub fn stopped<R: Report + Send>(
    system: &System,
    stage: &str,
    units: usize,
    analyse: impl FnOnce(&System) -> R + Send,
) -> R {
    let (mut system, control) = (system.clone(), Control::new());
    system.set_control(control.clone());
    let result = thread::scope(|scope| {
        let work = scope.spawn(|| analyse(&system));
        wait_until(|| Some(control.stage()).is_some_and(|now| now.name == stage && now.done >= units));
        control.interrupt();
        work.join().unwrap()
    });
    assert!(result.record().partial && result.record().warnings.iter().any(|it| it.contains("was interrupted")));
    assert_eq!(Saved::from_json(&result.json().unwrap()).unwrap().svg().unwrap(), result.svg().unwrap());
    result
}

#[test]
fn stopped_trials_are_those_of_a_smaller_count() {
    let (system, mut options) = (System::from_ron(DRIFT).unwrap(), TrialsOptions::default());
    options.count = Some(5_000_000);
    let cut = stopped(&system, "running trials", 20_000, |system| trials(system, &options).unwrap());
    let count = cut.trials.time.len();
    assert!(cut.record.warnings.contains(&format!("the statistics are those of {count} of the 10000000 trials")));
    // A thread that is kept waiting can hold back even the first block.
    if count > 0 {
        options.count = Some(count / 2);
        let whole = trials(&system, &options).unwrap();
        assert_eq!((cut.statistics, cut.outcomes, cut.trials), (whole.statistics, whole.outcomes, whole.trials));
    }
}

#[test]
fn a_stopped_time_course_keeps_its_path() {
    let system = System::from_ode("wiener w\nx'=y+0*w\ny'=-x\ninit y=1\n@ dt=1e-5").unwrap();
    for (noise, time, units) in [(false, 1e6, 1), (true, 1e4, 1_000_000)] {
        let mut options = SimulateOptions::default();
        (options.time, options.noise) = (Some(time), noise);
        let course = stopped(&system, "integrating", units, |system| simulate(system, &options).unwrap());
        let (last, x) = (*course.time.last().unwrap(), course.series["x"].last().unwrap().unwrap());
        assert!(course.end == RunEnd::Stopped && (8.0..time).contains(&last) && (x - last.sin()).abs() < 0.05);
    }
}

#[test]
fn stopped_basins_keep_their_prediction_and_no_half_of_a_level() {
    let (system, mut options) = (System::open("rate_1d").unwrap(), BasinsOptions::default());
    options.count = Some(1);
    let whole = basins(&system, &options).unwrap();
    options.count = Some(1_000_000);
    let cut = stopped(&system, "running trials from the starts", 100, |system| basins(system, &options).unwrap());
    assert_eq!((&cut.predicted, &cut.boundary, cut.agreement.len()), (&whole.predicted, &whole.boundary, 0));
    assert_eq!(cut.csv().unwrap().lines().count(), 1 + whole.predicted.len());
}

#[test]
fn a_stopped_shard_merges_as_partial_and_resumes_to_the_whole() {
    let (folder, system, mut options) = (Folder::new(), System::from_ron(DRIFT).unwrap(), SweepOptions::default());
    (options.grids, options.trials.count) = (vec![Grid::even("v", 1.0, 2.0, 600).unwrap()], Some(20));
    options.shard = Some(Shard::new(0, 2));
    let other = sweep(&system, &options).unwrap();
    options.shard = Some(Shard::new(1, 2));
    let (mut watched, control, mut journal) = (system.clone(), Control::new(), Journal::in_folder(folder.path("")));
    watched.set_control(control.clone());
    let cut = sweep_resumable(&watched, &options, &mut journal, |progress| {
        if progress.done == 5 {
            control.interrupt();
        }
    });
    let cut = cut.unwrap();
    assert!(cut.record.partial && cut.cells.len() >= 5 && cut.cells.len() + cut.cells_left == 300);
    let merged = merge([("cut", &cut), ("other", &other)]).unwrap();
    assert!(merged.record.partial && merged.cells.len() == 300 + cut.cells.len());
    assert!(merged.record.warnings.last().unwrap().starts_with("shard 1/2 was stopped"));

    let mut resumed = 0;
    let finished = sweep_resumable(&system, &options, &mut journal, |progress| resumed = progress.resumed).unwrap();
    assert_eq!((resumed, finished), (cut.cells.len(), sweep(&system, &options).unwrap()));
}

#[test]
fn a_stopped_plane_keeps_its_curves_and_claims_no_audit_or_shading() {
    let mut system = System::from_ode("par a=0,b=0\nx'=(cos(63*a)+cos(63*b)-0.8)*x-x^3").unwrap();
    system.set_bounds("x", -2.0, 2.0).unwrap();
    let mut options = foldline::DiagramOptions::over("a", 0.0, 1.0);
    (options.par2, options.range2) = (Some("b".into()), Some([0.0, 1.0]));
    let cut = stopped(&system, "auditing the curves", 0, |system| foldline::diagram(system, &options).unwrap());
    assert!(!cut.branches.is_empty() && cut.regions.is_none() && cut.audit.slices < 12);
}

#[test]
fn a_stopped_network_keeps_its_spikes_and_its_finished_trials() {
    let (system, mut options) = (System::open("spiking_decision").unwrap(), SimulateOptions::default());
    options.time = Some(1e5);
    let run = |system: &System| foldline::simulate_network(system, &options).unwrap();
    let cut = stopped(&system, "running the network", 1000, run);
    assert!((99.0..1e5).contains(cut.time.last().unwrap()) && !cut.pools["I"].spike_times.is_empty());

    let mut options = TrialsOptions::default();
    (options.count, options.time) = (Some(100_000), Some(20.0));
    let cut = stopped(&system, "running trials", 10, |system| trials(system, &options).unwrap());
    // A thread that is kept waiting can hold back even the first trial.
    if !cut.trials.time.is_empty() {
        options.count = Some(cut.trials.time.len());
        assert_eq!(cut.statistics, trials(&system, &options).unwrap().statistics);
    }
}

#[test]
fn a_limit_that_has_passed_still_gives_every_output() {
    for command in [
        "simulate lc --rest",
        "simulate lc_task --noise --time 5",
        "trials two_population",
        "trials lc_task",
        "basins two_population",
        "sweep two_population --grid E=0,0.1 --grid mu0=20,30 --best accuracy",
        "sweep ring_rate --grid w1=8,9",
        "curves lc --x v=0:1 --y v",
        "diagram lc --par P=0:1 --par2 C=0:1",
        "diagram ring_rate --par w1=1:6",
        "diagram ring_spiking --par w_plus --ansatz",
        "diagram spiking_bistable --par lambda --simulate",
        "equilibria ring_rate",
        "bump predict ring_spiking --simulate",
        "bump fit ring_spiking --target g1=30 --simulate",
        "simulate spiking_decision",
        "simulate ring_spiking",
        "trials spiking_decision",
        "trials ring_spiking",
    ] {
        let folder = Folder::new();
        let run = folder.run(&format!("{command} --time-limit 1e-9 -o r.json -o r.csv -o r.svg"));
        assert!(run.status == Some(1) && run.stderr.contains("time limit"), "{command}: {run:?}");
        assert_eq!(folder.list("."), ["r.csv", "r.json", "r.svg"], "{command}");
        assert!(Saved::open(folder.path("r.json")).unwrap().record().partial, "{command}");
        assert!(folder.read("r.svg").contains("partial result"), "{command}");
    }
    let run = Folder::new().run("reproduce lc --time-limit 1e-9");
    assert!(run.status == Some(1) && run.stderr.contains("before these papers were begun: lc"), "{run:?}");
}

#[cfg(unix)]
mod signals {
    use std::os::unix::process::ExitStatusExt;
    use std::process::{Child, Stdio};

    use rustix::process::{Pid, Signal, kill_process};

    use super::*;

    fn start(folder: &Folder, arguments: &str) -> Child {
        folder.command(arguments).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap()
    }

    #[test]
    fn a_signal_leaves_a_sweep_that_says_how_to_resume() {
        for signal in [Signal::INT, Signal::TERM] {
            let folder = Folder::new();
            folder.write("m.ron", DRIFT);
            let command = "sweep m.ron --grid v=1:2:50000 -n 1000 --threads 1 -o s.json";
            let child = start(&folder, command);
            let has_cell = |name: &String| name.ends_with(".journal") && folder.read(name).contains("}]\n");
            wait_until(|| folder.list(".").iter().any(has_cell));
            kill_process(Pid::from_child(&child), signal).unwrap();
            let run = child.wait_with_output().unwrap();
            let said = String::from_utf8(run.stderr).unwrap();
            assert!(run.status.code() == Some(1) && said.contains("To resume, run the same command again"), "{said}");
            assert!(!said.contains('\r'), "progress is for terminals alone");
            let Saved::Sweep(cut) = Saved::open(folder.path("s.json")).unwrap() else { panic!("not a sweep") };
            let again = folder.run(&format!("{command} --time-limit 1e-9"));
            assert!(again.stderr.starts_with(&format!("Resuming: {} of 50000", cut.cells.len())), "{again:?}");
        }
    }

    #[test]
    fn a_second_ctrl_c_ends_a_run_that_cannot_finish_writing() {
        let folder = Folder::new();
        // Nobody reads the pipe, so writing to it waits for ever.
        assert!(std::process::Command::new("mkfifo").arg(folder.path("pipe.csv")).status().unwrap().success());
        let child = std::cell::RefCell::new(start(&folder, "equilibria lc -o first.json -o pipe.csv"));
        wait_until(|| folder.path("first.json").exists());
        wait_until(|| {
            kill_process(Pid::from_child(&child.borrow()), Signal::INT).unwrap();
            child.borrow_mut().try_wait().unwrap().is_some()
        });
        assert_eq!(child.into_inner().wait().unwrap().signal(), Some(Signal::INT.as_raw()));
        assert_eq!(folder.list("."), ["first.json", "pipe.csv"]);
    }
}
