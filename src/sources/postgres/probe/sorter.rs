//! Sorts the facts of a build on disk, so that those of each pattern come together.
//!
//! An order of a relation's columns serves every set of columns with which it starts, so a binary
//! relation is sorted twice for its four sets. Facts are held until the memory is full, and then
//! written as one sorted run for each order. Reading merges the runs.
//!
//! The crates for external sorting take one allocation for each record, and give their result only
//! once. The index's builder sorts numbers, which would take a dictionary here.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use smallvec::SmallVec;

use super::page;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::sources::sql::backend::{Mask, columns_in};
use crate::store::{Copies, TableId};
use crate::syntax::printable;

/// A record is a fact's copies, the length of its cells, and then those.
const HEADER: usize = 16;

/// The least and the most bytes that are read from a run at a time.
const READ: [usize; 2] = [1 << 10, 1 << 18];

/// The cells of one fact.
type Cells<'a> = SmallVec<[&'a [u8]; 4]>;

pub struct Sorter {
    /// It has no name, so it goes with the sorter or with a kill.
    scratch: File,
    relations: Vec<Relation>,
    /// The bytes that it may use, and those that sorting the held facts would.
    memory: usize,
    used: usize,
}

struct Relation {
    /// The records that are in no run yet.
    held: Vec<u8>,
    orders: Vec<Order>,
}

struct Order {
    columns: Vec<usize>,
    /// The sets of columns that it is there for.
    masks: Vec<Mask>,
    runs: Vec<Range<u64>>,
}

/// Few orders, of which one starts with each set of columns that has pages.
fn orders(arity: usize) -> Vec<Order> {
    let mut masks = page::masks(arity);
    masks.sort_by_key(|mask| mask.count_ones());
    let mut chains: Vec<Vec<Mask>> = Vec::new();
    for mask in masks {
        match chains.iter_mut().find(|chain| chain.iter().all(|smaller| smaller & !mask == 0)) {
            Some(chain) => chain.push(mask),
            None => chains.push(vec![mask]),
        }
    }
    let order = |masks: Vec<Mask>| {
        let columns = masks.iter().flat_map(|&mask| columns_in(mask)).chain(0..arity);
        let columns = indexmap::IndexSet::<usize>::from_iter(columns).into_iter().collect();
        Order { columns, masks, runs: Vec::new() }
    };
    chains.into_iter().map(order).collect()
}

/// A record's place among those being sorted, after its first bytes, which mostly decide.
struct Entry {
    prefix: (u64, u64),
    start: usize,
}

impl Sorter {
    pub fn new(memory: u64) -> Result<Self> {
        let scratch = tempfile::tempfile().map_err(failed)?;
        let memory = usize::try_from(memory).unwrap_or(usize::MAX);
        Ok(Self { scratch, relations: Vec::new(), memory, used: 0 })
    }

    /// Adds the relation with the next number.
    pub fn add_relation(&mut self, arity: usize) {
        self.relations.push(Relation { held: Vec::new(), orders: orders(arity) });
    }

    pub fn add(&mut self, table: TableId, constants: &[&str], copies: Copies) -> Result<()> {
        let held = &mut self.relations[table.index()].held;
        let length: usize = constants.iter().map(|text| text.len() + 1).sum();
        held.extend(copies.0.to_le_bytes());
        held.extend((length as u64).to_le_bytes());
        constants.iter().for_each(|text| page::push_cell(held, text));
        // A record is held once as it came, and once in the order that is being sorted.
        self.used += 2 * (HEADER + length) + size_of::<Entry>();
        if self.used >= self.memory { self.spill() } else { Ok(()) }
    }

    /// Writes the held facts to runs.
    pub fn spill(&mut self) -> Result<()> {
        self.used = 0;
        for Relation { held, orders } in &mut self.relations {
            let held = std::mem::take(held);
            for order in orders.iter_mut().filter(|_| !held.is_empty()) {
                let run = write_run(&self.scratch, &held, &order.columns);
                order.runs.push(run.map_err(failed)?);
            }
        }
        Ok(())
    }

