//! What a program can state about how a source writes its values.

use jiff::civil::Time;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use super::amount::Mark;
use crate::condition::instant::{Rest, Stamp};
use crate::text::Text;

#[derive(Clone, Debug, Default)]
pub struct Notation {
    pub decimal: Option<Mark>,
    /// A pattern of `strptime`.
    pub dates: Option<Text>,
    pub epoch: Option<Epoch>,
    /// That of the times which name none.
    pub zone: Option<TimeZone>,
}

/// The unit of an instant that is written as a number from 1970 on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Epoch {
    Seconds,
    Milliseconds,
    Microseconds,
    Nanoseconds,
}

impl Epoch {
    pub const ALL: [Epoch; 4] =
        [Epoch::Seconds, Epoch::Milliseconds, Epoch::Microseconds, Epoch::Nanoseconds];

    pub fn name(self) -> &'static str {
        ["seconds", "ms", "us", "ns"][self as usize]
    }

    pub fn per_second(self) -> i64 {
        1000_i64.pow(self as u32)
    }

    /// The unit in which a number of so many digits is an instant from 1973 to 5138.
    pub fn likely_for(digits: usize) -> Option<Self> {
        Self::ALL.get(digits.checked_sub(9)? / 3).copied()
    }
}

impl Notation {
    /// That of a program's own constants.
    pub fn of_programs() -> Self {
        Self { decimal: Some(Mark::Point), ..Self::default() }
    }

    /// `Europe/Berlin`, `UTC` or `+01:00`.
    pub fn zone_named(name: &str) -> Option<TimeZone> {
        match Rest(name).zone() {
            Some(seconds) => Offset::from_seconds(seconds).ok().map(TimeZone::fixed),
            None => TimeZone::get(name).ok(),
        }
    }

    /// Whether a pattern can say which day is meant: it reads back a day that it has written.
    pub fn is_date_pattern(pattern: &str) -> bool {
        let sample = Timestamp::constant(1_700_000_000, 0).to_zoned_datetime(TimeZone::UTC);
        let read = |text: String| jiff::fmt::strtime::parse(pattern, text)?.to_date();
        jiff::fmt::strtime::format(pattern, &sample)
            .and_then(read)
            .is_ok_and(|it| it == sample.date())
    }

    /// Gives a time without a zone that of the source. Where the clocks change, the offset before holds.
    pub(super) fn zoned<'a>(&self, stamp: Stamp<'a>) -> Stamp<'a> {
        let (Some(zone), Some(clock), None) = (&self.zone, stamp.clock, stamp.offset) else {
            return stamp;
        };
        let time = Time::midnight().saturating_add(SignedDuration::from_secs(clock.seconds.into()));
        let (AmbiguousOffset::Unambiguous { offset }
        | AmbiguousOffset::Gap { before: offset, .. }
        | AmbiguousOffset::Fold { before: offset, .. }) =
            zone.to_ambiguous_timestamp(stamp.date.to_datetime(time)).offset();
        Stamp { offset: Some(offset.seconds()), ..stamp }
    }
}
