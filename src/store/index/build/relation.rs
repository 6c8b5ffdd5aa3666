//! Sorts each relation into its orders, and writes them.
//!
//! A record of the sort holds a row's values in the order's sequence, two to a word with the first
//! in the high half, and then its copies if the relation is weighted.

use std::io;

use indexmap::IndexMap;

use super::output::{Directory, Output};
use super::sort::Sorter;
use super::tape::Tape;
use super::{Failure, REPORT_EVERY, Shape, Site, Stage};
use crate::store::Table;
use crate::store::index::array::Width;
use crate::store::index::catalogue::Relation;
use crate::store::index::order::{Columns, Order};
use crate::syntax::Text;

/// The orders of a relation. Up to five columns, every set of columns starts one. Beyond, that
/// would take 20 orders and soon thousands, so only each run of neighbouring columns does.
pub fn orders(arity: usize) -> Vec<Columns> {
    let cycle = |step| {
        (0..arity).map(move |start| (0..arity).map(|n| (start + n * step) % arity).collect())
    };
    match arity {
        4 => cycle(1).chain([[0, 2, 1, 3].into(), [1, 3, 0, 2].into()]).collect(),
        5 => cycle(1).chain(cycle(2)).collect(),
        _ => cycle(1).collect(),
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
        let mut distinct = 0;
        for_facts(sorter, shape, true, |_, _| {
            distinct += 1;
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
}

struct Writer<'a, 'b> {
    sorter: Sorter,
    output: &'a mut Output,
    site: &'a mut Site<'b>,
    /// Rows of orders: those that are written, and all of them.
    done: u64,
    total: u64,
}

pub fn write_all(
    shapes: IndexMap<Text, Shape>,
    tapes: Vec<Tape>,
    constants: u32,
    output: &mut Output,
    site: &mut Site,
) -> Result<Vec<Relation>, Failure> {
    let total = shapes.values().map(|shape| shape.rows * orders(shape.arity).len() as u64).sum();
    let mut writer = Writer { sorter: Sorter::new(site), output, site, done: 0, total };
    let mut relations = Vec::new();
    for ((name, shape), tape) in shapes.into_iter().zip(tapes) {
        let (mut plan, mut written) = (None, Vec::new());
        for columns in orders(shape.arity) {
            writer.sort(shape, &tape, &columns)?;
            let known = plan.map_or_else(|| Plan::new(shape, &writer.sorter, constants), Ok)?;
            written.push(writer.write(*plan.insert(known), columns)?);
        }
        let (table, rows) = (Table { name, arity: shape.arity }, plan.map_or(0, |plan| plan.rows));
        relations.push(Relation { table, copies: shape.copies, rows, orders: written });
    }
    Ok(relations)
}

impl Writer<'_, '_> {
    fn sort(&mut self, shape: Shape, tape: &Tape, columns: &[usize]) -> Result<(), Failure> {
        let weights = usize::from(shape.is_weighted());
        let stride = shape.arity + 2 * weights;
        self.sorter.start(shape.arity.div_ceil(2) + weights, shape.rows, self.site)?;
        tape.for_chunks(|chunk| {
            self.site.report(Stage::Sorting, self.done, self.total)?;
            let rows = chunk.as_chunks::<4>().0.chunks_exact(stride);
            self.sorter.extend(rows.len(), |words| {
                for row in rows {
                    let cell = |at: usize| u64::from(u32::from_le_bytes(row[at]));
                    for pair in columns.chunks(2) {
                        words.push(cell(pair[0]) << 32 | pair.get(1).map_or(0, |&at| cell(at)));
                    }
                    if shape.is_weighted() {
                        words.push(cell(shape.arity) | cell(shape.arity + 1) << 32);
                    }
                }
            })?;
            Ok::<_, Failure>(())
        })?;
        Ok(self.sorter.sort()?)
    }

    fn write(&mut self, plan: Plan, columns: Columns) -> Result<Order, Failure> {
        let Plan { shape, rows, merges, shift, buckets } = plan;
        let stored = usize::from(shift == 0)..shape.arity;
        let width = Width::holding(shape.copies.0);
        let mut directory = Directory::new(self.output, buckets, rows);
        let mut cells = self.output.section(4 * stored.len() as u64 * rows);
        let mut before = merges.then(|| self.output.section((rows + 1) * width as u64));
        let (mut row, mut total) = (0u64, 0);
        for_facts(&self.sorter, shape, merges, |fact, copies| {
            let value = |place: usize| (fact[place / 2] >> (32 - place % 2 * 32)) as u32;
            directory.push(u64::from(value(0)) >> shift)?;
            for place in stored.clone() {
                cells.bytes(&value(place).to_le_bytes())?;
            }
            if let Some(before) = &mut before {
                before.number(total, width)?;
            }
            (row, total) = (row + 1, total + copies);
            if row.is_multiple_of(REPORT_EVERY) {
                self.site.report(Stage::Sorting, self.done + row, self.total)?;
            }
            Ok::<_, Failure>(())
        })?;
        self.done += shape.rows;
        before.iter_mut().try_for_each(|before| before.number(total, width))?;
        let directory = directory.close(self.output)?;
        let cells = self.output.close(cells)?;
        let before = before.map(|before| self.output.close_array(before, width)).transpose()?;
        Ok(Order { columns, shift, directory, cells, before })
    }
}

/// Calls `each` with the words and the copies of every sorted row, or of every distinct fact.
#[inline]
fn for_facts<E: From<io::Error>>(
    sorter: &Sorter,
    shape: Shape,
    merges: bool,
    mut each: impl FnMut(&[u64], u64) -> Result<(), E>,
) -> Result<(), E> {
    if !merges {
        return sorter.for_each(|fact| each(fact, 1));
    }
    let (mut current, mut total) = (vec![0; shape.arity.div_ceil(2)], 0);
    sorter.for_each(|record| {
        let (fact, copies) = record.split_at(current.len());
        if current.iter().zip(fact).any(|(old, new)| old != new) {
            if total > 0 {
                each(&current, std::mem::take(&mut total))?;
            }
            current.iter_mut().zip(fact).for_each(|(old, new)| *old = *new);
        }
        total += copies.first().unwrap_or(&1);
        Ok::<_, E>(())
    })?;
    if total > 0 { each(&current, total) } else { Ok(()) }
}
