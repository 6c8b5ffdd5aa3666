//! What is written of each function: for the parser's checks, for the editor, and to check the manual against.

/// One function, as the user calls it.
#[derive(Clone, Copy, Debug)]
pub struct Signature {
    /// With its parameters. One in square brackets may be left out, and `…` stands for any number more.
    pub usage: &'static str,
    pub meaning: &'static str,
}

const fn of(usage: &'static str, meaning: &'static str) -> Signature {
    Signature { usage, meaning }
}

pub const SIGNATURES: [Signature; 32] = [
    of("div(A, B)", "A / B, rounded down to a whole number."),
    of("mod(A, B)", "What `div` leaves over. It has the sign of B."),
    of("abs(A)", "A without its sign."),
    of("floor(A)", "The greatest whole number that is at most A."),
    of("ceil(A)", "The least whole number that is at least A."),
    of(
        "round(A, [Places])",
        "A, rounded to so many decimal places, or to none. Halves go away from zero.",
    ),
    of("pow(A, N)", "A to the power of a whole number."),
    of("min(A, B, …)", "The least of some numbers, or the earliest of some instants."),
    of("max(A, B, …)", "The greatest of some numbers, or the latest of some instants."),
    of("number(A)", "A number in its one spelling, or an instant as seconds from 1970."),
    of("concat(A, B, …)", "Some texts, one after another."),
    of("length(Text)", "The number of its characters."),
    of("lower(Text)", "The text in lower case."),
    of("upper(Text)", "The text in upper case."),
    of("trim(Text)", "The text without white space at its ends."),
    of(
        "substring(Text, Start, [Length])",
        "So many characters, or all, from the one at Start. The first is at 1.",
    ),
    of(
        "replace(Text, From, To)",
        "The text with To in each place that has From, which is no pattern.",
    ),
    of(
        "capture(Text, \"pattern\")",
        "The first group that matches, or the whole match if the pattern has no group. Without a match it has no value.",
    ),
    of("text(A)", "The same text, to be ordered by code point whatever it looks like."),
    of(
        "instant(A)",
        "An instant in its one spelling, or the instant that is so many seconds from 1970.",
    ),
    of("date(Instant)", "The start of its day, in UTC."),
    of("year(Instant)", "Its year, in UTC."),
    of("month(Instant)", "Its month from 1 to 12, in UTC."),
    of("day(Instant)", "Its day of the month, in UTC."),
    of("now()", "The instant at which the run began, or the one that `--now` gives."),
    of("today()", "The same as `date(now())`."),
    of("days(N)", "So many days, in seconds."),
    of("hours(N)", "So many hours, in seconds."),
    of("minutes(N)", "So many minutes, in seconds."),
    of(
        "version(Text, [Scheme])",
        "The same text, to be ordered as a version of `semver` (the default), `pep440` or `debian`.",
    ),
    of("split(Text, Separator)", "After `in`: each part of the text between separators."),
    of(
        "spdx(Text)",
        "After `in`: each way to satisfy a licence expression, as its licences joined by ` AND `.",
    ),
];

impl Signature {
    pub fn named(name: &str) -> Option<Self> {
        SIGNATURES.into_iter().find(|it| it.name() == name)
    }

    pub fn name(self) -> &'static str {
        self.usage.split('(').next().unwrap_or(self.usage)
    }

    pub fn admits(self, arguments: usize) -> bool {
        let parameters =
            self.usage[self.name().len()..].trim_matches(['(', ')']).split_terminator(", ");
        let required = parameters.clone().filter(|it| !it.starts_with(['[', '…'])).count();
        required <= arguments && (self.usage.contains('…') || arguments <= parameters.count())
    }
}
