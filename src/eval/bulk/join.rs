//! Joins tries one variable at a time.
//!
//! Each variable takes the values that all its atoms still allow, which are found by going through the
//! shortest of their runs. That is the *generic join* of Ngo, Ré and Rudra (2013), whose time is within a
//! logarithm of the most matches that relations of these sizes could have. Once a variable is needed no
//! longer, partial matches that differ only in it go on as one.

use crate::condition::Mismatch;
use crate::diagnostic::Diagnostic;
use crate::eval::plan::body::{Body, Check, Test};
use crate::eval::plan::levels::{Column, Key, Level, Plan};
use crate::eval::relation::{Marks, Peaks, Ranking, Scalars, Seen, Span, Table, Trie};
use crate::interrupt::{Clock, Deadline, Spent};
use crate::store::Value;

/// The work that a thread should take at a time, and the most rows of the first atom.
const PIECE_COST: f64 = 32_768.0;
const PIECE_ROWS: f64 = 4_096.0;

pub struct Join<'a> {
    pub body: &'a Body,
    pub plan: &'a Plan,
    /// For each atom.
    pub tries: &'a [&'a Trie],
    /// For each level. Only one with ranges has anything in it.
    pub orderings: &'a [Ordered],
    pub scalars: &'a Scalars,
}

/// What lets comparisons pick the values of a level.
#[derive(Default)]
pub struct Ordered {
    pub ranking: Ranking,
    /// Of the variable of its lookahead.
    pub peaks: Option<Peaks>,
}

/// The heads of some matches.
#[derive(Default)]
pub struct Heads {
    pub rows: Table,
    /// Where matches are counted, what each counts as. `u64::MAX` stands for that or more.
    pub weights: Vec<u64>,
}

/// What one piece of a join gives.
pub struct Found {
    pub heads: Heads,
    pub warnings: Vec<Diagnostic>,
    /// For each level, the values with which it went on.
    pub admitted: Vec<u64>,
    /// The values that it has tried.
    pub steps: u64,
}

impl Heads {
    pub fn append(&mut self, mut other: Heads) {
        self.rows.append(other.rows);
        self.weights.append(&mut other.weights);
    }
}

/// One thread's place in the join.
struct Cursor<'a> {
    join: &'a Join<'a>,
    spans: Vec<Span>,
    /// What is left of each span, as its variable grows.
    rests: Vec<Span>,
    values: Vec<Value>,
    /// Room for one head.
    head: Vec<Value>,
    found: Found,
    seen: Vec<Seen>,
    marks: Marks<'a>,
    clock: Clock<'a>,
    most_rows: usize,
}

impl Join<'_> {
    /// The rows of the first atom, cut between values of the first variable.
    pub fn pieces(&self) -> Vec<Span> {
        if self.tries.iter().any(|trie| trie.all().is_empty()) {
            return Vec::new();
        }
        let Some(first) = self.plan.levels.first() else { return Vec::from([0..1; 1]) };
        let trie = self.tries[first.columns[0].atom];
        let (mut pieces, mut rest) = (Vec::new(), trie.all());
        let rows =
            (rest.len() as f64 * PIECE_COST / self.plan.cost).clamp(1.0, PIECE_ROWS) as usize;
        while !rest.is_empty() {
            let last = (rest.start + rows).min(rest.end) - 1;
            let end = trie.end_of(0, last..rest.end, trie.column(0)[last]);
            pieces.push(std::mem::replace(&mut rest.start, end)..end);
        }
        pieces
    }

    pub fn matches(&self, piece: Span, deadline: &Deadline) -> Result<Found, Spent> {
        let Join { body, plan, tries, .. } = *self;
        // A bitmap costs as much as its greatest value, which a small join cannot repay.
        let small = if plan.cost < PIECE_COST / 4.0 { 1 << 12 } else { 1 << 23 };
        let (mut spans, mut weight) = (Vec::with_capacity(plan.slots()), 1u64);
        for (trie, layout) in tries.iter().zip(&plan.layouts) {
            spans.resize(spans.len() + layout.len() + 1, trie.all());
            weight = weight.saturating_mul(if layout.is_empty() { trie.weight(0) } else { 1 });
        }
        plan.levels.iter().take(1).for_each(|first| spans[first.columns[0].slot] = piece.clone());
        let mut cursor = Cursor {
            join: self,
            rests: spans.clone(),
            spans,
            values: vec![Value(0); body.names.len()],
            head: vec![Value(0); body.head.len()],
            found: Found {
                heads: Heads { rows: Table::new(body.head.len()), weights: Vec::new() },
                warnings: Vec::new(),
                admitted: vec![0; plan.levels.len()],
                steps: 0,
            },
            seen: (0..=plan.levels.len()).map(|_| Seen::new(small)).collect(),
            marks: Marks::new(small),
            clock: Clock::new(deadline),
            most_rows: body.most_rows.unwrap_or(usize::MAX),
        };
        deadline.check()?;
        if cursor.passes(&plan.ground) {
            cursor.list(0, weight);
        }
        cursor.clock.spend(0).map(|()| cursor.found)
    }
}

