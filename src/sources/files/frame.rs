//! A table in the caller's memory, read by the rules for a Parquet file.

use super::columns::{Heading, Picks, is_frame_index};
use super::count;
use super::find::Partitions;
use super::rounding::Rounding;
use super::settings::Settings;
use crate::diagnostic::{Code, Diagnostic, Result, Span, plural};
use crate::sources::datum::Datum;
use crate::sources::dropped::{Caveats, Dropped};
use crate::sources::request::{Column, Request, listed};
use crate::sources::typing::{Typing, plain_refusal};
use crate::store::{Columns, Copies, Feed};
use crate::syntax::{Field, Name, Text, normalized};
use crate::types::{MISSING, Misfit, Notation};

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
    fields: Vec<Field>,
    typing: Option<Typing<Tag>>,
    relation: Text,
    dropped: Dropped,
}

/// What comes with the cells of a row.
struct Tag {
    position: u64,
    copies: Copies,
    /// If it gives no fact, the columns in which it has no value.
    lacking: Option<Columns>,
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
        Ok(Self {
            name,
            columns,
            arity,
            floats,
            rows: 0,
            skipped: None,
            has_facts: false,
            fields: settings.fields().to_vec(),
            typing: Typing::new(settings.fields(), &Notation::default()),
            relation: settings.relation.unwrap_or_default().into(),
            dropped: Dropped::default(),
        })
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
        if self.typing.is_some() || row.iter().any(Datum::is_missing) {
            return self.row_as_text(row, position, feed);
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

    /// The same for a row that has typed columns, or lacks a value.
    fn row_as_text(&mut self, row: &[Datum], position: u64, feed: &mut Feed) -> Result<()> {
        let (constants, count) = row.split_at(self.arity);
        let lacks = |&column: &usize| {
            let declared = self.fields.get(column).map(|it| it.declared).unwrap_or_default();
            let is_empty = declared.respelling().is_some() && constants[column] == Datum::Text("");
            !declared.is_optional && (is_empty || constants[column].is_missing())
        };
        let lacking: Columns = (0..self.arity).filter(lacks).collect();
        let is_whole = lacking.is_empty() && !count.iter().any(Datum::is_missing);
        let copies = match count.first().map(|count| self.copies(position, count)) {
            Some(copies) if is_whole || copies.is_ok() => copies?,
            _ => Copies::ONE,
        };
        if is_whole {
            constants.iter().zip(&mut self.floats).for_each(|(it, (_, rounding))| rounding.see(it));
        } else {
            self.skipped.get_or_insert((0, position)).0 += 1;
        }
        let text = |it: &Datum| {
            if it.is_missing() { MISSING.into() } else { normalized(&it.text()).into() }
        };
        let texts: Vec<String> = constants.iter().map(text).collect();
        let cells: Vec<&str> = texts.iter().map(String::as_str).collect();
        let tag = Tag { position, copies, lacking: (!is_whole).then_some(lacking) };
        let Some(mut typing) = self.typing.take() else {
            return self.deliver(Ok(&cells), tag, feed);
        };
        let done =
            typing.row(&cells, tag, |row: Result<&[&str], _>, tag| self.deliver(row, tag, feed));
        self.typing = Some(typing);
        done
    }

    fn deliver(&mut self, row: Result<&[&str], Misfit>, tag: Tag, feed: &mut Feed) -> Result<()> {
        let row =
            row.map_err(|misfit| plain_refusal(misfit).prefixed(&self.place(tag.position)))?;
        if let Some(lacking) = tag.lacking {
            return self.dropped.add(&self.relation, lacking, row, tag.copies);
        } else if tag.copies > Copies::ZERO {
            row.iter().for_each(|cell| feed.text(|out| *out += cell));
            feed.end_fact(tag.copies);
            self.has_facts = true;
        }
        Ok(())
    }

    /// Passes on the rows that have waited for their columns to be settled.
    pub fn finish(&mut self, feed: &mut Feed) -> Result<Caveats> {
        if let Some(mut typing) = self.typing.take() {
            typing.end_table(|row: Result<&[&str], _>, tag| self.deliver(row, tag, feed))?;
        }
        Ok(Caveats { dropped: std::mem::take(&mut self.dropped), ..Caveats::default() })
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
        Diagnostic::new(Code::RowInvalid, cause).prefixed(&self.place(position))
    }

    fn place(&self, position: u64) -> String {
        format!("{}, at position {position}", self.name)
    }

    pub fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        let skipped = self.skipped.map(|(rows, first)| {
            let (at, rows) = (if rows == 1 { "at" } else { "the first at" }, plural(rows, "row"));
            let message = format!(
                "skipped {rows} of {} with no value in a chosen column, {at} position {first}",
                self.name
            );
            Diagnostic::new(Code::RowsSkipped, message).hint(
                "to keep such rows, put `?` after the column in `@relation`; or drop them first",
            )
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
