//! No command writes over what it reads.

use std::fs;
use std::os::unix::fs::symlink;

use crate::common::Folder;

const MODEL: &str = "par p=1\nwiener w\nx'=p-x+0.1*w\ny'=x-y\n@ total=1\n";

#[test]
fn a_model_is_refused_as_the_output_of_any_command_by_any_name() {
    let folder = Folder::new();
    folder.write("m.csv", MODEL);
    fs::create_dir(folder.path("sub")).unwrap();
    symlink("../m.csv", folder.path("sub/soft.svg")).unwrap();
    symlink(".", folder.path("here")).unwrap();
    fs::hard_link(folder.path("m.csv"), folder.path("hard.json")).unwrap();
    for command in [
        "diagram m.csv --par p=0:1",
        "equilibria m.csv",
        "portrait sub/soft.svg",
        "simulate hard.json",
        "trials m.csv",
        "basins m.csv",
        "sweep m.csv --grid p=0,1",
        "curves m.csv --x x=0:1 --y x",
        "bump predict m.csv",
    ] {
        for output in ["m.csv", "sub/../m.csv", "here/m.csv", "sub/soft.svg", "hard.json"] {
            folder.refuse(&format!("{command} -o first.svg -o {output}"), "it is the same file as the input");
        }
    }
    let appended = fs::File::options().append(true).open(folder.path("m.csv")).unwrap();
    assert_eq!(folder.command("show m.csv").stdout(appended).output().unwrap().status.code(), Some(2));
    assert_eq!(folder.list("."), ["hard.json", "here", "m.csv", "sub"]);
    assert_eq!(folder.read("m.csv"), MODEL);
}

#[test]
fn profiles_rings_and_results_are_inputs_too() {
    let folder = Folder::new();
    let rates = (-18..18).map(|k| format!("{},{}\n", 10 * k, 2.0 + 40.0 * (-f64::from(k * k) / 16.0).exp()));
    folder.write("t.csv", format!("degrees,rate\n{}", rates.collect::<String>()));
    folder.write("ring.ron", folder.succeed("show ring_rate --source"));
    symlink("t.csv", folder.path("t.ron")).unwrap();
    folder.refuse("bump fit ring_rate --profile t.csv -o t.csv", "same file as the input t.csv");
    folder.refuse("bump fit ring_rate --profile t.csv --save t.ron", "same file as the input t.csv");
    folder.refuse("bump fit ring.ron --target g1=40 --save ./ring.ron", "same file as the input ring.ron");
    folder.refuse("bump fit ring.ron --target g1=40 --save absent/ring.ron", "there is no folder absent");
    for shard in 0..2 {
        folder.succeed(&format!("sweep rate_1d --time 1 -n 5 --grid theta=0,1 --shard {shard}/2 -o {shard}.json"));
    }
    for command in ["plot 1.json", "plot 0.json 1.json", "merge 0.json 1.json"] {
        folder.refuse(&format!("{command} -o 1.json"), "same file as the input 1.json");
    }
}

#[test]
fn files_that_foldline_names_itself_are_checked() {
    let folder = Folder::new();
    folder.write("m.ode", MODEL);
    fs::create_dir(folder.path("output")).unwrap();
    symlink("../m.ode", folder.path("output/m-equilibria.svg")).unwrap();
    folder.refuse("equilibria m.ode", "the figure could go to output/m-equilibria.svg");
    fs::hard_link(folder.path("m.ode"), folder.path("foldline-sweep-0.journal")).unwrap();
    folder.refuse("sweep m.ode --grid p=0,1 -o s.json", "the journal could go to");
    assert_eq!(folder.read("m.ode"), MODEL);
}

#[test]
fn links_are_followed_to_files_that_do_not_exist_yet() {
    let folder = Folder::new();
    fs::create_dir(folder.path("sub")).unwrap();
    for (link, target) in
        [("a.csv", "sub/b.csv"), ("sub/b.csv", "new.json"), ("lost.csv", "absent/x"), ("loop.csv", "loop.csv")]
    {
        symlink(target, folder.path(link)).unwrap();
    }
    folder.refuse("equilibria lc -o a.csv -o sub/new.json", "same file as the output a.csv");
    folder.refuse("equilibria lc -o lost.csv", "there is no folder absent");
    folder.refuse("equilibria lc -o loop.csv", "symbolic links");
    folder.refuse("equilibria lc -o new.csv/", "folder");
    folder.succeed("equilibria lc -o a.csv");
    assert!(folder.path("a.csv").is_symlink() && folder.path("sub/b.csv").is_symlink());
    assert!(folder.read("sub/new.json").starts_with("v,u,"));
    assert_eq!(folder.list("sub"), ["b.csv", "new.json"]);
}

/// The scheduler's part is played by a script that runs each task in turn.
#[test]
fn the_slurm_script_resumes_stopped_shards_and_refuses_those_of_another_model() {
    use std::os::unix::fs::PermissionsExt;

    let folder = Folder::new();
    let sbatch = r#"#!/bin/bash
tasks=0
while [[ $1 == --* ]]; do [[ $1 == --array=* ]] && tasks=$(seq 0 "${1##*-}"); shift; done
for task in $tasks; do SLURM_ARRAY_TASK_ID=$task bash "$@" >&2; done
echo 1"#;
    folder.write("sbatch", sbatch);
    fs::set_permissions(folder.path("sbatch"), fs::Permissions::from_mode(0o755)).unwrap();
    folder.write("m.ode", MODEL);
    let sweep = "m.ode --grid p=0:1:4 -n 10 --box x=-2:2 --box y=-2:2";
    let submit = || {
        let mut bash = std::process::Command::new("bash");
        bash.args([concat!(env!("CARGO_MANIFEST_DIR"), "/examples/sweep.slurm"), "run", "2"]).args(sweep.split(' '));
        bash.env("PATH", format!("{}:{}", folder.path("").display(), std::env::var("PATH").unwrap()));
        bash.env("FOLDLINE", env!("CARGO_BIN_EXE_foldline")).current_dir(folder.path("")).output().unwrap()
    };
    assert!(submit().status.success());
    let whole = folder.succeed(&format!("sweep {sweep} --json -o whole.json"));
    assert_eq!(folder.read("run/sweep.json"), whole);

    assert_eq!(folder.run(&format!("sweep {sweep} --shard 1/2 --time-limit 1e-9 -o run/shard-1.json")).status, Some(1));
    let log = String::from_utf8(submit().stderr).unwrap();
    assert!(log.contains("Wrote run/shard-1.json") && !log.contains("Wrote run/shard-0.json"), "{log}");
    assert_eq!(folder.read("run/sweep.json"), whole);

    folder.write("m.ode", MODEL.replace("0.1", "0.2"));
    let refused = submit();
    assert!(refused.status.code() == Some(2) && refused.stderr.starts_with(b"run holds another sweep"), "{refused:?}");
}
