//! The values that a variable can be bound to: that of `X = expression`, or those after `in`.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use indexmap::IndexSet;

use super::builtin::Builtin;
use super::expression::{Expression, Piece, infix, value, whole_value};
use super::licence;
use super::mismatch::Mismatch;
use super::scalar::Operand;
use crate::diagnostic::grouped;
use crate::limits;
use crate::text::joined;

#[derive(Clone, Debug)]
pub enum Among {
    Value(Expression),
    List(Vec<Expression>),
    /// Both ends are in it.
    Range([Expression; 2]),
    /// A text and a separator.
    Split([Expression; 2]),
    Spdx(Expression),
}

/// Different constants.
pub enum Members {
    Wholes(RangeInclusive<i64>),
    One(String),
    Texts(IndexSet<String>),
}

impl Among {
    pub fn expressions(&self) -> &[Expression] {
        match self {
            Among::Value(only) | Among::Spdx(only) => std::slice::from_ref(only),
            Among::List(all) => all,
            Among::Range(both) | Among::Split(both) => both,
        }
    }

    /// Whether it is `version(X)`.
    pub fn is_version_of_operand(&self) -> bool {
        matches!(self, Among::Value(it) if matches!(it[..], [Piece::Operand, Piece::Call(Builtin::Version(_), _)]))
    }

    pub fn members<'a>(
        &self,
        operands: &mut (impl Iterator<Item = Operand<'a>> + Clone),
    ) -> Result<Members, Mismatch> {
        if let Among::Value(only) = self
            && let Some(whole) = whole_value(only, &mut operands.clone())
        {
            return Ok(Members::Wholes(whole..=whole));
        }
        let mut text = |expression| value(expression, operands)?.text().map(Cow::into_owned);
        Ok(match self {
            Among::Value(only) => Members::One(text(only)?),
            Among::List(all) => {
                Members::Texts(all.iter().map(|it| text(it)).collect::<Result<_, _>>()?)
            }
            Among::Spdx(only) => Members::Texts(licence::ways(&text(only)?)?.into_iter().collect()),
            Among::Split([whole, separator]) => match (text(whole)?, text(separator)?) {
                (whole, none) if none.is_empty() => {
                    Members::Texts(whole.chars().map(String::from).collect())
                }
                (whole, separator) => {
                    Members::Texts(whole.split(&separator).map(String::from).collect())
                }
            },
            Among::Range([from, to]) => {
                let from = value(from, operands)?.quantity()?.ceil().whole();
                let to = value(to, operands)?.quantity()?.floor().whole();
                let (from, to) = from.zip(to).ok_or_else(too_long)?;
                Members::Wholes(from..=to)
            }
        })
    }

    /// With the operator before it.
    pub fn show(&self, operands: &mut impl Iterator<Item = String>) -> String {
        let parts = self.expressions().iter().map(|it| infix(it, operands));
        match self {
            Among::Value(_) => format!("= {}", joined(parts, "")),
            Among::List(_) => format!("in [{}]", joined(parts, ", ")),
            Among::Range(_) => format!("in {}", joined(parts, "..")),
            Among::Split(_) => format!("in split({})", joined(parts, ", ")),
            Among::Spdx(_) => format!("in spdx({})", joined(parts, "")),
        }
    }
}

impl Members {
    pub fn contains(&self, text: &str) -> bool {
        match self {
            Members::Wholes(range) => Operand::whole(text).is_some_and(|it| range.contains(&it)),
            Members::One(only) => only == text,
            Members::Texts(all) => all.contains(text),
        }
    }

    /// How many there are, unless they are too many to go through.
    pub fn count(&self) -> Result<usize, Mismatch> {
        match self {
            Members::Wholes(range) if range.is_empty() => Ok(0),
            Members::Wholes(range) => match range.end().abs_diff(*range.start()) {
                gap if gap < limits::RANGE as u64 => Ok(gap as usize + 1),
                _ => Err(too_long()),
            },
            Members::One(_) => Ok(1),
            Members::Texts(all) => Ok(all.len()),
        }
    }

    /// For a position below the [count](Self::count).
    pub fn get(&self, position: usize) -> Cow<'_, str> {
        match self {
            Members::Wholes(range) => (range.start() + position as i64).to_string().into(),
            Members::One(only) => only.into(),
            Members::Texts(all) => all[position].as_str().into(),
        }
    }
}

pub fn too_long() -> Mismatch {
    let limit = format!(
        "`in` may give {} values; to test one that an atom binds, any range will do",
        grouped(limits::RANGE)
    );
    Mismatch::TooLarge("there are too many values after this `in`".to_owned(), limit)
}
