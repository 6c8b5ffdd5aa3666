//! Gives the constants of a certificate real values that meet its conditions.

use crate::condition::{Formula, Operand, Scalar, examples};
use crate::program::{Literal, Question, Rule, Rules, Term, Variable};
use crate::syntax::{Text, normalized};

/// Values that are tried, for all variables together.
const MOST_TRIES: usize = 100_000;

/// The conditions in a frozen body.
pub fn conditions<'a>(
    rules: &'a Rules,
    database: &'a Rule,
) -> impl Iterator<Item = (&'a Formula, &'a Literal)> {
    database.body.iter().filter_map(|literal| match rules.question(literal)? {
        Question::Condition(formula, _) => Some((formula, literal)),
        _ => None,
    })
}

/// Replaces the `names` of some variables, so that the conditions of a frozen body hold. If the
/// search fails they may not, and the checker will say so.
pub fn meet_conditions(rules: &Rules, database: &Rule, names: &mut [Text]) {
    let conditions: Vec<_> = conditions(rules, database).collect();
    let reading = || conditions.iter().filter(|(formula, _)| formula.identity().is_none());
    let mut variables: Vec<Variable> = reading().flat_map(|(_, it)| it.variables()).collect();
    variables.sort_unstable();
    variables.dedup();

    let constant =
        |term: &Term| Some(Scalar::new(rules.constants[term.constant()?.index()].clone()));
    let mut pool: Vec<String> = Vec::new();
    for (formula, literal) in reading() {
        pool.extend(examples(formula, &Vec::from_iter(literal.terms.iter().filter_map(constant))));
    }
    pool.extend(
        (1..=variables.len() + 2).chain([0, 10, 100, 1_000, 1_000_000]).map(|it| it.to_string()),
    );
    // No database has any other spelling, and `verify` reads none.
    let pool: Vec<Scalar> = pool.iter().map(|text| Scalar::new(normalized(text).into())).collect();

    let mut search = Assignment {
        conditions: &conditions,
        values: names.iter().map(|name| Scalar::new(name.clone())).collect(),
        constants: rules.constants.iter().map(|text| Scalar::new(text.clone())).collect(),
        tries: MOST_TRIES,
    };
    // Equal values could join facts that are meant to lie apart, so they are the second choice.
    if [true, false].into_iter().any(|apart| search.assign(&variables, &pool, apart)) {
        names.iter_mut().zip(&search.values).for_each(|(name, value)| *name = value.text().clone());
    }
}

struct Assignment<'a> {
    conditions: &'a [(&'a Formula, &'a Literal)],
    values: Vec<Scalar>,
    constants: Vec<Scalar>,
    tries: usize,
}

impl Assignment<'_> {
    /// `open` is sorted.
    fn assign(&mut self, open: &[Variable], pool: &[Scalar], apart: bool) -> bool {
        let Some((&variable, rest)) = open.split_first() else { return true };
        let name = self.values[variable.index()].clone();
        for value in pool.iter().chain([&name]) {
            self.tries = self.tries.saturating_sub(1);
            if self.tries == 0 || apart && *value != name && self.values.contains(value) {
                continue;
            }
            self.values[variable.index()] = value.clone();
            let is_due = |literal: &Literal| {
                literal.has(variable)
                    && literal.variables().all(|it| rest.binary_search(&it).is_err())
            };
            if self.conditions.iter().all(|&(formula, it)| !is_due(it) || self.holds(formula, it))
                && self.assign(rest, pool, apart)
            {
                return true;
            }
        }
        self.values[variable.index()] = name;
        false
    }

    fn holds(&self, formula: &Formula, literal: &Literal) -> bool {
        let operand = |term: &Term| match term {
            Term::Variable(variable) => &self.values[variable.index()],
            Term::Constant(constant) => &self.constants[constant.index()],
        };
        formula.holds(|at| Operand::Other(operand(&literal.terms[at]))) == Ok(true)
    }
}
