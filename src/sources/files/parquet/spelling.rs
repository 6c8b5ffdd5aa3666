//! What the integers and bytes of a Parquet column stand for.

use half::f16;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::data_type::Int96;
use parquet::schema::types::ColumnDescriptor;

use crate::sources::datum::{Datum, NANOSECONDS_A_DAY};

/// How the values of a column are written as text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Spelling {
    Plain,
    Unsigned,
    Date,
    /// Since midnight, in units that have so many decimal places.
    Time {
        places: u32,
    },
    /// Likewise, since 1970.
    Moment {
        places: u32,
        is_utc: bool,
    },
    Decimal {
        scale: i8,
    },
    Uuid,
    Float16,
}

impl Spelling {
    /// That of a column, if its values have an evident one.
    pub fn of(column: &ColumnDescriptor) -> Option<Self> {
        use ConvertedType as C;
        let places = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 3,
            TimeUnit::MICROS => 6,
            TimeUnit::NANOS => 9,
        };
        Some(match (column.converted_type(), column.logical_type_ref()) {
            (_, Some(LogicalType::Timestamp(moment))) => {
                Self::Moment { places: places(&moment.unit), is_utc: moment.is_adjusted_to_u_t_c }
            }
            (_, Some(LogicalType::Time(time))) => Self::Time { places: places(&time.unit) },
            (C::TIMESTAMP_MILLIS, _) => Self::Moment { places: 3, is_utc: true },
            (C::TIMESTAMP_MICROS, _) => Self::Moment { places: 6, is_utc: true },
            (C::TIME_MILLIS, _) => Self::Time { places: 3 },
            (C::TIME_MICROS, _) => Self::Time { places: 6 },
            (C::UINT_8 | C::UINT_16 | C::UINT_32 | C::UINT_64, _) => Self::Unsigned,
            (C::INT_8 | C::INT_16 | C::INT_32 | C::INT_64, _) => Self::Plain,
            (C::UTF8 | C::ENUM | C::JSON, _) => Self::Plain,
            (C::DATE, _) => Self::Date,
            (C::DECIMAL, _) if column.type_precision() <= 38 => {
                Self::Decimal { scale: column.type_scale().try_into().ok()? }
            }
            (C::NONE, Some(LogicalType::Uuid)) => Self::Uuid,
            (C::NONE, Some(LogicalType::Float16)) => Self::Float16,
            (C::NONE, None | Some(LogicalType::Unknown)) => Self::Plain,
            _ => return None,
        })
    }

    pub fn integer(self, signed: i64, unsigned: u64) -> Datum<'static> {
        let nanoseconds = |units: i128, places: u32| units * 10_i128.pow(9 - places);
        match self {
            Spelling::Unsigned => Datum::Integer(unsigned.into()),
            Spelling::Date => Datum::Date(signed),
            Spelling::Time { places } => Datum::Time(nanoseconds(unsigned.into(), places)),
            Spelling::Moment { places, is_utc } => {
                Datum::Timestamp { nanoseconds: nanoseconds(signed.into(), places), is_utc }
            }
            Spelling::Decimal { scale } => Datum::Decimal { unscaled: signed.into(), scale },
            Spelling::Plain | Spelling::Uuid | Spelling::Float16 => Datum::Integer(signed.into()),
        }
    }

    /// `None` for bytes that are not text.
    pub fn bytes(self, bytes: &[u8]) -> Option<Datum<'_>> {
        match self {
            Spelling::Decimal { scale } if bytes.len() <= 16 => {
                let sign = -i128::from(bytes.first().is_some_and(|&byte| byte >= 0x80));
                let unscaled = bytes.iter().fold(sign, |sum, &byte| sum << 8 | i128::from(byte));
                Some(Datum::Decimal { unscaled, scale })
            }
            Spelling::Uuid => Some(Datum::Uuid(u128::from_be_bytes(bytes.try_into().ok()?))),
            Spelling::Float16 => Some(shortest(f16::from_le_bytes(bytes.try_into().ok()?))),
            Spelling::Plain => str::from_utf8(bytes).map(Datum::Text).ok(),
            _ => None,
        }
    }
}

/// A whole number as it is, and any other with the fewest digits that round to it, so that 0.1 stays `0.1`.
fn shortest(number: f16) -> Datum<'static> {
    let exact = number.to_f64();
    let mut rounded = (0..5).filter_map(|places| format!("{exact:.places$e}").parse().ok());
    let short = rounded.find(|&short| exact.fract() != 0.0 && f16::from_f64(short) == number);
    Datum::Float64(short.unwrap_or(exact))
}

/// The timestamp of Spark and Impala: nanoseconds since midnight, and a Julian day. It does not say
/// which time zone it is in.
pub fn old_moment(value: &Int96) -> Datum<'static> {
    const JULIAN_1970: i128 = 2_440_588;
    let [low, high, day] = [0, 1, 2].map(|word| value.data()[word]);
    let time = i128::from((u64::from(high) << 32 | u64::from(low)).cast_signed());
    let days = i128::from(day.cast_signed()) - JULIAN_1970;
    let mut nanoseconds = days * NANOSECONDS_A_DAY + time;
    // Spark counts microseconds in 64 bits, and lets the count wrap when it adds the Julian epoch. So
    // its last 6,700 years come out before its first, and with a negative time of day.
    if time <= 0 && nanoseconds < 1000 * i128::from(i64::MIN) {
        nanoseconds += 1000 << 64;
    }
    Datum::Timestamp { nanoseconds, is_utc: false }
}
