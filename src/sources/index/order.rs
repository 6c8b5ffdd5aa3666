//! A relation's rows, sorted by its columns in one order.
//!
//! A directory gives the rows of each bucket of leading values. Where a relation is large beside
//! the dictionary, each value is a bucket and the leading column is not stored, which makes a binary
//! relation an adjacency array. A small relation has few, wide buckets; as values follow hashes,
//! they fill evenly. Throughout, `None` means that the file is damaged.

use std::ops::Range;

use smallvec::SmallVec;

use super::array::{Array, first_where};
use super::content::Content;
use crate::store::{Copies, Rows, Table, Tuple, Value};

pub type Columns = SmallVec<[usize; 4]>;

#[derive(Clone, Debug)]
pub struct Relation {
    pub table: Table,
    pub copies: Copies,
    /// The rows of each order.
    pub rows: u64,
    /// Each column leads at least one.
    pub orders: Vec<Order>,
}

#[derive(Clone, Debug)]
pub struct Order {
    pub columns: Columns,
    /// A leading value is in the bucket `value >> shift`.
    pub shift: u32,
    /// The first row of each bucket, and at the end the number of rows.
    pub directory: Array,
    /// The stored values of each row, four bytes each.
    pub cells: Range<usize>,
    /// The copies before each row, and at the end all of them. Without it, each row is one copy.
    pub before: Option<Array>,
}

impl Order {
    /// How many of the leading columns are bound.
    #[inline]
    pub fn depth(&self, slots: &[Option<Value>]) -> usize {
        self.columns.iter().take_while(|&&column| slots[column].is_some()).count()
    }

    /// How many of the leading columns are not stored.
    #[inline]
    fn implied(&self) -> usize {
        usize::from(self.shift == 0)
    }

    /// The cells of one row.
    #[inline]
    fn stride(&self) -> usize {
        self.columns.len() - self.implied()
    }
}

/// An order, with all that it takes to read it.
#[derive(Clone, Copy)]
pub struct View<'a, C> {
    pub file: C,
    pub constants: u32,
    pub relation: &'a Relation,
    pub order: &'a Order,
}

