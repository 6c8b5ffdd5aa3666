//! Which tables stand behind each source of a run.

use indexmap::IndexMap;
use smallvec::smallvec;

use super::{Part, Probes, View};
use crate::diagnostic::Result;
use crate::interrupt::Interrupt;
use crate::store::values::Values;
use crate::store::{Copies, Pattern, Scope, Source, Standing, Store, TableId};
use crate::text::Text;

impl<'a> Probes<'a> {
    pub fn new(all: impl Iterator<Item = &'a mut dyn Store>, scope: &Scope) -> Result<Self> {
        let mut probes = Probes {
            stores: Vec::new(),
            values: Values::new(0),
            relations: IndexMap::new(),
            parts: vec![Vec::new(); Source::BUILT_IN],
            directories: Default::default(),
            oracles: Default::default(),
            hidden: None,
            threads: None,
            interrupt: Interrupt::default(),
            warnings: Vec::new(),
            budget: Default::default(),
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
            let copies = probes.add_store(store, tables, scope)?;
            if copies > largest {
                (largest, probes.values.home) = (copies, store);
            }
        }
        Ok(probes)
    }

    /// Reads the sizes of a store's tables. A tester is given these, so they are not counted.
    fn add_store(&mut self, store: usize, tables: Vec<TableId>, scope: &Scope) -> Result<Copies> {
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
                let standing = scope.standing(&name);
                let relation = *self.relations.entry(name).or_insert(Source(self.parts.len()));
                let (table, arity) = (whole.table, whole.slots.len());
                let part = |view| Part { relation, standing, store, table, arity, total, view };
                self.parts.resize(self.parts.len().max(relation.0 + 1), Vec::new());
                self.parts[relation.0].push(part(View::Whole));
                let used = (standing != Standing::Consulted).then_some((Source::TRUE, Source::ANY));
                for (constants, copies) in
                    used.into_iter().chain([(Source::CONSULTED_TRUE, Source::CONSULTED_ANY)])
                {
                    self.parts[constants.0].extend((0..arity).map(View::Column).map(part));
                    self.parts[copies.0].push(part(View::Nothing));
                }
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

    /// [`Source::TRUE`] or [`Source::ANY`], as whoever is asking sees it.
    pub fn built_in(&self, source: Source) -> Source {
        match source {
            Source::TRUE if self.oracles.is_consulting => Source::CONSULTED_TRUE,
            Source::ANY if self.oracles.is_consulting => Source::CONSULTED_ANY,
            _ => source,
        }
    }

    /// The relations that have facts, each with its arity and what it is to the run.
    pub fn relations(&self) -> impl Iterator<Item = (&Text, usize, Standing)> {
        let first = |source: &Source| self.parts[source.0][0];
        self.relations
            .iter()
            .map(move |(name, source)| (name, first(source).arity, first(source).standing))
    }

    /// Whether a repair may delete the facts of a stored relation.
    pub fn is_deletable(&self, relation: Source) -> bool {
        self.parts[relation.0].iter().all(|part| part.standing == Standing::Deletable)
    }

    /// The copies that could be deleted: the `m` of the guarantees.
    pub fn total(&self) -> Copies {
        let parts = self.parts[Source::ANY.0].iter();
        parts.filter(|part| part.standing == Standing::Deletable).map(|part| part.total).sum()
    }

    /// All the copies that the run can see.
    pub fn visible(&self) -> Copies {
        self.parts[Source::CONSULTED_ANY.0].iter().map(|part| part.total).sum()
    }
}
