//! The functions that an expression can call.

use regex::Regex;

use super::datum::Datum;
use super::mismatch::Mismatch;
use super::number::Number;
use super::rereading::Rereading;
use super::scalar::Scalar;
use super::version::Scheme;
use crate::diagnostic::grouped;
use crate::limits;
use crate::text::{normalized, quoted};

const DAY: i64 = 86_400;

#[derive(Clone, Debug)]
pub enum Builtin {
    Div,
    Mod,
    Abs,
    Floor,
    Ceil,
    Round,
    Pow,
    Min,
    Max,
    Number,
    Concat,
    Length,
    Lower,
    Upper,
    Trim,
    Substring,
    Replace,
    Capture(Regex),
    Text,
    Instant,
    Date,
    Year,
    Month,
    Day,
    Days,
    Hours,
    Minutes,
    Version(Scheme),
    /// No program can call it.
    Reread(&'static Rereading),
}

/// What is known of a value before there is any data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    /// It is read as a constant is.
    Any,
    /// A number or an instant.
    Quantity,
    /// A text that is ordered by code point.
    Literal,
    Version(Scheme),
}

impl Builtin {
    /// The one with a name. Those that have a [setting](Self::setting) are not found so.
    pub fn named(name: &str) -> Option<Self> {
        use Builtin::*;
        let plain = [
            Div, Mod, Abs, Floor, Ceil, Round, Pow, Min, Max, Number, Concat, Length, Lower, Upper,
            Trim, Substring, Replace, Text, Instant, Date, Year, Month, Day, Days, Hours, Minutes,
        ];
        plain.into_iter().find(|it| it.name() == name)
    }

