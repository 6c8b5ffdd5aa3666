//! Reads the cell that gives a row's copies.

use super::fault::{Fault, excerpt};
use crate::store::Copies;

/// A whole number, also as spreadsheets and data frames write one: `12.0` or `1.2e3`.
/// A number too large for [`Copies`] becomes the largest, which every store refuses.
pub fn parse(text: &str) -> Result<Copies, Fault> {
    if let Ok(count) = text.parse() {
        return Ok(Copies(count));
    }
    let fault = |problem: &str| {
        let cause = format!("the count {} {problem}", excerpt(text));
        Fault::new(cause, "write a count in plain digits, such as 1200")
    };
    let invalid = || fault("is not a whole number of copies");
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let exponent: i16 = exponent.parse().map_err(|_| invalid())?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole, fraction].concat();
    if whole.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(invalid());
    }
    if mantissa == text && fraction.len() == 3 && whole.len() <= 3 && whole != "0" {
        return Err(fault("may have a decimal point or a thousands point"));
    }
    let point = (whole.len() as isize + isize::from(exponent)).max(0) as usize;
    if digits.bytes().skip(point).any(|digit| digit != b'0') {
        return Err(invalid());
    }
    let padded = digits.bytes().chain(std::iter::repeat(b'0')).take(point);
    let append =
        |count: u64, digit: u8| count.saturating_mul(10).saturating_add((digit - b'0').into());
    Ok(Copies(padded.fold(0, append)))
}
