//! The three probes, answered from a relation's orders.

use std::ops::Range;

use super::Index;
use super::catalogue::Catalogue;
use super::content::{Blocks, Content};
use super::messages::damaged;
use super::order::View;
use crate::diagnostic::{Diagnostic, Result};
use crate::store::{
    Adjacency, Copies, Cursor, Dice, PageLimits, Pages, Pattern, Place, Rows, Store, Table,
    TableId, Tuple, Value,
};

/// A run that has listed so many rows, and one for so many bytes of the file, is taken to be reading the
/// data through.
const SCAN_ROWS: usize = 50_000;
const BYTES_FOR_A_ROW: usize = 1 << 14;

/// About as many misses as a processor keeps in flight.
const TOGETHER: usize = 32;

/// Where the matches of a pattern lie.
enum Matches<'a, C> {
    /// A relation without columns has one fact at most.
    Nullary(Copies),
    Exactly(View<'a, C>, Range<u64>),
    /// No order starts with all the bound columns, which happens only in a wide relation.
    Among(View<'a, C>, Range<u64>),
}

/// An index, as it is read in one way. Throughout, `None` means that the file is damaged.
#[derive(Clone, Copy)]
struct Reader<'a, C> {
    catalogue: &'a Catalogue,
    file: C,
}

impl<'a, C: Content> Reader<'a, C> {
    #[inline]
    fn views(self, table: TableId) -> impl Iterator<Item = View<'a, C>> {
        let relation = &self.catalogue.relations[table.index()];
        let (file, constants) = (self.file, self.catalogue.constants.count);
        relation.orders.iter().map(move |order| View { file, constants, relation, order })
    }

    /// The orders that start with all the bound columns.
    #[inline]
    fn fitting(self, pattern: &Pattern) -> impl Iterator<Item = View<'a, C>> {
        let bound = pattern.slots.iter().flatten().count();
        self.views(pattern.table).filter(move |view| view.order.depth(&pattern.slots) == bound)
    }

    #[inline]
    fn matches(self, pattern: &Pattern) -> Option<Matches<'a, C>> {
        let (views, slots) = (self.views(pattern.table), &*pattern.slots);
        if let Some(view) = self.fitting(pattern).next() {
            return Some(Matches::Exactly(view, view.find(slots)?));
        }
        let found: Vec<_> =
            views.map(|view| Some((view, view.find(slots)?))).collect::<Option<_>>()?;
        Some(match found.into_iter().min_by_key(|(_, rows)| rows.end - rows.start) {
            Some((view, rows)) => Matches::Among(view, rows),
            None => Matches::Nullary(self.catalogue.relations[pattern.table.index()].copies),
        })
    }

    #[inline]
    fn size(self, pattern: &Pattern) -> Option<Copies> {
        self.matches(pattern)?.size(pattern)
    }

    fn complete(self, pattern: &Pattern, dice: &mut Dice) -> Option<Option<Tuple>> {
        let matches = self.matches(pattern)?;
        match matches.size(pattern)? {
            Copies::ZERO => Some(None),
            Copies(size) => matches.select(pattern, dice.below(size)).map(Some),
        }
    }

    #[inline]
    fn list(
        self,
        pattern: &Pattern,
        from: Cursor,
        limit: usize,
        out: &mut Rows,
    ) -> Option<Option<Cursor>> {
        self.matches(pattern)?.list(pattern, from, limit, out)
    }

    /// Lists the keys of a leading column, in passes that each miss the cache for many keys at once.
    fn list_leading(
        self,
        mut pattern: Pattern,
        column: usize,
        keys: &[Value],
        limits: PageLimits,
        out: &mut Pages,
    ) -> Option<()> {
        pattern.slots[column] = Some(Value(0));
        let Some(view) = self.fitting(&pattern).find(|view| view.order.columns[0] == column) else {
            return Some(());
        };
        let mut buckets = [const { 0..0 }; TOGETHER];
        for keys in keys.chunks(TOGETHER) {
            for (bucket, &key) in buckets.iter_mut().zip(keys) {
                *bucket = view.bucket(key)?;
            }
            view.warm(&buckets[..keys.len()]);
            for (bucket, &key) in buckets.iter().zip(keys) {
                pattern.slots[column] = Some(key);
                let rows = view.narrow(bucket.clone(), &pattern.slots)?;
                let more = match rows.is_empty() {
                    true => None,
                    false => Matches::Exactly(view, rows).list(
                        &pattern,
                        Cursor::START,
                        limits.page,
                        &mut out.rows,
                    )?,
                };
                out.turn(more.map(Place::from));
                if out.rows.len() >= limits.total {
                    return Some(());
                }
            }
        }
        Some(())
    }
}