    /// Calls `each` once for each distinct fact that was spilled, with its cells and all its copies.
    /// Facts that agree in the columns of `mask`, which must have pages, follow each other.
    pub fn for_each(
        &self,
        table: TableId,
        mask: Mask,
        mut each: impl FnMut(&[&[u8]], Copies) -> Result<()>,
    ) -> Result<()> {
        let orders = &self.relations[table.index()].orders;
        let Some(order) = orders.iter().find(|order| order.masks.contains(&mask)) else {
            return Err(Diagnostic::new(Code::SelfCheckFailed, "a set of columns has no order"));
        };
        let mut merge = Merge::new(&self.scratch, &order.runs, self.memory).map_err(failed)?;
        let mut row = Vec::new();
        while let Some(copies) = merge.next(&mut row).map_err(failed)? {
            let mut cells = Cells::from_elem(&[], order.columns.len());
            order.columns.iter().zip(page::split(&row)).for_each(|(&n, cell)| cells[n] = cell);
            each(&cells, copies)?;
        }
        Ok(())
    }
}

fn failed(error: io::Error) -> Diagnostic {
    let message = format!("cannot sort in `{}`: {error}", std::env::temp_dir().display());
    Diagnostic::new(Code::FileUnwritable, printable(&message))
        .hint("the variable TMPDIR names the folder for scratch files")
}

/// The copies and the length of the cells.
fn header(record: &[u8]) -> (Copies, usize) {
    let words = record.as_chunks().0;
    (Copies(u64::from_le_bytes(words[0])), u64::from_le_bytes(words[1]) as usize)
}

/// The record with which `records` starts.
fn first(records: &[u8]) -> &[u8] {
    &records[..HEADER + header(records).1]
}

/// Appends records to the file, with their cells in the order of `columns`, sorted by those bytes.
fn write_run(mut file: &File, held: &[u8], columns: &[usize]) -> io::Result<Range<u64>> {
    let (mut records, mut entries) = (Vec::with_capacity(held.len()), Vec::new());
    while records.len() < held.len() {
        let start = records.len();
        let (header, row) = first(&held[start..]).split_at(HEADER);
        let cells: Cells = page::split(row).collect();
        records.extend(header);
        columns.iter().for_each(|&column| records.extend(cells[column]));
        let (mut prefix, length) = ([0; 16], row.len().min(16));
        prefix[..length].copy_from_slice(&records[start + HEADER..][..length]);
        let prefix = u128::from_be_bytes(prefix);
        entries.push(Entry { prefix: ((prefix >> 64) as u64, prefix as u64), start });
    }
    let record = |entry: &Entry| first(&records[entry.start..]);
    entries.sort_unstable_by(|a, b| {
        a.prefix.cmp(&b.prefix).then_with(|| record(a)[HEADER..].cmp(&record(b)[HEADER..]))
    });
    let start = file.seek(SeekFrom::End(0))?;
    let mut out = BufWriter::with_capacity(READ[1], file);
    entries.iter().try_for_each(|entry| out.write_all(record(entry)))?;
    out.flush().map(|()| start..start + held.len() as u64)
}

/// The part of a run that is still to be read.
struct Run<'a> {
    file: &'a File,
    rest: Range<u64>,
}

impl Read for Run<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.file.seek(SeekFrom::Start(self.rest.start))?;
        let length = self.file.take(self.rest.end - self.rest.start).read(out)?;
        self.rest.start += length as u64;
        Ok(length)
    }
}

struct Merge<'a> {
    runs: Vec<BufReader<Run<'a>>>,
    /// The next row of each run that has one, with the run's number and the row's copies.
    heads: BinaryHeap<Reverse<(Vec<u8>, usize, Copies)>>,
}

