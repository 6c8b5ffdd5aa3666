//! Instants, as ISO 8601 and the tools that nearly follow it write them.
//!
//! The calendar is that of `jiff`. Its parsers would not do: they end two days before the year 9999
//! does, round off nothing finer than a nanosecond, and take texts that here are numbers.

use jiff::SignedDuration;
use jiff::civil::Date;

use super::number::Number;

pub const SECONDS_A_DAY: i64 = 86_400;
const EPOCH: Date = Date::constant(1970, 1, 1);

/// An instant in the parts in which it is written.
#[derive(Clone, Copy, Debug)]
pub struct Stamp<'a> {
    pub date: Date,
    pub clock: Option<Clock<'a>>,
    /// The seconds by which its zone is ahead of UTC, if it names one.
    pub offset: Option<i32>,
}

/// A time of day.
#[derive(Clone, Copy, Debug, Default)]
pub struct Clock<'a> {
    /// Since midnight.
    pub seconds: i32,
    /// The digits after their point.
    pub fraction: &'a str,
}

impl<'a> Stamp<'a> {
    /// Reads `YYYY-MM-DD`, with or without a time and a zone.
    #[inline]
    pub fn parse(text: &'a str) -> Option<Self> {
        let mut rest = Rest(text);
        let date = date(rest.digits(4)?, rest.after(b'-')?, rest.after(b'-')?)?;
        let has_clock = rest.0.as_bytes().get(3) == Some(&b':') && rest.skip(b"Tt ");
        let clock = if has_clock { Some(rest.clock(2)?) } else { None };
        // `2024-05-01-02` is more likely to be the second of something on that day.
        let is_numbered = !has_clock && rest.0.starts_with('-') && !rest.0.contains(':');
        let offset = if rest.0.is_empty() { None } else { Some(rest.zone()?) };
        (!is_numbered).then_some(Self { date, clock, offset })
    }

    /// The whole seconds from 1970. Without a zone it is in UTC.
    pub fn whole_seconds(&self) -> i64 {
        let within = self.clock.unwrap_or_default().seconds - self.offset.unwrap_or(0);
        self.date.duration_since(EPOCH).as_secs() + i64::from(within)
    }

    /// Appends its one spelling. `None` if in UTC it is not in a year of four digits.
    pub fn spell(&self, out: &mut String) -> Option<()> {
        let Clock { seconds, fraction } = self.clock.unwrap_or_default();
        let within = i64::from(seconds - self.offset.unwrap_or(0));
        match within {
            0..SECONDS_A_DAY => spell_parts(self.date, within, fraction, out),
            _ => spell(self.whole_seconds(), fraction, out),
        }
    }
}

/// The seconds from 1970 to an instant.
pub fn seconds(text: &str) -> Option<Number> {
    let stamp = Stamp::parse(text)?;
    let whole = Number::from(stamp.whole_seconds());
    match stamp.clock.unwrap_or_default().fraction {
        "" => Some(whole),
        digits => Some(Number::parse(&format!(".{digits}"))?.plus(&whole)),
    }
}

/// The one spelling of the instant so many seconds from 1970: `2024-05-01T08:00:00Z`, or at midnight
/// `2024-05-01`. `None` if it is not in a year of four digits, or has no finite decimal.
pub fn spelled(seconds: &Number) -> Option<String> {
    /// From the year 0 to 1970. Counted from there, no instant has a negative fraction.
    const EARLIEST: i64 = -62_167_219_200;
    let decimal = seconds.minus(&EARLIEST.into()).decimal().filter(|it| !it.starts_with('-'))?;
    let (whole, fraction) = decimal.split_once('.').unwrap_or((&decimal, ""));
    let mut text = String::new();
    spell(whole.parse::<i64>().ok()? + EARLIEST, fraction, &mut text)?;
    Some(text)
}

/// A day of the Gregorian calendar, if it has that day.
#[inline]
pub fn date(year: i32, month: i32, day: i32) -> Option<Date> {
    Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()
}

/// The day so many days after 1970-01-01.
pub fn date_after(days: i64) -> Option<Date> {
    EPOCH.checked_add(SignedDuration::from_secs(days.checked_mul(SECONDS_A_DAY)?)).ok()
}

fn spell(whole: i64, fraction: &str, out: &mut String) -> Option<()> {
    let date = date_after(whole.div_euclid(SECONDS_A_DAY))?;
    spell_parts(date, whole.rem_euclid(SECONDS_A_DAY), fraction, out)
}

fn spell_parts(date: Date, seconds: i64, fraction: &str, out: &mut String) -> Option<()> {
    let year = i64::from(u16::try_from(date.year()).ok()?);
    let fraction = fraction.trim_end_matches('0');
    let (month, day) = (date.month().into(), date.day().into());
    let pairs =
        [year / 100, year % 100, month, day, seconds / 3600, seconds / 60 % 60, seconds % 60];
    let mut text = *b"0000-00-00T00:00:00";
    for (at, pair) in [0, 2, 5, 8, 11, 14, 17].into_iter().zip(pairs) {
        text[at] += (pair / 10) as u8;
        text[at + 1] += (pair % 10) as u8;
    }
    let text = str::from_utf8(&text).ok()?;
    match (seconds, fraction) {
        (0, "") => *out += &text[..10],
        (_, "") => out.extend([text, "Z"]),
        _ => out.extend([text, ".", fraction, "Z"]),
    }
    Some(())
}

/// What is left to read of a date or a time.
#[derive(Clone, Copy)]
pub struct Rest<'a>(pub &'a str);

