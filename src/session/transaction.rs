//! A change to a session that is undone unless it is completed.

use super::Session;
use super::input::Checkpoint;
use crate::diagnostic::{Code, Diagnostic, Result};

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

    pub fn commit(mut self) {
        self.checkpoint = None;
    }
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        self.checkpoint.iter().for_each(|checkpoint| self.session.roll_back(checkpoint));
    }
}
