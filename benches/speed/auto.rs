//! Times AUTO-07p, from Debian's `auto-07p` and `gfortran`, on the problems in `benches/baselines/auto`.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::measure::{fastest, project_file};

pub struct Times {
    pub compile: f64,
    /// Without the short run that finds a starting point, where one is needed.
    pub run: f64,
}

pub fn time(problem: &str) -> Option<Times> {
    let (data, folder) = (project_file("benches/baselines/auto"), tempfile::tempdir().ok()?);
    let listing = String::from_utf8(Command::new("dpkg").args(["-L", "auto-07p"]).output().ok()?.stdout).ok()?;
    let mut build = Command::new("gfortran");
    build.args(["-g", "-O2", "-fopenmp", "-o", "model"]).arg(data.join(format!("{problem}.f90")));
    let compile = fastest(build.args(listing.lines().filter(|file| file.ends_with(".o"))).current_dir(&folder), 1)?;
    let run = |constants: &Path| {
        fs::copy(constants, folder.path().join("fort.2")).ok()?;
        Some(fastest(Command::new(folder.path().join("model")).current_dir(&folder), 1)?.seconds)
    };
    if run(&data.join(format!("setup.{problem}"))).is_some() {
        fs::copy(folder.path().join("fort.8"), folder.path().join("fort.3")).ok()?;
    }
    let files = fs::read_dir(&data).ok()?.flatten();
    let constants = files.filter(|file| file.file_name().to_string_lossy().starts_with(&format!("c.{problem}")));
    Some(Times { compile: compile.seconds, run: constants.map(|file| run(&file.path())).sum::<Option<f64>>()? })
}
