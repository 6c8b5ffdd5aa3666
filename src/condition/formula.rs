//! A condition, apart from the terms that it is applied to.

use std::cmp::Ordering;
use std::fmt::Display;
use std::sync::Arc;

use regex::Regex;
use smallvec::SmallVec;

use super::number::Number;
use super::patterns::Patterns;
use super::scalar::Operand;
use crate::text::{Constant, applied, quoted};

/// Its operands are numbered from left to right.
#[derive(Clone, Debug)]
pub enum Formula {
    /// Each side is in postfix order, so nothing that reads it needs recursion.
    Compare { left: Vec<Piece>, comparison: Comparison, right: Vec<Piece> },
    /// `~` if the pattern is wanted in its one operand, and otherwise `!~`.
    Search { pattern: Regex, is_wanted: bool },
    /// Its operands fit none of the patterns. No program can write this; an audit leaves answers out by it.
    Unlisted(Arc<Patterns>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Piece {
    /// The next operand.
    Operand,
    Negate,
    Apply(Operator),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

/// Why a condition is false without having been decided, as a phrase that shows the values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mismatch(pub String);

impl Comparison {
    fn accepts(self, order: Ordering) -> bool {
        match self {
            Comparison::Equal => order.is_eq(),
            Comparison::NotEqual => order.is_ne(),
            Comparison::Less => order.is_lt(),
            Comparison::AtMost => order.is_le(),
            Comparison::Greater => order.is_gt(),
            Comparison::AtLeast => order.is_ge(),
        }
    }

    fn symbol(self) -> &'static str {
        match self {
            Comparison::Equal => "=",
            Comparison::NotEqual => "!=",
            Comparison::Less => "<",
            Comparison::AtMost => "<=",
            Comparison::Greater => ">",
            Comparison::AtLeast => ">=",
        }
    }
}

impl Formula {
    pub fn has_arithmetic(&self) -> bool {
        matches!(self, Formula::Compare { left, right, .. } if left.len() + right.len() > 2)
    }

    /// For `=` or `!=` between two terms, which ask only whether those are the same: which it is.
    pub fn identity(&self) -> Option<Comparison> {
        match *self {
            Formula::Compare {
                comparison: it @ (Comparison::Equal | Comparison::NotEqual),
                ..
            } => (!self.has_arithmetic()).then_some(it),
            _ => None,
        }
    }

    pub fn is_equation(&self) -> bool {
        matches!(self, Formula::Compare { comparison: Comparison::Equal, .. })
    }

    /// If it is one of `<`, `<=`, `>` and `>=`, whether the left side is to be the greater.
    pub fn favours_left(&self) -> Option<bool> {
        let Formula::Compare { comparison, .. } = self else { return None };
        let [less, greater] = [Ordering::Less, Ordering::Greater].map(|it| comparison.accepts(it));
        (less != greater).then_some(greater)
    }

    #[inline]
    pub fn holds<'a>(&self, operand: impl Fn(usize) -> Operand<'a>) -> Result<bool, Mismatch> {
        match self {
            Formula::Search { pattern, is_wanted } => {
                Ok(pattern.is_match(&operand(0).text()) == *is_wanted)
            }
            Formula::Unlisted(patterns) => Ok(!patterns.fit(&|column| operand(column).text())),
            Formula::Compare { comparison, .. } => Ok(comparison.accepts(self.order(operand)?)),
        }
    }

    /// How the left side of a comparison stands to its right.
    #[inline]
    pub fn order<'a>(&self, operand: impl Fn(usize) -> Operand<'a>) -> Result<Ordering, Mismatch> {
        self.gap(&operand).map_or_else(|| self.order_of_any(&operand), |gap| Ok(gap.cmp(&0)))
    }

