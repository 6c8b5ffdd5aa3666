//! The functions on numbers beyond the four operators, and the one spelling of a result.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};

use super::mismatch::Mismatch;
use super::number::Number;
use crate::diagnostic::grouped;
use crate::limits;

/// The digits that are kept of a number whose decimal does not end.
const SIGNIFICANT: i32 = 20;

fn power_of_ten(exponent: i32) -> BigRational {
    BigRational::from(BigInt::from(10)).pow(exponent)
}

impl Number {
    /// Back in machine integers, if it fits.
    fn narrowed(value: BigRational) -> Self {
        let small = value.numer().to_i64().zip(value.denom().to_i64());
        small.and_then(|(a, b)| Self::from(a).divided_by(&b.into())).unwrap_or(Self::large(value))
    }

    pub fn whole(&self) -> Option<i64> {
        match self {
            Number::Small(small) => small.is_integer().then(|| *small.numer()),
            Number::Large(large) => large.is_integer().then(|| large.numer().to_i64())?,
        }
    }

    pub fn quotient(&self, divisor: &Self) -> Result<Self, Mismatch> {
        self.divided_by(divisor).ok_or_else(|| {
            let dividend = self.decimal().unwrap_or_else(|| "a number".to_owned());
            Mismatch::Undefined(format!("{dividend} is divided by zero"))
        })
    }

    pub fn floor(&self) -> Self {
        match self {
            Number::Small(small) => small.numer().div_euclid(*small.denom()).into(),
            Number::Large(large) => Self::narrowed(large.floor()),
        }
    }

    pub fn ceil(&self) -> Self {
        Self::from(0).minus(&Self::from(0).minus(self).floor())
    }

    /// To so many places after the point, or before it if that is negative. Halves go away from zero.
    pub fn rounded(&self, places: i32) -> Self {
        let scale = power_of_ten(places);
        Self::narrowed((&*self.widened() * &scale).round() / scale)
    }

    pub fn pow(&self, exponent: i64) -> Result<Self, Mismatch> {
        let base = self.widened();
        let bits = base.numer().bits().max(base.denom().bits());
        // 0, 1 and -1 stay small, so only the sign and the parity of their exponent matter.
        let exponent = if bits > 1 { exponent } else { exponent.signum() * (2 - (exponent & 1)) };
        if bits.saturating_mul(exponent.unsigned_abs()) > limits::POWER_BITS {
            let limit = format!("a power may take {} bits", grouped(limits::POWER_BITS));
            return Err(Mismatch::TooLarge("this power is too large".to_owned(), limit));
        }
        let power = Self::narrowed(base.pow(exponent.unsigned_abs() as i32));
        if exponent < 0 { Self::from(1).quotient(&power) } else { Ok(power) }
    }

    /// As a constant that reads back as a number: exactly if it can, and else rounded.
    pub fn spelled(&self) -> Result<String, Mismatch> {
        let fits =
            |text: &String| text.bytes().filter(u8::is_ascii_digit).count() <= limits::DIGITS;
        let rounded = || self.rounded(SIGNIFICANT - 1 - self.magnitude()).decimal().filter(fits);
        self.decimal().filter(fits).or_else(rounded).ok_or_else(|| {
            let limit = format!("a number may have {} digits", limits::DIGITS);
            Mismatch::TooLarge("a computed number has too many digits".to_owned(), limit)
        })
    }

    /// The exponent of the greatest power of ten that it is not less than, whatever its sign.
    fn magnitude(&self) -> i32 {
        let size = self.widened().abs();
        let digits = |whole: &BigInt| whole.to_string().len() as i32;
        let guess = digits(size.numer()) - digits(size.denom());
        guess - i32::from(size < power_of_ten(guess))
    }
}
