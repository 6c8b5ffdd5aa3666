//! A constant, as a condition reads it.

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
    Number(Number),
    /// In seconds.
    Instant(Number),
    Other,
}

impl Scalar {
    pub fn new(text: Text) -> Self {
        let number = Number::parse(&text).map(Reading::Number);
        let reading = number.or_else(|| instant::seconds(&text).map(Reading::Instant));
        Self { reading: reading.unwrap_or(Reading::Other), text }
    }

    pub fn text(&self) -> &Text {
        &self.text
    }

    pub fn number(&self) -> Option<&Number> {
        match &self.reading {
            Reading::Number(number) => Some(number),
            Reading::Instant(_) | Reading::Other => None,
        }
    }

    /// What it counts as in arithmetic.
    pub fn quantity(&self) -> Option<&Number> {
        match &self.reading {
            Reading::Number(number) | Reading::Instant(number) => Some(number),
            Reading::Other => None,
        }
    }

    /// `None` if the two are of different kinds.
    pub fn compare(&self, other: &Scalar) -> Option<Ordering> {
        match (&self.reading, &other.reading) {
            (Reading::Number(a), Reading::Number(b))
            | (Reading::Instant(a), Reading::Instant(b)) => Some(a.cmp(b)),
            (Reading::Other, Reading::Other) => Some(self.text.cmp(&other.text)),
            _ => None,
        }
    }

    /// Its kind, with an article.
    pub fn kind(&self) -> &'static str {
        match self.reading {
            Reading::Number(_) => "a number",
            Reading::Instant(_) => "an instant",
            Reading::Other => "a text",
        }
    }
}
