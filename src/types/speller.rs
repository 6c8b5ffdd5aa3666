//! Gives the values of one column their one spelling, and learns the column's conventions from them.

use super::amount::{Amount, Mark, infinity};
use super::date::{Order, Written};
use super::kind::Type;
use super::notation::{Epoch, Notation};
use crate::condition::instant::{self, Stamp};
use crate::condition::{Number, is_word};
use crate::limits;
use crate::text::{excerpt, quoted, shortened};

const TRUTHS: [[&str; 2]; 6] =
    [["true", "false"], ["t", "f"], ["yes", "no"], ["y", "n"], ["on", "off"], ["1", "0"]];

#[derive(Clone, Debug)]
pub struct Speller {
    kind: Type,
    notation: Notation,
    mark: Option<Settled<Mark>>,
    order: Option<Settled<Order>>,
    currency: Option<Settled<&'static str>>,
}

/// A convention, and the value that showed it. None did if it was stated or presumed.
#[derive(Clone, Debug)]
struct Settled<T> {
    choice: T,
    by: Option<String>,
}

/// Why a value has no spelling.
#[derive(Clone, Debug)]
pub struct Misfit {
    pub trouble: Trouble,
    pub cause: String,
    /// The option of a source that would settle it, or else what is read.
    pub hint: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    /// It is not of the type.
    Foreign,
    /// It has two readings. A later value of its column may yet tell which is right.
    Unsettled,
    /// It goes against a convention of its column, so it is unclear which values are the wrong ones.
    Inconsistent,
}

impl Misfit {
    fn new(trouble: Trouble, text: &str, what: &str, hint: impl Into<String>) -> Self {
        Self { trouble, cause: format!("{} {what}", excerpt(text)), hint: hint.into() }
    }
}

impl Speller {
    pub fn new(kind: Type, notation: &Notation) -> Self {
        let mark = notation.decimal.map(|choice| Settled { choice, by: None });
        Self { kind, notation: notation.clone(), mark, order: None, currency: None }
    }

    /// The spelling of a constant of a program.
    pub fn constant(kind: Type, text: &str) -> Result<String, Misfit> {
        let mut spelt = String::new();
        Self::new(kind, &Notation::of_programs()).spell(text, &mut spelt).map(|()| spelt)
    }

    /// Forgets how the values so far were written, but not their currency.
    pub fn start_over(&mut self) {
        self.mark = self.notation.decimal.map(|choice| Settled { choice, by: None });
        self.order = None;
    }

    pub fn mark(&self) -> Option<Mark> {
        self.mark.as_ref().map(|it| it.choice)
    }

    /// Takes a point for the decimal mark, if none is known and a value is a number as programs write it.
    pub fn presume_point_of(&mut self, text: &str) {
        if self.mark.is_none() && text.contains('.') && Number::parse(text).is_some() {
            self.mark = Some(Settled { choice: Mark::Point, by: None });
        }
    }

    /// The length of a text's spelling, where it is quickly seen that the text starts with that.
    #[inline]
    pub fn kept(&self, text: &[u8]) -> Option<usize> {
        match self.kind {
            Type::Number => kept_number(text, self.mark() == Some(Mark::Point)),
            Type::Instant if self.notation.dates.is_none() => kept_instant(text),
            Type::Instant => None,
            Type::Boolean => matches!(text, b"true" | b"false").then_some(text.len()),
            Type::Text => Some(text.len()),
        }
    }

    /// Appends the spelling of a value, or else nothing.
    pub fn spell(&mut self, text: &str, out: &mut String) -> Result<(), Misfit> {
        match self.kind {
            Type::Number => self.number(text.trim(), out),
            Type::Instant => self.instant(text.trim(), out),
            Type::Boolean => boolean(text.trim()).map(|truth| *out += truth),
            Type::Text => {
                *out += text;
                Ok(())
            }
        }
    }

