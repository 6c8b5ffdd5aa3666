//! Writing a result to a file, but never over one that was read.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::disk::{FileId, canonical};
use super::replace::{self, Links};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::text::printable;

/// A file that may be written.
pub struct Output {
    /// As the user gave it.
    name: PathBuf,
    kind: Kind,
}

enum Kind {
    /// A pipe, a device, or a file that is already open, as `/dev/stdout` is. It is added to.
    Stream,
    /// By its canonical name.
    Regular(PathBuf, Links),
}

impl Output {
    /// Checks a file name before the work whose result it is for.
    pub fn new<'a>(file: &Path, inputs: impl Iterator<Item = &'a PathBuf>) -> Result<Output> {
        if file.is_dir() || file.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(unwritable(file, "it is a folder").hint("name a file in it"));
        }
        let chain = replace::chain(file).map_err(|error| unwritable(file, error))?;
        let target = chain.last().map_or(file, |target| target);
        let id = FileId::of(file).ok();
        let same: Vec<_> = inputs.filter(|it| id.is_some() && FileId::of(it).ok() == id).collect();
        if same.iter().any(|input| canonical(input).is_some_and(|it| Some(it) == canonical(file))) {
            return Err(unwritable(file, "the program or its data was read from it")
                .hint("give the result a file of its own"));
        }
        let is_open = |name: &PathBuf| {
            name.starts_with("/dev/fd")
                || name.starts_with("/proc") && name.parent().is_some_and(|it| it.ends_with("fd"))
        };
        let kind = if chain.iter().any(is_open) || file.exists() && !file.is_file() {
            Kind::Stream
        } else {
            replace::check_writable(target).map_err(|error| unwritable(file, error))?;
            // A hard link to an input is not written through.
            let links = if same.is_empty() { Links::NewContent } else { Links::OldContent };
            Kind::Regular(target.to_owned(), links)
        };
        Ok(Output { name: file.to_owned(), kind })
    }

    /// A file that is to be replaced by another form of itself.
    pub fn in_place(file: &Path) -> Result<Output> {
        Self::new(file, std::iter::empty())
    }

    /// A regular file keeps its owner, its mode and its links, and after an error its content.
    pub fn write(&self, text: &str) -> Result<()> {
        let written = match &self.kind {
            Kind::Stream => {
                let stream = File::options().append(true).open(&self.name);
                stream.and_then(|mut stream| stream.write_all(text.as_bytes()))
            }
            Kind::Regular(file, links) => replace::write(file, text.as_bytes(), *links),
        };
        written.map_err(|error| unwritable(&self.name, error))
    }
}

fn unwritable(file: &Path, why: impl std::fmt::Display) -> Diagnostic {
    let message = format!("cannot write {}: {why}", printable(&file.to_string_lossy()));
    Diagnostic::new(Code::FileUnwritable, message)
}
