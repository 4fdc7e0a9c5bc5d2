//! Names output files, and replaces them whole or not at all.

use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::Saved;
use crate::base::error::{Error, Result};

#[derive(Clone, Copy)]
pub(super) enum Format {
    Svg,
    Pdf,
    Png,
    Csv,
    Json,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("svg") => Ok(Self::Svg),
            Some("pdf") => Ok(Self::Pdf),
            Some("png") => Ok(Self::Png),
            Some("csv") => Ok(Self::Csv),
            Some("json") => Ok(Self::Json),
            _ => Err(Error::input(format!(
                "cannot write {}: the name must end in .pdf, .svg, .png, .csv or .json",
                path.display()
            ))),
        }
    }
}

/// Checks that [`Report::save`](super::Report::save) could write `path`, so that no long analysis is lost to a typo.
///
/// ```
/// assert!(foldline::check_destination("figure.pgn").is_err());
/// ```
pub fn check_destination(path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    Format::of(path)?;
    Saved::check_writable(path)
}

/// Joins `parts` into a file name with no separator, dot or leading dash in it.
pub(super) fn stem(parts: &[&str]) -> String {
    /// Three parts of this length stay within the 255 bytes that file systems allow a name.
    const LONGEST_BYTES: usize = 64;
    let plain = |part: &&str| {
        let part = &part[..part.floor_char_boundary(LONGEST_BYTES)];
        part.chars().map(|c| if c.is_alphanumeric() { c } else { '_' }).collect::<String>()
    };
    parts.iter().filter(|part| !part.is_empty()).map(plain).collect::<Vec<_>>().join("-")
}

pub(super) fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let attempt = || match Draft::prepare(path)? {
        None => write(&mut fs::OpenOptions::new().write(true).open(path)?),
        Some(mut draft) => write(&mut draft.file).and_then(|()| draft.commit()),
    };
    attempt().map_err(|cause| Error::writing(path, cause))
}

/// What the `foldline` command needs of this module. None of it is supported API.
#[doc(hidden)]
impl Saved {
    /// Replaces a file as [`Report::save`](super::Report::save) does.
    pub fn write_text(path: &Path, text: &str) -> Result<()> {
        replace(path, |out| out.write_all(text.as_bytes()))
    }

    /// Checks that a file of any kind could be written.
    pub fn check_writable(path: &Path) -> Result<()> {
        Draft::prepare(path).map(drop).map_err(|cause| Error::writing(path, cause))
    }

    /// The full path of the file that writing to `path` would replace or make.
    pub fn target_of(path: &Path) -> io::Result<PathBuf> {
        target_of(path)
    }

    /// For a program that is about to end: removes all drafts, and blocks any thread that goes on writing files.
    pub fn abandon_writes() {
        let drafts = drafts();
        drafts.iter().for_each(|draft| _ = fs::remove_file(draft));
        std::mem::forget(drafts);
    }
}

/// The drafts that exist. One is made, renamed or removed only under this lock.
fn drafts() -> MutexGuard<'static, Vec<PathBuf>> {
    static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A symbolic link stays, and the file that it leads to is written, whether or not that exists yet.
fn target_of(path: &Path) -> io::Result<PathBuf> {
    /// As many as Linux follows.
    const MOST_LINKS: usize = 40;
    let folder_of = |path: &Path| Path::new(".").join(path.parent().unwrap_or(path));
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(next) = fs::read_link(&path) else {
            let (folder, name) = (folder_of(&path), path.file_name().unwrap_or_default());
            // `file_name` overlooks a final separator, with which a name can only be a folder's.
            if !path.as_os_str().as_encoded_bytes().ends_with(name.as_encoded_bytes()) {
                return Err(io::Error::new(ErrorKind::IsADirectory, "it names a folder"));
            }
            if !folder.is_dir() {
                let folder = path.parent().unwrap_or(&path).display();
                return Err(io::Error::new(ErrorKind::NotFound, format!("there is no folder {folder}")));
            }
            return Ok(folder.canonicalize()?.join(name));
        };
        path.pop();
        path.push(next);
    }
    Err(io::Error::other("its symbolic links lead in a circle"))
}

/// The new contents of a file. They lie beside it, since a rename is atomic only within a file system.
struct Draft {
    file: fs::File,
    path: PathBuf,
    target: PathBuf,
}

impl Draft {
    /// A pipe or a device gets none, since a rename would destroy it.
    fn prepare(path: &Path) -> io::Result<Option<Self>> {
        let old = match fs::metadata(path) {
            Ok(old) if old.is_dir() => return Err(io::Error::new(ErrorKind::IsADirectory, "it is a folder")),
            Ok(old) if !old.is_file() => return Ok(None),
            Ok(old) if old.permissions().readonly() => {
                return Err(io::Error::new(ErrorKind::PermissionDenied, "it is read-only"));
            }
            Ok(old) => Some(old),
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        let (target, mut drafts) = (target_of(path)?, drafts());
        let folder = target.parent().unwrap_or(&target);
        // tempfile's own way of opening would make the result private to its owner.
        let made = tempfile::Builder::new().prefix(".foldline-").make_in(folder, |path| fs::File::create_new(path))?;
        let (file, path) = made.keep()?;
        drafts.push(path.clone());
        if let Some(old) = old {
            // Some file systems have no permissions to set.
            file.set_permissions(old.permissions()).ok();
        }
        Ok(Some(Self { file, path, target }))
    }

    fn commit(self) -> io::Result<()> {
        // Otherwise a crash could leave the new name on an empty file. Some file systems cannot sync.
        let is_unsupported =
            |cause: &io::Error| matches!(cause.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput);
        self.file.sync_all().or_else(|cause| if is_unsupported(&cause) { Ok(()) } else { Err(cause) })?;
        let mut drafts = drafts();
        fs::rename(&self.path, &self.target)?;
        drafts.retain(|draft| *draft != self.path);
        drop(drafts);
        // The rename must reach the disk before a sweep's journal is removed. Not every system can open a folder.
        if let Some(Ok(folder)) = self.target.parent().map(fs::File::open) {
            folder.sync_all().ok();
        }
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let mut drafts = drafts();
        if let Some(place) = drafts.iter().position(|draft| *draft == self.path) {
            fs::remove_file(drafts.swap_remove(place)).ok();
        }
    }
}
