//! An expression, apart from the terms that it is applied to. Its pieces are in postfix order, so nothing
//! that reads it needs recursion.

use smallvec::SmallVec;

use super::builtin::{Builtin, Sort};
use super::datum::Datum;
use super::mismatch::Mismatch;
use super::number::Number;
use super::scalar::Operand;
use crate::text::joined;

pub type Expression = Vec<Piece>;

#[derive(Clone, Debug)]
pub enum Piece {
    /// The next operand.
    Operand,
    Negate,
    Apply(Operator),
    /// With the number of arguments that it takes from the stack.
    Call(Builtin, usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

impl Piece {
    fn arguments(&self) -> usize {
        match self {
            Piece::Operand => 0,
            Piece::Negate => 1,
            Piece::Apply(_) => 2,
            Piece::Call(_, arguments) => *arguments,
        }
    }

    /// What it gives. An operand may be anything.
    pub fn sort(&self) -> Sort {
        match self {
            Piece::Operand => Sort::Any,
            Piece::Negate | Piece::Apply(_) => Sort::Quantity,
            Piece::Call(builtin, _) => builtin.gives(),
        }
    }

    /// What it needs of its argument at some position.
    pub fn takes(&self, position: usize) -> Sort {
        if let Piece::Call(builtin, _) = self { builtin.takes(position) } else { Sort::Quantity }
    }
}

pub fn sort(expression: &[Piece]) -> Sort {
    expression.last().map_or(Sort::Any, Piece::sort)
}

pub fn operands(expression: &[Piece]) -> usize {
    expression.iter().filter(|piece| matches!(piece, Piece::Operand)).count()
}

/// Works out something of each piece from that of its arguments, and returns that of the last.
pub fn fold<T, E>(
    expression: &[Piece],
    mut combine: impl FnMut(&Piece, &mut [T]) -> Result<T, E>,
) -> Result<Option<T>, E> {
    let mut stack: SmallVec<[T; 4]> = SmallVec::new();
    for piece in expression {
        let below = stack.len().saturating_sub(piece.arguments());
        let next = combine(piece, &mut stack[below..])?;
        stack.truncate(below);
        stack.push(next);
    }
    Ok(stack.pop())
}

pub fn value<'a>(
    expression: &[Piece],
    operands: &mut impl Iterator<Item = Operand<'a>>,
) -> Result<Datum<'a>, Mismatch> {
    let value = fold(expression, |piece, arguments: &mut [Datum<'a>]| match (piece, &*arguments) {
        (Piece::Call(builtin, _), _) => builtin.apply(arguments),
        (Piece::Apply(operator), [a, b]) => operator.apply(a, b),
        (Piece::Negate, [only]) => Ok(Datum::Number(Number::from(0).minus(&only.quantity()?))),
        _ => operands.next().map(Datum::Given).ok_or(Mismatch::NoValue),
    });
    value?.ok_or(Mismatch::NoValue)
}

impl Operator {
    fn apply<'a>(self, left: &Datum, right: &Datum) -> Result<Datum<'a>, Mismatch> {
        let (a, b) = (left.quantity()?, right.quantity()?);
        Ok(match self {
            Operator::Add if left.is_instant() != right.is_instant() => Datum::Instant(a.plus(&b)),
            Operator::Subtract if left.is_instant() && !right.is_instant() => {
                Datum::Instant(a.minus(&b))
            }
            Operator::Add => Datum::Number(a.plus(&b)),
            Operator::Subtract => Datum::Number(a.minus(&b)),
            Operator::Multiply => Datum::Number(a.times(&b)),
            Operator::Divide => Datum::Number(a.quotient(&b)?),
        })
    }
}

/// The same as [`value`], in the commonest case.
#[inline]
pub fn whole_value<'a>(
    side: &[Piece],
    operands: &mut impl Iterator<Item = Operand<'a>>,
) -> Option<i64> {
    if let [Piece::Operand] = side {
        return if let Operand::Whole(whole) = operands.next()? { Some(whole) } else { None };
    }
    // The top of the stack, and the two below it.
    let (mut top, mut below, mut height) = (0i64, [0i64; 2], 0);
    for piece in side {
        (top, below, height) = match (piece, below) {
            (Piece::Operand, [second, _]) if height < 3 => match operands.next()? {
                Operand::Whole(whole) => (whole, [top, second], height + 1),
                Operand::Other(_) => return None,
            },
            (Piece::Negate, _) => (top.checked_neg()?, below, height),
            (Piece::Apply(operator), [second, third]) => {
                let result = match operator {
                    Operator::Add => second.checked_add(top),
                    Operator::Subtract => second.checked_sub(top),
                    Operator::Multiply => second.checked_mul(top),
                    Operator::Divide => None,
                };
                (result?, [third, 0], height - 1)
            }
            (Piece::Operand | Piece::Call(..), _) => return None,
        };
    }
    Some(top)
}

/// How an expression follows some of its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trend {
    /// It has none of them.
    Steady,
    /// It never falls as one of them grows.
    Rising,
}

/// `None` unless the operands that `vary` pass only through `+`, `min`, `max` and the left of `-`.
pub fn trend(expression: &[Piece], vary: &mut impl Iterator<Item = bool>) -> Option<Trend> {
    let trend = fold(expression, |piece, arguments: &mut [Trend]| match (piece, &*arguments) {
        (Piece::Operand, _) if vary.next() == Some(true) => Ok(Trend::Rising),
        (_, all) if !all.contains(&Trend::Rising) => Ok(Trend::Steady),
        (Piece::Apply(Operator::Add) | Piece::Call(Builtin::Min | Builtin::Max, _), _)
        | (Piece::Apply(Operator::Subtract), [_, Trend::Steady]) => Ok(Trend::Rising),
        _ => Err(()),
    });
    trend.ok()?
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Operand,
}

/// As source text, with the brackets that it needs and no others.
pub fn infix(expression: &[Piece], operands: &mut impl Iterator<Item = String>) -> String {
    let within = |(binding, text): &(Binding, String), least| {
        if *binding < least { format!("({text})") } else { text.clone() }
    };
    let Ok(shown) = fold(expression, |piece, arguments: &mut [(Binding, String)]| {
        Ok::<_, std::convert::Infallible>(match (piece, &*arguments) {
            (Piece::Call(builtin, _), all) => {
                let all = all.iter().map(|(_, text)| text.clone()).chain(builtin.setting());
                (Binding::Operand, format!("{}({})", builtin.name(), joined(all, ", ")))
            }
            // Without brackets, `-3` would read back as one constant.
            (Piece::Negate, [(_, text)]) if text.starts_with(|c: char| c.is_ascii_digit()) => {
                (Binding::Operand, format!("-({text})"))
            }
            (Piece::Negate, [only]) => {
                (Binding::Operand, format!("-{}", within(only, Binding::Operand)))
            }
            (Piece::Apply(operator), [a, b]) => {
                let (symbol, own, tighter) = match operator {
                    Operator::Add => ('+', Binding::Sum, Binding::Product),
                    Operator::Subtract => ('-', Binding::Sum, Binding::Product),
                    Operator::Multiply => ('*', Binding::Product, Binding::Operand),
                    Operator::Divide => ('/', Binding::Product, Binding::Operand),
                };
                (own, format!("{} {symbol} {}", within(a, own), within(b, tighter)))
            }
            _ => (Binding::Operand, operands.next().unwrap_or_default()),
        })
    });
    shown.map(|(_, text)| text).unwrap_or_default()
}