impl<'a> Cursor<'a> {
    /// Gives the head of each match from a level on. The levels before it have this `weight`.
    fn list(&mut self, at: usize, weight: u64) {
        let listed = self.join.plan.listed;
        if at == listed {
            return self.give(weight);
        }
        if at + 1 == self.join.plan.levels.len() && self.give_run(at, weight) {
            return;
        }
        self.each(at, |cursor, own| {
            let weight = weight.saturating_mul(own);
            if at + 1 == listed {
                cursor.give(weight)
            } else {
                cursor.list(at + 1, weight)
            }
            true
        });
    }

    /// The inner loop of most joins: gives a head for each value of the last level. False unless that level
    /// only lists a run.
    #[inline(always)]
    fn give_run(&mut self, at: usize, weight: u64) -> bool {
        let Join { body, plan, tries, .. } = *self.join;
        let level = &plan.levels[at];
        let ([only], [], []) = (&level.columns[..], &level.checks[..], &level.ranges[..]) else {
            return false;
        };
        let (trie, rows) = (tries[only.atom], self.spans[only.slot].clone());
        if !self.spend(1 + rows.len()) {
            return true;
        }
        let mut run = &trie.column(only.column)[rows.clone()];
        match &plan.given {
            Some(Key { set, variables }) if variables[..] == [level.variable] => {
                run = self.seen[*set].insert_all(run);
            }
            Some(_) if !self.may_repeat() => return false,
            _ => {}
        }
        self.found.admitted[at] += rows.len() as u64;
        let Heads { rows: heads, weights } = &mut self.found.heads;
        self.head.iter_mut().zip(&body.head).for_each(|(it, pick)| *it = pick.of(&self.values));
        heads.push_each(&self.head, level.in_head, run);
        if body.is_weighted {
            weights.extend(rows.map(|row| weight.saturating_mul(trie.weight(row))));
        }
        true
    }

    /// Gives the head, which is known, if the other levels have a match.
    #[inline(always)]
    fn give(&mut self, weight: u64) {
        let Join { body, plan, .. } = *self.join;
        let given = plan.given.as_ref().filter(|_| !self.may_repeat());
        let key = given.map(|key| (key.set, Seen::key(&key.variables, &self.values)));
        if key.is_some_and(|(set, key)| self.seen[set].contains(key)) {
            return;
        }
        let matches = if plan.listed == plan.levels.len() { 1 } else { self.count(plan.listed) };
        if matches > 0 {
            key.into_iter().for_each(|(set, key)| _ = self.seen[set].insert(key));
            self.found.heads.rows.push(body.head.iter().map(|pick| pick.of(&self.values)));
            if body.is_weighted {
                self.found.heads.weights.push(weight.saturating_mul(matches));
            }
        }
    }

    /// Whether a head may be given without asking whether it was before. Whoever takes it will ask that too,
    /// so asking here pays only if it spares a search, or once the repeats could fill the memory.
    #[inline(always)]
    fn may_repeat(&self) -> bool {
        const MOST_HEADS: usize = 1 << 16;
        let plan = self.join.plan;
        !plan.is_distinct
            && plan.listed == plan.levels.len()
            && self.found.heads.rows.len() < MOST_HEADS
    }

    /// The weight of the matches from a level on. Without weights, it stops at the first.
    fn count(&mut self, at: usize) -> u64 {
        let (is_weighted, is_last) =
            (self.join.body.is_weighted, at + 1 == self.join.plan.levels.len());
        let level = &self.join.plan.levels[at];
        if is_last && let ([only], []) = (&level.columns[..], &level.checks[..]) {
            let (trie, mut total) = (self.join.tries[only.atom], 0u64);
            self.each_span(at, |cursor, rows| {
                cursor.found.admitted[at] +=
                    if is_weighted { rows.len() } else { rows.len().min(1) } as u64;
                total = total.saturating_add(trie.total(rows.clone()));
                cursor.spend(1 + if trie.has_weights() { rows.len() } else { 0 })
            });
            return total;
        }
        let mut total = 0u64;
        self.each(at, |cursor, own| {
            let below = if is_last { 1 } else { cursor.count(at + 1) };
            total = total.saturating_add(own.saturating_mul(below));
            is_weighted || total == 0
        });
        total
    }

