//! Whether one match of a rule counts for Π*, and by which of Π*'s rules.
//!
//! It counts if the body has a tree decomposition whose every bag is mapped into one fact. Take any
//! cycle or tetra of the body: one of its [bags](super::pattern::Pattern::bags) must be mapped so.
//! Then either two of the bag's variables are equal there, or that fact covers it. Both give a more
//! special rule that still has the match, and repeating this ends in an acyclic one.

use super::frozen::Image;
use super::pattern::patterns;
use crate::interrupt::{Deadline, Spent};
use crate::program::{Literal, Rule, Term, Variable};

/// An acyclic rule that `rule` subsumes and that has the match `image` among `facts`, if any does.
pub fn refine(
    rule: &Rule,
    image: &Image,
    facts: &[Literal],
    deadline: &Deadline,
) -> Result<Option<Rule>, Spent> {
    let refined = search(rule.clone(), image, facts, deadline)?;
    Ok(refined.map(|rule| rule.substituted(Term::Variable)))
}

/// Variables keep their numbers throughout, so that `image` stays valid. Those added by [`cover`]
/// are in one atom, and so in no pattern.
fn search(
    rule: Rule,
    image: &Image,
    facts: &[Literal],
    deadline: &Deadline,
) -> Result<Option<Rule>, Spent> {
    let Some(pattern) = patterns(&rule.body, 1, deadline)?.pop() else { return Ok(Some(rule)) };
    let value = |variable: Variable| image[variable.index()].unwrap_or(Term::Variable(variable));
    // A constant of the program is a selection, and joins nothing.
    if let Some(&fixed) =
        pattern.vertices.iter().find(|&&vertex| value(vertex).constant().is_some())
    {
        return search(replaced(&rule, fixed, value(fixed)), image, facts, deadline);
    }
    for bag in pattern.bags() {
        let holds_bag =
            |fact: &&Literal| bag.iter().all(|&variable| fact.terms.contains(&value(variable)));
        let Some(fact) = facts.iter().find(holds_bag) else { continue };
        let special = match pairs(&bag).find(|&(a, b)| value(a) == value(b)) {
            Some((kept, merged)) => replaced(&rule, merged, Term::Variable(kept)),
            None => {
                let column = |&variable: &Variable| {
                    fact.terms.iter().position(|&term| term == value(variable))
                };
                let columns: Vec<usize> = bag.iter().filter_map(column).collect();
                cover(&rule, &bag, fact, &columns)
            }
        };
        if let Some(acyclic) = search(special, image, facts, deadline)? {
            return Ok(Some(acyclic));
        }
    }
    Ok(None)
}

pub fn pairs(bag: &[Variable]) -> impl Iterator<Item = (Variable, Variable)> {
    bag.iter().enumerate().flat_map(|(at, &a)| bag[at + 1..].iter().map(move |&b| (a, b)))
}

fn replaced(rule: &Rule, old: Variable, new: Term) -> Rule {
    let replace = |atom: &Literal| {
        atom.substituted(|variable| if variable == old { new } else { Term::Variable(variable) })
    };
    Rule {
        head: replace(&rule.head),
        body: rule.body.iter().map(replace).collect(),
        ..rule.clone()
    }
}

/// Adds an atom of the relation of `model`, with a bag in some `columns` and new variables elsewhere.
pub fn cover(rule: &Rule, bag: &[Variable], model: &Literal, columns: &[usize]) -> Rule {
    let mut rule = rule.clone();
    let term = |column| match columns.iter().position(|&taken| taken == column) {
        Some(at) => Term::Variable(bag[at]),
        None => rule.fresh("_"),
    };
    let terms: Vec<Term> = (0..model.terms.len()).map(term).collect();
    rule.body.push(Literal::new(model.relation, terms, model.span));
    rule
}
