//! Builds an index within a memory budget, from any amount of data.
//!
//! Nothing that grows with the data is kept in memory, the dictionary included, and scratch files
//! are only read and written in long pieces:
//!
//! 1. Each constant goes to one of 256 tapes by its hash, and the journal notes which.
//! 2. [`number`] numbers the constants of each tape apart from the others, in parallel and in cache.
//! 3. [`journal`] replays the facts, taking each value from the tape that its constant went to.
//! 4. [`relation`] sorts each relation once for each of its orders.
//!
//! The file depends only on the relations, in the order of their first mention, and on their facts.

mod journal;
mod number;
mod output;
mod relation;
mod sort;
mod tape;

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use indexmap::IndexMap;

use self::journal::Journal;
use self::output::{Destination, Output};
use super::catalogue::Catalogue;
use super::stamp::Stamp;
use super::{Summary, shown};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::store::memory::{check_arity, checked_total};
use crate::store::{Copies, Sink, TableId};
use crate::syntax::Text;

/// The rows between two reports of progress.
const REPORT_EVERY: u64 = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Reading,
    Numbering,
    Grouping,
    Sorting,
}

/// How far a stage has come. Reading counts rows and has no known end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    pub stage: Stage,
    pub done: u64,
    pub total: Option<u64>,
}

/// Hears of progress. Its error stops the build.
pub type Observer<'a> = Box<dyn FnMut(Progress) -> Result<()> + 'a>;

/// Why a build stops. A failed write is named by the destination, whichever file it hit.
#[derive(Debug)]
enum Failure {
    Io(io::Error),
    Other(Diagnostic),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Failure::Io(error)
    }
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Failure::Other(error)
    }
}

/// What all stages of a build share.
struct Site<'a> {
    destination: Destination,
    /// The bytes that one stage may hold, apart from the ends of tapes.
    memory: usize,
    /// The bytes that a tape holds before it writes them.
    chunk: usize,
    observer: Observer<'a>,
}

impl Site<'_> {
    fn report(&mut self, stage: Stage, done: u64, total: u64) -> Result<()> {
        (self.observer)(Progress { stage, done, total: Some(total) })
    }
}

/// What is known of a relation once its facts are read.
#[derive(Clone, Copy, Debug, Default)]
struct Shape {
    arity: usize,
    rows: u64,
    copies: Copies,
}

impl Shape {
    /// Whether some row stands for several copies.
    fn is_weighted(self) -> bool {
        self.copies.0 != self.rows
    }
}

pub struct Builder<'a> {
    site: Site<'a>,
    name: String,
    started: SystemTime,
    shapes: IndexMap<Text, Shape>,
    journal: Journal,
    total: Copies,
}

impl<'a> Builder<'a> {
    /// Starts an index that will replace `path`. Its scratch files lie in the same folder.
    pub fn new(path: &Path, memory: u64, observer: Observer<'a>) -> Result<Self> {
        let name = shown(path);
        let memory = usize::try_from(memory).unwrap_or(usize::MAX);
        let destination = Destination::new(path).map_err(|failure| explain(&name, failure))?;
        // The ends of 256 tapes being written and 256 being read take an eighth at most.
        let chunk = (memory / 8192).clamp(64, 1 << 16);
        let site = Site { destination, memory: memory / 8 * 5, chunk, observer };
        let journal = Journal::new(&site).map_err(|error| explain(&name, error.into()))?;
        let (started, shapes) = (SystemTime::now(), IndexMap::new());
        Ok(Self { site, name, started, shapes, journal, total: Copies::ZERO })
    }

    /// Writes the index and puts it in place. It will warn when one of the `sources` changes.
    pub fn finish(self, sources: &[PathBuf]) -> Result<Summary> {
        let name = self.name.clone();
        self.write(sources).map_err(|failure| explain(&name, failure))
    }

    fn write(self, sources: &[PathBuf]) -> Result<Summary, Failure> {
        let Self { mut site, started, shapes, mut journal, .. } = self;
        let stamp = |source: &PathBuf| Stamp::new(source, site.destination.folder(), started);
        let mut sources: Vec<Stamp> = sources.iter().filter_map(stamp).collect();
        sources.sort();
        sources.dedup();

        let mut output = Output::new(&site.destination)?;
        let (constants, values) = number::number(journal.take_texts(), &mut output, &mut site)?;
        let tapes = journal.replay(values, &shapes, &mut site)?;
        let relations =
            relation::write_all(shapes, tapes, constants.count, &mut output, &mut site)?;
        let catalogue = Catalogue { constants, relations, sources };
        let bytes = output.finish(&catalogue.write(), &site.destination)?;
        Ok(catalogue.summary(bytes))
    }
}

impl Sink for Builder<'_> {
    fn table(&mut self, name: &str, arity: usize) -> Result<TableId> {
        check_arity(name, self.shapes.get(name).map(|shape| shape.arity), arity)?;
        let entry = self.shapes.entry(name.into());
        let table = TableId(entry.index() as u32);
        entry.or_insert(Shape { arity, ..Shape::default() });
        Ok(table)
    }

    fn add(&mut self, table: TableId, constants: &[&str], copies: Copies) -> Result<()> {
        if copies == Copies::ZERO {
            return Ok(());
        }
        self.total = checked_total(self.total, copies)?;
        let shape = &mut self.shapes[table.index()];
        shape.rows += 1;
        shape.copies += copies;
        let noted = self.journal.add(table, constants, copies);
        noted.map_err(|error| explain(&self.name, error.into()))?;
        match self.journal.rows() {
            done if !done.is_multiple_of(REPORT_EVERY) => Ok(()),
            done => (self.site.observer)(Progress { stage: Stage::Reading, done, total: None }),
        }
    }
}

#[cold]
fn explain(name: &str, failure: Failure) -> Diagnostic {
    let error = match failure {
        Failure::Io(error) => error,
        Failure::Other(diagnostic) => return diagnostic,
    };
    let hint = match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
            "nothing was replaced; a build needs room in that folder for about three times its input"
        }
        _ => "nothing was replaced; the folder must exist and be writable",
    };
    Diagnostic::new(Code::FileUnwritable, format!("cannot write {name}: {error}")).hint(hint)
}
