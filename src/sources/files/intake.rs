//! Turns rows into facts, and accounts for every row that gives none.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::columns::Picks;
use super::fault::Fault;
use super::settings::Settings;
use super::{Cell, Loaded, count};
use crate::diagnostic::{Code, Diagnostic, Result, plural};
use crate::store::checked_total;
use crate::store::{Batch, Copies, Sink, TableId};
use crate::syntax::{Prefixes, normalized};

/// A glob of a thousand files with one quirk should not give a thousand warnings.
const WARNINGS_OF_A_KIND: usize = 3;

/// Something about a row that is no error, but that the user should know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Irregularity {
    Bad,
    EmptyCell,
    HeaderRepeated,
    LikeComment,
    Padded,
}

struct Tally {
    irregularity: Irregularity,
    rows: u64,
    /// The place of the first.
    first: String,
}

pub struct Intake<'a> {
    settings: &'a Settings<'a>,
    sink: &'a mut dyn Sink,
    /// The table of the relation, once its arity is known. Triples have none.
    table: Option<TableId>,
    predicates: FxHashMap<Box<str>, TableId>,
    /// The current file and its word for a row, as in "`a.csv`, line".
    place: String,
    /// Facts that the sink has yet to get.
    batch: Batch,
    total: Copies,
    tallies: Vec<Tally>,
    warnings: Vec<Diagnostic>,
    prefixes: Prefixes,
    columns: Option<Vec<String>>,
}

impl<'a> Intake<'a> {
    pub fn new(settings: &'a Settings<'a>, sink: &'a mut dyn Sink) -> Result<Self> {
        let known = settings.relation.zip(settings.arity);
        let table = known.map(|(name, arity)| sink.table(name, arity)).transpose()?;
        Ok(Self {
            settings,
            sink,
            table,
            predicates: FxHashMap::default(),
            place: String::new(),
            batch: Batch::default(),
            total: Copies::ZERO,
            tallies: Vec::new(),
            warnings: Vec::new(),
            prefixes: Prefixes::new(),
            columns: None,
        })
    }

    pub fn begin(&mut self, name: &str, unit: &str) {
        self.place = format!("{name}, {unit}");
    }

    /// Picks among the columns of the file `name`. Its rows may follow.
    pub fn pick(&mut self, columns: &[&str], name: &str) -> Result<Picks> {
        let picks = Picks::new(columns, name, self.settings)?;
        if let Some(relation) = self.settings.relation {
            let table = self.sink.table(relation, picks.constants.len());
            self.table = Some(table.map_err(|error| error.prefixed(name))?);
            let names = picks.constants.iter().map(|&position| columns[position]);
            if self.columns.is_none() && names.clone().all(|name| !name.is_empty()) {
                self.columns = Some(names.map(|name| normalized(name).into_owned()).collect());
            }
        }
        Ok(picks)
    }

    /// Notes a prefix that a file declared.
    pub fn prefix(&mut self, prefix: &str, iri: &str) {
        let [prefix, iri] = [prefix, iri].map(normalized);
        self.prefixes.entry((*prefix).into()).or_insert_with(|| (*iri).into());
    }

    /// Adds the fact of a row that has a cell for each pick.
    #[inline]
    pub fn row(&mut self, cells: &[Cell], picks: &Picks, line: u64) -> Result<()> {
        let mut constants = SmallVec::<[&str; 4]>::new();
        for &position in &picks.constants {
            let Some(text) = &cells[position] else { return self.incomplete(line) };
            constants.push(text);
        }
        let copies = match picks.count.map(|position| cells[position].as_deref().map(count::parse))
        {
            None => Copies::ONE,
            Some(None) => return self.incomplete(line),
            Some(Some(Ok(copies))) => copies,
            Some(Some(Err(fault))) => return self.reject(line, fault),
        };
        let added = if constants.iter().all(|text| text.is_ascii()) {
            self.add(&constants, copies)
        } else {
            let composed: SmallVec<[_; 4]> =
                constants.iter().map(|text| normalized(text)).collect();
            self.add(&composed.iter().map(|text| &**text).collect::<SmallVec<[_; 4]>>(), copies)
        };
        added.map_err(|error| match error.kind() {
            Code::LimitExceeded | Code::ArityMismatch => error.prefixed(&self.at(line)),
            _ => error,
        })
    }

    fn add(&mut self, constants: &[&str], copies: Copies) -> Result<()> {
        // The sink checks too, but by then the line is forgotten.
        self.total = checked_total(self.total, copies)?;
        match self.table {
            Some(table) => self.batch.push(table, constants, copies),
            None => {
                let table = self.predicate(constants[1])?;
                self.batch.push(table, &[constants[0], constants[2]], copies);
            }
        }
        self.pass_if_full()
    }