    fn number(&mut self, text: &str, out: &mut String) -> Result<(), Misfit> {
        let foreign = || {
            let hint = match is_word(text) {
                true => format!("if it stands for no value in a table, add `null = {}`", quoted(&shortened(text))),
                false => "a number has the digits 0 to 9, and may have separators and a currency, but no unit and no `%`".to_owned(),
            };
            Misfit::new(Trouble::Foreign, text, "is no number", hint)
        };
        let Some(amount) = Amount::parse(text) else {
            return infinity(text).map(|name| *out += name).ok_or_else(foreign);
        };
        if let Some(currency) = amount.currency {
            let first = self.currency.get_or_insert_with(|| Settled::by(currency, text));
            if first.choice != currency {
                let what = format!("is in another currency than {}", first.shown());
                let hint = "convert the amounts, or give the currency a column of its own";
                return Err(Misfit::new(Trouble::Inconsistent, text, &what, hint));
            }
        }
        if let Some(mark) = self.mark().or((!amount.has_mark()).then_some(Mark::Point))
            && amount.spell(mark, out).is_some()
        {
            return Ok(());
        }
        let (mark, spelt) = match Mark::ALL.map(|mark| amount.spelling(mark)) {
            [None, None] => return Err(foreign()),
            [Some(spelt), None] => (Mark::Point, spelt),
            [None, Some(spelt)] => (Mark::Comma, spelt),
            [Some(point), Some(comma)] => {
                let what = format!("may be {point} or {comma}");
                let hint =
                    format!("add `decimal = \".\"` for {point}, or `decimal = \",\"` for {comma}");
                return Err(Misfit::new(Trouble::Unsettled, text, &what, hint));
            }
        };
        let hint = "a column has one decimal mark, which `decimal` states";
        match &self.mark {
            None => self.mark = Some(Settled::by(mark, text)),
            Some(Settled { choice, by: None }) => {
                let what = format!("is no number if `{}` is the decimal mark", choice.symbol());
                return Err(Misfit::new(Trouble::Foreign, text, &what, hint));
            }
            Some(first) => {
                let what = format!("has another decimal mark than {}", first.shown());
                return Err(Misfit::new(Trouble::Inconsistent, text, &what, hint));
            }
        }
        *out += &spelt;
        Ok(())
    }

    fn instant(&mut self, text: &str, out: &mut String) -> Result<(), Misfit> {
        let foreign = |hint: &str| Misfit::new(Trouble::Foreign, text, "is no instant", hint);
        let outside = || foreign("an instant lies in the years 0 to 9999");
        if let Some(epoch) = self.notation.epoch
            && let Some(number) = Number::parse(text)
        {
            let seconds = number.divided_by(&epoch.per_second().into());
            return seconds
                .and_then(|it| instant::spelled(&it))
                .map(|it| *out += &it)
                .ok_or_else(outside);
        }
        let stated = self.notation.dates.as_ref().and_then(|it| Written::by_pattern(it, text));
        let Some(written) = stated.or_else(|| Written::parse(text)) else {
            let digits = text.bytes().take_while(u8::is_ascii_digit).count();
            return Err(foreign(&match Epoch::likely_for(digits) {
                Some(unit) => format!("if it counts from 1970, add `epoch = {}`", unit.name()),
                None => {
                    "for a form of your own, add a pattern such as `dates = \"%d.%m.%Y\"`".into()
                }
            }));
        };
        let stamp = self.stamp(text, &written)?;
        self.notation.zoned(stamp).spell(out).ok_or_else(outside)
    }

