//! Prints and saves a result, and turns its shortfalls and any failed write into the exit status.

use std::path::{Path, PathBuf};

use clap::Args;
use foldline::{Error, Report, Result, check_destination};

use super::claims::Claims;
use super::watch::{self, Work};
use super::{Status, complain, terminal};

const FIGURE_FOLDER: &str = "output";

#[derive(Args)]
pub(super) struct Output {
    /// Write a .svg, .png, .csv or .json file; repeatable [default: a figure under output/]
    #[arg(short = 'o', long = "output", value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Print the result as JSON in place of the table, and write only what -o names
    #[arg(long)]
    json: bool,
}

impl Output {
    pub fn check(&self, claims: &mut Claims) -> Result<()> {
        if self.paths.is_empty() && !self.json {
            claims.check_folder(Path::new(FIGURE_FOLDER), "svg", "the figure")?;
        }
        self.paths.iter().try_for_each(|path| claims.add_output(path).and_then(|()| check_destination(path)))
    }

    /// Starts a command that only converts saved results.
    pub fn start(&self, results: &[PathBuf]) -> Result<()> {
        watch::start(Work::Disposable);
        self.check(&mut Claims::of_inputs(results.iter().map(PathBuf::as_path))?)
    }

    /// The folder of the first file to be written, if any is.
    pub fn folder(&self) -> Option<PathBuf> {
        match self.paths.first() {
            Some(path) => path.parent().map(PathBuf::from),
            None => (!self.json).then(|| FIGURE_FOLDER.into()),
        }
    }

    /// Delivers all that it can: one failed write does not cost the others.
    pub fn deliver(&self, result: &impl Report) -> Status {
        self.deliver_any(result, &|path| result.save(path))
    }

    /// Compiled once for all kinds of result. `Report::save` is generic, so it is passed apart.
    fn deliver_any(&self, result: &dyn Report, save: &dyn Fn(&Path) -> Result<()>) -> Status {
        let record = result.record();
        // Files come first, so that they exist by the time a reader of standard output has its answer.
        let mut saved: Vec<_> = self.paths.iter().map(|path| save(path).map(|()| path.clone())).collect();
        if self.paths.is_empty() && !self.json {
            saved.push(default_figure(result).and_then(|path| save(&path).map(|()| path)));
        }
        let printed = if self.json {
            terminal::emit(|out| result.write_json(out))
        } else {
            let notices = saved.iter().flatten().map(|path| format!("Wrote {}\n", path.display()));
            terminal::print(&(result.table() + &notices.collect::<String>()))
        };
        record.warnings.iter().for_each(|warning| terminal::note(&format!("warning: {warning}")));
        let failures = saved.into_iter().filter_map(Result::err).chain(printed.err());
        failures.map(complain).fold(if record.partial { Status::Incomplete } else { Status::Done }, Status::max)
    }
}

/// Where the figure goes if no `-o` is given. Makes its folder.
fn default_figure(result: &dyn Report) -> Result<PathBuf> {
    std::fs::create_dir_all(FIGURE_FOLDER).map_err(|cause| {
        Error::Input(format!("cannot make the folder {FIGURE_FOLDER}: {cause}; name another place with -o"))
    })?;
    Ok(Path::new(FIGURE_FOLDER).join(result.file_stem() + ".svg"))
}
