//! What a text that has no type looks like, and how it would then be read.

use std::net::Ipv4Addr;

use super::amount::{Amount, Mark, infinity};
use super::date::{Order, Written, clock};
use super::notation::Epoch;
use crate::condition::instant::{self, Rest};
use crate::condition::{Number, Rereading, Scheme};

/// No longer text looks like a value.
const LONGEST: usize = 64;

const UNITS: [&str; 22] = [
    "%", "k", "K", "M", "bn", "g", "kg", "t", "lb", "lbs", "mm", "cm", "km", "l", "ml", "kB", "KB",
    "MB", "GB", "TB", "MiB", "GiB",
];

/// With their seconds. Of two that start alike, the longer is first.
const PERIODS: [(&str, &str); 12] = [
    ("ms", "0.001"),
    ("second", "1"),
    ("sec", "1"),
    ("s", "1"),
    ("minute", "60"),
    ("min", "60"),
    ("m", "60"),
    ("hour", "3600"),
    ("h", "3600"),
    ("day", "86400"),
    ("d", "86400"),
    ("week", "604800"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Look {
    Amount,
    Date,
    Time,
    Duration,
    Version(Scheme),
    Epoch(Epoch),
}

// Where a text has only one reading, both rereadings of a pair give that.
static AMOUNTS: [Rereading; 2] = [
    Rereading { name: "as_amount", noun: "amounts", read: |it| amount(it, Mark::ALL) },
    Rereading {
        name: "with_decimal_comma",
        noun: "amounts with a decimal comma",
        read: |it| amount(it, [Mark::Comma, Mark::Point]),
    },
];
static DATES: [Rereading; 2] = [
    Rereading {
        name: "day_first",
        noun: "dates with the day first",
        read: |it| date(it, Order::ALL),
    },
    Rereading {
        name: "month_first",
        noun: "dates with the month first",
        read: |it| date(it, [Order::MonthFirst, Order::DayFirst]),
    },
];
static TIME: [Rereading; 1] = [Rereading { name: "as_time", noun: "times", read: time }];
static DURATION: [Rereading; 1] =
    [Rereading { name: "as_duration", noun: "durations", read: duration }];
static EPOCHS: [Rereading; 4] = [
    Rereading {
        name: "from_seconds",
        noun: "seconds from 1970",
        read: |it| epoch(it, Epoch::Seconds),
    },
    Rereading {
        name: "from_ms",
        noun: "milliseconds from 1970",
        read: |it| epoch(it, Epoch::Milliseconds),
    },
    Rereading {
        name: "from_us",
        noun: "microseconds from 1970",
        read: |it| epoch(it, Epoch::Microseconds),
    },
    Rereading {
        name: "from_ns",
        noun: "nanoseconds from 1970",
        read: |it| epoch(it, Epoch::Nanoseconds),
    },
];

impl Look {
    /// Those that a text can suggest by itself, the likelier first.
    pub const OF_TEXTS: [Look; 7] = [
        Look::Amount,
        Look::Date,
        Look::Time,
        Look::Duration,
        Look::Version(Scheme::Semver),
        Look::Version(Scheme::Pep440),
        Look::Version(Scheme::Debian),
    ];

    /// The ways to read a text with this look. There are two if it may be ambiguous.
    pub fn schemes(self) -> Vec<Scheme> {
        let rereadings: &'static [Rereading] = match self {
            Look::Version(scheme) => return vec![scheme],
            Look::Amount => &AMOUNTS,
            Look::Date => &DATES,
            Look::Time => &TIME,
            Look::Duration => &DURATION,
            Look::Epoch(unit) => std::slice::from_ref(&EPOCHS[unit as usize]),
        };
        rereadings.iter().map(Scheme::Reread).collect()
    }

    /// What texts with this look are, in the plural.
    pub fn noun(self) -> &'static str {
        if self == Look::Date { "dates" } else { self.schemes()[0].noun() }
    }

    pub fn reads(self, text: &str) -> bool {
        match self {
            Look::Amount | Look::Date => self.conventions(text).contains(&true),
            Look::Time => time(text).is_some(),
            Look::Duration => duration(text).is_some(),
            Look::Version(scheme) => scheme.read(text).is_ok(),
            Look::Epoch(unit) => Look::of_count(text) == Some(Look::Epoch(unit)),
        }
    }

    /// Whether a text fits the convention of each of two [schemes](Self::schemes).
    pub fn conventions(self, text: &str) -> [bool; 2] {
        match self {
            Look::Amount => Mark::ALL.map(|mark| amount(text, [mark]).is_some()),
            Look::Date => Order::ALL.map(|order| date(text, [order]).is_some()),
            _ => [true, false],
        }
    }

    /// Whether a text that is no number and no instant gives reason to read its column so. Many ids can be read
    /// as versions, and are none.
    pub fn is_suggested_by(self, text: &str) -> bool {
        (!matches!(self, Look::Version(_)) || is_like_version(text))
            && self.reads(text)
            && text.parse::<Ipv4Addr>().is_err()
    }

    /// That of a number which would be a likely instant, if it counted from 1970.
    pub fn of_count(text: &str) -> Option<Look> {
        let whole = text.split_once('.').map_or(text, |(whole, _)| whole);
        let is_digits = whole.bytes().all(|byte| byte.is_ascii_digit());
        Epoch::likely_for(whole.len()).filter(|_| is_digits).map(Look::Epoch)
    }
}

