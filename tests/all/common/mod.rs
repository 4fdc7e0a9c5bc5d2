//! Runs the binary in a folder of its own.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// An empty working folder, removed when it is dropped.
pub struct Folder(TempDir);

/// What a run of the binary printed, and its exit status.
#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in a subfolder, sorted.
    pub fn list(&self, name: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(name)).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The binary, with `arguments` split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_foldline"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        let output = self.command(arguments).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Run { status: output.status.code(), stdout, stderr }
    }

    /// The standard output of a run that must succeed.
    #[track_caller]
    pub fn succeed(&self, arguments: &str) -> String {
        let run = self.run(arguments);
        assert_eq!(run.status, Some(0), "foldline {arguments}: {}", run.stderr);
        run.stdout
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.succeed(&format!("{arguments} --json"))).unwrap()
    }

    /// Checks that a run is refused as bad input, with `message` and nothing on standard output.
    #[track_caller]
    pub fn refuse(&self, arguments: &str, message: &str) {
        let run = self.run(arguments);
        let refused = run.status == Some(2) && run.stdout.is_empty() && run.stderr.contains(message);
        assert!(refused, "foldline {arguments} should be refused with {message:?}: {run:?}");
    }
}

/// The text of a system with a state `x` in -2:2 and a parameter `p` in -1:1.
pub fn scalar_system(equations: &[impl AsRef<str>]) -> String {
    let equations: Vec<&str> = equations.iter().map(AsRef::as_ref).collect();
    format!(
        r#"System(
    parameters: {{"p": (value: 0.5, range: (-1, 1))}},
    states: {{"x": (bounds: (-2, 2))}},
    equations: {equations:?},
)"#
    )
}
