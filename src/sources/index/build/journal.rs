//! Records facts before their constants have numbers, and replays them once they do.

use std::io;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::{self, JoinHandle};

use indexmap::IndexMap;

use super::context::{Context, Dimensions, Stage};
use super::failure::Failure;
use super::number::Values;
use super::tape::{Tape, garbled, push_number, take_number};
use super::texts::{Dealer, Texts};
use crate::store::Batch;
use crate::syntax::Text;

/// Writes the journal on a thread of its own, while the caller reads more facts.
pub struct JournalWriter {
    batches: Option<SyncSender<Batch>>,
    thread: Option<JoinHandle<io::Result<Journal>>>,
}

impl JournalWriter {
    pub fn new(context: &Context) -> io::Result<Self> {
        let mut dealer = Dealer::new(&context.scratch()?, context.chunk);
        let mut facts = context.scratch()?.tape(context.chunk);
        let (batches, inbox) = sync_channel((context.memory >> 25).clamp(2, 32) as usize);
        let write = move || {
            inbox.iter().try_for_each(|batch| record(&batch, &mut dealer, &mut facts))?;
            Ok(Journal { facts, texts: dealer.finish()? })
        };
        Ok(Self { batches: Some(batches), thread: Some(thread::Builder::new().spawn(write)?) })
    }

    pub fn add(&mut self, batch: Batch) -> io::Result<()> {
        match self.batches.as_ref().map(|batches| batches.send(batch)) {
            Some(Ok(())) => Ok(()),
            // The thread stops early only on an error.
            _ => self.finish().map(drop),
        }
    }

    pub fn finish(&mut self) -> io::Result<Journal> {
        self.batches = None;
        let thread =
            self.thread.take().ok_or_else(|| io::Error::other("an earlier write failed"))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

pub struct Journal {
    /// Runs of facts: their table, the copies of each, their number, and each constant's part.
    pub facts: Tape,
    /// The constants of each part, in the order of the facts.
    pub texts: Vec<Texts>,
}

fn record(batch: &Batch, dealer: &mut Dealer, facts: &mut Tape) -> io::Result<()> {
    let (text, constants) = batch.spans();
    let parts = dealer.deal(text.as_bytes(), constants)?;
    let mut parts = &parts[..];
    batch.rows().chunk_by(|a, b| a == b).try_for_each(|run| {
        let (table, copies) = run[0];
        facts.record(|out| {
            [table.0.into(), copies.0, run.len() as u64]
                .into_iter()
                .for_each(|n| push_number(out, n));
            out.extend(parts.split_off(..run.len() * batch.arity()).unwrap_or_default());
        })
    })
}

/// A tape for each relation. A row is its `u32` values and, if it is weighted, its `u64` copies.
pub fn replay(
    facts: &Tape,
    values: &[Values],
    relations: &IndexMap<Text, Dimensions>,
    context: &Context,
) -> Result<Vec<Tape>, Failure> {
    let scratch = context.scratch()?;
    // The ends of these tapes stay in memory until their relations are sorted.
    let chunk = ((context.memory / 32) as usize / relations.len().max(1)).min(4 * context.chunk);
    let mut tables: Vec<_> =
        relations.values().map(|&dimensions| (dimensions, scratch.tape(chunk))).collect();
    let mut readers: Vec<_> = values.iter().map(|part| (part.first, part.ranks.reader())).collect();
    let (mut done, mut cells) = (0, Vec::new());
    facts.for_chunks(|mut runs| {
        done += runs.len() as u64;
        while !runs.is_empty() {
            let [table, copies, rows] = [(); 3].map(|()| take_number(&mut runs));
            let (dimensions, tape) = tables.get_mut(table as usize).ok_or_else(garbled)?;
            let parts = runs.split_off(..rows as usize * dimensions.arity).ok_or_else(garbled)?;
            cells.resize(parts.len(), [0; 4]);
            for (cell, &part) in cells.iter_mut().zip(parts) {
                let (first, ranks) = &mut readers[usize::from(part)];
                *cell =
                    (*first + u32::from_le_bytes(ranks.take()?.ok_or_else(garbled)?)).to_le_bytes();
            }
            if !dimensions.is_weighted() {
                tape.record(|out| out.extend_from_slice(cells.as_flattened()))?;
                continue;
            }
            for row in cells.chunks_exact(dimensions.arity.max(1)) {
                tape.record(|out| {
                    out.extend(row.as_flattened().iter().chain(&copies.to_le_bytes()))
                })?;
            }
        }
        context.report(Stage::Grouping, done, facts.bytes()).map_err(Failure::Other)
    })?;
    Ok(tables.into_iter().map(|(_, tape)| tape).collect())
}
