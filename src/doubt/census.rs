//! Reads the values of stored columns, apart from any run.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use super::origins::StoredColumn;
use crate::condition::Scalar;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::interrupt::Interrupt;
use crate::store::{
    Bits, Copies, Cursor, Database, Pattern, Rows, Slots, Store, TableId, Tuple, Value,
};
use crate::syntax::Text;

const PAGE: usize = 1 << 14;

/// How much is read of a table that is not in memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    /// One page, which is enough for most warnings.
    Glance,
    Whole,
}

pub struct Census<'a> {
    database: &'a mut Database,
    depth: Depth,
    interrupt: Interrupt,
    counted: FxHashMap<StoredColumn, Rc<Counted>>,
}

/// The different values of a column.
#[derive(Default)]
pub struct Counted {
    pub values: Vec<Scalar>,
    /// Whether it may have others.
    pub is_partial: bool,
}

impl<'a> Census<'a> {
    pub fn new(database: &'a mut Database, depth: Depth, interrupt: Interrupt) -> Self {
        Self { database, depth, interrupt, counted: FxHashMap::default() }
    }

    pub fn values(&mut self, column: &StoredColumn) -> Result<Rc<Counted>> {
        if let Some(known) = self.counted.get(column) {
            return Ok(known.clone());
        }
        let mut counted = Counted::default();
        self.each_table(&column.relation, |scan| {
            let (mut seen, mut new) = (Bits::default(), Vec::new());
            counted.is_partial |= !scan.visit(&column.selection, |row, _| {
                new.extend(row.get(column.position).filter(|value| seen.insert(value.0)));
                ControlFlow::Continue(())
            })?;
            new.into_iter().try_for_each(|value| {
                counted.values.push(Scalar::new(scan.store.text(value)?.into()));
                Ok(())
            })
        })?;
        Ok(self.counted.entry(column.clone()).or_insert(Rc::new(counted)).clone())
    }

    /// A fact of a relation that one of its tables has more than once.
    pub fn repeat(&mut self, relation: &Text) -> Result<Option<Vec<String>>> {
        let mut found = None;
        self.each_table(relation, |scan| {
            let (mut seen, mut repeat) = (FxHashSet::default(), None);
            scan.visit(&[], |row, copies| {
                let is_new = copies == Copies::ONE && seen.insert(Tuple::from_slice(row));
                repeat = (!is_new).then(|| Tuple::from_slice(row));
                if is_new { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            })?;
            let texts = repeat.map(|row| row.into_iter().map(|it| scan.store.text(it)).collect());
            found = found.take().or(texts.transpose()?);
            Ok(())
        })?;
        Ok(found)
    }

    /// Whether a column in memory has a text that passes a test. Only one with a point or a colon can.
    pub fn has_punctuated(&self, column: &StoredColumn, test: impl Fn(&str) -> bool) -> bool {
        let memory = &self.database.memory;
        let tables = memory.tables_named(&BTreeSet::from([column.relation.clone()]));
        let has_it = |table: TableId| {
            let (values, arity) = (memory.all_rows(table), memory.tables()[table.index()].arity);
            let values = values
                .iter()
                .flat_map(|rows| rows.values.iter().skip(column.position).step_by(arity));
            values.filter_map(|&value| memory.dictionary().text(value)).any(&test)
        };
        memory.dictionary().has_either(b'.', b':') && tables.into_iter().any(has_it)
    }

    /// Whether memory or an index has a constant.
    pub fn knows(&mut self, text: &str) -> bool {
        let mut local = self.database.stores().filter(|store| store.knows_constants());
        local.any(|store| matches!(store.value(text), Ok(Some(_))))
    }

    fn each_table(
        &mut self,
        relation: &Text,
        mut work: impl FnMut(&mut Scan) -> Result<()>,
    ) -> Result<()> {
        for store in self.database.stores() {
            for table in store.tables_named(&BTreeSet::from([relation.clone()])) {
                store.begin()?;
                let done =
                    work(&mut Scan { store, table, depth: self.depth, interrupt: &self.interrupt });
                store.end();
                done?;
            }
        }
        Ok(())
    }
}

struct Scan<'a> {
    store: &'a mut dyn Store,
    table: TableId,
    depth: Depth,
    interrupt: &'a Interrupt,
}

impl Scan<'_> {
    /// Visits the rows that have some constants, and returns whether it has come to the last.
    fn visit(
        &mut self,
        selection: &[(usize, Text)],
        mut visit: impl FnMut(&[Value], Copies) -> ControlFlow<()>,
    ) -> Result<bool> {
        let mut slots: Slots = smallvec![None; self.store.tables()[self.table.index()].arity];
        for (position, constant) in selection {
            let Some(value) = self.store.value(constant)? else { return Ok(true) };
            slots[*position] = Some(value);
        }
        let fits = |row: &[Value]| selection.iter().all(|&(at, _)| slots[at] == Some(row[at]));
        let mut visit_all = |rows: &Rows| {
            rows.iter()
                .filter(|(row, _)| fits(row))
                .try_for_each(|(row, copies)| visit(row, copies))
                .is_continue()
        };
        if let Some(rows) = self.store.all_rows(self.table) {
            return Ok(visit_all(rows));
        }
        let pattern = Pattern { table: self.table, slots: slots.clone() };
        let (mut from, mut rows) = (Cursor::START, Rows::default());
        while !self.interrupt.is_raised() {
            rows.clear();
            let next = self.store.list(&pattern, from, PAGE, &mut rows)?;
            match (visit_all(&rows), next) {
                (true, Some(next)) if self.depth == Depth::Whole => from = next,
                (is_visited, next) => return Ok(is_visited && next.is_none()),
            }
        }
        Err(Diagnostic::new(Code::Interrupted, "interrupted while looking for doubtful values"))
    }
}