impl Index {
    fn mapped(&self) -> Reader<'_, &[u8]> {
        Reader { catalogue: &self.catalogue, file: &self.bytes }
    }

    /// For a large file, until a run reads it through.
    fn by_blocks(&self) -> Option<Reader<'_, &Blocks>> {
        let file = self.blocks.as_ref().filter(|_| !self.is_scanning())?;
        Some(Reader { catalogue: &self.catalogue, file })
    }

    fn is_scanning(&self) -> bool {
        self.listed >= SCAN_ROWS.max(self.bytes.len() / BYTES_FOR_A_ROW)
    }

    fn note_listed(&mut self, rows: usize) {
        let was_scanning = self.is_scanning();
        self.listed = self.listed.saturating_add(rows);
        if !was_scanning && self.is_scanning() {
            self.bytes.read_ahead(true);
        }
    }
}

impl<C: Content> Matches<'_, C> {
    #[inline]
    fn size(&self, pattern: &Pattern) -> Option<Copies> {
        match self {
            Matches::Nullary(copies) => Some(*copies),
            Matches::Exactly(view, rows) => view.copies(rows.clone()),
            Matches::Among(view, rows) => {
                let mut total = Copies::ZERO;
                view.visit(rows.clone(), &pattern.slots, |_, fact, copies| {
                    total += if pattern.matches(fact) { copies } else { Copies::ZERO };
                    true
                })?;
                Some(total)
            }
        }
    }

    /// The fact that holds copy number `rank`.
    fn select(self, pattern: &Pattern, mut rank: u64) -> Option<Tuple> {
        let (view, rows) = match self {
            Matches::Nullary(_) => return Some(Tuple::new()),
            Matches::Exactly(view, rows) => {
                let row = view.select(rows, std::mem::take(&mut rank))?;
                (view, row..row + 1)
            }
            Matches::Among(view, rows) => (view, rows),
        };
        let mut found = None;
        view.visit(rows, &pattern.slots, |_, fact, copies| {
            match rank.checked_sub(copies.0) {
                _ if !pattern.matches(fact) => {}
                Some(beyond) => rank = beyond,
                None => found = Some(Tuple::from_slice(fact)),
            }
            found.is_none()
        })?;
        found
    }

    /// Appends a page of matches. A cursor counts rows from the start of the range.
    #[inline]
    fn list(
        self,
        pattern: &Pattern,
        from: Cursor,
        limit: usize,
        out: &mut Rows,
    ) -> Option<Option<Cursor>> {
        let start = |rows: &Range<u64>| rows.start.saturating_add(from.0).min(rows.end);
        let (rows, end) = match self {
            Matches::Nullary(copies) => {
                if copies > Copies::ZERO {
                    out.push(&[], copies);
                }
                return Some(None);
            }
            Matches::Exactly(view, rows) => {
                let end = start(&rows).saturating_add(limit as u64).min(rows.end);
                view.read(start(&rows)..end, &pattern.slots, out)?;
                (rows, end)
            }
            Matches::Among(view, rows) => {
                let (mut end, before) = (rows.end, out.len());
                view.visit(start(&rows)..rows.end, &pattern.slots, |row, fact, copies| {
                    if pattern.matches(fact) {
                        out.push(fact, copies);
                    }
                    end = row + 1;
                    out.len() - before < limit
                })?;
                (rows, end)
            }
        };
        Some((end < rows.end).then(|| Cursor(end - rows.start)))
    }
}

