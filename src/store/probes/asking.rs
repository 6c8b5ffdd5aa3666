//! Puts questions to their oracles.

use std::sync::Arc;

use super::{Oracle, Probes, Use};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::limits;
use crate::program::{Question, RelationId};
use crate::store::{Place, Probe, Rows, Slots, Source, Value};

impl<'a> Probes<'a> {
    /// The source that answers a question in this run.
    pub fn oracle(&mut self, question: &Arc<Question>) -> Source {
        let factory = self.factory;
        self.oracles.source(question, || factory(question))
    }

    /// Has a question that is new to this run answered by another oracle than the factory's.
    pub fn appoint(&mut self, question: &Arc<Question>, oracle: Box<dyn Oracle + 'a>) {
        self.oracles.source(question, || oracle);
    }

    /// As [`Oracle::visit_denied`].
    pub fn visit_denied(
        &mut self,
        negation: Source,
        calls: &[Slots],
        visit: &mut dyn FnMut(&[Value]),
    ) -> Result<()> {
        self.consult(negation, |oracle, probes| oracle.visit_denied(calls, probes, visit))
    }

    /// As [`Oracle::origin`].
    pub fn origin(
        &mut self,
        source: Source,
        relation: RelationId,
        row: &[Value],
    ) -> Result<Option<Use>> {
        self.consult(source, |oracle, probes| oracle.origin(relation, row, probes))
    }

    /// [`Source::TRUE`] or [`Source::ANY`], as whoever is asking sees it.
    pub fn built_in(&self, source: Source) -> Source {
        match source {
            Source::TRUE if self.oracles.is_consulting => Source::CONSULTED_TRUE,
            Source::ANY if self.oracles.is_consulting => Source::CONSULTED_ANY,
            _ => source,
        }
    }

    /// Runs a search that sees `true` as a negation does: over every relation of the run.
    pub fn on_all_data<T>(&mut self, search: impl FnOnce(&mut Self) -> T) -> T {
        let was_consulting = std::mem::replace(&mut self.oracles.is_consulting, true);
        let found = search(self);
        self.oracles.is_consulting = was_consulting;
        found
    }

    pub(super) fn consult<T>(
        &mut self,
        source: Source,
        ask: impl FnOnce(&mut dyn Oracle, &mut Probes) -> Result<T>,
    ) -> Result<T> {
        let place = source.0 - Source::ORACLES;
        // Searches for cycles can nest without any negation between them.
        let is_allowed = self.oracles.depth <= 2 * limits::STRATA;
        let Some(mut oracle) = self.oracles.all[place].take_if(|_| is_allowed) else {
            return Err(Diagnostic::new(
                Code::LimitExceeded,
                "this query's searches are nested too deeply",
            )
            .hint(format!("negations, aggregates and cycles may nest {} deep", limits::STRATA)));
        };
        let (is_held, was_consulting) = (oracle.is_held(), self.oracles.is_consulting);
        let hidden = self.hidden.take_if(|hidden| is_held && hidden.spares_questions());
        self.oracles.is_consulting |= is_held;
        self.oracles.depth += 1;
        let answer = ask(&mut *oracle, self);
        self.oracles.depth -= 1;
        self.oracles.is_consulting = was_consulting;
        self.hidden = self.hidden.take().or(hidden);
        self.oracles.all[place] = Some(oracle);
        answer
    }

    pub(super) fn list_oracle(
        &mut self,
        probe: &Probe,
        from: Place,
        limit: usize,
        rows: &mut Rows,
    ) -> Result<Option<Place>> {
        let more = self.consult(probe.source, |it, probes| {
            it.list(&probe.slots, from.cursor, limit, rows, probes)
        })?;
        Ok(more.map(Place::from))
    }
}
