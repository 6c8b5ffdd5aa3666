//! Exact rational numbers, which are machine integers for as long as they fit.

use std::borrow::Cow;
use std::cmp::Ordering;

use num_bigint::BigInt;
use num_rational::{BigRational, Rational64};
use num_traits::{CheckedAdd, CheckedDiv, CheckedMul, CheckedSub, Signed, Zero};

use crate::limits;

#[derive(Clone, Debug)]
pub enum Number {
    /// Its numerator is never `i64::MIN`, which has no negative.
    Small(Rational64),
    Large(Box<BigRational>),
}

/// The parts of a decimal such as `-12.50e3`.
struct Decimal<'a> {
    is_negative: bool,
    whole: &'a str,
    fraction: &'a str,
    exponent: &'a str,
}

impl<'a> Decimal<'a> {
    fn of(text: &'a str) -> Option<Self> {
        let unsigned = |text: &'a str| text.strip_prefix(['+', '-']).unwrap_or(text);
        let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        unsigned(text).starts_with(|it: char| it.is_ascii_digit() || it == '.').then_some(())?;
        let (digits, exponent) =
            unsigned(text).split_once(['e', 'E']).unwrap_or((unsigned(text), "0"));
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        let is_decimal = [whole, fraction, unsigned(exponent)].into_iter().all(is_digits)
            && whole.len() + fraction.len() > 0
            && !unsigned(exponent).is_empty();
        is_decimal.then_some(Self { is_negative: text.starts_with('-'), whole, fraction, exponent })
    }

    /// The power of ten by which its digits are multiplied, unless it is past the limits.
    fn scale(&self) -> Option<i32> {
        let exponent: i32 = self.exponent.parse().ok()?;
        let fits = (self.whole.len() + self.fraction.len()).max(exponent.unsigned_abs() as usize)
            <= limits::DIGITS;
        fits.then(|| exponent - self.fraction.len() as i32)
    }
}

impl From<i64> for Number {
    fn from(whole: i64) -> Self {
        Self::small(Some(whole.into())).unwrap_or_else(|| Self::large(BigInt::from(whole).into()))
    }
}

impl Number {
    /// Reads a decimal, with or without an exponent.
    pub fn parse(text: &str) -> Option<Self> {
        if let Ok(whole) = text.parse::<i64>() {
            return Some(whole.into());
        }
        let decimal = Decimal::of(text)?;
        let scale = decimal.scale()?;
        let sign = if decimal.is_negative { "-" } else { "" };
        let digits = format!("{sign}{}{}", decimal.whole, decimal.fraction);
        let power = scale.unsigned_abs();
        let whole = |small: Option<i64>, large: &dyn Fn() -> Option<BigInt>| match small {
            Some(small) => Some(Self::from(small)),
            None => large().map(|large| Self::large(large.into())),
        };
        let digits = whole(digits.parse().ok(), &|| digits.parse().ok())?;
        let power = whole(10i64.checked_pow(power), &|| Some(BigInt::from(10).pow(power)))?;
        if scale < 0 { digits.divided_by(&power) } else { Some(digits.times(&power)) }
    }

    /// Whether a text is written as a number, but has too many digits to be read as one.
    pub fn is_too_large(text: &str) -> bool {
        Decimal::of(text).is_some_and(|decimal| decimal.scale().is_none())
    }

    fn small(value: Option<Rational64>) -> Option<Self> {
        value.filter(|value| *value.numer() != i64::MIN).map(Number::Small)
    }

    pub(super) fn large(value: BigRational) -> Self {
        Number::Large(Box::new(value))
    }

