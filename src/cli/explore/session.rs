//! Runs the page's command lines, and keeps their latest results for probing and export.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde::Deserialize;
use serde_json::json;

use super::http::Response;
use super::probe::{self, Pointer};
use super::server::STACK_BYTES;
use super::source::Source;
use crate::cli::Call;
use crate::cli::options::Model;
use crate::{Control, Error, FigureOptions, Picture, Report, Result, Saved, System};

/// None of these commands has an option that names a file to read, and nothing here writes one.
const COMMANDS: [&str; 4] = ["diagram", "portrait", "simulate", "bump predict"];
/// A tab has three panes, each with an analysis that runs and one that is winding down.
const MOST_RUNNING: usize = 8;
/// The panes whose results are kept, which are those of a few tabs.
const MOST_KEPT: usize = 12;

#[derive(Deserialize)]
pub(super) struct Draw {
    /// Names a pane of one tab. A request with a higher `serial` cancels the others for its pane.
    pane: String,
    serial: u64,
    command: String,
    options: Vec<String>,
    /// The room that the figure has on the page.
    pixels: [f64; 2],
}

#[derive(Deserialize)]
pub(super) struct Probe {
    pane: String,
    pointer: Pointer,
}

#[derive(Deserialize)]
pub(super) struct Export {
    pane: String,
    format: String,
}

/// What a pane shows.
struct Shown {
    pane: String,
    serial: u64,
    system: System,
    result: Saved,
    looks: FigureOptions,
}

pub(super) struct Session {
    source: Mutex<Source>,
    time_limit: Duration,
    /// The pane, the serial number and the control of each analysis under way.
    running: Mutex<Vec<(String, u64, Control)>>,
    shown: Mutex<VecDeque<Arc<Shown>>>,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl From<Error> for Response {
    fn from(error: Error) -> Self {
        Self::error(422, error.to_string())
    }
}

impl Session {
    pub fn new(model: Model, time_limit: Duration) -> Result<Self> {
        Ok(Self {
            source: Mutex::new(Source::open(model)?),
            time_limit,
            running: Mutex::default(),
            shown: Mutex::default(),
        })
    }

    pub fn model(&self) -> Response {
        let mut source = locked(&self.source);
        source.refresh();
        Response::json(&source.describe())
    }

    pub fn draw(&self, Draw { pane, serial, command, options, pixels }: Draw) -> Result<Response, Response> {
        if !COMMANDS.contains(&command.as_str()) {
            return Err(Response::error(
                400,
                format!("the explorer runs only these commands: {}", COMMANDS.join(", ")),
            ));
        }
        let (subject, model) = {
            let source = locked(&self.source);
            (source.subject.clone(), source.model.words())
        };
        let command = || command.split(' ').map(String::from);
        let call = Call::parse(&command().chain(["system".into()]).chain(options.clone()).collect::<Vec<_>>())?;
        let (looks, control) = (call.figure_options()?, self.start(&pane, serial)?);
        // With a pool of its own, a quick analysis does not queue behind a slow one. The side panes leave room for the
        // diagram, which follows a slider.
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let threads = if command().eq(["diagram"]) { cores } else { cores.div_ceil(3) };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build();
        let compute = || pool.ok().map(|pool| pool.install(|| call.compute(Some(subject), control)));
        let outcome = catch_unwind(AssertUnwindSafe(compute)).ok().flatten();
        self.finish(&pane, serial)?;
        let result = outcome
            .ok_or_else(|| Response::error(500, "foldline failed by a fault of its own; see its terminal"))??;

        let (picture, record) = (for_screen(&result, &looks, pixels)?, result.record());
        let line: Vec<String> = ["foldline".into()].into_iter().chain(command()).chain(model).chain(options).collect();
        let axes = match &result {
            Saved::Diagram(diagram) => [&diagram.options.par, &diagram.options.y],
            Saved::Portrait(portrait) => [&portrait.options.x, &portrait.options.y],
            _ => [&None; 2],
        };
        let response = Response::json(&json!({
            "svg": picture.svg(),
            "frame": picture.frame(),
            "axes": axes,
            "line": line.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(" "),
            "stem": result.file_stem(),
            "table": result.table(),
            "partial": record.partial,
            "warnings": record.warnings.iter().chain(picture.warnings()).collect::<Vec<_>>(),
        }));
        self.keep(Shown { pane, serial, system: record.open_system()?, result, looks });
        Ok(response)
    }

