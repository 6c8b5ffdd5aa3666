//! Parquet: the picked columns only, a batch of rows at a time, each value as its usual text.

mod column;
mod nested;
mod pandas;
mod spelling;

use std::collections::BTreeSet;
use std::iter::Peekable;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::vec::IntoIter;

use parquet::basic::Type as Physical;
use parquet::column::reader::ColumnReader;
use parquet::errors::ParquetError;
use parquet::file::metadata::FileMetaData;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::SchemaDescriptor;

use self::column::Entry;
use self::nested::{Route, Value};
use self::pandas::{Notes, RangeIndex};
use self::spelling::Spelling;
use super::columns::{Heading, Picks, is_frame_index};
use super::fault::excerpt;
use super::input::Input;
use super::intake::Intake;
use super::path::{self, Path, Step};
use super::rounding::Rounding;
use super::settings::Settings;
use super::walk::{Branch, Node, Rows};
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::limits;
use crate::sources::request::{listed, suggestion};
use crate::syntax::printable;

const BATCH: usize = 4096;

/// The entries of one leaf in a batch.
type Entries = Peekable<IntoIter<Entry>>;

/// What is read of a file, and how it becomes rows.
struct Layout<'a> {
    picks: Picks,
    /// The position of each leaf that is read, and the way to it.
    leaves: Vec<(usize, Route<'a>)>,
    form: Form,
    /// The index of pandas and its position, if it is picked.
    index: Option<(usize, RangeIndex)>,
}

enum Form {
    /// Each leaf is the column at this position.
    Flat(Vec<usize>),
    Nested(Branch),
}

pub fn read(input: Input, settings: &Settings, intake: &mut Intake) -> Result<()> {
    let (name, file) = (input.name.clone(), input.into_file()?);
    let reader = guarded(&name, || SerializedFileReader::new(file))?;
    let metadata = reader.metadata().file_metadata();
    let schema = metadata.schema_descr();
    let mut layout = Layout::new(metadata, &name, settings, intake)?;
    let mut roundings = vec![Rounding::default(); layout.leaves.len()];
    let mut row = 0;
    for group in 0..reader.num_row_groups() {
        let mut columns: Vec<ColumnReader> = guarded(&name, || {
            let group = reader.get_row_group(group)?;
            layout.leaves.iter().map(|&(leaf, _)| group.get_column_reader(leaf)).collect()
        })?;
        let mut left = reader.metadata().row_group(group).num_rows().max(0) as usize;
        while left > 0 && !columns.is_empty() {
            let rows = left.min(BATCH);
            let mut batches: Vec<Entries> = Vec::new();
            let leaves = columns.iter_mut().zip(&layout.leaves).zip(&mut roundings);
            for ((reader, &(leaf, _)), rounding) in leaves {
                let leaf = schema.column(leaf);
                let mut entries = guarded(&name, || column::batch(reader, &leaf, rows, rounding))?;
                match &settings.nulls {
                    Some(nulls) => blank(&mut entries, nulls),
                    None if matches!(leaf.physical_type(), Physical::FLOAT | Physical::DOUBLE)
                        || Spelling::of(&leaf) == Some(Spelling::Float16) =>
                    {
                        report_nans(&entries, row, intake)
                    }
                    None => {}
                }
                batches.push(entries.into_iter().peekable());
            }
            layout.pour(&mut batches, row + 1..=row + rows as u64, intake)?;
            (row, left) = (row + rows as u64, left - rows);
        }
    }
    if settings.integers.is_none() {
        let leaves = layout.leaves.iter().zip(&roundings);
        for warning in leaves.filter_map(|((_, route), it)| it.warning(&route.path(), &name)) {
            intake.warn(warning);
        }
    }
    Ok(())
}

/// Takes the value from each entry that stands for none. The empty text is no such marker.
fn blank(entries: &mut [Entry], nulls: &[&str]) {
    for Entry { value, .. } in entries {
        if matches!(value, Value::Text(text) if !text.is_empty() && nulls.contains(&&**text)) {
            *value = Value::Missing;
        }
    }
}

