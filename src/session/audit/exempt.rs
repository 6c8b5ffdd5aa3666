//! The answers that do not count against a policy: those that are waived, and those in its baseline.
//!
//! Both are patterns in one condition that is added to the query. So every step of the audit, down to
//! the repair, is about the other answers alone, and none of them needs to know.

use std::time::Duration;

use rustc_hash::FxHashSet;

use crate::condition::Pattern;
use crate::diagnostic::{Code, Diagnostic, Result, plural};
use crate::eval;
use crate::program::{Purpose, Query, Reading, Schema};
use crate::session::check::out_of_time;
use crate::session::policy::Known;
use crate::session::{Policy, Session, Waiver};
use crate::syntax::{Text, printable};

/// What a report knows of the answers that it leaves out.
#[derive(Clone, Debug)]
pub enum Exempt {
    /// There is no baseline, and no waiver in force.
    Nothing,
    /// Time ran out before they were counted.
    Uncounted,
    Counted(Tally),
}

#[derive(Clone, Debug)]
pub struct Tally {
    /// The answers that some waiver covers.
    pub waived: usize,
    /// The other answers that the baseline lists.
    pub known: usize,
    /// Those in force, each with the number of answers that it covers.
    pub waivers: Vec<(Waiver, usize)>,
    /// The entries of the baseline that are no answers.
    pub stale: Vec<Vec<Text>>,
}

impl Session {
    /// A policy as it stands now, without the waivers that have expired.
    pub(super) fn in_force(&mut self, policy: &Policy) -> Policy {
        let (mut policy, now) = (policy.clone(), self.program.parameters.seconds());
        policy.waivers.retain(|waiver| {
            let Some(until) = waiver.expired(&now) else { return true };
            let message = format!("a waiver for `{}` has expired", waiver.answer.relation);
            self.warnings.push(
                Diagnostic::new(Code::WaiverExpired, message)
                    .label(until.written.span, "it held until this")
                    .hint("its answers count again; remove it, or give it a later date"),
            );
            false
        });
        policy
    }

    /// The query whose answers count against a policy.
    pub(super) fn offending(&self, policy: &Policy) -> Query {
        let patterns = self.patterns(policy);
        match patterns.is_empty() {
            true => policy.query.clone(),
            false => policy.query.except(patterns.into_iter().collect(), &self.program),
        }
    }

    /// Those of the waivers, and then those of the baseline.
    fn patterns(&self, policy: &Policy) -> Vec<Pattern> {
        let listed = |known: &Known| known.answer.iter().cloned().map(Some).collect();
        let waived = policy.waivers.iter().map(Waiver::pattern);
        waived.chain(self.fitting_entries(policy).map(listed)).collect()
    }

    /// Entries from a time when the policy had other columns match nothing.
    fn fitting_entries<'a>(&self, policy: &'a Policy) -> impl Iterator<Item = &'a Known> + use<'a> {
        let columns = policy.query.columns(&self.program).len();
        entries(policy).iter().filter(move |known| known.answer.len() == columns)
    }

    /// Counts the answers that are left out, and warns of waivers and entries that cover none.
    pub(super) fn tally(&mut self, policy: &Policy) -> Result<Tally> {
        let patterns = self.patterns(policy);
        let source = self.resolve(&policy.query, Reading::Answers, Schema::Closed)?;
        let found = self.run(&source, &*source.lower(Purpose::Evaluating)?, |probes, _| {
            eval::look_up(&source.written, &patterns, probes)
        })?;
        let (by_waivers, by_entries) = found.split_at(policy.waivers.len());
        let waived: FxHashSet<&Vec<Text>> = by_waivers.iter().flatten().collect();
        let listed: FxHashSet<&Vec<Text>> = by_entries.iter().flatten().collect();
        let stale: Vec<&Known> =
            entries(policy).iter().filter(|known| !listed.contains(&known.answer)).collect();
        let waivers = policy.waivers.iter().cloned().zip(by_waivers.iter().map(Vec::len));
        let tally = Tally {
            waived: waived.len(),
            known: listed.difference(&waived).count(),
            waivers: waivers.collect(),
            stale: stale.iter().map(|known| known.answer.clone()).collect(),
        };
        let unused = tally.waivers.iter().filter(|(_, answers)| *answers == 0);
        let has_labels = !self.rulebook.labels.is_empty();
        self.warnings.extend(unused.map(|(waiver, _)| unused_waiver(waiver, has_labels)));
        self.warnings.extend(stale_entries(policy, &stale));
        let blind = self.fitting_entries(policy).find(|known| known.answer.is_empty());
        self.warnings.extend(blind.map(|known| blind_entry(policy, known)));
        Ok(tally)
    }

    /// All the answers of a policy that no waiver covers, or an error if time runs out first.
    pub(in crate::session) fn unwaived_answers(
        &mut self,
        policy: &Policy,
        budget: Duration,
    ) -> Result<Vec<Vec<Text>>> {
        self.check_rulebook()?;
        // The audit that follows an update gives the warnings.
        let earlier = self.warnings.len();
        let policy = self.in_force(policy);
        self.warnings.truncate(earlier);
        let query = self.offending(&policy);
        let found = self.until(self.interrupt.or_after(budget), |it| it.answers(&query, true))?;
        found.and_then(|answers| answers.rows).ok_or_else(|| {
            let name = printable(&policy.query.to_string()).into_owned();
            let what =
                format!("the baseline was not written: not all answers of `{name}` were found");
            match self.interrupt.is_raised() {
                true => {
                    Diagnostic::new(Code::Interrupted, what + " before the run was interrupted")
                }
                false => out_of_time(&what, budget),
            }
        })
    }
}

fn entries(policy: &Policy) -> &[Known] {
    policy.known.as_deref().unwrap_or_default()
}

fn unused_waiver(Waiver { answer, .. }: &Waiver, has_labels: bool) -> Diagnostic {
    let labels = if has_labels { ", which are not their labels" } else { "" };
    Diagnostic::new(Code::WaiverUnused, format!("no answer is like `{answer}`"))
        .label(answer.relation.span, "so this waives nothing")
        .hint(format!(
            "remove the waiver if its case is mended, or else check its constants{labels}"
        ))
}

fn stale_entries(policy: &Policy, stale: &[&Known]) -> Option<Diagnostic> {
    const UNDERLINED: usize = 5;
    let message = format!(
        "the baseline has {} for `{}` that no longer {}",
        plural(stale.len(), "entry"),
        policy.query,
        if stale.len() == 1 { "matches" } else { "match" }
    );
    let warning = Diagnostic::new(Code::BaselineStale, message).hint(
        "`--update-baseline` removes such entries, so that their answers fail if they come back",
    );
    let underline =
        |warning: Diagnostic, known: &&Known| warning.label(known.span, "no answer now");
    (!stale.is_empty()).then(|| stale.iter().take(UNDERLINED).fold(warning, underline))
}

fn blind_entry(policy: &Policy, known: &Known) -> Diagnostic {
    let message =
        format!("`{}` has no columns, so the baseline hides its new matches too", policy.query);
    Diagnostic::new(Code::BaselineBlind, message)
        .label(known.span, "this stands for every match")
        .hint("give the policy columns that tell one offender from another")
}

#[cfg(test)]
mod tests;
