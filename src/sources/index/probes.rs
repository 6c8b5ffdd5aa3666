//! The three probes, answered from a relation's orders.

use std::ops::Range;

use super::order::View;
use super::{Index, damaged};
use crate::diagnostic::{Diagnostic, Result};
use crate::store::{
    Copies, Cursor, Dice, PageLimits, Pages, Pattern, Place, Rows, Store, Table, TableId, Tuple,
    Value,
};

/// A run that has listed so many rows is taken to be reading the data through.
const SCAN_ROWS: usize = 50_000;

/// About as many misses as a processor keeps in flight.
const TOGETHER: usize = 32;

/// Where the matches of a pattern lie.
enum Matches<'a> {
    /// A relation without columns has one fact at most.
    Nullary(Copies),
    Exactly(View<'a>, Range<u64>),
    /// No order starts with all the bound columns, which happens only in a wide relation.
    Among(View<'a>, Range<u64>),
}

impl Index {
    #[inline]
    fn views(&self, table: TableId) -> impl Iterator<Item = View<'_>> {
        let relation = &self.catalogue.relations[table.index()];
        let (file, constants) = (&*self.bytes, self.catalogue.constants.count);
        relation.orders.iter().map(move |order| View { file, constants, relation, order })
    }

    /// The orders that start with all the bound columns.
    #[inline]
    fn fitting(&self, pattern: &Pattern) -> impl Iterator<Item = View<'_>> {
        let bound = pattern.slots.iter().flatten().count();
        self.views(pattern.table).filter(move |view| view.order.depth(&pattern.slots) == bound)
    }

    #[inline]
    fn matches(&self, pattern: &Pattern) -> Option<Matches<'_>> {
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
    fn probe<T>(&self, pattern: &Pattern, ask: impl FnOnce(Matches) -> Option<T>) -> Result<T> {
        self.matches(pattern).and_then(ask).ok_or_else(|| damaged(&self.name))
    }

    /// Lists the keys of a leading column, in passes that each miss the cache for many keys at once.
    fn list_leading(
        &self,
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

    fn note_listed(&mut self, rows: usize) {
        let was_scanning = self.listed >= SCAN_ROWS;
        self.listed = self.listed.saturating_add(rows);
        if !was_scanning && self.listed >= SCAN_ROWS {
            self.bytes.read_ahead(true);
        }
    }
}

impl Matches<'_> {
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
        self.probe(pattern, |matches| matches.size(pattern))
    }

    fn complete(&mut self, pattern: &Pattern, dice: &mut Dice) -> Result<Option<Tuple>> {
        self.probe(pattern, |matches| match matches.size(pattern)? {
            Copies::ZERO => Some(None),
            Copies(size) => matches.select(pattern, dice.below(size)).map(Some),
        })
    }

    fn list(
        &mut self,
        pattern: &Pattern,
        from: Cursor,
        limit: usize,
        out: &mut Rows,
    ) -> Result<Option<Cursor>> {
        let before = out.len();
        let more = self.probe(pattern, |matches| matches.list(pattern, from, limit, out));
        self.note_listed(out.len() - before);
        more
    }

    fn list_each(
        &mut self,
        pattern: &Pattern,
        column: usize,
        keys: &[Value],
        limits: PageLimits,
        out: &mut Pages,
    ) -> Result<()> {
        let listed = self.list_leading(pattern.clone(), column, keys, limits, out);
        self.note_listed(out.rows.len());
        listed.ok_or_else(|| damaged(&self.name))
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
