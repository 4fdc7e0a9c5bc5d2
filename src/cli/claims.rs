//! Keeps a command from writing over what it reads, or writing one file twice. Each file is claimed for one role.

use std::path::{Path, PathBuf};

use crate::{Error, Result, Saved};

/// The files that a command reads, and those that it is known to write.
pub(super) struct Claims {
    /// Each file's identity, and its role in words.
    claimed: Vec<(Identity, String)>,
}

/// The same for all names of one file.
#[derive(PartialEq)]
enum Identity {
    #[cfg(unix)]
    Inode(u64, u64),
    /// The full path with no link in it, which is all that a file to come has.
    Path(PathBuf),
}

impl Identity {
    /// A pipe or a device has none, since it holds nothing that could be lost.
    fn of(path: &Path) -> Option<Self> {
        match path.metadata() {
            Ok(file) if !file.is_file() => None,
            #[cfg(unix)]
            Ok(file) => {
                use std::os::unix::fs::MetadataExt;
                Some(Self::Inode(file.dev(), file.ino()))
            }
            _ => Saved::target_of(path).ok().map(Self::Path),
        }
    }
}

impl Claims {
    /// Refuses at once a standard output that the shell appends to an input.
    pub fn of_inputs<'a>(inputs: impl IntoIterator<Item = &'a Path>) -> Result<Self> {
        let claim = |path: &Path| Some((Identity::of(path)?, format!("the input {}", path.display())));
        let claims = Self { claimed: inputs.into_iter().filter_map(claim).collect() };
        match claims.role(Path::new("/dev/stdout")) {
            Some(role) => Err(Error::Input(format!("standard output goes to {role}; send it to another file"))),
            None => Ok(claims),
        }
    }

    fn role(&self, path: &Path) -> Option<&str> {
        let identity = Identity::of(path)?;
        self.claimed.iter().find(|(known, _)| *known == identity).map(|(_, role)| role.as_str())
    }

    pub fn add_output(&mut self, path: &Path) -> Result<()> {
        if let Some(role) = self.role(path) {
            let path = path.display();
            return Err(Error::Input(format!(
                "cannot write {path}: it is the same file as {role}; choose another name"
            )));
        }
        self.claimed.extend(Identity::of(path).map(|identity| (identity, format!("the output {}", path.display()))));
        Ok(())
    }

    /// For a file whose name the work decides: checks all in `folder` that have its extension.
    pub fn check_folder(&self, folder: &Path, extension: &str, what: &str) -> Result<()> {
        let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
        let paths = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        for path in paths.filter(|path| path.extension().is_some_and(|own| own == extension)) {
            if let Some(role) = self.role(&path) {
                return Err(Error::Input(format!(
                    "{what} could go to {}, which is the same file as {role}; name another place with -o",
                    path.display()
                )));
            }
        }
        Ok(())
    }
}
