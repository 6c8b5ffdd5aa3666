//! Dates as people write them: with the name of a month, or with the day or the month first.

use jiff::civil::Date;
use jiff::fmt::strtime::BrokenDownTime;

use crate::condition::instant::{Clock, Rest, Stamp, date};

#[rustfmt::skip]
const MONTHS: [&str; 12] = [
    "january", "february", "march", "april", "may", "june", "july", "august", "september", "october",
    "november", "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Order {
    DayFirst,
    MonthFirst,
}

impl Order {
    pub const ALL: [Order; 2] = [Order::DayFirst, Order::MonthFirst];
}

/// A text that has the form of a date, with or without a time.
#[derive(Clone, Copy, Debug)]
pub struct Written<'a> {
    day: Day,
    clock: Option<Clock<'a>>,
    offset: Option<i32>,
}

#[derive(Clone, Copy, Debug)]
enum Day {
    Known(Date),
    /// A day and a month in some order, and then the year.
    Open {
        numbers: [i32; 2],
        year: Year,
        separator: char,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Year {
    Whole(i32),
    /// Two digits.
    Short(i32),
}

impl Year {
    /// A short one is from 1969 to 2068, as in POSIX.
    fn number(self) -> i32 {
        match self {
            Year::Whole(year) => year,
            Year::Short(year) => year + if year < 69 { 2000 } else { 1900 },
        }
    }
}

impl<'a> Written<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        if let Some(Stamp { date, clock, offset }) = Stamp::parse(text) {
            return Some(Self { day: Day::Known(date), clock, offset });
        }
        let mut rest = Rest(text);
        if name(&mut rest, &WEEKDAYS).is_some() {
            gap(&mut rest);
        }
        match name(&mut rest, &MONTHS) {
            Some(month) => Self::after_month(month, rest),
            None => Self::with_time(numbers_first(&mut rest)?, rest),
        }
    }

    /// `May 1, 2024`, or as git and `date` write it, `May 1 08:00:00 2024`.
    fn after_month(month: i32, mut rest: Rest<'a>) -> Option<Self> {
        gap(&mut rest);
        let day = small(&mut rest)?;
        gap(&mut rest);
        let known = |year| date(year, month, day).map(Day::Known);
        let mut later = rest;
        let Some(clock) = later.clock(2) else {
            return Self::with_time(known(rest.digits(4)?)?, rest);
        };
        let offset = later.skip_word(" UTC").then_some(0);
        gap(&mut later);
        let day = known(later.digits(4)?)?;
        let offset = if later.0.is_empty() { offset } else { Some(later.zone()?) };
        Some(Self { day, clock: Some(clock), offset })
    }

    /// Reads a text by a pattern of `strptime`. A time may follow a pattern that has none.
    pub fn by_pattern(pattern: &str, text: &'a str) -> Option<Self> {
        let (parts, length) = BrokenDownTime::parse_prefix(pattern, text).ok()?;
        // `%Y` takes `24` for the year 24.
        let day = Day::Known(parts.to_date().ok().filter(|date| date.year() >= 100)?);
        let rest = Rest(text.get(length..)?);
        if parts.hour().is_none() {
            return Self::with_time(day, rest);
        }
        let time = parts.to_time().ok()?;
        let seconds = time.duration_since(jiff::civil::Time::midnight()).as_secs() as i32;
        let fraction = match time.subsec_nanosecond() {
            0 => "",
            nanoseconds => fraction_in(text, nanoseconds)?,
        };
        let offset = parts.offset().map(|offset| offset.seconds());
        let offset = if rest.0.is_empty() { offset } else { Some(rest.zone()?) };
        Some(Self { day, clock: Some(Clock { seconds, fraction }), offset })
    }

    fn with_time(day: Day, mut rest: Rest<'a>) -> Option<Self> {
        if rest.0.is_empty() {
            return Some(Self { day, clock: None, offset: None });
        }
        let clock = match rest.skip(b"T") && !rest.0.contains(':') {
            true => compact_clock(&mut rest)?,
            false => {
                _ = rest.skip_word(" at") || rest.skip(b",:");
                rest.skip(b" ");
                clock(&mut rest)?
            }
        };
        let offset = if rest.0.is_empty() { None } else { Some(rest.zone()?) };
        Some(Self { day, clock: Some(clock), offset })
    }

    /// `None` if there is no such day.
    pub fn stamp(&self, order: Order) -> Option<Stamp<'a>> {
        let date = match (self.day, order) {
            (Day::Known(date), _) => date,
            (Day::Open { numbers: [day, month], year, .. }, Order::DayFirst)
            | (Day::Open { numbers: [month, day], year, .. }, Order::MonthFirst) => {
                date(year.number(), month, day)?
            }
        };
        Some(Stamp { date, clock: self.clock, offset: self.offset })
    }

    /// Whether it says which number is the day.
    pub fn is_plain(&self) -> bool {
        matches!(self.day, Day::Known(_))
    }

    /// Whether it ends in two digits that may be a year, or else the day.
    pub fn has_short_year(&self) -> bool {
        matches!(self.day, Day::Open { year: Year::Short(_), .. })
    }

    /// If it does not say which number is the day, the value of `dates` that does.
    pub fn pattern(&self, order: Order) -> Option<String> {
        let Day::Open { separator, .. } = self.day else { return None };
        let year = if self.has_short_year() { 'y' } else { 'Y' };
        let [first, second] = if order == Order::DayFirst { ['d', 'm'] } else { ['m', 'd'] };
        Some(format!("%{first}{separator}%{second}{separator}%{year}"))
    }
}

