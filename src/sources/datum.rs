//! Typed values, and the one text of each. Parquet files and data frames both spell by it, so
//! their constants join.

use std::fmt::{self, Display, Write};

use jiff::civil::Date;

use crate::condition::instant;

/// No 64-bit integer is larger.
pub const LARGEST_ID: f64 = u64::MAX as f64;

pub const NANOSECONDS_A_DAY: i128 = 86_400_000_000_000;

/// A typed value in a [`Frame`](crate::Frame). It displays as its constant, which is the text that it
/// has in a Parquet file.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Datum<'a> {
    /// No value, so its row gives no fact.
    Null,
    /// Plain text, without quotes or escapes.
    Text(&'a str),
    /// `true` or `false`.
    Boolean(bool),
    /// A whole number.
    Integer(i128),
    /// A whole one of up to 64 bits is spelt as the integer that it is, so 2.0 is `2`, and any other as
    /// briefly as it can be. In a frame, NaN is no value.
    Float64(f64),
    /// Spelt as briefly as it can be in single precision, so that 0.1 stays `0.1`.
    Float32(f32),
    /// `unscaled` × 10^−`scale`, with all its decimal places, as in `1.50`.
    Decimal {
        /// The digits, without the point.
        unscaled: i128,
        /// How many of them follow the point. Below zero, how many zeros follow them.
        scale: i8,
    },
    /// Days since 1970-01-01, spelt as `2024-02-29`.
    Date(i64),
    /// Nanoseconds since midnight, spelt as `12:30:00.25`.
    Time(i128),
    /// Spelt as `2024-02-29T12:30:00`.
    Timestamp {
        /// Since the start of 1970.
        nanoseconds: i128,
        /// Whether it is in UTC, which adds a `Z`. Otherwise it has no time zone.
        is_utc: bool,
    },
    /// Spelt in lower case, with hyphens.
    Uuid(u128),
}

impl Display for Datum<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text())
    }
}

impl Datum<'_> {
    /// Data frames write NaN for no value.
    #[inline]
    pub(crate) fn is_missing(&self) -> bool {
        match self {
            Datum::Null => true,
            Datum::Float64(number) => number.is_nan(),
            Datum::Float32(number) => number.is_nan(),
            _ => false,
        }
    }

    /// The number whose digits are its text, if there is a small one.
    #[inline]
    pub(crate) fn as_id(&self) -> Option<u32> {
        match *self {
            Datum::Integer(number) => number.try_into().ok(),
            // Bits are compared because −0.0 is spelt with its sign.
            Datum::Float64(number) => {
                Some(number as u32).filter(|&id| f64::from(id).to_bits() == number.to_bits())
            }
            _ => None,
        }
    }

    pub(crate) fn text(&self) -> String {
        let mut text = String::new();
        self.spell(&mut text);
        text
    }

    /// Appends its text.
    pub(crate) fn spell(&self, out: &mut String) {
        match *self {
            Datum::Null => {}
            Datum::Text(text) => *out += text,
            Datum::Boolean(truth) => *out += if truth { "true" } else { "false" },
            Datum::Integer(number) => *out += itoa::Buffer::new().format(number),
            // Writing to a `String` cannot fail.
            Datum::Float64(number) if number.fract() == 0.0 && number.abs() <= LARGEST_ID => {
                _ = write!(out, "{number:.0}")
            }
            Datum::Float64(number) => _ = write!(out, "{number}"),
            Datum::Float32(number) => _ = write!(out, "{number}"),
            Datum::Decimal { unscaled, scale } => *out += &decimal(unscaled, scale),
            Datum::Date(days) => *out += &date(days.into()),
            Datum::Time(nanoseconds) => *out += &time(nanoseconds),
            Datum::Timestamp { nanoseconds, is_utc } => {
                let day = date(nanoseconds.div_euclid(NANOSECONDS_A_DAY));
                let time = time(nanoseconds.rem_euclid(NANOSECONDS_A_DAY));
                _ = write!(out, "{day}T{time}{}", if is_utc { "Z" } else { "" });
            }
            Datum::Uuid(bits) => {
                let start = out.len();
                _ = write!(out, "{bits:032x}");
                [20, 16, 12, 8].into_iter().for_each(|at| out.insert(start + at, '-'));
            }
        }
    }
}

fn sign(number: i128) -> &'static str {
    if number < 0 { "-" } else { "" }
}

/// A time has no zeros at the end of its fraction, so that its text does not depend on the unit.
fn time(nanoseconds: i128) -> String {
    const SECOND: u128 = 1_000_000_000;
    let (sign, length) = (sign(nanoseconds), nanoseconds.unsigned_abs());
    let (seconds, fraction) = (length / SECOND, format!(".{:09}", length % SECOND));
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!("{sign}{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

fn decimal(unscaled: i128, scale: i8) -> String {
    let places = usize::from(scale.unsigned_abs());
    if scale <= 0 {
        return format!("{unscaled}{}", "0".repeat(if unscaled == 0 { 0 } else { places }));
    }
    let digits = format!("{:0width$}", unscaled.unsigned_abs(), width = places + 1);
    let (whole, fraction) = digits.split_at(digits.len() - places);
    format!("{}{whole}.{fraction}", sign(unscaled))
}

/// The Gregorian date so many days after 1970-01-01.
fn date(days: i128) -> String {
    // The calendar repeats every 400 years, and a file may hold a year of more than four digits.
    let (era, day) = (days.div_euclid(146_097), days.rem_euclid(146_097) as i64);
    let date = instant::date_after(day).unwrap_or(Date::MAX);
    format!("{:04}-{:02}-{:02}", i128::from(date.year()) + 400 * era, date.month(), date.day())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_has_its_text() {
        let decimal = |unscaled, scale| Datum::Decimal { unscaled, scale };
        for (datum, text) in [
            (Datum::Float64(2.0), "2"),
            (Datum::Float64(-0.0), "-0"),
            (Datum::Float64(-(2f64.powi(60))), "-1152921504606846976"),
            (Datum::Float64(1e23), "100000000000000000000000"),
            (Datum::Float32(0.1), "0.1"),
            (decimal(-5, 2), "-0.05"),
            (decimal(12, -3), "12000"),
            (decimal(0, -3), "0"),
            (Datum::Date(19_782), "2024-02-29"),
            (Datum::Time(45_000_250_000_000), "12:30:00.25"),
            (Datum::Timestamp { nanoseconds: -1, is_utc: true }, "1969-12-31T23:59:59.999999999Z"),
            (Datum::Uuid(0xab), "00000000-0000-0000-0000-0000000000ab"),
        ] {
            assert_eq!(datum.text(), text);
        }
    }

    #[test]
    fn an_id_is_spelt_as_its_number() {
        let floats = [0.0, -0.0, 2.0, 2.5, -2.0, 4_294_967_295.0, 4_294_967_296.0, f64::NAN];
        let integers = [0, 7, -7, 1 << 32].map(Datum::Integer);
        for datum in floats.map(Datum::Float64).into_iter().chain(integers) {
            let text = datum.text();
            assert_eq!(datum.as_id(), text.parse().ok(), "{text}");
        }
    }
}
