//! A table in the caller's memory, read by the rules for a Parquet file.

use super::columns::{Heading, Picks, is_frame_index};
use super::count;
use super::find::Partitions;
use super::rounding::Rounding;
use super::settings::Settings;
use crate::diagnostic::{Code, Diagnostic, Result, Span, plural};
use crate::sources::datum::Datum;
use crate::sources::request::{Column, Request, listed};
use crate::store::{Copies, Feed};
use crate::syntax::{Name, normalized};

/// Turns the rows of a frame into facts, and accounts for those that give none.
pub struct FrameReader {
    /// The frame, as a message shows it.
    name: String,
    /// The positions of the columns that are read, the count last.
    columns: Vec<usize>,
    arity: usize,
    /// For each column of constants, its name and what its floats have been.
    floats: Vec<(String, Rounding)>,
    rows: u64,
    /// The rows that lacked a value, and the position of the first.
    skipped: Option<(u64, u64)>,
    has_facts: bool,
}

impl FrameReader {
    /// Picks among the columns `names`. Without any, it picks none and takes no rows.
    pub fn new(
        request: &Request,
        names: &[&str],
        columns: Option<&[&str]>,
        count: Option<&str>,
    ) -> Result<Self> {
        let column = |&name: &&str| Column::Named(Name { text: name.into(), span: Span::NOWHERE });
        let mut settings = Settings::new(request)?;
        settings.columns = columns.map(|names| names.iter().map(column).collect());
        settings.count = count.as_ref().map(column);
        let name = format!("the data for {}", settings.target());
        let (mut columns, mut arity) = (Vec::new(), 0);
        if !names.is_empty() {
            let spare: Vec<_> = (0..names.len()).filter(|&at| is_frame_index(names[at])).collect();
            let heading = Heading { file: &name, names, spare: &spare };
            let (picks, _) = Picks::new(heading, &Partitions::default(), &mut None, &settings)
                .map_err(|error| with_hint_for_frames(error, names))?;
            (columns, arity) = (picks.all().collect(), picks.constants.len());
        }
        let floats = columns[..arity].iter().map(|&at| (names[at].to_owned(), Rounding::default()));
        let floats = floats.collect();
        Ok(Self { name, columns, arity, floats, rows: 0, skipped: None, has_facts: false })
    }

    pub fn columns(&self) -> &[usize] {
        &self.columns
    }

    /// Those that hold the constants of a fact. `None` if the frame has no columns to tell by.
    pub fn constants(&self) -> Option<&[usize]> {
        (!self.columns.is_empty()).then(|| &self.columns[..self.arity])
    }

    /// Passes on the fact of a row that has a value for each of the [columns](Self::columns).
    #[inline]
    pub fn row(&mut self, row: &[Datum], feed: &mut Feed) -> Result<()> {
        let position = self.rows;
        self.rows += 1;
        if row.len() != self.columns.len() || row.is_empty() {
            return Err(self.misfit(position, row.len()));
        }
        if row.iter().any(Datum::is_missing) {
            self.skipped.get_or_insert((0, position)).0 += 1;
            return Ok(());
        }
        let (constants, count) = row.split_at(self.arity);
        let copies = count.first().map_or(Ok(Copies::ONE), |count| self.copies(position, count))?;
        if copies == Copies::ZERO {
            return Ok(());
        }
        for (datum, (_, rounding)) in constants.iter().zip(&mut self.floats) {
            rounding.see(datum);
            match (datum.as_id(), datum) {
                (Some(id), _) => feed.id(id),
                (None, Datum::Text(text)) => feed.text(|out| *out += &normalized(text)),
                (None, _) => feed.text(|out| datum.spell(out)),
            }
        }
        feed.end_fact(copies);
        self.has_facts = true;
        Ok(())
    }

    fn copies(&self, position: u64, count: &Datum) -> Result<Copies> {
        match count.as_id() {
            Some(count) => Ok(Copies(count.into())),
            None => count::parse(&count.text())
                .map_err(|fault| self.bad_row(position, &fault.cause).hint(fault.hint)),
        }
    }

    #[cold]
    fn misfit(&self, position: u64, values: usize) -> Diagnostic {
        let cause = match values {
            0 => "it has no values".to_owned(),
            _ => format!("it has {}, and not {}", plural(values, "value"), self.columns.len()),
        };
        self.bad_row(position, &cause)
    }

    fn bad_row(&self, position: u64, cause: &str) -> Diagnostic {
        let place = format!("{}, at position {position}", self.name);
        Diagnostic::new(Code::RowInvalid, cause).prefixed(&place)
    }

    pub fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        let skipped = self.skipped.map(|(rows, first)| {
            let (at, rows) = (if rows == 1 { "at" } else { "the first at" }, plural(rows, "row"));
            let message = format!(
                "skipped {rows} of {} with no value in a chosen column, {at} position {first}",
                self.name
            );
            Diagnostic::new(Code::RowsSkipped, message)
                .hint("a missing value gives no fact; drop or fill such rows first")
        });
        let empty = || Diagnostic::new(Code::LoadEmpty, format!("{} gives no facts", self.name));
        let rounded = self.floats.iter().filter_map(|(column, it)| it.warning(column, &self.name));
        skipped.into_iter().chain(rounded).chain((!self.has_facts).then(empty))
    }
}

/// A frame has no delimiter to get wrong, and its columns are picked by name alone.
fn with_hint_for_frames(error: Diagnostic, names: &[&str]) -> Diagnostic {
    let names = listed(names, "and");
    match error.kind() {
        Code::ArityMismatch => error.hint(format!("its columns are {names}; `columns` picks some")),
        Code::FileAmbiguous => error.hint(format!(
            "its columns are {names}; give each a name of its own, and order them with `columns`"
        )),
        _ => error,
    }
}