    pub fn name(&self) -> &'static str {
        match self {
            Builtin::Div => "div",
            Builtin::Mod => "mod",
            Builtin::Abs => "abs",
            Builtin::Floor => "floor",
            Builtin::Ceil => "ceil",
            Builtin::Round => "round",
            Builtin::Pow => "pow",
            Builtin::Min => "min",
            Builtin::Max => "max",
            Builtin::Number => "number",
            Builtin::Concat => "concat",
            Builtin::Length => "length",
            Builtin::Lower => "lower",
            Builtin::Upper => "upper",
            Builtin::Trim => "trim",
            Builtin::Substring => "substring",
            Builtin::Replace => "replace",
            Builtin::Capture(_) => "capture",
            Builtin::Text => "text",
            Builtin::Instant => "instant",
            Builtin::Date => "date",
            Builtin::Year => "year",
            Builtin::Month => "month",
            Builtin::Day => "day",
            Builtin::Days => "days",
            Builtin::Hours => "hours",
            Builtin::Minutes => "minutes",
            Builtin::Version(_) => "version",
            Builtin::Reread(rereading) => rereading.name,
        }
    }

    /// A last argument that is a part of the function, and no operand, as source text.
    pub fn setting(&self) -> Option<String> {
        match self {
            Builtin::Capture(pattern) => Some(quoted(pattern.as_str())),
            Builtin::Version(scheme) => {
                (*scheme != Scheme::Semver).then(|| scheme.name().to_owned())
            }
            _ => None,
        }
    }

    pub fn gives(&self) -> Sort {
        use Builtin::*;
        match self {
            Concat | Lower | Upper | Trim | Substring | Replace | Capture(_) | Reread(_) => {
                Sort::Any
            }
            Text => Sort::Literal,
            Version(scheme) => Sort::Version(*scheme),
            _ => Sort::Quantity,
        }
    }

    pub fn takes(&self, position: usize) -> Sort {
        use Builtin::*;
        match self {
            Substring if position > 0 => Sort::Quantity,
            Version(scheme) => Sort::Version(*scheme),
            Length | Text => Sort::Any,
            _ => self.gives(),
        }
    }

    /// The parser has checked the number of arguments.
    pub fn apply<'a>(&self, arguments: &[Datum]) -> Result<Datum<'a>, Mismatch> {
        let number = |at: usize| arguments[at].quantity();
        let text = |at: usize| arguments[at].text();
        Ok(Datum::Number(match self {
            Builtin::Div => number(0)?.quotient(&number(1)?)?.floor(),
            Builtin::Mod => {
                let (a, b) = (number(0)?, number(1)?);
                a.minus(&a.quotient(&b)?.floor().times(&b))
            }
            Builtin::Abs => Number::from(0).minus(&number(0)?).max(number(0)?),
            Builtin::Floor => number(0)?.floor(),
            Builtin::Ceil => number(0)?.ceil(),
            Builtin::Round => {
                let places = arguments.get(1).map_or(Ok(0), |it| self.whole(it))?;
                let most = limits::DIGITS as i64;
                number(0)?.rounded(places.clamp(-most, most) as i32)
            }
            Builtin::Pow => number(0)?.pow(self.whole(&arguments[1])?)?,
            Builtin::Number => number(0)?,
            Builtin::Length => (text(0)?.chars().count() as i64).into(),
            Builtin::Days => number(0)?.times(&DAY.into()),
            Builtin::Hours => number(0)?.times(&3_600.into()),
            Builtin::Minutes => number(0)?.times(&60.into()),
            Builtin::Year => field(&arguments[0], 0..4)?,
            Builtin::Month => field(&arguments[0], 5..7)?,
            Builtin::Day => field(&arguments[0], 8..10)?,
            Builtin::Min | Builtin::Max => return self.extreme(arguments),
            Builtin::Instant => return number(0).map(Datum::Instant),
            Builtin::Date => return midnight(&arguments[0]),
            Builtin::Text => return Ok(Datum::Literally(text(0)?.into_owned())),
            Builtin::Version(scheme) => {
                scheme.read(&text(0)?)?;
                return Ok(Datum::Version(*scheme, text(0)?.into_owned()));
            }
            Builtin::Reread(rereading) => return rereading.apply(&text(0)?).map(Datum::Made),
            Builtin::Lower => return made(&text(0)?.to_lowercase()),
            Builtin::Upper => return made(&text(0)?.to_uppercase()),
            Builtin::Trim => return made(text(0)?.trim()),
            Builtin::Concat => {
                let parts = arguments.iter().map(Datum::text).collect::<Result<Vec<_>, _>>()?;
                check_length(parts.iter().map(|part| part.len()).sum())?;
                return made(&parts.concat());
            }
            Builtin::Substring => {
                let start = self.whole(&arguments[1])?;
                let length = arguments.get(2).map_or(Ok(i64::MAX), |it| self.whole(it))?;
                if start < 1 || length < 0 {
                    let why = "`substring` starts before the first character, which is 1, or has a negative length";
                    return Err(Mismatch::Undefined(why.to_owned()));
                }
                let whole = text(0)?;
                return made(&String::from_iter(
                    whole.chars().skip(start as usize - 1).take(length as usize),
                ));
            }
            Builtin::Replace => {
                let (whole, from, to) = (text(0)?, text(1)?, text(2)?);
                let places = if from.is_empty() { 0 } else { whole.matches(&*from).count() };
                check_length(whole.len() - places * from.len() + places.saturating_mul(to.len()))?;
                return made(&whole.replacen(&*from, &to, places));
            }
            Builtin::Capture(pattern) => {
                let whole = text(0)?;
                let found = pattern.captures(&whole).ok_or(Mismatch::NoValue)?;
                let group = found.iter().skip(usize::from(found.len() > 1)).flatten().next();
                return made(group.ok_or(Mismatch::NoValue)?.as_str());
            }
        }))
    }

    fn whole(&self, argument: &Datum) -> Result<i64, Mismatch> {
        let number = argument.quantity()?;
        number.whole().ok_or_else(|| {
            let given = number.spelled().unwrap_or_else(|_| "a long one".to_owned());
            Mismatch::Undefined(format!(
                "`{}` needs a whole number, and is given {given}",
                self.name()
            ))
        })
    }

    fn extreme<'a>(&self, arguments: &[Datum]) -> Result<Datum<'a>, Mismatch> {
        let is_instant = arguments[0].is_instant();
        let mut best = arguments[0].quantity()?;
        for other in &arguments[1..] {
            let next = other.quantity()?;
            if other.is_instant() != is_instant {
                return Err(other.unfit(&format!(
                    "is not of the kind of the first argument of `{}`",
                    self.name()
                )));
            }
            best = if matches!(self, Builtin::Min) { best.min(next) } else { best.max(next) };
        }
        Ok(if is_instant { Datum::Instant(best) } else { Datum::Number(best) })
    }
}

fn check_length(bytes: usize) -> Result<(), Mismatch> {
    if bytes <= limits::LINE_BYTES {
        return Ok(());
    }
    let limit = format!("a text may have {} bytes", grouped(limits::LINE_BYTES));
    Err(Mismatch::TooLarge("a computed text is too long".to_owned(), limit))
}

fn made<'a>(text: &str) -> Result<Datum<'a>, Mismatch> {
    check_length(text.len())?;
    Ok(Datum::Made(Scalar::new(normalized(text).into())))
}

/// The start of an instant's day, in UTC.
fn midnight<'a>(instant: &Datum) -> Result<Datum<'a>, Mismatch> {
    if !instant.is_instant() {
        return Err(instant.unfit("is no instant"));
    }
    Ok(Datum::Instant(instant.quantity()?.quotient(&DAY.into())?.floor().times(&DAY.into())))
}

/// A part of `YYYY-MM-DD`.
fn field(instant: &Datum, place: std::ops::Range<usize>) -> Result<Number, Mismatch> {
    midnight(instant)?.text()?.get(place).and_then(Number::parse).ok_or(Mismatch::NoValue)
}
