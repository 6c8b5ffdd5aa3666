//! Evaluates a whole query, to the end.

use super::Progress;
use super::answers::Table;
use super::evaluator::{Evaluator, Task};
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

/// All answers to a query that has columns.
pub fn answers(rules: &Lowered, probes: &mut Probes) -> Result<Table> {
    Ok(finish(Task::Answers(rules), probes)?.1.into_answers())
}

/// The answers that are found before the run is interrupted, and whether those are all.
pub fn answers_so_far(rules: &Lowered, probes: &mut Probes) -> Result<(Table, bool)> {
    let mut evaluator = Evaluator::choose(Task::Answers(rules), probes)?;
    match run_to_end(probes, |effort, probes| evaluator.advance(effort, probes)) {
        Err(error) if error.kind() != Code::Interrupted => Err(error),
        ended => Ok((evaluator.into_answers(), ended.is_ok())),
    }
}

fn finish(task: Task, probes: &mut Probes) -> Result<(Option<Support>, Evaluator)> {
    let mut evaluator = Evaluator::choose(task, probes)?;
    let support = run_to_end(probes, |effort, probes| evaluator.advance(effort, probes))?;
    Ok((support, evaluator))
}

pub fn run_to_end(
    probes: &mut Probes,
    mut advance: impl FnMut(u64, &mut Probes) -> Result<Progress>,
) -> Result<Option<Support>> {
    let effort = if probes.is_remote() { 1 << 10 } else { 1 << 18 };
    loop {
        probes.check_interrupt()?;
        match advance(effort, probes)? {
            Progress::Going => {}
            Progress::Found(support) => return Ok(Some(support)),
            Progress::Exhausted => return Ok(None),
        }
    }
}
