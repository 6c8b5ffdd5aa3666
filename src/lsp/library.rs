//! The standard library as read-only files in the user's cache, so that any editor can open it.

use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::session::STANDARD_LIBRARY;
use crate::sources::{Output, canonical};

/// The text of a module, such as `std/graph`.
pub fn text(module: &Path) -> Option<&'static str> {
    STANDARD_LIBRARY.iter().find(|(name, _)| module == *name).map(|(_, text)| *text)
}

/// The copy of a module. It is written now, unless it is there and the same.
pub fn copy(module: &Path) -> Option<PathBuf> {
    let (text, file) = (text(module)?, folder()?.join(module).with_extension("mdl"));
    if fs::read(&file).ok().is_none_or(|old| old != text.as_bytes()) {
        fs::create_dir_all(file.parent()?).ok()?;
        // An older copy is read-only.
        _ = fs::remove_file(&file);
        Output::in_place(&file).and_then(|output| output.write(text)).ok()?;
        let mut permissions = file.metadata().ok()?.permissions();
        permissions.set_readonly(true);
        fs::set_permissions(&file, permissions).ok()?;
    }
    Some(file)
}

/// The module that a file is the copy of. Its name is canonical.
pub fn module(file: &Path) -> Option<PathBuf> {
    Some(file.strip_prefix(canonical(&folder()?)?).ok()?.with_extension(""))
}

fn folder() -> Option<PathBuf> {
    let chosen = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|it| it.is_absolute());
    let cache = chosen.or_else(|| Some(env::home_dir()?.join(".cache")))?;
    Some(cache.join("mdl").join(env!("CARGO_PKG_VERSION")))
}
