//! Program files as tools see them: found in folders, and read byte for byte.

use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use super::{disk, read_text};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::text::printable;

/// Where to look for programs. No search follows a link to a folder.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Search {
    /// In and below a folder, apart from links, hidden files and folders, `node_modules` and `target`.
    Sources,
    /// In and below a folder.
    Everywhere,
    /// Only in the folder itself.
    Shallow,
}

/// The `.mdl` files of a folder, by name.
pub fn programs_in(folder: &Path, search: Search) -> impl Iterator<Item = Result<PathBuf>> + use<> {
    let is_passed_over = move |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy();
        let is_foreign = name.starts_with('.') || name == "node_modules" || name == "target";
        search == Search::Sources && entry.depth() > 0 && (is_foreign || entry.path_is_symlink())
    };
    let depth = if search == Search::Shallow { 1 } else { usize::MAX };
    let entries = WalkDir::new(folder).max_depth(depth).sort_by_file_name().into_iter();
    entries.filter_entry(move |entry| !is_passed_over(entry)).filter_map(|entry| match entry {
        Ok(entry) => (entry.path().extension()? == "mdl" && entry.path().is_file())
            .then(|| Ok(entry.into_path())),
        Err(error) => Some(Err(Diagnostic::new(Code::FileUnreadable, error.to_string()))),
    })
}

/// Checks that a file can be opened, whatever is in it.
pub fn check_readable(path: &Path) -> Result<()> {
    disk::open(path).map(drop).map_err(|error| {
        let message = format!("cannot read `{}`: {error}", printable(&path.to_string_lossy()));
        Diagnostic::new(Code::FileUnreadable, message)
    })
}

/// The text of a file that can be written back as it came: it is plain UTF-8.
pub fn read_verbatim(path: &Path) -> Result<String> {
    let text = disk::read(path).ok().and_then(|bytes| String::from_utf8(bytes).ok());
    if let Some(text) = text.filter(|text| !text.contains('\0')) {
        return Ok(text);
    }
    // The usual reader has the better words for a file that is missing, or is no text at all.
    read_text(path, &mut Vec::new())?;
    let message = format!("`{}` is not plain UTF-8", printable(&path.to_string_lossy()));
    Err(Diagnostic::new(Code::FileUnreadable, message).hint("save the file as UTF-8"))
}
