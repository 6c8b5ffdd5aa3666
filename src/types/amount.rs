//! Numbers as people write them: with separators, a currency, or brackets for a minus.

use crate::condition::Number;
use crate::limits;

/// What stands before the fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mark {
    Point,
    Comma,
}

impl Mark {
    pub const ALL: [Mark; 2] = [Mark::Point, Mark::Comma];

    pub fn symbol(self) -> char {
        match self {
            Mark::Point => '.',
            Mark::Comma => ',',
        }
    }
}

/// The signs of currencies, each with its code if it usually means only that one.
#[rustfmt::skip]
const SIGNS: [(&str, &str); 27] = [
    ("$", "USD"), ("US$", "USD"), ("€", "EUR"), ("£", "GBP"), ("¥", "¥"), ("₹", "INR"), ("₩", "KRW"),
    ("₽", "RUB"), ("₺", "TRY"), ("₪", "ILS"), ("₴", "UAH"), ("₫", "VND"), ("₦", "NGN"), ("₱", "PHP"),
    ("฿", "THB"), ("₿", "BTC"), ("R$", "BRL"), ("A$", "AUD"), ("C$", "CAD"), ("CA$", "CAD"),
    ("HK$", "HKD"), ("NZ$", "NZD"), ("zł", "PLN"), ("Kč", "CZK"), ("kr", "kr"), ("kr.", "kr"),
    ("Fr.", "CHF"),
];

/// Any three capitals will not do, since `LBS` is no currency.
const CODES: &str = "AED ARS AUD BDT BGN BRL BTC CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR \
    ILS INR ISK JPY KES KRW MAD MXN MYR NGN NOK NZD PEN PHP PKR PLN QAR RON RSD RUB SAR SEK SGD THB \
    TRY TWD UAH USD VND ZAR";

/// What may stand between groups of digits, besides the mark that is not the decimal one.
const SPACERS: [char; 7] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’', '_'];

/// A text that has the form of an amount. What its points and commas mean is still open.
#[derive(Clone, Copy, Debug)]
pub struct Amount<'a> {
    is_negative: bool,
    /// From the first digit to the last, with a point or comma that touches them.
    figure: &'a str,
    pub currency: Option<&'static str>,
}

impl<'a> Amount<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let bytes = text.as_bytes();
        let mut start = bytes.iter().position(u8::is_ascii_digit)?;
        let mut end = bytes.iter().rposition(u8::is_ascii_digit)? + 1;
        // The point of `Fr.5` is the currency's.
        if let [before @ .., b'.' | b','] = &bytes[..start] {
            start -= usize::from(!before.last().is_some_and(u8::is_ascii_alphabetic));
        }
        end += usize::from(matches!(bytes[end..], [b'.' | b',']));
        let mut amount = Self { is_negative: false, figure: &text[start..end], currency: None };
        let (mut before, mut after) = (text[..start].trim(), text[end..].trim());
        if before.is_empty() && after.is_empty() {
            return Some(amount);
        }
        let mut signs = 0;
        if let Some(inside) = strip(before, &['(']).zip(strip(after, &[')'])) {
            ((before, after), signs, amount.is_negative) = (inside, 1, true);
        }
        for affix in [&mut before, &mut after] {
            if let Some(rest) = strip(affix, &['-', '−']) {
                (*affix, signs, amount.is_negative) = (rest, signs + 1, true);
            }
        }
        if let Some(rest) = strip(before, &['+']) {
            (before, signs) = (rest, signs + 1);
        }
        amount.currency = match (before, after) {
            ("", "") => None,
            (name, "") | ("", name) => Some(currency(name)?),
            _ => return None,
        };
        (signs <= 1).then_some(amount)
    }

    /// Whether its value can depend on the decimal mark.
    pub fn has_mark(&self) -> bool {
        self.figure.bytes().any(|byte| matches!(byte, b'.' | b','))
    }

    /// Appends its one spelling. If it is no number with that decimal mark, it appends nothing.
    pub fn spell(&self, mark: Mark, out: &mut String) -> Option<()> {
        let start = out.len();
        self.write(mark, out).or_else(|| {
            out.truncate(start);
            None
        })
    }

    pub fn spelling(&self, mark: Mark) -> Option<String> {
        let mut text = String::new();
        self.write(mark, &mut text).map(|()| text)
    }

    fn write(&self, mark: Mark, out: &mut String) -> Option<()> {
        if self.figure.bytes().any(|byte| matches!(byte, b'e' | b'E')) {
            let is_other_mark = |c| matches!(c, '.' | ',') && c != mark.symbol();
            (!self.figure.contains(is_other_mark)).then_some(())?;
            let sign = if self.is_negative { "-" } else { "" };
            *out +=
                &Number::parse(&format!("{sign}{}", self.figure.replace(',', ".")))?.decimal()?;
            return Some(());
        }
        let at = self.figure.bytes().position(|byte| byte == mark.symbol() as u8);
        let (whole, fraction) =
            at.map_or((self.figure, ""), |at| (&self.figure[..at], &self.figure[at + 1..]));
        (is_digits(fraction) && is_grouped(whole) && self.figure.len() <= limits::DIGITS)
            .then_some(())?;
        let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
        if self.is_negative && whole.len() + fraction.len() > 0 {
            out.push('-');
        }
        match whole {
            "" => out.push('0'),
            _ => out.extend(whole.bytes().filter(u8::is_ascii_digit).map(char::from)),
        }
        if !fraction.is_empty() {
            out.extend([".", fraction]);
        }
        Some(())
    }
}

