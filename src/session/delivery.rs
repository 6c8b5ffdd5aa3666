//! Facts that came from a file or from the caller, which a session that is built anew takes over.
//!
//! The file may have changed or gone since, and the caller's rows cannot be asked for again.

use std::ops::Range;

use super::Session;
use crate::diagnostic::{Result, Span};
use crate::program::Definition;
use crate::store::{Mark, Memory};
use crate::syntax::{Name, Prefixes, Text};

#[derive(Clone)]
pub(super) struct Delivery {
    /// The place of the file's name in its `@load`. Facts from the caller have none.
    pub load: Option<Span>,
    pub shares: Vec<Share>,
    /// A relation, and the names that came with its columns.
    pub header: Option<(Text, Vec<Text>)>,
    pub prefixes: Prefixes,
    /// Whether reading its files again could give their relation another number of columns.
    pub is_width_open: bool,
}

/// What one relation got.
#[derive(Clone)]
pub(super) struct Share {
    relation: Text,
    /// `None` if it was only made a stored one.
    arity: Option<usize>,
    /// Positions in its table in memory.
    rows: Range<usize>,
}

impl Delivery {
    /// Whether it could be read again so that a relation has this other number of columns.
    pub fn may_refit(&self, relation: &str, arity: usize) -> bool {
        self.is_width_open
            && self.shares.iter().any(|it| *it.relation == *relation && it.arity != Some(arity))
    }
}

impl Share {
    pub fn since(mark: &Mark, relation: &Text, arity: Option<usize>, memory: &Memory) -> Self {
        Self { relation: relation.clone(), arity, rows: memory.rows_since(mark, relation) }
    }
}

impl Session {
    /// Notes a delivery whose facts are in memory.
    pub(super) fn receive(&mut self, delivery: Delivery) {
        adopt(&mut self.prefixes, delivery.prefixes.clone());
        if let Some((relation, names)) = &delivery.header {
            self.headers.entry(relation.clone()).or_insert_with(|| names.clone());
        }
        self.deliveries.push(delivery);
    }

    /// Copies a delivery from the memory of another session.
    pub(super) fn take_over(&mut self, delivery: &Delivery, from: &Memory) -> Result<()> {
        let (mark, mut shares) = (self.database.memory.mark(), Vec::new());
        for Share { relation, arity, rows } in &delivery.shares {
            let name =
                Name { text: relation.clone(), span: delivery.load.unwrap_or(Span::NOWHERE) };
            self.program.define(Definition::Stored { name, arity: *arity })?;
            from.copy_rows(relation, rows.clone(), &mut self.database.memory)?;
            shares.push(Share::since(&mark, relation, *arity, &self.database.memory));
        }
        self.receive(Delivery { shares, ..delivery.clone() });
        Ok(())
    }

    /// Whether the facts of the `@load` whose file is named here are in memory already.
    pub(super) fn has_received(&self, load: Span) -> bool {
        self.deliveries.iter().any(|delivery| delivery.load == Some(load))
    }
}

/// Adds the prefixes of a data file, which replace none.
pub(super) fn adopt(prefixes: &mut Prefixes, more: Prefixes) {
    more.into_iter().for_each(|(prefix, iri)| _ = prefixes.entry(prefix).or_insert(iri));
}
