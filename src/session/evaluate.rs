//! The exact verbs: answers, their number, and why one holds.

use std::time::Duration;

use super::check::DEFAULT_BUDGET;
use super::ordering::{self, Ordering};
use super::{Error, Session};
use crate::diagnostic::{Diagnostic, Result};
use crate::eval::{self, Derivation, Reason};
use crate::explanation::Explanation;
use crate::interrupt::Deadline;
use crate::program::{Arguments, Purpose, Query, Reading, Schema};
use crate::store::Dice;
use crate::syntax::{Prefixes, Text};

/// The exact answers to a query.
#[derive(Clone, Debug)]
pub struct Answers {
    pub(crate) query: String,
    pub(crate) columns: Vec<Text>,
    /// What a table calls the columns.
    pub(crate) headings: Vec<Text>,
    pub(crate) count: usize,
    /// Those that were asked for, in their order; `None` if only their number was asked for.
    pub(crate) rows: Option<Vec<Vec<Text>>>,
    pub(crate) prefixes: Prefixes,
    pub(crate) arguments: Arguments,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl Answers {
    /// The names of the columns. A Boolean query has none.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| &**column)
    }

    /// Whether there is an answer.
    pub fn holds(&self) -> bool {
        self.count > 0
    }

    /// The distinct answers, sorted. A Boolean query that holds has one, which is empty.
    pub fn rows(&self) -> impl Iterator<Item = Vec<&str>> {
        self.rows.iter().flatten().map(|row| row.iter().map(|text| &**text).collect())
    }
}

impl Session {
    /// Evaluates a query exactly.
    pub fn eval(&mut self, query: &Query) -> Result<Answers, Error> {
        self.answers(query, true).map_err(|error| self.placed(error))
    }

    /// Evaluates a query exactly. Without `spelled` it only counts, and never looks up a constant.
    pub(crate) fn answers(&mut self, query: &Query, spelled: bool) -> Result<Answers> {
        self.explained(query, spelled.then_some(&Ordering::default()), &mut None)
    }

    /// The same, which spells out the answers in some order, and adds its plans to an explanation if there is one.
    pub(crate) fn explained(
        &mut self,
        query: &Query,
        spelled: Option<&Ordering>,
        explanation: &mut Option<Explanation>,
    ) -> Result<Answers> {
        let (answers, warnings) =
            self.with_warnings(query, |it| it.evaluate(query, spelled, explanation))?;
        Ok(Answers { warnings, ..answers })
    }

    fn evaluate(
        &mut self,
        query: &Query,
        spelled: Option<&Ordering>,
        explanation: &mut Option<Explanation>,
    ) -> Result<Answers> {
        let source = self.resolve(query, Reading::Answers, Schema::Closed)?;
        let rules = source.lower(Purpose::Evaluating)?;
        let (columns, headings) = (query.columns(&self.program), self.headings(query));
        let keys = spelled.map(|it| it.keys(&columns, &headings)).transpose()?;
        let limit = spelled.and_then(|it| it.limit).unwrap_or(usize::MAX);
        let (count, rows) = self.run_exactly(&source, &rules, |probes| {
            probes.context.explanation = explanation.take();
            let answers = eval::answers(&rules, probes)?;
            *explanation = probes.context.explanation.take();
            let rows =
                keys.map(|keys| ordering::spelled(&answers, &keys, limit, probes)).transpose()?;
            Ok((answers.len(), rows))
        })?;
        Ok(Answers {
            query: query.to_string(),
            columns,
            headings,
            count,
            rows,
            arguments: source.arguments,
            prefixes: self.prefixes.clone(),
            warnings: Vec::new(),
        })
    }

    /// A shortest derivation of the query, for any values of its variables, if there is one.
    ///
    /// That is one with the fewest stored facts or, where a rule recurs more than once, the least
    /// height. The search for it takes ten seconds at most, after which it settles for one that
    /// [may be longer](Derivation::is_shortest).
    pub fn why(&mut self, query: &Query) -> Result<Option<Derivation>, Error> {
        self.why_within(query, DEFAULT_BUDGET)
    }

    /// The same as [`why`](Self::why), with another time.
    pub fn why_within(
        &mut self,
        query: &Query,
        budget: Duration,
    ) -> Result<Option<Derivation>, Error> {
        self.program.parameters.start_run();
        let deadline = Deadline::after(budget, &self.interrupt);
        let overtime = deadline.overtime();
        let mut found = self.why_until(query, &deadline).map_err(|error| self.placed(error))?;
        if let Some(derivation) = &mut found {
            self.until(overtime.clone(), |session| session.itemize(query, derivation))
                .and_then(|_| self.add_labels(query, overtime, derivation))
                .map_err(|error| self.placed(error))?;
        }
        Ok(found)
    }

    /// Gives the counts and sums in a derivation of a query their rows.
    pub(super) fn itemize(&mut self, query: &Query, derivation: &mut Derivation) -> Result<()> {
        if derivation.steps().iter().all(|step| step.reason != Reason::Aggregate) {
            return Ok(());
        }
        let source = self.resolve(query, Reading::Existential, Schema::Closed)?;
        let lowered = source.lower(Purpose::Evaluating)?;
        self.run(&source, &lowered, |probes, _| eval::itemize(derivation, &source, probes))
    }

    /// The deadline ends only the search for a shorter derivation than the first.
    pub(crate) fn why_until(
        &mut self,
        query: &Query,
        deadline: &Deadline,
    ) -> Result<Option<Derivation>> {
        let source = self.resolve(query, Reading::Existential, Schema::Closed)?;
        let rules = source.lower(Purpose::Evaluating)?;
        self.run_exactly(&source, &rules, |probes| {
            let Some(support) = eval::witness(&rules, probes)? else { return Ok(None) };
            let facts = support.facts(probes, &mut Dice::new(0))?;
            let first = eval::derive(&source, &facts, probes)?;
            eval::shortest(first, &source, &rules, probes, deadline).map(Some)
        })
    }
}
