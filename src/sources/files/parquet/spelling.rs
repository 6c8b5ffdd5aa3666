//! The usual text of each kind of value in Parquet.

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::data_type::Int96;
use parquet::schema::types::ColumnDescriptor;

const SECONDS_A_DAY: i64 = 86_400;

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
        scale: usize,
    },
    Uuid,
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
            (C::NONE, None | Some(LogicalType::Unknown)) => Self::Plain,
            _ => return None,
        })
    }

    pub fn integer(self, signed: i64, unsigned: u64) -> String {
        match self {
            Spelling::Unsigned => unsigned.to_string(),
            Spelling::Date => date(signed),
            Spelling::Time { places } => time(unsigned, places),
            Spelling::Moment { places, is_utc } => {
                let day = SECONDS_A_DAY * 10_i64.pow(places);
                let time = time(signed.rem_euclid(day).cast_unsigned(), places);
                format!("{}T{time}{}", date(signed.div_euclid(day)), if is_utc { "Z" } else { "" })
            }
            Spelling::Decimal { scale } => decimal(signed.into(), scale),
            Spelling::Plain | Spelling::Uuid => signed.to_string(),
        }
    }

    /// `None` for bytes that are not text.
    pub fn bytes(self, bytes: &[u8]) -> Option<String> {
        match self {
            Spelling::Decimal { scale } if bytes.len() <= 16 => {
                let sign = -i128::from(bytes.first().is_some_and(|&byte| byte >= 0x80));
                Some(decimal(
                    bytes.iter().fold(sign, |sum, &byte| sum << 8 | i128::from(byte)),
                    scale,
                ))
            }
            Spelling::Uuid => {
                let mut text = format!("{:032x}", u128::from_be_bytes(bytes.try_into().ok()?));
                [20, 16, 12, 8].into_iter().for_each(|at| text.insert(at, '-'));
                Some(text)
            }
            Spelling::Plain => str::from_utf8(bytes).map(str::to_owned).ok(),
            _ => None,
        }
    }
}

/// The timestamp of Spark and Impala: nanoseconds since midnight, and a Julian day. It does not say
/// which time zone it is in.
pub fn old_moment(value: &Int96) -> String {
    const JULIAN_1970: i64 = 2_440_588;
    let [low, high, day] = [0, 1, 2].map(|word| value.data()[word]);
    let (nanoseconds, whole_day) =
        ((u64::from(high) << 32 | u64::from(low)).cast_signed(), SECONDS_A_DAY * 10_i64.pow(9));
    let day = i64::from(day.cast_signed()) - JULIAN_1970 + nanoseconds.div_euclid(whole_day);
    format!("{}T{}", date(day), time(nanoseconds.rem_euclid(whole_day).cast_unsigned(), 9))
}

/// A time has no zeros at the end of its fraction, so that its text does not depend on the unit.
fn time(units: u64, places: u32) -> String {
    let (seconds, fraction) = (units / 10_u64.pow(places), units % 10_u64.pow(places));
    let fraction = format!(".{fraction:0width$}", width = places as usize);
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!("{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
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