    fn predicate(&mut self, name: &str) -> Result<TableId> {
        if let Some(&table) = self.predicates.get(name) {
            return Ok(table);
        }
        let table = self.sink.table(name, 2)?;
        self.predicates.insert(name.into(), table);
        Ok(table)
    }

    /// The table that gets every row, unless the rows are triples.
    pub fn table(&self) -> Option<TableId> {
        self.table
    }

    /// Adds one copy each of some facts whose constants are ranges of a normalized text.
    pub fn rows(
        &mut self,
        table: TableId,
        rows: usize,
        text: &str,
        cells: &[Range<usize>],
    ) -> Result<()> {
        self.total += Copies(rows as u64);
        self.batch.extend(table, rows, text, cells);
        self.pass_if_full()
    }

    fn pass_if_full(&mut self) -> Result<()> {
        if self.batch.is_full() { self.sink.add_batch(&mut self.batch) } else { Ok(()) }
    }

    fn incomplete(&mut self, line: u64) -> Result<()> {
        self.note(Irregularity::EmptyCell, line, "");
        Ok(())
    }

    /// Stops at a bad row, or counts it under `on_error = skip`.
    #[cold]
    pub fn reject(&mut self, line: u64, fault: Fault) -> Result<()> {
        if self.settings.skips_bad_rows {
            self.note(Irregularity::Bad, line, &format!(": {}", fault.cause));
            return Ok(());
        }
        let hint = format!("{}; `on_error = skip` leaves bad rows out", fault.hint);
        Err(self.error(line, fault).hint(hint))
    }

    pub fn error(&self, line: u64, fault: Fault) -> Diagnostic {
        Diagnostic::new(Code::RowInvalid, fault.cause).prefixed(&self.at(line)).hint(fault.hint)
    }

    fn at(&self, line: u64) -> String {
        format!("{} {line}", self.place)
    }

    #[cold]
    pub fn note(&mut self, irregularity: Irregularity, line: u64, detail: &str) {
        match self.tallies.iter_mut().find(|tally| tally.irregularity == irregularity) {
            Some(tally) => tally.rows += 1,
            None => {
                self.tallies.push(Tally { irregularity, rows: 1, first: self.at(line) + detail })
            }
        }
    }

    pub fn warn(&mut self, warning: Diagnostic) {
        let earlier = self.warnings.iter().filter(|earlier| earlier.kind() == warning.kind());
        if earlier.count() < WARNINGS_OF_A_KIND {
            self.warnings.push(warning);
        }
    }

    pub fn finish(mut self) -> Result<Loaded> {
        self.sink.add_batch(&mut self.batch)?;
        self.warnings.extend(self.tallies.iter().map(Tally::warning));
        if self.total == Copies::ZERO {
            let message = format!("{} gives no facts", self.settings.location);
            let empty = Diagnostic::new(Code::LoadEmpty, message);
            self.warnings
                .push(empty.hint("check that it is the right file, and that it is complete"));
        }
        let Self { warnings, prefixes, columns, .. } = self;
        Ok(Loaded { warnings, files: Vec::new(), prefixes, columns })
    }
}

impl Tally {
    fn warning(&self) -> Diagnostic {
        let rows = plural(self.rows, "row");
        let (code, what, hint) = match self.irregularity {
            Irregularity::Bad => (
                Code::RowsSkipped,
                format!("skipped {}", plural(self.rows, "bad row")),
                "without `on_error = skip`, a bad row stops the load",
            ),
            Irregularity::EmptyCell => (
                Code::RowsSkipped,
                format!("skipped {rows} with no value in a chosen column"),
                "a missing value gives no fact; the empty constant is written \"\"",
            ),
            Irregularity::HeaderRepeated => (
                Code::RowsSkipped,
                format!("skipped {rows} equal to the header"),
                "to keep such rows, add `header = false` and `skip` the lines above the data",
            ),
            Irregularity::Padded => (
                Code::ReadingGuessed,
                format!("kept the spaces around a cell in {rows}"),
                "add `trim = false` if they are data, or `trim = true`",
            ),
            Irregularity::LikeComment => (
                Code::ReadingGuessed,
                format!("read {rows} starting with `#` as data"),
                "add `comments = false` if that is right, or `comments = true`",
            ),
        };
        let first = if self.rows == 1 { "at" } else { "the first at" };
        Diagnostic::new(code, format!("{what}, {first} {}", self.first)).hint(hint)
    }
}
