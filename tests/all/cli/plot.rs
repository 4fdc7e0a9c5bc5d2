//! Saved results, read again.

use foldline::{Report, Saved};
use serde_json::{Value, json};

use crate::common::Folder;

#[test]
fn a_saved_result_gives_the_same_files_again() {
    for command in ["diagram wilson_cowan", "equilibria two_population", "equilibria rate_1d"] {
        let folder = Folder::new();
        folder.succeed(&format!("{command} -o a.json -o a.svg -o a.csv"));
        folder.succeed("plot a.json -o b.json -o b.svg -o b.csv");
        for extension in ["json", "svg", "csv"] {
            let [first, second] = ["a", "b"].map(|stem| folder.read(&format!("{stem}.{extension}")));
            assert!(first == second, "{command}: {extension}");
        }
        assert_eq!(folder.succeed("plot a.json"), folder.succeed(command));
    }
}

#[test]
fn a_result_saved_as_utf16_is_read() {
    let folder = Folder::new();
    let text = format!("\u{feff}{}", folder.json("equilibria lc"));
    folder.write("wide.json", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(folder.json("plot wide.json"), folder.json("equilibria lc"));
}

#[test]
fn a_partial_result_is_written_with_its_warnings_and_status_1() {
    let folder = Folder::new();
    let mut result = folder.json("diagram rate_1d");
    (result["partial"], result["warnings"]) = (json!(true), json!(["it stalled\u{1b}"]));
    folder.write("r.json", result.to_string());
    let run = folder.run("plot r.json -o r.svg");
    assert_eq!((run.status, &*run.stderr), (Some(1), "warning: it stalled\u{fffd}\n"));
    assert!(folder.read("r.svg").contains("partial result"));
}

#[test]
fn other_files_are_refused() {
    let folder = Folder::new();
    let whole = folder.succeed("diagram rate_1d --json");
    for (text, message) in [
        ("", "is not a foldline result"),
        ("[1, 2]", "is not a foldline result"),
        (r#"{"format": "A4"}"#, "is not a foldline result"),
        (r#"{"format": 2}"#, "has format 2"),
        (r#"{"format": 1, "command": "dance"}"#, "`dance`"),
        (r#"{"format": 1, "command": "diagram"}"#, "is damaged: missing field"),
        (&whole[..whole.len() / 2], "cut short"),
    ] {
        folder.write("r.json", text);
        folder.refuse("plot r.json", message);
    }
    folder.refuse("plot absent.json", "cannot read absent.json");
}

/// The JSON pointer of every value, with only the first two members of each list.
fn pointers(value: &Value, at: String) -> Vec<String> {
    let members: Vec<(String, &Value)> = match value {
        Value::Array(list) => list.iter().take(2).enumerate().map(|(k, member)| (k.to_string(), member)).collect(),
        Value::Object(map) => map.iter().map(|(key, member)| (key.clone(), member)).collect(),
        _ => Vec::new(),
    };
    let inner = members.into_iter().flat_map(|(key, member)| pointers(member, format!("{at}/{key}")));
    inner.chain([at.clone()]).collect()
}

#[test]
fn no_edit_of_a_result_causes_a_panic() {
    let edits = [json!(null), json!([]), json!({}), json!("é\n"), json!(0), json!(u64::MAX), json!(-1.7e308)];
    for command in ["diagram rate_1d", "equilibria rate_1d", "equilibria wilson_cowan"] {
        let mut result = Folder::new().json(command);
        if let Some(point) = result.pointer_mut("/branches/0/points/1") {
            point["special"] = json!(0);
        }
        for (pointer, edit) in pointers(&result, String::new()).iter().flat_map(|at| edits.iter().map(move |e| (at, e)))
        {
            let mut edited = result.clone();
            *edited.pointer_mut(pointer).unwrap() = edit.clone();
            if let Ok(saved) = Saved::from_json(&edited.to_string()) {
                assert!(!saved.table().is_empty() && saved.csv().is_ok() && saved.svg().is_ok(), "{pointer} = {edit}");
            }
        }
    }
}
