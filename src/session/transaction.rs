//! A change to a session that is undone unless it is completed.

use super::Session;
use super::delivery::{Delivery, Share};
use super::input::Checkpoint;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::sources::Caveats;
use crate::syntax::{Prefixes, Text};

pub(super) struct Transaction<'a> {
    pub session: &'a mut Session,
    /// What to go back to; `None` once that is no longer wanted.
    checkpoint: Option<Checkpoint>,
}

impl<'a> Transaction<'a> {
    pub fn begin(session: &'a mut Session) -> Self {
        Self { checkpoint: Some(session.checkpoint()), session }
    }

    /// Fails once the session is interrupted.
    pub fn go_on(&self) -> Result<()> {
        match self.session.interrupt.is_raised() {
            true => {
                Err(Diagnostic::new(Code::Interrupted, "interrupted; none of these facts remains"))
            }
            false => Ok(()),
        }
    }

    /// Keeps the facts that the caller has given for a relation, and the names of their columns.
    pub fn commit(
        mut self,
        relation: &Text,
        arity: Option<usize>,
        header: Option<Vec<Text>>,
        caveats: Caveats,
    ) {
        let memory = &self.session.database.memory;
        let share =
            self.checkpoint.take().map(|it| Share::since(&it.memory, relation, arity, memory));
        self.session.receive(Delivery {
            load: None,
            shares: share.into_iter().collect(),
            header: header.map(|names| (relation.clone(), names)),
            prefixes: Prefixes::new(),
            is_width_open: false,
            caveats: caveats.into(),
        });
        self.session.forget_spellings();
    }
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        self.checkpoint.iter().for_each(|checkpoint| self.session.roll_back(checkpoint));
    }
}
