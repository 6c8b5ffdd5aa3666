//! Tables and frames.

use std::rc::Rc;

use super::agenda::Cost;
use crate::eval::plan::atoms::Order;
use crate::eval::plan::linked::Bindings;
use crate::eval::relation::AnswerSet;
use crate::store::{Place, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TableId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameId(pub u32);

impl TableId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl FrameId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// It may still get answers. It is being worked on if this is the current epoch.
    Open { epoch: u32 },
    /// A ground call that holds.
    Proven,
    /// It has all its answers.
    Finished,
}

/// What waits in the queue.
#[derive(Clone, Copy, Debug)]
pub enum Job {
    Start(TableId),
    Resume(FrameId),
}

/// Whether a table's rules have been taken up. In a search that is cut short, most never are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    Due,
    Queued,
    Made,
}

pub struct Table {
    pub status: Status,
    pub start: Start,
    /// `None` for a ground call, whose status says it all.
    pub answers: Option<Box<AnswerSet>>,
    /// The latest of the frames that work for it, and of those that wait for it.
    pub frames: Option<FrameId>,
    pub waiters: Option<FrameId>,
}

impl Table {
    /// In an `exhaustive` search a ground call is like any other, and goes on after its answer.
    pub fn new(slots: &[Option<Value>], epoch: u32, exhaustive: bool) -> Self {
        let collects = exhaustive || slots.contains(&None);
        let answers = collects.then(|| Box::new(AnswerSet::new(slots.len())));
        let (status, start) = (Status::Open { epoch }, Start::Made);
        Table { status, start, answers, frames: None, waiters: None }
    }

    pub fn is_proven(&self) -> bool {
        self.status == Status::Proven
    }

    pub fn is_refuted(&self) -> bool {
        self.status == Status::Finished && self.count() == 0
    }

    pub fn count(&self) -> usize {
        self.answers.as_ref().map_or(usize::from(self.is_proven()), |answers| answers.len())
    }

    /// Whether the answer is new.
    #[inline]
    pub fn insert(&mut self, answer: &[Value]) -> bool {
        match &mut self.answers {
            Some(answers) => answers.insert(answer),
            None => std::mem::replace(&mut self.status, Status::Proven) != Status::Proven,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Stage {
    /// Its atom is to be taken up, or its scan continued, at this place.
    Ready(Place),
    /// It has gone on with the first `read` answers of `callee`.
    Waiting {
        callee: TableId,
        read: usize,
    },
    Done,
}

pub struct Frame {
    pub owner: TableId,
    pub order: Rc<Order>,
    pub position: usize,
    pub bindings: Bindings,
    pub stage: Stage,
    /// Where rules have prices: that of its derived premises so far, and of all the stored ones.
    pub cost: Cost,
    pub queued: bool,
    /// The previous frame with the same owner, and the previous one with the same callee.
    pub sibling: Option<FrameId>,
    pub fellow_waiter: Option<FrameId>,
}

/// A use of a rule.
pub struct Proof {
    pub order: Rc<Order>,
    pub bindings: Bindings,
    pub cost: Cost,
}

/// The account by which the search decides when to look for work that nobody needs any more.
#[derive(Default)]
pub struct Work {
    pub epoch: u32,
    /// The tables that were taken up in this epoch.
    pub open: Vec<TableId>,
    /// The epoch in which the queue last ran dry, and how many frames were kept then.
    pub kept: (u32, usize),
    /// Jobs run, and rows and answers read, in all.
    pub done: u64,
    /// The amount of work at which another sweep is paid for.
    pub next_sweep: u64,
    /// Whether a ground call was proven since the last sweep.
    pub proved: bool,
}
