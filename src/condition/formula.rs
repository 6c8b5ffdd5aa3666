//! A condition, apart from the terms that it is applied to.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::fmt::Display;
use std::sync::Arc;

use regex::Regex;

use super::among::{Among, too_long};
use super::builtin::Sort;
use super::expression::{
    self, Expression, Operator, Piece, Trend, fold, infix, trend, value, whole_value,
};
use super::mismatch::Mismatch;
use super::patterns::Patterns;
use super::scalar::{Operand, Scalar};
use crate::limits;
use crate::text::{Text, applied, joined, quoted};

/// Its operands are numbered from left to right.
#[derive(Clone, Debug)]
pub enum Formula {
    Compare {
        left: Expression,
        comparison: Comparison,
        right: Expression,
    },
    /// `~` if the pattern is wanted in the text, and otherwise `!~`.
    Search {
        text: Expression,
        pattern: Regex,
        is_wanted: bool,
    },
    /// `in`, `not in`, or a `=` that binds. It goes by the text of the element, as a join does.
    Member {
        element: Expression,
        among: Among,
        is_wanted: bool,
    },
    /// Several conditions that share values which nothing else needs.
    Block(Arc<Block>),
    /// Its operands fit none of the patterns. No program can write this; an audit leaves answers out by it.
    Unlisted(Arc<Patterns>),
    /// An audit puts it in the place of a condition that may meet doubtful values.
    Wary(Arc<Wary>),
}

/// It holds if its formula does, or if that has no outcome for a doubtful reason.
#[derive(Debug)]
pub struct Wary {
    pub formula: Formula,
    /// Whether a word of the wrong kind is a doubt too, since the rule itself has one.
    pub has_wrong_constant: bool,
}

impl Wary {
    fn holds<'a>(&self, operand: &dyn Fn(usize) -> Operand<'a>) -> Result<bool, Mismatch> {
        self.formula.holds_of_any(operand).or_else(|why| match &self.formula {
            // Under any reading, a value is equal to itself.
            Formula::Compare { left, comparison, right }
                if self.formula.favours_left().is_some()
                    && [left, right]
                        .iter()
                        .all(|side| expression::operands(side) == 1 && side.len() <= 2)
                    && operand(0).text() == operand(1).text() =>
            {
                Ok(comparison.accepts(Ordering::Equal))
            }
            _ if why.is_doubt() || self.has_wrong_constant && matches!(why, Mismatch::Kind(..)) => {
                Ok(true)
            }
            _ => Err(why),
        })
    }
}

/// It holds if its own variables have values for which all its parts do.
#[derive(Debug)]
pub struct Block {
    /// The first part that has one of those variables binds it.
    pub parts: Vec<(Formula, Vec<Input>)>,
    /// In the order in which they are bound.
    pub variables: Vec<Text>,
}