/// Whether a text that is no number and no instant looks like a value with an order of its own.
pub fn looks_like_value(text: &str) -> bool {
    let is_id = text.starts_with(|c: char| c.is_ascii_lowercase())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    !is_id
        && text.len() <= LONGEST
        && text.bytes().any(|byte| byte.is_ascii_digit())
        && (has_unit(text) || Look::OF_TEXTS.iter().any(|look| look.is_suggested_by(text)))
}

/// Whether it is like `48 kg`, which has an order but no reading.
pub fn has_unit(text: &str) -> bool {
    let is_amount = |rest: &str| Look::Amount.reads(rest.trim_end());
    UNITS.iter().any(|unit| text.strip_suffix(unit).is_some_and(is_amount))
}

/// Whether it is like `25.000`, which is a number with either decimal mark.
#[inline]
pub fn may_group_thousands(text: &str) -> bool {
    matches!(text.as_bytes(), [.., b'.', _, _, _]) && Look::Amount.conventions(text) == [true; 2]
}

fn is_like_version(text: &str) -> bool {
    let release = text.strip_prefix(['v', 'V']).unwrap_or(text);
    let release = release
        .split_once(':')
        .map_or(release, |(epoch, rest)| if epoch.len() < 3 { rest } else { "" });
    let mut rest = Rest(release);
    let is_dotted =
        !rest.run(u8::is_ascii_digit).is_empty() && rest.skip(b".") && rest.digits(1).is_some();
    is_dotted && !is_long_date(text)
}

fn is_long_date(text: &str) -> bool {
    text.len() >= 10 && Look::Date.reads(text)
}

fn amount<const N: usize>(text: &str, marks: [Mark; N]) -> Option<String> {
    let Some(amount) = Amount::parse(text) else { return infinity(text).map(str::to_owned) };
    marks.into_iter().find_map(|mark| amount.spelling(mark))
}

fn date<const N: usize>(text: &str, orders: [Order; N]) -> Option<String> {
    // `1.2.10` is a version.
    let is_short = text.len() < 8 && !text.contains('/');
    let (written, mut spelt) = (Written::parse(text).filter(|_| !is_short)?, String::new());
    orders.into_iter().find_map(|order| written.stamp(order))?.spell(&mut spelt).map(|()| spelt)
}

/// In seconds. The hours of one that has no `am` or `pm` may pass a day.
fn time(text: &str) -> Option<String> {
    let mut rest = Rest(text);
    let (hours, clock) = match clock(&mut rest) {
        Some(clock) => (0, clock),
        None => {
            rest = Rest(text);
            (rest.run(u8::is_ascii_digit).parse::<u16>().ok()?, rest.clock(0)?)
        }
    };
    let seconds = 3_600 * i32::from(hours) + clock.seconds;
    rest.0.is_empty().then(|| Number::parse(&format!("{seconds}.{}", clock.fraction))?.decimal())?
}

/// The seconds of `1h 30m`, `2 days` or `PT90M`.
fn duration(text: &str) -> Option<String> {
    if text.starts_with('P') {
        let span: jiff::Span = text.parse().ok()?;
        let seconds = span.to_duration(jiff::SpanRelativeTo::days_are_24_hours()).ok()?;
        return Some(seconds.as_secs_f64().to_string());
    }
    let (mut rest, mut total) = (Rest(text), Number::from(0));
    loop {
        let count = Number::parse(rest.run(|byte| byte.is_ascii_digit() || *byte == b'.'))?;
        rest.skip(b" ");
        let (name, seconds) = PERIODS.into_iter().find(|(name, _)| rest.0.starts_with(name))?;
        rest.0 = &rest.0[name.len()..];
        _ = name.len() > 2 && rest.skip(b"s");
        total = total.plus(&count.times(&Number::parse(seconds)?));
        rest.run(|byte| b", ".contains(byte));
        if rest.0.is_empty() {
            return total.decimal();
        }
    }
}

fn epoch(text: &str, unit: Epoch) -> Option<String> {
    instant::spelled(&Number::parse(text)?.divided_by(&unit.per_second().into())?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_have_their_look() {
        let version = Look::Version(Scheme::Semver);
        for (text, look) in [
            ("12,500.00", Look::Amount),
            ("120,50 €", Look::Amount),
            ("28/02/2025", Look::Date),
            ("03.04.2025", Look::Date),
            ("3 March 2025", Look::Date),
            ("9:30", Look::Time),
            ("100:05:00", Look::Time),
            ("1h 30m", Look::Duration),
            ("2 days", Look::Duration),
            ("PT90M", Look::Duration),
            ("1.9.0", version),
            ("v1.2.10", version),
            ("1.0.post1", Look::Version(Scheme::Pep440)),
            ("1:2.3-4+deb12u1", Look::Version(Scheme::Debian)),
        ] {
            assert_eq!(
                Look::OF_TEXTS.into_iter().find(|it| it.is_suggested_by(text)),
                Some(look),
                "{text}"
            );
            assert!(looks_like_value(text), "{text}");
        }
        assert_eq!([time("12:30 am"), duration("1h 30m")].map(Option::unwrap), ["1800", "5400"]);
        assert!(looks_like_value("48 kg") && looks_like_value("7.5%"));
    }

    #[test]
    fn ids_have_none() {
        for text in [
            "p10",
            "P10",
            "3f9a1c",
            "10.0.0.9",
            "192.168.100.200",
            "10.0.0.0/8",
            "fe80::1",
            "SW1A 1AA",
            "1234 AB",
            "12345-6789",
            "555-1234",
            "12D",
            "CVE-2024-1234",
            "INV-2024/001",
            "00:1b:44:11:3a:b7",
            "Louis 14",
            "report.2.pdf",
        ] {
            assert!(!looks_like_value(text), "{text}");
        }
    }
}
