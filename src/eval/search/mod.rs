//! The exact search: goal-directed, tabled, breadth first, and free to pause at any time.
//!
//! Each call, such as `p(a)` or `p(_)`, gets one *table*. A *frame* is a rule that is matched up to
//! some atom on behalf of a table; it is either ready to go on, or waits for the answers of another
//! table. All control lives in these two arenas and a queue, so a derivation of any depth takes no
//! call stack. A table is known to have no more answers only when the queue runs dry, which is when
//! all that it depends on has reached a fixpoint.
//!
//! On step rules each table lists the matches of its steps once, which is linear time in all.

mod calls;
mod schedule;
mod spread;
mod state;

use std::collections::VecDeque;
use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use self::state::{Frame, FrameId, Job, Stage, Start, Table, TableId, Work};
use super::answers::AnswerSet;
use super::linked::{Bindings, Goal, Linked, unbound};
use super::order::{Action, Order, Orders};
use super::support::{Support, lost};
use super::{PAGE, Progress};
use crate::diagnostic::Result;
use crate::plan::StepRule;
use crate::program::RelationId;
use crate::store::{Place, Probes, Rows, Slots, Tuple, Value};

pub struct Search {
    linked: Rc<Linked>,
    orders: Orders,
    anchor_orders: FxHashMap<usize, Rc<Order>>,
    /// The first table is the goal's.
    tables: IndexMap<(RelationId, Slots), Table, FxBuildHasher>,
    /// The tables that are being worked for: the goal's, or those that were last asked for.
    focus: Vec<TableId>,
    /// For each relation that was asked for in full, its table.
    whole: Vec<Option<TableId>>,
    frames: Vec<Frame>,
    queue: VecDeque<Job>,
    /// Tables that are started one at a time, when there is nothing else to do.
    later: VecDeque<TableId>,
    work: Work,
    /// How each derived atom was first derived, if that is wanted.
    proofs: Option<FxHashMap<Goal, (Rc<Order>, Bindings)>>,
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
    /// It may scan once more.
    Fresh,
    /// It is inside a scan.
    Scanning,
}

const ROOT: TableId = TableId(0);

impl Search {
    /// A search with nothing to do yet. Without `proofs` it finds answers, but no support.
    pub fn new(linked: Rc<Linked>, proofs: bool, probes: &Probes) -> Self {
        let goal = linked.rules.goal;
        let slots: Slots = smallvec::smallvec![None; linked.rules[goal].arity];
        let root = Table::new(&slots, 0, false);
        Search {
            focus: vec![ROOT],
            whole: vec![None; linked.rules.relations().len()],
            linked,
            orders: Orders::default(),
            anchor_orders: FxHashMap::default(),
            tables: IndexMap::from_iter([((goal, slots), root)]),
            frames: Vec::new(),
            queue: VecDeque::new(),
            later: VecDeque::new(),
            work: Work::default(),
            proofs: proofs.then(FxHashMap::default),
            uses: None,
            batching: probes.is_remote(),
            rows: Rows::default(),
        }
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
        let spent = |search: &Self, probes: &Probes| probes.count() + search.work.done;
        let end = spent(self, probes).saturating_add(effort);
        while !self.table(ROOT).is_proven() && self.has_work() {
            let Some(left) = end.checked_sub(spent(self, probes)).filter(|&left| left > 0) else {
                return Ok(Progress::Going);
            };
            self.drop_needless_work();
            if self.batching {
                self.run_batch(probes)?;
            } else if let Some(job) = self.queue.pop_front() {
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
        self.proofs.as_ref()?.get(goal).map(|(order, bindings)| (&**order, bindings))
    }

    /// The answers to a goal that has columns.
    pub fn into_answers(mut self) -> AnswerSet {
        self.table_mut(ROOT).answers.take().map(|answers| *answers).unwrap_or_default()
    }

    /// Runs frames until enough of them stand before a probe, then announces those probes together.
    fn run_batch(&mut self, probes: &mut Probes) -> Result<()> {
        let (mut jobs, mut batch) = (Vec::new(), Vec::new());
        while batch.len() < probes.batch_size()
            && let Some(job) = self.queue.pop_front()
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
                let spread = self.spread_of(owner, &order, position, &bindings);
                let effort = if spread.is_some() { effort.max(spread::STARTS) } else { effort };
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
                if let Some(spread) = spread {
                    return self.spread(owner, spread, &fresh, probes);
                }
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
        for (position, (action, atom)) in order.actions.iter().enumerate().skip(start) {
            let place = match turn {
                Turn::Resumed(place) if position == start => Some(place),
                _ if self.batching => None,
                Turn::Scanning if *action == Action::Scan => None,
                _ => Some(Place::default()),
            };
            match (action, place) {
                (Action::Call, _) => {
                    let slots = self.linked.slots(atom, bindings);
                    match self.look_up(atom.relation, &slots) {
                        Some(true) => continue,
                        Some(false) => return Ok(()),
                        None => {}
                    }
                    let callee = self.call(atom.relation, slots);
                    if self.table(callee).is_proven() {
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
            proofs.entry(goal).or_insert_with(|| (order.clone(), bindings.clone()));
        }
        self.announce(owner);
    }

    /// The table of a call, which is made if there is none.
    fn call(&mut self, relation: RelationId, slots: Slots) -> TableId {
        let entry = self.tables.entry((relation, slots));
        let id = TableId(entry.index() as u32);
        if let indexmap::map::Entry::Vacant(vacant) = entry {
            let table = Table::new(&vacant.key().1, self.work.epoch, self.uses.is_some());
            vacant.insert(table);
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

    fn table(&self, id: TableId) -> &Table {
        &self.tables[id.index()]
    }

    fn table_mut(&mut self, id: TableId) -> &mut Table {
        &mut self.tables[id.index()]
    }
}