impl<'a> Rest<'a> {
    /// Passes one of some ASCII characters.
    #[inline]
    pub fn skip(&mut self, any: &[u8]) -> bool {
        let is_there = self.0.as_bytes().first().is_some_and(|first| any.contains(first));
        self.0 = &self.0[usize::from(is_there)..];
        is_there
    }

    /// Passes a word, in any letter case.
    pub fn skip_word(&mut self, word: &str) -> bool {
        let split = self.0.split_at_checked(word.len());
        split
            .filter(|(start, _)| start.eq_ignore_ascii_case(word))
            .map(|it| self.0 = it.1)
            .is_some()
    }

    /// Takes the ASCII characters of a kind that come next.
    #[inline]
    pub fn run(&mut self, is_of_kind: impl Fn(&u8) -> bool) -> &'a str {
        let run;
        (run, self.0) = self.0.split_at(self.0.bytes().take_while(is_of_kind).count());
        run
    }

    #[inline]
    pub fn digits(&mut self, count: usize) -> Option<i32> {
        let append =
            |sum: i32, byte: &u8| byte.is_ascii_digit().then(|| 10 * sum + i32::from(byte - b'0'));
        let number = self.0.as_bytes().get(..count)?.iter().try_fold(0, append)?;
        self.0 = &self.0[count..];
        Some(number)
    }

    /// Two digits after a separator.
    #[inline]
    fn after(&mut self, separator: u8) -> Option<i32> {
        self.skip(&[separator]).then(|| self.digits(2))?
    }

    /// `HH:MM`, with or without seconds. The hour has so many digits.
    #[inline]
    pub fn clock(&mut self, hour_digits: usize) -> Option<Clock<'a>> {
        let (hour, minute) = (self.digits(hour_digits)?, self.after(b':')?);
        let (mut second, mut fraction) = (0, "");
        if self.skip(b":") {
            second = self.digits(2)?;
            if self.skip(b".,") {
                fraction = Some(self.run(u8::is_ascii_digit)).filter(|it| !it.is_empty())?;
            }
        }
        let seconds = 3_600 * hour + 60 * minute + second;
        (hour < 24 && minute < 60 && second <= 60).then_some(Clock { seconds, fraction })
    }

    /// The seconds by which a zone is ahead of UTC, if it is all that is left.
    pub fn zone(mut self) -> Option<i32> {
        self.skip(b" ");
        let is_named = self.skip(b"Zz") || self.skip_word("UTC") || self.skip_word("GMT");
        if self.0.is_empty() {
            return is_named.then_some(0);
        }
        let sign = if self.0.starts_with('-') { -1 } else { 1 };
        let hours = self.skip(b"+-").then(|| self.digits(2))??;
        let minutes = if self.skip(b":") { self.digits(2)? } else { self.digits(2).unwrap_or(0) };
        // Go, Java and JavaScript add the zone's name to its offset.
        let is_done = match self.0.as_bytes() {
            [] | [b'[', .., b']'] | [b' ', b'(', .., b')'] => true,
            [b' ', name @ ..] => {
                (3..=5).contains(&name.len()) && name.iter().all(u8::is_ascii_uppercase)
            }
            _ => false,
        };
        (is_done && hours < 24 && minutes < 60).then_some(sign * (3_600 * hours + 60 * minutes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_unix_time() {
        // From GNU date.
        for (text, expected, spelt) in [
            ("1970-01-01", "0", "1970-01-01"),
            ("2000-02-29", "951782400", "2000-02-29"),
            ("1900-03-01", "-2203891200", "1900-03-01"),
            ("0000-01-01", "-62167219200", "0000-01-01"),
            ("9999-12-31 23:59:59", "253402300799", "9999-12-31T23:59:59Z"),
            ("1969-12-31T23:59:59.75Z", "-0.25", "1969-12-31T23:59:59.75Z"),
            ("2024-01-01 01:30:00.250+01:30", "1704067200.25", "2024-01-01T00:00:00.25Z"),
            ("2024-01-01T00:00-0500", "1704085200", "2024-01-01T05:00:00Z"),
            ("2024-01-01 02:00:00+02", "1704067200", "2024-01-01"),
            ("2024-01-01 00:00:00 UTC", "1704067200", "2024-01-01"),
            ("2024-01-01 00:00:00 +0100", "1704063600", "2023-12-31T23:00:00Z"),
            ("2024-01-01 01:00:00 +0100 CET", "1704067200", "2024-01-01"),
            ("2024-01-01T01:00+01:00[Europe/Paris]", "1704067200", "2024-01-01"),
            ("2024-01-01Z", "1704067200", "2024-01-01"),
            ("2024-01-01-05:00", "1704085200", "2024-01-01T05:00:00Z"),
        ] {
            let (seconds, mut direct) = (seconds(text).unwrap(), String::new());
            assert_eq!(seconds.decimal().unwrap(), expected, "{text}");
            Stamp::parse(text).unwrap().spell(&mut direct).unwrap();
            assert_eq!([spelled(&seconds).unwrap(), direct], [spelt; 2]);
        }
        for text in [
            "1900-02-29",
            "2024-13-01",
            "2024-00-10",
            "2024-1-1",
            "2024-01-01T",
            "2024-01-01 ",
            "2024-01-01-02",
            "2024-01-01T24:00",
            "2024-01-01T10:00:00.",
            "2024-01-01 10:00 CET",
            "2024-01-01x",
            "202é-01-01",
        ] {
            assert!(seconds(text).is_none(), "{text}");
        }
        assert_eq!(spelled(&1_704_067_200_000.into()), None);
    }
}
