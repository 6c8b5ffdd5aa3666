//! Answers the questions in a body: conditions, negations, aggregates, and where cycles are.
//!
//! Each is an [`Oracle`], so a search probes it as it does a stored relation. None does any work
//! before it is first asked.

mod absence;
mod aggregate;
mod components;
mod condition;
mod cycles;
mod proxy;
mod totals;

use std::sync::Arc;

use self::absence::AbsenceOracle;
use self::aggregate::AggregateOracle;
use self::condition::ConditionOracle;
use self::cycles::CycleOracle;
pub use self::proxy::Proxy;
use crate::program::Question;
use crate::store::{Oracle, Probes, Source};

/// The source that answers a question in this run.
pub fn source(question: &Arc<Question>, probes: &mut Probes) -> Source {
    probes.oracle(question.clone(), || -> Box<dyn Oracle> {
        match &**question {
            Question::Condition(formula, span) => {
                Box::new(ConditionOracle::new(formula.clone(), *span))
            }
            Question::Absence(absence) => Box::new(AbsenceOracle::new(absence)),
            Question::Aggregate(aggregate) => Box::new(AggregateOracle::new(aggregate.clone())),
            Question::Cycles(cycles) => Box::new(CycleOracle::new(cycles.clone())),
        }
    })
}
