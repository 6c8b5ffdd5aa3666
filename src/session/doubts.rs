//! Has the values that a query reads reviewed, with what the session knows of where they came from.

use super::Session;
use crate::diagnostic::{Diagnostic, Result};
use crate::doubt::{Census, Depth, Review, Setting, ignored_columns};
use crate::program::{Query, Reading, Typed};
use crate::sources::{Caveats, DroppedRows};
use crate::store::Columns;
use crate::syntax::Text;

impl Session {
    /// The doubts about a query, once it has been run and that has given the warnings that were `met`.
    pub(super) fn review(&mut self, query: &Query, met: &[Diagnostic]) -> Result<Review> {
        self.looking(query, met, Depth::Whole, Review::new)
    }

    /// The same with all its other warnings about values, as far as a glance at the data shows them.
    pub(super) fn review_with_remarks(
        &mut self,
        query: &Query,
        met: &[Diagnostic],
    ) -> Result<Review> {
        self.looking(query, met, Depth::Glance, |setting, census| {
            Review::new(setting, census)?.with_remarks(setting, census)
        })
    }

    fn looking(
        &mut self,
        query: &Query,
        met: &[Diagnostic],
        depth: Depth,
        look: impl FnOnce(&Setting, &mut Census) -> Result<Review>,
    ) -> Result<Review> {
        let typed = Typed::new(&self.program);
        let program = typed.program()?;
        let setting = Setting {
            goal: &typed.query(query)?.clause(&program, Reading::Existential),
            program: &program,
            headers: &self.headers,
            beside_semicolons: self.relations_with(|caveats| caveats.has_semicolons),
            of_graphs: self.relations_with(|caveats| caveats.may_repeat_triples),
            sightings: &self.lasting.sightings,
            met,
        };
        look(&setting, &mut Census::new(&mut self.database, depth, self.interrupt.clone()))
    }

    fn relations_with(&self, has_caveat: impl Fn(&Caveats) -> bool) -> Vec<Text> {
        let deliveries = self.deliveries.iter().filter(|delivery| has_caveat(&delivery.caveats));
        deliveries
            .flat_map(|delivery| &delivery.shares)
            .map(|share| share.relation.clone())
            .collect()
    }

    /// The rows that were dropped for lack of values which some atom of a query asks nothing of.
    pub(super) fn gaps(&self, query: &Query) -> Gaps<'_> {
        let mut groups =
            self.deliveries.iter().flat_map(|it| it.caveats.dropped.groups()).peekable();
        let stores = self.database.attached.iter().enumerate();
        let mut tables = stores.filter(|(_, store)| store.drops_rows()).peekable();
        if groups.peek().is_none() && tables.peek().is_none() {
            return Gaps::default();
        }
        let ignored =
            ignored_columns(&self.program, &query.clause(&self.program, Reading::Existential));
        let of = |relation: &Text| {
            Vec::from_iter(ignored.iter().filter(|it| it.0 == *relation).map(|it| it.1))
        };
        let is_ignored = |rows: &&DroppedRows| {
            of(&rows.relation).into_iter().any(|it| it.union(rows.lacking) == it)
        };
        let tables = tables.filter_map(|(at, store)| {
            let relation = &store.tables().first()?.name;
            let columns =
                of(relation).into_iter().reduce(Columns::union).filter(|it| !it.is_empty())?;
            Some((at, relation.clone(), columns))
        });
        Gaps { loaded: groups.filter(is_ignored).collect(), attached: tables.collect() }
    }
}

#[derive(Default)]
pub(super) struct Gaps<'a> {
    pub loaded: Vec<&'a DroppedRows>,
    /// The position of a store, its relation, and the columns that may be NULL.
    pub attached: Vec<(usize, Text, Columns)>,
}

impl Gaps<'_> {
    pub fn is_empty(&self) -> bool {
        self.loaded.is_empty() && self.attached.is_empty()
    }
}
