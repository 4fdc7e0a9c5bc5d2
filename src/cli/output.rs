//! Prints and saves a result, and turns its shortfalls and any failed write into the exit status.

use std::path::{Path, PathBuf};

use super::looks::Looks;
use super::progress::Reading;
use crate::{Error, Report, Result, check_destination};
use clap::Args;
use indexmap::IndexSet;

use super::claims::Claims;
use super::watch::{self, Work};
use super::{Status, complain, terminal};

const FIGURE_FOLDER: &str = "output";

#[derive(Args)]
pub(super) struct Output {
    /// Write a .svg, .pdf, .png, .csv or .json file; repeatable [default: a figure under output/]
    #[arg(short = 'o', long = "output", value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Print the result as JSON in place of the table, and write only what -o names
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    pub looks: Looks,
}

impl Output {
    pub fn check(&self, claims: &mut Claims) -> Result<()> {
        self.looks.options()?;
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

    /// Delivers the result of an analysis, which a signal no longer needs to stop.
    pub fn finish(&self, result: &dyn Report) -> Status {
        watch::set(Work::Counted(Reading { name: "writing".into(), ..Reading::default() }));
        self.deliver(result)
    }

    /// Delivers all that it can: one failed write does not cost the others.
    pub fn deliver(&self, result: &dyn Report) -> Status {
        let mut remarks = IndexSet::new();
        let mut save = |path: &Path| result.save_with(path, &self.looks.options()?).map(|own| remarks.extend(own));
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
        record.warnings.iter().chain(&remarks).for_each(|warning| terminal::note(&format!("warning: {warning}")));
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
