//! What messages about an index have in common.

use std::path::Path;

use crate::diagnostic::{Code, Diagnostic};
use crate::syntax::printable;

pub const REBUILD: &str = "make it again with `mdl index`";

pub fn shown(path: &Path) -> String {
    format!("`{}`", printable(&path.to_string_lossy()))
}

#[cold]
pub fn damaged(name: &str) -> Diagnostic {
    Diagnostic::new(Code::IndexInvalid, format!("{name} is damaged")).hint(REBUILD)
}
