//! Reads the entries of one leaf, a batch of records at a time.

use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::schema::types::ColumnDescriptor;

use super::nested::Value;
use super::spelling::{Spelling, old_moment};
use crate::sources::datum::Datum;
use crate::sources::files::rounding::Rounding;

pub struct Entry {
    pub repeated: i16,
    pub defined: i16,
    pub value: Value<'static>,
}

/// The entries of exactly `records` records. A leaf without a spelling gives no text.
pub fn batch(
    reader: &mut ColumnReader,
    column: &ColumnDescriptor,
    records: usize,
    rounding: &mut Rounding,
) -> Result<Vec<Entry>, ParquetError> {
    use ColumnReader as R;
    let (spelling, present) = (Spelling::of(column), column.max_def_level());
    let spelt = |datum: Datum| Value::Text(datum.text());
    let mut float = |datum: Datum| {
        rounding.see(&datum);
        spelt(datum)
    };
    let text = |datum: Option<Datum>| datum.map_or(Value::NotText, spelt);
    let integer =
        |signed, unsigned| text(spelling.map(|spelling| spelling.integer(signed, unsigned)));
    let bytes = |bytes: &[u8]| text(spelling.and_then(|spelling| spelling.bytes(bytes)));
    match reader {
        R::BoolColumnReader(r) => entries(r, records, present, |&v| spelt(Datum::Boolean(v))),
        R::FloatColumnReader(r) => entries(r, records, present, |&v| float(Datum::Float32(v))),
        R::DoubleColumnReader(r) => entries(r, records, present, |&v| float(Datum::Float64(v))),
        R::Int32ColumnReader(r) => {
            entries(r, records, present, |&v| integer(v.into(), v.cast_unsigned().into()))
        }
        R::Int64ColumnReader(r) => entries(r, records, present, |&v| integer(v, v.cast_unsigned())),
        R::Int96ColumnReader(r) => entries(r, records, present, |v| spelt(old_moment(v))),
        R::ByteArrayColumnReader(r) => entries(r, records, present, |v| bytes(v.data())),
        R::FixedLenByteArrayColumnReader(r) => entries(r, records, present, |v| bytes(v.data())),
    }
}

/// An entry has a value if its definition level is `present`.
fn entries<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    records: usize,
    present: i16,
    spell: impl FnMut(&T::T) -> Value<'static>,
) -> Result<Vec<Entry>, ParquetError> {
    let (mut defined, mut repeated, mut values) = (Vec::new(), Vec::new(), Vec::new());
    let (read, _, count) =
        reader.read_records(records, Some(&mut defined), Some(&mut repeated), &mut values)?;
    if read != records {
        return Err(ParquetError::EOF("a column is shorter than its row group".to_owned()));
    }
    let mut values = values.iter().map(spell);
    // A level that can only be zero is not stored.
    let entry = |index: usize| {
        let [repeated, defined] =
            [&repeated, &defined].map(|levels| levels.get(index).copied().unwrap_or(0));
        let value = if defined == present { values.next() } else { None };
        Entry { repeated, defined, value: value.unwrap_or_default() }
    };
    Ok((0..count).map(entry).collect())
}
