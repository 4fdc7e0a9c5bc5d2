//! Names output files, and replaces them whole or not at all.

use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::{Error, Result};

#[derive(Clone, Copy)]
pub(super) enum Format {
    Svg,
    Png,
    Csv,
    Json,
}

impl Format {
    pub fn of(path: &Path) -> Result<Self> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("svg") => Ok(Self::Svg),
            Some("png") => Ok(Self::Png),
            Some("csv") => Ok(Self::Csv),
            Some("json") => Ok(Self::Json),
            _ => Err(Error::input(format!(
                "cannot write {}: the name must end in .svg, .png, .csv or .json",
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
    Destination::prepare(path).map(drop).map_err(|cause| Error::writing(path, cause))
}

/// Joins `parts` into a file name with no separator, dot or leading dash in it.
pub(super) fn stem(parts: &[&str]) -> String {
    const LONGEST_BYTES: usize = 64;
    let plain = |part: &&str| {
        let part = &part[..part.floor_char_boundary(LONGEST_BYTES)];
        part.chars().map(|c| if c.is_alphanumeric() { c } else { '_' }).collect::<String>()
    };
    parts.iter().filter(|part| !part.is_empty()).map(plain).collect::<Vec<_>>().join("-")
}

pub(super) fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let attempt = || match Destination::prepare(path)? {
        Destination::Stream => write(&mut fs::OpenOptions::new().write(true).open(path)?),
        Destination::File { mut draft, target } => {
            write(draft.as_file_mut())?;
            draft.persist(target).map(drop).map_err(|failure| failure.error)
        }
    };
    attempt().map_err(|cause| Error::writing(path, cause))
}

enum Destination {
    /// The draft lies beside the target, since a rename is atomic only within a file system.
    File { draft: NamedTempFile, target: PathBuf },
    /// A pipe or a device, which a rename would destroy.
    Stream,
}

impl Destination {
    fn prepare(path: &Path) -> io::Result<Self> {
        let old = match fs::metadata(path) {
            Ok(old) if old.is_dir() => return Err(io::Error::new(ErrorKind::IsADirectory, "it is a folder")),
            Ok(old) if !old.is_file() => return Ok(Self::Stream),
            Ok(old) if old.permissions().readonly() => {
                return Err(io::Error::new(ErrorKind::PermissionDenied, "it is read-only"));
            }
            Ok(old) => Some(old),
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        // A symbolic link stays, and the file that it leads to is replaced.
        let target = if old.is_some() { fs::canonicalize(path)? } else { path.into() };
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        if !folder.is_dir() {
            return Err(io::Error::new(ErrorKind::NotFound, format!("there is no folder {}", folder.display())));
        }
        // tempfile's own way of opening would make the result private to its owner.
        let draft = tempfile::Builder::new().prefix(".foldline-").make_in(folder, |path| fs::File::create_new(path))?;
        if let Some(old) = old {
            // Some file systems have no permissions to set.
            draft.as_file().set_permissions(old.permissions()).ok();
        }
        Ok(Self::File { draft, target })
    }
}