    /// The left side of a comparison less its right, if small whole numbers are all that it takes.
    #[inline]
    pub fn gap<'a>(&self, operand: impl Fn(usize) -> Operand<'a>) -> Option<i64> {
        let Formula::Compare { left, right, .. } = self else { return None };
        let mut operands = (0..).map(operand);
        whole_value(left, &mut operands)?.checked_sub(whole_value(right, &mut operands)?)
    }

    fn order_of_any<'a>(
        &self,
        operand: &dyn Fn(usize) -> Operand<'a>,
    ) -> Result<Ordering, Mismatch> {
        let Formula::Compare { left, right, .. } = self else { return Ok(Ordering::Equal) };
        if self.has_arithmetic() {
            let operands = &mut (0..).map(operand);
            return Ok(value(left, operands)?.cmp(&value(right, operands)?));
        }
        let [a, b] = [0, 1].map(operand);
        match self.identity() {
            Some(_) => Ok(a.text().cmp(&b.text())),
            None => a.compare(b).ok_or_else(|| {
                Mismatch(format!("{} and {} have no order", described(a), described(b)))
            }),
        }
    }

    /// For a comparison other than `!=`: whether the left side is too small for it, meets it, or is too large.
    pub fn side(&self, order: Ordering) -> Ordering {
        match self {
            Formula::Compare { comparison, .. } if comparison.accepts(order) => Ordering::Equal,
            Formula::Compare { comparison: Comparison::Less, .. } => Ordering::Greater,
            Formula::Compare { comparison: Comparison::Greater, .. } => Ordering::Less,
            _ => order,
        }
    }

    /// Whether the left side gains on the right as one operand grows, if the values that meet the
    /// comparison there form a range whatever the others are. That takes a single such operand, which is
    /// only added or subtracted.
    pub fn rises_with(&self, is_it: impl Fn(usize) -> bool) -> Option<bool> {
        let Formula::Compare { left, comparison, right } = self else { return None };
        let operands = left.iter().chain(right).filter(|piece| **piece == Piece::Operand).count();
        let is_single = (0..operands).filter(|&operand| is_it(operand)).count() == 1;
        (is_single && *comparison != Comparison::NotEqual && self.identity().is_none())
            .then_some(())?;
        // The factor that the operand has in each part: 1, -1 or, where it is absent, 0.
        let (mut factors, mut operands) = (Vec::<i8>::new(), 0..);
        for piece in left.iter().chain(right).chain([&Piece::Apply(Operator::Subtract)]) {
            let factor = match piece {
                Piece::Operand => is_it(operands.next()?).into(),
                Piece::Negate => -factors.pop()?,
                Piece::Apply(operator) => match (factors.pop()?, factors.pop()?, operator) {
                    (b, a, Operator::Add) => a + b,
                    (b, a, Operator::Subtract) => a - b,
                    (0, 0, _) => 0,
                    _ => return None,
                },
            };
            factors.push(factor);
        }
        Some(factors.pop()? > 0)
    }

    /// As source text, with the brackets that it needs and no others.
    pub fn show<T: Display>(&self, operands: impl IntoIterator<Item = T>) -> String {
        let operands = &mut operands.into_iter().map(|operand| operand.to_string());
        match self {
            Formula::Search { pattern, is_wanted } => {
                let not = if *is_wanted { "" } else { "!" };
                format!(
                    "{} {not}~ {}",
                    operands.next().unwrap_or_default(),
                    quoted(pattern.as_str())
                )
            }
            Formula::Unlisted(_) => applied("not exempt", operands),
            Formula::Compare { left, comparison, right } => {
                format!(
                    "{} {} {}",
                    infix(left, operands),
                    comparison.symbol(),
                    infix(right, operands)
                )
            }
        }
    }
}

fn described(operand: Operand) -> String {
    format!("{} ({})", Constant(&operand.text()), operand.kind())
}

/// The same as [`value`], in the commonest case.
#[inline]
fn whole_value<'a>(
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
            (Piece::Operand, _) => return None,
        };
    }
    Some(top)
}

fn value<'a>(
    side: &[Piece],
    operands: &mut impl Iterator<Item = Operand<'a>>,
) -> Result<Number, Mismatch> {
    let mut stack: SmallVec<[Number; 4]> = SmallVec::new();
    let top = |stack: &mut SmallVec<_>| stack.pop().unwrap_or(Number::from(0));
    for piece in side {
        let next = match piece {
            Piece::Operand => {
                let Some(operand) = operands.next() else { break };
                let no_number =
                    || Mismatch(format!("{} takes no part in arithmetic", described(operand)));
                operand.quantity().ok_or_else(no_number)?
            }
            Piece::Negate => Number::from(0).minus(&top(&mut stack)),
            Piece::Apply(operator) => {
                let (b, a) = (top(&mut stack), top(&mut stack));
                match operator {
                    Operator::Add => a.plus(&b),
                    Operator::Subtract => a.minus(&b),
                    Operator::Multiply => a.times(&b),
                    Operator::Divide => a.divided_by(&b).ok_or_else(|| {
                        let dividend = a.decimal().unwrap_or_else(|| "a number".to_owned());
                        Mismatch(format!("{dividend} is divided by zero"))
                    })?,
                }
            }
        };
        stack.push(next);
    }
    Ok(top(&mut stack))
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Operand,
}

fn infix(side: &[Piece], operands: &mut impl Iterator<Item = String>) -> String {
    let mut stack: Vec<(Binding, String)> = Vec::new();
    let top = |stack: &mut Vec<(Binding, String)>, least| match stack.pop() {
        Some((binding, text)) if binding < least => format!("({text})"),
        other => other.map(|(_, text)| text).unwrap_or_default(),
    };
    for piece in side {
        let next = match piece {
            Piece::Operand => (Binding::Operand, operands.next().unwrap_or_default()),
            // Without brackets, `-3` would read back as one constant.
            Piece::Negate => match top(&mut stack, Binding::Operand) {
                text if text.starts_with(|c: char| c.is_ascii_digit()) => {
                    (Binding::Operand, format!("-({text})"))
                }
                text => (Binding::Operand, format!("-{text}")),
            },
            Piece::Apply(operator) => {
                let (symbol, own, tighter) = match operator {
                    Operator::Add => ('+', Binding::Sum, Binding::Product),
                    Operator::Subtract => ('-', Binding::Sum, Binding::Product),
                    Operator::Multiply => ('*', Binding::Product, Binding::Operand),
                    Operator::Divide => ('/', Binding::Product, Binding::Operand),
                };
                let (b, a) = (top(&mut stack, tighter), top(&mut stack, own));
                (own, format!("{a} {symbol} {b}"))
            }
        };
        stack.push(next);
    }
    top(&mut stack, Binding::Sum)
}
