//! Turns rows into facts, and accounts for every row that gives none.

use std::ops::Range;
use std::path::PathBuf;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::cell::Cell;
use super::columns::{Heading, Picks, Precedent};
use super::count;
use super::delimiter::Delimiter;
use super::fault::Fault;
use super::find::Partitions;
use super::format::Format;
use super::outlet::Outlet;
use super::settings::Settings;
use super::spelling::{Rows, Suspicions, whole_part};
pub use super::tally::Irregularity;
use super::tally::Tallies;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::sources::dropped::Caveats;
use crate::sources::request::{Column, listed, positions_named};
use crate::sources::typing::{Taker, Typing, refusal};
use crate::store::{Columns, Copies, Sink};
use crate::syntax::{Field, Prefixes, normalized};
use crate::types::{MISSING, Misfit, Trouble};

/// A glob of a thousand files with one quirk should not give a thousand warnings.
const WARNINGS_OF_A_KIND: usize = 3;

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
    pub caveats: Caveats,
}

/// What comes with the cells of a row.
#[derive(Clone, Copy)]
struct Tag {
    line: u64,
    copies: Copies,
    /// If it gives no fact, the columns in which it has no value. It may lack only its count.
    lacking: Option<Columns>,
}

pub struct Intake<'a> {
    settings: &'a Settings<'a>,
    outlet: Outlet<'a>,
    /// Those of the relation, if it has types.
    fields: &'a [Field],
    /// For each relation with typed columns that the load can fill.
    typings: IndexMap<&'a str, Option<Typing<Tag>>, FxBuildHasher>,
    /// The cells of the latest rows of the fast path, cut to their spellings.
    kept: Vec<Range<usize>>,
    /// The current file and its word for a row, as in "`a.csv`, line".
    place: String,
    partitions: Partitions,
    /// Whether the current file may hold ids that a data frame has turned into fractions.
    doubts_points: bool,
    suspicions: Suspicions,
    precedent: Option<Precedent>,
    is_width_open: bool,
    /// The cells of the first row of the first file that had no header, sorted.
    first_row: Option<Vec<String>>,
    /// For each column that not every file need have, the error due while none has had it.
    required: IndexMap<String, Option<Diagnostic>>,
    tallies: Tallies,
    caveats: Caveats,
    warnings: Vec<Diagnostic>,
    prefixes: Prefixes,
}

impl<'a> Intake<'a> {
    pub fn new(settings: &'a Settings<'a>, sink: &'a mut dyn Sink) -> Result<Self> {
        let filled = settings.types.iter().filter(|(name, fields)| match settings.relation {
            Some(relation) => ***name == *relation,
            None => fields.len() == 2,
        });
        let typings =
            filled.map(|(name, fields)| (&**name, Typing::new(fields, &settings.values.notation)));
        Ok(Self {
            settings,
            outlet: Outlet::new(settings, sink)?,
            fields: settings.fields(),
            typings: typings.filter(|(_, typing)| typing.is_some()).collect(),
            kept: Vec::new(),
            place: String::new(),
            partitions: Partitions::default(),
            doubts_points: false,
            suspicions: Suspicions::new(settings.fields()),
            precedent: None,
            is_width_open: false,
            first_row: None,
            required: IndexMap::new(),
            tallies: Tallies::default(),
            caveats: Caveats::default(),
            warnings: Vec::new(),
            prefixes: Prefixes::new(),
        })
    }

    pub fn begin(&mut self, name: &str, format: Format, partitions: &Partitions) {
        self.place = format!("{name}, {}", if format == Format::Parquet { "row" } else { "line" });
        self.partitions = partitions.clone();
        self.doubts_points = self.settings.integers.is_none()
            && !matches!(format, Format::Rdf(_) | Format::MatrixMarket);
        self.caveats.may_repeat_triples |=
            matches!(format, Format::Rdf(_)) && self.settings.distinct.is_none();
    }

    /// Only a comma between cells shows that a file is not from where the comma is the decimal mark.
    pub fn delimited_by(&mut self, delimiter: &Delimiter) {
        if ![Delimiter::COMMA, Delimiter::Blanks].contains(delimiter) {
            self.typings.values_mut().flatten().for_each(Typing::distrust_points);
        }
        self.caveats.has_semicolons |= *delimiter == Delimiter::SEMICOLON;
    }

    /// Ends a file, and with it the wait for values that settle how it is written.
    pub fn end(&mut self) -> Result<()> {
        (0..self.typings.len())
            .try_for_each(|at| self.with_typing(at, |typing, take| typing.end_table(take)))
    }

