//! Writes one order of a relation from its sorted records.

use std::io;

use super::context::Dimensions;
use super::output::{Directory, Output, Section};
use crate::sources::index::array::Width;
use crate::sources::index::order::{Columns, Order};

/// How all the orders of a relation are stored.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    pub rows: u64,
    /// Whether equal facts share a row, which then needs a count.
    merges: bool,
    shift: u32,
    buckets: u64,
}

impl Layout {
    pub fn new(dimensions: Dimensions, distinct: u64, constants: u32) -> Self {
        // A few repeats cost less room and time as rows than counts for all rows would.
        let merges = dimensions.is_weighted() || dimensions.rows > 2 * distinct;
        let rows = if merges { distinct } else { dimensions.rows };
        let buckets = |shift: u32| u64::from(constants).div_ceil(1 << shift);
        // A bucket for each value costs a number for each constant, but saves one for each row.
        let fits = |&shift: &u32| buckets(shift) <= if shift == 0 { 2 * rows } else { rows / 2 };
        let shift = (0..32).find(fits).unwrap_or(32);
        Self { rows, merges, shift, buckets: buckets(shift) }
    }
}

/// Counts the distinct facts among sorted records.
pub struct Tally {
    dimensions: Dimensions,
    /// The last record so far, which is empty at the start.
    last: Vec<u64>,
    pub distinct: u64,
}

impl Tally {
    pub fn new(dimensions: Dimensions) -> Self {
        Self { dimensions, last: Vec::new(), distinct: 0 }
    }

    /// Tells `each` of every record, and whether it is the first of its fact.
    #[inline]
    pub fn add(&mut self, piece: &[u64], mut each: impl FnMut(&[u64], bool)) {
        let (mut previous, mut distinct, key) = (&self.last[..], 0, self.dimensions.key_words());
        for record in piece.chunks_exact(self.dimensions.words()) {
            let is_new = previous.first() != record.first()
                || (1..key).any(|word| previous[word] != record[word]);
            each(record, is_new);
            (previous, distinct) = (record, distinct + u64::from(is_new));
        }
        (self.last, self.distinct) = (previous.to_vec(), self.distinct + distinct);
    }
}

/// The open sections of one order.
pub struct Writer {
    layout: Layout,
    pub tally: Tally,
    directory: Directory,
    cells: Section,
    before: Option<Before>,
}

/// The copies before each row.
struct Before {
    section: Section,
    width: Width,
    total: u64,
}

impl Writer {
    pub fn new(dimensions: Dimensions, layout: Layout, output: &mut Output) -> Self {
        let directory = Directory::new(output, layout.buckets, layout.rows);
        let stored = dimensions.arity - usize::from(layout.shift == 0);
        let cells = output.section(4 * stored as u64 * layout.rows);
        let width = Width::holding(dimensions.copies.0);
        let section = layout.merges.then(|| output.section((layout.rows + 1) * width as u64));
        let before = section.map(|section| Before { section, width, total: 0 });
        Self { layout, tally: Tally::new(dimensions), directory, cells, before }
    }

    pub fn write(&mut self, piece: &[u64]) -> io::Result<()> {
        let Some(Before { section, width, total }) = &mut self.before else {
            self.tally.add(piece, |_, _| {});
            return self.write_rows(piece);
        };
        let (mut rows, mut totals, key) =
            (Vec::new(), Vec::new(), self.tally.dimensions.key_words());
        self.tally.add(piece, |record, is_new| {
            if is_new {
                rows.extend(record.iter());
                totals.push(*total);
            }
            *total += record.get(key).unwrap_or(&1);
        });
        totals.into_iter().try_for_each(|total| section.number(total, *width))?;
        self.write_rows(&rows)
    }

    fn write_rows(&mut self, rows: &[u64]) -> io::Result<()> {
        let (dimensions, shift) = (self.tally.dimensions, self.layout.shift);
        let value = |row: &[u64], place: usize| (row[place / 2] >> (32 - place % 2 * 32)) as u32;
        let rows = rows.chunks_exact(dimensions.words());
        self.directory.extend(rows.clone().map(|row| u64::from(value(row, 0)) >> shift))?;
        let stored = usize::from(shift == 0)..dimensions.arity;
        self.cells.append(|out| {
            let start = out.len();
            out.resize(start + 4 * stored.len() * rows.len(), 0);
            for (offset, place) in stored.clone().enumerate() {
                let cells = out[start..].as_chunks_mut().0.chunks_exact_mut(stored.len());
                for (cells, row) in cells.zip(rows.clone()) {
                    cells[offset] = value(row, place).to_le_bytes();
                }
            }
        })
    }

    pub fn close(self, columns: Columns, output: &mut Output) -> io::Result<Order> {
        let directory = self.directory.close(output)?;
        let cells = output.close(self.cells)?;
        let close = |Before { mut section, width, total }| {
            section.number(total, width)?;
            output.close_array(section, width)
        };
        let before = self.before.map(close).transpose()?;
        Ok(Order { columns, shift: self.layout.shift, directory, cells, before })
    }
}
