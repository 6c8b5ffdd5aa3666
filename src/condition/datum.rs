//! A value inside an expression. Numbers are exact there, and are rounded only as they become constants.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::instant;
use super::mismatch::Mismatch;
use super::number::Number;
use super::scalar::{Operand, Scalar};
use super::version::Scheme;
use crate::text::{Constant, Text};

#[derive(Clone, Debug)]
pub enum Datum<'a> {
    Given(Operand<'a>),
    Number(Number),
    /// In seconds.
    Instant(Number),
    /// A text that a function made. It is read as the same constant would be.
    Made(Scalar),
    /// From `text(…)`: it is ordered by code point, whatever it looks like.
    Literally(String),
    /// A text that is a version in this scheme.
    Version(Scheme, String),
}

impl Datum<'_> {
    fn operand(&self) -> Option<Operand<'_>> {
        match self {
            Datum::Given(operand) => Some(*operand),
            Datum::Made(scalar) => Some(Operand::Other(scalar)),
            _ => None,
        }
    }

    /// The constant that it binds a variable to.
    pub fn text(&self) -> Result<Cow<'_, str>, Mismatch> {
        match self {
            Datum::Given(operand) => Ok(operand.text()),
            Datum::Made(scalar) => Ok(Cow::Borrowed(scalar.text())),
            Datum::Literally(text) | Datum::Version(_, text) => Ok(text.into()),
            Datum::Number(number) => number.spelled().map(Cow::Owned),
            Datum::Instant(seconds) => instant::spelled(seconds).map(Cow::Owned).ok_or_else(|| {
                Mismatch::Undefined("an instant is outside the years 0 to 9999".to_owned())
            }),
        }
    }

    /// What it counts as in arithmetic.
    pub fn quantity(&self) -> Result<Number, Mismatch> {
        match self {
            Datum::Number(number) | Datum::Instant(number) => Ok(number.clone()),
            _ => (self.operand().and_then(Operand::quantity))
                .ok_or_else(|| self.unfit("takes no part in arithmetic")),
        }
    }

    pub fn is_instant(&self) -> bool {
        self.operand().map_or(matches!(self, Datum::Instant(_)), Operand::is_instant)
    }

    /// The failure for a value that is not of the kind that is needed.
    pub fn unfit(&self, predicate: &str) -> Mismatch {
        Mismatch::Kind(format!("{} {predicate}", self.described()), vec![self.shown()])
    }

    fn shown(&self) -> Text {
        self.text().map_or_else(|_| "…".into(), Text::from)
    }

    fn described(&self) -> String {
        let kind = match self {
            Datum::Given(operand) => operand.kind(),
            Datum::Made(scalar) => Operand::Other(scalar).kind(),
            Datum::Number(_) => "a number",
            Datum::Instant(_) => "an instant",
            Datum::Literally(_) => "a text",
            Datum::Version(..) => "a version",
        };
        format!("{} ({kind})", Constant(&self.shown()))
    }

    /// A side that a function or arithmetic has given a kind decides how both are read. Otherwise they are
    /// compared as constants are: by their texts for an `identity`, and else by value.
    pub fn compare(&self, other: &Datum, identity: bool) -> Result<Ordering, Mismatch> {
        match (self, other) {
            (Datum::Version(scheme, _), _) | (_, Datum::Version(scheme, _)) => {
                Ok(scheme.read(&self.text()?)?.cmp(&scheme.read(&other.text()?)?))
            }
            (Datum::Literally(_), _) | (_, Datum::Literally(_)) => {
                Ok(self.text()?.cmp(&other.text()?))
            }
            _ => match self.operand().zip(other.operand()) {
                None => Ok(self.quantity()?.cmp(&other.quantity()?)),
                Some((a, b)) if identity => Ok(a.text().cmp(&b.text())),
                Some((a, b)) => a.compare(b).ok_or_else(|| {
                    let why =
                        format!("{} and {} have no order", self.described(), other.described());
                    Mismatch::Kind(why, vec![self.shown(), other.shown()])
                }),
            },
        }
    }
}
