//! Where an index will be, once it is known that nothing else is lost by that.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::failure::Failure;
use crate::diagnostic::{Code, Diagnostic};
use crate::sources::index::header;
use crate::sources::index::messages::shown;
use crate::sources::{disk, replace};

/// The canonical path of the index to be.
pub struct Destination(PathBuf);

impl Destination {
    /// Refuses to replace anything that is not an index, since a slip would destroy data.
    pub fn new(path: &Path) -> Result<Self, Failure> {
        if let Ok(existing) = path.canonicalize() {
            let is_named = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("mdlx"));
            if !(existing.is_file() && (is_named || starts_like_an_index(&existing)?)) {
                let message = format!("{} exists and is not an index", shown(path));
                let refusal = Diagnostic::new(Code::FileUnwritable, message);
                return Err(refusal.hint("give the index a name that ends in `.mdlx`").into());
            }
        }
        let target = replace::target(path)?;
        replace::check_writable(&target)?;
        Ok(Self(target))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn folder(&self) -> &Path {
        self.0.parent().unwrap_or(&self.0)
    }
}

fn starts_like_an_index(path: &Path) -> io::Result<bool> {
    if disk::is_sqlite(path) {
        return Ok(false);
    }
    let mut head = Vec::new();
    disk::open(path)?.take(header::MAGIC.len() as u64).read_to_end(&mut head)?;
    Ok(header::MAGIC.starts_with(&head))
}
