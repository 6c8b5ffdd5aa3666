//! A query inside a question, which is asked about one key after another until bulk has all its answers.

use std::rc::Rc;

use crate::diagnostic::Result;
use crate::eval::bulk::{Counting, Heads};
use crate::eval::choose::{Asked, Contest, Executor};
use crate::eval::demand::Search;
use crate::eval::plan::linked::Linked;
use crate::eval::progress::{Progress, run_to_end};
use crate::plan::split;
use crate::program::{Kind, Lowered, RelationId};
use crate::store::{Probes, Slots, Value};

/// After an error it is of no further use.
pub struct Subquery {
    goal: RelationId,
    /// All keys share its tables.
    search: Search,
    contest: Contest,
}

/// Takes some answers from bulk, and says whether bulk is to go on.
pub type Taker<'a> = &'a mut dyn FnMut(Heads, &mut Probes) -> Result<bool>;

impl Subquery {
    pub fn new(lowered: &Lowered, counting: Option<Counting>, probes: &mut Probes) -> Result<Self> {
        let mut rules = split(&lowered.without_derivations()).0;
        // The goal of a search is never finished, so it gets one that nobody asks for.
        rules.goal = rules.add_fresh("nothing", 0, Kind::Derived);
        Ok(Self {
            goal: lowered.goal,
            search: Search::new(Rc::new(Linked::new(rules, probes)?), false, probes),
            contest: Contest::new(lowered, None, counting, Asked::ByKey),
        })
    }

    pub fn do_without_bulk(&mut self) {
        self.contest.retire_bulk();
    }

    /// Works until demand has the answers that fit some calls, or bulk has given all answers to `take`.
    pub fn solve(&mut self, calls: &[Slots], take: Taker, probes: &mut Probes) -> Result<Executor> {
        let Self { goal, search, contest } = self;
        if calls.iter().any(|call| !call.is_empty() && call.iter().all(Option::is_none)) {
            contest.want_all(*goal, &search.linked(), probes)?;
        }
        contest.want_keys(calls.len(), probes);
        search.ask_calls(*goal, calls);
        let mut last = Executor::Demand;
        run_to_end(probes, |effort, probes| {
            let mut progress;
            // Short turns keep few answers of bulk in memory.
            let demand = |effort, probes: &mut Probes| search.advance(effort, probes);
            (progress, last) = contest.turn(effort.min(1 << 12), demand, probes)?;
            if let Some(bulk) = contest.bulk().filter(|_| last == Executor::Bulk) {
                let mut heads = bulk.take_answers();
                if let Progress::Found(_) = progress {
                    heads.rows.push([]);
                }
                if !take(heads, probes)? {
                    contest.retire_bulk();
                    progress = Progress::Going;
                }
            }
            Ok(progress)
        })?;
        Ok(last)
    }

    /// Visits the answers of a call that demand has solved.
    pub fn visit(&self, call: &Slots, visit: &mut dyn FnMut(&[Value])) {
        self.search.visit_answers(self.goal, call, visit);
    }
}
