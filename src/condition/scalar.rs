//! A constant, as a condition reads it.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::instant;
use super::number::Number;
use crate::text::Text;

/// They sort as `#min` and `#max` need: by kind, then by value, and then by code point.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Scalar {
    reading: Reading,
    text: Text,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Reading {
    /// `-inf`. An infinity is ordered against numbers, and against words as the word that it also is.
    Least,
    Number(Number),
    /// `inf`
    Greatest,
    /// In seconds.
    Instant(Number),
    Other,
}

impl Scalar {
    pub fn new(text: Text) -> Self {
        let number = Number::parse(&text).map(Reading::Number);
        let reading = number.or_else(|| instant::seconds(&text).map(Reading::Instant));
        let otherwise = || match &*text {
            "-inf" => Reading::Least,
            "inf" => Reading::Greatest,
            _ => Reading::Other,
        };
        Self { reading: reading.unwrap_or_else(otherwise), text }
    }

    pub fn text(&self) -> &Text {
        &self.text
    }

    pub fn is_infinite(&self) -> bool {
        matches!(self.reading, Reading::Least | Reading::Greatest)
    }

    /// Whether it has a digit, and yet is no number and no instant.
    pub fn is_strange(&self) -> bool {
        self.reading == Reading::Other && !is_word(&self.text)
    }

    pub fn number(&self) -> Option<&Number> {
        match &self.reading {
            Reading::Number(number) => Some(number),
            _ => None,
        }
    }

    /// What it counts as in arithmetic.
    pub fn quantity(&self) -> Option<&Number> {
        match &self.reading {
            Reading::Number(number) | Reading::Instant(number) => Some(number),
            Reading::Least | Reading::Greatest | Reading::Other => None,
        }
    }
}

/// Whether a text cannot be meant as a value, so that it leaves no doubt where one is needed.
pub fn is_word(text: &str) -> bool {
    let size = text.trim_start_matches(['-', '+']);
    !text.contains(char::is_numeric)
        && !["inf", "infinity"].iter().any(|name| name.eq_ignore_ascii_case(size))
}

/// A scalar on loan. The commonest kind needs no room of its own. They sort as scalars do.
#[derive(Clone, Copy, Debug)]
pub enum Operand<'a> {
    /// A whole number that is written in the plainest way.
    Whole(i64),
    Other(&'a Scalar),
}

impl<'a> Operand<'a> {
    /// The number of a text that can be an [`Operand::Whole`].
    pub fn whole(text: &str) -> Option<i64> {
        let is_plain = text == "0" || !text.trim_start_matches('-').starts_with(['0', '+']);
        text.parse().ok().filter(|_| is_plain)
    }

    #[inline]
    fn reading(self) -> Cow<'a, Reading> {
        match self {
            Operand::Whole(whole) => Cow::Owned(Reading::Number(whole.into())),
            Operand::Other(scalar) => Cow::Borrowed(&scalar.reading),
        }
    }

    pub fn text(self) -> Cow<'a, str> {
        match self {
            Operand::Whole(whole) => whole.to_string().into(),
            Operand::Other(scalar) => Cow::Borrowed(&scalar.text),
        }
    }

    #[inline]
    pub fn number(self) -> Option<Number> {
        match self {
            Operand::Whole(whole) => Some(whole.into()),
            Operand::Other(scalar) => scalar.number().cloned(),
        }
    }

    /// What it counts as in arithmetic.
    pub fn quantity(self) -> Option<Number> {
        match self {
            Operand::Whole(whole) => Some(whole.into()),
            Operand::Other(scalar) => scalar.quantity().cloned(),
        }
    }

    pub fn is_instant(self) -> bool {
        matches!(self, Operand::Other(Scalar { reading: Reading::Instant(_), .. }))
    }

    /// By value. `None` if the two are of different kinds.
    pub fn compare(self, other: Self) -> Option<Ordering> {
        match (&*self.reading(), &*other.reading()) {
            (Reading::Number(a), Reading::Number(b))
            | (Reading::Instant(a), Reading::Instant(b)) => Some(a.cmp(b)),
            (Reading::Instant(_), _)
            | (_, Reading::Instant(_))
            | (Reading::Number(_), Reading::Other)
            | (Reading::Other, Reading::Number(_)) => None,
            (a @ Reading::Number(_), b) | (a, b @ Reading::Number(_)) => Some(a.cmp(b)),
            _ => Some(self.text().cmp(&other.text())),
        }
    }

    /// Its kind, with an article.
    pub fn kind(self) -> &'static str {
        match *self.reading() {
            Reading::Number(_) => "a number",
            Reading::Least | Reading::Greatest => "an infinity",
            Reading::Instant(_) => "an instant",
            Reading::Other => "a text",
        }
    }
}

impl Ord for Operand<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Operand::Whole(a), Operand::Whole(b)) => a.cmp(b),
            _ => self.reading().cmp(&other.reading()).then_with(|| self.text().cmp(&other.text())),
        }
    }
}

impl PartialOrd for Operand<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Operand<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Operand<'_> {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_whole_operand_stands_for_its_text_exactly() {
        let texts = [
            "0",
            "-0",
            "7",
            "007",
            "+7",
            "-7",
            "-07",
            "7.0",
            "--7",
            "-9223372036854775808",
            "x",
            "",
        ];
        let scalars = texts.map(|text| Scalar::new(text.into()));
        let operand = |at: usize| {
            Operand::whole(texts[at]).map_or(Operand::Other(&scalars[at]), Operand::Whole)
        };
        assert_eq!(texts.iter().filter_map(|text| Operand::whole(text)).count(), 4);
        for a in 0..texts.len() {
            assert_eq!(operand(a).text(), texts[a]);
            for b in 0..texts.len() {
                assert_eq!(operand(a).cmp(&operand(b)), scalars[a].cmp(&scalars[b]));
            }
        }
    }
}
