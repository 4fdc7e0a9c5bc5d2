//! Tables, and formulas in place of numbers.

use std::f64::consts::PI;

use approx::assert_abs_diff_eq;
use foldline::SpecialKind::Kink;
use foldline::System;

use super::{last, model, run};
use crate::common::Folder;
use crate::models::{assert_points, traced};

const TENT: &str = "3\n0\n2\n0\n1\n0\n";

#[test]
fn a_table_of_a_formula_is_interpolated() {
    let system = model("table f % 5 0 4 t^2; x'=f(x)");
    for system in [System::from_ron(&system.to_ron().unwrap()).unwrap(), system] {
        let values = [0.5, 2.0, 3.25].map(|x| system.rates(&[x]).unwrap()[0]);
        assert_abs_diff_eq!(&values[..], &[0.5, 4.0, 10.75][..], epsilon = 1e-12);
    }
}

#[test]
fn a_table_has_corners_and_can_drive_a_run() {
    let native = |equation: &str| {
        let text = format!(
            r#"System(parameters: {{"p": 0}}, states: {{"x": (bounds: (0, 2))}}, equations: ["{equation}"],
                tables: {{"f": (range: (0, 2), values: [0, 1, 0])}})"#
        );
        System::from_ron(&text).unwrap()
    };
    assert_points(&traced(&native("x' = p - f(x)"), "p", 0.5, 1.5), &[(Kink, &[1.0])], 1e-6);
    assert_abs_diff_eq!(last(&run(&native("x' = f(t)"), 2.0), "x"), 1.0, epsilon = 1e-8);
}

#[test]
fn a_file_beside_the_model_is_read_and_carried() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("models")).unwrap();
    folder.write("models/m.ode", "table f f.tab\nx'=f(t)\n@ total=2");
    folder.write("models/f.tab", TENT.replace('\n', "\r\n"));
    let result = folder.json("simulate models/m.ode");
    assert_abs_diff_eq!(result["extremes"]["x"]["max"].as_f64().unwrap(), 1.0, epsilon = 1e-8);
    assert_eq!(result["system"]["tables"]["f.tab"], TENT);
    folder.write("m.ron", folder.succeed("show models/m.ode --as ron"));
    assert_eq!(folder.json("simulate m.ron")["extremes"], result["extremes"]);

    for (text, cause) in [
        ("", "f.tab is empty"),
        ("3", "must start with the count"),
        ("3\n0\n2\n0\n1\n", "announces 3 values, but has 2"),
        ("3\n0\n2\n0\nnan\n0\n", "no finite number in line 5"),
        ("3\n2\n0\n0\n1\n0\n", "bad range"),
        ("3\n0\n2\n0 1 0\n", "several numbers in line 4"),
        ("1e18\n0\n2\n0\n", "announces"),
    ] {
        folder.write("models/f.tab", text);
        folder.refuse("simulate models/m.ode", cause);
    }
    std::fs::remove_file(folder.path("models/f.tab")).unwrap();
    folder.refuse("simulate models/m.ode", "is not beside the model");
}

#[test]
fn numbers_may_be_formulas() {
    let folder = Folder::new();
    folder.write(
        "m.ron",
        r#"System(parameters: {"a": "pi/20", "b": 0}, states: {"x": ()}, equations: ["x' = a + b - x"])"#,
    );
    let result = folder.json("equilibria m.ron --set b=sqrt(2)/2 --box x=-pi:2*pi");
    assert_abs_diff_eq!(
        result["equilibria"][0]["state"]["x"].as_f64().unwrap(),
        PI / 20.0 + 0.5_f64.sqrt(),
        epsilon = 1e-12
    );
    assert_eq!(result["box"]["x"], serde_json::json!([-PI, 2.0 * PI]));
    folder.refuse("equilibria m.ron --set b=1/", "1/");
    folder.refuse("equilibria m.ron --set b=ln(0)", "finite");
}
