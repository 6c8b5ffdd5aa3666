//! After a match: who offends, and how.

use std::time::Duration;

use super::auditor::{Auditor, DETAIL_SHARE};
use super::evidence::Violation;
use super::options::MOST_ANSWERS;
use crate::diagnostic::Result;
use crate::distance::Watcher;
use crate::eval::{self, Derivation};
use crate::interrupt::Deadline;
use crate::program::{Purpose, Reading, Schema};
use crate::session::Answers;
use crate::syntax::Text;

/// The answers that are spelled out and sorted, to choose the first from, unless more are to be listed.
const SORTED: usize = 100_000;

impl Auditor<'_> {
    pub(super) fn examine(&mut self, found: Derivation, watch: Watcher) -> Result<Violation> {
        let (answers, is_count_exact) = self.offenders()?;
        let first = answers.rows.iter().flatten().next();
        let query = match first.filter(|_| self.policy.query.bare_name().is_some()) {
            Some(answer) => self.policy.query.about(answer),
            None => self.forms.query.clone(),
        };
        let shortest = self.until(self.timer(DETAIL_SHARE), |session| {
            session.why_until(&query, &Deadline::after(Duration::MAX, &session.interrupt))
        })?;
        let mut witness = shortest.flatten().unwrap_or(found);
        self.until(self.timer(DETAIL_SHARE), |session| session.itemize(&query, &mut witness))?;
        let mut remedy = self.remedy(watch)?;
        let cleared = match &mut remedy {
            Some(remedy) if is_count_exact && !answers.columns.is_empty() => {
                self.rank(remedy, answers.count)?
            }
            _ => None,
        };
        Ok(Violation { answers, is_count_exact, witness, remedy, cleared })
    }

    /// The answers that there is time for, and whether those are all.
    fn offenders(&mut self) -> Result<(Answers, bool)> {
        let (query, offending) = (&self.policy.query, &self.forms.query);
        // The witness is for the first, even if none is listed.
        let kept = self.options.answers.unwrap_or(MOST_ANSWERS).max(1);
        let columns = query.columns(&self.session.program);
        let found = match columns.is_empty() {
            true => Some((1, vec![Vec::new()], true)),
            false => self.until(self.timer(DETAIL_SHARE), |session| {
                let source = session.resolve(offending, Reading::Answers, Schema::Closed)?;
                let rules = source.lower(Purpose::Evaluating)?;
                session.run(&source, &rules, |probes, _| {
                    let (answers, are_all) = eval::answers_so_far(&rules, probes)?;
                    let spell = |answer: &[_]| answer.iter().map(|&it| probes.text(it)).collect();
                    let rows = answers.iter().take(SORTED.max(kept)).map(spell);
                    let mut rows: Vec<Vec<Text>> = rows.collect::<Result<_>>()?;
                    rows.sort_unstable();
                    rows.truncate(kept);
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
