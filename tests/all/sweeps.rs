//! Sweeps: published numbers, shards, and resuming after a kill.

use std::fs;
use std::process::Stdio;
use std::time::{Duration, Instant};

use foldline::{Estimate, Grid, Journal, Report, Saved, Sweep, SweepOptions, System, sweep, sweep_resumable};
use serde_json::{Value, json};

use crate::common::Folder;

/// A drifting particle. `cost` enters only a statistic, and `side` only an outcome.
const DRIFT: &str = r#"System(
    parameters: {"v": (value: 1), "limit": (value: 5), "cost": (value: 1), "side": (value: 0), "k": (value: 0)},
    states: {"x": (bounds: (-2, 2), initial: 0)},
    noise: {"w": White},
    equations: ["x' = v + k*sqrt(x) + w"],
    protocols: {"race": (
        dt: 0.01,
        phases: [(duration: "limit", until: "abs(x) > 1", outcomes: {"up": "x > side", "down": 1})],
        statistics: {"wins": Mean(of: "up"), "wait": Mean(of: "time"), "gain": Derived("wins - cost*v")},
    )},
)"#;
const PLANE: &str = "sweep drift.ron --grid v=0:1:4 --grid limit=1,2 -n 200";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("drift.ron", DRIFT.replace(" + k*sqrt(x)", ""));
    folder
}

fn options(grids: &[(&str, &[f64])], count: usize) -> SweepOptions {
    let mut options = SweepOptions::default();
    options.grids = grids.iter().map(|(name, values)| Grid::of(name, values.iter().copied())).collect();
    options.trials.count = Some(count);
    options
}

fn run(system: &str, options: &SweepOptions) -> Sweep {
    sweep(&System::open(system).unwrap(), options).unwrap()
}

#[track_caller]
fn assert_agrees(found: Estimate, expected: f64, error: f64) {
    let allowed = 3.5 * found.se.unwrap().hypot(error);
    assert!((found.value.unwrap() - expected).abs() < allowed, "{found:?} should be {expected}");
}

#[test]
fn the_reward_rate_plane_has_its_ridge() {
    let result = run("two_population", &options(&[("gammaE", &[1.0, 1.5, 2.25]), ("gammaI", &[1.0, 1.5, 2.5])], 400));
    for (cell, expected) in result.cells.iter().zip([0.35, 0.31, 0.0, 0.01, 0.35, 0.19, 0.0, 0.11, 0.33]) {
        assert_agrees(cell.statistics["reward_rate"], expected, 0.01);
        assert_eq!(cell.outcomes.values().sum::<usize>(), 400);
    }
    assert_eq!(result.cells[2].outcomes["no_choice"], 400);
}

#[test]
fn coherence_of_the_lc_lowers_false_alarms_and_the_median_peaks() {
    let result = run("lc_task", &options(&[("C", &[0.3, 0.7, 0.95])], 1500));
    for (cell, (alarms, median)) in result.cells.iter().zip([(0.262, 1.69), (0.053, 3.18), (0.027, 2.47)]) {
        assert_agrees(cell.statistics["false_alarm_rate"], alarms, 0.004);
        assert_agrees(cell.statistics["rt_median"], median, 0.02);
    }
}

#[test]
fn the_best_gain_rises_as_the_interval_falls() {
    let mut options = options(&[("gammaE", &[1.0, 1.2, 1.4]), ("gammaI", &[1.0, 1.3, 1.4])], 600);
    options.line = true;
    (options.best, options.against) = (Some("reward_rate".into()), Some(Grid::of("RSI", [2000.0, 100.0])));
    let result = run("four_population_b", &options);
    assert_agrees(result.best[0].statistic, 0.352, 0.007);
    assert_agrees(result.best[1].statistic, 1.499, 0.03);
    assert_agrees(result.cells[0].against[1]["reward_rate"], 1.303, 0.026);
    assert!(result.best[0].set["gammaE"] < 1.4 && result.best[1].set["gammaE"] == 1.4, "{:?}", result.best);
    assert_eq!(result.cells[0].against[0], result.cells[0].statistics);
}

#[test]
fn round_values_are_round() {
    assert_eq!(Grid::even("p", 0.8, 1.4, 7).unwrap().values, [0.8, 0.9, 1.0, 1.1, 1.2, 1.3, 1.4]);
    assert_eq!(Grid::even("p", 0.2, -0.1, 4).unwrap().values, [0.2, 0.1, 0.0, -0.1]);
    assert_eq!(Grid::even("p", 1e-20, 4e-20, 4).unwrap().values, [1e-20, 2e-20, 3e-20, 4e-20]);
}

