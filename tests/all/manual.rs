//! The manual's commands, fields and links, and the recipes of the gallery.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::common::Folder;

const COMING_FROM: &str = include_str!("../../docs/coming-from.md");

fn page(name: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("docs/{name}.md"))).unwrap()
}

/// A folder with the `model.ode` that the manual's examples speak of.
fn with_model() -> Folder {
    let (folder, model) = (Folder::new(), COMING_FROM.split("```").nth(1).unwrap().trim_start_matches("ode\n"));
    folder.write("model.ode", model.replace("/20\n", "/20+0.5*noise\nwiener noise\n"));
    folder
}

/// Saves each block that starts with a comment naming its file, runs each command, and checks each shown output.
#[test]
fn the_tutorial_and_the_worked_examples_run_as_written() {
    assert!(run_page(include_str!("../../docs/tutorial.md"), |warnings| warnings.is_empty()) >= 8);
    for page in [
        include_str!("../../docs/time-and-events.md"),
        include_str!("../../docs/states.md"),
        include_str!("../../docs/attractors.md"),
        include_str!("../../docs/figures.md"),
        include_str!("../../docs/proofs.md"),
        COMING_FROM,
    ] {
        assert!(run_page(page, |_| true) >= 2);
    }
}

/// Gives the number of commands that were run.
fn run_page(page: &str, is_expected: fn(&[u8]) -> bool) -> usize {
    let (folder, mut printed, mut commands) = (Folder::new(), String::new(), 0);
    for block in page.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("ron" | "ode", text) => {
                folder.write(text.lines().next().unwrap().trim_start_matches(['/', '#', ' ']), text)
            }
            ("sh", lines) => {
                for line in lines.lines() {
                    let run = folder.command("").args(shlex::Shlex::new(line).skip(1)).output().unwrap();
                    assert!(run.status.success() && is_expected(&run.stderr), "{line}: {run:?}");
                    (printed, commands) = (String::from_utf8(run.stdout).unwrap(), commands + 1);
                }
            }
            ("text", shown) => {
                assert!(shown.lines().all(|line| printed.contains(line)), "{shown}\nis not in\n{printed}")
            }
            _ => {}
        }
    }
    commands
}

/// Some of these take minutes, so each may end at a time limit. A sweep that is plotted gets one trial instead.
#[test]
fn the_commands_of_the_other_pages_are_accepted() {
    let folder = with_model();
    let tuning = (-16..16).map(|k| f64::from(k) * std::f64::consts::PI / 16.0);
    folder.write(
        "tuning.csv",
        tuning.map(|at| format!("{at},{}\n", 2.0 + 44.0 * (-(at / 0.6).abs().powi(3)).exp())).collect::<String>(),
    );
    let pages = ["basins", "diagrams", "portraits", "rings", "spiking", "sweeps", "trials"]
        .map(page)
        .concat()
        .replace("\\\n", "");
    let lines: Vec<&str> = pages.lines().filter_map(|line| line.strip_prefix("    foldline ")).collect();
    assert!(lines.len() >= 30);
    for line in lines {
        let mut arguments = shlex::split(line).unwrap();
        let feeds_a_plot = arguments[0] == "sweep" && line.contains("E=0,");
        match &*arguments[0] {
            "plot" | "merge" => {}
            _ if feeds_a_plot => arguments.extend(["-n".into(), "1".into()]),
            _ => arguments.extend(["--time-limit".into(), "0.1".into()]),
        }
        let run = folder.command("").args(arguments).output().unwrap();
        let was_stopped =
            ["time limit", "stopped early"].iter().any(|words| String::from_utf8_lossy(&run.stderr).contains(words));
        assert!(run.status.success() || (run.status.code() == Some(1) && was_stopped), "{line}: {run:?}");
    }
}

/// Adds every key and every string in `value`.
fn add_words(value: &Value, words: &mut HashSet<String>) {
    words.extend(value.as_str().map(String::from));
    value.as_array().into_iter().flatten().for_each(|entry| add_words(entry, words));
    for (key, entry) in value.as_object().into_iter().flatten() {
        words.insert(key.clone());
        add_words(entry, words);
    }
}

