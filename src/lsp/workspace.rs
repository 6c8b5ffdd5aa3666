//! What a program's meaning depends on besides its own text, at one moment.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lsp_types::Uri;

use super::library;
use super::lines::Encoding;
use super::uri::{path_of, uri_of};
use crate::session::Draft;
use crate::sources::{canonical, programs_in, read_text};

/// A program's text, and where it is from.
#[derive(Clone)]
pub struct Buffer {
    pub uri: Uri,
    /// What an `@import` knows it by.
    pub identity: PathBuf,
    pub text: Arc<str>,
}

/// A clone is cheap, and sees no later edit.
#[derive(Clone)]
pub struct Workspace {
    pub encoding: Encoding,
    pub sandbox: bool,
    pub folders: Vec<PathBuf>,
    pub open: Vec<Buffer>,
}

impl Workspace {
    /// An open file keeps the address that the editor gave it.
    pub fn uri(&self, identity: &Path) -> Option<Uri> {
        match self.open.iter().find(|buffer| buffer.identity == identity) {
            Some(buffer) => Some(buffer.uri.clone()),
            None if library::text(identity).is_some() => uri_of(&library::copy(identity)?),
            None => uri_of(identity),
        }
    }

    pub fn draft(&self, Buffer { uri, identity, text }: &Buffer) -> Draft {
        let buffers = self.open.iter().map(|it| (it.identity.clone(), it.text.clone())).collect();
        Draft::new(identity, &folder_of(uri), text, buffers, self.sandbox)
    }

    /// The open texts, and then the other programs in the folders.
    pub fn programs(&self) -> impl Iterator<Item = Buffer> {
        let folders = self.folders.iter().filter(|_| !self.sandbox);
        let on_disk = folders.flat_map(|folder| programs_in(folder)).flatten().filter_map(|path| {
            let identity =
                canonical(&path).filter(|it| self.open.iter().all(|b| b.identity != *it))?;
            let text = read_text(&path, &mut Vec::new()).ok()?.into();
            Some(Buffer { uri: uri_of(&path)?, identity, text })
        });
        self.open.iter().cloned().chain(on_disk)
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
