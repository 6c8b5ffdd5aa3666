//! A query inside a question, which is asked about one key after another.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::answers::AnswerSet;
use super::exact::{answers, holds, run_to_end};
use super::linked::Linked;
use super::search::Search;
use super::tabled::calls_worth_reading;
use crate::diagnostic::Result;
use crate::plan::split;
use crate::program::{Kind, Lowered, Purpose, Resolved, Rules};
use crate::store::{Probes, Slots, Tuple, Value};

pub struct Subquery {
    written: Arc<Rules>,
    state: State,
}

enum State {
    Unasked,
    /// All keys share the tables of one search.
    ByKey {
        lowered: Box<Lowered>,
        search: Box<Search>,
    },
    /// All answers are known. For each set of bound columns, the positions of those with each key.
    Whole {
        answers: AnswerSet,
        indexes: FxHashMap<Vec<bool>, FxHashMap<Slots, Vec<usize>>>,
    },
}

impl Subquery {
    pub fn new(written: Arc<Rules>) -> Self {
        Self { written, state: State::Unasked }
    }

    pub fn arity(&self) -> usize {
        self.written[self.written.goal].arity
    }

    /// Finds the answers that fit each of some calls, together.
    pub fn solve<C: AsRef<[Option<Value>]>>(
        &mut self,
        calls: &[C],
        probes: &mut Probes,
    ) -> Result<()> {
        if let State::Unasked = self.state {
            let lowered =
                Resolved::inner(Rules::clone(&self.written))?.lower(Purpose::Evaluating)?;
            let mut rules = split(&lowered.without_derivations()).0;
            // The goal of a search is never finished, so it gets one that nobody asks for.
            rules.goal = rules.add_fresh("nothing", 0, Kind::Derived);
            let search = Search::new(Rc::new(Linked::new(rules, probes)?), false, probes);
            self.state = State::ByKey { lowered: Box::new(lowered), search: Box::new(search) };
        }
        let arity = self.arity();
        let State::ByKey { lowered, search } = &mut self.state else { return Ok(()) };
        // With more columns, all answers may be far more than the data.
        let has_outgrown = arity == 1
            && !probes.is_remote()
            && probes.left() / 2 > probes.visible().0
            && search.calls() as u64 > calls_worth_reading(probes, 1);
        if has_outgrown || calls.iter().any(|call| call.as_ref().iter().all(Option::is_none)) {
            let mut all = AnswerSet::new(arity);
            if arity > 0 {
                answers(lowered, probes)?.iter().for_each(|row| _ = all.insert(row));
            } else if holds(lowered, probes)? {
                all.insert(&[]);
            }
            self.state = State::Whole { answers: all, indexes: FxHashMap::default() };
            return Ok(());
        }
        search.ask_calls(lowered.goal, calls.iter().map(|call| Slots::from_slice(call.as_ref())));
        run_to_end(probes, |effort, probes| search.advance(effort, probes)).map(drop)
    }

    /// Visits the answers that fit a call.
    pub fn visit(
        &mut self,
        call: &[Option<Value>],
        probes: &mut Probes,
        mut visit: impl FnMut(&[Value]),
    ) -> Result<()> {
        self.solve(&[call], probes)?;
        let key: Tuple = call.iter().flatten().copied().collect();
        match &mut self.state {
            State::Unasked => {}
            State::ByKey { lowered, search } => search.visit_answers(lowered.goal, call, visit),
            State::Whole { answers, .. } if key.is_empty() => answers.iter().for_each(visit),
            State::Whole { answers, .. } if key.len() == call.len() => {
                answers.contains(&key).then(|| visit(&key));
            }
            State::Whole { answers, indexes } => {
                let index = indexes
                    .entry(call.iter().map(Option::is_some).collect())
                    .or_insert_with(|| {
                        let mut index: FxHashMap<Slots, Vec<usize>> = FxHashMap::default();
                        for (position, answer) in answers.iter().enumerate() {
                            let key =
                                call.iter().zip(answer).map(|(slot, &value)| slot.map(|_| value));
                            index.entry(key.collect()).or_default().push(position);
                        }
                        index
                    });
                index
                    .get(call)
                    .into_iter()
                    .flatten()
                    .for_each(|&position| visit(answers.get(position)));
            }
        }
        Ok(())
    }
}
