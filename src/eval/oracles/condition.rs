//! Decides a condition, and lists the values of one that binds. Each constant is looked up and parsed once.

use rustc_hash::FxHashMap;

use crate::condition::{Among, Comparison, Formula, Members, Mismatch};
use crate::diagnostic::{Code, Diagnostic, Result, Span, grouped};
use crate::eval::relation::Scalars;
use crate::limits;
use crate::store::{Copies, Cursor, Oracle, Probes, Rows, Slots, Tuple, Value};

pub struct ConditionOracle {
    formula: Formula,
    span: Span,
    scalars: Scalars,
    /// The outcomes so far, if they depend on one operand and are dearer than looking that up.
    results: Option<FxHashMap<Slots, bool>>,
    /// The values of a listing that takes several pages.
    unfinished: FxHashMap<Slots, Members>,
    growth: Option<Growth>,
}

/// What a binding in a recursion has given so far.
#[derive(Default)]
struct Growth {
    /// For each value, how many others led to it, each computed from the one before.
    rounds: FxHashMap<Value, u32>,
    rows: u64,
    bytes: usize,
}

impl ConditionOracle {
    pub fn new(formula: Formula, span: Span) -> Self {
        let results = matches!(formula, Formula::Search { .. }).then(FxHashMap::default);
        let (scalars, unfinished) = Default::default();
        Self { formula, span, scalars, results, unfinished, growth: None }
    }

    pub fn in_recursion(self) -> Self {
        Self { growth: Some(Growth::default()), ..self }
    }

    fn learn(&mut self, slots: &[Option<Value>], probes: &mut Probes) -> Result<Tuple> {
        slots.iter().flatten().try_for_each(|&value| self.scalars.learn(value, probes))?;
        Ok(slots.iter().flatten().copied().collect())
    }

    fn members(&self, among: &Among, inputs: &[Value]) -> Result<(Members, usize), Mismatch> {
        let members = among.members(&mut inputs.iter().map(|&it| self.scalars.get(it)))?;
        members.count().map(|count| (members, count))
    }

    /// What stands for an outcome that could not be worked out.
    fn or_nothing<T>(
        &self,
        outcome: Result<T, Mismatch>,
        probes: &mut Probes,
    ) -> Result<Option<T>> {
        outcome.map(Some).or_else(|why| probes.context.note(why.at(self.span)).map(|()| None))
    }
}

impl Oracle for ConditionOracle {
    fn holds(&mut self, slots: &[Option<Value>], probes: &mut Probes) -> Result<bool> {
        if let Some(comparison) = self.formula.identity() {
            return Ok((slots[0] == slots[1]) == (comparison == Comparison::Equal));
        }
        if let Some(&known) = self.results.as_ref().and_then(|it| it.get(slots)) {
            return Ok(known);
        }
        let operands = self.learn(slots, probes)?;
        let outcome = match self.formula.source().filter(|_| slots[0].is_none()) {
            Some(among) => self.members(among, &operands).map(|(_, count)| count > 0),
            None => self.formula.holds(|at| self.scalars.get(operands[at])),
        };
        let holds = self.or_nothing(outcome, probes)? == Some(true);
        self.results
            .iter_mut()
            .filter(|_| slots.len() == 1)
            .for_each(|it| _ = it.insert(slots.into(), holds));
        Ok(holds)
    }

    fn list(
        &mut self,
        slots: &[Option<Value>],
        from: Cursor,
        limit: usize,
        out: &mut Rows,
        probes: &mut Probes,
    ) -> Result<Option<Cursor>> {
        let mut row = self.learn(slots, probes)?;
        let Some(among) = self.formula.source().filter(|_| slots[0].is_none()) else {
            self.holds(slots, probes)?.then(|| out.push(&row, Copies::ONE));
            return Ok(None);
        };
        let members = match (from != Cursor::START).then(|| self.unfinished.remove(slots)).flatten()
        {
            Some(members) => members.count().map(|count| (members, count)),
            None => self.members(among, &row),
        };
        let Some((members, count)) = self.or_nothing(members, probes)? else { return Ok(None) };
        let page = from.0 as usize..count.min((from.0 as usize).saturating_add(limit));
        row.insert(0, Value(0));
        for position in page.clone() {
            let text = members.get(position);
            probes.context.work(4 + text.len() as u64 / 16)?;
            row[0] = probes.value(&text)?;
            if let Some(growth) = &mut self.growth {
                growth.count(&row, text.len()).map_err(|limit| endless(self.span, &limit))?;
            }
            out.push(&row, Copies::ONE);
        }
        self.unfinished.extend((page.end < count).then(|| (slots.into(), members)));
        Ok((page.end < count).then_some(Cursor(page.end as u64)))
    }
}

impl Growth {
    /// Counts a row whose first value is computed from the others. It fails with the limit that it has passed.
    fn count(&mut self, row: &[Value], bytes: usize) -> Result<(), String> {
        self.rows += 1;
        if !self.rounds.contains_key(&row[0]) {
            let round =
                row[1..].iter().filter_map(|it| self.rounds.get(it)).max().map_or(1, |it| it + 1);
            self.rounds.insert(row[0], round);
            self.bytes += bytes;
            if round > limits::ROUNDS {
                return Err(format!("{} rounds", grouped(limits::ROUNDS)));
            }
        }
        match () {
            () if self.rows > limits::COMPUTED_ROWS => {
                Err(format!("{} rows", grouped(limits::COMPUTED_ROWS)))
            }
            () if self.rounds.len() > limits::COMPUTED_VALUES => {
                Err(format!("{} different values", grouped(limits::COMPUTED_VALUES)))
            }
            () if self.bytes > limits::COMPUTED_BYTES => {
                Err(format!("{} bytes of values", grouped(limits::COMPUTED_BYTES)))
            }
            () => Ok(()),
        }
    }
}

fn endless(place: Span, limit: &str) -> Diagnostic {
    Diagnostic::new(Code::LimitExceeded, format!("a recursion has not ended after {limit}"))
        .label(place, "this goes on making new values")
        .hint("bound the value, as in `N < 100`, or keep only the best one of each group, as in `hops(Y, #min(N + 1))`")
}