/// What a part of a block takes for one of its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    Operand(usize),
    Own(usize),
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

    fn is_order(self) -> bool {
        !matches!(self, Comparison::Equal | Comparison::NotEqual)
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
    /// `X = expression`, whose first operand is `X`.
    pub fn binding(expression: Expression) -> Self {
        Formula::Member {
            element: vec![Piece::Operand],
            among: Among::Value(expression),
            is_wanted: true,
        }
    }

    /// Where its first operand can get its values from the others.
    pub fn source(&self) -> Option<&Among> {
        match self {
            Formula::Member { element, among, is_wanted: true } if element.len() == 1 => {
                Some(among)
            }
            _ => None,
        }
    }

    /// The operands that it could give a value, as it is written: that of `in`, or a side of `=` that is one.
    pub fn outputs(&self) -> impl Iterator<Item = usize> {
        let (first, last) = match self {
            Formula::Compare { left, comparison: Comparison::Equal, right } => {
                (left.len() == 1, (right.len() == 1).then(|| expression::operands(left)))
            }
            _ => (self.source().is_some(), None),
        };
        first.then_some(0).into_iter().chain(last)
    }

    /// How a comparison reads its sides, as in [`Datum::compare`](super::datum::Datum::compare).
    pub(super) fn common_sort(&self) -> Sort {
        let Formula::Compare { left, right, .. } = self else { return Sort::Any };
        match (expression::sort(left), expression::sort(right)) {
            (sort @ Sort::Version(_), _) | (_, sort @ Sort::Version(_)) => sort,
            (Sort::Literal, _) | (_, Sort::Literal) => Sort::Literal,
            (Sort::Any, sort) | (sort, _) => sort,
        }
    }

    /// From left to right. A block has only those of its parts.
    pub fn expressions(&self) -> impl Iterator<Item = &Expression> {
        let (first, others): (_, &[Expression]) = match self {
            Formula::Compare { left, right, .. } => (Some(left), std::slice::from_ref(right)),
            Formula::Search { text, .. } => (Some(text), &[]),
            Formula::Member { element, among, .. } => (Some(element), among.expressions()),
            Formula::Block(_) | Formula::Unlisted(_) | Formula::Wary(_) => (None, &[]),
        };
        first.into_iter().chain(others)
    }

    /// The most operands that one value depends on. The members of a list do not meet.
    pub fn operands_that_meet(&self) -> usize {
        let each = self.expressions().map(|it| expression::operands(it));
        if let Formula::Member { .. } = self { each.max().unwrap_or(0) } else { each.sum() }
    }

    /// What each operand has to be.
    pub fn sorts(&self) -> Vec<Sort> {
        match self {
            Formula::Block(block) => return block.sorts(),
            Formula::Wary(wary) => return wary.formula.sorts(),
            _ => {}
        }
        let (mut sorts, outermost) = (Vec::new(), self.common_sort());
        for (at, expression) in self.expressions().enumerate() {
            let is_end = at > 0 && matches!(self, Formula::Member { among: Among::Range(_), .. });
            // Each part gives its position among the operands, if it is one.
            let Ok(_) = fold(expression, |piece, arguments: &mut [Option<usize>]| {
                for (position, operand) in arguments.iter().enumerate() {
                    operand.iter().for_each(|&operand| sorts[operand] = piece.takes(position));
                }
                let own = matches!(piece, Piece::Operand).then_some(sorts.len());
                sorts.extend(own.map(|_| if is_end { Sort::Quantity } else { outermost }));
                Ok::<_, std::convert::Infallible>(own)
            });
        }
        sorts
    }

    /// For `=` or `!=` between two terms, which ask only whether those are the same: which it is.
    pub fn identity(&self) -> Option<Comparison> {
        let Formula::Compare { left, comparison, right } = self else { return None };
        (!comparison.is_order() && left.len() + right.len() == 2).then_some(*comparison)
    }

    pub fn is_equation(&self) -> bool {
        matches!(self, Formula::Compare { comparison: Comparison::Equal, .. })
    }

    /// If it is one of `<`, `<=`, `>` and `>=`, whether the left side is to be the greater.
    pub fn favours_left(&self) -> Option<bool> {
        let Formula::Compare { comparison, .. } = self else { return None };
        comparison.is_order().then(|| comparison.accepts(Ordering::Greater))
    }

    #[inline]
    pub fn holds<'a>(&self, operand: impl Fn(usize) -> Operand<'a>) -> Result<bool, Mismatch> {
        match (self, self.gap(&operand)) {
            (Formula::Compare { comparison, .. }, Some(gap)) => Ok(comparison.accepts(gap.cmp(&0))),
            _ => match self.holds_of_any(&operand) {
                Err(Mismatch::NoValue) => Ok(false),
                outcome => outcome,
            },
        }
    }

    fn holds_of_any<'a>(&self, operand: &dyn Fn(usize) -> Operand<'a>) -> Result<bool, Mismatch> {
        let operands = &mut (0..).map(operand);
        match self {
            Formula::Compare { comparison, .. } => {
                Ok(comparison.accepts(self.order_of_any(operand)?))
            }
            Formula::Search { text, pattern, is_wanted } => {
                Ok(pattern.is_match(&value(text, operands)?.text()?) == *is_wanted)
            }
            Formula::Member { element, among, is_wanted } => {
                let element = value(element, operands)?;
                Ok(among.members(operands)?.contains(&element.text()?) == *is_wanted)
            }
            Formula::Wary(wary) => wary.holds(operand),
            Formula::Block(block) => block.holds_from(0, operand, &mut Vec::new(), &mut 0),
            Formula::Unlisted(patterns) => Ok(!patterns.fit(&|column| operand(column).text())),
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
        let Formula::Compare { left, comparison, right } = self else { return Ok(Ordering::Equal) };
        if left.len() + right.len() == 2
            && comparison.is_order()
            && let Some(order) = operand(0).compare(operand(1))
        {
            return Ok(order);
        }
        let operands = &mut (0..).map(operand);
        value(left, operands)?.compare(&value(right, operands)?, !comparison.is_order())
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
        let operands = expression::operands(left) + expression::operands(right);
        let is_single = (0..operands).filter(|&operand| is_it(operand)).count() == 1;
        let is_by_value = match self.common_sort() {
            Sort::Quantity => *comparison != Comparison::NotEqual,
            Sort::Any => comparison.is_order(),
            Sort::Literal | Sort::Version(_) => false,
        };
        (is_single && is_by_value).then_some(())?;
        // The factor that the operand has in each part: 1, -1 or, where it is absent, 0.
        let mut operands = 0..;
        let mut factor = |side| {
            fold(side, |piece, arguments: &mut [i8]| match (piece, &*arguments) {
                (Piece::Operand, _) => Ok(operands.next().is_some_and(&is_it).into()),
                (Piece::Negate, [a]) => Ok(-a),
                (Piece::Apply(Operator::Add), [a, b]) => Ok(a + b),
                (Piece::Apply(Operator::Subtract), [a, b]) => Ok(a - b),
                (_, all) => all.iter().all(|&it| it == 0).then_some(0).ok_or(()),
            })
        };
        Some(factor(left).ok()?? > factor(right).ok()??)
    }

    /// Whether it goes on to hold as some operands become greater, or else as they become less. If it binds, it
    /// is about its first operand, which must then follow them.
    pub fn survives(&self, mut vary: impl Iterator<Item = bool>, is_greater: bool) -> bool {
        match self {
            Formula::Compare { left, right, .. }
                if matches!(self.common_sort(), Sort::Any | Sort::Quantity) =>
            {
                let to_be_greater = match (trend(left, &mut vary), trend(right, &mut vary)) {
                    (Some(Trend::Rising), Some(Trend::Steady)) => self.favours_left(),
                    (Some(Trend::Steady), Some(Trend::Rising)) => self.favours_left().map(|it| !it),
                    _ => None,
                };
                to_be_greater == Some(is_greater)
            }
            _ => {
                matches!(self.source(), Some(Among::Value(it)) if trend(it, &mut vary.skip(1)).is_some())
            }
        }
    }

    /// As source text, with the brackets that it needs and no others.
    pub fn show<T: Display>(&self, operands: impl IntoIterator<Item = T>) -> String {
        self.show_beside(
            Vec::from_iter(operands.into_iter().map(|it| it.to_string())),
            &mut BTreeSet::new(),
        )
    }

    /// The same, where the variables of a block must not have the names that are `taken`.
    pub fn show_beside(&self, operands: Vec<String>, taken: &mut BTreeSet<String>) -> String {
        let rest = &mut operands.iter().cloned();
        match self {
            Formula::Compare { left, comparison, right } => {
                format!("{} {} {}", infix(left, rest), comparison.symbol(), infix(right, rest))
            }
            Formula::Search { text, pattern, is_wanted } => {
                let not = if *is_wanted { "" } else { "!" };
                format!("{} {not}~ {}", infix(text, rest), quoted(pattern.as_str()))
            }
            Formula::Member { element, among, is_wanted } => {
                let not = if *is_wanted { "" } else { "not " };
                format!("{} {not}{}", infix(element, rest), among.show(rest))
            }
            Formula::Unlisted(_) => applied("not exempt", rest),
            Formula::Wary(wary) => wary.formula.show_beside(operands, taken),
            Formula::Block(block) => {
                taken.extend(rest);
                let fresh = |stem: &Text| {
                    let numbered = (2..).map(|number| format!("{stem}{number}"));
                    [stem.to_string()]
                        .into_iter()
                        .chain(numbered)
                        .find(|it| taken.insert(it.clone()))
                };
                let own: Vec<String> = block.variables.iter().filter_map(fresh).collect();
                let name = |input: &Input| match *input {
                    Input::Operand(at) => &operands[at],
                    Input::Own(at) => &own[at],
                };
                joined(
                    block.parts.iter().map(|(part, inputs)| part.show(inputs.iter().map(name))),
                    ", ",
                )
            }
        }
    }
}

