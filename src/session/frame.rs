//! Adding facts from a table in the caller's memory.

use std::path::Path;

use super::data::request;
use super::transaction::Transaction;
use super::{Error, Session};
use crate::diagnostic::{Result, Span};
use crate::program::Definition;
use crate::sources::{Datum, FrameReader};
use crate::store::{Feed, TableId};
use crate::syntax::{DataSource, Name, Text, normalized};

/// Takes rows of typed values into a relation, as `@load` takes those of a Parquet file: all of them
/// once it is [finished](Self::finish), and none if it is dropped before.
#[must_use = "no fact is added until `finish` is called"]
pub struct Frame<'a> {
    transaction: Transaction<'a>,
    relation: Text,
    header: Option<Vec<Text>>,
    reader: FrameReader,
    feed: Feed,
    /// `None` for a frame without columns.
    table: Option<TableId>,
}

impl Session {
    /// Starts adding a table whose columns are called `names` to a relation. `columns` and `count`
    /// pick among them by name, as those options of `@load` do. A table without columns only makes
    /// the relation a stored one.
    ///
    /// ```
    /// use mdl::Datum::{Float64, Integer, Text};
    ///
    /// let mut session = mdl::Session::new();
    /// let mut pays = session.frame("pays", &["times", "payer", "payee"], None, Some("times"))?;
    /// assert_eq!(pays.columns(), [1, 2, 0]);
    /// pays.add(&[Text("ann"), Float64(2.0), Integer(3)])?;
    /// pays.finish()?;
    /// let query = session.query("pays(ann, 2)")?;
    /// assert!(session.eval(&query)?.holds());
    /// # Ok::<(), mdl::Error>(())
    /// ```
    pub fn frame(
        &mut self,
        relation: &str,
        names: &[&str],
        columns: Option<&[&str]>,
        count: Option<&str>,
    ) -> Result<Frame<'_>, Error> {
        let name = Name { text: normalized(relation).into(), span: Span::NOWHERE };
        let source =
            DataSource { relation: Some(name.clone()), location: name.clone(), settings: vec![] };
        let request = request(&self.program, &source, Path::new(""));
        let reader = FrameReader::new(&request, names, columns, count)?;

        let transaction = Transaction::begin(self);
        let session = &mut *transaction.session;
        let relation = name.text.clone();
        let header =
            reader.constants().and_then(|it| header(it.iter().map(|&at| names[at]).collect()));
        let table = match reader.constants() {
            Some(constants) => Some(session.stored_table(&name, constants.len())?),
            None => {
                let defined = session.program.define(Definition::Stored { name, arity: None });
                defined.map_err(|error| session.placed(error))?;
                None
            }
        };
        Ok(Frame { transaction, relation, header, reader, feed: Feed::default(), table })
    }
}

/// Tables of answers use a frame's names, unless one is blank or only a position.
fn header(names: Vec<&str>) -> Option<Vec<Text>> {
    let is_telling = !names.iter().any(|name| name.bytes().all(|byte| byte.is_ascii_digit()));
    is_telling.then(|| names.into_iter().map(|name| normalized(name).into()).collect())
}

impl Frame<'_> {
    /// The positions of the columns that are needed, in the order in which [`add`](Self::add) takes them.
    pub fn columns(&self) -> &[usize] {
        self.reader.columns()
    }

    /// Adds the next row, by its values in the [columns](Self::columns) that are needed. If one is
    /// missing and its column is not optional, the row gives no fact, and a warning counts it.
    #[inline]
    pub fn add(&mut self, row: &[Datum]) -> Result<(), Error> {
        self.reader.row(row, &mut self.feed)?;
        if self.feed.is_full() { Ok(self.flush()?) } else { Ok(()) }
    }

    /// Keeps the facts.
    pub fn finish(mut self) -> Result<(), Error> {
        let caveats = self.reader.finish(&mut self.feed)?;
        self.flush()?;
        let (session, warnings) = (&mut *self.transaction.session, self.reader.warnings());
        let earlier = session.warnings.len();
        session.warnings.extend(warnings);
        session.lasting.of_inputs.extend_from_slice(&session.warnings[earlier..]);
        let arity = self.reader.constants().map(<[usize]>::len);
        self.transaction.commit(&self.relation, arity, self.header, caveats);
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.transaction.go_on()?;
        let memory = &mut self.transaction.session.database.memory;
        self.table.map_or(Ok(()), |table| self.feed.flush(memory, table))
    }
}
