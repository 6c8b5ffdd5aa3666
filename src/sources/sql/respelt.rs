//! A table whose typed columns are seen in their one spelling.
//!
//! The database cannot find `1.50` by `1.5`, nor a NULL by `""`. So it gets only the other constants of a
//! lookup, and the rows that it finds are sorted out here.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::backend::{Backend, Fact, Lookup, Mask, Matches, Stretch, columns_in, key_of};
use super::relation::Advice;
use crate::diagnostic::{Diagnostic, Result};
use crate::sources::typing::{Typing, refusal};
use crate::store::{Copies, Dice};
use crate::syntax::Field;
use crate::types::MISSING;

/// The rows that are read at a time from a hub that is wanted whole.
const PAGE: usize = 1 << 16;

type Rows = Vec<(Fact, Copies)>;

pub struct Respelt<B> {
    backend: B,
    fields: Vec<Field>,
    optional: Mask,
    typing: Option<Typing<()>>,
    advice: Advice,
    /// For what the database was asked, and the columns of the whole lookup: the rows by their key there.
    sorted: FxHashMap<(Lookup, Mask), FxHashMap<Vec<String>, Rows>>,
}

impl<B: Backend> Respelt<B> {
    pub fn new(backend: B, fields: &[Field], advice: Advice) -> Self {
        let typing = Typing::new(fields, &advice.values.notation);
        let mut table = Self {
            backend,
            fields: fields.to_vec(),
            optional: 0,
            typing,
            advice,
            sorted: FxHashMap::default(),
        };
        table.set_optional(0);
        table
    }

    /// Whether the database finds all the rows that have a constant in a column.
    fn can_find(&self, column: usize, constant: &str) -> bool {
        let kind = self.fields.get(column).and_then(|field| field.declared.respelling());
        !(self.optional >> column & 1 == 1 && constant == MISSING)
            && kind.is_none_or(|kind| self.backend.spells(column, kind))
    }

    /// The part of a lookup that the database gets, unless that is all of it.
    fn widened(&self, lookup: &Lookup) -> Option<Lookup> {
        let bound = || columns_in(lookup.mask).zip(&lookup.key);
        let sent = || bound().filter(|(column, constant)| self.can_find(*column, constant));
        let mask = sent().map(|(column, _)| 1 << column).sum();
        let key = || sent().map(|(_, constant)| constant.clone()).collect();
        (mask != lookup.mask).then(|| Lookup { table: lookup.table, mask, key: key() })
    }

    fn respell<'a>(&mut self, mut facts: impl Iterator<Item = &'a mut Fact>) -> Result<()> {
        let Some(typing) = &mut self.typing else { return Ok(()) };
        let respelt = facts.try_for_each(|fact| typing.respell(fact));
        respelt.map_err(|misfit| self.advice.about_table(refusal(misfit)))
    }

    /// Reads the rows that some lookups have to be sorted out from, unless it has them.
    fn fetch<'a>(&mut self, lookups: impl Iterator<Item = &'a Lookup>) -> Result<()> {
        let wanted = lookups.filter_map(|lookup| Some((self.widened(lookup)?, lookup.mask)));
        let wanted: IndexSet<_> = wanted.filter(|it| !self.sorted.contains_key(it)).collect();
        if wanted.is_empty() {
            return Ok(());
        }
        let asked: IndexSet<&Lookup> = wanted.iter().map(|(wide, _)| wide).collect();
        let found = self.backend.survey(&Vec::from_iter(asked.iter().map(|&it| it.clone())))?;
        let found: FxHashMap<&Lookup, Matches> = asked.into_iter().zip(found).collect();
        for (wide, mask) in &wanted {
            let mut rows = match &found[wide] {
                Matches::Few(rows) => rows.clone(),
                Matches::Many(_) => self.read_whole(wide)?,
            };
            if wide.mask == 0 {
                self.advice.scanned_for_values(*mask, &self.fields);
            }
            self.respell(rows.iter_mut().map(|(fact, _)| fact))?;
            // The order of a query's rows may vary, and a seed must not.
            rows.sort_unstable();
            let by_key = self.sorted.entry((wide.clone(), *mask)).or_default();
            rows.into_iter()
                .for_each(|row| by_key.entry(key_of(&row.0, *mask)).or_default().push(row));
        }
        Ok(())
    }

    fn read_whole(&mut self, hub: &Lookup) -> Result<Rows> {
        let mut rows = Rows::new();
        loop {
            let stretch = Stretch { hub, start: rows.len() as u64, length: PAGE };
            let page = self.backend.read(&[stretch])?.concat();
            let is_last = page.len() < PAGE;
            rows.extend(page);
            if is_last {
                return Ok(rows);
            }
        }
    }

    /// The rows of a lookup that has been fetched. `None` if the database answers it.
    fn local(&self, lookup: &Lookup) -> Option<&[(Fact, Copies)]> {
        let by_key = self.sorted.get(&(self.widened(lookup)?, lookup.mask));
        Some(by_key.and_then(|it| it.get(&lookup.key)).map_or(&[], Vec::as_slice))
    }
}

