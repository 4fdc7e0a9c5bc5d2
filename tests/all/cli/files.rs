//! The files that commands write.

use std::fs;

use crate::common::{Folder, scalar_system};

#[test]
fn each_extension_gets_its_format() {
    for command in ["diagram", "equilibria"] {
        let folder = Folder::new();
        let table = folder.succeed(&format!("{command} lc -o r.svg -o r.PNG -o r.csv -o r.json"));
        assert!(table.starts_with("lc: "), "{table}");
        assert_eq!(folder.list("."), ["r.PNG", "r.csv", "r.json", "r.svg"]);
        assert!(folder.read("r.svg").contains("<svg"));
        assert!(fs::read(folder.path("r.PNG")).unwrap().starts_with(b"\x89PNG"));
        assert_eq!(folder.read("r.json"), folder.succeed(&format!("{command} lc --json")));
    }
}

#[test]
fn csv_has_a_row_for_each_point_with_every_digit() {
    let folder = Folder::new();
    let result = folder.json("diagram lc --y h -o d.csv");
    let mut reader = csv::Reader::from_path(folder.path("d.csv")).unwrap();
    let headings = ["P", "v", "u", "h", "branch", "stable", "unstable_directions", "special", "label"];
    assert_eq!(reader.headers().unwrap(), &headings[..]);
    let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
    assert_eq!(rows.len(), result["branches"][0]["points"].as_array().unwrap().len());
    let hopf = rows.iter().find(|row| &row[8] == "H2").unwrap();
    assert_eq!(&hopf[7], "hopf");
    assert_eq!(hopf[0].parse().ok(), result["special_points"][1]["par"].as_f64());
}

#[test]
fn names_stay_text() {
    let folder = Folder::new();
    let fields = r#"System(name: "../../up", title: "<b>&\u{1b}[2J", outputs: {"=1+1": "x"},"#;
    folder.write("odd.ron", scalar_system(&["x' = p - x"]).replace("System(", fields));
    for arguments in ["show odd.ron", "equilibria odd.ron", "diagram odd.ron"] {
        assert!(!folder.succeed(arguments).contains('\x1b'));
    }
    assert_eq!(folder.list("output"), ["______up-diagram-p.svg", "______up-equilibria.svg"]);
    assert!(folder.read("output/______up-diagram-p.svg").contains(">&lt;b&gt;&amp;[2J<"));
    folder.succeed("diagram odd.ron --y =1+1 -o d.csv");
    assert!(folder.read("d.csv").starts_with("p,x,'=1+1,"));
}

#[test]
fn the_table_survives_a_figure_that_cannot_be_written() {
    let folder = Folder::new();
    folder.write("output", "");
    let run = folder.run("diagram lc");
    assert!(run.status == Some(2) && run.stdout.contains("Hopf") && run.stderr.contains("-o"), "{run:?}");
}

#[cfg(unix)]
#[test]
fn replacing_a_file_respects_its_permissions_and_links() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = Folder::new();
    let mode = |name| fs::metadata(folder.path(name)).unwrap().permissions().mode() & 0o777;
    for (name, mode) in [("private.csv", 0o600), ("locked.csv", 0o444)] {
        folder.write(name, "old");
        fs::set_permissions(folder.path(name), fs::Permissions::from_mode(mode)).unwrap();
    }
    folder.write("ordinary", "");
    symlink("private.csv", folder.path("link.csv")).unwrap();
    folder.succeed("equilibria lc -o new.csv -o link.csv");
    assert_eq!((mode("new.csv"), mode("private.csv")), (mode("ordinary"), 0o600));
    assert!(folder.path("link.csv").is_symlink());
    assert_eq!(folder.read("private.csv"), folder.read("new.csv"));
    folder.refuse("equilibria lc -o locked.csv", "read-only");
}
