//! The exact search: goal-directed, tabled, breadth first, and free to pause at any time.
//!
//! Each call, such as `p(a)` or `p(_)`, gets one *table*. A *frame* is a rule that is matched up to
//! some atom on behalf of a table; it is either ready to go on, or waits for the answers of another
//! table. All control lives in these two arenas and an agenda, so a derivation of any depth takes no
//! call stack. A table is known to have no more answers only when the agenda runs dry, which is when
//! all that it depends on has reached a fixpoint.
//!
//! On step rules each table lists the matches of its steps once, which is linear time in all.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::agenda::{Agenda, Cost, Price};
use super::state::{Frame, FrameId, Job, Proof, Stage, Start, Table, TableId, Work};
use crate::diagnostic::Result;
use crate::eval::plan::atoms::{Action, Order, Orders};
use crate::eval::plan::linked::{Bindings, Goal, Linked, unbound};
use crate::eval::progress::{PAGE, Progress};
use crate::eval::relation::AnswerSet;
use crate::eval::support::{Support, lost};
use crate::plan::{StepRule, split};
use crate::program::{Lowered, RelationId, Rules};
use crate::store::{Place, Probes, Rows, Slots, Tuple, Value};

pub struct Search {
    pub(super) linked: Rc<Linked>,
    orders: Orders,
    anchor_orders: FxHashMap<usize, Rc<Order>>,
    /// The first table is the goal's.
    pub(super) tables: IndexMap<(RelationId, Slots), Table, FxBuildHasher>,
    /// The tables that are being worked for: the goal's, or those that were last asked for.
    pub(super) focus: Vec<TableId>,
    pub(super) frames: Vec<Frame>,
    pub(super) agenda: Agenda<Job>,
    /// That of the frame which is running.
    pub(super) cost: Cost,
    pub(super) work: Work,
    /// How each derived atom was first derived, if that is wanted.
    pub(super) proofs: Option<FxHashMap<Goal, Proof>>,
    /// In an exhaustive search, the matches of rules that have not been taken yet.
    uses: Option<Vec<(Rc<Order>, Bindings)>>,
    /// Whether every probe waits in the queue, so that it can be sent in a batch.
    batching: bool,
    rows: Rows,
}

/// What a frame may do before it has to queue again.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Turn {
    /// It is just out of the queue, and goes on at this place.
    Resumed(Place),
    /// It has just started, or got an answer to a call. It may scan once more.
    Fresh,
    /// It is inside a scan.
    Scanning,
}

pub(super) const ROOT: TableId = TableId(0);

impl Search {
    /// A search with nothing to do yet. Without `proofs` it finds answers, but no support.
    pub fn new(linked: Rc<Linked>, proofs: bool, probes: &Probes) -> Self {
        let goal = linked.rules.goal;
        let slots: Slots = smallvec::smallvec![None; linked.rules[goal].arity];
        let root = Table::new(&slots, 0, false);
        Search {
            focus: vec![ROOT],
            linked,
            orders: Orders::default(),
            anchor_orders: FxHashMap::default(),
            tables: IndexMap::from_iter([((goal, slots), root)]),
            frames: Vec::new(),
            agenda: Agenda::in_order(),
            cost: Cost(0),
            work: Work::default(),
            proofs: proofs.then(FxHashMap::default),
            uses: None,
            batching: probes.is_remote(),
            rows: Rows::default(),
        }
    }

    /// A search for the goal of some rules. Only with `proofs` is the support of a match complete.
    pub fn of_goal(rules: &Lowered, proofs: bool, probes: &mut Probes) -> Result<Self> {
        let mut rules =
            if proofs { Rules::clone(rules) } else { rules.without_derivations().pruned() };
        // A unary goal that only repeats a relation would copy all of its answers.
        rules.goal =
            rules.copied_by_goal().filter(|&it| rules[it].arity == 1).unwrap_or(rules.goal);
        let mut search = Self::new(Rc::new(Linked::new(split(&rules).0, probes)?), proofs, probes);
        search.ask_goal();
        Ok(search)
    }

    /// A search for the cheapest derivation of a Boolean goal below a `bound`. Each rule has a price.
    pub fn cheapest(linked: Rc<Linked>, prices: Vec<Price>, bound: Cost, probes: &Probes) -> Self {
        let agenda = Agenda::cheapest_first(prices, bound);
        let mut search = Search { agenda, ..Self::new(linked, true, probes) };
        search.ask_goal();
        search
    }

