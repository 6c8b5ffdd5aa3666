//! Where the facts of a load go: into the sink a batch at a time, or aside if they lack a value.

use rustc_hash::{FxHashMap, FxHashSet};

use super::settings::Settings;
use super::spelling::Rows;
use crate::diagnostic::Result;
use crate::sources::dropped::Dropped;
use crate::store::{Batch, Columns, Copies, Dictionary, Sink, TableId, Tuple, checked_total};

pub struct Outlet<'a> {
    settings: &'a Settings<'a>,
    sink: &'a mut dyn Sink,
    /// The table of the relation, once its arity is known. Triples have none.
    table: Option<TableId>,
    predicates: FxHashMap<Box<str>, TableId>,
    /// Facts that the sink has yet to get.
    batch: Batch,
    total: Copies,
    /// Under `distinct = true`, the facts so far.
    seen: Option<(Dictionary, FxHashSet<(TableId, Tuple)>)>,
    pub dropped: Dropped,
}

impl<'a> Outlet<'a> {
    pub fn new(settings: &'a Settings<'a>, sink: &'a mut dyn Sink) -> Result<Self> {
        let mut outlet = Self {
            settings,
            sink,
            table: None,
            predicates: FxHashMap::default(),
            batch: Batch::default(),
            total: Copies::ZERO,
            seen: (settings.distinct == Some(true)).then(Default::default),
            dropped: Dropped::default(),
        };
        settings.arity.map_or(Ok(()), |arity| outlet.set_arity(arity))?;
        Ok(outlet)
    }

    /// Says how many cells each row has.
    pub fn set_arity(&mut self, arity: usize) -> Result<()> {
        self.table = self.settings.relation.map(|name| self.sink.table(name, arity)).transpose()?;
        Ok(())
    }

    /// Whether [`add_rows`](Self::add_rows) does all that the options ask.
    pub fn takes_rows(&self) -> bool {
        self.table.is_some() && self.seen.is_none() && self.settings.symmetric != Some(true)
    }

    pub fn is_empty(&self) -> bool {
        self.total == Copies::ZERO
    }

    #[inline]
    pub fn add(&mut self, relation: &str, constants: &[&str], copies: Copies) -> Result<()> {
        let table = self.table.map_or_else(|| self.predicate(relation), Ok)?;
        if self.settings.symmetric == Some(true)
            && let [from, to, rest @ ..] = constants
            && from != to
        {
            self.push(table, &[&[*to, *from], rest].concat(), copies)?;
        }
        self.push(table, constants, copies)
    }

    /// Adds one copy each of some facts of the relation.
    pub fn add_rows(&mut self, rows: Rows) -> Result<()> {
        let count = rows.cells.len() / rows.arity;
        self.total += Copies(count as u64);
        self.table.into_iter().for_each(|it| self.batch.extend(it, count, rows.text, rows.cells));
        self.flush_if_full()
    }

    /// Keeps a row that lacks some columns, if an audit may ask for it.
    pub fn set_aside(
        &mut self,
        relation: &str,
        lacking: Columns,
        row: &[&str],
        copies: Copies,
    ) -> Result<()> {
        if !self.settings.keeps_dropped {
            return Ok(());
        }
        if self.settings.symmetric == Some(true)
            && let [from, to, rest @ ..] = row
            && from != to
        {
            let swapped = lacking.iter().map(|column| if column < 2 { 1 - column } else { column });
            self.dropped.add(
                relation,
                swapped.collect(),
                &[&[*to, *from], rest].concat(),
                copies,
            )?;
        }
        self.dropped.add(relation, lacking, row, copies)
    }

    fn push(&mut self, table: TableId, constants: &[&str], mut copies: Copies) -> Result<()> {
        if let Some((texts, facts)) = &mut self.seen {
            let fact = constants.iter().map(|text| texts.intern(text)).collect::<Result<_>>()?;
            copies = Copies((copies > Copies::ZERO && facts.insert((table, fact))).into());
        }
        // The sink checks too, but by then the line is forgotten.
        self.total = checked_total(self.total, copies)?;
        self.batch.push(table, constants, copies);
        self.flush_if_full()
    }

    fn predicate(&mut self, name: &str) -> Result<TableId> {
        if let Some(&table) = self.predicates.get(name) {
            return Ok(table);
        }
        let table = self.sink.table(name, 2)?;
        self.predicates.insert(name.into(), table);
        Ok(table)
    }

    pub fn flush(&mut self) -> Result<()> {
        self.sink.add_batch(&mut self.batch)
    }

    fn flush_if_full(&mut self) -> Result<()> {
        if self.batch.is_full() { self.flush() } else { Ok(()) }
    }
}
