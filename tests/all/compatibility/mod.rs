//! What version 0.1.0 offered is still there: its Rust items in `api.rs`, and its command line in `flags.txt`.

mod api;

use crate::common::Folder;

/// Arguments are parsed in order, so a final `--help` succeeds only if all before it are understood.
#[test]
fn every_command_and_flag_is_still_accepted() {
    let folder = Folder::new();
    let is_accepted = |arguments: &str| folder.run(&format!("{arguments} --help")).status == Some(0);
    let mut lost = Vec::new();
    for paragraph in include_str!("flags.txt").split("\n\n").filter(|paragraph| !paragraph.starts_with('#')) {
        let (command, flags) = paragraph.split_once(':').unwrap();
        let calls = flags.split_whitespace().map(|flag| format!("{command} {flag}"));
        lost.extend(calls.filter(|call| !is_accepted(call)));
    }
    assert!(lost.is_empty(), "no longer accepted: {lost:?}");
    // The same check must notice each kind of loss.
    for unknown in ["gone", "bump gone", "diagram --gone", "diagram -g=2", "portrait --flow=gone", "completions gone"] {
        assert!(!is_accepted(unknown), "{unknown}");
    }
}
