//! The values of an Arrow array, by the type that a Parquet file would give them.
//!
//! An array from outside is unchecked. So it is either validated here, or read with bounds checks.

use arrow_array::cast::AsArray;
use arrow_array::types::{self, ArrowPrimitiveType, ByteArrayType};
use arrow_array::{Array, GenericByteArray};
use arrow_buffer::{ArrowNativeType, NullBuffer};
use arrow_schema::{ArrowError, DataType, Field, TimeUnit};
use mdl::Datum;

/// Reads the value in a row that is not null into its place. Returning it would cost a stalled copy
/// for each cell.
type Getter<'a> = Box<dyn Fn(usize, &mut Datum<'a>) -> Result<(), NotText> + Send + Sync + 'a>;

/// A value's bytes are not UTF-8.
pub struct NotText;

pub struct Column<'a> {
    nulls: Option<&'a NullBuffer>,
    getter: Getter<'a>,
}

/// Why an array cannot be read.
pub enum Refusal {
    NoText,
    /// An extension type, whose values are not what they are stored as.
    Extension(String),
    Damaged(ArrowError),
}

impl<'a> Column<'a> {
    pub fn new(array: &'a dyn Array, field: &Field) -> Result<Self, Refusal> {
        // For these types, validation would go through all that a slice shares with other slices.
        if !matches!(array.data_type(), DataType::Utf8 | DataType::LargeUtf8) {
            array.to_data().validate_full().map_err(Refusal::Damaged)?;
        }
        Ok(Self { nulls: array.nulls(), getter: getter(array, field)? })
    }

    #[inline]
    pub fn read(&self, row: usize, place: &mut Datum<'a>) -> Result<(), NotText> {
        if self.nulls.is_some_and(|nulls| nulls.is_null(row)) {
            *place = Datum::Null;
            return Ok(());
        }
        (self.getter)(row, place)
    }
}

fn getter<'a>(array: &'a dyn Array, field: &Field) -> Result<Getter<'a>, Refusal> {
    use DataType as D;
    use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
    use types::*;
    const MILLISECONDS_A_DAY: i64 = 86_400_000;
    let decimal = |unscaled, scale| Datum::Decimal { unscaled, scale };
    let stored = match array.data_type() {
        D::Dictionary(_, values) => values,
        stored => stored,
    };
    match (field.extension_type_name(), stored) {
        (None, _)
        | (_, D::Null | D::Utf8 | D::LargeUtf8 | D::Utf8View)
        | (Some("arrow.bool8"), D::Int8)
        | (Some("arrow.uuid"), D::FixedSizeBinary(_)) => {}
        (Some(name), _) => return Err(Refusal::Extension(name.to_owned())),
    }
    Ok(match *array.data_type() {
        D::Null => by_row(|_| Some(Datum::Null)),
        D::Boolean => by_row(|row| Some(Datum::Boolean(array.as_boolean().value(row)))),
        D::Int8 if field.extension_type_name() == Some("arrow.bool8") => {
            each::<Int8Type>(array, |byte| Datum::Boolean(byte != 0))
        }
        D::Int8 => integers::<Int8Type>(array, Datum::Integer),
        D::Int16 => integers::<Int16Type>(array, Datum::Integer),
        D::Int32 => integers::<Int32Type>(array, Datum::Integer),
        D::Int64 => integers::<Int64Type>(array, Datum::Integer),
        D::UInt8 => integers::<UInt8Type>(array, Datum::Integer),
        D::UInt16 => integers::<UInt16Type>(array, Datum::Integer),
        D::UInt32 => integers::<UInt32Type>(array, Datum::Integer),
        D::UInt64 => integers::<UInt64Type>(array, Datum::Integer),
        D::Float32 => each::<Float32Type>(array, Datum::Float32),
        D::Float64 => each::<Float64Type>(array, Datum::Float64),
        D::Decimal32(_, scale) => integers::<Decimal32Type>(array, move |it| decimal(it, scale)),
        D::Decimal64(_, scale) => integers::<Decimal64Type>(array, move |it| decimal(it, scale)),
        D::Decimal128(_, scale) => integers::<Decimal128Type>(array, move |it| decimal(it, scale)),
        D::Date32 => each::<Date32Type>(array, |days| Datum::Date(days.into())),
        D::Date64 => each::<Date64Type>(array, |it| Datum::Date(it.div_euclid(MILLISECONDS_A_DAY))),
        D::Time32(unit) | D::Time64(unit) => {
            let time = move |units| Datum::Time(units * nanoseconds(unit));
            match unit {
                Second => integers::<Time32SecondType>(array, time),
                Millisecond => integers::<Time32MillisecondType>(array, time),
                Microsecond => integers::<Time64MicrosecondType>(array, time),
                Nanosecond => integers::<Time64NanosecondType>(array, time),
            }
        }
        D::Timestamp(unit, ref zone) => {
            let is_utc = zone.is_some();
            let moment =
                move |units| Datum::Timestamp { nanoseconds: units * nanoseconds(unit), is_utc };
            match unit {
                Second => integers::<TimestampSecondType>(array, moment),
                Millisecond => integers::<TimestampMillisecondType>(array, moment),
                Microsecond => integers::<TimestampMicrosecondType>(array, moment),
                Nanosecond => integers::<TimestampNanosecondType>(array, moment),
            }
        }
        D::Utf8 => texts(array.as_string::<i32>()),
        D::LargeUtf8 => texts(array.as_string::<i64>()),
        D::Binary => texts(array.as_binary::<i32>()),
        D::LargeBinary => texts(array.as_binary::<i64>()),
        D::Utf8View => {
            let array = array.as_string_view();
            by_row(|row| Some(Datum::Text(array.value(row))))
        }
        D::BinaryView => by_row(|row| text(array.as_binary_view().value(row))),
        D::FixedSizeBinary(_) => {
            let array = array.as_fixed_size_binary();
            let uuid =
                |bytes: &[u8]| Some(Datum::Uuid(u128::from_be_bytes(bytes.try_into().ok()?)));
            match field.extension_type_name() {
                None => by_row(|row| text(array.value(row))),
                Some(_) => by_row(move |row| uuid(array.value(row))),
            }
        }
        D::Dictionary(..) => {
            let array = array.as_any_dictionary();
            let values = Column::new(array.values(), field)?;
            // Without values, every key is null.
            let keys = if array.values().is_empty() { Vec::new() } else { array.normalized_keys() };
            Box::new(move |row, place| values.read(keys[row], place))
        }
        _ => return Err(Refusal::NoText),
    })
}

