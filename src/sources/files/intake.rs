//! Turns rows into facts, and accounts for every row that gives none.

use std::path::PathBuf;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::cell::Cell;
use super::columns::{Heading, Picks, Precedent};
use super::count;
use super::fault::Fault;
use super::find::Partitions;
use super::format::Format;
use super::settings::Settings;
use super::spelling::{Doubts, Rows, whole_part};
use crate::diagnostic::{Code, Diagnostic, Result, plural};
use crate::sources::request::positions_named;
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
    Swallowing,
}

struct Tally {
    irregularity: Irregularity,
    rows: u64,
    /// The place of the first.
    first: String,
}

/// What a load leaves besides its facts.
#[derive(Debug, Default)]
pub struct Loaded {
    pub warnings: Vec<Diagnostic>,
    /// The files that were read. Standard input is not one.
    pub files: Vec<PathBuf>,
    /// The prefixes that RDF files declared. Where files disagree, the first one holds.
    pub prefixes: Prefixes,
    /// The names that the first file with names gave to the loaded columns, if it named them all.
    /// They are any text, and may repeat.
    pub columns: Option<Vec<String>>,
    /// Whether a file has spare columns, and the program has not said how many columns it wants.
    pub is_width_open: bool,
}

pub struct Intake<'a> {
    settings: &'a Settings<'a>,
    sink: &'a mut dyn Sink,
    /// The table of the relation, once its arity is known. Triples have none.
    table: Option<TableId>,
    predicates: FxHashMap<Box<str>, TableId>,
    /// The current file and its word for a row, as in "`a.csv`, line".
    place: String,
    partitions: Partitions,
    /// Whether the current file may hold ids that a data frame has turned into fractions.
    doubts_points: bool,
    doubts: Doubts,
    precedent: Option<Precedent>,
    is_width_open: bool,
    /// The cells of the first row of the first file that had no header, sorted.
    first_row: Option<Vec<String>>,
    /// For each column that not every file need have, the error due while none has had it.
    required: IndexMap<String, Option<Diagnostic>>,
    /// Facts that the sink has yet to get.
    batch: Batch,
    total: Copies,
    tallies: Vec<Tally>,
    warnings: Vec<Diagnostic>,
    prefixes: Prefixes,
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
            partitions: Partitions::default(),
            doubts_points: false,
            doubts: Doubts::default(),
            precedent: None,
            is_width_open: false,
            first_row: None,
            required: IndexMap::new(),
            batch: Batch::default(),
            total: Copies::ZERO,
            tallies: Vec::new(),
            warnings: Vec::new(),
            prefixes: Prefixes::new(),
        })
    }

    pub fn begin(&mut self, name: &str, format: Format, partitions: &Partitions) {
        self.place = format!("{name}, {}", if format == Format::Parquet { "row" } else { "line" });
        self.partitions = partitions.clone();
        self.doubts_points = self.settings.integers.is_none()
            && !matches!(format, Format::Rdf(_) | Format::MatrixMarket);
    }

    /// Picks among the columns of a file. Its rows may follow.
    pub fn pick(&mut self, heading: Heading) -> Result<Picks> {
        self.is_width_open |= self.settings.arity.is_none()
            && self.settings.columns.is_none()
            && (!heading.spare.is_empty() || self.has_partitions());
        let (picks, doubt) =
            Picks::new(heading, &self.partitions, &mut self.precedent, self.settings)?;
        doubt.into_iter().for_each(|doubt| self.warn(doubt));
        if let Some(relation) = self.settings.relation {
            let table = self.sink.table(relation, picks.constants.len());
            self.table = Some(table.map_err(|error| error.prefixed(heading.file))?);
        }
        Ok(picks)
    }

    /// The names of the columns that were picked from an earlier file.
    pub fn earlier_names(&self) -> Vec<String> {
        self.precedent.as_ref().map(|first| first.names.clone()).unwrap_or_default()
    }

    pub fn has_partitions(&self) -> bool {
        !self.partitions.names.is_empty()
    }

    pub fn is_partition(&self, name: &str) -> bool {
        !positions_named(name, &self.partitions.names).is_empty()
    }

    /// Whether an earlier file without a header started with the same cells, in any order.
    pub fn repeats_first_row(&mut self, cells: &[Cell]) -> bool {
        let mut row: Vec<String> = cells.iter().flatten().map(|cell| cell.to_string()).collect();
        row.sort();
        let repeats = self.first_row.as_ref() == Some(&row);
        self.first_row.get_or_insert(row);
        repeats
    }

    /// Notes that a file lacks a column, or has it. The load fails if all its files lack it.
    pub fn require(&mut self, column: &str, lack: Option<Diagnostic>) {
        match lack {
            None => _ = self.required.insert(column.to_owned(), None),
            lack => _ = self.required.entry(column.to_owned()).or_insert(lack),
        }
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
        let cell = |position: usize| match position.checked_sub(picks.width) {
            None => cells[position].as_deref(),
            Some(partition) => picks.partitions[partition].as_deref(),
        };
        for &position in &picks.constants {
            let Some(text) = cell(position) else { return self.incomplete(line) };
            constants.push(self.respelled(text));
        }
        if self.doubts_points {
            for (column, text) in constants.iter().enumerate() {
                self.doubts.constant(column, text, &self.place, line);
            }
        }
        let copies = match picks.count.map(|position| cell(position).map(count::parse)) {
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

    /// A cell as the options have it read.
    #[inline]
    fn respelled<'t>(&self, mut text: &'t str) -> &'t str {
        if let Some(mark) = self.settings.after {
            text = text.rsplit_once(mark).map_or(text, |(_, rest)| rest);
        }
        if self.settings.integers == Some(true) { whole_part(text).unwrap_or(text) } else { text }
    }

    /// Notes a cell without quotes, which may be meant as no value.
    #[inline]
    pub fn bare(&mut self, text: &str, line: u64) {
        self.doubts.bare(text.as_bytes(), &self.place, || line);
    }

    fn add(&mut self, constants: &[&str], copies: Copies) -> Result<()> {
        if self.settings.symmetric == Some(true)
            && let [from, to, rest @ ..] = constants
            && from != to
        {
            self.push(&[&[*to, *from], rest].concat(), copies)?;
        }
        self.push(constants, copies)
    }

    fn push(&mut self, constants: &[&str], copies: Copies) -> Result<()> {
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

    /// The table that gets every row as it is written, unless rows are triples or are changed.
    pub fn table(&self) -> Option<TableId> {
        let Settings { after, integers, symmetric, .. } = self.settings;
        self.table
            .filter(|_| after.is_none() && *integers != Some(true) && *symmetric != Some(true))
    }

    /// Adds one copy each of some facts, which lie on the lines from `line` on. Their text is
    /// normalized, and has no quotes.
    pub fn rows(&mut self, table: TableId, rows: Rows, line: u64) -> Result<()> {
        if self.settings.nulls.is_none() {
            self.doubts.bare_rows(rows, &self.place, line);
        }
        if self.doubts_points {
            self.doubts.constant_rows(rows, &self.place, line);
        }
        let count = rows.cells.len() / rows.arity;
        self.total += Copies(count as u64);
        self.batch.extend(table, count, rows.text, rows.cells);
        self.pass_if_full()
    }

    /// Gives the sink a chance to stop the load, while no facts are coming.
    pub fn stay_responsive(&mut self) -> Result<()> {
        self.sink.add_batch(&mut self.batch)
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
        if let Some(lack) = self.required.values_mut().find_map(Option::take) {
            return Err(lack);
        }
        self.sink.add_batch(&mut self.batch)?;
        self.warnings.extend(self.tallies.iter().map(Tally::warning));
        self.warnings.extend(self.doubts.warnings(&self.settings.target()));
        if self.total == Copies::ZERO {
            let message = format!("{} gives no facts", self.settings.location);
            let empty = Diagnostic::new(Code::LoadEmpty, message);
            self.warnings
                .push(empty.hint("check that it is the right file, and that it is complete"));
        }
        let Self { warnings, prefixes, precedent, settings, .. } = self;
        let columns =
            precedent.filter(|_| settings.relation.is_some()).map(|Precedent { names, .. }| {
                let constants = &names[..names.len() - usize::from(settings.count.is_some())];
                constants.iter().map(|name| normalized(name).into_owned()).collect()
            });
        Ok(Loaded {
            warnings,
            files: Vec::new(),
            prefixes,
            columns,
            is_width_open: self.is_width_open,
        })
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
            Irregularity::Swallowing => (
                Code::ReadingGuessed,
                format!("in {rows}, a quoted cell runs over lines that each look like a row"),
                "add `quotes = false` if quotes are data, or `quotes = true`",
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
