//! The model as its file was last saved, or else as it last could be read.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde_json::{Value, json};

use crate::Result;
use crate::cli::Subject;
use crate::cli::options::Model;

/// When a file was changed, and its length. A missing one has none.
type Stamp = Option<(SystemTime, u64)>;

pub(super) struct Source {
    pub model: Model,
    pub subject: Subject,
    /// Counts the times that the model was read anew.
    revision: u64,
    /// Why the file as it is now cannot be read.
    mistake: Option<String>,
    /// The model's file and its tables, as they were before the last reading.
    stamps: Vec<(PathBuf, Stamp)>,
}

fn stamp(path: &Path) -> Stamp {
    let file = path.metadata().ok().filter(std::fs::Metadata::is_file)?;
    Some((file.modified().ok()?, file.len()))
}

impl Source {
    pub fn open(model: Model) -> Result<Self> {
        let stamps = model.file().map(|path| (path.to_owned(), stamp(path))).into_iter().collect();
        let mut source = Self { subject: model.open()?, model, revision: 0, mistake: None, stamps };
        source.watch_tables();
        Ok(source)
    }

    fn watch_tables(&mut self) {
        let tables = self.subject.system.table_files();
        self.stamps.retain(|(path, _)| Some(path.as_path()) == self.model.file() || tables.contains(path));
        for path in tables {
            if self.stamps.iter().all(|(known, _)| known != path) {
                self.stamps.push((path.clone(), stamp(path)));
            }
        }
    }

    /// Reads the files again if they have changed. After a mistake it tries each time, since a new table may be at fault.
    pub fn refresh(&mut self) {
        let mut has_changed = false;
        for (path, known) in &mut self.stamps {
            has_changed |= std::mem::replace(known, stamp(path)) != *known;
        }
        if !has_changed && self.mistake.is_none() {
            return;
        }
        match self.model.open() {
            Ok(subject) => {
                (self.subject, self.revision, self.mistake) = (subject, self.revision + 1, None);
                self.watch_tables();
            }
            Err(error) => self.mistake = Some(error.to_string()),
        }
    }

    /// What the page builds its controls from.
    pub fn describe(&self) -> Value {
        let (system, definition) = (&self.subject.system, self.subject.system.definition());
        let entry = |name: &str, value: f64, range: Option<[f64; 2]>, unit: &str, about: &str| json!({"name": name, "value": value, "range": range, "unit": unit, "about": about});
        let parameters =
            system.parameters().iter().map(|own| entry(&own.name, own.value, own.range, &own.unit, &own.about));
        // A ring's or a network's states cannot be varied or started.
        let has_equations = !system.is_ring() && !system.is_network();
        let states = system.states().iter().filter(|_| !system.is_ring());
        let states = states.map(|own| entry(&own.name, own.initial, own.bounds, &own.unit, &own.about));
        json!({
            "revision": self.revision,
            "mistake": self.mistake,
            "name": system.name(),
            "title": system.title(),
            "isRing": system.is_ring(),
            "hasEquations": has_equations,
            "par": definition.defaults.par.as_deref().map(|name| system.as_declared(name)),
            "parameters": parameters.collect::<Vec<_>>(),
            "states": states.collect::<Vec<_>>(),
            "outputs": definition.outputs.iter().map(|output| &output.name).collect::<Vec<_>>(),
        })
    }
}
