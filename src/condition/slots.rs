//! The places at which a formula reads a text as a value, and so may read it wrongly.

use std::convert::Infallible;

use super::among::Among;
use super::builtin::{Builtin, Sort};
use super::expression::{Expression, Piece, fold};
use super::formula::Formula;

#[derive(Clone, Copy, Debug)]
pub struct Slot {
    /// The position of the piece that gives the text, among those of all the formula's expressions.
    pub piece: usize,
    /// `None` if a function makes the text.
    pub operand: Option<usize>,
    /// What it is read as. With [`Sort::Any`], it is one side of an order.
    pub sort: Sort,
}

impl Formula {
    pub fn slots(&self) -> Vec<Slot> {
        let outermost = match (self, self.common_sort()) {
            (Formula::Compare { .. }, Sort::Any) => self.favours_left().map(|_| Sort::Any),
            (Formula::Compare { .. }, sort) => Some(sort),
            _ => None,
        };
        let (mut slots, mut pieces, mut operands) = (Vec::new(), 0.., 0..);
        for expression in self.expressions() {
            let Ok(last) = fold(expression, |piece, arguments: &mut [Option<Slot>]| {
                for (position, argument) in arguments.iter().enumerate() {
                    let sort = Some(piece.takes(position)).filter(|&sort| sort != Sort::Any);
                    slots.extend(argument.zip(sort).map(|(slot, sort)| Slot { sort, ..slot }));
                }
                let operand = matches!(piece, Piece::Operand).then(|| operands.next()).flatten();
                let own = pieces.next().map(|piece| Slot { piece, operand, sort: Sort::Any });
                Ok::<_, Infallible>(own.filter(|_| piece.sort() == Sort::Any))
            });
            slots.extend(last.flatten().zip(outermost).map(|(slot, sort)| Slot { sort, ..slot }));
        }
        slots.retain(|slot| slot.sort != Sort::Literal);
        slots
    }

    /// The formula in which what some pieces give passes through a function.
    pub fn with_calls(&self, call_after: impl Fn(usize) -> Option<Builtin>) -> Formula {
        let (mut formula, mut pieces) = (self.clone(), 0..);
        for expression in formula.expressions_mut() {
            let calls = pieces.by_ref().map(|at| call_after(at).map(|it| Piece::Call(it, 1)));
            let pairs = std::mem::take(expression).into_iter().zip(calls);
            *expression = pairs.flat_map(|(piece, call)| [piece].into_iter().chain(call)).collect();
        }
        formula
    }

    fn expressions_mut(&mut self) -> Vec<&mut Expression> {
        match self {
            Formula::Compare { left, right, .. } => vec![left, right],
            Formula::Search { text, .. } => vec![text],
            Formula::Member { element, among, .. } => {
                let others: &mut [Expression] = match among {
                    Among::Value(only) | Among::Spdx(only) => std::slice::from_mut(only),
                    Among::List(all) => all,
                    Among::Range(both) | Among::Split(both) => both,
                };
                [element].into_iter().chain(others).collect()
            }
            _ => Vec::new(),
        }
    }
}
