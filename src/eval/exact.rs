//! Evaluates a whole query, to the end.

use super::Progress;
use super::answers::AnswerSet;
use super::evaluator::{Evaluator, Task};
use super::support::Support;
use crate::diagnostic::{Code, Diagnostic, Result, plural};
use crate::interrupt::Interrupt;
use crate::program::{Kind, Lowered, Resolved, Rules};
use crate::store::{Probes, Scope};

/// The relations that a query ranges over: those in its `source`, or all if it needs `true`, either
/// as written or, for a path of length zero, once `lowered`.
pub fn scope(source: &Resolved, lowered: &Rules) -> Scope {
    if source.uses_true() || lowered.uses_true() {
        return Scope::All;
    }
    let stored =
        source.relations().filter(|&relation| matches!(source[relation].kind, Kind::Stored));
    Scope::Only(stored.map(|relation| source[relation].name.clone()).collect())
}

/// Whether a Boolean query holds.
pub fn holds(rules: &Lowered, probes: &mut Probes, interrupt: &Interrupt) -> Result<bool> {
    Ok(finish(Task::Truth(rules), probes, interrupt)?.0.is_some())
}

/// The support of one derivation of a Boolean query.
pub fn witness(
    rules: &Lowered,
    probes: &mut Probes,
    interrupt: &Interrupt,
) -> Result<Option<Support>> {
    Ok(finish(Task::Witness(rules), probes, interrupt)?.0)
}

/// All answers to a query that has columns.
pub fn answers(rules: &Lowered, probes: &mut Probes, interrupt: &Interrupt) -> Result<AnswerSet> {
    Ok(finish(Task::Answers(rules), probes, interrupt)?.1.into_answers())
}

fn finish(
    task: Task,
    probes: &mut Probes,
    interrupt: &Interrupt,
) -> Result<(Option<Support>, Evaluator)> {
    let mut evaluator = Evaluator::choose(task, probes)?;
    let support =
        run_to_end(probes, interrupt, |effort, probes| evaluator.advance(effort, probes))?;
    Ok((support, evaluator))
}

pub fn run_to_end(
    probes: &mut Probes,
    interrupt: &Interrupt,
    mut advance: impl FnMut(u64, &mut Probes) -> Result<Progress>,
) -> Result<Option<Support>> {
    let effort = if probes.is_remote() { 1 << 10 } else { 1 << 18 };
    while !interrupt.is_raised() {
        match advance(effort, probes)? {
            Progress::Going => {}
            Progress::Found(support) => return Ok(Some(support)),
            Progress::Exhausted => return Ok(None),
        }
    }
    let message =
        format!("interrupted after {}, with no answer yet", plural(probes.count(), "probe"));
    Err(Diagnostic::new(Code::Interrupted, message)
        .hint("`test` looks at a sample instead of everything"))
}
