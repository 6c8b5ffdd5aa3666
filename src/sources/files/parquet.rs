//! Parquet: the picked columns only, a batch of rows at a time, each value as its usual text.

use std::fs::File;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use parquet::basic::{ConvertedType, LogicalType, Type as Physical};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::{ColumnDescriptor, SchemaDescriptor};

use super::Cell;
use super::fault::{Fault, excerpt};
use super::input::{Input, failure};
use super::intake::Intake;
use crate::diagnostic::{Code, Diagnostic, Result};
use crate::syntax::printable;

const BATCH: usize = 4096;

/// How the values of a column are written as text.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Spelling {
    Plain,
    Unsigned,
    Date,
    Decimal { scale: usize },
    Uuid,
}

/// A value as text: `None` for a null, and an error for bytes that are not text.
type Spelled = Option<Result<String, ()>>;

pub fn read(input: Input, intake: &mut Intake) -> Result<()> {
    let Input { name, bytes, plain, .. } = input;
    // The table of contents is at the end, so a stream has to be stored first.
    let file = plain.map_or_else(|| spool(bytes), Ok).map_err(|error| failure(&name, &error))?;
    let reader = guarded(&name, || SerializedFileReader::new(file))?;
    let schema = reader.metadata().file_metadata().schema_descr();
    let fields = schema.root_schema().get_fields();
    let picks = intake.pick(&fields.iter().map(|field| field.name()).collect::<Vec<_>>(), &name)?;
    let leaves: Vec<_> =
        picks.all().map(|field| leaf(schema, field, &name)).collect::<Result<_>>()?;

    let (mut cells, mut row): (Vec<Cell>, u64) = (vec![None; fields.len()], 0);
    for group in 0..reader.num_row_groups() {
        let mut columns: Vec<ColumnReader> = guarded(&name, || {
            let group = reader.get_row_group(group)?;
            leaves.iter().map(|&(leaf, _)| group.get_column_reader(leaf)).collect()
        })?;
        let mut left = reader.metadata().row_group(group).num_rows().max(0) as usize;
        while left > 0 && !columns.is_empty() {
            let rows = left.min(BATCH);
            let mut batches: Vec<Vec<Spelled>> = guarded(&name, || {
                let columns = columns.iter_mut().zip(&leaves);
                columns.map(|(column, &(_, spelling))| batch(column, spelling, rows)).collect()
            })?;
            for index in 0..rows {
                row += 1;
                let mut is_text = true;
                for (field, batch) in picks.all().zip(&mut batches) {
                    let value = batch[index].take().transpose();
                    is_text &= value.is_ok();
                    cells[field] = value.unwrap_or_default().map(Into::into);
                }
                if is_text {
                    intake.row(&cells, &picks, row)?;
                } else {
                    let fault = Fault::new("a value is not UTF-8 text", "cast its column to text");
                    intake.reject(row, fault)?;
                }
            }
            left -= rows;
        }
    }
    Ok(())
}

fn spool(mut bytes: impl io::Read) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(&mut bytes, &mut file).map(|_| file)
}

/// Runs a step of the Parquet library, which panics on some damaged files.
fn guarded<T>(name: &str, step: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
    let reason = match catch_unwind(AssertUnwindSafe(step)) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) => printable(&error.to_string()).into_owned(),
        Err(_) => "it is damaged".to_owned(),
    };
    Err(Diagnostic::new(Code::FileUnreadable, format!("cannot read {name} as Parquet: {reason}"))
        .hint("the file must be whole, and plain or compressed with snappy, gzip, zstd or lz4"))
}

/// The stored column behind a field, if its values have one evident spelling.
fn leaf(schema: &SchemaDescriptor, field: usize, name: &str) -> Result<(usize, Spelling)> {
    let described = &schema.root_schema().get_fields()[field];
    let leaf = (0..schema.num_columns()).find(|&leaf| schema.get_column_root_idx(leaf) == field);
    let leaf =
        leaf.filter(|&leaf| described.is_primitive() && schema.column(leaf).max_rep_level() == 0);
    leaf.and_then(|leaf| Some((leaf, spelling(&schema.column(leaf))?))).ok_or_else(|| {
        let column = excerpt(described.name());
        let message = format!("the column {column} of {name} holds nested values, times or bytes");
        Diagnostic::new(Code::FileUnreadable, message)
            .hint("cast it to text, or leave it out with `columns = [...]`")
    })
}

