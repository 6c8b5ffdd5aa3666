//! Adds up the matches of an aggregate as they come.

use crate::condition::{Number, Operand};
use crate::diagnostic::{Code, Diagnostic, Result, Span};
use crate::eval::relation::{AnswerSet, Numbering, Scalars, Table};
use crate::program::{Aggregate, Column};
use crate::store::{Probes, Tuple, Value};
use crate::syntax::{Constant, Function};

pub struct Totals {
    columns: Vec<Column>,
    functions: Vec<(Function, Vec<usize>, Span)>,
    groups: Numbering,
    /// The group of the last match, which the next one often has too.
    last: usize,
    /// For each group, one for each function.
    totals: Vec<Total>,
    /// For each function that counts different values and may meet one twice: those, each after its group.
    seen: Vec<Option<AnswerSet>>,
}

/// One function of one group's matches so far.
enum Total {
    Sum(Number),
    /// The least or the greatest.
    Best(Value),
}

impl Totals {
    /// `distinct` is the number of columns in which the matches that come will all differ, if they do.
    pub fn new(aggregate: &Aggregate, distinct: Option<usize>) -> Self {
        let functions: Vec<_> = aggregate.functions().collect();
        let group = aggregate.columns.len() - functions.len();
        let seen = |&(function, arguments, _): &(Function, &[usize], Span)| {
            let is_each_new =
                distinct.is_some_and(|all| (group..all).all(|it| arguments.contains(&it)));
            (function == Function::Count && !arguments.is_empty() && !is_each_new)
                .then(|| AnswerSet::new(1 + arguments.len()))
        };
        let seen = functions.iter().map(seen).collect();
        Self {
            columns: aggregate.columns.clone(),
            functions: functions
                .into_iter()
                .map(|(it, of, span)| (it, of.to_vec(), span))
                .collect(),
            groups: Numbering::new(group),
            last: 0,
            totals: Vec::new(),
            seen,
        }
    }

    /// Takes in a match that counts so many `times`.
    pub fn add(
        &mut self,
        row: &[Value],
        times: &Number,
        scalars: &mut Scalars,
        probes: &mut Probes,
    ) -> Result<()> {
        let (group, known) = (&row[..self.groups.tuples().arity()], self.groups.tuples().len());
        if known == 0 || !self.groups.tuples().get(self.last).iter().eq(group) {
            self.last = self.groups.number(group);
            let is_new = self.last == known;
            self.totals.extend(self.functions.iter().filter(|_| is_new).map(|it| match it {
                (Function::Count | Function::Sum, ..) => Total::Sum(0.into()),
                (Function::Min | Function::Max, arguments, _) => Total::Best(row[arguments[0]]),
            }));
        }
        let totals = &mut self.totals[self.last * self.functions.len()..];
        for ((total, seen), &(function, ref arguments, span)) in
            totals.iter_mut().zip(&mut self.seen).zip(&self.functions)
        {
            if function != Function::Count {
                scalars.learn(row[arguments[0]], probes)?;
            }
            match total {
                Total::Sum(sum) if arguments.is_empty() => *sum = sum.plus(times),
                Total::Sum(sum) if function == Function::Count => {
                    let values = arguments.iter().map(|&at| row[at]);
                    let key =
                        || Tuple::from_iter([Value(self.last as u32)].into_iter().chain(values));
                    if seen.as_mut().is_none_or(|seen| seen.insert(&key())) {
                        *sum = sum.plus(&1.into());
                    }
                }
                Total::Sum(sum) => match scalars.get(row[arguments[0]]).number() {
                    Some(number) => *sum = sum.plus(&number.times(times)),
                    None => probes.context.warn(no_number(scalars.get(row[arguments[0]]), span)),
                },
                Total::Best(best) => {
                    let (next, order) = (
                        row[arguments[0]],
                        scalars.get(row[arguments[0]]).cmp(&scalars.get(*best)),
                    );
                    if order.is_lt() == (function == Function::Min) {
                        *best = next;
                    }
                }
            }
        }
        Ok(())
    }

    /// The aggregate's row for each group.
    pub fn rows(self, probes: &mut Probes) -> Result<Table> {
        let (mut totals, mut rows) = (self.totals.iter(), Table::new(self.columns.len()));
        for group in self.groups.tuples().iter() {
            let mut group = group.iter().copied();
            let value = |column: &Column| match column {
                Column::Group => group.next().map(Ok),
                Column::Total(..) => match totals.next()? {
                    Total::Best(best) => Some(Ok(*best)),
                    // A sum of decimals is one.
                    Total::Sum(sum) => Some(probes.value(&sum.decimal()?)),
                },
            };
            rows.push(self.columns.iter().filter_map(value).collect::<Result<Tuple>>()?);
        }
        Ok(rows)
    }
}

fn no_number(skipped: Operand, span: Span) -> Diagnostic {
    Diagnostic::new(
        Code::ValueSkipped,
        format!("a sum skips {}, which is {}", Constant(&skipped.text()), skipped.kind()),
    )
    .label(span, "this adds only numbers")
    .hint("if such values are expected, rule them out in the body, as in `A ~ \"^[0-9]\"`")
}
