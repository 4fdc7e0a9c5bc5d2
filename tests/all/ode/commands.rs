//! `.ode` files on the command line.

use serde_json::json;

use crate::common::Folder;

const FOLD: &str = "par Iapp=1, Amp=0, c=1/2\nVm'=iapp - vm^2 + amp*sin(t)\naux Twice=2*VM\n";

#[test]
fn the_extension_or_else_the_text_picks_the_reader() {
    let folder = Folder::new();
    folder.write("m.ode", FOLD);
    let converted = folder.succeed("show m.ode --as ron");
    for (name, text, language) in
        [("M.ODE", FOLD, "ode"), ("m.ode.txt", FOLD, "ode"), ("m.Ron", &converted, "ron"), ("m", &converted, "ron")]
    {
        folder.write(name, text);
        assert_eq!(folder.json(&format!("show {name}"))["language"], language);
    }
}

#[test]
fn options_ignore_case_and_results_spell_names_as_declared() {
    let folder = Folder::new();
    folder.write("m.ode", FOLD);
    let result = folder.json("diagram m.ode --par IAPP=-1:1 --box vM=-2:2 --set C=3 --y twice");
    assert_eq!(result["options"]["par"], "Iapp");
    assert_eq!(result["box"]["Vm"], json!([-2.0, 2.0]));
    assert_eq!(result["parameters"]["c"], 3.0);
    assert_eq!(result["special_points"][0]["kind"], "fold");
    assert!(result["warnings"][0].as_str().unwrap().contains("m.ode:1: `1/2`"));
    assert!(folder.succeed("show m.ode").contains("using c = 1"));
}

#[test]
fn the_names_of_outputs_stay_text() {
    let folder = Folder::new();
    folder.write("a&b.ode", "par p=1\nx'=p-x\naux +<b>&c=x\n@ parmin=0,parmax=1,autovar=+<b>&c");
    folder.succeed("diagram a&b.ode --box x=-2:2 -o d.svg -o d.csv");
    let figure = folder.read("d.svg");
    assert!(figure.contains("&lt;b&gt;&amp;c") && !figure.contains("<b>") && !figure.contains("a&b"));
    assert!(folder.read("d.csv").contains(",'+<b>&c"));
}