    /// Decides which number of a date is the day.
    fn stamp<'a>(&mut self, text: &str, written: &Written<'a>) -> Result<Stamp<'a>, Misfit> {
        let stamps = Order::ALL.map(|order| written.stamp(order));
        let options = || {
            let [day, month] = Order::ALL.map(|order| written.pattern(order).unwrap_or_default());
            format!("add `dates = \"{day}\"` if the day is first, or `dates = \"{month}\"`")
        };
        let misfit = |trouble, what: &str| Err(Misfit::new(trouble, text, what, options()));
        let (order, stamp) = match (stamps, &self.order) {
            ([Some(stamp), _], _) if written.is_plain() => return Ok(stamp),
            _ if self.notation.dates.is_some() => {
                let hint = "check `dates` against it";
                return Err(Misfit::new(
                    Trouble::Foreign,
                    text,
                    "is no date of that pattern",
                    hint,
                ));
            }
            ([None, None], _) => {
                return Err(Misfit::new(
                    Trouble::Foreign,
                    text,
                    "is no instant",
                    "there is no such day",
                ));
            }
            _ if written.has_short_year() => {
                return misfit(Trouble::Unsettled, "does not show which number is the year");
            }
            ([Some(stamp), _], Some(Settled { choice: Order::DayFirst, .. }))
            | ([_, Some(stamp)], Some(Settled { choice: Order::MonthFirst, .. })) => {
                return Ok(stamp);
            }
            (_, Some(first)) => {
                let what = format!("has its day in another place than {}", first.shown());
                return misfit(Trouble::Inconsistent, &what);
            }
            ([Some(one), Some(other)], None) if one.date == other.date => return Ok(one),
            ([Some(one), Some(other)], None) => {
                return misfit(
                    Trouble::Unsettled,
                    &format!("may be {} or {}", one.date, other.date),
                );
            }
            ([Some(stamp), None], None) => (Order::DayFirst, stamp),
            ([None, Some(stamp)], None) => (Order::MonthFirst, stamp),
        };
        self.order = Some(Settled::by(order, text));
        Ok(stamp)
    }
}

impl<T> Settled<T> {
    fn by(choice: T, text: &str) -> Self {
        Self { choice, by: Some(text.to_owned()) }
    }

    fn shown(&self) -> String {
        self.by.as_deref().map_or_else(|| "the others".to_owned(), excerpt)
    }
}

fn boolean(text: &str) -> Result<&'static str, Misfit> {
    // A data frame turns a column of 0 and 1 into floats once it has a gap.
    let word = text.strip_suffix(".0").filter(|it| it.len() == 1).unwrap_or(text);
    let side = |pair: &[&str; 2]| pair.iter().position(|it| it.eq_ignore_ascii_case(word));
    TRUTHS.iter().find_map(side).map(|side| TRUTHS[0][side]).ok_or_else(|| {
        let hint = "a boolean is `true`, `t`, `yes`, `y`, `on` or `1`, or the opposite of one";
        Misfit::new(Trouble::Foreign, text, "is no boolean", hint)
    })
}

