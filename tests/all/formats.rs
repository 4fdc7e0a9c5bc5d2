//! Results and system files of every released format. The files in `tests/formats` are never rewritten.

use std::fs;
use std::path::Path;

use foldline::{Report, Saved, System};
use serde_json::Value;

/// Whether `new` has all that `old` has. It may have gained fields.
fn keeps(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| keeps(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| keeps(new, old))
        }
        _ => new == old,
    }
}

#[test]
fn results_of_format_1_open_whole_and_so_do_the_system_files_in_them() {
    let files = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/1")).unwrap();
    let paths: Vec<_> = files.map(|file| file.unwrap().path()).collect();
    assert!(paths.len() >= 14);
    for path in paths {
        let saved = Saved::open(&path).unwrap();
        let [new, old] = [saved.json().unwrap(), fs::read_to_string(&path).unwrap()];
        assert!(keeps(&serde_json::from_str(&new).unwrap(), &serde_json::from_str(&old).unwrap()), "{path:?}");
        assert!(saved.svg().unwrap().contains("</svg>") && saved.csv().unwrap().lines().count() > 1, "{path:?}");
        let system = System::from_ron(&saved.record().system.source).unwrap();
        assert!(system.parameters().iter().map(|parameter| &parameter.name).eq(saved.record().parameters.keys()));
    }
}
