//! Answers the questions in a body: conditions, negations, aggregates, and where cycles are.
//!
//! Each is an [`Oracle`], so a search probes it as it does a stored relation. None does any work
//! before it is first asked.

mod absence;
mod aggregate;
mod best;
mod condition;
mod cycles;
mod edges;
mod lookups;
mod proxy;
mod subquery;
mod totals;

use self::absence::AbsenceOracle;
use self::aggregate::AggregateOracle;
use self::best::BestOracle;
use self::condition::ConditionOracle;
use self::cycles::CycleOracle;
pub use self::lookups::Lookups;
pub use self::proxy::Proxy;
use crate::program::Question;
use crate::store::Oracle;

/// The [factory](crate::store::Factory) of every run that evaluates rules.
pub fn oracle_for(question: &Question) -> Box<dyn Oracle> {
    match question {
        Question::Condition(formula, span) => {
            Box::new(ConditionOracle::new(formula.clone(), *span))
        }
        Question::Growth(formula, span) => {
            Box::new(ConditionOracle::new(formula.clone(), *span).in_recursion())
        }
        Question::Best(best) => Box::new(BestOracle::new(best.clone())),
        Question::Absence(absence) => Box::new(AbsenceOracle::new(absence)),
        Question::Aggregate(aggregate) => Box::new(AggregateOracle::new(aggregate.clone())),
        Question::Cycles(cycles) => Box::new(CycleOracle::new(cycles.clone())),
    }
}