/// `value` gives `None` for bytes that are not text.
fn by_row<'a>(value: impl Fn(usize) -> Option<Datum<'a>> + Send + Sync + 'a) -> Getter<'a> {
    Box::new(move |row, place| value(row).map(|value| *place = value).ok_or(NotText))
}

fn each<'a, T: ArrowPrimitiveType>(
    array: &'a dyn Array,
    datum: impl Fn(T::Native) -> Datum<'a> + Send + Sync + 'a,
) -> Getter<'a> {
    let values: &[T::Native] = array.as_primitive::<T>().values();
    by_row(move |row| Some(datum(values[row])))
}

fn integers<'a, T: ArrowPrimitiveType<Native: Into<i128>>>(
    array: &'a dyn Array,
    datum: impl Fn(i128) -> Datum<'a> + Send + Sync + 'a,
) -> Getter<'a> {
    each::<T>(array, move |number| datum(number.into()))
}

fn texts<T: ByteArrayType>(array: &GenericByteArray<T>) -> Getter<'_> {
    let (offsets, bytes) = (array.value_offsets(), array.value_data());
    let offset = |row: usize| offsets[row].as_usize();
    let start = offset(0);
    // Checking all the text at once is faster. If that fails, the fault may yet lie under a null.
    match bytes.get(start..offset(array.len())).and_then(|all| str::from_utf8(all).ok()) {
        Some(all) => by_row(move |row| {
            let span = offset(row).checked_sub(start)?..offset(row + 1).checked_sub(start)?;
            all.get(span).map(Datum::Text)
        }),
        None => by_row(move |row| text(bytes.get(offset(row)..offset(row + 1))?)),
    }
}

fn text(bytes: &[u8]) -> Option<Datum<'_>> {
    str::from_utf8(bytes).ok().map(Datum::Text)
}

fn nanoseconds(unit: TimeUnit) -> i128 {
    match unit {
        TimeUnit::Second => 1_000_000_000,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1_000,
        TimeUnit::Nanosecond => 1,
    }
}