    /// A search of a Boolean goal that never stops at a proof. By the time it is `Exhausted`,
    /// [`take_uses`](Self::take_uses) has given every match of a rule that is in some derivation.
    pub fn exhaustive(linked: Rc<Linked>, probes: &Probes) -> Self {
        let mut search = Search { uses: Some(Vec::new()), ..Self::new(linked, false, probes) };
        *search.table_mut(ROOT) = Table::new(&[], 0, true);
        search
    }

    /// The matches of rules since the last call. Some may be repeats.
    pub fn take_uses(&mut self) -> impl Iterator<Item = (Rc<Order>, Bindings)> {
        self.uses.iter_mut().flat_map(|uses| uses.drain(..))
    }

    pub fn linked(&self) -> Rc<Linked> {
        self.linked.clone()
    }

    /// Looks for all derivations of the goal.
    pub fn ask_goal(&mut self) {
        self.focus = vec![ROOT];
        self.revive(ROOT);
        self.queue_start(ROOT);
    }

    /// Looks for the answers of some calls. They are complete once the search is `Exhausted`.
    pub fn ask_calls(&mut self, relation: RelationId, calls: &[Slots]) {
        self.focus = calls.iter().map(|call| self.call(ROOT, relation, call.clone())).collect();
    }

    pub fn visit_answers(
        &self,
        relation: RelationId,
        call: &Slots,
        visit: &mut dyn FnMut(&[Value]),
    ) {
        match self.tables.get(&(relation, call.clone())) {
            Some(Table { answers: Some(answers), .. }) => answers.iter().for_each(visit),
            Some(table) if table.is_proven() => {
                visit(&Tuple::from_iter(call.iter().flatten().copied()))
            }
            _ => {}
        }
    }

    /// The tables, frames and proofs that it holds.
    pub fn size(&self) -> usize {
        self.tables.len() + self.frames.len() + self.proofs.as_ref().map_or(0, FxHashMap::len)
    }

    /// Looks for a derivation in which a goal rule has `fact` as its step.
    pub fn ask_anchor(
        &mut self,
        position: usize,
        fact: &[Value],
        probes: &mut Probes,
    ) -> Result<()> {
        let linked = self.linked();
        let Some(StepRule { step, .. }) = StepRule::of(&linked.rules, linked.rule(position)) else {
            return Err(lost());
        };
        if !self.anchor_orders.contains_key(&position) {
            let order = self.orders.after_step(&linked, position, step, probes)?;
            self.anchor_orders.insert(position, order);
        }
        let order = self.anchor_orders[&position].clone();
        let mut bindings = unbound(&order.rule);
        if linked.bind(step, fact, &mut bindings) {
            self.park(ROOT, &order, 0, &bindings, Stage::Ready(Place::default()));
        }
        Ok(())
    }

    /// Works for about `effort` probes. `Exhausted` is about what was asked since it was last given.
    pub fn advance(&mut self, effort: u64, probes: &mut Probes) -> Result<Progress> {
        let spent = |search: &Self, probes: &Probes| probes.context.effort() + search.work.done;
        let end = spent(self, probes).saturating_add(effort);
        let at_once = probes.batch_size().max(16);
        while !self.table(ROOT).is_proven() && self.agenda.has_work(at_once) {
            let Some(left) = end.checked_sub(spent(self, probes)).filter(|&left| left > 0) else {
                return Ok(Progress::Going);
            };
            self.drop_needless_work();
            if self.batching {
                self.run_batch(probes)?;
            } else if let Some(job) = self.agenda.due.pop_front() {
                self.run(job, left, probes)?;
            }
        }
        if self.table(ROOT).is_proven() {
            let proof =
                |goal: &Goal| self.proof(goal).map(|(order, bindings)| (&order.rule, bindings));
            return Ok(Progress::Found(Support::of(&self.linked, self.linked.goal(), proof)));
        }
        self.finish_open_tables();
        Ok(Progress::Exhausted)
    }

    pub fn proof(&self, goal: &Goal) -> Option<(&Order, &Bindings)> {
        self.proofs.as_ref()?.get(goal).map(|proof| (&*proof.order, &proof.bindings))
    }

    /// The answers to a goal that has columns.
    pub fn into_answers(mut self) -> AnswerSet {
        self.table_mut(ROOT).answers.take().map(|answers| *answers).unwrap_or_default()
    }

