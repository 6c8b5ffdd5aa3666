//! The order in which a search takes its jobs: as they come, or the cheapest first.
//!
//! With the cheapest first, the first proof of an atom is the best one. That is Knuth's generalization of
//! Dijkstra's algorithm. Where costs only add up, a table also carries what was spent before its first
//! call, as in Nederhof's weighted Earley parser, so that nothing further from the goal than the result is
//! ever read.

use std::collections::{BTreeMap, VecDeque};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cost(pub u64);

impl Cost {
    pub fn plus(self, other: Cost) -> Cost {
        Cost(self.0.saturating_add(other.0))
    }
}

/// What a use of a rule costs. A stored fact costs one, and any other probed literal nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Price {
    /// All its premises together.
    Sum,
    /// Its dearest premise, and this much more.
    Above(Cost),
    /// Nothing. Its head must only steer the search toward something that costs as much as its body.
    Free,
}

impl Price {
    /// The cost so far of a use, after one more premise.
    pub fn with(self, so_far: Cost, premise: Cost) -> Cost {
        match self {
            Price::Sum => so_far.plus(premise),
            Price::Above(own) => so_far.max(premise.plus(own)),
            Price::Free => so_far,
        }
    }
}

pub struct Agenda<Job> {
    /// The jobs that can run now.
    pub due: VecDeque<Job>,
    /// Those that are taken one at a time, when there is nothing else to do.
    pub later: VecDeque<Job>,
    priced: Option<Priced<Job>>,
}

struct Priced<Job> {
    /// For each rule.
    prices: Vec<Price>,
    /// Whether no later call of a table can have spent less than the first.
    only_adds: bool,
    bound: Cost,
    /// For each table, the least that a derivation of the goal spends outside it.
    outside: Vec<Cost>,
    /// By the least cost of a derivation of the goal through them.
    waiting: BTreeMap<Cost, Vec<Job>>,
}

impl<Job> Agenda<Job> {
    pub fn in_order() -> Self {
        Self { due: VecDeque::new(), later: VecDeque::new(), priced: None }
    }

    /// It drops the jobs that can only lead to derivations which cost the `bound` or more.
    pub fn cheapest_first(prices: Vec<Price>, bound: Cost) -> Self {
        let only_adds = prices.iter().all(|&price| price == Price::Sum);
        let (outside, waiting) = (vec![Cost(0)], BTreeMap::new());
        Self {
            priced: Some(Priced { prices, only_adds, bound, outside, waiting }),
            ..Self::in_order()
        }
    }

    #[inline]
    pub fn is_priced(&self) -> bool {
        self.priced.is_some()
    }

    #[inline]
    pub fn price(&self, rule: usize) -> Option<Price> {
        self.priced.as_ref().map(|priced| priced.prices[rule])
    }

    /// Notes the next table, which is first called for an `owner` at some cost.
    #[inline]
    pub fn add_table(&mut self, owner: usize, cost: Cost) {
        if let Some(Priced { only_adds, outside, .. }) = &mut self.priced {
            outside.push(if *only_adds { outside[owner].plus(cost) } else { Cost(0) });
        }
    }

    /// Adds a job that goes on with a rule of an `owner`, whose premises so far have some cost.
    #[inline]
    pub fn add(&mut self, job: Job, owner: usize, cost: Cost) {
        let Some(priced) = &mut self.priced else { return self.due.push_back(job) };
        let least = priced.outside[owner].plus(cost);
        if least < priced.bound {
            priced.waiting.entry(least).or_default().push(job);
        }
    }

    /// Whether any job is due, after it has called up the next few if none was.
    #[inline]
    pub fn has_work(&mut self, at_once: usize) -> bool {
        if self.due.is_empty() {
            self.due.extend(self.later.pop_front());
        }
        if self.due.is_empty()
            && let Some(mut least) = self.priced.as_mut().and_then(|it| it.waiting.first_entry())
        {
            // The latest go first, so that a proof is finished before many more are begun.
            let left = least.get().len().saturating_sub(at_once);
            self.due.extend(if left == 0 {
                least.remove()
            } else {
                least.get_mut().split_off(left)
            });
        }
        !self.due.is_empty()
    }
}
