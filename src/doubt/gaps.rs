//! Which columns a query can do without, so that a row which lacks them could still be a part of a match.

use super::bodies::bodies;
use crate::program::Program;
use crate::store::Columns;
use crate::syntax::{Clause, Literal, Term, Text};

/// For each atom that a query depends on, its relation and the columns that it asks nothing of. To pass a value
/// on to the head is to ask nothing.
pub fn ignored_columns(program: &Program, goal: &Clause) -> Vec<(Text, Columns)> {
    let mut all = Vec::new();
    for body in bodies(program, goal) {
        let terms = Vec::from_iter(body.rule.body.iter().flat_map(Literal::all_terms));
        let is_ignored = |term: &Term| match term.named_variable() {
            Some(variable) => {
                terms.iter().filter(|other| other.name().text == variable.text).count() == 1
            }
            None => matches!(term, Term::Variable(_)),
        };
        for literal in body.literals {
            let positive =
                if let Literal::Not { inner, .. } = literal { &**inner } else { literal };
            if let Literal::Atom(atom) = positive {
                let ignored =
                    (0..atom.terms.len()).filter(|&column| is_ignored(&atom.terms[column]));
                all.push((atom.relation.text.clone(), ignored.collect()));
            }
        }
    }
    all
}