    /// Runs frames until enough of them stand before a probe, then announces those probes together.
    fn run_batch(&mut self, probes: &mut Probes) -> Result<()> {
        let (mut jobs, mut batch) = (Vec::new(), Vec::new());
        while batch.len() < probes.batch_size()
            && let Some(job) = self.agenda.due.pop_front()
        {
            if let Job::Resume(id) = job
                && let Frame { order, position, bindings, .. } = &self.frames[id.index()]
                && let Some((Action::Check | Action::Scan, atom)) = order.actions.get(*position)
            {
                batch.push(self.linked.probe(atom, bindings));
                jobs.push(job);
            } else {
                self.run(job, PAGE as u64, probes)?;
            }
        }
        if !self.table(ROOT).is_proven() {
            probes.prefetch(batch)?;
        }
        // After a proof they send no probe, but each must still learn that it has left the queue.
        jobs.into_iter().try_for_each(|job| self.run(job, PAGE as u64, probes))
    }

    fn run(&mut self, job: Job, effort: u64, probes: &mut Probes) -> Result<()> {
        self.work.done += 1;
        match job {
            Job::Start(table) => self.start(table, probes),
            Job::Resume(frame) => self.resume(frame, effort, probes),
        }
    }

    /// Takes a frame one stage on, through at most `effort` answers of the table that it waits for.
    fn resume(&mut self, id: FrameId, effort: u64, probes: &mut Probes) -> Result<()> {
        let frame = &mut self.frames[id.index()];
        frame.queued = false;
        let (owner, order, position, stage) =
            (frame.owner, frame.order.clone(), frame.position, frame.stage);
        let mut bindings = frame.bindings.clone();
        self.cost = frame.cost;
        if self.table(owner).is_proven() || self.table(ROOT).is_proven() {
            return Ok(());
        }
        self.frames[id.index()].stage = Stage::Done;
        match stage {
            Stage::Done => Ok(()),
            Stage::Ready(place) => {
                self.go(owner, &order, position, &mut bindings, Turn::Resumed(place), probes)
            }
            Stage::Waiting { callee, read } => {
                let Some(answers) = &self.table(callee).answers else {
                    return self.go(
                        owner,
                        &order,
                        position + 1,
                        &mut bindings,
                        Turn::Fresh,
                        probes,
                    );
                };
                let end = answers.len().min(read.saturating_add(effort as usize));
                let arity = answers.get(read).len();
                let mut fresh: Vec<Value> =
                    (read..end).flat_map(|at| answers.get(at)).copied().collect();
                if arity == 1 && self.proofs.is_none() {
                    // Stores are sorted by value, so this turns random reads into sequential ones.
                    fresh.sort_unstable();
                }
                self.work.done += (end - read) as u64;
                self.frames[id.index()].stage = Stage::Waiting { callee, read: end };
                self.wake(id);
                self.go_each(
                    owner,
                    &order,
                    position,
                    &bindings,
                    (0..end - read).map(|at| &fresh[at * arity..][..arity]),
                    Turn::Fresh,
                    probes,
                )
            }
        }
    }