/// `9:30`, `09:30:15.5` or `9:30 pm`.
pub fn clock<'a>(rest: &mut Rest<'a>) -> Option<Clock<'a>> {
    const NOON: i32 = 12 * 3_600;
    let mut clock = rest.clock(rest.0.find(':').filter(|digits| (1..=2).contains(digits))?)?;
    let mut later = Rest(rest.0.trim_start());
    if let Some(half) = ["am", "pm"].iter().position(|half| later.skip_word(half)) {
        (3_600..NOON + 3_600).contains(&clock.seconds).then_some(())?;
        clock.seconds = clock.seconds % NOON + half as i32 * NOON;
        *rest = later;
    }
    Some(clock)
}

/// `080000`, of the basic format of ISO 8601.
fn compact_clock<'a>(rest: &mut Rest<'a>) -> Option<Clock<'a>> {
    let (hour, minute, second) = (rest.digits(2)?, rest.digits(2)?, rest.digits(2).unwrap_or(0));
    let fraction = if rest.skip(b".") { rest.run(u8::is_ascii_digit) } else { "" };
    let seconds = 3_600 * hour + 60 * minute + second;
    (hour < 24 && minute < 60 && second <= 60).then_some(Clock { seconds, fraction })
}

/// The digits in a text that were read as so many nanoseconds.
fn fraction_in(text: &str, nanoseconds: i32) -> Option<&str> {
    let digits = format!("{nanoseconds:09}");
    let digits = digits.trim_end_matches('0');
    text.find(digits).map(|start| &text[start..start + digits.len()])
}

/// `20240501`, `2024/5/1`, `1 May 2024` or `01/05/2024`.
fn numbers_first(rest: &mut Rest) -> Option<Day> {
    let known = |year, month, day| date(year, month, day).map(Day::Known);
    let separator = |rest: &mut Rest| rest.0.chars().next().filter(|_| rest.skip(b"/-."));
    match rest.0.bytes().take_while(u8::is_ascii_digit).count() {
        8 => known(rest.digits(4)?, rest.digits(2)?, rest.digits(2)?),
        4 => {
            let (year, first) = (rest.digits(4)?, separator(rest)?);
            let month = name(rest, &MONTHS).or_else(|| small(rest))?;
            (separator(rest)? == first).then(|| known(year, month, small(rest)?))?
        }
        _ => {
            let first = small(rest)?;
            let mut named = *rest;
            gap(&mut named);
            if let Some(month) = name(&mut named, &MONTHS) {
                *rest = named;
                gap(rest);
                return known(year(rest)?.number(), month, first);
            }
            let (before, second, after) = (separator(rest)?, small(rest)?, separator(rest)?);
            (before == after).then_some(Day::Open {
                numbers: [first, second],
                year: year(rest)?,
                separator: after,
            })
        }
    }
}

