//! Conditions, functions and aggregates for the naive evaluator. It knows only short decimals, and no instants.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use crate::condition::{Among, Builtin, Comparison, Formula, Operator, Piece};
use crate::syntax::{Function, Text};

/// A numerator, and a positive denominator.
type Fraction = (i128, i128);

enum Value {
    Text(String),
    Number(Fraction),
}

fn number(text: &str) -> Option<Fraction> {
    let places = text.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    Some((text.replacen('.', "", 1).parse().ok()?, 10i128.pow(places as u32)))
}

fn order((a, b): Fraction, (c, d): Fraction) -> Ordering {
    (a * d).cmp(&(c * b))
}

fn spelled((a, b): Fraction) -> String {
    (a as f64 / b as f64).to_string()
}

impl Value {
    fn number(&self) -> Option<Fraction> {
        match self {
            Value::Text(text) => number(text),
            Value::Number(number) => Some(*number),
        }
    }

    fn text(&self) -> String {
        match self {
            Value::Text(text) => text.clone(),
            Value::Number(number) => spelled(*number),
        }
    }
}

fn call(builtin: &Builtin, arguments: &[Value]) -> Option<Value> {
    let (text, number) = (|at: usize| arguments[at].text(), |at: usize| arguments[at].number());
    let floor = |(a, b): Fraction| a.div_euclid(b);
    Some(match builtin {
        Builtin::Upper => Value::Text(text(0).to_uppercase()),
        Builtin::Lower => Value::Text(text(0).to_lowercase()),
        Builtin::Concat => Value::Text(arguments.iter().map(Value::text).collect()),
        Builtin::Substring => {
            let [start, length] = [number(1)?, number(2)?].map(|it| floor(it) as usize);
            Value::Text(text(0).chars().skip(start - 1).take(length).collect())
        }
        Builtin::Capture(pattern) => Value::Text(pattern.find(&text(0))?.as_str().to_owned()),
        Builtin::Length => Value::Number((text(0).len() as i128, 1)),
        Builtin::Number => Value::Number(number(0)?),
        Builtin::Floor => Value::Number((floor(number(0)?), 1)),
        Builtin::Mod => {
            let ((a, b), modulus) = (number(0)?, floor(number(1)?));
            Value::Number((a.rem_euclid(modulus * b), b))
        }
        Builtin::Min => {
            Value::Number(std::cmp::min_by(number(0)?, number(1)?, |a, b| order(*a, *b)))
        }
        Builtin::Max => {
            Value::Number(std::cmp::max_by(number(0)?, number(1)?, |a, b| order(*a, *b)))
        }
        other => unimplemented!("the naive evaluator has no `{}`", other.name()),
    })
}

fn value<'a>(side: &[Piece], operands: &mut impl Iterator<Item = &'a Text>) -> Option<Value> {
    let mut stack: Vec<Value> = Vec::new();
    for piece in side {
        let next = match piece {
            Piece::Operand => Value::Text(operands.next()?.to_string()),
            Piece::Negate => Value::Number(stack.pop()?.number().map(|(a, b)| (-a, b))?),
            Piece::Call(builtin, arguments) => {
                call(builtin, &stack.split_off(stack.len() - arguments))?
            }
            Piece::Apply(operator) => {
                let ((c, d), (a, b)) = (stack.pop()?.number()?, stack.pop()?.number()?);
                Value::Number(match operator {
                    Operator::Add => (a * d + c * b, b * d),
                    Operator::Subtract => (a * d - c * b, b * d),
                    Operator::Multiply => (a * c, b * d),
                    Operator::Divide => (c != 0).then(|| (a * d * c.signum(), b * c.abs()))?,
                })
            }
        };
        stack.push(next);
    }
    stack.pop()
}

/// The values after `in`, or that of an expression. `None` if it has none because of its operands.
pub fn members(among: &Among, operands: &[Text]) -> Option<Vec<String>> {
    let operands = &mut operands.iter();
    let values: Vec<Value> =
        among.expressions().iter().map(|it| value(it, operands)).collect::<Option<_>>()?;
    Some(match among {
        Among::Value(_) | Among::List(_) => values.iter().map(Value::text).collect(),
        Among::Split(_) => values[0].text().split(&values[1].text()).map(String::from).collect(),
        Among::Range(_) => {
            let (from, to) = (values[0].number()?, values[1].number()?);
            let is_within = |&it: &i128| order(from, (it, 1)).is_le() && order((it, 1), to).is_le();
            (-9..9).filter(is_within).map(|it| it.to_string()).collect()
        }
        Among::Spdx(_) => unimplemented!("the naive evaluator has no licences"),
    })
}

pub fn holds(formula: &Formula, operands: &[Text]) -> bool {
    decided(formula, operands) == Some(true)
}

fn decided(formula: &Formula, operands: &[Text]) -> Option<bool> {
    let rest = &mut operands.iter();
    let (left, comparison, right) = match formula {
        Formula::Search { text, pattern, is_wanted } => {
            return Some(pattern.is_match(&value(text, rest)?.text()) == *is_wanted);
        }
        Formula::Member { element, among, is_wanted } => {
            let element = value(element, rest)?.text();
            return Some(members(among, rest.as_slice())?.contains(&element) == *is_wanted);
        }
        Formula::Compare { left, comparison, right } => {
            (value(left, rest)?, comparison, value(right, rest)?)
        }
        _ => unreachable!("no parser makes it"),
    };
    let is_identity = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
    let found = match (&left, &right) {
        (Value::Text(a), Value::Text(b)) if is_identity || number(a).or(number(b)).is_none() => {
            a.cmp(b)
        }
        _ => order(left.number()?, right.number()?),
    };
    Some(match found {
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
pub fn total(function: Function, matches: Vec<(Vec<Text>, i128)>) -> Option<String> {
    let thousandths = |text: &Text| number(text).map(|(a, b)| a * 1000 / b);
    let ranked = matches
        .iter()
        .flat_map(|(it, _)| it)
        .map(|it| (thousandths(it).is_none(), thousandths(it), it));
    let numbers = || matches.iter().filter_map(|(it, times)| Some((thousandths(&it[0])?, times)));
    let sum = || numbers().map(|(it, times)| it * times).sum::<i128>();
    Some(match function {
        Function::Count if matches.iter().all(|(it, _)| it.is_empty()) => {
            matches.iter().map(|(_, times)| times).sum::<i128>().to_string()
        }
        Function::Count => {
            matches.iter().map(|(it, _)| it).collect::<BTreeSet<_>>().len().to_string()
        }
        Function::Sum => spelled((sum(), 1000)),
        // Random programs only take the floor of a mean, so a few places do.
        Function::Mean => {
            spelled(((1000 * sum()).checked_div_euclid(numbers().map(|it| it.1).sum())?, 1_000_000))
        }
        Function::Min => ranked.min()?.2.to_string(),
        Function::Max => ranked.max()?.2.to_string(),
    })
}
