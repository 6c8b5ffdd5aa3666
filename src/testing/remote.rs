//! Facts in memory that pass for a server, so that property tests also take the paths that batch.

use crate::diagnostic::Result;
use crate::session::Session;
use crate::store::{Copies, Cursor, Dice, Memory, Pattern, Rows, Store, Table, Tuple, Value};

/// Makes a session's own facts remote, if the seed is odd.
pub fn on_odd(seed: u64, session: &mut Session) {
    if seed % 2 == 1 {
        let memory = std::mem::take(&mut session.database.memory);
        session.database.attached.push(Box::new(Remote(memory)));
    }
}

struct Remote(Memory);

impl Store for Remote {
    fn tables(&self) -> &[Table] {
        self.0.tables()
    }

    fn value(&mut self, text: &str) -> Result<Option<Value>> {
        self.0.value(text)
    }

    fn text(&mut self, value: Value) -> Result<String> {
        self.0.text(value)
    }

    fn size(&mut self, pattern: &Pattern) -> Result<Copies> {
        self.0.size(pattern)
    }

    fn complete(&mut self, pattern: &Pattern, dice: &mut Dice) -> Result<Option<Tuple>> {
        self.0.complete(pattern, dice)
    }

    fn list(
        &mut self,
        pattern: &Pattern,
        from: Cursor,
        limit: usize,
        out: &mut Rows,
    ) -> Result<Option<Cursor>> {
        self.0.list(pattern, from, limit, out)
    }

    fn is_remote(&self) -> bool {
        true
    }
}
