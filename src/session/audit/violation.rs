//! After a match: who offends, and how.

use std::time::Duration;

use super::auditor::{Auditor, DETAIL_SHARE};
use super::evidence::Violation;
use crate::diagnostic::Result;
use crate::distance::Watcher;
use crate::eval::{self, Derivation};
use crate::interrupt::Deadline;
use crate::program::{Purpose, Reading, Schema};
use crate::session::Answers;
use crate::syntax::Text;

/// The answers that a report lists.
const LISTED: usize = 10;

/// The most answers that are spelled out and sorted, to choose those from.
const SORTED: usize = 100_000;

impl Auditor<'_> {
    pub(super) fn examine(&mut self, found: Derivation, watch: Watcher) -> Result<Violation> {
        let (answers, is_count_exact) = self.offenders()?;
        let first = answers.rows.iter().flatten().next();
        let query = self.policy.query.about(first.map_or(&[], Vec::as_slice));
        let shortest = self.until(self.timer(DETAIL_SHARE), |session| {
            session.why_until(&query, &Deadline::after(Duration::MAX, &session.interrupt))
        })?;
        let witness = shortest.flatten().unwrap_or(found);
        Ok(Violation { answers, is_count_exact, witness, remedy: self.remedy(watch)? })
    }

    /// The answers that there is time for, and whether those are all.
    fn offenders(&mut self) -> Result<(Answers, bool)> {
        let query = &self.policy.query;
        let columns = query.columns(&self.session.program);
        let found = match columns.is_empty() {
            true => Some((1, vec![Vec::new()], true)),
            false => self.until(self.timer(DETAIL_SHARE), |session| {
                let source = session.resolve(query, Reading::Answers, Schema::Closed)?;
                let rules = source.lower(Purpose::Evaluating)?;
                session.run(&source, &rules, |probes, _| {
                    let (answers, are_all) = eval::answers_so_far(&rules, probes)?;
                    let spell = |answer: &[_]| answer.iter().map(|&it| probes.text(it)).collect();
                    let rows = answers.iter().take(SORTED).map(spell);
                    let mut rows: Vec<Vec<Text>> = rows.collect::<Result<_>>()?;
                    rows.sort_unstable();
                    rows.truncate(LISTED);
                    Ok((answers.len(), rows, are_all))
                })
            })?,
        };
        let (count, rows, are_all) = found.unwrap_or_default();
        let answers = Answers {
            query: query.to_string(),
            columns,
            headings: self.session.headings(query),
            // The match is one, whether or not this search came to it.
            count: count.max(1),
            rows: Some(rows),
            arguments: Default::default(),
            prefixes: self.session.prefixes.clone(),
            warnings: Vec::new(),
        };
        Ok((answers, are_all && count > 0))
    }
}