/// The entries are floats, from the rows after `row`.
fn report_nans(entries: &[Entry], mut row: u64, intake: &mut Intake) {
    for entry in entries {
        row += u64::from(entry.repeated == 0);
        if let Value::Text(text) = &entry.value {
            intake.bare(text, row);
        }
    }
}

/// Runs a step of the Parquet library, which panics on some damaged files.
fn guarded<T>(name: &str, step: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
    let reason = match catch_unwind(AssertUnwindSafe(step)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) => printable(&error.to_string()).into_owned(),
        Err(_) => "it is damaged".to_owned(),
    };
    Err(Diagnostic::new(Code::FileUnreadable, format!("cannot read {name} as Parquet: {reason}"))
        .hint("the file must be whole, and plain or compressed with snappy, gzip, zstd, lz4 or Brotli"))
}

impl<'a> Layout<'a> {
    fn new(
        metadata: &'a FileMetaData,
        file: &str,
        settings: &Settings,
        intake: &mut Intake,
    ) -> Result<Self> {
        let schema = metadata.schema_descr();
        let routes = nested::routes(schema.root_schema()).ok_or_else(|| {
            let message = format!("{file} is nested more than {} deep", limits::NESTING);
            Diagnostic::new(Code::LimitExceeded, message).hint("export only the columns to load")
        })?;
        let fields = schema.root_schema().get_fields();
        let mut names: Vec<&str> = fields.iter().map(|field| field.name()).collect();
        let notes = Notes::of(metadata);
        // The parts of a partitioned frame do not know which of its rows they have.
        let index = notes
            .range_index(metadata.num_rows())
            .filter(|index| !intake.has_partitions() && !names.contains(&&*index.name));
        names.extend(index.as_ref().map(|index| &*index.name));
        let own = names.len();
        let mut paths: Vec<Path> = names.iter().map(|&name| Path::of(Step::key(name))).collect();
        for (name, path) in path::picked(settings, &names)? {
            names.push(&name.text);
            paths.push(path);
        }
        let is_spare = |&at: &usize| at >= fields.len() || is_frame_index(names[at]);
        let spare: Vec<usize> = (0..names.len()).filter(is_spare).collect();
        let picks = intake.pick(Heading { file, names: &names, spare: &spare })?;

        let (mut needed, mut root) = (BTreeSet::new(), Branch::default());
        let is_index = |column: &usize| (fields.len()..own).contains(column);
        for column in picks.all().filter(|column| !is_index(column)) {
            if let Some(kind) =
                notes.counted_type(names[column]).filter(|_| settings.integers.is_none())
            {
                intake.warn(counted(names[column], file, kind));
            }
            // Two fields may have one name.
            let is_own = |&leaf: &usize| {
                column >= fields.len() || schema.get_column_root_idx(leaf) == column
            };
            let leaves = leaves(schema, &routes, &paths[column], names[column], file)?;
            needed.extend(leaves.into_iter().filter(is_own));
            root.add(&paths[column], column);
        }
        // Even if only partitions are picked, some leaf has to count the rows.
        if needed.is_empty() && !routes.is_empty() {
            needed.insert(0);
        }
        let form = match needed.iter().all(|&leaf| routes[leaf].is_flat()) && names.len() == own {
            true => {
                Form::Flat(needed.iter().map(|&leaf| schema.get_column_root_idx(leaf)).collect())
            }
            false => Form::Nested(root),
        };
        let leaves = needed.into_iter().map(|leaf| (leaf, routes[leaf].clone())).collect();
        let index = picks.all().find(is_index).zip(index);
        Ok(Self { picks, leaves, form, index })
    }

