//! Notices that a file has changed since an index was made of it.

use std::fs;
use std::path::{Component, Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use rustc_hash::FxHashMap;

use super::messages::{REBUILD, shown};
use crate::diagnostic::{Code, Diagnostic, plural};
use crate::sources::disk;

/// In WAL mode, SQLite commits to a log with this suffix, and changes the database only later.
const LOG: &str = "-wal";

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
    /// Stamps a file for the index at a canonical path, and if it is a SQLite database, its log
    /// too. A pipe has no stamp, nor has that index.
    pub fn all(source: &Path, index: &Path, started: SystemTime) -> Vec<Self> {
        let Some(source) = source.canonicalize().ok().filter(|path| path != index) else {
            return Vec::new();
        };
        // The log comes first: if it is moved into the database meanwhile, that shows there.
        let log = disk::is_sqlite(&source).then(|| {
            let log = disk::with_suffix(&source, LOG);
            Self::new(&log, observe(&log).unwrap_or_default(), index, started)
        });
        let own = observe(&source).map(|seen| Self::new(&source, seen, index, started));
        log.into_iter().chain(own).flatten().collect()
    }

    fn new(
        source: &Path,
        (length, modified): (u64, u64),
        index: &Path,
        started: SystemTime,
    ) -> Option<Self> {
        let folder = index.parent()?;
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
    let by_path: FxHashMap<&str, &Stamp> = sources.iter().map(|s| (&*s.path, s)).collect();
    let find = |path: &str| by_path.get(path).copied();
    let is_log = |source: &Stamp| source.path.strip_suffix(LOG).and_then(find).is_some();
    let differs = |source: &Stamp, now| now != (source.length, source.modified);
    // An empty log holds no commit, and any reader may make one.
    let has_commits = |source: &Stamp| {
        let log = format!("{}{LOG}", source.path);
        let now = observe(&folder.join(&log)).filter(|&(length, _)| length > 0);
        now.is_some_and(|now| match find(&log) {
            Some(log) => differs(log, now),
            // Not every index has stamps of logs.
            None => observe(&canonical).is_some_and(|(_, built)| now.1 > built),
        })
    };
    let mut changed = sources.iter().filter(|source| {
        let now = observe(&folder.join(&source.path));
        !is_log(source) && now.is_some_and(|now| differs(source, now) || has_commits(source))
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

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_log_without_a_stamp_counts_if_it_is_newer_than_the_index() {
        let folder = tempfile::tempdir().unwrap();
        let write = |name: &str, content: &[u8], seconds| {
            let path = folder.path().canonicalize().unwrap().join(name);
            fs::write(&path, content).unwrap();
            let file = fs::File::options().write(true).open(&path).unwrap();
            file.set_modified(UNIX_EPOCH + Duration::from_secs(seconds)).unwrap();
            path
        };
        let (source, index) = (write("s.db", disk::SQLITE_MAGIC, 10), write("s.mdlx", b"", 20));
        let mut stamps = Stamp::all(&source, &index, SystemTime::now());
        stamps.retain(|stamp| stamp.path == "s.db");
        for (log, seconds, is_stale) in
            [("commit", 15, false), ("", 25, false), ("commit", 25, true)]
        {
            write("s.db-wal", log.as_bytes(), seconds);
            assert_eq!(staleness(&stamps, &index).is_some(), is_stale, "{log} at {seconds}");
        }
    }
}
