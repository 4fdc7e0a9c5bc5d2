//! What each command prints.

use std::process::Stdio;

use approx::assert_abs_diff_eq;
use serde_json::json;

use crate::common::{Folder, scalar_system};

#[test]
fn every_listed_system_works_with_no_options() {
    let folder = Folder::new();
    let listing = folder.succeed("systems");
    let names: Vec<&str> = listing.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(names, foldline::System::bundled().collect::<Vec<_>>());
    assert_eq!(folder.json("systems")["systems"].as_array().unwrap().len(), names.len());
    for name in names {
        for command in ["show", "equilibria", "diagram"] {
            if (command, name) == ("equilibria", "ring_spiking") {
                // Its theory has no dynamics, and so no eigenvalues.
                folder.refuse("equilibria ring_spiking", "try `bump predict`");
            } else {
                assert!(folder.succeed(&format!("{command} {name}")).starts_with(name));
            }
        }
    }
}

#[test]
fn show_prints_the_system_as_read() {
    let folder = Folder::new();
    let shown = folder.succeed("show rate_1d --set a=7.25 --box x=-3:4");
    for part in ["7.25", "-3:4", "x' = -x + logistic(a*(x - theta))"] {
        assert!(shown.contains(part), "{shown}");
    }
    assert_eq!(folder.json("show lc")["states"][1]["name"], "u");
}

#[test]
fn a_copy_of_the_source_is_the_same_system() {
    let folder = Folder::new();
    folder.write("mine.ron", folder.succeed("show lc --source"));
    assert_eq!(folder.json("diagram mine.ron"), folder.json("diagram lc"));
}

#[test]
fn the_table_and_the_figure_share_their_labels() {
    let folder = Folder::new();
    let table = folder.succeed("diagram four_population_b --par mu0=-300:300");
    assert!(table.contains("Wrote output") && table.contains("Audit"), "{table}");
    assert!(table.lines().any(|line| line.contains("F5") && line.contains("41.986")), "{table}");
    let figure = folder.read("output/four_population_b-diagram-mu0.svg");
    for text in (1..=8).map(|k| format!(">F{k}<")).chain(["μ₀ (Hz)".into(), "E = 0.128".into()]) {
        assert!(figure.contains(&text), "{text}");
    }
}

#[test]
fn json_records_the_options_and_writes_no_file() {
    let folder = Folder::new();
    let result = folder.json("diagram rate_1d --par theta=−1:1 --set a=10 --box x=-1:2 --y -2*x --seed 7");
    assert_eq!((&result["format"], &result["seed"]), (&json!(1), &json!(7)));
    assert_eq!(result["options"]["range"], json!([-1.0, 1.0]));
    assert_eq!(result["box"]["x"], json!([-1.0, 2.0]));
    let fold = &result["special_points"][0];
    assert_abs_diff_eq!(fold["par"].as_f64().unwrap(), 0.31904537, epsilon = 1e-8);
    assert_abs_diff_eq!(fold["y"].as_f64().unwrap(), -2.0 * 0.11270167, epsilon = 1e-7);
    assert!(folder.list(".").is_empty());
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let folder = Folder::new();
    for command in ["diagram", "equilibria"] {
        let [one, three] = [1, 3].map(|threads| folder.json(&format!("{command} two_population --threads {threads}")));
        assert_eq!(one, three);
    }
}

#[test]
fn help_has_an_example_for_each_command() {
    for command in ["systems", "show", "diagram", "equilibria", "plot"] {
        assert!(Folder::new().succeed(&format!("{command} --help")).contains(&format!("\n  foldline {command}")));
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    let folder = Folder::new();
    for arguments in ["systems", "show lc --source", "diagram lc", "diagram lc --json"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = folder.command(arguments).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{arguments}: {output:?}");
    }
}

#[test]
fn diagrams_with_little_to_show_still_draw() {
    let folder = Folder::new();
    for (rate, y) in [("1 + p^2 + x^2", "x"), ("-x", "x"), ("p - x", "3"), ("p - x", "sqrt(x)")] {
        folder.write("s.ron", scalar_system(&[format!("x' = {rate}")]));
        folder.succeed(&format!("diagram s.ron --y {y} -o d.svg -o d.csv"));
        folder.succeed("equilibria s.ron -o e.svg -o e.csv");
        assert!(!folder.read("d.svg").contains("NaN") && !folder.read("d.csv").contains("NaN"));
    }
}

#[test]
fn the_table_says_why_a_branch_ends_early() {
    let folder = Folder::new();
    let table = folder.succeed("diagram lc --box v=-0.5:0.5");
    assert!(table.contains("Branch 1, at P = 0.5, leaves") && table.contains("--box"), "{table}");
}

#[test]
fn tables_of_large_systems_stay_short() {
    let folder = Folder::new();
    let text = r#"System(parameters: {"p": (value: 0, range: (-1, 1))}, states: {"x[1..120]": (bounds: (-2, 2))},
        equations: ["x1' = p + x1 - x1^3", "x[j]' = x[j-1] - j*x[j] for j in 2..120"])"#;
    folder.write("chain.ron", text);
    for command in ["diagram", "equilibria"] {
        let table = folder.succeed(&format!("{command} chain.ron"));
        assert!(table.lines().count() < 20 && table.lines().all(|line| line.len() < 200), "{table}");
    }
}

#[test]
fn the_deepest_formulas_fit_on_the_stack() {
    let folder = Folder::new();
    let chain = |depth: usize| {
        let links = (1..depth).map(|k| format!("f{k}(z) = f{}(z)", k + 1));
        let ends = ["x' = p - f1(x)".into(), format!("f{depth}(z) = z")];
        scalar_system(&links.chain(ends).collect::<Vec<_>>())
    };
    folder.write("deep.ron", chain(790));
    folder.write("deeper.ron", chain(5000));
    for threads in [1, 2] {
        folder.json(&format!("diagram deep.ron --threads {threads}"));
    }
    folder.refuse("diagram deeper.ron", "levels deep");
}
