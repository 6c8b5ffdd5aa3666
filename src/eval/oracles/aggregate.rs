//! Works out the rows of an aggregate relation, for the groups that are asked about.

use rustc_hash::{FxHashMap, FxHashSet};

use super::subquery::Subquery;
use super::totals::{Times, Totals};
use crate::condition::Number;
use crate::diagnostic::Result;
use crate::eval::bulk::{Counting, Heads};
use crate::eval::choose::Executor;
use crate::eval::relation::{Relation, Scalars, Table};
use crate::program::{Aggregate, Column, Literal, Lowered, Purpose, Resolved, Rules};
use crate::store::{Cursor, Oracle, Probe, Probes, Rows, Slots, Source, Tuple, Value};

/// The matches that are added up between two looks at the interrupt.
const BETWEEN_LOOKS: usize = 1 << 12;

pub struct AggregateOracle {
    aggregate: Aggregate,
    /// The rows of the groups that are known.
    rows: Relation,
    /// The calls of the matches whose groups are known.
    done: FxHashSet<Slots>,
    is_whole: bool,
    /// The matches, and what bulk has added up of them. After an error they are begun again.
    under_way: Option<(Box<Subquery>, Totals)>,
    /// The rows that fit a probe, where they take several pages.
    long: FxHashMap<Slots, Table>,
    scalars: Scalars,
}

impl AggregateOracle {
    pub fn new(aggregate: Aggregate) -> Self {
        let rows = Relation::new(aggregate.columns.len());
        let (done, long, scalars) = Default::default();
        Self { aggregate, rows, done, is_whole: false, under_way: None, long, scalars }
    }

    /// The call for the matches of the groups that fit a probe.
    fn call(&self, slots: &[Option<Value>]) -> Slots {
        let columns = self.aggregate.columns.iter().zip(slots);
        let mut call: Slots =
            columns.filter(|(it, _)| matches!(it, Column::Group)).map(|(_, slot)| *slot).collect();
        call.resize(self.aggregate.matches[self.aggregate.matches.goal].arity, None);
        call
    }

    /// Visits the rows that fit a probe.
    fn visit(
        &mut self,
        slots: &[Option<Value>],
        visit: &mut dyn FnMut(&[Value]),
        probes: &mut Probes,
    ) -> Result<()> {
        self.solve(&[slots.into()], probes)?;
        if !self.aggregate.empty_is_zero {
            self.rows.visit(slots, visit);
            return Ok(());
        }
        let (mut group, mut total) = (Slots::from(slots), None);
        group[0] = None;
        self.rows.visit(&group, &mut |row| total = Some(row[0]));
        group[0] = Some(total.map_or_else(|| probes.value("0"), Ok)?);
        if slots[0].is_none() || slots[0] == group[0] {
            visit(&Tuple::from_iter(group.into_iter().flatten()));
        }
        Ok(())
    }

    /// Works out the groups that fit some probes.
    fn solve(&mut self, batch: &[Slots], probes: &mut Probes) -> Result<()> {
        let calls = batch.iter().filter(|_| !self.is_whole).map(|slots| self.call(slots));
        let calls = Vec::from_iter(calls.filter(|call| !self.done.contains(call)));
        if calls.is_empty() {
            return Ok(());
        }
        let (mut query, mut totals) = match self.under_way.take() {
            Some(under_way) => under_way,
            None => self.begin(probes)?,
        };
        let take = &mut |heads, probes: &mut Probes| {
            add_all(&heads, &mut totals, &mut self.scalars, probes)
        };
        if query.solve(&calls, take, probes)? == Executor::Bulk {
            self.rows = Relation::finished(totals.rows(probes)?, Vec::new());
            self.is_whole = true;
            return Ok(());
        }
        let matches = calls.iter().map(|call| {
            let mut matches = Table::new(call.len());
            query.visit(call, &mut |row| matches.push(row.iter().copied()));
            matches
        });
        let matches = Vec::from_iter(matches);
        let sources = self.sources(probes);
        let first = matches.iter().flat_map(|it| it.iter().take(probes.batch_size()));
        probes.prefetch(Vec::from_iter(
            first.filter(|_| calls.len() > 1).flat_map(|row| facts(&sources, row)),
        ))?;
        for (call, matches) in calls.into_iter().zip(matches) {
            let rows = self.add_up(&matches, probes)?;
            self.rows.insert(&rows);
            self.is_whole |= call.iter().all(Option::is_none);
            self.done.insert(call);
        }
        self.under_way = (!self.is_whole).then_some((query, totals));
        Ok(())
    }

    fn begin(&self, probes: &mut Probes) -> Result<(Box<Subquery>, Totals)> {
        let (lowered, counting) = lowered(&self.aggregate)?;
        let distinct = counting.is_none().then_some(lowered[lowered.goal].arity);
        let mut query = Subquery::new(&lowered, counting, probes)?;
        if distinct.is_some() && self.aggregate.counts_matches() {
            query.do_without_bulk();
        }
        Ok((Box::new(query), Totals::new(&self.aggregate, distinct)))
    }

    /// The relations whose copies multiply, each with the columns of the matches that it has.
    fn sources(&self, probes: &Probes) -> Vec<(Source, Vec<usize>)> {
        let weights = self.aggregate.weights.iter();
        weights.map(|(name, terms)| (probes.catalogue.source(name), terms.clone())).collect()
    }