#[test]
fn the_documented_fields_are_written() {
    let folder = with_model();
    folder.write("held.ode", "table g file.tab\na'=g(b)-2*sin(a)+heav(t)\nb'=0.5-b");
    folder.write("file.tab", "2\n0\n1\n0\n0.1\n");
    folder.write("pitchfork.ode", "par p=0\nx'=p*x-x^3");
    // Costly to come by, and checked where they are tested.
    let rare = ["unresolved", "maxima", "stable_bumps"];
    let shared = ["equilibria held.ode", "simulate integrate_and_fire", "curves lc --x v=0:1 --y v"];
    let diagrams = [
        "diagram model.ode --par iapp=0:300 --orbit 100",
        "diagram pitchfork.ode --par p=-1:1 --prove",
        "diagram model.ode --par iapp=80:100 --par2 phi=0.03:0.05 --cycles",
    ];
    let portraits = [
        "portrait two_population --basins --resolution 20 --overlay mu0=0 --start S1=0.1,S2=0.2 --trials 1",
        "portrait model.ode --set iapp=100",
        "portrait rate_1d",
    ];
    for (name, commands) in [
        ("commands", &shared[..]),
        ("diagrams", &diagrams),
        ("portraits", &portraits),
        (
            "attractors",
            &[
                "attractors burster --set I=3.25 --set r=0.006 -n 16",
                "prc integrate_and_fire",
                "attractors model.ode --set iapp=100",
            ],
        ),
        ("basins", &["basins rate_1d -n 10"]),
    ] {
        let (mut words, page) = (HashSet::from(rare.map(String::from)), page(name));
        commands.iter().for_each(|command| add_words(&folder.json(command), &mut words));
        let tables =
            page.split("\n\n").filter(|text| text.starts_with("| Field |") || text.starts_with("| Command | Fields"));
        // Brackets hold lists of values, and a table of meanings is about input.
        let tables: String = tables.filter(|table| !table.starts_with("| Field | Meaning")).collect();
        let outside: String = tables.split(['(', ')']).step_by(2).collect();
        let is_name = |word: &&str| word.chars().all(|letter| letter.is_ascii_lowercase() || "_2".contains(letter));
        let names: Vec<&str> = outside.split('`').skip(1).step_by(2).filter(is_name).collect();
        let missing: Vec<_> = names.iter().filter(|name| !words.contains(**name)).collect();
        assert!(names.len() >= 10 && missing.is_empty(), "{name}: {missing:?}");
    }
}

#[test]
fn a_paper_is_reproduced_with_its_verdicts() {
    let folder = Folder::new();
    let result = folder.json("reproduce lc --dir here");
    let figures = result["papers"]["lc"].as_array().unwrap();
    let numbers = figures.iter().flat_map(|figure| figure["numbers"].as_array().unwrap());
    let differing: Vec<_> =
        numbers.filter(|number| number["agrees"] == false).map(|number| &number["printed"]).collect();
    assert_eq!(differing, [0.085]);
    assert_eq!(folder.list("here").len(), figures.len() + 2);
    assert!(folder.read("here/lc.md").contains("DOES NOT AGREE") && folder.read("here/README.md").contains("lc.md"));
    folder.refuse("reproduce nothing", "wilson_cowan");
}

#[test]
fn links_between_pages_lead_somewhere() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    for page in pages.filter(|path| path.is_file()).chain([root.join("README.md")]) {
        for link in fs::read_to_string(&page).unwrap().split("](").skip(1).filter(|link| !link.starts_with("http")) {
            let target = link.split([')', '#']).next().unwrap();
            assert!(page.parent().unwrap().join(target).exists(), "{}: {target}", page.display());
        }
    }
}

#[test]
fn completions_name_the_commands() {
    assert!(
        ["bash", "zsh", "fish"]
            .iter()
            .all(|shell| Folder::new().succeed(&format!("completions {shell}")).contains("par2"))
    );
}

#[test]
fn curves_vary_a_state_a_parameter_or_a_new_name() {
    let folder = Folder::new();
    folder.write("m.ode", "par a=2\nq=a*x\nf(s)=s^2\nx'=-q\ninit x=3");
    for (x, y, last) in [("x", "q", 10.0), ("a", "q", 15.0), ("s", "f(s)+q", 31.0)] {
        assert_eq!(folder.json(&format!("curves m.ode --x {x}=0:5 --y {y}"))["series"][y][1000], last);
    }
    folder.refuse("curves m.ode --x s=0:5 --y g(s)", "`g`");
}
