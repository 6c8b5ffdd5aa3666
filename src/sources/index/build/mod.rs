//! Builds an index within a memory budget, from any amount of data.
//!
//! Nothing that grows with the data is kept in memory, the dictionary included, and scratch files
//! are only read and written in long pieces:
//!
//! 1. [`texts`] deals each constant to one of 256 tapes by its hash, and the journal notes which.
//! 2. [`number`] numbers the constants of each tape apart from the others, in parallel and in cache.
//! 3. [`journal`] replays the facts, taking each value from the tape that its constant went to.
//! 4. [`relation`] deals each relation into [`parts`] for each of its orders, and sorts those in cache.
//!
//! The file depends only on the relations, in the order of their first mention, and on their facts.

mod context;
mod destination;
mod failure;
mod fan;
mod file;
mod journal;
mod number;
mod output;
mod parts;
mod radix;
mod relation;
mod sort;
mod tape;
mod texts;
mod writer;

use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use indexmap::IndexMap;

use self::context::{Context, Dimensions};
pub use self::context::{Observer, Progress, Stage};
use self::destination::Destination;
use self::failure::{Failure, explain};
use self::journal::{Journal, JournalWriter};
use self::output::Output;
use self::tape::discard;
use super::catalogue::{Catalogue, Summary};
use super::messages::shown;
use super::stamp::Stamp;
use crate::diagnostic::Result;
use crate::store::{Batch, Copies, Sink, TableId};
use crate::store::{check_arity, checked_total};
use crate::syntax::Text;

pub struct Builder {
    context: Context,
    name: String,
    started: SystemTime,
    tables: IndexMap<Text, Dimensions>,
    journal_writer: JournalWriter,
    /// Facts that came one by one, and are not yet counted.
    pending: Batch,
    rows: u64,
    total: Copies,
}

impl Builder {
    /// Starts an index that will replace `path`. Its scratch files lie in the same folder.
    pub fn new(path: &Path, memory: u64, observer: Observer) -> Result<Self> {
        let name = shown(path);
        let destination = Destination::new(path).map_err(|failure| explain(&name, failure))?;
        // The ends of 256 tapes being written and 256 being read take an eighth at most.
        let chunk = (memory / 8192).clamp(64, 1 << 15) as usize;
        let context = Context { destination, memory: memory / 16 * 13, chunk, observer };
        let journal_writer =
            JournalWriter::new(&context).map_err(|error| explain(&name, error.into()))?;
        let (started, tables, pending) = (SystemTime::now(), IndexMap::new(), Batch::default());
        Ok(Self {
            context,
            name,
            started,
            tables,
            journal_writer,
            pending,
            rows: 0,
            total: Copies::ZERO,
        })
    }

    /// Writes the index and puts it in place. It will warn when one of the `sources` changes.
    pub fn finish(mut self, sources: &[PathBuf]) -> Result<Summary> {
        self.pass_pending()?;
        let name = self.name.clone();
        with_threads(|| self.write(sources)).map_err(|failure| explain(&name, failure))
    }

    fn pass_pending(&mut self) -> Result<()> {
        let pending = &mut std::mem::take(&mut self.pending);
        self.add_batch(pending)
    }

    fn write(self, sources: &[PathBuf]) -> Result<Summary, Failure> {
        let Self { context, started, tables, mut journal_writer, .. } = self;
        let stamp = |source: &PathBuf| Stamp::all(source, context.destination.path(), started);
        let mut sources: Vec<Stamp> = sources.iter().flat_map(stamp).collect();
        sources.sort();
        sources.dedup();

        let Journal { facts, texts } = journal_writer.finish()?;
        let mut output = Output::new(&context)?;
        let (draft, values) = number::number(&texts, &mut output, &context)?;
        discard(texts);
        let (tapes, constants) = rayon::join(
            || journal::replay(&facts, &values, &tables, &context),
            || draft.finish(&mut output),
        );
        let (tapes, constants) = (tapes?, constants?);
        discard((facts, values));
        let relations = relation::write_all(tables, tapes, constants.count, &mut output, &context)?;
        let catalogue = Catalogue { constants, relations, sources };
        let bytes = output.finish(&catalogue.write(), &context.destination)?;
        Ok(catalogue.summary(bytes))
    }
}

impl Sink for Builder {
    fn table(&mut self, name: &str, arity: usize) -> Result<TableId> {
        check_arity(name, self.tables.get(name).map(|dimensions| dimensions.arity), arity)?;
        let entry = self.tables.entry(name.into());
        let table = TableId(entry.index() as u32);
        entry.or_insert(Dimensions { arity, ..Dimensions::default() });
        Ok(table)
    }

    fn add(&mut self, table: TableId, constants: &[&str], copies: Copies) -> Result<()> {
        if self.pending.is_full() || self.pending.arity() != constants.len() {
            self.pass_pending()?;
        }
        self.pending.push(table, constants, copies);
        Ok(())
    }

    fn add_batch(&mut self, batch: &mut Batch) -> Result<()> {
        if batch.rows().is_empty() {
            return Ok(());
        }
        self.total = checked_total(self.total, batch.copies())?;
        self.rows += batch.rows().len() as u64;
        for run in batch.rows().chunk_by(|a, b| a == b) {
            let ((table, copies), rows) = (run[0], run.len() as u64);
            let dimensions = &mut self.tables[table.index()];
            dimensions.rows += rows;
            dimensions.copies += Copies(rows * copies.0);
        }
        self.journal_writer.add(batch.take()).map_err(|error| explain(&self.name, error.into()))?;
        (self.context.observer)(Progress { stage: Stage::Reading, done: self.rows, total: None })
    }
}

/// Works in the caller's pool of threads, or else in a new one. The global pool would not do, since
/// a forked process has it without its threads.
fn with_threads<T: Send>(work: impl FnOnce() -> Result<T, Failure> + Send) -> Result<T, Failure> {
    if rayon::current_thread_index().is_some() {
        return work();
    }
    rayon::ThreadPoolBuilder::new().build().map_err(io::Error::other)?.install(work)
}
