//! Works out the rows of an aggregate relation, for the groups that are asked about.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::condition::{Number, Scalar};
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::eval::subquery::Subquery;
use crate::program::{Aggregate, Column};
use crate::store::{Copies, Cursor, Oracle, Probe, Probes, Rows, Slots, Tuple, Value};
use crate::syntax::{Constant, Function};

/// The matches that are added up between two looks at the interrupt.
const BETWEEN_LOOKS: usize = 1 << 12;

pub struct AggregateOracle {
    aggregate: Aggregate,
    matches: Subquery,
    /// The rows that fit each probe of those that are `done`.
    rows: FxHashMap<Slots, Vec<Tuple>>,
    /// Calls of the matches, each with the columns that the probes bound.
    done: FxHashSet<(Slots, Vec<bool>)>,
    scalars: FxHashMap<Value, Scalar>,
}

/// One function of one group's matches so far.
enum Total {
    Distinct(FxHashSet<Tuple>),
    Sum(Number),
    /// The least or the greatest.
    Best(Option<Scalar>),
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
        let (mut found, width) = (Rows::default(), call.len());
        self.matches.visit(call, probes, |row| found.push(row, Copies::ONE))?;
        let Self { aggregate: Aggregate { columns, weights, .. }, scalars, .. } = self;
        let functions: Vec<(Function, &[usize], Span)> = (columns.iter())
            .filter_map(|column| match column {
                Column::Total(function, arguments, span) => {
                    Some((*function, &arguments[..], *span))
                }
                Column::Group => None,
            })
            .collect();
        let sources: Vec<_> =
            weights.iter().map(|(name, terms)| (probes.source(name), terms)).collect();
        let facts = |row: &[Value]| -> Vec<Probe> {
            let fact = |&(source, terms): &(_, &Vec<usize>)| Probe {
                source,
                slots: terms.iter().map(|&at| Some(row[at])).collect(),
            };
            sources.iter().map(fact).collect()
        };

        let mut groups: IndexMap<&[Value], Vec<Total>, FxBuildHasher> = IndexMap::default();
        for (number, batch) in
            Vec::from_iter(found.facts(width)).chunks(probes.batch_size()).enumerate()
        {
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
                let group = groups.entry(&row[..columns.len() - functions.len()]);
                let totals = group.or_insert_with(|| {
                    functions.iter().map(|&(it, of, _)| Total::new(it, of)).collect()
                });
                for (total, &(function, arguments, span)) in totals.iter_mut().zip(&functions) {
                    let values: Tuple = arguments.iter().map(|&at| row[at]).collect();
                    if function != Function::Count && !scalars.contains_key(&values[0]) {
                        scalars.insert(values[0], Scalar::new(probes.text(values[0])?));
                    }
                    if let Some(skipped) = total.add(function, values, &times, scalars) {
                        probes.warn(no_number(skipped, span));
                    }
                }
            }
        }
        let row = |(group, totals): (&[Value], Vec<Total>)| {
            let (mut group, mut totals) = (group.iter().copied(), totals.iter());
            let value = |column: &Column| match column {
                Column::Group => group.next().map(Ok),
                Column::Total(..) => totals.next().map(|total| probes.value(&total.text())),
            };
            columns.iter().filter_map(value).collect()
        };
        groups.into_iter().map(row).collect()
    }
}

fn no_number(skipped: &Scalar, span: Span) -> Diagnostic {
    Diagnostic::new(
        Code::ValueSkipped,
        format!("a sum skips {}, which is {}", Constant(skipped.text()), skipped.kind()),
    )
    .label(span, "this adds only numbers")
    .hint("if such values are expected, rule them out in the body, as in `A ~ \"^[0-9]\"`")
}

impl Total {
    fn new(function: Function, arguments: &[usize]) -> Self {
        match function {
            Function::Count if !arguments.is_empty() => Total::Distinct(FxHashSet::default()),
            Function::Count | Function::Sum => Total::Sum(0.into()),
            Function::Min | Function::Max => Total::Best(None),
        }
    }

    /// Takes in a match that counts so many `times`. Returns its value if that had to be skipped.
    fn add<'a>(
        &mut self,
        function: Function,
        values: Tuple,
        times: &Number,
        scalars: &'a FxHashMap<Value, Scalar>,
    ) -> Option<&'a Scalar> {
        match self {
            Total::Distinct(seen) => _ = seen.insert(values),
            Total::Sum(sum) if values.is_empty() => *sum = sum.plus(times),
            Total::Sum(sum) => match scalars[&values[0]].number() {
                Some(number) => *sum = sum.plus(&number.times(times)),
                None => return Some(&scalars[&values[0]]),
            },
            Total::Best(best) => {
                let next = &scalars[&values[0]];
                if best.as_ref().is_none_or(|best| {
                    if function == Function::Min { next < best } else { next > best }
                }) {
                    *best = Some(next.clone());
                }
            }
        }
        None
    }

    fn text(&self) -> String {
        match self {
            Total::Distinct(seen) => seen.len().to_string(),
            // A sum of decimals is one, and a group has a match.
            Total::Sum(sum) => sum.decimal().unwrap_or_default(),
            Total::Best(best) => best.iter().map(|best| &**best.text()).collect(),
        }
    }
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