/// For a plain decimal. It may have a fraction only if the point is known to be the mark.
#[inline]
fn kept_number(text: &[u8], has_point: bool) -> Option<usize> {
    let sign = usize::from(text.first() == Some(&b'-'));
    let point = sign + text[sign..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let length = match &text[point..] {
        [] => point,
        [b'.', fraction @ ..] if has_point && fraction.iter().all(u8::is_ascii_digit) => {
            fraction.iter().rposition(|&digit| digit != b'0').map_or(point, |last| point + 2 + last)
        }
        _ => return None,
    };
    let is_plain = match text[sign..point] {
        [] | [b'0', _, ..] => false,
        [b'0'] => sign == 0 || length > point,
        _ => text.len() <= limits::DIGITS,
    };
    is_plain.then_some(length)
}

/// For a date, or for a time in UTC in whole seconds.
#[inline]
fn kept_instant(text: &[u8]) -> Option<usize> {
    let pair = |at: usize| {
        let [tens, ones] = [at, at + 1].map(|at| text[at].wrapping_sub(b'0'));
        (tens < 10 && ones < 10).then(|| i32::from(10 * tens + ones))
    };
    let length = match text {
        [_, _, _, _, b'-', _, _, b'-', _, _] => 10,
        [_, _, _, _, b'-', _, _, b'-', _, _, b'T', _, _, b':', _, _, b':', _, _, b'Z'] => {
            match (pair(11)?, pair(14)?, pair(17)?) {
                (0, 0, 0) => 10,
                (0..24, 0..60, 0..60) => 20,
                _ => return None,
            }
        }
        _ => return None,
    };
    instant::date(100 * pair(0)? + pair(2)?, pair(5)?, pair(8)?).map(|_| length)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Dice;

    /// The spelling of each value, or its trouble.
    fn column(kind: Type, notation: &Notation, values: &[&str]) -> Vec<String> {
        let mut speller = Speller::new(kind, notation);
        let spell = |text: &&str| {
            let mut out = String::new();
            speller.spell(text, &mut out).map_or_else(|it| format!("{:?}", it.trouble), |()| out)
        };
        values.iter().map(spell).collect()
    }

    #[test]
    fn a_column_has_one_convention_which_its_values_may_settle() {
        let open = &Notation::default();
        assert_eq!(
            column(
                Type::Number,
                open,
                &["25.000", "7 €", "1,50", "25.000", "1.5", "$7", "-Inf", "7%"]
            ),
            ["Unsettled", "7", "1.5", "25000", "Inconsistent", "Inconsistent", "-inf", "Foreign"]
        );
        assert_eq!(
            column(
                Type::Instant,
                open,
                &["1/2/2024", "2/2/2024", "2/13/2024", "1/2/2024", "13/2/2024", "1/2/24"]
            ),
            ["Unsettled", "2024-02-02", "2024-02-13", "2024-01-02", "Inconsistent", "Unsettled"]
        );
        assert_eq!(
            column(Type::Boolean, open, &["TRUE", "n", "1.0", "2"]),
            ["true", "false", "true", "Foreign"]
        );
    }

    #[test]
    fn a_notation_gives_the_unit_and_the_zone() {
        let zone = Notation::zone_named("Europe/Berlin");
        let notation = Notation { epoch: Some(Epoch::Milliseconds), zone, ..Notation::default() };
        let values = [
            "1704067200500",
            "2024-07-01 12:00",
            "2024-01-01 12:00",
            "2024-01-01 12:00Z",
            "2024-01-01",
        ];
        assert_eq!(
            column(Type::Instant, &notation, &values),
            [
                "2024-01-01T00:00:00.5Z",
                "2024-07-01T10:00:00Z",
                "2024-01-01T11:00:00Z",
                "2024-01-01T12:00:00Z",
                "2024-01-01"
            ]
        );
    }

    #[test]
    fn the_quick_way_agrees_with_the_general_one_and_a_spelling_is_its_own() {
        let (dice, mut kept) = (&mut Dice::new(1), 0);
        for _ in 0..20_000 {
            let kind = [Type::Number, Type::Instant][dice.index(2)];
            let mut text = [
                ["-10.50", "0.0", "700"],
                ["2024-02-29", "2023-10-30T20:00:50Z", "2023-01-01T00:00:00Z"],
            ][kind as usize][dice.index(3)]
            .to_owned();
            for _ in 0..dice.index(3) {
                let at = dice.index(text.len());
                text.replace_range(
                    at..=at,
                    ["0", "1", "6", "9", "-", ".", ",", "00"][dice.index(8)],
                );
            }
            let spelt = Speller::constant(kind, &text).ok();
            if let Some(length) = Speller::new(kind, &Notation::of_programs()).kept(text.as_bytes())
            {
                assert_eq!(spelt.as_deref(), Some(&text[..length]));
                kept += 1;
            }
            if let Some(number) = Number::parse(&text).filter(|_| kind == Type::Number) {
                assert_eq!(spelt, number.decimal(), "{text}");
            }
            assert!(
                spelt.is_none_or(|it| Speller::constant(kind, &it).is_ok_and(|again| again == it))
            );
        }
        assert!(kept > 5_000, "{kept}");
    }
}