    /// Goes on from each row that matches the atom at `position`.
    #[expect(
        clippy::too_many_arguments,
        reason = "these are the fields of a frame, kept in registers"
    )]
    fn go_each<'a>(
        &mut self,
        owner: TableId,
        order: &Rc<Order>,
        position: usize,
        before: &Bindings,
        rows: impl Iterator<Item = &'a [Value]>,
        turn: Turn,
        probes: &mut Probes,
    ) -> Result<()> {
        let (atom, mut bindings) = (&order.actions[position].1, before.clone());
        for row in rows {
            bindings.copy_from_slice(before);
            if self.linked.bind(atom, row, &mut bindings) {
                self.go(owner, order, position + 1, &mut bindings, turn, probes)?;
                if self.table(owner).is_proven() {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Matches a rule from `position` on, as far as this turn allows. It recurses only into one scan.
    #[inline]
    fn go(
        &mut self,
        owner: TableId,
        order: &Rc<Order>,
        start: usize,
        bindings: &mut Bindings,
        turn: Turn,
        probes: &mut Probes,
    ) -> Result<()> {
        let has_passed = |position: usize| {
            let steps = order.explained.iter().flat_map(|plan| plan.steps.get(position));
            steps.for_each(|step| step.count(1));
        };
        if start > 0 && !matches!(turn, Turn::Resumed(_)) {
            has_passed(start - 1);
        }
        if let Some(price) = self.agenda.price(order.position).filter(|_| turn == Turn::Fresh) {
            self.charge(owner, order, start, bindings, price);
            return Ok(());
        }
        for (position, (action, atom)) in order.actions.iter().enumerate().skip(start) {
            let place = match turn {
                Turn::Resumed(place) if position == start => Some(place),
                _ if self.batching => None,
                Turn::Scanning if *action == Action::Scan => None,
                _ => Some(Place::default()),
            };
            match (action, place) {
                (Action::Call, _) => {
                    let callee = self.call(owner, atom.relation, self.linked.slots(atom, bindings));
                    if self.table(callee).is_proven() && !self.agenda.is_priced() {
                        has_passed(position);
                        continue;
                    }
                    if !self.table(callee).is_refuted() {
                        self.park(
                            owner,
                            order,
                            position,
                            bindings,
                            Stage::Waiting { callee, read: 0 },
                        );
                    }
                }
                (_, None) => {
                    self.park(owner, order, position, bindings, Stage::Ready(Place::default()))
                }
                (Action::Check, _) => {
                    if probes.exists(&self.linked.probe(atom, bindings))? {
                        has_passed(position);
                        continue;
                    }
                }
                (Action::Scan, Some(place)) => {
                    let mut rows = std::mem::take(&mut self.rows);
                    if let Some(more) =
                        probes.list(&self.linked.probe(atom, bindings), place, PAGE, &mut rows)?
                    {
                        self.park(owner, order, position, bindings, Stage::Ready(more));
                    }
                    self.work.done += rows.len() as u64;
                    let facts = rows.values.chunks(atom.terms.len());
                    self.go_each(owner, order, position, bindings, facts, Turn::Scanning, probes)?;
                    self.rows = rows;
                }
            }
            return Ok(());
        }
        self.answer(owner, order, bindings);
        Ok(())
    }

    /// Lets a frame wait its turn, at what it costs now that it has started or passed a call.
    fn charge(
        &mut self,
        owner: TableId,
        order: &Rc<Order>,
        position: usize,
        bindings: &Bindings,
        price: Price,
    ) {
        let cost = match order.actions[..position].last() {
            Some((_, call)) => {
                let premise = self.linked.ground(call, bindings);
                let proof = self.proofs.as_ref().and_then(|proofs| proofs.get(&premise));
                proof.map_or(Cost(u64::MAX), |proof| price.with(self.cost, proof.cost))
            }
            None => {
                let facts = order.rule.body.iter().filter(|it| self.linked.rules.is_stored(it));
                facts.fold(price.with(Cost(0), Cost(0)), |so_far, _| price.with(so_far, Cost(1)))
            }
        };
        let running = std::mem::replace(&mut self.cost, cost);
        self.park(owner, order, position, bindings, Stage::Ready(Place::default()));
        self.cost = running;
    }

    #[inline]
    fn answer(&mut self, owner: TableId, order: &Rc<Order>, bindings: &Bindings) {
        if let Some(uses) = &mut self.uses {
            uses.push((order.clone(), bindings.clone()));
        }
        let head = &order.rule.head;
        let key: Tuple =
            head.terms.iter().filter_map(|&term| self.linked.value(term, bindings)).collect();
        if !self.table_mut(owner).insert(&key) {
            return;
        }
        if let Some(proofs) = &mut self.proofs {
            // The first proof only has premises that were derived before it, so proofs are finite.
            let goal = Goal { relation: head.relation, key };
            proofs.entry(goal).or_insert_with(|| Proof {
                order: order.clone(),
                bindings: bindings.clone(),
                cost: self.cost,
            });
        }
        self.announce(owner);
    }

    /// The table of a call for an `owner`, which is made if there is none.
    fn call(&mut self, owner: TableId, relation: RelationId, slots: Slots) -> TableId {
        let entry = self.tables.entry((relation, slots));
        let id = TableId(entry.index() as u32);
        if let indexmap::map::Entry::Vacant(vacant) = entry {
            let table = Table::new(&vacant.key().1, self.work.epoch, self.uses.is_some());
            vacant.insert(table);
            self.agenda.add_table(owner.index(), self.cost);
            self.work.open.push(id);
            self.queue_start(id);
        } else {
            self.revive(id);
        }
        id
    }

    fn start(&mut self, id: TableId, probes: &mut Probes) -> Result<()> {
        self.table_mut(id).start = Start::Made;
        let Some(((relation, slots), _)) = self.tables.get_index(id.index()) else { return Ok(()) };
        let slots = slots.clone();
        for order in self.orders.for_call(&self.linked, *relation, &slots, probes)?.iter() {
            let mut bindings = unbound(&order.rule);
            let mut given = order.rule.head.terms.iter().zip(&slots);
            if !self.table(id).is_proven()
                && given.all(|(&term, slot)| {
                    slot.is_none_or(|value| self.linked.bind_term(term, value, &mut bindings))
                })
            {
                self.go(id, order, 0, &mut bindings, Turn::Fresh, probes)?;
            }
        }
        Ok(())
    }

    pub(super) fn table(&self, id: TableId) -> &Table {
        &self.tables[id.index()]
    }

    pub(super) fn table_mut(&mut self, id: TableId) -> &mut Table {
        &mut self.tables[id.index()]
    }
}
