//! Instants, as ISO 8601 writes them. A date library would be a large part of the smallest build,
//! for this one format.

use super::number::Number;

/// The seconds from 1970 to `YYYY-MM-DD`, with or without a time and a zone. Without a zone it is UTC.
pub fn seconds(text: &str) -> Option<Number> {
    let mut rest = Rest(text);
    let (year, month, day) = (rest.digits(4)?, rest.after('-')?, rest.after('-')?);
    let mut whole = 86_400 * days(year, month, day)?;
    let mut fraction = Number::from(0);
    if rest.skip(&['T', 't', ' ']) {
        let (hour, minute) = (rest.digits(2)?, rest.after(':')?);
        let mut second = 0;
        if rest.skip(&[':']) {
            second = rest.digits(2)?;
            if let Some(digits) = rest.0.strip_prefix('.') {
                let after = digits.trim_start_matches(|c: char| c.is_ascii_digit());
                fraction = Number::parse(&rest.0[..rest.0.len() - after.len()])?;
                rest.0 = after;
            }
        }
        (hour < 24 && minute < 60 && second <= 60).then_some(())?;
        whole += 3_600 * hour + 60 * minute + second - rest.zone()?;
    }
    rest.0.is_empty().then(|| fraction.plus(&whole.into()))
}

/// The days from 1970 to a day of the Gregorian calendar, if it has that day.
fn days(year: i64, month: i64, day: i64) -> Option<i64> {
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let lengths = [31, 28 + i64::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let month = usize::try_from(month - 1).ok()?;
    (1..=*lengths.get(month)?).contains(&day).then(|| {
        let before =
            |year: i64| 365 * year + (year + 3) / 4 - (year + 99) / 100 + (year + 399) / 400;
        before(year) - before(1970) + lengths[..month].iter().sum::<i64>() + day - 1
    })
}

struct Rest<'a>(&'a str);

impl Rest<'_> {
    fn skip(&mut self, any: &[char]) -> bool {
        self.0.strip_prefix(any).map(|rest| self.0 = rest).is_some()
    }

    fn digits(&mut self, count: usize) -> Option<i64> {
        let (digits, rest) = self.0.split_at_checked(count)?;
        self.0 = rest;
        digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| digits.parse().ok())?
    }

    /// Two digits after a separator.
    fn after(&mut self, separator: char) -> Option<i64> {
        self.skip(&[separator]).then(|| self.digits(2))?
    }

    /// The seconds by which a zone is ahead of UTC.
    fn zone(&mut self) -> Option<i64> {
        let sign = if self.0.starts_with('-') { -1 } else { 1 };
        if self.skip(&['Z', 'z']) || !self.skip(&['+', '-']) {
            return Some(0);
        }
        let hours = self.digits(2)?;
        let minutes = if self.skip(&[':']) || !self.0.is_empty() { self.digits(2)? } else { 0 };
        (hours < 24 && minutes < 60).then_some(sign * (3_600 * hours + 60 * minutes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_unix_time() {
        // From GNU date.
        for (text, expected) in [
            ("1970-01-01", "0"),
            ("2000-02-29", "951782400"),
            ("1900-03-01", "-2203891200"),
            ("2024-12-31T23:59:59Z", "1735689599"),
            ("2024-01-01 01:30:00.250+01:30", "1704067200.25"),
            ("2024-01-01T00:00-0500", "1704085200"),
            ("2024-01-01 02:00:00+02", "1704067200"),
        ] {
            assert_eq!(seconds(text).unwrap().decimal().unwrap(), expected, "{text}");
        }
        for text in [
            "1900-02-29",
            "2024-13-01",
            "2024-00-10",
            "2024-1-1",
            "2024-01-01T",
            "2024-01-01T24:00",
            "2024-01-01T10:00:00.",
            "2024-01-01x",
            "202é-01-01",
        ] {
            assert!(seconds(text).is_none(), "{text}");
        }
    }
}
