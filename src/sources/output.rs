//! Writing a result to a file, but never over one that was read.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::diagnostic::{Code, Diagnostic, Result};
use crate::text::printable;

/// A file that may be replaced.
pub struct Output(PathBuf);

impl Output {
    /// Checks a file name before the work whose result it is for.
    pub fn new<'a>(file: &Path, mut inputs: impl Iterator<Item = &'a PathBuf>) -> Result<Output> {
        let Ok(existing) = file.canonicalize() else {
            folder(file).read_dir().map_err(|error| unwritable(file, error))?;
            return Ok(Output(file.to_owned()));
        };
        if inputs.any(|input| input.canonicalize().is_ok_and(|input| input == existing)) {
            return Err(unwritable(file, "the program or its data was read from it")
                .hint("give the result a file of its own"));
        }
        if existing.is_dir() {
            return Err(unwritable(file, "it is a folder").hint("name a file in it"));
        }
        Ok(Output(existing))
    }

    /// A file that is to be replaced by another form of itself.
    pub fn in_place(file: &Path) -> Result<Output> {
        // Replacing it takes only the folder's permission, which would override the file's.
        if fs::metadata(file).is_ok_and(|old| old.permissions().readonly()) {
            return Err(unwritable(file, "it is read-only"));
        }
        Self::new(file, std::iter::empty())
    }

    /// Replaces the file in one step. So a failure loses nothing, and a hard link to an input is
    /// not written through.
    pub fn write(&self, text: &str) -> Result<()> {
        let Output(file) = self;
        let replace = || -> io::Result<()> {
            let old = fs::metadata(file).ok();
            if old.as_ref().is_some_and(|old| !old.is_file()) {
                // A pipe or a device cannot be replaced.
                return fs::write(file, text);
            }
            let mut fresh =
                tempfile::Builder::new().make_in(folder(file), |path| File::create_new(path))?;
            old.map(|old| fresh.as_file().set_permissions(old.permissions())).transpose()?;
            fresh.write_all(text.as_bytes())?;
            Ok(fresh.persist(file).map(drop)?)
        };
        replace().map_err(|error| unwritable(file, error))
    }
}

fn folder(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn unwritable(file: &Path, why: impl std::fmt::Display) -> Diagnostic {
    let message = format!("cannot write {}: {why}", printable(&file.to_string_lossy()));
    Diagnostic::new(Code::FileUnwritable, message)
}