/// The spelling of an infinity.
pub fn infinity(text: &str) -> Option<&'static str> {
    let size = text.strip_prefix(['-', '+']).unwrap_or(text);
    let is_it = ["inf", "infinity", "∞"].iter().any(|name| name.eq_ignore_ascii_case(size));
    is_it.then_some(if text.starts_with('-') { "-inf" } else { "inf" })
}

/// An affix without a character at one of its ends.
fn strip<'a>(affix: &'a str, any: &[char]) -> Option<&'a str> {
    affix.strip_prefix(any).or_else(|| affix.strip_suffix(any)).map(str::trim)
}

fn currency(name: &str) -> Option<&'static str> {
    let sign = SIGNS.iter().find(|(sign, _)| *sign == name).map(|(_, code)| *code);
    sign.or_else(|| CODES.split(' ').find(|code| *code == name))
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a text is plain digits, or groups of three, or as in India groups of two before the last.
fn is_grouped(whole: &str) -> bool {
    let first = whole.bytes().take_while(u8::is_ascii_digit).count();
    let Some(separator) = whole[first..].chars().next() else { return true };
    let groups = || whole[first + separator.len_utf8()..].split(separator);
    let has_groups_of = |size: usize| {
        let mut from_last = groups().rev().enumerate();
        (1..=size).contains(&first)
            && from_last.all(|(at, it)| is_digits(it) && it.len() == if at == 0 { 3 } else { size })
    };
    (matches!(separator, '.' | ',') || SPACERS.contains(&separator))
        && !whole.starts_with('0')
        && (has_groups_of(3) || separator == ',' && has_groups_of(2))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn readings(text: &str) -> [Option<String>; 2] {
        Mark::ALL.map(|mark| Amount::parse(text)?.spelling(mark))
    }

    #[test]
    fn each_mark_gives_its_own_reading_or_none() {
        for (text, point, comma) in [
            ("1,234.50", "1234.5", ""),
            ("1.234,50 €", "", "1234.5"),
            ("1 234,5", "", "1234.5"),
            ("CHF 1'234.5", "1234.5", ""),
            ("12,34,567", "1234567", ""),
            ("25.000", "25", "25000"),
            ("1,234", "1234", "1.234"),
            ("0.125", "0.125", ""),
            ("$25000", "25000", "25000"),
            ("(30.00)", "-30", ""),
            ("($ 30)", "-30", "-30"),
            ("-$.50", "-0.5", ""),
            ("$-5", "-5", "-5"),
            ("30,00-", "", "-30"),
            ("−7", "-7", "-7"),
            ("+007", "7", "7"),
            ("-0.0", "0", ""),
            ("1e3", "1000", "1000"),
            ("-1,5E-03", "", "-0.0015"),
            ("10_000", "10000", "10000"),
        ] {
            assert_eq!(readings(text).map(Option::unwrap_or_default), [point, comma], "{text}");
        }
    }

    #[test]
    fn other_texts_with_digits_have_no_reading() {
        for text in [
            "48 kg",
            "5%",
            "p10",
            "1.2.3",
            "10.0.0.1",
            "1,23,4",
            "--5",
            "(5",
            "(-5)",
            "$5 €",
            "5-6",
            "1 23",
            "1,234'567",
            "1e",
            "1e999",
            "12 LBS",
            "9:30",
            "2024-01-01",
            "1é2",
        ] {
            assert_eq!(readings(text), [None, None], "{text}");
        }
    }
}