fn spelling(column: &ColumnDescriptor) -> Option<Spelling> {
    use ConvertedType as C;
    match (column.converted_type(), column.logical_type_ref()) {
        (C::UINT_8 | C::UINT_16 | C::UINT_32 | C::UINT_64, _) => Some(Spelling::Unsigned),
        (C::INT_8 | C::INT_16 | C::INT_32 | C::INT_64, _) => Some(Spelling::Plain),
        (C::UTF8 | C::ENUM | C::JSON, _) => Some(Spelling::Plain),
        (C::DATE, _) => Some(Spelling::Date),
        (C::DECIMAL, _) if column.type_precision() <= 38 => {
            Some(Spelling::Decimal { scale: column.type_scale().try_into().ok()? })
        }
        (C::NONE, Some(LogicalType::Uuid)) => Some(Spelling::Uuid),
        (C::NONE, None | Some(LogicalType::Unknown))
            if column.physical_type() != Physical::INT96 =>
        {
            Some(Spelling::Plain)
        }
        _ => None,
    }
}

fn batch(
    column: &mut ColumnReader,
    spelling: Spelling,
    rows: usize,
) -> Result<Vec<Spelled>, ParquetError> {
    use ColumnReader as R;
    match column {
        R::BoolColumnReader(column) => values(column, rows, |value| Ok(value.to_string())),
        R::FloatColumnReader(column) => values(column, rows, |value| Ok(value.to_string())),
        R::DoubleColumnReader(column) => values(column, rows, |value| Ok(value.to_string())),
        R::Int32ColumnReader(column) => values(column, rows, |&value| {
            Ok(spelling.integer(value.into(), value.cast_unsigned().into()))
        }),
        R::Int64ColumnReader(column) => {
            values(column, rows, |&value| Ok(spelling.integer(value, value.cast_unsigned())))
        }
        R::ByteArrayColumnReader(column) => {
            values(column, rows, |value| spelling.bytes(value.data()))
        }
        R::FixedLenByteArrayColumnReader(column) => {
            values(column, rows, |value| spelling.bytes(value.data()))
        }
        R::Int96ColumnReader(column) => values(column, rows, |_| Err(())),
    }
}

/// Exactly `rows` values.
fn values<T: DataType>(
    column: &mut ColumnReaderImpl<T>,
    rows: usize,
    spell: impl Fn(&T::T) -> Result<String, ()>,
) -> Result<Vec<Spelled>, ParquetError> {
    let (mut levels, mut present) = (Vec::new(), Vec::new());
    if column.read_records(rows, Some(&mut levels), None, &mut present)?.0 != rows {
        return Err(ParquetError::EOF("a column is shorter than its row group".to_owned()));
    }
    // A column that cannot be null has no levels.
    let mut present = present.iter().map(spell);
    Ok((0..rows)
        .map(|row| if levels.get(row) == Some(&0) { None } else { present.next() })
        .collect())
}

impl Spelling {
    fn integer(self, signed: i64, unsigned: u64) -> String {
        match self {
            Spelling::Unsigned => unsigned.to_string(),
            Spelling::Date => date(signed),
            Spelling::Decimal { scale } => decimal(signed.into(), scale),
            Spelling::Plain | Spelling::Uuid => signed.to_string(),
        }
    }

    fn bytes(self, bytes: &[u8]) -> Result<String, ()> {
        match self {
            Spelling::Decimal { scale } if bytes.len() <= 16 => {
                let sign = -i128::from(bytes.first().is_some_and(|&byte| byte >= 0x80));
                Ok(decimal(
                    bytes.iter().fold(sign, |sum, &byte| sum << 8 | i128::from(byte)),
                    scale,
                ))
            }
            Spelling::Uuid => {
                let mut text =
                    format!("{:032x}", u128::from_be_bytes(bytes.try_into().or(Err(()))?));
                [20, 16, 12, 8].into_iter().for_each(|at| text.insert(at, '-'));
                Ok(text)
            }
            Spelling::Plain => str::from_utf8(bytes).map(str::to_owned).or(Err(())),
            _ => Err(()),
        }
    }
}

fn decimal(unscaled: i128, scale: usize) -> String {
    let digits = format!("{:0width$}", unscaled.unsigned_abs(), width = scale + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    let (sign, point) = (if unscaled < 0 { "-" } else { "" }, if scale > 0 { "." } else { "" });
    format!("{sign}{whole}{point}{fraction}")
}

/// The Gregorian date so many days after 1970-01-01.
fn date(days: i64) -> String {
    // Any 400 years have the same number of days, and no year has more than 366.
    let (era, mut day) = (days.div_euclid(146_097), days.rem_euclid(146_097));
    let leap_days = |year: i64| year / 4 - year / 100 + year / 400;
    let start = |year: i64| 365 * (year - 1970) + leap_days(year - 1) - leap_days(1969);
    let mut year = 1970 + day / 366;
    while start(year + 1) <= day {
        year += 1;
    }
    day -= start(year);
    let february = 28 + leap_days(year) - leap_days(year - 1);
    let mut month = 1;
    for length in [31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30] {
        if day < length {
            break;
        }
        (day, month) = (day - length, month + 1);
    }
    format!("{:04}-{month:02}-{:02}", year + 400 * era, day + 1)
}