#[test]
fn a_cell_depends_on_nothing_but_its_values_and_the_seed() {
    let folder = folder();
    let result = |arguments: &str| folder.json(&format!("{arguments} -o out.csv"));
    let whole = result(&format!("{PLANE} --threads 1"));
    assert_eq!(whole, result(&format!("{PLANE} --threads 3")));
    let (last, alone) = (&whole["cells"][7], "sweep drift.ron --grid limit=2 --grid v=1 -n 200");
    assert_eq!(*last, result(alone)["cells"][0]);
    assert_ne!(last["statistics"], result(&format!("{alone} --seed 1"))["cells"][0]["statistics"]);
    let trials = result(&format!("trials drift.ron --set limit=2 -n 200 --seed {}", last["seed"]));
    assert_eq!(last["statistics"], trials["statistics"]);
}

#[test]
fn shards_merge_into_exactly_the_whole() {
    let folder = folder();
    // Half of these cells fail, so that warnings are merged too.
    let study = "sweep drift.ron --grid v=0:1:4 --grid limit=-1,2 -n 200 --best gain --against cost=0,9";
    for (command, count, status) in [(PLANE, 9, 0), (study, 3, 1)] {
        assert_eq!(folder.run(&format!("{command} -o whole.json")).status, Some(status));
        (0..count).for_each(|k| drop(folder.run(&format!("{command} --shard {k}/{count} -o {k}.json -o s.svg"))));
        let shards: String = (0..count).rev().map(|k| format!(" {k}.json")).collect();
        assert_eq!(folder.run(&format!("merge{shards} -o merged.json")).status, Some(status));
        assert_eq!(folder.read("merged.json"), folder.read("whole.json"));
    }
}

#[test]
fn merge_names_what_is_wrong() {
    let folder = folder();
    for (name, rest) in [("a", "0/5"), ("b", "2/5"), ("seed", "1/5 --seed 4"), ("of", "1/2"), ("x", "1/5 --init x=0.1")]
    {
        folder.succeed(&format!("{PLANE} -o {name}.json --shard {rest}"));
    }
    let run = folder.run("merge a.json b.json -o part.json");
    assert!(run.status == Some(1) && run.stderr.contains("shards 1,3-4 of 5 are missing"), "{run:?}");
    folder.refuse("merge a.json b.json a.json", "shard 0/5 is repeated");
    folder.refuse("merge a.json seed.json", "seed.json (shard 1/5) does not match a.json");
    folder.refuse("merge a.json of.json", "number of shards (2 against 5)");
    folder.refuse("merge a.json x.json", "initial.x");
    folder.write("edited.json", folder.read("b.json").replace("\"index\":2", "\"index\":1"));
    folder.refuse("merge a.json edited.json", "its cells are not those of shard 1/5");
    folder.succeed("trials drift.ron -n 5 -o trials.json");
    folder.refuse("merge trials.json", "not of `sweep`");
}

#[test]
fn a_bad_cell_does_not_cost_the_others() {
    let mut options = options(&[("limit", &[-1.0, 2.0]), ("k", &[0.0, 1.0])], 50);
    let system = System::from_ron(&DRIFT.replace("sqrt(x)", "sqrt(x + 2 - 2*k)")).unwrap();
    (options.best, options.lowest) = (Some("wins".into()), true);
    let result = sweep(&system, &options).unwrap();
    assert!(result.record.partial && result.cells[0].warnings[0].contains("cannot last -1"));
    assert!(!result.cells[2].partial && result.cells[3].partial && result.cells[3].outcomes["diverged"] > 0);
    assert_eq!(result.best[0].set, result.cells[3].set);
}

#[test]
fn bad_input_is_refused_before_any_work() {
    let folder = folder();
    for (arguments, message) in [
        ("", "--grid"),
        ("--grid v=0:1", "NAME=LO:HI:COUNT"),
        ("--grid v=0:1:1", "from 2 to"),
        ("--grid v=1,1", "occurs twice"),
        ("--grid x=1,2", "is a state"),
        ("--grid v=1 --grid v=2", "varied twice"),
        ("--grid v=1 --grid k=1 --grid cost=1", "one or two"),
        ("--grid v=0:1:9999 --grid k=0:1:9999", "at most"),
        ("--grid v=1,2 --grid k=1 --line", "equal length"),
        ("--grid v=1 --shard 2/2", "no shard 2/2"),
        ("--grid v=1 --shard 0/0", "no shard 0/0"),
        ("--grid v=1 -n 0", "number of trials"),
        ("--grid v=1 --statistic win", "did you mean `wins`"),
        ("--grid v=1 --against cost=1,2", "--best"),
        ("--grid v=1 --best gain --against limit=1,2", "changes the trials"),
        ("--grid v=1 --best gain --against side=0,2", "changes the trials"),
        ("--grid limit=1 --best gain --against v=1,2", "changes the trials"),
    ] {
        folder.refuse(&format!("sweep drift.ron {arguments}"), message);
    }
    assert_eq!(folder.list(""), ["drift.ron"]);
}

