//! Sorts each relation into its orders, and writes them, as many at once as there are cores.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use indexmap::IndexMap;
use rayon::prelude::*;

use super::context::{Context, Dimensions, Stage};
use super::failure::Failure;
use super::output::Output;
use super::parts::{Parts, Share};
use super::tape::{Tape, discard};
use super::writer::{Layout, Tally, Writer};
use crate::diagnostic::Result;
use crate::sources::index::order::{Columns, Relation};
use crate::store::Table;
use crate::syntax::Text;

/// An order of so many rows gets a scratch file of its own, whose room is then soon free again.
const OWN_SCRATCH_FROM: u64 = 1 << 16;

/// Less memory than this is not shared between orders.
const LEAST_SHARE: u64 = 1 << 24;

/// The orders of a relation. Up to five columns, every set of columns starts one. Beyond, that
/// would take 20 orders and soon thousands, so only each run of neighbouring columns does.
fn orders(arity: usize) -> Vec<Columns> {
    let cycle = |step| {
        (0..arity).map(move |start| (0..arity).map(|n| (start + n * step) % arity).collect())
    };
    match arity {
        4 => cycle(1).chain([[0, 2, 1, 3].into(), [1, 3, 0, 2].into()]).collect(),
        5 => cycle(1).chain(cycle(2)).collect(),
        _ => cycle(1).collect(),
    }
}

/// Counts each row of each order twice: on its way into the sort, and on its way out.
struct Meter<'a> {
    context: &'a Context,
    done: AtomicU64,
    total: u64,
}

impl Meter<'_> {
    fn advance(&self, rows: usize) -> Result<()> {
        let done = self.done.fetch_add(rows as u64, Relaxed) + rows as u64;
        self.context.report(Stage::Sorting, done.min(self.total), self.total)
    }
}

pub fn write_all(
    tables: IndexMap<Text, Dimensions>,
    tapes: Vec<Tape>,
    constants: u32,
    output: &mut Output,
    context: &Context,
) -> Result<Vec<Relation>, Failure> {
    let total = tables
        .values()
        .map(|dimensions| 2 * dimensions.rows * orders(dimensions.arity).len() as u64)
        .sum();
    let (meter, threads) =
        (&Meter { context, done: 0.into(), total }, rayon::current_num_threads());
    let (common, mut relations) = (context.scratch()?, Vec::new());
    for ((name, dimensions), tape) in tables.into_iter().zip(tapes) {
        let (mut known, mut written) = (None, Vec::new());
        let is_large = dimensions.rows >= OWN_SCRATCH_FROM;
        let together = (context.memory / LEAST_SHARE).clamp(1, threads as u64) as usize;
        for group in orders(dimensions.arity).chunks(together) {
            let memory = context.memory / group.len() as u64;
            let share = Share { context, memory, threads: together.div_ceil(group.len()) };
            let deal = |columns: &Columns| {
                let scratch = if is_large { context.scratch()? } else { common.clone() };
                let dealt = |rows| meter.advance(rows);
                Parts::new((dimensions, &tape), columns, constants, &scratch, share, dealt)
            };
            let parts: Vec<Parts> = group.par_iter().map(deal).collect::<Result<_, _>>()?;
            let mut layout = match known {
                Some(layout) => layout,
                None => Layout::new(dimensions, likely_distinct(dimensions, &parts[0])?, constants),
            };
            let start = output.end();
            let writers = loop {
                let writers = write_group(dimensions, layout, &parts, output, meter)?;
                match Layout::new(dimensions, writers[0].tally.distinct, constants) {
                    due if due == layout => break writers,
                    due => layout = due,
                }
                output.rewind(start);
            };
            known = Some(layout);
            for (writer, columns) in writers.into_iter().zip(group) {
                written.push(writer.close(columns.clone(), output)?);
            }
            if is_large {
                discard(parts.into_iter().map(Parts::into_tapes).collect::<Vec<_>>());
            }
        }
        let (table, rows) =
            (Table { name, arity: dimensions.arity }, known.map_or(0, |it| it.rows));
        relations.push(Relation { table, copies: dimensions.copies, rows, orders: written });
    }
    Ok(relations)
}

/// The layout depends on the number of distinct facts, and counting them takes a sort. Without
/// weights it matters only if most rows are repeats, so then it is cheaper to guess and write again.
fn likely_distinct(dimensions: Dimensions, parts: &Parts) -> Result<u64, Failure> {
    if !dimensions.is_weighted() {
        return Ok(dimensions.rows);
    }
    let mut tally = Tally::new(dimensions);
    parts.for_pieces(|piece| {
        tally.add(piece, |_, _| {});
        Ok(())
    })?;
    Ok(tally.distinct)
}

fn write_group(
    dimensions: Dimensions,
    layout: Layout,
    orders: &[Parts],
    output: &mut Output,
    meter: &Meter,
) -> Result<Vec<Writer>, Failure> {
    let mut writers: Vec<_> =
        orders.iter().map(|_| Writer::new(dimensions, layout, output)).collect();
    writers.par_iter_mut().zip(orders).try_for_each(|(writer, parts)| {
        parts.for_pieces(|piece| {
            writer.write(piece)?;
            Ok(meter.advance(piece.len() / dimensions.words())?)
        })
    })?;
    Ok(writers)
}
