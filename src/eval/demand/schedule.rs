//! Which frames run, and which tables are finished.
//!
//! Once a subgoal is proven, the rest of its search is needless, and may span a giant component.
//! So now and then a *sweep* starts a new epoch, and queues only what the goal still waits for.
//! Tables that it does not reach keep their frames, and are revived if they are called again.

use std::rc::Rc;

use super::search::{ROOT, Search};
use super::state::{Frame, FrameId, Job, Stage, Start, Status, TableId};
use crate::eval::plan::atoms::Order;
use crate::eval::plan::linked::Bindings;
use crate::program::Kind;

/// A sweep waits for this many times its own cost in real work, so it adds a fixed share at most.
const SWEEP_PATIENCE: u64 = 4;

/// So many frames are woken in about the time that one job takes.
const WAKES_FOR_A_JOB: u64 = 32;

impl Search {
    pub(super) fn park(
        &mut self,
        owner: TableId,
        order: &Rc<Order>,
        position: usize,
        bindings: &Bindings,
        stage: Stage,
    ) {
        let id = FrameId(self.frames.len() as u32);
        let sibling = self.table_mut(owner).frames.replace(id);
        let fellow_waiter = match stage {
            Stage::Waiting { callee, .. } => self.table_mut(callee).waiters.replace(id),
            _ => None,
        };
        let (order, bindings) = (order.clone(), bindings.clone());
        self.frames.push(Frame {
            owner,
            order,
            position,
            bindings,
            stage,
            cost: self.cost,
            queued: false,
            sibling,
            fellow_waiter,
        });
        self.wake(id);
    }

    /// Queues a frame, if it has something to do for a table that is being worked on.
    pub(super) fn wake(&mut self, id: FrameId) {
        let frame = &self.frames[id.index()];
        if frame.queued
            || self.table(frame.owner).status != (Status::Open { epoch: self.work.epoch })
        {
            return;
        }
        match frame.stage {
            // Good news goes first, so that a finished derivation is seen at once.
            Stage::Waiting { callee, .. } if self.table(callee).is_proven() => {
                self.agenda.due.push_front(Job::Resume(id))
            }
            Stage::Waiting { callee, read } if read < self.table(callee).count() => {
                self.agenda.due.push_back(Job::Resume(id))
            }
            Stage::Ready(_) => self.agenda.add(Job::Resume(id), frame.owner.index(), frame.cost),
            Stage::Waiting { .. } | Stage::Done => return,
        }
        self.frames[id.index()].queued = true;
    }

    pub(super) fn queue_start(&mut self, table: TableId) {
        self.table_mut(table).start = Start::Queued;
        let relation = self.tables.get_index(table.index()).map(|((relation, _), _)| *relation);
        match relation.map(|relation| &self.linked.rules[relation].kind) {
            Some(Kind::WayBack) if !self.agenda.is_priced() => {
                self.agenda.later.push_back(Job::Start(table))
            }
            _ => self.agenda.due.push_back(Job::Start(table)),
        }
    }

    /// Tells the waiters of a table that it has a new answer.
    pub(super) fn announce(&mut self, table: TableId) {
        self.work.proved |= self.table(table).is_proven() && !self.agenda.is_priced();
        let (mut next, mut woken) = (self.table(table).waiters, 0);
        while let Some(id) = next {
            self.wake(id);
            next = self.frames[id.index()].fellow_waiter;
            woken += 1;
        }
        self.work.done += woken / WAKES_FOR_A_JOB;
    }

    /// Takes up a table that an earlier epoch left open, with all that it waits for. Returns how
    /// many frames that took.
    pub(super) fn revive(&mut self, table: TableId) -> u64 {
        let first = self.work.open.len();
        self.reopen(table);
        let (mut frames, mut visited) = (Vec::new(), 0);
        for position in first.. {
            let Some(&table) = self.work.open.get(position) else { break };
            if self.table(table).start == Start::Due {
                self.queue_start(table);
            }
            let earlier = |id: &FrameId| self.frames[id.index()].sibling;
            frames.extend(std::iter::successors(self.table(table).frames, earlier));
            while let Some(id) = frames.pop() {
                visited += 1;
                self.wake(id);
                if let Stage::Waiting { callee, .. } = self.frames[id.index()].stage {
                    self.reopen(callee);
                }
            }
        }
        visited
    }

    fn reopen(&mut self, table: TableId) {
        let current = self.work.epoch;
        if let Status::Open { epoch } = &mut self.table_mut(table).status
            && std::mem::replace(epoch, current) != current
        {
            self.work.open.push(table);
        }
    }

    fn next_epoch(&mut self) {
        let later = std::mem::take(&mut self.agenda.later);
        for job in std::mem::take(&mut self.agenda.due).into_iter().chain(later) {
            match job {
                Job::Start(table) => self.table_mut(table).start = Start::Due,
                Job::Resume(frame) => self.frames[frame.index()].queued = false,
            }
        }
        self.work.open.clear();
        self.work.epoch += 1;
    }

    pub(super) fn drop_needless_work(&mut self) {
        if self.work.proved && self.work.done >= self.work.next_sweep {
            self.next_epoch();
            let focus = 0..self.focus.len();
            let cost =
                focus.len() as u64 - 1 + focus.map(|at| self.revive(self.focus[at])).sum::<u64>();
            self.work.next_sweep = self.work.done + SWEEP_PATIENCE * cost.max(16);
            self.work.proved = false;
        }
    }

    /// With the queue empty, no table of this epoch can get another answer. The goal stays open,
    /// for the next anchor.
    pub(super) fn finish_open_tables(&mut self) {
        for id in std::mem::take(&mut self.work.open).into_iter().filter(|&id| id != ROOT) {
            let table = self.table_mut(id);
            if !table.is_proven() {
                table.status = Status::Finished;
            }
        }
        let root = self.table_mut(ROOT);
        (root.frames, root.waiters) = (None, None);
        // Unless an epoch has ended since the last time, no new frame serves an open table.
        match self.work.kept {
            (epoch, frames) if epoch == self.work.epoch => self.frames.truncate(frames),
            _ => self.work.kept = (self.work.epoch, self.frames.len()),
        }
    }

    /// Forgets the anchors asked so far, proven or not, and keeps all that was learned below them.
    pub fn abandon(&mut self) {
        self.next_epoch();
        let mut next = self.table_mut(ROOT).frames.take();
        while let Some(id) = next {
            self.frames[id.index()].stage = Stage::Done;
            next = self.frames[id.index()].sibling;
        }
        self.table_mut(ROOT).status = Status::Open { epoch: self.work.epoch };
        if let Some(proofs) = &mut self.proofs {
            proofs.remove(&self.linked.goal());
        }
    }
}
