//! The on-disk index: a store that answers probes straight from a mapped file.
//!
//! Opening reads only a header and a catalogue, so it takes the same time for any amount of data.
//! The rest is therefore unverified when it is used: each read is checked against its bounds, and
//! what cannot be right is an error. `docs/index.md` specifies the format.

mod array;
mod build;
mod catalogue;
mod constants;
mod content;
mod header;
mod messages;
mod order;
mod probes;
mod stamp;

pub use build::{Builder, Progress, Stage};
pub use catalogue::Summary;

use std::ops::Deref;
use std::path::Path;

use memmap2::Mmap;

use self::catalogue::Catalogue;
use self::content::Blocks;
use self::header::Header;
use self::messages::{damaged, shown};
use super::disk;
use super::request::{Request, listed};
use crate::diagnostic::{Code, Diagnostic, Result, closest};
use crate::store::Table;
use crate::syntax::RelationName;

/// A file up to this size is read from the disk 2 MB at a time. The few thousand probes of one test
/// then lose no time by that, and later runs take far fewer page faults. A larger one is probed
/// by [blocks](content).
const HUGE_PAGES_UP_TO: usize = 1 << 31;

#[derive(Debug)]
pub struct Index {
    /// The file, as a message shows it.
    name: String,
    bytes: Bytes,
    blocks: Option<Blocks>,
    header: Header,
    catalogue: Catalogue,
    tables: Vec<Table>,
    /// Whether no relation is left out, so that each constant is in a fact.
    is_whole: bool,
    /// The rows that this run has listed.
    listed: usize,
    warnings: Vec<Diagnostic>,
}

#[derive(Debug)]
enum Bytes {
    Mapped(Mmap),
    #[cfg(any(test, fuzzing))]
    Owned(Vec<u8>),
}

impl Bytes {
    /// Tells the system whether to read ahead of a page that is not yet in memory. That slows
    /// scattered probes, and speeds a pass over the data.
    fn read_ahead(&self, is_wanted: bool) {
        match self {
            #[cfg(unix)]
            Bytes::Mapped(map) => {
                _ = map.advise(if is_wanted {
                    memmap2::Advice::Normal
                } else {
                    memmap2::Advice::Random
                });
            }
            #[cfg(any(test, fuzzing, not(unix)))]
            _ => _ = is_wanted,
        }
    }
}

impl Deref for Bytes {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Bytes::Mapped(map) => map,
            #[cfg(any(test, fuzzing))]
            Bytes::Owned(bytes) => bytes,
        }
    }
}

impl Index {
    /// Opens a file. If one of its sources has changed, the store has a warning to take.
    pub fn open(path: &Path) -> Result<Self> {
        let name = shown(path);
        let unreadable = |error| {
            Diagnostic::new(Code::FileUnreadable, format!("cannot read {name}: {error}"))
                .hint("an index is made by `mdl index FILE -o OUT.mdlx`")
        };
        let file = disk::open(path).map_err(|error| {
            if disk::is_sqlite(path) { header::foreign(&name) } else { unreadable(error) }
        })?;
        if !file.metadata().map_err(unreadable)?.is_file() {
            return Err(header::foreign(&name));
        }
        // SAFETY: the mapping is only read, and nothing read from it is trusted to be in bounds or
        // to stay the same. `mdl index` replaces a file by renaming, which leaves mappings intact.
        #[allow(unsafe_code)]
        let map = unsafe { Mmap::map(&file) }.map_err(unreadable)?;
        let blocks = (map.len() > HUGE_PAGES_UP_TO).then(|| Blocks::new(file, map.len()));
        #[cfg(target_os = "linux")]
        if blocks.is_none() {
            _ = map.advise(memmap2::Advice::HugePage);
        }
        let mut index = Self { blocks, ..Self::new(name, Bytes::Mapped(map))? };
        index.warnings.extend(stamp::staleness(&index.catalogue.sources, path));
        Ok(index)
    }

    /// Opens the index of an `@attach`: all its relations, or the one that is named.
    pub fn attach(request: &Request) -> Result<Self> {
        let mut index = Self::open(&request.path())?;
        request.options(&[])?;
        let Some(wanted) = &request.source.relation else { return Ok(index) };
        let names: Vec<&str> = index.tables.iter().map(|table| &*table.name).collect();
        if !names.contains(&&*wanted.text) {
            let hint = match closest(&wanted.text, names.iter().copied()) {
                Some(meant) => format!("did you mean `{}`?", RelationName(meant)),
                None => format!("it has {}", listed(&names, "and")),
            };
            let message = format!("{} has no relation `{wanted}`", index.name);
            let unknown = Diagnostic::new(Code::RelationUnknown, message);
            return Err(unknown.label(wanted.span, "not in the index").hint(hint));
        }
        index.tables.retain(|table| table.name == wanted.text);
        index.catalogue.relations.retain(|relation| relation.table.name == wanted.text);
        index.is_whole = false;
        Ok(index)
    }

    /// Opens the content of a file, whose sources it leaves alone.
    #[cfg(any(test, fuzzing))]
    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        Self::new("the index".to_owned(), Bytes::Owned(bytes))
    }

    fn new(name: String, bytes: Bytes) -> Result<Self> {
        bytes.read_ahead(false);
        let (header, catalogue) = Header::read(&bytes, &name)?;
        let catalogue = Catalogue::read(catalogue, header.length).ok_or_else(|| damaged(&name))?;
        let tables = catalogue.relations.iter().map(|relation| relation.table.clone()).collect();
        Ok(Self {
            name,
            bytes,
            blocks: None,
            header,
            catalogue,
            tables,
            is_whole: true,
            listed: 0,
            warnings: Vec::new(),
        })
    }

    /// Reads the whole file, and compares it with its checksum.
    pub fn check(&self) -> Result<()> {
        self.bytes.read_ahead(true);
        self.header.check_body(&self.bytes, &self.name)
    }

    pub fn summary(&self) -> Summary {
        self.catalogue.summary(self.header.length)
    }
}

#[cfg(test)]
mod tests;
