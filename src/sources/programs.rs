//! Program files as tools see them: found in folders, and read byte for byte.

use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use super::{disk, read_text};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::text::printable;

/// The `.mdl` files in and below a folder, by name. Links, hidden folders, `node_modules` and `target`
/// are passed over.
pub fn programs_in(folder: &Path) -> impl Iterator<Item = Result<PathBuf>> + use<> {
    let is_passed_over = |entry: &DirEntry| {
        let name = entry.file_name().to_string_lossy();
        entry.depth() > 0 && (name.starts_with('.') || name == "node_modules" || name == "target")
    };
    let entries = WalkDir::new(folder).sort_by_file_name().into_iter();
    entries.filter_entry(move |entry| !is_passed_over(entry)).filter_map(|entry| match entry {
        Ok(entry) => (entry.file_type().is_file() && entry.path().extension()? == "mdl")
            .then(|| Ok(entry.into_path())),
        Err(error) => Some(Err(Diagnostic::new(Code::FileUnreadable, error.to_string()))),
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
