//! Works out the rows of an aggregate relation, for the groups that are asked about.

use rustc_hash::{FxHashMap, FxHashSet};

use super::totals::Totals;
use crate::condition::Number;
use crate::diagnostic::{Diagnostic, Result};
use crate::eval::answers::Table;
use crate::eval::bulk::{Bulk, Counting};
use crate::eval::evaluator::answers_within;
use crate::eval::scalars::Scalars;
use crate::eval::subquery::Subquery;
use crate::program::{Aggregate, Column, Literal, Lowered, Purpose, Resolved, Rules};
use crate::store::{Copies, Cursor, Oracle, Probe, Probes, Rows, Slots, Tuple, Value};

/// The matches that are added up between two looks at the interrupt.
const BETWEEN_LOOKS: usize = 1 << 12;

pub struct AggregateOracle {
    aggregate: Aggregate,
    matches: Subquery,
    /// The rows that fit each probe of those that are `done`.
    rows: FxHashMap<Slots, Vec<Tuple>>,
    /// Calls of the matches, each with the columns that the probes bound.
    done: FxHashSet<(Slots, Vec<bool>)>,
    scalars: Scalars,
}

impl AggregateOracle {
    pub fn new(aggregate: Aggregate) -> Self {
        let matches = Subquery::new(aggregate.matches.clone());
        let (rows, done, scalars) = Default::default();
        Self { aggregate, matches, rows, done, scalars }
    }

    /// The call for the matches of the groups that fit a probe.
    fn call(&self, slots: &[Option<Value>]) -> Slots {
        let columns = self.aggregate.columns.iter().zip(slots);
        let mut call: Slots =
            columns.filter(|(it, _)| matches!(it, Column::Group)).map(|(_, slot)| *slot).collect();
        call.resize(self.matches.arity(), None);
        call
    }

    fn rows(&mut self, slots: &[Option<Value>], probes: &mut Probes) -> Result<&[Tuple]> {
        let key = (self.call(slots), slots.iter().map(Option::is_some).collect());
        if !self.done.contains(&key) {
            for row in self.work_out(&key.0, probes)? {
                let fitting = slots.iter().zip(&row).map(|(slot, &value)| slot.map(|_| value));
                self.rows.entry(fitting.collect()).or_default().push(row);
            }
            self.done.insert(key);
        }
        Ok(self.rows.get(slots).map_or(&[], Vec::as_slice))
    }

    fn work_out(&mut self, call: &[Option<Value>], probes: &mut Probes) -> Result<Vec<Tuple>> {
        if call.iter().all(Option::is_none)
            && let Some(rows) = self.work_out_all(answers_within, probes)?
        {
            return Ok(rows);
        }
        let mut found = Rows::default();
        self.matches.visit(call, probes, |row| found.push(row, Copies::ONE))?;
        self.add_up(found.facts(call.len()).collect(), probes)
    }

    /// All groups, without a list of their matches where those are many. `None` if bulk cannot do that.
    /// The `head_start` is tried first.
    fn work_out_all(
        &mut self,
        head_start: fn(&Lowered, u64, &mut Probes) -> Result<Option<Table>>,
        probes: &mut Probes,
    ) -> Result<Option<Vec<Tuple>>> {
        let aggregate = &self.aggregate;
        let purpose =
            if aggregate.counts_matches() { Purpose::Counting } else { Purpose::Evaluating };
        let lowered = Resolved::inner(Rules::clone(&aggregate.matches))?.lower(purpose)?;
        let weights = weighted_atoms(aggregate, &lowered);
        let Some((weights, bulk)) = weights.zip(Bulk::new(&lowered, probes)?) else {
            return Ok(None);
        };
        if let Some(few) = head_start(&lowered, bulk.head_start(), probes)? {
            return self.add_up(few.iter().collect(), probes).map(Some);
        }
        let columns = aggregate.read_columns();
        let counting =
            aggregate.counts_matches().then_some(Counting { columns, weights: &weights });
        let mut totals = Totals::new(aggregate, counting.is_none().then_some(columns));
        let mut is_exact = true;
        bulk.run(counting, probes, &mut |_, _| Ok(true), &mut |rows, weights, probes| {
            for (at, row) in rows.iter().enumerate() {
                let times = weights.get(at).map_or(Ok(1), |&weight| i64::try_from(weight));
                is_exact &= times.is_ok();
                totals.add(row, &times.unwrap_or(0).into(), &mut self.scalars, probes)?;
            }
            probes.check_interrupt()
        })?;
        is_exact.then(|| totals.rows(probes)).transpose()
    }

