//! Building a session anew from other statements. Stores only grow, so that is how facts are removed.

use std::path::Path;

use super::delivery::{Delivery, Share};
use super::input::{Extent, Intake};
use super::journal::Entry;
use super::{Error, Session};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::program::Definition;
use crate::store::Memory;
use crate::syntax::{Literal, Name, Statement, StatementKind, bare_name, joined};

impl Session {
    /// Whether a file with this canonical name was loaded or imported.
    pub(super) fn has_read(&self, file: &Path) -> bool {
        self.has_loaded(file) || self.imported.iter().any(|imported| imported == file)
    }

    pub(super) fn has_loaded(&self, file: &Path) -> bool {
        self.journal.iter().any(|entry| entry.is_from(file))
    }

    /// The journal, with new statements in the place of those that a file gave.
    pub(super) fn journal_with(&self, file: &Path, new: Vec<Entry>) -> Vec<Entry> {
        let place = self.journal.iter().take_while(|entry| !entry.is_from(file)).count();
        let others = self.journal.iter().filter(|entry| !entry.is_from(file));
        let mut entries: Vec<Entry> = others.cloned().collect();
        entries.splice(place..place, new);
        entries
    }

    /// Makes this the session that `entries` give, with the facts that the caller added, and returns the
    /// old one. Of the statements that stay, only `@import` and `@attach` open their files again.
    pub(super) fn rebuild(
        &mut self,
        entries: Vec<Entry>,
        extent: Extent,
    ) -> Result<Session, Error> {
        self.rebuild_for(&[], entries, extent)
    }

    /// Where some literals need the spare columns of a file, or no longer do, reads that file again. If that
    /// fails the session stays as it is, and the literals get their own error. Returns the old session.
    pub(super) fn refit<'a>(
        &mut self,
        literals: impl Iterator<Item = &'a Literal>,
    ) -> Option<Session> {
        let is_unfit =
            |it: &&Literal| self.deliveries.iter().any(|delivery| would_refit(delivery, it));
        let unfit: Vec<&Literal> = literals.filter(is_unfit).collect();
        (!unfit.is_empty())
            .then(|| self.rebuild_for(&unfit, self.journal.clone(), Extent::Part).ok())?
    }

    /// The same for the bodies in some statements.
    pub(super) fn refit_to<'a>(
        &mut self,
        statements: impl IntoIterator<Item = &'a Statement>,
    ) -> Option<Session> {
        self.refit(statements.into_iter().flat_map(|statement| match &statement.kind {
            StatementKind::Rule(clause) => &clause.body[..],
            StatementKind::FixedPart { body, .. } => body,
            StatementKind::Ask(body) if bare_name(body).is_none() => body,
            _ => &[],
        }))
    }

    fn rebuild_for(
        &mut self,
        unfit: &[&Literal],
        entries: Vec<Entry>,
        extent: Extent,
    ) -> Result<Session, Error> {
        let mut new = Session {
            coming_query: (!unfit.is_empty()).then(|| joined(unfit, ", ")),
            sources: self.sources.clone(),
            data: self.data,
            sandboxed: self.sandboxed,
            threads: self.threads,
            interrupt: self.interrupt(),
            ..Session::new()
        };
        let filled = new.fill(entries, extent, unfit, self);
        new.coming_query = None;
        self.sources = std::mem::take(&mut new.sources);
        filled?;
        // What was said of the statements that stay has been shown before.
        self.warnings
            .extend(new.warnings.drain(..).filter(|it| !self.lasting.of_inputs.contains(it)));
        Ok(self.replace_with(new))
    }

    fn fill(
        &mut self,
        entries: Vec<Entry>,
        extent: Extent,
        unfit: &[&Literal],
        old: &Session,
    ) -> Result<(), Error> {
        // A store that is attached again gives its own warnings.
        let staying =
            entries.iter().filter(|it| !matches!(it.statement.kind, StatementKind::Attach(_)));
        let staying: Vec<Span> = staying.map(|entry| entry.statement.span).collect();
        let stays = |place: Span| staying.iter().any(|it| it.range().contains(&place.start));
        for delivery in old.deliveries.iter().filter(|it| it.load.is_none_or(stays)) {
            if !unfit.iter().any(|literal| would_refit(delivery, literal)) {
                self.take_over(delivery, &old.database.memory)?;
            }
        }
        let holds = |warning: &&Diagnostic| warning.places().first().is_none_or(|it| stays(it.0));
        self.lasting.of_inputs.extend(old.lasting.of_inputs.iter().filter(holds).cloned());
        self.as_input(|session| {
            for input in entries.chunk_by(|a, b| a.file == b.file) {
                let intake = input[0].file.as_deref().map(Intake::of_file).unwrap_or_default();
                session.accept(input.to_vec(), intake, Extent::Part, None)?;
            }
            if extent == Extent::Whole { session.check_defined() } else { Ok(()) }
        })
    }

    /// Copies a delivery from the memory of another session.
    fn take_over(&mut self, delivery: &Delivery, from: &Memory) -> Result<()> {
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

    /// Swaps in the program and data of another session, and returns a session with the old ones.
    pub(super) fn replace_with(&mut self, mut other: Session) -> Session {
        std::mem::swap(self, &mut other);
        self.sources = std::mem::take(&mut other.sources);
        self.inputs.append(&mut other.inputs);
        self.warnings = std::mem::take(&mut other.warnings);
        other
    }
}

fn would_refit(delivery: &Delivery, literal: &Literal) -> bool {
    literal.relations().into_iter().any(|(name, arity)| delivery.may_refit(&name.text, arity))
}
