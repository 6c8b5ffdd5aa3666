//! Evaluates a whole query, to the end.

use super::evaluator::{Evaluator, Task};
use super::progress::run_to_end;
use super::relation::Table;
use super::support::Support;
use crate::diagnostic::{Code, Result};
use crate::program::Lowered;
use crate::store::Probes;

/// Whether a Boolean query holds.
pub fn holds(rules: &Lowered, probes: &mut Probes) -> Result<bool> {
    Ok(finish(Task::Truth(rules), probes)?.0.is_some())
}

/// The support of one derivation of a Boolean query.
pub fn witness(rules: &Lowered, probes: &mut Probes) -> Result<Option<Support>> {
    Ok(finish(Task::Witness(rules), probes)?.0)
}

/// All answers to a query. A Boolean one that holds has one, which is empty.
pub fn answers(rules: &Lowered, probes: &mut Probes) -> Result<Table> {
    if rules[rules.goal].arity == 0 {
        let mut none_or_one = Table::new(0);
        none_or_one.extend(&[], holds(rules, probes)?.into());
        return Ok(none_or_one);
    }
    Ok(finish(Task::Answers(rules), probes)?.1.into_answers())
}

/// The answers that are found before the run is interrupted, and whether those are all.
pub fn answers_so_far(rules: &Lowered, probes: &mut Probes) -> Result<(Table, bool)> {
    let mut evaluator = Evaluator::new(Task::Answers(rules), probes)?;
    match run_to_end(probes, |effort, probes| evaluator.advance(effort, probes)) {
        Err(error) if error.kind() != Code::Interrupted => Err(error),
        ended => Ok((evaluator.into_answers(), ended.is_ok())),
    }
}

fn finish(task: Task, probes: &mut Probes) -> Result<(Option<Support>, Evaluator)> {
    let mut evaluator = Evaluator::new(task, probes)?;
    let support = run_to_end(probes, |effort, probes| evaluator.advance(effort, probes))?;
    Ok((support, evaluator))
}