impl<C: Content> View<'_, C> {
    /// The rows that agree with the bound leading columns.
    #[inline]
    pub fn find(self, slots: &[Option<Value>]) -> Option<Range<u64>> {
        match slots[self.order.columns[0]] {
            Some(leading) => self.narrow(self.bucket(leading)?, slots),
            None => Some(0..self.relation.rows),
        }
    }

    /// The rows among which are those with a leading value.
    #[inline]
    pub fn bucket(self, Value(leading): Value) -> Option<Range<u64>> {
        if leading >= self.constants {
            return Some(0..0);
        }
        let bucket = u64::from(leading) >> self.order.shift;
        self.order.directory.between(self.file, bucket..bucket + 1, self.relation.rows)
    }

    /// Reads the start of each range of rows. No read waits for another, so their misses overlap.
    #[inline]
    pub fn warm(self, ranges: &[Range<u64>]) {
        let starts = ranges.iter().filter_map(|rows| self.bytes(rows.clone()));
        let starts = starts.filter(|bytes| !bytes.is_empty());
        std::hint::black_box(starts.fold(0, |all, bytes| all ^ self.file.touch(bytes.start)));
    }

    /// Those rows of a bucket that agree with the bound leading columns.
    #[inline]
    pub fn narrow(self, rows: Range<u64>, slots: &[Option<Value>]) -> Option<Range<u64>> {
        let order = self.order;
        let bound = order.columns[order.implied()..].iter().map_while(|&column| slots[column]);
        bound
            .enumerate()
            .try_fold(rows, |rows, (place, wanted)| self.narrow_by(rows, place, wanted))
    }

    /// Of some rows that agree on all before one of their stored cells, those that have a value there.
    #[inline]
    fn narrow_by(self, rows: Range<u64>, place: usize, wanted: Value) -> Option<Range<u64>> {
        let (first, width) = (self.bytes(rows.clone())?.start + 4 * place, 4 * self.order.stride());
        let value =
            |row: u64| self.value(self.file.word(first + (row - rows.start) as usize * width)?);
        let start = first_where(rows.clone(), |row| Some(value(row)? >= wanted))?;
        Some(start..first_where(start..rows.end, |row| Some(value(row)? > wanted))?)
    }

    /// Appends one column of the rows of some leading values, whose buckets are known.
    #[inline]
    pub fn read_column(
        self,
        keys: &[Value],
        buckets: &[Range<u64>],
        column: usize,
        out: &mut Vec<Value>,
    ) -> Option<()> {
        let (order, start) = (self.order, out.len());
        let place = order.columns[order.implied()..].iter().position(|&it| it == column);
        let unchecked = |cell: &[u8; 4]| Value(u32::from_le_bytes(*cell));
        for (&key, bucket) in keys.iter().zip(buckets) {
            let rows = match order.shift {
                0 => bucket.clone(),
                _ => self.narrow_by(bucket.clone(), 0, key)?,
            };
            match (self.cells(rows)?.as_chunks().0, order.stride(), place) {
                (cells, 1, Some(_)) => out.extend(cells.iter().map(unchecked)),
                (cells, stride, None) => {
                    out.extend(std::iter::repeat_n(key, cells.len().checked_div(stride)?))
                }
                (cells, stride, Some(place)) => {
                    out.extend(cells.iter().skip(place).step_by(stride).map(unchecked))
                }
            }
        }
        self.check(&out[start..])
    }

    #[inline]
    pub fn copies(self, rows: Range<u64>) -> Option<Copies> {
        let ranks = self.ranks(rows)?;
        Some(Copies(ranks.end - ranks.start))
    }

    /// The row that holds copy number `rank` of some rows.
    pub fn select(self, rows: Range<u64>, rank: u64) -> Option<u64> {
        let rank = self.ranks(rows.clone())?.start + rank;
        self.order.before.as_ref().map_or(Some(rank), |before| before.locate(self.file, rows, rank))
    }

    /// Appends some rows, of which `slots` may know the leading value.
    #[inline]
    pub fn read(self, rows: Range<u64>, slots: &[Option<Value>], out: &mut Rows) -> Option<()> {
        if self.order.before.is_none() {
            return self.read_single_copies(rows, slots, out);
        }
        self.visit(rows, slots, |_, fact, copies| {
            out.push(fact, copies);
            true
        })
    }

    /// The same a column at a time, for an order without counts.
    fn read_single_copies(
        self,
        rows: Range<u64>,
        slots: &[Option<Value>],
        out: &mut Rows,
    ) -> Option<()> {
        let (order, cells, start) = (self.order, self.cells(rows.clone())?, out.values.len());
        let (arity, count) = (order.columns.len(), usize::try_from(rows.end - rows.start).ok()?);
        let (implied, stored) = order.columns.split_at(order.implied());
        out.values.resize(start + count * arity, Value(0));
        out.copies.resize(out.copies.len() + count, Copies::ONE);
        let (facts, cells) = (&mut out.values[start..], cells.as_chunks().0);
        for (place, &column) in stored.iter().enumerate() {
            for (fact, row) in facts.chunks_exact_mut(arity).zip(cells.chunks_exact(stored.len())) {
                fact[column] = Value(u32::from_le_bytes(row[place]));
            }
        }
        if let [column] = *implied {
            let mut leading = slots[column];
            for (fact, row) in facts.chunks_exact_mut(arity).zip(rows) {
                fact[column] = *leading.insert(self.leading(row, leading)?);
            }
        }
        self.check(facts)
    }

    /// The value of the column that is not stored, given that of this row or of one shortly before.
    #[inline]
    fn leading(self, row: u64, earlier: Option<Value>) -> Option<Value> {
        let directory = &self.order.directory;
        let mut value = match earlier {
            Some(value) => u64::from(value.0),
            None => directory.locate(self.file, 0..directory.len(), row)?,
        };
        while directory.get(self.file, value + 1)? <= row {
            value += 1;
        }
        self.value(u32::try_from(value).ok()?.to_le_bytes())
    }

    /// Calls `each` with the number, the fact and the copies of some rows, until it returns false.
    pub fn visit(
        self,
        rows: Range<u64>,
        slots: &[Option<Value>],
        mut each: impl FnMut(u64, &[Value], Copies) -> bool,
    ) -> Option<()> {
        let columns = &self.order.columns;
        let (implied, stored) = columns.split_at(self.order.implied());
        let mut fact = Tuple::from_elem(Value(0), columns.len());
        let mut leading = slots[columns[0]];
        for row in rows {
            if let [column] = *implied {
                fact[column] = *leading.insert(self.leading(row, leading)?);
            }
            for (&column, &cell) in stored.iter().zip(self.cells(row..row + 1)?.as_chunks().0) {
                fact[column] = self.value(cell)?;
            }
            let copies = self.copies(row..row + 1).filter(|&copies| copies > Copies::ZERO)?;
            if !each(row, &fact, copies) {
                break;
            }
        }
        Some(())
    }

    /// The copies of some rows, numbered from the start of the order.
    #[inline]
    fn ranks(self, rows: Range<u64>) -> Option<Range<u64>> {
        match &self.order.before {
            Some(before) => before.between(self.file, rows, self.relation.copies.0),
            None => Some(rows),
        }
    }

    #[inline]
    fn cells(self, rows: Range<u64>) -> Option<C::Piece> {
        self.file.piece(self.bytes(rows)?)
    }

    /// Where the cells of some rows lie in the file.
    #[inline]
    fn bytes(self, rows: Range<u64>) -> Option<Range<usize>> {
        let (all, width) = (&self.order.cells, 4 * self.order.stride());
        let at = |row: u64| all.start.checked_add(usize::try_from(row).ok()?.checked_mul(width)?);
        Some(at(rows.start)?..at(rows.end)?).filter(|it| it.start <= it.end && it.end <= all.end)
    }

    /// Checks many values without a branch for each.
    #[inline]
    fn check(self, values: &[Value]) -> Option<()> {
        let are_known = values.iter().fold(true, |all, value| all & (value.0 < self.constants));
        are_known.then_some(())
    }

    #[inline]
    fn value(self, cell: [u8; 4]) -> Option<Value> {
        Some(Value(u32::from_le_bytes(cell))).filter(|value| value.0 < self.constants)
    }
}