    /// Cancels the older analyses of a pane, and gives the new one its control.
    fn start(&self, pane: &str, serial: u64) -> Result<Control, Response> {
        let (mut running, control) = (locked(&self.running), Control::with_time_limit(self.time_limit));
        for (_, other, control) in running.iter().filter(|(own, ..)| own == pane) {
            if *other >= serial {
                return Err(superseded());
            }
            control.interrupt();
        }
        if running.len() >= MOST_RUNNING {
            return Err(Response::error(503, format!("{MOST_RUNNING} analyses are running already")));
        }
        running.push((pane.into(), serial, control.clone()));
        Ok(control)
    }

    /// An error if the analysis was cancelled.
    fn finish(&self, pane: &str, serial: u64) -> Result<(), Response> {
        let mut running = locked(&self.running);
        let own = running.extract_if(.., |(own, number, _)| own == pane && *number == serial).next();
        if own.is_some_and(|(.., control)| control.was_interrupted()) { Err(superseded()) } else { Ok(()) }
    }

    fn keep(&self, new: Shown) {
        let mut shown = locked(&self.shown);
        if shown.iter().all(|old| old.pane != new.pane || old.serial < new.serial) {
            shown.retain(|old| old.pane != new.pane);
            shown.push_front(Arc::new(new));
            shown.truncate(MOST_KEPT);
        }
    }

    fn shown(&self, pane: &str) -> Result<Arc<Shown>, Response> {
        let found = locked(&self.shown).iter().find(|shown| shown.pane == pane).cloned();
        found.ok_or_else(|| Response::error(404, "this figure is no longer held; reload the page"))
    }

    pub fn probe(&self, Probe { pane, pointer }: Probe) -> Result<Response, Response> {
        let shown = self.shown(&pane)?;
        Ok(Response::json(&probe::describe(&shown.system, &shown.result, &pointer)?))
    }

    /// The file that the pane's command line writes.
    pub fn export(&self, Export { pane, format }: Export) -> Result<Response, Response> {
        let Shown { result, looks, .. } = &*self.shown(&pane)?;
        Ok(match format.as_str() {
            "svg" => Response::of("image/svg+xml", result.picture(looks)?.svg()),
            "pdf" => Response::of("application/pdf", result.picture(looks)?.pdf()?),
            "csv" => Response::of("text/csv; charset=utf-8", result.csv()?),
            "json" => Response::of("application/json", result.json()?),
            _ => return Err(Response::error(400, "a figure is saved as svg, pdf, csv or json")),
        })
    }
}

fn superseded() -> Response {
    Response::error(409, "a newer request has replaced this one")
}

/// The figure without its title, laid out for the room that it has. If that is too little, the page shrinks it.
fn for_screen(result: &Saved, looks: &FigureOptions, pixels: [f64; 2]) -> Result<Picture> {
    let bare = FigureOptions { title: Some(String::new()), subtitle: Some(String::new()), ..looks.clone() };
    let size = Some(pixels.map(|length| length * 25.4 / 96.0));
    result.picture(&FigureOptions { size, ..bare.clone() }).or_else(|_| result.picture(&bare))
}

/// A word as a shell needs it. shlex would quote every `=` too, which is safe after a command's name.
fn quoted(word: &str) -> String {
    let is_plain = !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_=:,./+".contains(c));
    if is_plain { word.into() } else { shlex::try_quote(word).map(String::from).unwrap_or_default() }
}