impl<'a> Merge<'a> {
    fn new(file: &'a File, ranges: &[Range<u64>], memory: usize) -> io::Result<Self> {
        let share = (memory / 2 / ranges.len().max(1)).clamp(READ[0], READ[1]);
        let (mut runs, mut heads) = (Vec::new(), BinaryHeap::new());
        for (number, range) in ranges.iter().enumerate() {
            let capacity = (range.end - range.start).min(share as u64) as usize;
            let mut run = BufReader::with_capacity(capacity, Run { file, rest: range.clone() });
            let mut row = Vec::new();
            heads.extend(read(&mut run, &mut row)?.map(|copies| Reverse((row, number, copies))));
            runs.push(run);
        }
        Ok(Self { runs, heads })
    }

    /// Puts the next distinct row in `row`, and gives the sum of its copies.
    fn next(&mut self, row: &mut Vec<u8>) -> io::Result<Option<Copies>> {
        let Some(Reverse((least, ..))) = self.heads.peek() else { return Ok(None) };
        row.clone_from(least);
        let mut total = Copies::ZERO;
        while let Some(mut head) = self.heads.peek_mut().filter(|head| head.0.0 == *row) {
            let Reverse((next, run, copies)) = &mut *head;
            total += *copies;
            match read(&mut self.runs[*run], next)? {
                Some(more) => *copies = more,
                None => drop(PeekMut::pop(head)),
            }
        }
        Ok(Some(total))
    }
}

/// Puts the next row of a run in `row`, and gives its copies.
fn read(run: &mut BufReader<Run>, row: &mut Vec<u8>) -> io::Result<Option<Copies>> {
    if run.buffer().is_empty() && run.get_ref().rest.is_empty() {
        return Ok(None);
    }
    let mut bytes = [0; HEADER];
    run.read_exact(&mut bytes)?;
    let (copies, length) = header(&bytes);
    row.resize(length, 0);
    run.read_exact(row).map(|()| Some(copies))
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, BTreeSet};

    use super::*;
    use crate::store::Dice;

    #[test]
    fn the_orders_are_as_few_as_can_be() {
        assert_eq!([0, 1, 2, 3, 4, 5, 64].map(|arity| orders(arity).len()), [1, 1, 2, 3, 6, 5, 64]);
    }

    #[test]
    fn each_fact_comes_once_and_among_those_of_its_pattern() {
        let constants =
            ["", "a", "a\0", "ab", "ÿ", "longer than a prefix", "longer than a prefix!"];
        for memory in [1, 5000, 1 << 20] {
            let (mut sorter, mut dice) = (Sorter::new(memory).unwrap(), Dice::new(memory));
            let mut expected = vec![BTreeMap::<Vec<Vec<u8>>, Copies>::new(); 6];
            (0..6).for_each(|arity| sorter.add_relation(arity));
            for _ in 0..1500 {
                let (arity, copies) = (dice.index(6), Copies(1 + dice.below(3)));
                let fact: Vec<&str> = (0..arity).map(|_| constants[dice.index(7)]).collect();
                sorter.add(TableId(arity as u32), &fact, copies).unwrap();
                let cells = fact.iter().map(|text| [text.as_bytes(), b"\xff"].concat());
                *expected[arity].entry(cells.collect()).or_default() += copies;
            }
            sorter.spill().unwrap();
            for (arity, mask) in
                (0..6).flat_map(|n| page::masks(n).into_iter().map(move |m| (n, m)))
            {
                let (mut found, mut patterns) = (Vec::new(), Vec::<Vec<_>>::new());
                let note = |cells: &[&[u8]], copies| {
                    found.push((cells.iter().map(|cell| cell.to_vec()).collect(), copies));
                    patterns.push(columns_in(mask).map(|n| cells[n].to_vec()).collect());
                    Ok(())
                };
                sorter.for_each(TableId(arity as u32), mask, note).unwrap();
                found.sort();
                assert_eq!(found, Vec::from_iter(expected[arity].clone()));
                patterns.dedup();
                assert_eq!(patterns.len(), BTreeSet::from_iter(&patterns).len());
            }
        }
    }
}
