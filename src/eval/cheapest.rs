//! A search that finds a derivation of the least cost, where [`Search`](super::Search) finds any.
//!
//! It is tabled in the same way, but always goes on with its cheapest frame, so the first proof of an
//! atom is the best one. That is Knuth's generalization of Dijkstra's algorithm. Where costs only add
//! up, a table also carries what was spent before its first call, as in Nederhof's weighted Earley
//! parser, so that nothing further from the goal than the result is ever read.

use std::collections::BTreeMap;
use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::PAGE;
use super::linked::{Bindings, Goal, Linked, unbound};
use super::order::{Action, Order, Orders};
use crate::diagnostic::Result;
use crate::interrupt::Deadline;
use crate::program::RelationId;
use crate::store::{Place, Probes, Rows, Slots, Tuple, Value};

/// It gives up once it holds this many frames and answers, which take about a gigabyte.
const MOST_HELD: usize = 5_000_000;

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
    fn with(self, so_far: Cost, premise: Cost) -> Cost {
        match self {
            Price::Sum => so_far.plus(premise),
            Price::Above(own) => so_far.max(premise.plus(own)),
            Price::Free => so_far,
        }
    }
}

/// How a search ended.
pub enum Ending {
    Found(Proofs),
    /// No derivation costs less than the bound.
    NoneCheaper,
    /// Its time or its memory ran out.
    GaveUp,
}

/// The cheapest use of a rule for each atom that was derived.
#[derive(Default)]
pub struct Proofs(FxHashMap<Goal, (Rc<Order>, Bindings)>);

impl Proofs {
    pub fn of(&self, goal: &Goal) -> Option<(&Order, &Bindings)> {
        self.0.get(goal).map(|(order, bindings)| (&**order, bindings))
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct TableId(u32);

const ROOT: TableId = TableId(0);

/// A rule that is matched up to some literal on behalf of a table.
#[derive(Clone)]
struct Frame {
    owner: TableId,
    order: Rc<Order>,
    position: usize,
    bindings: Bindings,
    /// That of the derived premises so far, and of all the stored ones.
    cost: Cost,
    place: Place,
}

struct Table {
    /// The least that a derivation of the goal spends outside this call.
    outside: Cost,
    /// Whether the call binds every column, and so has one answer at most.
    is_ground: bool,
    answers: Vec<(Tuple, Cost)>,
    waiting: SmallVec<[Frame; 1]>,
}

impl Table {
    fn is_proven(&self) -> bool {
        self.is_ground && !self.answers.is_empty()
    }
}

struct Cheapest<'a> {
    linked: &'a Linked,
    prices: &'a [Price],
    /// Whether no later call of a table can have spent less than the first.
    only_adds: bool,
    bound: Cost,
    orders: Orders,
    tables: IndexMap<(RelationId, Slots), Table, FxBuildHasher>,
    answered: FxHashSet<(TableId, Tuple)>,
    /// The frames that can go on, by the least cost of a derivation of the goal through them.
    ready: BTreeMap<Cost, Vec<Frame>>,
    held: usize,
    proofs: Proofs,
}

/// Looks for the cheapest derivation of a Boolean goal below `bound`. Each rule has a price.
pub fn cheapest(
    linked: &Linked,
    prices: &[Price],
    bound: Cost,
    probes: &mut Probes,
    deadline: &Deadline,
) -> Result<Ending> {
    let mut search = Cheapest {
        linked,
        prices,
        only_adds: prices.iter().all(|&price| price == Price::Sum),
        bound,
        orders: Orders::default(),
        tables: IndexMap::default(),
        answered: FxHashSet::default(),
        ready: BTreeMap::new(),
        held: 0,
        proofs: Proofs::default(),
    };
    search.table_for(linked.rules.goal, Slots::new(), Cost(0), probes)?;
    let (mut rows, at_once) = (Rows::default(), probes.batch_size().max(16));
    while let Some(mut least) = search.ready.first_entry() {
        if deadline.check().is_err() || search.held > MOST_HELD {
            return Ok(Ending::GaveUp);
        }
        // The latest go first, so that few are held at a time.
        let left = least.get().len().saturating_sub(at_once);
        let frames = if left == 0 { least.remove() } else { least.get_mut().split_off(left) };
        search.held -= frames.len();
        probes.prefetch(frames.iter().filter_map(|frame| {
            let (action, literal) = frame.order.actions.get(frame.position)?;
            (*action != Action::Call).then(|| linked.probe(literal, &frame.bindings))
        }))?;
        for frame in frames {
            search.resume(frame, &mut rows, probes)?;
            if search.table(ROOT).is_proven() {
                return Ok(Ending::Found(search.proofs));
            }
        }
    }
    Ok(Ending::NoneCheaper)
}

impl Cheapest<'_> {
    fn table(&mut self, id: TableId) -> &mut Table {
        &mut self.tables[id.0 as usize]
    }

