//! How many answers each deletion of a repair clears by itself, with negations and aggregates worked out again.

use std::cmp::Reverse;
use std::time::{Duration, Instant};

use rustc_hash::FxHashSet;

use super::auditor::{Auditor, DETAIL_SHARE};
use super::evidence::Remedy;
use crate::diagnostic::Result;
use crate::eval;
use crate::program::{Lowered, Purpose, Reading, Schema};
use crate::store::{Copies, Deletion, Fact, Probes, Questions, Value};

/// The deletions from which the time for all of them is judged.
const TRIAL: u32 = 3;

impl Auditor<'_> {
    /// Puts the deletions that clear the most first, and returns their numbers. There are so many
    /// `answers` in all. `None` if there is no repair, or no time.
    pub(super) fn rank(
        &mut self,
        remedy: &mut Remedy,
        answers: usize,
    ) -> Result<Option<Vec<usize>>> {
        let Ok(repair) = &mut remedy.repair else { return Ok(None) };
        if repair.len() == 1 && remedy.matches_remain != Some(true) {
            return Ok(Some(vec![answers]));
        }
        let (query, time) = (&self.forms.query, self.time_for(DETAIL_SHARE));
        let counted = self.until(self.timer(DETAIL_SHARE), |session| {
            let source = session.resolve(query, Reading::Answers, Schema::Closed)?;
            let rules = source.lower(Purpose::Evaluating)?;
            session.run(&source, &rules, |probes, _| cleared(&rules, repair, time, probes))
        })?;
        let Some(counts) = counted.flatten() else { return Ok(None) };
        let mut ranked = Vec::from_iter(counts.into_iter().zip(repair.drain(..)));
        ranked.sort_by_key(|(count, _)| Reverse(*count));
        let counts;
        (counts, *repair) = ranked.into_iter().unzip();
        Ok(Some(counts))
    }
}

/// Each deletion takes one evaluation, so it gives up as soon as their pace shows that `time` will not do.
fn cleared(
    rules: &Lowered,
    repair: &[(Fact, Copies)],
    time: Duration,
    probes: &mut Probes,
) -> Result<Option<Vec<usize>>> {
    let present = eval::answers(rules, probes)?;
    let present: FxHashSet<&[Value]> = present.iter().collect();
    let (start, mut counts) = (Instant::now(), Vec::new());
    for (done, (fact, copies)) in (0..).zip(repair) {
        if done >= TRIAL && (start.elapsed() / done).mul_f64(repair.len() as f64) > time {
            return Ok(None);
        }
        let deleted = [(probes.probe_of(fact)?, *copies)];
        let left = probes.without(Deletion::Of(&deleted), Questions::AskedAgain, |it| {
            eval::answers(rules, it)
        })?;
        counts.push(present.len() - left.iter().filter(|row| present.contains(row)).count());
    }
    Ok(Some(counts))
}
