//! Notices that a file has changed since an index was made of it.

use std::fs;
use std::path::{Component, Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use super::{REBUILD, shown};
use crate::diagnostic::{Code, Diagnostic, plural};

/// A source file as the builder saw it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stamp {
    /// From the folder of the index, so that the two can move together.
    pub path: String,
    pub length: u64,
    /// In nanoseconds since 1970.
    pub modified: u64,
}

impl Stamp {
    /// Stamps a file for the index at a canonical path. A pipe has no stamp, nor has that index.
    pub fn new(source: &Path, index: &Path, started: SystemTime) -> Option<Self> {
        let (source, folder) =
            (source.canonicalize().ok().filter(|path| path != index)?, index.parent()?);
        let (length, modified) = observe(&source)?;
        let shared =
            source.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
        let up = folder.components().skip(shared).map(|_| Component::ParentDir);
        let path: PathBuf = up.chain(source.components().skip(shared)).collect();
        // A file that changed during the build may have been read before the change.
        let is_torn = (nanoseconds(started)..nanoseconds(SystemTime::now())).contains(&modified);
        let modified = if is_torn { nanoseconds(started) } else { modified };
        Some(Self { path: path.to_str()?.to_owned(), length, modified })
    }
}

fn nanoseconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos() as u64
}

fn observe(path: &Path) -> Option<(u64, u64)> {
    let metadata = fs::metadata(path).ok().filter(fs::Metadata::is_file)?;
    Some((metadata.len(), metadata.modified().map_or(0, nanoseconds)))
}

/// The warning due if sources have changed. A missing one has not: an index may travel alone.
pub fn staleness(sources: &[Stamp], index: &Path) -> Option<Diagnostic> {
    let canonical = index.canonicalize().ok()?;
    let folder = canonical.parent()?;
    let mut changed = sources.iter().filter(|source| {
        observe(&folder.join(&source.path))
            .is_some_and(|now| now != (source.length, source.modified))
    });
    let first = shown(Path::new(&changed.next()?.path));
    let subject = match changed.count() {
        0 => format!("{first} has"),
        others => format!("{first} and {} have", plural(others, "other source")),
    };
    let message = format!("{subject} changed since {} was made", shown(index));
    Some(
        Diagnostic::new(Code::IndexStale, message).hint(format!("its facts may be old; {REBUILD}")),
    )
}
