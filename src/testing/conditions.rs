//! Conditions and aggregates for the naive evaluator. It knows only short decimals, and no instants.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use crate::condition::{Comparison, Formula, Operator, Piece};
use crate::syntax::{Function, Text};

/// A numerator, and a positive denominator.
type Fraction = (i128, i128);

fn number(text: &str) -> Option<Fraction> {
    let places = text.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    Some((text.replacen('.', "", 1).parse().ok()?, 10i128.pow(places as u32)))
}

fn order((a, b): Fraction, (c, d): Fraction) -> Ordering {
    (a * d).cmp(&(c * b))
}

fn value<'a>(side: &[Piece], operands: &mut impl Iterator<Item = &'a Text>) -> Option<Fraction> {
    let mut stack: Vec<Fraction> = Vec::new();
    for piece in side {
        let next = match piece {
            Piece::Operand => number(operands.next()?)?,
            Piece::Negate => stack.pop().map(|(a, b)| (-a, b))?,
            Piece::Apply(operator) => {
                let ((c, d), (a, b)) = (stack.pop()?, stack.pop()?);
                match operator {
                    Operator::Add => (a * d + c * b, b * d),
                    Operator::Subtract => (a * d - c * b, b * d),
                    Operator::Multiply => (a * c, b * d),
                    Operator::Divide => (c != 0).then(|| (a * d * c.signum(), b * c.abs()))?,
                }
            }
        };
        stack.push(next);
    }
    stack.pop()
}

pub fn holds(formula: &Formula, operands: &[Text]) -> bool {
    let (left, comparison, right) = match formula {
        Formula::Search { pattern, is_wanted } => {
            return pattern.is_match(&operands[0]) == *is_wanted;
        }
        Formula::Unlisted(_) => unreachable!("no program has one"),
        Formula::Compare { left, comparison, right } => (left, comparison, right),
    };
    let is_plain = left.len() + right.len() == 2;
    let is_identity = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
    let found = if is_plain && (is_identity || operands.iter().all(|it| number(it).is_none())) {
        Some(operands[0].cmp(&operands[1]))
    } else {
        let operands = &mut operands.iter();
        value(left, operands).and_then(|left| Some(order(left, value(right, operands)?)))
    };
    found.is_some_and(|found| match found {
        Ordering::Less => {
            matches!(comparison, Comparison::NotEqual | Comparison::Less | Comparison::AtMost)
        }
        Ordering::Equal => {
            matches!(comparison, Comparison::Equal | Comparison::AtMost | Comparison::AtLeast)
        }
        Ordering::Greater => {
            matches!(comparison, Comparison::NotEqual | Comparison::Greater | Comparison::AtLeast)
        }
    })
}

/// A function of a group's matches, each of which has its arguments and how often it counts.
pub fn total(function: Function, matches: Vec<(Vec<Text>, i128)>) -> String {
    let thousandths = |text: &Text| number(text).map(|(a, b)| a * 1000 / b);
    let ranked = matches
        .iter()
        .flat_map(|(it, _)| it)
        .map(|it| (thousandths(it).is_none(), thousandths(it), it));
    match function {
        Function::Count if matches[0].0.is_empty() => {
            matches.iter().map(|(_, times)| times).sum::<i128>().to_string()
        }
        Function::Count => {
            matches.iter().map(|(it, _)| it).collect::<BTreeSet<_>>().len().to_string()
        }
        Function::Sum => {
            let sum: i128 =
                matches.iter().filter_map(|(it, times)| Some(thousandths(&it[0])? * times)).sum();
            (sum as f64 / 1000.0).to_string()
        }
        Function::Min => ranked.min().unwrap().2.to_string(),
        Function::Max => ranked.max().unwrap().2.to_string(),
    }
}
