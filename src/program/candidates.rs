//! The kinds of candidate answer that a relation's rules can tell apart.
//!
//! Usually one candidate of fresh, distinct constants stands for all. But a head with a constant or a
//! repeated variable, and a path of length zero, hold only where some columns are equal to each other
//! or to a constant of the program. Then each way of being equal is a query of its own.

use rustc_hash::FxHashSet;

use super::rule::{Rule, Term};
use super::rules::{Kind, Rules};
use crate::syntax::Text;

/// One candidate of each kind, for the query `source` that is a bare name with these columns. The
/// first is all fresh, and the next are those that the relation's own heads ask for.
pub fn candidates(source: &Rules, columns: &[Text]) -> impl Iterator<Item = Vec<Text>> + use<> {
    let fresh = |column: &Text| {
        let mut name = format!("given_{column}");
        while source.constants.contains(&*name) {
            name.push('_');
        }
        Text::from(name)
    };
    let fresh: Vec<Text> = columns.iter().map(fresh).collect();
    let queried = source.goal_rules().next().and_then(|rule| Some(rule.body.first()?.relation));
    let of_head = |rule: &Rule| -> Vec<Text> {
        let terms = &rule.head.terms;
        let constant = |(column, term): (usize, &Term)| match term {
            Term::Constant(constant) => source.constants[constant.index()].clone(),
            _ => fresh[terms.iter().position(|other| other == term).unwrap_or(column)].clone(),
        };
        terms.iter().enumerate().map(constant).collect()
    };
    let own = source.rules.iter().filter(|rule| Some(rule.head.relation) == queried);
    let likely: Vec<Vec<Text>> = own.filter(|_| !columns.is_empty()).map(of_head).collect();

    let constants: Vec<Text> = source.constants.iter().cloned().collect();
    let all = needs_equalities(source).then(|| every_kind(fresh.clone(), constants));
    let mut seen = FxHashSet::default();
    let candidates = std::iter::once(fresh).chain(likely).chain(all.into_iter().flatten());
    candidates.filter(move |candidate| seen.insert(candidate.clone()))
}

fn needs_equalities(source: &Rules) -> bool {
    let is_special =
        |rule: &Rule| rule.head.variables().collect::<FxHashSet<_>>().len() < rule.head.terms.len();
    let may_stay = |relation| match &source[relation].kind {
        Kind::Path(path) => path.forward.accepts_empty(),
        _ => false,
    };
    source.rules.iter().any(is_special) || source.relations().any(may_stay)
}

/// Each column is its own fresh constant, that of an earlier column, or a constant of the program.
fn every_kind(fresh: Vec<Text>, constants: Vec<Text>) -> impl Iterator<Item = Vec<Text>> {
    let mut open: Vec<Vec<Text>> = vec![Vec::new()];
    std::iter::from_fn(move || {
        loop {
            let start = open.pop()?;
            let Some(own) = fresh.get(start.len()) else { return Some(start) };
            let earlier = fresh.iter().zip(&start).filter(|(own, taken)| own == taken);
            for next in constants.iter().chain(earlier.map(|(own, _)| own)).chain([own]) {
                open.push(start.iter().chain([next]).cloned().collect());
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn there_are_as_many_kinds_as_partitions() {
        let texts = |letters: &str| letters.chars().map(|c| c.to_string().into()).collect();
        let kinds = |fresh, constants| every_kind(texts(fresh), texts(constants)).count();
        // Bell numbers; one constant is like one more column.
        assert_eq!([kinds("", "k"), kinds("abc", ""), kinds("abc", "k")], [1, 5, 15]);
    }
}