/// The number from 1 of the name that comes next, in full or cut to three letters or more.
fn name(rest: &mut Rest, names: &[&str]) -> Option<i32> {
    let mut later = *rest;
    let word = Some(later.run(u8::is_ascii_alphabetic)).filter(|word| word.len() >= 3)?;
    let (number, _) = (1..).zip(names).find(|(_, name)| Rest(name).skip_word(word))?;
    *rest = later;
    Some(number)
}

/// A day or a month, as in `5`, `05` or `5th`.
fn small(rest: &mut Rest) -> Option<i32> {
    let number = rest.digits(2).or_else(|| rest.digits(1))?;
    _ = ["st", "nd", "rd", "th"].iter().any(|ending| rest.skip_word(ending));
    Some(number)
}

fn year(rest: &mut Rest) -> Option<Year> {
    rest.digits(4).map(Year::Whole).or_else(|| rest.digits(2).map(Year::Short))
}

fn gap(rest: &mut Rest) {
    rest.run(|byte| b" ,.-/".contains(byte));
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spelt(written: Option<Written>, order: Order) -> String {
        let mut text = String::new();
        written.and_then(|it| it.stamp(order)?.spell(&mut text));
        text
    }

    #[test]
    fn names_and_leading_years_need_no_order() {
        for (text, expected) in [
            ("2024/5/1", "2024-05-01"),
            ("20240501", "2024-05-01"),
            ("20240501T080000Z", "2024-05-01T08:00:00Z"),
            ("2024-05-01 8:00", "2024-05-01T08:00:00Z"),
            ("1 May 2024", "2024-05-01"),
            ("01-MAY-24", "2024-05-01"),
            ("Sept. 3rd, 2024", "2024-09-03"),
            ("May 1, 2024 at 12:05 AM", "2024-05-01T00:05:00Z"),
            ("May 1, 2024, 12:05 pm", "2024-05-01T12:05:00Z"),
            ("Wed, 01 May 2024 08:00:00 GMT", "2024-05-01T08:00:00Z"),
            ("Wed May 1 10:00:00 2024 +0200", "2024-05-01T08:00:00Z"),
            ("Wed May  1 08:00:00 UTC 2024", "2024-05-01T08:00:00Z"),
            ("01/May/2024:10:00:00 +0200", "2024-05-01T08:00:00Z"),
            ("31 April 2024", ""),
            ("May 2024", ""),
            ("1 May 2024 13:00 pm", ""),
            ("1.2.3", ""),
            ("1/2-2024", ""),
            ("1/2/20245", ""),
        ] {
            assert_eq!(
                Order::ALL.map(|it| spelt(Written::parse(text), it)),
                [expected; 2],
                "{text}"
            );
        }
    }

    #[test]
    fn numbers_alone_are_read_in_either_order() {
        let both = |text| Order::ALL.map(|order| spelt(Written::parse(text), order));
        assert_eq!(both("01/02/2024"), ["2024-02-01", "2024-01-02"]);
        assert_eq!(both("13.2.2024 17:30"), ["2024-02-13T17:30:00Z", ""]);
    }

    #[test]
    fn a_pattern_says_where_each_part_is() {
        for (pattern, text, expected) in [
            ("%d.%m.%Y", "01.02.2024", "2024-02-01"),
            ("%d.%m.%Y", "1.2.2024 17:30", "2024-02-01T17:30:00Z"),
            ("%d.%m.%Y", "01.02.24", ""),
            ("%y%m%d %Hh%M %z", "240201 17h30 +0100", "2024-02-01T16:30:00Z"),
            ("%m/%d/%y %T%.f", "02/01/24 17:30:00.050", "2024-02-01T17:30:00.05Z"),
        ] {
            assert_eq!(
                spelt(Written::by_pattern(pattern, text), Order::DayFirst),
                expected,
                "{text}"
            );
        }
    }
}