    fn pour(
        &mut self,
        batches: &mut [Entries],
        rows: impl Iterator<Item = u64>,
        intake: &mut Intake,
    ) -> Result<()> {
        let picks = &self.picks;
        let mut cells = vec![None; picks.width];
        for row in rows {
            if let Some((column, index)) = &self.index {
                cells[*column] = Some(index.text(row).into());
            }
            match &mut self.form {
                Form::Flat(columns) => {
                    let mut is_text = true;
                    for (&column, entries) in columns.iter().zip(&mut *batches) {
                        let value = entries.next().map(|entry| entry.value);
                        is_text &= !matches!(value, Some(Value::NotText));
                        cells[column] = if let Some(Value::Text(text)) = value {
                            Some(text.into())
                        } else {
                            None
                        };
                    }
                    match is_text {
                        true => intake.row(&cells, picks, row)?,
                        false => intake.reject(row, nested::not_text())?,
                    }
                }
                Form::Nested(root) => {
                    let mut record = Value::Missing;
                    for ((_, route), entries) in self.leaves.iter().zip(&mut *batches) {
                        insert(&mut record, route, entries);
                    }
                    let mut rows = Rows { cells: cells.clone(), picks, intake, line: &|_| row };
                    root.pour(&record, record.open(), &mut rows)?;
                }
            }
        }
        Ok(())
    }
}

fn counted(column: &str, file: &str, kind: &str) -> Diagnostic {
    let (column, kind) = (excerpt(column), excerpt(kind));
    let message =
        format!("the column {column} of {file} holds {kind}, and was read as bare integers");
    Diagnostic::new(Code::ReadingGuessed, message)
        .hint("cast it to text before it is written, or add `integers = true` if those will do")
}

/// Puts the entries of a leaf for the next record into that record.
fn insert<'a>(record: &mut Value<'a>, route: &Route<'a>, entries: &mut Entries) {
    let (mut indexes, mut next) = (vec![0; route.lists()], entries.next());
    while let Some(Entry { repeated, defined, value }) = next {
        if let Some([moved, inner @ ..]) = indexes.get_mut((repeated as usize).wrapping_sub(1)..) {
            *moved += 1;
            inner.fill(0);
        }
        if let Some(place) = route.place(record, defined, &indexes) {
            *place = value;
        }
        next = entries.next_if(|entry| entry.repeated > 0);
    }
}

/// The leaves that are needed to follow a path, which is written `name`.
fn leaves(
    schema: &SchemaDescriptor,
    routes: &[Route],
    path: &Path,
    name: &str,
    file: &str,
) -> Result<Vec<usize>> {
    let readings = nested::readings(path, routes);
    let leaves_that = |holds: &dyn Fn(&Route, &[Step]) -> bool| -> Vec<usize> {
        let is_such = |&leaf: &usize| readings.iter().any(|steps| holds(&routes[leaf], steps));
        (0..routes.len()).filter(is_such).collect()
    };
    let on_way = leaves_that(&|route, steps| route.follows(steps).is_some());
    let is_reached = !leaves_that(&|route, steps| route.reaches(steps)).is_empty();
    let ends = leaves_that(&|route, steps| route.is_end_of(steps));
    let stops_at_optional = |steps: &Vec<Step>| {
        let is_there = |length| routes.iter().any(|route| route.reaches(&steps[..length]));
        (0..steps.len()).any(|at| steps[at].is_optional() && is_there(at) && !is_there(at + 1))
    };
    if !is_reached && readings.iter().any(stops_at_optional) {
        return Ok(on_way);
    }
    let column = excerpt(name);
    if !is_reached {
        let paths: Vec<String> = routes.iter().map(Route::path).collect();
        let paths: Vec<&str> = paths.iter().map(String::as_str).collect();
        return Err(Diagnostic::new(Code::ColumnUnknown, format!("{file} has no column {column}"))
            .hint(suggestion(name, &paths, "its columns are")));
    } else if path.gives_key {
        return Ok(on_way);
    }
    let (what, hint) = if ends.is_empty() {
        let inner: Vec<String> = on_way.iter().map(|&leaf| routes[leaf].path()).collect();
        ("nested values", format!("pick {} with `columns = [...]`", listed(&inner, "or")))
    } else if ends.iter().any(|&leaf| Spelling::of(&schema.column(leaf)).is_none()) {
        (
            "values that have no usual text",
            "cast it to text, or leave it out with `columns = [...]`".to_owned(),
        )
    } else {
        return Ok(on_way);
    };
    Err(Diagnostic::new(
        Code::FileUnreadable,
        format!("the column {column} of {file} holds {what}"),
    )
    .hint(hint))
}
