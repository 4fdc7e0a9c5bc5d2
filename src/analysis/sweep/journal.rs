//! Keeps finished cells on disk, so that a killed sweep resumes.
//!
//! An entry is a line with a checksum, appended in one write. It starts with a line break too, so that what a
//! killed run left half written cannot spoil the next entry.

use std::fs::{self, File, TryLockError};
use std::io::{self, BufRead, BufReader, Write};
use std::path::PathBuf;

use rustc_hash::FxHashMap;

use super::Cell;
use super::grid::digest;
use crate::base::error::Error;

/// Where [`sweep_resumable`](crate::sweep_resumable()) keeps its finished cells.
///
/// Each sweep and shard has a file of its own, named after everything that determines its cells.
#[derive(Debug)]
pub struct Journal {
    folder: PathBuf,
    key: u64,
    file: Option<File>,
    fault: Option<Error>,
}

impl Journal {
    /// A journal in `folder`, which is made when a sweep starts.
    pub fn in_folder(folder: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), key: 0, file: None, fault: None }
    }

    /// Why cells could not be kept, if so. The sweep goes on without them.
    pub fn fault(&self) -> Option<&Error> {
        self.fault.as_ref()
    }

    /// Removes the file, unless another run is using it. Call this once the result is safely written.
    pub fn discard(self) {
        let Some(file) = &self.file else { return };
        file.unlock().ok();
        if !matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
            // One that stays costs only its space.
            fs::remove_file(self.path()).ok();
        }
    }

    fn path(&self) -> PathBuf {
        self.folder.join(format!("foldline-sweep-{:016x}.journal", self.key))
    }

    /// Opens the file of the sweep that `key` stands for, and gives its intact cells by number.
    pub(super) fn resume(&mut self, key: u64) -> FxHashMap<usize, Cell> {
        (self.key, self.file, self.fault) = (key, None, None);
        self.read().unwrap_or_else(|cause| {
            self.fault = Some(Error::writing(&self.path(), cause));
            FxHashMap::default()
        })
    }

    fn read(&mut self) -> io::Result<FxHashMap<usize, Cell>> {
        fs::create_dir_all(&self.folder)?;
        let file = File::options().read(true).append(true).create(true).open(self.path())?;
        // The lock only tells `discard` that the file is in use, and some cluster file systems have none.
        file.try_lock_shared().ok();
        let mut cells = FxHashMap::default();
        for line in BufReader::new(&file).split(b'\n') {
            cells.extend(self.entry(&line?));
        }
        self.file = Some(file);
        Ok(cells)
    }

    fn entry(&self, line: &[u8]) -> Option<(usize, Cell)> {
        let (checksum, json) = str::from_utf8(line).ok()?.split_once(' ')?;
        (checksum == self.checksum(json)).then(|| serde_json::from_str(json).ok())?
    }

    fn checksum(&self, json: &str) -> String {
        format!("{:016x}", digest(self.key, json.as_bytes()))
    }

    pub(super) fn append(&mut self, number: usize, cell: &Cell) {
        let Some(mut file) = self.file.as_ref() else { return };
        let line = serde_json::to_string(&(number, cell)).map(|json| format!("\n{} {json}\n", self.checksum(&json)));
        if let Err(cause) = line.map_err(io::Error::from).and_then(|line| file.write_all(line.as_bytes())) {
            self.fault = Some(Error::writing(&self.path(), cause));
        }
    }
}