    /// Picks among the columns of a file. Its rows may follow.
    pub fn pick(&mut self, heading: Heading) -> Result<Picks> {
        self.is_width_open |= self.settings.arity.is_none()
            && self.settings.columns.is_none()
            && (!heading.spare.is_empty() || self.has_partitions());
        let (picks, doubt) =
            Picks::new(heading, &self.partitions, &mut self.precedent, self.settings)?;
        doubt.into_iter().for_each(|doubt| self.warn(doubt));
        self.outlet.set_arity(picks.constants.len()).map_err(|it| it.prefixed(heading.file))?;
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

    /// Notes that a file lacks a column, or has it. The load fails if all its files lack it,
    /// unless it is optional.
    pub fn require(&mut self, column: &str, lack: Option<Diagnostic>) {
        let is_it = |it: &Column| matches!(it, Column::Named(name) if *name.text == *column);
        let mut picked = self.settings.columns.iter().flatten().zip(self.fields);
        let is_optional = picked.any(|(it, field)| is_it(it) && field.declared.is_optional);
        let with_option = |lack: Diagnostic| {
            let hint = lack.advice().unwrap_or_default().to_owned();
            lack.hint(
                hint + " (if every record may lack it, put `?` after its column in `@relation`)",
            )
        };
        match lack.filter(|_| !is_optional).map(with_option) {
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
        let mut lacking = Columns::default();
        for (column, &position) in picks.constants.iter().enumerate() {
            let declared = self.fields.get(column).map(|it| it.declared).unwrap_or_default();
            // No number, instant or boolean is empty.
            let text =
                cell(position).filter(|it| !it.is_empty() || declared.respelling().is_none());
            if text.is_none() && !declared.is_optional {
                lacking = lacking.with(column);
            }
            constants.push(text.map_or(MISSING, |text| self.respelled(text)));
        }
        let count = picks.count.map(cell);
        let is_whole = lacking.is_empty() && count != Some(None);
        if !is_whole {
            if self.settings.values.skips_missing {
                return Ok(());
            }
            self.note_gap(lacking, line);
        }
        if self.doubts_points && is_whole {
            for (column, text) in constants.iter().enumerate() {
                self.suspicions.constant(column, text, &self.place, line);
            }
        }
        let copies = match count.flatten().map(count::parse) {
            Some(Ok(copies)) => copies,
            Some(Err(fault)) if is_whole => return self.reject(line, fault),
            _ => Copies::ONE,
        };
        let tag = Tag { line, copies, lacking: (!is_whole).then_some(lacking) };
        if constants.iter().all(|text| text.is_ascii()) {
            return self.add(&constants, tag);
        }
        let composed: SmallVec<[_; 4]> = constants.iter().map(|text| normalized(text)).collect();
        self.add(&composed.iter().map(|text| &**text).collect::<SmallVec<[_; 4]>>(), tag)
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
        self.suspicions.bare(text.as_bytes(), &self.place, || line);
    }

    /// Takes the chosen cells of a row, which are a triple if the load names no relation.
    #[inline]
    fn add(&mut self, cells: &[&str], tag: Tag) -> Result<()> {
        let (relation, constants, tag) = match self.settings.relation {
            Some(relation) => (relation, cells, tag),
            // Without its predicate, a triple is of no relation.
            None if tag.lacking.is_some_and(|it| it.has(1)) => return Ok(()),
            None => {
                let lacking = tag.lacking.map(|it| it.iter().map(|column| column / 2).collect());
                (cells[1], &[cells[0], cells[2]][..], Tag { lacking, ..tag })
            }
        };
        match self.typings.get_index_of(relation) {
            Some(at) => self.with_typing(at, |typing, take| typing.row(constants, tag, take)),
            None => self.deliver(relation, Ok(constants), tag),
        }
    }

    /// Lends out one of the typings, with what takes its rows.
    fn with_typing(
        &mut self,
        at: usize,
        work: impl FnOnce(&mut Typing<Tag>, &mut dyn Taker<Tag>) -> Result<()>,
    ) -> Result<()> {
        let Some((&relation, slot)) = self.typings.get_index_mut(at) else { return Ok(()) };
        let Some(mut typing) = slot.take() else { return Ok(()) };
        let done = work(&mut typing, &mut |row: Result<&[&str], Misfit>, tag| {
            self.deliver(relation, row, tag)
        });
        self.typings[at] = Some(typing);
        done
    }

    #[inline]
    fn deliver(&mut self, relation: &str, row: Result<&[&str], Misfit>, tag: Tag) -> Result<()> {
        let delivered = match (row, tag.lacking) {
            (Ok(row), None) => self.outlet.add(relation, row, tag.copies),
            (Ok(row), Some(lacking)) => self.outlet.set_aside(relation, lacking, row, tag.copies),
            (Err(misfit), _) => return self.refuse(misfit, tag.line),
        };
        delivered.map_err(|error| match error.kind() {
            Code::LimitExceeded | Code::ArityMismatch => error.prefixed(&self.at(tag.line)),
            _ => error,
        })
    }

    /// Skipping cannot settle a convention, since it is not known which rows are the bad ones.
    #[cold]
    fn refuse(&mut self, misfit: Misfit, line: u64) -> Result<()> {
        match misfit.trouble {
            Trouble::Foreign => self.reject(line, Fault::new(misfit.cause, misfit.hint)),
            Trouble::Unsettled | Trouble::Inconsistent => {
                Err(refusal(misfit).prefixed(&self.at(line)))
            }
        }
    }

    /// Whether [`rows`](Self::rows) does all that the options ask.
    pub fn takes_rows(&self) -> bool {
        let Settings { after, integers, .. } = self.settings;
        self.outlet.takes_rows() && after.is_none() && *integers != Some(true)
    }

    /// Adds one copy each of some facts, which lie on the lines from `line` on. Their text is
    /// normalized, and has no quotes.
    pub fn rows(&mut self, rows: Rows, line: u64) -> Result<()> {
        if self.settings.nulls.is_none() {
            self.suspicions.bare_rows(rows, &self.place, line);
        }
        if self.doubts_points {
            self.suspicions.constant_rows(rows, &self.place, line);
        }
        if self.typings.is_empty() {
            return self.outlet.add_rows(rows);
        }
        self.kept.clear();
        for (line, row) in (line..).zip(rows.cells.chunks(rows.arity)) {
            if !self.keep(rows.text, row) {
                let cells: SmallVec<[&str; 8]> =
                    row.iter().map(|it| &rows.text[it.clone()]).collect();
                self.add(&cells, Tag { line, copies: Copies::ONE, lacking: None })?;
            }
        }
        self.outlet.add_rows(Rows { cells: &self.kept, ..rows })
    }

    /// Keeps a row without copying it, if each typed cell starts with its spelling.
    #[inline]
    fn keep(&mut self, text: &str, row: &[Range<usize>]) -> bool {
        let start = self.kept.len();
        self.kept.extend_from_slice(row);
        let is_kept = self.typings[0].iter().flat_map(Typing::spellers).all(|(column, speller)| {
            let cell = &mut self.kept[start + column];
            speller
                .kept(&text.as_bytes()[cell.clone()])
                .map(|it| cell.end = cell.start + it)
                .is_some()
        });
        self.kept.truncate(if is_kept { usize::MAX } else { start });
        is_kept
    }

    /// Gives the sink a chance to stop the load, while no facts are coming.
    pub fn stay_responsive(&mut self) -> Result<()> {
        self.outlet.flush()
    }

    #[cold]
    fn note_gap(&mut self, lacking: Columns, line: u64) {
        let Self { settings, precedent, place, .. } = self;
        self.tallies.note(Irregularity::EmptyCell, || {
            let name = |column: usize| {
                let own = precedent.as_ref().map(|first| &*first.names[column]);
                own.or(settings.declared.get(column).copied())
            };
            let names: Vec<&str> = lacking.iter().filter_map(name).collect();
            match names[..] {
                [] => format!("{place} {line}"),
                _ => format!("{place} {line}, which lacks {}", listed(&names, "and")),
            }
        });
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
        self.tallies.note(irregularity, || format!("{} {line}{detail}", self.place));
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
        self.outlet.flush()?;
        self.warnings.extend(self.tallies.warnings());
        self.warnings.extend(self.suspicions.warnings(&self.settings.target()));
        if self.outlet.is_empty() {
            let message = format!("{} gives no facts", self.settings.location);
            let empty = Diagnostic::new(Code::LoadEmpty, message);
            self.warnings.push(empty.hint(
                "check that it is the right file, and that it is complete; if it may be empty, add \
                 `allow = W303`",
            ));
        }
        self.warnings.retain(|warning| !self.settings.values.allows(warning.kind()));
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
            caveats: Caveats { dropped: self.outlet.dropped, ..self.caveats },
        })
    }
}