    /// The groups of some matches, each of which is listed once.
    fn add_up(&mut self, matches: &Table, probes: &mut Probes) -> Result<Table> {
        let (sources, batch) = (self.sources(probes), probes.batch_size().max(256));
        let mut totals = Totals::new(&self.aggregate, Some(matches.arity()));
        for start in (0..matches.len()).step_by(batch) {
            probes.context.check_interrupt()?;
            let rows = start..matches.len().min(start.saturating_add(batch));
            probes.prefetch(rows.clone().flat_map(|at| facts(&sources, matches.get(at))))?;
            let times = |at| {
                facts(&sources, matches.get(at)).try_fold(Number::from(1), |times, fact| {
                    Ok(times.times(&Number::from(probes.size(&fact)?.0.cast_signed())))
                })
            };
            let times: Vec<Number> = rows.clone().map(times).collect::<Result<_>>()?;
            totals.add((matches, rows), Times::Any(&times), &mut self.scalars, probes)?;
        }
        totals.rows(probes)
    }
}

/// The facts of a match whose copies multiply.
fn facts(sources: &[(Source, Vec<usize>)], row: &[Value]) -> impl Iterator<Item = Probe> {
    sources.iter().map(|(source, terms)| Probe {
        source: *source,
        slots: terms.iter().map(|&at| Some(row[at])).collect(),
    })
}

/// Adds up some matches from bulk. False if one counts for more than bulk can tell.
fn add_all(
    heads: &Heads,
    totals: &mut Totals,
    scalars: &mut Scalars,
    probes: &mut Probes,
) -> Result<bool> {
    for start in (0..heads.rows.len()).step_by(BETWEEN_LOOKS) {
        let rows = start..heads.rows.len().min(start + BETWEEN_LOOKS);
        probes.context.work(rows.len() as u64)?;
        let weights = heads.weights.get(rows.clone()).unwrap_or_default();
        let Ok(times) = weights.iter().map(|&it| i64::try_from(it)).collect::<Result<Vec<_>, _>>()
        else {
            return Ok(false);
        };
        totals.add((&heads.rows, rows), Times::Small(&times), scalars, probes)?;
    }
    Ok(true)
}

/// The rules of an aggregate's matches, and how bulk is to count them, if it has to and can.
fn lowered(aggregate: &Aggregate) -> Result<(Lowered, Option<Counting>)> {
    let purpose = if aggregate.counts_matches() { Purpose::Counting } else { Purpose::Evaluating };
    let rules = Resolved::inner(Rules::clone(&aggregate.matches))?.lower(purpose)?;
    let weights = aggregate.counts_matches().then(|| weighted_atoms(aggregate, &rules)).flatten();
    Ok((rules, weights.map(|weights| Counting { columns: aggregate.read_columns(), weights })))
}

/// The atoms of an aggregate's lowered rule whose copies multiply. `None` if its matches are not simply
/// those of one rule.
fn weighted_atoms(aggregate: &Aggregate, rules: &Lowered) -> Option<Vec<Literal>> {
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
        let mut has_row = false;
        self.visit(slots, &mut |_| has_row = true, probes)?;
        Ok(has_row)
    }

    fn list(
        &mut self,
        slots: &[Option<Value>],
        from: Cursor,
        limit: usize,
        out: &mut Rows,
        probes: &mut Probes,
    ) -> Result<Option<Cursor>> {
        let mut fitting = Table::new(slots.len());
        if !self.long.contains_key(slots) {
            self.visit(slots, &mut |row| fitting.push(row.iter().copied()), probes)?;
        }
        if fitting.len() > limit {
            self.long.insert(slots.into(), fitting.take());
        }
        Ok(self.long.get(slots).unwrap_or(&fitting).page(from, limit, out))
    }

    fn prepare(&mut self, batch: &[Slots], probes: &mut Probes) -> Result<()> {
        self.solve(batch, probes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::eval::choose::{Sizes, by_strata};
    use crate::eval::oracle_for;
    use crate::eval::progress::run_to_end;
    use crate::program::{Question, Reading, Schema};
    use crate::store::{Dice, Scope};
    use crate::testing::random::{self, Level};
    use crate::testing::{naive, seeds, session};

    /// The rows of `total`, if bulk finds them.
    fn in_bulk(program: &str) -> Option<naive::Relation> {
        let (mut session, query) = session(program, "total");
        let source = session.resolve(&query, Reading::Answers, Schema::Closed).unwrap();
        let Question::Aggregate(aggregate) = &**source.questions().next()? else { return None };
        let probes = &mut session.database.probes(&Scope::ALL, oracle_for).unwrap();
        let (rules, counting) = lowered(aggregate).unwrap();
        (counting.is_some() || !aggregate.counts_matches()).then_some(())?;
        let mut totals =
            Totals::new(aggregate, counting.is_none().then_some(rules[rules.goal].arity));
        let rules = rules.without_derivations().pruned();
        let sizes = Sizes::new(&rules, probes).unwrap()?;
        let mut bulk = by_strata(rules, &sizes, true, counting, probes).unwrap();
        run_to_end(probes, |effort, probes| bulk.advance(effort, probes)).unwrap();
        add_all(&bulk.take_answers(), &mut totals, &mut Scalars::default(), probes)
            .unwrap()
            .then_some(())?;
        let rows = totals.rows(probes).unwrap();
        Some(
            rows.iter()
                .map(|row| row.iter().map(|&it| probes.text(it).unwrap()).collect())
                .collect(),
        )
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