    /// Binds a level's variable to each value that it may have, until `visit` returns false. That is given
    /// the weight of the rows which the value completes.
    #[inline(always)]
    fn each(&mut self, at: usize, mut visit: impl FnMut(&mut Self, u64) -> bool) {
        let level = &self.join.plan.levels[at];
        let Some(&shortest) = level.columns.iter().min_by_key(|it| self.spans[it.slot].len())
        else {
            return;
        };
        if !level.ranges.is_empty() {
            return self.each_in_range(at, &mut visit);
        }
        if !self.spend(1 + self.spans[shortest.slot].len()) {
            return;
        }
        if let Some(values) = level.can_mark.then(|| self.mark(level)).flatten() {
            for &value in values {
                if self.marks.has(value) && self.admits(at, level, value) && !visit(self, 1) {
                    return;
                }
            }
            return;
        }
        if let &[first, second] = &level.columns[..]
            && let other = if first.slot == shortest.slot { second } else { first }
            && let trie = self.join.tries[other.atom]
            && other.column == 0
            && trie.is_direct()
        {
            // The commonest level: one atom gives a value, and another is looked up by it.
            let (mut rest, all) =
                (self.spans[shortest.slot].clone(), self.spans[other.slot].clone());
            while !rest.is_empty() {
                let value = self.take_next(shortest, &mut rest);
                let span = trie.narrow(0, all.clone(), value);
                self.spans[other.slot + 1] = span.clone();
                if !span.is_empty()
                    && self.admits(at, level, value)
                    && !visit(self, self.weight(level))
                {
                    return;
                }
            }
            return;
        }
        level.columns.iter().for_each(|it| self.rests[it.slot] = self.spans[it.slot].clone());
        let mut rest = self.spans[shortest.slot].clone();
        while !rest.is_empty() {
            let value = self.take_next(shortest, &mut rest);
            let mut others = level.columns.iter().filter(|other| other.slot != shortest.slot);
            let is_common = others.all(|other| {
                let trie = self.join.tries[other.atom];
                let span = trie.narrow(other.column, self.rests[other.slot].clone(), value);
                self.rests[other.slot].start = span.end;
                self.spans[other.slot + 1] = span.clone();
                !span.is_empty()
            });
            if is_common && self.admits(at, level, value) && !visit(self, self.weight(level)) {
                return;
            }
        }
    }

    /// Visits the rows of a level's first column that its comparisons pick, until `visit` returns false.
    #[inline(always)]
    fn each_span(&mut self, at: usize, mut visit: impl FnMut(&mut Self, Span) -> bool) {
        /// What finding a range costs, in tried values.
        const SEARCH: usize = 16;
        let Join { body, plan, tries, orderings, scalars } = *self.join;
        let (level, ranking) = (&plan.levels[at], &orderings[at].ranking);
        let leader = level.columns[0];
        let (trie, rows) = (tries[leader.atom], self.spans[leader.slot].clone());
        if level.ranges.is_empty() {
            visit(self, rows);
            return;
        }
        let among = |known: Span, &(check, rises): &(usize, bool)| {
            let own = body.checks[check].ranks(
                ranking,
                (level.variable, rises),
                &self.values,
                scalars,
            )?;
            Some(known.start.max(own.start)..known.end.min(own.end))
        };
        if let Some(ranks) = level.ranges.iter().try_fold(0..ranking.len(), among) {
            let rows = trie.between(leader.column, rows, ranks);
            if self.spend(SEARCH) {
                visit(self, rows);
            }
            return;
        }
        let ranks = trie.column(leader.column);
        for mut rows in ranking.by_kind(ranks, rows) {
            for &(check, rises) in &level.ranges {
                let (check, variable) = (&body.checks[check], (level.variable, rises));
                let narrowed =
                    check.narrow((ranking, ranks, rows), variable, &self.values, scalars);
                rows = narrowed.unwrap_or_else(|why| {
                    self.warn(check, why);
                    0..0
                });
            }
            if !(self.spend(SEARCH) && visit(self, rows)) {
                return;
            }
        }
    }