impl<B: Backend> Backend for Respelt<B> {
    fn begin(&mut self) -> Result<()> {
        self.backend.begin()
    }

    fn end(&mut self) {
        self.sorted = FxHashMap::default();
        self.backend.end();
    }

    fn survey(&mut self, lookups: &[Lookup]) -> Result<Vec<Matches>> {
        self.fetch(lookups.iter())?;
        let sent = Vec::from_iter(lookups.iter().filter(|it| self.widened(it).is_none()).cloned());
        let mut found = if sent.is_empty() { Vec::new() } else { self.backend.survey(&sent)? };
        for matches in &mut found {
            if let Matches::Few(rows) = matches {
                self.respell(rows.iter_mut().map(|(fact, _)| fact))?;
            }
        }
        let mut found = found.into_iter();
        let matches = |lookup| match self.local(lookup) {
            Some(rows) if rows.len() > super::FEW => Some(Matches::Many(Copies(rows.len() as u64))),
            Some(rows) => Some(Matches::Few(rows.to_vec())),
            None => found.next(),
        };
        Ok(lookups.iter().filter_map(matches).collect())
    }

    fn draw(
        &mut self,
        hub: &Lookup,
        size: Copies,
        wanted: usize,
        dice: &mut Dice,
    ) -> Result<Vec<Fact>> {
        // Each row of a table is one copy.
        if let Some(rows) = self.local(hub) {
            return Ok((0..wanted).map(|_| rows[dice.index(rows.len())].0.clone()).collect());
        }
        let mut facts = self.backend.draw(hub, size, wanted, dice)?;
        self.respell(facts.iter_mut()).map(|()| facts)
    }

    fn read(&mut self, stretches: &[Stretch]) -> Result<Vec<Rows>> {
        let sent =
            Vec::from_iter(stretches.iter().filter(|it| self.widened(it.hub).is_none()).copied());
        let mut read = if sent.is_empty() { Vec::new() } else { self.backend.read(&sent)? };
        self.respell(read.iter_mut().flatten().map(|(fact, _)| fact))?;
        let mut read = read.into_iter();
        let rows = |&Stretch { hub, start, length }: &Stretch| match self.local(hub) {
            Some(rows) => Some(rows.iter().skip(start as usize).take(length).cloned().collect()),
            None => read.next(),
        };
        Ok(stretches.iter().filter_map(rows).collect())
    }

    fn is_indexed(&mut self, mask: Mask) -> Result<bool> {
        Ok(columns_in(mask).all(|column| self.can_find(column, "0"))
            && self.backend.is_indexed(mask)?)
    }

    fn drops_rows(&self) -> bool {
        self.backend.drops_rows()
    }

    /// Those that are declared so stay optional.
    fn set_optional(&mut self, columns: Mask) {
        let declared =
            (0..).zip(&self.fields).map(|(at, field)| Mask::from(field.declared.is_optional) << at);
        self.optional = columns | declared.sum::<Mask>();
        self.typing
            .iter_mut()
            .for_each(|typing| typing.set_optional(|column| self.optional >> column & 1 == 1));
        self.backend.set_optional(self.optional);
    }

    fn is_remote(&self) -> bool {
        self.backend.is_remote()
    }

    fn round_trips(&self) -> u64 {
        self.backend.round_trips()
    }

    fn take_warnings(&mut self) -> Vec<Diagnostic> {
        [self.backend.take_warnings(), self.advice.take()].concat()
    }
}
