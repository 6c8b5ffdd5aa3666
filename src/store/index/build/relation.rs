//! Sorts each relation into its orders, and writes them, as many at once as cores and memory allow.
//!
//! A record of the sort holds a row's values in the order's sequence, two to a word with the first
//! in the high half, and then its copies if the relation is weighted.

use std::io;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use indexmap::IndexMap;
use rayon::prelude::*;

use super::output::{Directory, Output, Section};
use super::sort::{self, Sorter};
use super::tape::Tape;
use super::{Failure, Shape, Site, Stage};
use crate::diagnostic::Result;
use crate::store::Table;
use crate::store::index::array::Width;
use crate::store::index::catalogue::Relation;
use crate::store::index::order::{Columns, Order};
use crate::syntax::Text;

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

impl Shape {
    /// The words of a record that hold values.
    fn key_words(self) -> usize {
        self.arity.div_ceil(2)
    }

    fn words(self) -> usize {
        self.key_words() + usize::from(self.is_weighted())
    }
}

/// How all the orders of a relation are stored.
#[derive(Clone, Copy)]
struct Plan {
    shape: Shape,
    rows: u64,
    /// Whether equal facts share a row, which then needs a count.
    merges: bool,
    shift: u32,
    buckets: u64,
}

impl Plan {
    fn new(shape: Shape, sorter: &Sorter, constants: u32) -> io::Result<Self> {
        let (mut distinct, mut last) = (0, Vec::new());
        sorter.for_pieces(|piece| {
            let mut previous = &last[..];
            for record in piece.chunks_exact(shape.words()) {
                distinct += u64::from(!is_same(previous, record, shape));
                previous = record;
            }
            last = previous.to_vec();
            io::Result::Ok(())
        })?;
        // A few repeats cost less room and time as rows than counts for all rows would.
        let merges = shape.is_weighted() || shape.rows > 2 * distinct;
        let rows = if merges { distinct } else { shape.rows };
        let buckets = |shift: u32| u64::from(constants).div_ceil(1 << shift);
        // A bucket for each value costs a number for each constant, but saves one for each row.
        let fits = |&shift: &u32| buckets(shift) <= if shift == 0 { 2 * rows } else { rows / 2 };
        let shift = (0..32).find(fits).unwrap_or(32);
        Ok(Self { shape, rows, merges, shift, buckets: buckets(shift) })
    }

    fn stored(self) -> std::ops::Range<usize> {
        usize::from(self.shift == 0)..self.shape.arity
    }
}

/// Whether a record has the fact of the previous one, which is empty at the start.
#[inline]
fn is_same(previous: &[u64], record: &[u64], shape: Shape) -> bool {
    previous.first() == record.first()
        && (1..shape.key_words()).all(|at| previous[at] == record[at])
}

/// Counts each row of each order twice: on its way into the sort, and on its way out.
struct Meter<'a> {
    site: &'a Site,
    done: AtomicU64,
    total: u64,
}

impl Meter<'_> {
    fn advance(&self, rows: usize) -> Result<()> {
        let done = self.done.fetch_add(rows as u64, Relaxed) + rows as u64;
        self.site.report(Stage::Sorting, done, self.total)
    }
}

pub fn write_all(
    shapes: IndexMap<Text, Shape>,
    tapes: Vec<Tape>,
    constants: u32,
    output: &mut Output,
    site: &Site,
) -> Result<Vec<Relation>, Failure> {
    let total =
        shapes.values().map(|shape| 2 * shape.rows * orders(shape.arity).len() as u64).sum();
    let (meter, threads) = (&Meter { site, done: 0.into(), total }, rayon::current_num_threads());
    let mut relations = Vec::new();
    for ((name, shape), tape) in shapes.into_iter().zip(tapes) {
        let fitting = site.memory / (shape.rows * sort::footprint(shape.words())).max(1);
        let (mut known, mut written) = (None, Vec::new());
        for group in orders(shape.arity).chunks(fitting.clamp(1, threads as u64) as usize) {
            let share = threads.div_ceil(group.len());
            let sorters =
                group.par_iter().map(|columns| sorted(shape, &tape, columns, share, meter));
            let sorters: Vec<Sorter> = sorters.collect::<Result<_, _>>()?;
            let plan = known.map_or_else(|| Plan::new(shape, &sorters[0], constants), Ok)?;
            known = Some(plan);
            let mut writers: Vec<_> = group.iter().map(|_| Writer::new(plan, output)).collect();
            let pairs = writers.par_iter_mut().zip(sorters);
            pairs.try_for_each(|(writer, sorter)| writer.write(&sorter, meter))?;
            for (writer, columns) in writers.into_iter().zip(group) {
                written.push(writer.close(columns.clone(), output)?);
            }
        }
        let (table, rows) = (Table { name, arity: shape.arity }, known.map_or(0, |plan| plan.rows));
        relations.push(Relation { table, copies: shape.copies, rows, orders: written });
    }
    Ok(relations)
}