/// From the leading column of an order.
struct Edges<'a> {
    name: &'a str,
    view: View<'a, &'a [u8]>,
}

impl Adjacency for Edges<'_> {
    fn follow(&self, keys: &[Value], columns: &mut [(usize, Vec<Value>)]) -> Result<()> {
        let Self { name, view } = *self;
        let mut buckets = [const { 0..0 }; TOGETHER];
        let mut follow = |keys: &[Value]| {
            let buckets = &mut buckets[..keys.len()];
            for (bucket, &key) in buckets.iter_mut().zip(keys) {
                *bucket = view.bucket(key)?;
            }
            view.warm(buckets);
            columns
                .iter_mut()
                .try_for_each(|(column, cells)| view.read_column(keys, buckets, *column, cells))
        };
        keys.chunks(TOGETHER).try_for_each(|keys| follow(keys).ok_or_else(|| damaged(name)))
    }
}

impl Store for Index {
    fn tables(&self) -> &[Table] {
        &self.tables
    }

    fn value(&mut self, text: &str) -> Result<Option<Value>> {
        self.catalogue.constants.value(&self.bytes, text).ok_or_else(|| damaged(&self.name))
    }

    fn knows_constants(&self) -> bool {
        self.is_whole
    }

    fn text(&mut self, value: Value) -> Result<String> {
        let bytes = self.catalogue.constants.text(&self.bytes, value);
        let text = bytes.and_then(|bytes| String::from_utf8(bytes.to_vec()).ok());
        text.ok_or_else(|| damaged(&self.name))
    }

    fn size(&mut self, pattern: &Pattern) -> Result<Copies> {
        let size = match self.by_blocks() {
            Some(reader) => reader.size(pattern),
            None => self.mapped().size(pattern),
        };
        size.ok_or_else(|| damaged(&self.name))
    }

    fn complete(&mut self, pattern: &Pattern, dice: &mut Dice) -> Result<Option<Tuple>> {
        let drawn = match self.by_blocks() {
            Some(reader) => reader.complete(pattern, dice),
            None => self.mapped().complete(pattern, dice),
        };
        drawn.ok_or_else(|| damaged(&self.name))
    }

    fn list(
        &mut self,
        pattern: &Pattern,
        from: Cursor,
        limit: usize,
        out: &mut Rows,
    ) -> Result<Option<Cursor>> {
        let before = out.len();
        let more = match self.by_blocks() {
            Some(reader) => reader.list(pattern, from, limit, out),
            None => self.mapped().list(pattern, from, limit, out),
        };
        self.note_listed(out.len() - before);
        more.ok_or_else(|| damaged(&self.name))
    }

    fn list_each(
        &mut self,
        pattern: &Pattern,
        column: usize,
        keys: &[Value],
        limits: PageLimits,
        out: &mut Pages,
    ) -> Result<()> {
        let listed = match self.by_blocks() {
            Some(reader) => reader.list_leading(pattern.clone(), column, keys, limits, out),
            None => self.mapped().list_leading(pattern.clone(), column, keys, limits, out),
        };
        self.note_listed(out.rows.len());
        listed.ok_or_else(|| damaged(&self.name))
    }

    fn has_adjacency(&self) -> bool {
        true
    }

    fn adjacency(&mut self, table: TableId, from: usize) -> Option<Box<dyn Adjacency + '_>> {
        self.note_listed(usize::MAX);
        let view = self.mapped().views(table).find(|view| view.order.columns[0] == from)?;
        Some(Box::new(Edges { name: &self.name, view }))
    }

    fn begin(&mut self) -> Result<()> {
        self.listed = 0;
        self.bytes.read_ahead(false);
        Ok(())
    }

    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.warnings)
    }
}