    pub(super) fn widened(&self) -> Cow<'_, BigRational> {
        match self {
            Number::Small(it) => {
                Cow::Owned(BigRational::new_raw((*it.numer()).into(), (*it.denom()).into()))
            }
            Number::Large(it) => Cow::Borrowed(it),
        }
    }

    /// Most numbers are whole, and `whole` spares those the search for a common divisor.
    #[inline]
    fn combined(
        &self,
        other: &Self,
        whole: fn(i64, i64) -> Option<i64>,
        small: fn(&Rational64, &Rational64) -> Option<Rational64>,
        large: fn(&BigRational, &BigRational) -> BigRational,
    ) -> Self {
        let quickly = match (self, other) {
            (Number::Small(a), Number::Small(b)) => {
                let is_whole = a.is_integer() && b.is_integer();
                let result = is_whole.then(|| whole(*a.numer(), *b.numer())).flatten();
                Self::small(result.map(Rational64::from_integer).or_else(|| small(a, b)))
            }
            _ => None,
        };
        quickly.unwrap_or_else(|| Self::large(large(&self.widened(), &other.widened())))
    }

    pub fn plus(&self, other: &Self) -> Self {
        self.combined(other, i64::checked_add, CheckedAdd::checked_add, |a, b| a + b)
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.combined(other, i64::checked_sub, CheckedSub::checked_sub, |a, b| a - b)
    }

    pub fn times(&self, other: &Self) -> Self {
        self.combined(other, i64::checked_mul, CheckedMul::checked_mul, |a, b| a * b)
    }

    /// `None` if `other` is zero.
    pub fn divided_by(&self, other: &Self) -> Option<Self> {
        (*other != 0.into())
            .then(|| self.combined(other, |_, _| None, CheckedDiv::checked_div, |a, b| a / b))
    }

    /// As a plain decimal without trailing zeros. `None` if its digits would not end.
    pub fn decimal(&self) -> Option<String> {
        if let Number::Small(whole) = self
            && whole.is_integer()
        {
            return Some(whole.numer().to_string());
        }
        if let Number::Small(small) = self
            && let Some(places) = (1..=18).find(|&places| 10i64.pow(places) % small.denom() == 0)
        {
            let unit = 10u128.pow(places);
            let scaled = u128::from(small.numer().unsigned_abs())
                * (unit / u128::from(small.denom().unsigned_abs()));
            let (sign, places) = (if small.is_negative() { "-" } else { "" }, places as usize);
            return Some(format!("{sign}{}.{:0places$}", scaled / unit, scaled % unit));
        }
        let value = self.widened();
        // A denominator that divides any power of ten divides this one.
        let places = value.denom().bits() as usize;
        let scaled = value.numer().abs() * BigInt::from(10).pow(places as u32);
        (&scaled % value.denom()).is_zero().then(|| {
            let digits = format!("{:0>1$}", scaled / value.denom(), places + 1);
            let (whole, fraction) = digits.split_at(digits.len() - places);
            let sign = if value.is_negative() { "-" } else { "" };
            match fraction.trim_end_matches('0') {
                "" => format!("{sign}{whole}"),
                fraction => format!("{sign}{whole}.{fraction}"),
            }
        })
    }
}

impl Ord for Number {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Number::Small(a), Number::Small(b)) => {
                let crossed = |a: &Rational64, b: &Rational64| {
                    i128::from(*a.numer()) * i128::from(*b.denom())
                };
                crossed(a, b).cmp(&crossed(b, a))
            }
            _ => self.widened().cmp(&other.widened()),
        }
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Number {}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Number {
        Number::parse(text).unwrap_or_else(|| panic!("{text} is no number"))
    }

    #[test]
    fn decimals_are_read_and_written_exactly() {
        for (written, plain) in [
            ("007", "7"),
            ("+1.50", "1.5"),
            ("-.25", "-0.25"),
            ("5.", "5"),
            ("-0.0", "0"),
            ("1e3", "1000"),
            ("12.5E-3", "0.0125"),
            ("-9223372036854775808", "-9223372036854775808"),
            ("123456789012345678901234567890.1e-1", "12345678901234567890123456789.01"),
        ] {
            assert_eq!(number(written).decimal().unwrap(), plain);
        }
        for text in
            ["", ".", "-", "e3", "1e", "1e+", "1,000", "1_000", " 1", "0x10", "NaN", "--1", "١"]
        {
            assert!(Number::parse(text).is_none() && !Number::is_too_large(text), "{text}");
        }
        for text in ["1e401", "12e45678901234567890", &"9".repeat(401)] {
            assert!(Number::parse(text).is_none() && Number::is_too_large(text), "{text}");
        }
    }

    #[test]
    fn arithmetic_neither_rounds_nor_overflows() {
        assert_eq!(number("0.1").plus(&number("0.2")), number("0.3"));
        let (most, third) = (Number::from(i64::MAX), number("1").divided_by(&number("3")).unwrap());
        assert_eq!(most.times(&most).divided_by(&most).unwrap().minus(&most), 0.into());
        assert_eq!(
            number("-1").minus(&most).divided_by(&number("-1")).unwrap(),
            most.plus(&1.into())
        );
        assert!(third.decimal().is_none() && third.times(&3.into()) == 1.into());
        assert!(number("0.3333333333333333333333") < third && most.divided_by(&0.into()).is_none());
    }
}
