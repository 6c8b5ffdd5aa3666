//! Adds up the matches of an aggregate as they come.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::condition::{Mismatch, Number, Operand, Scheme, Version};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::eval::relation::{AnswerSet, Numbering, Scalars, Table};
use crate::program::{Aggregate, Column};
use crate::store::{Probes, Tuple, Value};
use crate::syntax::{Constant, Function};
use crate::types::MISSING;

pub struct Totals {
    columns: Vec<Column>,
    groups: Numbering,
    totals: Vec<Total>,
}

/// One function of the matches so far.
struct Total {
    function: Function,
    arguments: Vec<usize>,
    span: Span,
    skips_missing: bool,
    /// For each group, the least or the greatest value.
    best: Vec<Value>,
    /// Where those are versions: their scheme, and each of them as it is read.
    versions: Option<(Scheme, Vec<Option<Version>>)>,
    sums: Sums,
    /// For a mean, the matches that are in each sum.
    counts: Sums,
    /// Where it counts different values and may meet one twice: those, each after its group.
    seen: Option<AnswerSet>,
}

/// An exact sum for each group.
#[derive(Default)]
struct Sums {
    wholes: Vec<i64>,
    /// What does not fit there.
    rests: FxHashMap<usize, Number>,
}

/// What each of some matches counts as.
#[derive(Clone, Copy)]
pub enum Times<'a> {
    /// It is empty if each counts once.
    Small(&'a [i64]),
    Any(&'a [Number]),
}

impl Sums {
    #[inline]
    fn add(&mut self, group: usize, value: Operand, times: Times, at: usize) -> Option<()> {
        let times = match times {
            Times::Any(all) => all[at].clone(),
            Times::Small(all) => {
                let times = all.get(at).copied().unwrap_or(1);
                if let Operand::Whole(whole) = value
                    && let Some(sum) =
                        whole.checked_mul(times).and_then(|it| it.checked_add(self.wholes[group]))
                {
                    self.wholes[group] = sum;
                    return Some(());
                }
                times.into()
            }
        };
        let term = value.number()?.times(&times);
        self.rests.entry(group).and_modify(|rest| *rest = rest.plus(&term)).or_insert(term);
        Some(())
    }

    fn get(&self, group: usize) -> Number {
        let whole = Number::from(self.wholes[group]);
        self.rests.get(&group).map_or(whole.clone(), |rest| rest.plus(&whole))
    }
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
        let total = |it: &(Function, &[usize], Span)| Total {
            function: it.0,
            arguments: it.1.to_vec(),
            span: it.2,
            skips_missing: aggregate.skipping.contains(&it.2),
            best: Vec::new(),
            versions: (aggregate.versions.iter())
                .find(|(column, _)| it.0.picks() && it.1 == [*column])
                .map(|&(_, scheme)| (scheme, Vec::new())),
            sums: Sums::default(),
            counts: Sums::default(),
            seen: seen(it),
        };
        let totals = functions.iter().map(total).collect();
        Self { columns: aggregate.columns.clone(), groups: Numbering::new(group), totals }
    }

    /// Takes in some rows of the matches, each of which counts as `times` says from the first on.
    pub fn add(
        &mut self,
        (matches, rows): (&Table, Range<usize>),
        times: Times,
        scalars: &mut Scalars,
        probes: &mut Probes,
    ) -> Result<()> {
        let width = self.groups.tuples().arity();
        let matches = rows.map(|at| matches.get(at));
        let groups = Vec::from_iter(matches.clone().map(|row| self.groups.number(&row[..width])));
        for Total {
            function,
            arguments,
            span,
            skips_missing,
            best,
            versions,
            sums,
            counts,
            seen,
        } in &mut self.totals
        {
            let missing = skips_missing.then(|| probes.value(MISSING)).transpose()?;
            if *function != Function::Count {
                matches.clone().try_for_each(|row| scalars.learn(row[arguments[0]], probes))?;
            }
            let matches = groups.iter().copied().zip(matches.clone());
            if !function.picks() {
                sums.wholes.resize(self.groups.tuples().len(), 0);
                counts
                    .wholes
                    .resize(if *function == Function::Mean { sums.wholes.len() } else { 0 }, 0);
            }
            match (*function, &arguments[..]) {
                (Function::Count, []) => {
                    matches.enumerate().for_each(|(at, (group, _))| {
                        _ = sums.add(group, Operand::Whole(1), times, at)
                    });
                }
                (Function::Count, _) => matches.for_each(|(group, row)| {
                    let values = arguments.iter().map(|&at| row[at]);
                    let key = || Tuple::from_iter([Value(group as u32)].into_iter().chain(values));
                    let is_missing =
                        missing.is_some_and(|it| arguments.iter().any(|&at| row[at] == it));
                    sums.wholes[group] += i64::from(
                        !is_missing && seen.as_mut().is_none_or(|seen| seen.insert(&key())),
                    );
                }),
                (Function::Sum | Function::Mean, _) => {
                    matches.enumerate().for_each(|(at, (group, row))| {
                        let value = scalars.get(row[arguments[0]]);
                        if sums.add(group, value, times, at).is_none()
                            && Some(row[arguments[0]]) != missing
                        {
                            no_number(value, *span)
                                .into_iter()
                                .for_each(|it| probes.context.warn(it));
                        }
                        if *function == Function::Mean && value.number().is_some() {
                            counts.add(group, Operand::Whole(1), times, at);
                        }
                    })
                }
                _ if let Some((scheme, versions)) = versions => matches.for_each(|(group, row)| {
                    let next = row[arguments[0]];
                    let version = scheme.read(&scalars.get(next).text()).ok();
                    if group == best.len() {
                        best.push(next);
                        versions.push(version);
                    } else if ((&version, scalars.get(next))
                        < (&versions[group], scalars.get(best[group])))
                        == (*function == Function::Min)
                    {
                        (best[group], versions[group]) = (next, version);
                    }
                }),
                (Function::Min | Function::Max, _) => matches.for_each(|(group, row)| {
                    let next = row[arguments[0]];
                    match best.get_mut(group) {
                        None => best.push(next),
                        Some(_) if Some(next) == missing => {}
                        Some(best) if Some(*best) == missing => *best = next,
                        Some(best)
                            if (scalars.get(next) < scalars.get(*best))
                                == (*function == Function::Min) =>
                        {
                            *best = next
                        }
                        Some(_) => {}
                    }
                }),
            }
        }
        Ok(())
    }

    /// The aggregate's row for each group, unless that has a mean of no numbers.
    pub fn rows(self, probes: &mut Probes) -> Result<Table> {
        let mut rows = Table::new(self.columns.len());
        for (number, group) in self.groups.tuples().iter().enumerate() {
            let (mut group, mut totals) = (group.iter().copied(), self.totals.iter());
            let value = |column: &Column| match column {
                Column::Group => group.next().map(Ok),
                Column::Total(Function::Min | Function::Max, ..) => {
                    Some(Ok(totals.next()?.best[number]))
                }
                Column::Total(Function::Mean, _, span) => {
                    let Total { sums, counts, .. } = totals.next()?;
                    match sums.get(number).divided_by(&counts.get(number))?.spelled() {
                        Ok(mean) => Some(probes.value(&mean)),
                        Err(why) => why.at(*span).map(Err),
                    }
                }
                // A sum of decimals is one.
                Column::Total(..) => {
                    Some(probes.value(&totals.next()?.sums.get(number).decimal()?))
                }
            };
            if let Some(row) = self.columns.iter().map(value).collect::<Option<Result<Tuple>>>() {
                rows.push(row?);
            }
        }
        Ok(rows)
    }
}

fn no_number(skipped: Operand, span: Span) -> Option<Diagnostic> {
    let (text, kind) = (skipped.text(), skipped.kind());
    let why = format!("{} ({kind}) is no number", Constant(&text));
    Mismatch::Kind(why, vec![text.into()]).at(span)
}