fn sorted<'a>(
    shape: Shape,
    tape: &Tape,
    columns: &[usize],
    threads: usize,
    meter: &Meter<'a>,
) -> Result<Sorter<'a>, Failure> {
    let stride = shape.arity + 2 * usize::from(shape.is_weighted());
    let mut sorter = Sorter::new(shape.words(), shape.rows, threads, meter.site)?;
    let cell = |row: &[[u8; 4]], at: usize| u64::from(u32::from_le_bytes(row[at]));
    let word = |row: &_, pair: &[usize]| {
        cell(row, pair[0]) << 32 | pair.get(1).map_or(0, |&at| cell(row, at))
    };
    tape.for_chunks(|chunk| {
        let rows = chunk.as_chunks::<4>().0.chunks_exact(stride);
        meter.advance(rows.len())?;
        sorter.extend(rows.len(), |words| {
            if shape.words() == 1 {
                return words.extend(rows.map(|row| word(row, columns)));
            }
            for row in rows {
                words.extend(columns.chunks(2).map(|pair| word(row, pair)));
                words.extend(shape.is_weighted().then(|| word(row, &[stride - 1, stride - 2])));
            }
        })?;
        Ok::<_, Failure>(())
    })?;
    sorter.sort()?;
    Ok(sorter)
}

/// The open sections of one order.
struct Writer {
    plan: Plan,
    directory: Directory,
    cells: Section,
    before: Option<Section>,
    /// That of `before`.
    width: Width,
}

impl Writer {
    fn new(plan: Plan, output: &mut Output) -> Self {
        let width = Width::holding(plan.shape.copies.0);
        let directory = Directory::new(output, plan.buckets, plan.rows);
        let cells = output.section(4 * plan.stored().len() as u64 * plan.rows);
        let before = plan.merges.then(|| output.section((plan.rows + 1) * width as u64));
        Self { plan, directory, cells, before, width }
    }

    fn write(&mut self, sorter: &Sorter, meter: &Meter) -> Result<(), Failure> {
        let plan @ Plan { shape, merges, shift, .. } = self.plan;
        let value =
            |record: &[u64], place: usize| (record[place / 2] >> (32 - place % 2 * 32)) as u32;
        let (mut total, mut last) = (0, Vec::new());
        sorter.for_pieces(|piece| {
            let mut previous = &last[..];
            for record in piece.chunks_exact(shape.words()) {
                if !(merges && is_same(previous, record, shape)) {
                    self.directory.push(u64::from(value(record, 0)) >> shift)?;
                    for place in plan.stored() {
                        self.cells.bytes(&value(record, place).to_le_bytes())?;
                    }
                    self.before
                        .iter_mut()
                        .try_for_each(|before| before.number(total, self.width))?;
                }
                total += record.get(shape.key_words()).unwrap_or(&1);
                previous = record;
            }
            last = previous.to_vec();
            meter.advance(piece.len() / shape.words()).map_err(Failure::Other)
        })?;
        Ok(self.before.iter_mut().try_for_each(|before| before.number(total, self.width))?)
    }

    fn close(self, columns: Columns, output: &mut Output) -> io::Result<Order> {
        let directory = self.directory.close(output)?;
        let cells = output.close(self.cells)?;
        let before =
            self.before.map(|before| output.close_array(before, self.width)).transpose()?;
        Ok(Order { columns, shift: self.plan.shift, directory, cells, before })
    }
}
