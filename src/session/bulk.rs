//! Adding facts without going through program text.

use super::data::written_typing;
use super::transaction::Transaction;
use super::{Error, Session};
use crate::diagnostic::{Code, Diagnostic, Result, Span, plural};
use crate::program::Definition;
use crate::sources::{Caveats, Typing, plain_refusal};
use crate::store::{Batch, Copies, Sink, TableId};
use crate::syntax::{Name, RelationName, normalized};

/// Takes the facts of one relation into a session: all of them once it is
/// [finished](Self::finish), and none if it is dropped before.
#[must_use = "no fact is added until `finish` is called"]
pub struct Facts<'a> {
    transaction: Transaction<'a>,
    name: Name,
    table: TableId,
    arity: usize,
    batch: Batch,
    typing: Option<Typing<()>>,
}

impl Session {
    /// Starts adding facts to a relation with this many columns. It is stored from then on, even if
    /// it gets none.
    ///
    /// ```
    /// let mut session = mdl::Session::new();
    /// let mut pays = session.facts("pays", 2)?;
    /// pays.add(&["ann", "Zoë K"], 3)?;
    /// pays.finish()?;
    /// let query = session.query("pays(ann, X)")?;
    /// assert_eq!(session.eval(&query)?.rows().collect::<Vec<_>>(), [["Zoë K"]]);
    /// # Ok::<(), mdl::Error>(())
    /// ```
    pub fn facts(&mut self, relation: &str, arity: usize) -> Result<Facts<'_>, Error> {
        let name = Name { text: normalized(relation).into(), span: Span::NOWHERE };
        let typing = written_typing(&self.program, &name.text);
        let transaction = Transaction::begin(self);
        let table = transaction.session.stored_table(&name, arity)?;
        Ok(Facts { transaction, name, table, arity, batch: Batch::default(), typing })
    }

    /// The table in memory of a relation, which is stored from now on.
    pub(super) fn stored_table(&mut self, name: &Name, arity: usize) -> Result<TableId, Error> {
        let stored = Definition::Stored { name: name.clone(), arity: Some(arity) };
        let defined = self.program.define(stored);
        let table = defined.and_then(|()| self.database.memory.table(&name.text, arity));
        table.map_err(|error| self.placed(error))
    }
}

impl Facts<'_> {
    /// Adds some copies of one fact. Constants are plain text, without quotes or escapes.
    pub fn add(&mut self, constants: &[&str], copies: u64) -> Result<(), Error> {
        if constants.len() != self.arity {
            let (name, columns) = (RelationName(&self.name.text), plural(self.arity, "column"));
            let message = format!("`{name}` has {columns}, and a fact for it {}", constants.len());
            return Err(Diagnostic::new(Code::ArityMismatch, message).into());
        }
        if self.typing.is_none() && constants.iter().all(|constant| constant.is_ascii()) {
            self.batch.push(self.table, constants, Copies(copies));
        } else {
            let mut composed: Vec<String> =
                constants.iter().map(|it| normalized(it).into()).collect();
            self.typing
                .iter_mut()
                .try_for_each(|it| it.respell(&mut composed))
                .map_err(plain_refusal)?;
            let constants: Vec<&str> = composed.iter().map(|constant| &**constant).collect();
            self.batch.push(self.table, &constants, Copies(copies));
        }
        if self.batch.is_full() { Ok(self.flush()?) } else { Ok(()) }
    }

    /// Keeps the facts.
    pub fn finish(mut self) -> Result<(), Error> {
        self.flush()?;
        self.transaction.commit(&self.name.text, Some(self.arity), None, Caveats::default());
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.transaction.go_on()?;
        self.transaction.session.database.memory.add_batch(&mut self.batch)
    }
}
