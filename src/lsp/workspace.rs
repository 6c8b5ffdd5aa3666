//! What a program's meaning depends on besides its own text, at one moment.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsp_types::Uri;

use super::abilities::Abilities;
use super::library;
use super::lines::Encoding;
use super::uri::{path_of, uri_of};
use crate::diagnostic::Diagnostic;
use crate::session::Draft;
use crate::sources::{Search, canonical, check_readable, programs_in, read_text};

/// A program's text, and where it is from.
#[derive(Clone)]
pub struct Buffer {
    pub uri: Uri,
    /// What an `@import` knows it by.
    pub identity: PathBuf,
    pub text: Arc<str>,
    /// The editor's number for this text, if it is open there.
    pub version: Option<i32>,
}

impl Buffer {
    pub fn saved(uri: Uri, identity: PathBuf, text: Arc<str>) -> Self {
        Self { uri, identity, text, version: None }
    }
}

/// A clone is cheap, and sees no later edit.
#[derive(Clone)]
pub struct Workspace {
    pub editor: Abilities,
    pub sandbox: bool,
    pub folders: Vec<PathBuf>,
    pub open: Vec<Buffer>,
}

impl Workspace {
    pub fn encoding(&self) -> Encoding {
        if self.editor.counts_bytes { Encoding::Utf8 } else { Encoding::Utf16 }
    }

    /// An open file keeps the address that the editor gave it.
    pub fn uri(&self, identity: &Path) -> Option<Uri> {
        match self.open.iter().find(|buffer| buffer.identity == identity) {
            Some(buffer) => Some(buffer.uri.clone()),
            None if library::text(identity).is_some() => uri_of(&library::copy(identity)?),
            None => uri_of(identity),
        }
    }

    pub fn draft(&self, Buffer { uri, identity, text, .. }: &Buffer) -> Draft {
        let buffers = self.open.iter().map(|it| (it.identity.clone(), it.text.clone())).collect();
        Draft::new(identity, &folder_of(uri), text, buffers, self.sandbox)
    }

    /// The open texts, and then the user's own programs in the folders.
    pub fn programs(&self) -> impl Iterator<Item = Buffer> {
        let folders = self.folders.iter().filter(|_| !self.sandbox);
        let files = folders.flat_map(|folder| programs_in(folder, Search::Sources)).flatten();
        let closed = files.filter_map(|file| self.buffer(&file)).filter(|it| it.version.is_none());
        self.open.iter().cloned().chain(closed)
    }

    /// Each text that may import another: the open ones, all in the folders, and those beside `near`.
    /// An error stands for a file or a folder that may hide one.
    pub fn importers(&self, near: &Uri) -> impl Iterator<Item = Result<Buffer, Diagnostic>> {
        let beside = Some(folder_of(near)).filter(|folder| {
            folder.is_dir() && !self.folders.iter().any(|outer| folder.starts_with(outer))
        });
        let folders = self.folders.iter().map(|folder| (folder.clone(), Search::Everywhere));
        let searches = folders.chain(beside.map(|folder| (folder, Search::Shallow)));
        let searches = searches.filter(|(folder, _)| !self.sandbox && folder.exists());
        let files = searches.flat_map(|(folder, search)| programs_in(&folder, search));
        // What can be opened and is no text is no program.
        let on_disk = files.filter_map(|file| {
            let buffer = |file: PathBuf| match self.buffer(&file) {
                None => check_readable(&file).map(|()| None),
                // Under another name, an open text has another folder for its imports.
                Some(it) => Ok(self.open.iter().all(|open| open.uri != it.uri).then_some(it)),
            };
            file.and_then(buffer).transpose()
        });
        let all = self.open.iter().cloned().map(Ok).chain(on_disk);
        all.filter(|buffer| buffer.as_ref().map_or(true, |it| it.text.contains("@import")))
    }

    /// A file's text, from the editor if it is open there.
    fn buffer(&self, file: &Path) -> Option<Buffer> {
        let (uri, identity) = (uri_of(file)?, canonical(file)?);
        Some(match self.open.iter().find(|buffer| buffer.identity == identity) {
            Some(open) if path_of(&open.uri).is_some_and(|it| it == file) => open.clone(),
            Some(open) => Buffer { uri, ..open.clone() },
            None => Buffer::saved(uri, identity, read_text(file, &mut Vec::new()).ok()?.into()),
        })
    }
}

/// The folder to which the file names in a text are relative.
pub fn folder_of(uri: &Uri) -> PathBuf {
    path_of(uri).and_then(|path| Some(path.parent()?.to_owned())).unwrap_or_default()
}

/// The name by which an `@import` knows the text at an address.
pub fn identity_of(uri: &Uri) -> PathBuf {
    let Some(path) = path_of(uri) else { return uri.as_str().into() };
    // A new file is in its folder before it is saved.
    let unsaved = || Some(canonical(path.parent()?)?.join(path.file_name()?));
    let file = canonical(&path).or_else(unsaved).unwrap_or(path);
    library::module(&file).unwrap_or(file)
}