    /// The groups of some matches, each of which is listed once.
    fn add_up(&mut self, matches: Vec<&[Value]>, probes: &mut Probes) -> Result<Vec<Tuple>> {
        let weights = self.aggregate.weights.iter();
        let sources: Vec<_> = weights.map(|(name, terms)| (probes.source(name), terms)).collect();
        let facts = |row: &[Value]| -> Vec<Probe> {
            let fact = |&(source, terms): &(_, &Vec<usize>)| Probe {
                source,
                slots: terms.iter().map(|&at| Some(row[at])).collect(),
            };
            sources.iter().map(fact).collect()
        };
        let mut totals = Totals::new(&self.aggregate, Some(self.matches.arity()));
        for (number, batch) in matches.chunks(probes.batch_size()).enumerate() {
            if number % BETWEEN_LOOKS == BETWEEN_LOOKS - 1 {
                probes.check_interrupt()?;
            }
            probes.prefetch(batch.iter().flat_map(|row| facts(row)))?;
            for &row in batch {
                let times = facts(row).iter().try_fold(Number::from(1), |times, fact| {
                    Ok::<_, Diagnostic>(
                        times.times(&Number::from(probes.size(fact)?.0.cast_signed())),
                    )
                })?;
                totals.add(row, &times, &mut self.scalars, probes)?;
            }
        }
        totals.rows(probes)
    }
}

/// The atoms of an aggregate's lowered rule whose copies multiply. `None` if its matches are to be
/// counted, but are not simply those of one rule.
fn weighted_atoms(aggregate: &Aggregate, rules: &Lowered) -> Option<Vec<Literal>> {
    if !aggregate.counts_matches() {
        return Some(Vec::new());
    }
    let [rule] = rules.goal_rules().collect::<Vec<_>>()[..] else { return None };
    rule.body.iter().flat_map(Literal::variables).all(|it| rule.head.has(it)).then_some(())?;
    let atom = |(name, columns): &(_, Vec<usize>)| {
        let terms = || columns.iter().map(|&column| &rule.head.terms[column]);
        let is_it = |it: &&Literal| {
            rules.is_stored(it) && rules[it.relation].name == *name && it.terms.iter().eq(terms())
        };
        rule.body.iter().find(is_it).cloned()
    };
    aggregate.weights.iter().map(atom).collect()
}

impl Oracle for AggregateOracle {
    fn holds(&mut self, slots: &[Option<Value>], probes: &mut Probes) -> Result<bool> {
        Ok(!self.rows(slots, probes)?.is_empty())
    }

    fn list(
        &mut self,
        slots: &[Option<Value>],
        from: Cursor,
        limit: usize,
        out: &mut Rows,
        probes: &mut Probes,
    ) -> Result<Option<Cursor>> {
        Ok(out.page(self.rows(slots, probes)?, from, limit))
    }

    fn prepare(&mut self, batch: &[Slots], probes: &mut Probes) -> Result<()> {
        let calls: Vec<Slots> = batch.iter().map(|slots| self.call(slots)).collect();
        self.matches.solve(&calls, probes)?;
        let mut facts = Vec::new();
        for (name, terms) in &self.aggregate.weights {
            let source = probes.source(name);
            let fact = |row: &[Value]| Probe {
                source,
                slots: terms.iter().map(|&at| Some(row[at])).collect(),
            };
            for call in calls.iter().filter(|call| call.iter().any(Option::is_some)) {
                self.matches.visit(call, probes, |row| facts.push(fact(row)))?;
            }
        }
        probes.prefetch(facts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::program::{Question, Reading, Schema};
    use crate::store::{Dice, Scope};
    use crate::testing::random::{self, Level};
    use crate::testing::{naive, seeds, session};

    /// The rows of `total`, if bulk finds them.
    fn in_bulk(program: &str) -> Option<naive::Relation> {
        let (mut session, query) = session(program, "total");
        let source = session.resolve(&query, Reading::Answers, Schema::Closed).unwrap();
        let Question::Aggregate(aggregate) = &**source.questions().next()? else { return None };
        let probes = &mut session.database.probes(&Scope::ALL).unwrap();
        let rows = AggregateOracle::new(aggregate.clone()).work_out_all(|_, _, _| Ok(None), probes);
        let spelled = |row: &Tuple| row.iter().map(|&it| probes.text(it).unwrap()).collect();
        Some(rows.unwrap()?.iter().map(spelled).collect())
    }

    #[test]
    fn totals_in_bulk_agree_with_naive_evaluation() {
        let mut non_empty = 0;
        for seed in seeds(1500) {
            let dice = &mut Dice::new(seed);
            let program = random::program_at(Level::Strata, dice, 0) + &random::database(dice, 40);
            let Some(found) = in_bulk(&program) else { continue };
            assert_eq!(found, naive::evaluate(&program, "total"), "seed {seed}\n{program}");
            non_empty += usize::from(!found.is_empty());
        }
        assert!(non_empty > 300, "{non_empty}");
    }

    #[test]
    fn a_count_that_overflows_in_bulk_is_left_to_exact_arithmetic() {
        let program = "e(a, b) * 4000000000. total(#count()) :- e(X, _), e(X, _), e(_, _).";
        assert_eq!(in_bulk(program), None);
    }
}