impl Block {
    fn sorts(&self) -> Vec<Sort> {
        let mut sorts = Vec::new();
        for (input, sort) in
            self.parts.iter().flat_map(|(part, inputs)| inputs.iter().zip(part.sorts()))
        {
            if let Input::Operand(at) = *input {
                sorts.resize(sorts.len().max(at + 1), Sort::Any);
                sorts[at] = if sort == Sort::Any { sorts[at] } else { sort };
            }
        }
        sorts
    }

    /// Whether the parts from one on hold, with the values that the earlier ones have `bound`. A mismatch counts
    /// only if no other values will do.
    fn holds_from<'a>(
        &self,
        at: usize,
        operand: &dyn Fn(usize) -> Operand<'a>,
        bound: &mut Vec<Scalar>,
        tried: &mut usize,
    ) -> Result<bool, Mismatch> {
        let Some((part, inputs)) = self.parts.get(at) else { return Ok(true) };
        let input = |position: usize| match inputs[position] {
            Input::Operand(at) => operand(at),
            Input::Own(at) => Operand::Other(&bound[at]),
        };
        let Some(among) = part.source().filter(|_| inputs[0] == Input::Own(bound.len())) else {
            return Ok(part.holds(input)? && self.holds_from(at + 1, operand, bound, tried)?);
        };
        let members = among.members(&mut (1..).map(&input))?;
        let mut outcome = Ok(false);
        for position in 0..members.count()? {
            *tried += 1;
            if *tried > limits::RANGE {
                return Err(too_long());
            }
            bound.push(Scalar::new(members.get(position).into()));
            let rest = self.holds_from(at + 1, operand, bound, tried);
            bound.pop();
            match rest {
                Ok(false) | Err(Mismatch::NoValue) => {}
                Ok(true) | Err(Mismatch::TooLarge(..)) => return rest,
                Err(_) => outcome = rest,
            }
        }
        outcome
    }
}
