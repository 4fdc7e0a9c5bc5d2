//! Saved results as input: `rerun`, `portrait --at`, and a fit that is written into its file.

use serde_json::Value;

use crate::common::Folder;

/// Warnings name the model's file, which a result does not hold.
fn findings(text: &str) -> Value {
    let mut result: Value = serde_json::from_str(text).unwrap();
    result["warnings"] = result["warnings"].as_array().unwrap().len().into();
    result
}

#[test]
fn every_kind_of_result_is_repeated_exactly_without_its_files() {
    let folder = Folder::new();
    let commands = [
        "diagram two_population --par mu0=-50:50 --set E=0.1 --box S1=0:0.5 --seed 3",
        "diagram wilson_cowan --cycles --orbit 1.25",
        "diagram lc --par P=0:1 --par2 C=0:1",
        "diagram burster --par z --trajectory",
        "diagram ring_rate",
        "diagram total.ode --par k=0.1:3 --init a=5",
        "diagram table.ode --par p=0:1",
        "diagram spiking_bistable --simulate --at 0 -n 1",
        "equilibria total.ode --init b=2",
        "equilibria lc --freeze u=0.2",
        "portrait lc --basins --overlay P=0.2 --start v=0.1,u=0",
        "portrait unbounded.ode",
        "simulate lc --rest --pulse P=0.2@1:3 --time 20",
        "simulate unbounded.ode --init x=3",
        "simulate rate_1d --noise --seed 5",
        "simulate spiking_bistable --time 50",
        "trials two_population -n 50 --set gammaE=1.1",
        "trials rate_1d -n 50 --until x>0.5 --time 100 --init x=0.3",
        "sweep two_population --grid E=0,0.1 -n 20",
        "basins rate_1d --set theta=0.45 -n 5",
        "attractors unbounded.ode -n 50",
        "prc lc --set P=0.4 --init v=0.5",
        "curves four_population_b --x I=0.25:0.6 --y phiE(I)",
        "bump predict ring_rate",
        "bump fit ring_rate --target g1=44,g_sigma=0.6",
    ];
    folder.write("total.ode", "par k=1\na'=b-k*a\nb'=k*a-b\ninit a=1");
    folder.write("unbounded.ode", "x'=y\ny'=2*(1-x^2)*y-x\ninit x=0.1");
    folder.write("table.ode", "par p=0\ntable f f.tab\nx'=f(p)-x");
    folder.write("f.tab", "3\n0\n1\n1\n4\n2\n");
    let firsts = commands.map(|command| folder.run(&format!("{command} --json")));
    ["total.ode", "unbounded.ode", "table.ode", "f.tab"]
        .iter()
        .for_each(|name| std::fs::remove_file(folder.path(name)).unwrap());
    let mut differing = Vec::new();
    for (command, first) in commands.iter().zip(firsts) {
        folder.write("first.json", &first.stdout);
        let again = folder.run("rerun first.json --json");
        if first.stdout.is_empty() || again.status != first.status || findings(&again.stdout) != findings(&first.stdout)
        {
            differing.push((command, first.stderr, again.stderr));
        }
    }
    assert!(differing.is_empty(), "{differing:#?}");
}

#[test]
fn results_of_the_first_release_are_repeated() {
    let (folder, samples) = (Folder::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats/1"));
    for entry in std::fs::read_dir(samples).unwrap().map(Result::unwrap) {
        std::fs::copy(entry.path(), folder.path("old.json")).unwrap();
        let (old, run) = (findings(&folder.read("old.json")), folder.run("rerun old.json --json"));
        if old["command"] == "compare" {
            assert!(run.status == Some(2) && run.stderr.contains("rerun each"));
            continue;
        }
        assert!(run.status != Some(2), "{entry:?}: {}", run.stderr);
        let new = findings(&run.stdout);
        assert_eq!([&new["command"], &new["parameters"]], [&old["command"], &old["parameters"]]);
        let places = |result: &Value| -> Vec<f64> {
            result["special_points"]
                .as_array()
                .into_iter()
                .flatten()
                .map(|point| point["par"].as_f64().unwrap())
                .collect()
        };
        for place in places(&old) {
            assert!(
                places(&new).iter().any(|own| (own - place).abs() < 1e-5 * (1.0 + place.abs())),
                "{entry:?}: {place}"
            );
        }
    }
}

#[test]
fn a_result_is_not_written_over_and_a_damaged_one_is_refused() {
    let folder = Folder::new();
    folder.succeed("diagram rate_1d -o d.json");
    folder.refuse("rerun d.json -o d.json", "same file");
    folder.write("other.json", folder.read("d.json").replace(r#""parameters":{"#, r#""parameters":{"gone":1,"#));
    folder.refuse("rerun other.json", "unknown parameter `gone`");
    assert_eq!(folder.run("rerun d.json --time-limit 1e-9 --json").status, Some(1));
}

#[test]
fn a_portrait_takes_its_parameter_from_a_special_point() {
    let folder = Folder::new();
    folder.write("m.ode", "par r=0, a=1\nx'=r+a*x-x^3\ny'=-y");
    folder.succeed("diagram m.ode --par r=-3:3 --set a=3 --box x=-3:3 --box y=-1:1 -o d.json");
    let result = findings(&folder.run("portrait d.json --at f2 --json").stdout);
    assert!((result["parameters"]["r"].as_f64().unwrap() - 2.0).abs() < 1e-9 && result["parameters"]["a"] == 3.0);
    assert_eq!((result["box"]["x"][1].as_f64(), result["equilibria"].as_array().unwrap().len()), (Some(3.0), 2));
    folder.refuse("portrait d.json --at H1", "choose from F1, F2");
    folder.refuse("portrait m.ode --at F1", "needs a saved diagram");
    let fast = folder.json("diagram burster --par z -o fast.json");
    let result = findings(&folder.run("portrait fast.json --at H1 --x x --y y --json").stdout);
    let hopf = fast["special_points"].as_array().unwrap().iter().find(|point| point["kind"] == "hopf").unwrap();
    assert_eq!(result["frozen"]["z"], hopf["par"]);
}

#[test]
fn a_fit_changes_nothing_in_its_file_but_the_values() {
    let folder = Folder::new();
    let source =
        folder.succeed("show ring_rate --source").replace("value: 2.3,", "value: /* θ */ \"4.6/2\" /* was 2.3 */,");
    folder.write("ring.ron", &source);
    let fit = folder.json("bump fit ring.ron --set nu_max=60 --target g1=44,g_sigma=0.6 --save fitted.ron");
    let fitted = folder.read("fitted.ron");
    let changed: Vec<_> = source.lines().zip(fitted.lines()).filter(|(old, new)| old != new).collect();
    assert!(
        changed.iter().all(|(line, _)| line.contains("value:")) && fitted.lines().count() == source.lines().count()
    );
    assert!(
        fitted.contains(&format!("/* θ */ {} /* was 2.3 */", fit["fitted"]["w1"])) && fitted.contains("value: 60,")
    );
    assert_eq!(folder.json("bump predict fitted.ron")["parameters"]["w0"], fit["fitted"]["w0"]);
}
