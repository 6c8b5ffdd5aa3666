//! Which tables stand behind each source of a run.

use indexmap::IndexMap;
use smallvec::smallvec;

use super::{Part, Probes, View};
use crate::diagnostic::Result;
use crate::store::values::Values;
use crate::store::{Copies, Pattern, Scope, Source, Store, TableId};
use crate::text::Text;

impl<'a> Probes<'a> {
    pub fn new(all: impl Iterator<Item = &'a mut dyn Store>, scope: &Scope) -> Result<Self> {
        let mut probes = Probes {
            stores: Vec::new(),
            values: Values::new(0),
            relations: IndexMap::new(),
            parts: vec![Vec::new(); Source::BUILT_IN],
            directories: Default::default(),
            count: 0,
            limit: u64::MAX,
            earlier_round_trips: 0,
            is_remote: false,
        };
        // All stores begin before any is asked, so that those of one database share a snapshot.
        let mut needed = Vec::new();
        for store in all {
            let tables = scope.tables(store);
            if !tables.is_empty() {
                needed.push(tables);
                probes.earlier_round_trips += store.round_trips();
                probes.is_remote |= store.is_remote();
                probes.stores.push_mut(store).begin()?;
            }
        }
        let mut largest = Copies::ZERO;
        for (store, tables) in needed.into_iter().enumerate() {
            let copies = probes.add_store(store, tables)?;
            if copies > largest {
                (largest, probes.values.home) = (copies, store);
            }
        }
        Ok(probes)
    }

    /// Reads the sizes of a store's tables. A tester is given these, so they are not counted.
    fn add_store(&mut self, store: usize, tables: Vec<TableId>) -> Result<Copies> {
        let whole = |table: TableId| {
            let known = &self.stores[store].tables()[table.index()];
            (known.name.clone(), Pattern { table, slots: smallvec![None; known.arity] })
        };
        let (names, wholes): (Vec<Text>, Vec<Pattern>) = tables.into_iter().map(whole).unzip();
        self.stores[store].prefetch(&wholes)?;
        let mut copies = Copies::ZERO;
        for (name, whole) in names.into_iter().zip(wholes) {
            let total = self.stores[store].size(&whole)?;
            if total > Copies::ZERO {
                let relation = *self.relations.entry(name).or_insert(Source(self.parts.len()));
                let (table, arity) = (whole.table, whole.slots.len());
                let part = |view| Part { relation, store, table, arity, total, view };
                self.parts.resize(self.parts.len().max(relation.0 + 1), Vec::new());
                self.parts[relation.0].push(part(View::Whole));
                self.parts[Source::TRUE.0].extend((0..arity).map(View::Column).map(part));
                self.parts[Source::ANY.0].push(part(View::Nothing));
                copies += total;
            }
        }
        Ok(copies)
    }

    pub fn source(&self, relation: &str) -> Source {
        self.relations.get(relation).copied().unwrap_or(Source::EMPTY)
    }

    /// A new source with the facts of several relations of one arity.
    pub fn union<'b>(&mut self, relations: impl Iterator<Item = &'b str>) -> Source {
        let parts = relations.flat_map(|relation| &self.parts[self.source(relation).0]);
        self.parts.push(parts.copied().collect());
        Source(self.parts.len() - 1)
    }

    /// The relations that have facts, each with its arity.
    pub fn relations(&self) -> impl Iterator<Item = (&Text, usize)> {
        self.relations.iter().map(|(name, source)| (name, self.parts[source.0][0].arity))
    }

    /// The copies in scope: the `m` of the guarantees.
    pub fn total(&self) -> Copies {
        self.parts[Source::ANY.0].iter().map(|part| part.total).sum()
    }
}
