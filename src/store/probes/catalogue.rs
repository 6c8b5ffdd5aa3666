//! Which tables stand behind each source of a run.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::smallvec;

use super::part::{Part, View};
use crate::diagnostic::Result;
use crate::store::{Copies, Pattern, Probe, Scope, Slots, Source, Standing, Store, TableId};
use crate::text::Text;

pub struct Catalogue {
    relations: IndexMap<Text, Source>,
    /// The non-empty tables behind each source.
    pub(super) parts: Vec<Vec<Part>>,
    /// For each relation that is fixed in part, its other facts.
    unfixed: IndexMap<Source, Unfixed>,
    /// Their copies, in the relations that the query uses.
    unfixed_copies: Copies,
}

pub(super) type Unfixed = IndexMap<Slots, Copies, FxBuildHasher>;

impl Catalogue {
    pub(super) fn new() -> Self {
        Self {
            relations: IndexMap::new(),
            parts: vec![Vec::new(); Source::BUILT_IN],
            unfixed: IndexMap::new(),
            unfixed_copies: Copies::ZERO,
        }
    }

    /// Reads the sizes of a store's tables. A tester is given these, so they are not counted.
    pub(super) fn add(
        &mut self,
        (store, own): (usize, &mut dyn Store),
        tables: Vec<TableId>,
        scope: &Scope,
    ) -> Result<Copies> {
        let whole = |table: TableId| {
            let known = &own.tables()[table.index()];
            (known.name.clone(), Pattern { table, slots: smallvec![None; known.arity] })
        };
        let (names, wholes): (Vec<Text>, Vec<Pattern>) = tables.into_iter().map(whole).unzip();
        own.prefetch(&wholes)?;
        let mut copies = Copies::ZERO;
        for (name, whole) in names.into_iter().zip(wholes) {
            let total = own.size(&whole)?;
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

    /// The relations that have facts, each with its arity and what it is to the run.
    pub fn relations(&self) -> impl Iterator<Item = (&Text, usize, Standing)> {
        let first = |source: &Source| self.parts[source.0][0];
        self.relations
            .iter()
            .map(move |(name, source)| (name, first(source).arity, first(source).standing))
    }

    /// Whether a repair may delete all facts of a stored relation.
    pub fn is_deletable(&self, relation: Source) -> bool {
        self.parts[relation.0].iter().all(|part| part.standing == Standing::Deletable)
    }

    /// Whether a fact of a relation that the query uses, or of one that is fixed in part, must stay.
    pub fn is_fixed(&self, fact: &Probe) -> bool {
        match self.unfixed.get(&fact.source) {
            Some(unfixed) => !unfixed.contains_key(&fact.slots),
            None => self.is_wholly_fixed(fact.source),
        }
    }

    pub fn is_wholly_fixed(&self, relation: Source) -> bool {
        self.standing(relation) == Some(Standing::Fixed)
    }

    pub fn has_fixed_parts(&self) -> bool {
        !self.unfixed.is_empty()
    }

    pub(super) fn fix_all_but(&mut self, relation: Source, unfixed: Unfixed) {
        for part in self.parts.iter_mut().flatten() {
            if part.relation == relation && part.standing == Standing::Deletable {
                part.standing = Standing::FixedInPart;
            }
        }
        if self.standing(relation) == Some(Standing::FixedInPart) {
            self.unfixed_copies += unfixed.values().copied().sum();
        }
        self.unfixed.insert(relation, unfixed);
    }

    /// The facts that may be deleted from the relations that the query uses, and that are fixed in part.
    pub(super) fn unfixed(&self) -> impl Iterator<Item = (Probe, Copies)> {
        let used =
            self.unfixed.iter().filter(|it| self.standing(*it.0) == Some(Standing::FixedInPart));
        used.flat_map(|(&source, facts)| {
            facts
                .iter()
                .map(move |(slots, &copies)| (Probe { source, slots: slots.clone() }, copies))
        })
    }

    fn standing(&self, relation: Source) -> Option<Standing> {
        self.parts[relation.0].first().map(|part| part.standing)
    }

    /// The copies that could be deleted: the `m` of the guarantees.
    pub fn total(&self) -> Copies {
        let parts = self.parts[Source::ANY.0].iter();
        let wholes = parts.filter(|part| part.standing == Standing::Deletable);
        wholes.map(|part| part.total).sum::<Copies>() + self.unfixed_copies
    }

    /// All the copies that the run can see.
    pub fn visible(&self) -> Copies {
        self.parts[Source::CONSULTED_ANY.0].iter().map(|part| part.total).sum()
    }
}