    /// The table of a call, which is started if it is new.
    fn table_for(
        &mut self,
        relation: RelationId,
        slots: Slots,
        outside: Cost,
        probes: &mut Probes,
    ) -> Result<TableId> {
        let call = (relation, slots);
        if let Some(known) = self.tables.get_index_of(&call) {
            return Ok(TableId(known as u32));
        }
        let (owner, linked, slots) =
            (TableId(self.tables.len() as u32), self.linked, call.1.clone());
        let is_ground = slots.iter().all(Option::is_some);
        let table = Table { outside, is_ground, answers: Vec::new(), waiting: SmallVec::new() };
        self.tables.insert(call, table);
        self.held += 1;
        for order in self.orders.for_call(linked, relation, &slots, probes)?.iter() {
            let mut bindings = unbound(&order.rule);
            let fits = order.rule.head.terms.iter().zip(&slots).all(|(&term, slot)| {
                slot.is_none_or(|value| linked.bind_term(term, value, &mut bindings))
            });
            if fits {
                let price = self.prices[order.position];
                let facts = order.rule.body.iter().filter(|it| linked.rules.is_stored(it));
                let own = price.with(Cost(0), Cost(0));
                let cost = facts.fold(own, |so_far, _| price.with(so_far, Cost(1)));
                let (order, place) = (order.clone(), Place::default());
                self.queue(Frame { owner, order, position: 0, bindings, cost, place });
            }
        }
        Ok(owner)
    }

    fn queue(&mut self, frame: Frame) {
        let owner = self.table(frame.owner);
        let (least, is_needless) = (owner.outside.plus(frame.cost), owner.is_proven());
        if least < self.bound && !is_needless {
            self.held += 1;
            self.ready.entry(least).or_default().push(frame);
        }
    }

    /// Takes a frame past its literal, by a row that costs something.
    fn pass(&mut self, frame: &Frame, row: &[Value], cost: Cost) {
        let mut next =
            Frame { position: frame.position + 1, place: Place::default(), ..frame.clone() };
        next.cost = self.prices[frame.order.position].with(frame.cost, cost);
        if self.linked.bind(&frame.order.actions[frame.position].1, row, &mut next.bindings) {
            self.queue(next);
        }
    }

    fn resume(&mut self, frame: Frame, rows: &mut Rows, probes: &mut Probes) -> Result<()> {
        if self.table(frame.owner).is_proven() {
            return Ok(());
        }
        let Some((action, literal)) = frame.order.actions.get(frame.position) else {
            self.answer(frame);
            return Ok(());
        };
        let probe = self.linked.probe(literal, &frame.bindings);
        match action {
            Action::Check if probes.exists(&probe)? => self.pass(&frame, &[], Cost(0)),
            Action::Check => {}
            Action::Scan => {
                if let Some(place) = probes.list(&probe, frame.place, PAGE, rows)? {
                    self.queue(Frame { place, ..frame.clone() });
                }
                rows.facts(probe.slots.len()).for_each(|row| self.pass(&frame, row, Cost(0)));
            }
            Action::Call => {
                let spent = self.table(frame.owner).outside.plus(frame.cost);
                let outside = if self.only_adds { spent } else { Cost(0) };
                let callee = self.table_for(literal.relation, probe.slots, outside, probes)?;
                for known in 0..self.table(callee).answers.len() {
                    let (row, cost) = self.table(callee).answers[known].clone();
                    self.pass(&frame, &row, cost);
                }
                if !self.table(callee).is_proven() {
                    self.held += 1;
                    self.table(callee).waiting.push(frame);
                }
            }
        }
        Ok(())
    }

    fn answer(&mut self, Frame { owner, order, bindings, cost, .. }: Frame) {
        let head = &order.rule.head;
        let goal = self.linked.ground(head, &bindings);
        if !self.table(owner).is_ground && !self.answered.insert((owner, goal.key.clone())) {
            return;
        }
        let waiting = std::mem::take(&mut self.table(owner).waiting);
        waiting.iter().for_each(|frame| self.pass(frame, &goal.key, cost));
        self.held += 1;
        let table = self.table(owner);
        table.waiting = waiting;
        table.answers.push((goal.key.clone(), cost));
        // The first proof only has premises that were derived before it, so proofs are finite.
        self.proofs.0.entry(goal).or_insert((order, bindings));
    }
}
