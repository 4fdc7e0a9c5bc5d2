//! The tutorial's commands, the recipes of the gallery, and what the docs link to.

use std::fs;
use std::path::Path;

use crate::common::Folder;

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
    ] {
        assert!(run_page(page, |_| true) >= 2);
    }
}

/// Gives the number of commands that were run.
fn run_page(page: &str, is_expected: fn(&[u8]) -> bool) -> usize {
    let (folder, mut printed, mut commands) = (Folder::new(), String::new(), 0);
    for block in page.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("ron", text) => folder.write(text.lines().next().unwrap().trim_start_matches("// "), text),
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