#[test]
fn a_killed_sweep_resumes() {
    let folder = folder();
    let command = "sweep drift.ron --grid v=0:1:60 -n 8000 --threads 1";
    let expected = folder.succeed(&format!("{command} --json -o whole.json"));
    for (output, place) in [("-o kept/out.json", "kept"), ("", "cache/foldline")] {
        fs::create_dir_all(folder.path(place)).unwrap();
        let start = || {
            let mut command = folder.command(&format!("{command} --json {output}"));
            command.env("XDG_CACHE_HOME", folder.path("cache")).stdout(Stdio::piped()).stderr(Stdio::piped());
            command.spawn().unwrap()
        };
        let journal =
            || folder.list(place).iter().find(|name| name.ends_with(".journal")).map(|name| format!("{place}/{name}"));
        let (mut child, began) = (start(), Instant::now());
        while journal().is_none_or(|path| folder.read(&path).matches("}]\n").count() < 3) {
            assert!(began.elapsed() < Duration::from_secs(60));
            std::thread::sleep(Duration::from_millis(1));
        }
        child.kill().unwrap();
        child.wait().unwrap();
        // As if the kill had come in the middle of a write.
        let (path, text) = journal().map(|path| (path.clone(), folder.read(&path))).unwrap();
        folder.write(&path, &text[..text.len() - 20]);
        // Two at once share the journal.
        let runs = [start(), start()].map(|child| child.wait_with_output().unwrap());
        assert!(runs.iter().any(|run| run.stderr.starts_with(b"Resuming: ")));
        assert!(runs.iter().all(|run| run.status.success() && run.stdout == expected.as_bytes()));
        assert_eq!(journal(), None);
    }
    assert_eq!(folder.list(""), ["cache", "drift.ron", "kept", "whole.json"]);
}

#[test]
fn a_journal_serves_only_its_own_sweep_and_intact_cells() {
    let (place, system) = (Folder::new(), System::open(folder().path("drift.ron")).unwrap());
    let resumed = |system: &System, count: usize| {
        let (mut journal, mut resumed) = (Journal::in_folder(place.path("")), 0);
        let options = options(&[("v", &[0.0, 1.0, 2.0])], count);
        let result = sweep_resumable(system, &options, &mut journal, |progress| resumed = progress.resumed);
        assert_eq!(result.unwrap(), sweep(system, &options).unwrap());
        resumed
    };
    assert_eq!([resumed(&system, 20), resumed(&system, 20)], [0, 3]);
    let name = &place.list("")[0];
    place.write(name, place.read(name).replacen("\"diverged\":0", "\"diverged\":1", 1));
    assert_eq!([resumed(&system, 20), resumed(&system, 20), resumed(&system, 21)], [2, 3, 0]);
    let (mut moved, mut changed) = (system.clone(), system);
    moved.set_initial("x", 0.5).unwrap();
    changed.set("limit", 1.0).unwrap();
    assert_eq!([resumed(&moved, 20), resumed(&changed, 20)], [0, 0]);
}

#[test]
fn edited_sweeps_cause_no_panic() {
    let whole = folder().json(&format!("{PLANE} --best gain --against cost=0,1 -o out.csv"));
    let edits: [(&str, Value); 10] = [
        ("/cells", json!([])),
        ("/cells/0/set", json!({})),
        ("/cells/1/against", json!([])),
        ("/cells/1/outcomes/up", json!(u64::MAX)),
        ("/best/0/set", json!({})),
        ("/options/grids", json!([])),
        ("/options/grids/1/values", json!([])),
        ("/options/grids/0/values", json!([1e308, -1e308, 0, 0])),
        ("/options/against/values", json!([])),
        ("/options/shard", json!({"index": 7, "count": 0})),
    ];
    for (pointer, value) in edits {
        let mut edited = whole.clone();
        *edited.pointer_mut(pointer).unwrap() = value;
        let Saved::Sweep(result) = Saved::from_json(&edited.to_string()).unwrap() else { unreachable!() };
        drop((result.table(), result.csv().unwrap(), result.svg(), foldline::merge([("edited", &result)])));
    }
}