    /// The same as [`each`](Self::each), where comparisons pick the values of the first column.
    fn each_in_range(&mut self, at: usize, visit: &mut dyn FnMut(&mut Self, u64) -> bool) {
        let Join { body, plan, tries, orderings, scalars } = *self.join;
        let (level, Ordered { ranking, peaks }) = (&plan.levels[at], &orderings[at]);
        let (leader, others) = (level.columns[0], &level.columns[1..]);
        self.each_span(at, |cursor, mut rest| {
            let ahead = peaks.as_ref().zip(level.lookahead);
            let enough = ahead.and_then(|(peaks, it)| {
                body.checks[it.check].ranks(
                    &peaks.ranking,
                    (it.variable, it.rises),
                    &cursor.values,
                    scalars,
                )
            });
            while cursor.spend(1) {
                if let Some((peaks, ahead)) = ahead {
                    rest.start = match &enough {
                        Some(enough) => {
                            peaks.first(rest.clone(), |rank| enough.contains(&rank.index()))
                        }
                        None => peaks.first(rest.clone(), |rank| {
                            cursor.values[ahead.variable] = peaks.ranking.value(rank);
                            body.checks[ahead.check].passes(&cursor.values, scalars) != Ok(false)
                        }),
                    };
                }
                if rest.is_empty() {
                    return true;
                }
                let value = ranking.value(cursor.take_next(leader, &mut rest));
                let is_common = others.iter().all(|other| {
                    let span = tries[other.atom].narrow(
                        other.column,
                        cursor.spans[other.slot].clone(),
                        value,
                    );
                    cursor.spans[other.slot + 1] = span.clone();
                    !span.is_empty()
                });
                if is_common
                    && cursor.admits(at, level, value)
                    && !visit(cursor, cursor.weight(level))
                {
                    break;
                }
            }
            false
        });
    }

    /// Narrows an atom to the first value in some of its rows, and leaves the others.
    #[inline(always)]
    fn take_next(
        &mut self,
        Column { atom, column, slot, is_last }: Column,
        rest: &mut Span,
    ) -> Value {
        let trie = self.join.tries[atom];
        let value = trie.column(column)[rest.start];
        let end = if is_last { rest.start + 1 } else { trie.end_of(column, rest.clone(), value) };
        self.spans[slot + 1] = std::mem::replace(&mut rest.start, end)..end;
        value
    }

    /// Marks the run of a level's first column, and returns that of the second. `None` if the first is so
    /// much shorter that searching for its values is quicker, or if their rows are needed for weights.
    fn mark(&mut self, level: &Level) -> Option<&'a [Value]> {
        const LOOKUPS_FOR_A_SEARCH: usize = 16;
        let tries = self.join.tries;
        let run = |it: &Column| &tries[it.atom].column(it.column)[self.spans[it.slot].clone()];
        let (steady, other) = (run(&level.columns[0]), run(&level.columns[1]));
        let is_plain = level.columns.iter().all(|it| !tries[it.atom].has_weights());
        (is_plain && other.len() <= LOOKUPS_FOR_A_SEARCH * steady.len() && self.marks.mark(steady))
            .then_some(other)
    }

    /// Binds a value that all atoms allow, and says whether to go on with it.
    #[inline(always)]
    fn admits(&mut self, at: usize, level: &Level, value: Value) -> bool {
        self.values[level.variable] = value;
        level.clears.iter().for_each(|&set| self.seen[set].clear());
        let is_admitted = (level.checks.is_empty() || self.passes(&level.checks))
            && (level.key.as_ref()).is_none_or(|key| {
                self.seen[key.set].insert(Seen::key(&key.variables, &self.values))
            });
        self.found.admitted[at] += u64::from(is_admitted);
        is_admitted
    }

    /// Counts values that are about to be tried, and says whether there is time and room for that.
    #[inline(always)]
    fn spend(&mut self, steps: usize) -> bool {
        self.found.steps += steps as u64;
        self.clock.spend(steps).is_ok() && self.found.heads.rows.len() <= self.most_rows
    }

    #[inline]
    fn passes(&mut self, checks: &[usize]) -> bool {
        let Join { body, scalars, .. } = *self.join;
        checks.iter().map(|&at| &body.checks[at]).all(|check| {
            check.passes(&self.values, scalars).unwrap_or_else(|why| {
                self.warn(check, why);
                false
            })
        })
    }

    #[inline(always)]
    fn weight(&self, level: &Level) -> u64 {
        if !self.join.body.is_weighted {
            return 1;
        }
        let complete = level.columns.iter().filter(|it| it.is_last);
        let weights =
            complete.map(|it| self.join.tries[it.atom].weight(self.spans[it.slot + 1].start));
        weights.fold(1, u64::saturating_mul)
    }

    #[cold]
    fn warn(&mut self, check: &Check, why: Mismatch) {
        let Test::Condition(_, span) = check.test else { return };
        let warnings = &mut self.found.warnings;
        if matches!(why, Mismatch::TooLarge(..)) {
            *warnings = Vec::from_iter(why.at(span));
        } else if warnings
            .iter()
            .all(|known| (known.kind(), known.place()) != (why.code(), Some(span)))
        {
            warnings.extend(why.at(span));
        }
    }
}
