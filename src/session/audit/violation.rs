//! After a match: who offends, how, and what would mend it.

use std::time::{Duration, Instant};

use super::cut::small_cut;
use super::{Auditor, Ceiling, Remedy, Violation};
use crate::diagnostic::{Code, Result};
use crate::distance::{Bounds, Stage, Watcher};
use crate::eval::{self, Derivation};
use crate::interrupt::Deadline;
use crate::plan::Risk;
use crate::program::{Purpose, Reading, Schema};
use crate::session::fixable::fixable;
use crate::session::{Answers, DistanceOptions};
use crate::store::{Copies, Limit};
use crate::syntax::Text;
use crate::tester::estimate;

/// The answers that a report lists.
const LISTED: usize = 10;

/// The most answers that are spelled out and sorted, to choose those from.
const SORTED: usize = 100_000;

/// The share of the remaining time that the offenders may take, then the witness, and then a small cut.
const DETAIL_SHARE: f64 = 0.2;

/// The share of the rest that the distance may take, where a sample could still settle the policy.
const DISTANCE_SHARE: f64 = 0.8;

/// With fewer copies than this, listing every match is quick.
const LARGE: Copies = Copies(50_000);

/// How long a repair is improved once the status no longer depends on it.
const POLISH: Duration = Duration::from_millis(200);

impl Auditor<'_> {
    pub(super) fn examine(&mut self, found: Derivation, watch: Watcher) -> Result<Violation> {
        let (answers, is_count_exact) = self.offenders()?;
        let first = answers.rows.iter().flatten().next();
        let query = self.policy.query.about(first.map_or(&[], Vec::as_slice));
        let shortest = self.until(self.timer(DETAIL_SHARE), |session| {
            session.why_until(&query, &Deadline::after(Duration::MAX, &session.interrupt))
        })?;
        let witness = shortest.flatten().unwrap_or(found);
        let mut remedy = self.remedy(watch)?;
        remedy.iter_mut().try_for_each(|remedy| self.sample_if_open(remedy))?;
        Ok(Violation { answers, is_count_exact, witness, remedy })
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
            prefixes: self.session.prefixes.clone(),
        };
        Ok((answers, are_all && count > 0))
    }

    /// `None` if no deletion helps.
    fn remedy(&mut self, watch: Watcher) -> Result<Option<Remedy>> {
        if let Some(remedy) = self.remedy_by_small_cut()? {
            return Ok(Some(remedy));
        }
        let share = if self.accepts_bounds { DISTANCE_SHARE } else { 1.0 };
        let options = DistanceOptions { budget: self.time_for(share), realizations: false };
        let (timer, query, allowance) = (self.timer(1.0), &self.policy.query, self.allowance);
        let mut settled_at = None;
        let mut stop_when_settled = |stage| {
            if let Stage::Narrowing { lower, upper } = stage
                && (lower > allowance || upper <= allowance)
                && settled_at.get_or_insert_with(Instant::now).elapsed() >= POLISH
            {
                timer.raise();
            }
            watch(stage);
        };
        let measured = self
            .until(timer.clone(), |it| it.measure(query, &options, &mut stop_when_settled))
            // A policy with a match has failed or not, even if its matches are too many to take apart.
            .or_else(|it| if it.kind() == Code::LimitExceeded { Ok(None) } else { Err(it) })?;
        let least = Remedy {
            lower: Copies::ONE,
            upper: None,
            repair: None,
            matches_remain: None,
            fixable: Vec::new(),
        };
        let Some(report) = measured else { return Ok(Some(least)) };
        // A distance of 0 means that a live database has lost the match since the search.
        Ok(report
            .bounds
            .map(|it| if it.upper == Copies::ZERO { least } else { remedy(it, report.fixable) }))
    }

    fn remedy_by_small_cut(&mut self) -> Result<Option<Remedy>> {
        if self.size < LARGE {
            return Ok(None);
        }
        let (forms, fixed) =
            (self.forms, Vec::from_iter(self.session.program.fixed().keys().cloned()));
        let found = self.probing(DETAIL_SHARE, |probes| {
            let Some(bounds) = small_cut(forms, &fixed, probes)? else { return Ok(None) };
            let repair = bounds.repair.as_deref().filter(|_| fixed.is_empty());
            let fixable = fixable(repair.unwrap_or_default(), &forms.source, probes)?;
            Ok(Some(remedy(bounds, fixable)))
        });
        found.map(Option::flatten)
    }

    /// Where the data is too large to find every match, a sample may still show that they are few.
    pub(super) fn sample_if_open(&mut self, remedy: &mut Remedy) -> Result<()> {
        let (forms, allowance) = (self.forms, self.allowance);
        let is_open = remedy.upper.is_some_and(|upper| upper.deletions > allowance)
            && remedy.lower <= allowance
            && remedy.repair.is_none();
        let Some(rules) = forms.tidy().filter(|_| is_open && self.accepts_bounds) else {
            return Ok(());
        };
        // So many that about a hundred lead to a match if the tolerated share of the anchors does.
        let draws = (100.0 / self.policy.tolerate).min(1e6) as u64;
        let (risk, dice) = (Risk::from_confidence(self.confidence())?, self.dice.fork());
        let found = self.probing(1.0, |probes| {
            estimate(rules, draws, risk, Limit::Probes(draws.saturating_mul(1_000)), dice, probes)
        })?;
        let sampled =
            found.flatten().map(|it| Ceiling { deletions: it.most, is_sampled: !it.is_counted });
        let credible = sampled.filter(|sampled| sampled.deletions >= remedy.lower);
        remedy.upper = remedy.upper.into_iter().chain(credible).min();
        Ok(())
    }
}

fn remedy(bounds: Bounds, fixable: Vec<Text>) -> Remedy {
    Remedy {
        lower: bounds.lower.max(Copies::ONE),
        upper: Some(Ceiling { deletions: bounds.upper, is_sampled: false }),
        repair: bounds.repair,
        matches_remain: bounds.matches_remain,
        fixable,
    }
}
